"""The value of a formula, and the truth of a statement, at given values of the symbols.

A sum that cancels to within rounding is exactly zero. That one rule recognises equalities, roots and poles.
NaN stands for "no real value" and for "cannot tell" alike, and makes a comparison neither true nor false.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, Self

import mpmath
import numpy as np
import sympy as sp

from symbolic_ecoepi.claims.language.grammar import Statement, Word
from symbolic_ecoepi.model.syntax.condition import Condition

mp = mpmath.MPContext()
mp.dps = 120

# Truth is a number, so that "and" is the least, "or" the greatest, and "not" is 1 - truth.
NO, UNKNOWN, YES = 0.0, 0.5, 1.0
# In floating point, a sum below this share of its terms counts as zero. A mistake only costs a closer look.
ROUGH_ZERO = 1e-9
# With 120 digits, a sum below the first share is zero and one above the second is not. The gap between them
# takes in the error of a point that is known to 50 digits only.
ZERO, CLEAR = 1e-90, 1e-12
# A power beyond this or its inverse could vanish from a sum, and so pass for an equality.
EXTREME = 1e30
# Beyond this, tanh is 1 to 30 digits, and sinh and cosh are equal.
SATURATED = 35

_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_SMOOTH = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_CANCELLING = ("log", "sin", "cos", "tan", "acos")


class Place:
    """Values for symbols. One without a value stands for its entry in `definitions`, or else is NaN.

    `words` has the truth of `stable` and the like. Without `tidy`, sums are left as they come. With
    `imaginary`, roots and logarithms take their principal values.
    """

    def __init__(
        self,
        values: Mapping[sp.Symbol, Any],
        definitions: Mapping[sp.Symbol, sp.Expr] | None = None,
        *,
        tidy: bool = True,
        imaginary: bool = False,
    ) -> None:
        self.values, self.definitions = dict(values), definitions or {}
        self.tidy, self.imaginary = tidy, imaginary
        self.words: dict[str, Any] = {}
        self._known: dict[sp.Expr, Any] = dict(values)

    def moved(self, values: Mapping[sp.Symbol, Any]) -> Self:
        """The same place, with some values changed or added."""
        place = type(self)({**self.values, **values}, self.definitions, tidy=self.tidy)
        place.words = dict(self.words)
        return place

    def value(self, expr: sp.Expr) -> Any:
        if (known := self._known.get(expr)) is None:
            known = self._known[expr] = self._computed(expr)
        return known

    def truth(self, statement: Statement, ties: bool = True) -> Any:
        """YES, NO or UNKNOWN. Without `ties`, a comparison of equal sides is UNKNOWN."""
        if isinstance(statement, Word):
            return self.words.get(statement.name, UNKNOWN)
        if isinstance(statement, Condition):
            sign = self._order(statement)
            known = np.isfinite(sign) & ((sign != 0) | ties)
            return np.where(known, _TESTS[statement.operator](sign, 0), UNKNOWN)
        parts = [self.truth(part, ties) for part in statement.parts]
        match statement.operator:
            case "and":
                return reduce(np.minimum, parts, YES)
            case "or":
                return reduce(np.maximum, parts, NO)
            case "not":
                return 1 - parts[0]
            case "=>":
                return np.maximum(1 - parts[0], parts[1])
            case _:
                return np.maximum(np.minimum(*parts), 1 - np.maximum(*parts))

    def _order(self, condition: Condition) -> Any:
        """The sign of left - right. Only the test for an eigenvalue may pass through complex numbers."""
        if type(condition.left).__name__ == "characteristic":
            return self.sign(abs(self.complex_value(condition.left.args[0])))
        return self.sign(self.total([self.value(condition.left), -self.value(condition.right)]))

    def complex_value(self, expr: sp.Expr) -> Any:
        return type(self)(self.values, self.definitions, imaginary=True).value(expr)

    def total(self, terms: Sequence[Any]) -> Any:
        total = reduce(operator.add, terms)
        return self.cancelled(total, reduce(operator.add, map(abs, terms))) if self.tidy else total

    def _computed(self, expr: sp.Expr) -> Any:
        """The value of one node of a formula, from those of its arguments."""
        if expr.is_Symbol:
            return self.value(self.definitions.get(expr, sp.nan))
        if not expr.args:
            return self._number(expr)
        parts = [self.value(part) for part in expr.args]
        if expr.is_Add:
            return self.total(parts)
        if expr.is_Mul:
            return reduce(operator.mul, parts)
        if expr.is_Pow:
            return self._power(parts[0], parts[1], expr.exp.is_Integer)
        name = type(expr).__name__
        if name == "Abs":
            return abs(parts[0])
        if name == "positive_part":
            return (parts[0] + abs(parts[0])) / 2
        value = self._function(name, parts)
        return self.cancelled(value, abs(parts[0])) if self.tidy and name in _CANCELLING else value

    def sign(self, value: Any) -> Any:
        """-1, 0, 1 or NaN, in floating point."""
        raise NotImplementedError

    def cancelled(self, value: Any, size: Any) -> Any:
        """The value, or zero if it is only the rounding error of terms of this size."""
        raise NotImplementedError

    def _number(self, number: sp.Expr) -> Any:
        raise NotImplementedError

    def _power(self, base: Any, exponent: Any, whole: bool) -> Any:
        """0^p is 0 for p > 0. A negative base has a real power only if the exponent is written as whole."""
        raise NotImplementedError

    def _function(self, name: str, arguments: Sequence[Any]) -> Any:
        """A named function of its arguments; NaN if it has no real value, or is not known."""
        raise NotImplementedError


class Rough(Place):
    """Many places at once, as arrays of floats. Call it with NumPy's warnings switched off."""

    def sign(self, value: Any) -> Any:
        return np.where(np.isfinite(value), np.sign(value), np.nan)

    def cancelled(self, value: Any, size: Any) -> Any:
        return np.where(abs(value) < ROUGH_ZERO * size, 0.0, value)

    def _number(self, number: sp.Expr) -> Any:
        return np.float64(exactly(number))

    def _power(self, base: Any, exponent: Any, whole: bool) -> Any:
        if self.imaginary and not whole:
            return (base + 0j) ** exponent
        power = base**exponent
        if not self.tidy:
            return power
        return np.where(np.isfinite(power) & (whole or base >= 0), power, np.nan)

    def _function(self, name: str, arguments: Sequence[Any]) -> Any:
        if name in _SMOOTH:
            function = getattr(np, "arc" + name[1:] if name.startswith("a") else name)
            return function(arguments[0] + 0j if self.imaginary else arguments[0])
        if name in ("Min", "Max"):
            return reduce(np.minimum if name == "Min" else np.maximum, arguments)
        return np.sign(arguments[0]) if name == "sign" else np.float64("nan")


class Precise(Place):
    """One place, to 120 digits. What it calls YES or NO can be relied on."""

    def sign(self, value: Any) -> Any:
        return np.float64(mp.sign(value) if mp.isfinite(value) else "nan")

    def cancelled(self, value: Any, size: Any) -> Any:
        if abs(value) > CLEAR * size:
            return value
        return mp.zero if abs(value) <= ZERO * size else mp.nan

    def _number(self, number: sp.Expr) -> Any:
        return exactly(number)

    def _power(self, base: Any, exponent: Any, whole: bool) -> Any:
        if not (mp.isfinite(base) and mp.isfinite(exponent)):
            return mp.nan
        if base == 0:
            return mp.zero if mp.re(exponent) > 0 else mp.nan
        if not (whole or self.imaginary) and base < 0:
            return mp.nan
        return self._moderate(base**exponent)

    def _function(self, name: str, arguments: Sequence[Any]) -> Any:
        if not all(mp.isfinite(argument) and abs(argument) < EXTREME for argument in arguments):
            return mp.nan
        if name in _SMOOTH:
            if name.endswith("h") and abs(arguments[0]) > SATURATED:
                return mp.nan
            value = getattr(mp, name)(arguments[0])
            if not mp.isfinite(value) or (mp.im(value) and not self.imaginary):
                return mp.nan
            return self._moderate(value) if name == "exp" else value
        if any(map(mp.im, arguments)):
            return mp.nan
        if name in ("Min", "Max"):
            return (min if name == "Min" else max)(map(mp.re, arguments))
        return mp.sign(arguments[0]) if name == "sign" else mp.nan

    def _moderate(self, value: Any) -> Any:
        return value if not self.tidy or 1 / EXTREME < abs(value) < EXTREME else mp.nan


def exactly(number: sp.Expr) -> Any:
    """A SymPy number, to 120 digits."""
    if number.is_Rational:
        return mp.mpf(number.p) / number.q
    if number.is_Float:
        return mp.mpf(number)
    if number.args:
        return Precise({}).value(number)
    return +{sp.E: mp.e, sp.pi: mp.pi}.get(number, mp.nan)


def as_typed(number: float) -> Any:
    """The decimal that a float stands for, so that 0.1 + 0.2 equals 0.3."""
    return mp.mpf(f"{number:.13g}") if math.isfinite(number) else mp.nan


def precise(values: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, Any]:
    return {symbol: exactly(sp.sympify(value)) for symbol, value in values.items()}
