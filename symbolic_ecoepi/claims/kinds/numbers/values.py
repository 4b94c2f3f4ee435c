"""Claims about printed numbers: coordinates, the value of a formula, a threshold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from flint import ctx

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.claim import Claim, Printed, Remark, Verdict, Witness, coordinates, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.kinds.numbers.printed import (
    LAST_DIGIT,
    SLIGHT as SLIGHT,
    agreement,
    compare_numbers,
    distance,
)
from symbolic_ecoepi.claims.kinds.numbers.thresholds import (
    Candidate,
    candidates,
    close_span,
    judged_threshold,
    label_of,
    wide_span,
)
from symbolic_ecoepi.claims.language.operators import expand
from symbolic_ecoepi.claims.search.evaluation import number
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.accuracy import Enclosure
from symbolic_ecoepi.numeric.bifurcations.curves import Span
from symbolic_ecoepi.numeric.bifurcations.sweep import Branches, sweep_branches
from symbolic_ecoepi.numeric.equilibria.refinement import refined
from symbolic_ecoepi.numeric.evaluate import values_of
from symbolic_ecoepi.numeric.orbits.cycle_invasion import cycle_thresholds

# The relative accuracy of a threshold that is found by shooting for a cycle.
CYCLE_ACCURACY = 1e-6
# A sweep keeps the ends of its intervals as floats, which hold no size much beyond this or its inverse.
LARGEST_THRESHOLD = sp.Integer(10) ** 250


def nearest(
    printed: Mapping[sp.Symbol, Printed], options: Sequence[Mapping[sp.Symbol, sp.Expr]]
) -> Mapping[sp.Symbol, sp.Expr]:
    """The point that agrees best with the printed coordinates."""

    def misfit(point: Mapping[sp.Symbol, sp.Expr]) -> tuple[object, ...]:
        pairs = [(digits, point[state]) for state, digits in printed.items()]
        return max(agreement(*pair) for pair in pairs), max(distance(*pair) for pair in pairs)

    return min(options, key=misfit)


def _enclosed(
    system: System, formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], printed: Printed
) -> Enclosure | None:
    """The formula's value at an equilibrium or at the data, to more digits than were printed, or None."""
    rough = number(formula, values)
    if rough is None:
        return None
    found = Enclosure.of(rough)
    if 10**balls.DIGITS * found.radius <= printed.unit:
        return found
    # The last printed digit, counted from the value's first, and as many again for what cancels.
    bits = balls.BITS + 2 * int((abs(printed.value) + 1) / printed.unit).bit_length()
    with ctx.workprec(bits):
        try:
            return Enclosure.of(values_of([formula], refined(system, values))[0])
        except balls.Undecided:
            return found


def check_value(context: Context, claim: Claim) -> Verdict:
    """A printed equilibrium, or the printed value of a formula. Of several equilibria, the nearest counts."""
    system, values, options = context.system, claim.values or {}, claim.options
    result = context.solved(values)
    points = list(result.equilibria) if claim.at is None else list(context.points(values, claim.at))
    # A paper may well list a point where the field is 0/0 and tends to zero.
    points += [p for p in result.limit_points if claim.at in (None, p.support(system.real))]
    needs_point = "point" in options or claim.at is not None
    if needs_point and not points:
        if not result.complete:
            return Verdict(
                "undecided", (remark("No such equilibrium was found, but the search is not exhaustive."),)
            )
        return Verdict(
            "refuted",
            (remark("These data have no such equilibrium."),),
            Witness(values),
            stable_ones(context, values),
        )
    continuum = any(point.across or not (point.isolated or point.eigenvalues) for point in points)
    if "point" in options:
        point = nearest(options["point"], [p.exact for p in points])
        true = [
            _enclosed(system, state, {**values, **point}, printed) or point[state]
            for state, printed in options["point"].items()
        ]
        verdict = compare_numbers(list(options["point"].values()), true, Witness(values, point))
    else:
        try:
            formula = expand(options["formula"], context.system, claim.at)
        except Undefined:
            return Verdict("undecided", (remark("The formula has no value on that face."),))
        places = (
            [p.exact for p in points] if needs_point else [] if formula.has(*context.system.states) else [{}]
        )
        printed = options["printed"]
        found = [
            (value, place)
            for place in places
            if (value := _enclosed(system, formula, {**values, **place}, printed)) is not None
        ]
        if not found:
            return Verdict(
                "undecided", (remark("The formula has no value at these data, or it needs `at`."),)
            )
        value, place = min(found, key=lambda pair: (agreement(printed, pair[0]), distance(printed, pair[0])))
        verdict = compare_numbers([printed], [value], Witness(values, place))
        continuum = continuum and formula.has(*system.states)
    if verdict.verdict == "refuted" and needs_point and (continuum or not result.complete):
        return Verdict(
            "undecided",
            (remark("It matches no equilibrium that was examined, but these may not be all."),),
        )
    return verdict


def stable_ones(context: Context, values: Mapping[sp.Symbol, sp.Rational]) -> tuple[Remark, ...]:
    found = [coordinates(p.exact) for p in context.solved(values).equilibria if p.stability == "stable"]
    return (
        remark("Stable at these data: {}.", found)
        if found
        else remark("No isolated equilibrium is stable at these data."),
    )


@lru_cache(maxsize=64)
def _swept(
    system: System,
    values: tuple[sp.Rational, ...],
    parameter: sp.Symbol,
    span: Span,
    start: tuple[tuple[sp.Symbol, sp.Rational], ...],
) -> Branches:
    table = dict(zip(system.parameters, values, strict=True))
    return sweep_branches(
        system, table, parameter, span, lambda support, _: label_of(support), False, dict(start)
    )


def swept(
    context: Context, claim: Claim, parameter: sp.Symbol, span: Span, start: Values | None = None
) -> Branches:
    """Follow the equilibria along `parameter` at the claim's data. They are labelled by `label_of`.

    A closed population has the totals of `start`, which is by default the claim's first. Equilibria on a
    continuum that remains are not followed, so the result then has a `reason` why events may be missing.
    """
    system, values = context.system, {**(claim.values or {}), parameter: sp.S.One}
    if start is None:
        start = claim.starts[0] if claim.starts else {}
    data = tuple(values[p] for p in system.parameters)
    found = _swept(system, data, parameter, span, tuple(start.items()))
    if found.continuum and not found.reason:
        cure = "" if start else " (for a closed population, a start fixes the total)"
        return replace(found, reason=f"equilibria that lie on a continuum were not followed{cure}")
    return found


def check_threshold(context: Context, claim: Claim) -> Verdict:
    """The nearest bifurcation that fits `at` and `type`; without them, the nearest change of attractor.

    A closed population has a threshold for each total, so a refutation needs every start that is given.
    """
    system, parameter, printed = context.system, claim.options["parameter"], claim.options["printed"]
    if not 1 / LARGEST_THRESHOLD < max(abs(printed.value), printed.unit) < LARGEST_THRESHOLD:
        return Verdict("undecided", (remark("The printed value is too large or too small to sweep to."),))
    notes = []
    if printed.value < 0 and parameter not in system.real:
        notes.append(remark("The model takes {} to be positive, but both signs were searched.", parameter))
    verdicts = []
    for start in claim.starts or [{}]:
        verdict, found = _threshold_from(context, claim, start)
        held = [remark("The conserved total {} is {}.", law, float(total)) for law, total in found.totals]
        verdicts.append(replace(verdict, evidence=(*verdict.evidence, *held, *notes)))
        if verdict.verdict == "reproduced" or not found.totals:
            break
    return min(verdicts, key=lambda verdict: ("reproduced", "undecided", "refuted").index(verdict.verdict))


def _threshold_from(context: Context, claim: Claim, start: Values) -> tuple[Verdict, Branches]:
    """The verdict at the totals of one start, with the sweep that it rests on."""
    parameter, printed = claim.options["parameter"], claim.options["printed"]
    signed = parameter in context.system.real or printed.value < 0
    span, close = wide_span(claim, signed), close_span(printed, signed)
    if printed.value <= 0:
        # Otherwise the sweep would divide the parameter out of its tests, as a positive factor.
        context = replace(context, system=replace(context.system, real=context.system.real | {parameter}))
    found = swept(context, claim, parameter, span, start)
    options = candidates(claim, found)
    verdict = judged_threshold(claim, options, span, found.reason)
    if verdict.verdict == "reproduced":
        return verdict, found
    # Over a wide range, continuation can step over an event, and the fresh solutions can miss a continuum.
    nearby = swept(context, claim, parameter, close, start)
    if found.reason:
        options += candidates(claim, nearby)
    about_any_attractor = claim.at is None and "type" not in claim.options
    if about_any_attractor and len(context.system.states) > 1 and _nothing_stable(nearby, printed):
        cycles = cycle_thresholds(context.system, claim.values or {}, parameter, close)
        options += [Candidate(Enclosure.of(c.value, CYCLE_ACCURACY), changes_attractor=True) for c in cycles]
        if all(agreement(printed, option.value) > LAST_DIGIT for option in options) and not nearby.reason:
            text = "No equilibrium bifurcates there. None is stable either, so a cycle might."
            return Verdict("undecided", (remark(text),)), found
    return judged_threshold(claim, options, span, nearby.reason or found.reason), found


def _nothing_stable(found: Branches, printed: Printed) -> bool:
    """Whether no equilibrium is stable at the printed value."""
    return any(not i.stable and i.low <= printed.value <= i.high for i in found.intervals if not i.is_point)
