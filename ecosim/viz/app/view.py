"""A study as the page needs it: its parts, sliders, policies, diagram and patches."""

from functools import lru_cache
from typing import Any

import pandas as pd

from ecosim.formatting import plural
from ecosim.viz.app import laws, policies
from ecosim.viz.app.editing import Item, items_of
from ecosim.viz.app.equations import paragraphs
from ecosim.viz.app.sliders import sliders
from ecosim.viz.app.study import STARTS, Study
from ecosim.viz.placement import order, separate
from ecosim.viz.style import colours, shorten
from ecosim.web import FoodWeb
from ecosim.web.trophic import trophic_levels

WIDTH, LEVEL, BOX, LETTER = 440, 120, 40, 9.5
"""In the diagram's units: its least width, and the size of a trophic level, a box and a letter."""


def view(study: Study) -> dict[str, Any]:
    web = study.web
    offers = policies.offers(web, study.years, study.discount)
    idling = any(map(policies.idles_boats, web.policies.values()))
    return {
        "name": web.name,
        "about": study.about or [contents(web)],
        "years": study.years,
        "discount": 100 * study.discount,
        "start": study.start,
        "starts": STARTS,
        "flexible": study.flexible,
        "sliders": [slider._asdict() for slider in sliders(web, study.usual)],
        "shown": study.shown,
        "idle_costs": [f"{name}.idle_cost" for name in web.fleets] if idling else [],
        "parts": [_part(web, item) for item in items_of(web)],
        "offers": {heading: list(group) for heading, group in offers.items()},
        "diagram": _diagram(web),
        "map": _map(web) if web.space else None,
    }


def contents(web: FoodWeb) -> str:
    """What a web holds, as a sentence."""
    counts = [f"{len(web.species)} species", plural(len(web.fleets), "fleet")]
    counts += [plural(len(web.space.patches), "patch", "patches")] if web.space else []
    counts += [plural(web.seasons, "season")] if web.seasons > 1 else []
    return f"A web of {', '.join(counts)} and {plural(len(web.links()), 'link')}."


def _part(web: FoodWeb, item: Item) -> dict[str, Any]:
    part: dict[str, Any] = {"key": item.key, "kind": item.kind, "title": item.title}
    part |= {"ends": item.ends, "laws": []}
    for field, makers in laws.choices(web, item).items():
        name = laws.law_name(getattr(item.part, field))
        options = list(dict.fromkeys([*makers, name]))
        part["laws"].append(
            {"field": field, "label": laws.ROLES[field], "value": name, "options": options}
        )
    if item.kind == "policy":
        part["note"] = policies.note(item.part)
        part |= {"settings": policies.settings(item.part), "about": paragraphs(type(item.part))[:1]}
    return part


def _diagram(web: FoodWeb) -> dict[str, Any]:
    links = tuple((u, v, link.kind) for u, v, link in web.links())
    placed, colour = _placed(tuple(web.species), tuple(web.fleets), links), colours(web)
    return placed | {"nodes": [node | {"colour": colour[node["name"]]} for node in placed["nodes"]]}


@lru_cache(maxsize=16)
def _placed(
    species: tuple[str, ...], fleets: tuple[str, ...], links: tuple[tuple[str, str, str], ...]
) -> dict[str, Any]:
    """Species by trophic level, with the fleets on top."""
    diet = {(u, v): 1.0 for u, v, kind in links if kind == "predation"}
    levels = trophic_levels(list(species), diet)
    heights = pd.Series(levels.to_dict() | dict.fromkeys(fleets, levels.max() + 1))
    widths = pd.Series({name: LETTER * len(shorten(name)) + 36 for name in heights.index})
    y = (heights.max() - heights) * max(LEVEL, 2 * LEVEL / max(heights.max() - 1, 1)) + 1.2 * BOX
    wanted = order(heights, [link[:2] for link in links])
    x = separate(wanted, y, widths + 14, pd.Series(BOX + 8, heights.index), WIDTH)
    return {
        "width": max(WIDTH, float((x + widths / 2).max()) + 7),
        "height": float(y.max()) + 1.2 * BOX,
        "nodes": [
            {"name": n, "label": shorten(n), "x": x[n], "y": y[n], "width": widths[n]}
            for n in heights.index
        ],
    }


def _map(web: FoodWeb) -> dict[str, Any]:
    from ecosim.viz.maps import closed_patches, patch_centres, patch_outlines

    assert web.space
    patches = web.space.patches
    centres = patch_centres(patches)
    outlines, tiled = patch_outlines(patches, centres)
    ports = {web.space.use(fleet).grounds.port for fleet in web.fleets.values()} - {None}
    return {
        "names": patches.names,
        "outlines": (outlines * [1, -1]).tolist(),  # a page's y runs downwards
        "tiled": tiled,
        "edges": [] if tiled else [edge[:2] for edge in patches.edges],
        "closed": sorted(closed_patches(web)),
        "ports": sorted(ports),
    }
