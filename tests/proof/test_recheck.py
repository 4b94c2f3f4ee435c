"""The checker accepts no false proof, notices any alteration, and refuses a bad file."""

import copy
import json
import random
import re
import subprocess
import sys
from functools import cache

import pytest
import sympy as sp
from proving import RING, a, b, c, d, saved, search, steps_of, x

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.proof.arguments import assuming, by_boundary
from symbolic_ecoepi.proof.certificate import Gap, file_of
from symbolic_ecoepi.proof.chart_proofs import by_chart
from symbolic_ecoepi.proof.outcomes import Proved
from symbolic_ecoepi.proof.region import Region
from symbolic_ecoepi.recheck import recheck
from symbolic_ecoepi.recheck.formulas import Algebra, Invalid
from symbolic_ecoepi.recheck.rules import check

RELATIONS = (">", ">=", "=", "!=")


@cache
def proofs():
    """Between them they use every rule but z3."""
    first, second = a**2 - b**2 - c**2, c**2 + d**2 - a**3
    weak, other = (a - b, ">="), (b**2 - a**2, ">")
    sides = [by_chart(next(Region(RING, [(a - b, r), other]).charts()), []) for r in (">", "=")]
    return [
        search((a - b - 1, ">"), (b - a**2, ">=")),
        search((a * x - b, "="), (c - a * d, ">"), (b * d - c * x, ">=")),
        search((a - c, ">"), (b - c, ">"), [[(c - a, ">=")], [(c * c - a * b, ">")], [(c - b, "=")]]),
        search(((a - b) ** 2 * (c + 1), "="), ((a - 2 * b) * (c - d) ** 2, ">")),
        search((first, ">"), (second, ">"), (-first * second - b * d, ">=")),
        Proved(RING, assuming([weak, other], "region", by_boundary(weak, *sides))),
    ]


def holds(certificate):
    try:
        check(certificate)
    except (Invalid, InputError):
        return False
    return True


def places(node):
    """Each table or list in the certificate, with each of its keys."""
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


def mutate(part, shuffle):
    """Change one number, sign, name, relation, label or rule, or drop or repeat one item."""
    node, key = shuffle.choice(list(places(part)))
    value = node[key]
    if not isinstance(value, str) or shuffle.random() < 0.1:
        if isinstance(node, list) and shuffle.random() < 0.3:
            node.append(copy.deepcopy(value))
        else:
            del node[key]
        return
    families = [RELATIONS, "+-", "0123", ("a", "b", "c", "x", "u1"), ("positive", "real", "defined")]
    families.append(("identity", "define", "lemma", "signs", "contradiction", "cases"))
    tokens = re.findall(r">=|!=|[a-z]\w*|.", value)
    place = shuffle.randrange(len(tokens))
    tokens[place] = shuffle.choice(next((f for f in families if tokens[place] in tuple(f)), [tokens[place]]))
    node[key] = "".join(tokens)


def satisfiable(certificate):
    """Whether z3 finds a point that meets the hypotheses, which it reads by Python's own parser."""
    import z3

    names = {variable["name"]: z3.Real(variable["name"]) for variable in certificate["variables"]}
    solver = z3.Tactic("qfnra-nlsat").solver()
    solver.set(rlimit=20_000, timeout=1000)
    solver.add(*(names[v["name"]] > 0 for v in certificate["variables"] if v["sign"] == "positive"))
    for hypothesis in certificate["hypotheses"]:
        read = lambda text: eval(text.replace("^", "**").replace(" = ", " == "), dict(names))  # noqa: E731
        solver.add(z3.Or(*(z3.And(*map(read, case)) for case in hypothesis["cases"])))
    return solver.check() == z3.sat


def test_the_examples_hold_and_use_every_exact_rule():
    assert [check(saved(proof)) for proof in proofs()] == [0] * len(proofs())
    rules = {step["rule"] for proof in proofs() for step in steps_of(saved(proof)["proof"])}
    assert rules == {"identity", "define", "lemma", "signs", "contradiction", "cases"}


@pytest.mark.parametrize("number", range(6))
def test_no_mutated_proof_of_a_satisfiable_system_passes(number):
    shuffle, rejected = random.Random(number), 0
    for _ in range(500):
        certificate = saved(proofs()[number])
        mutate(certificate[shuffle.choice(["hypotheses", "hypotheses", "variables"])], shuffle)
        if certificate == saved(proofs()[number]):
            continue
        for _ in range(shuffle.randrange(3)):
            if certificate["proof"]:
                mutate(certificate["proof"], shuffle)
        if holds(certificate):
            assert not satisfiable(certificate)
        else:
            rejected += 1
    assert rejected > 100


@pytest.mark.parametrize("number", range(6))
def test_the_arithmetic_alone_notices_a_changed_coefficient_a_lost_step_and_a_reversed_relation(number):
    original = saved(proofs()[number])
    for index, (node, key) in enumerate(places(original)):
        value, changes = node[key], []
        if isinstance(value, str) and (key == "times" or value.endswith(" 0")):
            changes.append(f"7*a^5 + {value}".replace("+ -", "- "))
        if isinstance(value, str) and value.endswith("> 0") and value != "0 > 0":
            changes.append(f"-({value[:-4]}) > 0")
        if key in ("proofs", "cases", "sum", "proof", "hypotheses"):
            changes.append(value[:-1])
        for change in changes:
            altered = copy.deepcopy(original)
            list(places(altered))[index][0][key] = change
            assert not holds(altered), (key, change)


def certificate(facts, *proof, **signs):
    variables = [{"name": name, "sign": sign} for name, sign in signs.items()]
    return {"variables": variables, "hypotheses": [{"cases": [facts]}], "proof": list(proof)}


def identity(fact, *terms, **more):
    return {"rule": "identity", "label": "1", "fact": fact, "sum": list(terms), **more}


END = {"rule": "signs", "fact": "1"}
GIVEN = {"facts": ["H1.1"]}
FALSE_PROOFS = {
    "a square may be zero": certificate(["-x^2 >= 0"], {"rule": "signs", "fact": "H1.1"}, x="real"),
    "an odd power has any sign": certificate(["-x^3 - 1 > 0"], {"rule": "signs", "fact": "H1.1"}, x="real"),
    "a multiplier of zero": certificate(
        ["x > 0"], identity("-1 > 0", multiplier={"times": "0"}), END, x="real"
    ),
    "a multiplier that may vanish": certificate(
        ["-x^2 >= 0"], identity("-1 >= 0", GIVEN, multiplier={"square": "x"}), END, x="real"
    ),
    "an even power hides the sign": certificate([], identity("-1 > 0", {}, power=2), END),
    "a power of zero": certificate([], identity("0 > 0", {}, power=0), END),
    "a new name for an old variable": certificate(
        ["-x > 0"], {"rule": "define", "label": "1", "variable": "x", "numerator": {}}, END, x="real"
    ),
    "a new variable in a hypothesis": certificate(
        ["-u > 0"],
        {"rule": "define", "label": "1", "variable": "u", "numerator": {}},
        {"rule": "signs", "fact": "H1.1"},
        u="defined",
    ),
    "a positive name for zero": certificate(
        [], {"rule": "define", "label": "1", "variable": "u", "numerator": {"times": "0"}}, END, u="defined"
    ),
    "a lemma that proves itself": certificate(
        [], {"rule": "lemma", "label": "1", "fact": "-1 > 0", "proof": [END]}, END
    ),
    "a denial used after its lemma": certificate(
        [], {"rule": "lemma", "label": "1", "fact": "1 > 0", "proof": [END]}, END
    ),
    "an empty sum": certificate([], {"rule": "contradiction", "sum": []}),
    "no end": certificate([], identity("1 > 0", {})),
    "the sign of a denominator": certificate(["-1/x > 0"], {"rule": "signs", "fact": "H1.1"}, x="real"),
    "a division by zero": certificate(["0/(x - x) > 0"], {"rule": "signs", "fact": "H1.1"}, x="real"),
    "z3 on other facts": certificate(
        ["x > 0"], {"rule": "z3", "facts": ["H1.1"], "smtlib": "(assert false)"}, x="real"
    ),
}


@pytest.mark.parametrize("fallacy", FALSE_PROOFS)
def test_a_fallacy_fails(fallacy):
    with pytest.raises(Invalid):
        check(FALSE_PROOFS[fallacy])


@pytest.mark.parametrize(
    "text",
    ["1/a - 1/(a + b)^2*b", "-(a - 2/b)^3/(1 - a/b) + a", "a/b/(a - 1)*b^2 - 3/4", "(1/a + 1/b)/(a/b)^2"],
)
def test_a_formula_is_read_with_the_sign_that_sympy_gives_it(text):
    poly = Algebra(["a", "b"]).fact(f"{text} > 0", ["a", "b"]).poly
    for point in [(2, 3), (-2, 3), (5, -1), (-3, -7), (7, 2)]:
        value = sp.sympify(text).subs(dict(zip("ab", point, strict=True)))
        assert sp.sign(value) == sp.sign(int(poly(*point)))


@pytest.fixture
def file(tmp_path):
    by_solver = search((2 * a * b - a**2 - b**2 - x**4, ">"))
    results = [
        ("claim one", [proofs()[2].certificate]),
        ("claim two", [by_solver.certificate, Gap("a theorem")]),
    ]
    (path := tmp_path / "proofs.json").write_bytes(file_of("m", results))
    return path


def test_steps_of_z3_and_gaps_are_counted_apart(file):
    outcome = recheck(file)
    assert (outcome.passed, outcome.counts) == (True, {"exact": 1, "z3": 1, "fails": 0})
    assert "Certificate 2 (claim two) rests on z3" in repr(outcome)
    assert "Not covered (claim two): a theorem." in repr(outcome)


def test_any_alteration_of_a_saved_certificate_fails_or_is_refused(file):
    original, shuffle, failures = json.loads(file.read_bytes()), random.Random(0), 0
    for _ in range(300):
        content = copy.deepcopy(original)
        mutate(content["certificates"], shuffle)
        if content != original:
            file.write_text(json.dumps(content))
            try:
                outcome = recheck(file)
            except InputError:
                continue
            assert re.search(r"Certificate \d \(.*\) FAILS: ", repr(outcome))
            failures += not outcome.passed
    assert failures > 50


def with_fact(text):
    content = certificate([text], {"rule": "signs", "fact": "H1.1"}, a="real", b="real", c="real")
    return json.dumps({"schema": 1, "count": 1, "gaps": [], "certificates": [content | {"supports": "it"}]})


BAD_FILES = {
    "not JSON": "{",
    "'schema' is missing": "[]",
    "only schema 1": '{"schema": 2}',
    "nested too deeply": "[" * 100_000,
    "is not as it was saved": '{"schema": 1, "count": 0, "certificates": [], "gaps": [], "gaps_digest": "0"}',
    "are lost or added": '{"schema": 1, "count": 2, "certificates": []}',
    "cannot be read at": with_fact("a.__class__ > 0"),
    "must end in": with_fact("a < b"),
    "too large": with_fact("((a + b + c + 9)^40)^999 > 0"),
    "polynomials are too large": with_fact("((9^999)^999)^999 > 0"),
    "deeply": with_fact("(" * 5000 + "a" + ")" * 5000 + " > 0"),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused(tmp_path, message):
    (path := tmp_path / "bad.json").write_text(BAD_FILES[message])
    with pytest.raises(InputError, match=message):
        recheck(path)


def test_a_file_has_one_time_limit_for_all_its_certificates(tmp_path, monkeypatch):
    monkeypatch.setattr("symbolic_ecoepi.recheck.files.MAX_SECONDS", -1)
    (path := tmp_path / "long.json").write_text(with_fact("a > 0"))
    with pytest.raises(InputError, match="only 0 of its certificates"):
        recheck(path)


def test_the_checker_loads_nothing_else_of_the_package():
    script = (
        "import sys, symbolic_ecoepi; before = set(sys.modules);"
        "import symbolic_ecoepi.recheck; print(*sys.modules.keys() - before)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    parts = {name.split(".")[1] for name in loaded.split() if name.startswith("symbolic_ecoepi.")}
    assert parts - {"errors"} == {"recheck"}
    assert "sympy" not in loaded.split()
