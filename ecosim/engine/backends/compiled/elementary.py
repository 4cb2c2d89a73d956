"""exp, log and their relatives on vectors, as LLVM would call the C library lane by lane.

Each reduces its argument to a narrow range and sums a Taylor series there. None branches, so a
lane's result does not depend on its neighbours. Zeros, subnormals, infinities and NaN give what
they do in C. Errors are within 1 unit in the last place for exp, log and log1p, 2 for expm1 and 3
for tanh. For pow(x, y) they are within 2 + |y| / 50, and never above 30.
"""

import math
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from ecosim.engine.backends.compiled.ir import Value, bits_of, where

LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
"""So few bits of ln 2 that its product with any exponent is exact."""
LN2_LOW = float(Decimal("0.693147180559945309417232121458") - Decimal(LN2_HIGH))
ROUNDER = 1.5 * 2**52 + 1023
"""Adding this rounds a number to an integer, and leaves it in the lowest bits as an exponent."""
EXP_RANGE = 746.0
"""Beyond this, exp is zero or infinite."""

EXP_SERIES = [1 / math.factorial(n) for n in range(2, 14)]
ATANH_SERIES = [2 / n for n in range(3, 25, 2)]


def _polynomial(x: Value, coefficients: Sequence[Any]) -> Value:
    """Estrin's scheme, whose products do not wait for each other as Horner's do."""
    pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
    halved = [x.times_plus(high, low) for low, high in pairs]
    halved += coefficients[2 * len(halved) :]
    return halved[0] if len(halved) == 1 else _polynomial(x * x, halved)


def _clipped(x: Value, limit: float) -> Value:
    x = where(x > limit, limit, x)
    return where(x < -limit, -limit, x)


def _power_of_two(rounded: Value) -> Value:
    """2^k, given k + ROUNDER."""
    return (rounded.reinterpreted() << 52).reinterpreted()


def _high_half(x: Value) -> Value:
    """The leading 26 bits, so that the product of two such numbers is exact."""
    return (x.reinterpreted() & -(1 << 27)).reinterpreted()


def _reduced_exp(x: Value, correction: Value | None = None) -> tuple[Value, Value, Value]:
    """(p, j, k) such that exp(x + correction) = (1 + p) 2^j 2^k, with both powers normal.

    j and k come with `ROUNDER` added.
    """
    x = _clipped(x, EXP_RANGE)
    exponent = x.times_plus(1 / math.log(2), ROUNDER) - ROUNDER
    rest = exponent.times_plus(-LN2_HIGH, x)
    if correction is None:
        rest = exponent.times_plus(-LN2_LOW, rest)
    else:
        rest += exponent.times_plus(-LN2_LOW, correction)
    half = exponent.times_plus(0.5, ROUNDER)
    p = (rest * rest).times_plus(_polynomial(rest, EXP_SERIES), rest)
    return p, half, (exponent + ROUNDER) - (half - ROUNDER)


def exp(x: Value, correction: Value | None = None) -> Value:
    """e^x, where a small `correction` may hold further digits of x."""
    p, j, k = _reduced_exp(x, correction)
    return p.times_plus(_power_of_two(j), _power_of_two(j)) * _power_of_two(k)


def expm1(x: Value) -> Value:
    """e^x - 1."""
    p, j, k = _reduced_exp(x)
    scale, one = _power_of_two(j), _power_of_two(2 * ROUNDER - k)
    return (p.times_plus(scale, scale - one) * _power_of_two(k)).with_sign_of(x)


def tanh(x: Value) -> Value:
    """The hyperbolic tangent."""
    change = expm1(-2 * abs(x))
    return (change / (change + 2)).with_sign_of(x)


def _reduced_log(x: Value) -> tuple[Value, Value]:
    """(f, k) such that a positive x = (1 + f) 2^k, with 1 + f between √½ and √2."""
    subnormal, lowest = x < sys.float_info.min, bits_of(math.sqrt(0.5))
    bits = where(subnormal, x * 2.0**54, x).reinterpreted() + (bits_of(1.0) - lowest)
    biased = ((bits >> 52) | bits_of(2.0**52)).reinterpreted() - 2.0**52
    mantissa = ((bits & (1 << 52) - 1) + lowest).reinterpreted()
    return mantissa - 1, biased - where(subnormal, 1023 + 54, 1023)


def _unless_special(x: Value, logarithm: Value) -> Value:
    """The logarithm of a positive, finite x, and otherwise what C gives."""
    logarithm = where(x < math.inf, logarithm, x)
    return where(x > 0, logarithm, where(x.equals(0), -math.inf, math.nan))


def log(x: Value, correction: Value | float = 0.0) -> Value:
    """ln x + a small `correction`, from ln(1 + f) = 2 atanh(s) with s = f / (2 + f)."""
    f, k = _reduced_log(x)
    s, half_square = f / (2 + f), 0.5 * f * f
    small = s * (half_square + s * s * _polynomial(s * s, ATANH_SERIES)) + (
        k * LN2_LOW + correction
    )
    return _unless_special(x, k * LN2_HIGH + (f - (half_square - small)))


def log1p(x: Value) -> Value:
    """ln(1 + x), putting back what the sum rounds away."""
    total = 1 + x
    return log(total, (x - (total - 1)) / total).with_sign_of(x)


def _long_log(x: Value) -> tuple[Value, Value]:
    """ln x as the sum of its leading 26 bits and the rest, to about 59 bits in all."""
    f, k = _reduced_log(x)
    inverse, f_high = 1 / (2 + f), _high_half(f)
    s_high = _high_half(f * inverse)
    s_low = (f - 2 * s_high - s_high * f_high - s_high * (f - f_high)) * inverse
    s = s_high + s_low
    series = s * (s * s) * _polynomial(s * s, ATANH_SERIES)
    leading = k * LN2_HIGH + 2 * s_high
    trailing = (k * LN2_HIGH - leading + 2 * s_high) + (2 * s_low + k * LN2_LOW)
    high = _high_half(leading + (series + trailing))
    return high, leading - high + series + trailing


def power(x: Value, y: Value) -> Value:
    """x^y = exp(y ln |x|), with the product in extended precision, and then C's special cases."""
    size, y = abs(x), _clipped(y, 2.0**100)
    log_high, log_low = _long_log(size)
    log_high, y_high = _unless_special(size, log_high), _high_half(y)
    in_range = abs(y * log_high) < EXP_RANGE
    result = exp(
        where(in_range, y_high, y) * log_high,
        where(in_range, (y - y_high) * log_high + y * log_low, 0),
    )
    whole = y.floor().equals(y)
    odd = whole & ((0.5 * y).floor() * 2).differs_from(y)
    result = where(odd, result.with_sign_of(x), result)
    result = where((x < 0) & (x > -math.inf), where(whole, result, math.nan), result)
    return where(y.equals(0) | x.equals(1), 1, where(y.equals(1), x, result))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "exp": exp,
    "expm1": expm1,
    "tanh": tanh,
    "log": log,
    "log1p": log1p,
    "pow": power,
}
