"""Doctored results are withdrawn, with the reason, and sound ones are left as they are."""

from dataclasses import replace

import pytest
import sympy as sp

from symbolic_ecoepi import Condition, Model, SelfCheckError, analyze, reproduction_numbers, sweep, verify
from symbolic_ecoepi.analysis.results import Existence, Stability
from symbolic_ecoepi.pipeline.second_opinion_analysis import review_analysis
from symbolic_ecoepi.pipeline.second_opinion_claims import review_audit
from symbolic_ecoepi.pipeline.second_opinion_values import review_reproduction, review_sweep
from symbolic_ecoepi.workers import Runner, Unfinished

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
    reviewed, record = review_analysis(analysis, runner)
    assert reviewed == analysis
    assert record.examined == record.statements == 11
    assert record.summary.endswith("contradicted none.")


def test_a_general_list_that_lacks_an_equilibrium(analysis, runner):
    reviewed, record = review_analysis(replace(analysis, equilibria=analysis.equilibria[:-1]), runner)
    assert not reviewed.complete
    assert not reviewed.exclusions
    assert "no formula holds at the equilibrium" in record.withdrawn[0]


@pytest.mark.parametrize("conditions", [(), (Condition(K, ">", 100 * m),)], ids=["too weak", "too strong"])
def test_wrong_conditions_for_existence(analysis, runner, conditions):
    reviewed, _ = review_analysis(with_interior(analysis, existence=Existence(conditions, True)), runner)
    assert reviewed.equilibria[-1].form == "unresolved"
    assert "the conditions for existence" in reviewed.equilibria[-1].reason
    assert not reviewed.complete


@pytest.mark.parametrize(
    "stability",
    [Stability("stable"), Stability("unstable"), Stability("conditional", (Condition(K, "<", 2 + x),))],
)
def test_a_wrong_general_stability(analysis, runner, stability):
    reviewed, _ = review_analysis(with_interior(analysis, stability=stability), runner)
    assert reviewed.equilibria[-1].stability.verdict == "unresolved"
    assert "at K=" in reviewed.equilibria[-1].stability.reason
    assert reviewed.complete


def test_a_scenario_that_lacks_a_point(analysis, runner):
    reviewed, _ = review_analysis(with_points(analysis, analysis.scenarios["base"].equilibria[:-1]), runner)
    assert not reviewed.scenarios["base"].complete
    assert "(1, 1) is missing" in reviewed.scenarios["base"].reason


def test_a_point_that_is_no_equilibrium_is_dropped(analysis, runner):
    points = analysis.scenarios["base"].equilibria
    false = replace(points[0], exact={x: sp.S.One, y: sp.Rational(1001, 1000)})
    reviewed, _ = review_analysis(with_points(analysis, (*points, false)), runner)
    assert reviewed.scenarios["base"].equilibria == points
    assert "(1, 1.001) is no equilibrium" in reviewed.scenarios["base"].reason


@pytest.mark.parametrize("wrong", ["unstable", "nonhyperbolic"])
def test_a_wrong_stability_in_a_scenario(analysis, runner, wrong):
    *others, stable = analysis.scenarios["base"].equilibria
    reviewed, record = review_analysis(
        with_points(analysis, (*others, replace(stable, stability=wrong))), runner
    )
    assert reviewed.scenarios["base"].equilibria[-1].stability == "undefined"
    assert "is negative" in record.withdrawn[0]


def test_a_level_set_that_lacks_the_endemic_state(runner):
    closed = analyze(SIRS)
    scenario = closed.scenarios["base"]
    (level,) = scenario.levels
    level = replace(level, equilibria=tuple(p for p in level.equilibria if p.stability != "stable"))
    reviewed, _ = review_analysis(
        replace(closed, scenarios={"base": replace(scenario, levels=(level,))}), runner
    )
    assert "(250, 125, 625) is missing" in reviewed.scenarios["base"].levels[0].reason


def test_a_wrong_verdict_becomes_undecided(audit, runner):
    reviewed, record = review_audit(all_proved(audit), runner)
    assert [finding.verdict for finding in reviewed.findings] == ["undecided", "proved"]
    assert "'proved' is withdrawn" in str(reviewed["stable"].evidence[0])
    assert "at K=3 m=0.4" in record.withdrawn[0]


def test_an_objection_raises_when_debugging(audit):
    with pytest.raises(SelfCheckError, match="contradicts the verdict 'proved' on stable"):
        review_audit(all_proved(audit), Runner(100))


def test_an_opinion_that_does_not_finish_is_reported(analysis, audit):
    for review, result in ((review_analysis, analysis), (review_audit, audit)):
        reviewed, record = review(result, Spent(100))
        assert reviewed == result
        assert record.examined == 0
        assert "did not finish: it took too long" in record.unfinished[0]


def test_the_stable_equilibria_of_a_sweep(analysis, runner):
    """The prey alone is stable up to K = 1, the two together up to K = 4, and then nothing."""
    swept = sweep(analysis, "K", 0.5, 6)
    assert review_sweep(swept, None, runner)[0].exhaustive
    alone, together, cycling = swept.intervals
    for interval, text in (
        (replace(together, stable=()), "lacks (1, "),
        (replace(cycling, stable=alone.stable), "finds 0 stable"),
    ):
        reviewed, _ = review_sweep(replace(swept, intervals=(interval,)), None, runner)
        assert not reviewed.exhaustive
        assert text in reviewed.reason


def test_a_reproduction_number_on_the_wrong_side_of_one(runner):
    model = Model({"S": "1 - b*S*I - S", "I": "b*S*I - 2*I"}, scenarios={"base": {"b": 6}})
    result, values = reproduction_numbers(model), {"base": model.scenario().values}
    assert review_reproduction(result, values, runner)[0].scenarios["base"][0].value == pytest.approx(3)
    wrong = replace(result, scenarios={"base": (replace(result.scenarios["base"][0], value=1 / 3),)})
    (number,) = review_reproduction(wrong, values, runner)[0].scenarios["base"]
    assert number.value is None
    assert "a small infection grows" in number.reason
