"""Claims that simulations end on a given equilibrium or cycle throughout a range of one parameter."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symbolic_ecoepi.claims.attractors import judged_from, trajectories
from symbolic_ecoepi.claims.claim import Claim, Printed, Remark, Verdict, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.numbers import SLIGHT, swept
from symbolic_ecoepi.numeric.curves import Span
from symbolic_ecoepi.numeric.sweep import Branches

SAMPLES = 7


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


def check_range(context: Context, claim: Claim) -> Verdict:
    parameter, first, last = claim.options["vary"]
    low, high = map(float, core := _core(first, last))
    step = (high - low) / (8 * SAMPLES)
    places = [_short(value, value + step) for value in map(float, np.linspace(low, high - step, SAMPLES))]
    found, doubtful = None, []
    if claim.at is not None:
        found, name = swept(context, claim, parameter, core), " ".join(map(str, claim.at))
        doubtful = [_short(i.low, i.high) for i in found.intervals if name not in i.stable]

    def depth(value: sp.Rational) -> sp.Rational:
        """The distance from the nearer end, in units of its last digit."""
        return min(
            abs(value - end.value) / min(end.unit, (last.value - first.value) / 4)
            for end in (first, last)
            if end.value
        )

    met = 0
    for value in sorted({*doubtful, *places}, key=lambda value: (-depth(value), value)):
        values = {**(claim.values or {}), parameter: value}
        verdict = judged_from(context, claim, values, next(trajectories(context, claim, values)))
        if verdict.verdict == "refuted":
            minor = bool(met) and _near_end(found, claim)
            evidence = (remark("Let {} be {}.", parameter, float(value)), *verdict.evidence)
            truth = (*(_intervals(context, found) if found else ()), *verdict.correction)
            return replace(verdict, evidence=evidence, correction=truth, minor=minor)
        met += verdict.verdict == "reproduced"
    if not met:
        return Verdict("undecided", (remark("No simulation in the range settled for certain."),))
    where = remark("The ends count to their last digit, so the range from {} to {} was examined.", low, high)
    simulated = f"simulation ends there at {met} values."
    if found and not doubtful and not found.reason and met == len(set(places)):
        return Verdict(
            "reproduced",
            (where, remark(f"The equilibrium is stable throughout, and the {simulated}")),
            samples=met,
        )
    return Verdict(
        "supported", (where, remark(f"The {simulated} That is no proof for those between.")), samples=met
    )


def _near_end(found: Branches | None, claim: Claim) -> bool:
    """Whether the equilibrium fails to be stable only within a digit and a half of an end."""
    _, first, last = claim.options["vary"]
    name = " ".join(map(str, claim.at or ()))
    failing = [i for i in found.intervals if name not in i.stable] if found else []
    return bool(failing) and all(
        any(
            end.value
            and max(abs(i.low - end.value), abs(i.high - end.value))
            <= min(1.5 * end.unit, SLIGHT * abs(end.value))
            for end in (first, last)
        )
        for i in failing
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
