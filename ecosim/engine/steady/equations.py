"""From a traced year to the equations of a steady state: which entries move, and how."""

from functools import lru_cache
from typing import Any

import numpy as np

from ecosim.engine.backends.tracing import TracedYear
from ecosim.laws.base import Array


@lru_cache(maxsize=64)
def change_function(
    step: Any, start: Any, moving: tuple[int, ...], axes: tuple[tuple[int, ...], ...]
) -> Any:
    """The CasADi function (moving entries, axis values, constants) -> (their change, outputs).

    The constants are theta, the inputs and a full state, which supplies the entries that are held.
    An *axis* is a parameter that an analysis varies. It lists slots of theta, which hold ratios, to
    be multiplied by its value.
    """
    import casadi as ca

    from ecosim.engine.backends.symbols import argument_symbols

    full, inputs, ratios = argument_symbols(step)
    state, values = ca.SX.sym("x", len(moving)), ca.SX.sym("p", len(axes))
    theta, x = ca.SX(ratios), ca.SX(full)
    for axis, slots in enumerate(axes):
        theta[list(slots), 0] = ratios[list(slots), 0] * values[axis]
    if axes:
        opening = start(theta)
        on_axes = np.flatnonzero(ca.which_depends(opening, values, 1, True)).tolist()
        x[on_axes, 0] = opening[on_axes, 0]
    x[list(moving), 0] = state
    following, outputs = step(x, inputs, theta)
    arguments = [state, values, ca.vertcat(ratios, inputs, full)]
    return ca.Function("change", arguments, [(following - x)[list(moving), 0], outputs])


def next_state(year: TracedYear, x: Array, theta: Array) -> Array:
    """The state a year after each row of `x`, under each row of `theta`. The rows broadcast."""
    from ecosim.engine.backends.evaluator import Evaluator

    return Evaluator(year.step)(x, year.layout.inputs(1)[0], theta)[0]


def with_inflows(year: TracedYear, x: Array, thetas: Array) -> Array:
    """The state with each empty amount at the first value that reaches it, if any ever does."""
    amounts = year.layout.state_kinds == "amount"
    while True:
        following = np.fmax.reduce(next_state(year, x, thetas))
        if not (filled := amounts & (x == 0) & (following > 0) & (following < np.inf)).any():
            return x
        x = np.where(filled, following, x)


def constant_entries(year: TracedYear, x: Array, thetas: Array, given: Array) -> Array:
    """Which entries keep their value for ever, such as a habitat or a predator with no dynamics.

    The next value of such an entry depends on no other entry, and equals its own, both at `x` and
    below it. A `given` effort may first be cut to a limit, and is tried under the first theta only.
    """
    rows, columns = (np.array(v, dtype=int) for v in year.step.jac_sparsity(0, 0).get_triplet())
    coupled = np.isin(np.arange(len(x)), rows[rows != columns])
    if year.layout.web.space:  # a given effort may be moved among patches, and yet stay as it is
        coupled &= ~given
    base = np.where(given, next_state(year, x, thetas[0]), x)
    trials = np.outer([1, 0.5, 0.01], np.where(base == 0, 1e-3, base))
    following = next_state(year, trials, thetas[:, None])
    unchanged = np.isclose(following, trials, rtol=1e-12, atol=0).all(axis=1)
    return ~coupled & np.where(given, unchanged[0], unchanged.all(axis=0))
