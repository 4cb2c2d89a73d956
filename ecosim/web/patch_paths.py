"""Paths that name a patch, such as `cod@north.growth.K`, and the numbers behind them.

A parameter is what the laws see in that patch, so it is on the scale of the whole web. A starting
stock or effort is the amount that is really there, and its plain path is the total.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.laws import BySeason
from ecosim.laws.base import Array
from ecosim.web.paths import Number, paths_to, with_numbers, without_age
from ecosim.web.policies import EffortTax, LandingsTax
from ecosim.web.reserves import Reserve

_PATCH = re.compile(r"@(.*?)(?=[.\[]|->|$)")


def split_patch(path: str) -> tuple[str, str | None]:
    """A path or name without its patch, and that patch.

    >>> split_patch("cod->trawl@north.price")
    ('cod->trawl.price', 'north')
    """
    found = set(_PATCH.findall(path)) if isinstance(path, str) else ()
    return (_PATCH.sub("", path), found.pop()) if len(found) == 1 else (path, None)


def without_patch(web: Any, path: str) -> str:
    """A path without its patch. In a web that has none, "@" may be part of a name."""
    return split_patch(path)[0] if web.space else path


def at_patch(path: str, patch: str) -> str:
    """A plain path in one patch."""
    owner, dot, field = path.partition(".")
    return f"{owner}@{patch}{dot}{field}"


def is_amount(web: Any, path: str) -> bool:
    """Whether a plain path is a starting stock or effort, which the patches share."""
    owner, _, field = without_age(path).rpartition(".")
    return field in ("biomass", "numbers", "effort") and owner in web.graph


def may_differ(web: Any, path: str) -> bool:
    """Whether a plain path may differ by patch. Drivers and most policies are not local."""
    owner = path.partition(".")[0]
    if owner in web.policies:
        return isinstance(web.policies[owner], LandingsTax | EffortTax | Reserve)
    return owner not in web.drivers


def proportions(web: Any, path: str) -> Array:
    """How the patches share a starting amount: as given, or else by area and a stock's habitat."""
    space = web.space
    if path in space.by_patch:
        return np.array(space.by_patch[path])
    return space.patches.shares * (1 if path.endswith("effort") else space.patches.relative_habitat)


def values_by_patch(web: Any, number: Number) -> Array:
    """What a plain number is in each patch."""
    if is_amount(web, number.path):
        weights = proportions(web, number.path)
        return weights * (number.value / math.fsum(weights))
    values = web.space.by_patch.get(number.path, number.value)
    return np.zeros(len(web.space.patches)) + values


def _in_each_patch(web: Any, number: Number) -> list[Number]:
    pairs = zip(web.space.patches.names, values_by_patch(web, number).tolist(), strict=True)
    return [Number(at_patch(number.path, patch), value, number.domain) for patch, value in pairs]


def _differs(web: Any, number: Number) -> bool:
    return number.path in web.space.by_patch and not is_amount(web, number.path)


def listed(web: Any, plain: list[Number], *, in_full: bool) -> list[Number]:
    """The numbers that all patches share, then those by patch: all, or only those given so."""
    shown = (may_differ(web, n.path) if in_full else n.path in web.space.by_patch for n in plain)
    local = [_in_each_patch(web, n) for n, show in zip(plain, shown, strict=True) if show]
    return [n for n in plain if not _differs(web, n)] + [n for row in local for n in row]


class NumbersByPath(Mapping[str, list[Number]]):
    """The numbers that each path reaches. Paths with a patch are found, but are not listed."""

    def __init__(self, web: Any, plain: list[Number]) -> None:
        self._web = web
        self.plain: dict[str, list[Number]] = {}
        self._values: dict[str, Array] = {}
        for number in plain:
            for path in paths_to(number.path):
                self.plain.setdefault(path, []).append(number)

    def __iter__(self) -> Iterator[str]:
        return iter(self.plain)

    def __len__(self) -> int:
        return len(self.plain)

    def values_of(self, number: Number) -> Array:
        """What a plain number is in each patch."""
        if number.path not in self._values:
            self._values[number.path] = values_by_patch(self._web, number)
        return self._values[number.path]

    def __getitem__(self, path: str) -> list[Number]:
        web, (plain, patch) = self._web, split_patch(path)
        numbers = self.plain[plain]
        if patch is None:
            rows = (_in_each_patch(web, n) if _differs(web, n) else [n] for n in numbers)
            return [number for row in rows for number in row]
        place = web.space.patches.place(patch)
        if not may_differ(web, plain):
            raise InvalidValueError(
                f'"{plain}" cannot differ by patch. Add one policy for each group of patches, '
                "with patches=[...], or aim a driver at paths that name a patch."
            )
        return [
            Number(at_patch(n.path, patch), float(self.values_of(n)[place]), n.domain)
            for n in numbers
        ]


def set_by_patch(web: Any, changes: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The web's `Space` once some numbers have changed, and the changes to its plain ones.

    Plain paths are set first, so that those with a patch are the exceptions.
    """
    parsed = [(*split_patch(path), value) for path, value in changes.items()]
    plain = {path: value for path, patch, value in parsed if patch is None}
    by_patch, rows = dict(web.space.by_patch), {}
    numbers = {number.path: number for number in web._plain_numbers()}
    for path, patch, value in parsed:
        if patch is None:
            continue
        if isinstance(value, BySeason) or isinstance(plain.get(path), BySeason):
            raise InvalidValueError(
                f'"{path}" must be by season in all patches before it can differ by patch. '
                "Give that path a BySeason first, in a call of its own."
            )
        if path not in rows:
            number = numbers[path]._replace(value=plain.get(path, numbers[path].value))
            rows[path] = values_by_patch(web, number)
            if path in plain and not is_amount(web, path):
                rows[path][:] = plain[path]
        rows[path][web.space.patches.place(patch)] = value
    for path, row in rows.items():
        if is_amount(web, path):
            plain[path] = math.fsum(row)
            by_patch |= {path: tuple(row.tolist())} if row.any() else {}
        elif np.ptp(row):
            by_patch[path] = tuple(row.tolist())
        else:
            plain[path] = float(row[0])
            by_patch.pop(path, None)
    uses = {
        name: with_numbers(web.space.use(node), name, plain)
        for name, node in (web.species | web.fleets).items()
    }
    return replace(web.space, by_patch=by_patch).using(uses), plain


def after_edit(before: Any, after: Any) -> Any:
    """An edited web's `Space`, without what belonged to numbers that have changed or gone."""
    space = after.space
    space = replace(space, uses={n: use for n, use in space.uses.items() if n in after.graph})
    if not space.by_patch:
        return space
    old, new = ({n.path: n.value for n in web._plain_numbers()} for web in (before, after))
    kept = {
        path: row
        for path, row in space.by_patch.items()
        if path in new and (new[path] == old[path] or is_amount(after, path))
    }
    return replace(space, by_patch=kept)
