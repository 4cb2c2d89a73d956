"""The traced year as a step that predicts the observed series, for the engine's `Rollout`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ecosim.analysis.fitting.driving import CatchEquation, scaled_step
from ecosim.analysis.fitting.observations import Observations, Series
from ecosim.engine import Layout
from ecosim.engine.arrays import blocks
from ecosim.laws.base import TINY, Array

TRICKLE = 1e-12
"""Stands in for a year without catch, as a share of the largest, so that cpue is defined."""
COMPARED = ("predicted", "taken")
REPORTED = ("predicted", "forecast", "biomass", "ssb", "F", "effort", "state")


class Hindcast:
    """Runs the observed years and one more, "today", at given values of `paths`.

    The entries of the state listed in `reset` may be given new `levels` as each year opens: the
    latent ones in a state-space fit, or the observed ones in a `one_step` fit, whose series are
    then compared with the forecasts.

    A year's outputs are, by name: the `predicted` series, an index without its scale; the share of
    each driving catch that was `taken`; the `forecast` of each entry before it was reset; each
    species' `biomass`, `ssb` and `F`; each fleet's `effort`; and the `state` after the reset.
    """

    def __init__(
        self,
        layout: Layout,
        observations: Observations,
        paths: Sequence[str],
        tie: Mapping[str, str],
        reset: Sequence[int] = (),
        *,
        one_step: bool = False,
    ) -> None:
        from ecosim.engine.rollout import Rollout

        self.layout, self.reset, self.size = layout, list(reset), len(paths)
        self._one_step = one_step
        self.driven, self._series = list(observations.catch), list(observations.series.values())
        self._start, self._step = scaled_step(layout, paths, tie, self.driven)
        self._equation = CatchEquation(self._step, layout, self.driven) if self.driven else None
        count, species = len(self.driven), len(layout.species)
        self.inputs = blocks(
            {"level": len(reset), "is_reset": len(reset), "is_first": 1}
            | {"year": layout.input_size, "catch": count, "solution": count + count**2}
        )
        self.outputs = blocks(
            {"predicted": len(self._series), "taken": count, "forecast": len(reset)}
            | dict.fromkeys(("biomass", "ssb", "F"), species)
            | {"effort": len(layout.fleets), "state": layout.state_size}
            | {"solution": count + count**2}
        )
        self._table = self._input_table(observations.catch.to_numpy())
        solving = self.step(order=None)
        differentiable = self.step(order=1) if self.driven else solving
        self._solving = Rollout(solving, self.rows(*COMPARED, "solution"))
        self._compared = Rollout(differentiable, self.rows(*COMPARED))
        self._reported = Rollout(differentiable, self.rows(*REPORTED))

    def rows(self, *names: str) -> list[int]:
        """Where the named outputs are."""
        return [row for name in names for row in range(*self.outputs[name].indices(2**31))]

    def _input_table(self, catch: Array) -> Array:
        table = np.zeros((len(catch) + 1, self.inputs["solution"].stop))
        table[0, self.inputs["is_first"]] = 1
        table[:, self.inputs["year"]] = self.layout.inputs(len(table))
        table[:-1, self.inputs["catch"]] = catch
        least = TRICKLE * (catch.max(axis=0) + TRICKLE)
        table[:, self.inputs["catch"]] = np.maximum(table[:, self.inputs["catch"]], least)
        return table

    def run(self, values: Array, levels: Array | None = None) -> tuple[Array, Array]:
        """The `COMPARED` outputs by year, and the inputs, with the catch equations solved.

        `levels` has a row for each year and today, and NaN where nothing is reset.
        """
        inputs = self._table.copy()
        if levels is not None:
            inputs[:, self.inputs["level"]] = np.where(np.isnan(levels), 0, levels)
            inputs[:, self.inputs["is_reset"]] = ~np.isnan(levels)
        outputs, compared = self._solving.run(0, inputs, values).outputs, self.outputs["taken"].stop
        inputs[:, self.inputs["solution"]] = outputs[:, compared:]
        return outputs[:, :compared], inputs

    def sensitivities(self, values: Array, inputs: Array, *, reported: bool = False) -> Any:
        """The `COMPARED` or `REPORTED` outputs and their Jacobians, given the inputs from `run`."""
        rollout = self._reported if reported else self._compared
        return rollout.sensitivities(0, inputs, values, range(self.size))

    def oscillates(self, values: Array, inputs: Array) -> bool:
        """Whether some year magnifies a deviation and reverses it, as in period doubling."""
        import casadi as ca

        from ecosim.engine.backends.evaluator import Evaluator

        step = self._compared.step
        arguments = step.sx_in()
        jacobian = ca.jacobian(step(*arguments)[0], arguments[0])
        evaluate = Evaluator(ca.Function("jacobian", arguments, [jacobian]))
        states = self._compared.run(0, inputs, values, states=True).states[:-1]
        matrices = np.nan_to_num(evaluate.dense(0, evaluate(states, inputs, values)[0]))
        return bool((np.linalg.eigvals(matrices[:-1]).real < -1).any())

    def step(self, order: int | None) -> Any:
        """One year, (x, inputs, values) -> (next x, outputs).

        With no `order` it solves the catch equations. Otherwise it reads their solution from the
        inputs, and its derivatives up to that order are exact.
        """
        import casadi as ca

        from ecosim.engine.backends.interrupts import interruptible

        carried, _, values, _ = self._step.sx_in()
        inputs = ca.SX.sym("inputs", self._table.shape[1])
        given = {name: inputs[place, 0] for name, place in self.inputs.items()}
        with interruptible():
            x = ca.if_else(given["is_first"], self._start(values), carried)
            forecasts = {self.layout.state_labels[entry]: x[entry] for entry in self.reset}
            for k, entry in enumerate(self.reset):
                x[entry] = ca.if_else(given["is_reset"][k], given["level"][k], x[entry])
            factors = solution = ca.SX(0, 1)
            if equation := self._equation:
                known = x, given["year"], values, given["catch"]
                solution = given["solution"] if order else equation.solve(*known)
                factors = equation.factors(solution, known, order or 1)
            following, y = self._step(x, given["year"], values, factors)
            predicted = forecasts if self._one_step else {}
            taken = [self._read(Series("catch", name), y, factors) for name in self.driven]
            outputs = ca.vertcat(
                *(predicted.get(s.name, self._read(s, y, factors)) for s in self._series),
                *(catch / given["catch"][k] for k, catch in enumerate(taken)),
                *forecasts.values(),
                *(y[self.layout.outputs[name]] for name in ("biomass", "ssb")),
                *(ca.mmax(y[rows]) for rows in pressure_rows(self.layout)),
                *(self._effort(fleet, y, factors) for fleet in self.layout.fleets),
                x,
                solution,
            )
            return ca.Function("hindcast", [carried, inputs, values], [following, outputs])

    def _effort(self, fleet: str, y: Any, factors: Any) -> Any:
        """The effort that would take the fleet's driving catches, on average over its species."""
        caught = {name for name, other, _ in self.layout.web.links("fishing") if other == fleet}
        mine = [factors[k] for k, name in enumerate(self.driven) if name in caught]
        effort = self._read(Series("effort", fleet=fleet), y, factors)
        return effort * sum(mine) / len(mine) if mine else effort

    def _read(self, series: Series, y: Any, factors: Any) -> Any:
        layout = self.layout
        quantity, species, fleet, variable = series
        if variable:
            return y[layout.outputs["variables"]][layout.variables.index(variable)]
        if not (species and fleet):
            block = y[layout.outputs["biomass" if quantity == "index" else quantity]]
            return block[(layout.species if species else layout.fleets).index(series.subject)]
        catch = y[layout.outputs["link_catch"]][
            layout.declared["link_catch"].axis.labels().index((species, fleet))
        ]
        if quantity == "catch":
            return catch
        effort = self._read(Series("effort", fleet=fleet), y, factors)
        if species in self.driven:
            effort = effort * factors[self.driven.index(species)]
        return catch / (effort + TINY)


def pressure_rows(layout: Layout) -> list[list[int]]:
    """For each species, its cohorts' fishing rates among a year's outputs. The largest is its F."""
    first = layout.outputs["fishing_pressure"].start
    places = range(len(layout.species))
    return [(first + np.flatnonzero(layout.of_cohort == place)).tolist() for place in places]
