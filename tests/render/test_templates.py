"""The templates stay readable, and their wording tools do what the templates rely on."""

import re

import pytest

from symbolic_ecoepi.render.latex.escaping import Tex, phrase
from symbolic_ecoepi.render.latex.table_rows import rows_of
from symbolic_ecoepi.runtime.resources import bundled_folder

LONGEST_LINE = 120
FOLDER = bundled_folder("templates")
FILES = sorted(path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*") if path.is_file())
JINJA = [name for name in FILES if name.endswith(".j2")]


@pytest.mark.parametrize("name", FILES)
def test_no_line_is_too_long_to_read(name):
    lines = (FOLDER / name).read_text("utf-8").splitlines()
    assert [number for number, line in enumerate(lines, 1) if len(line) > LONGEST_LINE] == []


@pytest.mark.parametrize("name", JINJA)
def test_a_template_says_what_it_is_for_and_builds_nothing_by_mutation(name):
    source = (FOLDER / name).read_text("utf-8")
    assert source.startswith("<# ")
    assert set(re.findall(r"(?:%%|<%-?) *do +(\w+)", source)) <= {"cited"}


def test_only_punctuation_closes_up_in_a_phrase():
    assert phrase(Tex("In\n  .5 dose\n  ; and\n\n  more\n  .")) == "In .5 dose; and more."


def test_a_cell_of_plain_text_is_escaped():
    assert rows_of(["5% & up"], str, Tex) == [[r"5\% \& up", "5% & up"]]
