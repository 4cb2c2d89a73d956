"""Running a traced formula on many runs at once: each scalar operation becomes one NumPy call."""

from collections.abc import Callable
from functools import cache, partial
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ecosim.laws.base import Array

Call = tuple[Callable[..., Any], tuple[Array, ...]]

STATE, INPUTS, STEADY, OUTPUTS, SCRATCH = range(5)
"""The arrays that values live in. A value's place is (array, row)."""

_UFUNCS = {
    "ADD": np.add, "SUB": np.subtract, "MUL": np.multiply, "DIV": np.divide, "NEG": np.negative,
    "INV": np.reciprocal, "SQ": np.square, "SQRT": np.sqrt, "POW": np.power, "CONSTPOW": np.power,
    "EXP": np.exp, "EXPM1": np.expm1, "LOG": np.log, "LOG1P": np.log1p, "HYPOT": np.hypot,
    "LT": np.less, "LE": np.less_equal, "EQ": np.equal, "NE": np.not_equal,
    "NOT": np.logical_not, "AND": np.logical_and, "OR": np.logical_or,
    "FABS": np.fabs, "SIGN": np.sign, "COPYSIGN": np.copysign,
    "FLOOR": np.floor, "CEIL": np.ceil, "FMOD": np.fmod,
    "SIN": np.sin, "COS": np.cos, "TAN": np.tan, "SINH": np.sinh, "COSH": np.cosh, "TANH": np.tanh,
    "ASIN": np.arcsin, "ACOS": np.arccos, "ATAN": np.arctan, "ATAN2": np.arctan2,
    "ASINH": np.arcsinh, "ACOSH": np.arccosh, "ATANH": np.arctanh,
}  # fmt: skip


def _twice(value: Array, out: Array) -> None:
    np.add(value, value, out)


def _if_else(condition: Array, yes: Array | float, no: Array | float, out: Array) -> None:
    # Most conditions guard against a rare event, so every run usually takes the same branch.
    chosen = condition != 0
    count = np.count_nonzero(chosen)
    out[...] = no if count == 0 else yes if count == chosen.size else np.where(chosen, yes, no)


def _if_else_zero(condition: Array, value: Array, out: Array) -> None:
    _if_else(condition, value, 0.0, out)


def _maximum(first: Array, second: Array, out: Array) -> None:
    np.maximum(first, second, out=out)


def _minimum(first: Array, second: Array, out: Array) -> None:
    np.minimum(first, second, out=out)


@cache
def _operations() -> dict[int, Callable[..., Any]]:
    import casadi

    others = {"TWICE": _twice, "IF_ELSE_ZERO": _if_else_zero, "FMAX": _maximum, "FMIN": _minimum}
    calls: dict[str, Any] = _UFUNCS | others
    return {getattr(casadi, f"OP_{name}"): call for name, call in calls.items()}


class NoArrayFormError(Exception):
    """A formula with an operation that NumPy lacks, such as a call of another formula."""


class Bound(NamedTuple):
    """A program's arrays, and the call that fills `outputs` and moves `state` on."""

    state: Array
    inputs: Array
    outputs: Array
    step: Callable[[], None]


class Step(NamedTuple):
    """One operation. Values are numbered, and each is written once."""

    operation: Callable[..., Any]
    arguments: tuple[int, ...]
    result: int


class ArrayProgram:
    """A CasADi SX function (state, inputs, steady) -> (outputs, next state), on arrays of runs.

    All that follows from `steady` alone is computed once. To stay in the processor's cache, the
    state is overwritten in place, and scratch rows are reused as soon as they are dead.
    """

    def __init__(self, function: Any) -> None:
        self._heights = [*map(function.nnz_in, (STATE, INPUTS, STEADY)), function.nnz_out(0), 0]
        self._constants: dict[int, float] = {}
        self._places: dict[int, tuple[int, int]] = {}
        self._steady: set[int] = set()
        self._once: list[Step] = []
        self._repeated: list[Step] = []
        updates = self._read(function)
        steps = _with_branches_joined(self._repeated)
        self._repeated = _needed(steps, {*self._places, *updates.values()})
        self._update_state(updates)
        self._allocate()

    @property
    def rows(self) -> int:
        """The numbers held for each run."""
        return sum(self._heights)

    def _read(self, function: Any) -> dict[int, int]:
        """List the steps, and give the next value of each row of the state."""
        import casadi

        operations = _operations()
        known = {*operations, casadi.OP_CONST, casadi.OP_INPUT, casadi.OP_OUTPUT}
        held: dict[int, int] = {}
        updates = {}
        for value in range(function.n_instructions()):
            code = function.instruction_id(value)
            if code not in known:
                raise NoArrayFormError
            sources, target = function.instruction_input(value), function.instruction_output(value)
            if code == casadi.OP_OUTPUT:
                result = held[sources[0]]
                if result in self._places or result in self._constants:
                    self._add(Step(np.positive, (result,), value))
                    result = value
                if target[0] == 0:
                    self._places[result] = (OUTPUTS, target[1])
                else:
                    updates[target[1]] = result
                continue
            if code == casadi.OP_CONST:
                self._constants[value] = function.instruction_constant(value)
                self._steady.add(value)
            elif code == casadi.OP_INPUT:
                self._places[value] = tuple(sources)
                if sources[0] == STEADY:
                    self._steady.add(value)
            else:
                self._add(Step(operations[code], tuple(held[s] for s in sources), value))
            held[target[0]] = value
        return updates

    def _add(self, step: Step) -> None:
        if self._steady.issuperset(step.arguments):
            self._steady.add(step.result)
        (self._once if step.result in self._steady else self._repeated).append(step)

    def _update_state(self, updates: dict[int, int]) -> None:
        """Write each new value over the old one if that is dead by then; else copy it last."""
        made = {step.result: i for i, step in enumerate(self._repeated)}
        last_read = {
            self._places.get(value): i
            for i, step in enumerate(self._repeated)
            for value in step.arguments
        }
        for row, value in updates.items():
            if value in self._places or made.get(value, -1) < last_read.get((STATE, row), 0):
                self._repeated.append(Step(np.positive, (value,), ~row))
                value = ~row
            self._places[value] = (STATE, row)

    def _allocate(self) -> None:
        steps = self._once + self._repeated
        last_use = {value: i for i, step in enumerate(steps) for value in step.arguments}
        kept = self._steady & {value for step in self._repeated for value in step.arguments}
        free: list[int] = []
        for i, step in enumerate(steps):
            for value in set(step.arguments) - kept:
                array, row = self._places.get(value, (None, 0))
                if array == SCRATCH and last_use[value] == i:
                    free.append(row)
            if step.result not in self._places:
                if not free:
                    free.append(self._heights[SCRATCH])
                    self._heights[SCRATCH] += 1
                self._places[step.result] = (SCRATCH, free.pop())

    def bind(self, steady: Array) -> Bound:
        """Set up the arrays, each with a column for each column of `steady`."""
        arrays = [_aligned(height, steady.shape[1]) for height in self._heights]
        arrays[STEADY][...] = steady
        rows = [list(array) for array in arrays]
        values = {value: np.array(number) for value, number in self._constants.items()}
        values |= {value: rows[array][row] for value, (array, row) in self._places.items()}

        def calls(steps: list[Step]) -> list[Call]:
            return [
                (step.operation, tuple(values[v] for v in (*step.arguments, step.result)))
                for step in steps
            ]

        _run(calls(self._once))
        return Bound(
            arrays[STATE], arrays[INPUTS], arrays[OUTPUTS], partial(_run, calls(self._repeated))
        )


def _with_branches_joined(steps: list[Step]) -> list[Step]:
    """CasADi writes a choice as (a if c else 0) + (b if not c else 0). Make that one step."""
    halves = {step.result: step.arguments for step in steps if step.operation is _if_else_zero}
    opposites = {step.result: step.arguments for step in steps if step.operation is np.logical_not}

    def joined(step: Step) -> Step:
        if step.operation is np.add and all(value in halves for value in step.arguments):
            for (condition, yes), (other, no) in permutations(
                map(halves.__getitem__, step.arguments)
            ):
                if opposites.get(other) == (condition,):
                    return Step(_if_else, (condition, yes, no), step.result)
        return step

    return [joined(step) for step in steps]


def _needed(steps: list[Step], wanted: set[int]) -> list[Step]:
    for step in reversed(steps):
        if step.result in wanted:
            wanted.update(step.arguments)
    return [step for step in steps if step.result in wanted]


def _run(calls: list[Call]) -> None:
    for operation, arguments in calls:
        operation(*arguments)


def _aligned(height: int, width: int) -> Array:
    """An array whose rows start on cache lines, which vector instructions read faster."""
    line = 8
    stride = -(-width // line) * line
    memory = np.empty(height * stride + line)
    skip = -memory.ctypes.data // memory.itemsize % line
    return memory[skip : skip + height * stride].reshape(height, stride)[:, :width]
