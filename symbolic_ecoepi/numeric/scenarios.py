"""Solve a model afresh at given parameter values.

The general formulas are not used: real data sit on special loci, such as a zero harvest or two equal
strains, where those formulas fail. That also makes the result a check on them.
"""

import random
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp
from flint import arb, fmpq, fmpq_poly

from symbolic_ecoepi.algebra.algebraic import RATIONALS, AlgebraicPoint
from symbolic_ecoepi.algebra.hurwitz import submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget, evaluator
from symbolic_ecoepi.analysis.equilibria import solve_face
from symbolic_ecoepi.analysis.existence import existence_of
from symbolic_ecoepi.analysis.face import Face, Undefined
from symbolic_ecoepi.analysis.families import mark_boundaries
from symbolic_ecoepi.analysis.results import Equilibrium, Support, Values
from symbolic_ecoepi.analysis.stability import stability_of
from symbolic_ecoepi.analysis.supports import MAX_FACES, candidate_supports
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.exact import Continuum, Linearisations, algebraic_points
from symbolic_ecoepi.numeric.formulas import (
    Known,
    all_hold,
    completed,
    is_positive,
    jacobian_values,
    polynomial_solutions,
    values_of,
)
from symbolic_ecoepi.numeric.results import Point, ScenarioResult

SEARCHED = "some equations are not polynomial, so their roots were searched for numerically"


def solve_scenario(system: System, values: Values, describe_families: bool = True) -> ScenarioResult:
    """Every non-negative equilibrium, with its eigenvalues."""
    solver = _Solver(system.at(values))
    supports = candidate_supports(solver.system)
    if not supports.complete:
        solver.doubts.append(f"only {MAX_FACES} faces were examined")
    with balls.precise():
        for support in supports.candidates:
            solver.visit(support)
    points = [
        replace(p, isolated=False) if p.isolated and solver.on_continuum(p) else p for p in solver.points
    ]
    families = solver.families() if describe_families else ()
    reason = "; ".join(dict.fromkeys(solver.doubts))
    return ScenarioResult(values, tuple(points), not reason, families, tuple(solver.limit_points), reason)


def numeric_point(system: System, known: Known, dimension: int = 0) -> Point:
    """A point given by balls. They need not be proved to hold it, so its stability is not certified."""
    exact = {state: balls.to_number(known[state]) for state in system.states}
    matrix = jacobian_values(system, known)
    if matrix is None:
        return Point(exact, "undefined", isolated=not dimension)
    values = balls.eigenvalues(matrix)
    across = balls.classify_values(values, dimension) if dimension else None
    try:
        blocks = balls.diagonal_blocks(matrix)
        stability = balls.worst([balls.classify_block(submatrix(matrix, block)) for block in blocks])
    except balls.Undecided:
        stability = balls.classify_values(values)
    return Point(exact, stability, tuple(values), not dimension, across)


@dataclass
class _Solver:
    system: System
    points: list[Point] = field(default_factory=list)
    limit_points: list[Point] = field(default_factory=list)
    continua: list[Continuum] = field(default_factory=list)
    family_supports: list[Support] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @cached_property
    def _linearisations(self) -> Linearisations:
        return Linearisations(self.system)

    def visit(self, support: Support) -> None:
        try:
            if self.system.is_rational:
                with suppress(Undefined):
                    return self._solve_exactly(Face(self.system, support))
            self._solve_through_formulas(support)
        except (OverBudget, balls.Undecided) as error:
            cause = str(error) or "a root is multiple or a formula is singular"
            self.doubts.append(
                f"on the face ({', '.join(map(str, support))}) {cause}, so it was searched numerically"
            )
            self._search(support)
        return None

    def _solve_exactly(self, face: Face) -> None:
        points: list[Point] = []
        continua = []
        for branch in next(face.decompositions(loci=False)).branches:
            if not branch.dimension:
                points += map(self._linearisations.describe, algebraic_points(face, branch))
            elif (found := (continuum := Continuum(face, branch)).representative()) is not None:
                continua.append(continuum)
                points.append(self._representative(found, branch.dimension))
        self.points += sorted(points, key=lambda point: list(point.point.values()))
        self.continua += continua
        self.family_supports += [face.support] * bool(continua)

    def _representative(self, coordinates: list[fmpq], dimension: int) -> Point:
        if any(evaluator(rate.num)(*coordinates) for rate in self._linearisations.rates):
            # z3 gave an irrational point, rounded.
            rounded = [arb(value) * arb(1, 1e-35) for value in coordinates]
            return numeric_point(self.system, dict(zip(self.system.states, rounded, strict=True)), dimension)
        exact = AlgebraicPoint(
            RATIONALS, {k: (fmpq_poly([v]), fmpq_poly(1)) for k, v in enumerate(coordinates)}
        )
        return self._linearisations.describe(exact, dimension)

    def _solve_through_formulas(self, support: Support) -> None:
        solution = solve_face(self.system, support)
        if solution.coprime or any(value.contains(0) for value in values_of(solution.assumed, {})):
            raise OverBudget("the constants may be algebraically related")
        points = [
            numeric_point(self.system, k, e.dimension)
            for e in solution.equilibria
            for k in self._instances(e)
        ]
        self.points += sorted(points, key=lambda point: list(point.point.values()))
        self.family_supports += [support] * any(not point.isolated for point in points)
        for equilibrium in solution.limit_points:
            for known in self._instances(equilibrium):
                exact = {state: balls.to_number(known[state]) for state in self.system.states}
                self.limit_points.append(Point(exact, "undefined", isolated=not equilibrium.dimension))

    def _instances(self, equilibrium: Equilibrium) -> list[Known]:
        """All of them, or for a family the first that is found."""
        if equilibrium.locus is not None:
            return []
        if equilibrium.long_coefficients:
            raise OverBudget("the polynomial is too long")
        if equilibrium.form == "explicit" or equilibrium.coefficients:
            return self._admissible(equilibrium, polynomial_solutions(equilibrium, {}))
        shuffle, bound = random.Random(0), equilibrium.unknowns[: len(equilibrium.defining)]
        for _ in range(1 if not equilibrium.dimension else 20 if bound else 200):
            free = {
                u: sp.Rational(f"{10 ** shuffle.uniform(-3, 3):.1e}")
                for u in equilibrium.unknowns[len(bound) :]
            }
            roots = self._roots([put(e, free) for e in equilibrium.defining], bound) if bound else [{}]
            known = {unknown: balls.to_ball(value) for unknown, value in free.items()}
            if found := self._admissible(equilibrium, [known | root for root in roots]):
                return found[:1] if equilibrium.dimension else found
        self.doubts.append(SEARCHED)
        return []

    def _roots(self, equations: list[sp.Expr], unknowns: Support) -> list[Known]:
        from symbolic_ecoepi.numeric.root_search import search_roots

        self.doubts += [] if self.system.is_rational else [SEARCHED]
        return [
            dict(zip(unknowns, root, strict=True))
            for root in search_roots(equations, unknowns, self.system.real)
        ]

    def _admissible(self, equilibrium: Equilibrium, candidates: list[Known]) -> list[Known]:
        kept = []
        for candidate in candidates:
            # A formula without a real value, or a coordinate that is zero, gives no point on this face.
            with suppress(balls.Undecided):
                known = completed(equilibrium, candidate)
                if is_positive(self.system, equilibrium, known) and all_hold(
                    equilibrium.existence.conditions, known
                ):
                    kept.append(known)
        return kept

    def _search(self, support: Support) -> None:
        with suppress(Undefined):
            face = Face(self.system, support)
            equations = {state: put(rate, face.sums) for state, rate in face.shown_equations().items()}
            own = [equations.get(state, sp.S.Zero) for state in support]
            for root in self._roots(own, support) if support else [{}]:
                known = dict.fromkeys(self.system.states, arb(0)) | root
                with suppress(balls.Undecided):
                    if all(
                        abs(value) < 1e-30 or value.contains(0)
                        for value in values_of(equations.values(), known)
                    ):
                        self.points.append(numeric_point(self.system, known))

    def on_continuum(self, point: Point) -> bool:
        if point.eigenvalues and 0 not in point.eigenvalues:
            return False
        if self.system.is_rational:
            return any(continuum.reaches(point) for continuum in self.continua)
        return any(set(point.support()) <= set(support) for support in self.family_supports)

    def families(self) -> tuple[Equilibrium, ...]:
        found = []
        with suppress(OverBudget):
            for support in self.family_supports:
                for family in (e for e in solve_face(self.system, support).equilibria if e.dimension):
                    existence, stability = (
                        existence_of(self.system, family),
                        stability_of(self.system, family),
                    )
                    if existence.possible is not False:
                        found.append(replace(family, existence=existence, stability=stability))
        return tuple(family for family in mark_boundaries(found) if family.part_of is None)
