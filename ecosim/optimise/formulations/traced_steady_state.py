"""Steady states on exact derivatives."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ecosim.engine import Layout
from ecosim.engine.time import started_at
from ecosim.optimise.formulations.controlled_year import Buffered, ControlledYear, run_solver
from ecosim.optimise.formulations.steady_equations import TRICKLE, SteadyYear, steady_year
from ecosim.optimise.formulations.steady_state import SteadyStates, Weights
from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.local import Bounds, crawl, judge
from ecosim.optimise.solvers.multistart import Candidate, best_of, fixed_point
from ecosim.web import FoodWeb

ABSENT = np.log(1e-5)
"""A species this far below its start lives only on the trickle of immigrants."""
AT_REST = 1e-12
CRAWLED = 1e-5
"""How closely a search without slopes can place a steady state. Beyond it, it chases noise."""
FALLS = (2.5, 4, 50)
"""How far a log stock may fall in each try. A further try is made only if it falls so far."""
LIFTS = np.log([3, 10, 100, 1e4])
"""How far a stock that dies out unfished is raised, in case it only starts below a threshold."""


class TracedStates(SteadyStates):
    """Finds steady states by Newton's method, and the best of them by an interior-point method.

    A candidate's `state` holds the variables of `SteadyYear`.
    """

    default_starts = 10
    screened = 6
    precision = 1e-6

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._ode = problem.layout.is_ode
        self._walls = len(problem.walls)
        watched = [*problem.walls, *self.limits]
        self._lower = np.array([limit.lower for limit in watched])
        self._upper = np.array([limit.upper for limit in watched])
        self._year = ControlledYear(problem, watched, rationed=not self._ode, layout=problem.rates)
        self._inputs = problem.rates.inputs(1)[0]
        self._scale, self._leads = self._sizes()
        self._leading = self._leads == np.arange(self._leads.size)
        self._true = steady_year(self._year.function, tuple(self._leads))
        self._equations, self._report = Buffered(self._true.equations), Buffered(self._true.report)
        self._start = np.where(self._leading | (self._scale == 0), 0.0, 1.0)
        self._turnover = 1.0
        self._origin = self._plenty()
        first = next(self.starts(1, self.controls.bounds))
        self._turnover = problem.turnover(self._year.outputs(self._state(first), first.controls))

    def _sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """A typical size for each entry of the state, and its species' lead."""
        layout, kept = self.problem.rates, self._year.kept
        years = 1 if self._ode else 2 + len(layout.cohorts)
        unfished = np.tile(self.controls.unfished, (years, 1))
        states = self._year.course(unfished, np.tile(self._inputs, (years, 1)))[0]
        states = np.nan_to_num(states, posinf=0)
        scale = np.where(states[0] > 0, states[0], states.max(axis=0))
        renewed = states[-1] > 0 if years == 1 else states[1:].max(axis=0) > 0
        species = layout.state_species.copy()
        species[layout.states["changing_weight"]] = -1
        species = species[kept]
        leads = np.full(kept.size, -1)
        for index in np.unique(species[species >= 0]):
            mine = species == index
            living = np.flatnonzero(mine & renewed)
            if living.size:
                leads[mine] = living[0]
        return scale, leads

    def _plenty(self) -> np.ndarray:
        """The start with its stocks rebuilt, so that depletion hides no steady state."""
        least, setting = self.controls.unfished, self._setting(1.0)
        # A little more than the start, which may itself be a threshold.
        best = self._rest(self._start + 0.01 * self._leading, least, setting, 0.5)
        if best is None:
            return self._start
        for lift in LIFTS:
            if not (absent := self._absent(best)).any():
                break
            other = self._rest(np.where(absent, lift, best), least, setting, 0.5)
            if other is not None and self._absent(other).sum() < absent.sum():
                best = other
        return np.where(self._leading, best.clip(0), self._start)

    def _absent(self, variables: np.ndarray) -> np.ndarray:
        return self._leading & (variables <= ABSENT)

    def _setting(
        self, weights: Weights, anchor: np.ndarray | None = None, rate: float = 0
    ) -> np.ndarray:
        constants = self._year.constants(weights / self._turnover)
        anchor = self._scale if anchor is None else anchor
        return np.concatenate([self._inputs, constants, self._scale, anchor, [rate]])

    def _rest(
        self, variables: np.ndarray, controls: np.ndarray, setting: np.ndarray, pace: float
    ) -> np.ndarray | None:
        found = self._follow(variables, controls, setting, pace, wary=False)
        if found is None:
            found = self._follow(variables, controls, setting, pace, wary=True)
        return found

    def _follow(
        self,
        variables: np.ndarray,
        controls: np.ndarray,
        setting: np.ndarray,
        pace: float,
        *,
        wary: bool,
    ) -> np.ndarray | None:
        """Follow the dynamics in ever longer implicit steps, until they are Newton's.

        Those turn back a stock whose fall feeds on itself, unless `wary` leaves that feedback out.
        """
        shape = (variables.size, variables.size)
        for _ in range(200):
            residual, jacobian, inertia = self._equations(variables, controls, setting)
            if not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
                break
            if np.abs(residual).max(initial=0) < AT_REST * np.abs(jacobian).max(initial=1):
                return variables
            matrix = (inertia / pace - jacobian).reshape(shape)
            if wary:
                matrix += np.diag(jacobian.reshape(shape).diagonal().clip(0) * self._leading)
            try:
                step = np.linalg.solve(matrix, residual)
            except np.linalg.LinAlgError:
                break
            step = np.where(self._leading, step.clip(-1.5, 1.5), np.maximum(step, -variables))
            variables, pace = variables + step, min(1.3 * pace, 1e12)
        return None

    def _judge(
        self, variables: np.ndarray | None, controls: np.ndarray, setting: np.ndarray
    ) -> Candidate:
        found = judge(controls, self._outcome(variables, controls, setting))
        return replace(found, state=self._origin if variables is None else variables)

    def _outcome(
        self, variables: np.ndarray | None, controls: np.ndarray, setting: np.ndarray
    ) -> np.ndarray:
        if variables is None:
            return np.array([np.nan])
        watched = self._report(variables, controls, setting)[1]
        margins = np.minimum(watched[1:] - self._lower, self._upper - watched[1:])
        return np.concatenate([watched[:1], margins[self._walls :]])

    def settle(self, controls: np.ndarray, weights: Weights = 1.0) -> Candidate:
        setting = self._setting(weights)
        return self._judge(self._rest(self._origin, controls, setting, 0.5), controls, setting)

    @cached_property
    def _smooth(self) -> SteadyYear:
        if not self._walls:
            return self._true
        year = ControlledYear(self.problem, self._year.limits, rationed=False)
        return steady_year(year.function, tuple(self._leads))

    def climb(
        self, start: Candidate, weights: Weights, bounds: Bounds, discount: float = 0.0
    ) -> Candidate:
        if np.array_equal(*bounds):
            return replace(start, converged=True, multipliers=np.zeros(self._lower.size))
        rate = np.log1p(discount) if self._ode else discount
        found = self._golden(start, weights, rate, partial(self._solve, bounds, True))
        pulls, stalled = found.multipliers, not found.converged
        if self._walls and (
            pulls is None or not found.feasible or np.abs(pulls[: self._walls]).max() > 1e-6
        ):
            # The optimum may lie past the wall, where a minor stock is wiped out.
            past = self.settle((1.2 * found.controls).clip(*bounds), weights)
            other = self._golden(past, weights, rate, partial(self._solve, bounds, False))
            if other.converged:
                # A solver that stalls on a kink may next slide off it, to where all is gone.
                stalled &= self.settle(start.controls, weights).beats(other)
                found = best_of([found, other])
        unfinished = (stalled or not found.converged) and (start.feasible or found.feasible)
        if unfinished and self.patience > 0:
            crawling = partial(self._crawl, bounds)
            top = self._golden(best_of([start, found]), weights, rate, crawling, CRAWLED)
            if not found.converged or (top.converged and top.beats(found)):
                found = top
        return found

    def _golden(
        self, start: Candidate, weights: Weights, rate: float, improve: Callable, gap: float = 1e-7
    ) -> Candidate:
        """Improve a point until it is its own anchor, then judge it at rest."""
        size = np.maximum(self._state(start), np.where(self._scale > 0, self._scale, 1))
        point = start

        def move(anchor: np.ndarray) -> np.ndarray:
            nonlocal point
            point = improve(point, self._setting(weights, size * anchor.clip(0), rate))
            return self._state(point) / size if point.converged else np.nan * size

        anchor = self._state(start) / size
        settled = fixed_point(move, anchor, gap) if rate else np.isfinite(move(anchor)).all()
        controls, setting = self.controls.rounded_to_bounds(point.controls), self._setting(weights)
        found = self._judge(self._rest(point.state, controls, setting, 1e6), controls, setting)
        same = np.allclose(self._state(found) / size, self._state(point) / size, 1e-4, 1e-4)
        return replace(found, converged=bool(settled and same), multipliers=point.multipliers)

    def _solve(
        self, bounds: Bounds, walled: bool, start: Candidate, setting: np.ndarray
    ) -> Candidate:
        solver, count = (self._smooth if walled else self._true).solver, self._origin.size
        lower, upper = self._lower.copy(), self._upper.copy()
        if not walled:
            lower[: self._walls], upper[: self._walls] = -np.inf, np.inf
        point = np.append(start.state, start.controls)
        # Once a stock is gone, nothing says to bring it back. So it may only fall step by step.
        for fall in FALLS:
            floor = np.where(self._leading, point[:count] - fall, -np.inf)
            result, converged = run_solver(
                solver,
                x0=point,
                p=setting,
                lbx=np.append(floor, bounds[0]),
                ubx=np.append(np.where(self._leading, 40, np.inf), bounds[1]),
                lbg=np.append(np.zeros(count), lower),
                ubg=np.append(np.zeros(count), upper),
            )
            point = result["x"].full().ravel()
            if not np.any(point[:count] < floor + 0.5):
                break
        variables, controls = np.split(point, [count])
        pulls = -result["lam_g"].full().ravel()[count:] if converged else None
        return Candidate(controls, -float(result["f"]), 0.0, converged, variables, pulls)

    def _crawl(self, bounds: Bounds, start: Candidate, setting: np.ndarray) -> Candidate:
        def rest(controls: np.ndarray) -> np.ndarray | None:
            self.patience -= 1
            return self._rest(start.state, controls, setting, 10.0)

        here = self._judge(rest(start.controls), start.controls, setting)
        top = crawl(lambda controls: self._outcome(rest(controls), controls, setting), here, bounds)
        return replace(
            self._judge(rest(top.controls), top.controls, setting), converged=top.converged
        )

    def _state(self, point: Candidate) -> np.ndarray:
        return self._report(point.state, point.controls, self._setting(1.0))[0]

    def _slopes(self, point: Candidate) -> tuple[np.ndarray, np.ndarray]:
        """How next year's state, and what is watched, change with this year's state."""
        slopes = self._report(point.state, point.controls, self._setting(1.0))[2]
        after, watched = np.split(slopes.reshape(-1, point.state.size), [point.state.size])
        return after, watched

    def survivors(self, point: Candidate) -> int:
        return int(np.sum(point.state[self._leading] > ABSENT))

    def out_of_reach(self, point: Candidate) -> list[str]:
        reached = self._rest(self._start, point.controls, self._setting(1.0), 0.5)
        if reached is None:
            return []
        lost, layout = self._absent(reached) & ~self._absent(point.state), self.problem.rates
        return [layout.species[index] for index in layout.state_species[self._year.kept][lost]]

    def web_at(self, point: Candidate) -> FoodWeb:
        absent = (self._leads >= 0) & (point.state[self._leads] <= ABSENT)
        state = np.where(absent, 0.0, self._state(point).clip(0))
        x = self._year.whole(state, point.controls)[0]
        web = started_at(self.problem.layout, x, with_history=False)
        return web if np.allclose(Layout(web).start(), x) else started_at(self.problem.layout, x)

    def escape_rates(self, point: Candidate) -> np.ndarray:
        living = self._scale > 0
        roots = np.linalg.eigvals(self._slopes(point)[0][np.ix_(living, living)]).astype(complex)
        return roots - 1 if self._ode else np.log(np.where(roots == 0, TRICKLE, roots))

    def costates(self, point: Candidate, discount: float) -> np.ndarray:
        after, watched = self._slopes(point)
        pulls = np.zeros(self._lower.size) if point.multipliers is None else point.multipliers
        size = np.where(self._scale > 0, self._scale, 1)
        direct = self._turnover * size * (watched[0] + pulls @ watched[1:])
        growth = 1 + (np.log1p(discount) if self._ode else discount)
        balance = growth * np.eye(size.size) - (after * size / size[:, None]).T
        worth = np.linalg.lstsq(balance, direct, rcond=None)[0] / size
        worth = np.where(self._scale > 0, worth, np.nan)
        return worth if self._ode else growth * worth
