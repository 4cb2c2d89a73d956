"""The sole owner's best constant efforts for many values of the parameters, on one trace."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.optimise.managed import managed
from ecosim.optimise.problem import Problem
from ecosim.optimise.sole_owner import SoleOwner
from ecosim.optimise.traced_planner import TracedPlanner
from ecosim.web import FoodWeb

NUDGE = 1e-3


def best_efforts(owner: SoleOwner, web: FoodWeb, cases: pd.DataFrame) -> pd.DataFrame:
    """See `SoleOwner.best_efforts`."""
    problem = Problem(managed(web), replace(owner, progress=None))
    layout, paths = problem.layout, list(cases.columns)
    efforts = np.full((len(cases), len(layout.fleets)), np.nan)
    if _varies_numbers_only(problem, paths):
        planner = TracedPlanner(problem, free=paths)
        if not planner.collocated:
            _solve_each(planner, [layout.slots(path) for path in paths], cases, efforts)
    table = pd.DataFrame(efforts, index=cases.index, columns=layout.fleets)[list(web.fleets)]
    return table.assign(converged=np.isfinite(efforts).all(axis=1))


def _varies_numbers_only(problem: Problem, paths: list[str]) -> bool:
    """Whether the limits and free fleets that were worked out for the web hold for every case."""
    options = problem.options
    fixed_limits = not (options.keep_stocks is True or problem.limits)
    known = set(paths) <= problem.web.numbers_by_path().keys()
    return known and fixed_limits and problem.controls.size > 0 and not problem.controls.idle.any()


def _solve_each(
    planner: TracedPlanner, slots: list[np.ndarray], cases: pd.DataFrame, efforts: np.ndarray
) -> None:
    controls, base = planner.controls, planner.best().controls
    slopes = planner.constant_run(planner.walled).landscape().slopes
    here = slopes(base)[1][0]
    bend = np.array([here - slopes(base + NUDGE * axis)[1][0] for axis in np.eye(base.size)])
    planner.stride = np.nan_to_num(bend.diagonal() / NUDGE, nan=1).clip(1e-2, 1e2) ** -0.5
    for row, values in enumerate(cases.to_numpy(float)):
        planner.theta = planner.problem.layout.theta.copy()
        for slot, value in zip(slots, values, strict=True):
            planner.theta[slot] = value
        best = planner.best_constant(base, planner.options.starts or planner.constant_starts)
        if best.feasible and best.converged and not controls.at_ceiling(best.controls):
            efforts[row] = controls.effort(best.controls)
