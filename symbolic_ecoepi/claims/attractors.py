"""Claims that a simulation ends on a given equilibrium or cycle, for given data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.claims.claim import CONFIRMED, Claim, Remark, Verdict, Witness, remark, worst
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.numbers import compare_numbers
from symbolic_ecoepi.numeric.attractors import WORK, Trajectory, default_start, follow
from symbolic_ecoepi.numeric.second_integrator import agrees


def simulated(context: Context, values: Values) -> Trajectory:
    """A short run from the default start."""
    result = context.solved(values)
    return follow(context.system, result, default_start(context.system, result), WORK // 5)


def start_of(trajectory: Trajectory) -> dict[sp.Symbol, sp.Rational]:
    return {state: sp.Rational(f"{value:.12g}") for state, value in trajectory.start.items()}


def check_attractor(context: Context, claim: Claim) -> Verdict:
    values = claim.values or {}
    verdicts = [
        judged_from(context, claim, values, trajectory) for trajectory in trajectories(context, claim, values)
    ]
    # On a continuum the end depends on the start, so one start that gives the printed point is enough.
    if "point" in claim.options and context.solved(values).continuum:
        return max(verdicts, key=lambda v: (v.verdict == "reproduced", v.verdict == "undecided", v.minor))
    return worst(verdicts)


def trajectories(context: Context, claim: Claim, values: Values, most: int = 4) -> Iterator[Trajectory]:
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


def ends_as_claimed(context: Context, claim: Claim, trajectory: Trajectory) -> bool:
    wanted = claim.options.get("cycle", claim.at)
    kind = trajectory.fate != "unresolved" and (trajectory.fate == "cycle") == ("cycle" in claim.options)
    return kind and wanted in (None, _end_support(context, trajectory))


def _cycle_from_elsewhere(context: Context, claim: Claim, values: Values, trajectory: Trajectory) -> bool:
    """Whether a start with the claimed states abundant, and the others rare, leads to the claimed cycle."""
    start = {s: v * (1.3 if s in claim.options["cycle"] else 0.01) for s, v in trajectory.start.items()}
    start = start if len(claim.options["cycle"]) < len(start) else dict.fromkeys(start, max(start.values()))
    return ends_as_claimed(context, claim, follow(context.system, context.solved(values), start))


def judged_from(context: Context, claim: Claim, values: Values, trajectory: Trajectory) -> Verdict:
    fate, cycle = fate_remark(context, trajectory), claim.options.get("cycle")
    witness = Witness(values, {}, start_of(trajectory))
    if claim.at is not None and (impossible := _cannot_attract(context, values, claim.at)):
        return Verdict("refuted", (impossible,), witness, (fate,))
    if trajectory.fate == "unresolved":
        return Verdict("undecided", (fate,))
    matches = ends_as_claimed(context, claim, trajectory)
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
    if not claim.starts and (not matches or trajectory.fate == "continuum"):
        if cycle is None or _cycle_from_elsewhere(context, claim, values, trajectory):
            doubt = remark("But no start is given, and another might lead where the claim says.")
            return Verdict("undecided", (fate, doubt))
        verdict = replace(
            verdict, evidence=(remark("No start is given. Two were tried, and neither leads there."),)
        )
    return replace(verdict, evidence=(*verdict.evidence, CONFIRMED))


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
