"""Every proof that is found has a certificate, which the independent checker accepts."""

import pytest
import sympy as sp
import z3
from hypothesis import given, settings, strategies as st
from proving import RING, a, b, c, d, saved, search, steps_of, x

from symbolic_ecoepi.algebra.polynomials import Ratio, evaluator
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.claims.search.to_clauses import compared
from symbolic_ecoepi.proof import region as regions
from symbolic_ecoepi.proof.arguments import Clause, assuming, by_boundary, lemma
from symbolic_ecoepi.proof.certificate import told
from symbolic_ecoepi.proof.chart_proofs import by_chart
from symbolic_ecoepi.proof.definitions import Definitions
from symbolic_ecoepi.proof.journal import certificates_of, recording
from symbolic_ecoepi.proof.outcomes import Counterexample, Proved, Unknown
from symbolic_ecoepi.proof.prover import Budget, Prover
from symbolic_ecoepi.proof.region import Region, sign_of
from symbolic_ecoepi.proof.steps import After, BySigns, Variable, Written
from symbolic_ecoepi.recheck.rules import check

_COEFFICIENTS = st.sampled_from([-2, -1, 1, 2])
_MONOMIALS = st.sampled_from([RING.one, a, b, c, x, a * b, b * c, a * c, a * a, a * x, x * x])
_SUMS = st.lists(st.tuples(_COEFFICIENTS, _MONOMIALS), min_size=2, max_size=3).map(
    lambda terms: sum(k * monomial for k, monomial in terms)
)
_POLYNOMIALS = _SUMS | st.tuples(_SUMS, _SUMS, st.integers(1, 3)).map(lambda f: f[0] * f[1] ** f[2])
_CONSTRAINTS = st.tuples(_POLYNOMIALS, st.sampled_from([">", ">", "=", ">=", "distinct"]))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.lists(_CONSTRAINTS, min_size=2, max_size=4))
def test_whatever_any_chart_shows_is_checked_and_z3_finds_no_point(constraints):
    region = Region(RING, constraints)
    proofs = [Proved(RING, assuming(constraints, "region", argument)) for argument in _arguments(region)]
    assert all(check(saved(proof)) == 0 for proof in proofs)
    if proofs:
        assert isinstance(regions.find_point(RING, constraints), str)


def _arguments(region):
    return filter(None, (by_chart(chart, region.loose) for chart in region.charts()))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.tuples(_SUMS, st.sampled_from([">", ">="])), min_size=1, max_size=2), min_size=3))
def test_a_search_gives_a_checked_proof_or_a_point_that_meets_the_clauses(options):
    clauses = [[[constraint] for constraint in clause] for clause in options[:6]]
    outcome = search(*clauses)
    if isinstance(outcome, Proved):
        assert check(saved(outcome)) == outcome.certificate.solver_steps
    else:
        assert isinstance(outcome, Counterexample)
        for clause in options[:6]:
            # A point from z3 may be rounded, so an inequality may just fail.
            assert any(float(evaluator(poly)(*outcome.point)) > -1e-30 for poly, _ in clause)


def test_a_short_proof_is_told_with_its_substitution():
    sentences = search((a - b - 1, ">"), (b - a**2, ">=")).certificate.sentences
    assert " ".join(text.format(*items) for text, items in sentences) == (
        "A counterexample would have (i) a > 1 + b and (ii) b >= a^2. "
        "By (i), a == 1 + b + u1 for some u1 > 0. "
        "Then (ii) becomes 1 + b + b^2 + 2*b*u1 + u1^2 + 2*u1 <= 0, which the signs of its terms rule out."
    )


def test_a_certificate_has_only_the_hypotheses_that_it_uses():
    certificate = saved(search((c - d, ">"), (a - 2 * b, ">"), (b - a, ">")))
    assert {variable["name"] for variable in certificate["variables"]} == {"a", "b", "u1"}


def test_a_step_that_only_z3_decided_says_so_and_is_a_problem_without_solution():
    outcome = search((2 * a * b - a**2 - b**2 - x**4, ">"))
    (step,) = steps_of(saved(outcome)["proof"])
    solver = z3.Solver()
    solver.from_string(step["smtlib"])
    assert (check(saved(outcome)), solver.check()) == (1, z3.unsat)
    assert "z3" in told([outcome.certificate])[0].text


def test_a_sign_is_proved_or_refuted_or_left_with_a_reason():
    region = Region(RING, [(a - b, ">")])
    proof, example = region.decide_sign(b**2 - a**2), region.decide_sign(a - 2 * b)
    assert (proof.sign, str(proof.certificate.conclusion), check(saved(proof))) == (-1, "b^2 - a^2 < 0", 0)
    assert sign_of(evaluator(a - 2 * b)(*example.point)) != sign_of(evaluator(a - 2 * b)(*example.other))
    unknown = Region(RING, [], effort=1).decide_sign(a**2 - a * b + b**2)
    assert isinstance(unknown, Unknown)
    assert "z3" in unknown.reason


@pytest.mark.parametrize("effort", [1, regions.EFFORT])
def test_a_sign_falls_back_on_a_sum_of_products(effort):
    first, second = a**2 - b**2 - c**2, c**2 + d**2 - a**3
    proof = Region(RING, [(first, ">"), (second, ">")], effort=effort).decide_sign(first * second + b * d)
    assert (proof.sign, check(saved(proof))) == (1, 0)


def test_a_weak_inequality_is_split_into_its_inside_and_its_boundary():
    weak, other = (a - b, ">="), (b**2 - a**2, ">")
    sides = [next(_arguments(Region(RING, [(a - b, relation), other]))) for relation in (">", "=")]
    assert check(saved(Proved(RING, assuming([weak, other], "region", by_boundary(weak, *sides))))) == 0


@pytest.mark.parametrize(
    "value",
    [
        Ratio.of((a - b) * (1 + c), d),
        Ratio.of((a - b) * (c - d)),
        Ratio.of(a - b, c - d),
        Ratio.of((a - b) ** 2 * (c - d), a + b),
        Ratio.of((a - b) * (c - d) * (2 * a - b)),
    ],
)
def test_a_lemma_about_a_name_is_carried_over_to_its_formula(value):
    """With a > b and c > d each value is positive, so a name J for it cannot have -J > 0."""
    denial = Clause(compared(RING, -value, ">="))
    given = [Clause([[(a - b, ">")]]), Clause([[(c - d, ">")]])]
    inner = Prover(RING, Budget(200, 20)).search([], [*given, denial])
    named = Ring(sp.symbols("J,"))

    def argue(scope):
        name = Variable(sp.Symbol("J"), positive=False, name="J")
        definitions = Definitions(scope, {name: value})
        written = Written(named.context.gen(0), (name,))
        positive = lemma(written, ">", lambda fact: definitions.refuted(fact, [denial], inner.argument))
        negative = type(scope)(named, (name,), hypotheses=scope.hypotheses).hypothesis(
            Clause([[(-written.poly, ">")]])
        )
        return After((positive,), BySigns(negative.cases[0][0]))

    certificate = saved(Proved(RING, argue))
    assert check(certificate) == 0
    assert {hypothesis["from"] for hypothesis in certificate["hypotheses"]} == {"definition", "question"}


def test_a_journal_keeps_each_proof_once_and_a_private_one_keeps_it_to_itself():
    region = Region(RING, [(a - b, ">")])
    with recording() as journal:
        assert region.sign(a**2 - b**2) == region.sign(a**2 - b**2) == 1
        assert region.sign(a - 2 * b) is None
        with recording(private=True) as own:
            assert region.where((b - 2 * a, ">")).empty
    assert (len(certificates_of(journal)), len(own)) == (1, 1)
