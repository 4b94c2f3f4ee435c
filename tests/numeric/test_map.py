"""Maps of two parameters, against regions that are known in closed form."""

import json

import numpy as np
import pytest

from symbolic_ecoepi import InputError, Model, Scenario, stability_map

COMPETITION = Model(
    {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, labels={"X": ["x"], "Y": ["y"], "B": ["x", "y"]}
)


def assert_regions(found, truth):
    for j, i in np.ndindex(found.cells.shape):
        assert found.regions[found.cells[j, i]] == truth(found.x[i], found.y[j])
    assert found.checked


def test_the_four_outcomes_of_competition():
    found = stability_map(COMPETITION, {"a": (0, 2), "b": (0, 2)}, points=20)
    assert_regions(found, lambda a, b: ("X",) * int(b > 1) + ("Y",) * int(a > 1) or ("B",))
    assert found.shares == [0.25] * 4
    assert "bistable" in repr(found)
    assert json.loads(json.dumps(found.to_json()))["parameters"] == ["a", "b"]


@pytest.mark.parametrize(
    ("response", "level", "hopf"),
    [
        ("x/(1 + x)", lambda m: m / (1 - m), lambda x, m: 1 + 2 * x),
        (
            "(1 - exp(-x))",
            lambda m: -np.log(1 - m),
            lambda x, m: x * (2 * m - x * (1 - m)) / (m - x * (1 - m)),
        ),
    ],
)
def test_nothing_is_stable_beyond_the_hopf_curve(response, level, hopf):
    model = Model(
        {"x": f"x*(1 - x/K) - y*{response}", "y": f"y*({response} - m)"}, labels={"X": ["x"], "B": ["x", "y"]}
    )
    found = stability_map(model, {"K": (0.1, 6), "m": (0.1, 0.8)}, points=20)
    assert_regions(found, lambda k, m: ("X",) if k < level(m) else ("B",) if k < hopf(level(m), m) else ())


def test_two_roots_of_one_polynomial_are_both_counted():
    model = Model({"x": "a + b*x - x^3"}, domains=dict.fromkeys("xab", "real"))
    found = stability_map(model, {"a": (-1, 1), "b": (-1, 2)}, points=20)
    assert_regions(found, lambda a, b: ("E0",) * (2 if 4 * b**3 > 27 * a**2 else 1))


def test_a_closed_population_is_mapped_at_its_total():
    scenario = Scenario({"b": 1, "g": 1}, starts=[{"S": 9, "I": 1}])
    model = Model(
        {"S": "g*I - b*S*I", "I": "b*S*I - g*I"},
        scenarios={"base": scenario},
        labels={"F": ["S"], "D": ["S", "I"]},
    )
    found = stability_map(model, {"b": (0, 0.2), "g": (0, 2)}, points=20)
    assert_regions(found, lambda b, g: ("D",) if 10 * b > g else ("F",))


@pytest.mark.parametrize(
    ("ranges", "options", "message"),
    [
        ({"a": (0, 2)}, {}, "exactly two"),
        ({"a": (0, 2), "b": (0, 2)}, {"points": 10**6}, "limit"),
        ({"a": (0, 2), "b": (0, 2)}, {"values": {"a": 1}}, "both varied and set"),
    ],
)
def test_bad_requests_are_refused(ranges, options, message):
    with pytest.raises(InputError, match=message):
        stability_map(COMPETITION, ranges, **options)
