"""Derivatives and determinants, as syntax trees that are never simplified.

Nothing is cancelled or rearranged, so a formula keeps the poles and the domain that it was written with.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations

import sympy as sp

ExpressionRows = Sequence[Sequence[sp.Expr]]
ZERO, ONE, MINUS_ONE = sp.S.Zero, sp.S.One, sp.S.NegativeOne
POSITIVE_PART = sp.Function("positive_part")
# A determinant of this order has some 2000 minors. A larger one is NaN.
LARGEST_DETERMINANT = 8
# A sum is multiplied out up to this power, to tell its gains from its losses.
HIGHEST_POWER = 6
# Enough for the nodes of a large model and of the claims about it.
REMEMBERED = 1 << 15


def plus(*terms: sp.Expr) -> sp.Expr:
    return sp.Add(*(term for term in terms if term is not ZERO), evaluate=False)


def times(*factors: sp.Expr) -> sp.Expr:
    if any(factor is ZERO for factor in factors):
        return ZERO
    return sp.Mul(*(factor for factor in factors if factor is not ONE), evaluate=False)


def minus(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    return plus(left, times(MINUS_ONE, right))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent is ZERO:
        return ONE
    return base if exponent is ONE else sp.Pow(base, exponent, evaluate=False)


@lru_cache(maxsize=REMEMBERED)
def derivative(expr: sp.Expr, by: sp.Symbol) -> sp.Expr:
    """The derivative of a formula. It is NaN at a corner of abs, and where min or max depends on `by`.

    >>> x = sp.Symbol("x")
    >>> derivative(x * sp.exp(2 * x), x).doit()
    2*x*exp(2*x) + exp(2*x)
    """
    if not expr.args:
        return ONE if expr == by else ZERO
    parts, slopes = expr.args, [derivative(part, by) for part in expr.args]
    if all(slope is ZERO for slope in slopes):
        return ZERO
    if expr.is_Add:
        return plus(*slopes)
    if expr.is_Mul:
        return plus(*(times(*parts[:k], slope, *parts[k + 1 :]) for k, slope in enumerate(slopes)))
    if expr.is_Pow:
        base, exponent = parts
        lowered = exponent - 1 if exponent.is_Rational else minus(exponent, ONE)
        through_base = times(exponent, power(base, lowered), slopes[0])
        return plus(through_base, times(expr, sp.log(base, evaluate=False), slopes[1]))
    return times(_outer_derivative(expr), slopes[0]) if len(parts) == 1 else sp.nan


def _outer_derivative(call: sp.Expr) -> sp.Expr:
    """The derivative of a function of one argument, by that argument; NaN if it is not known."""
    inner = call.args[0]
    square = power(inner, sp.Integer(2))
    partner = {"sin": sp.cos, "cos": sp.sin, "sinh": sp.cosh, "cosh": sp.sinh}
    match name := type(call).__name__:
        case "exp":
            return call
        case "log":
            return power(inner, MINUS_ONE)
        case "Abs":
            return times(inner, power(call, MINUS_ONE))
        case "sin" | "cos" | "sinh" | "cosh":
            return times(MINUS_ONE if name == "cos" else ONE, partner[name](inner, evaluate=False))
        case "tan" | "tanh":
            return power((sp.cos if name == "tan" else sp.cosh)(inner, evaluate=False), sp.Integer(-2))
        case "asin" | "acos":
            return times(MINUS_ONE if name == "acos" else ONE, power(minus(ONE, square), -sp.S.Half))
        case "atan":
            return power(plus(ONE, square), MINUS_ONE)
    return sp.nan


def along(expr: sp.Expr, vectors: Sequence[Mapping[sp.Symbol, sp.Expr]]) -> sp.Expr:
    """The derivative along each of the vectors in turn. They are held constant."""
    if not vectors or expr is ZERO:
        return expr
    first, *rest = vectors
    return plus(*(times(size, along(derivative(expr, by), rest)) for by, size in first.items()))


def block(matrix: ExpressionRows, rows: Sequence[int]) -> ExpressionRows:
    return [[matrix[i][j] for j in rows] for i in rows]


def determinant(matrix: ExpressionRows) -> sp.Expr:
    """The determinant, by Laplace's expansion with each minor built once."""
    if len(matrix) > LARGEST_DETERMINANT:
        return sp.nan

    @cache
    def minor(columns: tuple[int, ...]) -> sp.Expr:
        if not columns:
            return ONE
        row = matrix[-len(columns)]
        return plus(
            *(
                times(MINUS_ONE**k, row[column], minor(columns[:k] + columns[k + 1 :]))
                for k, column in enumerate(columns)
                if row[column] is not ZERO
            )
        )

    return minor(tuple(range(len(matrix))))


def coefficient(matrix: ExpressionRows, order: int) -> sp.Expr:
    """A_k in s^n + A_1 s^(n-1) + ... + A_n, from the principal minors of order k."""
    if order < 0 or len(matrix) > LARGEST_DETERMINANT:
        return ZERO if order < 0 else sp.nan
    minors = (determinant(block(matrix, rows)) for rows in combinations(range(len(matrix)), order))
    return times(MINUS_ONE**order, plus(*minors))


def pair_test(matrix: ExpressionRows) -> sp.Expr:
    """Hurwitz's determinant of order n - 1. By Orlando's formula, it is 0 if two eigenvalues add up to 0."""
    size = range(1, len(matrix))
    known = {k: coefficient(matrix, k) for k in {2 * j - i for i in size for j in size}}
    return determinant([[known[2 * j - i] for j in size] for i in size])


@lru_cache(maxsize=REMEMBERED)
def gain_and_loss(expr: sp.Expr, real: frozenset[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """Two non-negative formulas whose difference is `expr`. Only symbols in `real` may be negative.

    >>> x, a = sp.symbols("x a")
    >>> [part.doit() for part in gain_and_loss(x * (a - x), frozenset())]
    [a*x, x**2]
    """
    if expr.is_Rational:
        return (expr, ZERO) if expr >= 0 else (ZERO, -expr)
    if (expr.is_Symbol and expr not in real) or isinstance(expr, sp.exp | sp.Abs):
        return expr, ZERO
    if isinstance(expr, sp.log):
        inner = expr.args[0]
        gain, loss = (sp.log(plus(ONE, side), evaluate=False) for side in (inner, power(inner, MINUS_ONE)))
        return gain, loss
    if expr.is_Add:
        gains, losses = zip(*(gain_and_loss(term, real) for term in expr.args), strict=True)
        return plus(*gains), plus(*losses)
    if expr.is_Pow and (not expr.exp.is_Integer or gain_and_loss(expr.base, real)[1] is ZERO):
        return expr, ZERO
    if expr.is_Mul or (expr.is_Pow and 0 < expr.exp <= HIGHEST_POWER):
        gain, loss = ONE, ZERO
        for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
            up, down = gain_and_loss(factor, real)
            gain, loss = plus(times(gain, up), times(loss, down)), plus(times(gain, down), times(loss, up))
        return gain, loss
    return POSITIVE_PART(expr), POSITIVE_PART(times(MINUS_ONE, expr))


def without_powers(expr: sp.Expr) -> sp.Expr:
    """A product without its denominators, and with its other powers cut to their bases. No zero is lost."""
    if expr.is_Mul:
        return times(*map(without_powers, expr.args))
    if expr.is_Pow:
        return ONE if expr.exp.is_Rational and expr.exp < 0 else without_powers(expr.base)
    return expr


class Vocabulary:
    """Writes out `J12`, `dot`, `det` and the other words of a claim's formulas.

    `meanings` are those of further names. A name in `own` is the model's, whatever it looks like.
    """

    def __init__(
        self,
        rates: Mapping[sp.Symbol, sp.Expr],
        own: Sequence[sp.Symbol],
        meanings: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self.rates, self.states = rates, list(rates)
        self.jacobian = [[derivative(rate, state) for state in rates] for rate in rates.values()]
        self._known = {**(meanings or {}), **{symbol: symbol for symbol in own}}

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if expr not in self._known:
            self._known[expr] = self._written_out(expr)
        return self._known[expr]

    def _block(self, states: Sequence[sp.Expr]) -> ExpressionRows:
        return block(self.jacobian, [self.states.index(state) for state in states or self.states])

    def _written_out(self, expr: sp.Expr) -> sp.Expr:
        """The formula in the states and parameters alone, from the inside out."""
        if expr.is_Symbol:
            entry = re.fullmatch(r"J(\d)(\d)", expr.name) or re.fullmatch(r"J(\d+)_(\d+)", expr.name)
            return self.jacobian[int(entry[1]) - 1][int(entry[2]) - 1] if entry else expr
        parts = [self(part) for part in expr.args]
        match type(expr).__name__:
            case "dot":
                return along(parts[0], [self.rates])
            case "diff":
                return along(parts[0], [{by: ONE} for by in parts[1:]])
            case "along":
                return along(parts[1], [dict(zip(self.states, parts[2:], strict=True))] * int(parts[0]))
            case "trace":
                return plus(*(row[k] for k, row in enumerate(self._block(parts))))
            case "det":
                return determinant(self._block(parts))
            case "coefficient":
                return coefficient(self._block(parts[1:]), int(parts[0]))
            case "characteristic":
                shifted = [list(row) for row in self._block(parts[1:])]
                for k, row in enumerate(shifted):
                    row[k] = minus(row[k], parts[0])
                return expr.func(determinant(shifted))
        if all(new is old for new, old in zip(parts, expr.args, strict=True)):
            return expr
        return expr.func(*parts, evaluate=False)
