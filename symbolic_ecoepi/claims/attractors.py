"""Claims that a simulation ends on a given equilibrium or cycle, for given data or over a range."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.claims.claim import Claim, Remark, Verdict, Witness, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.numbers import compare_numbers, swept
from symbolic_ecoepi.numeric.attractors import WORK, Trajectory, default_start, follow
from symbolic_ecoepi.numeric.curves import simple_between, spread
from symbolic_ecoepi.numeric.second_integrator import agrees

RANGE_SAMPLES = 9


def check_attractor(context: Context, claim: Claim) -> Verdict:
    if "vary" in claim.options:
        return _over_range(context, claim)
    values = claim.values or {}
    verdicts = [
        _from_start(context, claim, values, trajectory)
        for trajectory in _trajectories(context, claim, values)
    ]
    # On a continuum the end depends on the start, so one start that gives the printed point is enough.
    order = ("refuted", "undecided", "reproduced")
    pick = max if "point" in claim.options and context.solved(values).continuum else min
    return pick(verdicts, key=lambda verdict: (order.index(verdict.verdict), verdict.minor))


def _trajectories(context: Context, claim: Claim, values: Values, most: int = 4) -> Iterator[Trajectory]:
    result = context.solved(values)
    for start in claim.starts[:most] or [default_start(context.system, result)]:
        yield follow(context.system, result, start, 4 * WORK)


def _end_support(context: Context, trajectory: Trajectory) -> Support:
    if trajectory.cycle is not None:
        return trajectory.cycle.support
    if trajectory.equilibrium is not None:
        return trajectory.equilibrium.support(context.system.real)
    peak = np.abs(trajectory.states).max(axis=0)
    return tuple(
        s
        for s, top in zip(context.system.states, peak, strict=True)
        if abs(trajectory.end[s]) > 1e-6 * top or s in context.system.real
    )


def fate_remark(context: Context, trajectory: Trajectory) -> Remark:
    start = tuple(trajectory.start.values())
    if trajectory.cycle is not None:
        return remark(
            "From {} the trajectory tends to a cycle of {}, with period {}.",
            start,
            list(trajectory.cycle.support),
            float(f"{trajectory.cycle.period:.6g}"),
        )
    if trajectory.fate == "unresolved":
        return remark(f"The trajectory from {{}} is unresolved: {trajectory.reason}.", start)
    end = trajectory.equilibrium.point if trajectory.equilibrium else trajectory.end
    support = _end_support(context, trajectory)
    where = " on a continuum of equilibria" if trajectory.fate == "continuum" else ""
    return remark(
        f"From {{}} the trajectory tends to {{}}{where}.",
        start,
        tuple(float(f"{v:.7g}") * (s in support) for s, v in end.items()),
    )


def _from_start(context: Context, claim: Claim, values: Values, trajectory: Trajectory) -> Verdict:
    fate, cycle = fate_remark(context, trajectory), claim.options.get("cycle")
    witness = Witness(values, {}, {s: sp.Rational(f"{v:.12g}") for s, v in trajectory.start.items()})
    if claim.at is not None and (impossible := _cannot_attract(context, values, claim.at)):
        return Verdict("refuted", (impossible,), witness, (fate,))
    if trajectory.fate == "unresolved":
        return Verdict("undecided", (fate,))
    wanted = claim.at if cycle is None else cycle
    matches = (trajectory.fate == "cycle") == (cycle is not None) and wanted in (
        None,
        _end_support(context, trajectory),
    )
    verdict = (
        Verdict("reproduced", (fate,))
        if matches
        else Verdict("refuted", (remark("The simulation ends elsewhere."),), witness, (fate,))
    )
    if matches and (printed := claim.options.get("point")):
        end = trajectory.equilibrium.point if trajectory.equilibrium else trajectory.end
        ends = [end[state] * (state in _end_support(context, trajectory)) for state in printed]
        verdict = compare_numbers(list(printed.values()), ends, witness)
        verdict = replace(
            verdict,
            evidence=(remark("The trajectory ends on an equilibrium of that kind."), *verdict.evidence),
        )
    if verdict.verdict != "refuted":
        return verdict
    if not agrees(context.system, values, trajectory):
        return Verdict("undecided", (fate, remark("A second integrator did not confirm that.")))
    if (
        not claim.starts
        and (not matches or trajectory.fate == "continuum")
        and (claim.at is not None or cycle is None)
    ):
        return Verdict(
            "undecided", (fate, remark("But no start is given, and another might lead where the claim says."))
        )
    return replace(
        verdict, evidence=(*verdict.evidence, remark("A second integrator confirms the trajectory."))
    )


def _cannot_attract(context: Context, values: Values, support: Support) -> Remark | None:
    """By exact arithmetic, whatever the start."""
    points = list(context.points(values, support))
    if not context.solved(values).complete or any(point.across for point in points):
        return None
    if not points:
        return remark("These data have no such equilibrium (proved).")
    return (
        remark("That equilibrium is unstable at these data (proved).")
        if all(p.stability == "unstable" for p in points)
        else None
    )


def _over_range(context: Context, claim: Claim) -> Verdict:
    """The ends of the range are printed numbers, so they count only to their last digit."""
    parameter, first, last = claim.options["vary"]
    slack = [min(end.unit, (last.value - first.value) / 10) for end in (first, last)]
    low, high = first.value + (slack[0] if first.value else slack[0] / 100), last.value - slack[1]
    found = swept(context, claim, parameter, (low, high))
    places = [
        simple_between(i.low, i.high)
        for i in found.intervals
        if claim.at is not None and " ".join(map(str, claim.at)) not in i.stable
    ]
    truth = tuple(
        remark(
            "From {} to {}: "
            + (
                "{} is stable."
                if len(i.stable) == 1
                else "{} are stable."
                if i.stable
                else "no equilibrium is stable."
            ),
            i.low,
            i.high,
            *[[context.name(_support(context, s)).items[0] for s in i.stable]] * bool(i.stable),
        )
        for i in found.intervals
    )
    met = 0
    for value in [*sorted(places, key=lambda v: len(str(v))), *spread((low, high), RANGE_SAMPLES)]:
        values = {**(claim.values or {}), parameter: value}
        verdict = _from_start(context, claim, values, next(_trajectories(context, claim, values, 1)))
        if verdict.verdict == "refuted":
            evidence = (remark("Let {} be {}.", parameter, float(value)), *verdict.evidence)
            return replace(
                verdict,
                evidence=evidence,
                correction=(*verdict.correction, *(truth if claim.at is not None else ())),
            )
        met += verdict.verdict == "reproduced"
    if not met:
        return Verdict(
            "undecided", (remark("No simulation in the range settled as claimed, or elsewhere for certain."),)
        )
    simulated = f"The simulation ends there at {met} values across the range"
    if claim.at is not None and not places and not found.reason and met == RANGE_SAMPLES:
        return Verdict(
            "reproduced",
            (
                remark(
                    f"It is proved stable throughout the range, to the printed precision of its ends. {simulated}."
                ),
            ),
            samples=met,
        )
    return Verdict(
        "supported", (remark(f"{simulated}. That is no proof for the values between."),), samples=met
    )


def _support(context: Context, names: str) -> Support:
    return tuple(state for state in context.system.states if state.name in names.split())
