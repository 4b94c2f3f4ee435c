"""The equilibria on one face at given values, where exact polynomial algebra does not reach.

There are two routes. Elimination gives formulas, and leaves few equations, but it can put a pole a hair from
a root. The model's own equations are better behaved, but there are more of them. The list is complete if
either route proves it so. Otherwise both are searched, and `doubts` says what is not known.
"""

import random
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from math import log

import sympy as sp
from flint import arb

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.equilibria.solve import solve_face
from symbolic_ecoepi.analysis.face import Face, Undefined
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.evaluate import Known, polynomial_solutions, values_of
from symbolic_ecoepi.numeric.roots.balances import is_surely_positive
from symbolic_ecoepi.numeric.roots.find import Roots

SEARCHED = "some roots were searched for numerically, and interval arithmetic did not prove that they are all"
# A periodic function has no end of roots, so a list that is not proved complete is cut at this length.
MAX_ROOTS = 20
# Up to this many states the model's own equations nearly always give the proof, so they are tried first.
FEW_STATES = 3
# How many values of its free unknowns are tried for a point of a family: with a search each, and without.
SEARCHED_SAMPLES = 20
PLAIN_SAMPLES = 200


@dataclass
class FacePoints:
    """What was found on one face, and any reasons to doubt that it is all.

    Each point comes with the dimension of the family that it stands for, which is 0 if it is isolated.
    """

    points: list[tuple[Known, int]] = field(default_factory=list)
    limit_points: list[tuple[Known, int]] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def name_of_face(support: Support) -> str:
    return f"the face ({', '.join(map(str, support))})"


def points_through_formulas(system: System, support: Support) -> FacePoints:
    """Find the equilibria on a face by elimination, with its own equations to fall back on.

    Raises OverBudget or Undecided if the elimination fails, or cannot be trusted at these values.
    """
    solution = solve_face(system, support)
    loci = [e.locus.margin for e in (*solution.equilibria, *solution.limit_points) if e.locus is not None]
    if solution.coprime or any(value.contains(0) for value in values_of([*solution.assumed, *loci], {})):
        raise OverBudget("the constants may be algebraically related")
    return _FaceSolver(system, support).solve(solution.equilibria, solution.limit_points)


def points_without_formulas(system: System, support: Support, cause: str) -> FacePoints:
    """Find the equilibria on a face from the model's own equations. `cause` says why formulas failed."""
    return _FaceSolver(system, support).solve_directly(cause)


class _FaceSolver:
    """Tries both routes on one face. Searches are put off, since a proof by the other route spares them."""

    def __init__(self, system: System, support: Support) -> None:
        self.system, self.support = system, support
        self.doubts: list[str] = []
        self._to_search: list[tuple[Equilibrium, Roots]] = []

    def solve(self, equilibria: Sequence[Equilibrium], limits: Sequence[Equilibrium]) -> FacePoints:
        """The points that these formulas describe: equilibria, and `limits` where the field is 0/0."""
        limit_points = self._tidied(self._without_search(limits) + self._by_search())
        limit_doubts, self.doubts = self.doubts, []
        needs_roots = any(e.form == "implicit" and not e.coefficients for e in equilibria)
        if needs_roots and len(self.support) <= FEW_STATES and self._own_points_proved is not None:
            return FacePoints(self._own_points_proved, limit_points, limit_doubts)
        points = self._without_search(equilibria)
        if self.doubts or self._to_search:
            has_family = any(dimension for _, dimension in points)
            if not has_family and self._own_points_proved is not None:
                return FacePoints(self._own_points_proved, limit_points, limit_doubts)
            if self._to_search:
                points += self._by_search()
                # A search of the whole face would take the members of a family for isolated points.
                if not has_family:
                    points += self._own_points_searched()
        points = self._tidied(points)
        return FacePoints(points, limit_points, limit_doubts + self.doubts)

    def solve_directly(self, cause: str) -> FacePoints:
        """The roots of the model's own equations: proved to be all if possible, or else searched for."""
        if self._own_points_proved is not None:
            return FacePoints(self._own_points_proved)
        self.doubts = [f"on {name_of_face(self.support)} {cause}, so it was searched numerically"]
        points = self._tidied(self._own_points_searched())
        return FacePoints(points, [], self.doubts)

    def _without_search(self, equilibria: Iterable[Equilibrium]) -> list[tuple[Known, int]]:
        """The points of these equilibria, except for those that are put off until `_by_search`."""
        return [(known, e.dimension) for e in equilibria if e.locus is None for known in self._instances(e)]

    def _instances(self, equilibrium: Equilibrium) -> list[Known]:
        """The points that one formula describes. If they need a search, it is queued and none is returned."""
        if equilibrium.long_coefficients:
            raise OverBudget("the polynomial is too long")
        if equilibrium.form == "explicit" or equilibrium.coefficients:
            return self._admissible(equilibrium, polynomial_solutions(equilibrium, {}))
        if equilibrium.dimension:
            return self._one_of_family(equilibrium)
        unknowns = equilibrium.unknowns
        roots = Roots(equilibrium.defining, unknowns, self._of_either_sign(equilibrium))
        # If elimination removed no unknown, the model's own equations are the better ones for a proof.
        is_worthwhile = len(unknowns) < len(self.support) or self._own_roots is None
        if is_worthwhile and (proved := roots.proved()) is not None:
            return self._admissible(equilibrium, _named(unknowns, proved))
        self._to_search.append((equilibrium, roots))
        return []

    def _by_search(self) -> list[tuple[Known, int]]:
        """Carry out the searches that were put off, and note that they prove nothing complete."""
        found = []
        while self._to_search:
            equilibrium, roots = self._to_search.pop()
            self.doubts.append(SEARCHED)
            found += self._admissible(equilibrium, _named(equilibrium.unknowns, roots.searched()))
        return [(known, 0) for known in found]

    def _one_of_family(self, equilibrium: Equilibrium) -> list[Known]:
        """One point of a continuum, from random values of its free unknowns; none if every sample fails."""
        shuffle, bound = random.Random(0), equilibrium.unknowns[: len(equilibrium.defining)]
        if bound:
            self.doubts.append(SEARCHED)
        for _ in range(SEARCHED_SAMPLES if bound else PLAIN_SAMPLES):
            free = {
                unknown: sp.Rational(f"{10 ** shuffle.uniform(-3, 3):.1e}")
                for unknown in equilibrium.unknowns[len(bound) :]
            }
            solutions: list[Known] = [{}]
            if bound:
                equations = [put(equation, free) for equation in equilibrium.defining]
                solutions = _named(
                    bound, Roots(equations, bound, self._of_either_sign(equilibrium)).searched()
                )
            given = {unknown: balls.to_ball(value) for unknown, value in free.items()}
            for solution in solutions:
                # Another sample will do as well as one that cannot be decided.
                with suppress(balls.Undecided):
                    if (known := _admitted(self.system, equilibrium, given | solution)) is not None:
                        return [known]
        self.doubts.append(
            f"{name_of_face(self.support)} may hold a continuum of equilibria, but no point of it was found"
        )
        return []

    def _of_either_sign(self, equilibrium: Equilibrium) -> frozenset[sp.Symbol]:
        """The unknowns that need not be positive. A named root, such as sqrt(1 - x), can be zero."""
        named = equilibrium.auxiliaries.items()
        totals = {name for name, _ in self.system.sums}
        unsure = {name for name, value in named if not (value.is_Pow or name in totals)}
        roots = {
            name for name, value in named if value.is_Pow and not is_surely_positive(value, self.system.real)
        }
        return self.system.real | unsure | roots

    def _admissible(self, equilibrium: Equilibrium, candidates: list[Known]) -> list[Known]:
        """The candidates that give a point of this face. One that cannot be decided becomes a doubt."""
        kept = []
        for candidate in candidates:
            try:
                known = _admitted(self.system, equilibrium, candidate)
            except balls.Undecided:
                self.doubts.append(
                    f"a solution on {name_of_face(self.support)} was left out, "
                    "since it cannot be told from a boundary or a pole"
                )
                continue
            if known is not None:
                kept.append(known)
        return kept

    @cached_property
    def _own_equations(self) -> dict[sp.Symbol, sp.Expr] | None:
        """The rates that do not vanish identically on the face; None if the field is undefined there."""
        try:
            face = Face(self.system, self.support)
        except Undefined:
            return None
        return {state: put(rate, face.sums) for state, rate in face.shown_equations().items()}

    @cached_property
    def _square_part(self) -> list[sp.Symbol]:
        """The states whose equations are solved. Any others, of absent states, are checked afterwards."""
        states = sorted(self._own_equations or (), key=lambda state: state not in self.support)
        return states[: len(self.support)]

    @cached_property
    def _own_roots(self) -> Roots | None:
        """None where there are no unknowns, or too few equations for isolated roots."""
        if not self.support or self._own_equations is None or len(self._square_part) < len(self.support):
            return None
        return Roots([self._own_equations[s] for s in self._square_part], self.support, self.system.real)

    @cached_property
    def _own_points_proved(self) -> list[tuple[Known, int]] | None:
        """All the equilibria on the face, or None if its own equations do not prove the list complete."""
        if self._own_roots is None or (roots := self._own_roots.proved()) is None:
            return None
        points = self._on_face(roots)
        others = [
            rate for state, rate in (self._own_equations or {}).items() if state not in self._square_part
        ]
        try:
            residuals = [values_of(others, known) for known in points]
        except balls.Undecided:
            return None
        kept = []
        for known, values in zip(points, residuals, strict=True):
            if all(value.is_zero() for value in values):
                kept.append((known, 0))
            elif all(value.contains(0) for value in values):
                # Balls cannot prove that one more equation holds exactly.
                return None
        return kept

    def _own_points_searched(self) -> list[tuple[Known, int]]:
        """The equilibria that a search of the model's own equations finds. There may be others."""
        if self._own_equations is None or (self.support and self._own_roots is None):
            return []
        kept = []
        for known in self._on_face(self._own_roots.searched() if self._own_roots else [[]]):
            with suppress(balls.Undecided):
                if all(value.contains(0) for value in values_of(self._own_equations.values(), known)):
                    kept.append((known, 0))
        return kept

    def _on_face(self, roots: list[list[arb]]) -> list[Known]:
        return [dict.fromkeys(self.system.states, arb(0)) | root for root in _named(self.support, roots)]

    def _tidied(self, points: list[tuple[Known, int]]) -> list[tuple[Known, int]]:
        """After a search: each point once, and not too many."""
        if not self.doubts:
            return points
        kept: list[tuple[Known, int]] = []
        for known, dimension in points:
            if dimension or not any(all(known[s].overlaps(k[s]) for s in self.support) for k, _ in kept):
                kept.append((known, dimension))
        if len(kept) > MAX_ROOTS:
            self.doubts.append(
                f"of the equilibria found on {name_of_face(self.support)}, "
                f"only the {MAX_ROOTS} nearest to 1 in size are listed"
            )
            kept.sort(key=lambda point: sum(abs(log(abs(float(point[0][s])) or 1)) for s in self.support))
        return kept[:MAX_ROOTS]


def _named(unknowns: Sequence[sp.Symbol], roots: list[list[arb]]) -> list[Known]:
    return [dict(zip(unknowns, root, strict=True)) for root in roots]


def _admitted(system: System, equilibrium: Equilibrium, solution: Known) -> Known | None:
    """The point that these values of the unknowns give, or None if they certainly give none on this face.

    Raises Undecided if that cannot be told. One condition that certainly fails settles it, whatever the rest.
    """
    known = dict.fromkeys(equilibrium.states, arb(0)) | solution
    for symbol, formula in equilibrium.coordinates.items():
        known[symbol] = _value(formula, known)
    signed = [state for state in equilibrium.support if state not in system.real]
    roots = [name for name, value in equilibrium.auxiliaries.items() if value.is_Pow]
    signed += [name for name in roots if equilibrium.coordinates.get(name) != 0]
    conditions = [*(Condition(symbol, ">") for symbol in signed), *equilibrium.existence.conditions]
    answers = [_holds(condition, equilibrium, known) for condition in conditions]
    if False in answers:
        return None
    if None not in answers and all(value.is_finite() for value in known.values()):
        return known
    formulas = [*equilibrium.coordinates.values(), *(condition.margin for condition in conditions)]
    if any(_value(argument, known) < 0 for formula in formulas for argument in _radicands(formula)):
        return None
    raise balls.Undecided


def _value(expr: sp.Expr, known: Known) -> arb:
    """Not a number, where the formula is singular or not real."""
    try:
        return values_of([expr], known)[0]
    except balls.Undecided:
        return arb.nan()


def _radicands(formula: sp.Expr) -> list[sp.Expr]:
    """What must not be negative, if the formula is to be real."""
    bases = [power.base for power in formula.atoms(sp.Pow) if power.exp.is_integer is False]
    return bases + [logarithm.args[0] for logarithm in formula.atoms(sp.log)]


def _holds(condition: Condition, equilibrium: Equilibrium, known: Known) -> bool | None:
    """Whether an inequality holds; None if that is not known."""
    margin = _value(condition.margin, known)
    if margin > 0 or margin < 0:
        return bool(margin > 0)
    if margin.is_zero() or (margin.is_finite() and _is_exactly_zero(condition.margin, equilibrium)):
        return condition.operator in ("<=", ">=")
    return None


def _is_exactly_zero(margin: sp.Expr, equilibrium: Equilibrium) -> bool:
    """At a threshold a closed form is zero, as log(4) - 2 log(2) is, and no ball can show that."""
    for symbol, formula in reversed(list(equilibrium.coordinates.items())):
        margin = put(margin, {symbol: formula})
    return not margin.free_symbols and sp.expand(sp.expand_log(margin, factor=True)) == 0
