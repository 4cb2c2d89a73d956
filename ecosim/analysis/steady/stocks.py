"""The fishing rate F of single stocks: at the start, at an optimum, and as an axis to vary."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ecosim.analysis.steady.landmarks import fishing_scan
from ecosim.analysis.steady.search import unfished_start
from ecosim.analysis.steady.setting import Axis
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import Mark, fishing_rates
from ecosim.engine import Layout, advance, instantaneous
from ecosim.engine.steady import attractor
from ecosim.engine.steady.system import NEUTRAL
from ecosim.engine.time import started_at
from ecosim.errors import ConvergenceError, InfeasibleError, InvalidValueError
from ecosim.laws.base import Array
from ecosim.optimise import Optimiser
from ecosim.web import FoodWeb, Noise, Species
from ecosim.web.description import numbers_by_path


def first_year(web: FoodWeb, fbar: Mapping[str, range] | None = None) -> pd.DataFrame:
    """Each species' F and biomass B in the web's first year. F is before any catch quota."""
    web = web._undriven([path for driver in web.drivers.values() for path in driver.on], Noise)
    layout = Layout(web)
    if is_ode := layout.is_ode:
        layout = Layout(instantaneous(web))
    y = advance(layout, layout.start(), layout.inputs(1)[0], rationed=not is_ode)[1]
    outputs = {name: y[None, entries] for name, entries in layout.outputs.items()}
    columns = {"F": fishing_rates(layout, outputs, fbar)[0], "B": outputs["biomass"][0]}
    return pd.DataFrame(columns, layout.species)


def fished_stocks(web: FoodWeb) -> list[str]:
    """The species that are there and that some fleet can catch, in declared order."""
    rates = first_year(web.with_effort(dict.fromkeys(web.fleets, 1.0)))["F"]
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
    rates = first_year(web)["F"]
    unfished = {stock for stock in stocks if rates[stock] == 0}
    idle = {f for s, f, _ in web.links("fishing") if s in unfished and web.fleets[f].effort == 0}
    muted = dict.fromkeys(_catchability(web, web.species.keys() - unfished, idle), 0.0)
    web = web.with_effort(dict.fromkeys(idle, 1.0)).with_parameters(muted)
    rates = first_year(web)["F"]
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
    rates = fishing_rates(system.layout, system.outputs(mark[0][None], mark[1][None]), fbar)
    return float(rates[0, system.layout.species.index(stock)])


def rising_rate(system: System) -> tuple[Array, Array]:
    """Steady states and axis values, from no fishing on a stock to far more than it can bear."""
    start = unfished_start(system)
    p = np.vstack([np.zeros(1), fishing_scan(system, start, np.zeros(1), 0)])
    return attractor(system, start, p).values, p


def _recovered(web: FoodWeb) -> FoodWeb:
    """The web at its unfished stocks, since a stock past its tipping point still has an MSY."""
    system = System(web, [Axis({f"{name}.effort": 1.0 for name in web.fleets})])
    z = unfished_start(system)
    # A level that only fishing keeps up is now rounding error, which would make a useless scale.
    z = np.where(system.signed & (np.abs(z) < NEUTRAL), system.start, z)
    state = system.full(z[None])[0]
    return started_at(Layout(web), state, with_history=False)


def at_optimum(
    optimiser: Optimiser, web: FoodWeb, suffix: str, fbar: Mapping[str, range] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The species and variables at a steady optimum; NaN and the reason if there is none."""
    table = pd.DataFrame(np.nan, [*web.species, *web.variables], ["F", "B", "catch", "landings"])
    table["value"] = np.nan
    try:
        best = optimiser.solve(_recovered(web))
        fault = None if best.converged else "the search did not converge."
    except (ConvergenceError, InfeasibleError) as error:
        fault = str(error)
    if fault is None:
        run = best.run
        table = table.assign(
            F=first_year(run.web, fbar)["F"],
            B=best.biomass,
            catch=run.catch.iloc[0],
            landings=run._read("stock_landings").iloc[0],
            value=run.variables.iloc[0],
        )
    return table.add_suffix(f"_{suffix}"), [f"No {suffix.upper()}: {fault}"] if fault else []
