"""Is there an instance of a statement? Every general claim comes down to that question.

Samples suggest instances, and a hit is checked afresh. Otherwise a proof is sought that there is none. So a
yes is always a checked witness, and a no is always a proof.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.face import Undefined, regimes
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.claims.claim import Witness
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.language.complex_values import is_zero_as_complex
from symbolic_ecoepi.claims.language.grammar import (
    FALSE,
    FUNCTIONS,
    TRUE,
    Logic,
    Statement,
    Word,
    all_of,
    conjuncts,
    mapped,
    negation,
    normal,
)
from symbolic_ecoepi.claims.language.names import star
from symbolic_ecoepi.claims.language.operators import EntryForm, expanded, zeros
from symbolic_ecoepi.claims.search.claimed_set import ClaimedSet
from symbolic_ecoepi.claims.search.counting import is_counted, where_absent, where_present
from symbolic_ecoepi.claims.search.entries import refuted_in_entries
from symbolic_ecoepi.claims.search.evaluation import Instance
from symbolic_ecoepi.claims.search.sampling import Sampler, samplers
from symbolic_ecoepi.claims.search.witnesses import Sample, confirmed, digits, holds_at
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.prover import Budget, SearchResult

SOLVED, SHORT = 24, 8
Effort = Literal["samples", "quick", "full"]
Test = Callable[[Instance], bool]
_ROUNDS = {"samples": [(15, 0, 0)], "quick": [(3, 40, 1)], "full": [(3, 25, 1), (40, 600, 5)]}
"""For each round: the generations of samples, then the steps and the seconds for a proof."""
_NEITHER = "neither a proof nor a counterexample was found within the budget"


@dataclass(frozen=True)
class Answer:
    """A checked instance, a proof that there is `none`, or neither, for `reason`.

    With neither, `encoded` says that the statement's polynomial form at least has a solution.
    """

    instance: Instance | None = None
    witness: Witness | None = None
    none: bool = False
    reason: str = ""
    encoded: bool = False


@dataclass
class _Part:
    """A set that may hold instances, with the statement as it reads there."""

    claimed_set: ClaimedSet
    reading: Statement

    @cached_property
    def samplers(self) -> list[Sampler]:
        return samplers(self.claimed_set, self.reading)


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

    def plain(self, statement: Statement, form: EntryForm = "direct") -> Statement:
        """Without dot, trace and the like. Raises Undefined."""
        if isinstance(statement, Logic):
            return Logic(statement.operator, tuple(self.plain(part, form) for part in statement.parts))
        found = self._written_out(statement, form)
        if not (isinstance(statement, Condition) and statement.left.func == FUNCTIONS["characteristic"]):
            return found
        assert isinstance(found, Condition)
        vanishes = is_zero_as_complex(found.left - found.right)
        return {"==": vanishes, "!=": negation(vanishes)}.get(found.operator, found)

    def _written_out(self, statement: Statement, form: EntryForm) -> Statement:
        system = self.context.system
        if not self.running:
            return expanded(statement, system, self.support, form, self.also)
        absent = {star(state): zero for state, zero in zeros(system, self.support).items()}
        return expanded(mapped(statement, lambda expr: system.domain.restrict(expr, absent)), system, None)

    def _parts(self, statement: Statement) -> Iterator[_Part]:
        """Their union covers the instances."""
        context = self.context
        whole = all_of(context.assumed, self.plain(statement, "simplified"))
        readings = [(self.support, part) for part in where_present(context, self.support, whole)]
        if self.absence and self.support is not None:
            readings.append((None, where_absent(context, self.support, whole)))
        for support, general in readings:
            for regime in [()] if support is None else regimes(context.system, support):
                if (reading := normal(all_of(*regime, general))) == FALSE:
                    continue
                try:
                    claimed_set = ClaimedSet(context.system.assuming(regime), support, reading, self.running)
                except Undefined:
                    # A face on which the field is not defined holds no equilibrium.
                    continue
                yield _Part(claimed_set, reading)

    def is_encoded(self, statement: Statement, instance: Instance) -> bool:
        """Whether an instance of the statement also meets the polynomial form that proofs work on.

        If it does not, that form has lost instances, and to find it empty proves nothing.
        """
        with suppress(OverBudget, Undefined, ZeroDivisionError):
            return any(part.claimed_set.admits(part.reading, instance) for part in self._parts(statement))
        return False

    def instance(self, statement: Statement, effort: Effort = "full") -> Answer:
        """With the effort "samples", no proof is sought."""
        try:
            return self._instance(statement, effort)
        except OverBudget as error:
            return Answer(reason=str(error))
        except (Undefined, ZeroDivisionError):
            return Answer(reason="a formula or the Jacobian has no value there")

    def _instance(self, statement: Statement, effort: Effort) -> Answer:
        accept, parts = holds_at(self.plain(statement), not self.absence), list(self._parts(statement))
        encoded = False
        for generations, steps, seconds in _ROUNDS[effort]:
            for part in parts:
                if found := self._sampled(part, generations, accept):
                    return found
            thorough = steps == _ROUNDS["full"][-1][1]
            if thorough and (found := self.first(self._aimed_samples(statement), accept)):
                return found
            budget, left = Budget(steps * len(parts), seconds), []
            for part in parts:
                outcome = bool(steps) and self._search(part, statement, budget, thorough)
                if isinstance(outcome, tuple) and (
                    found := self.confirmed([part.claimed_set.values(outcome)], accept)
                ):
                    return found
                encoded |= isinstance(outcome, tuple)
                left += [] if outcome is True else [part]
            if not (parts := left):
                return Answer(none=True)
        if effort == "full" and (
            self.absence or not self.context.system.is_rational or not all(p.samplers for p in parts)
        ):
            # Here the parts only cover the instances. Solving the model tells which samples are true ones.
            loose = [
                s for part in parts for sampler in part.samplers for s in sampler.varied(SOLVED // len(parts))
            ]
            return self.first(loose or self._blind(), accept) or Answer(reason=_NEITHER, encoded=encoded)
        return Answer(reason=_NEITHER, encoded=encoded)

    def _sampled(self, part: _Part, generations: int, accept: Test) -> Answer | None:
        """A witness with long values is sought once more, with the equations solved the other way."""

        def hit(options: list[Sampler]) -> Answer | None:
            return self.confirmed((s for each in options for s in each.run(generations).shortest(3)), accept)

        def longest(answer: Answer) -> int:
            return max(map(digits, answer.witness.parameters.values() if answer.witness else ()), default=0)

        found = hit(part.samplers)
        if (
            found
            and longest(found) > SHORT
            and (other := hit(samplers(part.claimed_set, part.reading, True)))
        ):
            return min(found, other, key=longest)
        return found

    def _aimed_samples(self, statement: Statement) -> Iterator[Sample]:
        """A determinant of the wrong sign rules out stability, and suggests a second equilibrium."""
        system = self.context.system
        if self.support and is_counted(system, statement):
            about = normal(statement, lambda leaf: is_counted(system, leaf))
            for operator in "<>":
                yield from self.samples(
                    all_of(about, Condition(FUNCTIONS["det"](*self.support), operator)), 4
                )
        elif negation(Word("stable")) in conjuncts(statement):
            last = Condition(FUNCTIONS["coefficient"](len(system.states)), ">")
            yield from self.samples(mapped(statement, None, {"stable": last}), 3)

    def _search(self, part: _Part, statement: Statement, budget: Budget, in_entries: bool) -> SearchResult:
        context, claimed_set = self.context, part.claimed_set
        if in_entries and self.support and context.system.is_rational and not (self.running or self.absence):
            named = all_of(context.assumed, self.plain(statement, "named"))
            with suppress(OverBudget):
                if refuted_in_entries(claimed_set, named, budget.share(0.7)):
                    return True
        return budget.spend(0) and claimed_set.search(claimed_set.clauses(part.reading), budget)

    def confirmed(self, samples: Iterable[Sample], accept: Test, shorten: bool = True) -> Answer | None:
        pair = confirmed(self.context, samples, self.support, accept, self.running, shorten)
        return Answer(*pair) if pair else None

    def first(self, samples: Iterable[Sample], accept: Test) -> Answer | None:
        """Each sample is tried as it is, and only a hit is then shortened."""
        hit = next((sample for sample in samples if self.confirmed([sample], accept, False)), None)
        return None if hit is None else self.confirmed([hit], accept)

    def _samplers(self, statement: Statement, wanted: int) -> list[Sampler]:
        with suppress(OverBudget, Undefined, ZeroDivisionError):
            return [sampler.run(40, wanted) for part in self._parts(statement) for sampler in part.samplers]
        return []

    def samples(self, statement: Statement, count: int, exact: bool = False) -> list[Sample]:
        """Likely instances, not yet checked. With `exact`, short ones that solve the equations exactly."""
        found = [
            s for s in self._samplers(statement, 2 * count + 100) if s.hits.size and (s.exact or not exact)
        ]
        share = -(-count // max(1, len(found)))
        return [sample for s in found for sample in (s.shortest(share) if exact else s.varied(share))]

    def _blind(self) -> list[Sample]:
        """Drawn without regard to a statement or, if its equations are too hard, to the equilibrium."""
        found = self.samples(TRUE, SOLVED)
        return found if found or self.running else Question(self.context, None).samples(TRUE, SOLVED)

    def count(self, hypothesis: Statement, conclusion: Statement) -> tuple[int, Answer | None]:
        """How many samples meet the hypothesis and the conclusion; or a counterexample."""
        with suppress(Undefined):
            found = [] if self.absence else self._samplers(hypothesis, 1000)
            if found and all(sampler.faithful for sampler in found):
                holds = normal(self.plain(conclusion, "simplified"))
                return sum(int((s.at_hits().score(holds) > 0).sum()) for s in found if s.hits.size), None
            meets, fails = (
                holds_at(self.plain(all_of(hypothesis, part)), not self.absence)
                for part in (conclusion, negation(conclusion))
            )
            samples = self.samples(hypothesis, SOLVED) or self._blind()
            return sum(self.confirmed([s], meets, False) is not None for s in samples), self.first(
                samples, fails
            )
        return 0, None
