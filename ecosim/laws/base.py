"""What all laws share: fields that are checked, addressable numbers."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass
from functools import cache
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecosim.errors import InvalidValueError
from ecosim.laws.by_age import ByAge
from ecosim.laws.by_season import BySeason, seasons_outermost

Array: TypeAlias = NDArray[Any]

TINY = 1e-60
"""Stands in for an empty stock in a denominator. Its cube, met in Hessians, is still a float."""


@dataclass(frozen=True)
class Domain:
    """A parameter's unit and the values it may take."""

    unit: str = ""
    at_least: float = -math.inf
    above: float = -math.inf
    at_most: float = math.inf
    missing: float | None = None

    def check(self, value: Any, culprit: str) -> None:
        """Raise unless the value is a finite number within the bounds."""
        if not is_number(value) or not math.isfinite(value):
            raise InvalidValueError(f"{culprit} must be a finite number; got {value!r}.")
        if value <= self.above:
            rule = f"above {self.above:g}"
        elif self.at_least <= value <= self.at_most:
            return
        elif math.isinf(self.at_most):
            rule = f"at least {self.at_least:g}"
        else:
            rule = f"between {self.at_least:g} and {self.at_most:g}"
        raise InvalidValueError(f"{culprit} must be {rule}; got {value:g}.")


def parameter(
    unit: str = "",
    *,
    default: Any = MISSING,
    at_least: float = 0.0,
    above: float = -math.inf,
    at_most: float = math.inf,
    missing: float | None = None,
) -> Any:
    """Declare a law's field with a unit and bounds. A plain `float` field has neither.

    In `unit`, `{mass}`, `{money}`, `{effort}` and `{numbers}` stand for the web's units. `missing`
    fills the ages that a mapping by age leaves out.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Decay(es.Growth):
    ...     rate: float = es.parameter("1/year", at_most=1)
    ...     def growth(self, biomass):
    ...         return -self.rate * biomass
    >>> Decay(rate=2)
    Traceback (most recent call last):
    ecosim.errors.InvalidValueError: Decay: rate must be between 0 and 1; got 2.
    """
    domain = Domain(unit, at_least, above, at_most, missing)
    return dataclasses.field(default=default, metadata={"domain": domain})


def is_number(value: object) -> bool:
    """Whether a value is a real number, which `True` is not."""
    return type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))


def _domain(field: Field[Any]) -> Domain | None:
    annotation = field.type if isinstance(field.type, str) else getattr(field.type, "__name__", "")
    plain = field.type == float | None or annotation in ("float", "float | None")
    return field.metadata.get("domain", Domain() if plain else None)


@cache
def _names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


@cache
def _fields(kind: Any) -> tuple[dict[str, Domain], tuple[str, ...]]:
    found = {field.name: _domain(field) for field in dataclasses.fields(kind)}
    numbers = {name: domain for name, domain in found.items() if domain}
    return numbers, tuple(name for name in found if name not in numbers)


def domains(part: object) -> dict[str, Domain]:
    """A part's or class's parameters: its fields annotated `float` or declared with `parameter`."""
    return _fields(part if isinstance(part, type) else type(part))[0]


def settings(part: object) -> tuple[str, ...]:
    """A part's or class's other fields: names, laws, whole numbers and switches."""
    return _fields(part if isinstance(part, type) else type(part))[1]


def items(part: Any) -> list[tuple[str, Any]]:
    """A part's fields and their values."""
    return [(name, getattr(part, name)) for name in _names(part.__class__)]


def is_foreign(part: object) -> bool:
    """Whether a part is of a user's own class, whose code may do anything."""
    return not type(part).__module__.startswith("ecosim.")


def _checked(value: Any, domain: Domain, culprit: str) -> float | ByAge | BySeason:
    """What was given for a parameter, in the form in which it is kept."""
    if type(value) is not float:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, list | tuple | np.ndarray | Mapping | pd.Series | pd.DataFrame):
            value = ByAge(value)
        if isinstance(value, ByAge):
            value = seasons_outermost(value)
        if isinstance(value, BySeason):
            return BySeason([_checked(each, domain, culprit) for each in value.values])
    for number in value._numbers() if isinstance(value, ByAge) else (value,):
        domain.check(number, culprit)
    return value if isinstance(value, ByAge) else float(value)


@dataclass(frozen=True)
class Part:
    """Anything in a web that holds numbers: a law, node, link, policy or driver."""

    def __post_init__(self) -> None:
        for name, domain in domains(type(self)).items():
            value = getattr(self, name)
            if value is None and self.__dataclass_fields__[name].default is None:
                continue
            object.__setattr__(self, name, _checked(value, domain, f"{self._culprit()}: {name}"))

    def _culprit(self) -> str:
        name = getattr(self, "name", None)
        return type(self).__name__ + (f' "{name}"' if name else "")


@dataclass(frozen=True)
class Law(Part):
    """A formula and its parameters: a frozen dataclass with one method in plain NumPy.

    The engine stacks the fields of all laws of one class, so the method sees arrays and must work
    element by element. Subclass a family, such as `Growth` or `Response`, not this class.
    """
