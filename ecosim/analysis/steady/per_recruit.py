"""Yield and spawners per recruit: the engine's own year, under constant recruitment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.analysis.steady.landmarks import Measure, last_holding, peak, total
from ecosim.analysis.steady.stocks import by_fishing_rate, rate_at
from ecosim.analysis.steady.system import System
from ecosim.analysis.steady.tables import fishing_rates
from ecosim.engine.steady import attractor, linear_solve
from ecosim.laws import ConstantRecruitment
from ecosim.laws.base import Array
from ecosim.web import FoodWeb

POINTS = 101
HIGHEST_RATE = 3.0
"""The top of the curve where F is an instantaneous rate. Where it is a share, the top is 1."""


def per_recruit(
    web: FoodWeb, stock: str, now: float, fbar: Mapping[str, range]
) -> tuple[pd.DataFrame, dict[str, float]]:
    """A stock's per-recruit curve, and its landmarks, with all else held at its start.

    Yield is what is landed. Recruits stay at today's level, so that predators take today's share.
    """
    system, top = _under_constant_recruitment(web, stock)
    p = np.append(np.linspace(0, top, POINTS), now)[:, None]
    z = attractor(system, system.start, p).values
    table = _table(system, stock, z, p, fbar)
    z, p = z[:-1], p[:-1]

    first_slope = _slope(system, stock, z[:1], p[:1])
    tenth = last_holding(system, z, p, lambda z, p: _slope(system, stock, z, p) > 0.1 * first_slope)
    highest = peak(system, z, p, _yield_per_recruit(system, stock))
    landmarks = {}
    for name, mark in (("F_01", tenth), ("F_max", highest)):
        # Yield that stops rising because no fish are left has no peak.
        is_emptied = top == 1 and rate_at(system, stock, mark) >= 1 - 1e-5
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
    z = attractor(system, system.start, p).values
    curve = _table(system, stock, z, p, fbar)

    def ratio(z: Array, p: Array) -> Array:
        spawners = _table(system, stock, z, p, fbar)["spawners_per_recruit"].to_numpy()
        return spawners / curve["spawners_per_recruit"].iloc[0]

    found = {}
    for target in targets:
        mark = last_holding(system, z, p, lambda z, p, least=target: ratio(z, p) > least)  # type: ignore[misc]
        found[f"F_spr{100 * target:g}"] = rate_at(system, stock, mark, fbar)
    known = {name: rate for name, rate in rates.items() if rate <= curve["F"].max()}
    at = np.interp(list(known.values()), curve["F"], p[:, 0])[:, None]
    shares = (
        dict(zip(known, ratio(attractor(system, system.start, at).values, at), strict=True))
        if known
        else {}
    )
    return found | {f"SPR{name[1:]}": shares.get(name, np.nan) for name in rates}


def _under_constant_recruitment(web: FoodWeb, stock: str) -> tuple[System, float]:
    """A system whose axis is the F on the stock's most fished age, and the top of that axis."""
    species = web.species[stock]
    recruits = next((cohort.numbers for cohort in species.cohorts if cohort.numbers), 1.0)
    renewal = [
        p for d in web.drivers.values() for p in d.on if p.startswith(f"{stock}.recruitment")
    ]
    constant = replace(species, recruitment=ConstantRecruitment(recruits))
    steady = web._undriven(renewal).with_members(constant)
    others = (web.species.keys() | web.variables.keys()) - {stock}
    system = System(*by_fishing_rate(steady, [stock]), hold=others)
    return system, HIGHEST_RATE if system.layout.timing.instantaneous else 1.0


def _yield_per_recruit(system: System, stock: str) -> Measure:
    landed, recruits = (total(system, name, [stock]) for name in ("stock_landings", "recruits"))
    return lambda outputs: landed(outputs) / recruits(outputs)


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
            "F": fishing_rates(layout, outputs, fbar)[:, place],
            "yield_per_recruit": _yield_per_recruit(system, stock)(outputs),
            "spawners_per_recruit": spawners / recruits,
        }
    )


def _slope(system: System, stock: str, z: Array, p: Array, nudge: float = 1e-6) -> Array:
    """The derivative of yield per recruit along the axis, by the implicit function theorem."""
    _, by_state, by_axis = system.linearised(z, p)
    drift = linear_solve(by_state, -by_axis[:, :, 0])
    landed = _yield_per_recruit(system, stock)
    more, less = (landed(system.outputs(z + step * drift, p + step)) for step in (nudge, -nudge))
    return (more - less) / (2 * nudge)
