"""Reproduction numbers, against textbook formulas and NumPy's eigenvalues."""

import json
from math import prod

import numpy as np
import pytest
import sympy as sp
from families import staged_seir, strains

from symbolic_ecoepi import InputError, Model, parse_expression, reproduction_numbers

SEIR = {"S": "A - b*S*I - mu*S", "E": "b*S*I - (mu + k)*E", "I": "k*E - (mu + g)*I", "R": "g*I - mu*R"}
TUBERCULOSIS = {
    "S": "A - b*S*I - mu*S",
    "L": "(1 - p)*b*S*I - r*b*L*I - (mu + k)*L",
    "I": "p*b*S*I + r*b*L*I + k*L - (mu + d)*I",
}
TEXTBOOK = {
    "seir": (SEIR, "E I", "b*k*A/(mu*(mu + k)*(mu + g))"),
    "closed": ({"S": "-b*S*I/N", "I": "b*S*I/N - g*I", "R": "g*I"}, "I", "b/g"),
    "standard incidence": (
        {"S": "-b*S*I/(S + I + R)", "I": "b*S*I/(S + I + R) - g*I", "R": "g*I"},
        "I",
        "b/g",
    ),
    "misleading names": ({"I": "A - b*I*S - mu*I", "S": "b*I*S - (mu + g)*S"}, "S", "b*A/(mu*(mu + g))"),
    "fast and slow": (TUBERCULOSIS, "L I", "b*A*(k + p*mu)/(mu*(mu + k)*(mu + d))"),
    "relapse": (
        {"S": "A - b*S*I - mu*S", "I": "b*S*I - (mu + g)*I + w*R", "R": "g*I - (mu + w)*R"},
        "I R",
        "b*A*(mu + w)/(mu^2*(mu + g + w))",
    ),
    "vertical": ({"S": "mu - b*S*I - q*I - mu*S", "I": "b*S*I + q*I - (mu + g)*I"}, "I", "(b + q)/(mu + g)"),
    "virus": (
        {"T": "s - d*T - k*T*V", "I": "k*T*V - a*I", "V": "N*a*I - c*V - k*T*V"},
        "I V",
        "k*s*N/(c*d + k*s)",
    ),
    "reservoir": (
        {"S": "n*(H - S) - a*B*S/(K + B)", "I": "a*B*S/(K + B) - r*I", "B": "e*I - m*B"},
        "I B",
        "a*e*H/(r*K*m)",
    ),
    "host and vector": (
        {"x": "m*a*b*y*(1 - x) - r*x", "y": "a*c*x*(1 - y) - g*y"},
        "x y",
        "sqrt(m*a^2*b*c/(r*g))",
    ),
}


def leading(found):
    return found.thresholds[0]


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_formulas_with_the_infected_states_recognised(name):
    equations, infected, formula = TEXTBOOK[name]
    found = reproduction_numbers(Model(equations))
    assert (found.detected, " ".join(map(str, found.infected))) == (True, infected)
    assert sp.simplify(leading(found).formula ** 2 - parse_expression(formula) ** 2) == 0
    assert leading(found).stable_without_disease
    assert json.loads(json.dumps(found.to_json()))["thresholds"][0]["formula"]


def test_matrices_and_elasticities():
    values = {"A": 1, "b": 0.2, "mu": 0.1, "k": 0.5, "g": 0.3}
    found = reproduction_numbers(Model(SEIR, scenarios={"base": values}))
    symbolic, (numeric,) = leading(found), found.scenarios["base"]
    at = {sp.Symbol(name): value for name, value in values.items()}
    gains, losses = (np.array(m.subs(at | numeric.point), float) for m in (symbolic.F, symbolic.V))
    assert numeric.value == pytest.approx(np.abs(np.linalg.eigvals(gains @ np.linalg.inv(losses))).max())
    for parameter in at:
        expected = float((parameter * sp.log(symbolic.formula).diff(parameter)).subs(at))
        assert numeric.elasticities[parameter] == pytest.approx(expected)
        assert float(symbolic.elasticities[parameter].subs(at)) == pytest.approx(expected)
    assert numeric.a < 0 < numeric.b


@pytest.mark.parametrize(("share", "direction"), [(0.99, "forward"), (1.01, "backward")])
def test_reinfection_turns_the_bifurcation_backward(share, direction):
    """Without fast progression that happens at r = k(mu + k)/mu^2."""
    values = {"A": 1, "b": 0.02, "mu": 0.02, "p": 0, "k": 0.005, "d": 0.3, "r": round(share * 0.3125, 6)}
    (value,) = reproduction_numbers(Model(TUBERCULOSIS, scenarios={"base": values})).scenarios["base"]
    assert value.direction == direction


def test_two_patches_have_a_root_for_their_number():
    equations = {f"S{k}": f"1 - b{k}*S{k}*I{k} - S{k}" for k in (1, 2)}
    equations |= {f"I{k}": f"b{k}*S{k}*I{k} - (mu + g + m)*I{k} + m*I{3 - k}" for k in (1, 2)}
    values = {"b1": 3, "b2": 1, "mu": 1, "g": 1, "m": 1}
    formula = leading(reproduction_numbers(Model(equations))).formula
    expected = np.linalg.eigvals(np.diag([3, 1]) @ np.linalg.inv([[3, -1], [-1, 3]])).max()
    assert float(formula.subs({sp.Symbol(name): v for name, v in values.items()})) == pytest.approx(expected)


def test_each_disease_free_equilibrium_has_its_number():
    equations = {
        "S": "r*S*(1 - S/K) - b*S*I - a*S*P/(h + S)",
        "I": "b*S*I - d*I - c*I*P",
        "P": "e*S*P/(h + S) - m*P",
    }
    values = {"r": 1, "K": 2, "b": 1, "a": 1, "h": 1, "d": 0.5, "c": 1, "e": 1, "m": 0.5}
    found = reproduction_numbers(Model(equations, scenarios={"base": values}))
    table = [(v.value, v.stable_without_disease) for v in found.scenarios["base"]]
    assert table == [(pytest.approx(2 / 3), True), (4, False), (0, False)]
    graph = found.invasions["base"]
    edges = {tuple("".join(map(str, graph.supports[k])) for k in edge) for edge in graph.edges}
    assert {("", "S"), ("S", "SI"), ("S", "SP")} <= edges
    assert not any(source == "SP" for source, _ in edges)


def test_an_implicit_disease_free_point():
    equations = {"S": "A + S - S^2 - b*S*I", "I": "b*S*I - g*I"}
    (value,) = reproduction_numbers(Model(equations, scenarios={"base": {"A": 1, "b": 2, "g": 1}})).scenarios[
        "base"
    ]
    assert value.value == pytest.approx(1 + 5**0.5)


def test_an_external_source_leaves_no_number():
    found = reproduction_numbers("majeed_shawka2016", scenario="fig1")
    assert not found.thresholds
    assert "external source" in found.reason


def test_predation_is_not_infection_unless_the_user_says_so():
    model = Model({"x": "x*(1 - x) - a*x*y", "y": "b*x*y - m*y"})
    assert not reproduction_numbers(model).infected
    assert leading(reproduction_numbers(model, ["y"])).formula == parse_expression("b/m")


def test_the_split_can_be_given_and_an_invalid_one_yields_no_number():
    equations = {"x": "b*y*(1 - x) - r*x", "y": "c*x*(1 - y) - g*y"}
    given = Model(equations, epidemic={"infected": ["x", "y"], "new_infections": {"x": "b*y*(1 - x)"}})
    assert leading(reproduction_numbers(given)).formula == parse_expression("b*c/(r*g)")
    invalid = Model(equations, epidemic={"infected": ["x", "y"], "new_infections": {"x": "-r*x"}})
    assert leading(reproduction_numbers(invalid)).formula is None


def test_a_missing_stage_is_no_external_source():
    with pytest.raises(InputError, match="fed by E"):
        reproduction_numbers(Model(SEIR), ["I"])


@pytest.mark.parametrize("size", [12, pytest.param(30, marks=pytest.mark.slow)])
def test_large_models(size):
    staged = reproduction_numbers(staged_seir(size))
    survival = prod((1 + k / 10) / (1.01 + k / 10) for k in range(1, size - 2))
    assert staged.scenarios["base"][0].value == pytest.approx(5 / 0.21 * survival)
    assert [b.sotomayor.direction for b in leading(staged).bifurcations] == ["forward"]
    several = reproduction_numbers(strains(size))
    assert len(leading(several).strains) == size - 1
    assert several.scenarios["base"][0].value == pytest.approx(10 * (7 + 3 * size) / (49 + size))
