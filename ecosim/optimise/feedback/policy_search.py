"""Tuning a flexible rule by stochastic gradient ascent through the compiled ensemble.

1. Differential evolution finds the best rule of two numbers a fleet, a slope and a threshold.
   If that one is steep, steps 2 and 3 are also taken from the best gentle one.
2. Adam improves every curve of the rule, on new runs at each step, with the adjoint's gradient.
   That gradient cannot see a threshold, so each `Collapse` and each limit on risk is blurred into a
   probability of surviving the year, by which later years are weighted.
3. A user's own code may hold a jump that nothing blurs. If the true value falls under Adam,
   it starts again with gradients from random perturbations of the rule (evolution strategies).
4. A limit on risk has a Lagrange multiplier, and is then met exactly by shifting the harvest.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.optimize import differential_evolution

from ecosim.engine.backends.evaluator import Evaluator
from ecosim.engine.backends.symbols import Symbolic, column
from ecosim.engine.components.collapses import above
from ecosim.engine.components.management_errors import observed
from ecosim.engine.rollout import Rollout
from ecosim.errors import InfeasibleError
from ecosim.laws.base import TINY, Array
from ecosim.optimise.feedback.basis import knots_for, whitened_basis
from ecosim.optimise.feedback.fishery import Fishery
from ecosim.progress import working
from ecosim.web.feedback_rule import YEAR, look_up, observe

BATCH = 256
BATCH_OPERATIONS = 5e7
"""A step of the search takes `BATCH` runs, or as many as come to this much arithmetic."""
STEP = 0.03
"""Adam's first step, as a share of the usual harvest."""
BLURS = 0.06, 0.02
"""The width of thresholds as the search starts and as it ends."""
PERTURBATION = 0.05
SCATTERED = 0.25
"""The share of runs that start from other stocks, so that the rule is sensible there too."""
STEEPEST, GENTLE, FLATTEST = 5.0, 0.4, 0.003
"""Slopes of simple rules, as shares of that of the most effort."""
CHECKPOINTS = 6
"""The iterates are averaged over this many stretches, and those rules are compared."""
MOST_OBSERVED = 12


class Tuned(NamedTuple):
    """The curves of an additive rule."""

    knots: dict[str, Array]
    harvest: Array
    converged: bool
    gradient_free: bool


class Runs(NamedTuple):
    """The starts and inputs of some runs."""

    start: Array
    inputs: Array


def default_observations(fishery: Fishery) -> list[str]:
    """The stocks and variables that matter, and the year if the web changes with it."""
    layout = fishery.layout
    owners = set(layout.state_owners[fishery.state_variables])
    fished = {stock for stock, _, _ in fishery.web.links("fishing")}
    species = [name for name in layout.species if name in owners | fished]
    if len(species) > MOST_OBSERVED:
        species = sorted(fished)
    paths = [f"{name}.biomass" for name in species]
    paths += [f"{name}.value" for name in layout.variables if name in owners]
    return paths + [YEAR] * bool(fishery.changing_years)


class PolicySearch:
    """A rule is an array of fleets by knots. `max_risk` is that of a stock's breaching `limits`."""

    def __init__(
        self,
        fishery: Fishery,
        discount: float,
        observes: Sequence[str],
        limits: Mapping[str, float],
        max_risk: float,
    ) -> None:
        self.fishery, self.generator = fishery, fishery.generator
        self.limits, self.max_risk = limits, max_risk
        self.gear = fishery.catches.gear(observes)
        x, inputs = fishery.symbols()
        state = fishery.opened(x, inputs)
        seen = [observe(observed(state), path) for path in observes]
        self._observe = Evaluator(
            ca.Function("observe", [x, inputs], [ca.densify(ca.vertcat(*map(column, seen)))])
        )
        (explored,) = self._observe(fishery.explored, fishery.later_inputs(started=False))
        first = fishery.web.first_year or 0
        span = np.array(fishery.changing_years or (first, first + fishery.years - 1))
        self.knots = {
            path: knots_for(path, span if path == YEAR else values)
            for path, values in zip(observes, explored.T, strict=True)
        }
        (typical,) = self._observe(fishery.typical, fishery.later_inputs(started=False))
        most_rate = self.gear.max_effort ** (1 / self.gear.power)
        self._constant = np.concatenate(
            [np.full(len(points), float(not i)) for i, points in enumerate(self.knots.values())]
        )
        self._max_harvest = most_rate * self.gear.catch_per_effort(list(typical))
        """The harvest of each fleet's most effort, from typical stocks."""
        self._max_effort_rule = most_rate[:, None] * np.hstack(
            list(map(np.outer, self.gear.catchability.T, self.knots.values()))
        )
        """The rule of most effort."""

        # One more year is run, only for the stocks that it opens with.
        self._weights = np.ones((fishery.years + 1, 2))
        self._weights[:, 0] = [*(1 + discount) ** -np.arange(float(fishery.years)), 0]
        self._rollout = Rollout(self._step(x, inputs, seen))
        affordable = BATCH_OPERATIONS / (fishery.operations * fishery.years)
        self.batch = 8 * int(np.clip(affordable, 8, BATCH if fishery.layout.random else 32) // 8)

    def _step(self, x: ca.SX, inputs: ca.SX, seen: list[Symbolic]) -> ca.Function:
        """A year under the rule. The state ends with the probability of no breach so far."""
        fishery = self.fishery
        tables = ca.SX.sym("tables", *self._max_effort_rule.T.shape)
        blur, safe = ca.SX.sym("blur"), ca.SX.sym("safe")
        rows = [Symbolic(table) for table in ca.horzsplit(tables)]
        effort = self.gear.effort(look_up(rows, self.knots, seen, additive=True), seen)
        year = fishery.year(x, inputs, fishery.theta(blur), effort, self.gear, seen)
        state, still_safe = fishery.opened(x, inputs), safe
        for name, limit in self.limits.items():
            still_safe = still_safe * column(above(state.biomass_of(name), limit, Symbolic(blur)))
        still_safe = ca.if_else(inputs[0] > (fishery.web.first_year or 0), still_safe, safe)
        return ca.Function(
            "under_rule",
            [ca.vertcat(x, safe), inputs, ca.vertcat(ca.vec(tables), blur)],
            [ca.vertcat(year.after, still_safe), ca.vertcat(year.rewards, safe - still_safe)],
            {"cse": not fishery.layout.timing.continuous},
        )

    def _runs(self, count: int, scattered: float = 0.0) -> Runs:
        fishery, layout = self.fishery, self.fishery.layout
        start = np.tile(np.append(fishery.start, 1.0), (count, 1))
        moved = int(scattered * count)
        factors = self.generator.lognormal(-0.2, 0.5, (moved, len(layout.species)))
        stocks = np.flatnonzero((layout.state_species >= 0) & (layout.state_kinds == "amount"))
        start[:moved, stocks] *= factors[:, layout.state_species[stocks]]
        return Runs(start, fishery.inputs(count, fishery.years + 1))

    def _outcomes(self, rules: Array, runs: Runs) -> tuple[Array, Array]:
        """Each run's present value, and whether it breached a limit, with sharp thresholds."""
        flat = rules.reshape(*rules.shape[:-2], -1)
        constants = np.concatenate([flat, np.zeros((*flat.shape[:-1], 1))], axis=-1)
        totals = self._rollout.run(*runs, constants, weights=self._weights).outputs
        failed = ~np.isfinite(totals).all(axis=-1)
        worst = totals[~failed, 0].min(initial=0)
        return np.where(failed, worst, totals[..., 0]), np.where(failed, 1.0, totals[..., 1])

    def solve(self, iterations: int) -> Tuned:
        """Search for the best rule."""
        self._trial = self._runs(4 * self.batch if self.fishery.layout.random else 1)
        simple, slope = self._best_simple_rule(STEEPEST)
        self._scale = max(float(np.abs(self._outcomes(simple, self._trial)[0]).mean()), TINY)
        found = [self._tune(simple, iterations)]
        # A steep rule fishes in pulses, where gradients are poor. A gentle one may end up better.
        if slope > 2 * GENTLE:
            found.append(self._tune(self._best_simple_rule(GENTLE)[0], iterations))
        best = max(found, key=lambda tuned: self._merit(tuned.harvest).mean())
        return best._replace(harvest=self._within_risk(best.harvest))

    def _tune(self, simple: Array, iterations: int) -> Tuned:
        self._prepare_basis(simple)
        history = [simple, *self._ascend(simple, self._adjoint_gradient, iterations)]
        best = self._best_of(history)
        gradient_free = best is not history[-1]
        if gradient_free:
            history = [best, *self._ascend(best, self._perturbation_gradient, iterations)]
            best = self._best_of(history)
        converged = (
            self._advantage(best, history[-2]) < 0.01 * self._scale or best is not history[-1]
        )
        return Tuned(self.knots, best, converged, gradient_free)

    def _merit(self, rule: Array) -> Array:
        """Each trial run's value, less the price of any risk beyond the limit."""
        values, breached = self._outcomes(rule, self._trial)
        return values - self._scale * self._multiplier * (breached - self.max_risk)

    def _advantage(self, rule: Array, other: Array) -> float:
        """By how much a rule beats another on the trial runs, beyond two standard errors."""
        difference = self._merit(rule) - self._merit(other)
        return float(difference.mean() - 2 * difference.std() / np.sqrt(len(difference)))

    def _best_of(self, rules: list[Array]) -> Array:
        """The last, unless another is clearly better."""
        best = max(rules, key=lambda rule: self._merit(rule).mean())
        return best if self._advantage(best, rules[-1]) > 1e-3 * self._scale else rules[-1]

    def _best_simple_rule(self, steepest: float) -> tuple[Array, float]:
        """harvest = slope × (stocks - threshold), which spans constant effort and escapement.

        Gives the best such rule, and its greatest slope as a share of that of the most effort.
        """
        fleets = len(self._max_harvest)
        runs = self._runs(max(self.batch // 8, 2) if self.fishery.layout.random else 1)

        def rules(numbers: Array) -> Array:
            slope, threshold = numbers.reshape(2, fleets, -1).transpose(0, 2, 1)[..., None]
            kept = threshold * self._max_harvest[:, None] * self._constant
            return steepest * (FLATTEST / steepest) ** slope * (self._max_effort_rule - kept)

        def loss(numbers: Array) -> Array:
            values, breached = self._outcomes(rules(numbers)[:, None], runs)
            excess = np.maximum(breached.mean(axis=1) - self.max_risk, 0)
            return -values.mean(axis=1) + 5 * excess * np.abs(values.mean(axis=1))

        first = self.generator.random((48, 2 * fleets))
        first[:16, fleets:] = 0
        first[:8, :fleets] = np.linspace(0.35, 1, 8)[:, None]
        with working("Searching simple rules"):
            found = differential_evolution(
                loss,
                [(0, 1)] * 2 * fleets,
                maxiter=15,
                init=first,
                tol=1e-4,
                polish=False,
                seed=self.generator,
                updating="deferred",
                vectorized=True,
            )
        return rules(found.x)[0], steepest * (FLATTEST / steepest) ** found.x[:fleets].min()

    def _prepare_basis(self, rule: Array) -> None:
        """Fit the basis, and the size of each fleet's steps, to the states that a rule visits."""
        runs = self._runs(32, SCATTERED)
        path = self._rollout.run(*runs, np.append(rule, 0.0), states=True).states[:, :-2, :-1]
        (seen,) = self._observe(path, runs.inputs[:, :-1])
        chance = np.isfinite(seen).all(axis=-1) * self._weights[:-1, 0]
        chance = chance * path[..., self.fishery.layout.states["survived"]].prod(axis=-1)
        chance = np.nan_to_num(chance).ravel()
        visited = self.generator.choice(seen.reshape(len(chance), -1), 400, p=chance / chance.sum())
        self._basis = whitened_basis(self.knots, visited)
        usual = np.maximum(rule @ self._mean_weights(visited), 0)
        self._usual = np.maximum(usual, 0.03 * self._max_harvest)[:, None]
        self._multiplier = 1.0 if self.limits else 0.0

    def _mean_weights(self, visited: Array) -> Array:
        """The weight of each knot at the mean of some observations."""
        each_knot = list(np.eye(len(self._constant)))
        return look_up(each_knot, self.knots, list(visited.mean(axis=0)), additive=True)

    def _moved(self, rule: Array, coefficients: Array) -> Array:
        return rule + self._usual * (coefficients @ self._basis.T)

    def _adjoint_gradient(self, rule: Array, progress: float) -> Array:
        blur = BLURS[0] * (BLURS[1] / BLURS[0]) ** progress
        weights = self._weights * [1 / self._scale, -self._multiplier]
        by_run = self._rollout.adjoint(
            *self._runs(self.batch, SCATTERED),
            np.append(rule, blur),
            weights,
            by_constants=range(rule.size),
        ).constants
        by_run = by_run[np.isfinite(by_run).all(axis=1)]
        return self._usual * (by_run.sum(axis=0).reshape(rule.shape) @ self._basis) / self.batch

    def _perturbation_gradient(self, rule: Array, progress: float) -> Array:
        """From pairs of opposite perturbations, each pair on its own run."""
        runs = self._runs(2 * self.batch)
        draws = self.generator.standard_normal((2 * self.batch, len(rule), self._basis.shape[1]))
        size = PERTURBATION * (1 - progress / 2)
        values, breached = self._outcomes(self._moved(rule, size * np.stack([draws, -draws])), runs)
        merit = values / self._scale - self._multiplier * breached
        return np.tensordot(merit[0] - merit[1], draws, 1) / (2 * size * len(draws))

    def _ascend(
        self, origin: Array, gradient_at: Callable[[Array, float], Array], iterations: int
    ) -> list[Array]:
        """Adam, with a step that shrinks to nothing. Gives the mean rule of each stretch."""
        position = np.zeros((len(origin), self._basis.shape[1]))
        momentum, square, path = 0 * position, 0 * position, []
        with working("Tuning the rule", iterations) as task:
            for done in range(iterations):
                progress, rule = done / iterations, self._moved(origin, position)
                gradient = gradient_at(rule, progress)
                # In a web near chaos, one run can have an enormous gradient.
                usual = np.sqrt(square.sum() / (1 - 0.98**done)) if done else np.inf
                gradient = gradient * min(
                    1, 4 * (usual or np.inf) / max(float(np.linalg.norm(gradient)), TINY)
                )
                momentum, square = (
                    0.9 * momentum + 0.1 * gradient,
                    0.98 * square + 0.02 * gradient**2,
                )
                # Each fleet's coefficients share a scale, so that noise does not move idle ones.
                spread = np.sqrt(square.mean(axis=1, keepdims=True) / (1 - 0.98 ** (done + 1)))
                position = position + STEP * (1 - progress) * momentum / (spread + TINY)
                path.append(position)
                if self.limits:
                    self._update_multiplier(rule)
                task.advance()
        parts = np.array_split(np.array(path), min(CHECKPOINTS, iterations))
        return [self._moved(origin, part.mean(axis=0)) for part in parts]

    def _update_multiplier(self, rule: Array) -> None:
        risk = self._outcomes(rule, self._runs(self.batch))[1].mean()
        aim = max(self.max_risk, 0.002)
        self._multiplier *= np.exp(0.05 * np.clip((risk - aim) / aim, -1, 3))
        self._multiplier = min(self._multiplier, 1e3)

    def _within_risk(self, rule: Array) -> Array:
        """The best shift of the harvest whose risk is below the limit by a standard error."""
        if not self.limits:
            return rule
        runs = self._runs(32 * self.batch if self.fishery.layout.random else 1)
        allowed = self.max_risk - np.sqrt(self.max_risk * (1 - self.max_risk) / len(runs.start))
        best, most, least_risk = None, -np.inf, 1.0
        low, high, shift = -0.5, np.inf, 0.0
        for _ in range(14):
            shifted = rule - shift * self._usual * self._constant
            value, risk = (float(np.mean(outcome)) for outcome in self._outcomes(shifted, runs))
            least_risk = min(least_risk, risk)
            if risk <= max(allowed, 0):
                high = shift
                best, most = (shifted, value) if value > most else (best, most)
            else:
                low = shift
            shift = 4 * max(shift, 0.02) if high == np.inf else (low + high) / 2
        if best is None:
            raise InfeasibleError(
                f"no rule was found with a risk of {self.max_risk:.3g} or less. The least was "
                f"{least_risk:.3g}, and not fishing is no safer. Raise max_risk, or lower "
                "min_biomass."
            )
        return best
