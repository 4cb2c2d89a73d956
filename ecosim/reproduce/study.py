"""What each paper's study provides, and the rule by which two results agree."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from ecosim.errors import ConvergenceError
from ecosim.optimise import Optimiser, Solution
from ecosim.web import FoodWeb

ROUGHLY = 0.1
"""The relative gap allowed where a paper says "about", "close" or "similar"."""

UNEXPLAINED = "No reason is known, so this may be a fault in ecosim."


@dataclass(frozen=True)
class Finding:
    """A published result beside ecosim's. `why` is shown only if they differ."""

    result: str
    published: str
    ecosim: str
    agrees: bool
    why: str = UNEXPLAINED


class Study(ABC):
    """One paper's computations. Each is a cached property that findings and figures share."""

    citation: ClassVar[str]
    model: ClassVar[str]
    """The name of its model in the catalog."""

    @abstractmethod
    def findings(self) -> Iterator[Finding]:
        """The paper's values and claims, each checked against a computation."""

    def corrected(self) -> Iterator[Finding]:
        """Values worked out apart from ecosim, from the paper's equations, where it differs.

        A reason for differing from the paper only stands if ecosim meets these.
        """
        yield from ()

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The numbers behind the findings and figures."""


def printed(
    result: str,
    published: str,
    values: Iterable[float],
    *,
    within: float | None = None,
    why: str = UNEXPLAINED,
) -> Finding:
    """Compare values with the numbers a paper prints, which are separated by commas.

    They agree if each is within one unit of the last digit printed, since papers cut digits as
    often as they round them. After the word "about", they agree within `ROUGHLY`.
    """
    numerals = published.removeprefix("about ").split(", ")
    shown, agrees = [], True
    for numeral, value in zip(numerals, values, strict=True):
        decimals = len(numeral.partition(".")[2])
        rough = ROUGHLY * abs(float(numeral)) if published.startswith("about ") else None
        # The hair keeps a gap of exactly one unit from turning on rounding error.
        agrees &= abs(value - float(numeral)) <= (within or rough or 10.0**-decimals) * (1 + 1e-6)
        shown.append(f"{value:z.{decimals + 2 if decimals else 1}f}")
    return Finding(result, published, ", ".join(shown), agrees, why)


def listed(values: Iterable[float], form: str = ",.0f") -> str:
    """Numbers as text, for ecosim's side of a finding."""
    return "; ".join(f"{value:z{form}}" for value in values)


def solved(optimiser: Optimiser, web: FoodWeb) -> Solution:
    """The optimum. A search that did not converge is no ground to agree or differ with a paper."""
    solution = optimiser.solve(web)
    if not solution.converged:
        raise ConvergenceError(f'{optimiser!r} did not converge on web "{web.name}".')
    return solution
