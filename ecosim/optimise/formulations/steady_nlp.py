"""The best steady state of a traced web, with the state and the controls as one programme."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ecosim.engine import Layout
from ecosim.engine.steady import DynamicalSystem, attractor, nearest_root
from ecosim.optimise.formulations.controlled_year import ControlledYear
from ecosim.optimise.formulations.steady_equations import (
    IMMIGRATION,
    change_function,
    linearisation,
    steady_solver,
)
from ecosim.optimise.formulations.steady_state import SteadyStates
from ecosim.optimise.problem import Problem, Weights
from ecosim.optimise.solvers.candidates import Bounds, Candidate, Status, best_of
from ecosim.optimise.solvers.fixed_point import fixed_point
from ecosim.optimise.solvers.ipopt import run_ipopt
from ecosim.optimise.solvers.local import nelder_mead

ABSENT = 1e-5
"""A species at this share of its scale lives only on the programme's immigration."""
LOG_FALLS = (2.5, 4, 50)
"""Trust regions: how far a log stock may fall in each solve. Only hitting one starts the next."""
RESTOCKINGS = (3, 10, 100, 1e4)
"""What a stock that dies out unfished is raised to, in case it only starts below a threshold."""
VANISHING = 1e-3
"""Stocks that a round of the golden rule leaves below this share are heading for 0."""
INVADES = 1e-4
"""An absent species that would grow at this rate is no part of a golden rule."""
LARGE_YEAR = 5000
"""A year of more operations gets fewer starts by default."""


def _populations(layout: Layout) -> np.ndarray:
    """Each entry's owner. A species that never moves is a population of its own in each patch."""
    owners, web = layout.state_owners.copy(), layout.web
    for entry in np.flatnonzero(layout.state_species >= 0) if web.space else ():
        residence = web.space.use(web.species[owners[entry]])  # type: ignore[union-attr]
        if not (residence.movement or residence.larvae):
            owners[entry] += "@" + layout.state_labels[entry].partition("@")[2].partition(".")[0]
    return owners


class TracedStates(SteadyStates):
    """A candidate's `state` is the scaled state z of `system`.

    That leaves out what decisions set, and what is 0 and stays so, such as a species that starts
    at 0. Starts come from the engine's `attractor`, and IPOPT then finds unstable states too.
    """

    screened = 6
    precision = 1e-6

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        layout, self._ode = problem.rates, problem.layout.is_ode
        self._supply = len(problem.supply_limits)
        watched = [*problem.supply_limits, *self.limits]
        self._lower = np.array([limit.lower for limit in watched])
        self._upper = np.array([limit.upper for limit in watched])
        self._year = year = ControlledYear(problem, watched, layout, rationed=not self._ode)
        self._inputs, self._value_scale = layout.inputs(1), 1.0
        self.default_starts = 10 if year.with_decisions.n_instructions() < LARGE_YEAR else 3

        years = 1 if self._ode else 2 + len(layout.cohorts)
        run = year.run(np.tile(self.controls.unfished, (years, 1)), self._inputs)
        sizes = np.nan_to_num(np.abs(run.states), posinf=0)
        typical = layout.start()
        typical[year.kept] = np.where(year.start != 0, year.start, sizes.max(axis=0))
        is_fish = (layout.state_species >= 0) & (layout.state_kinds == "amount")
        owners = _populations(layout)
        present = np.isin(owners, owners[is_fish & (typical > 0)])
        fish = owners[is_fish]
        self.populations = len(set(fish))
        self._active = tuple(np.flatnonzero((present | ~is_fish)[year.kept]).tolist())
        self._entries = entries = np.array(year.kept, dtype=int)[list(self._active)]
        self._change = change_function(year.function, self._active)
        owners, kinds = owners[entries], layout.state_kinds[entries]
        scale = layout.scales(typical)[entries]
        self.system = DynamicalSystem(
            self._change, np.empty(0), owners, kinds, scale, typical[entries]
        )
        self._is_species = np.isin(self.system.groups, fish)
        renewed = sizes[1:].max(axis=0)[list(self._active)] > 0
        self._leads = np.full(entries.size, -1)
        for members in self.system.members[self._is_species] > 0:
            self._leads[members] = np.argmax(members * (1 + renewed))
        self._leading = self._leads == np.arange(entries.size)

        self._set_constants()
        self.system.conserve_totals(self.system.start, self.controls.light)
        self._start = self._rebuilt_start()
        first = next(self.starts(1, self.controls.bounds))
        outputs = year.run(
            first.controls[None], self._inputs, self.state_vector(first)[year.kept]
        ).outputs
        self._value_scale = problem.value_scale(outputs)

    def _set_constants(
        self, weights: Weights = 1.0, reference: np.ndarray | float = 0, rate: float = 0
    ) -> None:
        """Give the system its constants, which `change_function` calls the setting."""
        constants = self._year.constants(self._value_scale, weights)
        parts = self._inputs[0], constants, reference * self.system.scale, [rate]
        self.system.constants = np.concatenate(parts)

    def _present(self, z: np.ndarray) -> np.ndarray:
        """Whether each group is there. Those that are no species always are."""
        return (self.system.sizes(z) > ABSENT) | ~self._is_species

    def _without_absent(self, z: np.ndarray) -> np.ndarray:
        return z * self.system.spread(self._present(z), 1.0)

    def _rebuilt_start(self) -> np.ndarray:
        """The start with its stocks rebuilt, so that depletion hides no steady state."""
        system, least = self.system, self.controls.unfished[None]
        # A little more than the start, which may itself be a threshold.
        best = attractor(
            system, system.start * system.spread(1 + 0.01 * self._is_species, 1.0), least
        ).values[0]
        if np.isnan(best).any():
            return system.start
        for size in RESTOCKINGS:
            if (present := self._present(best)).all():
                break
            start = system.seeded(self._without_absent(best), np.full(present.size, size))
            other = attractor(system, start, least).values[0]
            if self._present(other).sum() > present.sum():
                best = other
        smaller = system.spread(
            (system.sizes(best) < system.sizes(system.start)) * self._is_species, 0
        )
        return np.where((smaller > 0) | (self._leads < 0), system.start, best)

    def _outcomes(self, z: np.ndarray, controls: np.ndarray) -> np.ndarray:
        watched = self.system.output_vectors(z, controls)
        margins = np.minimum(watched[:, 1:] - self._lower, self._upper - watched[:, 1:])
        return np.hstack([watched[:, :1], margins[:, self._supply :]])

    def _candidates(self, z: np.ndarray, controls: np.ndarray) -> list[Candidate]:
        found = map(Candidate.at, controls, self._outcomes(z, controls))
        states = np.where(np.isnan(z), self._start, z)
        return [replace(point, state=state) for point, state in zip(found, states, strict=True)]

    def steady_states(self, controls: np.ndarray, weights: Weights = 1.0) -> list[Candidate]:
        self._set_constants(weights)
        return self._candidates(attractor(self.system, self._start, controls).values, controls)

    def optimise(
        self, start: Candidate, weights: Weights, bounds: Bounds, discount: float = 0.0
    ) -> Candidate:
        if np.array_equal(*bounds):
            return replace(start, status=Status.CONVERGED)
        golden_rule = partial(self._golden_rule, weights, self._rate(discount))
        found = golden_rule(partial(self._ipopt, bounds, True), start)
        multipliers, stalled = found.multipliers, not found.converged
        if self._supply and (
            multipliers is None
            or not found.feasible
            or np.abs(multipliers[: self._supply]).max() > 1e-6
        ):
            # The optimum may lie beyond a supply limit, where a minor stock is wiped out.
            harder = self.controls.scaled_effort(found.controls, 1.2).clip(*bounds)
            beyond, plain = self.steady_states(np.array([harder, start.controls]), weights)
            other = golden_rule(partial(self._ipopt, bounds, False), beyond)
            if other.converged:
                # A solver that stalls on a kink may next slide off it, to where all is gone.
                stalled &= plain.beats(other)
                found = best_of([found, other])
        unfinished = (stalled or not found.converged) and (start.feasible or found.feasible)
        if unfinished and self.simplex_budget > 0:
            other = golden_rule(partial(self._nelder_mead, bounds), best_of([start, found]), 1e-5)
            if not found.converged or (other.converged and other.beats(found)):
                found = other
        return found

    def refined(self, point: Candidate, discount: float) -> Candidate:
        maximise = partial(self._ipopt, self.controls.bounds, True)
        found = self._golden_rule(1.0, self._rate(discount), maximise, point, 1e-9, rounds=8)
        near = np.allclose(found.controls, point.controls, rtol=1e-4, atol=1e-6)
        return found if found.converged and found.feasible and near else point

    def _rate(self, discount: float) -> float:
        return float(np.log1p(discount)) if self._ode else discount

    def _golden_rule(
        self,
        weights: Weights,
        rate: float,
        maximise: Callable[[Candidate], Candidate],
        start: Candidate,
        tolerance: float = 1e-7,
        rounds: int = 60,
    ) -> Candidate:
        """Find the golden rule by fixed-point iteration, or at a rate of 0 by one maximisation.

        Each round maximises around a reference state, and the next repeats that from the result,
        until the two agree to within `tolerance`. `maximise` solves under the system's setting.
        """
        size, point = np.maximum(np.abs(start.state), 1), start

        def improve(reference: np.ndarray) -> np.ndarray:
            nonlocal point
            # With no fish in the reference, even the least catch may be infeasible.
            least = np.maximum(0.1 * point.state, 0.01 * ABSENT * start.state)
            least = np.where(self._leads >= 0, least, self.system.lower)
            self._set_constants(weights, np.maximum(size * reference, least), rate)
            vanishing = point.converged and (point.state[self._leading] < VANISHING).all()
            point = maximise(point)
            if vanishing and not (point.converged or self.survivors(point)):
                # The rounds have led to an empty sea, where the equations per head are singular.
                point = replace(point, status=Status.CONVERGED)
                return reference
            return self._without_absent(point.state) / size if point.converged else np.nan * size

        status = fixed_point(improve, start.state / size, tolerance if rate else np.inf, rounds)
        self._set_constants(weights)
        controls = self.controls.rounded_to_bounds(point.controls)[None]
        z = self._without_absent(point.state)[None]
        # At a fold there may be no exact root nearby, so a small residual is enough.
        root = nearest_root(self.system, z, controls).values
        if np.allclose(root / size, z / size, 1e-4, 1e-4):
            z = root
        elif not (np.abs(self.system.change(z, controls) / size) < 10 * tolerance).all():
            z, status = attractor(self.system, z, controls, near=True).values, Status.STALLED
        if rate and (self.system.invasion_rates(z, controls) > INVADES).any():
            z, status = attractor(self.system, z, controls).values, Status.STALLED
        (found,) = self._candidates(z, controls)
        status = status if point.converged else point.status
        return replace(found, status=status, multipliers=point.multipliers)

    @cached_property
    def _unrationed(self) -> object:
        year = ControlledYear(self.problem, self._year.limits, rationed=False)
        return change_function(year.function, self._active)

    def _ipopt(self, bounds: Bounds, supply_limits: bool, start: Candidate) -> Candidate:
        system, leads, leading, count = self.system, self._leads, self._leading, self._leads.size
        lower, upper = self._lower.copy(), self._upper.copy()
        if not supply_limits:
            lower[: self._supply], upper[: self._supply] = -np.inf, np.inf
        change = self._unrationed if supply_limits and self._supply else self._change
        laws = system.conserved
        solver = steady_solver(change, tuple(leads), tuple(system.signed), len(laws))
        parameters = np.concatenate(
            [system.constants, system.scale, laws.ravel(), laws @ system.start]
        )

        z = system.seeded(start.state, 10 * IMMIGRATION * self._is_species)
        size = np.where(leads >= 0, np.maximum(z[leads], IMMIGRATION), 1.0)
        point = np.append(np.where(leading, np.log(size), z / size), start.controls)
        # Once a stock is gone, no gradient leads back to it. So it may only fall step by step.
        for fall in LOG_FALLS:
            floor = np.where(leading, point[:count] - fall, -np.inf)
            result, status = run_ipopt(
                solver,
                x0=point,
                p=parameters,
                lbx=np.append(floor, bounds[0]),
                ubx=np.append(np.where(leading, 40, np.inf), bounds[1]),
                lbg=np.append(np.zeros(count), lower),
                ubg=np.append(np.zeros(count), upper),
            )
            point = result["x"]
            if not np.any(point[:count] < floor + 0.5):
                break
        variables, controls = np.split(point, [count])
        z = np.where(leading, 1.0, variables) * np.exp(np.where(leads >= 0, variables[leads], 0))
        multipliers = -result["lam_g"][count:] if status is Status.CONVERGED else None
        return Candidate(
            controls, -result["f"][0], 0.0, status, np.maximum(z, system.lower), multipliers
        )

    def _nelder_mead(self, bounds: Bounds, start: Candidate) -> Candidate:
        def state(controls: np.ndarray) -> np.ndarray:
            self.simplex_budget -= 1
            return attractor(self.system, start.state, controls[None], near=True).values

        def outcome(controls: np.ndarray) -> np.ndarray:
            return self._outcomes(state(controls), controls[None])[0]

        best = nelder_mead(outcome, Candidate.at(start.controls, outcome(start.controls)), bounds)
        (found,) = self._candidates(state(best.controls), best.controls[None])
        return replace(found, status=best.status)

    def survivors(self, point: Candidate) -> int:
        return int(np.sum(self._present(point.state) & self._is_species))

    def lost_from_start(self, point: Candidate) -> list[str]:
        self._set_constants()
        reached = attractor(self.system, self.system.start, point.controls[None])
        lost = ~self._present(reached.last[0]) & self._present(point.state) & reached.converged[0]
        return [name for name, gone in zip(self.system.groups, lost, strict=True) if gone]

    def state_vector(self, point: Candidate) -> np.ndarray:
        x = self.problem.layout.start()
        x[self._entries] = point.state * self.system.scale
        return x

    def growth_rates(self, point: Candidate) -> np.ndarray:
        self._set_constants()
        jacobian = self.system.linearised(point.state[None], point.controls[None])[1][0]
        roots = np.linalg.eigvals(np.nan_to_num(jacobian)).astype(complex)
        return roots if self._ode else np.log(np.where(roots == -1, 1e-300, 1 + roots))

    def costates(self, point: Candidate, discount: float) -> np.ndarray:
        """Solve the adjoint equations, in which the Lagrangian's gradient by the state is 0.

        They are singular where the catch does not depend on the stock. The conditions on the free
        controls then decide; they have a small weight, as they do not hold on a kink.
        """
        self._set_constants()
        system, count, rate = self.system, self._entries.size, self._rate(discount)
        evaluate, x = linearisation(self._change), point.state * system.scale
        jacobian = evaluate.dense(0, evaluate(x, point.controls, system.constants)[0])
        jacobian[:, :count] *= system.scale
        change, watched = jacobian[:count] / system.scale[:, None], jacobian[count:]
        change[:, :count] -= rate * np.eye(count)
        multipliers = np.zeros(self._lower.size) if point.multipliers is None else point.multipliers
        there = ~system.absent(point.state)
        free = (self.controls.lower < point.controls) & (point.controls < self.controls.upper)
        used, weights = np.append(there, free), np.repeat([1, 1e-3], [count, free.size])
        matrix, gradient = (
            change[there] * weights,
            (watched[0] + multipliers @ watched[1:]) * weights,
        )
        worth = np.full(self.problem.layout.state_size, np.nan)
        if np.isfinite(matrix[:, used]).all():
            found = np.linalg.lstsq(matrix[:, used].T, -gradient[used], rcond=None)[0]
            worth[self._entries[there]] = self._value_scale * found / system.scale[there]
        return worth if self._ode else (1 + rate) * worth
