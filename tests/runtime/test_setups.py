"""The command on computers that are set up for other work, or are broken."""

import os
import subprocess
import sys
from pathlib import Path

import symbolic_ecoepi
from symbolic_ecoepi.runtime import pool

HOME = str(Path(symbolic_ecoepi.__file__).parents[1])
STORED = Path(__file__).parents[1] / "stored" / "format1.toml"


def python(folder, *arguments, **settings):
    environment = os.environ | {"PYTHONPATH": HOME, "ECOEPI_DEBUG": ""} | settings
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_a_users_matplotlib_settings_change_no_figure(tmp_path):
    command = ["-m", "symbolic_ecoepi", "sweep", "logistic_harvest", "--vary", "E=0.5:2", "-o"]
    assert python(tmp_path, *command, "plain").returncode == 0
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\naxes.facecolor: black\n")
    assert python(tmp_path, *command, "styled", MPLBACKEND="no such backend").returncode == 0
    plain, styled = (next(tmp_path.glob(f"{name}/*.png")).read_bytes() for name in ("plain", "styled"))
    assert plain == styled


def test_workers_that_cannot_start_end_verify_with_the_cause(tmp_path):
    # The command has loaded NumPy already, so only its workers meet the broken one.
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "numpy.py").write_text("raise ImportError('built for another machine')")
    script = (
        "import sys, numpy; from symbolic_ecoepi.cli import main; sys.path.insert(0, 'broken');"
        "sys.exit(main(['verify', sys.argv[1], '--json']))"
    )
    outcome = python(tmp_path, "-c", script, str(STORED))
    assert outcome.returncode == 3
    assert "built for another machine" in outcome.stderr


def test_workers_keep_the_standard_library_before_installed_packages(monkeypatch):
    monkeypatch.setattr(sys, "path", ["", "standard library", HOME])
    assert pool._environment()["PYTHONPATH"].split(os.pathsep) == ["standard library", HOME]
