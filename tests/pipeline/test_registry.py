"""An analysis is a folder, a template and one line of the registry; and every record is sound."""

import ast
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import symbolic_ecoepi as ecoepi
from symbolic_ecoepi.pipeline.registry import ANALYSES
from symbolic_ecoepi.pipeline.report import SECTIONS
from symbolic_ecoepi.readers.suffixes import MODEL_SUFFIXES, reader_for
from symbolic_ecoepi.runtime.resources import bundled_folder

PACKAGE = Path(ecoepi.__file__).parent
LINE = "from symbolic_ecoepi.pipeline.census.record import *\n"
TEMPLATE = "\\section{Census}\nThe census counts << census.count >> states.\n"
FOLDER = {
    "__init__.py": "",
    "record.py": """
from symbolic_ecoepi.pipeline.flags import flag
from symbolic_ecoepi.pipeline.record import AnalysisRecord, Command, Section

CENSUS = AnalysisRecord(
    package=__package__,
    public={"run": ("Census", "census")},
    run="run:census",
    result="run:Census",
    text="run:text",
    json="run:json",
    notebook="run:rows",
    command=Command("census", "count the states", (flag("--extra", type=int, default=0),)),
    sections=(Section("census", place=15, gather="run:gather"),),
)
""",
    "run.py": """
from dataclasses import dataclass
from symbolic_ecoepi.pipeline.output.result import Result
from symbolic_ecoepi.pipeline.sources import model_of

@dataclass(frozen=True, repr=False)
class Census(Result):
    model: object
    count: int

def census(model, extra=0, seconds=100, progress=None):
    return Census(model_of(model), len(model_of(model).states) + extra)

def text(result):
    return f"{result.count} states"

def json(result):
    return {"count": result.count}

def rows(result, pen):
    yield pen.each(result.model.states), pen.words(text(result))

def gather(work):
    return {"census": census(work.analysis)}
""",
}
USE = """
import sys
import symbolic_ecoepi as ecoepi
from symbolic_ecoepi.cli import arguments, main

assert "count the states" in arguments.build_parser().format_help() and "sympy" not in sys.modules
print(ecoepi.census("sir")._repr_latex_())
main(["census", "sir"])
main(["report", "sir", "--format", "tex", "--sections", "equilibria,census", "-o", "out"])
main(["census", "sir", "--extra", "2", "--json"])
"""


def test_a_folder_a_template_and_one_line_make_an_analysis(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name)
    for name in ("models", "templates"):
        shutil.copytree(bundled_folder(name), copy / name, dirs_exist_ok=True)
    (copy / "pipeline" / "census").mkdir()
    for name, text in FOLDER.items():
        (copy / "pipeline" / "census" / name).write_text(text)
    (copy / "templates" / "report" / "census.tex.j2").write_text(TEMPLATE)
    registry = copy / "pipeline" / "registry.py"
    registry.write_text(registry.read_text().replace("\nANALYSES =", f"{LINE}\nANALYSES ="))

    done = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    notebook, text, path, document = done.stdout.split("\n", 3)
    assert r"S,\quad I,\quad R & \text{3 states}" in notebook
    assert (text, json.loads(document)) == ("3 states", {"count": 5})
    report = (tmp_path / path).read_text()
    assert report.index("The census counts 3 states.") < report.index(r"\section{Equilibria")


def names_for_type_checkers(path):
    """The names that a file imports as themselves, which is how it exports them."""
    imports = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom))
    return {alias.name for node in imports for alias in node.names if alias.asname == alias.name}


@pytest.mark.parametrize("record", ANALYSES, ids=lambda record: record.package)
def test_a_record_names_only_what_is_there(record):
    places = [record.run, record.result, record.text, record.json, record.notebook]
    for section in record.sections:
        assert (bundled_folder("templates") / "report" / f"{section.name}.tex.j2").is_file()
        places += filter(None, [section.gather])
    assert all(callable(record.load(place)) for place in places)
    assert record.describes(object.__new__(record.load(record.result)))


def test_every_record_is_registered_and_no_name_is_taken_twice():
    folders = sorted(path.parent.name for path in PACKAGE.glob("pipeline/*/record.py"))
    assert sorted(record.package.rpartition(".")[2] for record in ANALYSES) == folders
    public = [name for record in ANALYSES for names in record.public.values() for name in names]
    assert (len(set(public)), len(set(SECTIONS))) == (len(public), len(SECTIONS))


def test_type_checkers_see_exactly_the_public_names():
    files = [PACKAGE / "__init__.py", *PACKAGE.glob("pipeline/*/record.py")]
    assert set().union(*map(names_for_type_checkers, files)) == set(ecoepi.__all__)


def test_each_suffix_has_its_reader():
    assert all(callable(reader_for(suffix.upper())) for suffix in MODEL_SUFFIXES)
    assert reader_for(".txt") is None
