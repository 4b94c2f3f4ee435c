"""Is there an instance of a statement? Every general claim comes down to that question.

Exact samples are drawn in each case first, and a hit is checked afresh. Only then is a proof sought that
every case is empty. So a yes is always a checked witness, and a no is always a proof.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import poles_of, put
from symbolic_ecoepi.claims import language
from symbolic_ecoepi.claims.claim import Witness
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.evaluation import Instance
from symbolic_ecoepi.claims.language import FALSE, TRUE, Statement, all_of, any_of, mapped, negation
from symbolic_ecoepi.claims.scope import COUNT, star
from symbolic_ecoepi.claims.universe import Universe
from symbolic_ecoepi.claims.vocabulary import expanded, zeros
from symbolic_ecoepi.claims.witnesses import Sample, confirmed, holds_at
from symbolic_ecoepi.model.condition import Condition

BLIND_SAMPLES = 40
Test = Callable[[Instance], bool]


@dataclass(frozen=True)
class Answer:
    """A checked instance, a proof that there is `none`, or neither, for `reason`."""

    instance: Instance | None = None
    witness: Witness | None = None
    none: bool = False
    reason: str = ""


@dataclass
class Question:
    """Statements about the equilibria on `support`, or with `running` about any state beside one.

    With `absence`, parameters at which there is no such equilibrium are instances too. `also` gives formulas
    for further names.
    """

    context: Context
    support: Support | None
    running: bool = False
    absence: bool = False
    also: Mapping[sp.Symbol, sp.Expr] | None = None

    def plain(self, statement: Statement, simplified: bool = False) -> Statement:
        """In the states and parameters alone. Raises Undefined."""
        system = self.context.system
        if not self.running:
            return expanded(statement, system, self.support, simplified, self.also)
        absent = {star(state): zero for state, zero in zeros(system, self.support).items()}
        return expanded(mapped(statement, lambda expr: put(expr, absent)), system, None)

    def _parts(self, statement: Statement) -> Iterator[tuple[Universe, Statement]]:
        """Sets whose union covers the instances, each with the statement as it reads there."""
        context, system = self.context, self.context.system
        whole = all_of(context.assumed, self.plain(statement, True))
        counted = "unique" in language.words(whole) or COUNT in language.symbols(whole) - set(
            system.parameters
        )
        for count, extra in self._counts() if counted else [(1, TRUE)]:
            words = {"exists": TRUE, "unique": TRUE if count == 1 else FALSE}
            present = all_of(
                extra,
                mapped(
                    whole, lambda e, count=count: put(e, {COUNT: sp.Integer(count)} if counted else {}), words
                ),
            )  # type: ignore[misc]
            with suppress(Undefined):
                yield Universe(system, self.support, [present], self.running), present
        if self.absence and self.support is not None:
            absent = all_of(self._absent(), self._without_point(whole))
            yield Universe(system, None, [absent]), absent

    def _counts(self) -> list[tuple[int, Statement]]:
        """Each number of equilibria that generic parameters may have, with what Descartes' rule needs for it."""
        branches = self.context.on(self.support)
        if any(e.degree is None or e.reason for e in branches):
            raise OverBudget("the number of equilibria on this face is not bounded")
        most = sum(e.existence.roots.most if e.existence.roots else e.degree or 0 for e in branches)
        parts = branches[0].coefficients if len(branches) == 1 and len(branches[0].coefficients) <= 5 else ()
        triples = [
            (a, b, c)
            for i, a in enumerate(parts)
            for j, b in enumerate(parts[i + 1 :], i + 1)
            for c in parts[j + 1 :]
        ]
        alternations = [
            all_of(Condition(side * a, ">"), Condition(side * b, "<"), Condition(side * c, ">"))
            for a, b, c in triples
            for side in (1, -1)
        ]
        positive = bool(triples) and branches[0].unknowns[0] not in self.context.system.real
        return [
            (count, any_of(*alternations) if count > 1 and positive else TRUE)
            for count in range(1, max(most, 1) + 1)
        ]

    def _absent(self) -> Statement:
        """What must hold if there is no equilibrium: each known sufficient condition fails."""
        system, sufficient = self.context.system, list[Statement]()
        for branch in self.context.on(self.support):
            if branch.form == "explicit" and system.is_rational:
                point = branch.point
                signs = [Condition(point[s], ">") for s in branch.support if s not in system.real]
                poles = [
                    Condition(put(pole, point), "!=") for pole in poles_of([*system.rates, *point.values()])
                ]
                sufficient.append(all_of(*signs, *poles))
            elif branch.form == "explicit" and not any(
                c.margin.has(*system.states, *branch.auxiliaries) for c in branch.existence.conditions
            ):
                sufficient.append(all_of(*branch.existence.conditions))
            elif branch.existence.roots and branch.existence.roots.sufficient is not None:
                sufficient.append(all_of(*branch.existence.roots.sufficient))
        return all_of(*map(_fails, sufficient))

    def _without_point(self, statement: Statement) -> Statement:
        """The words are false, and a coordinate means its formula; without one, the comparison is false."""
        explicit, states = self.context.explicit(self.support), self.context.system.states
        if isinstance(statement, language.Word):
            return FALSE
        if isinstance(statement, language.Logic):
            return language.Logic(statement.operator, tuple(map(self._without_point, statement.parts)))
        if explicit is None and statement.margin.has(*states):
            return FALSE
        count = {} if COUNT in self.context.system.parameters else {COUNT: sp.S.Zero}
        return mapped(statement, lambda expr: put(expr, {**(explicit.point if explicit else {}), **count}))

    def instance(self, statement: Statement, prove: bool = True, blind: bool = True) -> Answer:
        """Without `prove`, only samples are tried; without `blind`, only those aimed at the statement."""
        try:
            accept = holds_at(self.plain(statement), not self.absence)
        except Undefined:
            return Answer(reason="a formula in it has no value on that face")
        open_cases, reason = [], ""
        try:
            for universe, reading in self._parts(statement):
                found = universe.cases(reading)
                hits = chain.from_iterable(
                    islice(universe.draw(case, 500 // max(1, len(found) // 4)), 6) for case in found
                )
                sure = universe.exact and (universe.support is not None or self.support is None)
                if pair := self._confirmed(islice(map(universe.values, hits), 30), accept, 4, sure):
                    return Answer(*pair)
                open_cases += [(universe, case) for case in found]
        except (OverBudget, Undefined, ZeroDivisionError) as error:
            reason = str(error) or "a formula or the Jacobian has no value there"
        for universe, case in open_cases if prove and not reason else ():
            outcome = universe.search(case)
            if not isinstance(outcome, bool) and (
                pair := self._confirmed(iter([universe.values(outcome)]), accept, 1)
            ):
                return Answer(*pair)
            if outcome is not True:
                reason = "neither a proof nor a counterexample was found within the budget"
                # Other cases may still yield a witness, but only the cheap ones are worth a try.
                if len(open_cases) > 6:
                    break
        if prove and not reason:
            return Answer(none=True)
        pair = self._confirmed(self.blind_samples(), accept, BLIND_SAMPLES, False) if blind else None
        return Answer(*pair) if pair else Answer(reason=reason)

    def _confirmed(
        self, samples: Iterator[Sample], accept: Test, tries: int, rounded: bool = True
    ) -> tuple[Instance, Witness] | None:
        """Without `rounded`, each sample is tried as it is, and only a hit is then shortened."""
        if not rounded:
            samples = (
                s
                for s in samples
                if confirmed(self.context, [s], self.support, accept, self.running, 1, False)
            )
            samples, tries = islice(samples, 1), 1
        return confirmed(self.context, samples, self.support, accept, self.running, tries)

    def blind_samples(self) -> Iterator[Sample]:
        """Parameters at which the equilibrium tends to exist, drawn without regard to the statement."""
        with suppress(Undefined, OverBudget):
            universe = Universe(self.context.system, self.support, [self.context.assumed], self.running)
            for case in universe.cases(self.context.assumed)[:1]:
                yield from map(universe.values, islice(universe.draw(case, seed=7), BLIND_SAMPLES))

    def count(
        self, hypothesis: Statement, conclusion: Statement, wanted: int = 1500
    ) -> tuple[int, Answer | None]:
        """How many samples meet the hypothesis, each with the conclusion tested; or a counterexample."""
        failure = all_of(hypothesis, negation(conclusion))
        met = 0
        with suppress(OverBudget, Undefined, ZeroDivisionError):
            accept = holds_at(self.plain(failure), not self.absence)
            meets = holds_at(self.plain(hypothesis), not self.absence)
            words = language.words(failure)
            for universe, reading in islice(self._parts(hypothesis), 1):
                own = universe.cases(reading)
                simple = (
                    universe.exact and not universe.ring.atoms and words <= {"stable"} and not self.absence
                )
                if not simple:
                    samples = chain.from_iterable(
                        islice(universe.draw(case, seed=3), 1 + BLIND_SAMPLES // len(own)) for case in own
                    )
                    return self._count_by_solving(map(universe.values, samples), meets, accept)
                bad = universe.cases(self.plain(negation(conclusion), True))
                for point, is_bad in (
                    p for case in own for p in universe.tested(case, bad, wanted // len(own))
                ):
                    if is_bad and (pair := self._confirmed(iter([universe.values(point)]), accept, 1)):
                        return met, Answer(*pair)
                    met += not is_bad
                return met, None
        with suppress(Undefined):
            return self._count_by_solving(
                self.blind_samples(),
                holds_at(self.plain(hypothesis), not self.absence),
                holds_at(self.plain(failure), not self.absence),
            )
        return 0, None

    def _count_by_solving(
        self, samples: Iterator[Sample], meets: Test, accept: Test
    ) -> tuple[int, Answer | None]:
        met = 0
        for sample in samples:
            if pair := self._confirmed(iter([sample]), accept, 1, False):
                return met, Answer(*pair)
            met += confirmed(self.context, [sample], self.support, meets, self.running, 1, False) is not None
        return met, None


def _fails(condition: Statement) -> Statement:
    """The denial, which also holds where a denominator of the condition is zero."""
    poles = (Condition(pole, "==") for pole in poles_of(language.sides(condition)))
    return any_of(negation(condition), *poles)
