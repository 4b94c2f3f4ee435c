"""The command as scripts see it: exit statuses, the two streams, JSON, and files stored in format 1."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sympy as sp

from symbolic_ecoepi import __version__, bundled_models, load_model, parse_expression
from symbolic_ecoepi.cli import main

STORED = Path(__file__).parents[1] / "stored"
ECOEPI = [sys.executable, "-m", "symbolic_ecoepi"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return call


def test_models_lists_every_bundled_one(run):
    status, out, _ = run("models")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()] == bundled_models()


def test_help_does_not_load_sympy():
    code = "import sys, symbolic_ecoepi.cli.arguments as a; a.build_parser(); print('sympy' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"
    )


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"ecoepi {__version__}\n"


def test_simulate_follows_the_start_that_is_given(run):
    """With a and b above 1 each species excludes the other, and the start decides which."""
    for start, limit in (("x=0.9,y=0.1", {"x": 1, "y": 0}), ("x=0.1,y=0.9", {"x": 0, "y": 1})):
        Path("rivals.toml").write_text('[equations]\nx = "x*(1 - x - 2*y)"\ny = "y*(1 - y - 2*x)"')
        document = json.loads(run("simulate", "rivals.toml", "--start", start, "--json")[1])
        assert (document["fate"], document["limit"]) == ("equilibrium", limit)


def test_scale_gives_equations_that_the_units_lead_to(run):
    model = load_model("rosenzweig_macarthur")
    document = json.loads(run("scale", model.name, "--scales", "x=K", "--json")[1])
    units, groups, rates = (
        {sp.Symbol(name): parse_expression(text) for name, text in document[key].items()}
        for key in ("units", "parameters", "equations")
    )
    assert (units[sp.Symbol("x")], len(groups)) == (sp.Symbol("K"), 3)
    in_units = {state: units[state] * state for state in model.states}
    for state, rate in model.equations.items():
        scaled = rate.xreplace(in_units) * units[sp.Symbol("time")] / units[state]
        assert sp.cancel(scaled - rates[state].xreplace(groups)) == 0


def test_formulas_in_json_read_back_and_solve_the_equations(run):
    status, out, _ = run("analyze", "sick_prey", "--json")
    document, model = json.loads(out), load_model("sick_prey")
    assert (status, document["schema"], len(document["equilibria"])) == (0, 1, 4)
    for equilibrium in document["equilibria"]:
        point = dict.fromkeys(model.states, 0)
        for name, text in equilibrium["coordinates"].items():
            point[sp.Symbol(name)] = parse_expression(text).subs(point)
        assert [sp.simplify(rate.subs(point)) for rate in model.equations.values()] == [0, 0, 0]


@pytest.mark.parametrize("spelling", [["K=6", "m=2/5"], ["K=6, m=0.4"], ["K=6", "--set", "m=4e-1"]])
def test_set_changes_the_scenario(run, spelling):
    _, out, _ = run("analyze", "rosenzweig_macarthur", "--json", "--set", *spelling)
    inside = json.loads(out)["scenarios"]["base"]["equilibria"][-1]
    assert (inside["point"], inside["stability"]) == ({"x": 1, "y": 1.25}, "unstable")


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["analyze", "satar2012"], "satar2021"),
        (["analyze", "absent.toml"], "absent.toml"),
        (["analyze", "sir", "--scenario", "endemc"], "endemic"),
        (["analyze", "sir", "--set", "betta=1"], "beta"),
        (["analyze", "sir", "--set", "beta"], "P=VALUE"),
        (["analyze", "sir", "--set", "beta=-1"], "negative"),
        (["analyze", "sir", "--seconds", "0"], "time limit"),
        (["sweep", "sir", "--vary", "beta=2:1"], "low end"),
        (["sweep", "sir", "--vary", "beta=1"], "LOW:HIGH"),
        (["map", "sir", "--vary", "beta=1:2"], "twice"),
        (["r0", "sir", "--infected", "J"], "not a state"),
        (["simulate", "sir", "--start", "S=1"], "no value for I, R"),
        (["simulate", "sir", "--start", "S"], "X=VALUE"),
        (["scale", "sir", "--scales", "S=I"], "parameters alone"),
        (["global", "sir", "--scenario", "endemc"], "endemic"),
        (["report", "sir", "--sections", "sumary"], "summary"),
        (["verify", "sir"], "claims file"),
        (["handout", "sir", "--face", "I"], "not invariant"),
    ],
)
def test_bad_input_names_its_cause(run, arguments, word):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert word in err


def test_new_writes_a_model_and_overwrites_nothing(run):
    assert run("new", "mine")[0] == 0
    assert load_model("mine.toml").name == "mine"
    Path("mine.toml").write_text("my work")
    assert run("new", "mine.toml")[0] == 2
    assert Path("mine.toml").read_text() == "my work"


def test_sweep_writes_a_figure_unless_only_json_is_asked_for(run):
    _, out, _ = run("sweep", "logistic_harvest", "--vary", "E=0.5:2", "--json")
    assert [(e["kind"], e["value"]) for e in json.loads(out)["events"]] == [("transcritical", 1)]
    assert not os.listdir()
    run("sweep", "logistic_harvest", "--vary", "E=0.5:2")
    assert Path("reports/logistic_harvest-sweep-E.pdf").read_bytes().startswith(b"%PDF")


def test_stored_files_open_whole(run):
    model = load_model(STORED / "format1.toml")
    assert model.scenarios["mild"].values[sp.Symbol("beta")] == sp.Rational(1, 10)
    assert (model.labels, len(model.assumptions), len(model.terms)) == ({"DFE": (sp.Symbol("S"),)}, 1, 1)
    status, out, _ = run("verify", STORED / "format1.toml", "--json")
    verdicts = {claim["id"]: claim["verdict"] for claim in json.loads(out)["claims"]}
    assert (status, verdicts) == (1, {"threshold": "proved", "slip": "refuted", "figure": "reproduced"})


def _contains(new, old):
    if isinstance(old, dict):
        return all(key in new and _contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(_contains, new, old))
    return type(new) is type(old)


def test_json_keeps_every_field_of_schema_1(run):
    stored = json.loads((STORED / "schema1.json").read_text())
    for command, old in stored.items():
        name, *flags = command.split()
        assert _contains(json.loads(run(name, STORED / "format1.toml", *flags, "--json")[1]), old), command


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_stops_cleanly_and_leaves_no_process(tmp_path):
    Path(tmp_path, "slow.py").write_text(
        "import sys, time\nprint('loading', file=sys.stderr, flush=True)\ntime.sleep(60)\n"
    )
    with subprocess.Popen(
        [*ECOEPI, "report", "slow.py"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while "loading" not in process.stderr.readline():
            assert process.poll() is None
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
        assert process.wait(30) == 130
    time.sleep(0.2)
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert os.listdir(tmp_path) == ["slow.py"]
