"""`verify` and `report` save their proofs, print the short ones, and `recheck` checks the file."""

import json

import pytest
from claiming import findings, says

from symbolic_ecoepi import Model, analyze, write_report
from symbolic_ecoepi.claims.certifying import coverage
from symbolic_ecoepi.cli import main
from symbolic_ecoepi.recheck import recheck
from symbolic_ecoepi.recheck.formulas import Invalid
from symbolic_ecoepi.recheck.rules import check

PREY = Model(
    {"x": "r*x*(1 - x/K) - a*x*y", "y": "a*x*y - m*y"}, scenarios={"base": {"r": 1, "K": 10, "a": 1, "m": 1}}
)
CLAIMS = """claim = [
    {id = "exists", at = ["x", "y"], statement = "exists <=> a*K > m"},
    {id = "false", at = ["x"], statement = "stable"},
    {id = "rate", statement = "dot(x + y) == r*x - r*x^2/K - m*y"},
]"""


def evidence(finding):
    return " ".join(map(str, finding.evidence))


def test_each_proof_says_how_much_of_it_is_certified():
    judged = findings(
        PREY,
        says("a*K > m", "xy"),
        says("stable", "x", given="a*K < m"),
        says("stable", "xy", given="a*K < m"),
        {"statement": "a*K > 9*m", "scenario": "base"},
        {"statement": "a^2 + m^2 + x^2 > 2*a*m"},
        {"kind": "global", "at": ["x"], "given": "a*K < m"},
        says("stable", "xy", scenario="base"),
        says("unstable", "xy"),
    )
    assert [finding.verdict for finding in judged] == ["proved"] * 2 + ["vacuous"] + ["proved"] * 4 + [
        "refuted"
    ]
    assert list(map(coverage, judged)) == ["exact"] * 4 + ["z3", "partial", "none", None]
    assert "which the signs of its terms rule out" in evidence(judged[0])
    assert ["z3" in evidence(finding) for finding in judged[:5]] == [False] * 4 + [True]


def test_an_identity_is_saved_unexpanded_so_that_the_checker_expands_it():
    (finding,) = findings(PREY, {"statement": "(a + m)^2/(1 + x) - m^2/(1 + x) == a*(a + 2*m)/(1 + x)"})
    certificate = finding.certificates[0].to_json("it")
    ((fact,),) = certificate["hypotheses"][0]["cases"]
    assert "(a + m)^2" in fact
    assert check(certificate) == 0
    certificate["hypotheses"][0]["cases"] = [[fact.replace("(a + m)^2", "(a - m)^2")]]
    with pytest.raises(Invalid):
        check(certificate)


def test_a_proof_in_the_entries_of_the_jacobian_is_checked_down_to_their_formulas():
    chain = Model(
        {
            "x": "r*x*(1 - x/K) - a*x*y/(h + x)",
            "y": "e*a*x*y/(h + x) - b*y*z/(g + y) - m*y - p*y^2",
            "z": "f*b*y*z/(g + y) - n*z - q*z^2",
        }
    )
    (finding,) = findings(chain, says("stable", "xyz", given="r/K > a*y/(h + x)^2 and p > b*z/(g + y)^2"))
    certificates = [certificate.to_json("it") for certificate in finding.certificates]
    assert (finding.verdict, coverage(finding), sum(map(check, certificates))) == ("proved", "exact", 0)
    assert "definition" in {hypothesis["from"] for hypothesis in certificates[0]["hypotheses"]}


def test_the_commands_save_and_recheck_and_an_altered_file_fails(tmp_path, capsys):
    model, claims, saved = (tmp_path / name for name in ("prey.toml", "claims.toml", "proofs.json"))
    model.write_text('[equations]\nx = "r*x*(1 - x/K) - a*x*y"\ny = "a*x*y - m*y"\n')
    claims.write_text(CLAIMS)
    assert main(["verify", str(model), str(claims), "--json", "--certificates", str(saved)]) == 1
    assert [c["certificate"] for c in json.loads(capsys.readouterr().out)["claims"]] == [
        "exact",
        None,
        "exact",
    ]
    content = json.loads(saved.read_bytes())
    assert {c["supports"] for c in content["certificates"]} == {"claim exists", "claim rate"}
    assert main(["recheck", str(saved)]) == 0

    content["certificates"][-1]["hypotheses"][0]["cases"][0][0] = "1 > 0"
    saved.write_text(json.dumps(content))
    assert main(["recheck", str(saved)]) == 1
    assert "(claim rate) FAILS: step 1" in capsys.readouterr().out
    assert main(["recheck", str(claims)]) == main(["recheck", str(tmp_path)]) == 2
    assert main(["report", "sir", "seir", "--certificates", str(saved)]) == 2


def test_a_report_saves_the_proofs_behind_its_conditions_and_prints_a_short_one(tmp_path):
    # The predator's growth a*K - m is negative only by the assumption, which the terms do not show.
    model = Model({"x": "r*x*(1 - x/K) - a*x*y", "y": "a*x*y - m*y"}, assumptions=["m > 2*a*K"], name="prey")
    saved = tmp_path / "proofs.json"
    source = write_report(analyze(model), tmp_path, format="tex", sections=["stability"], certificates=saved)
    outcome = recheck(saved)
    assert {checked.status for checked in outcome.certificates} == {"exact"}
    assert any(checked.supports.startswith("stability on") for checked in outcome.certificates)
    assert "One sign that was used is" in source.read_text(encoding="utf-8")
