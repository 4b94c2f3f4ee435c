"""For a refuted statement: what goes wrong at the witness, and what is true instead."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symbolic_ecoepi.algebra.compact import length
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.shapes import split_denominator
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.field import Field
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.system import additive_terms, put
from symbolic_ecoepi.claims import language
from symbolic_ecoepi.claims.claim import Remark, equals, remark
from symbolic_ecoepi.claims.deciding import Question
from symbolic_ecoepi.claims.evaluation import Instance, number, truth
from symbolic_ecoepi.claims.language import Statement, all_of
from symbolic_ecoepi.claims.scope import COUNT
from symbolic_ecoepi.model.condition import Condition

MAX_LENGTH = 90


def _false_comparisons(
    question: Question, conclusion: Statement, instance: Instance
) -> Iterator[tuple[Condition, Condition]]:
    """Each as it is written, and in the states and parameters."""
    for leaf in language.leaves(conclusion):
        plain = question.plain(leaf)
        if isinstance(leaf, Condition) and isinstance(plain, Condition) and truth(plain, instance) is False:
            yield leaf, plain


def what_fails(question: Question, conclusion: Statement, instance: Instance) -> Iterator[Remark]:
    words = language.words(conclusion)
    if instance.words.get("exists") is False:
        yield remark("There is no such equilibrium there.")
    elif words & {"stable", "unstable"}:
        state = (
            "stable"
            if instance.words.get("stable")
            else "unstable"
            if instance.words.get("unstable")
            else "non-hyperbolic"
        )
        yield remark(f"The equilibrium is {state} there.")
    elif COUNT in instance.values and ("unique" in words or COUNT in language.symbols(conclusion)):
        yield remark("The number of such equilibria there is {}.", instance.values[COUNT])
    elif "exists" in words:
        yield remark("The equilibrium exists there.")
    for written, plain in list(_false_comparisons(question, conclusion, instance))[:2]:
        if plain.margin.free_symbols <= instance.values.keys():
            left, right = (number(side, instance.values) for side in (plain.left, plain.right))
            if left is not None and right is not None:
                shown = length(written.margin) <= 16 and not written.margin.atoms(
                    sp.core.function.AppliedUndef
                )
                subject = remark("In {}", written) if shown else remark("In the comparison that fails")
                yield remark(
                    subject.text + " the sides are {} and {}.", *subject.items, float(left), float(right)
                )


def corrections(
    question: Question, hypothesis: Statement, conclusion: Statement, instance: Instance
) -> tuple[Remark, ...]:
    words, found = language.words(all_of(hypothesis, conclusion)), list[Remark]()
    branches = [] if question.running else question.context.on(question.support)
    for branch in branches[:2]:
        found += [stability_remark(branch)] if words & {"stable", "unstable"} else []
        found += (
            [existence_remark(branch)]
            if words & {"exists", "unique"} or COUNT in language.symbols(conclusion)
            else []
        )
    for written, plain in list(_false_comparisons(question, conclusion, instance))[:4]:
        if written.operator == "==" and not words:
            with suppress(OverBudget, Undefined, ZeroDivisionError):
                found += _true_value(question, written, plain)
    return tuple(found)


def _true_value(question: Question, written: Condition, plain: Condition) -> list[Remark]:
    """The side that is a name, or else the shorter, is taken as the subject."""
    system, explicit = (
        question.context.system,
        None if question.running else question.context.explicit(question.support),
    )
    flipped = length(written.right) < length(written.left) and not written.right.is_number
    subject, value = (written.right, plain.right) if flipped else (written.left, plain.left)
    if subject in system.states and not explicit and not question.running:
        formulas = [
            e.coordinates[subject] for e in question.context.on(question.support) if subject in e.coordinates
        ]
        return [remark("In truth {}.", equals(subject, formula)) for formula in formulas[:1]]
    spare = tuple(sorted(value.free_symbols - {*system.states, *system.parameters}, key=str))
    field = Field(system, spare, (value, *(explicit.point.values() if explicit else ())))
    options = [put(value, explicit.point)] if explicit and system.is_rational else []
    options += [] if subject in system.states else [value]
    ratios = [ratio for option in options if (ratio := field.ring.ratio(option)).size < 150]
    shown = [field.compact.ratio(ratio) for ratio in ratios]
    if subject not in system.states and len(terms := additive_terms(value, system.states)) < 30:
        groups: dict[str, list[Ratio]] = {}
        for ratio in map(field.ring.ratio, terms):
            groups.setdefault(str(split_denominator(ratio.den, field.varying)[0]), []).append(ratio)
        shown.append(sp.Add(*(field.compact.ratio(sum(group[1:], group[0])) for group in groups.values())))
    best = min(shown, key=length, default=None)
    if best is None or length(best) > MAX_LENGTH:
        return []
    named = subject.is_Symbol or (subject.is_Function and length(subject) <= 6)
    return [
        remark("In truth {}.", equals(subject, best))
        if named
        else remark(f"In truth the {'right' if flipped else 'left'} side is {{}}.", best)
    ]


def stability_remark(equilibrium: Equilibrium) -> Remark:
    stability = equilibrium.stability
    fixed = {
        "stable": "is stable whenever it exists",
        "unstable": "is always unstable",
        "never_stable": "is never linearly stable",
        "nonhyperbolic": "is non-hyperbolic",
    }
    if stability.verdict != "conditional":
        return remark(
            f"The equilibrium {fixed.get(stability.verdict, 'has no known criterion for stability')}."
        )
    names = {name for block in stability.blocks for name in (*block.coefficients, *block.determinants)} | set(
        stability.entries
    )
    named = any(condition.margin.has(*names) for condition in stability.conditions)
    ending = ", with the coefficients and Hurwitz determinants of the model's report." if named else "."
    return remark("It is stable if and only if {}" + ending, list(stability.conditions))


def existence_remark(equilibrium: Equilibrium) -> Remark:
    conditions, roots = list(equilibrium.existence.conditions), equilibrium.existence.roots
    if equilibrium.form == "explicit":
        return (
            remark("It exists if and only if {}.", conditions)
            if conditions
            else remark("It exists for all parameters.")
        )
    if roots and roots.sufficient:
        return remark(f"It exists if{' and only if' * roots.exact} {{}}.", list(roots.sufficient))
    source = (
        f"a polynomial of degree {equilibrium.degree}" if equilibrium.degree else "its defining equations"
    )
    return remark(
        f"It exists for each positive root {{}} of {source}" + " with {}" * bool(conditions) + ".",
        list(equilibrium.unknowns),
        *[conditions] * bool(conditions),
    )
