"""Equilibria of a rational system without parameters: exact, with certified roots and exact stability."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import sympy as sp
from flint import arb, fmpq

from symbolic_ecoepi.algebra.algebraic import RATIONALS, AlgebraicPoint, RealRoot, evaluate, univariate
from symbolic_ecoepi.algebra.elimination import Branch
from symbolic_ecoepi.algebra.hurwitz import Spectrum, charpoly, classify_roots, submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.region import Region
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.algebra.smt import EFFORT, Constraint, find_point
from symbolic_ecoepi.analysis.face import Face
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.results import Point

_BITS = 190


def algebraic_points(face: Face, branch: Branch) -> Iterator[AlgebraicPoint]:
    """The positive points of a branch without free unknowns. Absent states are given as zero."""
    if len(branch.equations) > 1:
        raise OverBudget("the equations could not be reduced to one polynomial")
    ring = face.ring
    values = {i: Ratio.of(ring.one * 0) for i in range(len(face.system.states))} | branch.values
    values |= {index: Ratio.of(ring.context.gen(index)) for index in branch.unsolved}
    for root in RealRoot.all_of(univariate(branch.polynomials[0])) if branch.equations else [RATIONALS]:
        point = AlgebraicPoint.at(root, values)
        if all(point.ball(index, 1) > 0 for index in face.unknowns if index not in ring.real):
            yield point


@dataclass(frozen=True)
class Continuum:
    """The positive part of a branch with free unknowns."""

    face: Face
    branch: Branch

    @cached_property
    def constraints(self) -> list[Constraint]:
        gen = self.face.ring.context.gen
        steps = [(step.value.den * gen(step.unknown) - step.value.num, "=") for step in self.branch.steps]
        equations = [(poly, "=") for poly in self.branch.polynomials]
        return [*steps, *equations, *((poly, "distinct") for poly in self.branch.nonzero)]

    def representative(self) -> list[fmpq] | None:
        """A point of it, or None if it is proved empty."""
        found = next(islice(Region(self.face.ring, self.constraints).draw(400), 1), None)
        found = found or find_point(self.face.ring, self.constraints, 20 * EFFORT)
        if found == "unknown":
            raise OverBudget("it could not be decided whether a continuum of solutions has a positive point")
        if isinstance(found, str):
            return None
        return [found[i] if i in self.face.unknowns else fmpq(0) for i in range(len(self.face.system.states))]

    def reaches(self, point: Point) -> bool:
        """Whether it comes within a relative 1e-12 of the point; so it does unless z3 proves otherwise."""
        ring = self.face.ring
        if not set(point.support()) <= set(self.face.support):
            return False
        scale = min((abs(value) for value in point.exact.values() if value), default=sp.S.One)
        near = []
        for state in self.face.support:
            value = point.exact[state]
            centre, width = (
                sp.Rational(str(sp.Float(v, 16))) for v in (value, (abs(value) or scale) / 10**12)
            )
            near += [(ring.ratio(width + side * (state - centre)).num, ">") for side in (1, -1)]
        return find_point(ring, [*self.constraints, *near], 5 * EFFORT) != "none"


class Linearisations:
    """The Jacobian of a rational system without parameters, for use at exact points."""

    def __init__(self, system: System) -> None:
        self.states = system.states
        ring = Ring(system.states)
        self.rates = [ring.ratio(rate) for rate in system.rates]
        self.matrix = [[rate.derivative(j) for j in range(len(self.states))] for rate in self.rates]

    def describe(self, point: AlgebraicPoint) -> Point:
        """The point with its eigenvalues. Balls decide its stability, or else exact arithmetic does."""
        with balls.precise():
            values = [point.ball(index, _BITS) for index in range(len(self.states))]
            matrix = [[self._entry(entry, point, values) for entry in row] for row in self.matrix]
            spectra = [self._classify(point, matrix, block) for block in balls.diagonal_blocks(matrix)]
            exact = {s: _number(point, k, values[k]) for k, s in enumerate(self.states)}
            return Point(exact, balls.worst(spectra), tuple(balls.eigenvalues(matrix)), certified=True)

    @staticmethod
    def _entry(entry: Ratio, point: AlgebraicPoint, values: list[arb]) -> arb:
        ball = evaluate(entry.num, values, arb(1)) / evaluate(entry.den, values, arb(1))
        return (
            ball
            if ball.is_zero() or ball.rel_accuracy_bits() > _BITS - 50
            else point.value(entry).ball(_BITS)
        )

    def _classify(self, point: AlgebraicPoint, matrix: list[list[arb]], block: list[int]) -> Spectrum:
        try:
            return balls.classify_block(submatrix(matrix, block))
        except balls.Undecided:
            exact = [[point.value(entry) for entry in row] for row in submatrix(self.matrix, block)]
            return classify_roots(charpoly(exact), point.root.number(1), lambda number: number.sign())


def _number(point: AlgebraicPoint, index: int, ball: arb) -> sp.Expr:
    top, bottom = point.quotients[index]
    if top.is_zero() or top * bottom.leading_coefficient() == bottom * top.leading_coefficient():
        value = fmpq(0) if top.is_zero() else top.leading_coefficient() / bottom.leading_coefficient()
        return sp.Rational(int(value.p), int(value.q))
    return balls.to_number(ball)
