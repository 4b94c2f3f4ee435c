"""Bounds on formulas over a box of unknowns, which stay useful where the box reaches zero or infinity.

Plain intervals give x^2 - x the range (-inf, inf) on [2, inf). Here each quantity is a monomial times an
interval, and a sum keeps the monomial of its dominant term: x^2 - x = x^2 [1/2, 1]. The exponents are exact,
so monomials cancel exactly. The choice of the dominant term affects how tight a bound is, never its truth.

The coordinates u of a box are logarithms: x = exp(u), or x = -exp(u). An unknown that can be negative has a
third chart, x = u, for the stretch around zero.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, log, prod
from typing import Literal, NamedTuple

import sympy as sp
from flint import arb

from symbolic_ecoepi.numeric.balls import lambdify_balls
from symbolic_ecoepi.numeric.roots import intervals
from symbolic_ecoepi.numeric.roots.balances import Terms, is_surely_positive
from symbolic_ecoepi.numeric.roots.intervals import ONE, WHOLE, ZERO, FloatInterval, add, multiply, negate

IntervalBox = tuple[FloatInterval, ...]
Powers = tuple[int, ...]
"""The exponents of a monomial, in multiples of 1/`CompiledTerms.unit`."""
LinearForm = tuple[Powers, FloatInterval]
"""Says that the logarithm of this monomial lies in the interval."""
Charts = tuple[int, ...]
"""For each unknown, 1 if x = exp(u), -1 if x = -exp(u), and 0 if x = u."""
Mode = Literal["values", "slopes", "ends"]
"""With "slopes" derivatives are bounded too. With "ends" functions are compared with powers."""

# Far out, exp(v) is compared with v^8 and log(v) with v^(1/8). That outdoes the powers in ordinary models,
# and the eighth power of a constant of 1e30 is still a float.
GROWTH_ORDER = 8
# Within this distance of zero, the slope of each function in SMOOTH varies by a factor of 2 at most.
NEAR_ZERO = 0.5
# On an endless side, terms are ranked this much further out than its end, where powers outweigh factors.
FAR = 1000
# Just above pi/2, the bound of the arctangent.
ABOVE_HALF_PI = 1.5707963268

_expm1 = sp.Function("expm1")


class Outside(Exception):
    """A logarithm or a fractional power has a negative argument all over the box, or no point is left."""


class MonomialBound(NamedTuple):
    """A quantity is exp(powers . u) times a function whose values on the box lie in `factor`.

    `slopes` bound that function's derivatives in u. They are given only if it is smooth on the whole box.
    """

    powers: Powers
    factor: FloatInterval
    slopes: tuple[FloatInterval, ...] | None = None

    def negated(self) -> "MonomialBound":
        slopes = self.slopes and tuple(map(negate, self.slopes))
        return MonomialBound(self.powers, negate(self.factor), slopes)


@dataclass(frozen=True)
class _Smooth:
    """A function that is smooth on the whole line, by the ranges of its values and of its slope."""

    values: Callable[[FloatInterval], FloatInterval]
    slope: Callable[[FloatInterval], FloatInterval]
    zero_at_zero: bool = True


def _tanh(a: FloatInterval) -> FloatInterval:
    return intervals.rising(arb.tanh, a, (-1.0, 1.0))


_sin, _cos = partial(intervals.wave, arb.sin), partial(intervals.wave, arb.cos)
SMOOTH = {
    _expm1: _Smooth(lambda a: intervals.rising(arb.expm1, a, (-1.0, inf)), intervals.exp),
    sp.tanh: _Smooth(_tanh, lambda a: intervals.subtract(ONE, intervals.whole_power(_tanh(a), 2))),
    sp.atan: _Smooth(
        lambda a: intervals.rising(arb.atan, a, (-ABOVE_HALF_PI, ABOVE_HALF_PI)),
        lambda a: intervals.reciprocal(add(ONE, intervals.whole_power(a, 2))),
    ),
    sp.sin: _Smooth(_sin, _cos),
    sp.cos: _Smooth(_cos, lambda a: negate(_sin(a)), zero_at_zero=False),
}
_REWRITTEN: dict[object, Callable[[sp.Expr], sp.Expr]] = {
    sp.sinh: lambda v: sp.exp(-v) * _expm1(2 * v) / 2,
    sp.cosh: lambda v: (sp.exp(v) + sp.exp(-v)) / 2,
    sp.tan: lambda v: sp.sin(v) / sp.cos(v),
}


class Arithmetic:
    """The operations on enclosures over one box, or over the part of it in which the `known` forms hold."""

    def __init__(
        self, box: IntervalBox, charts: Charts, unit: int, mode: Mode, known: Sequence[LinearForm] = ()
    ) -> None:
        self.box, self.charts, self.unit, self.mode, self.known = box, charts, unit, mode, known
        self.flat: Powers = (0,) * len(box)
        self._level = (ZERO,) * len(box) if mode == "slopes" else None
        self._far_point = [_far_point(side) for side in box]
        self._monomials: dict[Powers, FloatInterval] = {self.flat: ONE}

    def exponents(self, powers: Powers) -> list[FloatInterval]:
        """A monomial's exponents as intervals."""
        return [intervals.of_quotient(power, self.unit) for power in powers]

    def log_monomial(self, powers: Powers) -> FloatInterval:
        """Bound the logarithm of a monomial, which is linear in u, by the box and by each known form.

        In a corner where x and y are both large, only a known form can bound x/y.
        """
        bound = self._linear(powers, self.unit)
        for form, value in self.known:
            for mine, theirs in zip(powers, form, strict=True):
                if not (mine and theirs):
                    continue
                # A multiple of the form, and a remainder without this unknown.
                rest = tuple(theirs * p - mine * q for p, q in zip(powers, form, strict=True))
                multiple = multiply(intervals.of_quotient(mine, theirs), value)
                common = intervals.intersection(bound, add(multiple, self._linear(rest, theirs * self.unit)))
                if common is None:
                    raise Outside
                bound = common
        return bound

    def _linear(self, numerators: Powers, denominator: int) -> FloatInterval:
        """The range of (numerators . u)/denominator over the box."""
        total = ZERO
        for numerator, side in zip(numerators, self.box, strict=True):
            if numerator:
                total = add(total, multiply(intervals.of_quotient(numerator, denominator), side))
        return total

    def over(self, a: MonomialBound, powers: Powers) -> MonomialBound:
        """The same quantity, as a multiple of another monomial."""
        if a.powers == powers:
            return a
        excess = tuple(p - q for p, q in zip(a.powers, powers, strict=True))
        if excess not in self._monomials:
            self._monomials[excess] = intervals.exp(self.log_monomial(excess))
        size = self._monomials[excess]
        slopes = a.slopes and tuple(
            multiply(add(slope, multiply(exponent, a.factor)), size)
            for slope, exponent in zip(a.slopes, self.exponents(excess), strict=True)
        )
        return MonomialBound(powers, multiply(a.factor, size), slopes)

    def constant(self, value: FloatInterval) -> MonomialBound:
        return MonomialBound(self.flat, value, self._level)

    def unknown(self, index: int) -> MonomialBound:
        """One unknown: the monomial ±exp(u) in a logarithmic chart, and otherwise its side of the box."""
        places = range(len(self.box))
        if sign := float(self.charts[index]):
            return MonomialBound(
                tuple(self.unit if k == index else 0 for k in places), (sign, sign), self._level
            )
        slopes = self._level and tuple(ONE if k == index else ZERO for k in places)
        return MonomialBound(self.flat, self.box[index], slopes)

    def anything(self) -> MonomialBound:
        """The bound that says nothing, for a function that has no rule here."""
        return MonomialBound(self.flat, WHOLE)

    def sum(self, *terms: MonomialBound) -> MonomialBound:
        """A sum, as a multiple of the monomial of its dominant term."""
        if not terms:
            return self.constant(ZERO)
        if len(terms) == 1:
            return terms[0]
        powers = max(terms, key=self._weight).powers
        factor, slopes = ZERO, self._level
        for term in terms:
            part = self.over(term, powers)
            factor = add(factor, part.factor)
            slopes = slopes and part.slopes and tuple(map(add, slopes, part.slopes))
        return MonomialBound(powers, factor, slopes)

    def _weight(self, term: MonomialBound) -> tuple[bool, float]:
        """Ranks terms by the size that they surely have, at the far end of the box."""
        least = intervals.magnitude(term.factor)[0]
        size = sum(power / self.unit * u for power, u in zip(term.powers, self._far_point, strict=True))
        return (True, size + log(least)) if least else (False, size)

    def product(self, first: MonomialBound, *others: MonomialBound) -> MonomialBound:
        """A product: exponents add, factors multiply, and slopes follow the product rule."""
        powers, factor, slopes = first
        for other in others:
            if slopes and other.slopes:
                slopes = tuple(
                    add(multiply(mine, other.factor), multiply(factor, theirs))
                    for mine, theirs in zip(slopes, other.slopes, strict=True)
                )
            else:
                slopes = None
            powers = tuple(map(int.__add__, powers, other.powers))
            factor = multiply(factor, other.factor)
        return MonomialBound(powers, factor, slopes)

    def whole_power(self, a: MonomialBound, exponent: int) -> MonomialBound:
        powers = tuple(power * exponent for power in a.powers)
        factor = intervals.whole_power(a.factor, exponent)
        if not a.slopes or (exponent < 0 and intervals.holds_zero(a.factor)):
            return MonomialBound(powers, factor)
        slope = multiply(intervals.of_quotient(exponent, 1), intervals.whole_power(a.factor, exponent - 1))
        return MonomialBound(powers, factor, _chained(slope, a))

    def fractional_power(self, a: MonomialBound, top: int, bottom: int) -> MonomialBound:
        """a^(top/bottom). Raises Outside if a is negative on the whole box."""
        if a.factor[1] < 0:
            raise Outside
        if any(power % bottom for power in a.powers):
            a = self.over(a, self.flat)
        powers = tuple(power // bottom * top for power in a.powers)
        exponent = intervals.of_quotient(top, bottom)
        factor = intervals.power(a.factor, exponent)
        if not a.slopes or a.factor[0] <= 0:
            return MonomialBound(powers, factor)
        return MonomialBound(
            powers, factor, _chained(multiply(exponent, intervals.divide(factor, a.factor)), a)
        )

    def exp(self, a: MonomialBound) -> MonomialBound:
        """exp(a). In mode "ends", a large argument is compared with a power, so that monomials can cancel."""
        plain = self.over(a, self.flat)
        least = intervals.magnitude(plain.factor)[0]
        if self.mode == "ends" and least >= GROWTH_ORDER:
            # exp(v)/v^k increases for v >= k, so any smaller v bounds it, such as one that does not overflow.
            start = (min(least, intervals.LARGEST_EXPONENT),) * 2
            ratio = intervals.divide(intervals.exp(start), intervals.whole_power(start, GROWTH_ORDER))
            large = self.product(self.constant((ratio[0], inf)), self.whole_power(a, GROWTH_ORDER))
            return large if plain.factor[0] > 0 else self.whole_power(large, -1)
        factor = intervals.exp(plain.factor)
        return MonomialBound(self.flat, factor, _chained(factor, plain))

    def log(self, a: MonomialBound) -> MonomialBound:
        """log(a), compared with a small power in mode "ends". Raises Outside if a is negative throughout."""
        if a.factor[1] < 0:
            raise Outside
        value = add(self.log_monomial(a.powers), intervals.log(a.factor))
        least = intervals.magnitude(value)[0]
        if self.mode == "ends" and least >= GROWTH_ORDER:
            # t/exp(t/k) decreases for t >= k, where t = |log v|.
            start = (least, least)
            sign = 1 if value[0] > 0 else -1
            decay = intervals.exp(multiply(start, intervals.of_quotient(-1, GROWTH_ORDER)))
            most = multiply(start, decay)[1]
            ratio = (0.0, most) if sign > 0 else (-most, 0.0)
            return self.product(self.constant(ratio), self.fractional_power(a, sign, GROWTH_ORDER))
        if not a.slopes or a.factor[0] <= 0:
            return MonomialBound(self.flat, value)
        relative = (intervals.divide(slope, a.factor) for slope in a.slopes)
        return MonomialBound(self.flat, value, tuple(map(add, self.exponents(a.powers), relative)))

    def log_of_one_plus(self, a: MonomialBound) -> MonomialBound:
        """log(1 + a), which for a small a keeps the fact that it is of the order of a."""
        plain = self.over(a, self.flat)
        if intervals.magnitude(plain.factor)[1] > NEAR_ZERO:
            return self.log(self.sum(self.constant(ONE), a))
        near_zero = _Smooth(
            lambda v: intervals.rising(arb.log1p, v, WHOLE), lambda v: intervals.reciprocal(add(ONE, v))
        )
        return self.smooth(a, near_zero)

    def smooth(self, a: MonomialBound, function: _Smooth) -> MonomialBound:
        """f(a), for a function f that is given by the ranges of its values and of its slope."""
        plain = self.over(a, self.flat)
        low, high = plain.factor
        if self.mode == "ends" and function.zero_at_zero and max(-low, high) <= NEAR_ZERO:
            # By the mean value theorem, f(v) = v f'(w) for some w between 0 and v.
            return self.product(a, self.constant(function.slope((min(low, 0.0), max(high, 0.0)))))
        slopes = plain.slopes and _chained(function.slope(plain.factor), plain)
        return MonomialBound(self.flat, function.values(plain.factor), slopes)


def _chained(outer_slope: FloatInterval, inner: MonomialBound) -> tuple[FloatInterval, ...] | None:
    """The chain rule: the slopes of f(inner), from a bound on f'. None if `inner` has no slopes."""
    return inner.slopes and tuple(multiply(outer_slope, slope) for slope in inner.slopes)


def _far_point(side: FloatInterval) -> float:
    """The middle of a side, or a point far out if it has one end only."""
    low, high = side
    if side == WHOLE:
        return 0.0
    if low == -inf:
        return -FAR * (1 + abs(high))
    if high == inf:
        return FAR * (1 + abs(low))
    return (low + high) / 2


class CompiledTerms:
    """The terms of some equations, as a list of steps that can be run on any box."""

    def __init__(
        self, equations: Sequence[Terms], unknowns: Sequence[sp.Symbol], real: Collection[sp.Symbol]
    ) -> None:
        self._unknowns, self._real = list(unknowns), real
        self._steps: list[tuple[Callable[..., MonomialBound], list[int], tuple[object, ...]]] = []
        self._places: dict[sp.Expr, int] = {}
        self._denominators = [GROWTH_ORDER]
        self.has_functions = False
        self._terms = [[self._place(term) for term in self._paired(terms)] for terms in equations]
        self.unit = prod(self._denominators)
        self.cost = sum(1 + len(operands) for _, operands, _ in self._steps)
        """About how many operations on enclosures one run takes."""

    def run(self, arithmetic: Arithmetic) -> list[list[MonomialBound]]:
        """The terms of each equation. Raises Outside."""
        found: list[MonomialBound] = []
        for operation, operands, details in self._steps:
            found.append(operation(arithmetic, *[found[k] for k in operands], *details))
        return [[found[k] for k in places] for places in self._terms]

    def _place(self, expr: sp.Expr) -> int:
        """The number of the step that computes this expression. A repeated part is computed once."""
        if expr not in self._places:
            operation, operands, details = self._step(expr)
            self._steps.append((operation, [self._place(operand) for operand in operands], details))
            self._places[expr] = len(self._steps) - 1
        return self._places[expr]

    def _step(
        self, expr: sp.Expr
    ) -> tuple[Callable[..., MonomialBound], Sequence[sp.Expr], tuple[object, ...]]:
        """The operation, its operands, and its other arguments."""
        if expr.is_Rational:
            return Arithmetic.constant, (), (intervals.of_ball(arb(expr.p) / arb(expr.q)),)
        if not expr.free_symbols:
            return Arithmetic.constant, (), (intervals.of_ball(lambdify_balls([], [expr])()[0]),)
        if expr.is_Symbol:
            return Arithmetic.unknown, (), (self._unknowns.index(expr),)
        if expr.is_Add:
            return Arithmetic.sum, self._paired(expr.args), ()
        if expr.is_Mul:
            return Arithmetic.product, expr.args, ()
        if expr.is_Pow and expr.exp.is_Integer:
            return Arithmetic.whole_power, [expr.base], (int(expr.exp),)
        if expr.is_Pow and expr.exp.is_Rational:
            self._denominators.append(expr.exp.q)
            return Arithmetic.fractional_power, [expr.base], (expr.exp.p, expr.exp.q)
        self.has_functions = True
        if (exponent := self._logarithm(expr)) is not None:
            return Arithmetic.exp, [exponent], ()
        if isinstance(expr, sp.log):
            if expr.args[0].as_coeff_Add()[0] == 1:
                return Arithmetic.log_of_one_plus, [expr.args[0] - 1], ()
            return Arithmetic.log, expr.args, ()
        if expr.func in SMOOTH:
            return Arithmetic.smooth, expr.args, (SMOOTH[expr.func],)
        if expr.func in _REWRITTEN:
            return Arithmetic.sum, [_REWRITTEN[expr.func](*expr.args)], ()
        return Arithmetic.anything, (), ()

    def _logarithm(self, expr: sp.Expr) -> sp.Expr | None:
        """v, if the expression is exp(v) or a power of something positive."""
        if isinstance(expr, sp.exp):
            return expr.args[0]
        if expr.is_Pow and is_surely_positive(expr.base, self._real):
            return expr.exp * sp.log(expr.base)
        return None

    def _paired(self, terms: Sequence[sp.Expr]) -> list[sp.Expr]:
        """With t exp(v) - t as one term. In Ivlev's 1 - exp(-a x), the two cancel as x tends to zero."""
        kept = list(terms)
        for term in terms:
            factors = sp.Mul.make_args(term)
            for k, factor in enumerate(factors):
                is_monomial = factor.is_Pow and factor.base.is_Symbol
                if is_monomial or not factor.free_symbols or (exponent := self._logarithm(factor)) is None:
                    continue
                rest = sp.Mul(*factors[:k], *factors[k + 1 :])
                if term in kept and -rest in kept:
                    kept.remove(term)
                    kept.remove(-rest)
                    kept.append(rest * _expm1(exponent))
        return kept
