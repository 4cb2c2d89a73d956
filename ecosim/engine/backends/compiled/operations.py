"""A segment of CasADi's operations as LLVM IR, with the same meaning for zeros and NaN."""

import ctypes
import operator
import sys
from collections.abc import Callable, Mapping
from functools import cache

from ecosim.engine.backends.compiled import elementary
from ecosim.engine.backends.compiled.driver import STEP_PARAMETERS
from ecosim.engine.backends.compiled.graph import Node
from ecosim.engine.backends.compiled.ir import Builder, Value, where
from ecosim.engine.backends.compiled.machine import Processor, shared_code
from ecosim.engine.backends.compiled.schedule import Segment

ARITHMETIC: dict[str, Callable[..., Value]] = {
    "assign": lambda x: x,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "fabs": abs,
    "twice": lambda x: x + x,
    "sq": lambda x: x * x,
    "inv": lambda x: 1 / x,
    "sqrt": lambda x: x.builder.intrinsic("sqrt", x),
    "ceil": lambda x: x.builder.intrinsic("ceil", x),
    "floor": Value.floor,
    "copysign": Value.with_sign_of,
    "sign": lambda x: where(x < 0, -1, where(x > 0, 1, x)),
    "fmin": lambda x, y: where(y.equals(y), where(x < y, x, y), x),
    "fmax": lambda x, y: where(y.equals(y), where(x > y, x, y), x),
    "lt": operator.lt,
    "le": operator.le,
    "eq": Value.equals,
    "ne": Value.differs_from,
    "not": lambda x: x.equals(0),
}
LOGIC: dict[str, Callable[..., Value]] = {
    "and": lambda x, y: _boolean(x) & _boolean(y),
    "or": lambda x, y: _boolean(x) | _boolean(y),
    "if_else_zero": lambda condition, x: where(_boolean(condition), _real(x), 0),
    "where": lambda condition, x, y: where(_boolean(condition), _real(x), _real(y)),
}


def _boolean(value: Value) -> Value:
    return value if value.kind == value.builder.boolean else value.differs_from(0)


def _real(value: Value) -> Value:
    return value if value.kind == value.builder.real else where(value, 1, 0)


def segment_ir(
    segment: Segment,
    slots: Mapping[Node, int],
    processor: Processor,
    lanes: int,
    *,
    inline: bool,
    rare: bool,
) -> str:
    """A step that loads its operands from their slots, and stores each value that has one.

    With `inline`, functions such as exp are written out, which runs faster and compiles slower.
    """
    builder, values = Builder(lanes), dict[Node, Value]()

    def place(node: Node) -> str:
        address = builder.emit(
            "ptr", f"getelementptr i8, ptr %slots, i64 {8 * lanes * slots[node]}"
        )
        return f"{address}, align {min(8 * lanes, 64)}"

    def operand(node: Node) -> Value:
        if node.operation == "const":
            return builder.value(node.number)
        if node in values:
            return values[node]
        if lanes > 1:  # a vector takes two registers, so reading it again costs less than spilling
            return builder.reload(place(node))
        return builder.emit(builder.real, f"load {builder.real}, {place(node)}")

    for node in segment.nodes:
        name, operands = node.operation, [operand(needed) for needed in node.needs]
        if name == "const":
            value = operand(node)
        elif name in LOGIC:
            value = LOGIC[name](*operands)
        elif name in ARITHMETIC:
            value = ARITHMETIC[name](*map(_real, operands))
        elif lanes == 1 or name not in elementary.FUNCTIONS:
            value = builder.lane_by_lane(_c_function(name), *map(_real, operands))
        elif inline:
            value = elementary.FUNCTIONS[name](*map(_real, operands))
        else:
            address = _vector_function(name, len(operands), processor, lanes)
            value = builder.call(address, *map(_real, operands), convention="fastcc")
        values[node] = value
        if node in slots:
            builder.lines.append(f"store {_real(value)}, {place(node)}")
    return builder.function(f"void @NAME({STEP_PARAMETERS})", rare=rare)


@cache
def _c_function(name: str) -> int:
    """The address of a function in the C library, which is the one that CasADi calls."""
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    return ctypes.cast(library[name], ctypes.c_void_p).value or 0


@cache
def _vector_function(name: str, arity: int, processor: Processor, lanes: int) -> int:
    builder = Builder(lanes)
    parameters = [Value(builder, builder.real, f"%x{i}") for i in range(arity)]
    result = elementary.FUNCTIONS[name](*parameters)
    signature = f"fastcc {builder.real} @NAME({', '.join(map(str, parameters))})"
    return shared_code(processor).add(builder.function(signature, result))
