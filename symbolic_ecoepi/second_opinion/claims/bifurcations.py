"""Opinions on claims about a bifurcation: its type, its null vectors, or Sotomayor's quantities."""

from dataclasses import replace
from itertools import islice

import sympy as sp

from symbolic_ecoepi.claims.claim import BifurcationType, Claim, Verdict
from symbolic_ecoepi.claims.language.grammar import TRUE, Statement, all_of, any_of, symbols
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.second_opinion.claims.critical_points import possible_kinds
from symbolic_ecoepi.second_opinion.claims.keys import (
    BifurcationKeys,
)
from symbolic_ecoepi.second_opinion.claims.statements import (
    Implication,
    field_through,
    on_implication,
    on_vacuous,
    on_witness,
    vocabulary,
)
from symbolic_ecoepi.second_opinion.context import SharedWork
from symbolic_ecoepi.second_opinion.methods.calculus import ONE, Vocabulary, along, plus, times
from symbolic_ecoepi.second_opinion.methods.field import WrittenField
from symbolic_ecoepi.second_opinion.methods.places import NO, UNKNOWN, YES, Precise, precise
from symbolic_ecoepi.second_opinion.methods.trials import finding
from symbolic_ecoepi.second_opinion.opinion import Opinion

# So many points are classified to check a type. Each needs eigenvectors to 120 digits.
CLASSIFIED = 3


def on_bifurcation(context: SharedWork, claim: Claim[BifurcationKeys], verdict: Verdict) -> Opinion:
    """On the type if one is claimed; otherwise on the statement; otherwise on the vectors alone."""
    details = claim.details
    if details.type is not None:
        return _on_type(context, claim, details.type, verdict)
    write = _with_quantities(context.model, claim)
    implication = Implication.of(context.model, claim, write)
    if claim.statement is not None:
        return on_implication(context, implication, verdict)
    parts: list[Statement] = []
    transposed = [list(column) for column in zip(*write.jacobian, strict=True)]
    for matrix, typed in ((write.jacobian, details.right), (transposed, details.left)):
        if typed is None:
            continue
        vector = list(map(write, typed))
        parts += (Condition(plus(*map(times, row, vector)), "==") for row in matrix)
        if verdict.verdict == "refuted":
            # A witness may show that the vector is zero. A proof only says that it is not zero throughout.
            parts.append(any_of(*(Condition(component, "!=") for component in vector)))
    return on_implication(context, replace(implication, conclusion=all_of(*parts)), verdict)


def _with_quantities(model: Model, claim: Claim[BifurcationKeys]) -> Vocabulary:
    """What writes out the claim's formulas, with Sotomayor's quantities for its own vectors."""
    write, details = vocabulary(model, claim), claim.details
    if details.right is None or details.left is None:
        return write
    right = dict(zip(model.states, map(write, details.right), strict=True))
    rows = list(zip(map(write, details.left), model.equations.values(), strict=True))
    change = {details.parameter: ONE}
    vectors = {"drift": [change], "mixed": [change, right], "quadratic": [right] * 2, "cubic": [right] * 3}
    used = {symbol.name for symbol in symbols(all_of(claim.given, claim.statement or TRUE))}
    meanings = {
        sp.Symbol(name): plus(*(times(weight, along(rate, vectors[name])) for weight, rate in rows))
        for name in used & vectors.keys()
    }
    return vocabulary(model, claim, meanings)


def _on_type(
    context: SharedWork, claim: Claim[BifurcationKeys], claimed: BifurcationType, verdict: Verdict
) -> Opinion:
    """Classify the witness, or a few points that meet the hypothesis, and object to a clear mismatch."""
    # Beside a type, the statement is a further hypothesis.
    hypotheses = replace(claim, given=all_of(claim.given, claim.statement or TRUE), statement=None)
    implication = Implication.of(context.model, hypotheses, _with_quantities(context.model, claim))
    denied, wanted = claimed.denied, claimed.name
    if verdict.verdict == "vacuous":
        return on_vacuous(context, implication)

    def judged(field: WrittenField, point: Precise) -> tuple[float, str]:
        """The truth of the claim at the point, and what happens there."""
        kinds = possible_kinds(field, point, claim.details.parameter)
        if wanted == "any":
            answers = {UNKNOWN if kind == "degenerate" else float(kind == "none") for kind in kinds}
        else:
            answers = {float((kind == wanted) != denied) for kind in kinds}
        truth = answers.pop() if len(answers) == 1 else UNKNOWN
        if kinds == {"none"}:
            return truth, "no eigenvalue crosses the imaginary axis"
        return truth, f"the bifurcation is {' or '.join(sorted(kinds))}"

    if verdict.verdict == "refuted":
        opinion = on_witness(context, implication, verdict.witness, implication.met)
        if opinion.objection or not (witness := verdict.witness) or not witness.point:
            return opinion
        field = field_through(context, claim, witness)
        points = list(filter(None, [field.confirm(precise({**witness.parameters, **witness.point}))]))
    else:
        field, quarry = context.general.field, implication.quarry(implication.met, context.general.assumed)
        points = list(islice(context.general.hunt(quarry, 2 * CLASSIFIED)[1], CLASSIFIED))
    for point in [] if field.doubtful else points:
        truth, text = judged(field, point)
        if truth == (YES if verdict.verdict == "refuted" else NO):
            point.words["exists"] = YES
            return Opinion(len(points), finding(context.model, point, text))
    return Opinion(len(points))
