"""CasADi expressions that pass for NumPy vectors, so that plain NumPy code can be traced."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ecosim.engine.backends.interrupts import raise_if_interrupted
from ecosim.engine.duck_arrays import DERIVED_FUNCTIONS
from ecosim.errors import TraceError

MAX_INLINED = 20_000
"""Operations beyond which a repeated step is called, rather than written out each time."""
LONG_JACOBIAN = 100_000
MOST_CALLS = 100
"""Repeats of a step beyond which they are grouped."""


class Style(NamedTuple):
    """Choices that suit running a trace, but would slow the solvers that differentiate it."""

    call_steps: bool = False
    """Always call a repeated step, so that it is compiled only once."""
    keep_nan: bool = False
    """Let a NaN survive np.maximum and np.minimum, where CasADi's own would drop it."""


_FOR_SOLVERS = Style()
_style = ContextVar("style", default=_FOR_SOLVERS)


@contextmanager
def styled(style: Style) -> Iterator[None]:
    """Trace in this style."""
    token = _style.set(style)
    try:
        yield
    finally:
        _style.reset(token)


class Symbolic(NDArrayOperatorsMixin):
    """A scalar or a vector of expressions."""

    def __init__(self, column: ca.SX, shape: tuple[int, ...] | None = None) -> None:
        raise_if_interrupted()
        self.column = column
        self.shape = (column.numel(),) if shape is None else shape
        self.ndim, self.size = len(self.shape), math.prod(self.shape)

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator["Symbolic"]:
        return (self[i] for i in range(self.size))

    def __getitem__(self, key: Any) -> "Symbolic":
        places = np.arange(self.size).reshape(self.shape)[key]
        chosen = self.column[places.ravel().tolist(), 0] if places.size else ca.SX(0, 1)
        return Symbolic(chosen, _flat(places.shape))

    def __bool__(self) -> bool:
        raise TraceError("it branches on a value. Use np.where, np.maximum or np.minimum.")

    def __float__(self) -> float:
        raise TraceError("it needs a plain number. Use NumPy's functions, such as np.exp.")

    __int__ = __index__ = __array__ = __float__

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(hasattr(value, "hides_an_axis") for value in inputs):
            return NotImplemented  # that array's turn comes next
        # `x += y` arrives with out=x. Rebinding x to the result does the same.
        if method != "__call__" or options.keys() - {"out"} or ufunc.__name__ not in ELEMENTWISE:
            raise TraceError(f"np.{ufunc.__name__} has no symbolic form.")
        return _elementwise(ELEMENTWISE[ufunc.__name__], *inputs)

    def __array_function__(self, function: Any, kinds: Any, args: Any, options: Any) -> Any:
        if any(hasattr(kind, "hides_an_axis") for kind in kinds):
            return NotImplemented
        if function.__name__ not in FUNCTIONS:
            raise TraceError(f"np.{function.__name__} has no symbolic form.")
        return FUNCTIONS[function.__name__](*args, **options)

    def sum(self) -> "Symbolic":
        """The sum of the entries."""
        return Symbolic(ca.densify(_pairwise_sum(self.column)), ())

    def min(self) -> "Symbolic":
        """The least entry."""
        return Symbolic(ca.mmin(self.column), ())

    def known(self) -> np.ndarray | None:
        """Its numbers, if no symbol is left in them."""
        return ca.evalf(self.column).full().ravel() if self.column.is_constant() else None

    def iterate(self, step: Callable[[Any], Any], times: int) -> "Symbolic":
        """The result of applying a step several times, having traced it once."""
        if times > MOST_CALLS:  # a loop within a loop lists far fewer calls
            inner = max(n for n in range(1, math.isqrt(times) + 1) if times % n == 0)
            if inner > 1:
                return self.iterate(lambda values: values.iterate(step, inner), times // inner)
        apply, result = _traced_once(step, self.size, times), self.column
        for _ in range(times):
            result = apply(result)
        return Symbolic(result)

    def scan(self, step: Callable[[Any, Any], Any], times: int) -> tuple["Symbolic", list[Any]]:
        """As `arrays.scan`, having traced the step once with a symbol for its index."""
        places: dict[str, slice | int] = {}

        def packed(before: Symbolic) -> Symbolic:
            after, results = step(before[:-1], before[-1])
            end = self.size
            for name, result in results.items():
                start, end = end, end + math.prod(np.shape(result))
                places[name] = slice(start, end) if np.ndim(result) else start
            return _concatenate([after, *results.values()])

        apply, values, listed = _traced_once(packed, self.size + 1, times), self, []
        for index in range(times):
            both = Symbolic(apply(ca.vertcat(values.column, index)))
            values = both[: self.size]
            listed.append({name: both[place] for name, place in places.items()})
        return values, listed


def _traced_once(step: Callable[[Any], Any], size: int, times: int) -> Callable[[ca.SX], ca.SX]:
    """A step on a vector of this size. It is written out at each use only if that stays small."""
    before = ca.SX.sym("before", size)
    after = column(step(Symbolic(before)))
    own = {symbol.element_hash() for symbol in before.nonzeros()}
    outer = ca.vertcat(ca.SX(0, 1), *(s for s in ca.symvar(after) if s.element_hash() not in own))
    function = ca.Function("step", [before, outer], [after])
    large = function.n_instructions() * times > MAX_INLINED
    if large or _style.get().call_steps or function.find_functions():
        function = ca.Function("step", [before, outer], [after], {"never_inline": True})
        function = _interned(function.serialize())
    return lambda values: function(values, outer)


@lru_cache(maxsize=8)
def _interned(serialised: str) -> ca.Function:
    """One object for equal functions, so that they are differentiated and compiled only once."""
    return ca.Function.deserialize(serialised)


def _flat(shape: tuple[int, ...]) -> tuple[int, ...]:
    if len(shape) > 1:
        raise TraceError("it uses an array with more than one axis.")
    return shape


def column(value: Any) -> ca.SX:
    """A symbol, array or number as a dense CasADi column."""
    if isinstance(value, Symbolic):
        return value.column
    numbers = np.asarray(value, dtype=float).ravel()
    return ca.SX(ca.DM(numbers.tolist())) if numbers.size else ca.SX(0, 1)


def argument_symbols(function: ca.Function) -> list[ca.SX]:
    """A fresh symbol for each argument of a function."""
    return [ca.SX.sym("v", function.sparsity_in(index)) for index in range(function.n_in())]


def compact_jacobian(values: ca.SX, variables: ca.SX) -> ca.SX:
    """The Jacobian. If CasADi's choice of mode makes a long formula, reverse mode is tried too."""
    jacobian = ca.jacobian(values, variables)
    if ca.n_nodes(jacobian) < max(LONG_JACOBIAN, 15 * ca.n_nodes(values)):
        return jacobian
    reverse = ca.jacobian(values, variables, {"helper_options": {"ad_weight": 1}})
    return min(jacobian, reverse, key=ca.n_nodes)


def _elementwise(function: Callable[..., ca.SX], *inputs: Any) -> Symbolic:
    shape = _flat(np.broadcast_shapes(*map(np.shape, inputs)))
    size = math.prod(shape)
    if size == 0:
        return Symbolic(ca.SX(0, 1))
    columns = (c if c.numel() == size else ca.repmat(c, size) for c in map(column, inputs))
    return Symbolic(ca.densify(function(*columns)), shape)


def _power(base: ca.SX, exponent: ca.SX) -> ca.SX:
    """base ** exponent, with a finite derivative at zero even for an exponent below 1."""
    powers = []
    for x, p in zip(ca.vertsplit(base), ca.vertsplit(exponent), strict=True):
        if p.is_constant() and float(p).is_integer():
            powers.append(x**p)
        else:
            zero = x == 0
            powers.append(ca.if_else(zero, (p == 0) + (p == 1) * x, (x + zero) ** p))
    return ca.vertcat(*powers)


def _pairwise_sum(terms: ca.SX) -> ca.SX:
    """A sum in NumPy's order, so that it rounds alike: eight running sums, in blocks of 128."""
    count = terms.numel()
    if count < 8:
        return ca.sum1(terms)
    if count > 128:
        half = count // 16 * 8
        return _pairwise_sum(terms[:half]) + _pairwise_sum(terms[half:])
    whole = count // 8 * 8
    a, b, c, d, e, f, g, h = ca.vertsplit(ca.sum2(ca.reshape(terms[:whole], 8, -1)))
    return sum(ca.vertsplit(terms)[whole:], ((a + b) + (c + d)) + ((e + f) + (g + h)))


def _extreme(choose: Callable[..., ca.SX], x: ca.SX, y: ca.SX) -> ca.SX:
    if not _style.get().keep_nan:
        return choose(x, y)
    return ca.if_else(ca.logic_or(x <= y, y <= x), choose(x, y), np.nan)


def _sqrt(x: ca.SX) -> ca.SX:
    return (x != 0) * ca.sqrt(x + (x == 0))


def _bincount(groups: np.ndarray, weights: Symbolic, minlength: int) -> Symbolic:
    pattern = ca.Sparsity.triplet(minlength, len(groups), groups.tolist(), list(range(len(groups))))
    return Symbolic(ca.densify(ca.mtimes(ca.SX(pattern, 1), weights.column)))


def _concatenate(parts: Sequence[Any]) -> Symbolic:
    return Symbolic(ca.vertcat(*map(column, parts)))


ELEMENTWISE: dict[str, Callable[..., ca.SX]] = {
    **{
        name: getattr(ca, name.replace("arc", "a"))
        for name in [
            "erf",
            "exp",
            "expm1",
            "log",
            "log1p",
            "log10",
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "arcsin",
            "arccos",
            "arctan",
            "arctan2",
            "arcsinh",
            "arccosh",
            "arctanh",
            "floor",
            "ceil",
            "sign",
            "hypot",
            "fabs",
            "fmin",
            "fmax",
        ]
    },
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": lambda x: x,
    "reciprocal": lambda x: 1 / x,
    "remainder": lambda x, y: x - y * ca.floor(x / y),
    "floor_divide": lambda x, y: ca.floor(x / y),
    "power": _power,
    "float_power": _power,
    "square": lambda x: x * x,
    "sqrt": _sqrt,
    "exp2": lambda x: 2**x,
    "log2": lambda x: ca.log(x) / math.log(2),
    "absolute": ca.fabs,
    "maximum": partial(_extreme, ca.fmax),
    "minimum": partial(_extreme, ca.fmin),
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    **dict.fromkeys(("logical_and", "bitwise_and"), ca.logic_and),
    **dict.fromkeys(("logical_or", "bitwise_or"), ca.logic_or),
    **dict.fromkeys(("logical_not", "invert"), ca.logic_not),
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **DERIVED_FUNCTIONS,
    "where": lambda *inputs: _elementwise(ca.if_else, *inputs),
    "sum": Symbolic.sum,
    "max": lambda x: Symbolic(ca.mmax(x.column), ()),
    "min": Symbolic.min,
    "bincount": _bincount,
    "concatenate": _concatenate,
}
