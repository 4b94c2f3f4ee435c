"""Keep a claim from being refuted on a level set that the user's population never reaches.

A model with births B and deaths u is open, but at B == u its total is conserved. A witness with such values
may have any total, so its verdict is not taken. The claim is judged afresh in two cases: where B != u, and
where B == u, on the level of the start.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_ecoepi.analysis.conserved_totals import conserved_sums
from symbolic_ecoepi.analysis.system import System, additive_terms, derivative, put
from symbolic_ecoepi.claims.claim import AnyClaim, Verdict, Witness, equals, remark, worst
from symbolic_ecoepi.claims.closed.levels import levels_of
from symbolic_ecoepi.claims.closed.readings import demanded_equations, names_its_level
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.kind import Closure
from symbolic_ecoepi.claims.language.grammar import all_of
from symbolic_ecoepi.claims.language.operators import zeros
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.printing import is_negated

# A claim is split this many times at most, since each split doubles the work. The last only fixes values.
MOST_SPLITS = 3


@dataclass(frozen=True)
class CaseSplit:
    """Further hypotheses, under each of which the claim is to be judged. The witness conserves `law`.

    If they are `exhaustive`, a claim that holds under each is proved. Otherwise they can only refute it.
    """

    law: sp.Expr
    cases: tuple[tuple[Condition, ...], ...]
    exhaustive: bool = False

    def claims(self, claim: AnyClaim) -> list[AnyClaim]:
        return [replace(claim, given=all_of(claim.given, *case)) for case in self.cases]

    def concluded(self, verdicts: Sequence[Verdict]) -> Verdict:
        """The verdict on the whole claim, from those on its cases."""
        parts = []
        for case, verdict in zip(self.cases, verdicts, strict=True):
            lead = remark("Take {}.", list(case))
            correction = (lead, *verdict.correction) if verdict.correction else ()
            parts.append(replace(verdict, evidence=(lead, *verdict.evidence), correction=correction))
        if parts and (weakest := worst(parts)).verdict == "refuted":
            return weakest
        if self.exhaustive and weakest.verdict == "proved":
            proved = (part for part in parts if part.verdict == "proved")
            return replace(weakest, evidence=tuple(line for part in proved for line in part.evidence))
        if self.exhaustive and weakest.verdict == "supported":
            return weakest
        text = "A witness was found only where {} is conserved, and none on the level set of the start."
        doubts = [line for part in parts if part.verdict == "undecided" for line in part.evidence]
        return Verdict("undecided", (remark(text, self.law), *doubts))


def split_at_witness(
    context: Context, claim: AnyClaim, witness: Witness, held: int, scenarios: Sequence[Scenario], depth: int
) -> CaseSplit | None:
    """How to judge a general claim afresh; None if its witness can stand.

    The claim was judged with `held` totals fixed, after `depth` earlier splits.
    """
    system = context.system
    if claim.details.closure(system, claim) is Closure.AS_WRITTEN:
        return None
    at_witness = system.at(witness.parameters)
    if len(laws := conserved_sums(at_witness)) <= held:
        return None
    demanded = demanded_equations(context, claim)
    for law in laws:
        # An equilibrium without any state of the sum says for itself that the total is zero.
        if put(law, zeros(system, claim.at)) == 0 or names_its_level(system, demanded, law):
            continue
        if not (balances := _balances(system, law)):
            continue
        if depth >= MOST_SPLITS:
            return CaseSplit(law, ())
        involved = set().union(*(balance.free_symbols for balance in balances))
        if claim.details.bifurcation_parameter in involved:
            # The bifurcation parameter opens the population, so only the point itself has a level.
            level = levels_of(at_witness, [law], scenarios).own
            if all(put(law - total, witness.point) == 0 for _, total in level):
                continue
            return CaseSplit(law, (tuple(equals(*pair) for pair in level),))
        known = {sign * equation.margin for equation in demanded for sign in (1, -1)}
        fresh = [balance for balance in balances if balance not in known]
        if fresh and depth < MOST_SPLITS - 1:
            gains = sp.Add(*(term for term in sp.Add.make_args(fresh[0]) if not is_negated(term)))
            cases = tuple((Condition(gains, operator, gains - fresh[0]),) for operator in ("!=", "=="))
            # One state that stands still may be a total, as in N' = (B - u) N, or a line of equilibria, as in
            # x' = (p - q) x (1 - x). Nothing tells which, so the level of the start cannot prove the claim.
            is_sum = len(law.free_symbols & set(system.states)) > 1
            return CaseSplit(law, cases, exhaustive=is_sum)
        return CaseSplit(law, (tuple(equals(p, v) for p, v in witness.parameters.items() if p in involved),))
    return None


def _balances(system: System, law: sp.Expr) -> list[sp.Expr]:
    """The formulas in the parameters that are zero where the sum is conserved: its rate's coefficients."""
    change = sp.Add(*(derivative(law, s) * rate for s, rate in zip(system.states, system.rates, strict=True)))
    coefficients: dict[sp.Expr, sp.Expr] = {}
    for term in additive_terms(change, system.states):
        coefficient, shape = term.as_independent(*system.states, as_Add=False)
        coefficients[shape] = coefficients.get(shape, sp.S.Zero) + coefficient
    numerators = (sp.expand(sp.numer(sp.together(coefficient))) for coefficient in coefficients.values())
    balances = [numerator for numerator in numerators if not numerator.is_number]
    # A sum of like terms, such as B - u, can vanish for positive parameters; a product needs a real one.
    return sorted(dict.fromkeys(balances), key=lambda balance: (not balance.is_Add, sp.count_ops(balance)))
