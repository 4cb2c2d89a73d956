"""Flows: the mortalities and gains of the stocks, which components claim and the timing applies.

A loss is a yearly rate per head, such as F or M. From all of them the timing finds each cohort's
*exposure*: the numbers that the rates act on, such as the year's mean abundance in Baranov's
equation. Each *taker*, a fleet or a predator, then gets its rate × the exposure.
"""

from collections.abc import Iterable
from typing import Any, ClassVar, Self

from ecosim.engine.state import Ledger, State
from ecosim.laws.base import Array


class Flow:
    """What leaves each cohort or joins it, and where it goes. Arrays have an entry a cohort.

    Attributes:
        loss: The yearly loss per head.
        growth: The numbers that a pool adds in a year, whatever its takers get.
        inflow: The numbers that come from outside in a year, at an even pace.
        years: The time for which it lasts, which the amounts above already allow for.
    """

    loss: Array | None = None
    growth: Array | None = None
    inflow: Array | None = None
    years: float = 1.0
    per_year: ClassVar[tuple[str, ...]] = ()
    """The subclass's own attributes that are in proportion to time."""

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed."""
        flow = object.__new__(type(self))
        flow.__dict__ = self.__dict__ | changes
        return flow

    def lasting(self, years: float) -> Self:
        """The same flow over part of a year."""
        amounts = {
            name: getattr(self, name) for name in ("loss", "growth", "inflow", *self.per_year)
        }
        shorter = {name: amount * years for name, amount in amounts.items() if amount is not None}
        return self.replace(years=years, **shorter)

    def within_quotas(self, state: State, exposed: Array, *, tighten: bool = False) -> Self:
        """The flow, reduced so that its catch from the `exposed` numbers meets `state.quotas`.

        With `tighten`, an earlier reduction is never undone.
        """
        return self

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> Array | None:
        """Enter what it takes in the ledger `moved`. Gives each cohort's gain by that, if any."""
        return None

    def exact_totals(self, state: State) -> Ledger:
        """Its entries for a whole continuous year that are not sums over the year's steps."""
        return {}


class Deaths(Flow):
    """Natural death, hunger or crowding: a loss that no taker gets."""

    def __init__(self, loss: Array) -> None:
        self.loss = loss

    def deliver(self, state: State, exposed: Array, moved: Ledger) -> None:
        if state.detailed:
            enter(moved, "died", self.loss * exposed)


def total(amounts: Iterable[Array | None]) -> Any:
    """The sum of the amounts that there are, or None."""
    result = None
    for amount in amounts:
        if amount is not None:
            result = amount if result is None else result + amount
    return result


def enter(ledger: Ledger, name: str, amount: Array) -> None:
    """Add an amount to a ledger's entry."""
    ledger[name] = ledger[name] + amount if name in ledger else amount
