"""Break formulas into lines, and pack several into one display.

TeX cannot break inside a fraction, a root or a pair of stretched brackets, and does not fail on a line that
runs off the page. So a part that is too wide is rewritten with plain brackets and a slash, which can break.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.printing import is_negated
from symbolic_ecoepi.render.latex.formula import COMMA, SIGN, Box, Typesetter, joined, relation

TEXT_WIDTH = 455.0
LINE = 405.0
"""What is left for a formula beside its number."""
INDENT = Box(r"\qquad", 22)
_OPEN, _CLOSE = Box(r"\bigl[", 5.2), Box(r"\bigr]", 5.2)


@dataclass(frozen=True)
class Piece:
    """A line may break before it, at a cost that grows with `depth`."""

    box: Box
    depth: int


Formula = list[Piece]


def pieces(
    typesetter: Typesetter, item: sp.Expr | Condition, room: float = LINE - 75, depth: int = 0
) -> Formula:
    """The formula in parts that each fit in `room`."""
    if isinstance(item, Condition):
        right = _prefixed(relation(item.operator), pieces(typesetter, item.right, room, depth + 1), depth)
        return [*pieces(typesetter, item.left, room, depth + 1), *right]
    box = typesetter.box(item)
    if item.is_Add and (box.width > room or depth < 2):
        parts = (
            _prefixed(sign, _term(typesetter, term, room, depth), depth)
            for sign, term in typesetter.terms(item)
        )
        return [piece for part in parts for piece in part]
    if box.width <= room or not item.args:
        return [Piece(box, depth)]
    if item.is_Mul or (item.is_Pow and is_negated(item.exp)):
        negative, factors = typesetter.signed(item)
        return _prefixed(SIGN if negative else Box(), _term(typesetter, factors, room, depth), depth)
    if item.is_Pow:
        exponent = typesetter.but(flat=True).box(item.exp)
        closing = Box(rf"\bigr]^{{{exponent.tex}}}", 6 + exponent.width)
        return _enclosed(pieces(typesetter, item.base, room, depth + 1), depth, _OPEN, closing)
    arguments = [pieces(typesetter, argument, room, depth + 2) for argument in item.args]
    inside = [
        p for a in arguments for p in _enclosed(a, depth + 1, Box(), Box() if a is arguments[-1] else COMMA)
    ]
    return _enclosed(inside, depth, typesetter.function_name(item) + _OPEN, _CLOSE)


def _prefixed(box: Box, formula: Formula, depth: int) -> Formula:
    return [Piece(box + formula[0].box, depth), *formula[1:]]


def _enclosed(formula: Formula, depth: int, opening: Box = _OPEN, closing: Box = _CLOSE) -> Formula:
    *first, last = _prefixed(opening, formula, depth)
    return [*first, Piece(last.box + closing, last.depth)]


def _term(typesetter: Typesetter, factors: Sequence[sp.Expr], room: float, depth: int) -> Formula:
    whole = typesetter.term(factors)
    if whole.width <= room:
        return [Piece(whole, depth)]
    above, below = typesetter.quotient(factors)
    if not below:
        return _product(typesetter, above, room, depth)
    if typesetter.product(below).width <= room and not typesetter.flat:
        plain = [f for f in above if not f.is_Add and typesetter.factor(f).width < room / 6][:4]
        fraction = typesetter.term([*plain, *(sp.Pow(f, -1, evaluate=False) for f in below)])
        return [
            Piece(fraction, depth),
            *_product(typesetter, [f for f in above if f not in plain], room, depth),
        ]
    bottom = _product(typesetter, below, room, depth + 1)
    bottom = bottom if len(below) == 1 else _enclosed(bottom, depth)
    return [
        *_product(typesetter, above or [sp.S.One], room, depth),
        *_prefixed(Box(r"\big/", 7), bottom, depth),
    ]


def _product(typesetter: Typesetter, factors: Sequence[sp.Expr], room: float, depth: int) -> Formula:
    """A break between factors has a `depth` below zero, which starts the line with a times sign."""
    found: Formula = []
    for factor in factors:
        box = typesetter.factor(factor)
        part = [Piece(box, 0)] if box.width <= room else pieces(typesetter, factor, room, depth + 2)
        part = _enclosed(part, 0) if box.width > room and factor.is_Add else part
        found += _prefixed(Box(r"\,", 2) if found else Box(), part, -depth - 2)
    return found


def lines(formula: Formula, width: float = LINE) -> list[Box]:
    """The fewest lines, breaking as far out in the structure as that allows."""

    def line(start: int, end: int) -> Box:
        first = formula[start]
        sign = Box(r"{}\times", 13) if first.depth < 0 else Box("{}", 0)
        return joined([*([INDENT, sign] if start else []), *(piece.box for piece in formula[start:end])])

    best: list[tuple[float, int]] = [(0.0, 0)]
    for end in range(1, len(formula) + 1):
        options: list[tuple[float, int]] = []
        used = 0.0
        for start in range(end - 1, -1, -1):
            used += formula[start].box.width
            spare = width - used - (35 if start else 0)
            if spare < 0 and options:
                break
            slack = (spare / width) ** 2 if end < len(formula) else 0
            options.append(
                (best[start][0] + 10 + 1.5 * abs(formula[start].depth) * bool(start) + 6 * slack, start)
            )
        best.append(min(options))
    cuts = [len(formula)]
    while cuts[0]:
        cuts.insert(0, best[cuts[0]][1])
    return [line(start, end) for start, end in pairwise(cuts)]


def packed(
    formulas: Sequence[Formula], one_per_line: bool = False, end: str = "", width: float = LINE
) -> Iterator[list[Box]]:
    """Groups of lines. Short formulas share a line; a group stays on one page."""
    rows: list[Box] = []
    may_share = False
    for number, formula in enumerate(formulas, 1):
        *first, last = lines(formula, width - 5)
        last += COMMA if number < len(formulas) else Box(end, 5)
        if may_share and not first and not one_per_line and rows[-1].width + last.width + 22 <= width:
            rows[-1] += INDENT + last
            continue
        if rows and sum(1.7 if row.tall else 1 for row in [*rows, *first, last]) > 14:
            yield rows
            rows = []
        rows += [*first, last]
        may_share = not first
    yield rows
