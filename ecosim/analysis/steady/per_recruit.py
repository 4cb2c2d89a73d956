"""Yield and spawners per recruit: the engine's own year, under constant recruitment."""

from collections.abc import Mapping, Sequence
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


def per_recruit(
    web: FoodWeb, stock: str, now: float, fbar: Mapping[str, range]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """A stock's per-recruit curve, and its landmarks, with the other species held at their start.

    Recruits stay at today's level, so that predators take the share they take today.
    """
    system, top = _under_constant_recruitment(web, stock)
    p = np.append(np.linspace(0, top, POINTS), now)[:, None]
    z = settle(system, system.start, p)
    table = _table(system, stock, z, p, fbar)
    z, p = z[:-1], p[:-1]

    first_slope = _slope(system, stock, z[:1], p[:1])
    tenth = brink(system, z, p, lambda z, p: _slope(system, stock, z, p) > 0.1 * first_slope)
    highest = peak(system, z, p, total(system, "catch", [stock]))
    landmarks = {}
    for name, mark in (("F_01", tenth), ("F_max", highest)):
        # Yield that stops rising because no fish are left has no peak.
        is_emptied = web.timing != "baranov" and rate_at(system, stock, mark) >= 1 - 1e-5
        landmarks[name] = np.nan if is_emptied else rate_at(system, stock, mark, fbar)
    return table[:-1], landmarks | dict(table.iloc[-1, 2:])


def spawning_potential(
    web: FoodWeb,
    stock: str,
    targets: Sequence[float],
    rates: Mapping[str, float],
    fbar: Mapping[str, range],
) -> dict[str, float]:
    """The F at each target spawning potential ratio (SPR), and the SPR at each of these rates.

    SPR is spawners per recruit over their unfished value. `rates` are named as `F_msy` is.
    """
    system, top = _under_constant_recruitment(web, stock)
    p = np.linspace(0, top, POINTS)[:, None]
    z = settle(system, system.start, p)
    curve = _table(system, stock, z, p, fbar)

    def ratio(z: Array, p: Array) -> Array:
        spawners = _table(system, stock, z, p, fbar)["spawners_per_recruit"].to_numpy()
        return spawners / curve["spawners_per_recruit"].iloc[0]

    found = {}
    for target in targets:
        mark = brink(system, z, p, lambda z, p, least=target: ratio(z, p) > least)  # type: ignore[misc]
        found[f"F_spr{100 * target:g}"] = rate_at(system, stock, mark, fbar)
    known = {name: rate for name, rate in rates.items() if rate <= curve["F"].max()}
    at = np.interp(list(known.values()), curve["F"], p[:, 0])[:, None]
    shares = (
        dict(zip(known, ratio(settle(system, system.start, at), at), strict=True)) if known else {}
    )
    return found | {f"SPR{name[1:]}": shares.get(name, np.nan) for name in rates}


def _under_constant_recruitment(web: FoodWeb, stock: str) -> tuple[System, float]:
    """A system whose axis is the F on the stock's most fished age, and the top of that axis."""
    species = web.species[stock]
    recruits = next((cohort.numbers for cohort in species.cohorts if cohort.numbers), 1.0)
    steady = web.with_members(replace(species, recruitment=ConstantRecruitment(recruits)))
    system = System(*by_fishing_rate(steady, [stock]), hold=web.species.keys() - {stock})
    return system, HIGHEST_RATE if web.timing == "baranov" else 1.0


def _table(
    system: System, stock: str, z: Array, p: Array, fbar: Mapping[str, range]
) -> pd.DataFrame:
    outputs, layout = system.outputs(z, p), system.layout
    place = layout.species.index(stock)
    cohorts = zip(outputs["numbers"], outputs["weight"], strict=True)
    spawners = [layout.stocks.spawners(layout.values, *each)[place] for each in cohorts]
    recruits = outputs["recruits"][:, place]
    return pd.DataFrame(
        {
            "species": stock,
            "F": fishing_rates(system, outputs, fbar)[:, place],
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
