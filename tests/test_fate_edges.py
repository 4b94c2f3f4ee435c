"""Fates and ranges at the edges: exponentials, sources, a range that begins at zero, and unseen rivals."""

from math import log

import pytest
from claiming import findings, verdicts

from symbolic_ecoepi import Model, Scenario, simulate

PREDATION = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - m*y"}


def model_with(equations, **values):
    return Model(equations, scenarios={"base": Scenario(values)})


def ends_at(states, start, **more):
    return {"kind": "attractor", "at": list(states), "start": start, **more}


def test_a_ricker_population_settles_at_its_carrying_capacity():
    model = model_with({"x": "p*x*exp(-a*x) - d*x"}, p=5, a=0.01, d=1)
    trajectory = simulate(model, start=[1])
    assert trajectory.fate == "equilibrium"
    assert list(trajectory.limit.values()) == pytest.approx([100 * log(5)])
