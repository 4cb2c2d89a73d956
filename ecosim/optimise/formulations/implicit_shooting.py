"""Single shooting on implicit steps, for an ODE whose own year takes many short ones."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ecosim.model import Run
from ecosim.optimise.formulations.controlled_year import ControlledYear
from ecosim.optimise.formulations.horizon import Horizon
from ecosim.optimise.formulations.single_shooting import DifferentiableShooting
from ecosim.optimise.problem import Problem
from ecosim.optimise.solvers.candidates import Candidate
from ecosim.optimise.solvers.radau import Radau


class ImplicitShooting(DifferentiableShooting):
    """Crosses each year in one implicit step, so that only the rates are traced, and none compiled.

    Its runs are close to the scheduler's, and `correct` makes them equal at one plan. Only the
    outputs that a search reads are computed, and the others are 0.
    """

    stiff = True

    def __init__(self, problem: Problem, horizon: Horizon) -> None:
        super().__init__(problem, horizon)
        layout = problem.rates
        self.year = year = ControlledYear(problem, layout=layout, rationed=False)
        read = {row for rows in problem.scale_rows for row in rows}
        read |= {limit.row for limit in horizon.limits}
        self._names = [name for name in layout.outputs if read & set(problem.rows(name))]
        opening = [problem.rows(name) for name in self._names if layout.declared[name].opening]
        at_start = read & {row for rows in opening for row in rows}
        flows, stocks = (tuple(sorted(map(int, rows))) for rows in (read - at_start, at_start))
        self._rows = [*flows, *stocks]
        scale = layout.scales(layout.start())[year.kept]
        pools = np.isin(year.kept, range(layout.state_size)[layout.states["numbers"]])
        self._radau = Radau(
            year.with_decisions, len(problem.slots), flows, stocks, layout.theta, scale, pools
        )
        self._path = np.full((self.years + 1, self.controls.size), np.nan)
        self._outputs, self._defect = np.zeros((2, self.years + 1, layout.output_size))

    def outputs_of_path(self, path: np.ndarray) -> np.ndarray:
        if (path != self._path).any():
            yearly = np.hstack([self.controls.values(path, rounded=False), self._inputs])
            self._states, self._outputs[:, self._rows] = self._radau.run(self.year.start, yearly)
            self._path = path
        return self._outputs + self._defect

    def follows(self, controls: np.ndarray) -> bool:
        """Whether one step crosses most years. It cannot follow a stock that cycles quickly."""
        finite = np.isfinite(self.outputs(controls)).all()
        return bool(finite) and self._radau.steps <= 2 + 1.25 * self.years

    def correct(self, controls: np.ndarray, run: Run) -> None:
        """From now on, add to the outputs what they lack of a true run under these controls."""
        self.outputs(controls)
        for name in self._names:
            segments = [*run._past, *[run._final] * self.problem.layout.declared[name].opening]
            true, rows = np.vstack([s.block(name) for s in segments]), self.problem.rows(name)
            self._defect[: len(true), rows] = true - self._outputs[: len(true), rows]

    def _gradients(
        self, horizon: Horizon, controls: np.ndarray, seeds: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """By each year's decisions and by its state. `seeds` weigh the gain and the limits."""
        watched = np.zeros((1 + len(horizon.limits), self._outputs.shape[1]))
        watched[0, list(self.problem.objective.rows)] = horizon.gain_weights / self.value_scale
        for weights, limit in zip(watched[1:], horizon.limits, strict=True):
            weights[limit.row] = limit.scale
        self.outputs(controls)
        return self._radau.adjoint(seeds @ watched[:, self._rows])

    def exact_jacobian(self, horizon: Horizon, shape: tuple[int, ...]) -> Callable:
        def by_year(controls: np.ndarray, seeds: np.ndarray) -> np.ndarray:
            of, path = self.controls, self.yearly(controls)
            members = of.unit[:, None] * (of.group[:, None] == np.arange(of.size))
            by_values = self._gradients(horizon, controls, seeds)[0]
            return by_values @ members * of.power * path ** (of.power - 1)

        return partial(self._adjoint, horizon, by_year, shape)

    def _by_states(self, horizon: Horizon, best: Candidate, seeds: np.ndarray) -> np.ndarray:
        return self._gradients(horizon, best.controls, seeds[None])[1][0]
