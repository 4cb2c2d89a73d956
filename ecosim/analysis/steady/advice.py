"""The cost of ignoring the web: each stock's own MSY advice, applied to them all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecosim.analysis.steady.landmarks import peak, total
from ecosim.analysis.steady.search import unfished_start
from ecosim.analysis.steady.setting import Axis, fished, undriven
from ecosim.analysis.steady.stocks import at_optimum, by_fishing_rate, fished_stocks, rising_rate
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import quantities, shown
from ecosim.display import Result
from ecosim.engine.steady import attractor
from ecosim.errors import ConvergenceError, check_choice
from ecosim.formatting import format_detailed
from ecosim.laws.base import Array
from ecosim.optimise import MSY
from ecosim.web import FoodWeb

OTHERS = ("held", "absent", "responding")


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Result):
    """What single-species advice promises, what the web delivers, and what the web's MSY would.

    `effort` comes as close to the advised F as the fleets' gear allows. `yield_lost` is the web's
    MSY less the yield delivered, both as landed, in mass a year. The column `others` says how each
    assessment treated the other species.

    >>> advice = es.single_species_advice(es.catalog.pilchard_anchovy(case=3), others="absent")
    >>> advice.table["catch_promised"].round(2).tolist()
    [323.25, 302.5]
    """

    web: FoodWeb
    table: pd.DataFrame
    effort: pd.Series
    yield_lost: float
    notes: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The advice for each stock, and the effort that applies it."""
        return {"advice": self.table, "effort": self.effort.to_frame()}

    def _notes(self) -> list[str]:
        promised, delivered, best = (
            self.table[f"catch_{kind}"].sum(skipna=False)
            for kind in ("promised", "delivered", "msy")
        )
        verdict = (
            f"It promises a catch of {format_detailed(promised)} and delivers "
            f"{format_detailed(delivered)}; at the web's MSY it is {format_detailed(best)}."
        )
        return [verdict, *self.notes]

    def __repr__(self) -> str:
        table = shown(self.table.rename_axis(None).drop(columns="others").T)
        title = f'Single-species advice applied to "{self.web.name}":'
        return "\n".join([title, table, *self._notes()])


class _Assessment(NamedTuple):
    others: str
    state: pd.Series
    """The stock's own entries, by label."""
    rates: Array
    """The advised fishing rate at each age."""
    catch: float
    biomass: float


def single_species_advice(web: FoodWeb, *, others: str = "held") -> Advice:
    """Find each stock's F_msy as though it stood alone, and fish them all so in the real web.

    An assessment takes the `others` as `"held"` at their starting size, `"absent"`, or
    `"responding"` while fished as now. A stock with no peak yield otherwise, such as a predator
    that only its prey limits, is assessed with the others responding.

    >>> advice = es.single_species_advice(es.catalog.baltic("independent"))
    >>> advice.table["F_advised"].round(4).tolist()
    [0.1737, 0.3449]
    """
    check_choice("treatment of the others", others, OTHERS)
    stationary = fished(web, taxed=False)
    stocks = fished_stocks(stationary)
    found = {
        s: _assess(stationary, s, others) or _assess(stationary, s, "responding") for s in stocks
    }
    advised = {stock: advice for stock, advice in found.items() if advice}
    if not advised:
        raise ConvergenceError(f'no stock of web "{web.name}" has a peak yield to advise on.')
    system = System(stationary, [Axis({f"{name}.effort": 1.0}) for name in stationary.fleets])
    p = _closest_effort(system, advised)[None]
    outcome = quantities(system, attractor(system, unfished_start(system), p).values, p)
    at_msy, notes = at_optimum(MSY(), stationary, "msy")

    def column(field: str) -> pd.Series:
        return pd.Series({stock: getattr(advice, field) for stock, advice in advised.items()})

    def delivered(kind: str) -> pd.Series:
        return pd.Series({stock: outcome[f"{kind}.{stock}"][0] for stock in stocks})

    columns = {
        "others": column("others"),
        "F_advised": column("rates").map(np.max),
        "F_applied": delivered("F"),
        "F_msy": at_msy["F_msy"],
        "catch_promised": column("catch"),
        "catch_delivered": delivered("catch"),
        "catch_msy": at_msy["catch_msy"],
        "B_promised": column("biomass"),
        "B_delivered": delivered("biomass"),
        "B_msy": at_msy["B_msy"],
    }
    table = pd.DataFrame(columns, index=pd.Index(stocks, name="species"))
    for stock, advice in found.items():
        if advice is None:
            notes.append(f"{stock} has no peak yield, so it gets no advice.")
        elif advice.others != others:
            notes.append(f"{stock} has no peak yield with the others {others}, so they respond.")
    alive = [species for species in stationary.species if species in system.groups]
    notes += [f"The advice wipes out {s}." for s in alive if outcome[f"biomass.{s}"][0] == 0]
    lost = at_msy["landings_msy"][list(stationary.species)].sum(skipna=False) - outcome["yield"][0]
    return Advice(
        web, table, pd.Series(p[0], list(stationary.fleets), name="effort"), float(lost), notes
    )


def _alone(web: FoodWeb, stock: str) -> FoodWeb:
    """The web with the other species at zero and unlinked. Processes may still name them."""
    rest = web.species.keys() - {stock}
    edges = {(source, target) for source, target, _ in web.links() if rest & {source, target}}
    prefixes = (*(f"{u}->{v}." for u, v in edges), *(name + end for name in rest for end in ".["))
    web = undriven(web, prefixes).copy()
    for edge in edges:
        web.remove_link(*edge)
    sizes = [f"{name}.{'numbers' if web.species[name].cohorts else 'biomass'}" for name in rest]
    return web.with_parameters(dict.fromkeys(sizes, 0.0))


def _assess(web: FoodWeb, stock: str, others: str) -> _Assessment | None:
    held = () if others == "responding" else (web.species.keys() | web.variables.keys()) - {stock}
    web = _alone(web, stock) if others == "absent" else web
    system = System(*by_fishing_rate(web, [stock]), hold=held)
    z, p = rising_rate(system)
    # The first peak is the advice, though catching every fish on sight may yield as much again.
    landed = total(system, "stock_landings", [stock])
    past_peak = np.append(np.flatnonzero(np.diff(landed(system.outputs(z, p))) < 0) + 2, len(z))[0]
    best = peak(system, z[:past_peak], p[:past_peak], landed)
    if best is None:
        return None
    z, p = (part[None] for part in best)
    outputs, layout = system.outputs(z, p), system.layout
    place = layout.species.index(stock)
    state = pd.Series(system.full(z)[0], layout.state_labels)[layout.state_owners == stock]
    rates = outputs["fishing_pressure"][0, layout.of_cohort == place]
    catch, biomass = outputs["catch"][0, place], outputs["biomass"][0, place]
    return _Assessment(others, state, rates, catch, biomass) if catch > 0 else None


def _closest_effort(system: System, advised: dict[str, _Assessment]) -> Array:
    """The efforts whose fishing rates at age are nearest the advice, in relative least squares."""
    from scipy.optimize import least_squares

    layout, state = system.layout, pd.Series(system.state, system.layout.state_labels, copy=True)
    for advice in advised.values():
        state.update(advice.state)
    z = state.to_numpy()[None, system.moving] / system.scale
    unit = np.array([fleet.effort or 1.0 for fleet in system.web.fleets.values()])

    def misses(multiples: Array) -> Array:
        rates = system.outputs(z, (unit * multiples)[None])["fishing_pressure"][0]
        return np.concatenate(
            [
                (rates[layout.of_cohort == layout.species.index(stock)] - advice.rates)
                / np.linalg.norm(advice.rates)
                for stock, advice in advised.items()
            ]
        )

    fit = least_squares(misses, np.ones(len(unit)), bounds=(0, np.inf), gtol=1e-14, xtol=1e-12)
    return unit * np.where(fit.active_mask == 0, fit.x, 0.0)
