"""Budgets: a step that is too hard, or whose worker dies, costs that step and nothing else."""

import os
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from symbolic_ecoepi import EngineError, InputError, Model
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.pipeline.equilibria.run import analyze, make_runner
from symbolic_ecoepi.runtime.pool import Job, Runner, Unfinished

posix = pytest.mark.skipif(os.name != "posix", reason="looks for a process with signal 0")
MODEL = Model({"x": "x*(K - x) - x*y", "y": "x*y - m*y"}, scenarios={"base": {"K": 3, "m": 1}})
SUM = Job("sum", sum, ([1, 2],))


def failing(error):
    """A job that raises an error of this class."""
    return Job("failing", exec, (f"from {error.__module__} import {error.__name__} as E; raise E('why')", {}))


def recording(path, then):
    """A job that writes down its process and goes on with a statement."""
    return Job(
        "recording",
        exec,
        (f"import os, pathlib; pathlib.Path({str(path)!r}).write_text(str(os.getpid())); {then}", {}),
    )


def assert_gone(pid):
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def spoil(monkeypatch, title):
    """Let the step with this title go over its budget."""
    run = Runner.run
    spoiled = failing(OverBudget)
    monkeypatch.setattr(
        Runner,
        "run",
        lambda self, jobs: run(
            self, [replace(spoiled, title=title) if j.title == title else j for j in jobs]
        ),
    )


def test_a_step_over_its_size_budget_gives_its_reason():
    assert make_runner(100, None).run([failing(OverBudget), SUM]) == [Unfinished("why"), 3]


@posix
def test_a_killed_worker_costs_one_step_and_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.delenv("ECOEPI_DEBUG")
    results = Runner(100).run([SUM, recording(tmp_path / "pid", "os.kill(os.getpid(), 9)"), SUM, SUM])
    assert results == [3, Unfinished("its worker process stopped", "crash"), 3, 3]
    assert_gone(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize("endless", ["import time; time.sleep(1e6)", "sum(range(10**18))"])
def test_a_step_that_never_ends_is_stopped(endless):
    (result,) = Runner(0.4).run([Job("endless", exec, (endless, {}))])
    assert (result.cause, result.reason) == ("budget", "it took more than 0.1 s")
    assert Runner(100).run([SUM]) == [3]


@posix
def test_time_in_which_a_step_cannot_run_is_not_counted():
    """Sleeping stands in for a busy machine: each step waits longer than it may compute."""
    assert Runner(100).run([SUM] * 4) == [3] * 4
    runner, waiting = Runner(1.2), Job("waiting", time.sleep, (0.35,))
    assert [runner.run([waiting]) for _ in range(4)] == [[None]] * 4


def test_a_share_of_the_time_can_be_kept_back():
    runner = Runner(100)
    assert "used up" in runner.less(1).run([SUM])[0].reason
    assert runner.run([SUM]) == [3]


@posix
def test_no_worker_outlives_the_program():
    script = (
        "import os, symbolic_ecoepi.runtime.pool as w; print(*w.Runner(100).run([w.Job('', os.getpid, ())]))"
    )
    assert_gone(int(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout))


def test_errors_of_the_package_are_passed_on():
    with pytest.raises(InputError, match="why"):
        Runner(100).run([failing(InputError)])


def test_an_exception_is_known_by_its_class_and_not_its_name(monkeypatch):
    monkeypatch.delenv("ECOEPI_DEBUG")

    def raising(name, module, base):
        code = f"from {module} import {base} as Base\nclass {name}(Base): pass\nraise {name}('why')"
        return Job("raising", exec, (code, {}))

    runner = make_runner(100, None)
    with pytest.raises(InputError, match="why"):
        Runner(100).run_one(raising("Narrower", InputError.__module__, "InputError"))
    assert runner.run_one(raising("Narrower", OverBudget.__module__, "OverBudget")) == Unfinished("why")
    for namesake in ("InputError", "OverBudget"):
        assert runner.run_one(raising(namesake, "builtins", "Exception")).cause == "crash"


def test_each_job_of_a_mixed_batch_finds_its_own_result():
    text, spoiled = Job("text", str, (12,)), failing(MemoryError)
    results = Runner(100).run_together(text, spoiled, SUM)
    assert (results[SUM], results[text], results[spoiled].cause) == (3, "12", "budget")
    assert Runner(100).run_each({"a": SUM, "b": text}) == {"a": 3, "b": "12"}


def test_a_failed_run_leaves_no_dying_worker_for_the_next():
    for _ in range(3):
        with pytest.raises(InputError):
            Runner(100).run([failing(InputError), *[SUM] * 50])
        assert Runner(100).run([SUM] * 4) == [3] * 4


def test_an_internal_error_costs_one_step_unless_debugging(monkeypatch):
    monkeypatch.delenv("ECOEPI_DEBUG", raising=False)
    (result,) = Runner(100).run([failing(KeyError)])
    assert result.cause == "crash"
    assert "internal error (KeyError" in result.reason
    monkeypatch.setenv("ECOEPI_DEBUG", "1")
    with pytest.raises(EngineError, match="Traceback"):
        Runner(100).run([failing(KeyError)])


def test_an_unresolved_face_is_still_solved_in_the_scenario(monkeypatch):
    spoil(monkeypatch, "equilibria on (x, y)")
    result = analyze(MODEL)
    assert [e.form for e in result.equilibria] == ["explicit", "explicit", "unresolved"]
    assert (result.complete, result.scenarios["base"].complete) == (False, True)
    assert list(result.scenarios["base"].equilibria[-1].point.values()) == [1, 2]


def test_unresolved_stability_leaves_the_formulas(monkeypatch):
    spoil(monkeypatch, "stability on (x, y)")
    result = analyze(MODEL)
    assert [e.stability.verdict for e in result.equilibria] == ["unstable", "conditional", "unresolved"]
    assert result.complete


def test_without_the_list_of_faces_the_scenario_is_still_delivered(monkeypatch):
    spoil(monkeypatch, "faces")
    result = analyze(MODEL)
    assert not result.complete
    assert len(result.scenarios["base"].equilibria) == 3


def test_an_unfinished_scenario_says_so(monkeypatch):
    spoil(monkeypatch, "scenario base")
    result = analyze(MODEL)
    assert (result.scenarios["base"].complete, result.scenarios["base"].reason) == (False, "not solved: why")
    assert result.complete
