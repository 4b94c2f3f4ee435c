"""Claims about a defining polynomial, about the list of equilibria, and about a change of variables."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symbolic_ecoepi.algebra.elimination import MAX_WORK, decompose
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio, coefficients
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.face import Face, Undefined
from symbolic_ecoepi.analysis.scaling import matching_parameters, scaled_rates
from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.claims.claim import Claim, Remark, Verdict, coordinates, equals, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.corrections.criteria import existence_remark
from symbolic_ecoepi.claims.kinds.algebraic.limit_points import has_limit_points
from symbolic_ecoepi.claims.kinds.algebraic.statements import implication, vacuity
from symbolic_ecoepi.claims.language.grammar import TRUE, Word, all_of
from symbolic_ecoepi.claims.search.question import Question


def check_polynomial(context: Context, claim: Claim) -> Verdict:
    """The claim is that the coordinate is a root, so a common factor does not matter."""
    variable, printed = claim.options["variable"], claim.options["coefficients"]
    poly = sp.Add(*(c * variable**k for k, c in enumerate(printed[::-1])))
    question = Question(context, claim.at)
    if all(c == 0 for c in printed):
        return Verdict("undecided", (remark("Every coefficient is zero, so it defines nothing."),))
    verdict = implication(question, claim.given, equals(poly, sp.S.Zero))
    if verdict.verdict == "proved":
        return replace(verdict, evidence=(remark("{} is a root of it at every such equilibrium.", variable),))
    if verdict.verdict != "refuted":
        return verdict
    correction: tuple[Remark, ...] = ()
    with suppress(OverBudget, Undefined, KeyError):
        correction = _differing_coefficients(context, claim)
    return replace(
        verdict, evidence=(remark("At the witness {} is not a root of it.", variable),), correction=correction
    )


def _differing_coefficients(context: Context, claim: Claim) -> tuple[Remark, ...]:
    assert claim.at is not None
    variable, explicit = claim.options["variable"], context.explicit(claim.at)
    if explicit:
        return (remark("In truth {}.", equals(variable, explicit.point[variable])),)
    face = Face(context.system, claim.at)
    ring, index = face.ring, face.ring.index[variable]
    found = decompose(
        ring, face.equations, face.unknowns, face.nonzero, [index], MAX_WORK, False, True
    ).branches
    if len(found) != 1 or found[0].unsolved != {index} or len(found[0].equations) != 1:
        return ()
    true = [Ratio.of(part) for part in coefficients(found[0].polynomials[0], index)[::-1]]
    printed = [ring.ratio(c) for c in claim.options["coefficients"]]
    if len(true) != len(printed):
        shown = [face.compactor.ratio(c) for c in true] if sum(c.size for c in true) < 80 else []
        listing = (remark("Its coefficients, highest first, are {}.", tuple(shown)),) * bool(shown)
        return (remark(f"The true polynomial has degree {len(true) - 1}, not {len(printed) - 1}."), *listing)
    ratios = [p / t if t and p else None for p, t in zip(printed, true, strict=True)]
    tally = Counter(f"{r.num}/{r.den}" for r in ratios if r)
    factor = max(
        filter(None, ratios), key=lambda r: (tally[f"{r.num}/{r.den}"], -r.size), default=Ratio.of(ring.one)
    )
    factor = factor if max(tally.values(), default=0) > 1 or factor.size == 2 else Ratio.of(ring.one)
    return tuple(
        remark(
            "The coefficient of {} should be {}.",
            variable ** (len(true) - 1 - k),
            face.compactor.ratio(t * factor),
        )
        if k < len(true) - 1
        else remark("The constant term should be {}.", face.compactor.ratio(t * factor))
        for k, (p, t) in enumerate(zip(printed, true, strict=True))
        if p - t * factor
    )


def check_complete(context: Context, claim: Claim) -> Verdict:
    """Every other face must be empty, for all admissible parameters, special ones included."""
    general = Question(context, None)
    if (met := general.instance(claim.given)).none:
        return vacuity(general, claim.given)
    supports, doubts = candidate_supports(context.system), []
    others = [support for support in supports.candidates if support not in claim.options["equilibria"]]
    for support in sorted(others, key=lambda s: not context.on(s)):
        question = Question(context, support)
        answer = question.instance(claim.given)
        if answer.witness:
            answer = (
                stable
                if (stable := question.instance(all_of(claim.given, Word("stable")), "samples")).witness
                else answer
            )
            how = "stable" if answer.instance and answer.instance.words.get("stable") else "not in the list"
            special = [
                remark("It needs {}.", e.locus)
                for e in context.equilibria
                if e.support == support and e.locus
            ]
            known = [existence_remark(e) for e in context.on(support)[:1] if e.coordinates or e.unknowns]
            shape = tuple(state if state in support else sp.S.Zero for state in context.system.states)
            place = coordinates(answer.witness.point) if answer.witness else shape
            correction = (remark("The list lacks the equilibria {}.", shape), *(known or special))
            return Verdict(
                "refuted",
                (remark(f"The witness has the equilibrium {{}}, which is {how}.", place),),
                answer.witness,
                correction,
            )
        doubts += [] if answer.none else [support]
    if doubts or not supports.complete or any(exclusion.generic for exclusion in supports.exclusions):
        return Verdict(
            "undecided",
            (remark("Some other faces were shown neither to be always empty nor to hold an equilibrium."),),
        )
    if met.instance is None and not met.encoded:
        return Verdict("undecided", (remark("No parameters were found that meet the hypothesis."),))
    evidence = [remark("Every other face is proved to hold no equilibrium, for any admissible parameters.")]
    for support in (support for support in others if has_limit_points(context, support)):
        shape = tuple(state if state in support else sp.S.Zero for state in context.system.states)
        evidence.append(remark("That does not count {}, where the field is 0/0 and tends to zero.", shape))
    return Verdict("proved", tuple(evidence))


def check_scaling(context: Context, claim: Claim) -> Verdict:
    original, system, units = context.original, context.system, claim.options["units"]
    assert original is not None
    change = {**claim.options["parameters"], **dict(zip(system.states, original.states, strict=True))}
    gaps = [
        put(rate, change) - own for rate, own in zip(system.rates, scaled_rates(original, units), strict=True)
    ]
    # The dimensional system's own assumptions bind the identity, and any witness against it.
    question = Question(Context(original, (), TRUE), None)
    verdicts = [implication(question, TRUE, equals(gap, sp.S.Zero)) for gap in gaps]
    wrong = [k for k, verdict in enumerate(verdicts) if verdict.verdict == "refuted"]
    if all(verdict.verdict == "proved" for verdict in verdicts):
        return Verdict(
            "proved", (remark("The substitution turns each equation into the model's, identically."),)
        )
    if not wrong:
        return Verdict(
            "undecided", (remark("The equations differ in form, but no point was found where they differ."),)
        )
    matches = matching_parameters(original, units, system) or []
    differing = [
        (left, right)
        for left, right in matches
        if sp.cancel(put(left, claim.options["parameters"]) - right) != 0
    ]
    correction = tuple(remark("With these units, {} must be {}.", *pair) for pair in differing)
    witness = verdicts[wrong[0]].witness
    evidence = remark(
        "The equation for {} differs; the witness is in the dimensional system's symbols.",
        [system.states[k] for k in wrong],
    )
    return Verdict(
        "refuted",
        (evidence,),
        witness,
        correction or (remark("No values of the parameters fit these units."),),
    )
