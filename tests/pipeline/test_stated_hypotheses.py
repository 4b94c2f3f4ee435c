"""`scale`, `global` and `simulate` say what their results rest on, in each of their forms."""

import pytest
import sympy as sp

import symbolic_ecoepi as ecoepi
from symbolic_ecoepi import InputError, Model

LOGISTIC = Model({"x": "r*x*(1 - x/K) - d*x"})
K, d, r = sp.symbols("K d r")


@pytest.mark.parametrize("scales", [{"time": "-1/r"}, {"x": "-K"}, {"x": "-(r - d)^2"}, {"x": "sqrt(-1)"}])
def test_a_unit_that_reverses_time_or_leaves_the_orthant_is_refused(scales):
    with pytest.raises(InputError, match="the unit of"):
        ecoepi.nondimensionalize(LOGISTIC, scales)


def test_a_unit_of_open_sign_is_a_stated_condition():
    scaled = ecoepi.nondimensionalize(LOGISTIC, {"time": "1/(r - d)"})
    (condition,) = scaled.conditions
    assert condition.relation.subs({r: 2, d: 1})
    assert not condition.relation.subs({r: 1, d: 2})
    assert scaled.to_json()["conditions"] == [str(condition)]
    assert "behaves as the original where" in str(scaled)
    assert "behaves as the original where" in scaled._repr_latex_()
    # Where r > d, both r/(r - d) and d/(r - d) are positive.
    assert not scaled.model.real


def test_plainly_positive_units_need_no_condition():
    assert ecoepi.nondimensionalize(LOGISTIC, {"x": "K*r/(r + d)"}).conditions == ()


def test_a_mirrored_real_state_keeps_the_signs_of_the_new_parameters():
    model = Model({"x": "a - b*x^2"}, domains={"x": "real"})
    scaled = ecoepi.nondimensionalize(model, {"x": "-a", "time": "1"})
    for name, value in scaled.scaling.parameters.items():
        assert value.subs(dict.fromkeys(model.parameters, 2)) > 0 or name in scaled.model.real


def test_a_misnamed_time_gets_the_right_name():
    with pytest.raises(InputError, match="write 'time'"):
        ecoepi.nondimensionalize(LOGISTIC, {"t": "1/r"})


def test_general_statements_name_their_hypotheses():
    # With h = 0 no solution turns negative, so the proof that some do must be seen to need h > 0.
    model = Model({"x": "x*(s - x) - h"}, domains={"s": "real"}, assumptions=["s > h"])
    behaviour = ecoepi.global_behaviour(model, values={"s": 1, "h": 0})
    document = behaviour.to_json()
    assert document["positivity"]["invariant"] is False
    assert document["positive_parameters"] == ["h"]
    assert document["assumptions"] == ["s > h"]
    assert "positive values of h\n" in str(behaviour)
    assert "s > h" in str(behaviour)
    assert "positive values of" in behaviour._repr_latex_()


def test_a_closed_population_is_bounded_in_json_as_in_text():
    behaviour = ecoepi.global_behaviour(Model({"S": "g*I - b*S*I", "I": "b*S*I - g*I"}))
    assert "conserved sums bound" in str(behaviour)
    assert behaviour.to_json()["positivity"]["bounded_by_conserved"] is True


def test_a_start_at_a_pole_is_bad_input():
    with pytest.raises(InputError, match="no real value at the start"):
        ecoepi.simulate(Model({"x": "1/x - 1"}), start={"x": 0})


def test_a_model_without_parameters_has_one_name_for_its_case():
    model = Model({"x": "x*(1 - x)"})
    assert [ecoepi.simulate(model).scenario] == list(ecoepi.analyze(model).scenarios)


def test_the_report_states_the_condition_on_a_unit(tmp_path):
    model = Model({"x": "r*x*(1 - x/K) - d*x"}, scales={"time": "1/(r - d)"})
    path = ecoepi.write_report(model, tmp_path, sections=["scaling"], format="tex")
    assert "behaves as the original where" in " ".join(path.read_text("utf-8").split())
