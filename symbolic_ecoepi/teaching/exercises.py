"""Choose the questions that can be done by hand at given values, and work out their answers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from flint import arb_mat

from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.reproduction.next_generation import Threshold
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.bifurcations.events import Event
from symbolic_ecoepi.numeric.bifurcations.sweep import sweep_branches
from symbolic_ecoepi.numeric.checks.equilibria import disagreement
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.evaluate import values_of
from symbolic_ecoepi.numeric.orbits.fates import Trajectory, default_start, follow, reachable_face
from symbolic_ecoepi.numeric.reproduction.disease_free import as_balls
from symbolic_ecoepi.numeric.reproduction.values import is_regular
from symbolic_ecoepi.numeric.results import Point, ScenarioResult
from symbolic_ecoepi.teaching.sheet import BlockWork, Linearisation, Sheet, Solution
from symbolic_ecoepi.teaching.variants import is_tidy

MOST_EQUILIBRIA = 5
LONGEST = {1: 14, 2: 26, 3: 40}
"""By level, the longest formula that a student is asked to derive."""


def _number(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    value = put(expr, values)
    return value if value.is_Rational or not value.is_number else value.evalf(15)


def _solution(
    system: System, equilibrium: Equilibrium, result: ScenarioResult, level: int
) -> Solution | None:
    """None if it is too long, or its numbers are not tidy."""
    points = tuple(p for p in result.equilibria if p.isolated and p.label == equilibrium.label)
    formulas = [*equilibrium.coordinates.values(), *equilibrium.coefficients]
    solvable = equilibrium.form == "explicit" or (len(equilibrium.coefficients) == 3 and level > 1)
    if (
        not solvable
        or equilibrium.auxiliaries
        or len(equilibrium.support) > 4
        or max(map(length, formulas), default=0) > LONGEST[level]
    ):
        return None
    roots: list[dict[sp.Symbol, sp.Expr]] = [{}]
    if equilibrium.coefficients:
        (unknown,), numbers = equilibrium.unknowns, [put(c, result.values) for c in equilibrium.coefficients]
        if not all(number.is_Rational for number in numbers) or numbers[0] == 0:
            return None
        roots = [{unknown: root} for root in dict.fromkeys(sp.Poly(numbers, unknown).real_roots())]
    for known in roots:
        for symbol, formula in equilibrium.coordinates.items():
            known[symbol] = _number(formula, {**result.values, **known})
    numbers = [value for known in roots for value in known.values()]
    if not all(
        value.is_real and (is_tidy(value) or (not system.is_rational and value.is_Number))
        for value in numbers
    ):
        return None
    positive = [
        known for known in roots if all(known[s] > 0 for s in equilibrium.support if s not in system.real)
    ]
    if len(positive) != len(points):
        return None
    if not all(
        any(all(abs(k[s] - p.exact[s]) <= 1e-10 * abs(k[s]) for s in k) for p in points) for k in positive
    ):
        raise disagreement(equilibrium.label, result.values, "the key's coordinates are wrong")
    return Solution(equilibrium, tuple(roots), points)


def _linearised(system: System, result: ScenarioResult, point: Point, level: int) -> Linearisation | None:
    zero = {state: sp.S.Zero for state, value in point.exact.items() if value == 0}
    with suppress(Undefined):
        matrix = system.jacobian.applyfunc(
            lambda e: _number(system.domain.restrict(e, zero), {**result.values, **point.exact})
        )
        matrix = matrix.applyfunc(
            lambda value: value if value.is_Rational or abs(value) > 1e-12 else sp.S.Zero
        )
        groups = irreducible_blocks([[entry != 0 for entry in row] for row in matrix.tolist()])
        if (
            max(map(len, groups)) <= (2 if level == 1 else 3)
            and len(system.states) <= 5
            and point.stability not in ("undefined", "unresolved")
        ):
            parts = [
                (tuple(system.states[k] for k in group), matrix.extract(group, group)) for group in groups
            ]
            blocks = tuple(BlockWork(states, part, tuple(charpoly(part.tolist()))) for states, part in parts)
            outcomes = {block.outcome for block in blocks}
            worst = next(word for word in ("unstable", "nonhyperbolic", "stable") if word in outcomes)
            if worst == point.stability:
                return Linearisation(point, matrix, blocks)
            if system.is_rational and "nonhyperbolic" not in outcomes:
                raise disagreement(point.label, result.values, "the key's stability test is wrong")
    return None


def _reproduction(
    system: System, result: ScenarioResult, thresholds: Sequence[Threshold], level: int
) -> tuple[Threshold, Mapping[sp.Symbol, sp.Expr]] | None:
    for threshold in thresholds:
        formula, matrix = threshold.formula, threshold.F
        if (
            formula is not None
            and matrix is not None
            and not (threshold.growth or threshold.only_if)
            and matrix.rows <= 3
            and length(formula) <= LONGEST[level]
            and not formula.has(*system.states)
        ):
            points = [
                point.exact
                for point in result.equilibria
                if point.label == threshold.label and point.isolated
            ]
            faces = {p.support() for p in result.equilibria if p.label == threshold.label}
            rivals = [p for p in result.equilibria if p.support() in faces]
            holds = len(rivals) == 1 and all(
                put(c.margin, {**result.values, **point}).is_positive
                for point in points
                for c in threshold.conditions
            )
            if threshold.at or (points and holds and threshold.is_threshold != "never"):
                point = points[0] if points else {s: put(v, result.values) for s, v in threshold.at.items()}
                if threshold.regular or _is_regular_at(threshold, {**result.values, **point}):
                    return threshold, point
    return None


def _is_regular_at(threshold: Threshold, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether the split is valid at these values. A free coordinate of a continuum is taken as 1."""
    if threshold.F is None or threshold.V is None:
        return False
    with balls.precise(), suppress(balls.Undecided):
        known = as_balls(dict.fromkeys(threshold.F.free_symbols | threshold.V.free_symbols, sp.S.One), values)
        matrices = (arb_mat(*m.shape, values_of(m.flat(), known)) for m in (threshold.F, threshold.V))
        return is_regular(*matrices)
    return False


def _bifurcation(
    system: System,
    result: ScenarioResult,
    options: Sequence[Bifurcation],
    solved: Sequence[Solution],
    level: int,
) -> tuple[Bifurcation, Mapping[sp.Symbol, sp.Expr], Event] | None:
    """A short critical value at which a sweep finds that very bifurcation. The top level prefers Hopf."""
    explicit = {s.equilibrium.label: s for s in solved if s.equilibrium.form == "explicit"}
    usable = [
        b
        for b in options
        if b.label in explicit
        and b.value is not None
        and len(b.states) <= 3
        and length(b.value) <= LONGEST[level]
    ]
    kinds = ("transcritical", "pitchfork", "hopf") if level < 3 else ("hopf", "transcritical", "pitchfork")
    for found in sorted(
        (b for b in usable if b.kind in kinds), key=lambda b: (kinds.index(b.kind), length(b.value))
    ):
        solution = explicit[found.label]
        value = _number(found.value, {**result.values, **solution.known[0]})
        if value.is_positive and (is_tidy(value) or not system.is_rational):
            span = (sp.Rational(f"{float(value) * 0.99:.6g}"), sp.Rational(f"{float(value) * 1.01:.6g}"))
            with suppress(OverBudget):
                events = sweep_branches(
                    system, result.values, found.parameter, span, lambda s, _: str(s), False
                ).events
                for event in events:
                    if (event.kind, event.label) == (found.kind, str(solution.equilibrium.support)) and abs(
                        event.value - value
                    ) < 1e-8 * value:
                        return found, solution.known[0], event
    return None


def _phase(
    system: System, result: ScenarioResult
) -> tuple[System, ScenarioResult, tuple[Trajectory, ...]] | None:
    """The whole of a small model; of a larger one, an invariant plane with a tidy equilibrium inside."""
    planar = (
        p.support(system.real)
        for p in result.equilibria
        if p.isolated and all(map(is_tidy, p.exact.values()))
    )
    planes = [face for face in planar if len(face) == 2 and reachable_face(system, face) == face]
    if len(system.states) > 2:
        if not planes:
            return None
        zero = {state: sp.S.Zero for state in system.states if state not in planes[0]}
        rates = [
            system.domain.restrict(rate, zero)
            for s, rate in zip(system.states, system.rates, strict=True)
            if s not in zero
        ]
        labels = {point.support(system.real): point.label for point in result.equilibria}
        system = system.with_rates(planes[0], rates)
        result = solve_scenario(system, result.values, False)
        result = replace(
            result,
            equilibria=tuple(
                replace(p, label=labels.get(p.support(system.real), "E")) for p in result.equilibria
            ),
        )
    return system, result, (follow(system, result, default_start(system, result), 20_000),)


def _existence(solved: Sequence[Solution], level: int) -> Equilibrium | None:
    """The fullest explicit equilibrium that exists under short conditions."""
    for e in (solution.equilibrium for solution in solved[::-1]):
        formulas = [*e.coordinates.values(), *(c.margin for c in e.existence.conditions)]
        if (
            e.form == "explicit"
            and e.existence.conditions
            and sum(map(length, formulas)) <= 2 * LONGEST[level]
        ):
            return e
    return None


def _criterion(system: System, solved: Sequence[Solution]) -> Equilibrium | None:
    """The fullest explicit equilibrium whose stability a trace and a determinant decide in symbols."""
    for e in (solution.equilibrium for solution in solved[::-1]):
        found, known = e.stability, {*system.states, *system.parameters}
        if (
            e.form == "explicit"
            and found.verdict in ("stable", "conditional")
            and found.jacobian is not None
            and len(system.states) <= 4
            and all(len(block.states) <= 2 for block in found.blocks)
            and all(length(entry) <= LONGEST[2] and entry.free_symbols <= known for entry in found.jacobian)
            and all(c.margin.free_symbols <= known for c in found.conditions)
            and sum(length(c.margin) for c in found.conditions) <= LONGEST[3]
        ):
            return e
    return None


def _linearisations(
    system: System, result: ScenarioResult, found: Sequence[Point], verified: Sequence[Point], level: int
) -> tuple[Linearisation, ...]:
    """Stable points first. Those found on one face go together, since the question names only the face."""
    faces = dict.fromkeys(point.support(system.real) for point in found)
    groups = [[p for p in found if p.support(system.real) == face] for face in faces]
    groups += [[point] for point in verified]
    if len(system.states) <= 2 and not any(p.stability == "stable" for p in (*found, *verified)):
        others = [p for p in result.equilibria if p.isolated and p not in (*found, *verified)]
        groups += [[point] for point in others if _survives_rounding(point)][-3:]
    chosen: list[Linearisation] = []
    for group in sorted(groups, key=lambda g: (all(p.stability != "stable" for p in g), not g[0].support())):
        works = [work for point in group if (work := _linearised(system, result, point, level))]
        if len(works) == len(group) and len(chosen) + len(works) <= (4 if len(system.states) < 3 else 3):
            chosen += [replace(work, found=work.point in found) for work in works]
    return tuple(sorted(chosen, key=lambda work: len(work.point.support())))


def _survives_rounding(point: Point) -> bool:
    """Whether four digits of the coordinates are enough to decide its stability."""
    sizes = [abs(value) for value in point.eigenvalues]
    return bool(sizes) and min(abs(value.real) for value in point.eigenvalues) > 0.01 * max(sizes)


def make_sheet(
    system: System,
    equilibria: Sequence[Equilibrium],
    result: ScenarioResult,
    thresholds: Sequence[Threshold],
    bifurcations: Sequence[Bifurcation],
    level: int,
) -> Sheet:
    """`result` has its points labelled."""
    generic = sorted(
        (e for e in equilibria if not e.locus and not e.dimension and e.part_of is None),
        key=lambda e: len(e.support),
    )
    solved = [solution for e in generic if (solution := _solution(system, e, result, level))]
    exhaustive = result.complete and len(solved) == len(generic) <= MOST_EQUILIBRIA and not result.continuum
    exhaustive &= sum(len(solution.points) for solution in solved) == len(result.equilibria)
    if not exhaustive:
        # A question asks for all the equilibria on a face, so a face is taken whole or not at all.
        covered = [point for solution in solved for point in solution.points]
        open_faces = {p.support(system.real) for p in result.equilibria if p not in covered}
        solved = [s for s in solved if s.points and s.equilibrium.support not in open_faces]
        faces = list(dict.fromkeys(s.equilibrium.support for s in solved))[: MOST_EQUILIBRIA - 1]
        solved = [s for s in solved if s.equilibrium.support in faces]
    found = [point for solution in solved for point in solution.points]
    tidy = [
        p for p in result.equilibria if p.isolated and p not in found and all(map(is_tidy, p.exact.values()))
    ]
    tidy.sort(key=lambda p: (p.stability != "stable", -len(p.support())))
    verified = tidy[:2] if len(system.states) <= 6 else []
    alone = [s for s in solved if sum(e.support == s.equilibrium.support for e in generic) == 1]
    return Sheet(
        result=replace(result, starts=()),
        solved=tuple(solved),
        exhaustive=exhaustive,
        verified=tuple(verified),
        existence=_existence(alone, level),
        linearised=_linearisations(system, result, found, verified, level),
        criterion=_criterion(system, alone) if level == 3 else None,
        reproduction=_reproduction(system, result, thresholds, level),
        bifurcation=_bifurcation(system, result, bifurcations, alone, level),
        phase=_phase(system, result),
    )


def jacobian_rows(jacobian: sp.ImmutableMatrix, level: int) -> tuple[int, ...]:
    """The rows to ask for: all of a small matrix with short entries, and otherwise two short ones at most."""
    short = [k for k in range(jacobian.rows) if max(map(length, jacobian.row(k))) <= 10 + LONGEST[level]]
    return tuple(short if len(short) == jacobian.rows <= 5 else short[:2])
