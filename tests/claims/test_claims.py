"""Each kind of claim, true and false; the traps in their logic; and claims that are malformed."""

import json
import re
import tomllib
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

from symbolic_ecoepi import verify
from symbolic_ecoepi.claims.language.grammar import mapped, normal
from symbolic_ecoepi.claims.language.names import ClaimScope
from symbolic_ecoepi.cli.main import main
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.pipeline.sources import model_of
from symbolic_ecoepi.render.audit import write_audit

XY, X = ["x", "y"], ["x"]
INVASION = {"kind": "bifurcation", "at": X, "parameter": "m", "given": "J22 == 0"}
VECTORS = {**INVASION, "right": ["-m/(e*r)", "1"], "left": ["0", "1"]}
HOPF = {"kind": "bifurcation", "at": XY, "parameter": "K", "given": "J11 == 0"}
NEAR = {"kind": "neighbourhood", "at": XY}


def said(statement, at=XY, **more):
    return {"statement": statement, **({} if at is None else {"at": at}), **more}


PREDATION = {
    "coordinate": ("proved", said("x == m/(a*(e - m*h))")),
    "coordinate-slip": ("refuted", said("x == m/(a*(e + m*h))")),
    "iff": ("proved", said("stable <=> K < 2*x + 1/(a*h)")),
    "iff-reversed": ("refuted", said("stable <=> K > 2*x + 1/(a*h)")),
    "iff-on-the-boundary": ("refuted", said("stable <=> K <= 2*x + 1/(a*h)")),
    "unstable": ("proved", said("unstable <=> K > 2*x + 1/(a*h)")),
    "unstable-is-not-not-stable": ("refuted", said("not stable => unstable")),
    "empty-hypothesis": ("vacuous", said("e < m*h => stable")),
    "no-such-face": ("vacuous", said("stable", ["y"])),
    "exists": ("proved", said("unique <=> a*K*(e - m*h) > m")),
    "exists-too-weak": ("refuted", said("e > m*h => exists")),
    "exists-never": ("refuted", said("e < m*h => exists")),
    "not-exists": ("proved", said("not exists", ["y"])),
    "count": ("proved", said("count <= 1")),
    "eigenvalue": ("proved", said("eigenvalue(-r) and trace() == J22 - r", X)),
    "eigenvalue-slip": ("refuted", said("eigenvalue(r)", X)),
    "complex-eigenvalue": ("proved", said("eigenvalue((trace() + sqrt(trace()^2 - 4*det()))/2)")),
    "min": ("proved", said("min(x, K) == x and max(x, K) > x and abs(x - K) == K - x")),
    "min-slip": ("refuted", said("min(x, K) == K")),
    "root-hides-no-point": ("refuted", said("e > m and sqrt(e - m) >= 0", None)),
    "root-empties-no-hypothesis": ("refuted", said("e < m or sqrt(e - m) < 0 => e > m", None)),
    "root-without-value": ("undecided", said("sqrt(e - m) >= 0", None)),
    "never-defined": ("undecided", said("1/(x - K) > 0", X)),
    "derivatives": (
        "proved",
        said("along(2, dot(y), 0, v) == 0 and diff(dot(y), m) == -y", None, constants=["v"]),
    ),
    "constant-slip": ("refuted", said("dot(v*y) == dot(y)", None, constants=["v"])),
    "data": ("proved", said("stable and x == 1", scenario="base")),
    "data-slip": ("refuted", said("stable", set={"K": 6})),
    "data-outside-hypothesis": ("vacuous", said("K > 5 => stable", scenario="base")),
    "polynomial": (
        "proved",
        {"kind": "polynomial", "at": XY, "variable": "x", "coefficients": ["r*a*(e - m*h)", "-r*m"]},
    ),
    "polynomial-slip": (
        "refuted",
        {"kind": "polynomial", "at": XY, "variable": "x", "coefficients": ["a*e", "-m"]},
    ),
    "complete": ("proved", {"kind": "complete", "equilibria": [[], X, XY]}),
    "incomplete": ("refuted", {"kind": "complete", "equilibria": [[], X]}),
    "transcritical": ("proved", {**INVASION, "type": "transcritical"}),
    "not-fold": ("proved", {**INVASION, "type": "not saddle-node"}),
    "not-pitchfork": ("proved", {**INVASION, "type": "not pitchfork"}),
    "pitchfork": ("refuted", {**INVASION, "type": "pitchfork"}),
    "no-bifurcation": ("refuted", {**INVASION, "type": "none"}),
    "hopf": ("proved", {**HOPF, "type": "hopf"}),
    "not-hopf": ("refuted", {**HOPF, "type": "not hopf"}),
    "vectors": ("proved", VECTORS),
    "vector-swapped": ("refuted", {**INVASION, "right": ["1", "-m/(e*r)"]}),
    "vector-zero": ("refuted", {**INVASION, "left": ["0", "J22"]}),
    "sotomayor": ("proved", {**VECTORS, "statement": "drift == 0 and mixed == -1 and quadratic < 0"}),
    "sotomayor-slip": ("refuted", {**VECTORS, "statement": "mixed == 1"}),
    "value": ("reproduced", {"kind": "value", "at": XY, "point": ["1.00", "1.00"]}),
    "value-last-digit": ("refuted", {"kind": "value", "at": XY, "formula": "x/3", "printed": "0.334"}),
    "threshold": ("reproduced", {"kind": "threshold", "parameter": "K", "type": "hopf", "printed": "4.0"}),
    "threshold-slip": ("refuted", {"kind": "threshold", "parameter": "K", "type": "hopf", "printed": "5"}),
    "attractor": ("reproduced", {"kind": "attractor", "at": XY}),
    "cycle": ("reproduced", {"kind": "attractor", "set": {"K": 6}, "cycle": XY}),
    "no-cycle": ("refuted", {"kind": "attractor", "cycle": XY}),
    "range": ("reproduced", {"kind": "attractor", "at": XY, "vary": {"K": ["1.5", "3.5"]}}),
    "range-too-long": ("refuted", {"kind": "attractor", "at": XY, "vary": {"K": ["1.5", "6.0"]}}),
    "bound": ("proved", {"kind": "bound", "quantity": "x", "limit": "K"}),
    "bound-slip": ("refuted", {"kind": "bound", "quantity": "x + y", "limit": "K"}),
    "lyapunov": (
        "proved",
        said("dot(x - x_star*log(x)) == (x - K)*(r*(1 - x/K) - a*y/(1 + a*h*x))", X, kind="lyapunov"),
    ),
    "lyapunov-slip": ("refuted", said("dot(x - x_star*log(x)) <= 0", X, kind="lyapunov")),
    "near": ("proved", {**NEAR, "statement": "x + y < 2*x_star"}),
    "near-first-order": ("vacuous", {**NEAR, "statement": "x > x_star"}),
    "near-second-order": ("vacuous", {**NEAR, "statement": "(y - y_star)^2 < K*(x - x_star)^2"}),
    "near-alternatives": ("undecided", {**NEAR, "statement": "x >= x_star or x <= x_star"}),
    "global": ("proved", {"kind": "global", "at": X, "given": "e*a*K < m"}),
    "global-slip": ("refuted", {"kind": "global", "at": XY}),
}
OTHERS = {
    "a line of equilibria on a special locus": (
        {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"},
        [
            ("refuted", said("exists => unique")),
            ("refuted", said("exists => a != 1")),
            ("proved", said("a < 1 and b < 1 => unique and stable")),
            ("refuted", {"kind": "global", "at": X, "given": "stable"}),
        ],
    ),
    "two roots": (
        {"x": "x*(1 - x) - h"},
        [
            ("refuted", said("exists => unique", X)),
            ("proved", said("count <= 2", X)),
            ("proved", said("stable <=> x > 1/2", X)),
            ("undecided", said("x > 100 => exists", X)),
            (
                "proved",
                {"kind": "bifurcation", "at": X, "parameter": "h", "given": "J11 == 0", "type": "fold"},
            ),
        ],
    ),
    "a type that fails on a thin set": (
        {"x": "x*(r - 1 + (a - 2)*x - x^2)"},
        [
            (verdict, {"kind": "bifurcation", "at": [], "parameter": "r", "given": given, "type": kind})
            for verdict, given, kind in [
                ("refuted", "r == 1", "transcritical"),
                ("refuted", "r == 1", "not pitchfork"),
                ("proved", "r == 1 and a != 2", "transcritical"),
                ("proved", "r == 1 and a == 2", "pitchfork"),
            ]
        ],
    ),
    "not rational": (
        {"x": "r*x*(1 - x/K) - y*(1 - exp(-a*x))", "y": "y*(e*(1 - exp(-a*x)) - m)"},
        [
            ("proved", said("stable <=> e*(1 - exp(-a*K)) < m", X)),
            ("proved", said("J22 == 0 and e > m")),
            ("refuted", said("stable")),
        ],
    ),
}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def claims_file(folder, claims):
    path = folder / "claims.toml"
    entries = ({"id": str(name), **claim} for name, claim in claims.items())
    path.write_text(
        "".join("[[claim]]\n" + "".join(f"{k} = {toml(v)}\n" for k, v in e.items()) for e in entries)
    )
    return path


@pytest.fixture(scope="module")
def audit(tmp_path_factory):
    claims = {name: claim for name, (_, claim) in PREDATION.items()}
    return verify("rosenzweig_macarthur", claims_file(tmp_path_factory.mktemp("claims"), claims))


def test_each_kind_true_and_false(audit):
    assert {f.id: f.verdict for f in audit.findings} == {name: pair[0] for name, pair in PREDATION.items()}
    assert all(f.witness for f in audit.findings if f.verdict == "refuted")


def test_corrections(audit):
    corrections = {claim["id"]: claim["correction"] for claim in audit.to_json()["claims"]}
    assert "x == m/(a*(e - h*m))" in corrections["coordinate-slip"]
    assert "reversed" in corrections["iff-reversed"]
    assert "never exists" in corrections["exists-never"]
    assert "components 1 and 2 swapped" in corrections["vector-swapped"]
    assert "necessary (proved), and not sufficient" in str(audit["iff-on-the-boundary"].evidence[0])
    assert audit["value-last-digit"].minor
    assert not audit["threshold-slip"].minor


@pytest.mark.parametrize(
    ("name", "stability"),
    [
        ("global-slip", "unstable"),
        ("iff-on-the-boundary", "nonhyperbolic"),
        ("exists-too-weak", None),
        ("incomplete", "stable"),
    ],
)
def test_a_witness_checks_out_in_analyze(audit, name, stability, capsys):
    arguments = audit[name].witness.arguments
    assert len(arguments) < 60
    assert main(["analyze", "rosenzweig_macarthur", "--json", "--set", *arguments.split()]) == 0
    (scenario,) = json.loads(capsys.readouterr().out)["scenarios"].values()
    inside = [e["stability"] for e in scenario["equilibria"] if min(e["point"].values()) > 0]
    assert inside == [stability] * bool(stability)


def test_the_audit_sets_every_kind(audit, tmp_path):
    text = write_audit(audit, tmp_path, format="tex").read_text()
    assert text.count(r"\begin{claim}") == len(PREDATION)
    assert "characteristic" not in text.partition(r"\begin{claim}")[2]


@pytest.mark.parametrize("name", OTHERS)
def test_other_models(name, tmp_path):
    equations, claims = OTHERS[name]
    (model := tmp_path / "model.toml").write_text(f'name = "model"\nequations = {toml(equations)}\n')
    found = verify(model, claims_file(tmp_path, dict(enumerate(claim for _, claim in claims))))
    assert [finding.verdict for finding in found.findings] == [verdict for verdict, _ in claims]


def test_the_examples_in_the_manual(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "claims.md").read_text()
    (path := tmp_path / "claims.toml").write_text(
        "\n".join(re.findall(r"```toml claims\n(.*?)```", manual, re.S))
    )
    counts = verify("rosenzweig_macarthur", path).counts
    assert counts["proved"] + counts["reproduced"] == len(tomllib.loads(path.read_text())["claim"])


@pytest.mark.parametrize(
    ("claim", "hint"),
    [
        (said("stabel"), "stable"),
        (said("KK > 0"), "K"),
        (said("J13 > 0"), "J1"),
        (said("x >"), "stops short"),
        (said("x + 1"), "Compare"),
        (said("stable", None), "`at`"),
        (said("x > 0", ["xx"]), "x"),
        (said("trace(x, x) > 0"), "distinct"),
        (said("along(9, x, 1, 1) > 0"), "from 1 to 4"),
        (said("x > 0", constants=["K"]), "new name"),
        (said("x > 0", verdict="proved"), "Remove"),
        (said("c > 0", definitions={"c": "c + 1"}), "circle"),
        ({"statment": "x > 0"}, "statement"),
        ({"kind": "treshold"}, "threshold"),
        ({**INVASION, "right": ["1"]}, "2 components"),
        ({**INVASION, "type": "pitchfrok"}, "pitchfork"),
        ({"kind": "value", "point": ["1", "one"]}, "as in the paper"),
        ({"kind": "bound", "quantity": "x", "limit": "K", "given": "y < 1"}, "parameters"),
    ],
)
def test_a_malformed_claim(claim, hint, tmp_path, capsys):
    assert (
        main(["verify", "rosenzweig_macarthur", str(claims_file(tmp_path, {"slip-7": claim})), "--json"]) == 2
    )
    message = capsys.readouterr().err
    assert "slip-7" in message
    assert hint in message.partition("slip-7")[2]


_TOKENS = (
    "x y K J12 J9 c 0 1 2.5 + - * / ^ ( ) ( ) , [ ] < <= == != => <=> and or not stable exists eigenvalue"
)
_CALLS = "min( abs( sqrt( dot( det( diff( along( coefficient( characteristic( eigenvalue("
_SCOPE = ClaimScope(model_of("rosenzweig_macarthur"), {"c": "x < K"})


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(
    st.lists(st.sampled_from(f"{_TOKENS} {_CALLS}".split()), max_size=12).map(" ".join)
    | st.text(max_size=20),
    st.sampled_from(["", " > 0", ") > 0"]),
)
def test_any_text_is_read_or_refused(text, ending):
    try:
        statement = _SCOPE.statement(text + ending)
    except InputError:
        return
    assert normal(normal(statement)) == normal(mapped(statement, sp.sympify))
