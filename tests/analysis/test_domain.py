"""Where the field is defined follows from the function, and not from how it is written."""

import mpmath
import pytest
import sympy as sp
from claiming import findings, says, verdicts
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import (
    Condition,
    Model,
    analyze,
    global_behaviour,
    parse_expression,
    stability_map,
    sweep,
)
from symbolic_ecoepi.analysis.domain.leading_terms import Undefined, Undetermined
from symbolic_ecoepi.analysis.domain.where_defined import Domain

x, y, q, g = sp.symbols("x y q g")
ZERO = sp.S.Zero
DOMAIN = Domain(frozenset({g}), (Condition(q, "<", sp.S.One),))


def points(result):
    (scenario,) = result.scenarios.values()
    return {tuple(round(v, 9) for v in p.point.values()): p.stability for p in scenario.equilibria}


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("x^(1 - q)", "0"),
        ("x/x^q", "0"),
        ("x*(K/x)^q", "0"),
        ("y + x*log(K/x)", "y"),
        ("x*log(x)^2", "0"),
        ("1/log(x)", "0"),
        ("y/(1 + K/x)", "0"),
        ("y/(1 + (K/x)^n)", "0"),
        ("x*y/(x + x^2)", "y"),
        ("(1 - exp(-a*x))/x", "a"),
        ("x*y/(1 + x^g)", "0"),
    ],
)
def test_a_formula_on_a_face_is_its_limit(formula, limit):
    assert DOMAIN.restrict(parse_expression(formula), {x: ZERO}) == parse_expression(limit)


@pytest.mark.parametrize("formula", ["x^(q - 1)", "log(x)", "y/x", "sin(1/x)", "x^x*log(x)"])
def test_a_formula_without_a_limit_is_undefined(formula):
    with pytest.raises(Undefined) as caught:
        DOMAIN.restrict(parse_expression(formula), {x: ZERO})
    assert not isinstance(caught.value, Undetermined)


@pytest.mark.parametrize("formula", ["x^g", "x^(1 - n)", "1/(1 + x^g)"])
def test_an_exponent_of_unknown_sign_is_never_guessed(formula):
    with pytest.raises(Undetermined):
        DOMAIN.restrict(parse_expression(formula), {x: ZERO})


@pytest.mark.parametrize(
    ("formula", "extends"),
    [
        ("x*y/(x + y)", True),
        ("x*sqrt(y)/(sqrt(x) + sqrt(y))", True),
        ("y*(1 - exp(-x/y))", True),
        ("x*(x^y - 1)", True),
        ("x/(x + y)", False),
        ("y^2/x", False),
        ("x*y/(x - y)", False),
    ],
)
def test_only_a_limit_from_every_direction_extends_the_field(formula, extends):
    expr, origin = parse_expression(formula), {x: ZERO, y: ZERO}
    with pytest.raises(Undefined):
        DOMAIN.restrict(expr, origin)
    if extends:
        assert DOMAIN.extend(expr, origin) == 0
    else:
        with pytest.raises(Undefined):
            DOMAIN.extend(expr, origin)


POWERS = st.sampled_from([-2, -1, sp.Rational(-1, 2), sp.Rational(1, 3), 2])
FORMULAS = st.recursive(
    st.sampled_from([x, y, sp.Integer(2), -sp.log(x), 1 - sp.exp(-x)]),
    lambda parts: (
        st.builds(sp.Add, parts, parts) | st.builds(sp.Mul, parts, parts) | st.builds(sp.Pow, parts, POWERS)
    ),
    max_leaves=6,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(FORMULAS)
def test_a_limit_is_what_the_values_approach(formula):
    """Logarithms converge slowly, so the point is very near the face."""
    try:
        limit = DOMAIN.restrict(formula, {x: ZERO})
    except Undefined:
        return
    with mpmath.workdps(2100):
        value = sp.lambdify([x, y], formula, "mpmath")
        far, near = (
            abs(value(mpmath.mpf(10) ** -k, mpmath.mpf(3)) - limit.subs(y, 3).evalf(60)) for k in (100, 2000)
        )
    assert near < 1e-30 or near < 0.9 * far


@pytest.mark.parametrize("growth", ["a*x^(1 - q)", "a*x/x^q", "a*x*(1/x)^q"])
def test_the_origin_exists_where_the_exponent_is_positive(growth):
    model = Model({"x": f"{growth} - b*x"}, scenarios={"base": {"a": 1, "b": 1, "q": 0.25}})
    result = analyze(model)
    assert list(map(str, result.at().existence.conditions)) == ["q < 1"]
    assert points(result) == {(0,): "undefined", (1,): "stable"}
    complete = {"kind": "complete", "equilibria": [["x"]]}
    claims = [says("exists <=> q < 1", ""), says("exists", "", scenario="base")]
    claims += [complete | {"given": "q < 1"}, complete | {"given": "q > 1"}]
    assert verdicts(model, *claims) == ["proved", "proved", "refuted", "proved"]


def test_an_exponent_that_may_be_negative_is_a_condition():
    model = Model({"x": "x^n - x"}, domains={"n": "real"})
    assert verdicts(model, says("exists", ""), says("exists <=> n > 0", "")) == ["refuted", "proved"]


def test_a_stable_state_is_not_lost_to_a_split_exponent():
    """At (0, 1) the eigenvalues are 1 - a and -1."""
    equations = {"x": "x*(1 - x) - a*x*y/(1 + x^(1 - p))", "y": "y*(1 - y)"}
    model = Model(equations, scenarios={"base": {"a": 2, "p": 0.5}})
    assert points(analyze(model))[0, 1] == "stable"
    assert (
        verdicts(model, says("exists", "y"), says("stable <=> a > 1", "y", given="p < 1")) == ["proved"] * 2
    )


def test_a_power_of_a_bracket_vanishes_with_the_bracket():
    """The derivative at K is 0 for n > 1, -r for n = 1 and infinite below, so no one verdict holds."""
    model = Model({"x": "r*x*(1 - x/K)^n"}, scenarios={"base": {"r": 1, "K": 10, "n": 1.37}})
    result = analyze(model)
    assert (result.at("x").point, result.at("x").stability.verdict) == ({x: sp.Symbol("K")}, "unresolved")
    assert points(result) == {(0,): "unstable", (10,): "nonhyperbolic"}
    assert verdicts(model, says("exists", "x"), says("not exists", "x", scenario="base")) == [
        "proved",
        "refuted",
    ]


@pytest.mark.parametrize(("power", "verdict"), [("n", "unresolved"), ("(1/2)", "undefined")])
def test_so_does_a_power_of_a_curved_bracket(power, verdict):
    model = Model({"x": f"x*(1 - x^2/K - x)^{power}*n"}, scenarios={"base": {"K": 0.5, "n": 0.3}})
    result = analyze(model)
    assert (result.at("x").existence.conditions, result.at("x").stability.verdict) == ((), verdict)
    assert points(result) == {(0,): "unstable", (0.5,): "undefined"}


def test_a_sweep_and_a_map_cross_the_sign_of_an_exponent():
    """At (0, 1) the invader grows at 1 - a for p < 1, and at 1 for p > 1."""
    equations = {"x": "x*(1 - x) - a*x*y/(1 + x^(1 - p))", "y": "y*(1 - y)"}
    model = Model(equations, scenarios={"base": {"a": 2, "p": 0.5}})
    label = analyze(model).at("y").label
    first, *_, last = sweep(model, "p", 0.2, 1.7).intervals
    assert (label in first.stable, label in last.stable) == (True, False)
    found = stability_map(model, {"p": (0.2, 1.8), "a": (0, 2)}, points=4)
    stable = [[label in found.regions[cell] for cell in row] for row in found.cells]
    assert stable == [[False] * 4] * 2 + [[True, True, False, False]] * 2


def test_gompertz_growth_has_its_tumour_free_state():
    equations = {"x": "r*x*log(K/x) - x*y", "y": "s - d*y"}
    result = analyze(Model(equations, scenarios={"base": {"r": 1, "K": 9, "s": 1, "d": 0.5}}))
    assert points(result)[0, 2] == "undefined"


def test_a_zero_of_the_extension_inside_a_face_is_a_limit_point():
    result = analyze(Model({"x": "x*(1 - x)*log(1 - x)"}))
    assert [point.point for point in result.limit_points] == [{x: 1}]


@pytest.mark.parametrize("response", ["x^2/(h^2 + x^2)", "1/(1 + (h/x)^2)", "1/(1 + (h/x)^n)"])
def test_a_hill_function_is_defined_at_zero_in_any_spelling(response):
    equations = {"x": f"x*(1 - x/n) - y*{response}", "y": f"y*{response} - y/2"}
    result = analyze(Model(equations, scenarios={"base": {"h": 1, "n": 2}}))
    assert points(result) == {(0, 0): "unstable", (2, 0): "unstable", (1, 1): "stable"}


def test_an_equilibrium_needs_real_roots_even_in_terms_that_vanish():
    model = Model({"x": "x*(1 - x/L) - y*sqrt(1 - x/K)", "y": "-y"})
    assert verdicts(model, says("exists", "x", given="L < K"), says("exists", "x")) == ["proved", "refuted"]


def test_a_root_of_parameters_must_be_real_too():
    result = analyze(Model({"x": "x*(1 + sqrt(a - b) - x)"}))
    assert [list(map(str, e.existence.conditions)) for e in result.equilibria] == [["a > b"]] * 2


def test_a_real_state_has_its_limit_point_at_zero():
    model = Model({"x": "x*log(x^2)"}, domains={"x": "real"})
    assert [point.point for point in analyze(model).limit_points] == [{x: 0}]
    assert "not counted" in str(findings(model, says("x != 0", "x"))[0].evidence[-1])


def test_a_claim_on_a_limit_point_is_never_refuted_by_convention():
    model = Model({"x": "x*(1 - x) - a*x*y/(x + y)", "y": "b*x*y/(x + y) - d*y"})
    found = findings(model, says("exists", ""), says("not exists", ""), says("unstable", ""))
    assert [finding.verdict for finding in found] == ["proved", "undecided", "undecided"]
    assert all("0/0" in str(finding.evidence[0]) for finding in found)


def test_a_root_that_meets_a_pole_is_no_equilibrium():
    claims = says("exists", "x"), says("unique", "x"), says("exists <=> a != b^2", "x")
    assert verdicts(Model({"x": "(x^2 - a)/(x - b)"}), *claims) == ["refuted", "refuted", "proved"]
    pivot = Model({"x": "a - x^2", "y": "c - (x - b)*y"}, domains={"y": "real"})
    assert verdicts(pivot, says("exists", "xy"), says("exists", "xy", given="a > b^2")) == [
        "refuted",
        "proved",
    ]


def test_no_condition_is_said_to_be_attainable_through_a_false_minimum():
    """min(a, b) < 0 never holds, so nothing can be said to attract under it."""
    found = global_behaviour(Model({"x": "x*(min(a, b) - x - y)", "y": "y*(a - x - y)"}))
    values = dict.fromkeys(sp.symbols("a b x y"), 1)
    for proof in found.attractors.values():
        assert all(condition.margin.subs(values) >= 0 for condition in proof.conditions)
    assert found.bound is not None
