"""Sweeps of one parameter, against closed forms and NumPy's eigenvalues."""

import json
from functools import cache
from math import log

import numpy as np
import pytest
import sympy as sp

from symbolic_ecoepi import InputError, Model, Scenario, analyze, sweep
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.bifurcations.sweep import sweep_branches
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario

analysed = cache(analyze)


def swept(equations, values, parameter, low, high, real="", starts=()):
    scenario = Scenario(values | {parameter: high}, starts=starts)
    model = Model(equations, scenarios={"base": scenario}, domains=dict.fromkeys(real, "real"))
    return sweep(model, parameter, low, high)


def kinds(found):
    return [event.kind for event in found.events]


def test_the_coexistence_window_of_yaseen2015():
    found = sweep("yaseen2015", "h3", 0.1, 1.2)
    (window,) = (interval for interval in found.intervals if interval.stable == ("E9",))
    assert (window.low, window.high) == pytest.approx((0.8960002701, 0.8960961091), abs=1e-10)
    assert found.exhaustive
    assert {e.kind for e in found.events if e.exact == sp.Rational(9, 10)} == {"degenerate"}


def test_the_closed_form_of_majeed_ali2017():
    found = sweep(analysed("majeed_ali2017"), "c1", 0.01, 1.5)
    assert found.events[-1].exact == sp.Rational(1659, 1520) - 173 * sp.sqrt(985) / 7600
    assert [interval.stable for interval in found.intervals] == [("E5",), ("E6",)]
    assert json.loads(json.dumps(found.to_json()))["events"][-1]["kind"] == "transcritical"


def test_a_fold_with_an_imaginary_pair_in_majeed_ali2017():
    found = sweep(analysed("majeed_ali2017"), "c14", 0.01, 1)
    (fold,) = (event for event in found.events if event.kind == "fold")
    assert fold.exact == sp.Rational(5925, 10000)
    assert "imaginary pair" in fold.note


def test_a_branch_whose_root_leaves_through_zero_is_kept():
    found = sweep(analysed("majeed_shawka2016"), "a2", 0.0005, 2)
    assert [interval.stable for interval in found.intervals] == [("E1",), ("E2",), ("E1",), ("E0",)]
    assert [event.value for event in found.events] == pytest.approx([0.04539596126, 0.3795973092, 0.85])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["majeed_ali2017", "majeed_shawka2016", "sick_prey"])
def test_wide_sweeps_agree_with_solving_each_value_afresh(name):
    model = analysed(name).model
    system, values = System.of(model), model.scenario().values
    for parameter, value in values.items():
        span = value / 400, value * 9
        found = sweep_branches(system, values, parameter, span, lambda support, _: str(support), arcs=False)
        for probe in (value * sp.Rational(101, 100) * sp.Integer(2) ** k for k in range(-8, 4)):
            solved = solve_scenario(system, {**values, parameter: probe}, False).equilibria
            (interval,) = (i for i in found.intervals if i.low < probe < i.high)
            assert [*interval.stable] == sorted(str(p.support()) for p in solved if p.stability == "stable")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["majeed_ali2017", "majeed_shawka2016", "satar2021", "yaseen2014"])
def test_events_and_intervals_agree_with_numpy(name):
    analysis = analysed(name)
    model = analysis.model
    matrix = sp.Matrix(list(model.equations.values())).jacobian(model.states)
    jacobian = sp.lambdify([*model.states, *model.parameters], matrix)
    for parameter, span in model.sweeps.items():
        found = sweep(analysis, parameter, *span)

        def spectrum(point, value, found=found):
            values = {**found.values, found.parameter: value}
            return np.linalg.eigvals(jacobian(*point, *(float(values[p]) for p in model.parameters)))

        for event in found.events:
            assert np.abs(spectrum(event.point.values(), event.value).real).min() < 1e-7
        for arc in found.arcs:
            for value, point in zip(arc.values[2:-2], arc.states[2:-2], strict=True):
                lead = spectrum(point, value).real.max()
                listed = next(i.stable for i in found.intervals if i.low <= value <= i.high)
                assert abs(lead) < 1e-9 or arc.stable == (lead < 0) == (lead < 0 and arc.label in listed)


def test_the_paradox_of_enrichment():
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - m)"}
    found = swept(equations, {"m": "1/3"}, "K", 0.1, 5)
    assert [(e.kind, e.exact) for e in found.events] == [("transcritical", sp.S.Half), ("hopf", 2)]
    assert found.events[1].criticality == "supercritical"
    assert [len(interval.stable) for interval in found.intervals] == [1, 1, 0]


def test_lorenz():
    equations = {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8*z/3"}
    found = swept(equations, {}, "r", 0.1, 30, "xyz")
    assert kinds(found) == ["pitchfork", "hopf", "hopf"]
    assert (found.events[1].exact, found.events[1].criticality) == (sp.Rational(470, 19), "subcritical")
    assert found.events[1].frequency == pytest.approx((8 / 3 * (10 + 470 / 19)) ** 0.5)


@pytest.mark.parametrize(
    ("equations", "kind", "remark"),
    [
        ({"x": "m - x^2"}, "fold", ""),
        ({"x": "m*x - x^2"}, "transcritical", ""),
        ({"x": "m*x + x^3"}, "pitchfork", "subcritical"),
        ({"x": "m*x + x*y + x^3/4", "y": "-y - x^2"}, "pitchfork", "supercritical"),
        ({"x": "m - x^3"}, "degenerate", "cusp"),
        ({"x": "-x^2 - m^2"}, "degenerate", "no two branches"),
        ({"x": "y", "y": "m*x + x^2 - x*y"}, "degenerate", "2 eigenvalues"),
        ({"x": "m*x"}, "degenerate", "continuum"),
        ({"x": "m*x - y - x*(x^2 + y^2)", "y": "x + m*y - y*(x^2 + y^2)"}, "hopf", "supercritical"),
        ({"x": "y", "y": "m*(1 - x^2)*y - x"}, "hopf", "degenerate"),
    ],
)
def test_normal_forms(equations, kind, remark):
    (event,) = swept(equations, {}, "m", -0.1, 0.1, [*equations, "m"]).events
    assert (event.kind, event.value) == (kind, 0)
    assert remark in (event.criticality or event.note)


def test_a_neutral_saddle_and_a_lasting_centre_are_no_events():
    assert not swept({"x": "m*x + 2*y", "y": "2*x"}, {}, "m", -1, 1, "xym").events
    centre = swept({"x": "x*(a - y)", "y": "y*(x - 1)"}, {}, "a", 0.1, 2)
    assert not centre.events
    assert [interval.stable for interval in centre.intervals] == [()]


def test_a_hopf_point_among_absent_states_gives_no_admissible_cycle():
    """The eigenvalues at the origin solve (s + 1)^5 = b, so a pair crosses at b = sec(72 degrees)^5."""
    equations = {"x1": "b*x5*(1 - x1) - x1"} | {f"x{k}": f"x{k - 1} - x{k}" for k in range(2, 6)}
    (event,) = swept(equations, {}, "b", 2, 400).events
    assert (event.kind, event.value) == ("hopf", pytest.approx(np.cos(0.4 * np.pi) ** -5))
    assert "not non-negative" in event.note


def test_a_backward_bifurcation_brings_bistability():
    found = swept({"I": "b*I*(1 - I) - I - 2*I/(1 + 8*I)"}, {}, "b", 1, 4)
    assert kinds(found) == ["fold", "transcritical"]
    assert (found.events[1].exact, found.events[1].direction) == (3, "backward")
    assert [len(interval.stable) for interval in found.intervals] == [1, 2, 1]


def test_a_model_that_is_not_rational_is_not_exhaustive():
    found = swept({"x": "x*(1 - x/K) - y*(1 - exp(-x))", "y": "y*(1/2 - exp(-x))"}, {}, "K", 0.2, 5)
    assert not found.exhaustive
    assert kinds(found) == ["transcritical", "hopf"]
    assert found.events[0].value == pytest.approx(log(2), rel=1e-12)
    assert found.events[1].value == pytest.approx(log(2) * (2 - log(2)) / (1 - log(2)), rel=1e-12)


def test_a_closed_population_is_swept_at_its_total():
    equations = {"S": "w*R - b*S*I", "I": "b*S*I - I/5", "R": "I/5 - w*R"}
    found = swept(equations, {"w": 0.1}, "b", 0.0001, 0.01, starts=[{"S": 99, "I": 1, "R": 0}])
    assert [(e.kind, e.exact, e.direction) for e in found.events] == [
        ("transcritical", sp.Rational(1, 500), "forward")
    ]
    assert [len(interval.stable) for interval in found.intervals] == [1, 1]
    assert [total for _, total in found.totals] == [100]
    assert "give the scenario a start" in repr(swept(equations, {"w": 0.1}, "b", 0.0001, 0.01))


@pytest.mark.parametrize(
    ("arguments", "message"), [(("K", 2, 1), "empty"), (("K", -1, 1), "negative"), (("x", 1, 2), "state")]
)
def test_bad_ranges_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(Model({"x": "x*(1 - x/K)"}), *arguments)
