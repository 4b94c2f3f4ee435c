"""A claim as read from its file, and the verdict on it."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp
from flint import arb

from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.claims.language.grammar import TRUE, Statement
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.names import canonical_name
from symbolic_ecoepi.model.syntax.printing import to_text

# A remark shows a number to this many digits.
SHOWN_DIGITS = 10
VerdictWord = Literal["proved", "refuted", "vacuous", "reproduced", "supported", "undecided"]
_ORDER = ("refuted", "undecided", "supported", "reproduced", "proved", "vacuous")


@dataclass(frozen=True)
class Printed:
    """A number as a paper prints it. `unit` is that of its last digit."""

    text: str
    value: sp.Rational
    unit: sp.Rational


@dataclass(frozen=True)
class Claim:
    """`statement` and `given` have the definitions put in; `options` are the further keys of its kind.

    `at` is None for a claim about every state. `values` are those of the data, for a claim about data.
    `written` has the claim's own text by key, and `definitions` the text of the definitions that it uses.
    """

    id: str
    kind: str = "statement"
    where: str = ""
    note: str = ""
    scan: bool = False
    at: Support | None = None
    statement: Statement | None = None
    given: Statement = TRUE
    values: Values | None = None
    starts: tuple[Values, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    written: Mapping[str, Any] = field(default_factory=dict, repr=False)
    definitions: Mapping[str, str] = field(default_factory=dict, repr=False)
    guards: tuple[Condition, ...] = field(default=(), repr=False)

    @property
    def changes(self) -> Values:
        """The values of the data that the claim itself sets."""
        names = set(map(canonical_name, self.written.get("set", ())))
        return {
            parameter: value for parameter, value in (self.values or {}).items() if parameter.name in names
        }


@dataclass(frozen=True)
class Witness:
    """Parameter values at which a claim fails, with the equilibrium, the state or the start concerned.

    `constants` are the values of the claim's own further symbols.
    """

    parameters: Values
    point: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    state: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    constants: Values = field(default_factory=dict)

    @property
    def arguments(self) -> str:
        """To paste after `ecoepi analyze MODEL --set`."""
        return " ".join(f"{parameter}={_short(value)}" for parameter, value in self.parameters.items())


def _short(value: sp.Rational) -> str:
    decimal = f"{float(value):.12g}"
    return decimal if sp.Rational(decimal) == value else str(value)


@dataclass(frozen=True)
class Remark:
    """A sentence. Each {} stands for the next of `items`: a formula, a comparison, a list or a number.

    A `detail` is left out of a summary.
    """

    text: str
    items: tuple[Any, ...] = ()
    detail: bool = False

    def __str__(self) -> str:
        return self.text.format(*map(_plain, self.items))


def _plain(item: Any) -> str:
    """An item of a remark as text. A tuple is a point, and a list is a series joined by "and"."""
    if isinstance(item, tuple):
        return f"({', '.join(map(_plain, item))})"
    if isinstance(item, list):
        parts = list(map(_plain, item))
        return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    if isinstance(item, float):
        return f"{item:.{SHOWN_DIGITS}g}"
    if isinstance(item, sp.Float):
        return sp.sstr(item, full_prec=False)
    return to_text(item) if isinstance(item, sp.Expr) else str(item)


def approximate(number: Any) -> float | sp.Float:
    """A number for a remark. One that a float would turn into 0 or infinity keeps its true size.

    >>> approximate(sp.Rational(1, 4)), str(remark("{}", approximate(4 * sp.exp(-1333))))
    (0.25, '4.869850335e-579')
    """
    if isinstance(number, arb):
        mantissa, exponent = map(int, number.mid().man_exp())
        number = mantissa * sp.Float(2, 2 * SHOWN_DIGITS) ** exponent
    if number == 0 or sys.float_info.min <= abs(float(number)) <= sys.float_info.max:
        return float(number)
    return sp.N(number, SHOWN_DIGITS)


def coordinates(point: Mapping[sp.Symbol, Any]) -> tuple[float | sp.Float, ...]:
    """A point for a remark."""
    return tuple(map(approximate, point.values()))


def remark(text: str, *items: Any) -> Remark:
    return Remark(text, items)


@dataclass(frozen=True)
class Verdict:
    """`evidence` says how it was reached, and `correction` what is true instead.

    `samples` counts those that met the hypothesis. `minor` marks a fault in a last digit only.
    """

    verdict: VerdictWord
    evidence: tuple[Remark, ...] = ()
    witness: Witness | None = None
    correction: tuple[Remark, ...] = ()
    samples: int = 0
    minor: bool = False


MET = Remark("The witness meets the hypothesis.", detail=True)
CONFIRMED = Remark("A second integrator confirms the trajectory.", detail=True)


def equals(left: sp.Expr, right: sp.Expr) -> Condition:
    return Condition(left, "==", right)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=lambda verdict: (_ORDER.index(verdict.verdict), verdict.minor))


def sampled(met: int, text: str) -> Verdict:
    """For a claim that `met` samples agree with, as the text says."""
    if not met:
        return Verdict("undecided", (remark("No proof was found, and no sample could be tested."),))
    return Verdict("supported", (remark(f"{text}. That is no proof."),), samples=met)
