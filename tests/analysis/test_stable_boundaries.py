"""The symbolic list of ways to lose stability is complete: exact sweeps find no change that it lacks."""

from collections import Counter
from itertools import pairwise

import pytest
import sympy as sp

from symbolic_ecoepi import Model, analyze, bifurcations
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.bifurcations.sweep import sweep_branches
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.evaluate import values_of, with_named_quantities
from symbolic_ecoepi.pipeline.bifurcations.run import derive_bifurcations
from symbolic_ecoepi.pipeline.sources import Labels
from symbolic_ecoepi.runtime.pool import Unfinished

# The third state makes the determinant, the trace and Hurwitz's determinant vanish together.
CHAIN = {"x": "x*(1 - x - a*y/(c + x))", "y": "y*(b*x/(c + x) - d - e*z)", "z": "z*(e*y - m)"}
CHAIN_DATA = {"a": 1, "b": 1, "c": "1/10", "d": "1/10", "e": 1, "m": "1/5"}


def unexplained_changes(analysis, values):
    """The changes of stability, along each parameter, at which no listed condition tends to hold."""
    system, found = System.of(analysis.model), bifurcations(analysis, seconds=600)
    assert not found.unfinished
    labels, missing, seen = Labels.of(analysis.model, list(analysis.equilibria)), [], 0

    def margins(label, data):
        """For each stable equilibrium with this label, how far each listed condition is from holding."""
        listed = [b.condition for b in found if b.label == label]
        listed += [c for ending in found.endings if ending.label == label for c in ending.conditions]
        for point in solve_scenario(system, data, False).equilibria:
            numbers = {s: float(v) for s, v in {**data, **point.exact}.items()}
            if point.stability == "stable" and labels(point.support(), numbers) == label:
                with balls.precise():
                    known = {s: balls.to_ball(v) for s, v in {**data, **point.exact}.items()}
                    for name, value in analysis[label].auxiliaries.items():
                        known[name] = values_of([value], known)[0]
                    known = with_named_quantities(analysis[label], known)
                    yield [abs(float(values_of([c.margin], known)[0])) for c in listed]

    for parameter, value in ((p, v) for p, v in values.items() if v):
        swept = sweep_branches(system, values, parameter, (value / 50, value * 20), labels, arcs=False)
        assert not swept.reason
        for before, after in pairwise(swept.intervals):
            for side, own, other in ((-1, before, after), (1, after, before)):
                for label in Counter(own.stable) - Counter(other.stable):
                    # A margin that vanishes there shrinks at least like the root of the distance.
                    places = (sp.Rational(after.low * (1 + side * gap)) for gap in (1e-8, 1e-12))
                    far, near = (margins(label, {**values, parameter: place}) for place in places)
                    pairs = (pair for rows in zip(far, near, strict=True) for pair in zip(*rows, strict=True))
                    seen += 1
                    if not any(closer < further / 20 for further, closer in pairs):
                        missing.append((label, parameter, after.low))
    assert seen
    return missing


def test_a_fold_with_an_imaginary_pair_is_listed():
    model = Model(CHAIN)
    analysis = analyze(model)
    (corner,) = (b for b in bifurcations(analysis) if len(b.states) == 3)
    assert corner.kind == "fold"
    assert "imaginary pair" in corner.reason
    assert not unexplained_changes(
        analysis, {model.parameter(k): sp.Rational(v) for k, v in CHAIN_DATA.items()}
    )


def test_an_equilibrium_that_is_stable_whenever_it_exists_can_end_at_infinity():
    found = bifurcations(Model({"x": "s + b*x - d*x"}))
    (ending,) = found.endings
    assert ending.always_stable
    assert sp.solve(ending.conditions[0].margin, "b") == [sp.Symbol("d")]
    assert "stable whenever it exists" in repr(found)


def test_a_pole_in_a_parameter_is_named_as_a_further_way():
    found = bifurcations(Model({"x": "x*(1 - x/(K + c))/(p - 1)"}))
    assert found.jumps == (1 / (sp.Symbol("p") - 1),)
    assert "has a pole" in repr(found)


def test_an_unfinished_step_is_named_with_its_reason():
    class Spent:
        def run(self, jobs):
            return [Unfinished("the time ran out") for _ in jobs]

    analysis = analyze(Model({"x": "x*(r - d - x)"}))
    found = derive_bifurcations(analysis.model, analysis.equilibria, None, Spent())
    assert found.unfinished == ("E0",)
    assert found.to_json()["reasons"] == {"E0": "the time ran out"}
    assert "E0  the time ran out" in repr(found)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "competition",
        "logistic_harvest",
        "majeed_ali2017",
        "majeed_shawka2016",
        "rosenzweig_macarthur",
        "ross_macdonald",
        "satar2021",
        "seir",
        "sick_prey",
        "yaseen2014",
        "yaseen2015",
    ],
)
def test_every_change_of_stability_in_a_bundled_model_meets_a_listed_condition(name):
    analysis = analyze(name, seconds=600)
    assert not unexplained_changes(analysis, analysis.model.scenario().values)
