"""Scenarios at awkward values. Each run also passes the cross-check, which must raise no false alarm."""

from math import pi, sqrt

import pytest

from symbolic_ecoepi import Model
from symbolic_ecoepi.analysis.equilibria import supports
from symbolic_ecoepi.pipeline.equilibria.run import analyze
from symbolic_ecoepi.runtime.pool import Runner

PREDATION = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "2*x*y/(1 + x) - m*y"}
HARVEST = {"x": "r*x*(1 - x/4) - h"}
LORENZ = {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8*z/3"}


def solved(equations, real="", **values):
    model = Model(equations, domains=dict.fromkeys(real.split(), "real"), scenarios={"s": values})
    return analyze(model).scenarios["s"]


def table(result):
    return [(*(round(v, 9) for v in p.point.values()), p.stability) for p in result.equilibria]


@pytest.mark.parametrize(
    ("equations", "values", "expected"),
    [
        pytest.param(HARVEST, {"r": 1, "h": 1}, [(2, "nonhyperbolic")], id="fold"),
        pytest.param(HARVEST, {"r": 1, "h": 2}, [], id="none"),
        pytest.param(HARVEST, {"r": 1, "h": 0}, [(0, "unstable"), (4, "stable")], id="zero parameter"),
        pytest.param(
            PREDATION, {"K": 1, "m": 1}, [(0, 0, "unstable"), (1, 0, "nonhyperbolic")], id="transcritical"
        ),
        pytest.param(
            PREDATION, {"K": 3, "m": 2}, [(0, 0, "unstable"), (3, 0, "stable")], id="pole of a formula"
        ),
        pytest.param(
            {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"},
            {"a": 1, "b": 2},
            [(1, 2, "nonhyperbolic")],
            id="hopf",
        ),
        pytest.param({"x": "2*x - x^2"}, {}, [(0, "unstable"), (2, "stable")], id="no parameters"),
        pytest.param({"x": "1 - x - x*y^p", "y": "-y"}, {"p": 0}, [(0.5, 0, "stable")], id="zero exponent"),
        pytest.param(
            {"x": "x*(1 - (x/K)^p)"},
            {"K": 0.7, "p": 0.37},
            [(0, "unstable"), (0.7, "stable")],
            id="odd power",
        ),
    ],
)
def test_special_values(equations, values, expected):
    result = solved(equations, **values)
    assert table(result) == expected
    assert result.complete


def test_a_hair_from_a_fold():
    below, above = (solved(HARVEST, r=1, h=f"1 {sign} 1/10^80") for sign in "-+")
    assert sorted(p.stability for p in below.equilibria) == ["stable", "unstable"]
    assert (above.equilibria, above.complete) == ((), True)


def test_real_states_exactly_at_an_irrational_hopf_point():
    side, height = round(sqrt(8 / 3 * 451 / 19), 9), round(451 / 19, 9)
    assert table(solved(LORENZ, "x y z", r="470/19")) == [
        (-side, -side, height, "nonhyperbolic"),
        (0, 0, 0, "unstable"),
        (side, side, height, "nonhyperbolic"),
    ]


def test_a_real_parameter():
    assert table(solved({"x": "a - x^3"}, "x a", a=-8)) == [(-2, "stable")]


def test_thirty_orders_of_magnitude():
    result = solved({"S": "A - b*S*I - mu*S", "I": "b*S*I - g*I"}, A=1e12, b=1e-18, mu=1e-9, g=100)
    endemic = result.equilibria[-1]
    assert list(endemic.point.values()) == pytest.approx([1e20, 9e9])
    assert (endemic.stability, endemic.certified) == ("stable", True)
    assert endemic.max_re_eig == pytest.approx(-5e-9, rel=1e-6, abs=0)


def test_symmetric_patches_have_nine_equilibria():
    rates = {"x": "x*(1 - x)*(x - a) + D*(y - x)", "y": "y*(1 - y)*(y - a) + D*(x - y)"}
    found = table(solved(rates, a=0.3, D=0.01))
    assert len(found) == 9
    assert sorted(found) == sorted((y, x, stability) for x, y, stability in found)


def test_equal_competitors_give_a_line_with_its_ends():
    result = solved({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, a=1, b=1)
    assert [p.isolated for p in result.equilibria] == [True, False, False, False]
    assert result.equilibria[-1].across == "stable"
    assert [family.dimension for family in result.families] == [1]


def test_a_rate_that_is_identically_zero():
    result = solved({"x": "x*(1 - x/y)", "y": "0"})
    assert [p.across for p in result.equilibria] == ["unstable", "stable"]


def test_a_triple_zero_is_reported_as_zero():
    # The linear part is nilpotent, and no entry is a binary fraction.
    rates = {"x": "(2*x + 2*y - 2*z)/3", "y": "(5*x + y - 3*z)/3", "z": "(x + 5*y - 3*z)/3"}
    (point,) = solved(rates, "x y z").equilibria
    assert (point.eigenvalues, point.across) == ((0, 0, 0), "nonhyperbolic")


def test_a_sum_of_squares_is_not_called_a_continuum():
    result = solved({"x": "(x - 1)^2 + (y - 1)^2", "y": "2*(x - 1)^2 + 2*(y - 1)^2"})
    assert not result.continuum
    assert not result.complete


def test_intervals_prove_a_list_complete():
    result = solved({"x": "exp(-x) - x"})
    assert table(result) == [(0.56714329, "stable")]
    assert result.complete


def test_a_search_is_marked_incomplete():
    result = solved({"x": "exp(x - 1) - x"})
    assert table(result) == [(1, "nonhyperbolic")]
    assert not result.complete


def test_a_periodic_field_gives_the_roots_near_the_origin():
    found = [p.point for p in solved({"x": "-sin(x)"}, "x").equilibria]
    turns = {round(value / pi, 9) for point in found for value in point.values()}
    assert {-2, -1, 0, 1, 2} <= turns <= set(range(-20, 21))


def test_a_power_with_long_numbers_in_it():
    rates = {"x": "x*(1 - x/K) - x*y/(x + c*y^g)", "y": "3*x*y/(x + c*y^g) - y"}
    x, y = solved(rates, K=0.7, c=1.3, g=0.123).equilibria[-1].point.values()
    assert (3 * x, 1 - x / 0.7) == pytest.approx((x + 1.3 * y**0.123, y / (3 * x)))


def test_faces_that_were_cut_off_raise_no_alarm(monkeypatch):
    monkeypatch.setattr(Runner, "run", lambda self, jobs: [job.function(*job.arguments) for job in jobs])
    monkeypatch.setattr(supports, "FEW_FACES", 2)
    monkeypatch.setattr(supports, "MAX_FACES", 2)
    # With h = 0 the scenario has fewer faces to visit, so it reaches one that the formulas do not.
    rates = {"z": "z*(1 - z)", "y": "y*(h - 1 - y)"}
    result = analyze(Model(rates, scenarios={"s": {"h": 0}}))
    assert not result.complete
    assert [p.label for p in result.scenarios["s"].equilibria] == ["E0", "E(z)"]
