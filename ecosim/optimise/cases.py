"""The sole owner's best constant efforts for many values of the parameters, on one trace."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ecosim.optimise.formulations.traced_planner import TracedPlanner
from ecosim.optimise.problem import Problem
from ecosim.optimise.sole_owner import SoleOwner
from ecosim.optimise.solvers.local import glide
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path

NUDGE = 1e-3


def best_efforts(owner: SoleOwner, web: FoodWeb, cases: pd.DataFrame) -> pd.DataFrame:
    """The best constant efforts for each row of parameter values, and whether it `converged`.

    The web is traced once and nothing is replayed. Each case's first search starts from the web's
    own optimum. A case that fails has NaN for its efforts.
    """
    problem = Problem(web, replace(owner, progress=None))
    layout, paths = problem.layout, list(cases.columns)
    efforts = np.full((len(cases), len(layout.fleets)), np.nan)
    if _varies_numbers_only(problem, paths):
        planner = TracedPlanner(problem, free=paths)
        if not planner.collocated:
            efforts = _solve_each(planner, [layout.slots(path) for path in paths], cases)
    table = pd.DataFrame(efforts, index=cases.index, columns=layout.fleets)[list(web.fleets)]
    return table.assign(converged=np.isfinite(efforts).all(axis=1))


def _varies_numbers_only(problem: Problem, paths: list[str]) -> bool:
    """Whether the limits and free fleets that were worked out for the web hold for every case."""
    options = problem.options
    fixed_limits = not (options.keep_stocks is True or problem.limits)
    known = set(paths) <= numbers_by_path(problem.web).keys()
    known &= problem.controls.paths == [f"{name}.effort" for name in problem.layout.fleets]
    return known and fixed_limits and problem.controls.size > 0 and not problem.controls.idle.any()


def _solve_each(planner: TracedPlanner, slots: list[np.ndarray], cases: pd.DataFrame) -> np.ndarray:
    controls, run = planner.controls, planner.constant_run(planner.walled)
    base, slopes = planner.best().controls, run.slopes()
    nudged = [slopes(base + NUDGE * axis)[1][0] for axis in np.eye(base.size)]
    bend = (slopes(base)[1][0] - np.array(nudged)) / NUDGE
    starts = planner.options.starts or planner.constant_starts

    thetas = np.tile(planner.problem.layout.theta, (len(cases), 1))
    for slot, values in zip(slots, cases.to_numpy(float).T, strict=True):
        thetas[:, slot] = values[:, None]
    found = np.full((len(cases), base.size), np.nan)
    for row, theta in enumerate(thetas):
        planner.theta = theta
        best = glide(run.slopes(planner.theta), base, (bend + bend.T) / 2, controls.bounds)
        if best is None or starts > 1:
            best = planner.best_constant(base if best is None else best.controls, starts)
        if best.feasible and best.converged and not controls.at_ceiling(best.controls):
            found[row] = best.controls
    return controls.values(found)
