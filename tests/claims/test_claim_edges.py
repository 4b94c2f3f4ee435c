"""Complex eigenvalues, hypotheses that fail, and encodings that lose their instances."""

from claiming import findings, says, verdicts

from symbolic_ecoepi import Model, analyze
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.kinds.algebraic.statements import implication
from symbolic_ecoepi.claims.language.grammar import TRUE, parse_statement
from symbolic_ecoepi.claims.search import question as deciding
from symbolic_ecoepi.claims.search.claimed_set import ClaimedSet

# The interior point has trace tr and discriminant disc; at the data its eigenvalues are -0.05 +- 0.947i.
LOGISTIC = Model(
    {"x": "r*x*(1 - x/K) - a*x*y", "y": "a*x*y - m*y"},
    definitions={"xs": "m/a", "tr": "-r*xs/K", "disc": "tr^2 - 4*m*r*(1 - xs/K)"},
    scenarios={"base": {"r": 1, "K": 10, "a": 1, "m": 1}},
)


def test_complex_eigenvalues_are_decided():
    cases = {
        "eigenvalue((tr + sqrt(disc))/2)": "proved",
        "eigenvalue((tr - i*sqrt(-disc))/2)": "proved",
        "eigenvalue((-tr + sqrt(disc))/2)": "refuted",
        "eigenvalue(1000 + sqrt(disc))": "refuted",
        "not eigenvalue((tr + sqrt(disc))/2)": "refuted",
        "sqrt(disc) > 5": "undecided",
    }
    for where in ({"given": "disc < 0"}, {"scenario": "base"}):
        assert verdicts(LOGISTIC, *(says(text, "xy", **where) for text in cases)) == list(cases.values())


def test_one_formula_covers_real_and_complex_eigenvalues():
    assert verdicts(LOGISTIC, says("eigenvalue((trace() + sqrt(trace()^2 - 4*det()))/2)", "xy")) == ["proved"]


def test_the_centre_of_lotka_and_volterra_has_imaginary_eigenvalues():
    model = Model({"x": "a*x - b*x*y", "y": "c*x*y - d*y"})
    claims = (says(f"eigenvalue({value})", "xy") for value in ("sqrt(-a*d)", "-i*sqrt(a*d)", "sqrt(-a*c)"))
    assert verdicts(model, *claims) == ["proved", "proved", "refuted"]


def test_data_that_fail_the_hypothesis_refute_nothing():
    low = {"set": {"K": 0.5}}
    claims = says("stable", "xy", given="K > xs", **low), says("K > xs => stable", "xy", **low)
    assert verdicts(LOGISTIC, *claims, says("stable", "xy", **low)) == ["vacuous", "vacuous", "refuted"]


def test_an_encoding_that_has_lost_its_instances_proves_nothing(monkeypatch):
    """Every root is made real throughout, which empties the set on which this one is not."""

    def all_roots(self, constraints):
        return [*constraints, *((self.ring.root_relation(index), "=") for index in self.ring.atoms)]

    question = deciding.Question(Context(System.of(LOGISTIC), (), TRUE), None)
    claim = parse_statement("a < 1"), parse_statement("a > 2 or sqrt(a - 2) > 0")
    monkeypatch.setattr(ClaimedSet, "_with_roots", all_roots)
    monkeypatch.setattr(deciding.Question, "_sampled", lambda *_: None)
    assert question.instance(claim[0]).witness
    assert implication(question, *claim).verdict == "undecided"


def test_a_scaling_is_judged_under_its_assumptions():
    original = Model({"X": "(r - d)*X*(1 - X/K) - h*X"}, assumptions=["r > d"])
    model = Model({"x": "x*(1 - x) - p*x"}, dimensional=original)
    claims = (
        {"kind": "scaling", "units": {"X": "K", "time": f"1/{rate}"}, "parameters": {"p": f"h/{rate}"}}
        for rate in ("abs(r - d)", "r")
    )
    right, wrong = findings(model, *claims)
    assert (right.verdict, wrong.verdict) == ("proved", "refuted")
    assert original.assumptions[0].margin.subs(wrong.witness.parameters) > 0


def test_a_list_under_an_impossible_hypothesis_is_vacuous():
    assert verdicts(LOGISTIC, {"kind": "complete", "given": "K < 0", "equilibria": [[]]}) == ["vacuous"]


def test_no_condition_for_stability_is_a_constant():
    equations = {
        "S": "A - b*S*I/N - u*S",
        "L": "b*(S + T)*I/N - (u + k)*L",
        "I": "k*L - (u + d + r)*I",
        "T": "r*I - b*T*I/N - u*T",
    }
    result = analyze(Model(equations, definitions={"N": "S + L + I + T"}))
    assert all(c.margin.free_symbols for e in result.equilibria for c in e.stability.conditions)
