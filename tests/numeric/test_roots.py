"""Roots of equations that are not polynomial. A list that is called complete must be so."""

from fractions import Fraction
from math import inf, prod

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import Phase, example, given, settings, strategies as st
from scipy.optimize import fsolve

from symbolic_ecoepi import Model
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.equilibria import face_points, scenarios
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.equilibria.stability_grid import stable_cells
from symbolic_ecoepi.numeric.roots import intervals, isolation as root_isolation
from symbolic_ecoepi.numeric.roots.enclosures import Arithmetic, CompiledTerms, Outside
from symbolic_ecoepi.numeric.roots.find import Roots

x, y, z = sp.symbols("x y z")
KILL = "(5*z^0.21/(z^0.21 + 11.5*x^0.21))"
TUMOUR = {"x": f"x*(1 - x) - {KILL}*x", "z": f"1 + 0.3*{KILL}^2*x^2/(h + {KILL}^2*x^2) - 5*x*z - m*z"}


def seeded(examples):
    # Shrinking would repeat a failed proof for minutes.
    phases = Phase.explicit, Phase.generate
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None, phases=phases)


def solved(equations, real=""):
    return solve_scenario(System.of(Model(equations, domains=dict.fromkeys(real.split(), "real"))), {})


def proved(equations, unknowns=(x,), real=()):
    with balls.precise():
        found = Roots(equations, unknowns, real).proved()
    return None if found is None else [[float(value) for value in root] for root in found]


def searched(equations, unknowns=(x,)):
    with balls.precise():
        return [[float(value) for value in root] for root in Roots(equations, unknowns).searched()]


def close_to(rows, tolerance=1e-12):
    return [pytest.approx([float(value) for value in row], rel=tolerance, abs=0) for row in rows]


sizes = st.builds(lambda m, e: m * sp.Integer(10) ** e, st.integers(1, 9), st.integers(-15, 15))
exponents = st.integers(5, 300).map(lambda n: sp.Rational(n, 100))
ends = st.one_of(st.floats(allow_nan=False, allow_infinity=False), st.floats(-3, 3), st.just(0.0))


@seeded(300)
@given(ends, ends, ends, ends, st.booleans())
def test_interval_arithmetic_holds_the_exact_results(a, b, c, d, endless):
    first, second = (min(a, b), inf if endless else max(a, b)), (min(c, d), max(c, d))
    for p in map(Fraction, (a, b)):
        assert intervals.whole_power(first, 3)[0] <= p**3 <= intervals.whole_power(first, 3)[1]
        for q in map(Fraction, (c, d)):
            exact = {intervals.add: p + q, intervals.subtract: p - q, intervals.multiply: p * q}
            for operation, value in (exact | ({intervals.divide: p / q} if q else {})).items():
                low, high = operation(first, second)
                assert low <= value <= high


def _formulas(parts):
    unary = [sp.tanh, sp.atan, sp.sin, sp.log, sp.sqrt, lambda v: sp.log(1 + v), lambda v: v**-2]
    unary += [lambda v: v ** sp.Rational(-7, 10), lambda v: sp.exp(-v), lambda v: 1 - sp.exp(-v)]
    return st.one_of(
        st.builds(lambda f, v: f(v), st.sampled_from(unary), parts.filter(lambda v: v.free_symbols)),
        st.builds(lambda a, b: a - b, parts, parts),
        st.builds(sp.Add, parts, parts),
        st.builds(sp.Mul, parts, parts),
    )


formulas = st.recursive(st.sampled_from([x, y, x * y, x / 1000, sp.Rational(7, 3)]), _formulas, max_leaves=5)
reaches = st.sampled_from([0, 1e-3, 0.3, 5, inf])
sides = st.tuples(st.one_of(st.floats(-2, 2), st.floats(-12, 5)), reaches, reaches)


@seeded(250)
@given(formulas, sides, sides, st.sampled_from(["values", "slopes", "ends"]))
def test_an_enclosure_holds_the_values_and_the_slopes(formula, first, second, mode):
    box = tuple((u - below, u + above) for u, below, above in (first, second))
    with balls.precise():
        logs = arb(first[0]), arb(second[0])
        exprs = [formula, x * formula.diff(x), y * formula.diff(y)]
        if any(expr.has(sp.I, sp.zoo, sp.nan) for expr in exprs):
            return
        value, *slopes = balls.lambdify_balls([x, y], exprs)(*(u.exp() for u in logs))
        program = CompiledTerms([(formula,)], [x, y], ())
        try:
            ((found,),) = program.run(Arithmetic(box, (1, 1), program.unit, mode))
        except Outside:
            assert not value.is_finite()
            return
        powers = [arb(power) / program.unit for power in found.powers]
        monomial = sum(power * u for power, u in zip(powers, logs, strict=True)).exp()
        pairs = [(value, found.factor)]
        pairs += zip(
            (s - p * value for s, p in zip(slopes, powers, strict=True)), found.slopes or (), strict=False
        )
        for exact, (low, high) in pairs:
            assert not exact / monomial < low
            assert not exact / monomial > high


@seeded(30)
@given(st.sets(sizes, min_size=1, max_size=3), st.sets(sizes, max_size=1))
def test_all_roots_of_a_quotient_are_proved_at_any_scale(roots, poles):
    equation = sp.expand(prod(x - root for root in roots) * (x + 3)) / prod(x - p for p in poles - roots)
    assert proved([equation]) == close_to([root] for root in sorted(roots))


@seeded(15)
@given(sizes, st.integers(1, 30), st.sampled_from([-1, 0, 1]))
def test_a_tangency_or_a_near_one_is_never_miscounted(centre, digits, side):
    gap = sp.Rational(1, 10**digits)
    found = proved([sp.expand((x / centre - 1) ** 2 - side * gap**2)])
    if side and digits <= 2:
        assert found is not None
    if found is not None:
        assert side
        assert found == close_to([[centre * (1 - gap)], [centre * (1 + gap)]] if side > 0 else [])


@seeded(25)
@given(st.lists(st.integers(-4, 4), min_size=6, max_size=6), sizes, sizes, st.booleans())
def test_two_conics_against_exact_elimination(numbers, x_unit, y_unit, signed):
    a, b, c, d, e, f = numbers
    parabola, conic = a * x**2 + b * x + c, x * y + d * y**2 + e * x + f
    quartic = sp.Poly(conic.subs(y, parabola), x)
    units = {x: x / x_unit, y: y / y_unit} if not signed else {}
    found = proved([e.xreplace(units) for e in (y - parabola, conic)], (x, y), (x, y) if signed else ())
    if quartic.is_zero:
        return
    points = [
        (r, sp.rem(parabola, sp.minimal_polynomial(r, x), x).subs(x, r))
        for r in quartic.sqf_part().real_roots()
    ]
    expected = points if signed else [(p * x_unit, q * y_unit) for p, q in points if p > 0 and q > 0]
    if found is None:
        # Only a degenerate root, or one on the boundary or at infinity, may defeat the proof.
        assert not (quartic.is_sqf and all(p and q for p, q in points) and a and d)
    else:
        assert found == close_to(expected)


@seeded(25)
@given(sizes, exponents, st.integers(1, 99))
def test_both_branches_of_lamberts_function(unit, power, percent):
    # t exp(-t) = c, with t = (x/unit)^power.
    level, t = sp.Rational(percent, 100), x**power / sp.Rational(str(float(unit) ** float(power)))
    branches = [-mpmath.lambertw(-percent / 100, k).real for k in (0, -1)] if percent < 36.8 else []
    expected = [[float(unit) * float(b) ** float(1 / power)] for b in branches]
    assert proved([t * sp.exp(-t) - level]) == close_to(expected, 1e-10)


@seeded(25)
@given(sizes, sizes, exponents, exponents)
@example(sp.S.One, sp.S.One, sp.S.Half, sp.Integer(2))
def test_power_laws_that_both_vanish_at_the_origin(a, b, p, q):
    equations = [a * y**p - x, b * x**q - y]
    if p * q == 1:
        assert proved(equations, (x, y)) in (None, [] if a * b**p != 1 else None)
        return
    with balls.precise():
        ((found, _),) = Roots(equations, (x, y)).proved()
        assert float(found.log()) == pytest.approx(float((sp.log(a) + p * sp.log(b)) / (1 - p * q)))


@pytest.mark.parametrize(
    "equation",
    [
        pytest.param((1 - x) ** sp.Rational(137, 100) * (2 + sp.exp(x)), id="zero base"),
        pytest.param(sp.sqrt(1 - x) + x - 1, id="zero base in a sum"),
        pytest.param((1 - x) * sp.log(1 - x) + (1 - x) ** 2, id="limit at the edge"),
        pytest.param((sp.exp(x - 1) - 1) / (x - 1) - 1, id="root of the continuous extension"),
        pytest.param(sp.exp(x - 1) - x, id="tangency"),
        pytest.param(sp.sin(1 / x), id="no end of roots near zero"),
        pytest.param(sp.sin(x) - sp.exp(-x), id="no end of roots far out"),
        pytest.param(sp.asin(x) - sp.S.Half, id="a function without bounds"),
    ],
)
def test_what_intervals_cannot_settle_is_not_called_proved(equation):
    assert proved([equation]) is None


def test_roots_beyond_the_range_of_floats_are_not_lost():
    with balls.precise():
        found = Roots([sp.log(x) + 2000 - 2000 * x], [x]).proved()
        assert [float(root.log()) for (root,) in found] == pytest.approx([-2000, 0])


def test_a_root_a_hair_from_a_pole():
    assert proved([sp.exp(-x) - sp.Rational(1, 10**30) / (x - 2)]) is not None
    assert searched([sp.exp(-x) - sp.Rational(1, 10**30) / (x - 2)])[0] == [2]


@seeded(6)
@given(sizes, sizes)
def test_the_search_alone_does_not_depend_on_units(a, b):
    # A toggle switch, which has one symmetric root and a mirrored pair.
    found = searched([3 / (1 + (y / b) ** 2) - x / a, 3 / (1 + (x / a) ** 2) - y / b], (x, y))
    low, high, middle = (3 - 5**0.5) / 2, (3 + 5**0.5) / 2, sp.real_roots(x**3 + x - 3)[0]
    assert found == close_to([(a * low, b * high), (a * middle, b * middle), (a * high, b * low)])


@pytest.mark.parametrize("h", ["1e-4", "1e-7", "1e-10", "1e-15"])
@pytest.mark.parametrize("with_proof", [True, False])
def test_a_tiny_half_saturation_constant_hides_no_equilibrium(h, with_proof, monkeypatch):
    if not with_proof:
        monkeypatch.setattr(root_isolation, "LARGEST_BUDGET", 0)
    model = Model(TUMOUR, scenarios={"s": {"h": h, "m": 0.1}})
    system, values = System.of(model), model.scenario().values
    result = solve_scenario(system, values)
    field = sp.lambdify([system.states], system.at(values).rates)
    expected = [(0, 10), *(fsolve(field, start, xtol=1e-12) for start in ((0.037, 4.5), (0.63, 0.4)))]
    assert [list(p.point.values()) for p in result.equilibria] == close_to(expected, 1e-9)
    assert [p.stability for p in result.equilibria] == ["stable", "unstable", "stable"]
    assert result.complete == with_proof


def test_a_map_sees_the_stable_tumour_at_a_tiny_constant():
    system = System.of(Model(TUMOUR))
    h, m = (next(p for p in system.parameters if p.name == name) for name in "hm")
    found = stable_cells(system, system.states, {h: np.array([1e-4, 1e-7, 1e-10]), m: np.full(3, 0.1)})
    assert sorted(cell for cells, _ in found for cell in cells) == [0, 1, 2]


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        pytest.param({"x": "1 - exp(-2*x) - x"}, 2, id="final size"),
        pytest.param({"x": "x*(1 - x/5) - y*(1 - exp(-x))", "y": "y*(1 - 2*exp(-x) - y/10)"}, 3, id="Ivlev"),
        pytest.param({"x": "3*y^2.3/(1 + y^2.3) - x", "y": "3*x^1.7/(1 + x^1.7) - y"}, 3, id="Hill"),
        pytest.param({"x": "x*log(5/x) - x*y/(1 + x)", "y": "0.2 + x*y/(2 + x) - y"}, 2, id="Gompertz"),
        pytest.param(
            {"x": "10/(1 + z^2.3) - x", "y": "10/(1 + x^2.7) - y", "z": "10/(1 + y^2.1) - z"}, 1, id="ring"
        ),
        pytest.param({"x": "x*(log(4) - 2*log(2) - x)"}, 1, id="exactly at a threshold"),
    ],
)
def test_usual_models_are_solved_completely(equations, count):
    result = solved(equations)
    assert (result.complete, len(result.equilibria)) == (True, count)


def test_a_real_state_has_roots_of_both_signs_and_at_zero():
    result = solved({"x": "2*tanh(x) - x"}, "x")
    side = mpmath.findroot(lambda t: 2 * mpmath.tanh(t) - t, 2)
    assert [list(p.point.values()) for p in result.equilibria] == close_to([[-side], [0], [side]])
    assert result.complete


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("exp(x - 1) - x", ["nonhyperbolic"]),
        ("(exp(-x) - x)^3", ["nonhyperbolic"]),
        ("exp(x - 1) - x - 1e-20", ["stable", "unstable"]),
        ("exp(x - 1) - x + 1e-20", []),
    ],
)
def test_multiple_roots_and_close_pairs_are_found(rate, expected):
    assert [p.stability for p in solved({"x": rate}).equilibria] == expected


def test_a_continuum_is_not_taken_for_multiple_roots():
    assert searched([y - x * sp.exp(x), x * sp.exp(x) - y], (x, y)) == []


def test_a_list_that_is_cut_says_so():
    result = solved({"x": "sin(x) - exp(-x)"})
    assert len(result.equilibria) == face_points.MAX_ROOTS
    assert f"only the {face_points.MAX_ROOTS} nearest" in result.reason
    assert not result.complete


def test_a_point_too_near_the_boundary_to_tell_leaves_the_list_incomplete():
    # The interior point is at about 5e-201, which balls of 77 digits cannot tell from zero.
    result = solved({"x": "x*(exp(1e-100) - 1 - 1e-100 - x)"})
    assert len(result.equilibria) == 2 or not result.complete


def test_a_continuum_that_could_not_be_described_leaves_the_list_incomplete(monkeypatch):
    def over_budget(*arguments):
        raise OverBudget("the formulas are too long")

    monkeypatch.setattr(scenarios, "stability_of", over_budget)
    result = solved({"x": "x*(1 - x - y)", "y": "y*(1 - x - y)"})
    assert not result.complete
    assert "was not described" in result.reason
