"""A typeset formula, read back, has the value of its expression, however its lines are broken."""

import random
import re
import shutil
import subprocess

import pytest
import sympy as sp
from hypothesis import assume, given, reject, settings, strategies as st
from latex_reader import read_latex

from symbolic_ecoepi import Model
from symbolic_ecoepi.render.latex import layout
from symbolic_ecoepi.render.latex.formula import Typesetter, number
from symbolic_ecoepi.render.latex.report_notation import ModelNotation
from symbolic_ecoepi.render.latex.worked import WorkedNotation

SYMBOLS = x, y, a, b, m, beta = sp.symbols("x y a b m beta")
VALUES = dict(zip(SYMBOLS, (sp.Rational(k, 7) for k in (2, 3, 5, 11, 13, 17)), strict=True))
MODEL = Model({x: a * x - beta * x * y, y: b * x * y - m * y})
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=120)


def random_expression(rng: random.Random, depth: int) -> sp.Expr:
    if not depth:
        return rng.choice([*SYMBOLS, *SYMBOLS, sp.Integer(2), sp.Integer(-3), sp.Rational(2, 3)])
    one, two, three = (random_expression(rng, rng.randrange(max(0, depth - 2), depth)) for _ in range(3))
    return rng.choice(
        [
            lambda: one + two - three,
            lambda: one + two * three,
            lambda: one * two * three,
            lambda: -one / (two * three),
            lambda: one / (a + two) - three,
            lambda: (one + m) ** rng.choice([2, -2, 3]),
            lambda: one * sp.sqrt(b + two**2),
            lambda: one * sp.exp(-x / (1 + two**2)),
        ]
    )()


EXPRESSIONS = st.builds(random_expression, st.integers(0, 10**6).map(random.Random), st.integers(1, 4))


def assert_means(tex: str, expr: sp.Expr) -> None:
    wanted = expr.xreplace(VALUES).evalf(30)
    if not wanted.is_real:
        reject()
    assert complex(read_latex(tex).xreplace(VALUES).evalf(30)) == pytest.approx(complex(wanted)), tex


@SEEDED
@given(EXPRESSIONS, st.booleans(), st.sampled_from([60, 140, 330]))
def test_broken_lines_keep_the_value(expr, flat, room):
    assume(not expr.has(sp.zoo, sp.nan))
    typesetter = Typesetter({}, (x, y)).but(flat=flat)
    lines = layout.lines(layout.pieces(typesetter, expr, room), room + 75)
    assert_means(" ".join(line.tex for line in lines), expr)


@SEEDED
@given(EXPRESSIONS)
def test_inline_parts_and_substitutions_keep_the_value(expr):
    notation = WorkedNotation(MODEL)
    assume(not expr.has(sp.zoo, sp.nan) and notation.printable(expr))
    assert_means(re.sub(r"\\[()]", " ", str(notation(expr))), expr)
    assert_means(notation.box(notation.put_in(expr, VALUES)).tex, expr)


@pytest.mark.parametrize(
    "text",
    ["x*(1 - x/a) - (b + m)*x", "-(a - x)/(b*m)/2 - -x", "0.5*x**2*3 - a/b*x", "x/(a/b) - (x - (a - b))"],
)
def test_an_equation_keeps_its_meaning_as_written(text):
    notation = ModelNotation(Model({"x": text}))
    assert_means(notation.box(notation.written(x)).tex, sp.sympify(text, rational=True))


@pytest.mark.parametrize("value", [0.0, 1e-5, -1e-5, 3.3e-14, 1234567.0, -0.25, 1e20])
def test_numbers(value):
    assert float(read_latex(number(value, 7).tex)) == pytest.approx(value, rel=1e-12, abs=0)


def test_similar_names_look_different():
    notation = ModelNotation(Model({"N1": "-N1", "N_1": "-N_1"}))
    assert len({notation.box(state).tex for state in notation.model.states}) == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_no_line_is_wider_than_tex_allows(tmp_path):
    notation, rng = ModelNotation(MODEL), random.Random(1)
    exprs = [e for _ in range(60) if not (e := random_expression(rng, 4)).has(sp.zoo, sp.nan)]
    body = "\n\n".join(f"So\n{notation.display([[y, '=', e]], f'e{k}')}" for k, e in enumerate(exprs))
    (tmp_path / "a.tex").write_text(
        r"\documentclass[11pt]{article}\usepackage{lmodern,amsmath}\usepackage[a4paper,margin=25mm]{geometry}"
        rf"\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, check=True, capture_output=True)
    log = (tmp_path / "a.log").read_text(errors="replace")
    assert all(float(excess) <= 2 for excess in re.findall(r"Overfull \\hbox \(([\d.]+)pt", log))
