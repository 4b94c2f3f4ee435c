"""What the answers on a sheet mean, and what each question is worth. The handout's templates word it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation
from symbolic_ecoepi.analysis.face import per_capita
from symbolic_ecoepi.analysis.reproduction.next_generation import Threshold
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.numeric.bifurcations.events import Event
from symbolic_ecoepi.numeric.results import Point, ScenarioResult
from symbolic_ecoepi.teaching.sheet import BlockWork, Linearisation, Sheet
from symbolic_ecoepi.teaching.working import Known, zero_curve

# Further rows of a Jacobian test nothing new, so they earn no more.
MOST_JACOBIAN_MARKS = 6


def equilibria_marks(sheet: Sheet) -> int:
    """One for each case and each coordinate to find, two for a point to verify, three for a continuum."""
    solving = sum(1 + len(solution.equilibrium.support) for solution in sheet.solved)
    return solving + 2 * len(sheet.verified) + 3 * len(sheet.result.families)


def existence_marks(equilibrium: Equilibrium) -> int:
    """One for each coordinate, and two for the conditions."""
    return 2 + len(equilibrium.coordinates)


def jacobian_marks(rows: Sequence[int]) -> int:
    """One for each row, and one for the method."""
    return min(len(rows) + 1, MOST_JACOBIAN_MARKS)


def stability_marks(sheet: Sheet) -> int:
    """Two for each point, two more for each block of two states, and four for each of three."""
    return 2 * len(sheet.linearised) + sum(2 * (size - 1) for size in block_sizes(sheet))


def criterion_marks(model: Model) -> int:
    """One for each row of the Jacobian, and three for the conditions."""
    return 3 + len(model.states)


def reproduction_marks(threshold: Threshold) -> int:
    """One for each infected state, and three for the formula, its value and its meaning."""
    assert threshold.F is not None
    return 3 + int(threshold.F.rows)


def bifurcation_marks(bifurcation: Bifurcation) -> int:
    """An imaginary pair takes more work than a zero eigenvalue."""
    return 6 if bifurcation.hopf else 4


def phase_marks(plane: Support) -> int:
    """Three for each axis."""
    return 3 * len(plane)


def faces_to_solve(sheet: Sheet) -> list[Support]:
    """The supports of the equilibria that the student is to find, each once. The origin's is empty."""
    return list(dict.fromkeys(solution.equilibrium.support for solution in sheet.solved))


def count_on_face(model: Model, sheet: Sheet, support: Support) -> int:
    """How many equilibria have this support at the sheet's values."""
    return sum(point.support(model.real) == support for point in sheet.result.equilibria)


def values_at(sheet: Sheet, equilibrium: Equilibrium) -> Known:
    """The sheet's parameter values, with the coordinates that the equilibrium's formulas then give."""
    solution = next(item for item in sheet.solved if item.equilibrium.label == equilibrium.label)
    return {**sheet.result.values, **solution.known[0]}


def exists(sheet: Sheet, equilibrium: Equilibrium) -> bool:
    """Whether the sheet's values meet its conditions for existence."""
    return any(point.label == equilibrium.label for point in sheet.result.equilibria)


def states_of_rows(model: Model, rows: Sequence[int]) -> Support:
    """The states whose equations give these rows of the Jacobian."""
    return tuple(model.states[row] for row in rows)


def has_value(formula: sp.Expr, known: Known) -> bool:
    """Whether putting the numbers into the formula gives a real number, and not 0/0, say."""
    return bool(put(formula, known).is_real)


def block_sizes(sheet: Sheet) -> list[int]:
    """The size of every diagonal block that the student meets; it decides which criteria the key recalls."""
    return [len(block.states) for work in sheet.linearised for block in work.blocks]


def found_by_student(sheet: Sheet, topics: Sequence[str]) -> list[Linearisation]:
    """The points that an earlier question yields. To state their coordinates would give that answer away."""
    if "equilibria" not in topics:
        return []
    return [work for work in sheet.linearised if work.found]


def asks_about_all(sheet: Sheet, topics: Sequence[str]) -> bool:
    """Whether the student has found every equilibrium, and is to study the stability of each."""
    return sheet.exhaustive and len(found_by_student(sheet, topics)) == len(sheet.result.equilibria)


def diagonal_eigenvalues(work: Linearisation) -> list[sp.Expr]:
    """The eigenvalues that can be read off, since their blocks have one state."""
    return [block.matrix[0] for block in work.blocks if len(block.states) == 1]


def larger_blocks(work: Linearisation) -> list[BlockWork]:
    """The blocks that need the trace and determinant, or the Routh-Hurwitz criterion."""
    return [block for block in work.blocks if len(block.states) > 1]


def why_unstable(block: BlockWork) -> Literal["determinant", "trace", "hurwitz"] | None:
    """Which test shows an eigenvalue of the block to have a positive real part; None if none has."""
    if block.outcome != "unstable":
        return None
    if len(block.coefficients) > 2:
        return "hurwitz"
    return "determinant" if block.coefficients[1] < 0 else "trace"


def has_mixed_evidence(work: Linearisation) -> bool:
    """Whether blocks are tested apart, so that the key must say that one unstable block is enough."""
    return len(work.blocks) > 1 and bool(larger_blocks(work))


def invaders(model: Model, work: Linearisation) -> list[Support]:
    """The groups of absent states that grow when rare: those whose own block is unstable."""
    present = set(work.point.support(model.real))
    return [b.states for b in work.blocks if b.outcome == "unstable" and present.isdisjoint(b.states)]


def coordinates_used(threshold: Threshold, equilibrium: Equilibrium) -> Mapping[sp.Symbol, sp.Expr]:
    """The coordinates of the disease-free point that appear in F or V."""
    assert threshold.F is not None
    assert threshold.V is not None
    used = threshold.F.free_symbols | threshold.V.free_symbols
    coordinates = threshold.at or equilibrium.coordinates
    return {state: value for state, value in coordinates.items() if state in used}


def course_of_infection(sheet: Sheet, threshold: Threshold) -> Literal["spreads", "dies", "threshold"]:
    """What a rare infection does at the sheet's values: whether R0 is above 1, below it, or equal to it."""
    value = put(threshold.formula, sheet.result.values)
    if value > 1:
        return "spreads"
    return "dies" if value < 1 else "threshold"


def vanishing_part(bifurcation: Bifurcation) -> Literal["entry", "trace", "determinant"] | None:
    """What of the critical block is zero at the bifurcation; None for a block too large to show that."""
    if len(bifurcation.states) == 1:
        return "entry"
    if len(bifurcation.states) == 2:
        return "trace" if bifurcation.hopf else "determinant"
    return None


def small_cycles(model: Model, event: Event) -> Literal["stable", "stable_in_plane", "unstable"] | None:
    """The stability of the cycles born at a Hopf point; None if the first Lyapunov coefficient is zero.

    That coefficient speaks only of the centre manifold, which is the whole space just for two states.
    """
    if event.criticality == "degenerate":
        return None
    if event.criticality == "subcritical":
        return "unstable"
    return "stable" if len(model.states) == 2 else "stable_in_plane"


@dataclass(frozen=True)
class Nullcline:
    """Where the rate of a state is zero: `everywhere`, or on the state's own `axis` and on a `curve`.

    The curve is given by the two sides of its equation.
    """

    everywhere: bool
    axis: bool
    curve: tuple[sp.Expr, sp.Expr] | None


def nullcline(model: Model, state: sp.Symbol, rate: sp.Expr, values: Known) -> Nullcline:
    """Split a nullcline into its parts: a rate x g is zero on the axis x = 0 and on the curve g = 0."""
    factor = per_capita(rate, state)
    return Nullcline(everywhere=rate == 0, axis=factor != rate, curve=zero_curve(model, factor, values))


def hyperbolic_points(result: ScenarioResult) -> list[Point]:
    """The points of a phase line at which the derivative decides the direction of the arrows."""
    return [point for point in result.equilibria if point.stability in ("stable", "unstable")]
