"""Tell a short proof in sentences, as a mathematician would write it.

The hypotheses are numbered, each substitution is named once, and of the steps between only the results that
are used are shown. A proof that would not be read is not told: its certificate is there to be checked.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.smt import ALLOWED
from symbolic_ecoepi.proof.steps import (
    ByCases,
    BySigns,
    Contradiction,
    Fact,
    Hypothesis,
    Refutation,
    Substitution,
    Term,
    Variable,
    Written,
    facts_in,
)
from symbolic_ecoepi.recheck.formulas import POSITIVE, Algebra, Signs, signs_of_power, signs_of_product

# Beyond these a proof no longer reads as one paragraph, or a formula no longer fits in a line of text.
MOST_SENTENCES = 9
MOST_TERMS = 8
MOST_FACTORS = 26
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii")
_OPERATORS = {">": ">", ">=": ">=", "=": "==", "distinct": "!="}
_RELATION_OF_SIGNS = {(1,): ">", (0, 1): ">=", (0,): "==", (-1, 0): "<=", (-1,): "<", (-1, 1): "!="}
_LEADS = {
    "equilibrium": "At the equilibrium, ",
    "model": "In this model, ",
    "region": "We may assume ",
    "question": "A counterexample would have ",
    "denial": "Suppose that ",
}


class Sentence(NamedTuple):
    """Each {} in the text stands for the next of the items: a formula or a comparison."""

    text: str
    items: tuple[Any, ...] = ()


class _NotShort(Exception):
    """The proof is too long to tell, or has a step that only a checker can follow."""


def _series(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _count_terms(expression: sp.Expr) -> int:
    return 0 if expression == 0 else len(sp.Add.make_args(expression))


def _plain_signs(written: Written | None) -> Signs:
    """The signs that its terms allow. A factor that is left out is 1."""
    if written is None:
        return POSITIVE
    names = [f"v{k}" for k in range(len(written.over))]
    positive = [name for name, variable in zip(names, written.over, strict=True) if variable.positive]
    return Algebra(names).signs(written.poly, positive)


def _relation(term: Term) -> str:
    """How a term of a contradiction compares with zero, by the signs of its factors."""
    signs = [_plain_signs(term.times), signs_of_power(_plain_signs(term.square), 2)]
    for fact, times_used in Counter(term.facts).items():
        signs.append(signs_of_power(frozenset(ALLOWED[fact.relation]), times_used))
    allowed = tuple(sorted(signs_of_product(signs)))
    if allowed not in _RELATION_OF_SIGNS:
        raise _NotShort
    return _RELATION_OF_SIGNS[allowed]


def _original(fact: Fact) -> Fact:
    """The fact that this one is a later form of."""
    return _original(fact.restates) if fact.restates else fact


def _cases(refutation: Refutation) -> tuple[list[tuple[list[Fact], Refutation]], list[Fact]]:
    """The cases that need an argument, each with the facts that it uses; and those that are plainly false."""
    if not isinstance(refutation, ByCases):
        return [([], refutation)], []
    open_cases, dropped = [], []
    for case, branch in zip(refutation.hypothesis.cases, refutation.branches, strict=True):
        if isinstance(branch, BySigns) and branch.fact in case:
            dropped.append(branch.fact)
        else:
            open_cases.append(([fact for fact in case if fact in branch.cites], branch))
    return open_cases, dropped


class Narrator:
    """Tells one proof. `symbol` gives the formula by which a reader knows each variable."""

    def __init__(self, symbol: Callable[[Variable], sp.Expr], hypotheses: Sequence[Hypothesis]) -> None:
        self._symbol, self._hypotheses = symbol, hypotheses
        self._sentences: list[Sentence] = []
        self._numbers: dict[Fact, str] = {}
        self._shown: list[Fact] = []

    def expression(self, written: Written) -> sp.Expr:
        """The polynomial in the reader's symbols."""
        return sp.Add(
            *(
                sp.Mul(
                    int(size), *(self._symbol(written.over[k]) ** int(n) for k, n in enumerate(powers) if n)
                )
                for powers, size in written.poly.terms()
            )
        )

    def told(self, refutation: Refutation) -> tuple[Sentence, ...]:
        """The whole proof, or nothing if it is not short."""
        try:
            self._tell(refutation)
        except _NotShort:
            return ()
        return tuple(self._sentences)

    def _say(self, text: str, *items: Any) -> None:
        if len(self._sentences) == MOST_SENTENCES:
            raise _NotShort
        self._sentences.append(Sentence(text, items))

    def _short(self, written: Written) -> sp.Expr:
        if len(written.poly) > MOST_TERMS:
            raise _NotShort
        if sum(1 for powers in written.poly.monoms() for power in powers if power) > MOST_FACTORS:
            raise _NotShort
        expression = self.expression(written)
        # The definition of a root, sqrt(a)^2 - a = 0, would read 0 = 0.
        if not written.poly.is_zero() and _count_terms(expression) < len(written.poly):
            raise _NotShort
        return expression

    def _comparison(self, fact: Fact) -> Condition:
        """With the negative terms taken to the right."""
        self._shown.append(fact)
        terms = sp.Add.make_args(self._short(fact.written))
        losses = sp.Add(*(-term for term in terms if term.could_extract_minus_sign()))
        gains = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
        if gains == 0 and losses != 0:
            return Condition(losses, _OPERATORS[fact.relation].replace(">", "<"))
        return Condition(gains, _OPERATORS[fact.relation], losses)

    def _is_shown(self, fact: Fact) -> bool:
        """Whether the reader has seen the fact in this very form."""
        return any(_original(old) is _original(fact) and old.written == fact.written for old in self._shown)

    def _number(self, fact: Fact) -> str:
        """All the forms of a fact share a number."""
        original = _original(fact)
        if original not in self._numbers:
            if len(self._numbers) == len(_NUMERALS):
                raise _NotShort
            self._numbers[original] = f"({_NUMERALS[len(self._numbers)]})"
        return self._numbers[original]

    def _state(self, lead: str, facts: Sequence[Fact], cited: frozenset[Fact]) -> None:
        """Number some facts. One that is used only without its positive factors is shown without them."""
        forms = []
        for fact in facts:
            users = [other for other in cited if fact in other.premises]
            cancelled = users and all(user.restates is fact and not user.substitution for user in users)
            forms.append(users[0] if cancelled and not users[0].poly.is_constant() else fact)
        listed = _series([f"{self._number(fact)} {{}}" for fact in forms])
        self._say(f"{lead}{listed}.", *map(self._comparison, forms))

    def _tell(self, refutation: Refutation) -> None:
        cited = refutation.cites
        if isinstance(refutation, BySigns) and refutation.fact.reason is None:
            (origin,) = (hypothesis.origin for hypothesis in self._hypotheses)
            self._at_sight(_LEADS[origin].strip(), [refutation.fact])
            return
        open_cases, dropped = _cases(refutation)
        for origin, lead in _LEADS.items():
            # A search begins with the denial of the conclusion, which a reader expects last.
            plain = (h.cases[0] for h in self._hypotheses[::-1] if h.origin == origin and len(h.cases) == 1)
            facts = [fact for case in plain for fact in case if fact in cited]
            if origin == "question" and len(open_cases) == 1:
                facts += open_cases[0][0]
            if facts:
                self._state(lead, facts, cited)
        goes_on = bool(self._sentences) and self._sentences[-1].text.startswith(_LEADS["question"])
        subject = "It would also" if goes_on else "A counterexample would"
        for number, (facts, branch) in enumerate(open_cases, 1):
            if len(open_cases) > 1:
                lead = f"{subject} fall under one of these cases. " if number == 1 else ""
                self._state(f"{lead}Case {number}: ", facts, branch.cites)
            self._line(branch)
        if dropped:
            self._at_sight(
                "The remaining cases need" if open_cases else "A counterexample would have", dropped
            )

    def _at_sight(self, lead: str, facts: Sequence[Fact]) -> None:
        """Comparisons that are ruled out once they are expanded."""
        signed = [fact for fact in facts if not fact.poly.is_constant()]
        if signed:
            comparisons = list(dict.fromkeys(map(self._comparison, signed)))
            options = " or ".join("{}" for _ in comparisons)
            self._say(f"{lead} {options}, which the signs of the terms rule out.", *comparisons)
        if len(signed) < len(facts):
            # These need not be the claim's own comparisons: max(a, b) >= min(a, b) leads to a > a.
            subject = "Each other case" if self._sentences else "It"
            if all(fact.poly.is_zero() for fact in facts if fact not in signed):
                self._say(f"{subject} comes down to comparing formulas that expand to the same thing.")
            else:
                self._say(f"{subject} comes down to comparing formulas that differ by a constant.")

    def _line(self, refutation: Refutation) -> None:
        """Some substitutions, and then a contradiction."""
        if not isinstance(refutation, BySigns | Contradiction):
            raise _NotShort
        cited = refutation.cites
        derived = [fact for fact in cited if fact.reason is not None]
        applied = {fact.substitution for fact in derived if fact.substitution and fact.restates}
        needs = {fact.substitution: fact for fact in derived if fact.substitution and not fact.restates}
        for substitution in sorted(applied | needs.keys(), key=lambda each: each.order):
            self._substitute(substitution, substitution in applied, needs.get(substitution))
        if isinstance(refutation, BySigns):
            self._impossible(refutation.fact)
        else:
            self._contradiction(refutation.terms)

    def _known(self, fact: Fact) -> str:
        """The number of a fact that has been stated."""
        if _original(fact) not in self._numbers:
            raise _NotShort
        return self._number(fact)

    def _substitute(self, substitution: Substitution, applied: bool, need: Fact | None) -> None:
        """Give the variable's value if that is `applied`, and any `need` for it to be positive."""
        source, variable = substitution.source, self._symbol(substitution.variable)
        items: list[Any] = []
        if self._is_shown(source):
            text = f"By {self._known(source)}, "
        else:
            text = f"Now {self._known(source)} reads {{}}, so "
            items.append(self._comparison(source))
        if applied:
            value = self._short(substitution.top) / sp.factor_terms(self._short(substitution.bottom))
            solved = Condition(variable, "==", value)
            if items and items[0] in (solved, Condition(value, "==", variable)):
                text, items = f"Now {self._known(source)} reads ", []
            text += "{}"
            items.append(solved)
            if substitution.new:
                text += " for some {}"
                items.append(Condition(self._symbol(substitution.new), ">"))
        if need:
            text += f"{', and ' if applied else ''}{{}} needs {self._number(need)} {{}}"
            items += [Condition(variable, ">"), self._comparison(need)]
        self._say(f"{text}.", *items)

    def _impossible(self, fact: Fact) -> None:
        if self._is_shown(fact):
            self._say(f"The signs of its terms rule out {self._known(fact)}.")
        elif fact.poly.is_constant():
            self._say(f"Then {self._known(fact)} reduces to {{}}, which is false.", self._comparison(fact))
        else:
            text = f"Then {self._known(fact)} becomes {{}}, which the signs of its terms rule out."
            self._say(text, self._comparison(fact))

    def _contradiction(self, terms: Sequence[Term]) -> None:
        facts = list(dict.fromkeys(facts_in(terms)))
        if changed := [fact for fact in facts if not self._is_shown(fact)]:
            listed = _series([f"{self._known(fact)} becomes {{}}" for fact in changed])
            self._say(f"Then {listed}.", *map(self._comparison, changed))
        numbers = sorted(map(self._known, facts), key=list(self._numbers.values()).index)
        if len(terms) == len(facts) == 2 and facts[0].poly in (facts[1].poly, -facts[1].poly):
            self._say(f"But {numbers[0]} and {numbers[1]} contradict each other.")
            return
        products = [self._product(term) for term in terms]
        if sum(len(product.atoms(sp.Symbol)) for product in products) > MOST_FACTORS:
            raise _NotShort
        signs = [Condition(product, _relation(term)) for product, term in zip(products, terms, strict=True)]
        listed = _series(["{}"] * len(signs))
        self._say(
            f"By {_series(numbers)}, {listed}. But the sum of their left sides expands to zero.", *signs
        )

    def _product(self, term: Term) -> sp.Expr:
        factors = [self._short(term.times)] if term.times and not term.times.poly.is_one() else []
        factors += [self._short(fact.written) for fact in term.facts]
        if term.square and not term.square.poly.is_one():
            factors.append(self._short(term.square) ** 2)
        return sp.Mul(*factors, evaluate=False)
