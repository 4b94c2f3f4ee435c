"""Claims about all solutions: ultimate bounds, global stability, and hypotheses on the state."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations, islice

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.bounds import ultimate_bound
from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.lyapunov import global_stability
from symbolic_ecoepi.analysis.positivity import positivity
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.supports import candidate_supports
from symbolic_ecoepi.analysis.system import derivative, put
from symbolic_ecoepi.claims import language
from symbolic_ecoepi.claims.attractors import fate_remark
from symbolic_ecoepi.claims.cases import without_corners
from symbolic_ecoepi.claims.claim import Claim, Remark, Verdict, Witness, equals, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.corrections import stability_remark
from symbolic_ecoepi.claims.deciding import Question
from symbolic_ecoepi.claims.evaluation import Instance, number
from symbolic_ecoepi.claims.language import FUNCTIONS, Logic, Statement, Word, all_of, negation
from symbolic_ecoepi.claims.scope import star
from symbolic_ecoepi.claims.universe import Universe
from symbolic_ecoepi.claims.vocabulary import expand, zeros
from symbolic_ecoepi.claims.witnesses import Sample, admissible, confirmed, holds_at
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.numeric.attractors import Trajectory, default_start, follow
from symbolic_ecoepi.numeric.second_integrator import agrees

SOLVED, SIMULATED = 150, 16


def _drawn(question: Question, given: Statement, count: int) -> list[Sample]:
    whole = all_of(question.context.assumed, question.plain(given, True))
    with suppress(OverBudget, Undefined, ZeroDivisionError):
        universe = Universe(question.context.system, question.support, [whole])
        found = universe.cases(whole)
        drawn = chain.from_iterable(
            islice(universe.draw(case, 6 * count), 1 + count // len(found)) for case in found
        )
        return [universe.values(point) for point in drawn]
    return []


def _simulations(context: Context, values: Values) -> Iterator[Trajectory]:
    result = context.solved(values)
    yield follow(context.system, result, default_start(context.system, result), 30_000)


def _start(trajectory: Trajectory) -> dict[sp.Symbol, sp.Rational]:
    return {state: sp.Rational(f"{value:.12g}") for state, value in trajectory.start.items()}


def check_bound(context: Context, claim: Claim) -> Verdict:
    """The limit superior of `quantity` is at most `limit`, along every non-negative solution."""
    system, quantity, limit = context.system, claim.options["quantity"], claim.options["limit"]
    beyond, bound = Condition(quantity, ">", limit), ultimate_bound(system)
    ours = (
        (
            remark(
                "A bound that holds is {}, with {}.",
                Condition(bound.total, "<=", bound.limit),
                [equals(*pair) for pair in bound.definitions.items()],
            ),
        )
        if bound and not bound.conditions
        else ()
    )
    general = Question(context, None)
    if general.instance(claim.given).none:
        return Verdict("vacuous", (remark("The hypothesis never holds (proved)."),))
    for support in candidate_supports(system).candidates[::-1][:24]:
        question = Question(context, support)
        if (
            answer := question.instance(all_of(claim.given, beyond), prove=False, blind=False)
        ).witness and answer.instance:
            sides = [
                float(number(expand(side, system, support), answer.instance.values))
                for side in (quantity, limit)
            ]
            return Verdict(
                "refuted",
                (
                    remark(
                        "At the witness's equilibrium the quantity stays at {}, above the bound {}.", *sides
                    ),
                ),
                answer.witness,
                ours,
            )
    if bound and _falls_when_above(context, claim, bound.conditions):
        return Verdict(
            "proved",
            (remark("Solutions are bounded, and the quantity falls wherever it is above the bound."),),
        )
    met = 0
    for sample in _drawn(general, claim.given, SIMULATED):
        values = context.parameters(sample)
        for trajectory in (
            t for t in _simulations(context, values) if t.fate != "unresolved" and admissible(context, values)
        ):
            rows = trajectory.cycle.orbit[::8] if trajectory.cycle else trajectory.states[-1:]
            excess = [
                number(beyond.margin, {**values, **dict(zip(system.states, map(sp.Float, row), strict=True))})
                for row in rows
            ]
            size = 1e-4 * abs(float(number(limit, values) or 0))
            if (
                any(e is not None and e > size for e in excess)
                and trajectory.cycle
                and agrees(system, values, trajectory)
            ):
                evidence = (
                    fate_remark(context, trajectory),
                    remark(
                        "On it the quantity exceeds the bound; a second integrator confirms the trajectory."
                    ),
                )
                return Verdict("refuted", evidence, Witness(values, {}, _start(trajectory)), ours)
            met += all(e is not None and e <= size for e in excess)
    return _sampled(met, "No equilibrium above the bound was found, and {} simulations respect it")


def _sampled(met: int, text: str) -> Verdict:
    if not met:
        return Verdict("undecided", (remark("No proof was found, and no sample could be tested."),))
    return Verdict("supported", (remark(text.format(met) + ". That is no proof."),), samples=met)


def _falls_when_above(context: Context, claim: Claim, needed: tuple[Condition, ...]) -> bool:
    """A bounded solution's limit set holds a maximum of the quantity, where its derivative is zero."""
    system, quantity, signs = context.system, claim.options["quantity"], positivity(context.system)
    if not signs.invariant or len(system.states) > 5 or claim.options["limit"].has(*system.states):
        return False
    if (
        not Question(context, None)
        .instance(all_of(claim.given, negation(all_of(*needed, *signs.conditions))))
        .none
    ):
        return False
    resting = all_of(
        claim.given,
        Condition(quantity, ">", claim.options["limit"]),
        Condition(FUNCTIONS["dot"](quantity), ">="),
    )
    with suppress(Undefined):
        faces = (face for size in range(len(system.states) + 1) for face in combinations(system.states, size))
        on_faces = (language.mapped(resting, lambda e, face=face: expand(e, system, face)) for face in faces)  # type: ignore[misc]
        return all(Question(context, None).instance(statement, blind=False).none for statement in on_faces)
    return False


def check_global(context: Context, claim: Claim) -> Verdict:
    """Where it exists and the hypothesis holds, the equilibrium attracts every positive solution."""
    assert claim.at is not None
    question, system = Question(context, claim.at), context.system
    if question.instance(claim.given).none:
        return Verdict(
            "vacuous", (remark("The hypothesis never holds where the equilibrium exists (proved)."),)
        )
    local = tuple(map(stability_remark, context.on(claim.at)[:1]))
    if (answer := question.instance(all_of(claim.given, Word("unstable")), prove=False, blind=False)).witness:
        return Verdict(
            "refuted",
            (remark("The witness meets the hypothesis, and the equilibrium is unstable there."),),
            answer.witness,
            local,
        )
    signs, ours = positivity(system), list[Remark]()
    for branch in context.on(claim.at) if len(context.on(claim.at)) == 1 and signs.invariant else ():
        if not branch.dimension and (proof := global_stability(system, branch, signs.conditions)):
            ours.append(
                remark("It is globally stable if {}.", list(proof.conditions))
                if proof.conditions
                else remark("It is globally stable.")
            )
            if question.instance(all_of(claim.given, negation(all_of(*proof.conditions)))).none:
                return Verdict(
                    "proved", (remark("The hypothesis implies the conditions of a Lyapunov proof."), *ours)
                )
    meets, samples = holds_at(question.plain(claim.given)), _drawn(question, claim.given, SOLVED)

    def contested(instance: Instance) -> bool:
        return meets(instance) and _rival(context, instance, claim.at or ()) is not None

    for sample in samples:
        if confirmed(context, [sample], claim.at, contested, tries=1, shorten=False) and (
            pair := confirmed(context, [sample], claim.at, contested, tries=1)
        ):
            evidence = remark(
                "The witness meets the hypothesis, and has the further equilibrium {}, which is stable or positive.",
                _rival(context, pair[0], claim.at),
            )
            return Verdict("refuted", (evidence,), pair[1], tuple(ours))
    met = 0
    for pair in filter(
        None, (confirmed(context, [sample], claim.at, meets, tries=1) for sample in samples[:SIMULATED])
    ):
        for trajectory in _simulations(context, pair[1].parameters):
            if trajectory.cycle and agrees(system, pair[1].parameters, trajectory):
                evidence_of_cycle = (
                    remark("The witness meets the hypothesis."),
                    fate_remark(context, trajectory),
                    remark("A second integrator confirms the trajectory."),
                )
                return Verdict(
                    "refuted", evidence_of_cycle, replace(pair[1], state=_start(trajectory)), tuple(ours)
                )
            met += trajectory.fate == "equilibrium"
    return _sampled(met, "No rival equilibrium was found, and {} simulations end there")


def _rival(context: Context, instance: Instance, support: Support) -> tuple[float, ...] | None:
    """Another equilibrium that some positive solution tends to: a stable one, or a positive one itself."""
    system, own = context.system, [float(instance.values[state]) for state in context.system.states]
    for point in context.solved(context.parameters(instance.values)).equilibria:
        place = tuple(point.point.values())
        different = any(abs(a - b) > 1e-9 * (abs(a) + abs(b)) for a, b in zip(place, own, strict=True))
        if different and (point.stability == "stable" or point.support(system.real) == system.states):
            return place
    return None


def check_neighbourhood(context: Context, claim: Claim) -> Verdict:
    """Whether a hypothesis on the state can hold on a whole neighbourhood of the equilibrium."""
    assert claim.statement is not None
    system, question = context.system, Question(context, claim.at)
    running = Question(context, claim.at, running=True).plain(claim.statement)
    unstar = {star(state): state for state in system.states}
    given = language.mapped(claim.given, lambda expr: put(expr, unstar))

    def at_centre(expr: sp.Expr) -> sp.Expr:
        return put(restricted(expr, zeros(system, claim.at)), unstar)

    def reading(statement: Statement, strict: bool) -> Statement:
        """Strictly at the centre is enough; weakly there, and without a slope where it is tight, is needed."""
        if isinstance(statement, Logic) and statement.operator in ("and", "or"):
            return Logic(statement.operator, tuple(reading(part, strict) for part in statement.parts))
        if not isinstance(statement, Condition) or statement.operator in ("==", "!="):
            raise Undefined
        top, bottom = sp.fraction(sp.together(statement.margin))
        value, cleared = at_centre(top * bottom), top * bottom
        if strict:
            return Condition(value, ">")
        slopes = [(state, at_centre(derivative(cleared, state))) for state in system.states]
        level = (Condition(slope, "==" if state in (claim.at or ()) else ">=") for state, slope in slopes)
        return language.any_of(Condition(value, ">"), all_of(Condition(value, "=="), *level))

    try:
        enough, needed = (reading(without_corners(running), strict) for strict in (True, False))
    except Undefined:
        return Verdict(
            "undecided",
            (remark("Only inequalities joined by and and or, and defined at the equilibrium, are judged."),),
        )
    if (answer := question.instance(all_of(given, enough))).witness:
        return Verdict(
            "proved",
            (remark("At the parameters given it holds strictly at the equilibrium, and so near it."),),
            answer.witness,
        )
    if question.instance(all_of(given, needed)).none:
        return Verdict(
            "vacuous",
            (
                remark(
                    "It fails at states arbitrarily near the equilibrium, for all admissible parameters (proved)."
                ),
            ),
        )
    return Verdict(
        "undecided",
        (
            remark(
                "No parameters were found at which it holds near the equilibrium, nor a proof that there are none."
            ),
        ),
    )
