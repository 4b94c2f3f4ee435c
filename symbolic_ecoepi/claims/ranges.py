"""Claims that simulations end on a given equilibrium or cycle throughout a range of one parameter."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symbolic_ecoepi.claims.attractors import ends_as_claimed, judged_from, trajectories
from symbolic_ecoepi.claims.claim import Claim, Printed, Remark, Verdict, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.numbers import SLIGHT, label_of, swept
from symbolic_ecoepi.numeric.curves import Span
from symbolic_ecoepi.numeric.sweep import Branches

SAMPLES = 6


def _core(first: Printed, last: Printed) -> Span:
    """What the range claims whether its ends were rounded or cut off. An end at zero is exact."""
    width = last.value - first.value
    low = min(first.unit / (1 if first.value > 0 else 2), width / 4) if first.value else width / 100
    high = min(last.unit / (2 if last.value > 0 else 1), width / 4) if last.value else width / 100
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


def check_range(context: Context, claim: Claim) -> Verdict:
    """A failure counts only in the core of the range, since its ends are printed numbers."""
    parameter, first, last = claim.options["vary"]
    low, high = _core(first, last)
    found = swept(context, claim, parameter, (first.value or low, last.value or high))
    name = label_of(claim.at or ())
    # A stable equilibrium does not rule out a cycle, but that is where to look first.
    failing = [i for i in found.intervals if (i.stable if claim.at is None else name not in i.stable)]
    inside = [(max(i.low, float(low)), min(i.high, float(high))) for i in failing]
    doubtful = [_short(a, b) for a, b in inside if a < b]
    probes = _probes(float(first.value), float(last.value), (float(low), float(high)))
    met, excused, unsure = [], [], False
    for value in dict.fromkeys([*doubtful, *sorted(probes, key=lambda value: abs(2 * value - low - high))]):
        values, counts = {**(claim.values or {}), parameter: value}, low <= value <= high
        trajectory = next(trajectories(context, claim, values))
        if ends_as_claimed(context, claim, trajectory):
            met.append(float(value))
        elif counts and (verdict := judged_from(context, claim, values, trajectory)).verdict == "refuted":
            minor = bool(doubtful and claim.at is not None) and all(
                _near_end(i.low, i.high, (first, last)) for i in failing
            )
            evidence = (remark("Let {} be {}.", parameter, float(value)), *verdict.evidence)
            truth = (
                *(_intervals(context, found) if failing and not found.reason else ()),
                *verdict.correction,
            )
            return replace(verdict, evidence=evidence, correction=truth, minor=minor)
        else:
            unsure |= bool(counts)
            excused += [float(value)] * (not counts and trajectory.fate != "unresolved")
    if not met:
        return Verdict("undecided", (remark("No simulation in the range settled for certain."),))
    simulated = remark(
        f"The simulation ends there at {len(met)} values from {{}} to {{}}.", min(met), max(met)
    )
    edge = (remark("It ends elsewhere at {}, which is within the last digit of an end.", excused),) * bool(
        excused
    )
    if claim.at is None or found.reason or doubtful or unsure:
        return Verdict(
            "supported", (simulated, *edge, remark("That is no proof for other values.")), samples=len(met)
        )
    exact = remark(
        "The equilibrium is stable throughout the range"
        + ", to the last digit of its ends" * bool(failing)
        + "."
    )
    return Verdict(
        "reproduced", (exact, *(_intervals(context, found) if failing else ()), simulated), samples=len(met)
    )


def _near_end(low: float, high: float, ends: tuple[Printed, Printed]) -> bool:
    """Whether the interval lies within a digit and a half of an end, and that is little."""
    return any(
        max(abs(low - e.value), abs(high - e.value)) <= min(1.5 * e.unit, SLIGHT * abs(e.value)) for e in ends
    )


def _intervals(context: Context, found: Branches) -> tuple[Remark, ...]:
    remarks = []
    for interval in found.intervals:
        supports = (
            tuple(s for s in context.system.states if s.name in names.split()) for names in interval.stable
        )
        names = list(map(context.name, supports))
        text = (
            "{} is stable"
            if len(names) == 1
            else "{} are stable"
            if names
            else "no isolated equilibrium is stable"
        )
        remarks.append(
            remark(f"From {{}} to {{}}, {text}.", interval.low, interval.high, *[names] * bool(names))
        )
    return tuple(remarks)
