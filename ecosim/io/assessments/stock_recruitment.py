"""Fitting a stock-recruitment curve with lognormal errors."""

from collections.abc import Callable

import numpy as np

from ecosim.errors import InvalidValueError
from ecosim.io.account import note, warn
from ecosim.laws import BevertonHolt, ConstantRecruitment, HockeyStick, Recruitment, Ricker
from ecosim.laws.base import Array

FEWEST_PAIRS = 5

# Each curve, from a factor on its recruits and the spawning biomass at which it bends.
_CURVES: dict[type, Callable[[float, float], Recruitment]] = {
    BevertonHolt: BevertonHolt,
    Ricker: lambda factor, bend: Ricker(factor, 1 / bend),
    HockeyStick: HockeyStick,
    ConstantRecruitment: lambda factor, _: ConstantRecruitment(factor),
}


def fit_recruitment(
    kind: type | None, spawners: Array, recruits: Array, source: str
) -> Recruitment:
    """The curve of this class with the least squares in log recruits, which gives their median.

    The factor has a closed form, so only the bend is searched for: on a grid, and then exactly.
    With no class it is Beverton-Holt, or a hockey stick if that would bend beyond the data.
    """
    from scipy.optimize import minimize_scalar

    may_choose, kind = kind is None, BevertonHolt if kind is None else kind
    if not isinstance(kind, type) or kind not in _CURVES:
        names = ", ".join(f"es.{curve.__name__}" for curve in _CURVES)
        raise InvalidValueError(f"recruitment is a law, or a class to fit: {names}; got {kind!r}.")
    if kind is ConstantRecruitment:
        spawners = np.ones_like(recruits)  # so the first years, whose spawners are unknown, count
    known = (spawners > 0) & (recruits > 0)
    spawners, recruits, curve = spawners[known], recruits[known], _CURVES[kind]
    if len(recruits) < (1 if kind is ConstantRecruitment else FEWEST_PAIRS):
        raise InvalidValueError(
            f"{source} has {len(recruits)} years of spawners and their recruits, too few to fit "
            f"a curve. Give {FEWEST_PAIRS}, or a law, as in recruitment=es.BevertonHolt(1e6, 5e4)."
        )

    def residuals(log_bend: float) -> Array:
        return np.log(recruits / curve(1.0, np.exp(log_bend)).recruits(spawners))

    # A hockey stick can only break within the data, and Ricker's curve must not underflow.
    low = spawners.max() / 100 if kind is Ricker else spawners.min() / 100
    ends = (spawners.min(), spawners.max()) if kind is HockeyStick else (low, 100 * spawners.max())
    grid = np.linspace(np.log(ends[0]), np.log(ends[1]), 400)
    best = int(np.argmin([residuals(point).var() for point in grid]))
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(
        lambda point: residuals(point).var(), bounds=bracket, options={"xatol": 1e-10}
    ).x
    is_beyond = np.exp(found) > 0.99 * spawners.max()
    if may_choose and is_beyond:
        text = "Beverton-Holt would not level off within the data, so a hockey stick is fitted."
        warn(source, "assumed", f"{text} Choose another with recruitment=.")
        return fit_recruitment(HockeyStick, spawners, recruits, source)
    law = curve(float(np.exp(residuals(found).mean())), float(np.exp(found)))
    sigma = residuals(found).std()
    note(source, "assumed", f"{kind.__name__} fitted to {len(recruits)} years; sigma {sigma:.2f}.")
    if kind is not ConstantRecruitment and (best == 0 or is_beyond):
        shape = "do not fall as spawners fall" if best == 0 else "do not level off"
        text = f"recruits {shape} in the data, so MSY and collapse rest on the curve's form."
        warn(source, "check", f"{text} Try another recruitment=.")
    return law
