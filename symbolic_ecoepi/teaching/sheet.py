"""What one student is asked, with the answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation
from symbolic_ecoepi.analysis.reproduction.next_generation import Threshold
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.bifurcations.events import Event
from symbolic_ecoepi.numeric.orbits.fates import Trajectory
from symbolic_ecoepi.numeric.results import Point, ScenarioResult


@dataclass(frozen=True)
class Solution:
    """The general formulas of `equilibrium` at the sheet's values.

    `known` has, for each real root (one entry if it is explicit), the values of its unknown and coordinates.
    """

    equilibrium: Equilibrium
    known: tuple[Mapping[sp.Symbol, sp.Expr], ...]
    points: tuple[Point, ...]


@dataclass(frozen=True)
class BlockWork:
    """One diagonal block of a numerical Jacobian, with the coefficients of its characteristic polynomial."""

    states: Support
    matrix: sp.ImmutableMatrix
    coefficients: tuple[sp.Expr, ...]

    @property
    def outcome(self) -> Literal["stable", "unstable", "nonhyperbolic"]:
        tests = list(self.coefficients)
        tests += [tests[0] * tests[1] - tests[2]] if len(tests) == 3 else []
        return (
            "unstable"
            if any(t < 0 for t in tests)
            else "stable"
            if all(t > 0 for t in tests)
            else "nonhyperbolic"
        )


@dataclass(frozen=True)
class Linearisation:
    """The Jacobian at `point`. Unless the student has `found` the point, the question states it."""

    point: Point
    matrix: sp.ImmutableMatrix
    blocks: tuple[BlockWork, ...]
    found: bool = False


@dataclass(frozen=True)
class Sheet:
    """One student's problem and its answers. A part is empty or None where it cannot be done by hand.

    `solved` are equilibria to find, and with `exhaustive` they are all; `verified` are given, to be checked.
    Of `existence` and `criterion` the conditions to exist and to be stable are asked for, in symbols.
    `phase` is the system on the face to sketch, with its equilibria and a trajectory.
    """

    result: ScenarioResult
    solved: tuple[Solution, ...]
    exhaustive: bool
    verified: tuple[Point, ...]
    existence: Equilibrium | None
    linearised: tuple[Linearisation, ...]
    criterion: Equilibrium | None
    reproduction: tuple[Threshold, Mapping[sp.Symbol, sp.Expr]] | None
    bifurcation: tuple[Bifurcation, Mapping[sp.Symbol, sp.Expr], Event] | None
    phase: tuple[System, ScenarioResult, tuple[Trajectory, ...]] | None
