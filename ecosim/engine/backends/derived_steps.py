"""Steps made from a step, which carry its sums or its derivatives from year to year.

Each is built once for a step, because kernels are kept with the function object.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import casadi as ca

from ecosim.engine.backends.interrupts import interruptible

MOST_MERGED = 80_000
"""Operations that CasADi merges in half a second, during which Ctrl-C is not heard."""


def _built_once(build: Callable[..., ca.Function]) -> Callable[..., ca.Function]:
    return lru_cache(maxsize=128)(interruptible()(build))


def _symbols(step: ca.Function) -> list[ca.SX]:
    """Symbols for the state, inputs and constants, then the next state and outputs."""
    arguments = [ca.SX.sym("v", step.numel_in(index)) for index in range(3)]
    return [*arguments, *(_column(result) for result in step(*arguments))]


def _column(*parts: Any) -> ca.SX:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *map(ca.vec, parts)))


def _entries(vector: ca.SX, indices: tuple[int, ...]) -> ca.SX:
    return vector[list(indices), 0] if indices else ca.SX(0, 1)


@_built_once
def selected(step: ca.Function, outputs: tuple[int, ...] | None) -> ca.Function:
    """The step in scalar operations, with dense results and only these outputs."""
    if (step.n_in(), step.n_out()) != (3, 2) or step.numel_in(0) != step.numel_out(0):
        raise ValueError(f"a step maps (state, inputs, constants) to (state, outputs); got {step}.")
    dense = step.nnz_out() == step.numel_out() and step.size2_out(0) == 1
    if outputs is None and dense and step.is_a("SXFunction"):
        return step
    state, inputs, constants, after, results = _symbols(step)
    kept = results if outputs is None else _entries(results, outputs)
    return ca.Function("step", [state, inputs, constants], [after, kept])


@_built_once
def summing(step: ca.Function) -> ca.Function:
    """([state, sums], inputs, weights, constants) -> ([next state, next sums], nothing)."""
    state, inputs, constants, after, outputs = _symbols(step)
    sums, weights = (ca.SX.sym(name, outputs.numel()) for name in ("sums", "weights"))
    return ca.Function(
        "summing",
        [_column(state, sums), inputs, weights, constants],
        [_column(after, sums + weights * outputs), ca.SX(0, 1)],
    )


@_built_once
def tangent(step: ca.Function, by: tuple[int, ...], directions: int | None) -> ca.Function:
    """The step whose state and outputs are followed by their derivatives in each direction.

    Direction k moves constant `by[k]`. With no count of `directions` there is one, and the state
    ends with how far it moves each of those constants.
    """
    state, inputs, constants, after, outputs = _symbols(step)
    state_tangents = ca.SX.sym("tangents", state.numel(), directions or 1)
    carried = ca.SX.sym("seeds", 0 if directions else len(by))
    seeds = ca.SX(constants.numel(), directions or 1)
    for k, index in enumerate(by):
        seeds[index, k if directions else 0] += 1 if directions else carried[k]
    tangents = ca.jtimes(
        _column(after, outputs), _column(state, constants), ca.vertcat(state_tangents, seeds)
    )
    size = state.numel()
    results = [_column(after, tangents[:size, :], carried), _column(outputs, tangents[size:, :])]
    return with_cse(
        "tangent", [_column(state, state_tangents, carried), inputs, constants], results
    )


@_built_once
def adjoint(
    step: ca.Function, by_inputs: tuple[int, ...], by_constants: tuple[int, ...]
) -> ca.Function:
    """A year backwards, carrying [costate, gradient by constants, objective].

    (carried, state, inputs, weights, constants) -> (carried, gradient by inputs, costate)
    """
    state, inputs, constants, after, outputs = _symbols(step)
    next_costate, weights = (
        ca.SX.sym("costate", state.numel()),
        ca.SX.sym("weights", outputs.numel()),
    )
    so_far = ca.SX.sym("so_far", len(by_constants) + 1)
    arguments = [state, inputs, constants]
    (gradients,) = ca.reverse(
        [_column(after, outputs)], arguments, [[_column(next_costate, weights)]]
    )
    costate, of_inputs, of_constants = map(_column, gradients)
    added = _column(_entries(of_constants, by_constants), ca.dot(weights, outputs))
    return with_cse(
        "adjoint",
        [_column(next_costate, so_far), state, inputs, weights, constants],
        [_column(costate, so_far + added), _entries(of_inputs, by_inputs), costate],
    )


def with_cse(name: str, arguments: list[ca.SX], results: list[ca.SX]) -> ca.Function:
    """A function with equal subexpressions merged, unless its size or its calls make that slow."""
    function = ca.Function(name, arguments, results)
    if function.find_functions() or function.n_instructions() > MOST_MERGED:
        return function
    return ca.Function(name, arguments, results, {"cse": True})
