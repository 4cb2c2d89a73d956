"""Running a web under several regimes, on equal terms."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ecosim.analysis.batch import ensemble
from ecosim.analysis.regimes import outcomes
from ecosim.analysis.regimes.comparison import Comparison
from ecosim.analysis.regimes.deregulation import has_prices
from ecosim.analysis.regimes.findings import CONSTANT, OPEN_ACCESS, PATH, Findings
from ecosim.analysis.regimes.long_run import LongRun, Start, averages, long_run_of
from ecosim.analysis.regimes.notes import assumptions, definitions, idle_capacity
from ecosim.analysis.regimes.owner import Owner
from ecosim.analysis.regimes.regimes import (
    Plan,
    Regime,
    default_regimes,
    name_regimes,
    plan,
)
from ecosim.errors import (
    ConvergenceError,
    InfeasibleError,
    SimulationError,
    check_choice,
    warn,
)
from ecosim.limits import check_discount, check_whole, check_years
from ecosim.model import Run, simulate
from ecosim.optimise.options import MAX_PLANNED_YEARS
from ecosim.web import FoodWeb
from ecosim.web.foodweb import check_web

FIRST_COLUMNS = (
    *("npv", "npv_low", "npv_high", "rent_lost", "stock_lost"),
    *(*outcomes.PARTS, "long_run_rent", "risk"),
)
PATH_LEFT_OUT = (
    "The sole owner's best path is left out, because in so large and fast a web the search could "
    'take an hour. Name "best path" among the regimes to ask for it.'
)


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Several optimisers run, and each would repeat what is odd about the web."""
    show, seen = warnings.showwarning, set()

    def show_if_new(message: Warning | str, *where: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            show(message, *where, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show_if_new
        yield


@_each_warning_once()
def compare(
    web: FoodWeb,
    years: int = 40,
    discount: float = 0.035,
    regimes: Mapping[str, Regime] | Iterable[Regime] | None = None,
    *,
    keep_stocks: bool | Mapping[str, float] | None = None,
    pulses: bool = False,
    max_effort: float | Mapping[str, float] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    start: str | None = None,
) -> Comparison:
    """Run a web under several regimes, from the same stocks and through the same shocks.

    By default these are `"open access"`, `"nash"` (each fleet holds the effort that is best for
    itself), and the sole owner's `"best constant"` effort and `"best path"`. `"as given"` joins
    them if the web has policies or fleets of given effort. `regimes` is a list, or a mapping by
    name, of these names, `"optimal taxes"`, policies to add, optimisers, efforts by fleet, or webs.
    Under `"best rule"`, a `Feedback` or its solution, the owner reacts to the noise.

    Args:
        keep_stocks: What the owner must leave. By default, 99% of each fished stock's long-run
            optimum, or of what its effort rebuilds in time, so nothing is mined because the
            horizon ends. Otherwise as for `SoleOwner`.
        pulses: Let the best path jump, up to `max_effort` or else five times each fleet's best
            constant or starting effort, whichever is more. By default it changes gradually.
        max_effort: A limit on the efforts of the owner and of the Nash fleets.
        runs: Run each regime as an ensemble of this size, and report means.
        seed: Fixes the shocks of a web with noise. Plans are made without knowing them.
        progress: Called with the number of regimes done and their total.
        start: `"open access"` begins every regime from the open-access equilibrium, and so asks
            what a reform would gain. By default they begin from the web's own stocks.

    >>> table = es.compare(es.catalog.baltic(), years=40, discount=0.035).table
    >>> table.loc[["open access", "best constant"], "npv"].round().to_dict()
    {'open access': 558732.0, 'best constant': 674821.0}
    """
    check_web(web)
    check_years(years, least=1)
    check_discount(discount)
    if runs is not None:
        check_whole(runs, "runs", least=1)
    named = name_regimes(default_regimes(web) if regimes is None else regimes)
    if any(regime in (CONSTANT, PATH) for regime in named.values() if isinstance(regime, str)):
        check_years(years, most=MAX_PLANNED_YEARS)
    if start is not None:
        check_choice("start", start, (OPEN_ACCESS,))
    begun = Start.at_open_access(web) if start else Start({})
    web, given = begun.applied(web), web
    objective = "yield" if web.fleets and not has_prices(web) else "net_value"
    owner = Owner(web, years, discount, objective, pulses, max_effort, keep_stocks, begun)

    plans, histories, ensembles, rows, failures = {}, {}, {}, {}, []
    left_out: list[str] = []
    for done, (name, regime) in enumerate(named.items()):
        if progress:
            progress(done, len(named))
        if regimes is None and name == PATH and CONSTANT in plans and owner.path_is_too_slow:
            left_out.append(PATH_LEFT_OUT)
            continue
        try:
            chosen = plan(regime, owner)
            run = chosen.run(years, seed)
            seed = run.seed if seed is None else seed  # the first to need one draws it for all
            if runs is None:
                rows[name] = outcomes.of_run(run, discount, objective)
            else:
                ensembles[name] = ensemble(
                    chosen.web, years, runs, seed, discount=discount, progress=False
                )
                seed = ensembles[name].seed
                rows[name] = outcomes.of_ensemble(ensembles[name], objective)
            rows[name] |= outcomes.of_long_run(_long_run(chosen, run), objective)
            plans[name], histories[name] = chosen, run
        except (ConvergenceError, InfeasibleError, SimulationError) as error:
            whose = "The sole owner's " if name in (CONSTANT, PATH) else ""
            failures.append(f'{whose}"{name}" has no result: {error}')
            warn(failures[-1])
    if progress:
        progress(len(named), len(named))

    if left_out:
        del named[PATH]
    benchmark = _benchmark(rows, plans)
    table = _table(rows, list(named), benchmark, owner)
    opening = next((run.biomass.iloc[0] for run in histories.values()), pd.Series())
    owned = benchmark is not None and plans[benchmark].owned
    findings = Findings(
        table, benchmark, owned, opening, _wiped_out(given, opening), years, discount
    )
    notes = [
        *failures,
        *left_out,
        *findings.surprises(),
        *idle_capacity(table, {name: chosen.web for name, chosen in plans.items()}),
        *definitions(table, benchmark, objective),
        *assumptions(owner, named, runs),
    ]
    results = table, histories, ensembles, benchmark, notes, findings.headline()
    return Comparison(web, years, discount, seed, objective, *results)


def _wiped_out(web: FoodWeb, opening: pd.Series) -> list[str]:
    """The species that a web has, and the first year of its regimes lacks."""
    if not (absent := list(opening.index[opening == 0])):
        return []
    own = simulate(web, 0, seed=0).biomass.iloc[0]
    return [name for name in absent if own.get(name, 0) > 0]


def _long_run(chosen: Plan, run: Run) -> LongRun | None:
    if chosen.steady is None:
        return long_run_of(chosen.web, run)
    steady = chosen.steady()
    return None if steady is None else averages(steady.run, 1)


def _benchmark(rows: dict[str, dict[str, Any]], plans: dict[str, Plan]) -> str | None:
    """The owner's best regime, which leaves the stocks in good order; else the best of any."""
    owned = [name for name in rows if plans[name].owned]
    return max(owned or rows, key=lambda name: rows[name]["npv"], default=None)


def _table(
    rows: dict[str, dict[str, Any]], names: list[str], benchmark: str | None, owner: Owner
) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(names).rename_axis("regime")
    table["rent_lost"] = table["stock_lost"] = np.nan
    table["long_run_rent"] = table.get("long_run_rent", np.nan)
    if benchmark is None:
        table["npv"] = np.nan
    else:
        table["rent_lost"] = table.loc[benchmark, "npv"] - table["npv"]
        table["stock_lost"] = _stock_lost(table, benchmark, owner)
    kinds = (*outcomes.BY_NAME, "long_run_biomass")
    by_name = [column for kind in kinds for column in table if column.startswith(f"{kind}.")]
    return table[[*(column for column in FIRST_COLUMNS if column in table), *by_name]].assign(
        extinctions=[rows.get(name, {}).get("extinctions", "") for name in names],
        converged=[name in rows for name in names],
    )


def _stock_lost(table: pd.DataFrame, benchmark: str, owner: Owner) -> pd.Series | float:
    """Each regime's shortfall of final stocks, at their long-run shadow prices, discounted."""
    if len(table) == 1:
        return 0.0
    prices = owner.stock_prices()
    if prices is None:
        return np.nan
    left = table.reindex(columns=[f"final_biomass.{name}" for name in prices.index])
    shortfall = left.loc[benchmark] - left
    shortfall = shortfall.mask(shortfall.abs() <= 1e-6 * left, 0.0)  # both ended on the same floor
    return shortfall @ prices.to_numpy() * (1 + owner.discount) ** -owner.years
