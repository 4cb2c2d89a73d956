"""Yield and spawners per recruit: the engine's own year, under constant recruitment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.analysis.steady.frames import fishing_rates
from ecosim.analysis.steady.landmarks import brink, peak, total
from ecosim.analysis.steady.solve import linear_solve, settle
from ecosim.analysis.steady.stocks import by_fishing_rate, rate_at
from ecosim.analysis.steady.system import System
from ecosim.laws import ConstantRecruitment
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

POINTS = 101
HIGHEST_RATE = 3.0
"""The top of the curve where F is an instantaneous rate. Where it is a share, the top is 1."""


def per_recruit(web: FoodWeb, stock: str, now: float) -> tuple[pd.DataFrame, dict[str, float]]:
    """A stock's per-recruit curve, and its landmarks, with the other species held at their start.

    Recruits stay at today's level, so that predators take the share they take today.
    """
    species = web.species[stock]
    recruits = next((cohort.numbers for cohort in species.cohorts if cohort.numbers), 1.0)
    steady = web.with_members(replace(species, recruitment=ConstantRecruitment(recruits)))
    system = System(*by_fishing_rate(steady, [stock]), hold=web.species.keys() - {stock})
    top = HIGHEST_RATE if web.timing == "baranov" else 1.0
    p = np.append(np.linspace(0, top, POINTS), now)[:, None]
    z = settle(system, system.start, p)
    table = _table(system, stock, z, p)
    z, p = z[:-1], p[:-1]

    first_slope = _slope(system, stock, z[:1], p[:1])
    tenth = brink(system, z, p, lambda z, p: _slope(system, stock, z, p) > 0.1 * first_slope)
    highest = peak(system, z, p, total(system, "catch", [stock]))
    landmarks = {"F_01": rate_at(system, stock, tenth), "F_max": rate_at(system, stock, highest)}
    if web.timing != "baranov":  # Yield that stops rising because no fish are left has no peak.
        landmarks = {name: rate if rate < 1 - 1e-5 else np.nan for name, rate in landmarks.items()}
    return table[:-1], landmarks | dict(table.iloc[-1, 2:])


def _table(system: System, stock: str, z: Array, p: Array) -> pd.DataFrame:
    outputs, layout = system.outputs(z, p), system.layout
    place = layout.species.index(stock)
    cohorts = zip(outputs["numbers"], outputs["weight"], strict=True)
    spawners = [layout.stocks.spawners(layout.values, *each)[place] for each in cohorts]
    recruits = outputs["recruits"][:, place]
    return pd.DataFrame(
        {
            "species": stock,
            "F": fishing_rates(system, outputs)[:, place],
            "yield_per_recruit": outputs["catch"][:, place] / recruits,
            "spawners_per_recruit": spawners / recruits,
        }
    )


def _slope(system: System, stock: str, z: Array, p: Array, nudge: float = 1e-6) -> Array:
    """How the steady catch changes along the axis, as the steady state moves with it."""
    _, by_state, by_axis = system.linearised(z, p)
    drift = linear_solve(by_state, -by_axis[:, :, 0])
    catch = total(system, "catch", [stock])
    more, less = (catch(system.outputs(z + step * drift, p + step)) for step in (nudge, -nudge))
    return (more - less) / (2 * nudge)
