"""Positivity, conservation laws and ultimate bounds. Each bound must survive SciPy's simulations."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from symbolic_ecoepi import Model, load_model
from symbolic_ecoepi.analysis.long_run.bounds import ultimate_bound
from symbolic_ecoepi.analysis.long_run.positivity import positivity
from symbolic_ecoepi.analysis.system import System

BUNDLED = [
    "majeed_ali2017",
    "majeed_shawka2016",
    "satar2021",
    "yaseen2014",
    "yaseen2015",
    "rosenzweig_macarthur",
    "seir",
]
OTHERS = {
    "logistic_prey": {"x": "r*x*(1 - x/K) - a*x*y", "y": "b*x*y - m*y"},
    "allee": {"x": "r*x*(x/A - 1)*(1 - x/K) - a*x*y", "y": "b*x*y - m*y"},
    "cholera": {"S": "n*(H - S) - a*B*S/(K + B)", "I": "a*B*S/(K + B) - r*I", "B": "e*I - (m - g)*B"},
    "switch": {"x": "a*y^2/(1 + y^2) - x", "y": "b/(1 + x) - c*y"},
}


def signs(equations):
    return positivity(System.of(Model(equations)))


@pytest.mark.parametrize("name", [*BUNDLED, *OTHERS])
def test_a_bound_holds_at_random_states_and_along_solutions(name):
    model = Model(OTHERS[name]) if name in OTHERS else load_model(name)
    bound, shuffle, tried = ultimate_bound(System.of(model)), np.random.default_rng(5), 0
    parts = sp.Tuple(bound.total, bound.rate, bound.supply, *(c.margin for c in bound.conditions))
    for symbol, value in reversed(bound.definitions.items()):
        parts = parts.xreplace({symbol: value})
    rates, arguments = list(model.equations.values()), [model.states, model.parameters]
    slope = sum(parts[0].diff(state) * rate for state, rate in model.equations.items())
    field, numbers = sp.lambdify(arguments, rates), sp.lambdify(arguments, [slope, *parts], "math")
    for values in 10 ** shuffle.uniform(-1, 0.7, (200, len(model.parameters))):
        start = 10 ** shuffle.uniform(-1, 1, len(rates))
        _, first, decay, supply, *margins = numbers(start, values)
        if min(margins, default=1) <= 0 or (tried := tried + 1) > 6:
            continue
        assert decay > 0
        for state in 10 ** shuffle.uniform(-3, 3, (100, len(rates))):
            change, total, *_ = numbers(state, values)
            assert change <= supply - decay * total + 1e-9 * (supply + total)
        path = solve_ivp(
            lambda _, u, v=values: field(np.maximum(u, 0), v), (0, 200), start, "LSODA", rtol=1e-7, atol=1e-12
        )
        totals = np.array([numbers(np.abs(state), values)[1] for state in path.y.T])
        assert (totals <= 1.0001 * (supply / decay + first * np.exp(-decay * path.t)) + 1e-9).all()
    assert tried >= 6


def test_weights_cancel_predation_without_an_assumption():
    assert ultimate_bound(System.of(Model(OTHERS["logistic_prey"]))).conditions == ()


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "a*x - b*x*y", "y": "c*x*y - m*y"},
        {"x": "x*(1 - x + 2*y)", "y": "y*(1 - y + 2*x)"},
        {"x": "x^2 - x"},
        {"x": "2*y - x", "y": "2*x - y"},
    ],
)
def test_no_bound_is_given_where_there_is_none(equations):
    assert ultimate_bound(System.of(Model(equations))) is None


@pytest.mark.parametrize("name", BUNDLED)
def test_the_orthant_is_invariant(name):
    assert positivity(System.of(load_model(name))).invariant


def test_the_face_through_which_solutions_leave_is_named():
    found = signs({"x": "x*(1 - x) - x*y", "y": "x*y - h"})
    assert found.invariant is False
    assert [(str(b.state), b.status) for b in found.boundaries] == [("x", "tangent"), ("y", "outward")]


def test_a_share_must_not_exceed_one():
    found = signs({"S": "(1 - p)*A - m*S", "V": "p*A - m*V"})
    assert [c.margin for c in found.conditions] == [1 - sp.Symbol("p")]


def test_an_undefined_face_proves_nothing():
    assert signs({"x": "x*(1 - x) - x*y", "y": "y*(1 - y/x)"}).invariant is None


def test_conservation_laws():
    model = Model({"S": "-b*S*I", "I": "b*S*I - (g + d)*I", "R": "g*I", "D": "d*I"})
    found = positivity(System.of(model))
    assert (len(found.conserved), found.conserved[0], found.confines) == (2, sum(model.states), True)
    for law in found.conserved:
        assert sp.simplify(sum(law.diff(state) * rate for state, rate in model.equations.items())) == 0
    assert not signs({"x": "x*y", "y": "x*y"}).confines
