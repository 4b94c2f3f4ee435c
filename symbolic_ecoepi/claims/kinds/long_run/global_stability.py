"""Claims that an equilibrium attracts every positive solution, where it exists and a hypothesis holds.

In a closed population the solutions are those on the level set.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice
from typing import Self

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.conserved_totals import as_written, solved_totals, totals_of
from symbolic_ecoepi.analysis.equilibria.existence import existence_of
from symbolic_ecoepi.analysis.equilibria.solve import solve_face
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.long_run.lyapunov import global_stability
from symbolic_ecoepi.analysis.long_run.positivity import positivity
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System, derivative, put
from symbolic_ecoepi.claims.claim import (
    CONFIRMED,
    MET,
    Claim,
    Remark,
    Verdict,
    Witness,
    remark,
    sampled,
)
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.corrections.criteria import stability_remark
from symbolic_ecoepi.claims.kind import Closure, Kind
from symbolic_ecoepi.claims.kinds.algebraic.statements import vacuity
from symbolic_ecoepi.claims.kinds.long_run.ends import fate_remark, start_of
from symbolic_ecoepi.claims.kinds.long_run.rivals import UNSTABLE, RivalSearch, defeat
from symbolic_ecoepi.claims.kinds.long_run.trials import trial_run
from symbolic_ecoepi.claims.language.grammar import TRUE, Statement, Word, all_of, not_true
from symbolic_ecoepi.claims.language.operators import zeros
from symbolic_ecoepi.claims.search.evaluation import Instance
from symbolic_ecoepi.claims.search.question import Question
from symbolic_ecoepi.claims.search.witnesses import Sample, holds_at
from symbolic_ecoepi.claims.wording import (
    Named,
)
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric.checks.second_integrator import agrees
from symbolic_ecoepi.numeric.orbits.fates import Trajectory
from symbolic_ecoepi.proof.certificate import Gap
from symbolic_ecoepi.proof.journal import record

# So many samples of the hypothesis are solved exactly, and the first few simulated: a few seconds each.
SOLVED, SIMULATED = 50, 8
# The search for a rival is aimed at this many faces, the largest first.
MAX_FACES = 16
# A Lyapunov function is sought for this many choices of the states that the totals eliminate.
MAX_ELIMINATIONS = 6


@dataclass(frozen=True)
class GlobalClaim(Kind):
    """The equilibrium `at` attracts every positive solution."""

    name = "global"
    needs = ("at",)
    may_have = ("given",)
    needs_all_equilibria = True
    is_conclusion = True

    def check(self, context: Context, claim: Claim[Self]) -> Verdict:
        verdict = check_global(context, claim)
        if verdict.verdict == "proved":
            record(
                Gap("the derivative of the Lyapunov function, and LaSalle's principle, have no certificate")
            )
        return verdict

    def closure(self, system: System, claim: Claim[Self]) -> Closure:
        return Closure.EQUILIBRIA

    def wording(self, claim: Claim[Self]) -> list[Remark]:
        return [remark("{} attracts every positive solution.", Named(claim.at))]


def check_global(context: Context, claim: Claim[GlobalClaim]) -> Verdict:
    """Seek parameters where the equilibrium is unstable, then a Lyapunov function, then a rival.

    If there is none of these, simulations can still refute the claim or support it.
    """
    system, support, given = context.system, claim.at or (), claim.given
    question = Question(context, support)
    for rate in system.rates:
        # This raises Undefined at a point where the field is 0/0, which may attract without being listed.
        system.domain.restrict(rate, zeros(system, support))
    if question.instance(given).none:
        return vacuity(question, given)
    unstable = question.instance(all_of(given, Word("unstable")), "samples").witness
    if unstable and (verdict := _refuted(question, given, iter([{**unstable.parameters, **unstable.point}]))):
        return verdict
    ours: tuple[Remark, ...] = ()
    for conditions in _lyapunov_conditions(context, support):
        if not conditions:
            return Verdict("proved", (remark("A Lyapunov function proves it."),))
        proof = remark("A Lyapunov function proves it if {}.", conditions)
        if question.instance(all_of(given, not_true(all_of(*conditions)))).none:
            return Verdict("proved", (proof, remark("That follows from the hypothesis.")))
        if edge := _proved_on_edge(question, given, conditions):
            return Verdict("proved", (proof, remark("A second one covers the case {}.", edge)))
        ours = ours or (proof,)
    supports = candidate_supports(system)
    samples = question.samples(given, SOLVED) or Question(context, None).samples(TRUE, SOLVED)
    faces = [face for face in supports.candidates[::-1] if face != support]
    aimed = RivalSearch(question, given).samples(faces[:MAX_FACES])
    verdict = _refuted(question, given, chain(aimed, samples)) or _by_simulation(question, given, samples)
    if verdict.verdict == "refuted":
        return replace(verdict, correction=verdict.correction or ours)
    if len(faces) > MAX_FACES or not supports.complete:
        cut = remark(f"The search for a rival was aimed at only {MAX_FACES} of the faces.")
        return replace(verdict, evidence=(*verdict.evidence, cut))
    return verdict


def _refuted(question: Question, given: Statement, samples: Iterator[Sample]) -> Verdict | None:
    """The refutation at the first sample where the equilibrium meets the hypothesis and is not global."""
    context, meets = question.context, holds_at(question.plain(given))

    def is_witness(instance: Instance) -> bool:
        return meets(instance) and defeat(question, given, context.parameters(instance.values)) is not None

    answer = question.first(samples, is_witness)
    if not (answer and answer.witness and (reason := defeat(question, given, answer.witness.parameters))):
        return None
    branches = context.on(question.support)[:1] if reason == UNSTABLE else []
    return Verdict("refuted", (MET, reason), answer.witness, tuple(map(stability_remark, branches)))


def _lyapunov_conditions(context: Context, support: Support) -> Iterator[list[Condition]]:
    """Sets of conditions, under each of which a Lyapunov function proves the claim."""
    branches, signs = context.on(support), positivity(as_written(context.system))
    if len(branches) != 1 or branches[0].dimension or not signs.invariant:
        return
    for system, equilibrium in _in_coordinates(context.system, branches[0]):
        # The claim may still be refuted, and is not called proved.
        with suppress(OverBudget):
            if proof := global_stability(system, equilibrium, signs.conditions):
                yield list(proof.conditions)


def _proved_on_edge(question: Question, given: Statement, conditions: list[Condition]) -> Condition | None:
    """The equality that a hypothesis such as R0 <= 1 adds to a proof's conditions, if it is proved too."""
    system = question.context.system
    for strict in conditions:
        if strict.operator not in ("<", ">") or not strict.margin.free_symbols <= set(system.parameters):
            continue
        closed = [Condition(c.margin, ">=") if c is strict else c for c in conditions]
        if not question.instance(all_of(given, not_true(all_of(*closed)))).none:
            continue
        edge = Condition(strict.left, "==", strict.right)
        for more in _conditions_on_edge(system, question.support or (), strict.margin):
            if not more or question.instance(all_of(given, edge, not_true(all_of(*more)))).none:
                return edge
    return None


def _conditions_on_edge(system: System, support: Support, margin: sp.Expr) -> Iterator[list[Condition]]:
    """Conditions that are enough for a proof where the margin is zero, with one parameter eliminated."""
    if totals_of(system):
        return
    positive = {p: sp.Dummy(positive=True) for p in system.parameters if p not in system.real}
    numerator = sp.numer(sp.together(margin))
    for parameter in system.parameters:
        slope = derivative(numerator, parameter)
        rest = put(numerator, {parameter: sp.S.Zero})
        if (
            slope.has(parameter)
            or not put(slope, positive).is_nonzero
            or not put(-rest / slope, positive).is_positive
        ):
            continue
        on_edge = system.at({parameter: -rest / slope})
        with suppress(OverBudget):
            signs, solutions = positivity(on_edge), solve_face(on_edge, support).equilibria
            if (
                signs.invariant
                and len(solutions) == 1
                and solutions[0].form == "explicit"
                and not solutions[0].locus
            ):
                existence = existence_of(on_edge, solutions[0])
                proof = None
                if existence.possible and not solutions[0].dimension:
                    proof = global_stability(
                        on_edge, replace(solutions[0], existence=existence), signs.conditions
                    )
                if proof:
                    yield [*existence.conditions, *proof.conditions]
        return


def _in_coordinates(system: System, equilibrium: Equilibrium) -> Iterator[tuple[System, Equilibrium]]:
    """The system itself or, on a level set, the equations for the states that the totals leave free.

    The positive solutions on the level set are among the positive solutions of each such smaller system.
    """
    totals, written = totals_of(system), as_written(system)
    if not totals:
        yield system, equilibrium
        return
    choices = (solved_totals(system, totals, among) for among in combinations(system.states, len(totals)))
    for formulas in islice(filter(None, choices), MAX_ELIMINATIONS):
        rates = {
            s: put(r, formulas)
            for s, r in zip(system.states, written.rates, strict=True)
            if s not in formulas
        }
        if not rates:
            return
        smaller = written.with_rates(list(rates), list(rates.values()))
        with suppress(OverBudget):
            solutions = solve_face(smaller, tuple(s for s in equilibrium.support if s in rates)).equilibria
            branches = [branch for branch in solutions if branch.locus is None]
            if len(branches) == 1 and not branches[0].dimension:
                yield smaller, replace(branches[0], existence=existence_of(smaller, branches[0]))


def _by_simulation(question: Question, given: Statement, samples: Sequence[Sample]) -> Verdict:
    """Test the claim by one solution from a positive start, at each of the first few samples."""
    context, meets, met = question.context, holds_at(question.plain(given)), 0
    support, on_continuum = question.support or (), False
    for answer in (question.confirmed([sample], meets) for sample in samples[:SIMULATED]):
        if not (answer and (witness := answer.witness) and (run := trial_run(context, witness.parameters))):
            continue
        if _ends_elsewhere(context, run, witness) and agrees(context.system, witness.parameters, run):
            evidence = (MET, fate_remark(context, run), CONFIRMED)
            return Verdict("refuted", evidence, replace(witness, state=start_of(run)))
        on_continuum |= any(point.is_sample for point in context.points(witness.parameters, support))
        met += run.equilibrium is not None and run.equilibrium.support(context.system.real) == support
    if on_continuum:
        text = "The equilibria with this support form a continuum, so the claim singles out none of them."
        return Verdict("undecided", (remark(text),))
    return sampled(met, f"No rival equilibrium was found, and {met} simulations end there")


def _ends_elsewhere(context: Context, run: Trajectory, witness: Witness) -> bool:
    """Whether it ends on a cycle, or on a continuum with a state that the equilibrium lacks."""
    if run.fate != "continuum":
        return run.cycle is not None
    lacking = [s for s, value in witness.point.items() if value == sp.S.Zero and s not in context.system.real]
    return any(run.limit and run.limit[state] for state in lacking)
