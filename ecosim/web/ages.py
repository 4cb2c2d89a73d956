"""Matching values given by age to the ages that a link's species have."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, TypeVar

from ecosim.errors import InvalidValueError
from ecosim.laws import ByAge, BySeason, Law
from ecosim.laws.base import Part, domains, items

P = TypeVar("P", bound=Part)


def label_ages(part: P, path: str, axes: Mapping[str, tuple[int, ...]], nested: bool = True) -> P:
    """A copy of the part in which every `ByAge` is a full mapping with a known axis.

    `axes` gives the ages of the `"prey"` (or the fished species) and of the `"predator"`.
    """
    changes: dict[str, Any] = {}
    for name, value in items(part):
        if isinstance(value, ByAge | BySeason):
            missing = domains(type(part))[name].missing
            changes[name] = _labelled(value, f"{path}.{name}", axes, missing)
        elif nested and isinstance(value, Law):
            labelled = label_ages(value, f"{path}.{name}", axes)
            if labelled is not value:
                changes[name] = labelled
    return replace(part, **changes) if changes else part


def _labelled(value: Any, path: str, axes: Mapping[str, Any], missing: float | None) -> Any:
    if isinstance(value, BySeason):
        return BySeason([_labelled(each, path, axes, missing) for each in value.values])
    if not isinstance(value, ByAge):
        return value
    axis, ages = _axis(value, path, {key: ages for key, ages in axes.items() if ages})
    return ByAge(value._labelled(ages, path, missing), of=axis)


def _axis(value: ByAge, path: str, axes: dict[str, Any]) -> tuple[str, Any]:
    if not axes:
        raise InvalidValueError(f'"{path}" cannot differ by age here. Give one number.')
    if len(axes) == 2:
        axes["pair"] = list(product(axes["predator"], axes["prey"]))
    axis = value.of or (next(iter(axes)) if len(axes) == 1 else None)
    if axis not in axes:
        options = " or ".join(f'of="{name}"' for name in axes)
        raise InvalidValueError(
            f'"{path}" must say whose ages it follows, with {options}. Write '
            "es.ByAge(values, of=...), or in a model file { of = ..., values = [...] }."
        )
    return axis, axes[axis]
