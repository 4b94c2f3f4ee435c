"""Small filters and functions for the templates."""

from collections.abc import Sized
from itertools import groupby
from operator import attrgetter
from typing import Any

from symbolic_ecoepi.render.figures.drawing import line_name
from symbolic_ecoepi.render.latex import tables
from symbolic_ecoepi.render.latex.escaping import Tex, as_tex, series

_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_DEGREES = {2: "quadratic", 3: "cubic", 4: "quartic", 5: "quintic"}


def plural(items: Sized | int, one: str = "", many: str = "s") -> Tex:
    return Tex(one if (items if isinstance(items, int) else len(items)) == 1 else many)


def ordinal(number: int, among: int) -> str:
    """Nothing if there is only one."""
    return "" if among == 1 else _ORDINALS[number - 1] if number <= len(_ORDINALS) else f"{number}th"


FILTERS: dict[str, Any] = {
    "series": series,
    "plural": plural,
    "apply": lambda item, function: function(item),
    "groupby_order": lambda items, key: [(k, list(g)) for k, g in groupby(items, attrgetter(key))],
    "merged": lambda table, more: {**table, **more},
    "first_or_none": lambda items: next(iter(items), None),
    "determinant_formula": lambda pair: (pair[0], pair[1][1]),
    # Jinja's own join would escape for HTML.
    "join": lambda items, between="": Tex(str(between).join(map(as_tex, items))),
}
TESTS: dict[str, Any] = {
    "disjoint": lambda one, other: not set(one) & set(other),
    "readable": lambda proof, notation: (
        notation.printable(proof.conditions * 3) and notation.printable(proof.terms)
    ),
}
GLOBALS: dict[str, Any] = {
    "text_table": tables.text_table,
    "number_table": tables.number_table,
    "zip": zip,
    "line_name": line_name,
    "ordinal": ordinal,
    "number_name": lambda number: _NUMBERS[number] if number < len(_NUMBERS) else number,
    "degree_name": lambda degree: _DEGREES.get(degree, f"polynomial of degree {degree}"),
}
