"""Which level sets a claim about a closed population is about.

A claim with data is about the level of its start. A general claim is about the level that the model's starts
share, or else about every level. Where the author may have meant another level, such as a total of N or of 1,
that level is a rival: it proves nothing, but a claim that holds there is not refuted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp

from symbolic_ecoepi.analysis.conserved_totals import Totals, is_population, population_parameters
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.model.syntax.names import reads_as_duration

# A start that adds a few cases to N susceptibles has a total within this share of N.
NEARLY = sp.Rational(1, 20)


@dataclass(frozen=True)
class Levels:
    """The `own` totals of a claim, and their `rivals`. A total that is not fixed is left out."""

    own: Totals
    rivals: tuple[Totals, ...]


def levels_of(system: System, laws: Sequence[sp.Expr], scenarios: Sequence[Scenario]) -> Levels:
    """Choose the levels for a general claim: the one that all the scenarios' starts share, and its rivals.

    A total is named by a parameter where that evidently is the total.
    """
    starts = [(scenario.values, start) for scenario in scenarios for start in scenario.starts]
    shared = {law: put(law, starts[0][1]) for law in laws if len({put(law, s) for _, s in starts}) == 1}

    def always_equals(law: sp.Expr, size: sp.Expr) -> bool:
        return bool(starts) and all(put(put(law, start) - size, values) == 0 for values, start in starts)

    names = {law: [p for p in population_parameters(system, law) if always_equals(law, p)] for law in laws}
    namings = _assignments(names)
    fixed = shared | namings[0] if len(namings) == 1 else shared
    own = tuple((law, fixed[law]) for law in laws if law in fixed)
    rivals = [totals for totals in conventions(system, laws, starts, shared) if totals != own]
    # In a model of proportions, any parameter that happens to be 1 equals the total.
    if any(total == 1 and fixed[law] != 1 for law, total in shared.items()):
        rivals.append(tuple(shared.items()))
    return Levels(own, tuple(rivals))


def conventions(
    system: System,
    laws: Sequence[sp.Expr],
    starts: Sequence[tuple[Values, Values]] = (),
    known: dict[sp.Expr, sp.Expr] | None = None,
) -> list[Totals]:
    """List the levels that an author may take for granted.

    A population is then the parameter that divides its incidence, or 1. With `starts`, each beside its
    parameter values, a size counts only if one of them nearly has it. A total that no convention fixes is
    taken from `known`.
    """

    def plausible(law: sp.Expr, size: sp.Expr) -> bool:
        gaps = (
            abs(put(put(law, start) - size, values)) - NEARLY * put(size, values) for values, start in starts
        )
        if not starts:
            return not (size.is_Symbol and reads_as_duration(size.name))
        return any(gap.is_nonpositive for gap in gaps)

    names = {law: [p for p in population_parameters(system, law) if plausible(law, p)] for law in laws}
    ones = {law: sp.S.One for law in laws if is_population(system, law) and plausible(law, sp.S.One)}
    readings = [(known or {}) | ones | naming for naming in _assignments(names)]
    return [tuple((law, sizes[law]) for law in laws if law in sizes) for sizes in readings if sizes]


def _assignments(options: dict[sp.Expr, list[sp.Symbol]]) -> list[dict[sp.Expr, sp.Expr]]:
    """The ways to give as many sums as possible a parameter of their own."""
    namings = []
    for choice in product(*([*names, None] for names in options.values())):
        named = {law: name for law, name in zip(options, choice, strict=True) if name is not None}
        if len(set(named.values())) == len(named):
            namings.append(named)
    most = max(map(len, namings))
    return [named for named in namings if len(named) == most]
