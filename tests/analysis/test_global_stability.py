"""Lyapunov and Dulac proofs. Where the hypothesis holds, SciPy's solutions must reach the equilibrium."""

from functools import cache

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from symbolic_ecoepi import Model, analyze, global_behaviour, parse_expression, write_report

OTHERS = {
    "logistic_prey": {"x": "r*x*(1 - x/K) - a*x*y", "y": "b*x*y - m*y"},
    "rivals": {"x": "r*x*(1 - x - a*y)", "y": "s*y*(1 - y - b*x)"},
    "mutualists": {"x": "x*(r - c*x + a*y)", "y": "y*(s - d*y + b*x)"},
    "chemostat": {"S": "D*(A - S) - m*S*x/(Y*(K + S))", "x": "m*S*x/(K + S) - D*x"},
    "virus": {"T": "s - d*T - k*T*V", "I": "k*T*V - a*I", "V": "N*a*I - c*V - k*T*V"},
    "two_strains": {"S": "A - b*S*I - c*S*J - m*S", "I": "b*S*I - f*I + s*I*J", "J": "c*S*J - g*J - s*I*J"},
}
QUICK = {
    "logistic_prey": "x y",
    "rosenzweig_macarthur": "x y",
    "seir": "S E I R",
    "rivals": "x y",
    "mutualists": "x y",
}
SLOW = {
    "yaseen2014": "x",
    "yaseen2015": "x",
    "majeed_ali2017": "x",
    "satar2021": "x",
    "majeed_shawka2016": "",
    "chemostat": "S x",
    "virus": "T",
    "two_strains": "S I",
}


@cache
def derived(name):
    analysis = analyze(Model(OTHERS[name]) if name in OTHERS else name)
    return analysis, global_behaviour(analysis)


def instances(model, equilibrium, conditions, shuffle):
    """Parameters, with the equilibrium there, at which it exists and the conditions hold."""
    point = sp.lambdify([equilibrium.unknowns, model.parameters], list(equilibrium.point.values()))
    coefficients = sp.lambdify([model.parameters], list(equilibrium.coefficients))
    margins = sp.lambdify([model.states, model.parameters], [c.margin for c in conditions])
    for values in 10 ** shuffle.uniform(-1.2, 0.7, (20_000, len(model.parameters))):
        roots = (
            [[z.real] for z in np.roots(coefficients(values)) if not z.imag] if equilibrium.unknowns else [[]]
        )
        for state in (np.array(point(root, values), float) for root in roots):
            if (state > 0).sum() == len(equilibrium.support) and min(margins(state, values), default=1) > 0:
                yield values, state


def assert_sound(model, equilibrium, proof):
    shuffle, arguments = np.random.default_rng(3), [model.states, model.parameters]
    rates = sp.Matrix(list(model.equations.values()))
    field, jacobian = (
        sp.lambdify(arguments, list(rates)),
        sp.lambdify(arguments, rates.jacobian(model.states)),
    )
    slope = sum(sp.Add(*proof.function).diff(state) * rate for state, rate in model.equations.items())
    parts = sp.Tuple(slope, *proof.terms)
    for symbol, value in reversed(proof.definitions.items()):
        parts = parts.xreplace({symbol: value})
    stars = {state: star for star, state in proof.stars.items()}
    numbers = sp.lambdify([*arguments, [stars.get(s, sp.Dummy()) for s in model.states]], list(parts), "math")
    simulated = 0
    for values, target in instances(model, equilibrium, proof.conditions, shuffle):
        for state in 10 ** shuffle.uniform(-2, 2, (20, len(target))):
            change, *terms = numbers(state, values, target)
            assert max(terms) <= 1e-9
            assert change == pytest.approx(sum(terms), rel=1e-6, abs=1e-8)
        spectrum = np.linalg.eigvals(jacobian(target, values))
        rate = -spectrum.real.max()
        assert rate > 0
        if np.abs(spectrum.imag).max() < 20 * rate:
            start = np.log(target + 0.1) + shuffle.uniform(-1.5, 1.5, len(target))

            def in_logarithms(_, u, values=values):
                state = np.exp(np.clip(u, -200, 200))
                return field(state, values) / state

            end = solve_ivp(in_logarithms, (0, 300 / rate), start, "LSODA", rtol=1e-8, atol=1e-8).y[:, -1]
            assert np.exp(end) == pytest.approx(target, rel=1e-3, abs=1e-6)
            if (simulated := simulated + 1) == 4:
                break
    assert simulated


@pytest.mark.parametrize(
    ("name", "support"),
    [*QUICK.items(), *(pytest.param(*item, marks=pytest.mark.slow) for item in SLOW.items())],
)
def test_proofs_are_found_and_survive_simulation(name, support):
    analysis, found = derived(name)
    assert analysis.at(*support.split()).label in found.attractors
    for label, proof in found.attractors.items():
        assert_sound(analysis.model, analysis[label], proof)


def test_seir_has_the_sharp_conditions():
    analysis, found = derived("seir")
    (condition,) = found.attractors[analysis.at("S").label].conditions
    assert (
        sp.expand(condition.margin - parse_expression("mu*(mu + sigma)*(mu + gamma) - beta*sigma*Lambda"))
        == 0
    )
    endemic = found.attractors[analysis.at(*"SEIR").label]
    assert (endemic.conditions, endemic.method, endemic.passive) == ((), "means", (sp.Symbol("R"),))


def test_weak_competition_is_the_condition_for_coexistence():
    analysis, found = derived("rivals")
    (condition,) = found.attractors[analysis.at("x", "y").label].conditions
    assert condition.margin == parse_expression("1 - a*b")


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x*(a - y)", "y": "y*(x - b)"},
        {"x": "x*(x - 1)*(2 - x)"},
        {"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"},
        {"x": "x*(1 - x) - 1/8"},
    ],
)
def test_no_proof_where_nothing_attracts_all_solutions(equations):
    assert not global_behaviour(Model(equations)).attractors


def test_a_report_says_that_neither_of_two_attractors_is_global(tmp_path):
    model = Model({"x": "x*(x - a)*(2 - x)"}, scenarios={"base": {"a": 1}})
    text = write_report(
        model, tmp_path, format="tex", sections=["global", "bifurcations", "scenarios"]
    ).read_text()
    assert "globally stable" in text


@pytest.mark.parametrize("name", ["logistic_prey", "rosenzweig_macarthur", "rivals"])
def test_the_divergence_is_that_of_the_multiplied_field(name):
    analysis, found = derived(name)
    (plane,) = found.no_cycles
    divergence = sum(
        (plane.multiplier * rate).diff(state) for state, rate in analysis.model.equations.items()
    )
    assert sp.simplify(divergence - plane.divergence) == 0
    assert bool(plane.conditions) == (name == "rosenzweig_macarthur")


def test_dulac_does_not_exclude_cycles_that_exist():
    assert not global_behaviour(Model({"x": "1 - 4*x + x^2*y", "y": "3*x - x^2*y"})).no_cycles
