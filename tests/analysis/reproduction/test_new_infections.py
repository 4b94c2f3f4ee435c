"""The split into new infections, against published formulas, and under rewritings that change nothing."""

import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import Model, parse_expression
from symbolic_ecoepi.analysis.reproduction.infection import detect_infected
from symbolic_ecoepi.analysis.reproduction.new_infections import split_infections
from symbolic_ecoepi.analysis.reproduction.next_generation import split_matrices
from symbolic_ecoepi.analysis.system import System

# Each has its equations, its infected states, and R0 at a general disease-free state. p and q are fractions.
MODELS = {
    "two ways out": (
        {"S": "A - b*S*I - m*S", "I": "b*S*I - (1 - p)*g*I - p*d*I - m*I", "R": "(1 - p)*g*I - m*R"},
        "I",
        "b*S/((1 - p)*g + p*d + m)",
    ),
    "without symptoms": (
        {
            "S": "-b*S*(I + h*A)/(S + E + I + A + R)",
            "E": "b*S*(I + h*A)/(S + E + I + A + R) - k*E",
            "I": "p*k*E - g*I",
            "A": "(1 - p)*k*E - w*A",
            "R": "(1 - q)*g*I + w*A",
        },
        "E I A",
        "b*S/(S + R)*(p/g + h*(1 - p)/w)",
    ),
    "births diverted": (
        {
            "S": "m - b*S*I - p*m*E - q*m*I - m*S",
            "E": "b*S*I + p*m*E + q*m*I - (k + m)*E",
            "I": "k*E - (g + m)*I",
        },
        "E I",
        "(p*m + k*(b*S + q*m)/(g + m))/(k + m)",
    ),
    "infected births": (
        {"S": "a*(S + (1 - p)*I) - b*S*I - c*S^2", "E": "b*S*I + p*a*I - k*E", "I": "k*E - d*I"},
        "E I",
        "(b*S + p*a)/d",
    ),
    "crowding": (
        {"S": "a*(S + I) - c*S*(S + I) - b*S*I", "I": "b*S*I - c*I*(S + I) - d*I"},
        "I",
        "b*S/(c*S + d)",
    ),
    "leaky vaccine": (
        {
            "S": "A - b*S*I - (m + v)*S",
            "V": "v*S - (1 - p)*b*V*I - m*V",
            "I": "b*(S + (1 - p)*V)*I - (m + g)*I",
        },
        "I",
        "b*(S + (1 - p)*V)/(m + g)",
    ),
    "drug and burst": (
        {"T": "s - d*T - (1 - p)*k*T*V", "I": "(1 - p)*k*T*V - a*I", "V": "(1 - q)*n*a*I - c*V"},
        "I V",
        "(1 - p)*(1 - q)*k*T*n/c",
    ),
    "two routes": (
        {
            "S": "A - a*S*B/(K + B) - b*S*I/(1 + h*I) - m*S",
            "I": "a*S*B/(K + B) + b*S*I/(1 + h*I) - g*I - r*I/(1 + u*I)",
            "B": "p*e*I - d*B",
        },
        "I B",
        "(b*S + a*S*p*e/(K*d))/(g + r)",
    ),
    "dose response": (
        {"S": "A - b*S*(1 - exp(-a*B)) - m*S", "I": "b*S*(1 - exp(-a*B)) - g*I", "B": "e*I - d*B"},
        "I B",
        "a*b*S*e/(g*d)",
    ),
    "prevalences": (
        {"x": "(1 - p)*a*y*(1 - x) - r*x", "y": "c*x*(1 - y) - (1 - q)*g*y"},
        "x y",
        "sqrt((1 - p)*a*c/(r*(1 - q)*g))",
    ),
    "plain numbers": (
        {"S": "-0.5*S*I/(S + I) + 0.1*I", "I": "0.5*S*I/(S + I) - 0.1*I"},
        "I",
        "5",
    ),
}
FORMS = {
    "as written": lambda rate: rate,
    "expanded": sp.expand_mul,
    "one fraction": sp.cancel,
    "factored": sp.factor,
}


def rewrite(rate, form):
    """SymPy would take exp(1000000*x) for a power of that degree, so each exponential is hidden from it."""
    hidden = {call: sp.Dummy() for call in rate.atoms(sp.exp)}
    return form(rate.xreplace(hidden)).xreplace({name: call for call, name in hidden.items()})


def radius(model, infected, values):
    system = System.of(model)
    gains, losses = split_matrices(system, split_infections(system, infected).new)
    generation = (gains.subs(values) * losses.subs(values).inv()).evalf(30)
    return float(max(map(abs, generation.eigenvals())))


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_equal_models_have_one_number(name, data):
    equations, infected, formula = MODELS[name]
    model = Model(equations)
    symbols = [*model.states, *model.parameters]
    values = {symbol: sp.Rational(k + 2, 23) for k, symbol in enumerate(symbols)}
    names = data.draw(st.permutations(range(len(symbols))))
    renamed = {symbol: sp.Symbol(f"z{k}") for symbol, k in zip(symbols, names, strict=True)}
    unit = data.draw(st.sampled_from([1, 10**6]))
    meaning = {symbol: new * unit if symbol in model.states else new for symbol, new in renamed.items()}
    for fraction in (p for p in model.parameters if p.name in "pq" and data.draw(st.booleans())):
        meaning[fraction] = 1 - renamed[fraction]
    form = FORMS[data.draw(st.sampled_from(list(FORMS)))]
    order = data.draw(st.permutations(model.states))
    rewritten = Model({renamed[s]: rewrite(model.equations[s].xreplace(meaning) / unit, form) for s in order})

    found = detect_infected(System.of(rewritten))
    assert set(found) == {renamed[model.state(state)] for state in infected.split()}
    moved = {renamed[s]: sp.solve(meaning[s] - values[s], renamed[s])[0] for s in symbols}
    assert radius(rewritten, found, moved) == pytest.approx(float(parse_expression(formula).subs(values)))


def new_infections(equations, infected, cases=()):
    model = Model(equations)
    return split_infections(System.of(model), tuple(map(model.state, infected)), cases)


def test_one_state_may_have_its_own_unit():
    model = Model({"T": "s - d*T - k*T*V", "I": "1e6*k*T*V - a*I", "V": "n*I - c*V"})
    assert detect_infected(System.of(model)) == model.states[1:]


def test_a_count_of_cases_is_not_infected():
    model = Model({"S": "-b*S*I", "I": "b*S*I - g*I", "C": "b*S*I"})
    assert detect_infected(System.of(model)) == (model.state("I"),)


def test_a_difference_that_another_state_gains_is_a_loss():
    split = new_infections({"S": "-b*S*I", "I": "b*S*I - (a - c)*I", "R": "(a - c)*I"}, "I")
    assert list(split.new.values()) == [parse_expression("b*S*I")]


def test_the_healthy_may_be_a_remainder():
    equations = {"I": "b*I*(N - I - V)/N - g*I", "V": "v*(N - I - V) - w*V"}
    (inflow,) = new_infections(equations, "I").new.values()
    assert sp.expand(inflow - parse_expression("b*I*(N - I - V)/N")) == 0


def test_what_exceeds_the_whole_is_no_share_of_it():
    equations = {"S": "1 - S - b*S*I", "I": "b*S*I + r*I - I - g*I"}
    (inflow,) = new_infections(equations, "I", [{sp.Symbol("r"): sp.Integer(2)}]).new.values()
    assert inflow == parse_expression("b*S*I + r*I")


@pytest.mark.parametrize(
    ("equations", "infected", "term", "is_new"),
    [
        ({"S": "A - b*S*B - m*S", "I": "b*S*B - g*I", "B": "e*I + r*B - d*B"}, "IB", "r*B", True),
        ({"S": "a*S*(1 - S - I) - b*S*I", "I": "r*I*(1 - S - I) + b*S*I - d*I"}, "I", "-r*S*I", False),
        (
            {"S": "m*(R + (1 - p)*I) - b*S*I", "I": "b*S*I + p*m*I - (m + g)*I", "R": "g*I - m*R"},
            "I",
            "p*m*I",
            False,
        ),
    ],
)
def test_an_ambiguous_term_is_named(equations, infected, term, is_new):
    (doubt,) = new_infections(equations, infected).doubts
    assert (doubt.term, doubt.is_new) == (parse_expression(term), is_new)


@pytest.mark.parametrize("name", MODELS)
def test_a_clear_split_raises_no_doubt(name):
    equations, infected, _ = MODELS[name]
    assert not new_infections(equations, infected.split()).doubts
