"""The meanings that every output words, on models whose behaviour the textbooks give."""

from dataclasses import replace
from typing import get_args

import pytest
import sympy as sp

from symbolic_ecoepi import Model, analyze, bifurcations, global_behaviour, reproduction_numbers
from symbolic_ecoepi.analysis.results import StabilityVerdict
from symbolic_ecoepi.analysis.stability.verdicts import VERDICT_WORDS
from symbolic_ecoepi.numeric.reproduction.values import ThresholdValue
from symbolic_ecoepi.numeric.results import PointStability
from symbolic_ecoepi.pipeline.bifurcations import meaning as of_bifurcations
from symbolic_ecoepi.pipeline.equilibria import meaning, scenario_meaning, stability_meaning
from symbolic_ecoepi.pipeline.long_run import meaning as of_long_run
from symbolic_ecoepi.pipeline.reproduction import meaning as of_reproduction
from symbolic_ecoepi.teaching.meaning import nullcline

x, y = sp.symbols("x y")


@pytest.fixture(scope="module")
def rivals():
    """Two competitors exclude each other if a, b > 1, and coexist if a, b < 1."""
    cases = {"strong": {"a": 2, "b": 2}, "weak": {"a": 0.5, "b": 0.5}}
    return analyze(Model({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, scenarios=cases))


@pytest.fixture(scope="module")
def epidemic():
    return reproduction_numbers(Model({"S": "L - b*S*I - m*S", "I": "b*S*I - g*I"}))


def test_every_verdict_has_words():
    assert {*VERDICT_WORDS, "conditional"} == {*get_args(StabilityVerdict), *get_args(PointStability)}


def test_only_strong_competition_is_bistable(rivals):
    assert scenario_meaning.multistable(rivals.scenarios.items()) == ["strong"]


def test_a_lone_species_always_exists_and_is_stable_if_its_rival_cannot_invade(rivals):
    assert meaning.existence_case(rivals.at("x")) == "always"
    assert meaning.existence_case(rivals.at("x", "y")) == "conditional"
    reading = stability_meaning.invasion_reading(rivals.at("x"))
    assert (reading.groups, reading.also_within) == (((y,),), False)
    assert stability_meaning.invasion_reading(rivals.at("x", "y")) is None


def test_a_cubic_with_one_change_of_sign_has_exactly_one_positive_root():
    (root,) = analyze(Model({"x": "a - b*x - x^3"})).equilibria
    assert meaning.existence_case(root) == "polynomial"
    guarantee = meaning.guarantee(root)
    assert (guarantee.unique, guarantee.conditions) == (True, ())
    assert (meaning.descartes_bound(root), meaning.bound_to_state(root)) == (1, None)


def test_a_fold_needs_fewer_conditions_than_a_crossing(rivals):
    (fold,) = bifurcations(Model({"x": "x*(1 - x) - h"}))
    assert list(of_bifurcations.sotomayor_conditions(fold)) == ["drift", "quadratic"]
    crossing = next(item for item in bifurcations(rivals) if item.label == rivals.at("x").label)
    assert list(of_bifurcations.sotomayor_conditions(crossing)) == ["drift", "mixed", "quadratic"]
    assert of_bifurcations.is_invasion(rivals.at("x"), crossing)
    assert of_bifurcations.possible([crossing], [crossing.label]) == []


def test_logistic_growth_attracts_with_no_condition():
    analysis = analyze(Model({"x": "r*x*(1 - x/K)"}))
    behaviour = global_behaviour(analysis)
    assert of_long_run.always_attracting(behaviour) == [analysis.at("x").label]
    assert of_long_run.boundedness(behaviour) == "bound"


def test_the_number_of_a_simple_epidemic_decides_stability(epidemic):
    (threshold,) = of_reproduction.principal_thresholds(epidemic)
    assert of_reproduction.what_it_decides(threshold) == "stability"
    assert of_reproduction.what_it_decides(replace(threshold, reason="the split is invalid")) == "unknown"


def test_a_cut_table_of_values_counts_every_row_and_reports_every_missing_number(epidemic):
    value = ThresholdValue("E0", {}, 2.0, stable_without_disease=True)
    scenarios = {"a": (value, value), "b": (value, ThresholdValue("E1", {}, reason="V is singular"))}
    table = of_reproduction.value_table(replace(epidemic, scenarios=scenarios), most_rows=1)
    assert (len(table.rows), table.total) == (1, 3)
    assert table.lacking == {("number", "V is singular"): ["b"]}


def test_a_competitors_nullcline_is_its_axis_and_a_line(rivals):
    parts = nullcline(rivals.model, x, rivals.model.equations[x], rivals.scenarios["strong"].values)
    assert parts.axis
    assert parts.curve == (y, sp.Rational(1, 2) - x / 2)
