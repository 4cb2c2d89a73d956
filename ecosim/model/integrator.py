"""Continuous years for the scheduler: traced where that is quicker, and in fine enough steps."""

import math
from typing import Any

from ecosim.engine import Layout, State, trace
from ecosim.engine.components import Predation
from ecosim.engine.state import Ledger
from ecosim.engine.year import run_year
from ecosim.errors import TraceError
from ecosim.laws.base import Array
from ecosim.limits import MAX_SUBSTEPS

MAX_TRACED_ROWS = 2000
"""Predation rows beyond which NumPy integrates a year as fast as its trace does."""


class Integrator:
    """Runs a continuous web's built-in stages. `layout` has the steps a year now in use."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout.without_own_stages()
        self._traces: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_traces": {}}

    def year(self, state: State, x: Array | None) -> tuple[Array, Ledger]:
        """The year from a state, which arrived as `x` if nothing has changed it since.

        A stock that empties within a step may only have outrun it. If finer steps save the stock,
        they stay in use.
        """
        coarse = self.layout
        result = self._run(coarse, state, x)
        for factor in (4, 16) if coarse.web.substeps is None else ():
            if _emptied(result):
                finer = coarse.with_substeps(min(factor * coarse.substeps, MAX_SUBSTEPS))
                if _emptied(retry := self._run(finer, state, x)) < _emptied(result):
                    self.layout, result = finer, retry
        return result

    def _run(self, layout: Layout, state: State, x: Array | None) -> tuple[Array, Ledger]:
        if x is not None and (step := self._trace(layout)):
            x, y = step(x, state.inputs)
            if math.isfinite(x.sum() + y.sum()):  # if not, NumPy's year says where it went wrong
                return x, {name: y[place] for name, place in layout.outputs.items()}
        return run_year(state.replace(layout=layout))

    def _trace(self, layout: Layout) -> Any:
        if layout.substeps not in self._traces:
            try:
                small = len(layout[Predation].link) <= MAX_TRACED_ROWS
                self._traces[layout.substeps] = small and trace(layout).numeric()
            except TraceError:
                self._traces[layout.substeps] = None
        return self._traces[layout.substeps]


def _emptied(result: tuple[Array, Ledger]) -> int:
    return int((result[1]["left"] < 0).sum())
