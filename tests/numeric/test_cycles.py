"""Where trajectories go, and invasion along cycles, against closed forms and SciPy."""

from math import exp, pi

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from symbolic_ecoepi import Model, load_model, sweep
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.orbits.fates import follow

CIRCLE = {"x": "x/4 - y - x*(x^2 + y^2)", "y": "x + y/4 - y*(x^2 + y^2)"}
SIGNED = {"x": "real", "y": "real"}


def followed(model, start):
    system = System.of(model)
    return follow(system, solve_scenario(system, model.scenario().values), model.start(start))


def test_the_cycle_of_the_hopf_normal_form():
    cycle = followed(Model(CIRCLE, domains=SIGNED), [0.1, 0]).cycle
    assert cycle.period == pytest.approx(2 * pi, rel=1e-6)
    assert cycle.ranges[sp.Symbol("x")] == pytest.approx((-0.5, 0.5), abs=1e-5)
    assert cycle.multipliers == pytest.approx([exp(-pi)], rel=1e-3)
    assert cycle.stable


def test_multipliers_in_five_dimensions():
    more = {"u": "x^2 - u/10", "v": "u - v/5", "w": "v - w/4"}
    cycle = followed(Model(CIRCLE | more, domains=SIGNED), [0.4, 0, 1, 6, 25]).cycle
    expected = [exp(-2 * pi * rate) for rate in (0.1, 0.2, 0.25, 0.5)]
    assert cycle.multipliers == pytest.approx(expected, rel=1e-2)


def test_growth_along_a_cycle_is_the_mean_rate():
    cycle = followed(Model(CIRCLE | {"z": "z*(x^2 - 1/10 - z)"}, domains=SIGNED), [0.1, 0, 0]).cycle
    assert cycle.growth == pytest.approx({(sp.Symbol("z"),): 1 / 8 - 1 / 10}, rel=1e-5)
    assert cycle.attracts_in_face
    assert not cycle.stable


def test_the_cycle_of_satar2021():
    model = load_model("satar2021")
    cycle = followed(model, [0.5, 0.5, 0.5]).cycle
    assert cycle.period == pytest.approx(64.3939, abs=1e-4)
    rates = sp.lambdify(
        [model.states], [rate.subs(model.scenario().values) for rate in model.equations.values()]
    )
    start = max(cycle.orbit, key=min)
    end = solve_ivp(lambda _, u: rates(u), (0, cycle.period), start, "DOP853", rtol=1e-11, atol=1e-30).y[
        :, -1
    ]
    assert end == pytest.approx(start, rel=1e-4)


def test_the_predators_of_satar2021_invade_each_others_cycles():
    found = sweep("satar2021", "gamma", 0.05, 0.15, cycles=True).cycle_thresholds
    assert [t.value for t in found] == pytest.approx([0.0901486, 0.1093461], abs=1e-7)
    assert [(str(t.invader[0]), t.invades_above) for t in found] == [("z", True), ("y", False)]


def test_the_slow_transient_of_yaseen2015_is_no_attractor():
    model = load_model("yaseen2015")
    start = [0.5] * 4
    found = followed(model, start)
    rates = sp.lambdify(
        [model.states], [rate.subs(model.scenario().values) for rate in model.equations.values()]
    )
    path = solve_ivp(
        lambda _, u: rates(u),
        (0, 1e6),
        start,
        "LSODA",
        [2750, 1e6],
        rtol=1e-9,
        atol=1e-14,
    )
    limit = list(found.equilibrium.point.values())
    assert path.y[:, 0] == pytest.approx([0.0712, 0.0165, 0.0051, 0.0138], abs=2e-4)
    assert limit[2] == 0
    assert path.y[:, 1] == pytest.approx(limit, abs=1e-5)


def test_a_passage_by_a_saddle_is_followed_to_its_end():
    found = followed(Model({"x": "x*(1 - x)", "y": "y*(x/100 - y)"}), [1, 1e-30])
    assert list(found.equilibrium.point.values()) == [1, 0.01]


@pytest.mark.parametrize(
    ("equations", "start", "reason"),
    [
        ({"x": "x*(1 - y)", "y": "y*(x - 1)"}, [2, 1], ""),
        ({"x": "x^2"}, [1], ""),
        ({"x": "x*(1 - x) - 1"}, [0.5], "leaves the orthant"),
    ],
)
def test_what_is_no_attractor_is_unresolved(equations, start, reason):
    found = followed(Model(equations), start)
    assert found.fate == "unresolved"
    assert reason in found.reason


def test_a_closed_epidemic_ends_at_its_final_size():
    found = followed(Model({"S": "-2*S*I", "I": "2*S*I - I"}), [0.99, 0.01])
    left = found.states[-1, 0]
    assert found.fate == "continuum"
    assert np.log(left / 0.99) == pytest.approx(-2 * (1 - left), rel=1e-5)
