"""Doctored results are withdrawn, with the reason, and sound ones are left as they are."""

from dataclasses import replace

import pytest
import sympy as sp

from symbolic_ecoepi import (
    Condition,
    Model,
    SelfCheckError,
    analyze,
    reproduction_numbers,
    sweep,
    verify,
    write_audit,
    write_report,
)
from symbolic_ecoepi.analysis.results import Existence, Stability
from symbolic_ecoepi.pipeline.equilibria.review import review_analysis
from symbolic_ecoepi.pipeline.review_values import review_reproduction, review_sweep
from symbolic_ecoepi.pipeline.verify.review import review_audit
from symbolic_ecoepi.runtime.pool import Runner, Unfinished

PREY = Model(
    {"x": "x*(1 - x/K) - x*y/(1 + x/2)", "y": "3/5*x*y/(1 + x/2) - m*y"},
    scenarios={"base": {"K": 3, "m": 0.4}},
)
SIRS = Model(
    {"S": "w*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - w*R"},
    scenarios={"base": {"b": 0.002, "g": 0.5, "w": 0.1, "start": {"S": 999, "I": 1, "R": 0}}},
)
K, m = PREY.parameters
x, y = PREY.states


class Spent(Runner):
    def run(self, jobs):
        return [Unfinished("it took too long") for _ in jobs]


@pytest.fixture
def runner(monkeypatch):
    """Objections withdraw results, as they do for a user."""
    monkeypatch.delenv("ECOEPI_DEBUG")
    return Runner(100)


@pytest.fixture(scope="module")
def analysis():
    return analyze(PREY)


@pytest.fixture(scope="module")
def audit(tmp_path_factory):
    path = tmp_path_factory.mktemp("claims") / "claims.toml"
    entries = (
        f'[[claim]]\nid = "{word}"\nat = []\nstatement = "{word}"\n' for word in ("stable", "unstable")
    )
    path.write_text("".join(entries))
    return verify(PREY, path)


def with_interior(analysis, **changes):
    return replace(
        analysis, equilibria=(*analysis.equilibria[:-1], replace(analysis.equilibria[-1], **changes))
    )


def with_points(analysis, points):
    return replace(analysis, scenarios={"base": replace(analysis.scenarios["base"], equilibria=points)})


def all_proved(audit):
    return replace(audit, findings=tuple(replace(f, verdict="proved", witness=None) for f in audit.findings))


def test_a_sound_analysis_is_kept(analysis, runner):
    reviewed = review_analysis(analysis, runner)
    assert reviewed == analysis
    assert reviewed.second_opinion.examined == reviewed.second_opinion.statements == 11
    assert reviewed.second_opinion.summary.endswith("contradicted none.")


def test_a_general_list_that_lacks_an_equilibrium(analysis, runner):
    reviewed = review_analysis(replace(analysis, equilibria=analysis.equilibria[:-1]), runner)
    assert not reviewed.complete
    assert not reviewed.exclusions
    assert "no formula holds at the equilibrium" in reviewed.second_opinion.withdrawn[0]


@pytest.mark.parametrize("conditions", [(), (Condition(K, ">", 100 * m),)], ids=["too weak", "too strong"])
def test_wrong_conditions_for_existence(analysis, runner, conditions):
    reviewed = review_analysis(with_interior(analysis, existence=Existence(conditions, True)), runner)
    assert reviewed.equilibria[-1].form == "unresolved"
    assert "the conditions for existence" in reviewed.equilibria[-1].reason
    assert not reviewed.complete


@pytest.mark.parametrize(
    "stability",
    [Stability("stable"), Stability("unstable"), Stability("conditional", (Condition(K, "<", 2 + x),))],
)
def test_a_wrong_general_stability(analysis, runner, stability):
    reviewed = review_analysis(with_interior(analysis, stability=stability), runner)
    assert reviewed.equilibria[-1].stability.verdict == "unresolved"
    assert "at K=" in reviewed.equilibria[-1].stability.reason
    assert reviewed.complete


def test_a_scenario_that_lacks_a_point(analysis, runner):
    reviewed = review_analysis(with_points(analysis, analysis.scenarios["base"].equilibria[:-1]), runner)
    assert not reviewed.scenarios["base"].complete
    assert "(1, 1) is missing" in reviewed.scenarios["base"].reason


def test_a_point_that_is_no_equilibrium_is_dropped(analysis, runner):
    points = analysis.scenarios["base"].equilibria
    false = replace(points[0], exact={x: sp.S.One, y: sp.Rational(1001, 1000)})
    reviewed = review_analysis(with_points(analysis, (*points, false)), runner)
    assert reviewed.scenarios["base"].equilibria == points
    assert "(1, 1.001) is no equilibrium" in reviewed.scenarios["base"].reason


@pytest.mark.parametrize("wrong", ["unstable", "nonhyperbolic"])
def test_a_wrong_stability_in_a_scenario(analysis, runner, wrong):
    *others, stable = analysis.scenarios["base"].equilibria
    reviewed = review_analysis(with_points(analysis, (*others, replace(stable, stability=wrong))), runner)
    assert reviewed.scenarios["base"].equilibria[-1].stability == "unresolved"
    assert "is negative" in reviewed.second_opinion.withdrawn[0]


def test_a_level_set_that_lacks_the_endemic_state(runner):
    closed = analyze(SIRS)
    scenario = closed.scenarios["base"]
    (level,) = scenario.levels
    level = replace(level, equilibria=tuple(p for p in level.equilibria if p.stability != "stable"))
    reviewed = review_analysis(
        replace(closed, scenarios={"base": replace(scenario, levels=(level,))}), runner
    )
    assert "(250, 125, 625) is missing" in reviewed.scenarios["base"].levels[0].reason


def test_a_wrong_verdict_becomes_undecided(audit, runner):
    reviewed = review_audit(all_proved(audit), runner)
    assert [finding.verdict for finding in reviewed.findings] == ["undecided", "proved"]
    assert "'proved' is withdrawn" in str(reviewed["stable"].evidence[0])
    assert "at K=3 m=0.4" in reviewed.second_opinion.withdrawn[0]


def test_an_objection_raises_when_debugging(audit):
    with pytest.raises(SelfCheckError, match="contradicts the verdict 'proved' on stable"):
        review_audit(all_proved(audit), Runner(100))


def test_an_opinion_that_does_not_finish_is_reported(analysis, audit):
    for review, result in ((review_analysis, analysis), (review_audit, audit)):
        reviewed = review(result, Spent(100))
        assert replace(reviewed, second_opinion=result.second_opinion) == result
        assert reviewed.second_opinion.examined == 0
        assert "did not finish: it took too long" in reviewed.second_opinion.unfinished[0]


def test_the_stable_equilibria_of_a_sweep(analysis, runner):
    """The prey alone is stable up to K = 1, the two together up to K = 4, and then nothing."""
    swept = sweep(analysis, "K", 0.5, 6)
    assert review_sweep(swept, None, runner).exhaustive
    alone, together, cycling = swept.intervals
    for interval, text in (
        (replace(together, stable=()), "lacks (1, "),
        (replace(cycling, stable=alone.stable), "finds 0 stable"),
    ):
        reviewed = review_sweep(replace(swept, intervals=(interval,)), None, runner)
        assert not reviewed.exhaustive
        assert text in reviewed.reason


def test_a_reproduction_number_on_the_wrong_side_of_one(runner):
    model = Model({"S": "1 - b*S*I - S", "I": "b*S*I - 2*I"}, scenarios={"base": {"b": 6}})
    result, values = reproduction_numbers(model), {"base": model.scenario().values}
    assert review_reproduction(result, values, runner).scenarios["base"][0].value == pytest.approx(3)
    wrong = replace(result, scenarios={"base": (replace(result.scenarios["base"][0], value=1 / 3),)})
    (number,) = review_reproduction(wrong, values, runner).scenarios["base"]
    assert number.value is None
    assert "a small infection grows" in number.reason


def test_every_command_says_what_was_tried(analysis, audit):
    epidemic = Model({"S": "1 - b*S*I - S", "I": "b*S*I - 2*I"}, scenarios={"base": {"b": 6}})
    for result in (analysis, audit, sweep(analysis, "K", 0.5, 2), reproduction_numbers(epidemic)):
        said = result.to_json()["second_opinion"]
        assert said["cases"] >= said["examined"] == said["statements"] > 0
        assert said["withdrawn"] == said["unfinished"] == []
        assert "and contradicted none." in repr(result)


def test_every_output_says_what_was_withdrawn(analysis, audit, runner, tmp_path):
    lacking = review_analysis(replace(analysis, equilibria=analysis.equilibria[:-1]), runner)
    wrong = review_audit(all_proved(audit), runner)
    write_report(lacking, tmp_path, format="tex", sections=["equilibria", "checks"])
    write_audit(wrong, tmp_path, format="tex")
    for result, name, text in (
        (lacking, "model", "no formula holds"),
        (wrong, "model-audit", "claim is false"),
    ):
        assert text in repr(result)
        assert text in result.to_json()["second_opinion"]["withdrawn"][0]
        assert text in (tmp_path / f"{name}.tex").read_text()


@pytest.mark.parametrize(
    ("cause", "words"), [("budget", "within the budget"), ("crash", "fault in the program")]
)
def test_a_spent_budget_and_a_crash_are_told_apart(cause, words, monkeypatch, tmp_path):
    run = Runner.run

    def failing(self, jobs):
        results = zip(jobs, run(self, jobs), strict=True)
        return [
            Unfinished("no luck", cause) if j.title.startswith(("stability", "claim")) else r
            for j, r in results
        ]

    monkeypatch.setattr(Runner, "run", failing)
    result = analyze(PREY)
    assert {step["cause"] for step in result.to_json()["unfinished"]} == {cause}
    assert words in repr(result)
    write_report(result, tmp_path, format="tex", sections=["checks"])
    assert f"{words}: stability" in (tmp_path / "model.tex").read_text()
    (tmp_path / "claims.toml").write_text('[[claim]]\nat = []\nstatement = "stable"')
    (claim,) = verify(result, tmp_path / "claims.toml").to_json()["claims"]
    assert (claim["verdict"], claim["unfinished"]) == ("undecided", cause)
