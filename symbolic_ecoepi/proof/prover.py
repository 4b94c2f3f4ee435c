"""Prove that no point meets a list of clauses, using as few of them as will do.

A clause joins the active ones only when their sample points violate it. So a proof rests on the conditions
that matter, and the others never swell its changes of variables.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from symbolic_ecoepi.algebra.polynomials import evaluator
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.proof.positive_products import is_positive
from symbolic_ecoepi.proof.region import RationalPoint, Region, sign_of
from symbolic_ecoepi.proof.smt import ALLOWED, EFFORT, Cases, Constraint, find_point

SearchResult = RationalPoint | bool
"""A point of the set, True if the set is proved empty, or False if neither was found."""
SOLVER_STEPS = 12


@dataclass
class Budget:
    """Counts steps, so that machines agree. `seconds` of processor time stop the rare step that is slow."""

    steps: float
    seconds: float
    whole: "Budget | None" = None
    _started: float = field(default_factory=time.process_time)

    def spend(self, steps: float) -> bool:
        self.steps -= steps
        within = self.whole is None or self.whole.spend(steps)
        return within and self.steps >= 0 and time.process_time() - self._started < self.seconds

    def share(self, part: float) -> "Budget":
        """That part of what is left. What it spends is spent here too."""
        return Budget(self.steps * part, (self._started + self.seconds - time.process_time()) * part, self)


@dataclass(eq=False)
class Clause:
    """One of `cases` holds. With `proof` that is a conjecture, to be proved only if it is needed."""

    cases: Cases
    proof: Callable[[], bool] | None = None

    @cached_property
    def holds(self) -> bool:
        return self.proof is None or self.proof()

    @cached_property
    def size(self) -> int:
        return sum(len(poly) for case in self.cases for poly, _ in case)

    def failures(self, points: Sequence[RationalPoint]) -> set[int]:
        tests = [[(evaluator(poly), ALLOWED[relation]) for poly, relation in case] for case in self.cases]
        return {
            k
            for k, point in enumerate(points)
            if not any(all(sign_of(value(*point)) in signs for value, signs in case) for case in tests)
        }


@dataclass
class Prover:
    """`last` are the generators that charts replace only when no other will do."""

    ring: Ring
    budget: Budget
    last: Sequence[int] = ()

    def search(self, known: Sequence[Constraint], clauses: Sequence[Clause]) -> SearchResult:
        """The last clause is taken first: it is the one that denies a conclusion."""
        if any(not clause.cases and clause.holds for clause in clauses):
            return True
        return self._branch(known, clauses[-1], clauses[:-1]) if clauses else self._settle(known, [])

    def _branch(
        self, active: Sequence[Constraint], clause: Clause, pending: Sequence[Clause]
    ) -> SearchResult:
        for case in sorted(clause.cases, key=lambda case: sum(len(poly) for poly, _ in case)):
            outcome = self._settle([*active, *(c for c in case if c not in active)], pending)
            if outcome is not True:
                return outcome
        return True

    def _settle(self, active: Sequence[Constraint], pending: Sequence[Clause]) -> SearchResult:
        if not self.budget.spend(1 + sum(len(poly) for poly, _ in active) / 100):
            return False
        region = Region(self.ring, active, self.last)
        if self._by_signs(region, 1):
            return True
        points = list(islice(region.draw(64), 16))
        if not points:
            if self._by_products(active) or self._by_signs(region, 5):
                return True
            found = self._by_solver(active, 1 if pending else 5)
            if found is True:
                return True
            if found is False:
                return self._blindly(active, [clause for clause in pending if clause.proof is None])
            points = [found]
        failures = {clause: clause.failures(points) for clause in pending}
        while len(set().union(*failures.values())) == len(points):
            worst = min(failures, key=lambda c: (-len(failures[c]), len(c.cases), c.size))
            del failures[worst]
            if worst.holds:
                return self._branch(active, worst, list(failures))
        return points[min(set(range(len(points))).difference(*failures.values()))]

    def _blindly(self, active: Sequence[Constraint], pending: Sequence[Clause]) -> SearchResult:
        """With no point as a guide: all plain clauses at once, then the others, then each weak inequality."""
        if plain := [clause for clause in pending if len(clause.cases) == 1]:
            joint = Clause([[constraint for clause in plain for constraint in clause.cases[0]]])
            return self._branch(active, joint, [clause for clause in pending if clause not in plain])
        if pending:
            least = min(pending, key=lambda clause: clause.size)
            return self._branch(active, least, [clause for clause in pending if clause is not least])
        weak = [constraint for constraint in active if constraint[1] == ">="]
        if not 0 < len(weak) <= 2:
            return False
        sides = Clause([[(weak[0][0], relation)] for relation in (">", "=")])
        return self._branch([c for c in active if c is not weak[0]], sides, [])

    def _by_signs(self, region: Region, charts: int) -> bool:
        """A chart is empty, or gives a polynomial that it has not absorbed a sign that is excluded."""
        constraints = region.constraints
        tasks = [(region, [c for c in constraints if c[1] in (">=", "distinct")])]
        if charts > 1 and (strict := [c for c in constraints if c[1] == ">"]):
            longest = max(strict, key=lambda constraint: len(constraint[0]))
            tasks.append(
                (Region(self.ring, [c for c in constraints if c is not longest], self.last), [longest])
            )
        for part, loose in tasks:
            for chart in islice(part.charts(), charts):
                if chart.empty or any(
                    chart.sign(p) not in (None, *ALLOWED[relation]) for p, relation in loose
                ):
                    return True
                if not self.budget.spend(0.2):
                    return False
        return False

    def _by_products(self, active: Sequence[Constraint]) -> bool:
        """The longest inequality is contradicted by products of the strict ones."""
        longest = max((poly for poly, relation in active if relation in (">", ">=")), key=len, default=None)
        strict = [poly for poly, relation in active if relation == ">" and poly is not longest]
        return longest is not None and self.budget.spend(1) and is_positive(self.ring, -longest, strict)

    def _by_solver(self, active: Sequence[Constraint], units: int) -> SearchResult:
        units = min(units, int(self.budget.steps // SOLVER_STEPS))
        if units < 1 or not self.budget.spend(1):
            return False
        found = find_point(self.ring, active, units * EFFORT)
        if found == "unknown":
            self.budget.spend(units * SOLVER_STEPS)
        return found == "none" if isinstance(found, str) else found
