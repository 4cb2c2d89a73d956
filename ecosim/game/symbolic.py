"""The engine's traced year, with the effort on each ground left open."""

from typing import Any

import casadi as ca

from ecosim.engine import trace
from ecosim.engine.backends.symbols import argument_symbols
from ecosim.web import FoodWeb


class SymbolicYear:
    """Symbols for a web's state `x`, a year's `inputs` and the parameters `theta`."""

    def __init__(self, web: FoodWeb) -> None:
        self._traced = trace(web.with_effort_by_patch(), for_runs=True)
        self.layout = self._traced.layout
        self.x, self.inputs, self.theta = argument_symbols(self._traced.step)

    def step(self, effort: Any, inputs: Any = None) -> tuple[Any, Any]:
        """The next state and the year's outputs, at these efforts."""
        inputs = self.inputs if inputs is None else inputs
        after, outputs = self._traced.at_effort(self.x, effort, inputs, self.theta)
        return ca.densify(after), ca.densify(outputs)
