"""Continuous years for the scheduler, in steps fine enough for the stocks of the moment."""

from collections.abc import Mapping

import numpy as np

from ecosim.engine import Layout, State
from ecosim.engine.year import run_year
from ecosim.laws.base import Array
from ecosim.limits import MAX_SUBSTEPS
from ecosim.model.record import Outputs
from ecosim.model.traced_years import TracedYears, before_first

Outcome = tuple[Array, Mapping[str, Array]]


class Integrator:
    """Runs a continuous web's built-in stages. `layout` has the steps a year now in use."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout.without_own_stages()
        self._traced = TracedYears()

    def years(self, x: Array, inputs: Array) -> tuple[Array, Array]:
        """As `TracedYears.run`, but also stopping before a year that may need finer steps."""
        layout = self.layout
        states, outputs = self._traced.run(layout, x, inputs)
        if layout.web.substeps is not None:
            return states, outputs
        years = before_first(np.any(outputs[:, layout.outputs["left"]] < 0, axis=1))
        return states[: years + 1], outputs[:years]

    def year(self, state: State, x: Array | None) -> Outcome:
        """The year from a state, which arrived as `x` if nothing has changed it since.

        A stock that empties within a step may only have outrun it. If finer steps save the stock,
        they stay in use.
        """
        coarse = self.layout
        result = self._year(coarse, state, x)
        for factor in (4, 16) if coarse.web.substeps is None else ():
            if _emptied(result):
                finer = coarse.with_substeps(min(factor * coarse.substeps, MAX_SUBSTEPS))
                if _emptied(retry := self._year(finer, state, x)) < _emptied(result):
                    self.layout, result = finer, retry
        return result

    def _year(self, layout: Layout, state: State, x: Array | None) -> Outcome:
        if x is not None:
            states, outputs = self._traced.run(layout, x, state.inputs[None])
            if len(outputs):
                return states[1], Outputs(layout.outputs, outputs[0])
        return run_year(state.replace(layout=layout))


def _emptied(result: Outcome) -> int:
    return int((result[1]["left"] < 0).sum())
