"""The fate of a trajectory, in cases where a closed form or a phase line tells it."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st
from scipy.special import lambertw

from symbolic_ecoepi import Model
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.checks.second_integrator import agrees
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.orbits.fates import default_start, follow

INFECTION = {"B": "B*(1 - B/1000) - 3*B/(1 + B/50)"}
CHRONIC = 475 + (475**2 - 100_000) ** 0.5
RIVALS = {"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"}
PREDATION = {"x": "x*(1 - x/4) - x*y/(1 + x)", "y": "x*y/(1 + x) - y/2"}
RATIO = {"x": "x*(1 - x) - 3*x*y/(x + y)", "y": "x*y/(x + y) - y/4"}
ROOT = {"x": "x*(1 - x) - y*sqrt(x)", "y": "y*sqrt(x)/2 - y/10"}
SIR = {"S": "-2*S*I", "I": "2*S*I - I", "R": "I"}
SIRS = {"S": "-S*I/500 + R/10", "I": "S*I/500 - I/2", "R": "I/2 - R/10"}
SURVIVORS = -lambertw(-2 * 0.99 * np.exp(-2)).real / 2
CIRCLE = {"u": "u/4 - v - u*(u^2 + v^2)", "v": "u + v/4 - v*(u^2 + v^2)"}

# The equations, the start, the fate, and the limit or the period. The states u and v have either sign.
CASES = {
    "a large inoculum": (INFECTION, [10**7], "equilibrium", [CHRONIC]),
    "a small inoculum": (INFECTION, [100], "equilibrium", [0]),
    "a decay that looks linear from afar": (
        {"x": "3*x^2/(1 + x^2) - x"},
        [10**9],
        "equilibrium",
        [(3 + 5**0.5) / 2],
    ),
    "the upper of close equilibria": (
        {"x": "-(x - 1)*(x - 1.0002)*(x - 1.0004)"},
        [2],
        "equilibrium",
        [1.0004],
    ),
    "the lower of close equilibria": (
        {"x": "-(x - 1)*(x - 1.0002)*(x - 1.0004)"},
        [1.00019],
        "equilibrium",
        [1],
    ),
    "the ghost of a fold": ({"x": "-x*((x - 1)^2 + 1e-8)"}, [2], "equilibrium", [0]),
    "a face": (PREDATION, [1, 0], "equilibrium", [4, 0]),
    "a diagonal": (RIVALS, [0.1, 0.1], "equilibrium", [1 / 3, 1 / 3]),
    "beside a diagonal": (RIVALS, [0.1001, 0.1], "equilibrium", [1, 0]),
    "a repelling simplex": ({"x": "x*(x + 2*y - 1)", "y": "y*(y - 1)"}, [0.2, 0.8], "equilibrium", [1, 0]),
    "an unstable equilibrium": ({"x": "x*(x - 0.3)*(1 - x)"}, [0.3], "equilibrium", [0.3]),
    "nobody": (PREDATION, [0, 0], "equilibrium", [0, 0]),
    "a collapse": (RATIO, [0.5, 0.5], "limit_point", [0, 0]),
    "a collapse along a face": (RATIO, [0, 1], "limit_point", [0, 0]),
    "a near collapse": (
        {"x": "x*(1 - x) - 1.1*x*y/(x + y)", "y": "x*y/(x + y) - y/2"},
        [1e-20, 1],
        "equilibrium",
        [0.45, 0.45],
    ),
    "extinction in finite time": (ROOT, [0.5, 2], "equilibrium", [0, 0]),
    "a root alone": ({"x": "x*(1 - x) - sqrt(x)"}, [3], "equilibrium", [0]),
    "a power that is not a root": ({"x": "3*x^2.5/(2 + x^2.5) - x"}, [0.5], "equilibrium", [0]),
    "a final size": (SIR, [0.99, 0.01, 0], "continuum", [SURVIVORS, 0, 1 - SURVIVORS]),
    "a closed population": (SIRS, [999, 1, 0], "continuum", [250, 125, 625]),
    "a closed population below its threshold": (SIRS, [199, 1, 0], "continuum", [200, 0, 0]),
    "a closed population just above it": (SIRS, [50.006, 200, 0], "continuum", [250, 0.001, 0.005]),
    "a cycle from afar": (CIRCLE, [10**4, 0], "cycle", 2 * pi),
    "a cycle with a rival that falls but stays": (
        CIRCLE | {"z": "3*z^2/(1 + z^2) - z"},
        [0.5, 0, 10**30],
        "cycle",
        2 * pi,
    ),
    "a cycle of a closed population": (
        CIRCLE | {"x": "y - x*(1 + u^2)", "y": "x*(1 + u^2) - y"},
        [0.1, 0, 1, 2],
        "cycle",
        2 * pi,
    ),
}


def model_of(equations):
    return Model(equations, domains={state: "real" for state in "uv" if state in equations})


def followed(model, start):
    system = System.of(model)
    return follow(system, solve_scenario(system, {}), model.start(start))


@pytest.mark.parametrize("name", CASES)
def test_the_fate_is_found_and_confirmed(name):
    equations, start, fate, truth = CASES[name]
    model = model_of(equations)
    found = followed(model, start)
    assert found.fate == fate, found.reason
    if fate == "cycle":
        assert found.cycle.period == pytest.approx(truth, rel=1e-5)
        assert found.cycle.support == model.states
    else:
        assert list(found.limit.values()) == pytest.approx(truth, rel=1e-5, abs=0)
    assert agrees(System.of(model), {}, found)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(CASES)), st.lists(st.sampled_from([-4, -3, 0, 3, 4]), min_size=5, max_size=5))
def test_a_change_of_units_keeps_the_fate(name, powers):
    equations, start, fate, truth = CASES[name]
    model = model_of(equations)
    # Squares, so that a root of a unit is rational.
    time, *units = (sp.Integer(100) ** power for power in powers[: len(model.states) + 1])
    old = {state: state / unit for state, unit in zip(model.states, units, strict=True)}
    rates = {
        s.name: unit * model.equations[s].xreplace(old) / time for s, unit in zip(old, units, strict=True)
    }
    exact = model.start(start).values()
    found = followed(model_of(rates), [value * unit for value, unit in zip(exact, units, strict=True)])
    assert found.fate == fate, found.reason
    if fate == "cycle":
        assert found.cycle.period / float(time) == pytest.approx(truth, rel=1e-5)
    else:
        limit = np.array(list(found.limit.values())) / np.array(units, float)
        assert limit == pytest.approx(truth, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("equations", "start", "limit"),
    [
        ({"x": "-x^2"}, [1], [0]),
        ({"x": "-x*(x - 1)^2"}, [2], [1]),
        ({"x": "x*(1 - x - y)", "y": "y*(x - 1)"}, [1, 1], [1, 0]),
        ({"S": "I - S*I", "I": "S*I - I"}, [0.5, 0.5], [1, 0]),
        (SIRS, [200, 50, 0], [250, 0, 0]),
        ({"S": "I - S*I/3", "E": "S*I/3 - E", "I": "E - I"}, [2, 0, 1], [3, 0, 0]),
        # The start is on the parabola that is the saddle's stable manifold.
        ({"u": "-u", "v": "(v - u^2)*(1 - (v - u^2)^2) - 2*u^2"}, [1, 1], [0, 0]),
    ],
)
def test_a_limit_that_no_linearisation_shows_is_not_replaced_by_another(equations, start, limit):
    found = followed(model_of(equations), start)
    assert found.fate == "unresolved" or list(found.limit.values()) == pytest.approx(limit, 1e-6, 0)


def test_a_slow_state_beside_a_continuum_is_followed_to_its_end():
    found = followed(model_of(SIR | {"z": "1e-12*z*(1 - z)"}), [0.99, 0.01, 0, 0.1])
    assert list(found.limit.values()) == pytest.approx([SURVIVORS, 0, 1 - SURVIVORS, 1], rel=1e-5)


def test_a_line_that_is_invariant_only_up_to_a_corner_is_left():
    found = followed(model_of({"x": "4 - x", "y": "4 - y - (y - 2) - sqrt((y - 2)^2)"}), [1, 1])
    assert list(found.end.values()) == pytest.approx([4, 8 / 3], rel=1e-3)


def test_a_virus_survives_a_trough_below_any_usual_tolerance():
    equations = {"T": "18000 - T/100 - 2.8e-8*T*V", "I": "2.8e-8*T*V - 2*I", "V": "1000*I - 18*V"}
    found = followed(model_of(equations), [3.3, 2.7, 3.2])
    assert next(iter(found.limit.values())) == pytest.approx(2 * 18 / (2.8e-8 * 1000))


def test_close_cycles_are_told_apart():
    # In polar coordinates r' = r g(r^2) and the angle turns at the rate r^2. The cycles at 1 and 1.1 attract.
    g = "100*(1 - u^2 - v^2)*(1.05 - u^2 - v^2)*(1.1 - u^2 - v^2)"
    model = model_of({"u": f"u*{g} - v*(u^2 + v^2)", "v": f"v*{g} + u*(u^2 + v^2)"})
    for radius, square in ((0.5, 1), (1.024, 1), (1.0255, 1.1), (2, 1.1)):
        assert followed(model, [radius, 0]).cycle.period == pytest.approx(2 * pi / square, rel=1e-4)


def test_the_second_integrator_rejects_a_wrong_fate_with_the_right_end():
    model = model_of(INFECTION)
    found = followed(model, [10**7])
    for wrong in (0.0, 950 - CHRONIC, 1.0005 * CHRONIC):
        assert not agrees(System.of(model), {}, replace(found, limit={model.states[0]: wrong}))


def test_the_default_start_is_on_no_diagonal():
    system = System.of(Model({name: f"{name}*(1 - {name})" for name in "wxyz"}))
    assert len(set(default_start(system, solve_scenario(system, {})).values())) == 4
