"""The engine's traced year, with the effort on each ground left open."""

from typing import Any

import casadi as ca

from ecosim.engine import trace
from ecosim.web import FoodWeb


class SymbolicYear:
    """Symbols for a web's state `x`, a year's `inputs` and the parameters `theta`."""

    def __init__(self, web: FoodWeb) -> None:
        self._traced = trace(web.with_effort_by_patch(), for_runs=True)
        self.layout = layout = self._traced.layout
        self.x, self.inputs, self.theta = (
            ca.SX.sym("v", size)
            for size in (layout.state_size, layout.input_size, len(layout.theta))
        )

    def step(self, effort: Any, inputs: Any = None) -> tuple[Any, Any]:
        """The next state and the year's outputs, at these efforts."""
        x = ca.SX(self.x)
        x[self.layout.states["capacity"]] = effort
        after, outputs = self._traced.step(x, self.inputs if inputs is None else inputs, self.theta)
        return ca.densify(after), ca.densify(outputs)
