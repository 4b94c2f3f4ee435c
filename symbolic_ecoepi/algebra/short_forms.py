"""Write polynomials as an author would: factored, and grouped where that is shorter."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Poly, Ratio, factorization, substitute, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.printing import is_negated

# Longer polynomials are left expanded: no grouping would make them readable.
MAX_GROUPED = 300
# Each way of splitting a polynomial costs two factorizations. With more terms or variables than these, only
# FEW_SPLITS ways are tried; with twice the variables, only one.
MANY_TERMS = 40
MANY_VARIABLES = 16
FEW_SPLITS = 3
# The reader knows the model's own sums, so their letters count for less, and they win a near tie.
OWN_SUM_WEIGHT = 0.7
# The longest factor that is multiplied out to see whether it came from a binomial; it covers 1 + a^n up to n
# = 12.
MAX_COFACTOR = 12


def length(expr: sp.Basic) -> int:
    """How long an expression is to read: its symbols and numbers, less signs and whole exponents."""
    if not expr.args:
        return int(expr is not sp.S.NegativeOne)
    return sum(map(length, expr.args[:1] if expr.is_Pow and expr.exp.is_Integer else expr.args))


def _letters(poly: Poly) -> int:
    """Like `length`, for an expanded polynomial: the generators written, and one for a constant term.

    FLINT's text, in which the generators are v0, v1, ..., is the quickest way to count them.
    """
    text = str(poly)
    return text.count("v") + ("v" not in text.rpartition(" ")[2])


def _mixed(terms: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Give a sum terms of both signs if possible, so that it reads as a comparison of two sides.

    If all terms are written with one sign, a bracket is turned round in one: a + b*(c - d) becomes
    a - b*(d - c).
    """
    ordered = sorted(terms, key=lambda term: (-length(term), sp.default_sort_key(term)))
    if len(ordered) > 1 and len(set(map(is_negated, ordered))) == 1:
        for k, term in enumerate(ordered):
            for bracket in term.args if term.is_Mul else ():
                turned = _mixed((-bracket).args) if bracket.is_Add else []
                if len(set(map(is_negated, turned))) > 1:
                    others = (factor for factor in term.args if factor is not bracket)
                    return [*ordered[:k], sp.Mul(-1, sp.Add(*turned), *others), *ordered[k + 1 :]]
    return ordered


def _rejoined(parts: Iterable[tuple[Poly, int]]) -> list[tuple[Poly, int]]:
    """Factors with their powers. Those of a binomial such as 1 + a^5 are put back together."""
    joined: list[tuple[Poly, int]] = []
    for factor, count in parts:
        for k, (other, power) in enumerate(joined):
            terms = sorted((len(factor), len(other)))
            if power == count and terms[0] == 2 < terms[1] <= MAX_COFACTOR and len(factor * other) == 2:
                joined[k] = factor * other, count
                break
        else:
            joined.append((factor, count))
    return joined


class Compactor:
    """Turns a ring's polynomials into short expressions.

    `sums` are groups worth keeping together, such as the brackets of the model. Factors equal, up to sign,
    to one in `positive` are written with that sign. A bound on one of `variables` has it on the left.

    >>> a, K, e, h, m = sp.symbols("a K e h m")
    >>> ring = Ring([a, K, e, h, m])
    >>> Compactor(ring).poly(ring.ratio(a*K*e - a*K*h*m - m).num)
    K*a*(e - h*m) - m
    >>> Compactor(ring).poly(ring.ratio(m + m*a**5).num)
    m*(a**5 + 1)
    """

    def __init__(self, ring: Ring, sums: Sequence[Poly] = (), variables: Sequence[sp.Expr] = ()) -> None:
        self.ring = ring
        self.sums = sums
        self.variables = variables
        self.positive: list[Poly] = []
        self._grouped: dict[str, sp.Expr] = {}
        self._estimates: dict[str, float] = {}

    def poly(self, poly: Poly) -> sp.Expr:
        return self.ratio(Ratio.of(poly))

    def ratio(self, ratio: Ratio, keep_minus: bool = False) -> sp.Expr:
        """Write a quotient in factors, each grouped.

        An overall minus goes into a bracket of unknown sign, unless `keep_minus`.
        """
        (top, above), (bottom, below) = factorization(ratio.num), factorization(ratio.den)
        coefficient = sp.Rational(int(top), int(bottom))
        parts: list[tuple[Poly, int]] = []
        can_take_minus = []
        for factor, count in [*above, *((f, -n) for f, n in below)]:
            if count % 2 and len(factor) > 1 and not self._has_known_sign(factor):
                can_take_minus.append(len(parts))
            if self._reads_better_negated(factor):
                factor = -factor
                coefficient *= (-1) ** (count % 2)
            parts.append((factor, int(count)))
        if coefficient < 0 and can_take_minus and not keep_minus:
            factor, count = parts[can_take_minus[0]]
            parts[can_take_minus[0]] = -factor, count
            coefficient = -coefficient
        return sp.Mul(coefficient, *(self._group(factor) ** count for factor, count in _rejoined(parts)))

    def inequality(self, poly: Poly, operator: str = ">") -> Condition:
        """Write `poly > 0` as a comparison of two sides, with the negative terms moved to the right."""
        terms = _mixed(sp.Add.make_args(self.poly(poly)))
        left = sp.Add(*(t for t in terms if not is_negated(t)))
        right = sp.Add(*(-t for t in terms if is_negated(t)))
        if (left.is_number and not right.is_number) or (
            right in self.variables and not left.has(*self.variables)
        ):
            return Condition(right, operator.replace(">", "<"), left)
        return Condition(left, operator, right)

    def _has_known_sign(self, factor: Poly) -> bool:
        return bool(self.ring.sign(factor)) or factor in self.positive or -factor in self.positive

    def _reads_better_negated(self, factor: Poly) -> bool:
        """Whether to turn a factor round: to make it positive, or to write 1 - x for x - 1."""
        if self._has_known_sign(factor):
            return -factor in self.positive
        return len(factor) == 2 and not any(factor.monomial(1))

    def _group(self, poly: Poly) -> sp.Expr:
        """Write an irreducible polynomial as a sum of products, by the split that saves most letters."""
        if len(poly) <= 2 or len(poly) > MAX_GROUPED:
            return self.ring.expanded(poly)
        key = str(poly)
        if key not in self._grouped:
            splits = [(part, poly - part) for part in self._parts(poly) if part != poly]
            costs = [self._estimate(a) + self._estimate(b) for a, b in splits]
            if costs and min(costs) < _letters(poly):
                grouped = sp.Add(*map(self._term, splits[costs.index(min(costs))]))
                self._grouped[key] = (
                    sp.Add(*_mixed(grouped.args)) if all(map(is_negated, grouped.args)) else grouped
                )
            else:
                self._grouped[key] = self.ring.expanded(poly)
        return self._grouped[key]

    def _estimate(self, poly: Poly) -> float:
        """The letters of the factored form. The model's own sums count for less."""
        key = str(poly)
        if key not in self._estimates:
            pieces = [poly] if len(poly) < 2 else [factor for factor, _ in factorization(poly)[1]]
            self._estimates[key] = sum(
                _letters(f) * (OWN_SUM_WEIGHT if f in self.sums else 1) for f in pieces
            )
        return self._estimates[key]

    def _term(self, poly: Poly) -> sp.Expr:
        """Write one half of a split. A minus stays outside the model's own sums."""
        content, pieces = factorization(poly)
        if len(pieces) == 1 and pieces[0][1] == 1:
            return self._group(poly)
        return self.ratio(Ratio.of(poly), keep_minus=content < 0 and any(f in self.sums for f, _ in pieces))

    def _parts(self, poly: Poly) -> list[Poly]:
        """Candidates to split off: the terms that hold one variable, or a multiple of one of the sums."""
        used = variables(poly)
        parts = sorted((poly - poly.subs({i: 0}) for i in sorted(used)), key=len, reverse=True)
        if len(used) > 2 * MANY_VARIABLES:
            return parts[:1]
        if len(poly) > MANY_TERMS or len(used) > MANY_VARIABLES:
            return parts[:FEW_SPLITS]
        for total in (s for s in self.sums if variables(s) <= used):
            for index in (i for i in sorted(variables(total)) if total.derivative(i).is_one()):
                rest = substitute(poly, index, Ratio.of(self.ring.context.gen(index) - total))
                if len(rest) + 1 < len(poly) and len(poly - rest) <= len(poly):
                    parts.insert(0, poly - rest)
        return parts
