"""What the second opinion returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp


@dataclass(frozen=True)
class Opinion:
    """`tried` counts the cases that the result was compared with: equilibria, points or simulations.

    `objection` is empty unless one of them contradicts it, and then says where and how.
    """

    tried: int = 0
    objection: str = ""

    def __add__(self, other: "Opinion") -> "Opinion":
        return Opinion(self.tried + other.tried, self.objection or other.objection)


@dataclass(frozen=True)
class ListOpinion:
    """On a list of equilibria: its completeness, and the existence and stability of each."""

    completeness: Opinion
    existence: tuple[Opinion, ...]
    stability: tuple[Opinion, ...]

    @property
    def parts(self) -> tuple[Opinion, ...]:
        return (self.completeness, *self.existence, *self.stability)


def first_objection(opinions: Iterable[Opinion]) -> Opinion:
    """The sum of the opinions, of which none is asked for after the first that objects."""
    total = Opinion()
    for opinion in opinions:
        total += opinion
        if total.objection:
            break
    return total


def shown(numbers: Iterable[Any]) -> str:
    """
    >>> shown([0, 2 / 3])
    '(0, 0.666666667)'
    """
    return "(" + ", ".join(map(_digits, numbers)) + ")"


def _digits(number: Any) -> str:
    """A number that is too small for a float is not shown as 0."""
    if number != 0 and float(number) == 0:
        return sp.sstr(sp.N(number, 9), full_prec=False)
    return f"{float(number):.9g}"


def located(finding: str, values: Mapping[sp.Symbol, Any], parameters: Iterable[sp.Symbol]) -> str:
    """The finding with its parameter values, in a form that can be pasted after `--set`."""
    settings = " ".join(f"{p}={float(values[p]):.12g}" for p in parameters)
    return f"at {settings}, {finding}" if settings else finding
