"""Claims that simulations end on a given equilibrium or cycle throughout a range of one parameter."""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.claims.claim import Claim, Printed, Remark, Verdict, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.kinds.long_run.attractors import ends_as_claimed, judged_from, trajectories
from symbolic_ecoepi.claims.kinds.numbers.printed import SLIGHT
from symbolic_ecoepi.claims.kinds.numbers.values import label_of
from symbolic_ecoepi.numeric.bifurcations.curves import Span
from symbolic_ecoepi.numeric.bifurcations.sweep import Branches, Interval, sweep_branches
from symbolic_ecoepi.numeric.orbits.fates import Trajectory
from symbolic_ecoepi.numeric.orbits.integrate import face_rates
from symbolic_ecoepi.numeric.orbits.invariant_sets import reachable_face

SAMPLES = 6
"""Values that are spread over the range, beside those that the sweep suggests."""


@dataclass(frozen=True)
class _Outlook:
    """What the equilibria say of the claim, on the invariant `face` and at the totals of one start.

    In `failing` the claimed equilibrium is not stable or, for a cycle, some equilibrium is. In `contested`
    it is stable but so is another, so that the end depends on the basin that the start is in.
    """

    face: Support
    branches: Branches
    failing: tuple[Interval, ...]
    contested: tuple[Interval, ...]


def _core(first: Printed, last: Printed) -> Span:
    """What the range claims whether its ends were rounded or cut off. An end at zero is exact.

    Nothing is claimed at zero itself, where the model may have no value. Every probe lies strictly inside.
    """
    width = last.value - first.value
    low = min(first.unit / (1 if first.value > 0 else 2), width / 4) if first.value else 0
    high = min(last.unit / (2 if last.value > 0 else 1), width / 4) if last.value else 0
    return first.value + low, last.value - high


def _short(low: float, high: float) -> sp.Rational:
    """A decimal with few digits, strictly between the two."""
    options = (sp.Rational(f"{(low + high) / 2:.{places}e}") for places in range(17))
    return next((value for value in options if low < value < high), sp.Rational(low))


def _probes(first: float, last: float, core: tuple[float, float]) -> list[sp.Rational]:
    """Short values across the whole range, and at the ends of its core."""
    step = (last - first) / (6 * SAMPLES)
    spread = [
        _short(value, value + step)
        for value in map(float, np.linspace(first + step / 10, last - 1.1 * step, SAMPLES))
    ]
    return [*spread, _short(core[0], core[0] + step / 4), _short(core[1] - step / 4, core[1])]


def _outlook(context: Context, claim: Claim, span: Span, start: Values) -> _Outlook:
    system, parameter = context.system, claim.options["vary"][0]
    fixed = {p: value for p, value in (claim.values or {}).items() if p != parameter}
    face = system.states
    if start:
        present = tuple(state for state in system.states if start[state] != 0 or state in system.real)
        face = reachable_face(system.at(fixed), present) or system.states
    if face != system.states:
        system = system.with_rates(face, face_rates(system, face))
        start = {state: start[state] for state in face}
    found = sweep_branches(system, fixed, parameter, span, lambda support, _: label_of(support), False, start)
    if claim.at is None:
        # A stable equilibrium does not rule out a cycle, but that is where to look first.
        return _Outlook(face, found, tuple(i for i in found.intervals if i.stable), ())
    name = label_of(claim.at)
    failing = tuple(i for i in found.intervals if name not in i.stable)
    contested = tuple(i for i in found.intervals if name in i.stable and set(i.stable) != {name})
    return _Outlook(face, found, failing, contested if start else ())


def _outlooks(context: Context, claim: Claim, span: Span) -> list[_Outlook]:
    """One for each start. Starts that share their zeros share one too, unless the population is closed."""
    outlooks, by_zeros = [], dict[tuple[bool, ...], _Outlook]()
    for start in claim.starts or [{}]:
        zeros = tuple(value == 0 for value in start.values())
        if zeros not in by_zeros or by_zeros[zeros].branches.totals:
            by_zeros[zeros] = _outlook(context, claim, span, start)
        outlooks.append(by_zeros[zeros])
    return outlooks


def _within(intervals: list[Interval], core: Span) -> list[sp.Rational]:
    """A short value for each of the intervals that meets the core."""
    parts = ((max(i.low, float(core[0])), min(i.high, float(core[1]))) for i in intervals)
    return [_short(low, high) for low, high in parts if low < high]


def check_range(context: Context, claim: Claim) -> Verdict:
    """Simulate from every start, at values across the range and wherever a sweep raises a doubt.

    A failure counts only in the core of the range, since its ends are printed numbers.
    """
    parameter, first, last = claim.options["vary"]
    low, high = core = _core(first, last)
    outlooks = _outlooks(context, claim, (first.value, last.value))
    doubtful = _within([i for outlook in outlooks for i in outlook.failing], core)
    contested = _within([i for outlook in outlooks for i in outlook.contested], core)
    probes = _probes(float(first.value), float(last.value), (float(low), float(high)))
    probes.sort(key=lambda value: abs(2 * value - low - high))
    met, excused, unsure = list[float](), list[float](), list[float]()
    warnings = list[Remark]()
    for value in dict.fromkeys([*doubtful, *contested, *probes]):
        values, missed = {**(claim.values or {}), parameter: value}, []
        for outlook, trajectory in zip(outlooks, trajectories(context, claim, values), strict=True):
            if ends_as_claimed(context, claim, trajectory):
                continue
            missed.append(trajectory)
            if low <= value <= high:
                verdict = judged_from(context, claim, values, trajectory)
                if verdict.verdict == "refuted":
                    return _refuted_at(context, claim, value, verdict, outlook)
                if _speaks_against(claim, value, trajectory, outlook):
                    warnings = warnings or [
                        remark("Let {} be {}.", parameter, float(value)),
                        *verdict.evidence,
                    ]
        if not missed:
            met.append(float(value))
        elif low <= value <= high:
            unsure.append(float(value))
        elif any(trajectory.fate != "unresolved" for trajectory in missed):
            excused.append(float(value))
    if warnings:
        return Verdict("undecided", (*warnings, remark("That speaks against the claim, but is no proof.")))
    if not met:
        return Verdict("undecided", (remark("No simulation in the range settled for certain."),))
    starts = f", from each of the {len(claim.starts)} starts" if len(claim.starts) > 1 else ""
    text = f"The simulation ends there at {len(met)} values from {{}} to {{}}{starts}."
    evidence = [remark(text, min(met), max(met))]
    incomplete = any(outlook.branches.reason for outlook in outlooks)
    rivalled = bool(contested) or _has_unswept_rival(context, claim, outlooks, probes)
    if claim.at is not None and not (incomplete or doubtful or rivalled or unsure):
        return Verdict("reproduced", (*_stable_throughout(context, outlooks), *evidence), samples=len(met))
    if excused:
        evidence.append(remark("It ends elsewhere at {}, which is within the last digit of an end.", excused))
    if unsure:
        evidence.append(remark("At {} it is not settled.", sorted(unsure)))
    if rivalled:
        evidence.append(remark("In part of the range the end may depend on the start."))
    return Verdict("supported", (*evidence, remark("That is no proof for other values.")), samples=len(met))


def _speaks_against(claim: Claim, value: sp.Rational, trajectory: Trajectory, outlook: _Outlook) -> bool:
    """Whether a simulation that missed, and refutes nothing, is more than slow to settle."""
    if trajectory.escapes or trajectory.fate != "unresolved":
        return True
    return claim.at is not None and any(i.low < value < i.high for i in outlook.failing)


def _has_unswept_rival(
    context: Context, claim: Claim, outlooks: list[_Outlook], probes: list[sp.Rational]
) -> bool:
    """Whether, at some probe, a given start may be drawn to something that the sweeps do not list.

    That is a continuum, a point without a Jacobian, or whatever lies beyond an interior saddle with one
    unstable direction, whose stable manifold divides the states in two.
    """
    if not claim.starts:
        return False
    has_continuum = any(outlook.branches.continuum for outlook in outlooks)
    for value in probes:
        result = context.solved({**(claim.values or {}), claim.options["vary"][0]: value})
        if result.limit_points:
            return True
        for point in result.equilibria:
            if point.stability == "undefined" or (has_continuum and point.across not in (None, "unstable")):
                return True
            is_interior = point.isolated and point.support(context.system.real) == context.system.states
            if is_interior and sum(eigenvalue.real > 0 for eigenvalue in point.eigenvalues) == 1:
                return True
    return False


def _refuted_at(
    context: Context, claim: Claim, value: sp.Rational, verdict: Verdict, outlook: _Outlook
) -> Verdict:
    """The verdict on the range, from that at one value in it."""
    parameter, first, last = claim.options["vary"]
    explained = claim.at is not None and any(i.low <= value <= i.high for i in outlook.failing)
    minor = explained and all(_near_end(i.low, i.high, (first, last)) for i in outlook.failing)
    truth = _intervals(context, outlook) if outlook.failing and not outlook.branches.reason else ()
    evidence = (remark("Let {} be {}.", parameter, float(value)), *verdict.evidence)
    return replace(verdict, evidence=evidence, correction=(*truth, *verdict.correction), minor=minor)


def _stable_throughout(context: Context, outlooks: list[_Outlook]) -> tuple[Remark, ...]:
    text = "The equilibrium is stable throughout the range"
    if any(outlook.face != context.system.states for outlook in outlooks):
        text += ", among the states that can be reached from the start"
    elif any(outlook.branches.totals for outlook in outlooks):
        text += ", at the totals of the start"
    for outlook in outlooks:
        if outlook.failing:
            return remark(f"{text}, to the last digit of its ends."), *_intervals(context, outlook)
    return (remark(f"{text}."),)


def _near_end(low: float, high: float, ends: tuple[Printed, Printed]) -> bool:
    """Whether the interval lies within a digit and a half of an end, and that is little."""
    return any(
        max(abs(low - e.value), abs(high - e.value)) <= min(1.5 * e.unit, SLIGHT * abs(e.value)) for e in ends
    )


def _intervals(context: Context, outlook: _Outlook) -> tuple[Remark, ...]:
    """Which equilibria are stable in each part of the range."""
    states, remarks = context.system.states, []
    within = "" if outlook.face == states else " within the face of the start"
    for interval in outlook.branches.intervals:
        supports = (tuple(s for s in states if s.name in label.split()) for label, _ in interval.counts)
        names = list(map(context.name, supports))
        if names:
            count = len(interval.stable)
            in_all = f" ({count} equilibria in all)" if count > len(names) else ""
            text = f"From {{}} to {{}}, {{}} {'is' if len(names) == 1 else 'are'} stable{within}{in_all}."
            remarks.append(remark(text, interval.low, interval.high, names))
        else:
            text = f"From {{}} to {{}}, no isolated equilibrium is stable{within}."
            remarks.append(remark(text, interval.low, interval.high))
    return tuple(remarks)
