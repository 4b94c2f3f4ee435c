"""Where a formula has a value: the one place that decides it, from the mathematics and not the spelling.

On a face of the orthant a formula means its limit, wherever powers of the vanishing quantities settle that.
So x^(1 - q) is 0 at x = 0 exactly if q < 1, x*log(x) is 0, and 1/(1 + K/x) is 0. A limit that needs an
estimate, as that of x*y/(x + y) at the origin does, belongs only to the continuous extension, and its zeros
are listed apart, as limit points.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.algebra.short_forms import Compactor
from symbolic_ecoepi.analysis.domain.leading_terms import (
    Approach,
    Singular,
    Undefined,
    Undetermined,
    substitute,
)
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.region import Region, constraint

Substitution = Mapping[sp.Symbol, sp.Expr]
_BOUNDED = (sp.sin, sp.cos, sp.tanh, sp.atan)
# The ways to estimate a term's denominators that are tried. Two sums of eight states need this many.
MOST_ESTIMATES = 64


class Power(NamedTuple):
    """A power in a formula; or, if `exponent` is None, the logarithm of `base`."""

    base: sp.Expr
    exponent: sp.Expr | None


@dataclass(frozen=True)
class Domain:
    """What is known about the symbols: all but those in `real` are positive, and `assumptions` hold.

    >>> x, q = sp.symbols("x q")
    >>> Domain(frozenset(), (Condition(q, "<", sp.S.One),)).restrict(1 + x/x**q, {x: sp.S.Zero})
    1
    """

    real: frozenset[sp.Symbol]
    assumptions: tuple[Condition, ...]

    def sign(self, expr: sp.Expr) -> int | None:
        """1, 0 or -1 if that sign is proved for all admissible values, and otherwise None."""
        return int(sp.sign(expr)) if expr.is_Rational else _sign(self, expr)

    def cases(self, exponent: sp.Expr) -> list[Condition]:
        """The cases for an exponent's sign: positive, negative and zero, less those proved impossible."""
        region = _region(self, exponent)
        poly, compact = constraint(region.ring, Condition(exponent, ">"))[0], Compactor(region.ring)
        signs = [compact.inequality(poly), compact.inequality(-poly), Condition(exponent, "==")]
        return [case for case in signs if not region.where(constraint(region.ring, case)).empty]

    def restrict(self, expr: sp.Expr, values: Substitution) -> sp.Expr:
        """The formula on a face, where `values` are the zeros of the absent states.

        Raises Undefined if it has no value there, and Undetermined if that depends on an exponent's sign.
        """
        with suppress(Singular):
            return substitute(expr, values)
        if expr.is_Add:
            with suppress(Undefined):
                return sp.Add(*(self.restrict(term, values) for term in expr.args))
        try:
            return Approach(values, self.sign).limit(expr)
        except Undetermined as doubt:
            outcomes = {self._in_case(case, expr, values) for case in self.cases(doubt.exponent)}
            if len(outcomes) != 1:
                raise
        if (outcome := outcomes.pop()) is None:
            raise Undefined
        return outcome

    def _in_case(self, case: Condition, expr: sp.Expr, values: Substitution) -> sp.Expr | None:
        """`restrict` under one more assumption; None if the formula then has no value."""
        try:
            return replace(self, assumptions=(*self.assumptions, case)).restrict(expr, values)
        except Undetermined:
            raise
        except Undefined:
            return None

    def restrict_at_zeros(self, expr: sp.Expr, bases: Iterable[sp.Expr], values: Substitution) -> sp.Expr:
        """Like `restrict`, where some radicands vanish too, as 1 - x/K does at x = K."""
        names = {base: sp.Dummy() for base in bases}
        return self.restrict(
            expr.xreplace(names) if names else expr, {**values, **dict.fromkeys(names.values(), sp.S.Zero)}
        )

    def nonzero_part(self, pole: sp.Expr, values: Substitution) -> sp.Expr:
        """What must not vanish on a face, of a denominator: its powers of absent states are settled apart."""
        with suppress(Singular):
            if (value := substitute(pole, values)) != 0:
                return value
        with suppress(Undefined):
            return Approach(values, self.sign).leading(pole).factor
        return sp.S.One

    def poles(self, expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
        """What surely must not vanish for the expressions to have a value, inner ones first."""
        bases = (
            base for base, exponent in _bases(expressions) if exponent is None or self.sign(exponent) == -1
        )
        return list(dict.fromkeys(bases))

    def possible_poles(self, expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
        """Everything at whose zeros the expressions may lack a value."""
        bases = (
            base for base, exponent in _bases(expressions) if exponent is None or self.sign(exponent) != 1
        )
        return list(dict.fromkeys(bases))

    def radicands(self, expressions: Iterable[sp.Expr]) -> list[Power]:
        """The roots and logarithms that may fail to be real, because the base is not surely positive."""
        powers = (p for p in _bases(expressions) if p.exponent is None or not p.exponent.is_Integer)
        return [power for power in dict.fromkeys(powers) if self.sign(power.base) != 1]

    def extend(self, expr: sp.Expr, values: Substitution) -> sp.Expr:
        """Like `restrict`, but for the continuous extension. Raises Undefined if none is shown to exist."""
        with suppress(Undefined):
            return self.restrict(expr, values)
        if self._tends_to_zero(expr, values):
            return sp.S.Zero
        if expr.is_Mul:
            for sum_ in (factor for factor in expr.args if factor.is_Add):
                with suppress(Undefined):
                    others = sp.Mul(*(factor for factor in expr.args if factor is not sum_))
                    return sp.Add(*(self.extend(others * term, values) for term in sum_.args))
        parts = [self.extend(part, values) for part in expr.args]
        if parts[0] == 0 and (isinstance(expr, sp.log) or (expr.is_Pow and self.sign(parts[1]) != 1)):
            raise Undefined
        return without_zero_powers(expr.func(*parts))

    def _tends_to_zero(self, term: sp.Expr, values: Substitution) -> bool:
        """Whether a term is shown to tend to zero by a larger one that does: x*y/(x + y) is at most y."""
        estimates = product(*(list(self._majorants(factor, values)) for factor in sp.Mul.make_args(term)))
        for factors in islice(estimates, MOST_ESTIMATES):
            with suppress(Undefined):
                if self.restrict(sp.Mul(*factors), values) == 0:
                    return True
        return False

    def _majorants(self, factor: sp.Expr, values: Substitution) -> Iterator[sp.Expr]:
        """Formulas that are at least the factor in size, up to a constant."""
        yield factor
        if isinstance(factor, _BOUNDED):
            yield sp.S.One
        elif isinstance(factor, sp.exp) and self.sign(factor.args[0]) == -1:
            yield from (sp.S.One, 1 / factor.args[0])
        elif factor.is_Pow and values.get(factor.base) == 0 and self.sign(factor.exp) == 1:
            yield sp.S.One
        elif factor.is_Pow and self.sign(factor.exp) == -1:
            terms = sp.Add.make_args(factor.base)
            if all(self.sign(term) == 1 for term in terms):
                yield from (term**factor.exp for term in terms if term != factor.base)


def possible_poles(expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Everything at whose zeros the expressions may lack a value, if nothing is known of their symbols."""
    symbols = frozenset().union(*(expr.free_symbols for expr in expressions))
    return Domain(symbols, ()).possible_poles(expressions)


def without_zero_powers(expr: sp.Expr) -> sp.Expr:
    """Replace each 0^p by 0. The caller must make it a condition that p is positive."""
    return expr.replace(lambda part: part.is_Pow and part.base == 0, lambda _: sp.S.Zero)


def _bases(expressions: Iterable[sp.Expr]) -> Iterator[Power]:
    """Each power and each logarithm, inner ones first."""
    for node in (node for expr in expressions for node in sp.postorder_traversal(expr)):
        if node.is_Pow:
            yield Power(node.base, node.exp)
        elif isinstance(node, sp.log):
            yield Power(node.args[0], None)


def _region(domain: Domain, expr: sp.Expr) -> Region:
    """The admissible values of the symbols, in a ring that can hold `expr`."""
    expressions = [expr, *(condition.margin for condition in domain.assumptions)]
    symbols = sorted(set().union(*(each.free_symbols for each in expressions)), key=str)
    ring = Ring(symbols, expressions, domain.real)
    return Region(ring, [constraint(ring, condition) for condition in domain.assumptions])


@lru_cache(maxsize=4096)
def _sign(domain: Domain, expr: sp.Expr) -> int | None:
    """The cached work of `Domain.sign`."""
    if expr.is_number:
        if expr.is_positive:
            return 1
        return -1 if expr.is_negative else None
    region = _region(domain, expr)
    poly = constraint(region.ring, Condition(expr, ">"))[0]
    # The cases of a split must be recognised however hard the polynomial is.
    for sign, known in ((1, (poly, ">")), (-1, (-poly, ">")), (0, (region.ring.ratio(expr).num, "="))):
        if known in region.constraints:
            return sign
    return region.sign(poly)
