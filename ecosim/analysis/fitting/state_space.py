"""The likelihood with both process and observation error, and the search for its maximum.

As each year opens, a pool's biomass or a species' recruits are lognormal around their forecast:
ln level ~ N(ln forecast, process sigma²). The log levels are the latent variables.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecosim.analysis.fitting.hindcast import REPORTED, Hindcast
from ecosim.analysis.fitting.likelihood import CATCH_SIGMA, COLLAPSED, Likelihood
from ecosim.analysis.fitting.precision import pinned
from ecosim.analysis.fitting.priors import Prior
from ecosim.analysis.fitting.process_errors import ProcessErrors
from ecosim.analysis.fitting.unknowns import Unknown, prior_residuals, values_at
from ecosim.laws.base import TINY, Array

SMALLEST_SIGMA, LARGEST_SIGMA = 1e-3, 10.0
ROUGH_SIGMA = 0.15
MAX_ITERATIONS = 200
LONGEST_STEP = 1.0
NEGLIGIBLE_DECREMENT = 1e-9
DIFFERENCE = 1e-4
"""The step of the central differences that turn the exact gradient into a Hessian."""


class StateSpace:
    """The marginal likelihood, at the coordinates of `plain` and then those of the sigmas.

    `plain` is the likelihood without process error, and `hindcast` resets the stocks in `process`.
    """

    def __init__(
        self,
        plain: Likelihood,
        hindcast: Hindcast,
        process: ProcessErrors,
        priors: Mapping[str, Prior],
    ) -> None:
        from ecosim.analysis.fitting.laplace import Laplace, Mode

        self.plain, self.hindcast, self.process = plain, hindcast, process
        self.errors = errors = plain.errors
        units = {
            f"{group}.sigma": unit
            for group, unit, known in zip(
                errors.groups, errors.group_units, errors.known, strict=True
            )
            if np.isnan(known)
        }
        units |= {f"{name}.process_sigma": 1.0 for name in process if process[name] is None}
        self.unknowns = plain.unknowns + [
            Unknown(path, *unit * np.array([ROUGH_SIGMA, SMALLEST_SIGMA, LARGEST_SIGMA])).under(
                priors.get(path)
            )
            for path, unit in units.items()
        ]
        self.limits = np.array([unknown.limits() for unknown in self.unknowns]).T
        values = errors.values.to_numpy()
        data = np.hstack([~np.isnan(values), np.nan_to_num(values, nan=1), errors.yearly_variance])
        self._data = np.vstack([data, np.repeat([0.0, 1.0, 0.0], values.shape[1])])
        step, self._reporting = self._functions()
        self._laplace = Laplace(step, len(process), self._inputs_at)
        self.nearby: Mode | None = None
        self._guess = np.empty(0)

    def sigmas(self, values: Any) -> tuple[list[Any], list[Any]]:
        """Each column's sigma, relative to its units, and each species' process sigma."""
        errors, named = self.errors, dict(zip([u.path for u in self.unknowns], values, strict=True))
        groups = [
            named[f"{group}.sigma"] / unit if np.isnan(known) else max(known, 1e-6)
            for group, unit, known in zip(
                errors.groups, errors.group_units, errors.known, strict=True
            )
        ]
        columns = dict(zip(errors.values, (groups[g] for g in errors.group_of_column), strict=True))
        process = [
            columns[sigma] if isinstance(sigma, str) else sigma or named[f"{name}.process_sigma"]
            for name, sigma in self.process.items()
        ]
        return list(columns.values()), process

    def _functions(self) -> tuple[Any, Any]:
        """The step for `Laplace`, and the reported outputs with their Jacobian by [x, z, w]."""
        import casadi as ca

        hindcast, errors, latent = self.hindcast, self.errors, len(self.process)
        year = hindcast.step(order=3)
        x, given, _ = year.sx_in()
        z, data = ca.SX.sym("z", len(self.unknowns)), ca.SX.sym("data", self._data.shape[1])
        values = [unknown.value(z[k]) for k, unknown in enumerate(self.unknowns)]
        logs = given[:latent]
        inputs = ca.vertcat(ca.exp(logs), given[latent:])
        following, y = year(x, inputs, ca.vertcat(*values[: hindcast.size]))
        scales = dict(zip(self.plain.indices, values[hindcast.size :], strict=False))
        by_column, by_species = self.sigmas(values)

        cost = ca.SX(0)
        for column, sigma in enumerate(by_column):
            is_seen, observed, variance = ca.vertsplit(data[column :: len(by_column)])
            predicted = y[column] * scales.get(column, 1)
            if errors.lognormal:
                residual = ca.log(ca.fmax(predicted / observed, COLLAPSED))
            else:
                residual = (observed - predicted) / errors.units[column]
            cost += ca.if_else(is_seen, _normal(residual, sigma**2 + variance), 0)
        for k, (row, sigma) in enumerate(zip(hindcast.rows("forecast"), by_species, strict=True)):
            cost += _normal(logs[k] - ca.log(ca.fmax(y[row], TINY)), sigma**2)
        for row in hindcast.rows("taken"):
            cost += (ca.log(ca.fmax(y[row], TINY)) / CATCH_SIGMA) ** 2 / 2

        arguments, reported = [x, ca.vertcat(given, data), z], y[hindcast.rows(*REPORTED)]
        jacobian = ca.jacobian(reported, ca.vertcat(x, z, logs))
        return (
            ca.Function("joint", arguments, [following, cost], {"cse": True}),
            ca.Function("reported", arguments, [ca.densify(reported), jacobian]),
        )

    def _inputs_at(self, z: Array, latent: Array) -> Array:
        values = values_at(self.unknowns, z)[: self.hindcast.size]
        inputs = self.hindcast.run(values, np.exp(latent))[1]
        inputs[:, : latent.shape[1]] = latent
        return np.hstack([inputs, self._data])

    def start_from(self, z: Array) -> Array:
        """The point with rough sigmas, from one of `plain`, whose run is the first guess at w."""
        hindcast = self.hindcast
        values = values_at(self.plain.unknowns, z)[: hindcast.size]
        outputs = hindcast.sensitivities(values, hindcast.run(values)[1], reported=True).outputs
        levels = outputs[:, self.plain.columns :][:, : len(self.process)]
        # A run that collapsed is no guess at a stock that was there to be observed.
        least = np.maximum(0.02 * np.nanmedian(levels[:3], axis=0), TINY)
        alive = np.where(levels > least, levels, np.nanmean(levels, axis=0))
        self.nearby, self._guess = None, np.log(np.fmax(alive, least))
        return np.append(z, np.zeros(len(self.unknowns) - len(z)))

    def mode(self, z: Array) -> Any:
        """The latent variables' `Mode`, from the last one found; None if there is none."""
        guesses = [self._guess]
        if (near := self.nearby) is not None:
            if np.array_equal(near.z, z):
                return near
            moved = near.latent + near.sensitivity[:, -len(self.process) :] @ (z - near.z)
            guesses = [moved, near.latent]
        found = self._laplace.mode(z, min(guesses, key=lambda w: self._laplace.cost(z, w)))
        self.nearby = found or near
        return found

    def objective(self, z: Array) -> tuple[float, Array]:
        """The negative log posterior and its exact gradient. It is infinite where it fails."""
        if (mode := self.mode(z)) is None or not np.isfinite(mode.gradient).all():
            return np.inf, np.zeros(len(z))
        residuals, derivatives = prior_residuals(self.unknowns, z)
        value = mode.value - self.errors.log_jacobian() + residuals @ residuals / 2
        return value, mode.gradient + residuals * derivatives

    def log_posterior(self, z: Array) -> float:
        """As for a `Likelihood`."""
        return -self.objective(z)[0]

    def maximise(self, z: Array, limits: Array) -> Array:
        """A local maximum within these limits, by projected BFGS from a rough Hessian.

        Steps are kept short, since the latent mode is found from the one before.
        """
        value, gradient = self.objective(z)
        if (mode := self.nearby) is None or not np.isfinite(value):
            return z
        hessian = mode.rough_hessian + np.diag(prior_residuals(self.unknowns, z)[1] ** 2)
        curvatures, axes = np.linalg.eigh(hessian)
        hessian = axes * np.maximum(np.abs(curvatures), 0.1) @ axes.T
        for _ in range(MAX_ITERATIONS):
            free, step = ~pinned(z, gradient, limits), np.zeros(len(z))
            step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
            if -gradient @ step < NEGLIGIBLE_DECREMENT:
                break
            for length in 0.3 ** np.arange(8) / max(1, np.abs(step).max() / LONGEST_STEP):
                self.nearby, trial = mode, np.clip(z + length * step, *limits)
                if (found := self.objective(trial))[0] < value:
                    break
            else:
                break
            moved, change = trial - z, found[1] - gradient
            expected = hessian @ moved
            # Powell's damping keeps the update positive definite.
            if moved @ change < 0.2 * moved @ expected:
                share = 0.8 * (moved @ expected) / (moved @ (expected - change))
                change = share * change + (1 - share) * expected
            hessian = hessian + np.outer(change, change) / (moved @ change)
            hessian -= np.outer(expected, expected) / (moved @ expected)
            z, (value, gradient), mode = trial, found, self.nearby
        self.nearby = mode
        return z

    def hessian(self, z: Array, free: Array) -> Array:
        """The observed information of the `free` coordinates; NaN where the model fails."""
        rows, centre = [], self.mode(z)
        for step in DIFFERENCE * np.eye(len(z))[free]:
            ends = [np.clip(z + sign * step, *self.limits) for sign in (-1, 1)]
            (less, before), (more, after) = map(self.objective, ends)
            row = (after - before)[free] / np.sum(ends[1] - ends[0])
            rows.append(row if np.isfinite(less + more) else row * np.nan)
        self.nearby = centre
        return (np.array(rows) + np.array(rows).T) / 2

    def reported(self, z: Array) -> tuple[Array, Array, Array]:
        """The `REPORTED` outputs by year, their Jacobians by z, and their covariances given z."""
        from ecosim.engine.backends.evaluator import Evaluator

        mode, evaluate = self.mode(z), Evaluator(self._reporting)
        outputs, nonzeros = evaluate(mode.states, mode.inputs, z)
        jacobian = np.nan_to_num(evaluate.dense(1, nonzeros))
        covariance = jacobian @ mode.covariance @ jacobian.swapaxes(1, 2)
        return outputs, jacobian @ mode.sensitivity, covariance


def _normal(residual: Any, variance: Any) -> Any:
    """The negative log density of a normal residual."""
    import casadi as ca

    return (residual**2 / variance + ca.log(2 * math.pi * variance)) / 2
