"""Calling many laws at once: each class once, with its fields stacked into arrays."""

import dataclasses
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ecosim.engine.parameters import Entries, Parameters, Prefixes, Values, Within, read
from ecosim.engine.patched import Patched, from_patches, in_patch
from ecosim.errors import SimulationError, TraceError
from ecosim.laws.base import Array, Part, domains, is_foreign, settings

NEVER_NEGATIVE = {
    "recruits",
    "selected",
    "allowed_capacity",
    "allowed_effort",
    "allowed_selectivity",
}
"""The methods for which a user's negative result means zero."""


class LawError(SimulationError):
    """A law's impossible result, before it is known where in the year that was."""

    def during(self, stage: str | None, year: int) -> SimulationError:
        """The error with its year and stage."""
        return SimulationError(
            f"in year {year}, " + (f'stage "{stage}": ' if stage else "") + str(self)
        )


def hashable(setting: object) -> Hashable:
    """A setting itself if it can be a key, and otherwise its identity."""
    try:
        hash(setting)
    except TypeError:
        return id(setting)
    return setting


def _form(law: Any) -> Hashable:
    """What laws must share to be stacked: everything but their numbers."""
    if not isinstance(law, Part):
        return hashable(law)
    absent = [name for name in domains(law) if getattr(law, name) is None]
    return (hashable(type(law)), *absent, *(_form(getattr(law, name)) for name in settings(law)))


def _by_form(laws: list[Any]) -> list[Sequence[int]]:
    """The places of the laws that can be stacked together."""
    kinds = set(map(type, laws))
    if len(kinds) == 1 and not isinstance(laws[0], Part):
        return []
    if len(kinds) == 1 and not settings(laws[0]):
        fields = dataclasses.fields(laws[0])
        if all(field.default is not None for field in fields):  # so there is one form
            return [range(len(laws))]
    forms: dict[Hashable, list[int]] = {}
    for owner, law in enumerate(laws):
        if isinstance(law, Part):
            forms.setdefault(_form(law), []).append(owner)
    return list(forms.values())


def each_patch(values: Values) -> list[Values]:
    """The values of a web over patches, as plain ones for each patch."""
    theta: Any = values.theta
    return [
        Values(column, checked=values.checked, season=values.season) for column in theta.table.T
    ]


class Stack:
    """Laws of one form. Called with `Values`, it gives one law whose fields are arrays."""

    def __init__(
        self, parameters: Parameters, laws: Sequence[Any], prefixes: Prefixes, entries: Entries
    ) -> None:
        self.first = laws[0]
        self.size = len(entries.link)
        self._prefixes, self._owners = prefixes, entries.link
        self.one_by_one = False
        """Whether the law has failed on arrays, and so is called once for each entry."""
        self.foreign = is_foreign(self.first)
        parameters.foreign |= self.foreign
        self.fields: dict[str, Any] = {}
        for name in (field.name for field in dataclasses.fields(self.first)):
            value = getattr(self.first, name)
            if isinstance(value, Part):
                inner = [getattr(law, name) for law in laws]
                self.fields[name] = Stack(
                    parameters, inner, Within(prefixes, range(len(laws)), name), entries
                )
            elif name in domains(self.first) and value is not None:
                self.fields[name] = parameters.column(laws, prefixes, name, entries)

    def __call__(self, values: Values) -> Any:
        law = object.__new__(type(self.first))  # the checks in __init__ are for single numbers
        for field in dataclasses.fields(self.first):
            stacked = self.fields.get(field.name)
            value = values[stacked] if stacked else getattr(self.first, field.name)
            object.__setattr__(law, field.name, value)
        return law

    def single(self, values: Values) -> Any:
        """The first entry, as an object whose fields are scalars."""
        part = object.__new__(type(self.first))
        for field in dataclasses.fields(self.first):
            value, stacked = getattr(self.first, field.name), self.fields.get(field.name)
            if stacked:
                value = values[stacked.single] if isinstance(stacked, Stack) else values[stacked][0]
            object.__setattr__(part, field.name, value)
        return part

    def separate(self, values: Values) -> list[Any]:
        """An ordinary law for each entry."""
        columns = {
            name: values[field.separate] if isinstance(field, Stack) else values[field].tolist()
            for name, field in self.fields.items()
        }
        rows = ({name: column[i] for name, column in columns.items()} for i in range(self.size))
        return [dataclasses.replace(self.first, **row) for row in rows]

    def call(self, values: Values, method: str, arguments: Sequence[Array]) -> Array:
        """A method's result for each entry."""
        if isinstance(values.theta, Patched) and not values.traced:
            return self._call_over_patches(values, method, arguments)
        # Copies, so that `effort += ...` in a user's law cannot reach the state or its history.
        given = [+array for array in arguments] if self.foreign else arguments
        result = self._call(values, method, given)
        if self.foreign:
            if method == "pressure" and not values.traced:
                self._refuse(result < 0, result, method, arguments)
            result = without_negatives(method, result)
        if values.checked:
            self._refuse(
                ~np.isfinite(result) & np.isfinite(arguments).all(axis=0), result, method, arguments
            )
        return result

    def _call_over_patches(self, values: Values, method: str, arguments: Sequence[Array]) -> Any:
        """In all patches at once or, if the law or a check needs plain numbers, in each."""
        if not (self.one_by_one or values.checked):
            with suppress(TypeError, ValueError, AttributeError):
                given = [+array for array in arguments] if self.foreign else arguments
                result = self._at_once(values, method, given)
                return without_negatives(method, result) if self.foreign else result
        results = [
            self.call(local, method, [in_patch(argument, patch) for argument in arguments])
            for patch, local in enumerate(values[each_patch])
        ]
        return from_patches(results, values.theta.areas)  # type: ignore[attr-defined]

    def _at_once(self, values: Values, method: str, arguments: Sequence[Array]) -> Array:
        result = getattr(values[self], method)(*arguments)
        if getattr(result, "shape", None) == (self.size,):
            return result
        return result + np.zeros(self.size)

    def _refuse(self, wrong: Array, result: Array, method: str, arguments: Sequence[Array]) -> None:
        for row in np.flatnonzero(wrong):
            owner, _, field = self._prefixes[self._owners[row]].rpartition(".")
            given = ", ".join(f"{argument[row]:g}" for argument in arguments)
            raise LawError(
                f'the {field} of "{owner}", {type(self.first).__name__}.{method}({given}), gave '
                f"{result[row]:g}. Check that its formula holds there."
            )

    def _call(self, values: Values, method: str, arguments: Sequence[Array]) -> Array:
        if not self.one_by_one or values.traced:
            try:
                return self._at_once(values, method, arguments)
            except (TraceError, TypeError, ValueError, AttributeError) as error:
                if values.traced:
                    raise untraceable(f"{type(self.first).__name__}.{method}", error) from error
                self.one_by_one = True  # it has Python branches, or uses the math module
        rows = zip(values[self.separate], *arguments, strict=True)
        return np.array([_result_or_nan(getattr(law, method), row) for law, *row in rows], float)


def without_negatives(method: str, result: Array) -> Array:
    """A result of a user's method with negatives set to 0, or to NaN for a fishing pressure."""
    if method == "pressure":
        return np.where(result < 0, np.nan, result)
    return np.where(result < 0, 0.0, result) if method in NEVER_NEGATIVE else result


def _result_or_nan(method: Any, arguments: Sequence[float]) -> float:
    try:
        return method(*arguments)
    except (ArithmeticError, ValueError):  # where NumPy would give a NaN, which the year reports
        return np.nan


def untraceable(culprit: str, error: Exception) -> TraceError:
    """The error for a user's code that failed on symbols."""
    reason = error if isinstance(error, TraceError) else f"it needs plain numbers ({error})"
    return TraceError(f"{culprit} cannot be traced: {reason}")


class Laws:
    """One law, or none, for each of some nodes or links."""

    def __init__(
        self,
        parameters: Parameters,
        parts: Sequence[object],
        prefixes: Prefixes,
        field: str,
        entries: Entries | None = None,
    ) -> None:
        entries = entries or Entries.single(len(parts))
        laws = read(parts, field)
        self.size = len(entries.link)
        self.stacks: list[tuple[Array, Stack]] = []
        for owners in _by_form(laws):
            rows, theirs = entries.subset(owners)
            chosen = laws if len(owners) == len(laws) else [laws[owner] for owner in owners]
            self.stacks.append(
                (rows, Stack(parameters, chosen, Within(prefixes, owners, field), theirs))
            )
        self.only = next((s for _, s in self.stacks if s.size == self.size), None)
        """The stack that covers every entry, if there is one."""
        self._order = np.arange(self.size)
        if self.stacks:
            covered = np.concatenate([rows for rows, _ in self.stacks])
            self._order[covered] = self.size + np.arange(len(covered))

    def __bool__(self) -> bool:
        return bool(self.stacks)

    def class_attribute(self, name: str) -> Array:
        """A short text that each entry's law has, or an empty one."""
        texts = np.zeros(self.size, dtype="U8")
        for rows, stack in self.stacks:
            texts[rows] = getattr(stack.first, name)
        return texts

    def overriding(self, family: type, method: str) -> Array:
        """Whether each entry's law has its own version of a family's optional method."""
        mask = np.zeros(self.size, dtype=bool)
        for rows, stack in self.stacks:
            mask[rows] = getattr(type(stack.first), method) is not getattr(family, method)
        return mask

    def call(
        self, values: Values, method: str, *arguments: Array, default: Array | None = None
    ) -> Array:
        """A method's result for each entry. Those with no law get `default`, or zero."""
        if self.only:
            return self.only.call(values, method, arguments)
        results = [np.zeros(self.size) if default is None else default]
        for rows, stack in self.stacks:
            results.append(stack.call(values, method, [argument[rows] for argument in arguments]))
        return np.concatenate(results)[self._order] if self.stacks else results[0]
