"""Every bifurcation of an equilibrium as one parameter varies, and what is stable in between."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from math import isclose

import sympy as sp
from flint import arb

from symbolic_ecoepi.algebra.hurwitz import submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.conserved_totals import Totals, with_totals
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.face import Face, Undefined, regimes
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.accuracy import Enclosure
from symbolic_ecoepi.numeric.bifurcations.continuation import sweep_numerically
from symbolic_ecoepi.numeric.bifurcations.curves import (
    Arc,
    FaceSweep,
    Span,
    simple_between,
    spread,
    sweep_exactly,
)
from symbolic_ecoepi.numeric.bifurcations.events import Event, classify
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.evaluate import Known, jacobian_values
from symbolic_ecoepi.numeric.orbits.fates import reachable_face
from symbolic_ecoepi.numeric.results import Point, ScenarioResult

SEEDS = 11
ARC_SAMPLES = 40
# An interval is sampled between these shares of its width. A rounder value, such as the middle of a user's
# range, is too often a special one: where an eigenvalue touches the axis, say, which continuation cannot see.
SAMPLED_PART = (0.4632, 0.4642)
# Stability is also tested this share of an interval's width inside each end, to expose a missed event.
NEAR_END = 1e-3
# The ends of intervals are floats, so nothing is tested closer to one than this share of its size.
CLOSEST = 1e-12
# Values that agree to this share of their size are one end of an interval, since floats blur them.
SAME_CUT = 1e-14
Labeller = Callable[[Support, Mapping[sp.Symbol, float]], str]
"""The label for a support, given the values of the states and the parameters."""


@dataclass(frozen=True)
class Interval:
    """`stable` has a label for each stable equilibrium; more than one means bistability.

    `samples` are the values of the parameter at which the model was solved afresh to check that.
    """

    low: float
    high: float
    stable: tuple[str, ...]
    samples: tuple[sp.Rational, ...] = field(default=(), repr=False, compare=False)

    @property
    def counts(self) -> list[tuple[str, int]]:
        """Each label once, with the number of stable equilibria that have it."""
        return counted(self.stable)


def counted(labels: Sequence[str]) -> list[tuple[str, int]]:
    """Equilibria on one support can share a label. Documents name it once, and say how many there are."""
    return list(Counter(labels).items())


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
    """Find the bifurcations along one parameter, and what is stable between them.

    `values` give the other parameters, and `start` the totals of a closed population. Each interval is
    checked by solving the model afresh. If that disagrees, the result does not claim to be exhaustive.
    """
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
    for one, other in pairwise(events):
        if _surely_apart(one, other) and isclose(one.value, other.value, rel_tol=SAME_CUT):
            doubts.append(f"the events at {one.value:.12g} are too close to tell what is stable between them")
    pieces = [_checked_interval(free, faces, ends, solve, name, doubts) for ends in pairwise(cuts)]
    continuum = any(solve(value).continuum for piece in pieces for value in piece.samples)
    reason = "; ".join(dict.fromkeys(doubts))
    return Branches(tuple(events), _joined(pieces), reason, continuum, tuple(drawn), totals)


def _checked_interval(
    system: System,
    faces: Sequence[FaceSweep],
    ends: tuple[float, float],
    solve: Callable[[sp.Rational], ScenarioResult],
    name: Callable[[Mapping[sp.Symbol, float], float], str],
    doubts: list[str],
) -> Interval:
    """What is stable between two cuts, by a fresh solution. Adds a doubt if the swept curves disagree."""
    (parameter,), (low, high) = system.parameters, ends
    width = Fraction(high) - Fraction(low)
    sample = simple_between(*(Fraction(low) + Fraction(share) * width for share in SAMPLED_PART))
    solved = solve(sample)
    afresh = sorted(name(p.point, float(sample)) for p in solved.equilibria if p.stability == "stable")
    interval = Interval(low, high, tuple(afresh), (sample,))
    points = _stable_on_curves(system, faces, sample)
    if points is None:
        if not doubts and not solved.complete:
            doubts.append(solved.reason)
        return interval
    swept = sorted(name(point, float(sample)) for point in points)
    if not solved.complete and Counter(afresh) <= Counter(swept):
        # A search that may miss equilibria contradicts nothing by finding fewer.
        interval = replace(interval, stable=tuple(swept))
    elif afresh != swept:
        doubts.append(f"solving afresh at {parameter} = {float(sample):.10g} gives other stable equilibria")
        return interval
    inset = NEAR_END * (high - low)
    for value in (low + inset, high - inset):
        if inset > CLOSEST * abs(value):
            near_end = _stable_on_curves(system, faces, Fraction(value))
            if near_end is not None and _supports(system, near_end) != _supports(system, points):
                between = f"{parameter} = {float(sample):.10g} and {value:.10g}"
                doubts.append(f"stability differs between {between}, where no bifurcation was found")
    return interval


def _supports(system: System, points: Sequence[Mapping[sp.Symbol, float]]) -> Counter[Support]:
    return Counter(tuple(s for s in system.states if point[s] or s in system.real) for point in points)


def _joined(pieces: Sequence[Interval]) -> tuple[Interval, ...]:
    """With neighbours merged where the same equilibria are stable."""
    intervals = []
    for stable, group in groupby(pieces, key=lambda piece: piece.stable):
        run = list(group)
        samples = tuple(value for piece in run for value in piece.samples)
        intervals.append(Interval(run[0].low, run[-1].high, stable, samples))
    return tuple(intervals)


def _stable_on_curves(
    system: System, faces: Sequence[FaceSweep], value: sp.Rational | Fraction
) -> list[Mapping[sp.Symbol, float]] | None:
    """The stable equilibria; None unless every face was swept exactly and ball arithmetic decides each.

    A point of a continuum has a zero eigenvalue, so none of those is stable.
    """
    if any(face.curves is None for face in faces):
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
    (parameter,), result = system.parameters, FaceSweep()
    system = system.assuming([Condition(parameter, ">=", span[0]), Condition(parameter, "<=", span[1])])
    # The field on the face changes its form where an exponent changes sign, so each side is followed apart.
    for regime in regimes(system, support) if seeds else ():
        own = [s for s in seeds if all(put(c.margin, {parameter: sp.Float(s[0])}) > 0 for c in regime)]
        values = [sp.Rational(value) for value, _ in own]
        if own and (not regime or len(set(values)) > 1):
            part = (min(values), max(values)) if regime else span
            found = sweep_numerically(system.assuming(regime), support, part, own)
            result.critical += found.critical
            result.breaks += found.breaks
            result.arcs += found.arcs
    return result


def _events(
    system: System, faces: Sequence[FaceSweep], span: Span, solve: Callable[[sp.Rational], ScenarioResult]
) -> list[Event]:
    (parameter,) = system.parameters
    found: list[Event] = []
    for face in faces:
        for known, exact in face.critical:
            event = classify(system, known, parameter)
            if event is None or not float(span[0]) <= event.value <= float(span[1]):
                continue
            enclosure = None if face.curves is None else Enclosure.of(known[parameter])
            event = replace(event, exact=exact, enclosure=enclosure)
            if not any(_same(event, other) for other in found):
                found.append(event)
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
            event = Event("degenerate", float(value), {}, exact=value, note=note, acts_as="line", zeros=1)
            found += [replace(event, point=point, enclosure=Enclosure.of(value)) for point in points]
    return sorted(found, key=lambda event: (event.value, sum(map(bool, event.point.values()))))


def _meets(system: System, event: Event, point: Point) -> bool:
    """Whether the event is at this point of a continuum, or is degenerate and inside the same face."""
    support = tuple(s for s, value in event.point.items() if value or s in system.real)
    inside = event.kind == "degenerate" and support == point.support(system.real)
    return inside or _same(event, replace(event, point=point.point))


def _same(one: Event, other: Event) -> bool:
    pairs = zip(one.point.values(), other.point.values(), strict=True)
    same_point = all(isclose(a, b, rel_tol=1e-11, abs_tol=1e-30) for a, b in pairs)
    return same_point and isclose(one.value, other.value, rel_tol=1e-11) and not _surely_apart(one, other)


def _surely_apart(one: Event, other: Event) -> bool:
    """Whether they are at different values of the parameter, even if floats cannot tell."""
    if one.enclosure is None or other.enclosure is None:
        return False
    return abs(one.enclosure.middle - other.enclosure.middle) > one.enclosure.radius + other.enclosure.radius


def _cuts(span: Span, events: list[float], breaks: list[float], exact: bool) -> list[float]:
    """The ends of the intervals. A computed break that all but meets an event is that event."""
    low, high = map(float, span)
    cuts = [low, high]
    for value, slack in [
        *((v, SAME_CUT) for v in events),
        *((v, SAME_CUT if exact else 1e-6) for v in breaks),
    ]:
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
