"""For an equation that is false: the true value of its subject, or by how much its sides differ."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import split_denominator
from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks
from symbolic_ecoepi.algebra.polynomials import (
    OverBudget,
    Poly,
    Ratio,
    coefficients,
    factors,
    substitute,
    variables,
)
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.conserved_totals import as_written
from symbolic_ecoepi.analysis.system import System, additive_terms, is_rational, put
from symbolic_ecoepi.claims.claim import Remark, equals, remark
from symbolic_ecoepi.claims.language.grammar import FUNCTIONS, Statement, all_of, conjuncts, sides
from symbolic_ecoepi.claims.language.operators import jacobian
from symbolic_ecoepi.claims.search.claimed_set import ClaimedSet
from symbolic_ecoepi.claims.search.evaluation import Instance, number, truth
from symbolic_ecoepi.claims.search.question import Question
from symbolic_ecoepi.model.syntax.condition import Condition

# Lengths in symbols. A formula up to SHORT is read at a glance, and one beyond MAX_LENGTH helps nobody.
SHORT, MAX_LENGTH = 20, 70
# A call of up to this length, such as diff(dot(x), y), counts as the name of a quantity.
LONGEST_NAME = 12
# The search for a short form is only a courtesy, so it is kept small. These limit the terms of a form, the
# forms that are listed, and those that are then compacted, which is the slow step.
MAX_TERMS, MAX_FORMS, MOST_COMPACTED = 200, 150, 3
# So many equations are solved in turn and, where there are several, each for one of so many variables.
MOST_EQUATIONS, MOST_VARIABLES = 3, 4


def true_value(
    question: Question, hypothesis: Statement, written: Condition, instance: Instance
) -> list[Remark]:
    """Correct a false equation: give the true value of its subject, or the difference of its sides.

    The subject is a side that is a coordinate, an entry or a function. A parameter is no subject.
    """
    system, plain = question.context.system, question.plain(written, "simplified")
    if not isinstance(plain, Condition):
        # A complex eigenvalue comes as cases. What is true instead does not depend on it.
        written = Condition(FUNCTIONS["characteristic"](0), "==")
        plain = question.plain(written, "simplified")
    if not isinstance(plain, Condition):
        # The true value has cases too, so no one formula corrects the claim.
        return []
    left, right = sides(plain)
    if left.has(sp.Min, sp.Max, sp.Abs) or right.has(sp.Min, sp.Max, sp.Abs):
        return []
    given = [
        p
        for p in conjuncts(question.plain(hypothesis, "simplified"))
        if isinstance(p, Condition) and p.operator == "=="
    ]
    given = [p for p in given if is_rational(p.margin)]
    claimed_set = ClaimedSet(system, question.support, all_of(plain, *given), question.running)
    equations = [poly for poly, relation in claimed_set.equations if relation == "="]
    forms = _Forms(
        question, claimed_set, instance, [*(claimed_set.ring.ratio(p.margin).num for p in given), *equations]
    )
    if written.left.func == FUNCTIONS["characteristic"] and not question.running:
        return forms.eigenvalues()
    subject, value = (written.left, left) if _is_name(system, written.left) else (written.right, right)
    true = forms.shortest(value, subject) if _is_name(system, subject) else None
    gap = None if written.left in system.parameters else forms.shortest(left - right)
    formula = subject not in system.states or question.context.explicit(question.support)
    if true is not None and (
        gap is None or gap.has(subject) or length(true) <= max(length(gap), SHORT if formula else 0)
    ):
        return [remark("In truth {}.", equals(subject, true))]
    return [] if gap is None else [remark("The left side minus the right is {}.", gap)]


def _is_name(system: System, side: sp.Expr) -> bool:
    return bool(side.is_Function and length(side) <= LONGEST_NAME) or (
        side.is_Symbol and side not in system.parameters
    )


@dataclass
class _Forms:
    """Ways to write a value at the equilibrium. One that differs from it at the `instance` is never given."""

    question: Question
    claimed_set: ClaimedSet
    instance: Instance
    equations: Sequence[Poly]

    def eigenvalues(self) -> list[Remark]:
        """Name the eigenvalues that stand alone on the diagonal."""
        matrix = jacobian(as_written(self.claimed_set.system), self.claimed_set.support, "simplified")
        blocks = irreducible_blocks([[entry != 0 for entry in row] for row in matrix])
        values = [v for k, *rest in blocks if not rest and (v := self.shortest(matrix[k][k])) is not None]
        verb = "are" if len(values) == len(matrix) else "include"
        return [remark(f"The eigenvalues {verb} {{}}.", values)] if values else []

    def _by_denominator(self, value: sp.Expr) -> Iterator[sp.Expr]:
        """The value as a sum with one fraction for each denominator, as a paper would write it."""
        ring, field, groups = self.claimed_set.ring, self.claimed_set.field, dict[str, list[Ratio]]()
        for ratio in map(ring.ratio, additive_terms(value, self.claimed_set.system.states)):
            groups.setdefault(str(split_denominator(ratio.den, field.varying)[0]), []).append(ratio)
        sums = [sum(group[1:], group[0]) for group in groups.values()]
        if sum(ratio.size for ratio in sums) < MAX_TERMS:
            yield sp.Add(*map(field.compact.ratio, sums))

    def shortest(self, value: sp.Expr, avoided: sp.Expr | None = None) -> sp.Expr | None:
        """The shortest form of the value without the symbol `avoided`; None if all are too long."""
        question, ring, ratios = self.question, self.claimed_set.ring, list[Ratio]()
        explicit = None if question.running else question.context.explicit(question.support)
        if explicit and self.claimed_set.system.is_rational and not ring.atoms:
            ratios.append(ring.ratio(put(value, explicit.point)))
        if value != avoided or not ratios:
            own = ring.ratio(value)
            equations = self.equations
            depths = range(min(len(equations), MOST_EQUATIONS) + 1 if own.size < MAX_TERMS else 1)
            ratios += islice((r for depth in depths for r in self._solved(own, equations, depth)), MAX_FORMS)
        ratios = sorted(
            (r for r in ratios if ring.index.get(avoided) not in r.variables), key=lambda r: r.size
        )
        shown = [
            self.claimed_set.field.compact.ratio(r) for r in ratios[:MOST_COMPACTED] if r.size < MAX_TERMS
        ]
        shown += self._by_denominator(value) if value != avoided else ()
        return next(
            (
                form
                for form in sorted(shown, key=length)
                if length(form) <= MAX_LENGTH and self._agree(form, value)
            ),
            None,
        )

    def _agree(self, form: sp.Expr, value: sp.Expr) -> bool:
        defined = number(form, self.instance.values) is not None
        return defined and truth(equals(form, value), self.instance) is not False

    def _solved(self, ratio: Ratio, equations: Sequence[Poly], depth: int) -> Iterator[Ratio]:
        """What the ratio becomes when that many of the equations are solved, each for one variable."""
        if not depth:
            yield ratio
            return
        for equation in equations:
            vanishing = [f for f in factors(equation) if not self.claimed_set.ring.sign(f)]
            if len(vanishing) != 1:
                continue
            is_last = depth == 1
            for index in sorted(variables(vanishing[0]))[: None if is_last else MOST_VARIABLES]:
                parts = coefficients(vanishing[0], index)
                if len(parts) != 2 or (is_last and index not in ratio.variables):
                    continue
                with suppress(ZeroDivisionError, OverBudget):
                    value = Ratio.of(-parts[0], parts[1])
                    others = (
                        []
                        if is_last
                        else [substitute(e, index, value) for e in equations if e is not equation]
                    )
                    yield from self._solved(ratio.at(index, value), others, depth - 1)
