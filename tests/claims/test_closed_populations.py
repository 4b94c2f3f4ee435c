"""Closed populations are analysed, and claims about them judged, on the level set of the start."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import Model, analyze, verify
from symbolic_ecoepi.analysis.conserved_totals import conserved_sums, with_totals
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.numeric.equilibria.levels import solve_levels
from symbolic_ecoepi.pipeline.verify.run import Audit

SIS = {"S": "-b*S*I/N + g*I", "I": "b*S*I/N - g*I"}
SIRS = {"S": "-b*S*I + w*R", "I": "b*S*I - g*I", "R": "g*I - w*R"}
SIR = {"S": "-b*S*I/N", "I": "b*S*I/N - g*I", "R": "g*I"}
SEIRS = {"S": "-b*S*I/N + w*R", "E": "b*S*I/N - k*E", "I": "k*E - g*I", "R": "g*I - w*R"}
VECTOR = {"S": "-a*S*Y/H + g*I", "I": "a*S*Y/H - g*I", "X": "-c*X*I/H + m*Y", "Y": "c*X*I/H - m*Y"}
BIRTHS = {
    "S": "n*(S + I + R) - b*S*I/(S + I + R) - u*S",
    "I": "b*S*I/(S + I + R) - (g + u)*I",
    "R": "g*I - u*R",
}
RECYCLING = {"x": "-a*x*y/q + m*y/q", "y": "a*x*y - m*y"}


def model(equations: dict[str, str], *starts: list[float], **values: float) -> Model:
    return Model(equations, scenarios={"base": {**values, "starts": list(starts)}})


MODELS = {
    "sis": model(SIS, [990, 10], b=0.5, g=0.2, N=1000),
    "sis, no start": model(SIS, b=0.5, g=0.2, N=1000),
    "sis, one extra case": model(SIS, [1000, 1], b=0.5, g=0.2, N=1000),
    "sirs": model(SIRS, [999, 1, 0], b=0.002, g=0.5, w=0.1),
    "sirs, no start": model(SIRS, b=0.002, g=0.5, w=0.1),
    "sirs, two levels": model(SIRS, [999, 1, 0], [99, 1, 0], b=0.002, g=0.5, w=0.1),
    "sir": model(SIR, [990, 10, 0], b=0.5, g=0.2, N=1000),
    "seirs": model(SEIRS, [990, 0, 10, 0], b=0.5, g=0.2, k=0.25, w=0.1, N=1000),
    "vector": model(VECTOR, [99, 1, 500, 0], a=0.2, c=0.3, g=0.1, m=0.2, H=100),
    "births": model(BIRTHS, [990, 10, 0], n=0.02, u=0.02, b=0.5, g=0.1),
    "recycling": model(RECYCLING, [4, 1], a=1, m=2, q=0.5),
    "duration": model({"S": "-b*S*I/D + I/D", "I": "b*S*I/D - I/D"}, [0.9, 0.1], b=2, D=1),
}
FREE, ENDEMIC, DATA = {"at": ["S"]}, {"at": ["S", "I", "R"]}, {"scenario": "base"}
BOTH = {"at": ["S", "I"]}
AT_THRESHOLD = {"kind": "bifurcation", "at": ["S"], "parameter": "b", "given": "b == g"}

# The truths are textbook ones: with total N, R0 is b/g under standard incidence and b N/g under mass action.
CLAIMS = {
    "sis": [
        ("proved", FREE | {"statement": "stable <=> b < g"}),
        ("refuted", FREE | {"statement": "not stable"}),
        ("proved", FREE | {"statement": "unique and S == N"}),
        ("proved", BOTH | {"statement": "exists <=> b > g"}),
        ("proved", BOTH | {"statement": "stable and I == N*(1 - g/b)"}),
        ("refuted", BOTH | {"statement": "I == N*g/b"}),
        ("proved", FREE | {"statement": "J11 == 0 and det() == 0 and trace() == b - g and eigenvalue(0)"}),
        ("refuted", FREE | {"statement": "eigenvalue(-1)"}),
        ("proved", {"statement": "dot(I) == I*(b - g - b*I/N)"}),
        ("proved", {"kind": "complete", "equilibria": [["S"], ["S", "I"]]}),
        ("proved", AT_THRESHOLD | {"type": "transcritical"}),
        ("refuted", AT_THRESHOLD | {"type": "not transcritical"}),
        ("proved", AT_THRESHOLD | {"right": ["1", "0"]}),
        ("proved", BOTH | {"kind": "global"}),
        ("proved", FREE | {"kind": "global", "given": "b < g"}),
        ("refuted", FREE | {"kind": "global"}),
        ("proved", {"kind": "bound", "quantity": "I", "limit": "N*(1 - g/b)", "given": "b > g"}),
        ("refuted", {"kind": "bound", "quantity": "I", "limit": "N/2"}),
        ("proved", BOTH | {"kind": "lyapunov", "statement": "dot(I - I_star*log(I)) <= 0"}),
        ("proved", FREE | {"kind": "neighbourhood", "statement": "S < 2*N"}),
        ("vacuous", FREE | {"kind": "neighbourhood", "statement": "S >= N"}),
        ("undecided", FREE | {"kind": "neighbourhood", "statement": "S <= N"}),
    ],
    "sis, no start": [
        ("undecided", FREE | {"statement": "stable <=> b < g"}),
        ("proved", FREE | {"statement": "stable <=> b*S < g*N"}),
        ("refuted", FREE | {"statement": "stable <=> b > g"}),
        ("proved", FREE | {"given": "S + I == N", "statement": "stable <=> b < g"}),
        ("proved", BOTH | DATA | {"statement": "stable and S == 400"}),
        ("undecided", BOTH | DATA | {"statement": "exists"}),
        ("reproduced", {"kind": "value", "point": ["400", "600"]}),
    ],
    "sis, one extra case": [("undecided", FREE | {"statement": "stable <=> b < g"})],
    "sirs": [
        ("proved", FREE | {"statement": "stable <=> 1000*b < g"}),
        ("proved", ENDEMIC | {"statement": "exists => stable and unique"}),
        ("proved", ENDEMIC | DATA | {"statement": "stable and count == 1 and I == 125"}),
        ("refuted", FREE | DATA | {"statement": "stable"}),
        ("reproduced", {"kind": "value", "point": ["250", "125", "625"]}),
        ("refuted", ENDEMIC | {"kind": "value", "point": ["250", "2", "10"]}),
        (
            "proved",
            ENDEMIC
            | {"kind": "polynomial", "variable": "I", "coefficients": ["b*(g + w)", "w*(g - 1000*b)"]},
        ),
        ("proved", {"kind": "bound", "quantity": "S + I", "limit": "1000"}),
        ("refuted", {"kind": "bound", "quantity": "R", "limit": "900"}),
        ("proved", DATA | {"statement": "S < 1000"}),
        ("refuted", DATA | {"statement": "S < 999"}),
        ("proved", FREE | {"given": "S + I + R == 1", "statement": "stable <=> b < g"}),
    ],
    "sirs, no start": [
        ("undecided", FREE | {"statement": "stable <=> b < g"}),
        ("proved", ENDEMIC | {"statement": "stable"}),
        ("reproduced", {"kind": "value", "point": ["250", "125", "625"]}),
        ("undecided", {"kind": "value", "point": ["260", "125", "625"]}),
    ],
    "sirs, two levels": [
        ("refuted", FREE | {"statement": "stable <=> 1000*b < g"}),
        ("undecided", FREE | DATA | {"statement": "stable"}),
        ("proved", FREE | DATA | {"given": "S + I + R == 100", "statement": "stable"}),
        ("reproduced", FREE | {"kind": "value", "point": ["100", "0", "0"]}),
    ],
    "sir": [
        ("refuted", {"at": ["S", "R"], "statement": "unique"}),
        ("refuted", FREE | {"statement": "b < g => stable"}),
        ("refuted", FREE | {"kind": "global", "given": "b < g"}),
        ("undecided", {"kind": "global", "at": ["S", "R"]}),
    ],
    "seirs": [
        ("proved", FREE | {"statement": "stable <=> b < g"}),
        ("proved", {"at": ["S", "E", "I", "R"], "statement": "exists <=> b > g"}),
        ("proved", {"at": ["S", "E", "I", "R"], "statement": "stable"}),
        ("refuted", {"kind": "complete", "equilibria": [["S"]]}),
    ],
    "vector": [
        ("proved", {"at": ["S", "X"], "statement": "stable <=> a*c*500/H < g*m"}),
        ("refuted", {"at": ["S", "X"], "statement": "stable <=> a*c < g*m"}),
        ("proved", {"at": ["S", "I", "X", "Y"], "statement": "exists <=> a*c*500/H > g*m"}),
        ("proved", {"kind": "bound", "quantity": "I/(S + I)", "limit": "1"}),
    ],
    "births": [
        ("proved", ENDEMIC | DATA | {"statement": "stable and S == 240"}),
        ("proved", FREE | {"given": "n == u", "statement": "stable <=> b < g + u"}),
        ("refuted", FREE | {"given": "n == u", "statement": "stable <=> b < g"}),
        ("undecided", FREE | {"statement": "stable <=> b < g + u"}),
    ],
    "recycling": [
        ("proved", {"at": ["x"], "statement": "x == 4 + 1/q"}),
        ("reproduced", {"kind": "value", "point": ["2.0", "2.0"]}),
    ],
    "duration": [("proved", FREE | {"statement": "stable <=> b < 1"})],
}
QUICK = ("sis", "sis, no start", "sirs, two levels", "recycling", "duration")


def audit_of(subject: Model, claims: list[dict], folder: Path) -> Audit:
    lines = []
    for claim in claims:
        lines += ["[[claim]]", *(f"{key} = {json.dumps(value)}" for key, value in claim.items())]
    (folder / "claims.toml").write_text("\n".join(lines))
    return verify(subject, folder / "claims.toml", seconds=600)


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in CLAIMS]
)
def test_claims_are_judged_on_the_level_set(name, tmp_path):
    audit = audit_of(MODELS[name], [claim for _, claim in CLAIMS[name]], tmp_path)
    wrong = [
        (claim, finding.verdict, " ".join(map(str, finding.evidence)))
        for (verdict, claim), finding in zip(CLAIMS[name], audit.findings, strict=True)
        if finding.verdict != verdict
    ]
    assert wrong == []


def test_a_total_that_is_not_fixed_is_a_constant_of_the_witness(tmp_path):
    audit = audit_of(MODELS["sirs, no start"], [FREE | {"statement": "stable"}], tmp_path)
    (finding,) = audit.findings
    values, (total,) = finding.witness.parameters, finding.witness.constants.values()
    assert set(map(str, values)) == {"b", "g", "w"}
    assert values[sp.Symbol("b")] * total >= values[sp.Symbol("g")]
    assert "level set" in audit.to_json()["claims"][0]["evidence"]
    assert "level set" in repr(audit)


def test_the_eigenvalue_that_holds_a_total_is_never_quoted(tmp_path):
    (finding,) = audit_of(MODELS["sis"], [FREE | {"statement": "eigenvalue(g)"}], tmp_path).findings
    assert finding.verdict == "refuted"
    assert "-1" not in " ".join(map(str, finding.correction))


def test_a_scenario_lists_the_equilibria_of_each_level():
    analysis = analyze(MODELS["sirs, two levels"])
    listed = analysis.to_json()["scenarios"]["base"]["equilibria"]
    found = [(list(e["point"].values()), e["stability"]) for e in listed if e["totals"]]
    assert found == [([1000, 0, 0], "unstable"), ([250, 125, 625], "stable"), ([100, 0, 0], "stable")]
    assert not any(e["isolated"] or e["sample"] for e in listed)
    assert "250   125  625" in repr(analysis)


def test_a_continuum_can_remain_on_the_level_set():
    scenario = MODELS["sir"].scenarios["base"]
    (level,) = solve_levels(System.of(MODELS["sir"]), scenario.values, scenario.starts)
    assert [list(point.point.values()) for point in level.equilibria] == [[1000, 0, 0], [0, 0, 1000]]
    assert [tuple(map(str, family.support)) for family in level.families] == [("S", "R")]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 9), min_size=6, max_size=6))
def test_eigenvalues_within_a_level_are_the_models_own_less_a_zero(numbers):
    subject = model(SIRS, numbers[:3], **dict(zip("bgw", numbers[3:], strict=True)))
    system, scenario = System.of(subject), subject.scenarios["base"]
    (level,) = solve_levels(system, scenario.values, scenario.starts)
    assert len(level.equilibria) == 1 + (numbers[3] * sum(numbers[:3]) > numbers[4])
    for point in level.equilibria:
        at = {**scenario.values, **point.exact}
        assert sum(point.exact.values()) == sum(numbers[:3])
        assert all(put(rate, at) == 0 for rate in system.rates)
        whole = np.poly(np.array(system.jacobian.xreplace(at), dtype=float))
        assert np.poly([*point.eigenvalues, 0]) == pytest.approx(whole, abs=1e-7)


def test_a_weight_that_may_vanish_is_never_divided_by():
    subject = Model({"y": "x - y", "x": "(a - c)*(x - y)"})
    system = System.of(subject)
    held, totals = with_totals(system, subject.start([1, 2]))
    equal = dict.fromkeys(system.parameters, sp.S.One)
    assert totals
    assert all(put(rate, equal).is_finite is not False for rate in held.rates)


def test_laws_are_written_as_populations():
    enzyme = Model({"C": "a*E*S - d*C - k*C", "E": "d*C + k*C - a*E*S", "S": "d*C - a*E*S", "P": "k*C"})
    assert set(map(str, conserved_sums(System.of(enzyme)))) == {"C + E", "C + P + S"}
