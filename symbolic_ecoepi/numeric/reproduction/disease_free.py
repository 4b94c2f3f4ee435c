"""The disease-free point of a closed population, at given parameter values.

Such a model has a continuum of disease-free equilibria, and R0 varies along it. We take the one that the
first start leads to if every host in it is made susceptible. A point that the model declares outranks that.
With neither, the population is the parameter that stands for it, or else 1.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from flint import arb

from symbolic_ecoepi.analysis.conserved_totals import Totals, with_totals
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.reproduction.hosts import Hosts, without_disease
from symbolic_ecoepi.analysis.reproduction.next_generation import Choices, Threshold
from symbolic_ecoepi.analysis.results import Equilibrium, Support, Values
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.evaluate import Known, completed, values_of
from symbolic_ecoepi.numeric.results import ScenarioResult

ChosenBy = Literal["", "declaration", "start", "parameter", "default"]
"""What picked a point from a continuum. It is empty for an isolated equilibrium."""


@dataclass(frozen=True)
class DiseaseFree:
    """A disease-free equilibrium at which to compute R0.

    `known` has the parameters and the states. On a continuum, `held` are the sums that fix the point.
    """

    known: Known
    held: Totals = ()
    chosen_by: ChosenBy = ""


def as_balls(values: Values, point: Mapping[sp.Symbol, sp.Expr]) -> Known:
    """Balls for the parameter values and for the coordinates of a point."""
    return {symbol: balls.to_ball(value) for symbol, value in {**values, **point}.items()}


def points_on_continua(
    system: System, scenario: ScenarioResult, choices: Choices, thresholds: Sequence[Threshold]
) -> list[DiseaseFree]:
    """The disease-free equilibria that are not isolated and have the user's population."""
    families = [t for t in thresholds if t.equilibrium.dimension]
    if not families and all(point.isolated for point in scenario.equilibria):
        return []
    start, chosen_by = _healthy_start(system, scenario, choices)
    declared = [t for t in families if choices.at and set(choices.at) & set(t.equilibrium.support)]
    found = list(_by_formula(system, scenario.values, start, "declaration", declared))
    if not found:
        found = list(_on_level_set(system, choices.infected, scenario.values, start, chosen_by))
    return found or list(_by_formula(system, scenario.values, start, chosen_by, families))


def _healthy_start(
    system: System, scenario: ScenarioResult, choices: Choices
) -> tuple[dict[sp.Symbol, sp.Expr], ChosenBy]:
    """Choose a state with nobody infected that stands for the user's population, and say what chose it.

    If a parameter is the total population, the state is written in terms of it, so that it moves with it.
    """
    hosts, size = Hosts(system, choices.infected, scenario.values), choices.population
    chosen_by: ChosenBy
    if scenario.starts:
        start, chosen_by = hosts.cured(scenario.starts[0]), "start"
        if size is not None and hosts.total(scenario.starts[0]) == scenario.values[size] != 0:
            start = {state: value * size / scenario.values[size] for state, value in start.items()}
    else:
        populations = hosts.populations()
        closed = [naive for naive in populations if not hosts.is_recruited(naive)]
        total, chosen_by = sp.S.One, "default"
        if size is not None and len(closed) == 1:
            total, chosen_by = size, "parameter"
        emptied = hosts.cured(dict.fromkeys(system.states, sp.S.One))
        start = {state: sp.sign(value) for state, value in emptied.items()}
        for naive in populations:
            start |= dict.fromkeys(hosts.reached_from(naive), sp.S.Zero)
            start |= dict.fromkeys(naive, total / len(naive))
    if declared := {s: value for s, value in choices.at.items() if s not in choices.infected}:
        return start | {state: put(value, start) for state, value in declared.items()}, "declaration"
    return start, chosen_by


def _on_level_set(
    system: System, infected: Support, values: Values, start: Mapping[sp.Symbol, sp.Expr], chosen_by: ChosenBy
) -> Iterator[DiseaseFree]:
    """The equilibria of the healthy states at which their conserved sums are those of the start."""
    try:
        healthy = without_disease(system, infected).at(values)
    except Undefined:
        return
    numbers = {state: _rational(put(start[state], values)) for state in healthy.states}
    pinned, totals = with_totals(healthy, numbers)
    if not totals:
        return
    held = tuple((law, put(law, start)) for law, _ in totals)
    for point in solve_scenario(pinned, {}, False).equilibria:
        if point.isolated:
            known = as_balls(values, {**dict.fromkeys(infected, sp.S.Zero), **point.exact})
            yield DiseaseFree(known, held, chosen_by)


def _rational(number: sp.Expr) -> sp.Rational:
    return number if number.is_Rational else sp.Rational(number.evalf(balls.DIGITS))


def _by_formula(
    system: System,
    values: Values,
    start: Mapping[sp.Symbol, sp.Expr],
    chosen_by: ChosenBy,
    families: Sequence[Threshold],
) -> Iterator[DiseaseFree]:
    """The point of each family that shares its free coordinates with the start, or has the declared ones."""
    for threshold in families:
        family = threshold.equilibrium
        free = {unknown: family.auxiliaries.get(unknown, unknown) for unknown in family.unknowns}
        fixed = {unknown: put(meaning, start) for unknown, meaning in free.items()}
        if chosen_by == "declaration":
            fixed |= {unknown: put(value, start) for unknown, value in threshold.at.items()}
        with suppress(balls.Undecided):
            known = as_balls(values, {})
            known = completed(family, known | dict(zip(fixed, values_of(fixed.values(), known), strict=True)))
            if _vanish(system.rates, known):
                yield DiseaseFree(known, tuple((free[u], fixed[u]) for u in free), chosen_by)


def lies_on(equilibrium: Equilibrium, known: Known) -> Known | None:
    """If the equilibrium's formulas give this point, its values with the named sums; otherwise None."""
    if not all(known[state].is_zero() for state in equilibrium.states if state not in equilibrium.support):
        return None
    found = dict(known)
    residues = [*equilibrium.defining, *(s - value for s, value in equilibrium.coordinates.items())]
    if equilibrium.locus:
        residues.append(equilibrium.locus.margin)
    try:
        for name, value in equilibrium.auxiliaries.items():
            found[name] = values_of([value], found)[0]
        return found if _vanish(residues, found) else None
    except balls.Undecided:
        return None


def _vanish(residues: Sequence[sp.Expr], known: Mapping[sp.Symbol, arb]) -> bool:
    return all(value.contains(0) for value in values_of(residues, known))
