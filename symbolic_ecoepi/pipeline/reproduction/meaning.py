"""What the reproduction numbers mean: whether there is one, what it decides, and which values to show."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation
from symbolic_ecoepi.analysis.reproduction.next_generation import Threshold
from symbolic_ecoepi.numeric.reproduction.values import ThresholdValue
from symbolic_ecoepi.pipeline.bifurcations.meaning import stands_alone

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.reproduction.run import Reproduction

ReproductionCase = Literal["external_source", "no_infection", "no_number", "number"]
Lack = Literal["number", "direction"]


@dataclass(frozen=True)
class ValueRow:
    """One numerical reproduction number. `opens_scenario` marks the first row of its scenario."""

    scenario: str
    opens_scenario: bool
    value: ThresholdValue


@dataclass
class ValueTable:
    """The numerical reproduction numbers that are worth a row, and what a reader must be told beside them.

    `rows` are the first of `total`. `chosen` has, by scenario, a value whose point was picked from a
    continuum. `lacking` maps what is missing, with the reason, to the scenarios that miss it.
    """

    rows: list[ValueRow] = field(default_factory=list)
    total: int = 0
    chosen: dict[str, ThresholdValue] = field(default_factory=dict)
    lacking: dict[tuple[Lack, str], list[str]] = field(default_factory=dict)

    def note_lack(self, what: Lack, reason: str, scenario: str) -> None:
        scenarios = self.lacking.setdefault((what, reason), [])
        if scenario not in scenarios:
            scenarios.append(scenario)


def case_of(result: "Reproduction") -> ReproductionCase:
    """Whether the model has a reproduction number, in symbols or for some scenario, and if not why not."""
    if result.sources:
        return "external_source"
    if not result.infected:
        return "no_infection"
    if not result.thresholds and not any(result.scenarios.values()):
        return "no_number"
    return "number"


def principal_thresholds(result: "Reproduction") -> list[Threshold]:
    """The numbers to state in full: those that can be thresholds, or all of them if none can."""
    useful = [threshold for threshold in result.thresholds if threshold.is_threshold != "never"]
    return useful or list(result.thresholds)


def idle_thresholds(result: "Reproduction") -> list[Threshold]:
    """The numbers to mention only, since their equilibria are not stable even without the disease."""
    principal = {threshold.label for threshold in principal_thresholds(result)}
    return [threshold for threshold in result.thresholds if threshold.label not in principal]


def what_it_decides(threshold: Threshold) -> Literal["growth", "stability", "nothing", "unknown"]:
    """What changes where the number is 1, provided that the threshold's `conditions` hold.

    In a population that grows or shrinks it is the `growth` of the infection, as `measure` counts it.
    Otherwise it is the `stability` of the disease-free equilibrium, or `nothing` if that is unstable anyway.
    """
    if threshold.is_threshold == "never":
        return "nothing"
    if threshold.is_threshold == "unknown":
        return "unknown"
    return "growth" if threshold.measure else "stability"


def needs_proviso(threshold: Threshold) -> bool:
    """Whether the number is given without a proof that F >= 0 and that V is a non-singular M-matrix."""
    return not threshold.refused and not threshold.regular


def has_strains(threshold: Threshold) -> bool:
    """Whether the number is the largest of several, one for each group that reproduces by itself."""
    return len(threshold.strains) > 1


def has_all_elasticities(threshold: Threshold) -> bool:
    """Whether every symbol of the formula has its elasticity; long ones are left out."""
    formula = threshold.formula
    return formula is not None and len(threshold.elasticities) == len(formula.free_symbols)


def directed_bifurcations(threshold: Threshold) -> list[Bifurcation]:
    """The bifurcations at R0 = 1 that are forward or backward."""
    return [item for item in threshold.bifurcations if item.sotomayor and item.sotomayor.direction]


def has_plain_coefficients(bifurcation: Bifurcation) -> bool:
    """Whether Castillo-Chavez and Song's coefficient a gives the direction, and can be written by itself.

    It is the quadratic term of Sotomayor's theorem. Where it vanishes the cubic term decides instead.
    """
    zero = bifurcation.sotomayor
    return zero is not None and zero.true_cubic is None and stands_alone(zero.quadratic, zero)


def lacks_direction(value: ThresholdValue) -> bool:
    """Whether the number is a threshold whose direction is missing, for a reason that should be given."""
    return bool(value.stable_without_disease and value.direction_reason and not value.chosen_by)


def non_zero_coordinates(value: ThresholdValue) -> dict[sp.Symbol, float]:
    """The disease-free point, without the states that are absent from it."""
    return {state: size for state, size in value.point.items() if size}


def value_table(result: "Reproduction", most_rows: int) -> ValueTable:
    """Choose the rows of the table of values. A number that is zero and no threshold says nothing."""
    table = ValueTable()
    for scenario, values in result.scenarios.items():
        telling = [v for v in values if v.value is not None and (v.stable_without_disease or v.value)]
        table.total += len(telling)
        for place, value in enumerate(telling[: most_rows - len(table.rows)]):
            table.rows.append(ValueRow(scenario, opens_scenario=place == 0, value=value))
            if value.chosen_by:
                table.chosen.setdefault(scenario, value)
            if lacks_direction(value):
                table.note_lack("direction", value.direction_reason, scenario)
        for value in values:
            if value.value is None:
                table.note_lack("number", value.reason, scenario)
    return table
