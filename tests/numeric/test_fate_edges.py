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


def test_no_other_start_ends_at_a_source():
    # The coexistence point (1, 2 - 2/K) loses stability at K = 3, so slowly here that no simulation settles.
    model = model_with(PREDATION, K="3.0001", m=0.5)
    claims = [ends_at("xy", [1, 1]), ends_at("xy", [1, 1.5], set={"K": 4})]
    assert verdicts(model, *claims) == ["refuted", "reproduced"]


def test_a_range_from_zero_is_checked_all_the_way_down():
    # The predator needs K > m/(1 - m), which is about 0.01.
    model = model_with({**PREDATION, "y": "x*y/(1 + x) - y/100"}, K=1)
    claims = [
        ends_at("xy", [1, 1], vary={"K": ["0", "0.9"]}),
        ends_at("xy", [1, 1], vary={"K": ["0", "1.02"]}),
        ends_at("x", [1, 1], vary={"K": ["0", "0.010"]}),
    ]
    assert verdicts(model, *claims) == ["refuted", "refuted", "reproduced"]


def test_a_range_from_zero_may_have_a_pole_there():
    model = model_with({"x": "x*log(K/x)"}, K=1)
    assert verdicts(model, ends_at("x", [1], vary={"K": ["0", "2.0"]})) == ["supported"]


def test_a_harvest_that_empties_the_stock_does_not_support_a_range():
    # From 0.5 the stock falls through zero once h > 7/16.
    model = model_with({"x": "x*(1 - x/4) - h"}, h=0.1)
    (finding,) = findings(model, ends_at("x", [0.5], vary={"h": ["0.10", "0.90"]}))
    assert finding.verdict == "undecided"
    assert "leaves the orthant" in " ".join(map(str, finding.evidence))


def test_a_range_with_a_threshold_between_basins_rests_on_its_samples():
    # Near p = 0.537 the threshold dips below the start, and the solution blows up.
    model = model_with({"x": "x*(x - 1 + 0.6/(1 + 10^6*(p - 0.537)^2))"}, p=0.5)
    assert verdicts(model, ends_at("", [0.5], vary={"p": ["0.10", "0.90"]})) == ["supported"]


@pytest.mark.parametrize(
    ("equations", "start", "real"),
    [
        ({"x": "-x*(x - 2)^2"}, [3], ""),
        ({"x": "x*(x - 2000)^2*(1 - x/5000)"}, [1000], ""),
        ({"x": "-x*(x - 2)^2", "y": "x - y"}, [3, 1], ""),
        ({"x": "-x^2*(x + 1)"}, [1], "x"),
    ],
)
def test_a_trajectory_is_not_carried_across_a_semistable_equilibrium(equations, start, real):
    """In one dimension, uniqueness bars a solution from crossing an equilibrium."""
    model = Model(equations, domains=dict.fromkeys(real, "real"))
    trajectory = simulate(model, start=start)
    barrier = {3: 2, 1000: 2000, 1: 0}[start[0]]
    assert trajectory.limit is None or next(iter(trajectory.limit.values())) == pytest.approx(barrier)


def test_a_trajectory_may_start_beyond_a_semistable_equilibrium():
    assert list(simulate(Model({"x": "-x*(x - 2)^2"}), start=[1.9]).limit.values()) == [0]
