"""A parameter that takes one value for each age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, check_choice
from ecosim.labels import with_ages

Age = int | tuple[int, int]


@dataclass(frozen=True)
class ByAge:
    """One value for each age, wherever a link or its laws take a number.

    `values` is a list from the youngest age, or a mapping or Series labelled by age. On a link
    between two age-structured species, `of` says whose ages they are: `"predator"`, `"prey"`, or
    `"pair"` for a matrix or DataFrame with a row for each predator age. Where there is no doubt, a
    bare list will do.

    >>> es.HollingI(attack=es.ByAge([0.0, 0.1, 0.2], of="predator")).attack.values
    (0.0, 0.1, 0.2)
    """

    values: Any
    of: str | None = None

    def __post_init__(self) -> None:
        if self.of is not None:
            check_choice("age axis", self.of, ("predator", "prey", "pair"))
        values = self.values
        if isinstance(values, pd.DataFrame):
            values = values.stack()
        if isinstance(values, Mapping | pd.Series):
            values = with_ages(values)
            in_pairs = any(isinstance(age, tuple) for age in values)
        else:
            in_pairs = any(np.ndim(row) for row in values)
            if len({np.shape(row) for row in values}) > 1:
                raise InvalidValueError(f"the rows of a matrix by age differ in length: {values}.")
            values = tuple(tuple(row) if np.ndim(row) else row for row in values)
        object.__setattr__(self, "values", values)
        if in_pairs:
            object.__setattr__(self, "of", "pair")

    def _numbers(self) -> list[Any]:
        """Every value, without its label."""
        rows = self.values.values() if isinstance(self.values, dict) else self.values
        return [number for row in rows for number in (row if isinstance(row, tuple) else (row,))]

    def _labelled(self, ages: Sequence[Age], path: str, missing: float | None) -> dict[Age, float]:
        """The values by age, checked against the ages that exist."""
        span = f"{age_label(ages[0])} to {age_label(ages[-1])}"
        if not isinstance(self.values, dict):
            numbers = self._numbers()
            rows = {age[0] if isinstance(age, tuple) else age for age in ages}
            if len(numbers) != len(ages) or len(self.values) != len(rows):
                raise InvalidValueError(
                    f'"{path}" needs {len(ages)} values, for ages {span}'
                    f"{', a row for each predator age' if self.of == 'pair' else ''}; "
                    f"got {len(numbers)}."
                )
            return dict(zip(ages, map(float, numbers), strict=True))
        if strays := [age for age in self.values if age not in ages]:
            raise InvalidValueError(f'"{path}" names age {strays[0]!r}, but the ages are {span}.')
        if missing is None and (absent := [age for age in ages if age not in self.values]):
            raise InvalidValueError(f'"{path}" has no value for age {absent[0]}. Give {span}.')
        return {age: float(self.values.get(age, missing or 0.0)) for age in ages}


class _ArrayLike(Protocol):
    """An array, Series or DataFrame. Naming pandas would let anything in where it has no stubs."""

    def __array__(self) -> Any: ...


ValuesByAge: TypeAlias = (
    float
    | Sequence[float | Sequence[float]]
    | Mapping[int, float]
    | Mapping[tuple[int, int], float]
    | _ArrayLike
    | ByAge
)
"""What may be given for a number on a link."""

if TYPE_CHECKING:

    class PerAge:
        """Annotates a law's field, declared with `parameter`, that may differ by age.

        To a type checker it is a descriptor, so the constructor takes `ValuesByAge` while a
        formula may still do arithmetic on the field. When the program runs it is `float`.
        """

        def __get__(self, law: object, kind: object = None) -> Any: ...
        def __set__(self, law: object, value: ValuesByAge) -> None: ...

else:
    PerAge = float


def age_label(age: Age) -> str:
    """An age as parameter paths write it: `3`, or `3,1` for a predator's and a prey's."""
    return ",".join(map(str, age)) if isinstance(age, tuple) else str(age)
