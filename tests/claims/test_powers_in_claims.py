"""Claims about models with symbolic exponents, exponentials and corners. The truths are derived by hand."""

import pytest
import sympy as sp
from claiming import findings, says, verdicts
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import analyze
from symbolic_ecoepi.claims.search.evaluation import Instance, truth
from symbolic_ecoepi.claims.search.monotony import order_facts


@pytest.fixture
def model(tmp_path):
    def written(head="", tail="", **equations):
        lines = [head, "[equations]", *(f'{state} = "{rate}"' for state, rate in equations.items()), tail]
        path = tmp_path / "model.toml"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return written


@pytest.mark.slow
def test_a_power_is_inverted(model):
    harvested = model(x="r*x*(1 - (x/K)^n) - h*x")
    claims = ("x == K*(1 - h/r)^(1/n)", "x < K", "exists <=> h < r", "x == K*(1 - h/r)^n")
    assert verdicts(harvested, *(says(text, "x") for text in claims)) == ["proved"] * 3 + ["refuted"]


def test_a_zero_exponent_is_not_argued_away(model):
    (finding,) = findings(model('domains = {s = "real"}', x="x*(x^s - a)"), says("exists", "x"))
    assert finding.verdict == "refuted"
    assert finding.witness.parameters[sp.Symbol("s")] == 0


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.tuples(*[st.sampled_from([-2, -1, 0, sp.Rational(1, 2), 1, 3])] * 3))
def test_no_fact_about_order_is_ever_false(values):
    x, a, s = symbols = sp.symbols("x a s")
    atoms = [x**s, a ** (1 / s), x**a, sp.exp(-x), sp.log(a), sp.log(x)]
    instance = Instance(dict(zip(symbols, map(sp.Rational, values), strict=True)), {})
    assert all(truth(fact, instance) is not False for fact in order_facts(atoms))


def test_an_exponential_of_an_absent_state_does_not_block_a_proof(model):
    ivlev = model(x="r*(1 - exp(-a*x)) - b*x")
    assert verdicts(ivlev, says("stable <=> r*a < b", ""), says("J11 == r*a - b", "")) == ["proved"] * 2


def test_an_exponential_is_inverted_in_either_spelling(model):
    ivlev = model(x="x*(m - c*(1 - exp(-a*x)))")
    claims = (says("x == -log(1 - m/c)/a", "x"), says("x == log(c/(c - m))/a", "x"))
    assert verdicts(ivlev, *claims) == ["proved"] * 2


def test_the_hypothesis_chooses_the_form_of_the_jacobian(model):
    hill = model(x="b*x^n/(K^n + x^n) - d*x")
    linear, either, weak, implied = findings(
        hill,
        says("stable <=> b < d*K", "", given="n == 1"),
        says("stable", "", given="n >= 1 and b < d*K"),
        says("stable", "", given="n >= 1"),
        says("n > 1 => stable", ""),
    )
    assert [f.verdict for f in (linear, either, weak, implied)] == ["proved", "proved", "refuted", "proved"]
    values = {parameter.name: value for parameter, value in weak.witness.parameters.items()}
    assert values["n"] == 1
    assert values["b"] >= values["d"] * values["K"]


def test_a_fixed_exponent_keeps_the_assumptions(model):
    bounded = model('assumptions = ["n > 2", "K > n"]', x="x*(1 - x^n/K)")
    claims = [says("x > 9", "x", given="n == 1"), *(says(f"x^3 > {k}", "x", given="n == 3") for k in (3, 4))]
    assert verdicts(bounded, *claims) == ["vacuous", "proved", "refuted"]


def test_an_even_exponent_adds_an_equilibrium(model):
    path = model(tail="[scenarios.base]\na = 3\nn = 2", x="x*(a - x)^n - x")
    assert verdicts(path, says("stable", "x")) == ["refuted"]
    result = analyze(path)
    labels = {int(point.exact[sp.Symbol("x")]): point.label for point in result.scenarios["base"].equilibria}
    general = {equilibrium.label for equilibrium in result.equilibria}
    assert labels[2] in general
    assert labels[4] not in general


def test_corners_are_differentiated(model):
    logistic = model(x="r*x*(1 - x/K)")
    found = verdicts(
        logistic,
        says("dot(abs(x - x_star)) <= 0", "x", kind="lyapunov"),
        says("dot(abs(x - x_star)) >= 0", "x", kind="lyapunov"),
        {"statement": "x > K => diff(max(x, K), x) == 1 and diff(min(x, K), x) == 0"},
    )
    assert found == ["proved", "refuted", "proved"]


def test_a_jacobian_that_depends_on_an_exponent_is_not_denied(model):
    origin = analyze(model(x="b*x^q - g*x")).equilibria[0]
    assert origin.stability.verdict == "unresolved"
    assert "q - 1" in origin.stability.reason


def test_poles_that_cancel_leave_a_jacobian(model):
    free = analyze(model(x="r*x*(1 - exp(-a*y))/y - x^2", y="-y")).equilibria[1]
    a, r, x = sp.symbols("a r x")
    assert sp.expand((free.stability.jacobian[0, 1] + r * x * a**2 / 2).subs(x, r * a)) == 0
    assert free.stability.verdict == "stable"


def test_x_to_the_x_tends_to_one(model):
    assert verdicts(model(x="x*(x^x - a)"), says("exists", "")) == ["proved"]


def test_a_root_of_parameters_may_be_unreal_at_a_trial(model):
    assert verdicts(model(x="x*(sqrt(a - b) - x)"), says("exists <=> a > b", "x")) == ["proved"]
    assert analyze(model(x="x*(sqrt(a - b) - x)")).equilibria[1].stability.verdict == "stable"


def test_data_choose_the_form_of_the_jacobian(model):
    path = model(tail="[scenarios.base]\nb = 3\ng = 1\nq = 2", x="b*x^q - g*x")
    claims = [says("J11 == -g", "", set={"q": q}) for q in (2, 1)]
    assert verdicts(path, *claims, says("J11 == b - g", "", set={"q": 1})) == ["proved", "refuted", "proved"]


def test_a_least_value_in_the_model_is_one_of_its_arguments(model):
    claims = (says("exists <=> a > b or a > c", "x"), says("exists <=> a > b and a > c", "x"))
    assert verdicts(model(x="x*(a - min(b, c) - x)"), *claims) == ["proved", "refuted"]


def test_a_point_where_a_radicand_vanishes_meets_the_hypothesis(model):
    assert verdicts(model(x="r*x*(1 - x/K)^(1 - n)"), says("exists", "x", given="n < 1")) == ["proved"]
