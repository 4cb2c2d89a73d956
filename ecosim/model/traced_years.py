"""Running many years at once on the trace, and deciding when that beats NumPy.

Which of the two runs a web never depends on earlier calls, unless both give the same bits.
"""

from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np

from ecosim.engine import Layout, trace
from ecosim.engine.backends.tracing import structure_of
from ecosim.engine.components import Predation
from ecosim.engine.parameters import Values
from ecosim.engine.year import run_year
from ecosim.errors import EcosimError, TraceError
from ecosim.laws.base import Array

MAX_TRACED_ROWS = 2000
"""Predation rows beyond which NumPy integrates a year as fast as its trace does."""
MAX_TRACED_OUTPUTS = 3000
"""Outputs beyond which a year's arrays are so long that NumPy's overhead hardly counts."""
YEARS_THAT_REPAY_A_TRACE = 1000
"""NumPy runs this many years of a small web in the time that it takes to load CasADi and trace."""
FEWEST_YEARS = 10
"""Shorter runs take NumPy no longer than it takes to find their trace."""
TRIALS = 100

_years_in_numpy: Counter[int] = Counter()
_exact: dict[int, dict[str, slice]] = {}
"""Both are by the hash of a web's structure."""


def outputs_to_trace(layout: Layout, years: int) -> dict[str, slice]:
    """The places in y of the outputs to take from the trace. With none, NumPy is to run the years.

    The trace pays if the years are continuous, or many, or if the web is run many times.
    """
    if layout.web.schedule.functions:  # a user's stage may do more than return a state
        return {}
    if layout.timing.continuous:
        return layout.outputs
    years *= layout.web.seasons  # a season takes NumPy as long as a year does
    if years < FEWEST_YEARS or layout.output_size > MAX_TRACED_OUTPUTS:
        return {}
    price = YEARS_THAT_REPAY_A_TRACE + layout.output_size
    if years >= price:
        return layout.outputs
    if layout.foreign:  # a user's law is traced anew for each call
        return {}
    key = hash(structure_of(layout))
    if _years_in_numpy[key] < price:
        _years_in_numpy[key] += years
        return {}
    if key not in _exact:
        try:
            _exact[key] = _exact_outputs(layout)
        except EcosimError:  # the run itself will say what is wrong, if anything is
            _exact[key] = {}
    return _exact[key]


def _exact_outputs(layout: Layout) -> dict[str, slice]:
    """The outputs of a brief year that the trace gives to NumPy's last bit, if it does the state.

    It may not, because CasADi simplifies formulas, and NumPy has its own exp on some processors.
    The two are compared along a run whose parameters are perturbed each year.
    """
    from ecosim.engine.backends.evaluator import Evaluator

    step, random = Evaluator(trace(layout).step), np.random.default_rng(0)
    built_in = (layout.theta == 0) | (layout.theta == 1)
    x = start = layout.start()
    places = layout.outputs
    for inputs in layout.inputs(TRIALS, seed=0):
        theta = np.where(built_in, 1, random.uniform(0.99, 1, len(built_in))) * layout.theta
        with np.errstate(all="ignore"):
            after, ledger = run_year(
                layout.arrive(Values(theta), x, inputs).replace(detailed=False)
            )
        traced, y = step(x, inputs, theta)
        if (traced != after).any():
            return {}
        places = {n: at for n, at in places.items() if n in ledger and (y[at] == ledger[n]).all()}
        x = (after + start) / 2  # so that no stock stays at zero
    return places


class TracedYears:
    """Runs one web on its trace, with whatever number of steps a year its layout has."""

    def __init__(self) -> None:
        self._rollouts: dict[int, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"_rollouts": {}}

    def run(self, layout: Layout, x: Array, inputs: Array) -> tuple[Array, Array]:
        """The states, first and last included, and the outputs, for a year to each row of inputs.

        They stop before a year that fails, for NumPy to say why. With no trace, they stop at once.
        """
        if (rollout := self._rollout(layout)) is None:
            return x[None], np.zeros((0, layout.output_size))
        outputs, _, states = rollout.run(x, inputs, layout.theta, states=True)
        years = before_first(~np.isfinite(states[1:].sum(axis=1) + outputs.sum(axis=1)))
        return states[: years + 1], outputs[:years]

    def _rollout(self, layout: Layout) -> Any:
        if layout.substeps not in self._rollouts:
            rollout = None
            if len(layout[Predation].link) <= MAX_TRACED_ROWS:
                from ecosim.engine.rollout import Rollout

                with suppress(TraceError):
                    rollout = Rollout(trace(layout, for_runs=True).step)
            self._rollouts[layout.substeps] = rollout
        return self._rollouts[layout.substeps]


def before_first(happens: Array) -> int:
    """How many years pass before the first in which something happens."""
    return int(happens.argmax()) if happens.any() else len(happens)
