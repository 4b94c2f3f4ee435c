"""Let a claim's hypothesis on exponents choose the form of the model.

With n == 1 the term x^n is simply x, and with q < 1 the term x^(1 - q) has a value at x = 0.
"""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.domain.leading_terms import Singular, Undefined, Undetermined, substitute
from symbolic_ecoepi.analysis.equilibria.existence import existence_of
from symbolic_ecoepi.analysis.equilibria.solve import solve_face
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.claim import AnyClaim, Verdict, equals, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.grammar import Statement, all_of, mapped
from symbolic_ecoepi.claims.language.operators import jacobian
from symbolic_ecoepi.claims.search.evaluation import Instance, truth
from symbolic_ecoepi.claims.search.question import Question
from symbolic_ecoepi.claims.search.witnesses import LARGEST_EXPONENT
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric.checks.equilibria import exponents

# One even and one odd, since they give a negative base different signs.
WHOLE_EXPONENTS = (2, 1)


def _in_exponents(system: System) -> set[sp.Symbol]:
    """The parameters that occur in an exponent."""
    return set().union(*(exponent.free_symbols for exponent in exponents(system))) & set(system.parameters)


def _about_exponents(system: System, hypothesis: Statement) -> list[Condition]:
    """The parts of the hypothesis that compare only such parameters."""
    powers = _in_exponents(system)
    parts = (part for part in grammar.conjuncts(hypothesis) if isinstance(part, Condition))
    return [part for part in parts if part.margin.is_polynomial() and part.margin.free_symbols <= powers]


def with_bounds(context: Context, hypothesis: Statement) -> Context:
    """The context, with the hypothesis's inequalities on exponents among the system's assumptions."""
    if not _in_exponents(context.system):
        return context
    bounds = [c for c in _about_exponents(context.system, hypothesis) if c.operator not in ("==", "!=")]
    return replace(context, system=context.system.assuming(bounds))


def fixed_exponent(system: System, hypothesis: Statement) -> Values:
    """One exponent to which the hypothesis gives an admissible value, with that value; or nothing."""
    for condition in _about_exponents(system, hypothesis):
        if condition.operator == "==" and len(condition.margin.free_symbols) == 1:
            (parameter,) = condition.margin.free_symbols
            slope = condition.margin.diff(parameter)
            if not slope.is_Rational or slope == 0:
                continue
            value = sp.expand(parameter - condition.margin / slope)
            modest = value.is_Rational and max(abs(value), value.q) <= LARGEST_EXPONENT
            if modest and (value > 0 or parameter in system.real):
                return {parameter: value}
    return {}


def specialised(context: Context, claim: AnyClaim, values: Values) -> tuple[Context, AnyClaim] | None:
    """The same question with the values put in; None if a formula then has no value, or needs the symbol."""
    assert claim.statement is not None
    general = context.system
    sides = grammar.sides(all_of(context.assumed, claim.given, claim.statement))
    calls = (call for side in sides for call in side.atoms(grammar.FUNCTIONS["diff"]))
    if any(symbol in values for call in calls for symbol in call.args[1:]):
        return None

    def fixed(statement: Statement) -> Statement:
        return mapped(statement, lambda expr: substitute(expr, values))

    with suppress(OverBudget, Singular, Undefined):
        for rate in general.rates:
            substitute(rate, values)
        system = general.at(values)
        dropped = (condition for condition in general.assumptions if condition not in system.assumptions)
        solutions = () if claim.at is None else solve_face(system, claim.at).equilibria
        special = replace(
            context,
            system=system,
            equilibria=tuple(replace(e, existence=existence_of(system, e)) for e in solutions),
        )
        return (
            replace(special, assumed=fixed(all_of(*dropped, context.assumed))),
            replace(claim, given=fixed(claim.given), statement=fixed(claim.statement)),
        )
    return None


def restored(verdict: Verdict, values: Values, system: System) -> Verdict:
    """The verdict of a `specialised` question, as one about `system`."""
    for parameter, value in values.items():
        verdict = within(verdict, equals(parameter, value))
    witness = verdict.witness
    if witness is not None:
        merged = {**witness.parameters, **values}
        witness = replace(witness, parameters={p: merged[p] for p in system.parameters})
    return replace(verdict, witness=witness)


def within(verdict: Verdict, case: Condition) -> Verdict:
    """The verdict, with evidence and corrections that say that they are for this case alone."""
    lead = remark("Take {}.", case)
    correction = (lead, *verdict.correction) if verdict.correction else ()
    return replace(verdict, evidence=(lead, *verdict.evidence), correction=correction)


def whole_exponents(system: System) -> list[Condition]:
    """Whole values of exponents, at which there may be equilibria that no sample meets.

    For example, (1 - x)^n is real beyond x = 1 only if n is whole.
    """
    powers = [pair for pair in system.domain.radicands(system.rates) if pair[0].has(*system.states)]
    unknown = dict.fromkeys(e for _, e in powers if e is not None and len(e.free_symbols) == 1)
    cases = (equals(exponent, sp.Integer(value)) for exponent in unknown for value in WHOLE_EXPONENTS)
    return [case for case in cases if fixed_exponent(system, case)]


def at_data(question: Question, statement: Statement, values: Values) -> Question:
    """The question, with the signs that the data give to the exponents on which its formulas depend."""
    system = question.context.system
    for case in open_cases(question, grammar.TRUE, statement):
        if case not in system.assumptions and truth(case, Instance(values, {})):
            narrowed = replace(question.context, system=system.assuming([case]))
            return at_data(replace(question, context=narrowed), statement, values)
    return question


def open_cases(question: Question, hypothesis: Statement, statement: Statement) -> list[Condition]:
    """The signs of an exponent between which the statement's formulas, or the Jacobian it needs, change form.

    At x = 0 the slope of x^n is 0 if n > 1, is 1 if n == 1, and is infinite if n < 1. Signs that the
    hypothesis rules out are left out.
    """
    system = question.context.system
    try:
        question.plain(statement)
        if grammar.words(statement) & {"stable", "unstable"}:
            jacobian(system, question.support, "direct")
    except Undetermined as doubt:
        if doubt.exponent.is_polynomial() and doubt.exponent.free_symbols <= _in_exponents(system):
            bounds = [c for c in _about_exponents(system, hypothesis) if c.operator != "!="]
            return system.assuming(bounds).domain.cases(doubt.exponent)
    except Undefined:
        pass
    return []
