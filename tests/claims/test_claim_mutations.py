"""Soundness: change a sign, an index or an inequality in a true claim, and judge the verdict numerically.

The judge shares nothing with the checker: its equilibria are closed forms, its Jacobians are
complex-step differences, and it reads a statement with Python's own parser.
"""

import re

import numpy as np
import pytest

from symbolic_ecoepi import verify

MODELS = {
    "predation": (
        {"x": "r*x*(1 - x/K) - a*x*y/(1 + x)", "y": "e*x*y/(1 + x) - m*y"},
        "m/(e - m), r*e*(K*(e - m) - m)/(a*K*(e - m)**2)",
        [
            "x == m/(e - m)",
            "J12 == -a*m/e and J21 > 0",
            "stable <=> K < 2*x + 1",
            "exists <=> K*(e - m) > m",
            "K < 1 => stable and J11 - J21 < 0",
            "min(K, 1) > x - K and abs(J12) < a",
        ],
    ),
    "chain": (
        {"x": "x*(r - x - y)", "y": "y*(x - m - z)", "z": "z*(y - d - c*z)"},
        "(r + c*m - d)/(1 + c), r - (r + c*m - d)/(1 + c), (r + c*m - d)/(1 + c) - m",
        [
            "stable",
            "exists <=> r > m + d",
            "J23 == -y and J11*J33 - J23*J32 > 0",
            "c > 1 => z < y - d",
            "sqrt(x*y) <= (x + y)/2 and x + y == r",
        ],
    ),
    "loop": (
        {"x": "a - x*z", "y": "x - b*y", "z": "y - c*z"},
        "sqrt(a*b*c), sqrt(a*b*c)/b, sqrt(a*b*c)/(b*c)",
        [
            "stable",
            "J11 + J22 < 0 and J13*J21*J32 == J11*J22*J33",
            "a > b*c <=> z > 1",
        ],
    ),
}
_CHANGES = [
    *(
        (f" {old} ", f" {new} ")
        for old, new in ["+-", "-+", "<>", "><", ("<=", ">"), ("==", "<"), ("and", "or")]
    ),
    (r"J1", "J2"),
    (r"J2", "J1"),
    ("stable", "unstable"),
    ("min", "max"),
    (" -a", " a"),
]


def mutants(statement):
    for old, new in _CHANGES:
        for match in re.finditer(re.escape(old), statement):
            yield statement[: match.start()] + new + statement[match.end() :]


def holds(statement, names):
    for sign, join in [
        (" <=> ", lambda p, q: p == q),
        (" => ", lambda p, q: q or not p),
        (" or ", lambda p, q: p or q),
        (" and ", lambda p, q: p and q),
    ]:
        if sign in statement:
            return join(*(holds(part, names) for part in statement.split(sign, 1)))
    if statement in names:
        return names[statement]
    left, operator, right = re.split(r" (==|<=|<|>) ", statement)
    left, right = (eval(side, {"sqrt": np.sqrt}, names) for side in (left, right))
    gap = 0 if abs(left - right) < 1e-10 * (abs(left) + abs(right)) + 1e-13 else left - right
    return {"==": gap == 0, "<=": gap <= 0, "<": gap < 0, ">": gap > 0}[operator]


def names_at(equations, formulas, values):
    with np.errstate(all="ignore"):
        point = np.array(eval(formulas, {"sqrt": np.sqrt}, {k: np.float64(v) for k, v in values.items()}))
    if not (np.isfinite(point) & (point > 1e-12)).all():
        return {**values, "exists": False}

    def field(state):
        return np.array(
            [eval(rate, {}, values | dict(zip(equations, state, strict=True))) for rate in equations.values()]
        )

    matrix = np.array([field(point + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(point))]).T
    growth = np.linalg.eigvals(matrix).real.max()
    entries = {f"J{i + 1}{j + 1}": value for (i, j), value in np.ndenumerate(matrix)}
    words = {"exists": True, "stable": growth < -1e-12, "unstable": growth > 1e-12}
    return values | dict(zip(equations, point, strict=True)) | entries | words


@pytest.mark.parametrize("name", MODELS)
def test_a_mutant_is_proved_only_if_it_is_still_true(name, tmp_path):
    equations, formulas, true = MODELS[name]
    statements = [*true, *(mutant for statement in true for mutant in mutants(statement))]
    model, claims = tmp_path / "model.toml", tmp_path / "claims.toml"
    model.write_text(
        'name = "model"\n[equations]\n' + "".join(f'{s} = "{rate}"\n' for s, rate in equations.items())
    )
    claims.write_text(
        "".join(
            f'[[claim]]\nid = "{k}"\nat = {list(equations)}\nstatement = "{s}"\n'
            for k, s in enumerate(statements)
        )
    )
    audit = verify(model, claims)
    assert [finding.verdict for finding in audit.findings[: len(true)]] == ["proved"] * len(true)
    random, parameters = np.random.default_rng(1), [p.name for p in audit.model.parameters]
    draws = np.exp(1.2 * random.normal(size=(400, len(parameters))))
    samples = [names_at(equations, formulas, dict(zip(parameters, row, strict=True))) for row in draws]
    for statement, finding in zip(statements, audit.findings, strict=True):
        if finding.verdict == "refuted":
            names = names_at(
                equations, formulas, {p.name: float(v) for p, v in finding.witness.parameters.items()}
            )
            assert not holds(statement, names), statement
        else:
            assert finding.verdict in ("proved", "vacuous"), statement
            assert all(holds(statement, s) for s in samples if s["exists"] or "exists" in statement), (
                statement
            )
