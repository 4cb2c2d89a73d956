"""How fish, or their larvae, move among patches."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ecosim.errors import InvalidValueError, unknown_name
from ecosim.labels import patch_name
from ecosim.laws.base import Array, Law, is_number, parameter
from ecosim.laws.by_age import PerAge
from ecosim.limits import check_whole

ROUNDING = 1e-6
"""How far a row of shares may sum above 1, as one read from a file does."""


class Movement(Law, ABC):
    """The family of movement laws. Subclass it and write `leaving`.

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Uphill(es.Movement):
    ...     speed: float
    ...     def leaving(self, habitat, next_habitat, distance):
    ...         return self.speed / distance * (next_habitat > habitat)
    >>> Uphill(speed=3).leaving(habitat=1, next_habitat=2, distance=2)
    1.5
    """

    @abstractmethod
    def leaving(self, habitat: Array, next_habitat: Array, distance: Array) -> Array:
        """The yearly rate per head at which fish leave a patch for a neighbour of the same area.

        The law's fields have their values in the patch that is left. Below zero counts as zero.
        """


@dataclass(frozen=True)
class Diffusion(Movement):
    """Fish wander: between equal neighbours the net flow is rate × (x_i - x_j) a year.

    >>> es.Diffusion(rate=0.2).leaving(habitat=1, next_habitat=2, distance=1)
    0.2
    """

    rate: PerAge = parameter("1/year", missing=0.0)

    def leaving(self, habitat: Array, next_habitat: Array, distance: Array) -> Array:
        return self.rate


@dataclass(frozen=True)
class Taxis(Movement):
    """Fish wander towards better habitat, at rate × (next habitat / habitat) ^ (strength / 2).

    Left alone, their density becomes proportional to habitat ^ strength. A strength of 0 is
    `Diffusion`, and a negative one drives them the other way.

    >>> es.Taxis(rate=0.5, strength=2).leaving(habitat=1, next_habitat=3, distance=1)
    1.5
    """

    rate: PerAge = parameter("1/year", missing=0.0)
    strength: PerAge = parameter(default=1.0, at_least=-20, at_most=20)

    def leaving(self, habitat: Array, next_habitat: Array, distance: Array) -> Array:
        return self.rate * (next_habitat / habitat) ** (self.strength / 2)


@dataclass(frozen=True)
class Jump(Movement):
    """Movement once a year, between any patches, in which `share` of each age takes part.

    It comes as the year ends, or at the end of `season`.
    """

    _: KW_ONLY
    share: PerAge = parameter(default=1.0, at_most=1, missing=0.0)
    season: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.season is not None:
            check_whole(self.season, f"{self._culprit()}: season")

    def leaving(self, habitat: Array, next_habitat: Array, distance: Array) -> Array:
        return 0 * distance


@dataclass(frozen=True)
class Pooled(Jump):
    """Once a year, the fish of all patches mix and are shared out by area.

    For larvae, this is recruitment from a common pool. Only `share` of them take part.

    >>> es.Pooled(share=0.8).share
    0.8
    """


@dataclass(frozen=True)
class Connectivity(Jump):
    """Once a year, a given share of the fish in each patch goes to each other patch.

    `matrix` has a row for each source and a column for each destination: a DataFrame labelled by
    patch, or an array in the order of the patches. A mapping `{(source, destination): share}` also
    serves. A row may not sum to more than 1, and what it leaves out stays at home. Only `share` of
    each age takes part. They move as the year ends, or at the end of `season`.

    >>> es.Connectivity({("reef", "bay"): 0.3}).matrix
    (('reef', 'bay', 0.3),)
    """

    matrix: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        rows = _rows(self.matrix)
        totals: dict[Any, float] = {}
        for source, _, share in _entries(rows):
            if not (is_number(share) and 0 <= share < np.inf):
                raise InvalidValueError(
                    f'Connectivity: each share must be at least 0; got {share!r} from "{source}".'
                )
            totals[source] = totals.get(source, 0.0) + share
        for source, total in totals.items():
            if total > 1 + ROUNDING:
                raise InvalidValueError(
                    f'Connectivity: the shares that leave patch "{source}" sum to {total:g}, which '
                    "would create fish. Each row is a source, and sums to at most 1."
                )
        object.__setattr__(self, "matrix", rows)

    def among(self, patches: Sequence[str]) -> Self:
        """The same law as (source, destination, share), checked against the patches."""
        if _is_labelled(self.matrix):
            for name in sorted({end for entry in self.matrix for end in entry[:2]} - {*patches}):
                raise unknown_name("patch", name, patches, "the web, but Connectivity names it")
            return self
        if len(self.matrix) != len(patches):
            raise InvalidValueError(
                f"Connectivity has {len(self.matrix)} rows, but there are {len(patches)} patches."
            )
        entries = _entries(self.matrix)
        return replace(self, matrix=[(patches[i], patches[j], x) for i, j, x in entries if x])


def _is_labelled(rows: Sequence[Sequence[Any]]) -> bool:
    return all(len(row) == 3 and all(isinstance(end, str) for end in row[:2]) for row in rows)


def _entries(rows: Sequence[Sequence[Any]]) -> Sequence[Any]:
    if _is_labelled(rows):
        return rows
    return [(i, j, share) for i, row in enumerate(rows) for j, share in enumerate(row) if share]


def _rows(matrix: Any) -> tuple[tuple[Any, ...], ...]:
    """A square matrix's rows, or a row (source, destination, share) for each labelled entry."""
    try:
        if isinstance(matrix, pd.DataFrame):
            cells = zip(matrix.index, matrix.to_numpy().tolist(), strict=True)
            matrix = {
                (source, to): share
                for source, row in cells
                for to, share in zip(matrix.columns, row, strict=True)
                if share != 0
            }
        if isinstance(matrix, Mapping):
            return tuple((patch_name(a), patch_name(b), x) for (a, b), x in matrix.items())
        matrix = matrix.toarray() if hasattr(matrix, "toarray") else matrix
        rows = tuple(map(tuple, matrix.tolist() if isinstance(matrix, np.ndarray) else matrix))
        if _is_labelled(rows) or all(len(row) == len(rows) for row in rows):
            return rows
    except (TypeError, ValueError):
        pass
    raise InvalidValueError(
        "Connectivity needs a square matrix of shares, with a row for each source, or a mapping "
        f"such as {{('reef', 'bay'): 0.3}}; got {matrix!r:.60}."
    )
