"""Every bifurcation of an equilibrium as one parameter varies, and what is stable in between."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby, pairwise
from math import isclose

import sympy as sp
from flint import arb

from symbolic_ecoepi.algebra.hurwitz import submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.face import Face, Undefined
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.supports import candidate_supports
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.analysis.totals import Totals, with_totals
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.attractors import reachable_face
from symbolic_ecoepi.numeric.continuation import sweep_numerically
from symbolic_ecoepi.numeric.curves import Arc, FaceSweep, Span, simple_between, spread, sweep_exactly
from symbolic_ecoepi.numeric.events import Event, classify
from symbolic_ecoepi.numeric.formulas import Known, jacobian_values
from symbolic_ecoepi.numeric.results import Point, ScenarioResult
from symbolic_ecoepi.numeric.scenarios import solve_scenario

SEEDS = 11
ARC_SAMPLES = 40
Labeller = Callable[[Support, Mapping[sp.Symbol, float]], str]
"""The label for a support, given the values of the states and the parameters."""


@dataclass(frozen=True)
class Interval:
    """`stable` has a label for each stable equilibrium; more than one means bistability."""

    low: float
    high: float
    stable: tuple[str, ...]


@dataclass(frozen=True)
class Branches:
    """`reason` says why events may be missing; it is empty if the list is proved exhaustive."""

    events: tuple[Event, ...]
    intervals: tuple[Interval, ...]
    reason: str
    continuum: bool
    arcs: tuple[Arc, ...] = field(repr=False)
    totals: Totals = ()


def sweep_branches(
    system: System,
    values: Values,
    parameter: sp.Symbol,
    span: Span,
    label: Labeller,
    arcs: bool = True,
    start: Values | None = None,
) -> Branches:
    """`values` give the other parameters, and `start` the totals of a closed population."""
    fixed = {p: value for p, value in values.items() if p != parameter}
    free, totals = with_totals(system.at(fixed), start)
    solve = cache(lambda value: solve_scenario(free, {parameter: value}, False))

    def name(point: Mapping[sp.Symbol, float], value: float, more: Support = ()) -> str:
        support = tuple(s for s in free.states if point[s] or s in free.real or s in more)
        return label(
            support, {} if more else {**{p: float(v) for p, v in fixed.items()}, **point, parameter: value}
        )

    supports = candidate_supports(free)
    doubts = [] if supports.complete else ["not every face was examined"]
    with balls.precise():
        faces = [_sweep_face(free, support, span, solve, arcs, doubts) for support in supports.candidates]
        events = _events(free, faces, span, solve)
        drawn = [_with_stability(free, arc, name) for face in faces for arc in face.arcs] if arcs else []
    events = [
        replace(
            e,
            label=name(e.point, e.value),
            partner=name(e.point, e.value, _fed(free, e)) if e.entering else None,
        )
        for e in events
    ]
    cuts = _cuts(
        span, [e.value for e in events], [value for face in faces for value in face.breaks], not doubts
    )
    stable, continuum = [], False
    for value in (simple_between(*ends) for ends in pairwise(cuts)):
        solved = solve(value)
        afresh = sorted(name(p.point, float(value)) for p in solved.equilibria if p.stability == "stable")
        on_curves = _stable_on_curves(free, faces, value)
        if on_curves is not None and sorted(name(point, float(value)) for point in on_curves) != afresh:
            doubts.append(f"a fresh solution at {parameter} = {value} disagrees with the sweep")
        if on_curves is None and not doubts and not solved.complete:
            doubts.append(solved.reason)
        continuum |= solved.continuum
        stable.append(tuple(afresh))
    runs = [(labels, list(group)) for labels, group in groupby(range(len(stable)), key=stable.__getitem__)]
    intervals = tuple(Interval(cuts[group[0]], cuts[group[-1] + 1], labels) for labels, group in runs)
    return Branches(
        tuple(events), intervals, "; ".join(dict.fromkeys(doubts)), continuum, tuple(drawn), totals
    )


def _stable_on_curves(
    system: System, faces: Sequence[FaceSweep], value: sp.Rational
) -> list[Mapping[sp.Symbol, float]] | None:
    """The stable equilibria; None unless all lie on known curves and ball arithmetic decides each."""
    if any(face.curves is None or face.continuum for face in faces):
        return None
    found: list[Mapping[sp.Symbol, float]] = []
    with balls.precise(), suppress(balls.Undecided):
        for known in (
            point for face in faces for curve in face.curves or () for point in curve.points_at(value)
        ):
            if (matrix := jacobian_values(system, known)) is None:
                return None
            if all(
                balls.classify_block(submatrix(matrix, block)) == "stable"
                for block in balls.diagonal_blocks(matrix)
            ):
                found.append({state: float(known[state]) for state in system.states})
        return found
    return None


def _fed(system: System, event: Event) -> Support:
    """The states that are positive once those entering are."""
    return reachable_face(system, tuple(s for s in system.states if event.point[s] or s in event.entering))


def _sweep_face(
    system: System,
    support: Support,
    span: Span,
    solve: Callable[[sp.Rational], ScenarioResult],
    arcs: bool,
    doubts: list[str],
) -> FaceSweep:
    if system.is_rational:
        try:
            return sweep_exactly(Face(system, support), span, ARC_SAMPLES * arcs)
        except Undefined:
            return FaceSweep(curves=[])
        except OverBudget as error:
            doubts.append(
                f"the face ({', '.join(map(str, support))}) was followed by numerical continuation: {error}"
            )
    else:
        doubts.append("the model is not rational, so its branches were followed by numerical continuation")
    grid = spread(span, SEEDS)
    points = ((value, point) for value in grid for point in solve(value).equilibria)
    seeds = [
        (float(v), list(p.point.values()))
        for v, p in points
        if p.isolated and p.support(system.real) == support
    ]
    return sweep_numerically(system, support, span, seeds) if seeds else FaceSweep()


def _events(
    system: System, faces: Sequence[FaceSweep], span: Span, solve: Callable[[sp.Rational], ScenarioResult]
) -> list[Event]:
    (parameter,) = system.parameters
    found: list[Event] = []
    for known, exact in (pair for face in faces for pair in face.critical):
        event = classify(system, known, parameter)
        if (
            event
            and float(span[0]) <= event.value <= float(span[1])
            and not any(_same(event, e) for e in found)
        ):
            found.append(replace(event, exact=exact))
    for value in sorted(
        {value for face in faces for value in face.loci if value or parameter in system.real}
    ):
        line = [point for point in solve(value).equilibria if not point.isolated]
        inside = max(line, key=lambda point: len(point.support()), default=None)
        on_it = [e for e in found if e.exact == value and any(_meets(system, e, point) for point in line)]
        if inside and (on_it or not any(face.continuum for face in faces)):
            note = "a continuum of equilibria exists at this value, so Sotomayor's theorem does not apply"
            found = [e for e in found if e not in on_it]
            points = [e.point for e in on_it] or [inside.point]
            found += [Event("degenerate", float(value), point, exact=value, note=note) for point in points]
    return sorted(found, key=lambda event: (event.value, sum(map(bool, event.point.values()))))


def _meets(system: System, event: Event, point: Point) -> bool:
    """Whether the event is at this point of a continuum, or is degenerate and inside the same face."""
    support = tuple(s for s, value in event.point.items() if value or s in system.real)
    inside = event.kind == "degenerate" and support == point.support(system.real)
    return inside or _same(event, replace(event, point=point.point))


def _same(one: Event, other: Event) -> bool:
    pairs = zip([one.value, *one.point.values()], [other.value, *other.point.values()], strict=True)
    return all(isclose(a, b, rel_tol=1e-11, abs_tol=1e-30) for a, b in pairs)


def _cuts(span: Span, events: list[float], breaks: list[float], exact: bool) -> list[float]:
    """The ends of the intervals. A computed break that all but meets an event is that event."""
    low, high = map(float, span)
    cuts = [low, high]
    for value, slack in [*((v, 1e-14) for v in events), *((v, 1e-14 if exact else 1e-6) for v in breaks)]:
        if low < value < high and all(
            abs(value - cut) > slack * (abs(value) if slack < 1e-9 else high - low) for cut in cuts
        ):
            cuts.append(value)
    return sorted(cuts)


def _with_stability(system: System, arc: Arc, name: Callable[[Mapping[sp.Symbol, float], float], str]) -> Arc:
    middle = len(arc.values) // 2
    value, point = (
        float(arc.values[middle]),
        dict(zip(system.states, map(float, arc.states[middle]), strict=True)),
    )
    known: Known = {symbol: arb(number) for symbol, number in {**point, system.parameters[0]: value}.items()}
    matrix = jacobian_values(system, known)
    values = balls.eigenvalues(matrix) if matrix else [0j]
    return replace(arc, stable=values[0].real < -1e-11 * max(map(abs, values)), label=name(point, value))
