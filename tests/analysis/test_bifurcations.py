"""Sotomayor's and Hopf's theorems in symbols, against textbook values and SymPy's own derivatives."""

import json

import pytest
import sympy as sp

from symbolic_ecoepi import InputError, Model, bifurcations, load_model, parse_expression


def same(expr, text):
    return sp.simplify(expr - parse_expression(text)) == 0


def real(equations, *names):
    return Model(equations, domains=dict.fromkeys(names, "real"))


def only(found, **fields):
    (item,) = (b for b in found if all(getattr(b, name) == value for name, value in fields.items()))
    return item


ROSENZWEIG = {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "b*x*y/(h + x) - m*y"}


def test_yaseen2014_at_e3_is_transcritical_and_the_strains_swap_through_a_line():
    model = load_model("yaseen2014")
    found = bifurcations(model)
    invasion = only(found, label="E3", states=(model.state("p"),))
    assert (invasion.kind, str(invasion.parameter), invasion.partner) == ("transcritical", "h10", "E7")
    assert invasion.sotomayor.drift.value == 0
    swap = only(found, label="E3", states=(model.state("z"),))
    assert (swap.kind, swap.partner) == ("degenerate", "E8")
    assert "line" in swap.reason
    assert found.checked > 100
    assert json.loads(json.dumps(found.to_json()))["schema"] == 1


def test_satar2021_at_the_prey_only_equilibrium():
    found = only(bifurcations("satar2021", "mu"), label="s1")
    assert same(found.value, "(1 + c)*(xi + epsilon/tau)")
    assert all(map(same, found.sotomayor.right, ["-1/(1 + c)", "0", "1"]))
    quadratic = found.sotomayor.quadratic.value.subs(found.parameter, found.value)
    assert same(quadratic, "2*(epsilon/tau^2 - c*(xi*tau + epsilon)/(tau*(1 + c)^2))")


def test_the_quantities_agree_with_direct_differentiation():
    model = Model(ROSENZWEIG)
    found = only(bifurcations(model, "m"), kind="transcritical")
    zero, step = found.sotomayor, sp.Symbol("step")
    at = dict(zip(model.states, (model.parameter("K"), 0), strict=True))
    line = {s: at[s] + step * v for s, v in zip(model.states, zero.right, strict=True)}
    along = sum(
        w * rate.subs(line, simultaneous=True)
        for w, rate in zip(zero.left, model.equations.values(), strict=True)
    )
    for order, given in enumerate([sp.S.Zero, zero.quadratic.value, zero.cubic.value], 1):
        gap = along.diff(step, order).subs(step, 0) - given
        assert sp.simplify(gap.subs(at).subs(found.parameter, found.value)) == 0
    assert zero.direction == "forward"


def test_the_hopf_point_of_rosenzweig_macarthur_is_supercritical():
    found = only(bifurcations(Model(ROSENZWEIG), "K"), kind="hopf")
    assert same(found.value, "h*(b + m)/(b - m)")
    assert (found.moves, found.attained, found.hopf.lyapunov.sign) == (True, True, -1)


def test_the_brusselator():
    found = only(bifurcations(Model({"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}), "b"))
    assert same(found.value, "1 + a^2")
    assert same(found.hopf.frequency_written, "a^2")
    assert same(found.hopf.lyapunov.value, "-(2 + a^2)/(2*(1 + 2*a^2))")


def test_a_zero_lyapunov_coefficient_is_recognised():
    found = only(bifurcations(real({"x": "y", "y": "m*(1 - x^2)*y - x"}, "x", "y", "m")))
    assert (found.hopf.lyapunov.value, found.hopf.lyapunov.sign) == (0, 0)


def test_the_centre_manifold_changes_the_sign_of_the_cubic_term():
    model = real({"x": "m*x + x*y + x^3/2", "y": "-y - x^2"}, "x", "y", "m")
    zero = only(bifurcations(model), kind="pitchfork").sotomayor
    assert (zero.quadratic.value, zero.cubic.value, zero.true_cubic.value) == (0, 3, -3)


def test_transversality_is_taken_along_a_moving_equilibrium():
    found = bifurcations(Model({"x": "(x - m)*(x + m - 2)"}))
    assert [(b.kind, b.value) for b in found] == [("transcritical", 1)] * 2
    assert {b.sotomayor.mixed.value for b in found} == {0}
    assert {b.sotomayor.transversality.value for b in found} == {2, -2}


def test_held_coordinates_give_no_critical_value():
    found = only(bifurcations(Model({"x": "r*x*(1 - x/K) - h"}), "r"))
    assert (found.kind, found.moves, found.value) == ("fold", True, None)


def test_a_double_zero_is_outside_the_theorem():
    found = bifurcations(Model({"x": "x*(r - 1 - x)", "y": "y*(r - 1 - y)"}))
    assert {b.kind for b in found} == {"degenerate"}


def test_a_fold_is_given_in_a_parameter_that_unfolds_it():
    equations = {"x": "r*x*(1 - x/K) - x*y/(a + x^2)", "y": "y*(mu*x/(a + x^2) - D)"}
    found = [b for b in bifurcations(Model(equations, sweeps={"K": (1, 2)})) if len(b.states) == 2]
    assert sorted(b.kind for b in found) == ["fold", "hopf"]
    assert str(only(found, kind="fold").parameter) != "K"


def test_competition_meets_a_line_and_no_fold():
    found = bifurcations(Model({"x": "r*x*(1 - x - a*y)", "y": "s*y*(1 - y - b*x)"}))
    assert [b.kind for b in found if len(b.states) == 2] == ["degenerate"]


@pytest.mark.parametrize(
    "equations",
    [
        {"S": "A - b*S*I - mu*S", "L": "(1 - p)*b*S*I - (mu + k)*L", "I": "p*b*S*I + k*L - (mu + d)*I"},
        {"x": "x*(a - x) - m*x + m*y", "y": "y*(b - y) - c*y + m*x"},
    ],
)
def test_absent_states_that_feed_each_other_have_no_hopf_point(equations):
    found = only(bifurcations(Model(equations)), label="E0")
    assert (found.kind, found.sotomayor.direction) == ("transcritical", "forward")


def test_a_neutral_saddle_is_no_hopf_point():
    found = bifurcations(real({"x": "a*x + y", "y": "x + b*y"}, "x", "y", "a", "b"))
    assert all(b.kind != "hopf" for b in found)


def test_an_unknown_parameter_is_refused():
    with pytest.raises(InputError, match="not a parameter"):
        bifurcations(Model(ROSENZWEIG), "q")


def test_an_absent_state_that_can_move_rules_out_the_planar_formula():
    """z is zero at the Brusselator's point, but is fed to second order and feeds back."""
    equations = {"x": "1 - (b + 1)*x + x^2*y + k*z", "y": "b*x - x^2*y", "z": "(x - 1)^2 - z"}
    found = only(bifurcations(Model(equations)), kind="hopf")
    assert (found.value, found.hopf.lyapunov) == (2, None)
