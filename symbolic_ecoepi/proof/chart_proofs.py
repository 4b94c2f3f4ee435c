"""Write what a chart shows as the steps of a proof.

A substitution x = N/D rests on an equation e = D*x - N = 0, which is a constraint or the definition of a new
variable. It turns p into D^k p(N/D) = D^k p + q*e, for some polynomial q. That identity is the step.
"""

from collections.abc import Sequence
from functools import reduce
from operator import mul

from flint import fmpz_mpoly_ctx

from symbolic_ecoepi.algebra.polynomials import Poly, coefficients, degree, factorization
from symbolic_ecoepi.proof.arguments import Argument, Scope, clash
from symbolic_ecoepi.proof.smt import ALLOWED, Constraint
from symbolic_ecoepi.proof.steps import (
    BySigns,
    Contradiction,
    Definition,
    Fact,
    Identity,
    Refutation,
    Substitution,
    Term,
    Variable,
    Written,
)
from symbolic_ecoepi.proof.substitutions import Chart, Row, clearing_power


def by_empty_chart(chart: Chart) -> Argument:
    """The argument from a chart whose constraints became impossible."""
    return lambda scope: _ChartSteps(chart, scope).emptiness()


def by_chart_sign(chart: Chart, constraint: Constraint) -> Argument:
    """The argument from a chart that gives a polynomial a sign which the constraint on it excludes."""
    return lambda scope: _ChartSteps(chart, scope).excluded(constraint)


def by_chart(chart: Chart, loose: Sequence[Constraint]) -> Argument | None:
    """The argument from a chart, if it is empty or excludes one of the `loose` constraints."""
    if chart.empty:
        return by_empty_chart(chart)
    for poly, relation in loose:
        if chart.sign(poly) not in (None, *ALLOWED[relation]):
            return by_chart_sign(chart, (poly, relation))
    return None


def renumbered(poly: Poly, context: fmpz_mpoly_ctx, places: Sequence[int]) -> Poly:
    """The polynomial in another context, where its kth generator has the kth of the `places`."""
    return poly.compose(*map(context.gen, places), ctx=context)


class _ChartSteps:
    """The fact for each row of a chart, built only when it is asked for."""

    def __init__(self, chart: Chart, scope: Scope) -> None:
        self.chart, self.scope, self.ring = chart, scope, chart.ring
        self._facts: dict[int, tuple[Row, Fact]] = {}
        self._moves: dict[int, tuple[Substitution, Fact]] = {}
        self._residues: dict[int, Fact] = {}
        # What the generators stand for after each number of moves.
        self._over = [scope.variables]
        for move in chart.moves:
            over = list(self._over[-1])
            if move.source.relation == ">":
                over[move.variable] = Variable()
            self._over.append(tuple(over))

    def emptiness(self) -> Refutation:
        rows = self.chart.impossible
        if len(rows) == 2:
            contradiction = clash(*map(self._fact, rows))
            assert contradiction is not None
            return contradiction
        (row,) = rows
        if row.how == "cancelled" and row.parent and self.ring.sign(row.parent.poly) is not None:
            row = row.parent
        return BySigns(self._fact(row))

    def excluded(self, constraint: Constraint) -> Refutation:
        """The polynomial has a plain sign, or is a multiple of an equation, or a product of the bounds."""
        row = self.chart.pull_back(Row(*constraint))
        fact, over = self._fact(row), self._over[-1]
        if self.ring.sign(row.poly) is not None:
            return BySigns(fact)
        parts = factorization(row.poly)[1]
        rows = [e for e in self.chart.zero if any(factor in (e.poly, -e.poly) for factor, _ in parts)][:1]
        if not rows:
            for factor, count in parts:
                if not self.ring.sign(factor):
                    rows += [next(b for b in self.chart.positive if factor in (b.poly, -b.poly))] * count
        rest = row.poly / self._product([each.poly for each in rows])
        return Contradiction((Term(facts=(fact,)), Term(Written(-rest, over), tuple(map(self._fact, rows)))))

    def _product(self, factors: Sequence[Poly]) -> Poly:
        return reduce(mul, factors, self.ring.one)

    def _fact(self, row: Row) -> Fact:
        if id(row) not in self._facts:
            if row.parent is None:
                fact = self.scope.fact((row.poly, row.relation))
            elif row.how == "residue":
                fact = self._residue(row.depth)
            elif row.how == "cancelled":
                fact = self._cancelled(row, self._fact(row.parent))
            else:
                fact = self._substituted(row, self._fact(row.parent))
            self._facts[id(row)] = row, fact
        return self._facts[id(row)][1]

    def _cancelled(self, row: Row, parent: Fact) -> Fact:
        """A bound is plain * square * p > 0. An equation, times a polynomial, is plain * p^power = 0."""
        over = self._over[row.depth]
        content, parts = factorization(parent.poly)
        plain = self._product([factor**count for factor, count in parts if self.ring.sign(factor)])
        others = [(factor, count) for factor, count in parts if not self.ring.sign(factor)]
        if row.relation == "=":
            power = max((count for _, count in others), default=1)
            multiplier = plain * abs(content)
            times = multiplier * row.poly**power / parent.poly
            reason = Identity(
                (Term(Written(times, over), (parent,)),), Term(Written(multiplier, over)), power
            )
        else:
            root = self._product([factor ** (count // 2) for factor, count in others])
            positive = Term(Written(plain * abs(content), over), square=Written(root, over))
            reason = Identity((Term(facts=(parent,)),), positive)
        return Fact(Written(row.poly, over), row.relation, reason, restates=parent)

    def _move(self, depth: int) -> tuple[Substitution, Fact]:
        """The move that leads to that depth, and the equation that it rests on.

        The equation is written with one more generator, which stands for the new variable if there is one.
        """
        if depth not in self._moves:
            move, before, after = self.chart.moves[depth - 1], self._over[depth - 1], self._over[depth]
            equation = source = self._fact(move.source)
            new = None
            if source.relation == ">":
                new, pivot = after[move.variable], coefficients(source.poly, move.variable)[1]
                scale = self.ring.one
                if self.ring.sign(pivot) == -1:
                    scale = -pivot * self.ring.context.gen(move.variable)
                definition = Definition(new, Term(facts=(source,)), Term(Written(scale, before)))
                poly = self._wide(scale) * self._wide(self.ring.context.gen(move.variable), move.variable)
                equation = Fact(Written(poly - self._wide(source.poly), (*before, new)), "=", definition)
            top, bottom = Written(move.value.num, after), Written(move.value.den, after)
            self._moves[depth] = (
                Substitution(depth, source, before[move.variable], top, bottom, new),
                equation,
            )
        return self._moves[depth]

    def _wide(self, poly: Poly, renamed: int | None = None) -> Poly:
        """With room for one more generator, which takes the place of the one that is `renamed`."""
        size = self.ring.context.nvars()
        places = [size if k == renamed else k for k in range(size)]
        return renumbered(poly, fmpz_mpoly_ctx.get(("v", size + 1), "lex"), places)

    def _substituted(self, row: Row, parent: Fact) -> Fact:
        move, after = self.chart.moves[row.depth - 1], self._over[row.depth]
        substitution, equation = self._move(row.depth)
        power = clearing_power(self.ring, degree(parent.poly, move.variable), move.value.den)
        scale = move.value.den**power
        if self.ring.sign(move.value.den) == 1:
            scaled = Term(Written(scale, after), (parent,))
        else:
            # Such a denominator is the move's residue, which is known to be positive.
            scaled = Term(facts=(parent, *[self._residue(row.depth)] * power))
        if substitution.new is None:
            quotient = Written((row.poly - scale * parent.poly) / equation.poly, after)
        else:
            rest = self._wide(row.poly, move.variable) - self._wide(scale, move.variable) * self._wide(
                parent.poly
            )
            quotient = Written(rest / equation.poly, equation.written.over)
        reason = Identity((scaled, Term(quotient, (equation,))))
        return Fact(
            Written(row.poly, after), row.relation, reason, restates=parent, substitution=substitution
        )

    def _residue(self, depth: int) -> Fact:
        """From the constraint c = pivot*x + rest, and x > 0.

        A residue r = k*rest, with k = 1 or -1, is k*c - k*pivot*x. For r = k*pivot, x*r is k*c - k*rest.
        """
        if depth not in self._residues:
            move, over = self.chart.moves[depth - 1], self._over[depth - 1]
            substitution = self._move(depth)[0]
            assert move.residue is not None
            rest, pivot = coefficients(move.source.poly, move.variable)
            variable = self.ring.context.gen(move.variable)
            if self.ring.sign(pivot):
                sign = 1 if move.residue == rest else -1
                plain, multiplier = -sign * pivot * variable, None
            else:
                sign = 1 if move.residue == pivot else -1
                plain, multiplier = -sign * rest, Term(Written(variable, over))
            source = Term(Written(self.ring.one * sign, over), (substitution.source,))
            reason = Identity((source, Term(Written(plain, over))), multiplier)
            self._residues[depth] = Fact(Written(move.residue, over), ">", reason, substitution=substitution)
        return self._residues[depth]
