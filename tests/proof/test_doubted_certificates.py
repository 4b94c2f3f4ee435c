"""Printed proofs follow as they are printed, and the checker refuses what it cannot check."""

import json

import pytest
import sympy as sp
from claiming import findings, says

from symbolic_ecoepi import Model
from symbolic_ecoepi.claims.certifying import coverage
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.recheck import recheck

MODEL = Model({"x": "a - x^3 - (c + h + m + K)*x"})


def evidence(finding):
    return " ".join(map(str, finding.evidence))


def test_the_definition_of_a_root_is_not_printed_as_a_tautology():
    for finding in findings(
        MODEL, {"statement": "sqrt(a*c) <= (a + c)/2"}, {"statement": "a > sqrt(a)", "given": "a > 1"}
    ):
        assert (finding.verdict, coverage(finding)) == ("proved", "exact")
        assert "0 == 0" not in evidence(finding)


def test_sides_that_differ_are_not_called_the_same():
    for finding in findings(
        MODEL, {"statement": "max(a, c) >= min(a, c)"}, {"statement": "abs(a - c) >= a - c"}
    ):
        assert finding.verdict == "proved"
        assert "two sides" not in evidence(finding)


def test_each_term_of_a_contradiction_is_printed_with_its_sign():
    (finding,) = findings(MODEL, {"statement": "a^2*h + K > m^2*h", "given": "a^2 > c^2 + m^2"})
    terms = finding.certificates[0].sentences[-1].items
    assert sp.expand(sum(term.left for term in terms)) == 0
    assert sorted(term.operator for term in terms) == [">", ">", ">="]
    assert "K" in evidence(finding).rpartition("By (i) and (ii)")[2]


def test_descartes_rule_is_named_and_is_not_said_to_be_certified():
    (finding,) = findings(MODEL, says("unique", "x"))
    assert (finding.verdict, coverage(finding)) == ("proved", "partial")
    assert "Descartes" in evidence(finding)


def saved(folder, names, fact, step):
    certificate = {
        "supports": "it",
        "variables": [{"name": name, "sign": "real"} for name in names],
        "hypotheses": [{"cases": [[fact]]}],
        "proof": [step],
    }
    file = folder / "proofs.json"
    file.write_text(json.dumps({"schema": 1, "count": 1, "gaps": [], "certificates": [certificate]}))
    return file


def test_a_short_formula_cannot_fill_the_memory_with_smtlib(tmp_path):
    long = "X" * 2000
    step = {"rule": "z3", "facts": ["H1.1"], "smtlib": ""}
    with pytest.raises(InputError, match="too large"):
        recheck(saved(tmp_path, ["a", "b", long], f"(a + b + 1)^10*{long}^900 > 0", step))


def test_an_error_passes_on_no_control_characters(tmp_path):
    with pytest.raises(InputError, match="no rule") as caught:
        recheck(saved(tmp_path, ["a"], "a > 0", {"rule": "\x1b[2J\ud800"}))
    assert str(caught.value).isprintable()
