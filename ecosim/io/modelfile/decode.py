"""Plain data as a web, checked against the fields of its dataclasses."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import MISSING, Field, fields, replace
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, get_args

import networkx as nx

from ecosim.errors import EcosimError, FileFormatError, LimitError, unknown_name
from ecosim.io.modelfile.registry import find_class
from ecosim.io.modelfile.schema import BY_SEASON, FORMAT, LINK_SECTIONS, MEMBER_SECTIONS, TYPE
from ecosim.io.modelfile.syntax import key
from ecosim.laws import ByAge, BySeason, Capital, Law
from ecosim.laws.base import domains, items
from ecosim.version import __version__
from ecosim.web import Cohort, Fleet, FoodWeb, Policy, Species, Units, Variable
from ecosim.web.description import numbers_by_path
from ecosim.web.history import History
from ecosim.web.patch_paths import is_amount
from ecosim.web.patches import Patches, grid
from ecosim.web.schedule import STAGES
from ecosim.web.space import Grounds, Residence

_NODES = {"species": Species, "fleets": Fleet}
_GRAPH_KEYS = ("names", "area", "habitat", "pos", "edges", "directed")
_USE_KEYS = ("species", "fleets", "values")
_OPTIONS = ("name", "timing", "substeps", "first_year", "seasons")
_KEYS = (
    "format",
    *_OPTIONS,
    "stages",
    "every_season",
    "units",
    *_NODES,
    *LINK_SECTIONS,
    *MEMBER_SECTIONS,
    "patches",
    "history",
)


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Put the place before any error. Nested, this spells the way from the file to the culprit."""
    try:
        yield
    except (EcosimError, TypeError, ValueError, OverflowError) as error:
        kind = LimitError if isinstance(error, LimitError) else FileFormatError
        raise kind(f"{place}: {error}") from None


def decode_web(document: dict[str, Any], source: str) -> FoodWeb:
    """Build the web that a parsed model file describes."""
    with _at(source):
        _check_format(document)
        _check_keys(document, _KEYS)
        web = _empty_web(document)
        for heading, kind in _NODES.items():
            for name, table in _entries(document, heading):
                with _at(f"[{heading}.{key(name)}]"):
                    web.add(_build(kind, table, name=name))
        if not (web.species or document.get("variables")):
            raise FileFormatError("there is no species. Add one under [species.NAME].")
        for heading in LINK_SECTIONS:
            _add_links(web, heading, document.get(heading, []))
        targets = {}
        if "patches" in document:
            with _at("[patches]"):
                web = _over_patches(web, document["patches"])
        for heading, family in MEMBER_SECTIONS.items():
            for name, table in _entries(document, heading):
                with _at(f"[{heading}.{key(name)}]"):
                    build = _build if family is Variable else _typed
                    if family is Policy and _names_a_target(table):
                        targets[name], table = table["rate"], table | {"rate": 0}
                    web._add(build(family, table, name=name), stored=True)
        with _at("[patches.values]"):
            web = _with_values_by_patch(web, document.get("patches", {}).get("values", {}))
        with _at("[history]"):
            web.history = _history(document.get("history", {}))
        for name, target in targets.items():
            with _at(f"[policies.{key(name)}]"):
                web = _with_target(web, name, target)
    return web


def _names_a_target(table: dict[str, Any]) -> bool:
    kind = str(table.get(TYPE)).removeprefix("ecosim.")
    return kind == "TargetF" and isinstance(table.get("rate"), str)


def _with_target(web: FoodWeb, name: str, target: str) -> FoodWeb:
    """The web with a rule's rate worked out from a name such as "Fmsy"."""
    from ecosim.analysis.regimes import target_rule

    options = {k: v for k, v in items(web.policies[name]) if k not in ("name", "rate")}
    return web.with_members(target_rule(web, name, target, **options))


def _graph(table: dict[str, Any]) -> nx.Graph:
    if "grid" in table:
        for name in table.keys() & set(_GRAPH_KEYS):
            raise FileFormatError(f'a grid sets the patches by itself. Drop "{name}".')
        return grid(table["grid"], spacing=table.get("spacing", 1.0))
    _check_keys(table, [*_GRAPH_KEYS, *_USE_KEYS], ["names"])
    names = [_expect(n, str, "a name") for n in _expect(table["names"], list, "a list of names")]
    patches = Patches.of(names)
    graph = (
        nx.DiGraph() if _expect(table.get("directed", False), bool, "true or false") else nx.Graph()
    )
    graph.add_nodes_from(names)
    for trait in table.keys() & {"area", "habitat", "pos"}:
        if len(_expect(table[trait], list, f"a list of each patch's {trait}")) != len(names):
            raise FileFormatError(f"{trait} needs {len(names)} values, one for each patch.")
        nx.set_node_attributes(graph, dict(zip(names, table[trait], strict=True)), trait)
    for edge in _expect(table.get("edges", list(map(list, pairwise(names)))), list, "a list"):
        if not isinstance(edge, list) or len(edge) not in (2, 3):
            raise FileFormatError(
                f"an edge is [from, to] or [from, to, distance]; got {edge!r:.60}."
            )
        ends = (names[patches.place(end)] for end in edge[:2])
        graph.add_edge(*ends, distance=edge[2] if edge[2:] else None)
    return graph


def _over_patches(web: FoodWeb, table: Any) -> FoodWeb:
    _check_keys(table, ["grid", "spacing", *_GRAPH_KEYS, *_USE_KEYS])
    uses: dict[str, dict[str, Any]] = {}
    for heading, kind in (("species", Residence), ("fleets", Grounds)):
        for name, entry in _entries(table, heading):
            with _at(f"[patches.{heading}.{key(name)}]"):
                uses.setdefault(heading, {})[name] = _build(kind, entry)
    species = uses.get("species", {})
    web = web.over(
        _graph(table),
        {name: residence.movement for name, residence in species.items()},
        larvae={name: residence.larvae for name, residence in species.items()},
        grounds=uses.get("fleets"),
    )
    resident = {n: r.suitability for n, r in species.items() if r.suitability != 1}
    return web.with_parameters({f"{name}.suitability": value for name, value in resident.items()})


def _with_values_by_patch(web: FoodWeb, table: Any) -> FoodWeb:
    """Each path has a list with a value for each patch, or else names its patch."""
    if not (_expect(table, dict, "paths and their values") and web.space):
        return web
    numbers, rows = numbers_by_path(web), dict(web.space.by_patch)
    for path, row in table.items():
        if not isinstance(row, list):
            continue
        if "@" in path or f"{path}@{web.space.patches.names[0]}" not in numbers:
            raise unknown_name("parameter", path, numbers)
        if len(row) != len(web.space.patches):
            raise FileFormatError(f'"{path}" needs {len(web.space.patches)} values, one a patch.')
        for number in numbers[path]:
            for value in row:
                number.domain.check(value, f'"{path}"')
            if is_amount(web, number.path) and not any(row):
                raise FileFormatError(f'the proportions of "{path}" cannot all be 0.')
            rows[number.path] = tuple(map(float, row))
    web.space = replace(web.space, by_patch=rows)
    return web.with_parameters({p: v for p, v in table.items() if not isinstance(v, list)})


def decode_policy(name: str, kind: str, table: dict[str, Any], source: str) -> Policy:
    """Build a policy from the name of its class, and its fields as a model file gives them."""
    with _at(source):
        return _typed(Policy, {TYPE: kind} | table, name=name)


def _history(table: Any) -> History:
    _check_keys(table, [field.name for field in fields(History)])
    state = _expect(table.get("state", {}), dict, "numbers by label")
    names = _expect(table.get("in_long_run", []), list, "a list of names")
    return History(table.get("years", 0), state, tuple(_expect(n, str, "a name") for n in names))


def _check_format(document: dict[str, Any]) -> None:
    _check_spelling(document, "format")
    version = document.get("format")
    if type(version) is not int or version < 1:
        found = "" if version is None else f" (not {version!r:.60})"
        raise FileFormatError(f"a model file must begin with the line: format = {FORMAT}{found}")
    if version > FORMAT:
        raise FileFormatError(
            f"it has format {version}, which is newer than the format {FORMAT} that ecosim "
            f"{__version__} reads. Upgrade ecosim."
        )


def _check_spelling(table: dict[str, Any], needed: str) -> None:
    """For a key that must be read before the others are known."""
    if needed not in table:
        for name in table:
            if get_close_matches(name.lower(), [needed], cutoff=0.7):
                raise unknown_name("key", name, [needed])


def _check_keys(table: Any, known: Collection[str], needed: Collection[str] = ()) -> None:
    _expect(table, dict, "keys and values")
    for name in table:
        if name not in known:
            if name in (*_OPTIONS[1:], "stages", "every_season"):
                raise FileFormatError(f'the key "{name}" belongs above the first [heading].')
            raise unknown_name("key", name, known)
    for name in needed:
        if name not in table:
            raise FileFormatError(f'the key "{name}" is missing.')


def _expect(value: Any, kind: type, wanted: str) -> Any:
    if not isinstance(value, kind):
        raise FileFormatError(f"expected {wanted}; got {value!r:.60}.")
    return value


def _empty_web(document: dict[str, Any]) -> FoodWeb:
    with _at("[units]"):
        units = _build(Units, document.get("units", {}))
    with _at("name"):
        _expect(document.get("name", ""), str, "text in quotation marks")
    web = FoodWeb(**{name: document[name] for name in _OPTIONS if name in document}, units=units)
    with _at("every_season"):
        repeated = _expect(document.get("every_season", []), list, "a list of names")
    with _at("stages"):
        stages = _expect(document.get("stages", list(STAGES)), list, "a list of names")
        for stage in stages:
            if stage not in STAGES:
                web.schedule.insert(stage, every_season=stage in repeated)
        web.schedule.reorder(stages)
    for stage in repeated:
        if stage not in web.schedule.every_season:
            raise unknown_name("added stage", str(stage), web.schedule.every_season, "stages")
    return web


def _entries(document: dict[str, Any], heading: str) -> Iterator[tuple[str, Any]]:
    entries = document.get(heading, {})
    if not isinstance(entries, dict) or not all(isinstance(e, dict) for e in entries.values()):
        raise FileFormatError(f"give each of the {heading} its own heading: [{heading}.NAME]")
    yield from entries.items()


def _add_links(web: FoodWeb, heading: str, tables: Any) -> None:
    if not isinstance(tables, list):
        raise FileFormatError(f"begin each link with double brackets: [[{heading}]]")
    kind, *ends = LINK_SECTIONS[heading]
    for number, table in enumerate(tables, 1):
        with _at(f"[[{heading}]] number {number}"):
            _check_keys(table, [*ends, *(field.name for field in fields(kind))], ends)
            source, target = (_expect(table.pop(end), str, f"a name for {end}") for end in ends)
        with _at(f'[[{heading}]] number {number} ("{source}->{target}")'):
            web.add_link(source, target, _build(kind, table))


def _typed(family: type, table: Any, **given: Any) -> Any:
    """Build the class that a table's `type` names."""
    _expect(table, dict, f'a law, written {{ {TYPE} = "NAME", ... }}')
    _check_spelling(table, TYPE)
    if family is Capital:  # there is only one
        table = {TYPE: "ecosim.Capital"} | table
    if not isinstance(table.get(TYPE), str):
        raise FileFormatError(f'say which {family.__name__} this is, with {TYPE} = "NAME".')
    values = {name: value for name, value in table.items() if name != TYPE}
    return _build(find_class(table[TYPE], family), values, **given)


def _build(kind: Any, table: Any, **given: Any) -> Any:
    known = {f.name: f for f in fields(kind) if f.init and f.name not in given}
    needed = [n for n, f in known.items() if f.default is MISSING and f.default_factory is MISSING]
    _check_keys(table, known, needed)
    values = {}
    for name, value in table.items():
        with _at(name):
            values[name] = _value(kind, known[name], value)
    return kind(**given, **values)


def _value(kind: type, field: Field[Any], value: Any) -> Any:
    if kind is Species and field.name == "cohorts":
        return [_build(Cohort, row) for row in _cohort_rows(value)]
    options = get_args(field.type) or (field.type,)
    family = next((o for o in options if isinstance(o, type) and issubclass(o, Law)), None)
    if field.name in domains(kind):
        if family and isinstance(value, dict) and TYPE in value:
            return _typed(family, value)
        return _numbers(value)
    if family and type(value) is not list:
        return _typed(family, value)
    if field.type is str or field.type is bool:
        return _expect(value, field.type, "text" if field.type is str else "true or false")
    return _setting(value)


def _setting(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_setting, value))
    if isinstance(value, dict) and TYPE not in value:
        raise FileFormatError(f"expected a number, text, a list or a law; got {value!r:.60}.")
    return _typed(Law, value) if isinstance(value, dict) else value


def _numbers(value: Any) -> Any:
    """A number, or numbers by age, or either for each season as `{ by_season = [...] }`."""
    if isinstance(value, dict):
        _check_spelling(value, BY_SEASON)
        if BY_SEASON in value:
            _check_keys(value, [BY_SEASON])
            seasons = _expect(value[BY_SEASON], list, "a list with a value for each season")
            return BySeason(list(map(_numbers, seasons)))
    return _by_age(value) if isinstance(value, dict | list) else value


def _by_age(value: Any) -> ByAge:
    """A list, a table by age, or either as `{ of = ..., values = ... }`."""
    axis = None
    if isinstance(value, dict) and not any(name.isdecimal() for name in value):
        _check_keys(value, ["of", "values"], ["values"])
        axis, value = value.get("of"), value["values"]
    if not isinstance(value, dict):
        return ByAge(_expect(value, list, "a list with a value for each age"), of=axis)
    labelled: dict[Any, Any] = {}
    for age, row in value.items():
        if isinstance(row, dict):
            labelled |= {(_age(age), _age(prey)): number for prey, number in row.items()}
        else:
            labelled[_age(age)] = row
    return ByAge(labelled, of=axis)


def _age(label: str) -> int:
    if not label.isdecimal() or label != str(int(label)):
        raise FileFormatError(f'"{label}" is not an age. Write, say, {{ 2 = 0.5, 3 = 1.0 }}.')
    return int(label)


def _cohort_rows(cohorts: Any) -> list[Any]:
    """Cohorts come as a table for each age, or as a column for each field."""
    if isinstance(cohorts, list):
        return cohorts
    _check_keys(cohorts, [field.name for field in fields(Cohort)], ["age"])
    count = len(_expect(cohorts["age"], list, "a list of ages, such as age = [1, 2, 3]"))
    columns = {name: v if isinstance(v, list) else [v] * count for name, v in cohorts.items()}
    for name, column in columns.items():
        if len(column) != count:
            raise FileFormatError(f"{name} has {len(column)} values, but there are {count} ages.")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
