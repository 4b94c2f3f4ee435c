"""Opinions on claims of the form "wherever the hypothesis holds, so does the conclusion"."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.claims.claim import Claim, Verdict, Witness
from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.grammar import TRUE, Logic, Statement, all_of, any_of
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.second_opinion.context import SharedWork
from symbolic_ecoepi.second_opinion.methods.calculus import (
    ONE,
    ZERO,
    ExpressionRows,
    Vocabulary,
    along,
    minus,
    plus,
    power,
    times,
)
from symbolic_ecoepi.second_opinion.methods.field import WrittenField
from symbolic_ecoepi.second_opinion.methods.places import NO, UNKNOWN, YES, Place, Precise, precise
from symbolic_ecoepi.second_opinion.methods.trials import (
    COUNT,
    PlaceTest,
    Quarry,
    Trials,
    absence,
    described,
    finding,
    instances,
)
from symbolic_ecoepi.second_opinion.opinion import Opinion, located, shown


@dataclass(frozen=True)
class Implication:
    """A claim, written out in the states and parameters. `running` has a stand-in for each state of a
    claim about every state, in which `x_star` is the equilibrium's coordinate.
    """

    model: Model
    claim: Claim
    hypothesis: Statement
    conclusion: Statement
    words: frozenset[str]
    running: dict[sp.Symbol, sp.Symbol]

    @staticmethod
    def of(model: Model, claim: Claim) -> "Implication":
        hypotheses, conclusion = [claim.given], claim.statement or TRUE
        while isinstance(conclusion, Logic) and conclusion.operator == "=>" and "type" not in claim.options:
            hypotheses.append(conclusion.parts[0])
            conclusion = conclusion.parts[1]
        if "type" in claim.options:
            hypotheses, conclusion = [*hypotheses, conclusion], TRUE
        both, own = all_of(*hypotheses, conclusion), (*model.states, *model.parameters)
        words = grammar.words(both) | ({"count"} if COUNT in grammar.symbols(both) - {*own} else set())
        write = vocabulary(model, claim)
        hypothesis, conclusion = (grammar.mapped(part, write) for part in (all_of(*hypotheses), conclusion))
        running = {s: sp.Dummy(s.name) for s in model.states if claim.kind in ("lyapunov", "neighbourhood")}
        if claim.statement is None:
            conclusion = _conclusion(claim, write)
        return Implication(model, claim, hypothesis, conclusion, frozenset(words), running)

    def within(self, field: WrittenField) -> "Implication":
        """In a closed population, a claim about every state is about those on its level set."""
        if not self.free_states:
            return self
        on_level = (Condition(level, "==") for level in field.levels.values())
        return replace(self, hypothesis=all_of(self.hypothesis, *on_level))

    @property
    def free_states(self) -> tuple[sp.Symbol, ...]:
        """The states, or their stand-ins, if the claim is about all their values."""
        if self.claim.kind == "lyapunov":
            return tuple(self.running.values())
        return self.model.states if self.claim.at is None and self.claim.kind == "statement" else ()

    def seen_from(self, place: Place) -> Place:
        """The place with the names that the claim uses."""
        if not self.running:
            return place
        stars = {_star(state): place.value(state) for state in self.running}
        return place.moved(stars | {state: place.value(other) for state, other in self.running.items()})

    def met(self, place: Place) -> Any:
        return self.seen_from(place).truth(self.hypothesis)

    def broken(self, place: Place) -> Any:
        seen = self.seen_from(place)
        return np.minimum(seen.truth(self.hypothesis), 1 - seen.truth(self.conclusion))

    def quarry(self, test: PlaceTest, assumed: Statement) -> Quarry:
        extras = (*self.free_states, *self.claim.options.get("constants", ()))
        parts = [assumed, self.hypothesis]
        if isinstance(self.conclusion, Logic) and self.conclusion.operator == "<=>":
            parts += self.conclusion.parts
        elif self.conclusion != TRUE:
            parts.append(grammar.negation(self.conclusion))
        failure = all_of(
            self.hypothesis, TRUE if self.conclusion == TRUE else grammar.negation(self.conclusion)
        )
        aims = list(_equations(all_of(*parts))) or _edge(failure)
        if self.running:
            stars = {_star(state): state for state in self.running}
            own = (*self.model.parameters, *extras)
            rename = Vocabulary({}, own, stars | self.running)
            aims = [rename(aim) for aim in aims] if self.free_states else []
        return Quarry(self.claim.at, test, self.words, extras, aims)


def _star(state: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{state.name}_star")


def vocabulary(model: Model, claim: Claim) -> Vocabulary:
    """With Sotomayor's quantities for the claim's own vectors."""
    own = (*model.states, *model.parameters, *claim.options.get("constants", ()))
    write = Vocabulary(model.equations, own)
    if not {"right", "left"} <= claim.options.keys():
        return write
    right = dict(zip(model.states, map(write, claim.options["right"]), strict=True))
    rows = list(zip(map(write, claim.options["left"]), model.equations.values(), strict=True))
    change = {claim.options["parameter"]: ONE}
    vectors = {"drift": [change], "mixed": [change, right], "quadratic": [right] * 2, "cubic": [right] * 3}
    used = {symbol.name for symbol in grammar.symbols(all_of(claim.given, claim.statement or TRUE))}
    meanings = {
        sp.Symbol(name): plus(*(times(weight, along(rate, vectors[name])) for weight, rate in rows))
        for name in used & vectors.keys()
    }
    return Vocabulary(model.equations, own, meanings)


def _conclusion(claim: Claim, write: Vocabulary) -> Statement:
    """What a claim without a statement says of each equilibrium."""
    options = claim.options
    if claim.kind == "polynomial":
        terms = enumerate(map(write, options["coefficients"][::-1]))
        return Condition(plus(*(times(c, power(options["variable"], sp.Integer(k))) for k, c in terms)), "==")
    if claim.kind == "bound":
        return Condition(write(options["quantity"]), "<=", write(options["limit"]))
    if claim.kind != "bifurcation" or "type" in options:
        return TRUE
    rows: dict[str, ExpressionRows] = {
        "right": write.jacobian,
        "left": list(zip(*write.jacobian, strict=True)),
    }
    products = (
        plus(*(times(entry, write(part)) for entry, part in zip(row, options[side], strict=True)))
        for side in rows
        for row in (rows[side] if side in options else ())
    )
    return all_of(*(Condition(product, "==") for product in products))


def _equations(statement: Statement) -> Iterator[sp.Expr]:
    """Formulas that are zero where the statement holds; of alternatives, the first that has any."""
    for part in grammar.conjuncts(statement):
        if isinstance(part, Logic) and part.operator == "or":
            yield from next(filter(None, (list(_equations(option)) for option in part.parts)), [])
        elif isinstance(part, Condition) and part.operator == "==":
            is_eigenvalue = type(part.left).__name__ == "characteristic"
            yield part.left.args[0] if is_eigenvalue else minus(part.left, part.right)


def _edge(statement: Statement) -> list[sp.Expr]:
    """The boundary of its last weak inequality, where a mistake of <= for < would show."""
    leaves = grammar.leaves(grammar.normal(statement))
    weak = [leaf for leaf in leaves if isinstance(leaf, Condition) and leaf.operator in ("<=", ">=")]
    return [minus(leaf.left, leaf.right) for leaf in weak[-1:]]


def on_vacuous(context: SharedWork, claim: Claim) -> Opinion:
    trials = context.trials(claim.values, claim.starts)
    implication = replace(Implication.of(context.model, claim), conclusion=TRUE).within(trials.field)
    return hunted(trials, implication.quarry(implication.met, trials.assumed), "the hypothesis holds")


def hunted(trials: Trials, quarry: Quarry, text: str) -> Opinion:
    """Says nothing about a closed population whose level is in doubt."""
    about_states = quarry.support is not None or bool(quarry.extras)
    return Opinion() if trials.field.doubtful and about_states else trials.opinion(quarry, text)


def on_statement(context: SharedWork, claim: Claim, verdict: Verdict) -> Opinion:
    implication = Implication.of(context.model, claim)
    if verdict.verdict == "proved":
        trials = context.trials(claim.values, claim.starts)
        implication = implication.within(trials.field)
        quarry = implication.quarry(implication.broken, trials.assumed)
        return hunted(trials, quarry, "the claim is false")
    if claim.kind == "bifurcation" and claim.statement is None:
        write = vocabulary(context.model, claim)
        vectors = (claim.options[side] for side in ("right", "left") if side in claim.options)
        not_zero = (any_of(*(Condition(write(part), "!=", ZERO) for part in vector)) for vector in vectors)
        implication = replace(implication, conclusion=all_of(implication.conclusion, *not_zero))
    return on_witness(context, implication, verdict.witness, implication.broken)


def on_witness(
    context: SharedWork, implication: Implication, witness: Witness | None, shows: PlaceTest
) -> Opinion:
    """Objects if the witness is not admissible, or its point is no equilibrium, or `shows` is NO there."""
    if witness is None:
        return Opinion()
    model, claim = context.model, implication.claim
    values = precise({**witness.parameters, **witness.constants})
    values |= precise({implication.running.get(s, s): value for s, value in witness.state.items()})
    if claim.values is None:
        signs = (Condition(parameter, ">") for parameter in model.parameters if parameter not in model.real)
        if Precise(values).truth(all_of(context.assumed, *model.assumptions, *signs)) == NO:
            return Opinion(1, located("the witness breaks an assumption", values, model.parameters))
    if witness.point:
        values |= precise(witness.point)
        if context.general.field.at_rest(values) == NO:
            point = shown(witness.point.values())
            return Opinion(1, located(f"the witness {point} is no equilibrium", values, model.parameters))
    places = _cases_at(context, implication, witness, values)
    if not places or any(shows(place) != NO for place in places):
        return Opinion(1)
    unmet = all(implication.met(place) == NO for place in places)
    text = "the witness does not meet the hypothesis" if unmet else "the witness does not refute the claim"
    return Opinion(1, finding(model, places[0], text))


def field_through(context: SharedWork, claim: Claim, witness: Witness) -> WrittenField:
    """A closed population has the totals of the witness's own point. At the origin, that is in doubt."""
    has_level = any(witness.point.values()) and (claim.values is None or claim.starts)
    field = WrittenField(context.model, claim.values, witness.point if has_level else None)
    field.doubtful |= field.conserves_more(precise(witness.parameters))
    return field


def _cases_at(
    context: SharedWork, implication: Implication, witness: Witness, values: dict[sp.Symbol, Any]
) -> list[Precise]:
    """The case that the witness stands for; without a point, all that its values have."""
    claim, quarry = implication.claim, Quarry(implication.claim.at, lambda _: YES, implication.words)
    if witness.point:
        field = field_through(context, claim, witness)
        point = field.confirm(values)
        if point is None:
            return [Precise(values)]
        if quarry.counts and not field.doubtful:
            parameters = {symbol: value for symbol, value in values.items() if symbol not in field.states}
            return instances(field, parameters, quarry) or [point]
        return [described(field, point, quarry.words)]
    if claim.at is None:
        return [Precise(values)]
    field = context.trials(claim.values, claim.starts).field
    if field.doubtful or (field.closed and claim.values is None) or field.conserves_more(values):
        return []
    if found := [place for place in instances(field, values, quarry) if place.words["exists"] == YES]:
        return found
    # The witness says that there is no such equilibrium. A claim that does not count them is then about
    # nothing, so only its comparisons of parameters have a truth.
    nothing = absence(values)
    if not quarry.covers_absence:
        nothing.words = dict.fromkeys(nothing.words, UNKNOWN)
    return [nothing]
