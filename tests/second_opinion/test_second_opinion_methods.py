"""The second opinion's own arithmetic, calculus and root search, against SymPy and known roots."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import Model, parse_expression
from symbolic_ecoepi.claims.language.grammar import parse_statement
from symbolic_ecoepi.second_opinion.methods import calculus
from symbolic_ecoepi.second_opinion.methods.field import WrittenField
from symbolic_ecoepi.second_opinion.methods.places import NO, UNKNOWN, YES, Precise, Rough, precise
from symbolic_ecoepi.second_opinion.methods.search import census, search
from symbolic_ecoepi.second_opinion.methods.stability import growth
from symbolic_ecoepi.second_opinion.methods.totals import conserved_sums

x, y = sp.symbols("x y")
POINT = {x: sp.Rational(3, 10), y: sp.Rational(7, 5)}
FORMULAS = [
    "x^y*log(x + y) - exp(-x*y)/(1 + x^2)",
    "sin(x)*cos(x*y) + tan(x) - tanh(y*x) + sinh(x)/cosh(x)",
    "asin(x) - 2*acos(x*y) + atan(x/y) + abs(x - y)",
    "(x - y)^3*sqrt(x) - 1/(x - y)",
]


@pytest.fixture(autouse=True)
def quiet_floats():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("text", FORMULAS)
def test_derivatives_agree_with_sympy(text):
    real = {symbol: sp.Symbol(symbol.name, real=True) for symbol in POINT}
    formula = parse_expression(text)
    expected = formula.xreplace(real).diff(real[x], real[y]).subs({real[s]: v for s, v in POINT.items()})
    second = calculus.derivative(calculus.derivative(formula, x), y)
    assert float(Precise(precise(POINT), tidy=False).value(second)) == pytest.approx(float(expected))
    assert Rough({s: np.float64(v) for s, v in POINT.items()}).value(second) == pytest.approx(float(expected))


@pytest.mark.parametrize("text", FORMULAS)
def test_gain_less_loss_is_the_formula(text):
    formula = parse_expression(text)
    gain, loss = map(Precise(precise(POINT)).value, calculus.gain_and_loss(formula, frozenset()))
    assert min(gain, loss) >= 0
    assert float(gain - loss) == pytest.approx(float(formula.subs(POINT)))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(-4, 4), min_size=16, max_size=16))
def test_coefficients_are_those_of_the_characteristic_polynomial(entries):
    matrix = sp.Matrix(4, 4, entries)
    found = [Precise({}).value(calculus.coefficient(matrix.tolist(), k)) for k in range(5)]
    assert list(map(int, found)) == matrix.charpoly().all_coeffs()


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("(x + y)^2 == x^2 + 2*x*y + y^2", YES),
        ("log(x*y) - log(x) > log(y)", NO),
        ("(10*x - 3)^(y - 1) == 0", YES),
        ("1/(10*x - 3) > 0", UNKNOWN),
        ("sqrt(x - y) < 5", UNKNOWN),
        ("sqrt(x - y) < 5 or x < y", YES),
        ("x + exp(-1000*y) > x*(1 + y - 7/5)", UNKNOWN),
        ("tanh(1000*y) < 1", UNKNOWN),
    ],
)
def test_truth_is_never_guessed(text, truth):
    assert Precise(precise(POINT)).truth(parse_statement(text)) == truth


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 400), min_size=1, max_size=4), st.integers(-2, 1))
def test_a_complete_census_has_every_root(numerators, exponent):
    roots = [sp.Integer(n) * sp.Integer(10) ** exponent for n in numerators]
    found = census(WrittenField(Model({x: sp.expand(sp.prod(root - x for root in roots))})), {}, (x,))
    points = sorted(float(point.values[x]) for point in found.points)
    assert all(any(point == pytest.approx(float(root)) for root in roots) for point in points)
    if found.complete:
        assert points == pytest.approx(sorted(map(float, set(roots))))


@pytest.mark.parametrize("rate", ["-x^2/(1 + x)", "1 - x/(1 + x)", "(x^2 - 4)/(x - 2)", "x*exp(-x)"])
def test_the_boundary_infinity_and_poles_are_no_equilibria(rate):
    assert census(WrittenField(Model({"x": rate})), {}, (x,)).points == []


def test_badly_scaled_roots_are_found():
    """A bistable tumour model with a half-saturation constant of 1e-10; the roots are SciPy's fsolve's."""
    model = Model(
        {"x": "x*(1 - x) - D*x", "y": "1 + 0.3*D^2*x^2/(1e-10 + D^2*x^2) - 5*x*y - 0.1*y"},
        definitions={"D": "5*y^0.21/(y^0.21 + 11.5*x^0.21)"},
    )
    field = WrittenField(model)
    signs = {round(float(p.values[x]), 6): growth(field, p) for p in census(field, {}, (x, y)).points}
    assert signs == {0.63479: -1, 0.037235: 1}


def test_a_large_model_is_searched_on_its_closed_faces():
    stages = {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, 12)}
    field = WrittenField(Model({"x0": "2*x11 - x0 - x0^2", **stages}))
    found = field.points(search(field, {}, None, 6).table)
    assert sorted(found.sum(axis=1)) == pytest.approx([0, 12])


def test_a_limit_point_is_neither_confirmed_nor_denied():
    origin = precise({x: 0, y: 0})
    assert WrittenField(Model({x: "x*log(2/x)", y: "x*y/(x + y) - y"})).at_rest(origin) == UNKNOWN
    assert WrittenField(Model({x: "x/(x + y) - x", y: "-y"})).at_rest(origin) == NO


def test_conserved_sums():
    enzyme = Model({"S": "-2*S*E + C", "E": "-2*S*E + 4*C", "C": "2*S*E - 4*C", "P": "3*C"})
    laws = conserved_sums(enzyme.equations, [{}])
    assert [set(map(str, law)) for law in laws] == [{"S", "C", "P"}, {"E", "C"}]
    assert conserved_sums(Model({x: "1 - x*y", y: "x*y - y"}).equations, [{}]) == []
    assert WrittenField(Model({x: "y - x*y", y: "a*x*y - a*y"}), None, POINT).doubtful
