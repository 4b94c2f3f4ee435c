"""A kind of claim that the package does not have, declared as any other is. Workers import it from here."""

from dataclasses import dataclass
from typing import Annotated

import sympy as sp

from symbolic_ecoepi.analysis.conserved_totals import totals_of
from symbolic_ecoepi.claims.claim import Verdict, remark
from symbolic_ecoepi.claims.keys import STATE, Key
from symbolic_ecoepi.claims.kind import DATA, Closure, Kind
from symbolic_ecoepi.claims.wording import inline
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.second_opinion.opinion import Opinion


@dataclass(frozen=True)
class Presence(Kind):
    """The state is positive at `times` of the equilibria that have formulas."""

    state: Annotated[sp.Symbol, STATE]
    times: Annotated[int, Key(int, lambda _, number: number)] = 1

    name = "presence"
    may_have = DATA
    needs_all_equilibria = True
    is_conclusion = True

    def check_keys(self, model, claim):
        if self.times < 0:
            raise InputError("a count cannot be negative.")

    def check(self, context, claim):
        count = sum(self.state in each.coordinates for each in context.equilibria)
        evidence = remark("It is in {} of them, with {} held.", count, len(totals_of(context.system)))
        return Verdict("proved" if count == self.times else "refuted", (evidence,))

    def closure(self, system, claim):
        return Closure.EQUILIBRIA

    def wording(self, claim):
        return [remark("{} is present {} times.", inline(self.state), self.times)]


def on_presence(context, claim, verdict):
    """Objects to a refutation of more equilibria than a model of two states has faces."""
    return Opinion(1, "that is too many to judge" if claim.details.times > 4 else "")
