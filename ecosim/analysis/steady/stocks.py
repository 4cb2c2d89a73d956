"""Fishing one stock harder or more lightly, as though its fleets could leave the others be."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ecosim.analysis.steady.frames import Mark, fishing_rates
from ecosim.analysis.steady.landmarks import ladder
from ecosim.analysis.steady.search import from_plenty
from ecosim.analysis.steady.setting import Axis
from ecosim.analysis.steady.solve import settle
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.trajectories import web_at
from ecosim.errors import ConvergenceError, InfeasibleError, InvalidValueError
from ecosim.laws.base import Array
from ecosim.optimise import Optimiser
from ecosim.web import FoodWeb, Species
from ecosim.web.description import numbers_by_path


def present_rates(web: FoodWeb, fbar: Mapping[str, range] | None = None) -> dict[str, float]:
    """Each species' F in the web's first year."""
    system = System(web)
    rates = fishing_rates(system, system.outputs(system.start[None], np.empty((1, 0))), fbar)[0]
    return dict(zip(system.layout.species, rates.tolist(), strict=True))


def fished_stocks(web: FoodWeb) -> list[str]:
    """The species that are there and that some fleet can catch, in declared order."""
    rates = present_rates(web.with_effort(dict.fromkeys(web.fleets, 1.0)))
    return [name for name in System(web).groups if rates.get(name, 0) > 0]


def _catchability(web: FoodWeb, species: Iterable[str], fleets: Iterable[str]) -> dict[str, float]:
    numbers, stocks, takers = numbers_by_path(web), set(species), set(fleets)
    links = [(s, f) for s, f, _ in web.links("fishing") if s in stocks and f in takers]
    return {n.path: n.value for s, f in links for n in numbers[f"{s}->{f}.catchability"]}


def by_fishing_rate(web: FoodWeb, stocks: list[str]) -> tuple[FoodWeb, list[Axis]]:
    """A web, and for each stock an axis that is its F: it scales every fleet's catchability.

    Ages are fished in the present pattern. If nobody fishes a stock now, its fleets count equally.
    """
    for stock in stocks:
        web.node(stock, Species)
    rates = present_rates(web)
    unfished = {stock for stock in stocks if rates[stock] == 0}
    idle = {f for s, f, _ in web.links("fishing") if s in unfished and web.fleets[f].effort == 0}
    muted = dict.fromkeys(_catchability(web, web.species.keys() - unfished, idle), 0.0)
    web = web.with_effort(dict.fromkeys(idle, 1.0)).with_parameters(muted)
    rates = present_rates(web)
    axes = []
    for stock in stocks:
        if rates[stock] == 0:
            raise InvalidValueError(f'no fleet catches "{stock}", so it has no F to vary.')
        now = _catchability(web, [stock], web.fleets)
        axes.append(Axis({path: value / rates[stock] for path, value in now.items()}))
    return web, axes


def rate_at(
    system: System, stock: str, mark: Mark, fbar: Mapping[str, range] | None = None
) -> float:
    """A stock's F at a steady state, or NaN if there is none."""
    if mark is None:
        return np.nan
    rates = fishing_rates(system, system.outputs(mark[0][None], mark[1][None]), fbar)
    return float(rates[0, system.layout.species.index(stock)])


def rising_rate(system: System) -> tuple[Array, Array]:
    """Steady states and axis values, from no fishing on a stock to far more than it can bear."""
    start = from_plenty(system)
    p = np.vstack([np.zeros(1), ladder(system, start, np.zeros(1), 0)])
    return settle(system, start, p), p


def _recovered(web: FoodWeb) -> FoodWeb:
    """The web at its unfished stocks, since a stock past its tipping point still has an MSY."""
    system = System(web, [Axis({f"{name}.effort": 1.0 for name in web.fleets})])
    return web_at(web, system.full(from_plenty(system)[None])[0])


def at_optimum(
    optimiser: Optimiser, web: FoodWeb, suffix: str, fbar: Mapping[str, range] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Each species' F, biomass and catch at a steady optimum; NaN and the reason if it has none."""
    table = pd.DataFrame(np.nan, list(web.species), ["F", "B", "catch"])
    try:
        best = optimiser.solve(_recovered(web))
        fault = None if best.converged else "the search did not converge."
    except (ConvergenceError, InfeasibleError) as error:
        fault = str(error)
    if fault is None:
        rates = pd.Series(present_rates(best.run.web, fbar))
        table = table.assign(F=rates, B=best.biomass, catch=best.run.catch.iloc[0])
    return table.add_suffix(f"_{suffix}"), [f"No {suffix.upper()}: {fault}"] if fault else []
