"""R0, bounds and global claims, in the forms that papers give them."""

import pytest
import sympy as sp
from claiming import verdicts

from symbolic_ecoepi import Model, parse_expression, reproduction_numbers

HOSTS = "L - m*N - a*I"
# The equations, the infected states, and R0.
WITH_A_TOTAL = {
    "mass action": ({"N": HOSTS, "I": "b*(N - I)*I - (a + m)*I"}, "I", "b*L/(m*(a + m))"),
    "latency": (
        {"N": HOSTS, "E": "b*I*(N - E - I)/N - (k + m)*E", "I": "k*E - (a + m)*I"},
        "EI",
        "b*k/((k + m)*(a + m))",
    ),
    "vaccination": (
        {"N": HOSTS, "I": "b*I*(N - I - V)/N - (a + m)*I", "V": "p*L - m*V"},
        "I",
        "b*(1 - p)/(a + m)",
    ),
    "vectors": (
        {"N": HOSTS, "I": "b*(N - I)*Y/N - (a + m)*I", "Y": "c*(M - Y)*I/N - u*Y"},
        "IY",
        "sqrt(b*c*M*m/(L*u*(a + m)))",
    ),
}
SIR = {"S": "L - b*S*I - m*S", "I": "b*S*I - (m + g)*I", "R": "g*I - m*R"}


def bound(quantity, limit):
    return {"kind": "bound", "quantity": quantity, "limit": limit}


@pytest.mark.parametrize("name", WITH_A_TOTAL)
def test_the_susceptible_may_be_a_total_less_the_others(name):
    equations, infected, expected = WITH_A_TOTAL[name]
    model = Model(equations)
    found = reproduction_numbers(model)
    assert "".join(map(str, found.infected)) == infected
    values = {p.name: sp.Rational(1, k + 2) for k, p in enumerate(model.parameters)}
    ours, truth = (
        float(formula.subs({symbol: values[symbol.name] for symbol in formula.free_symbols}))
        for formula in (found.thresholds[0].formula, parse_expression(expected))
    )
    assert ours == pytest.approx(truth)


@pytest.mark.parametrize("prey", ["r*x*(1 - x/K) - a*x*y", "r - a*x"])
def test_a_varying_capacity_is_no_total(prey):
    assert reproduction_numbers(Model({"x": prey, "y": "s*y*(1 - y/x) - h*y"})).infected == ()


def test_a_duration_is_not_the_population_without_a_start():
    equations = {"S": "-p*S*I/tau", "I": "p*S*I/tau - g*I", "R": "g*I"}
    found = reproduction_numbers(Model(equations, scenarios={"base": {"p": 0.6, "tau": 2, "g": 0.1}}))
    assert found.scenarios["base"][0].value == pytest.approx(3)


def test_closed_hosts_keep_their_size_beside_recruited_vectors():
    equations = {
        "S": "-b*S*Y/N",
        "I": "b*S*Y/N - g*I",
        "X": "u*M - c*X*I/N - u*X",
        "Y": "c*X*I/N - u*Y",
    }
    values = {"b": 1, "c": 1, "g": 1, "u": 1, "N": 100, "M": 900}
    found = reproduction_numbers(Model(equations, scenarios={"base": values}))
    assert found.scenarios["base"][0].value == pytest.approx(3)


def test_another_route_gives_the_direction_where_the_first_cannot():
    equations = {"S": "1 - a*S*I - b*S*W - S", "I": "a*S*I + b*S*W - 2*I", "W": "I - W"}
    cases = {"water": {"a": 1, "b": 5}, "contact": {"a": 5, "b": 1}}
    found = reproduction_numbers(Model(equations, scenarios=cases))
    for name, parameter in (("water", "b"), ("contact", "a")):
        (value,) = found.scenarios[name]
        assert (value.direction, value.critical[0].name) == ("forward", parameter)
        assert value.critical[1] == pytest.approx(1)


def test_extinction_is_proved_at_the_threshold_itself():
    claims = [{"kind": "global", "at": ["S"], "given": f"b*L <= {k}*m*(m + g)"} for k in (1, 2)]
    assert verdicts(Model(SIR), *claims) == ["proved", "refuted"]


def test_bounds_in_the_limit_are_used_together():
    competition = Model({"x": "x*(1 - x - a*y)", "y": "r*y*(1 - y - b*x)"})
    claims = bound("x + y", "2"), bound("x*y", "1"), bound("x + y", "3/2")
    assert verdicts(competition, *claims) == ["proved", "proved", "refuted"]
    assert verdicts(Model(SIR), bound("R", "g*L/m^2"), bound("R", "L/(2*m)")) == ["proved", "refuted"]


def test_a_state_is_bounded_though_another_is_not():
    model = Model({"x": "r*x*(1 - x/K) - a*x*y", "y": "s*y"})
    assert verdicts(model, bound("x", "K"), bound("x", "K/2")) == ["proved", "refuted"]


def test_a_bound_is_not_supported_if_a_larger_start_runs_away():
    assert verdicts(Model({"x": "x*(x - 1)"}), bound("x", "1")) == ["undecided"]


def test_a_bound_is_compared_with_the_limit_on_a_continuum():
    closed = Model({"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"})
    assert verdicts(closed, bound("I", "0"))[0] in ("supported", "proved")


def test_the_prey_is_bounded_beside_a_leslie_predator():
    model = Model({"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "s*y*(1 - y/(n*x))"})
    assert verdicts(model, bound("x", "K"), bound("x", "K/2")) == ["proved", "refuted"]


def test_the_prey_is_bounded_though_the_field_is_singular_at_the_origin():
    model = Model({"x": "x*(1 - x) - a*x*y/(x + y)", "y": "c*x*y/(x + y) - m*y"})
    assert verdicts(model, bound("x", "1"), bound("x", "1/2")) == ["proved", "refuted"]
