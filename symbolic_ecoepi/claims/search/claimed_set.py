"""The set over which a claim ranges: parameters with an equilibrium, with any state, or with both."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import starmap

import sympy as sp
from flint import arb

from symbolic_ecoepi.algebra.algebraic_numbers import evaluate
from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio, variables
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.claims.language.grammar import Statement, normal, sides
from symbolic_ecoepi.claims.language.names import star
from symbolic_ecoepi.claims.language.operators import jacobian, zeros
from symbolic_ecoepi.claims.search.evaluation import Instance, number
from symbolic_ecoepi.claims.search.hurwitz_clauses import Hurwitz
from symbolic_ecoepi.claims.search.monotony import order_facts
from symbolic_ecoepi.claims.search.to_clauses import cases, clauses, without_corners
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.proof.arguments import Clause
from symbolic_ecoepi.proof.outcomes import Proved, RationalPoint, SearchResult
from symbolic_ecoepi.proof.prover import Budget, Prover
from symbolic_ecoepi.proof.region import constraint
from symbolic_ecoepi.proof.smt import Cases, Constraint

# The share of a budget that goes to the attempt without the equilibrium's equations.
SHARE_WITHOUT_EQUATIONS = 1 / 3


def _is_at_edge(atom: sp.Expr, instance: Instance) -> bool:
    """Whether it is a power of a ball around zero, which has no finite enclosure."""
    base = number(atom.base, instance.values) if atom.is_Pow else None
    return isinstance(base, arb) and base.contains(0)


class ClaimedSet:
    """Describes in polynomials the points that a claim is about, so that they can be sampled or ruled out.

    With a `support`, the states are an equilibrium on that face. If the states are `running`, they are any
    state, and their starred names are the equilibrium. Its ring has what `statement` needs. Raises Undefined
    if the field is not defined on the face.
    """

    def __init__(
        self, system: System, support: Support | None, statement: Statement, running: bool = False
    ) -> None:
        self.system, self.support, self.running = system, support, running
        self.names = {state: star(state) if running else state for state in support or ()}
        absent = zeros(system, support)
        rates = [
            put(system.domain.restrict(rate, absent), self.names)
            for rate in system.rates
            if support is not None
        ]
        extra = sides(without_corners(statement))
        if not system.is_rational and support is not None:
            with suppress(Undefined):
                extra += [entry for row in self.entries() for entry in row]
        spare = set().union(self.names.values(), *(side.free_symbols for side in extra))
        spare -= {*system.states, *system.parameters}
        self.field = AtAnyState(system, tuple(sorted(spare, key=str)), (*rates, *extra))
        self.ring = ring = self.field.ring
        ring.real |= {ring.index[self.names[state]] for state in self.names if state in system.real}
        self.equations = self._with_roots([(ring.ratio(rate).num, "=") for rate in rates if rate != 0])
        facts = [constraint(ring, condition) for condition in system.assumptions]
        facts += [
            (poly, "distinct")
            for pole in system.domain.poles(rates)
            if not ring.sign(poly := ring.ratio(pole).num)
        ]
        # The ring takes every state for positive, so what it knows of an absent one's atoms is not a fact.
        self._idle = [atom for atom in ring.generators if not running and atom.has(*absent)]
        idle = {ring.index[atom] for atom in self._idle}
        facts += [(poly, ">") for poly in ring.atom_bounds() if not variables(poly) & idle]
        self._facts = self._with_roots(facts)
        inner = {g for i in ring.atoms for g in (ring.generators[i], *ring.generators[i].free_symbols)}
        self.last = [ring.index[g] for g in {*self.names.values(), *(() if system.is_rational else inner)}]

    def _with_roots(self, constraints: Sequence[Constraint]) -> list[Constraint]:
        """With what defines the roots that they use. Any other root may have no value, so it is left free."""
        ring, extended = self.ring, list(constraints)
        for index in reversed(ring.atoms):
            used = any(index in variables(poly) for poly, _ in extended)
            if used and (relation := ring.root_relation(index)) is not None:
                extended.append((relation, "="))
                if index in ring.real:
                    extended.append((ring.context.gen(index), ">="))
        return extended

    @cached_property
    def _increasing(self) -> list[Clause]:
        """Two values of exp, of log or of a power are ordered by their arguments."""
        ordered = []
        for fact in order_facts([atom for atom in self.ring.generators if atom not in self._idle]):
            # Here min, max and abs stand for their atoms, so they are not spelled out.
            with suppress(KeyError, OverBudget, ZeroDivisionError):
                if [] not in (options := cases(normal(fact), self.ring, _Words(self))):
                    ordered.append(Clause(list(map(self._with_roots, options)), origin="model"))
        return ordered

    def entries(self) -> list[list[sp.Expr]]:
        """The Jacobian at the equilibrium. Raises Undefined."""
        return [
            [put(entry, self.names) for entry in row]
            for row in jacobian(self.system, self.support, "simplified")
        ]

    @cached_property
    def hurwitz(self) -> Hurwitz:
        """The stability criteria of the Jacobian at the equilibrium. Raises Undefined."""
        matrix = [list(map(self.ring.ratio, row)) for row in self.entries()]
        return Hurwitz(self.ring, matrix, self.system.is_rational)

    def cases(self, statement: Statement) -> Cases:
        """Cases of which one holds wherever the statement does."""
        options = cases(normal(without_corners(statement)), self.ring, _Words(self))
        return list(map(self._with_roots, options))

    def clauses(self, statement: Statement) -> list[Clause]:
        """Clauses that all hold wherever the statement does."""
        translated = clauses(statement, self.ring, _Words(self))
        return [replace(clause, cases=list(map(self._with_roots, clause.cases))) for clause in translated]

    def search(self, given: Sequence[Clause], budget: Budget) -> SearchResult:
        """Seek a point of the set that meets the clauses, or a proof that there is none.

        Inequalities often follow from each other alone, so the equations are first left out.
        """
        pending = [*(Clause([[fact]], origin="model") for fact in self._facts), *self._increasing, *given]
        strict = any(
            relation != "distinct" for clause in given[-1:] for case in clause.cases for _, relation in case
        )
        alone = Prover(self.ring, budget.share(SHARE_WITHOUT_EQUATIONS), self.last)
        if self.equations and strict and isinstance(outcome := alone.search([], pending), Proved):
            return outcome
        return Prover(self.ring, budget, self.last).search(self.equations, pending)

    def admits(self, statement: Statement, instance: Instance) -> bool:
        """Whether the instance may meet the equations, the facts and the statement's clauses, as encoded.

        A constraint on a symbol that the instance does not fix is passed over; one on a root that has no real
        value there fails, unless its base is zero to within rounding.
        """
        generators = self.ring.generators
        fixed = {k for k, generator in enumerate(generators) if generator.free_symbols <= {*instance.values}}
        fixed -= {k for k in fixed if _is_at_edge(generators[k], instance)}

        @cache
        def ball(index: int) -> arb:
            value = number(generators[index], instance.values)
            if value is None:
                return arb("nan")
            return balls.to_ball(value) if isinstance(value, sp.Expr) else value

        def may_hold(poly: Poly, relation: str) -> bool:
            if not variables(poly) <= fixed:
                return True
            value = evaluate(poly, {index: ball(index) for index in variables(poly)}, arb(1))
            excluded = {">": value <= 0, ">=": value < 0, "=": not value.contains(0)}
            return value.is_finite() and not excluded.get(relation, value.is_zero())

        required = [[[*self.equations, *self._facts]], *(clause.cases for clause in self.clauses(statement))]
        with balls.precise():
            return all(any(all(starmap(may_hold, case)) for case in cases) for cases in required)

    def values(self, point: RationalPoint) -> Mapping[sp.Symbol, sp.Rational]:
        """The point's parameters and states, with absent ones as zero."""
        pairs = zip(self.ring.generators, point, strict=False)
        drawn = {g: sp.Rational(int(v.p), int(v.q)) for g, v in pairs if g.is_Symbol}
        absent = zeros(self.system, self.support)
        return drawn | ({star(state): value for state, value in absent.items()} if self.running else absent)


class _Words:
    """The meaning of stable and unstable on a set. The Jacobian is formed only if a statement uses them."""

    def __init__(self, claimed_set: ClaimedSet) -> None:
        self.claimed_set = claimed_set

    def clauses(self, word: str, holds: bool) -> list[Cases]:
        return self.claimed_set.hurwitz.clauses(word, holds)

    def comparisons(self, word: str, holds: bool) -> list[tuple[Ratio, str]]:
        return self.claimed_set.hurwitz.comparisons(word, holds)
