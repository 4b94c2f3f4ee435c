"""The steps of a proof that some constraints cannot all hold, as records that point to what they use.

They match the rules in `recheck.rules`. A fact that no later step cites is never written out, so a proof
shrinks by itself to the part that matters.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Poly, variables


class Unrecordable(Exception):
    """A proof was found, but it cannot be written as a certificate. The message says why."""


@dataclass(frozen=True, eq=False)
class Variable:
    """An unknown of a proof. `meaning` is its formula in the model, or None if a step defines it."""

    meaning: sp.Expr | None = None
    positive: bool = True
    name: str = ""


Variables = tuple[Variable, ...]
"""What each generator of a polynomial's context stands for."""


class Written(NamedTuple):
    """A polynomial, with what its generators stand for."""

    poly: Poly
    over: Variables

    @property
    def variables(self) -> list[Variable]:
        return [self.over[index] for index in sorted(variables(self.poly))]


@dataclass(frozen=True)
class Term:
    """The product of a polynomial, the square of another, and the polynomials of some facts."""

    times: Written | None = None
    facts: tuple["Fact", ...] = ()
    square: Written | None = None


@dataclass(frozen=True)
class Identity:
    """The reason for a fact about p: multiplier * p^power is the sum of the terms."""

    terms: tuple[Term, ...]
    multiplier: Term | None = None
    power: int = 1


@dataclass(frozen=True)
class Definition:
    """The reason for denominator * variable - numerator = 0: it defines a new positive variable."""

    variable: Variable
    numerator: Term
    denominator: Term


@dataclass(frozen=True)
class Lemma:
    """The reason for a fact: its denial is impossible."""

    denial: "Fact"
    refutation: "Refutation"


@dataclass(frozen=True, eq=False)
class Substitution:
    """For a reader: the fact `source` gives variable = top/bottom. `order` is its place among the others."""

    order: int
    source: "Fact"
    variable: Variable
    top: Written
    bottom: Written
    new: Variable | None


@dataclass(frozen=True, eq=False)
class Fact:
    """A polynomial with its relation to zero. Without a `reason` it is a hypothesis, or is supposed.

    `formula` gives an unexpanded text to save in place of the polynomial, given a way to write polynomials.
    The last two fields serve a reader alone. The fact `restates` another, after `substitution` if there is
    one. With only a `substitution`, it says that the variable which that replaces is positive.
    """

    written: Written
    relation: str
    reason: Identity | Definition | Lemma | None = None
    formula: Callable[[Callable[[Written], str]], str] | None = None
    restates: "Fact | None" = None
    substitution: Substitution | None = None

    @property
    def poly(self) -> Poly:
        return self.written.poly

    @property
    def premises(self) -> list["Fact"]:
        """The facts that its own step names."""
        if isinstance(self.reason, Identity):
            return facts_in([self.reason.multiplier or Term(), *self.reason.terms])
        if isinstance(self.reason, Definition):
            return facts_in([self.reason.numerator, self.reason.denominator])
        return []

    @cached_property
    def cites(self) -> frozenset["Fact"]:
        """Itself, and all that it rests on."""
        inner = self.reason.refutation.cites if isinstance(self.reason, Lemma) else frozenset()
        return _cited_by(self.premises) | inner | {self}


def facts_in(terms: Iterable[Term]) -> list[Fact]:
    return [fact for term in terms for fact in term.facts]


def _cited_by(parts: Iterable["Fact | Refutation"]) -> frozenset[Fact]:
    return frozenset().union(*(part.cites for part in parts))


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """All the facts of one of the `cases` hold. `origin` says where it comes from."""

    cases: Sequence[Sequence[Fact]]
    origin: str


@dataclass(frozen=True, eq=False)
class BySigns:
    """The terms of the fact's polynomial rule out its relation."""

    fact: Fact

    @property
    def cites(self) -> frozenset[Fact]:
        return self.fact.cites


@dataclass(frozen=True, eq=False)
class Contradiction:
    """The terms add up to zero, though their signs say that their sum is not zero."""

    terms: tuple[Term, ...]

    @cached_property
    def cites(self) -> frozenset[Fact]:
        return _cited_by(facts_in(self.terms))


@dataclass(frozen=True, eq=False)
class BySolver:
    """z3 found that the facts have no common solution."""

    facts: tuple[Fact, ...]

    @cached_property
    def cites(self) -> frozenset[Fact]:
        return _cited_by(self.facts)


@dataclass(frozen=True, eq=False)
class ByCases:
    """Each case of a hypothesis is impossible."""

    hypothesis: Hypothesis
    branches: tuple["Refutation", ...]

    @cached_property
    def cites(self) -> frozenset[Fact]:
        return _cited_by(self.branches)


@dataclass(frozen=True, eq=False)
class After:
    """Some facts are derived first, so that every branch of `rest` may use them."""

    facts: tuple[Fact, ...]
    rest: "Refutation"

    @cached_property
    def cites(self) -> frozenset[Fact]:
        return _cited_by([*self.facts, self.rest])


Refutation = BySigns | Contradiction | BySolver | ByCases | After
