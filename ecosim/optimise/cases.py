"""The sole owner's best constant efforts for many values of the parameters, solved together."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.rollout import Rollout
from ecosim.optimise.formulations.controlled_year import ControlledYear
from ecosim.optimise.formulations.planner import Planner
from ecosim.optimise.problem import Problem
from ecosim.optimise.sole_owner import SoleOwner
from ecosim.optimise.solvers.candidates import FEASIBLE, SAME_VALUE
from ecosim.optimise.solvers.projected_newton import projected_newton
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path

MOST_CONTROLS = 8
"""A differenced Hessian takes about controls² / 2 runs."""


def best_efforts(owner: SoleOwner, web: FoodWeb, cases: pd.DataFrame) -> pd.DataFrame:
    """The best constant efforts for each row of parameter values, and whether it `converged`.

    Every case has the same cold starts, and nothing is replayed. A case has NaN for its efforts if
    it must be solved alone: where a limit binds, or the optimum is on a kink.
    """
    problem = Problem(web, owner)
    efforts = np.full((len(cases), len(web.fleets)), np.nan)
    if _varies_numbers_only(problem, list(cases.columns)):
        efforts = problem.controls.values(_solve_together(problem, cases))
    table = pd.DataFrame(efforts, index=cases.index, columns=problem.layout.fleets)
    return table[list(web.fleets)].assign(converged=np.isfinite(efforts).all(axis=1))


def value_without(owner: SoleOwner, web: FoodWeb) -> Callable[[Collection[str]], float]:
    """A function that gives the owner's best value when some efforts must be 0, or NaN if it fails.

    The web is traced once, and each search starts from the best efforts with none left out.
    """
    planner = Planner(Problem(web, owner))
    controls, free = planner.controls, planner.best(None, None).controls
    upper = controls.upper.copy()

    def value(efforts: Collection[str]) -> float:
        out = controls.group[np.isin(controls.paths, [f"{name}.effort" for name in efforts])]
        controls.upper[:] = upper
        controls.upper[out] = controls.lower[out]
        best = planner.best(free, None)
        return best.value * planner.shooting.value_scale if best.converged else np.nan

    return value


def _varies_numbers_only(problem: Problem, paths: list[str]) -> bool:
    """Whether the limits and free fleets that were worked out for the web hold for every case."""
    controls = problem.controls
    return (
        set(paths) <= numbers_by_path(problem.web).keys()
        and not (problem.options.keep_stocks is True or problem.limits or controls.idle.any())
        and controls.paths == [f"{name}.effort" for name in problem.layout.fleets]
        and 0 < controls.size <= MOST_CONTROLS
    )


def _solve_together(problem: Problem, cases: pd.DataFrame) -> np.ndarray:
    planner, controls, layout = Planner(problem), problem.controls, problem.layout
    horizon, size = planner.nonsmooth, controls.size
    year = ControlledYear(problem, horizon.limits, free=list(cases), for_runs=True)
    constants = np.tile(
        np.append(np.zeros(size), year.constants(planner.shooting.value_scale)), (len(cases), 1)
    )
    thetas = constants[:, size : size + layout.theta.size]
    for path, column in zip(cases, cases.to_numpy(float).T, strict=True):
        thetas[:, layout.slots(path)] = column[:, None]
    states = Evaluator(year.traced.start, reproducible=True)(thetas)[0][:, year.kept]
    step = year.rollout(yearly=False).step
    gain = Rollout(step, [0] if horizon.limits else None, reproducible=True)

    random = np.random.default_rng(problem.options.seed)
    count = problem.options.starts or planner.constant_starts
    starts = np.array([controls.start(index, random) for index in range(count)])
    if (guess := problem.options._first_controls(controls)) is not None:
        starts[0] = np.atleast_2d(guess).mean(axis=0)

    def values(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        given = np.repeat(constants[rows // count, None], points.shape[1], axis=1)
        given[..., :size] = points
        arguments = states[rows // count, None], horizon.inputs[:-1], given
        return gain.run(*arguments, weights=horizon.weights[:-1]).outputs[..., 0]

    found = projected_newton(values, np.tile(starts, (len(cases), 1)), controls.bounds)
    best = found.values
    if count > 1:
        optima = values(best[:, None], np.arange(len(best))).reshape(-1, count)
        optima = np.nan_to_num(optima, nan=-np.inf)
        first = np.argmax(optima >= optima.max(axis=1, keepdims=True) - SAME_VALUE, axis=1)
        # Where the first start failed, the others may only have found a lesser optimum.
        first[~found.converged[::count]] = 0
        best = best[count * np.arange(len(cases)) + first]
    best[(best >= 0.999 * controls.ceiling).any(axis=1)] = np.nan
    if horizon.limits:
        constants[:, :size] = best
        watched = Rollout(step, reproducible=True).run(states, horizon.inputs, constants).outputs
        best[~(horizon.margins(watched[..., 1:]) > FEASIBLE).all(axis=1)] = np.nan
    return best
