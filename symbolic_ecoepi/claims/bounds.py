"""Claims of an ultimate bound: the limit superior of a quantity, along every non-negative solution."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.bounds import Bound, ultimate_bound
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.positivity import positivity
from symbolic_ecoepi.analysis.supports import candidate_supports
from symbolic_ecoepi.claims.attractors import fate_remark, simulated, start_of
from symbolic_ecoepi.claims.claim import (
    CONFIRMED,
    Claim,
    Remark,
    Verdict,
    Witness,
    equals,
    remark,
    sampled,
)
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.deciding import Question
from symbolic_ecoepi.claims.evaluation import number
from symbolic_ecoepi.claims.floats import Floats
from symbolic_ecoepi.claims.language import FUNCTIONS, Statement, all_of, mapped, not_true
from symbolic_ecoepi.claims.statements import vacuity
from symbolic_ecoepi.claims.vocabulary import expand
from symbolic_ecoepi.claims.witnesses import admissible
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.numeric.second_integrator import agrees

MAX_STATES, MAX_FACES, SIMULATED = 6, 24, 12


def check_bound(context: Context, claim: Claim) -> Verdict:
    system, general = context.system, Question(context, None)
    beyond = Condition(claim.options["quantity"], ">", claim.options["limit"])
    if general.instance(claim.given).none:
        return vacuity(general, claim.given)
    bound, ours = ultimate_bound(system), tuple[Remark, ...]()
    if bound and not bound.conditions:
        names = [equals(*pair) for pair in bound.definitions.items()]
        ours = (
            remark("A bound that holds is {}, with {}.", Condition(bound.total, "<=", bound.limit), names),
        )
    for support in candidate_supports(system).candidates[::-1][:MAX_FACES]:
        answer = Question(context, support).instance(all_of(claim.given, beyond), "samples")
        if answer.instance:
            sides = (
                float(number(expand(s, system, support), answer.instance.values))
                for s in (beyond.left, beyond.right)
            )
            evidence = remark(
                "At the witness's equilibrium the quantity stays at {}, above the bound {}.", *sides
            )
            return Verdict("refuted", (evidence,), answer.witness, ours)
    if bound and (proof := _proof(general, claim.given, beyond, bound)):
        return Verdict("proved", (proof,))
    return _by_simulation(general, claim, beyond, ours)


def _proof(general: Question, given: Statement, beyond: Condition, bound: Bound) -> Remark | None:
    """On the limit set of a bounded solution a polynomial has a maximum, and there its derivative is zero."""
    system, signs = general.context.system, positivity(general.context.system)
    smooth = beyond.left.is_polynomial(*system.states) and beyond.left.free_symbols <= {
        *system.states,
        *system.parameters,
    }
    if (
        not (smooth and signs.invariant)
        or len(system.states) > MAX_STATES
        or beyond.right.has(*system.states)
    ):
        return None
    if not general.instance(all_of(given, not_true(all_of(*bound.conditions, *signs.conditions)))).none:
        return None
    lead, end = "Solutions are bounded, and ", " falls wherever it is above the bound."
    if _falls(general, given, beyond):
        return remark(f"{lead}the quantity{end}")
    for ceiling in _ceilings(general, given):
        if _falls(general, all_of(given, ceiling), beyond):
            return remark(f"{lead}in the limit {{}}. There the quantity{end}", ceiling)
    others = [state for state in system.states if not beyond.left.has(state)]
    for more in (group for size in range(1, len(others) + 1) for group in combinations(others, size)):
        if _falls(general, given, Condition(larger := sp.Add(beyond.left, *more), ">", beyond.right)):
            return remark(f"{lead}the larger quantity {{}}{end}", larger)
    return None


def _falls(general: Question, given: Statement, beyond: Condition) -> bool:
    """Whether the derivative of the left side is negative wherever it exceeds the right, on every face."""
    system = general.context.system
    resting = all_of(given, beyond, Condition(FUNCTIONS["dot"](beyond.left), ">="))

    def on(face: tuple[sp.Symbol, ...]) -> Statement:
        return mapped(resting, lambda expr: expand(expr, system, face))

    with suppress(Undefined):
        faces = (
            face for size in range(len(system.states), -1, -1) for face in combinations(system.states, size)
        )
        return all(general.instance(on(face)).none for face in faces)
    return False


def _ceilings(general: Question, given: Statement) -> Iterator[Condition]:
    """Proved bounds in the limit on single states: the level that each has when it is alone."""
    for state in general.context.system.states:
        alone = general.context.explicit((state,))
        if alone and not alone.existence.conditions and state in alone.coordinates:
            level = alone.point[state]
            if _falls(general, given, Condition(state, ">", level)):
                yield Condition(state, "<=", level)


def _by_simulation(general: Question, claim: Claim, beyond: Condition, ours: tuple[Remark, ...]) -> Verdict:
    context, system, met = general.context, general.context.system, 0
    for values in map(context.parameters, general.samples(claim.given, SIMULATED, exact=True)):
        if not admissible(context, values) or (trajectory := simulated(context, values)).fate == "unresolved":
            continue
        rows = trajectory.cycle.orbit if trajectory.cycle else trajectory.states[-1:]
        known = {p: np.full(len(rows), float(v)) for p, v in values.items()} | dict(
            zip(system.states, rows.T, strict=True)
        )
        excess = Floats(known, len(rows), list).score(beyond).max()
        if excess > 1e-3 and trajectory.cycle and agrees(system, values, trajectory):
            evidence = (
                fate_remark(context, trajectory),
                remark("On it the quantity exceeds the bound."),
                CONFIRMED,
            )
            return Verdict("refuted", evidence, Witness(values, {}, start_of(trajectory)), ours)
        met += bool(-1.5 < excess <= 1e-3)
    return sampled(met, f"No equilibrium above the bound was found, and {met} simulations respect it")
