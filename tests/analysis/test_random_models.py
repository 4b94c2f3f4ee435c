"""Random food webs and compartment models, against multistart Newton and NumPy's eigenvalues."""

import random

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import root

from symbolic_ecoepi import Model
from symbolic_ecoepi.pipeline.equilibria.run import analyze


def food_web(rng):
    size = rng.randint(2, 3)
    rates = {"x0": "r*x0*(1 - x0/K)"} | {
        f"x{k}": f"-m{k}*x{k}" + rng.choice(["", f" - x{k}^2"]) for k in range(1, size)
    }
    for k in range(1, size):
        for j in rng.sample(range(k), rng.randint(1, k)):
            meal = f"x{j}*x{k}" + rng.choice(["", "", f"/(1 + x{j})"])
            rates[f"x{j}"] += f" - {meal}"
            rates[f"x{k}"] += f" + e{j}{k}*{meal}"
    return rates


def compartments(rng):
    names = ["S", *rng.choice([["I"], ["I", "R"], ["E", "I"], ["E", "I", "R"]])]
    rates = {name: f"-mu*{name}" for name in names}
    rates["S"] += " + A"
    force = rng.choice(["I", "I/(1 + I)", f"I/({' + '.join(names)})", "I^2"])
    flows = [("S", names[1], f"e*S*{force}")]
    flows += [(names[k], names[k + 1], f"g{k}*{names[k]}") for k in range(1, len(names) - 1)]
    flows += [(names[-1], "S", f"w*{names[-1]}")] * rng.randint(0, 1)
    for source, target, flow in flows:
        rates[source] += f" - {flow}"
        rates[target] += f" + {flow}"
    return rates


def newton(field, jacobian, size):
    """Distinct non-negative roots, from starts on random faces."""
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        start = np.exp(rng.normal(0, 1.5, size)) * (rng.random(size) < 0.75)
        with np.errstate(all="ignore"):
            point = root(field, start, jac=jacobian, tol=1e-13).x
            good = np.abs(field(point)).max() < 1e-11 and point.min() > -1e-9
        if good and not any(np.allclose(point, other, atol=1e-6) for other in found):
            found.append(point)
    return found


@pytest.mark.parametrize("generate", [food_web, compartments])
@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(k, marks=pytest.mark.slow) for k in range(5, 30))]
)
def test_the_engine_agrees_with_newton(generate, seed):
    rng = random.Random(seed)
    rates = generate(rng)
    values = {
        p: sp.Rational(rng.randint(101, 999), 100 if p.name[0] in "eKA" else 1000)
        for p in Model(rates).parameters
    }
    model = Model(rates, scenarios={"s": values})
    result = analyze(model)
    scenario = result.scenarios["s"]
    assert scenario.complete
    assert not result.checks.uncovered

    vector = sp.Matrix(list(model.equations.values())).subs(values)
    field = sp.lambdify([model.states], list(vector))
    jacobian = sp.lambdify([model.states], vector.jacobian(model.states))
    listed = [np.array(list(p.point.values())) for p in scenario.equilibria]
    searched = newton(field, jacobian, len(model.states))
    assert searched
    for point in searched:
        assert any(np.allclose(point, other, atol=1e-6) for other in listed)
    for point, coordinates in zip(scenario.equilibria, listed, strict=True):
        assert np.abs(field(coordinates)).max() < 1e-9
        lead = np.linalg.eigvals(jacobian(coordinates)).real.max()
        assert point.max_re_eig == pytest.approx(lead, abs=1e-6)
        assert point.stability == ("stable" if lead < 0 else "unstable")
        assert result[point.label].stability.verdict in (point.stability, "conditional", "never_stable")
