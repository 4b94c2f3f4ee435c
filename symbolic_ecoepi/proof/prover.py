"""Prove that no point meets a list of clauses, using as few of them as will do.

A clause joins the active ones only when their sample points violate it. So a proof rests on the conditions
that matter, and the others never swell its changes of variables.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from symbolic_ecoepi.algebra.polynomials import evaluator
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.proof.arguments import Argument, Clause, assuming, by_boundary, by_cases
from symbolic_ecoepi.proof.chart_proofs import by_chart
from symbolic_ecoepi.proof.outcomes import Counterexample, Proved, RationalPoint, SearchResult, Unknown
from symbolic_ecoepi.proof.positive_products import by_products
from symbolic_ecoepi.proof.region import CHARTS, Region, sign_of
from symbolic_ecoepi.proof.smt import ALLOWED, EFFORT, Constraint, find_point

# A step of the budget is one look at a small set of constraints. So many terms count as one more step.
TERMS_A_STEP = 100
# What one chart costs, and what one unit of z3's effort costs if it decides nothing.
CHART_STEPS = 0.2
SOLVER_STEPS = 12
# z3 gets this many units once no clause is left to add, since nothing else can then settle the case.
LAST_SOLVER_UNITS = 5
# A few points are enough to tell which clause to add next. They come from this many attempts.
GUIDES = 16
GUIDE_ATTEMPTS = 64
# Each weak inequality that is split into > and = doubles the cases.
MOST_WEAK = 2
OUT_OF_BUDGET = Unknown("the budget for a proof was used up")


@dataclass
class Budget:
    """Limits a search by counting steps, so that machines agree.

    `seconds` of processor time stop the rare step that is slow. What it spends is also spent by `whole`.
    """

    steps: float
    seconds: float
    whole: "Budget | None" = None
    _started: float = field(default_factory=time.process_time)

    def spend(self, steps: float) -> bool:
        """Take that many steps, and tell whether the search may go on."""
        self.steps -= steps
        within = self.whole is None or self.whole.spend(steps)
        return within and self.steps >= 0 and time.process_time() - self._started < self.seconds

    def share(self, part: float) -> "Budget":
        """That part of what is left. What it spends is spent here too."""
        return Budget(self.steps * part, (self._started + self.seconds - time.process_time()) * part, self)


def _holds(clause: Clause) -> bool:
    """Whether it may be used: it is given, or it is a conjecture that is now proved."""
    return clause.proof is None or isinstance(clause.outcome, Proved)


def _failures(clause: Clause, points: Sequence[RationalPoint]) -> set[int]:
    """The places in the list of the points that violate the clause."""
    tests = [[(evaluator(poly), ALLOWED[relation]) for poly, relation in case] for case in clause.cases]
    return {
        k
        for k, point in enumerate(points)
        if not any(all(sign_of(value(*point)) in signs for value, signs in case) for case in tests)
    }


@dataclass
class Prover:
    """Seeks a point that meets some clauses over `ring`, or a proof that there is none, within `budget`.

    `last` are the generators that charts replace only when no other will do.

    >>> import sympy as sp
    >>> ring = Ring(sp.symbols("a b"))
    >>> a, b = ring.context.gens()
    >>> clauses = [Clause([[(a - b - 1, ">")]]), Clause([[(b - a**2, ">=")]])]
    >>> Prover(ring, Budget(steps=20, seconds=5)).search([], clauses).certificate
    Certificate(steps=3, cases=1, solver_steps=0, variables=3, conclusion=None)
    """

    ring: Ring
    budget: Budget
    last: Sequence[int] = ()

    def search(self, known: Sequence[Constraint], clauses: Sequence[Clause]) -> SearchResult:
        """Seek a point that meets the `clauses` and the equations of an equilibrium, which are `known`.

        The last clause is taken first: it is the one that denies a conclusion.
        """
        for clause in clauses:
            if not clause.cases and _holds(clause):
                return Proved(self.ring, by_cases(clause, []))
        outcome = self._branch(known, clauses[-1], clauses[:-1]) if clauses else self._settle(known, [])
        if isinstance(outcome, Proved):
            return replace(outcome, argument=assuming(known, "equilibrium", outcome.argument))
        return outcome

    def _each_case(
        self, active: Sequence[Constraint], cases: Sequence[Sequence[Constraint]], pending: Sequence[Clause]
    ) -> list[Argument] | Counterexample | Unknown:
        """An argument against each case, or what stopped the first that has none. Short cases go first."""
        arguments = {}
        for k, case in sorted(enumerate(cases), key=lambda pair: sum(len(poly) for poly, _ in pair[1])):
            outcome = self._settle([*active, *(c for c in case if c not in active)], pending)
            if not isinstance(outcome, Proved):
                return outcome
            arguments[k] = outcome.argument
        return [arguments[k] for k in range(len(cases))]

    def _branch(
        self, active: Sequence[Constraint], clause: Clause, pending: Sequence[Clause]
    ) -> SearchResult:
        arguments = self._each_case(active, clause.cases, pending)
        return Proved(self.ring, by_cases(clause, arguments)) if isinstance(arguments, list) else arguments

    def _settle(self, active: Sequence[Constraint], pending: Sequence[Clause]) -> SearchResult:
        """Show that the `active` constraints are impossible, or add the clause that their points violate."""
        if not self.budget.spend(1 + sum(len(poly) for poly, _ in active) / TERMS_A_STEP):
            return OUT_OF_BUDGET
        region = Region(self.ring, active, self.last)
        if proof := self._by_signs(region, 1):
            return proof
        points = list(islice(region.draw(GUIDE_ATTEMPTS), GUIDES))
        if not points:
            if proof := self._by_products(active) or self._by_signs(region, CHARTS):
                return proof
            outcome = self._by_solver(region, 1 if pending else LAST_SOLVER_UNITS)
            if isinstance(outcome, Proved):
                return outcome
            if isinstance(outcome, Unknown):
                return self._blindly(active, [clause for clause in pending if clause.proof is None])
            points = [outcome.point]
        failures = {clause: _failures(clause, points) for clause in pending}
        while len(set().union(*failures.values())) == len(points):
            worst = min(failures, key=lambda c: (-len(failures[c]), len(c.cases), c.size))
            del failures[worst]
            if _holds(worst):
                return self._branch(active, worst, list(failures))
        return Counterexample(points[min(set(range(len(points))).difference(*failures.values()))])

    def _blindly(self, active: Sequence[Constraint], pending: Sequence[Clause]) -> SearchResult:
        """With no point as a guide: all plain clauses at once, then the others, then each weak inequality."""
        if plain := [clause for clause in pending if len(clause.cases) == 1]:
            joint = [constraint for clause in plain for constraint in clause.cases[0]]
            arguments = self._each_case(active, [joint], [c for c in pending if c not in plain])
            if not isinstance(arguments, list):
                return arguments
            for clause in reversed(plain):
                arguments = [by_cases(clause, arguments)]
            return Proved(self.ring, arguments[0])
        if pending:
            least = min(pending, key=lambda clause: clause.size)
            return self._branch(active, least, [clause for clause in pending if clause is not least])
        weak = [constraint for constraint in active if constraint[1] == ">="]
        if not 0 < len(weak) <= MOST_WEAK:
            return Unknown("neither substitutions, sums of products nor z3 decided one of the cases")
        sides = [[(weak[0][0], relation)] for relation in (">", "=")]
        arguments = self._each_case([c for c in active if c is not weak[0]], sides, [])
        return (
            Proved(self.ring, by_boundary(weak[0], *arguments)) if isinstance(arguments, list) else arguments
        )

    def _by_signs(self, region: Region, charts: int) -> Proved | None:
        """A chart is empty, or gives a polynomial that it has not absorbed a sign that is excluded."""
        constraints = region.constraints
        tasks = [(region, region.loose)]
        if charts > 1 and (strict := [c for c in constraints if c[1] == ">"]):
            longest = max(strict, key=lambda constraint: len(constraint[0]))
            others = [c for c in constraints if c is not longest]
            tasks.append((Region(self.ring, others, self.last), [longest]))
        for part, loose in tasks:
            for chart in islice(part.charts(), charts):
                if argument := by_chart(chart, loose):
                    return region.proved(argument)
                if not self.budget.spend(CHART_STEPS):
                    return None
        return None

    def _by_products(self, active: Sequence[Constraint]) -> Proved | None:
        """The longest inequality is contradicted by products of the strict ones."""
        inequalities = [constraint for constraint in active if constraint[1] in (">", ">=")]
        if not inequalities or not self.budget.spend(1):
            return None
        longest = max(inequalities, key=lambda constraint: len(constraint[0]))
        strict = [poly for poly, relation in active if relation == ">" and poly is not longest[0]]
        outcome = by_products(self.ring, longest, strict)
        return outcome if isinstance(outcome, Proved) else None

    def _by_solver(self, region: Region, units: int) -> SearchResult:
        units = min(units, int(self.budget.steps // SOLVER_STEPS))
        if units < 1 or not self.budget.spend(1):
            return OUT_OF_BUDGET
        answer = find_point(self.ring, region.constraints, units * EFFORT)
        if not isinstance(answer, str):
            return Counterexample(answer)
        if answer == "none":
            return region.proved_by_solver()
        self.budget.spend(units * SOLVER_STEPS)
        return Unknown("z3 did not decide it within its budget")
