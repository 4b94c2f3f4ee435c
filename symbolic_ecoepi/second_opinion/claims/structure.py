"""Opinions on claims about the list of equilibria, about neighbourhoods, and about scalings."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from symbolic_ecoepi.claims.claim import Claim, Verdict
from symbolic_ecoepi.claims.language.grammar import TRUE, Statement, all_of, mapped
from symbolic_ecoepi.second_opinion.claims.keys import (
    CompleteKeys,
    Keys,
    ScalingKeys,
)
from symbolic_ecoepi.second_opinion.claims.statements import (
    Implication,
    hunted,
    on_vacuous,
    on_witness,
    vocabulary,
)
from symbolic_ecoepi.second_opinion.context import SharedWork
from symbolic_ecoepi.second_opinion.methods.field import WrittenField
from symbolic_ecoepi.second_opinion.methods.places import NO, UNKNOWN, YES, Place, Precise, precise
from symbolic_ecoepi.second_opinion.methods.trials import Quarry, Trials, finding
from symbolic_ecoepi.second_opinion.opinion import Opinion, located

# A neighbourhood is tried at this relative distance, which floating point still tells from the equilibrium.
NEAR = 1e-7


def on_complete(context: SharedWork, claim: Claim[CompleteKeys], verdict: Verdict) -> Opinion:
    """Hunt for an equilibrium that a proved list lacks, or check that the witness is one."""
    implication, trials = Implication.of(context.model, claim), context.general
    if verdict.verdict == "vacuous":
        return on_vacuous(context, implication)

    def unlisted(place: Place) -> Any:
        if not set(context.model.states) <= place.values.keys():
            return np.minimum(implication.met(place), UNKNOWN)
        listed = [trials.field.on(support, place.values) for support in claim.details.equilibria]
        return np.minimum(implication.met(place), 1.0 - np.any(listed, axis=0))

    if verdict.verdict == "refuted":
        return on_witness(context, implication, verdict.witness, unlisted)
    quarry = replace(implication.quarry(unlisted, trials.assumed), support="any")
    return hunted(trials, quarry, "the list is incomplete")


def on_neighbourhood(context: SharedWork, claim: Claim[Keys], verdict: Verdict) -> Opinion:
    """Evaluate the statement at and around the equilibrium.

    One that is strictly true at the equilibrium holds near it, and a strictly false one fails.
    """
    implication = Implication.of(context.model, replace(claim, statement=None))
    statement = mapped(claim.statement or TRUE, vocabulary(context.model, claim))

    def truth_near(place: Place, part: Statement, offsets: tuple[float, float], ties: bool) -> Any:
        """Every other state has the first offset. One that is zero can only rise."""
        near = {}
        for number, (state, stand_in) in enumerate(implication.running.items()):
            value, offset = place.value(state), offsets[number % 2]
            near[stand_in] = value * (1 + offset) + np.where(value == 0, abs(offset), 0.0)[()]
        return implication.seen_from(place.moved(near)).truth(part, ties)

    def holds_around(place: Place) -> Any:
        around = [(0, 0), (NEAR, NEAR), (-NEAR, -NEAR), (NEAR, -NEAR), (-NEAR, NEAR)]
        truths = [truth_near(place, statement, offsets, False) for offsets in around]
        inside = np.where(truths[0] == YES, np.maximum(reduce(np.minimum, truths), UNKNOWN), truths[0])
        return np.minimum(truth_near(place, implication.hypothesis, (0, 0), True), inside)

    if verdict.verdict == "proved":
        return on_witness(context, implication, verdict.witness, holds_around)
    quarry = implication.quarry(holds_around, context.general.assumed)
    if context.general.field.closed:
        return Opinion()
    return context.general.opinion(quarry, "the statement holds strictly")


def on_scaling(context: SharedWork, claim: Claim[ScalingKeys], verdict: Verdict) -> Opinion:
    """Compare the scaled dimensional equations with the model's, at random points or at the witness.

    With X = u x and t = T s, the equation X' = F(X) becomes dx/ds = T F(u x)/u.
    """
    model, original, units = context.model, context.model.dimensional, claim.details.units
    assert original is not None

    def differs(place: Place) -> Any:
        """The place has the dimensional parameters, and the scaled states under their dimensional names."""
        sizes = {state: place.value(units[state]) for state in original.states}
        before = place.moved({state: size * place.value(state) for state, size in sizes.items()})
        own = {parameter: place.value(value) for parameter, value in claim.details.parameters.items()}
        after = type(place)(own | dict(zip(model.states, map(place.value, original.states), strict=True)))
        mismatches = []
        for (state, rate), scaled in zip(original.equations.items(), model.equations.values(), strict=True):
            gap = place.total(
                [place.value(units["time"]) * before.value(rate), -sizes[state] * after.value(scaled)]
            )
            mismatches.append(np.nan_to_num(abs(place.sign(gap)), nan=UNKNOWN))
        return reduce(np.maximum, mismatches)

    if verdict.verdict == "proved":
        trials = Trials.general(WrittenField(original), TRUE, ())
        return trials.opinion(Quarry(None, differs, extras=original.states), "the equations differ")
    if verdict.witness is None:
        return Opinion()
    place = Precise(precise({**verdict.witness.parameters, **verdict.witness.state}))
    if place.truth(all_of(*original.assumptions)) == NO:
        return Opinion(1, located("the witness breaks an assumption", place.values, original.parameters))
    return Opinion(1, finding(original, place, "the equations agree") if differs(place) == NO else "")
