"""Reserve design: which patches to close, for each size of reserve."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch import sweep
from ecosim.analysis.regimes.deregulation import open_access
from ecosim.display import Result
from ecosim.errors import ConvergenceError, InvalidValueError, check_choice
from ecosim.limits import check_discount, check_whole, check_years
from ecosim.model import Run, simulate
from ecosim.model.patch_runs import patches_of
from ecosim.optimise import SoleOwner
from ecosim.optimise.cases import value_without
from ecosim.progress import working
from ecosim.web import FoodWeb, Noise, Reserve, Uncertainty
from ecosim.web.foodweb import check_web
from ecosim.web.policies import Names

COLUMNS = {"net_value": "npv", "profit": "npv_profit", "yield": "npv_yield"}
"""Each objective's column in a sweep."""
MOST_TRIED = {"open access": 1000, "as given": 1000, "owner": 300}
"""By regime, the most reserves of one size for which the search is exhaustive."""
MOST_CANDIDATES = {"open access": 500, "as given": 500, "owner": 100}
EVERY_SIZE = 12
"""With more candidates than this, the default is eleven sizes."""
SWAPPED = 8
"""The patches on each side, of those that look best alone, whose exchanges are tried."""

Closed = frozenset[str]


@dataclass(frozen=True, repr=False)
class ReserveSearch(Result):
    """The best reserve of each size.

    Attributes:
        web: The web that was searched.
        regime: Who fishes outside the reserve.
        objective: What the reserves are best for.
        table: A row for each number of patches closed: their share of the `area`, the objective's
            present `value`, the `npv` of net value, the `mean_catch` and `final_catch` a year, the
            `final_biomass` of each species, the `patches`, and whether the search was `exhaustive`.
        reserves: Each size's `Reserve`, to add to a web. There is none of size 0.
        runs: Each size's run, which the table reports.
    """

    web: FoodWeb
    regime: str
    objective: str
    table: pd.DataFrame
    reserves: dict[int, Reserve]
    runs: dict[int, Run]

    @property
    def best_size(self) -> int:
        """The size with the highest value."""
        return int(self.table["value"].idxmax())

    def tables(self) -> dict[str, pd.DataFrame]:
        """The table, by name."""
        return {"reserves": self.table}


class _Search:
    """Finds the best set of each size, with a function that values many sets at once."""

    def __init__(self, candidates: list[str], value: Callable[[list[Closed]], Any]) -> None:
        self.candidates, self._value = candidates, value
        self.values: dict[Closed, float] = {}

    def ranked(self, sets: Iterable[Iterable[str]]) -> list[Closed]:
        """Some sets from the best to the worst. Equals keep their order."""
        listed = list(dict.fromkeys(map(frozenset, sets)))
        if new := [closed for closed in listed if closed not in self.values]:
            self.values |= dict(zip(new, self._value(new), strict=True))
        return sorted(listed, key=lambda closed: -self.values[closed])

    def _best_to_flip(self, closed: Closed, *, inside: bool) -> list[str]:
        flips = (closed ^ {patch} for patch in self.candidates if (patch in closed) == inside)
        return [patch for flipped in self.ranked(flips) for patch in flipped ^ closed]

    def local(self, closed: Closed, size: int) -> Closed:
        """Grow a set greedily, then exchange patches while that pays."""
        while missing := size - len(closed):
            closed |= {*self._best_to_flip(closed, inside=False)[: max(missing // 2, 1)]}
        while True:
            sides = (self._best_to_flip(closed, inside=side)[:SWAPPED] for side in (True, False))
            best = self.ranked([closed, *(closed ^ {*pair} for pair in product(*sides))])[0]
            if best == closed:
                return best
            closed = best


def best_reserves(
    web: FoodWeb,
    years: int = 40,
    discount: float = 0.035,
    *,
    regime: str = "open access",
    objective: str = "net_value",
    sizes: Iterable[int] | None = None,
    candidates: Iterable[Any] | None = None,
    fleets: Names = None,
    displaced: str = "moved",
) -> ReserveSearch:
    """Find the best patches to close from now on, for each number of them.

    A reserve is judged by the present value of the `objective` over `years`, without noise. Every
    reserve of a size is tried if there are at most 1,000, or 300 for an owner. Otherwise the next
    smaller one is grown greedily and improved by exchanging patches, which may miss the best.

    Args:
        regime: `"open access"` drops the web's policies and frees entry, as `compare` does.
            `"as given"` keeps them. An `"owner"` holds the best constant effort in each open patch.
        objective: `"net_value"`, `"profit"` or `"yield"`.
        sizes: The numbers of patches to close. By default, all, or eleven from none to all.
        candidates: The patches that may be closed. By default, any.
        fleets: As for `Reserve`, and so is `displaced`.

    >>> search = es.best_reserves(es.catalog.coast(), objective="yield", sizes=[0, 1])
    >>> search.table["area"].tolist(), len(search.reserves[1].patches)
    ([0.0, 0.1], 1)
    """
    check_web(web)
    check_years(years, least=1)
    check_discount(discount)
    check_choice("regime", regime, MOST_TRIED)
    check_choice("objective", objective, COLUMNS)
    patches = patches_of(web)
    if not web.fleets:
        raise InvalidValueError(f'web "{web.name}" has no fleets, so a reserve changes nothing.')
    name = next(n for i in range(1000) if (n := "reserve" + "'" * i) not in web._members)
    among = patches.names if candidates is None else candidates
    anywhere = Reserve(name, among, fleets=fleets, displaced=displaced)
    names = [patches.names[place] for place in np.flatnonzero(patches.mask(anywhere.patches))]
    check_whole(len(names), "the number of candidates", most=MOST_CANDIDATES[regime])
    sizes = _sizes(sizes, len(names))

    noiseless = web._undriven(
        {path for d in web.drivers.values() for path in d.on}, Noise | Uncertainty
    )
    noiseless = open_access(noiseless) if regime == "open access" else noiseless
    owner = None
    if regime == "owner":
        owner = SoleOwner(years, discount, effort="constant", objective=objective, starts=1)
        value = _owners_values(noiseless, anywhere, owner)
    else:
        value = partial(_simulated_values, noiseless, anywhere, years, discount, COLUMNS[objective])
    search, rows, reserves, runs = _Search(names, value), {}, {}, {}
    complete = [size for size in sizes if math.comb(len(names), size) <= MOST_TRIED[regime]]
    closed: Closed = frozenset()
    with working("Searching for reserves", len(sizes)) as progress:
        search.ranked(closed for size in complete for closed in combinations(names, size))
        for size in sizes:
            if size in complete:
                closed = search.ranked(combinations(names, size))[0]
            else:
                closed = search.local(closed, size)
            chosen = noiseless
            if size:
                reserves[size] = Reserve(name, closed, fleets=fleets, displaced=displaced)
                chosen = noiseless.with_members(reserves[size])
            runs[size] = owner.solve(chosen).run if owner else simulate(chosen, years, seed=0)
            rows[size] = _row(runs[size], closed, discount, objective)
            rows[size]["exhaustive"] = size in complete
            progress.advance()
    table = pd.DataFrame(list(rows.values()), pd.Index(sizes, name="size"))
    return ReserveSearch(web, regime, objective, table, reserves, runs)


def _unvalued(closed: Closed, reason: str) -> ConvergenceError:
    return ConvergenceError(
        f"the reserve {sorted(closed)} could not be valued, so none can be called best: {reason}"
    )


def _simulated_values(
    web: FoodWeb, anywhere: Reserve, years: int, discount: float, column: str, sets: list[Closed]
) -> pd.Series:
    """One reserve is switched on and off by patch, so that a sweep runs all sets on one trace."""
    cases = {
        f"{anywhere.name}@{patch}.in_force": [float(patch in closed) for closed in sets]
        for patch in anywhere.patches
    }
    web, options = web.with_members(anywhere), {"seed": 0, "workers": 1, "progress": False}
    table = sweep(web, pd.DataFrame(cases), years=years, discount=discount, **options)  # type: ignore[arg-type]
    for row in np.flatnonzero(table[column].isna()):
        raise _unvalued(sets[row], table["error"].iloc[row])
    return table[column]


def _owners_values(web: FoodWeb, anywhere: Reserve, owner: SoleOwner) -> Callable[..., Any]:
    """To an owner, a reserve is a bound on effort."""
    best = value_without(owner, web)

    def value(closed: Closed) -> float:
        efforts = map("@".join, product(anywhere.fleets or web.fleets, closed))
        if np.isnan(found := best(list(efforts))):
            raise _unvalued(closed, "the owner's search did not converge.")
        return found

    return lambda sets: list(map(value, sets))


def _sizes(sizes: Any, most: int) -> list[int]:
    if sizes is None:
        return [*range(most + 1)] if most <= EVERY_SIZE else [most * i // 10 for i in range(11)]
    listed = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    for size in listed or [None]:
        check_whole(size, "each of sizes", most=most)
    return sorted(set(map(int, listed)))


def _row(run: Run, closed: Closed, discount: float, objective: str) -> dict[str, Any]:
    patches, catch = patches_of(run.web), run.catch.sum(axis=1)
    return {
        "area": float(patches.mask(closed) @ patches.shares),
        "value": run.npv(discount, of=objective),
        "npv": run.npv(discount),
        "mean_catch": catch.mean(),
        "final_catch": catch.iloc[-1],
        **run.biomass.iloc[-1].add_prefix("final_biomass."),
        "patches": " ".join(name for name in patches.names if name in closed),
    }
