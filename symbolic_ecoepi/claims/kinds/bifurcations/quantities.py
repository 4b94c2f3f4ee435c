"""Claims about a bifurcation: its null vectors and Sotomayor's quantities.

`given` says where the bifurcation is, by an equation, with any further hypotheses. In a closed population
the type is that within the level set, and the printed vectors belong to the equations as they are written.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Annotated, Self

import sympy as sp

from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.conserved_totals import as_altered, as_written, totals_of
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.claims.claim import (
    BifurcationType,
    Claim,
    Remark,
    Verdict,
    equals,
    remark,
    worst,
)
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.keys import (
    PARAMETER,
    VECTOR,
    Key,
    read_type,
)
from symbolic_ecoepi.claims.kind import Closure, Kind
from symbolic_ecoepi.claims.kinds.algebraic.statements import implication, judged
from symbolic_ecoepi.claims.kinds.bifurcations.null_vectors import Vector, quantities, true_vectors
from symbolic_ecoepi.claims.kinds.bifurcations.types import check_type
from symbolic_ecoepi.claims.language.grammar import TRUE, Statement, all_of, any_of, negation, symbols
from symbolic_ecoepi.claims.language.names import SOTOMAYOR
from symbolic_ecoepi.claims.language.operators import expand, jacobian
from symbolic_ecoepi.claims.search.question import Question
from symbolic_ecoepi.claims.wording import (
    Named,
    Typed,
    Vectors,
    inline,
)
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.condition import Condition

# So many small changes to a wrong vector are tried. Each is an attempt at a proof.
MOST_REPAIRS = 20
# A true vector is sought at this many points, in case zero is a multiple eigenvalue at one.
SAMPLES = 3
# Lengths in symbols: of a coordinate that is put into a true vector, and of a vector that is worth quoting.
SIMPLE_COORDINATE, LONGEST_VECTOR = 2, 120
_TYPE = Key(str, lambda _, text: read_type(text, may_deny=True))
_LETTERS = {"right": "v", "left": "w"}


@dataclass(frozen=True)
class BifurcationClaim(Kind):
    """As `parameter` passes a point, there is a bifurcation of this `type`, or with these null vectors."""

    parameter: Annotated[sp.Symbol, PARAMETER]
    right: Annotated[Vector | None, VECTOR] = None
    left: Annotated[Vector | None, VECTOR] = None
    type: Annotated[BifurcationType | None, _TYPE] = None

    name = "bifurcation"
    needs = ("at",)
    may_have = ("given", "statement")
    further_names = SOTOMAYOR
    needs_all_equilibria = False

    @property
    def is_conclusion(self) -> bool:
        return self.type is not None

    @property
    def bifurcation_parameter(self) -> sp.Symbol:
        return self.parameter

    @property
    def vectors(self) -> dict[str, Vector]:
        """Those that are given, by their side."""
        sides = {"right": self.right, "left": self.left}
        return {side: vector for side, vector in sides.items() if vector is not None}

    def check_keys(self, model: Model, claim: Claim[Self]) -> None:
        if not self.vectors and claim.statement is None and self.type is None:
            raise InputError("say what is claimed: right, left, statement or type.")
        names = symbols(all_of(claim.given, claim.statement or TRUE)) - {*model.states, *model.parameters}
        if names & set(SOTOMAYOR) and len(self.vectors) < 2:
            raise InputError("drift, mixed, quadratic and cubic need the vectors `right` and `left`.")

    def check(self, context: Context, claim: Claim[Self]) -> Verdict:
        return check_bifurcation(context, claim)

    def closure(self, system: System, claim: Claim[Self]) -> Closure:
        return Closure.EQUILIBRIA

    def wording(self, claim: Claim[Self]) -> list[Remark]:
        lines = [remark("At {}, in the parameter {},", Named(claim.at), inline(self.parameter))]
        vectors = {_LETTERS[side]: claim.written[side] for side in self.vectors}
        if self.type is None and claim.statement is None:
            lead = "a null vector is" if len(vectors) == 1 else "the null vectors are"
            return [*lines, remark(lead), remark("{}", Vectors(vectors, end="."))]
        if vectors:
            lines += [remark("with"), remark("{}", Vectors(vectors, end=","))]
        if self.type is None:
            return [*lines, remark("{}", Typed(claim.written["statement"]))]
        if claim.statement is not None:
            lines.append(remark("if {}", Typed(claim.written["statement"], end=",")))
        article = "no" if self.type.denied else "a"
        return [*lines, remark(f"there is {article} {self.type.title} bifurcation.")]


def check_bifurcation(context: Context, claim: Claim[BifurcationClaim]) -> Verdict:
    """Judge the type if one is claimed; otherwise the statement; otherwise the vectors alone."""
    system, details = as_written(context.system), claim.details
    vectors = {
        side: [expand(component, system, claim.at, "simplified") for component in vector]
        for side, vector in details.vectors.items()
    }
    also = {}
    if len(vectors) == 2:
        also = quantities(system, claim.at, details.parameter, vectors["right"], vectors["left"])
    question = Question(context, claim.at, also=also)
    if details.type is not None:
        return _check_type(question, claim, details.type)
    if claim.statement is None:
        return worst([_check_vector(question, claim, vector, key) for key, vector in vectors.items()])
    verdict = judged(question, claim.given, claim.statement)
    for key, vector in vectors.items():
        if question.instance(
            all_of(claim.given, negation(_in_kernel(question, vector, key))), "samples"
        ).witness:
            caveat = f"This is with the printed vectors, of which the {key} one is not a null vector."
            return replace(verdict, evidence=(*verdict.evidence, remark(caveat)))
    return verdict


def _check_type(question: Question, claim: Claim[BifurcationClaim], claimed: BifurcationType) -> Verdict:
    """Judge the type, with any statement as a further hypothesis.

    In a closed population the hypothesis is first written out for the model's own equations. Every further
    derivative is then one of the equations that hold the totals.
    """
    context, given = question.context, all_of(claim.given, *filter(None, [claim.statement]))
    if not totals_of(context.system):
        return check_type(question, given, claim.details.parameter, claimed)
    within = Question(replace(context, system=as_altered(context.system)), claim.at)
    return check_type(within, question.plain(given, "simplified"), claim.details.parameter, claimed)


def _in_kernel(question: Question, vector: Vector, side: str) -> Statement:
    """The statement that J v = 0 or, on the left side, that w J = 0."""
    matrix = jacobian(as_written(question.context.system), question.support, "simplified")
    rows = zip(*matrix, strict=True) if side == "left" else matrix
    return all_of(
        *(equals(sp.Add(*(a * b for a, b in zip(row, vector, strict=True))), sp.S.Zero) for row in rows)
    )


def _check_vector(question: Question, claim: Claim[BifurcationClaim], vector: Vector, side: str) -> Verdict:
    """Judge a printed null vector, up to scale: it must be in the kernel, and not be zero throughout."""
    verdict = implication(question, claim.given, _in_kernel(question, vector, side))
    if verdict.verdict == "proved":
        nonzero = any_of(*(Condition(component, "!=") for component in vector))
        if (
            any(c.is_number and c != 0 for c in vector)
            or question.instance(all_of(claim.given, nonzero)).witness
        ):
            return replace(
                verdict, evidence=(remark("Its product with the Jacobian is identically zero there."),)
            )
        zero = question.instance(all_of(claim.given, negation(nonzero)))
        if zero.witness is None:
            return Verdict("undecided", (remark("It is in the kernel, but it may be the zero vector."),))
        return Verdict("refuted", (remark("At the witness it is the zero vector."),), zero.witness)
    if verdict.verdict != "refuted":
        return verdict
    evidence = remark(f"At the witness the product of the {side} vector with the Jacobian is not zero.")
    return replace(verdict, evidence=(evidence,), correction=_repairs(question, claim, vector, side))


def _repairs(
    question: Question, claim: Claim[BifurcationClaim], vector: Vector, side: str
) -> tuple[Remark, ...]:
    """Correct a wrong vector: by a swap or a change of sign if that is enough, or else by a true one."""
    places = [k for k, component in enumerate(vector) if component != 0]
    changes = {
        f"components {i + 1} and {j + 1} swapped": {i: vector[j], j: vector[i]}
        for i, j in combinations(range(len(vector)), 2)
        if vector[i] != vector[j]
    } | {f"the sign of component {k + 1} changed": {k: -vector[k]} for k in places}
    for text, change in list(changes.items())[:MOST_REPAIRS]:
        kernel = _in_kernel(question, [change.get(k, part) for k, part in enumerate(vector)], side)
        if question.instance(all_of(claim.given, negation(kernel)), "quick").none:
            return (remark(f"With {text}, it is a null vector (proved)."),)
    samples = question.samples(claim.given, SAMPLES, exact=True)
    true = next(filter(None, (true_vectors(question.context.system, claim.at, s) for s in samples)), None)
    if true is None:
        return (remark("At the points examined, zero is not a simple eigenvalue."),) if samples else ()
    explicit = question.context.explicit(claim.at)
    simple = {
        s: value
        for s, value in (explicit.point if explicit else {}).items()
        if length(value) <= SIMPLE_COORDINATE
    }
    shown = tuple(put(part, simple) for part in (true.left if side == "left" else true.right))
    if side == "left" and totals_of(question.context.system):
        # A left null vector within the level set need not be one of the whole Jacobian.
        outside = all_of(claim.given, negation(_in_kernel(question, true.left, side)))
        if not question.instance(outside, "quick").none:
            return ()
    return (remark("A true one is {}.", shown),) if sum(map(length, shown)) <= LONGEST_VECTOR else ()
