"""The parser of formulas, and the printer whose output it reads back."""

import pytest
import sympy as sp
from hypothesis import given, reject, settings, strategies as st

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax.names import canonical_name
from symbolic_ecoepi.model.syntax.parser import parse_expression, parse_inequalities
from symbolic_ecoepi.model.syntax.printing import to_text

E, I, S, a, b, beta, e, pi, x = sp.symbols("E I S a b beta e pi x")
FUZZ = settings(derandomize=True, database=None, deadline=None, max_examples=200)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - x", a - (b + x)),
        ("a/b/x", a / (b * x)),
        ("a/b*x", a * x / b),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x**-2*a", a / x**2),
        ("0.1 + .2 + 1e-3", sp.Rational(301, 1000)),
        ("x^2.0", x**2),
        ("a*[1 - {x + b}]", a * (1 - x - b)),
        ("β·S×I − ½·x²", beta * S * I - x**2 / 2),
        ("10⁻³*x", x / 1000),
        (r"\beta \cdot \left(S + I\right)", beta * (S + I)),
        ("E*I*S*e*pi", E * I * S * e * pi),
        ("lambda*del", sp.Symbol("lambda") * sp.Symbol("del")),
        ("Exp(-a) + ln(x) + log10(100)", sp.exp(-a) + sp.log(x) + 2),
        ("max(1,2) + min(a, b)", 2 + sp.Min(a, b)),
    ],
)
def test_reading(text, expected):
    assert parse_expression(text) == expected


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("β₁", "beta1"),
        ("μₕ", "mu_h"),
        ("µ", "mu"),
        (r"\beta_{vh}", "beta_vh"),
        (r"$\Lambda$", "Lambda"),
        ("a_{1,2}", "a_1_2"),
        (r"\hat{a}", "a_hat"),
        (r"k_{\mathrm{on}}", "k_on"),
        ("x^*", "x_star"),
    ],
)
def test_spellings_of_names(text, name):
    assert canonical_name(text) == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta S I", "beta*S*I"),
        (r"\beta\gamma", "beta*gamma"),
        ("βSI", "beta*S*I"),
        ("r(1 - S)", "r*(1 - S)"),
        ("S(1 - S)", "S*(1 - S)"),
        ("1/2S", "bracket the whole denominator"),
        ("0,5*S", "0.5"),
        ("1 000*S", "1000"),
        ("exp S", "exp(...)"),
        ("log(S, 2)", "log(x)/log(b)"),
        ("pow(S, 2)", "(a)^(b)"),
        ("np.exp(S)", "exp(x)"),
        (r"\frac{a}{b}", "(a)/(b)"),
        ("(S + 1", "never closed"),
        ("S + 1)", "closes nothing"),
        ("S +", "stops short"),
        ("S/0", "division by zero"),
        ("S(t - tau)", "delay"),
        ("delay(S, 2)", "delay"),
        ("beta(t)*S", "autonomous"),
        ("a*(S > 1)", "switch"),
        ("ifelse(S, 1, 0)", "switch"),
        ("min(sqrt(-1), 2)", "no real value"),
        ("__import__('os')", "no meaning"),
    ],
)
def test_refusals_give_the_cure(text, message):
    with pytest.raises(InputError) as caught:
        parse_expression(text, states=["S", "I"])
    assert message in str(caught.value)


TOO_MUCH = {
    "rounding": "floor(exp(999999))",
    "rounding a tower": "floor(sqrt(2)^sqrt(3)^sqrt(5)^sqrt(7)^sqrt(11)^sqrt(13))",
    "extrema": "max(b,1+min(b,2*" * 20 + "a" + "))" * 20,
    "calls": "tanh(1+" * 20 + "x" + ")" * 20,
    "brackets": "(" * 5000 + "x" + ")" * 5000,
    "length": "x+" * 400_000 + "x",
    "denominators": "+".join(f"1/(10^290+{n})" for n in range(300)),
    "product": "*".join(["1e299"] * 100),
    "tower": "9^9^9^9",
    "exponent": "(x + 1)^100000",
    "hidden power": "exp(10^50*log(2))",
    "literal": "1e999999999",
    "name": "a" * 1000,
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_limits(case):
    with pytest.raises(InputError, match="past the limit"):
        parse_expression(TOO_MUCH[case])


def test_a_chain_of_inequalities():
    assert [c.relation for c in parse_inequalities("0 < e ≤ 1")] == [sp.Lt(0, e), sp.Le(e, 1)]


PIECES = "x a t β ( ) [ ] , + - * / ^ ² . 0 1 2.5 1e9 exp log sqrt max floor abs _ { } < = \\ '"
SHAPES = ["@+#", "@-#", "(@)*(#)", "(@)/(#)", "(@)^(#)", "-(@)", "min(@, #)", "max(@, #)"]
SHAPES += [f"{name}(@)" for name in ("exp", "log", "sqrt", "abs", "tanh", "floor", "heaviside", "acos")]
FORMULAS = st.recursive(
    st.sampled_from(["x", "E", "I", "pi", "lambda", "0", "1", "2", "0.5", "(-3)"]),
    lambda inner: st.builds(
        lambda shape, u, v: shape.replace("@", u).replace("#", v), st.sampled_from(SHAPES), inner, inner
    ),
    max_leaves=8,
)


@FUZZ
@given(st.text(max_size=30) | st.lists(st.sampled_from([*PIECES.split(), " "])).map("".join) | FORMULAS)
def test_any_text_gives_an_expression_or_a_message(text):
    try:
        outcome = parse_expression(text, states=["x"])
    except InputError as error:
        outcome = error
    assert isinstance(outcome, sp.Expr | InputError)


@FUZZ
@given(FORMULAS)
def test_printed_text_reads_back(text):
    try:
        expr = parse_expression(text)
    except InputError:
        reject()
    if expr.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds):
        reject()
    assert parse_expression(to_text(expr)) == expr


@pytest.mark.parametrize(
    "expr",
    [
        2 * a * (x + 1),
        -a * (x - b) / 3,
        x / (2 * a * (b + 1)),
        (x + 1) / (2 * a),
        1 / (b + 1) / 2,
        -((a + b) / x),
    ],
)
def test_a_number_stays_outside_a_printed_bracket(expr):
    assert parse_expression(to_text(expr)) == expr
