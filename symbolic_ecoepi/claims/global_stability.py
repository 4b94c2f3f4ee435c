"""Claims that an equilibrium attracts every positive solution, where it exists and a hypothesis holds."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks, submatrix
from symbolic_ecoepi.analysis.lyapunov import global_stability
from symbolic_ecoepi.analysis.positivity import positivity
from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.claims.attractors import fate_remark, simulated, start_of
from symbolic_ecoepi.claims.claim import CONFIRMED, MET, Claim, Remark, Verdict, remark, sampled
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.criteria import stability_remark
from symbolic_ecoepi.claims.deciding import Question
from symbolic_ecoepi.claims.evaluation import Instance
from symbolic_ecoepi.claims.language import Statement, Word, all_of, not_true
from symbolic_ecoepi.claims.statements import vacuity
from symbolic_ecoepi.claims.vocabulary import jacobian
from symbolic_ecoepi.claims.witnesses import holds_at
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.numeric.second_integrator import agrees

SOLVED, SIMULATED = 50, 8


def check_global(context: Context, claim: Claim) -> Verdict:
    question = Question(context, claim.at)
    if question.instance(claim.given).none:
        return vacuity(question, claim.given)
    # The solutions that tend to an unstable equilibrium have measure zero.
    if witness := question.instance(all_of(claim.given, Word("unstable")), "samples").witness:
        local = tuple(map(stability_remark, context.on(claim.at)[:1]))
        return Verdict("refuted", (MET, remark("The equilibrium is unstable there.")), witness, local)
    conditions, ours = _lyapunov_conditions(context, claim), tuple[Remark, ...]()
    if conditions is not None:
        ours = (
            remark(
                "A Lyapunov function proves it" + " if {}" * bool(conditions) + ".",
                *[conditions] * bool(conditions),
            ),
        )
        if question.instance(all_of(claim.given, not_true(all_of(*conditions)))).none:
            return Verdict(
                "proved", (*ours, *[remark("That follows from the hypothesis.")] * bool(conditions))
            )
    meets, samples = holds_at(question.plain(claim.given)), question.samples(claim.given, SOLVED)
    aimed = (
        s
        for rival in _stable_elsewhere(context, claim)
        for s in question.samples(all_of(claim.given, rival), 2)
    )
    found = question.first(
        chain(aimed, samples), lambda instance: meets(instance) and _rival(context, instance) is not None
    )
    if found and found.instance and (rival := _rival(context, found.instance)):
        return Verdict("refuted", (MET, rival), found.witness, ours)
    met = 0
    for answer in (question.confirmed([sample], meets) for sample in samples[:SIMULATED]):
        if answer and (witness := answer.witness):
            trajectory = simulated(context, witness.parameters)
            if trajectory.cycle and agrees(context.system, witness.parameters, trajectory):
                evidence = (MET, fate_remark(context, trajectory), CONFIRMED)
                return Verdict("refuted", evidence, replace(witness, state=start_of(trajectory)), ours)
            met += trajectory.fate == "equilibrium"
    return sampled(met, f"No rival equilibrium was found, and {met} simulations end there")


def _lyapunov_conditions(context: Context, claim: Claim) -> list[Condition] | None:
    branches, signs = context.on(claim.at), positivity(context.system)
    if len(branches) != 1 or branches[0].dimension or not signs.invariant:
        return None
    proof = global_stability(context.system, branches[0], signs.conditions)
    return list(proof.conditions) if proof else None


def _stable_elsewhere(context: Context, claim: Claim) -> Iterator[Statement]:
    """For each other equilibrium that has formulas and small blocks: that it exists and is stable."""
    system = context.system
    for other in (e for e in context.equilibria if e.support != claim.at and e.form == "explicit"):
        if other.stability.verdict not in ("stable", "conditional") or other.stability.jacobian is None:
            continue
        point, matrix = other.point, jacobian(system, other.support, "simplified")
        blocks = irreducible_blocks([[entry != 0 for entry in row] for row in matrix])
        if max(map(len, blocks)) <= 3:
            polys = [charpoly(submatrix(matrix, block)) for block in blocks]
            tests = [*chain(*polys), *(a[0] * a[1] - a[2] for a in polys if len(a) == 3)]
            tests += [state for state in other.support if state not in system.real]
            yield all_of(*(Condition(put(test, point), ">") for test in tests))


def _rival(context: Context, instance: Instance) -> Remark | None:
    """Another equilibrium that some positive solution tends to: a stable one, or a positive one itself."""
    system, own = context.system, [float(instance.values[state]) for state in context.system.states]
    for point in context.solved(context.parameters(instance.values)).equilibria:
        place = tuple(point.point.values())
        different = any(abs(a - b) > 1e-9 * (abs(a) + abs(b)) for a, b in zip(place, own, strict=True))
        if different and (point.stability == "stable" or point.support(system.real) == system.states):
            kind = "stable" if point.stability == "stable" else "positive"
            return remark(f"There is another {kind} equilibrium, {{}}.", place)
    return None
