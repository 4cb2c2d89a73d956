"""Writing straight-line LLVM IR with Python's operators, on one number or a vector of them.

No operation is reordered, or fused unless asked, so the results are those of IEEE arithmetic.
"""

import struct
from collections.abc import Callable
from typing import Any


def bits_of(number: float) -> int:
    """A double's bits, as an integer."""
    return struct.unpack("<Q", struct.pack("<d", number))[0]


class Builder:
    """The lines of one function. An expression that it already holds is not written again."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.real, self.integer, self.boolean = (
            scalar if lanes == 1 else f"<{lanes} x {scalar}>" for scalar in ("double", "i64", "i1")
        )
        self.lines: list[str] = []
        self._declarations: dict[str, None] = {}
        self._values: dict[str, Value] = {}

    def emit(self, kind: str, expression: str) -> "Value":
        """The value of an expression, whose LLVM type is `kind`."""
        if (value := self._values.get(expression)) is None:
            value = self._values[expression] = self._new(kind, expression)
        return value

    def reload(self, place: str) -> "Value":
        """A real from memory, by a load that LLVM may not merge with an earlier one."""
        return self._new(self.real, f"load volatile {self.real}, {place}")

    def _new(self, kind: str, expression: str) -> "Value":
        value = Value(self, kind, f"%v{len(self.lines)}")
        self.lines.append(f"{value.name} = {expression}")
        return value

    def value(self, given: "Value | float", kind: str | None = None) -> "Value":
        """A value as it is, or a number in every lane."""
        if isinstance(given, Value):
            return given
        whole = kind == self.integer
        scalar, text = ("i64", str(given)) if whole else ("double", f"0x{bits_of(given):016X}")
        return Value(
            self, kind or self.real, f"splat ({scalar} {text})" if self.lanes > 1 else text
        )

    def intrinsic(self, name: str, *operands: "Value") -> "Value":
        """A call of one of LLVM's own functions on reals."""
        suffix = "f64" if self.lanes == 1 else f"v{self.lanes}f64"
        function = f"{self.real} @llvm.{name}.{suffix}"
        self._declarations[f"declare {function}({', '.join([self.real] * len(operands))})"] = None
        return self.emit(self.real, f"call {function}({', '.join(map(str, operands))})")

    def call(self, address: int, *operands: "Value", convention: str = "ccc") -> "Value":
        """A call of the machine code at an address, whose result has its operands' type."""
        kind, arguments = operands[0].kind, ", ".join(map(str, operands))
        callee = f"inttoptr (i64 {address} to ptr)"
        return self.emit(kind, f"call {convention} {kind} {callee}({arguments}) nounwind")

    def lane_by_lane(self, address: int, *operands: "Value") -> "Value":
        """A scalar C function, called for each lane."""
        if self.lanes == 1:
            return self.call(address, *operands)
        result = Value(self, self.real, "poison")
        for lane in range(self.lanes):
            scalars = [self.emit("double", f"extractelement {v}, i32 {lane}") for v in operands]
            scalar = self.call(address, *scalars)
            result = self.emit(self.real, f"insertelement {result}, {scalar}, i32 {lane}")
        return result

    def function(
        self, signature: str, result: "Value | str" = "void", *, rare: bool = False
    ) -> str:
        """A module that defines the function. A `rare` one is compiled quickly, not well."""
        opening = f"define {signature} nounwind {'noinline optnone' if rare else ''} {{"
        return "\n".join([*self._declarations, opening, *self.lines, f"ret {result}", "}"])


def _operator(
    on_reals: str, on_integers: str = "", *, swap: bool = False
) -> Callable[["Value", Any], "Value"]:
    def apply(self: "Value", other: "Value | float") -> "Value":
        builder = self.builder
        first, second = self, builder.value(other, self.kind)
        if swap:
            first, second = second, first
        name = on_reals if self.kind == builder.real else on_integers
        kind = builder.boolean if "cmp" in name else self.kind
        return builder.emit(kind, f"{name} {first}, {second.name}")

    return apply


class Value:
    """A real, an integer or a boolean in each lane."""

    __slots__ = ("builder", "kind", "name")

    def __init__(self, builder: Builder, kind: str, name: str) -> None:
        self.builder, self.kind, self.name = builder, kind, name

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    __add__, __radd__ = _operator("fadd", "add"), _operator("fadd", "add", swap=True)
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", swap=True)
    __mul__, __rmul__ = _operator("fmul"), _operator("fmul", swap=True)
    __truediv__, __rtruediv__ = _operator("fdiv"), _operator("fdiv", swap=True)
    __lt__, __le__, __gt__ = _operator("fcmp olt"), _operator("fcmp ole"), _operator("fcmp ogt")
    equals, differs_from = _operator("fcmp oeq"), _operator("fcmp une")
    __and__, __or__ = _operator("", "and"), _operator("", "or")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")

    def __neg__(self) -> "Value":
        return self.builder.emit(self.kind, f"fneg {self}")

    def __abs__(self) -> "Value":
        return self.builder.intrinsic("fabs", self)

    def times_plus(self, factor: "Value | float", term: "Value | float") -> "Value":
        """self × factor + term, rounded only once where the processor can."""
        builder = self.builder
        return builder.intrinsic("fmuladd", self, builder.value(factor), builder.value(term))

    def floor(self) -> "Value":
        """Rounded down."""
        return self.builder.intrinsic("floor", self)

    def with_sign_of(self, other: "Value") -> "Value":
        """C's copysign."""
        return self.builder.intrinsic("copysign", self, other)

    def reinterpreted(self) -> "Value":
        """A real's bits as an integer, or the reverse."""
        builder = self.builder
        kind = builder.integer if self.kind == builder.real else builder.real
        return builder.emit(kind, f"bitcast {self} to {kind}")


def where(condition: Value, yes: Value | float, no: Value | float) -> Value:
    """One of two reals in each lane."""
    builder = condition.builder
    return builder.emit(
        builder.real, f"select {condition}, {builder.value(yes)}, {builder.value(no)}"
    )
