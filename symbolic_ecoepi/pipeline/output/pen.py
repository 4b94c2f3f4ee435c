"""What an analysis needs in order to write its notebook form. The typesetter supplies it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import sympy as sp

from symbolic_ecoepi.model.model import Model

Rows = Iterator[tuple[str, str]]
"""The LaTeX of each line of one display: what stands left of the alignment, and what stands right of it."""


class Pen(Protocol):
    """Writes small pieces of LaTeX in a model's notation. Users' text must go through `words` or `label`."""

    def words(self, text: str) -> str:
        """Plain text, without any character that LaTeX would take for a command."""

    def math(self, item: Any) -> str:
        """An expression or a condition; or a note, if it is too long to show."""

    def each(self, items: Iterable[Any]) -> str:
        """Several of those, with commas between."""

    def defined(self, table: Mapping[Any, Any]) -> list[str]:
        """`name = value` for each entry."""

    def label(self, text: str) -> str:
        """An equilibrium's label."""

    def number(self, value: float, digits: int = 6) -> str:
        """A number in floating point."""

    def vector(self, items: Iterable[Any]) -> str:
        """Expressions in brackets."""

    def starred(self, symbols: Iterable[sp.Symbol]) -> "Pen":
        """A pen that writes these symbols with a star, as values at an equilibrium."""

    def of(self, model: Model) -> "Pen":
        """A pen for another model."""


def sentences(pen: Pen, texts: Iterable[str]) -> Rows:
    """Plain sentences, a row each."""
    return (("", pen.words(text)) for text in texts)


def comma_list(pieces: Iterable[str]) -> str:
    """Pieces of LaTeX side by side."""
    return r",\quad ".join(pieces)
