"""Check that the hypotheses of a certificate cannot all hold.

A certificate has variables, each "positive", "real" or "defined" by a step; hypotheses, each a list of cases
of which one holds; and a proof. A case is a list of facts, such as "a*x - b > 0". The jth fact of the case
at hand of the kth hypothesis has the label Hk.j.

A proof is a list of steps. Each but the last adds a fact under its label:

    identity       multiplier * p^power = a sum of terms, whose signs then limit the sign of p
    define         a new positive variable is the quotient of two positive terms
    lemma          the denial of the fact has a proof of its own that it is impossible

The last step shows that the facts are impossible:

    signs          the terms of one fact's polynomial rule out its relation
    contradiction  a sum of terms expands to zero, though their signs say that it is not zero
    cases          each case of a hypothesis has a proof
    z3             z3 found no solution of some facts. This is counted, and NOT checked.

A term is a product of a polynomial `times`, the square of a polynomial `square`, and some `facts`.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from flint import fmpz_mpoly as Poly

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.recheck.formulas import (
    ANY,
    MAX_DEGREE,
    NAME,
    POSITIVE,
    RELATIONS,
    Algebra,
    Fact,
    Invalid,
    Signs,
    signs_of_power,
    signs_of_product,
    signs_of_sum,
)

# Every term of every polynomial stores an exponent for each variable.
MAX_VARIABLES = 1000
# SMT-LIB spells out a power as a product, so a short formula could fill the memory.
MAX_SMTLIB_CHARACTERS = 20_000_000
_DENIED = {">": ">=", ">=": ">", "=": "!=", "!=": "="}
_KINDS = {str: "text", int: "a whole number", list: "a list", dict: "a table"}
_Kind = TypeVar("_Kind")


def entry(record: object, key: str, kind: type[_Kind], default: _Kind | None = None) -> _Kind:
    """One value of a JSON table, which must have the right type."""
    value = record.get(key, default) if isinstance(record, dict) else None
    if type(value) is not kind:
        raise InputError(f"'{key}' is missing, or is not {_KINDS[kind]}")
    return value


def _texts(values: object) -> list[str]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise InputError("facts must be given as a list of texts")
    return values


def smtlib(algebra: Algebra, facts: Sequence[Fact], positive: Collection[str]) -> str:
    """The facts as a problem in SMT-LIB, to which any solver should answer unsat."""
    used, assertions, length = set(), [], 0
    for poly, relation in facts:
        terms = []
        for powers, size in poly.terms():
            names = sorted(name for name, n in zip(algebra.names, powers, strict=False) for _ in range(n))
            number = f"{size}.0" if size > 0 else f"(- {-size}.0)"
            terms.append(f"(* {number} {' '.join(f'|v.{name}|' for name in names) or '1.0'})")
            used.update(names)
            length += len(terms[-1])
            if length > MAX_SMTLIB_CHARACTERS:
                raise InputError("its problem for z3 is too large to write out")
        operator = "distinct" if relation == "!=" else relation
        assertions.append(f"(assert ({operator} (+ 0.0 {' '.join(sorted(terms)) or '0.0'}) 0.0))")
    lines = ["(set-logic QF_NRA)", *(f"(declare-const |v.{name}| Real)" for name in sorted(used))]
    lines += [f"(assert (> |v.{name}| 0.0))" for name in sorted(used) if name in positive]
    return "\n".join([*lines, *assertions, "(check-sat)"])


@dataclass(frozen=True)
class _Scope:
    """What is known at one place in a proof: the variables, those that are positive, and the facts."""

    variables: frozenset[str]
    positive: frozenset[str]
    facts: Mapping[str, Fact]

    def fact(self, label: str) -> Fact:
        if label not in self.facts:
            raise Invalid(f"there is no fact {label[:40]} there")
        return self.facts[label]


def check(certificate: object) -> int:
    """Check every step, and return the number of those that rest on z3.

    Raises Invalid if a step does not follow, and InputError if this is not a certificate.

    >>> check({
    ...     "variables": [{"name": "a", "sign": "positive"}, {"name": "x", "sign": "real"}],
    ...     "hypotheses": [{"cases": [["x - a > 0", "-x >= 0"]]}],
    ...     "proof": [{"rule": "contradiction", "sum": [{"facts": ["H1.1"]}, {"facts": ["H1.2"]},
    ...                                                 {"times": "a"}]}],
    ... })
    0
    """
    variables = entry(certificate, "variables", list)
    signs = {entry(variable, "name", str): entry(variable, "sign", str) for variable in variables}
    if not len(signs) == len(variables) <= MAX_VARIABLES or not all(map(NAME.fullmatch, signs)):
        raise InputError(f"it needs at most {MAX_VARIABLES} variables, with distinct names of one word")
    if not set(signs.values()) <= {"positive", "real", "defined"}:
        raise InputError("the sign of a variable must be 'positive', 'real' or 'defined'")
    given = frozenset(name for name, sign in signs.items() if sign != "defined")
    scope = _Scope(given, frozenset(name for name in given if signs[name] == "positive"), {})
    checker = _Checker(Algebra(list(signs)))
    for number, hypothesis in enumerate(entry(certificate, "hypotheses", list), 1):
        cases = [
            {f"H{number}.{j}": checker.algebra.fact(text, given) for j, text in enumerate(_texts(case), 1)}
            for case in entry(hypothesis, "cases", list)
        ]
        checker.hypotheses[f"H{number}"] = cases
        if len(cases) == 1:
            scope = checker.knowing(scope, cases[0])
    checker.refute(scope, entry(certificate, "proof", list))
    return checker.solver_steps


class _Checker:
    """The rules. Each raises Invalid unless its step follows from the facts in its scope."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.hypotheses: dict[str, list[dict[str, Fact]]] = {}
        self.solver_steps = 0

    def knowing(self, scope: _Scope, facts: Mapping[str, Fact]) -> _Scope:
        """With more facts. One that reads "x > 0" makes x a positive variable."""
        strict = [poly for poly, relation in facts.values() if relation == ">" and len(poly) == 1]
        positive = {name for name, variable in self.algebra.variables.items() if variable in strict}
        return _Scope(scope.variables, scope.positive | positive, {**scope.facts, **facts})

    def refute(self, scope: _Scope, proof: object) -> None:
        """Check a list of steps, of which the last must show that the scope's facts are impossible."""
        if not isinstance(proof, list):
            raise InputError("a proof must be a list of steps")
        adding = {"identity": self._identity, "define": self._define, "lemma": self._lemma}
        closing = {
            "signs": self._signs,
            "contradiction": self._contradiction,
            "cases": self._cases,
            "z3": self._z3,
        }
        for number, step in enumerate(proof, 1):
            rule = entry(step, "rule", str)
            try:
                if rule in adding:
                    scope = adding[rule](scope, step)
                elif rule not in closing:
                    raise InputError(f"there is no rule '{rule[:40]}'")
                elif number < len(proof):
                    raise Invalid("more steps follow the end of the proof")
                else:
                    return closing[rule](scope, step)
            except Invalid as fault:
                raise Invalid(f"step {number} ({rule}): {fault}") from None
        raise Invalid("the proof ends without a contradiction")

    def _term(self, scope: _Scope, term: object) -> tuple[Poly, Signs]:
        """Its value, and the signs that it may have."""
        times = self.algebra.polynomial(entry(term, "times", str, "1"), scope.variables)
        root = self.algebra.polynomial(entry(term, "square", str, "1"), scope.variables)
        labels = _texts(entry(term, "facts", list, []))
        signs = [
            self.algebra.signs(times, scope.positive),
            signs_of_power(self.algebra.signs(root, scope.positive), 2),
            *(signs_of_power(RELATIONS[scope.fact(k).relation], n) for k, n in Counter(labels).items()),
        ]
        value = self.algebra.product([*(scope.fact(label).poly for label in labels), root, root, times])
        return value, signs_of_product(signs)

    def _sum(self, scope: _Scope, step: Any) -> tuple[Poly, Signs]:
        terms = [self._term(scope, term) for term in entry(step, "sum", list)]
        return sum((value for value, _ in terms), 0 * self.algebra.one), signs_of_sum(s for _, s in terms)

    def _identity(self, scope: _Scope, step: Any) -> _Scope:
        fact = self.algebra.fact(entry(step, "fact", str), scope.variables)
        multiplier, multiplier_signs = self._term(scope, entry(step, "multiplier", dict, {}))
        power = entry(step, "power", int, 1)
        if not 1 <= power <= MAX_DEGREE:
            raise Invalid(f"the power must be from 1 to {MAX_DEGREE}")
        total, total_signs = self._sum(scope, step)
        if self.algebra.product([multiplier, *[fact.poly] * power]) != total:
            raise Invalid("its two sides differ")
        for sign in ANY - RELATIONS[fact.relation]:
            if any(other * sign**power in total_signs for other in multiplier_signs):
                raise Invalid(f"the signs of its terms do not give '{fact.relation} 0'")
        return self.knowing(scope, {entry(step, "label", str): fact})

    def _define(self, scope: _Scope, step: Any) -> _Scope:
        name = entry(step, "variable", str)
        if name in scope.variables or name not in self.algebra.variables:
            raise Invalid(f"{name[:40]} is not a new variable")
        top, top_signs = self._term(scope, entry(step, "numerator", dict))
        bottom, bottom_signs = self._term(scope, entry(step, "denominator", dict, {}))
        if not top_signs == bottom_signs == POSITIVE:
            raise Invalid("its numerator and denominator are not shown to be positive")
        definition = Fact(bottom * self.algebra.variables[name] - top, "=")
        wider = _Scope(scope.variables | {name}, scope.positive | {name}, scope.facts)
        return self.knowing(wider, {entry(step, "label", str): definition})

    def _lemma(self, scope: _Scope, step: Any) -> _Scope:
        """Within the lemma's own proof, its label stands for its denial: that of p > 0 is -p >= 0."""
        label, fact = entry(step, "label", str), self.algebra.fact(entry(step, "fact", str), scope.variables)
        denial = Fact(-fact.poly if fact.relation in (">", ">=") else fact.poly, _DENIED[fact.relation])
        self.refute(self.knowing(scope, {label: denial}), entry(step, "proof", list))
        return self.knowing(scope, {label: fact})

    def _signs(self, scope: _Scope, step: Any) -> None:
        poly, relation = scope.fact(entry(step, "fact", str))
        if self.algebra.signs(poly, scope.positive) & RELATIONS[relation]:
            raise Invalid("the terms of the fact do not rule it out")

    def _contradiction(self, scope: _Scope, step: Any) -> None:
        total, signs = self._sum(scope, step)
        if not total.is_zero():
            raise Invalid("its sum does not expand to zero")
        if 0 in signs:
            raise Invalid("the signs of its terms allow the sum to be zero")

    def _cases(self, scope: _Scope, step: Any) -> None:
        cases, proofs = self.hypotheses.get(entry(step, "hypothesis", str)), entry(step, "proofs", list)
        if cases is None or len(cases) != len(proofs):
            raise Invalid("it needs a hypothesis, and one proof for each of its cases")
        for number, (case, proof) in enumerate(zip(cases, proofs, strict=True), 1):
            try:
                self.refute(self.knowing(scope, case), proof)
            except Invalid as fault:
                raise Invalid(f"case {number}: {fault}") from None

    def _z3(self, scope: _Scope, step: Any) -> None:
        facts = [scope.fact(label) for label in _texts(entry(step, "facts", list))]
        if entry(step, "smtlib", str) != smtlib(self.algebra, facts, scope.positive):
            raise Invalid("its SMT-LIB text is not that of its facts")
        self.solver_steps += 1
