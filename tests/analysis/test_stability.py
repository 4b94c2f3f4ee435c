"""Stability conditions against textbook results, and the cross-check against corrupted results."""

from dataclasses import replace
from functools import cache

import pytest
import sympy as sp
from families import food_chain

from symbolic_ecoepi import Condition, Model, SelfCheckError, parse_expression
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.checks.equilibria import compare
from symbolic_ecoepi.pipeline.equilibria.run import analyze
from symbolic_ecoepi.pipeline.equilibria.self_checks import cross_check
from symbolic_ecoepi.runtime.pool import Runner

x, y, K, m = sp.symbols("x y K m")
PREDATION = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "2*x*y/(1 + x) - m*y"}


def is_stable(equilibrium, **values):
    known = {sp.Symbol(name): sp.Rational(str(value)) for name, value in values.items()}
    known |= {state: value.xreplace(known) for state, value in equilibrium.point.items()}
    assert equilibrium.stability.verdict == "conditional"
    return all(condition.margin.xreplace(known) > 0 for condition in equilibrium.stability.conditions)


@cache
def predation():
    return analyze(Model(PREDATION, scenarios={f"K={k}": {"K": k, "m": 1} for k in (0.5, 2, 5)}))


def test_the_paradox_of_enrichment():
    origin, prey, both = predation().equilibria
    assert origin.stability.verdict == "unstable"
    assert [is_stable(prey, K=k, m=1) for k in (0.99, 1.01)] == [True, False]
    assert [is_stable(both, K=k, m=1) for k in (2.99, 3.01)] == [True, False]


def test_the_brusselator():
    (point,) = analyze(Model({"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"})).equilibria
    assert [c.margin for c in point.stability.conditions] == [parse_expression("1 + a^2 - b")]


def test_a_centre_is_not_called_stable():
    result = analyze(Model({"x": "a*x - b*x*y", "y": "c*x*y - d*y"}))
    assert result.at("x", "y").stability.verdict == "nonhyperbolic"


def test_a_metzler_block_gives_the_threshold_alone():
    rates = {"S": "1 - b*S*V - S", "E": "b*S*V - a*E", "I": "E - c*I", "V": "I - d*V"}
    free = analyze(Model(rates)).at("S")
    assert any(block.metzler for block in free.stability.blocks)
    assert [c.margin for c in free.stability.conditions] == [parse_expression("a*c*d - b")]


def test_a_food_chain_is_stable_whenever_it_exists():
    model = food_chain(6)
    assert analyze(model).at(*model.states).stability.verdict == "stable"


def test_instability_that_no_single_condition_shows():
    patches = Model({"x": "r*x*(1 - x) + D*(y - x)", "y": "s*y*(1 - y) + D*(x - y)"})
    assert analyze(patches).at().stability.verdict == "unstable"


def test_a_continuum_is_judged_across_itself():
    result = analyze(Model({"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"}))
    (family,) = (e for e in result.equilibria if e.part_of is None)
    assert family.dimension == 2
    assert [is_stable(family, S=s, b=1, g=2) for s in (1.9, 2.1)] == [True, False]


def test_a_large_closed_model_has_its_zero_set_aside():
    size = 8
    rates = {f"x{k}": f"x{(k - 1) % size} + x{(k + 1) % size} - 2*x{k}" for k in range(size)}
    family = analyze(Model(rates)).equilibria[-1]
    assert [block.zeros for block in family.stability.blocks] == [1]
    assert family.stability.verdict in ("stable", "conditional")


def test_a_missing_jacobian_is_said_and_a_present_one_is_found():
    assert analyze(Model({"x": "sqrt(x) - a*x"})).at().stability.verdict == "undefined"
    assert analyze(Model({"x": "x*(1 - (x/K)^p)"})).at().stability.verdict == "unstable"


def with_stability(equilibrium, **changes):
    return replace(equilibrium, stability=replace(equilibrium.stability, **changes))


def with_existence(equilibrium, *conditions):
    return replace(equilibrium, existence=replace(equilibrium.existence, conditions=conditions))


CORRUPTIONS = {
    "coordinate": lambda e: replace(e, coordinates={**e.coordinates, y: e.coordinates[y] * (1 + m / 10**20)}),
    "weak existence": with_existence,
    "strong existence": lambda e: with_existence(e, Condition(K, ">", 3 * m)),
    "jacobian": lambda e: with_stability(e, jacobian=e.stability.jacobian.T),
    "signs": lambda e: with_stability(e, signs={name: -s for name, s in e.stability.signs.items()}),
    "condition": lambda e: with_stability(e, conditions=(Condition(K, "<", 6 * m),)),
    "stable": lambda e: with_stability(e, verdict="stable", conditions=()),
    "unstable": lambda e: with_stability(e, verdict="unstable", conditions=()),
    "never stable": lambda e: with_stability(e, verdict="never_stable", conditions=()),
}


def check(result, equilibria):
    scenarios = list(result.scenarios.values())
    return cross_check(
        result.model, System.of(result.model), equilibria, lambda _: True, scenarios, [], Runner(100)
    )


@pytest.mark.parametrize("name", CORRUPTIONS)
def test_the_cross_check_catches(name):
    *others, both = predation().equilibria
    assert check(predation(), [*others, both])[1].stability == 8
    with pytest.raises(SelfCheckError):
        check(predation(), [*others, CORRUPTIONS[name](both)])


def test_the_cross_check_catches_a_missing_equilibrium():
    with pytest.raises(SelfCheckError, match="no formula"):
        check(predation(), predation().equilibria[:-1])


def test_the_cross_check_tells_a_saddle_from_a_centre():
    result = predation()
    with pytest.raises(SelfCheckError):
        compare(
            System.of(result.model),
            with_stability(result.at(), verdict="nonhyperbolic"),
            [*result.scenarios.values()],
        )


def test_the_cross_check_reads_a_polynomial_that_is_kept_as_text():
    result = analyze(Model({"x": "a - 2*b*x - x^2"}, scenarios={"base": {"a": 2, "b": 1}}))

    def as_text(*texts):
        return [replace(result.at("x"), coefficients=(), defining=(), long_coefficients=texts)]

    assert check(result, as_text("1", "2*b", "-a"))[1].points == 1
    with pytest.raises(SelfCheckError):
        check(result, as_text("1", "2*b", "-a^2 - b + 1"))


def test_the_cross_check_catches_a_wrong_count_of_roots():
    result = analyze(Model({"x": "x*(1 - x) - h"}, scenarios={"base": {"h": 0.1}}))
    point = result.at("x")
    roots = replace(point.existence.roots, most=1)
    with pytest.raises(SelfCheckError, match="Descartes"):
        check(result, [replace(point, existence=replace(point.existence, roots=roots))])
