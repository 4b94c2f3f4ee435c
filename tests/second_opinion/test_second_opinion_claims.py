"""The second opinion is handed wrong verdicts and right ones, and must object to the wrong ones alone.

For the Rosenzweig-MacArthur model below, x* = m/(a(e - mh)) = 1. The predator invades at K = 1, and there is
a Hopf bifurcation at K = (e + hm)/(ah(e - hm)) = 4.
"""

import pytest
import sympy as sp

from symbolic_ecoepi import Model
from symbolic_ecoepi.claims.claim import Verdict, Witness
from symbolic_ecoepi.claims.reading import read_claims
from symbolic_ecoepi.second_opinion.claims.verdicts import on_claims

PREY = Model(
    {"x": "r*x*(1 - x/K) - a*x*y/(1 + a*h*x)", "y": "e*a*x*y/(1 + a*h*x) - m*y"},
    scenarios={"base": {"r": 1, "K": 3, "a": 1, "h": 0.5, "e": 0.6, "m": 0.4, "start": {"x": 2, "y": 2}}},
)
CLOSED = Model(
    {"S": "w*R - b*S*I", "I": "b*S*I - g*I", "R": "g*I - w*R"},
    scenarios={"base": {"b": 0.002, "g": 0.5, "w": 0.1, "start": {"S": 999, "I": 1, "R": 0}}},
)
ALLEE = Model(
    {"x": "r*x*(x - 1)*(1 - x/K)"}, scenarios={"base": {"r": 1, "K": 10, "start": [[5], [20], [0.5]]}}
)
TREATED = Model({"S": "1 - b*S*I - S/10", "I": "b*S*I - I/5 - 2*I/(1 + h*I)"})
SCALED = Model(
    {"x": "x*(1 - x) - p*x"},
    dimensional=Model({"X": "(r - d)*X*(1 - X/K) - h*X"}, assumptions=["r > d"]),
)
CENTRE = Model({"x": "a*x - x*y", "y": "x*y - y"}, scenarios={"base": {"a": 1}})
POLE, POWER = Model({"x": "(x^2 - a)/(x - b)"}), Model({"x": "x^n - x"}, domains={"n": "real"})
BOTH, INVADES = 'at = ["x", "y"]', 'kind = "bifurcation"; at = ["x"]; parameter = "m"; given = "J22 == 0"'
HOPF = f'kind = "bifurcation"; {BOTH}; given = "trace() == 0"'
DISCRIMINANT = "sqrt(trace()^2 - 4*det())"


@pytest.fixture
def objection(tmp_path):
    def ask(model, keys, verdict, witness=None):
        path = tmp_path / "claims.toml"
        path.write_text("[[claim]]\n" + keys.replace("; ", "\n"))
        (claim,), assumed = read_claims(path, model)
        (opinion,) = on_claims(model, assumed, [(claim, Verdict(verdict, witness=witness))])
        assert opinion.tried
        return opinion.objection

    return ask


def witness(model, point=(), state=(), **changes):
    point, state = (
        {s: sp.Rational(str(v)) for s, v in zip(model.states, p, strict=False)} for p in (point, state)
    )
    return Witness(model.scenario(None, changes).values, point, state)


@pytest.mark.parametrize(
    ("model", "template", "true", "false"),
    [
        (PREY, f'{BOTH}; statement = "x == m/(a*(e {{}} m*h))"', "-", "+"),
        (PREY, f'{BOTH}; statement = "stable <=> K < 1/(a*h) + {{}}*x"', "2", "3"),
        (PREY, 'at = ["x"]; statement = "stable <=> e*a*K {} m*(1 + a*h*K)"', "<", "<="),
        (PREY, f'{BOTH}; statement = "exists <=> e > m*h {{}}"', "and m < K*a*(e - m*h)", ""),
        (PREY, f'{BOTH}; statement = "count <= {{}}"', "1", "0"),
        (
            PREY,
            f'{BOTH}; given = "trace()^2 < 4*det()"; statement = "eigenvalue(({{}} + {DISCRIMINANT})/2)"',
            "trace()",
            "1",
        ),
        (PREY, f'{BOTH}; given = "a*h*(K - 2*x) == 1"; statement = "J11 == {{}}"', "0", "r"),
        (PREY, f'{BOTH}; scenario = "base"; statement = "{{}}"', "stable", "unstable"),
        (PREY, 'constants = ["c"]; statement = "dot(c*x + c*y/e) {} c*r*x"', "<", ">"),
        (PREY, 'kind = "lyapunov"; at = ["x"]; statement = "dot(x - x_star*log(x)) < a*y*{}"', "K", "x"),
        (
            PREY,
            f'kind = "polynomial"; {BOTH}; variable = "x"; coefficients = ["a*(e - m*h)", "{{}}"]',
            "-m",
            "-e",
        ),
        (PREY, 'kind = "complete"; equilibria = [[], ["x"], {}]', '["x", "y"]', '["y"]'),
        (PREY, f'{INVADES}; right = ["{{}}m/(e*r)", "1"]', "-", ""),
        (
            PREY,
            f'{INVADES}; right = ["-m/(e*r)", "1"]; left = ["0", "1"]; statement = "quadratic {{}} 0"',
            "<",
            ">",
        ),
        (PREY, f'{INVADES}; type = "{{}}"', "transcritical", "saddle-node"),
        (PREY, f'{HOPF}; parameter = "{{}}"; type = "not hopf"', "r", "K"),
        (PREY, 'kind = "bound"; quantity = "x"; limit = "{}"', "K", "K/2"),
        (PREY, 'kind = "bound"; quantity = "x"; limit = "K + sqrt({}K)"', "", "-"),
        (PREY, 'kind = "global"; at = ["x"]; given = "e*a*K {} m"', "<", ">"),
        (TREATED, 'kind = "global"; at = ["S"]; given = "10*b < {}"', "1/5", "11/5"),
        (CENTRE, f'kind = "global"; {BOTH}; given = "a {{}} 0"', "<", ">"),
        (
            SCALED,
            'kind = "scaling"; units = {{X = "K", time = "1/(r - d)"}}; parameters = {{p = "h/{}"}}',
            "(r - d)",
            "r",
        ),
        (
            CLOSED,
            'at = ["S", "I", "R"]; statement = "stable and det() == 0 and S + I + R == {}"',
            "1000",
            "1",
        ),
        (POLE, 'at = ["x"]; given = "{} > 0"; statement = "unique"', "a - b^2", "a"),
        (POWER, 'at = []; given = "n > {}"; statement = "exists"', "0", "-1"),
    ],
)
def test_a_false_proof_is_contradicted_and_a_true_one_is_not(objection, model, template, true, false):
    assert objection(model, template.format(true), "proved") == ""
    assert objection(model, template.format(false), "proved").startswith("at ")


@pytest.mark.parametrize(
    ("template", "never", "sometimes"),
    [
        (f'{BOTH}; statement = "x {{}} K => stable"', ">", "<"),
        (f'{BOTH}; given = "{{}} == 0"; statement = "x > 1"', "det()", "trace()"),
        ('at = {}; statement = "stable"', '["y"]', '["x"]'),
        ('kind = "neighbourhood"; at = ["x"]; statement = "x {} 2*x_star"', ">", "<"),
    ],
)
def test_a_hypothesis_that_can_hold_is_not_vacuous(objection, template, never, sometimes):
    assert objection(PREY, template.format(never), "vacuous") == ""
    assert objection(PREY, template.format(sometimes), "vacuous")


@pytest.mark.parametrize(
    ("model", "template", "true", "false"),
    [
        (PREY, 'kind = "value"; formula = "1/K"; printed = "0.{}"', "3" * 20, "3" * 18 + "20"),
        (PREY, 'kind = "value"; point = ["1.00", "{}"]', "1.00", "1.02"),
        (CLOSED, 'kind = "value"; at = ["S", "I", "R"]; formula = "I"; printed = "{}"', "125", "2"),
        (PREY, 'kind = "threshold"; parameter = "K"; printed = "{}"', "1.00", "1.50"),
        (
            PREY,
            'kind = "threshold"; parameter = "K"; printed = "4.000000000000000"; type = "{}"',
            "hopf",
            "fold",
        ),
        (
            CLOSED,
            'kind = "threshold"; parameter = "g"; type = "transcritical"; printed = "{}"',
            "2.00",
            "1.00",
        ),
    ],
)
def test_printed_numbers(objection, model, template, true, false):
    assert objection(model, template.format(true), "reproduced") == ""
    assert objection(model, template.format(false), "refuted") == ""
    assert objection(model, template.format(false), "reproduced")
    assert objection(model, template.format(true), "refuted")


@pytest.mark.parametrize(
    ("start", "capacity", "true", "false"),
    [
        ([2, 2], 3, 'point = ["1.000", "1.000"]', 'point = ["1.000", "1.005"]'),
        ([2, 2], 6, 'cycle = ["x", "y"]', BOTH),
        ([2, 2], 3.5, BOTH, 'cycle = ["x", "y"]'),
        ([1, 0], 3, 'at = ["x"]', BOTH),
        ([10**9, 0], 0.5, 'at = ["x"]', "at = []"),
    ],
)
def test_trajectories(objection, start, capacity, true, false):
    keys, found = (
        f'kind = "attractor"; start = {start}; set = {{K = {capacity}}}; ',
        witness(PREY, (), start, K=capacity),
    )
    assert objection(PREY, keys + true, "reproduced") == ""
    assert objection(PREY, keys + false, "refuted", found) == ""
    assert "the solution from" in objection(PREY, keys + false, "reproduced")
    assert "the solution from" in objection(PREY, keys + true, "refuted", found)


@pytest.mark.parametrize("more", ["", '; vary = {r = ["0.5", "2.0"]}'])
def test_every_start_counts(objection, more):
    assert "from (0.5) tends to (0)" in objection(
        ALLEE, f'kind = "attractor"; at = ["x"]{more}', "reproduced"
    )


def test_one_level_of_a_closed_population_is_enough_for_a_number(objection):
    values = CLOSED.scenario().values
    two = Model(CLOSED.equations, scenarios={"base": {**values, "start": [[999, 1, 0], [99, 1, 0]]}})
    keys = 'kind = "value"; at = ["S"]; point = ["{}", "0", "0"]'
    assert objection(two, keys.format(100), "reproduced") == ""
    assert objection(two, keys.format(500), "reproduced")


def test_a_start_on_a_line_of_symmetry_may_end_at_a_saddle(objection):
    """On y = 3x both states grow at the same rate per head, so the solution never leaves that line."""
    rivals = Model({"x": "x*(1 - x - 2*y/3)", "y": "y*(1 - y/3 - 2*x)"})
    keys = f'kind = "attractor"; {BOTH}; start = [0.1, {{}}]'
    assert objection(rivals, keys.format(0.3), "reproduced") == ""
    assert objection(rivals, keys.format(0.4), "reproduced")


def test_a_slow_spiral_is_no_cycle(objection):
    assert (
        objection(PREY, f'kind = "attractor"; {BOTH}; set = {{K = 3.9999}}; start = [1.1, 1]', "reproduced")
        == ""
    )


@pytest.mark.parametrize(
    ("keys", "found", "fault"),
    [
        (f'{BOTH}; statement = "stable"', witness(PREY, (1, 1.25), K=6), ""),
        (f'{BOTH}; statement = "stable"', witness(PREY, (1, 1)), "does not refute"),
        (f'{BOTH}; statement = "stable"', witness(PREY, (1, 2), K=6), "is no equilibrium"),
        (f'{BOTH}; statement = "K < 5 => stable"', witness(PREY, (1, 1.25), K=6), "does not meet"),
        (f'{BOTH}; statement = "exists"', witness(PREY, K=0.5), ""),
        (f'{BOTH}; statement = "exists"', witness(PREY), "does not refute"),
        (f'{BOTH}; statement = "exists"', witness(PREY, a=0), "breaks an assumption"),
        (f'{BOTH}; set = {{K = 0.5}}; statement = "not stable"', witness(PREY, K=0.5), ""),
        (f'{BOTH}; set = {{K = 0.5}}; statement = "K > 1 => stable"', witness(PREY, K=0.5), "does not meet"),
        ('kind = "complete"; equilibria = [[], ["x"]]', witness(PREY, (1, 1)), ""),
        ('kind = "complete"; equilibria = [[], ["x"]]', witness(PREY, (3, 0)), "does not refute"),
        ('kind = "bound"; quantity = "x"; limit = "2"', witness(PREY, (3, 0)), ""),
        ('kind = "bound"; quantity = "x"; limit = "2"', witness(PREY, (1, 1)), "does not refute"),
        (f'kind = "global"; {BOTH}', witness(PREY, (1, 1.25), (2, 2), K=6), ""),
        (f'kind = "global"; {BOTH}', witness(PREY, (1, 1), (2, 2)), "tends to (1, 1)"),
        (f'{HOPF}; parameter = "K"; type = "none"', witness(PREY, (1, 1.125), K=4), ""),
        (f'{HOPF}; parameter = "r"; type = "none"', witness(PREY, (1, 1.125), K=4), "no eigenvalue crosses"),
    ],
)
def test_a_witness_must_refute(objection, keys, found, fault):
    said = objection(PREY, keys, "refuted", found)
    assert fault in said
    assert bool(said) == bool(fault)


def test_a_witness_to_a_scaling_obeys_the_assumptions(objection):
    keys = 'kind = "scaling"; units = {X = "K", time = "1/abs(r - d)"}; parameters = {p = "h/abs(r - d)"}'
    found = witness(SCALED.dimensional, (), (2,), r=1, d=2, K=1, h=1)
    assert "breaks an assumption" in objection(SCALED, keys, "refuted", found)


def test_the_witness_to_a_neighbourhood_is_tried(objection):
    keys = 'kind = "neighbourhood"; at = ["x"]; statement = "x < 2"'
    assert objection(PREY, keys, "proved", witness(PREY, (1, 0), K=1)) == ""
    assert objection(PREY, keys, "proved", witness(PREY, (3, 0)))
