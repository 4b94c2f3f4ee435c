"""Intervals of floats, rounded outwards, for bounding a formula over a range that may have no end.

A ball cannot say "from 3 to infinity", nor "between 1e-20 and 1". A pair of ends can. Each result holds
every value that the operation takes, and every limit of such values. Arithmetic is IEEE's, moved outwards by
one float; the elementary functions are FLINT's, whose error bounds are proved.
"""

import sys
from collections.abc import Callable
from math import inf, nextafter

from flint import arb

FloatInterval = tuple[float, float]
"""The lower end is never +inf, and the upper end is never -inf."""

ZERO: FloatInterval = (0.0, 0.0)
ONE: FloatInterval = (1.0, 1.0)
WHOLE: FloatInterval = (-inf, inf)
LARGEST = sys.float_info.max
# exp(700) and exp(-700) are still ordinary floats.
LARGEST_EXPONENT = 700.0


def of_ball(ball: arb) -> FloatInterval:
    """The floats around a ball; the whole line if it is not finite."""
    if ball.is_zero():
        return ZERO
    if not abs(ball) < LARGEST:
        return WHOLE
    return nextafter(float(ball.lower()), -inf), nextafter(float(ball.upper()), inf)


def of_quotient(top: int, bottom: int) -> FloatInterval:
    """The floats around the fraction top/bottom."""
    if not top:
        return ZERO
    value = top / bottom
    return nextafter(value, -inf), nextafter(value, inf)


def negate(a: FloatInterval) -> FloatInterval:
    return -a[1], -a[0]


def add(a: FloatInterval, b: FloatInterval) -> FloatInterval:
    # A sum of floats that comes out as zero is exact, and keeping it keeps the sign.
    low, high = a[0] + b[0], a[1] + b[1]
    return (nextafter(low, -inf) if low else low), (nextafter(high, inf) if high else high)


def subtract(a: FloatInterval, b: FloatInterval) -> FloatInterval:
    return add(a, (-b[1], -b[0]))


def multiply(a: FloatInterval, b: FloatInterval) -> FloatInterval:
    """The range of the product, by cases of sign, so that no end is ever 0 times infinity."""
    if a == ZERO or b == ZERO:
        return ZERO
    (a_low, a_high), (b_low, b_high) = a, b
    if a_low >= 0:
        if b_low >= 0:
            return nextafter(a_low * b_low, 0.0), nextafter(a_high * b_high, inf)
        if b_high <= 0:
            return nextafter(a_high * b_low, -inf), nextafter(a_low * b_high, 0.0)
        return nextafter(a_high * b_low, -inf), nextafter(a_high * b_high, inf)
    if a_high <= 0:
        return multiply((-a_high, -a_low), (-b_high, -b_low))
    if b_low >= 0 or b_high <= 0:
        return multiply(b, a)
    low, high = min(a_low * b_high, a_high * b_low), max(a_low * b_low, a_high * b_high)
    return nextafter(low, -inf), nextafter(high, inf)


def reciprocal(a: FloatInterval) -> FloatInterval:
    """The range of 1/x. It is the whole line if zero lies strictly inside, or is all there is."""
    low, high = a
    if low >= 0 and high > 0:
        return nextafter(1 / high, 0.0), nextafter(1 / low, inf) if low else inf
    if high <= 0 and low < 0:
        return negate(reciprocal(negate(a)))
    return WHOLE


def divide(a: FloatInterval, b: FloatInterval) -> FloatInterval:
    return multiply(a, reciprocal(b))


def magnitude(a: FloatInterval) -> FloatInterval:
    """The range of the absolute value."""
    return max(0.0, a[0], -a[1]), max(-a[0], a[1])


def intersection(a: FloatInterval, b: FloatInterval) -> FloatInterval | None:
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high else None


def holds_zero(a: FloatInterval) -> bool:
    return a[0] <= 0 <= a[1]


def _below(function: Callable[[arb], arb], value: float) -> float:
    """A float that is certainly not above the function's value."""
    return nextafter(float(function(arb(value)).lower()), -inf)


def _above(function: Callable[[arb], arb], value: float) -> float:
    """A float that is certainly not below the function's value."""
    return nextafter(float(function(arb(value)).upper()), inf)


def exp(a: FloatInterval) -> FloatInterval:
    """The range of the exponential. An end that floats cannot hold becomes 0 or infinity."""
    low = 0.0 if a[0] < -LARGEST_EXPONENT else _below(arb.exp, min(a[0], LARGEST_EXPONENT))
    high = inf if a[1] > LARGEST_EXPONENT else _above(arb.exp, max(a[1], -LARGEST_EXPONENT))
    return low, high


def log(a: FloatInterval) -> FloatInterval:
    """The range of the logarithm, over the part of the interval that is not negative. It must have one."""
    low = _below(arb.log, a[0]) if a[0] > 0 else -inf
    if a[1] == inf:
        return low, inf
    return low, _above(arb.log, a[1]) if a[1] > 0 else -LARGEST


def power(a: FloatInterval, exponent: FloatInterval) -> FloatInterval:
    """The range of x^y, over the part of `a` that is not negative. It must have one."""
    return ONE if a == ONE else exp(multiply(exponent, log(a)))


def whole_power(a: FloatInterval, exponent: int) -> FloatInterval:
    """The range of x^n, by repeated squaring of |x|, so that an even power is never negative."""
    if exponent < 0:
        return reciprocal(whole_power(a, -exponent))
    if exponent <= 1:
        return a if exponent else ONE
    half = whole_power(magnitude(a), exponent // 2)
    square = multiply(half, half)
    return multiply(square, a) if exponent % 2 else square


def rising(function: Callable[[arb], arb], a: FloatInterval, limits: FloatInterval) -> FloatInterval:
    """The range of an increasing function that is zero at zero, and whose values lie within `limits`."""
    low, high = limits
    if a[0] >= -LARGEST_EXPONENT:
        low = max(low, _below(function, min(a[0], LARGEST_EXPONENT)))
    if a[1] <= LARGEST_EXPONENT:
        high = min(high, _above(function, max(a[1], -LARGEST_EXPONENT)))
    # Rounding outwards must not lose a sign that is known.
    if a[0] >= 0:
        low = max(low, 0.0)
    if a[1] <= 0:
        high = min(high, 0.0)
    return low, high


def wave(function: Callable[[arb], arb], a: FloatInterval) -> FloatInterval:
    """The range of the sine or the cosine."""
    if a[1] - a[0] == inf:
        return -1.0, 1.0
    low, high = of_ball(function(arb(a[0]).union(arb(a[1]))))
    return max(low, -1.0), min(high, 1.0)
