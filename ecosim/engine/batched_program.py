"""Running a traced formula on many runs at once: each scalar operation becomes one NumPy call."""

from collections.abc import Callable
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ecosim.laws.base import Array

Call = tuple[Callable[..., Any], tuple[Array, ...]]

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


class Step(NamedTuple):
    """One operation. Values are numbered, and each is written once."""

    operation: Callable[..., Any]
    arguments: tuple[int, ...]
    result: int


class ArrayProgram:
    """A CasADi SX function of dense vectors, applied to arrays with a column for each run.

    The last input is taken to stay the same from call to call, so all that follows from it alone
    is computed once. Scratch rows are reused as soon as they are dead, to stay in the cache.
    """

    def __init__(self, function: Any) -> None:
        self._heights = [function.nnz_in(i) for i in range(function.n_in())]
        self._heights += [function.nnz_out(i) for i in range(function.n_out())] + [0]
        self._inputs = function.n_in()
        self._constants: dict[int, float] = {}
        # Where a value lives: (array, row), among the inputs, the outputs and the scratch array.
        self._places: dict[int, tuple[int, int]] = {}
        self._once: list[Step] = []
        self._repeated: list[Step] = []
        self._read(function)
        self._repeated = _needed(_with_branches_joined(self._repeated), set(self._places))
        self._allocate()

    @property
    def rows(self) -> int:
        """The numbers held for each run."""
        return sum(self._heights)

    def _read(self, function: Any) -> None:
        import casadi

        operations = _operations()
        known = {*operations, casadi.OP_CONST, casadi.OP_INPUT, casadi.OP_OUTPUT}
        held: dict[int, int] = {}
        steady: set[int] = set()
        for value in range(function.n_instructions()):
            code = function.instruction_id(value)
            if code not in known:
                raise NoArrayFormError
            sources, target = function.instruction_input(value), function.instruction_output(value)
            if code == casadi.OP_CONST:
                self._constants[value] = function.instruction_constant(value)
                steady.add(value)
            elif code == casadi.OP_INPUT:
                self._places[value] = tuple(sources)
                if sources[0] == self._inputs - 1:
                    steady.add(value)
            elif code == casadi.OP_OUTPUT:
                self._output(held[sources[0]], value, (self._inputs + target[0], target[1]), steady)
                continue
            else:
                self._add(Step(operations[code], tuple(held[s] for s in sources), value), steady)
            held[target[0]] = value

    def _add(self, step: Step, steady: set[int]) -> None:
        if steady.issuperset(step.arguments):
            steady.add(step.result)
        (self._once if step.result in steady else self._repeated).append(step)

    def _output(self, value: int, copy: int, place: tuple[int, int], steady: set[int]) -> None:
        if value in self._places or value in self._constants:
            self._add(Step(np.positive, (value,), copy), steady)
            value = copy
        self._places[value] = place

    def _allocate(self) -> None:
        steps = self._once + self._repeated
        last_use = {value: i for i, step in enumerate(steps) for value in step.arguments}
        kept = {step.result for step in self._once}
        kept &= {value for step in self._repeated for value in step.arguments}
        scratch = len(self._heights) - 1
        free: list[int] = []
        for i, step in enumerate(steps):
            for value in set(step.arguments) - kept:
                array, row = self._places.get(value, (None, 0))
                if array == scratch and last_use[value] == i:
                    free.append(row)
            if step.result not in self._places:
                if not free:
                    free.append(self._heights[scratch])
                    self._heights[scratch] += 1
                self._places[step.result] = (scratch, free.pop())

    def bind(self, steady: Array) -> tuple[list[Array], list[Array], Callable[[], None]]:
        """Given the last input: the other inputs to fill, the outputs, and the call between."""
        arrays = [_aligned(height, steady.shape[1]) for height in self._heights]
        arrays[self._inputs - 1][...] = steady
        rows = [list(array) for array in arrays]
        values = {value: np.array(number) for value, number in self._constants.items()}
        values |= {value: rows[array][row] for value, (array, row) in self._places.items()}

        def calls(steps: list[Step]) -> list[Call]:
            return [
                (step.operation, tuple(values[v] for v in (*step.arguments, step.result)))
                for step in steps
            ]

        _run(calls(self._once))
        repeated = calls(self._repeated)
        return arrays[: self._inputs - 1], arrays[self._inputs : -1], lambda: _run(repeated)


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
