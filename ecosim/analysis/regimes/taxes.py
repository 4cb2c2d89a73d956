"""The taxes that make open access settle where a social planner would."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ecosim.analysis.regimes.deregulation import has_prices, open_access
from ecosim.display import Result
from ecosim.engine.time import long_run
from ecosim.errors import ConvergenceError, InvalidValueError, check_choice, warn
from ecosim.formatting import format_table
from ecosim.limits import check_years
from ecosim.model import Run, simulate
from ecosim.optimise import MEY, Solution
from ecosim.web import EffortTax, FoodWeb, LandingsTax, Noise, Uncertainty

TOLERANCE = 1e-3
"""How near to its target each stock must stay for the taxes to count as verified."""
HORIZONS = (200, 1000, 5000)
DETERRENT = 1.1
"""A fleet that should not fish pays this multiple of what its first boat would earn."""

Tax = EffortTax | LandingsTax


@dataclass(frozen=True, repr=False, eq=False)
class Taxes(Result):
    """Corrective taxes, and the simulation that checks them. See `optimal_taxes`.

    Attributes:
        web: The web as given.
        taxed: That web under open access with the taxes, ready to simulate.
        policies: The taxes, one a fleet.
        table: A row a fleet: `rate`, its `unit`, and the steady `effort` and yearly `tax`.
        target: The planner's steady state: `MEY`, for the highest net value.
        run: The taxed web run from its start, without noise.
        stocks: A row a species: the `target` biomass, that `reached`, and the largest relative
            `gap` in the last tenth of the run.
    """

    web: FoodWeb
    taxed: FoodWeb
    policies: tuple[Tax, ...]
    table: pd.DataFrame
    target: Solution
    run: Run
    stocks: pd.DataFrame

    @property
    def verified(self) -> bool:
        """Whether every stock settled within 0.1% of its target."""
        return bool((self.stocks["gap"] <= TOLERANCE).all())

    def tables(self) -> dict[str, pd.DataFrame]:
        """The taxes and the check, by name."""
        return {"taxes": self.table, "stocks": self.stocks}

    def __repr__(self) -> str:
        verdict = "verified" if self.verified else "NOT reached"
        head = f'Optimal taxes for "{self.web.name}": {verdict} in {len(self.run.catch)} years'
        return f"{head}\n{format_table(self.table)}"


def optimal_taxes(
    web: FoodWeb, discount: float = 0.0, *, on: str = "effort", years: int | None = None
) -> Taxes:
    """The taxes under which the open-access equilibrium is the social planner's steady state.

    Entry stops where profit is zero, so each fleet is charged exactly the profit that it would
    make at `MEY(discount)`, whose net value counts consumer surplus, damage and non-market value:

        rate = profit / effort      (on="effort", money per unit of effort)
        rate = profit / landings    (on="landings", money per mass)

    That profit is net of any capital's yearly cost, at the fleet's own rate of `interest`.

    A negative rate is a subsidy. The web's own policies are dropped, and fleets of given effort
    follow profit as in `compare`. The taxed web is then run for `years`, by default until it
    settles or 5,000 have passed. If it does not reach the target, there is a warning and
    `verified` is false: an equilibrium may be unstable, or out of reach from the start.

    >>> taxes = es.optimal_taxes(es.catalog.gordon_schaefer())
    >>> round(taxes.policies[0].rate, 3), taxes.verified
    (4.0, True)
    """
    if years is not None:
        check_years(years, least=1)
    target, policies, taxed = design_taxes(web, discount, on)
    noiseless = taxed.copy()
    for name, driver in taxed.drivers.items():
        if isinstance(driver, Noise | Uncertainty):
            noiseless.remove(name)
    for horizon in HORIZONS if years is None else (years,):
        run = simulate(noiseless, horizon, seed=0)
        stocks = _check(run, target)
        moving = _late(run.effort).max() - _late(run.effort).min() > TOLERANCE * run.effort.max()
        if (stocks["gap"] <= TOLERANCE).all() and not moving.any():
            break
    taxes = Taxes(web, taxed, policies, _table(target, policies), target, run, stocks)
    if not taxes.verified:
        warn(
            f"the taxes make the owner's steady state an open-access equilibrium, but after "
            f'{horizon:,} years "{stocks["gap"].idxmax()}" is still {stocks["gap"].max():.1%} '
            "from it. Try slower entry, the other kind of tax, or a quota."
        )
    return taxes


def design_taxes(
    web: FoodWeb, discount: float, on: str = "effort"
) -> tuple[Solution, tuple[Tax, ...], FoodWeb]:
    """The owner's steady state, the taxes that lead to it, and the open-access web with them."""
    check_choice("tax base", on, ("effort", "landings"))
    if not has_prices(web):
        raise InvalidValueError(
            f'no fleet in "{web.name}" sells its catch, so there is no rent to tax. '
            "Add a fishing link with a price."
        )
    target = MEY(discount).solve(web)
    if not target.converged:
        raise ConvergenceError(f'no best steady state of "{web.name}" was found to aim taxes at.')
    free = open_access(web)
    kind = EffortTax if on == "effort" else LandingsTax
    policies = tuple(
        kind(_unused_name(free, f"{fleet}_tax"), rate=rate, fleets=fleet)
        for fleet, rate in _rates(free, target, on)
    )
    return target, policies, free.with_members(*policies)


def _rates(free: FoodWeb, target: Solution, on: str) -> Iterator[tuple[str, float]]:
    start = pd.Series({name: fleet.effort for name, fleet in free.fleets.items()})
    first_boat = 1e-6 * start
    idle = target.effort <= first_boat
    steady = long_run(target.run.web.with_effort(target.effort.mask(idle, first_boat)))
    year = simulate(steady, 1)
    for fleet, profit in year.profit.iloc[0].items():
        if capital := steady.fleets[fleet].capital:
            profit -= capital.price * capital.interest * year.capacity[fleet].iloc[0]
        base = getattr(year, on)[fleet].iloc[0]
        rate = profit / base if base else 0.0
        yield fleet, DETERRENT * max(rate, 0.0) if idle[fleet] else rate


def _unused_name(web: FoodWeb, name: str) -> str:
    while name in web.graph or name in web.drivers:
        name += "_"
    return name


def _table(target: Solution, policies: tuple[Tax, ...]) -> pd.DataFrame:
    units, landings = target.web.units, target.run.landings.iloc[0]
    rows = {}
    for fleet, tax in zip(target.effort.index, policies, strict=True):
        base = units.effort if isinstance(tax, EffortTax) else units.mass
        rows[fleet] = {
            "rate": tax.rate,
            "unit": f"{units.money}/{base}",
            "effort": target.effort[fleet],
            "tax": tax.tax(target.effort[fleet], landings[fleet]),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("fleet")


def _late(frame: pd.DataFrame) -> pd.DataFrame:
    """The last tenth of a run: more than a year, or a cycle through the target might pass."""
    return frame.iloc[-max(2, len(frame) // 10) :]


def _check(run: Run, target: Solution) -> pd.DataFrame:
    late = _late(run.biomass)
    largest = run.biomass.max()
    scale = target.biomass.where(target.biomass > 1e-6 * largest, largest)
    gap = ((late - target.biomass).abs().max() / scale).fillna(0.0)
    stocks = {"target": target.biomass, "reached": late.iloc[-1], "gap": gap}
    return pd.DataFrame(stocks).rename_axis("species")
