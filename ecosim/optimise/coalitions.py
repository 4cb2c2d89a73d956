"""What fleets gain by cooperating, which coalitions hold, and how to share the gain."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb
from typing import Any

import pandas as pd

from ecosim.display import Result
from ecosim.errors import ConvergenceError, InvalidValueError, LimitError
from ecosim.formatting import without_noise
from ecosim.optimise.nash import Nash
from ecosim.optimise.solution import Solution
from ecosim.progress import working
from ecosim.web import FoodWeb
from ecosim.web.foodweb import check_web

MAX_FLEETS = 8
"""Each further fleet doubles the number of games."""
INDIFFERENT = 1e-4
"""Payoffs closer than this share of the largest are equal, to the solver's precision."""

Coalition = tuple[str, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Cooperation(Result):
    """What `cooperation` found. Payoffs are profits a year, or present values if it had `years`.

    Attributes:
        table: A row a fleet: its profit `alone`, at the Nash equilibrium; what it earns at sea
            when all fish `together`; its `shapley` value; that value's `share` of the total; its
            `gain` over fishing alone; and the side `payment` that it must receive for that.
        coalitions: A row a coalition: its `size` and joint `payoff`; the `free_riding` payoffs of
            its members, each if it alone left; the `total` of all fleets; and whether it is
            `internally_stable`, `externally_stable`, and so `stable`.
        solutions: The equilibrium under each coalition, by its name. "none" has no coalition.
        notes: The findings in words.
    """

    web: FoodWeb
    table: pd.DataFrame
    coalitions: pd.DataFrame
    solutions: dict[str, Solution]
    notes: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The fleets, and the coalitions."""
        return {"fleets": self.table, "coalitions": self.coalitions}


def cooperation(
    web: FoodWeb, discount: float = 0.0, years: int | None = None, **options: Any
) -> Cooperation:
    """Play the `Nash` game for every coalition of fleets, against the others singly.

    A coalition's worth v(S) is its joint profit in that game. It is internally stable if that
    covers what each member would earn by leaving alone, and externally stable if it would not stay
    so with any one more member (Pintassilgo et al. 2010). Of n fleets, fleet i's Shapley value is

        Σ over coalitions S without i of (v(S + i) - v(S)) |S|! (n - |S| - 1)! / n!

    The arguments are those of `Nash`. A web may have 2 to 8 fleets.

    >>> es.cooperation(es.catalog.baltic()).coalitions["stable"].to_dict()
    {'none': False, 'passive + trawl': True}
    """
    check_web(web)
    fleets = tuple(web.fleets)
    if len(fleets) < 2:
        raise InvalidValueError(
            f'cooperation needs two fleets or more, but "{web.name}" has fewer.'
        )
    if len(fleets) > MAX_FLEETS:
        raise LimitError(
            f'"{web.name}" has {len(fleets)} fleets, but cooperation is limited to {MAX_FLEETS}. '
            "Merge some, or play chosen games with Nash(coalitions=)."
        )
    if "coalitions" in options:
        raise InvalidValueError("cooperation tries every coalition. To name some, use Nash.")
    game = Nash(discount=discount, years=years, **options)
    joint = [group for size in range(2, len(fleets) + 1) for group in combinations(fleets, size)]
    solutions: dict[Coalition, Solution] = {}
    with working("Playing each coalition's game", 1 + len(joint)) as task:
        for group in [(), *joint]:
            solutions[group] = replace(game, coalitions=[group]).solve(web)
            if not solutions[group].converged:
                raise ConvergenceError(
                    f"no equilibrium was found under the coalition {_name(group)}, so there are no "
                    "shares to report. Try more starts, a max_effort, or more smoothing."
                )
            task.advance()
    payoffs = {group: _payoffs(solution) for group, solution in solutions.items()}
    payoffs |= {(fleet,): payoffs[()] for fleet in fleets}
    table, coalitions = _shares(fleets, payoffs), _stability(fleets, [(), *joint], payoffs)
    named = {_name(group): solution for group, solution in solutions.items()}
    return Cooperation(web, table, coalitions, named, _findings(table, coalitions, payoffs))


def _name(group: Coalition) -> str:
    return " + ".join(group) or "none"


def _payoffs(solution: Solution) -> pd.Series:
    yearly = getattr(solution.run, solution.objective)
    if solution.steady:
        return yearly.iloc[0]
    return [(1 + solution.discount) ** -year for year in range(len(yearly))] @ yearly


def _worth(group: Coalition, payoffs: Mapping[Coalition, pd.Series]) -> float:
    return float(payoffs[group][list(group)].sum())


def _without(group: Coalition, fleet: str) -> Coalition:
    return tuple(member for member in group if member != fleet)


def _shares(fleets: Coalition, payoffs: Mapping[Coalition, pd.Series]) -> pd.DataFrame:
    shapley = pd.Series(0.0, pd.Index(fleets, name="fleet"))
    for group in payoffs:
        for fleet in group:
            added = _worth(group, payoffs) - _worth(_without(group, fleet), payoffs)
            shapley[fleet] += added / (len(group) * comb(len(fleets), len(group)))
    alone, together = payoffs[()], payoffs[fleets]
    columns = {"alone": alone, "together": together, "shapley": shapley}
    columns |= {"share": shapley / shapley.sum(), "gain": shapley - alone}
    payment = without_noise(shapley - together, 1e3 * shapley.abs().max())
    return pd.DataFrame(columns | {"payment": payment}, shapley.index)


def _stability(
    fleets: Coalition, groups: list[Coalition], payoffs: Mapping[Coalition, pd.Series]
) -> pd.DataFrame:
    tolerance = INDIFFERENT * max(payoff.abs().sum() for payoff in payoffs.values())
    outside = {g: sum(payoffs[_without(g, fleet)][fleet] for fleet in g) for g in groups}
    surplus = {group: _worth(group, payoffs) - outside[group] for group in groups}
    rows = {}
    for group in groups:
        larger = (g for g in groups if set(group) < set(g) and len(g) == max(len(group), 1) + 1)
        holds = surplus[group] >= -tolerance
        closed = all(surplus[other] <= tolerance for other in larger)
        rows[_name(group)] = {
            "size": len(group),
            "payoff": _worth(group, payoffs),
            "free_riding": float(outside[group]),
            "total": payoffs[group].sum(),
            "internally_stable": holds,
            "externally_stable": closed,
            "stable": holds and closed,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("coalition")


def _findings(
    table: pd.DataFrame, coalitions: pd.DataFrame, payoffs: Mapping[Coalition, pd.Series]
) -> list[str]:
    alone, together = table["alone"].sum(), table["together"].sum()
    notes = []
    if alone > 0:
        notes.append(f"Full cooperation raises total profit by {together / alone - 1:.1%}.")
    if coalitions["stable"].iloc[-1]:
        notes.append("With side payments it is stable: no fleet would gain by leaving alone.")
    else:
        notes.append(
            "It is not stable: what the fleets would each earn by free riding on the rest adds up "
            "to more than there is to share."
        )
    tolerance = INDIFFERENT * abs(together)
    blocking = [
        _name(group)
        for group in payoffs
        if _worth(group, payoffs) > table["shapley"][list(group)].sum() + tolerance
    ]
    if blocking:
        notes.append(f"The Shapley shares are not in the core: {blocking[0]} earns more by itself.")
    return notes
