"""Every example in the README, the manual and the notebook runs, and the package works once installed."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import symbolic_ecoepi as ecoepi
from symbolic_ecoepi.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "reports" / "README.md"]


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(b[0] != "sh" for b in blocks(page))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, claims = {}, ""
    for language, name, text in blocks(page):
        if language == "python":
            exec(text, namespace)
        elif name == "claims":
            claims += text
        elif language in ("toml", "ode"):
            Path(name or f"model.{language}").write_text(text, "utf-8")
            assert ecoepi.load_model(name or f"model.{language}").states
        elif language == "console":
            for line in re.findall(r"^\$ ecoepi (.*)", text, re.MULTILINE):
                assert main(shlex.split(line, comments=True)) == 0, line
    if claims:
        Path("claims.toml").write_text(claims, "utf-8")
        assert {f.verdict for f in ecoepi.verify("rosenzweig_macarthur", "claims.toml").findings} == {
            "proved",
            "reproduced",
        }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_lead_somewhere(page):
    targets = re.findall(r'\]\(([\w./-]+\.(?:md|pdf|tex|ipynb))\)|src="([^"]+)"', page.read_text("utf-8"))
    assert [target for pair in targets if not (page.parent / (target := "".join(pair))).exists()] == []


def test_the_library_page_names_every_public_function():
    text = (ROOT / "docs" / "library.md").read_text("utf-8") + (ROOT / "docs" / "models.md").read_text(
        "utf-8"
    )
    assert [
        name for name in ecoepi.__all__ if getattr(ecoepi, name) and not re.search(rf"\b{name}\b", text)
    ] == []


def test_ci_calls_the_readme_test_command():
    command = next(text for language, _, text in blocks(PAGES[0]) if language == "sh").splitlines()[1]
    assert command in (ROOT / ".ci" / "run").read_text()


@pytest.mark.slow
def test_the_notebook_shows_mathematics(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    results = [cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code"]
    assert all("text/latex" in result for result in results[:-1])
    assert (tmp_path / "reports" / "predator_prey.pdf").exists()


@pytest.mark.slow
def test_a_wheel_works_outside_the_checkout_and_without_tex(tmp_path):
    site = tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, ROOT], check=True
    )
    code = "import symbolic_ecoepi as e; print(e.__file__); e.write_report('logistic_harvest')"
    settings = os.environ | {"PYTHONPATH": str(site), "PATH": ""}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site))
    assert b"Typst" in (tmp_path / "reports" / "logistic_harvest.pdf").read_bytes()
    assert (site / "symbolic_ecoepi" / "models" / "satar2021.claims.toml").exists()
