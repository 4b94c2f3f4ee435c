"""Printed values and thresholds: any number of digits, any scale, either sign, and closed populations."""

from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal, localcontext

import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import Model, Scenario
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.checking import check
from symbolic_ecoepi.claims.claim import BifurcationType, Claim, Witness
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.keys import printed_number
from symbolic_ecoepi.claims.kinds.numbers.printed import ROUNDED, TRUNCATED, agreement, compare_numbers
from symbolic_ecoepi.claims.language.grammar import TRUE
from symbolic_ecoepi.claims.registry import KINDS

HOPF = BifurcationType(denied=False, name="hopf")
CLOSED = {"S": "w*R - p*S*I", "I": "p*S*I - I/5", "R": "I/5 - w*R"}
ENRICHED = {"x": "x*(1 - x/p) - x*y/(u + x)", "y": "y*(x/(u + x) - 1/3)"}
"""The predator invades at p = u/2, and the Hopf point is at p = 2 u."""


def judged(equations, values, kind, starts=(), **options):
    model = Model(equations, scenarios={"base": Scenario(values, starts=starts)})
    data = model.scenario()
    claim = Claim("c", KINDS[kind](**options), values=data.values, starts=tuple(data.starts))
    return check(Context(System.of(model), (), TRUE), claim)


def threshold(equations, values, printed, starts=(), **options):
    options |= {"parameter": sp.Symbol("p"), "printed": printed_number(printed)}
    return judged(equations, values, "threshold", starts, **options)


def last_digit_moved(text):
    return text[:-1] + str((int(text[-1]) + 5) % 10)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.fractions(-1000, 1000, max_denominator=999), st.integers(0, 80))
def test_a_fraction_agrees_with_its_own_decimals_only(true, places):
    with localcontext(prec=200):
        exact, unit = Decimal(true.numerator) / true.denominator, Decimal(1).scaleb(-places)
        rounded, cut = (exact.quantize(unit, way) for way in (ROUND_HALF_EVEN, ROUND_DOWN))
        texts = rounded, cut, rounded + 2 * unit, rounded - 2 * unit
        grades = [agreement(printed_number(f"{text:f}"), sp.Rational(true)) for text in texts]
    assert grades[0] == ROUNDED
    assert grades[1] <= TRUNCATED < min(grades[2:])


@pytest.mark.parametrize(
    ("printed", "true", "verdict"),
    [
        ("0.333", 1 / 3, "reproduced"),
        ("0.33333333333333333333", 1 / 3, "undecided"),
        ("0.33333333333333331483", 1 / 3, "undecided"),
        ("0.33343333333333333333", 1 / 3, "refuted"),
        ("0.78", 0.775, "reproduced"),
        ("0.4", 0.5, "refuted"),
        ("8.333333333333333", sp.Rational(25, 3), "reproduced"),
        ("0.33333333333333332000", sp.Rational(1, 3), "refuted"),
    ],
)
def test_digits_beyond_the_accuracy_of_a_float_decide_nothing(printed, true, verdict):
    assert compare_numbers([printed_number(printed)], [true], Witness({})).verdict == verdict


@pytest.mark.parametrize("digits", [20, 120])
def test_irrational_values_to_many_digits(digits):
    x, p = sp.symbols("x p")
    for true, options in [
        (sp.cbrt(2), lambda printed: {"point": {x: printed}}),
        (sp.exp(2), lambda printed: {"formula": sp.exp(p), "printed": printed}),
    ]:
        text = str(true.evalf(digits))
        claims = (options(printed_number(t)) for t in (text, last_digit_moved(text)))
        found = [judged({"x": "p - x^3"}, {"p": 2}, "value", **claim).verdict for claim in claims]
        assert found == ["reproduced", "refuted"]


def test_an_irrational_threshold_to_many_digits():
    text = str(sp.cbrt(2).evalf(60))
    found = [threshold({"x": "x*(p^3 - 2 - x)"}, {"p": 1}, t).verdict for t in (text, last_digit_moved(text))]
    assert found == ["reproduced", "refuted"]


@pytest.mark.parametrize("exponent", [-40, -7, 0, 9])
@pytest.mark.parametrize("usual", [0.001, 5000])
def test_a_threshold_is_found_however_far_from_the_scenario(exponent, usual):
    values = {"p": usual, "u": sp.Integer(10) ** exponent}
    assert threshold(ENRICHED, values, f"2.0e{exponent}", type=HOPF).verdict == "reproduced"
    assert threshold(ENRICHED, values, f"0.50e{exponent}").verdict == "reproduced"
    wrong = threshold(ENRICHED, values, f"3.0e{exponent}", type=HOPF)
    assert wrong.verdict == "refuted"
    assert wrong.correction[0].items == (pytest.approx(2 * 10.0**exponent, rel=1e-9, abs=0),)


def test_a_range_that_misses_the_printed_value_refutes_nothing():
    span = sp.Integer(10), sp.Integer(20)
    assert threshold(ENRICHED, {"p": 15, "u": 1}, "2.0", range=span).verdict == "reproduced"


def test_continuation_looks_closely_at_the_printed_value():
    equations = {"x": "x*(1 - x/p) - y*(1 - exp(-x))", "y": "y*(1/2 - exp(-x))"}
    assert threshold(equations, {"p": 1e6}, "2.952", type=HOPF).verdict == "reproduced"


@pytest.mark.parametrize(
    ("rate", "printed", "verdict"),
    [
        ("x*(p - x)", "0", "reproduced"),
        ("x*(p + 1/2 - x)", "-0.50", "reproduced"),
        ("x*(p + 1/2 - x)", "-0.70", "refuted"),
        ("x*(p + 1/4 - x)", "0", "refuted"),
        ("x*(p - 1/2 - x)", "0.00", "refuted"),
        ("x*(1 - x/p)", "-2.0", "refuted"),
    ],
)
def test_thresholds_at_zero_and_below(rate, printed, verdict):
    assert threshold({"x": rate}, {"p": 1}, printed).verdict == verdict


def test_a_closed_population_has_the_threshold_of_each_start():
    """The infection invades at p = 1/(5 N)."""
    values, starts = {"p": 0.01, "w": 0.1}, [{"S": 99, "I": 1, "R": 0}, {"S": 49, "I": 1, "R": 0}]
    found = [threshold(CLOSED, values, text, starts).verdict for text in ("0.0020", "0.0040", "0.0030")]
    assert found == ["reproduced", "reproduced", "refuted"]
    unswept = threshold(CLOSED, values, "0.0020")
    assert unswept.verdict == "undecided"
    assert "continuum" in str(unswept.evidence[0])
