"""A web as the Python that builds it. Names enter it only as string literals."""

import sys
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

import ecosim
from ecosim.errors import InvalidValueError
from ecosim.io.modelfile.schema import LINK_SECTIONS, MEMBER_SECTIONS
from ecosim.laws import ByAge
from ecosim.web import FoodWeb, Units
from ecosim.web.history import History
from ecosim.web.links import Link
from ecosim.web.schedule import STAGES
from ecosim.web.space import Space

LINE = 88
INDENT = "    "

_ADDERS = {section.link: (f"web.add_{name}", section) for name, section in LINK_SECTIONS.items()}


def to_python(web: FoodWeb) -> str:
    """A script that builds an equal web, as `web`, and compares its regimes when it is run."""
    web.check()
    if web.agents or web.schedule.functions:
        raise InvalidValueError(
            f'"{web.name}" has functions or agents of its own, which cannot be written out.'
        )
    script = _Script()
    body = [script.opening(web), *script.nodes_and_links(web)]
    for stage in (stage for stage in web.schedule.names if stage not in STAGES):
        repeated = {"every_season": stage in web.schedule.every_season}
        body.append(script.call("web.schedule.insert", [stage], repeated))
    if web.schedule.names != STAGES:
        body.append(script.call("web.schedule.reorder", [list(web.schedule.names)]))
    if web.space:
        body += ["", *script.patches(web, web.space)]
    members = [member for group in MEMBER_SECTIONS for member in getattr(web, group).values()]
    body += [""] * bool(members) + [script.call("web.add", [member]) for member in members]
    if web.history != History():
        body.append(f"web.history = {script.value(web.history)}")
    ending = 'if __name__ == "__main__":\n    print(es.compare(web))'
    imports = "\n".join(sorted(script.imports, key=lambda line: (line.startswith("from"), line)))
    return "\n\n".join([imports, "\n".join(body), ending]) + "\n"


def _bracketed(opening: str, pieces: list[str], closing: str, fill: bool = False) -> str:
    """On one line if it fits. Otherwise a piece a line or, with `fill`, as many as fit."""
    flat = opening + ", ".join(pieces) + closing
    if len(flat) <= LINE - 2 * len(INDENT) and "\n" not in flat:
        return flat
    lines = [""]
    for piece in pieces:
        if lines[-1] and not (fill and len(lines[-1]) + len(piece) < LINE - 5 * len(INDENT)):
            lines.append("")
        lines[-1] += f"{' ' * bool(lines[-1])}{piece},"
    inside = "".join(f"\n{line}" for line in lines).replace("\n", f"\n{INDENT}")
    return f"{opening}{inside}\n{closing}"


def _given(part: Any) -> dict[str, Any]:
    """A dataclass's arguments, without those that are at their default."""
    given = {}
    for field in (field for field in fields(part) if field.init):
        value = getattr(part, field.name)
        if field.default is MISSING or not (
            type(value) is type(field.default) and value == field.default
        ):
            given[field.name] = value
    return given


class _Script:
    """Writes statements, and collects the imports that they need."""

    def __init__(self) -> None:
        self.imports = {"import ecosim as es"}

    def call(self, function: str, first: list[Any], named: Mapping[str, Any] | None = None) -> str:
        pieces = [f"{name}={self.value(value)}" for name, value in (named or {}).items()]
        return _bracketed(f"{function}(", [*map(self.value, first), *pieces], ")")

    def value(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, str):
            literal = repr(str(value))
            return literal if {'"', "'"} & set(value) else f'"{literal[1:-1]}"'
        if isinstance(value, float) and not np.isfinite(value):
            return f'float("{value}")'
        if value is None or isinstance(value, bool | int | float):
            return repr(value)
        if isinstance(value, Mapping):
            pairs = [f"{self.value(key)}: {self.value(each)}" for key, each in value.items()]
            return _bracketed("{", pairs, "}", fill=all(len(pair) < 30 for pair in pairs))
        if isinstance(value, tuple | list):
            pieces = list(map(self.value, value))
            fill = all(len(piece) < 30 for piece in pieces)
            if isinstance(value, list):
                return _bracketed("[", pieces, "]", fill)
            return f"({pieces[0]},)" if len(pieces) == 1 else _bracketed("(", pieces, ")", fill)
        if is_dataclass(value):
            given = _given(value)
            unnamed = "values" if isinstance(value, ByAge) else "name"
            first = [given.pop(unnamed)] if next(iter(given), "") == unnamed else []
            return self.call(self.name_of(type(value)), first, given)
        raise InvalidValueError(f"this web holds {value!r:.60}, which cannot be written as Python.")

    def name_of(self, kind: type) -> str:
        name, module = kind.__name__, kind.__module__
        if getattr(ecosim, name, None) is kind:
            return f"es.{name}"
        if module == "__main__" or getattr(sys.modules.get(module), name, None) is not kind:
            raise InvalidValueError(
                f"a script could not import your class {name}. Define it in a module of its own."
            )
        self.imports.add(f"from {module} import {name}")
        return name

    def opening(self, web: FoodWeb) -> str:
        usual = {"timing": "simultaneous", "substeps": None, "first_year": None, "seasons": 1}
        options = {name: getattr(web, name) for name in (*usual, "units")}
        changed = {n: v for n, v in options.items() if v != (usual | {"units": Units()})[n]}
        return self.call("web = es.FoodWeb", [web.name], changed)

    def nodes_and_links(self, web: FoodWeb) -> list[str]:
        nodes = [self.call("web.add", [node]) for node in (web.species | web.fleets).values()]
        return [*nodes, *(self._link(*link) for link in web.links())]

    def _link(self, source: str, target: str, link: Link) -> str:
        given = _given(link)
        if type(link) not in _ADDERS:
            return self.call("web.add_link", [source, target, link])
        function, section = _ADDERS[type(link)]
        return self.call(function, [], {section.target: target, section.source: source} | given)

    def patches(self, web: FoodWeb, space: Space) -> list[str]:
        self.imports.add("import networkx as nx")
        graph, names = space.patches, space.patches.names
        lines = [f"patches = nx.{'DiGraph' if graph.directed else 'Graph'}()"]
        for place, name in enumerate(names):
            traits: dict[str, Any] = {"area": graph.areas[place], "habitat": graph.habitat[place]}
            traits |= {"pos": graph.positions[place]} if graph.positions else {}
            lines.append(self.call("patches.add_node", [name], traits))
        for i, j, distance in graph.edges:
            lines.append(
                self.call("patches.add_edge", [names[i], names[j]], {"distance": distance})
            )
        laws = {
            role: {n: law for n, use in space.uses.items() if (law := getattr(use, role, None))}
            for role in ("movement", "larvae", "grounds")
        }
        pieces = [f"{role}={self.value(by_name)}" for role, by_name in laws.items() if by_name]
        lines.append(_bracketed("web = web.over(", ["patches", *pieces], ")"))
        suited = {
            f"{n}.suitability": getattr(use, "suitability", 1) for n, use in space.uses.items()
        }
        if suited := {path: value for path, value in suited.items() if value != 1}:
            lines.append(self.call("web = web.with_parameters", [suited]))
        if space.by_patch:
            self.imports.add("import dataclasses")
            pieces = ["web.space", f"by_patch={self.value(space.by_patch)}"]
            lines.append(_bracketed("web.space = dataclasses.replace(", pieces, ")"))
        return lines
