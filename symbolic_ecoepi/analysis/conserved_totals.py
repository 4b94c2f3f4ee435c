"""Make the equilibria of a closed population isolated, by fixing its conserved totals.

Adding T - L to the rate of one state in a conserved sum L gives L' = T - L. The equilibria are then those
with L = T, the flow there is unchanged, and the zero eigenvalue that belonged to L becomes -1. Off the level
set the altered flow means nothing, and it may leave the orthant.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.long_run.positivity import conservation_laws
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System, additive_terms, derivative, put

Totals = tuple[tuple[sp.Expr, sp.Expr], ...]
"""Conserved sums, each with its value."""


@dataclass(frozen=True)
class LevelSystem(System):
    """A system whose `totals` are held fixed. `written` has the equations as the model gives them."""

    written: System = field(kw_only=True)
    totals: Totals = field(kw_only=True)

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> "LevelSystem":
        altered = super().at(values)
        assert isinstance(altered, LevelSystem)
        totals = tuple((put(law, values), put(total, values)) for law, total in self.totals)
        return replace(altered, written=self.written.at(values), totals=totals)

    def with_rates(self, states: Sequence[sp.Symbol], rates: Sequence[sp.Expr]) -> System:
        return as_altered(self).with_rates(states, rates)


def as_written(system: System) -> System:
    """The model's own equations, whether or not the totals are held."""
    return system.written if isinstance(system, LevelSystem) else system


def as_altered(system: System) -> System:
    """The equations that hold the totals, as a system in its own right."""
    return System(**_fields_of(system))


def totals_of(system: System) -> Totals:
    """The conserved sums that the system holds fixed, each with its value."""
    return system.totals if isinstance(system, LevelSystem) else ()


def with_totals(system: System, start: Values | None) -> tuple[System, Totals]:
    """Hold each conserved sum at its value at `start`.

    To get the sums that are conserved only at some parameter values, put those values in first.
    """
    if not start:
        return system, ()
    held = on_level(system, tuple((law, put(law, start)) for law in conserved_sums(system)))
    return held, totals_of(held)


def on_level(system: System, totals: Totals) -> System:
    """Hold these sums at these values. One that `solved_totals` cannot solve is left out of the result's."""
    kept: Totals = ()
    for pair in totals:
        if solved_totals(system, (*kept, pair), system.states) is not None:
            kept = (*kept, pair)
    formulas = solved_totals(system, kept, system.states)
    if not formulas:
        return system
    pulls = [formulas.get(state, state) - state for state in system.states]
    rates, named = (tuple(map(sp.Add, own, pulls)) for own in (system.rates, system.named_rates))
    altered = replace(system, rates=rates, named_rates=named)
    return LevelSystem(**_fields_of(altered), written=system, totals=kept)


def solved_totals(
    system: System, totals: Totals, among: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr] | None:
    """For each total, the first state of `among` that it can be solved for, in terms of the states left.

    The formulas hold for all admissible parameters, so a weight that may vanish is never divided by. The
    result is None if some total has no such state.
    """
    formulas: dict[sp.Symbol, sp.Expr] = {}
    for law, total in totals:
        gap = put(law, formulas) - total
        weights = {state: sp.factor(derivative(gap, state)) for state in system.states}
        state = next((state for state in among if fixed_sign(system, weights[state])), None)
        if state is None:
            return None
        constant = put(gap, dict.fromkeys(system.states, sp.S.Zero))
        others = (weight / weights[state] * other for other, weight in weights.items() if other != state)
        formula = -constant / weights[state] - sp.Add(*others)
        formulas = {known: put(value, {state: formula}) for known, value in formulas.items()}
        formulas[state] = formula
    return formulas


@lru_cache(maxsize=64)
def conserved_sums(system: System) -> tuple[sp.Expr, ...]:
    """The conservation laws, written as populations where that is possible.

    Their weights have a value for all admissible parameters. A negative weight is cleared, where adding
    another law does that: E - S - P and C + S + P become E + C and C + S + P.
    """
    laws = [_without_poles(system, law) for law in conservation_laws(system)]
    for number, law in enumerate(laws):
        if not is_population(system, law):
            sums = (_cleared(system, law, other) for other in laws if is_population(system, other))
            laws[number] = next((total for total in sums if is_population(system, total)), law)
    return tuple(laws)


def is_population(system: System, law: sp.Expr) -> bool:
    """Whether the sum is positive at every positive state."""
    members = [state for state in system.states if law.has(state)]
    weights_positive = all(fixed_sign(system, derivative(law, state)) == 1 for state in members)
    return weights_positive and not system.real.intersection(members)


def population_parameters(system: System, law: sp.Expr) -> list[sp.Symbol]:
    """The parameters that the equations use as they would the size of this population: N in beta S I/N.

    Each term that such a parameter divides is a contact between two states, one of them in the sum. That
    rules out a duration, which also divides a rate of recovery.
    """
    states = set(system.states)
    terms = [term for rate in system.rates for term in additive_terms(rate, system.states)]
    sizes = []
    for parameter in system.parameters:
        divided = [term for term in terms if parameter in sp.Mul.make_args(sp.denom(term))]
        meetings = [sp.numer(term).free_symbols & states for term in divided]
        if meetings and all(len(met) > 1 and met & law.free_symbols for met in meetings):
            sizes.append(parameter)
    return sizes if is_population(system, law) else []


def fixed_sign(system: System, weight: sp.Expr) -> int:
    """1 or -1 if the form of the weight shows that it always has that sign, and otherwise 0."""
    positive = {p: sp.Dummy(positive=True) for p in weight.free_symbols - system.real}
    signed = put(weight, positive)
    if signed.is_positive:
        return 1
    return -1 if signed.is_negative else 0


def _fields_of(system: System) -> dict[str, Any]:
    return {each.name: getattr(system, each.name) for each in fields(System)}


def _without_poles(system: System, law: sp.Expr) -> sp.Expr:
    """The law times the denominators of its weights, if one of them may vanish."""
    denominator = sp.denom(sp.together(law))
    if fixed_sign(system, denominator):
        return law
    return sp.Add(*(sp.factor(derivative(law, state) * denominator) * state for state in system.states))


def _cleared(system: System, law: sp.Expr, other: sp.Expr) -> sp.Expr:
    """The law plus the least multiple of the other that makes up for the negative weights they share."""
    ratios = [-derivative(law, s) / derivative(other, s) for s in system.states if other.has(s)]
    if not all(ratio.is_Rational for ratio in ratios):
        return law
    return law + max(ratios) * other
