"""Verdicts that hang on one special value: of a parameter in a range, of a total, of a root's sign."""

import json
import math

import pytest
import sympy as sp
from claiming import findings, says, verdicts

from symbolic_ecoepi import Model, analyze, verify, write_audit, write_report
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.bifurcations.sweep import sweep_branches

CENTRE = {"x": "x*(1 - y - (p - 2)^2*(x - 1))", "y": "y*(x - 1)"}
BIRTHS = {"S": "B*(S + I) - b*S*I/(S + I) - u*S + g*I", "I": "b*S*I/(S + I) - (u + g)*I"}


def started(equations, *start):
    return Model(equations, scenarios={"base": {"p": 1, "starts": [list(start)]}})


def throughout(at, low="1.0", high="3.3"):
    return {"kind": "attractor", "at": list(at), "vary": {"p": [low, high]}}


def intervals(equations):
    span = (sp.Integer(1), sp.Rational(33, 10))
    found = sweep_branches(System.of(Model(equations)), {}, sp.Symbol("p"), span, lambda s, _: str(s), False)
    return [(interval.low, interval.high, len(interval.stable)) for interval in found.intervals]


@pytest.mark.parametrize("rate", ["1 - (p - 2)^2*x", "x*((p - 2)^2 - x)", "(p - 2)^2*exp(-x) - x"])
def test_a_range_is_refuted_where_the_equilibrium_is_missing_at_one_value(rate):
    whole, part = findings(started({"x": rate}, 2), throughout("x"), throughout("x", "2.5"))
    assert (whole.verdict, whole.witness.arguments) == ("refuted", "p=2")
    assert part.verdict == ("supported" if "exp" in rate else "reproduced")


@pytest.mark.parametrize(
    ("equations", "start"),
    [(CENTRE, (2, 1)), ({"x": "x*((p^2 - 2)^2 - x)"}, (2,)), ({"x": "(1 - x)/(p - 2)^2"}, (2,))],
)
def test_a_centre_a_pole_or_an_irrational_exception_leaves_a_range_open(equations, start):
    assert verdicts(started(equations, *start), throughout(equations)) == ["undecided"]


def test_an_equilibrium_that_bars_the_way_at_one_value_is_a_rival():
    (verdict,) = verdicts(started({"x": "-x*((x - 2)^2 + (p - 2)^2)"}, 3), throughout(""))
    assert verdict in ("supported", "refuted")


@pytest.mark.parametrize(
    ("equations", "value"),
    [
        ({"x": "1 - (p - 2)^2*x"}, 2),
        ({"x": "x*((p - 2)^2 - x)"}, 2),
        ({"x": "(p - 2)^2*(1 - x)"}, 2),
        ({"x": "1 - (p^2 - 2)^2*x"}, math.sqrt(2)),
        ({"x": "1 - (p^2 - 2)^2*(x + x^3)"}, math.sqrt(2)),
        (CENTRE, 2),
    ],
)
def test_a_sweep_shows_the_one_value_at_which_nothing_is_stable(equations, value):
    assert intervals(equations) == [(1, value, 1), (value, value, 0), (value, 3.3, 1)]


def test_a_sweep_is_not_cut_where_only_complex_roots_meet():
    # The cubic has one positive root for all p. Its other two meet at an irrational p near 1.89.
    assert intervals({"x": "1 + p*x - x^3"}) == [(1, 3.3, 1)]


def test_a_witness_that_closes_the_population_has_the_total_of_the_start():
    values = {"B": 0.1, "u": 0.1, "b": 1, "g": 0.15, "starts": [[70, 10]]}
    bound = {"kind": "bound", "quantity": "S + I", "given": "B <= u"}
    true, false, unique, *others = findings(
        Model(BIRTHS, scenarios={"base": values}),
        bound | {"limit": "80"},
        bound | {"limit": "70"},
        says("exists => unique", "SI"),
        says("S <= 1", "SI"),
        {"kind": "complete", "equilibria": [[], ["S"]]},
        {"kind": "bifurcation", "at": ["S", "I"], "parameter": "B", "given": "B == u", "type": "hopf"},
    )
    assert true.verdict == unique.verdict == "proved"
    for finding in (false, *others):
        assert finding.verdict == "refuted"
        assert sum(finding.witness.point.values()) == 80


def test_a_state_that_stands_still_at_one_value_proves_nothing_by_its_start():
    """At p = q every x is an equilibrium, and a start at 2 stays there."""
    model = Model({"x": "(p - q)*x*(1 - x)"}, scenarios={"base": {"p": 2, "q": 1, "starts": [[0.3]]}})
    bound = {"kind": "bound", "quantity": "x", "limit": "1"}
    unique, closed, strict = verdicts(
        model, {"at": ["x"], "statement": "unique"}, bound | {"given": "p >= q"}, bound | {"given": "p > q"}
    )
    assert {unique, closed} <= {"undecided", "refuted"}
    assert strict == "proved"


def test_a_root_counts_as_it_is_typed():
    model = Model({"x": "x*(u - x)"}, domains={"u": "real"}, scenarios={"base": {"u": -1}})
    not_real = [
        says("sqrt(u)^2 < 0", "", given="u < 0"),
        says("sqrt(u)^2 > 0", "", given="u < 0"),
        says("exp(log(u)) == u", ""),
        says("s^2 == u", "", definitions={"s": "u^(1/2)"}),
        says("diff(log(u), u) == 1/u", ""),
        says("sqrt(u)^2 == u", "", scenario="base"),
        {"kind": "value", "formula": "sqrt(u)^2", "printed": "-1"},
        {"kind": "bound", "quantity": "x", "limit": "sqrt(u)^4 + 1"},
    ]
    real = [
        says("exp(log(u)) == u", "", given="u > 0"),
        says("u < 0 or sqrt(u)^2 == u", ""),
        says("u < 0 => eigenvalue(sqrt(u)^2)", ""),
        says("unstable", "", given="sqrt(u)^2 > 1"),
        {"kind": "bound", "quantity": "x", "limit": "sqrt(u)^2", "given": "u > 0"},
    ]
    assert verdicts(model, *not_real, *real) == ["undecided"] * len(not_real) + ["proved"] * len(real)


def test_a_coordinate_below_the_range_of_floats_is_not_zero(tmp_path):
    # The positive equilibrium is K exp(-h/r), which is 5.0759589e-435 at these data.
    values = {"r": 1, "K": 1, "h": 1000, "starts": [[5]]}
    path = tmp_path / "claims.toml"
    path.write_text(
        '[[claim]]\nkind = "global"\nat = []\ngiven = "h > 1000*r"\n'
        '[[claim]]\nat = ["x"]\ngiven = "h > 1000*r"\nstatement = "x > K"\n'
        '[[claim]]\nkind = "attractor"\nat = []\n'
    )
    audit = verify(Model({"x": "r*x*log(K/x) - h*x"}, scenarios={"base": values}), path)
    rival, witness, simulated = json.loads(json.dumps(audit.to_json()))["claims"]
    r, size, h = (audit["1"].witness.parameters[sp.Symbol(name)] for name in "rKh")
    shown = sp.Float(rival["evidence"].rpartition("(")[2].rstrip(")."))
    assert abs(shown / (size * sp.exp(-h / r)) - 1) < 1e-8
    assert sp.Float(witness["witness"]["point"]["x"]) > 0
    assert simulated["verdict"] == "undecided"
    assert f"10^{{{str(shown).partition('e')[2]}}}" in write_audit(audit, tmp_path, format="tex").read_text()


def test_an_equilibrium_below_the_range_of_floats_is_not_printed_as_zero(tmp_path):
    model = Model({"x": "r*x*log(K/x) - h*x"}, scenarios={"base": {"r": 1, "K": 1, "h": 1000}})
    assert "5.075959e-435" in str(analyze(model))
    assert "10^{-435}" in write_report(model, tmp_path, sections=["scenarios"], format="tex").read_text(
        "utf-8"
    )


def test_a_refutation_stands_where_no_one_formula_corrects_it():
    """At x = a^2 and y = 0 the eigenvalues are -a/2 and a - m."""
    model = Model({"x": "x*(a - sqrt(x) - y)", "y": "y*(sqrt(x) - m)"})
    assert verdicts(model, says("eigenvalue(-a)", "x")) == ["refuted"]
