"""Models built from SymPy, and the examples of the reference page."""

import re
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from symbolic_ecoepi import InputError, Model, Scenario, load_model

a, r, t, x, y = sp.symbols("a r t x y")
X, Y = sp.Function("x")(t), sp.Function("y")(t)
PAGE = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "equations",
    [
        {x: r * x - x * y, y: (x - y) / a},
        {"dx/dt": "r*x - x*y", "y'": "(x - y)/a"},
        {X.diff(t): r * X - X * Y, Y: (X - Y) / a},
        [(x, r * x - x * y), (y, (x - y) / a)],
        [sp.Eq(X.diff(t), r * X - X * Y), sp.Eq(Y.diff(t), (X - Y) / a)],
        [sp.Eq(r * X - X * Y, X.diff(t)), sp.Eq(a * Y.diff(t) + Y, X)],
        sp.Eq(sp.Matrix([X, Y]).diff(t), sp.Matrix([r * X - X * Y, (X - Y) / a])),
    ],
)
def test_forms_of_equations(equations):
    model = Model(equations)
    assert (model.states, model.parameters) == ((x, y), (a, r))
    assert [sp.expand(rate) for rate in model.equations.values()] == [r * x - x * y, x / a - y / a]


def test_one_name_is_one_symbol_and_the_callers_is_kept():
    positive = sp.Symbol("x", positive=True)
    model = Model({positive: sp.Symbol("β") * x - sp.Symbol(r"\beta") * positive**2})
    beta = sp.Symbol("beta")
    assert model.equations == {positive: beta * positive - beta * positive**2}


@pytest.mark.parametrize(
    ("value", "exact"),
    [
        (0.1, "1/10"),
        (0.1 + 0.2, "3/10"),
        (1 / 3, "1/3"),
        (1 / 365, "1/365"),
        (0.333, "333/1000"),
        (2.5e-12, "1/400000000000"),
        (np.float32(0.1), "1/10"),
        (np.float64(0.7), "7/10"),
        (np.int64(3), "3"),
    ],
)
def test_numbers_are_what_the_author_typed(value, exact):
    assert Model({x: r * x}, scenarios={"base": {r: value}}).scenario().values == {r: sp.Rational(exact)}


def test_floats_in_equations_are_exact():
    assert Model({x: 0.1 * x ** (2 / 3)}).equations == {x: sp.cbrt(x) ** 2 / 10}


@pytest.mark.parametrize("starts", [{x: 1, y: 2}, [{"y": 2, "x": 1}], (1, 2), np.array([[1.0, 2.0]])])
def test_forms_of_starting_points(starts):
    model = Model({x: y, y: x}, scenarios={"base": Scenario(starts=starts)})
    assert model.scenario().starts == ({x: 1, y: 2},)


@pytest.mark.parametrize("assumptions", ["1/2 < r < 1", [r > 0.5, r < 1], [sp.And(r > 0.5, r < 1)]])
def test_forms_of_assumptions(assumptions):
    assert {c.margin for c in Model({x: r * x}, assumptions=assumptions).assumptions} == {
        r - sp.S.Half,
        1 - r,
    }


def test_tables_stand_for_the_classes():
    model = Model({x: r * x}, epidemic={"infected": ["x"]}, sweeps={r: np.array([1, 2])})
    assert (model.epidemic.infected, model.sweeps) == ((x,), {r: (1, 2)})


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({X: X.subs(t, t - a)}, "equation for x: .* is a delay"),
        ({X: X.subs(t, a)}, "equation for x: .* is a delay"),
        ({X: X * sp.sin(t)}, "equation for x: .*autonomous"),
        ({X: Y}, "unspecified function"),
        ({X: X, Y.subs(t, a): X}, "same one time"),
        ([sp.Eq(X.diff(t, 2), -X)], "first-order"),
        ([sp.Eq(X.diff(t) ** 2, X)], "first-order"),
        ([sp.Eq(y, x)], "no derivative"),
        (sp.Matrix([x, y]), "zip"),
        ({x: sp.Piecewise((x, x > 1), (0, True))}, "depends on the state"),
        ({x: sp.Piecewise((x, a > 1), (0, True))}, "between parameter ranges"),
        ({x: sp.Heaviside(a - 1, 0)}, "between parameter ranges"),
        ({x: sp.Sum(a, (a, 1, r))}, "Sum is not supported"),
        ({x: sp.GoldenRatio * x}, "not supported"),
        ({x: x > 1}, "not a formula"),
        ({x: sp.Symbol("b", negative=True) * x}, "cannot be positive"),
    ],
)
def test_refusals(equations, message):
    with pytest.raises(InputError, match=message):
        Model(equations)


def test_a_positive_symbol_cannot_be_declared_real():
    with pytest.raises(InputError, match="cannot be negative"):
        Model({x: sp.Symbol("b", positive=True) * x}, domains={"b": "real"})


@pytest.mark.parametrize(("language", "text"), re.findall(r"```(python|toml)\n(.*?)```", PAGE, re.DOTALL))
def test_the_documented_examples_load(tmp_path, language, text):
    path = tmp_path / ("example.py" if language == "python" else "example.toml")
    path.write_text(text, encoding="utf-8")
    assert load_model(path).scenarios
