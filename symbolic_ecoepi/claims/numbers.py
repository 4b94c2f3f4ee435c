"""Claims about printed numbers: coordinates, the value of a formula, a threshold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.bifurcation_types import type_of
from symbolic_ecoepi.claims.claim import Claim, Printed, Remark, Verdict, Witness, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.evaluation import number
from symbolic_ecoepi.claims.vocabulary import expand
from symbolic_ecoepi.numeric.curves import Span
from symbolic_ecoepi.numeric.invasion import cycle_thresholds
from symbolic_ecoepi.numeric.sweep import Branches, sweep_branches

ROUNDED, TRUNCATED, LAST_DIGIT, WRONG = range(4)
SLIGHT = 0.1
"""A fault in a last digit is minor only if it is at most this share of the true value."""


def agreement(printed: Printed, true: float) -> int:
    """
    >>> from symbolic_ecoepi.claims.reading import printed_number
    >>> [agreement(printed_number(text), 0.776) for text in ("0.78", "0.77", "0.79", "0.80")]
    [0, 1, 2, 3]
    """
    gap = (true - float(printed.value)) / float(printed.unit)
    if abs(gap) <= 0.5 + 1e-9:
        return ROUNDED
    if abs(gap) < 1 - 1e-9 and gap * true > 0 and true * float(printed.value) >= 0:
        return TRUNCATED
    return LAST_DIGIT if abs(gap) <= 1.5 + 1e-9 else WRONG


def compare_numbers(printed: Sequence[Printed], true: Sequence[float], witness: Witness) -> Verdict:
    worst = max(agreement(p, t) for p, t in zip(printed, true, strict=True))
    value = tuple(true) if len(true) > 1 else true[0]
    if worst <= TRUNCATED:
        how = (
            "agrees to the printed precision"
            if worst == ROUNDED
            else "agrees if the digits were cut off, not rounded"
        )
        return Verdict("reproduced", (remark(f"The value is {{}}, which {how}.", value),))
    minor = worst == LAST_DIGIT and all(
        agreement(p, t) <= TRUNCATED or abs(t - float(p.value)) <= SLIGHT * abs(t)
        for p, t in zip(printed, true, strict=True)
    )
    fault = "Only a last digit is off, by one." if minor else "It does not agree to the printed precision."
    return Verdict("refuted", (remark(fault),), witness, (remark("The value is {}.", value),), minor=minor)


def nearest(
    printed: Mapping[sp.Symbol, Printed], options: Sequence[Mapping[sp.Symbol, sp.Expr]]
) -> Mapping[sp.Symbol, sp.Expr]:
    return min(
        options,
        key=lambda point: max(abs(float(point[s] - p.value)) / float(p.unit) for s, p in printed.items()),
    )


def check_value(context: Context, claim: Claim) -> Verdict:
    values, options = claim.values or {}, claim.options
    result = context.solved(values)
    points = list(result.equilibria) if claim.at is None else list(context.points(values, claim.at))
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
    continuum = any(point.across for point in points)
    if "point" in options:
        point = nearest(options["point"], [p.exact for p in points])
        verdict = compare_numbers(
            list(options["point"].values()),
            [float(point[s]) for s in options["point"]],
            Witness(values, point),
        )
    else:
        try:
            formula = expand(options["formula"], context.system, claim.at)
        except Undefined:
            return Verdict("undecided", (remark("The formula has no value on that face."),))
        places = (
            [p.exact for p in points] if needs_point else [] if formula.has(*context.system.states) else [{}]
        )
        found = [
            (float(v), place) for place in places if (v := number(formula, {**values, **place})) is not None
        ]
        if not found:
            return Verdict(
                "undecided", (remark("The formula has no value at these data, or it needs `at`."),)
            )
        true, place = min(found, key=lambda pair: abs(pair[0] - float(options["printed"].value)))
        verdict, continuum = (
            compare_numbers([options["printed"]], [true], Witness(values, place)),
            continuum and formula.has(*context.system.states),
        )
    if verdict.verdict == "refuted" and needs_point and (continuum or not result.complete):
        return Verdict(
            "undecided",
            (remark("It matches no equilibrium that was examined, but these may not be all."),),
        )
    return verdict


def stable_ones(context: Context, values: Mapping[sp.Symbol, sp.Rational]) -> tuple[Remark, ...]:
    found = [tuple(p.point.values()) for p in context.solved(values).equilibria if p.stability == "stable"]
    return (
        remark("Stable at these data: {}.", found)
        if found
        else remark("No isolated equilibrium is stable at these data."),
    )


def label_of(support: Support) -> str:
    return " ".join(map(str, support))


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
    """The nearest bifurcation that fits `at` and `type`; without them, the nearest change of attractor."""
    parameter, printed, values = claim.options["parameter"], claim.options["printed"], claim.values or {}
    size = max(abs(printed.value), abs(values[parameter]), printed.unit)
    span = claim.options.get("range") or (
        -4 * size if parameter in context.system.real else size / 1000,
        4 * size,
    )
    found, name = swept(context, claim, parameter, span), label_of(claim.at or ())
    events = [e for e in found.events if claim.at is None or name in (e.label, e.partner)]
    events = [e for e in events if "type" not in claim.options or type_of(e) == claim.options["type"][1]]
    changes = [interval.low for interval in found.intervals[1:]]
    options = [event.value for event in events]
    if "type" not in claim.options:
        options = (
            [value for value in options if value in changes] or options
            if claim.at is not None
            else changes or options
        )
    witness = Witness({**values, parameter: printed.value})
    if (
        claim.at is None
        and "type" not in claim.options
        and all(agreement(printed, v) > TRUNCATED for v in options)
    ):
        near = (
            max(span[0], printed.value - 3 * printed.unit),
            min(span[1], printed.value + 3 * printed.unit),
        )
        cycling = any(not i.stable and i.low <= printed.value <= i.high for i in found.intervals)
        options += (
            [t.value for t in cycle_thresholds(context.system, values, parameter, near)] if cycling else []
        )
        if cycling and all(agreement(printed, v) > LAST_DIGIT for v in options):
            text = "No equilibrium bifurcates there. None is stable either, so a cycle might."
            return Verdict("undecided", (remark(text),))
    doubt = Verdict(
        "undecided",
        (
            remark(
                f"No bifurcation was found at that value, but the search is not exhaustive: {found.reason}."
            ),
        ),
    )
    if not options:
        truth = remark(
            "There is no such bifurcation for {} from {} to {}.", parameter, float(span[0]), float(span[1])
        )
        return (
            doubt
            if found.reason
            else Verdict(
                "refuted",
                (remark("No such equilibrium bifurcates at the printed value."),),
                witness,
                (truth,),
            )
        )
    best = min(
        [*options, *(e.value for e in events if agreement(printed, e.value) <= TRUNCATED)],
        key=lambda v: abs(v - float(printed.value)),
    )
    verdict = compare_numbers([printed], [best], witness)
    if verdict.verdict == "refuted" and found.reason and not verdict.minor:
        return doubt
    return replace(
        verdict,
        correction=(remark("The nearest such bifurcation is at {}.", best),) * (verdict.verdict == "refuted"),
    )
