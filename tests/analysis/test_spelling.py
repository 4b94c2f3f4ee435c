"""Rewriting a model or a claim into an equal form keeps every verdict, equilibrium and R0."""

from dataclasses import dataclass
from functools import cache

import pytest
import sympy as sp
from claiming import says, verdicts
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import Model, analyze, parse_expression, reproduction_numbers
from symbolic_ecoepi.model.syntax.printing import to_text

# A claim is its support, its text with a gap for a formula, that formula, and the verdict by hand.
CASES = {
    "predator": (
        {"x": "r*x*(1 - x/K) - (1 - p)*x*y/(h + x)", "y": "(1 - p)*x*y/(h + x) - m*y"},
        {"r": 1, "K": 2, "h": 1, "m": 0.25, "p": 0.25},
        [
            ("xy", "exists <=> {} > 0", "(1 - p)*K/(h + K) - m", "proved"),
            ("x", "stable <=> {} < 0", "(1 - p)*K/(h + K) - m", "proved"),
            ("xy", "{} == 0", "x - m*h/(1 - p - m)", "proved"),
            ("xy", "{} > 0 => stable", "K - x", "refuted"),
            ("xy", "{} > 0 => stable", "x - K", "vacuous"),
        ],
    ),
    "epidemic": (
        {"S": "A - b*S*I - u*S", "I": "b*S*I - (1 - p)*g*I - p*d*I - u*I", "R": "(1 - p)*g*I - u*R"},
        {"A": 1, "b": 0.02, "u": 0.02, "p": 0.25, "g": 0.4, "d": 0.1},
        [
            ("SIR", "exists <=> {} > 0", "b*A/u - ((1 - p)*g + p*d + u)", "proved"),
            ("S", "stable <=> {} < 0", "b*A/u - (g + p*d + u)", "refuted"),
            ("S", "eigenvalue({})", "b*S - (1 - p)*g - p*d - u", "proved"),
        ],
    ),
    "power": (
        {"x": "a*x^(1 - p) - b*x", "y": "y*(x - y)"},
        {"a": 2, "b": 1, "p": 0.25},
        [
            ("", "{} > 0 => exists", "a", "proved"),
            ("xy", "{} == 0", "x - y", "proved"),
            ("x", "{} > 0 => stable", "b", "refuted"),
        ],
    ),
    "closed": (
        {"S": "w*R - b*S*I/(S + I + R)", "I": "b*S*I/(S + I + R) - g*I/p", "R": "g*I/p - w*R"},
        {"w": 0.1, "b": 2, "g": 0.25, "p": 0.25},
        [
            ("SIR", "exists <=> {} > 0", "b - g/p", "proved"),
            ("SIR", "{} > 0 => stable", "b", "proved"),
            ("S", "{} > 0 => stable", "b - g/p", "refuted"),
        ],
    ),
}
FORMS = {"written": lambda e: e, "expanded": sp.expand_mul, "factored": sp.factor, "together": sp.together}


@dataclass(frozen=True)
class Spelling:
    form: str = "written"
    complement: bool = False
    reordered: bool = False
    renamed: bool = False
    unit: int = 1

    def name(self, old):
        return f"{old}_2" if self.renamed else old

    def formula(self, text, states, factor=1):
        """Each state is counted in units that are `unit` times smaller."""
        expr = parse_expression(text)
        change = {s: sp.Symbol(self.name(s.name)) for s in expr.free_symbols}
        change |= {s: new / self.unit for s, new in change.items() if s.name in states}
        change |= {s: 1 - new for s, new in change.items() if s.name == "p" and self.complement}
        return to_text(FORMS[self.form](factor * expr.xreplace(change)))

    def model(self, case):
        equations, values, _ = CASES[case]
        states = list(equations)[:: -1 if self.reordered else 1]
        values = values | ({"p": 1 - values["p"]} if self.complement else {})
        start = {self.name(s): self.unit * (1 + list(equations).index(s)) for s in states}
        return Model(
            {self.name(s): self.formula(equations[s], states, self.unit) for s in states},
            assumptions=[f"{self.name('p')} < 1"],
            scenarios={"base": {self.name(k): v for k, v in values.items()} | {"start": start}},
        )

    def claims(self, case, denied=False):
        equations, _, claims = CASES[case]
        wrap = "not ({})" if denied else "{}"
        return [
            says(wrap.format(text.format(self.formula(formula, equations))), map(self.name, at))
            for at, text, formula, _ in claims
        ]


SPELLINGS = st.builds(
    Spelling,
    st.sampled_from(list(FORMS)),
    st.booleans(),
    st.booleans(),
    st.booleans(),
    st.sampled_from([1, 10**6]),
)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@cache
def facts(case, spelling):
    """The equilibria in the first units, and the values of R0."""
    analysis = analyze(spelling.model(case))
    states = [sp.Symbol(spelling.name(state)) for state in CASES[case][0]]
    scenario = analysis.scenarios["base"]
    points = {
        (tuple(round(p.point[s] / spelling.unit, 9) for s in states), p.stability)
        for p in (scenario.levels[0] if scenario.levels else scenario).equilibria
    }
    numbers = reproduction_numbers(analysis).scenarios["base"]
    return points, sorted(round(number.value, 9) for number in numbers if number.value is not None)


def check(case, spelling):
    assert facts(case, spelling) == facts(case, Spelling())
    found = verdicts(spelling.model(case), *spelling.claims(case), *spelling.claims(case, denied=True))
    right = [verdict for *_, verdict in CASES[case][2]]
    assert found[: len(right)] == right
    assert ("proved", "proved") not in zip(found, found[len(right) :], strict=False)


@pytest.mark.parametrize("case", ["predator", "epidemic", "power"])
@seeded(3)
@given(SPELLINGS)
def test_spelling_changes_nothing(case, spelling):
    check(case, spelling)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@seeded(12)
@given(SPELLINGS)
def test_nor_do_many_more_spellings(case, spelling):
    check(case, spelling)
