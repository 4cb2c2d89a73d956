"""A web's equations. Each is read from the docstring of the law or timing that computes it."""

import inspect
from collections.abc import Iterator
from typing import Any

from ecosim.engine import Layout
from ecosim.formatting import format_number
from ecosim.laws.base import Part, domains, items
from ecosim.viz.app.editing import Item, items_of
from ecosim.viz.app.study import Study
from ecosim.web import Fleet, FoodWeb, Species
from ecosim.web.paths import numbers

# These links have no law of their own, or none that says what the link does.
_ADDED_BY = {
    "competition": FoodWeb.add_competition,
    "habitat": FoodWeb.add_habitat_damage,
    "recycling": FoodWeb.add_recycling,
}
_GAINS = {"predation": "food from {}", "recycling": "waste of {}"}
_LOSSES = {"predation": "eaten by {}", "fishing": "caught by {}"}


def paragraphs(documented: Any) -> list[str]:
    """A docstring's paragraphs, as far as its examples."""
    text = inspect.cleandoc(documented.__doc__ or "").partition(">>>")[0]
    if text.startswith(f"{getattr(documented, '__name__', '')}("):  # a dataclass's stand-in
        return []
    return [" ".join(block.split()) for block in text.split("\n\n") if block.strip()]


def equations(study: Study) -> list[dict[str, Any]]:
    """A section for the year as a whole, and one for each member and link."""
    web = study.web
    timings = type(Layout(web).timing).__mro__
    told = next(n for n, timing in enumerate(timings) if "=" in (timing.__doc__ or "="))
    lines = [_line(timing.__name__, timing) for timing in timings[told::-1]]
    sections = [{"title": "Each year", "kind": "timing", "balance": "", "lines": lines}]
    for item in items_of(web):
        lines = [*_lines(web, item.part, _ADDED_BY.get(item.kind), own=not item.ends)]
        if web.space and item.kind in ("species", "fleet"):
            lines += [line for line in _lines(web, web.space.use(item.part)) if line["name"]]
        balance = _balance(web, item) if item.kind == "species" else ""
        sections.append(
            {"title": item.title, "kind": item.kind, "balance": balance, "lines": lines}
        )
    return sections


def _line(name: str, documented: Any, values: str = "") -> dict[str, str]:
    """A docstring's first paragraph, split at the colon before any formula, and the rest."""
    first, *more = (text.replace("`", "") for text in paragraphs(documented) or [""])
    meaning, _, formula = first.partition(": ")
    if "=" not in formula:
        meaning, formula = ("", first) if "=" in first.partition(".")[0] else (first, "")
    return {
        "name": name,
        "meaning": meaning + ("." if meaning and formula else ""),
        "formula": formula.removesuffix("."),
        "more": " ".join(more),
        "values": values,
    }


def _lines(web: FoodWeb, part: Part, source: Any = None, own: bool = False) -> Iterator[dict]:
    """A part's own docstring or that of its `source`, then each of its laws'."""
    values = _values(web, part)
    if source or isinstance(part, Fleet):
        yield _line("", source or Fleet, values)
    elif own and not isinstance(part, Species):
        yield _line(type(part).__name__, type(part), values)
    elif values:
        yield {"name": "", "values": values}
    for _, law in items(part):
        if isinstance(law, Part):
            yield from _lines(web, law, own=True)


def _values(web: FoodWeb, part: Part) -> str:
    """A part's own numbers with their units; for those that differ by age or season, the range."""
    found = []
    every = [*numbers(part, "")]
    for name, domain in domains(part).items():
        values = [n.value for n in every if n.path.partition("[")[0] == f".{name}"]
        if values:
            ends = dict.fromkeys(map(format_number, (min(values), max(values))))
            unit = web.units.spell(domain.unit)
            found.append(f"{name} = {' to '.join(ends)}" + (f" ({unit})" if unit else ""))
    return "; ".join(found)


def _balance(web: FoodWeb, item: Item) -> str:
    """The terms of a stock's change, in words."""
    name, species = item.prefix, item.part
    gains = ["recruits"] if species.cohorts else ["growth"] if species.growth else []
    losses = ["natural deaths"] if species.cohorts else []
    for source, target, link in web.links():
        if target == name and link.kind in _GAINS and getattr(link, "conversion", True):
            gains.append(_GAINS[link.kind].format(source))
        if target == name and link.kind == "competition":
            losses.append(f"lost to competition with {source}")
        if source == name and link.kind in _LOSSES:
            losses.append(_LOSSES[link.kind].format(target))
        if target == name and link.kind == "predation" and hasattr(link.response, "support"):
            losses.append("starvation")
    gains += ["net movement"] if web.space and web.space.use(species).movement else []
    gains += ["any processes"] if web.processes else []
    terms = " − ".join([" + ".join(gains) or "0", *dict.fromkeys(losses)])
    return f"change of {name} = {terms}"
