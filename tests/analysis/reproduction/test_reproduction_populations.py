"""R0 in closed and in growing populations, and what is said where there is no number."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from symbolic_ecoepi import Model, parse_expression, reproduction_numbers, write_report
from symbolic_ecoepi.pipeline.reproduction.run import derive_reproduction
from symbolic_ecoepi.runtime.pool import Runner, Unfinished

SIR = {"S": "-b*S*I/N", "I": "b*S*I/N - g*I", "R": "g*I"}
# The equations, the values, the start, R0, and the positive states of the disease-free point.
CLOSED = {
    "duration": (
        {"S": "-b*S*I/D", "I": "b*S*I/D - I/D", "R": "I/D"},
        {"b": 3, "D": 5},
        [0.9, 0.05, 0.05],
        3,
        {"S": 1},
    ),
    "bacteria": (
        {"S": "-a*S*B/(K + B)", "I": "a*S*B/(K + B) - g*I", "R": "g*I", "B": "e*I - d*B"},
        {"a": 1, "K": 1e4, "g": 0.5, "e": 0.1, "d": 0.01},
        [990, 10, 0, 5000],
        2,
        {"S": 1000},
    ),
    "burst of virions": (
        {"T": "-k*T*V", "I": "k*T*V - a*I", "V": "n*a*I - c*V"},
        {"k": 0.01, "a": 1, "n": 50, "c": 2},
        [9, 1, 1000],
        2.5,
        {"T": 10},
    ),
    "another total than N": (SIR, {"b": 1, "g": 0.25, "N": 1000}, [490, 10, 0], 2, {"S": 500}),
    "counted cases": (
        SIR | {"C": "b*S*I/N"},
        {"b": 1, "g": 0.25, "N": 100},
        [90, 10, 0, 10],
        4,
        {"S": 100, "C": 10},
    ),
    "own unit": (
        {"S": "-b*S*I/1e6", "I": "b*S*I - g*I", "R": "g*I/1e6"},
        {"b": 1, "g": 0.5},
        [0.9, 1e5, 0],
        2,
        {"S": 1},
    ),
    "vaccinated at the start": (
        {"S": "-b*S*I", "V": "-h*b*V*I", "I": "b*(S + h*V)*I - g*I", "R": "g*I"},
        {"b": 0.1, "h": 0.25, "g": 1},
        [54, 36, 10, 0],
        7,
        {"S": 60, "V": 40},
    ),
    "vaccination and waning": (
        {"S": "-b*S*I - v*S + w*V", "V": "v*S - w*V", "I": "b*S*I - g*I", "R": "g*I"},
        {"b": 0.1, "v": 3, "w": 1, "g": 1},
        [90, 0, 5, 5],
        2.5,
        {"S": 25, "V": 75},
    ),
    "reinfection": (
        {"S": "-b*S*I", "I": "b*(S + h*R)*I - g*I", "R": "g*I - h*b*R*I"},
        {"b": 0.1, "h": 0.25, "g": 1},
        [70, 10, 20],
        10,
        {"S": 100},
    ),
    "hosts and vectors": (
        {"S": "-a*S*Y/H + g*I", "I": "a*S*Y/H - g*I", "X": "m*Y - c*X*I/H", "Y": "c*X*I/H - m*Y"},
        {"a": 0.2, "c": 0.1, "g": 0.1, "m": 0.5, "H": 100},
        [99, 1, 900, 100],
        2,
        {"S": 100, "X": 1000},
    ),
    "no births and no deaths": (
        {"S": "m*(K - S) - b*S*I", "I": "b*S*I - (g + m)*I", "R": "g*I - m*R"},
        {"m": 0, "K": 7, "b": 0.01, "g": 0.5},
        [95, 5, 0],
        2,
        {"S": 100},
    ),
}


@pytest.mark.parametrize("name", CLOSED)
def test_the_start_gives_the_population(name):
    equations, values, start, number, point = CLOSED[name]
    found = reproduction_numbers(Model(equations, scenarios={"base": values | {"start": [start]}}))
    (value,) = found.scenarios["base"]
    assert value.value == pytest.approx(number)
    assert {str(state): size for state, size in value.point.items() if size} == pytest.approx(point)
    assert "the first start's hosts" in str(found)


@pytest.mark.parametrize(("name", "formula"), [("duration", "b*S"), ("bacteria", "a*e*S/(K*g*d)")])
def test_only_a_population_is_put_for_the_population(name, formula):
    assert reproduction_numbers(Model(CLOSED[name][0])).thresholds[0].formula == parse_expression(formula)


def test_a_declared_point_outranks_the_start():
    values = {"b": 1, "g": 0.25, "N": 100, "start": [[99, 1, 0]]}
    (whole,) = reproduction_numbers(Model(SIR, scenarios={"base": values})).scenarios["base"]
    assert (whole.value, len(whole.elasticities)) == (pytest.approx(4), 2)
    model = Model(SIR, scenarios={"base": values}, epidemic={"at": {"S": "N/2", "R": "N/2"}})
    (half,) = reproduction_numbers(model).scenarios["base"]
    assert (half.value, half.chosen_by) == (pytest.approx(2), "declaration")


GROWING = {"S": "a*N - b*S*I/N - m*S", "I": "b*S*I/N - (g + m)*I", "R": "g*I - m*R"}


def test_a_growing_population_has_two_thresholds():
    """Between them, the cases grow in number and dwindle as a proportion."""
    values = {"a": 0.3, "m": 0.1, "b": 0.4, "g": 0.2}
    scenarios = {"growing": values, "steady": values | {"a": 0.1}, "closed": values | {"a": 0, "m": 0}}
    model = Model(GROWING, definitions={"N": "S + I + R"}, scenarios=scenarios)
    found = reproduction_numbers(model)
    formulas = {t.measure: t.formula for t in found.thresholds}
    assert formulas == {
        "proportions": parse_expression("b/(g + a)"),
        "numbers": parse_expression("b/(g + m)"),
    }
    table = {name: {v.measure: v.value for v in group} for name, group in found.scenarios.items()}
    assert table["growing"] == pytest.approx({"proportions": 0.8, "numbers": 4 / 3})
    assert (table["steady"], table["closed"]) == (pytest.approx({"": 4 / 3}), pytest.approx({"": 2}))
    rates = sp.lambdify([model.states], [rate.subs(values) for rate in model.equations.values()])
    end = solve_ivp(lambda _, x: rates(x), (0, 20), [1e6, 1, 0], rtol=1e-8).y[:, -1]
    assert 1 < end[1] < 1e-6 * np.sum(end)


def test_mass_action_has_a_threshold_only_in_a_steady_population():
    equations = GROWING | {"S": "a*N - b*S*I - m*S", "I": "b*S*I - (g + m)*I"}
    values = {"a": 0.1, "m": 0.1, "b": 0.06, "g": 0.2, "start": [[9, 1, 0]]}
    scenarios = {"steady": values, "growing": values | {"a": 0.2}}
    found = reproduction_numbers(Model(equations, definitions={"N": "S + I + R"}, scenarios=scenarios))
    assert [str(c) for t in found.thresholds for c in t.only_if] in (["a == m"], ["m == a"])
    assert [v.value for v in found.scenarios["steady"]] == [pytest.approx(2)]
    assert not any(v.value for v in found.scenarios["growing"])


def test_a_refused_split_is_no_threshold(tmp_path):
    equations = {"x": "b*y*(1 - x) - r*x", "y": "c*x*(1 - y) - g*y"}
    epidemic = {"infected": ["x", "y"], "new_infections": {"x": "-r*x"}}
    model = Model(equations, epidemic=epidemic, scenarios={"base": dict.fromkeys("bcrg", 2)})
    found = reproduction_numbers(model)
    assert (found.thresholds[0].is_threshold, found.thresholds[0].bifurcations) == ("unknown", ())
    report = write_report(model, tmp_path, format="tex", sections=["reproduction"]).read_text()
    for text in (str(found), found._repr_latex_(), report.partition("thebibliography")[0]):
        assert "M-matrix" in text
        assert "threshold" not in text
        assert "forward" not in text


def test_a_missing_direction_has_a_reason():
    equations = {"S": "m - b*S*I - q*I - m*S", "I": "b*S*I + q*I - (m + g)*I"}
    values = {"m": 1, "g": 1, "b": 3, "q": 3}
    found = reproduction_numbers(Model(equations, scenarios={"base": values}, sweeps={"b": [0, 1]}))
    (value,) = found.scenarios["base"]
    assert (value.direction, value.direction_reason) == (None, "no admissible value of b alone makes R0 = 1")


def test_each_strain_is_named_with_its_own_number(tmp_path):
    equations = {"S": "1 - S - z*S*A - a*S*B", "A": "z*S*A - A", "B": "a*S*B - B"}
    report = write_report(Model(equations), tmp_path, format="tex", sections=["reproduction"]).read_text()
    plain = "".join(report.replace("&", "").replace("{}", "").split())
    for state, number in (("A", "z"), ("B", "a")):
        name = plain[: plain.index(rf"\)belongsto\({state}")].rsplit(r"\(", 1)[1]
        assert f"{name}={number}" in plain


def test_a_step_that_did_not_finish_is_reported():
    class Impatient(Runner):
        def run(self, jobs):
            results = zip(jobs, super().run(jobs), strict=True)
            return [Unfinished("it ran out of time") if j.title == "R0 in base" else r for j, r in results]

    model = Model(SIR, scenarios={"base": {"b": 1, "g": 1, "N": 1}})
    found = derive_reproduction(model, None, None, None, Impatient(600))
    assert found.to_json()["unfinished"] == ["R0 in base: it ran out of time"]
    assert "R0 in base: it ran out of time" in str(found)
