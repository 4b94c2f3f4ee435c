"""Claims about a bifurcation: its null vectors, Sotomayor's quantities, and its type.

`given` says where the bifurcation is, by an equation, with any further hypotheses.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import sympy as sp

from symbolic_ecoepi.algebra.compact import length
from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks, submatrix
from symbolic_ecoepi.algebra.linear import null_vector, transposed
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.field import Field
from symbolic_ecoepi.analysis.system import derivative
from symbolic_ecoepi.claims.claim import Claim, Remark, Verdict, Witness, equals, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.deciding import Question
from symbolic_ecoepi.claims.evaluation import number
from symbolic_ecoepi.claims.language import FUNCTIONS, Statement, all_of, any_of, negation
from symbolic_ecoepi.claims.scope import SOTOMAYOR
from symbolic_ecoepi.claims.statements import implication, judged
from symbolic_ecoepi.claims.universe import Universe
from symbolic_ecoepi.claims.vocabulary import expand, jacobian, zeros
from symbolic_ecoepi.claims.witnesses import Sample, admissible, digits
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.events import Event, classify

NAMES = {"fold": "saddle-node"}
SAMPLES = 24
Vector = Sequence[sp.Expr]


def check_bifurcation(context: Context, claim: Claim) -> Verdict:
    try:
        vectors = {
            key: [expand(c, context.system, claim.at, True) for c in claim.options[key]]
            for key in ("right", "left")
            if key in claim.options
        }
        also = _quantities(context, claim, vectors["right"], vectors["left"]) if len(vectors) == 2 else {}
        question = Question(context, claim.at, also=also)
        if claim.statement is not None and "type" not in claim.options:
            return judged(question, claim.given, claim.statement)
        if "type" in claim.options:
            return _check_type(question, claim, all_of(claim.given, *filter(None, [claim.statement])))
        verdicts = [_check_vector(question, claim, vector, key == "left") for key, vector in vectors.items()]
    except Undefined:
        return Verdict("undecided", (remark("The field is not smooth enough there."),))
    return min(
        verdicts, key=lambda v: ("refuted", "vacuous", "undecided", "supported", "proved").index(v.verdict)
    )


def _form(context: Context, claim: Claim, left: Vector, *directions: Vector | sp.Symbol) -> sp.Expr:
    """left . D^k F(directions) on the claim's face."""
    system = context.system

    def differentiated(expr: sp.Expr, rest: Sequence[Vector | sp.Symbol]) -> sp.Expr:
        if not rest or expr == 0:
            return restricted(expr, zeros(system, claim.at))
        if isinstance(rest[0], sp.Symbol):
            return differentiated(derivative(expr, rest[0]), rest[1:])
        return sp.Add(
            *(
                c * differentiated(derivative(expr, s), rest[1:])
                for s, c in zip(system.states, rest[0], strict=True)
                if c != 0
            )
        )

    return sp.Add(
        *(w * differentiated(rate, directions) for w, rate in zip(left, system.rates, strict=True) if w != 0)
    )


def _quantities(context: Context, claim: Claim, right: Vector, left: Vector) -> dict[sp.Symbol, sp.Expr]:
    parameter = claim.options["parameter"]
    directions = ([parameter], [parameter, right], [right] * 2, [right] * 3)
    pairs = zip(SOTOMAYOR, directions, strict=True)
    return {
        name: _form(context, claim, left, *along)
        for name, along in pairs
        if name not in context.system.parameters
    }


def _samples(question: Question, given: Statement, count: int) -> list[Sample]:
    """Exact instances of the hypothesis, shortest first."""
    context, whole = question.context, all_of(question.context.assumed, question.plain(given, True))
    with suppress(OverBudget, ZeroDivisionError):
        universe = Universe(context.system, question.support, [whole])
        drawn = chain.from_iterable(islice(universe.draw(case), count) for case in universe.cases(whole))
        found = (
            [universe.values(point) for point in islice(drawn, count)]
            if universe.exact and not universe.ring.atoms
            else []
        )
        return sorted(
            (sample for sample in found if admissible(context, context.parameters(sample))), key=digits
        )
    return []


def _true_vectors(question: Question, sample: Sample) -> tuple[Vector, Vector, sp.Expr] | None:
    """V and W for the one block that is singular at the sample, and that block's determinant up to sign."""
    system = question.context.system
    matrix, field = jacobian(system, question.support, True), Field(system)
    blocks = irreducible_blocks([[entry != 0 for entry in row] for row in matrix])
    tests = [charpoly(submatrix(matrix, block))[-1] for block in blocks]
    singular = [(block, test) for block, test in zip(blocks, tests, strict=True) if number(test, sample) == 0]
    ratios, options = [list(map(field.ring.ratio, row)) for row in matrix], []
    for pivot in singular[0][0] if len(singular) == 1 else ():
        with suppress(ZeroDivisionError, OverBudget):
            pair = [
                [field.compact.ratio(part) for part in null_vector(m, pivot)]
                for m in (ratios, transposed(ratios))
            ]
            options += (
                [pair] if all(number(part, sample) is not None for vector in pair for part in vector) else []
            )
    best = min(
        options, key=lambda pair: sum(length(part) for vector in pair for part in vector), default=None
    )
    return None if best is None else (best[0], best[1], singular[0][1])


def _check_vector(question: Question, claim: Claim, vector: Vector, on_left: bool) -> Verdict:
    """Up to scale: it must be in the kernel, and not be zero."""
    matrix = jacobian(question.context.system, claim.at, True)
    rows = zip(*matrix, strict=True) if on_left else matrix
    kernel = all_of(
        *(equals(sp.Add(*(a * b for a, b in zip(row, vector, strict=True))), sp.S.Zero) for row in rows)
    )
    if all(component == 0 for component in vector):
        kernel = any_of()
    verdict = implication(question, claim.given, kernel)
    if verdict.verdict == "proved":
        return replace(
            verdict, evidence=(remark("Its product with the Jacobian is identically zero there."),)
        )
    if verdict.verdict != "refuted" or verdict.witness is None:
        return verdict
    true = next(
        filter(None, (_true_vectors(question, sample) for sample in _samples(question, claim.given, 2))), None
    )
    correction = (
        remark("There zero is not a simple eigenvalue.")
        if true is None
        else remark("A true one is {}.", tuple(true[on_left]))
    )
    printable = true is None or sum(map(length, true[on_left])) <= 120
    return replace(
        verdict,
        evidence=(remark("At the witness its product with the Jacobian is not zero."),),
        correction=(correction,) * printable,
    )


def _events(context: Context, claim: Claim, samples: Sequence[Sample]) -> Iterator[Event | None]:
    for sample in samples:
        with balls.precise():
            found = classify(
                context.system, {s: balls.to_ball(v) for s, v in sample.items()}, claim.options["parameter"]
            )
        yield found


def _check_type(question: Question, claim: Claim, given: Statement) -> Verdict:
    """The type is claimed wherever the critical eigenvalue is simple and no other is on the axis."""
    context, (denied, wanted) = question.context, claim.options["type"]
    samples = _samples(question, given, SAMPLES)
    if not samples:
        if question.instance(given).none:
            return Verdict(
                "vacuous", (remark("The hypothesis never holds where the equilibrium exists (proved)."),)
            )
        return Verdict("undecided", (remark("No exact point that meets the hypothesis was found."),))
    events = list(_events(context, claim, samples))
    kinds = [NAMES.get(event.kind, event.kind) if event else "none" for event in events]
    usual = Counter(kinds).most_common(1)[0][0]
    # A lone exception among round numbers is a coincidence of higher codimension, unless it is no bifurcation at all.
    wrong = [
        k
        for k, kind in enumerate(kinds)
        if (kind == wanted) == denied and (kind == usual or kind != "degenerate")
    ]
    if wrong:
        sample, event = samples[wrong[0]], events[wrong[0]]
        witness = Witness(
            context.parameters(sample), {state: sample[state] for state in context.system.states}
        )
        return Verdict(
            "refuted", (_described(event, "At the witness"),), witness, (_described(event, "In truth"),)
        )
    with suppress(OverBudget, ZeroDivisionError):
        if wanted != "hopf" and (reason := _proved_type(question, claim, given, samples[0], denied, wanted)):
            return Verdict("proved", (reason,))
    count = sum((kind == wanted) != denied for kind in kinds)
    return Verdict(
        "supported",
        (remark(f"It holds at {count} exact points that meet the hypothesis. That is no proof."),),
        samples=count,
    )


def _described(event: Event | None, lead: str) -> Remark:
    if event is None:
        return remark(f"{lead} no eigenvalue is on the imaginary axis, so there is no bifurcation.")
    if event.kind == "degenerate":
        return remark(f"{lead} the point is degenerate: {event.note}.")
    return remark(
        f"{lead} the bifurcation is {'of Hopf' if event.kind == 'hopf' else 'of the ' + NAMES.get(event.kind, event.kind)} type."
    )


def _proved_type(
    question: Question, claim: Claim, given: Statement, sample: Sample, denied: bool, wanted: str
) -> Remark | None:
    context, parameter = question.context, claim.options["parameter"]

    def never(*parts: Statement) -> bool:
        return question.instance(all_of(given, *parts)).none

    true = _true_vectors(question, sample)
    if true is None:
        size = len(context.system.states)
        double = all_of(
            *(equals(FUNCTIONS["coefficient"](sp.Integer(k)), sp.S.Zero) for k in (size - 1, size) if k)
        )
        return (
            remark("Zero is a multiple eigenvalue there, so the theorem gives no such bifurcation.")
            if denied and size > 1 and never(negation(double))
            else None
        )
    right, left, test = true
    drift, mixed, quadratic, _ = (
        _quantities(context, claim, right, left).get(name, sp.nan) for name in SOTOMAYOR
    )
    moves = any(
        restricted(rate, zeros(context.system, claim.at)).has(parameter) for rate in context.system.rates
    )
    if moves and (explicit := context.explicit(claim.at)):
        velocity = [derivative(value, parameter) for value in explicit.point.values()]
        mixed, moves = mixed + _form(context, claim, left, velocity, right), False

    def zero(expr: sp.Expr) -> bool:
        return never(Condition(expr, "!="))

    def nonzero(expr: sp.Expr) -> bool:
        return never(Condition(expr, "=="))

    if denied:
        causes = {
            "saddle-node": [
                (zero, drift, "the derivative by the parameter has no component along W"),
                (zero, quadratic, "the quadratic term vanishes"),
            ],
            "transcritical": [
                (nonzero, drift, "the derivative by the parameter has a component along W"),
                (zero, quadratic, "the quadratic term vanishes"),
            ],
            "pitchfork": [
                (nonzero, drift, "the derivative by the parameter has a component along W"),
                (nonzero, quadratic, "the quadratic term never vanishes"),
            ],
        }[wanted]
        cause = next((text for check, expr, text in causes if check(expr)), None) if zero(test) else None
        return remark(f"With the true null vectors, {cause}.") if cause else None
    needs = {
        "saddle-node": [(nonzero, drift), (nonzero, quadratic)],
        "transcritical": [(zero, drift), (nonzero, mixed), (nonzero, quadratic)],
    }
    if (
        wanted in needs
        and not (moves and wanted == "transcritical")
        and zero(test)
        and all(check(expr) for check, expr in needs[wanted])
    ):
        return remark(
            "With the true null vectors, Sotomayor's conditions hold wherever the zero eigenvalue is simple."
        )
    return None
