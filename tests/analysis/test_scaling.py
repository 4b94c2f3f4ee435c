"""Dimensionless systems, checked by substitution in SymPy."""

import random

import pytest
import sympy as sp

from symbolic_ecoepi import InputError, Model, load_model, nondimensionalize, parse_expression

PAPERS = {"majeed_ali2017": 14, "majeed_shawka2016": 11, "satar2021": 11}


def random_point(symbols):
    shuffle = random.Random(1)
    return {symbol: sp.Rational(shuffle.randint(11, 99), 37) for symbol in symbols}


def scaled_rates(model, units, point):
    old = point | {state: (units[state] * state).subs(point) for state in model.states}
    return [
        float((units["time"] / units[s]).subs(point) * rate.subs(old)) for s, rate in model.equations.items()
    ]


def assert_equivalent(found):
    model, scaling = found.original, found.scaling
    point = random_point([*model.states, *model.parameters])
    new = {s: point[s] for s in model.states} | {p: v.subs(point) for p, v in scaling.parameters.items()}
    given = [float(rate.subs(new)) for rate in scaling.equations.values()]
    assert given == pytest.approx(scaled_rates(model, scaling.units, point))
    for parameter, value in scaling.inverse.items():
        assert float(value.subs(point | new)) == pytest.approx(float(point[parameter]))


@pytest.mark.parametrize("name", PAPERS)
def test_the_papers_scales_give_their_systems(name):
    model, found = load_model(name), nondimensionalize(name)
    original = found.original
    point = random_point([*original.states, *original.parameters])
    (values,) = sp.solve([left - right.subs(point) for left, right in found.matches], dict=True)
    states = {new: point[old] for new, old in zip(model.states, original.states, strict=True)}
    given = [float(sp.expand(rate.subs(values).subs(states))) for rate in model.equations.values()]
    assert given == pytest.approx(scaled_rates(original, found.scaling.units, point))


@pytest.mark.parametrize(("name", "most"), PAPERS.items())
def test_free_scales_need_no_more_parameters_than_the_papers(name, most):
    found = nondimensionalize(name, {})
    assert len(found.scaling.parameters) <= most
    assert_equivalent(found)


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        ({"x": "r*x*(1 - x/K)"}, 0),
        ({"x": "r*x*log(K/x)"}, 0),
        ({"x": "a*x - b*x*y", "y": "c*x*y - d*y"}, 1),
        ({"x": "r*x*(1 - x/K) - B*x^2/(A^2 + x^2)"}, 2),
        ({"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "b*x*y/(h + x) - m*y"}, 3),
        ({"x": "r*x*(1 - x/K) - a*y*(1 - exp(-c*x))", "y": "b*y*(1 - exp(-c*x)) - m*y"}, 3),
    ],
)
def test_textbook_counts(equations, count):
    found = nondimensionalize(Model(equations))
    assert len(found.model.parameters) == count
    assert_equivalent(found)


def test_a_scale_can_be_fixed():
    model = Model({"x": "r*x*(1 - x/K) - B*x^2/(A^2 + x^2)"})
    found = nondimensionalize(model, {"x": "A"})
    assert found.scaling.units[model.state("x")] == model.parameter("A")
    assert len(found.scaling.parameters) == 2
    assert_equivalent(found)
    with pytest.raises(InputError, match="parameters alone"):
        nondimensionalize(model, {"time": "x"})


@pytest.mark.parametrize(("name", "combination"), [("yaseen2014", "q*E"), ("majeed_ali2017", "c6 + c7")])
def test_parameters_that_occur_only_together(name, combination):
    assert parse_expression(combination) in nondimensionalize(name).combinations
