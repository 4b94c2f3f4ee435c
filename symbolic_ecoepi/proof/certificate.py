"""Write the steps of a proof as a certificate: the JSON that `recheck` reads, and sentences for a reader."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

import sympy as sp

from symbolic_ecoepi.errors import InputError, SelfCheckError
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.printing import to_text
from symbolic_ecoepi.proof.narration import Narrator, Sentence
from symbolic_ecoepi.proof.steps import (
    After,
    ByCases,
    BySigns,
    Contradiction,
    Definition,
    Fact,
    Hypothesis,
    Identity,
    Refutation,
    Term,
    Unrecordable,
    Variable,
    Variables,
    Written,
)
from symbolic_ecoepi.recheck import rules
from symbolic_ecoepi.recheck.files import SCHEMA, digest
from symbolic_ecoepi.recheck.formulas import NAME, Algebra, Invalid

# A certificate with more terms than this would fill some ten megabytes.
MAX_TERMS = 200_000
# A polynomial with more terms than this is left to the hypotheses, and not repeated in the statement.
LONGEST_STATED = 30
_RELATIONS = {">": ">", ">=": ">=", "=": "=", "distinct": "!="}
_SIGNS = {1: ">", -1: "<", 0: "=="}
Json = dict[str, Any]


@dataclass(frozen=True)
class Gap:
    """A part of the reasoning behind a result that no certificate covers."""

    reason: str


@dataclass(frozen=True)
class Certificate:
    """A proof that some hypotheses cannot all hold, which `ecoepi recheck` can check.

    It has `steps` in all, over so many `cases` and `variables`; `solver_steps` of them were decided by z3
    alone. A short one has `sentences` that tell it in full. A proof of a sign has that as its `conclusion`,
    if it is short.
    """

    text: str = field(repr=False)
    steps: int
    cases: int
    solver_steps: int
    variables: int
    conclusion: Condition | None = field(default=None, compare=False)
    sentences: tuple[Sentence, ...] = field(default=(), compare=False, repr=False)

    def to_json(self, supports: str) -> Json:
        """As it is saved, with the claim or the result that it `supports`."""
        content = {"supports": supports, **json.loads(self.text)}
        return content | {"digest": digest(content)}


def told(certificates: Sequence[Certificate]) -> tuple[Sentence, ...]:
    """A proof with these parts: in full if it is one short part, and otherwise a sentence on its size."""
    if len(certificates) == 1 and certificates[0].sentences:
        return certificates[0].sentences
    steps = sum(certificate.steps for certificate in certificates)
    cases = sum(certificate.cases for certificate in certificates)
    solver_steps = sum(certificate.solver_steps for certificate in certificates)
    if not steps:
        return ()
    if solver_steps == steps:
        return (Sentence("That was decided by the solver z3 alone."),)
    size = "one step" if steps == 1 else f"{steps} steps"
    if cases > 1:
        size += f" in {cases} cases"
    if solver_steps:
        return (
            Sentence(f"Its certificate has {size}; the solver z3 alone decided {solver_steps} of the steps."),
        )
    return (Sentence(f"Its certificate has {size}, in exact arithmetic."),)


def file_of(model: str, results: Iterable[tuple[str, Iterable[Certificate | Gap]]]) -> bytes:
    """The file that `recheck` reads, from the name of each result with its certificates and gaps."""
    entries = dict.fromkeys((supports, entry) for supports, own in results for entry in own)
    certificates = [entry.to_json(name) for name, entry in entries if isinstance(entry, Certificate)]
    gaps = [{"supports": name, "reason": entry.reason} for name, entry in entries if isinstance(entry, Gap)]
    content = {"schema": SCHEMA, "model": model, "count": len(certificates), "gaps": gaps}
    content["gaps_digest"] = digest({"gaps": gaps})
    return json.dumps(content | {"certificates": certificates}, indent=1, ensure_ascii=False).encode()


def write_certificate(
    refutation: Refutation,
    hypotheses: Iterable[Hypothesis],
    variables: Variables,
    about: tuple[Written, int] | None = None,
) -> Certificate:
    """Write out what the refutation cites. `about` is a polynomial and the sign that this proves of it."""
    used = [h for h in hypotheses if any(fact in refutation.cites for case in h.cases for fact in case)]
    writer = _Writer(variables)
    stated, labels = writer.hypotheses(used, refutation.cites)
    proof = writer.proof(refutation, labels)
    narrator = Narrator(writer.symbol, used)
    statement, conclusion = "No values of the variables meet all the hypotheses.", None
    if about:
        statement = "The hypothesis marked as a denial fails wherever the others hold."
    if about and len(about[0].poly) <= LONGEST_STATED:
        conclusion = Condition(narrator.expression(about[0]), _SIGNS[about[1]])
        statement = f"{conclusion} wherever the hypotheses other than its denial hold."
    content = {"statement": statement, "variables": writer.declared(), "hypotheses": stated, "proof": proof}
    sentences = () if about and conclusion is None else narrator.told(refutation)
    if sentences:
        _confirm(content)
    return Certificate(
        json.dumps(content),
        steps=writer.steps,
        cases=writer.cases,
        solver_steps=writer.solver_steps,
        variables=len(content["variables"]),
        conclusion=conclusion,
        sentences=sentences,
    )


def _confirm(content: Json) -> None:
    """A proof that is printed is checked first."""
    try:
        rules.check(content)
    except InputError as error:
        raise Unrecordable(str(error)) from None
    except Invalid as fault:
        raise SelfCheckError(f"the certificate of a proof does not hold: {fault}") from None


class _Writer:
    """Gives names to variables and labels to facts, and writes each fact before the step that needs it."""

    def __init__(self, variables: Variables) -> None:
        self._reserved = {variable.name for variable in variables}
        self._names: dict[Variable, str] = {}
        self._cases_of: dict[Hypothesis, tuple[str, list[dict[Fact, str]]]] = {}
        self._labels = map(str, count(1))
        self._terms = 0
        self.steps, self.cases, self.solver_steps = 0, 1, 0

    def _name(self, variable: Variable) -> str:
        """A symbol keeps its name. Atoms are f1, f2, ..., and new variables u1, u2, ..., if free."""
        if variable not in self._names:
            taken = set(self._names.values())
            own = re.sub(r"\W+", "_", variable.name).strip("_")
            if NAME.fullmatch(own) and own not in taken:
                self._names[variable] = own
            else:
                initials = {name[:1] for name in self._reserved}
                letters = "uwqhzt" if variable.meaning is None else "fg"
                letter = next((each for each in letters if each not in initials), letters[0])
                names = (f"{letter}{number}" for number in count(1))
                self._names[variable] = next(name for name in names if name not in taken | self._reserved)
        return self._names[variable]

    def symbol(self, variable: Variable) -> sp.Expr:
        """How a reader sees the variable."""
        return sp.Symbol(self._name(variable)) if variable.meaning is None else variable.meaning

    def declared(self) -> list[Json]:
        entries = []
        for variable, name in self._names.items():
            if variable.meaning is None:
                entries.append({"name": name, "sign": "defined"})
                continue
            entries.append({"name": name, "sign": "positive" if variable.positive else "real"})
            if (meaning := to_text(variable.meaning)) != name:
                entries[-1]["means"] = meaning
        return entries

    def _polynomial(self, written: Written) -> str:
        self._terms += len(written.poly)
        if self._terms > MAX_TERMS:
            raise Unrecordable(f"it would have more than {MAX_TERMS} terms")
        return re.sub(r"v(\d+)", lambda match: self._name(written.over[int(match[1])]), str(written.poly))

    def _fact(self, fact: Fact) -> str:
        left = fact.formula(self._polynomial) if fact.formula else self._polynomial(fact.written)
        return f"{left} {_RELATIONS[fact.relation]} 0"

    def hypotheses(
        self, hypotheses: Sequence[Hypothesis], cited: frozenset[Fact]
    ) -> tuple[list[Json], dict[Fact, str]]:
        """The hypotheses, less the facts that are never cited; and the labels of those with only one case."""
        stated, known = [], dict[Fact, str]()
        for number, hypothesis in enumerate(hypotheses, 1):
            kept = [[fact for fact in case if fact in cited] for case in hypothesis.cases]
            labels = [{fact: f"H{number}.{j}" for j, fact in enumerate(case, 1)} for case in kept]
            self._cases_of[hypothesis] = f"H{number}", labels
            stated.append({"from": hypothesis.origin, "cases": [list(map(self._fact, c)) for c in kept]})
            if len(kept) == 1:
                known |= labels[0]
        return stated, known

    def _term(self, term: Term, labels: Mapping[Fact, str]) -> Json:
        content: Json = {}
        for key, written in (("times", term.times), ("square", term.square)):
            if written is not None and not written.poly.is_one():
                content[key] = self._polynomial(written)
        if term.facts:
            content["facts"] = [labels[fact] for fact in term.facts]
        return content

    def _derive(self, facts: Iterable[Fact], labels: dict[Fact, str], steps: list[Json]) -> None:
        """Add the steps for those facts that have no label yet."""
        for fact in facts:
            if fact not in labels:
                self._derive(fact.premises, labels, steps)
                label = next(self._labels)
                steps.append(self._step(fact, label, labels))
                labels[fact] = label
                self.steps += 1

    def _step(self, fact: Fact, label: str, labels: Mapping[Fact, str]) -> Json:
        reason = fact.reason
        assert reason is not None, "a supposition is cited outside its case"
        if isinstance(reason, Identity):
            step: Json = {"rule": "identity", "label": label, "fact": self._fact(fact)}
            if reason.multiplier and (multiplier := self._term(reason.multiplier, labels)):
                step["multiplier"] = multiplier
            if reason.power != 1:
                step["power"] = reason.power
            return step | {"sum": [self._term(term, labels) for term in reason.terms]}
        if isinstance(reason, Definition):
            step = {"rule": "define", "label": label, "variable": self._name(reason.variable)}
            step["numerator"] = self._term(reason.numerator, labels)
            if denominator := self._term(reason.denominator, labels):
                step["denominator"] = denominator
            return step
        step = {"rule": "lemma", "label": label, "fact": self._fact(fact)}
        return step | {"proof": self.proof(reason.refutation, {**labels, reason.denial: label})}

    def proof(self, refutation: Refutation, known: Mapping[Fact, str]) -> list[Json]:
        """The steps, given the labels of the facts that are `known`."""
        labels, steps = dict(known), list[Json]()
        while isinstance(refutation, After):
            self._derive(refutation.facts, labels, steps)
            refutation = refutation.rest
        self.steps += 1
        if isinstance(refutation, ByCases):
            name, cases = self._cases_of[refutation.hypothesis]
            self.cases += len(cases) - 1
            proofs = [
                self.proof(b, labels | case) for b, case in zip(refutation.branches, cases, strict=True)
            ]
            return [*steps, {"rule": "cases", "hypothesis": name, "proofs": proofs}]
        if isinstance(refutation, BySigns):
            self._derive([refutation.fact], labels, steps)
            return [*steps, {"rule": "signs", "fact": labels[refutation.fact]}]
        if isinstance(refutation, Contradiction):
            self._derive(chain.from_iterable(term.facts for term in refutation.terms), labels, steps)
            return [
                *steps,
                {"rule": "contradiction", "sum": [self._term(t, labels) for t in refutation.terms]},
            ]
        self._derive(refutation.facts, labels, steps)
        self.solver_steps += 1
        cited = [labels[fact] for fact in refutation.facts]
        return [*steps, {"rule": "z3", "facts": cited, "smtlib": self._smtlib(refutation.facts, labels)}]

    def _smtlib(self, facts: Sequence[Fact], known: Iterable[Fact]) -> str:
        """The problem, just as the checker will write it from the facts."""
        texts = list(map(self._fact, facts))
        positive = {name for variable, name in self._names.items() if variable.positive}
        for fact in known:
            if fact.relation == ">" and re.fullmatch(r"v\d+", str(fact.poly) if len(fact.poly) == 1 else ""):
                positive.add(self._name(fact.written.variables[0]))
        algebra = Algebra(list(self._names.values()))
        try:
            return rules.smtlib(algebra, [algebra.fact(text, algebra.names) for text in texts], positive)
        except InputError as error:
            raise Unrecordable(str(error)) from None
