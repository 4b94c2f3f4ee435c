"""Products typed without their multiplication signs get a warning, and ordinary names get none."""

import re

import pytest
import sympy as sp

from symbolic_ecoepi import Model
from symbolic_ecoepi.cli.main import main

PRINTED = {"S": "A - b*S*I - m*S", "E": "b*S*I - kE", "I": "kE - dI"}


@pytest.mark.parametrize(
    ("equations", "definitions", "offer"),
    [
        (PRINTED, {}, "d*I, k*E"),
        ({"S": "-betaSI", "I": "betaSI - g*I"}, {}, "beta*S*I"),
        ({"S": "A - mS"}, {}, "m*S"),
        ({"N": "rN*(1 - N/K)"}, {}, "r*N"),
        ({"S": "rN - b*S*I/N", "I": "b*S*I/N"}, {"N": "S + I"}, "r*N"),
        ({"S": "muN - b*S*I/N", "I": "b*S*I/N"}, {}, "mu*N"),
        ({"x": "x - axy", "y": "-y"}, {}, "a*x*y"),
        ({"S_h": "A - mu_hS_h"}, {}, "mu_h*S_h"),
        ({"S": "-beta1S*I", "I": "-I"}, {}, "beta1*S"),
        ({"S": "-b*SI", "I": "b*SI"}, {}, "S*I"),
    ],
)
def test_a_product_is_offered(equations, definitions, offer):
    with pytest.warns(UserWarning, match=f"write {re.escape(offer)};"):
        Model(equations, definitions=definitions)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "equations",
    [
        {"I": "mu_I - I"},
        {"a": "beta - delta*a + eta + alpha_1"},
        {"u": "mu - nu*u", "i": "pi + phi - xi*i"},
        {"S": "A - beta_SI*S*I - muS*S", "I": "beta_SI - (g + dI)*I"},
        {"v": "beta_hv - v"},
        {"x": "rmax*m*a - x/(Kx + x)"},
        {"I": "R0 - I", "R": "rate - R"},
        {sp.Symbol("E"): sp.Symbol("kE") - sp.Symbol("E")},
    ],
)
def test_ordinary_names_pass(equations):
    assert Model(equations).parameters


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "declaration",
    [
        {"scenarios": {"base": {"kE": 1}}},
        {"meanings": {"kE": "the inflow"}},
        {"domains": {"kE": "real"}},
        {"definitions": {"kE": "2*k"}},
    ],
)
def test_a_declared_name_is_meant(declaration):
    assert Model({"E": "kE - E"}, **declaration).parameters


def test_the_command_prints_one_plain_line_and_goes_on(tmp_path, capsys):
    path = tmp_path / "typed.toml"
    path.write_text('[equations]\nE = "A - kE"\n')
    assert main(["analyze", str(path)]) == 0
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "kE" in line]
    assert line.startswith("ecoepi: warning: typed: kE is read as one parameter. For a product write k*E")
