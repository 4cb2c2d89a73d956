"""A fitting problem, and the maximum of its likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ecosim.analysis.fitting import search
from ecosim.analysis.fitting.diagnosis import (
    Diagnosis,
    diagnose_least_squares,
    diagnose_state_space,
    vanished,
)
from ecosim.analysis.fitting.driving import driven_web
from ecosim.analysis.fitting.hindcast import REPORTED, Hindcast
from ecosim.analysis.fitting.likelihood import Likelihood
from ecosim.analysis.fitting.observation_errors import ObservationErrors, Sigma
from ecosim.analysis.fitting.observations import Observations
from ecosim.analysis.fitting.precision import quoted
from ecosim.analysis.fitting.priors import Prior
from ecosim.analysis.fitting.process_errors import (
    ProcessErrors,
    ProcessSigma,
    noisy_entry,
    read_process_sigma,
)
from ecosim.analysis.fitting.starts import rescaled_starts
from ecosim.analysis.fitting.state_space import StateSpace
from ecosim.analysis.fitting.unknowns import Unknown, values_at
from ecosim.engine import Layout
from ecosim.errors import ConvergenceError, InvalidValueError, unknown_name
from ecosim.laws.base import Array
from ecosim.web import FoodWeb
from ecosim.web.description import numbers_by_path

MOST_REFINED = 200
"""The steps a year beyond which an ODE is not refined unasked: a rate may be running away."""


@dataclass(frozen=True)
class Problem:
    """All that `fit` was given. `unknowns` are the web's numbers, and `restarts` are columns."""

    web: FoodWeb
    observations: Observations
    unknowns: Sequence[Unknown]
    tie: Mapping[str, str]
    restarts: Sequence[str]
    sigma: Sigma
    lognormal: bool
    process_sigma: ProcessSigma
    priors: Mapping[str, Prior]

    @property
    def paths(self) -> list[str]:
        """Those of the unknowns."""
        return [unknown.path for unknown in self.unknowns]

    @cached_property
    def errors(self) -> ObservationErrors:
        """The observations that the model has to predict, with their errors."""
        values = self.observations.values.copy()
        # A one-step fit starts from each series' first value, so it does not predict that.
        for column in self.restarts:
            values.loc[values[column].first_valid_index(), column] = np.nan
        standard_errors = self.observations.standard_errors
        return ObservationErrors(values, standard_errors, self.sigma, self.lognormal)

    @cached_property
    def driven(self) -> FoodWeb:
        """The web that the hindcast runs, at the starting values."""
        starts = [unknown.start for unknown in self.unknowns]
        return driven_web(self.with_values(self.web, starts), self.observations)

    def with_values(self, web: FoodWeb, values: Sequence[float] | Array) -> FoodWeb:
        """A web with these values of the unknowns, and the ties in place."""
        pairs = zip(self.unknowns, values, strict=False)
        web = web.with_parameters({u.path: np.clip(value, u.low, u.high) for u, value in pairs})
        numbers = numbers_by_path(web)
        return web.with_parameters({path: numbers[to][0].value for path, to in self.tie.items()})

    def starting_from(self, values: Array) -> "Problem":
        """The same problem, with other starting values."""
        pairs = zip(self.unknowns, values, strict=False)
        moved = [replace(u, start=float(np.clip(value, u.low, u.high))) for u, value in pairs]
        return replace(self, unknowns=moved)


@dataclass(frozen=True)
class Maximum:
    """Where the search ended, and the `model` whose likelihood it maximised."""

    problem: Problem
    model: Likelihood | StateSpace
    diagnosis: Diagnosis
    notes: Sequence[str] = ()

    @property
    def values(self) -> Array:
        """The estimates."""
        return values_at(self.model.unknowns, self.diagnosis.precision.z)

    @property
    def years(self) -> pd.RangeIndex:
        """The data's years, and today."""
        observed = self.problem.observations.values.index
        return pd.RangeIndex(observed[0], observed[-1] + 2, name="year")

    def rows(self, name: str) -> Array:
        """Where one of the `REPORTED` outputs is among the diagnosis' outputs."""
        hindcast = self.model.hindcast
        return np.flatnonzero(np.isin(hindcast.rows(*REPORTED), hindcast.rows(name)))

    def output(self, name: str) -> Array:
        """One of the `REPORTED` outputs, for each year and today."""
        return self.diagnosis.outputs[:, self.rows(name)]


def solve(problem: Problem, starts: int, seed: int) -> Maximum:
    """Maximise the likelihood, with finer steps if an ODE turns out to need them."""
    _check_in_play(problem)
    layout = Layout(problem.driven)
    while True:
        with np.errstate(all="ignore"):
            found = _solve_with(problem, layout, starts, seed)
        # An ODE's step was chosen for the starting values, and the estimates may be faster.
        needed = Layout(problem.with_values(problem.driven, found.values)).substeps
        if needed <= layout.substeps:
            return found
        if layout.substeps >= MOST_REFINED:
            found.diagnosis.doubts.append(
                f"the estimates need {needed} steps a year, but were found with {layout.substeps}. "
                "Fit again from them, or bound the fastest rates."
            )
            return found
        layout = layout.with_substeps(min(2 * needed, MOST_REFINED))
        problem, starts = problem.starting_from(found.values), 1


def _check_in_play(problem: Problem) -> None:
    numbers = numbers_by_path(problem.driven)
    for path in (*problem.paths, *problem.tie, *problem.tie.values()):
        if path not in numbers:
            raise InvalidValueError(
                f'"{path}" plays no part in this fit, which leaves out noise, and the limits and '
                "fleet behaviour that the driving series replace. Do not estimate it, or do not "
                "drive the model."
            )


def _solve_with(problem: Problem, layout: Layout, starts: int, seed: int) -> Maximum:
    series = problem.observations.series
    process = read_process_sigma(problem.process_sigma, problem.web, series, problem.errors)
    plain = _likelihood(problem, layout)
    model = _state_space(problem, plain, process) if process else None
    estimated = [unknown.path for unknown in (model or plain).unknowns]
    for path in problem.priors.keys() - set(estimated):
        raise unknown_name("estimated parameter", path, estimated, "priors")
    rescaled = rescaled_starts(problem.driven, problem.observations, plain.unknowns)
    z, notes = search.maximise(plain, starts, seed, rescaled)
    if model is None:
        return Maximum(problem, plain, diagnose_least_squares(plain, z), notes)
    # The fit without process error may have run off to an extreme, so it is not the only start.
    rough = (rescaled[-1:] or [np.zeros(len(z))]) if starts > 1 else []
    return _with_process_error(problem, model, z, list(map(plain.with_matched_scales, rough)))


def _likelihood(problem: Problem, layout: Layout) -> Likelihood:
    observations, errors = problem.observations, problem.errors
    series = observations.series
    indices = [k for k, one in enumerate(series.values()) if one.quantity == "index"]
    scales = [Unknown.scale(f"{list(series)[k]}.scale", problem.priors) for k in indices]
    unknowns = [*problem.unknowns, *scales]
    if len(errors.observed) <= len(unknowns):
        raise InvalidValueError(
            f"{len(errors.observed)} observations cannot give {len(unknowns)} estimates. "
            "Estimate fewer parameters."
        )
    reset = [layout.state_labels.index(series[column].name) for column in problem.restarts]
    hindcast = Hindcast(layout, observations, problem.paths, problem.tie, reset, one_step=True)
    seen = observations.values[list(problem.restarts)].to_numpy(float)
    levels = np.vstack([seen, np.full(len(reset), np.nan)]) if reset else None
    return Likelihood(hindcast, errors, unknowns, indices, levels)


def _state_space(problem: Problem, plain: Likelihood, process: ProcessErrors) -> StateSpace:
    layout = plain.hindcast.layout
    reset = [noisy_entry(layout, species) for species in process]
    hindcast = Hindcast(layout, problem.observations, problem.paths, problem.tie, reset)
    return StateSpace(plain, hindcast, process, problem.priors)


def _with_process_error(
    problem: Problem, model: StateSpace, without: Array, others: Sequence[Array]
) -> Maximum:
    """The best state-space fit from the maximum `without` process error, and from other starts."""
    best = -np.inf, without, None
    for start in (without, *others):
        z = model.maximise(model.start_from(start), model.limits)
        if (height := model.log_posterior(z)) > best[0] + 1e-4:
            best = height, z, model.mode(z)
    _, z, model.nearby = best
    if model.nearby is None:
        raise ConvergenceError(
            "no likeliest history of the stocks was found from any start, so the process error "
            "cannot be integrated out. Start nearer the answer, give priors, or check that each "
            "stock with a process error is above zero."
        )
    first = len(model.plain.unknowns)
    gone = {u.path for u, no in zip(model.unknowns[first:], vanished(model, z), strict=True) if no}
    collapsed = [name for name in model.process if f"{name}.process_sigma" in gone]
    if not collapsed:
        return Maximum(problem, model, diagnose_state_space(model, z))
    if rest := {name: sigma for name, sigma in model.process.items() if name not in collapsed}:
        found = _with_process_error(
            problem, _state_space(problem, model.plain, rest), z[:first], ()
        )
    else:
        z = max(without, search.reweight(model.plain, z[:first]), key=model.plain.log_posterior)
        found = Maximum(problem, model.plain, diagnose_least_squares(model.plain, z))
    doubt = (
        f"the process error of {quoted(collapsed)} collapsed to zero, so this is the fit without "
        "it, and its intervals may be too narrow. Data rarely tell the two errors apart: give "
        'process_sigma a number or a prior, or tie it with process_sigma="tied".'
    )
    diagnosis = replace(
        found.diagnosis,
        parameters=found.diagnosis.parameters + len(collapsed),
        doubts=[doubt, *found.diagnosis.doubts],
        process_sigma=dict.fromkeys(model.process, 0.0) | found.diagnosis.process_sigma,
    )
    return replace(found, diagnosis=diagnosis)
