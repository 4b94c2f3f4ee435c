"""Models in Python files."""

import pytest
import sympy as sp

from symbolic_ecoepi import InputError, load_model

HEAD = "from sympy import *\nfrom symbolic_ecoepi import Model\nx, r = symbols('x r')\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "mine.py").write_text(HEAD + text, encoding="utf-8")
        return load_model(tmp_path / "mine.py")

    return load


def test_name_order_and_output(load, capsys):
    model = load("print('hello')\nmodel = Model({x: x*(1 - x)*r})")
    assert (model.name, str(model)) == ("mine", "x' = x * (1 - x) * r")
    assert capsys.readouterr() == ("", "hello\n")


@pytest.mark.parametrize("name", ["E", "I", "S", "N", "Q", "beta", "gamma", "Lambda", "pi"])
def test_sympys_own_names_are_not_taken_for_parameters(load, name):
    line = f"model = Model({{x: {name}*x}})"
    with pytest.raises(InputError, match=rf"mine\.py: line 4: .* {name} = symbols\('{name}'\)"):
        load(line)
    assert load(f"{name} = symbols('{name}')\n{line}").parameters == (sp.Symbol(name),)


def test_constants_that_are_clearly_meant(load):
    r, x = sp.symbols("r x")
    model = load("from sympy import pi\nmodel = Model({x: pi*x*E**(-r)})")
    assert model.equations == {x: sp.pi * x * sp.exp(-r)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model = Model({x: x^2})", r"line 4: .*x\*\*2"),
        ("import math\nmodel = Model({x: math.exp(x)})", r"line 5: .*sympy\.exp"),
        ("model = Model({x: r}, assumptions=[0 < r < 1])", "in quotes"),
        ("model = Model({x: q})", "line 4: NameError"),
        ("model = Model({x: ", "line 4"),
        ("raise SystemExit", "line 4"),
        ("other = Model({x: r})", "leaves no Model"),
    ],
)
def test_faults_name_the_line(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
