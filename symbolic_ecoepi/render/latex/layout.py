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
"""In points: 160 mm, which the margins leave of an A4 page."""
LINE = 405.0
"""What is left for a formula beside its number."""
PIECE = LINE - 75
"""The widest unbroken part. It still fits a continued line, after the indent and with a bracket or a sign."""
INDENT = Box(r"\qquad", 22)
_TIMES = Box(r"{}\times", 13)
# The costs that `lines` weighs: of a line, of each level of a break's depth, and of a line left empty.
_LINE_COST, _DEPTH_COST, _SLACK_COST = 10, 1.5, 6
# A display cannot break across pages, so a longer one is split. A line with a fraction counts for more.
_MOST_LINES, _TALL_LINE = 14, 1.7
_OPEN, _CLOSE = Box(r"\bigl[", 5.2), Box(r"\bigr]", 5.2)


@dataclass(frozen=True)
class Piece:
    """A part of a formula that stays on one line.

    A line may break before it, at a cost that grows with |depth|. The depth is negative between factors.
    """

    box: Box
    depth: int


Formula = list[Piece]


def pieces(typesetter: Typesetter, item: sp.Expr | Condition, room: float = PIECE, depth: int = 0) -> Formula:
    """Cut a formula into parts that each fit in `room`. `depth` says how far inside another it stands."""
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
    inside: Formula = []
    for place, argument in enumerate(item.args, 1):
        after = COMMA if place < len(item.args) else Box()
        inside += _enclosed(pieces(typesetter, argument, room, depth + 2), depth + 1, Box(), after)
    return _enclosed(inside, depth, typesetter.function_name(item) + _OPEN, _CLOSE)


def _prefixed(box: Box, formula: Formula, depth: int) -> Formula:
    """Attach a sign or a bracket to the first piece, which gets this depth."""
    return [Piece(box + formula[0].box, depth), *formula[1:]]


def _enclosed(formula: Formula, depth: int, opening: Box = _OPEN, closing: Box = _CLOSE) -> Formula:
    """Attach brackets to the first and the last piece."""
    *first, last = _prefixed(opening, formula, depth)
    return [*first, Piece(last.box + closing, last.depth)]


def _term(typesetter: Typesetter, factors: Sequence[sp.Expr], room: float, depth: int) -> Formula:
    """Cut a product or a quotient, given by its factors and without its sign."""
    whole = typesetter.term(factors)
    if whole.width <= room:
        return [Piece(whole, depth)]
    above, below = typesetter.quotient(factors)
    if not below:
        return _product(typesetter, above, room, depth)
    if typesetter.product(below).width <= room and not typesetter.flat:
        # The denominator fits, so it keeps its fraction, with a few short factors; the others follow that.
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
    """Cut a product between its factors, and within any factor that is too wide by itself."""
    product: Formula = []
    for factor in factors:
        box = typesetter.factor(factor)
        if box.width <= room:
            parts = [Piece(box, 0)]
        else:
            parts = pieces(typesetter, factor, room, depth + 2)
            if factor.is_Add:
                parts = _enclosed(parts, 0)
        product += _prefixed(Box(r"\,", 2) if product else Box(), parts, -depth - 2)
    return product


def lines(formula: Formula, width: float = LINE) -> list[Box]:
    """Break a formula into few and even lines, as far out in its structure as that allows.

    By dynamic programming: `best[end]` has the least cost of setting the first `end` pieces, and the piece
    with which the last of those lines starts.
    """
    best: list[tuple[float, int]] = [(0.0, 0)]
    for end in range(1, len(formula) + 1):
        options: list[tuple[float, int]] = []
        used = 0.0
        for start in range(end - 1, -1, -1):
            used += formula[start].box.width
            spare = width - used - (INDENT.width + _TIMES.width if start else 0)
            if spare < 0 and options:
                break
            depth = abs(formula[start].depth) if start else 0
            slack = (spare / width) ** 2 if end < len(formula) else 0
            options.append((best[start][0] + _LINE_COST + _DEPTH_COST * depth + _SLACK_COST * slack, start))
        best.append(min(options))
    cuts = [len(formula)]
    while cuts[0]:
        cuts.insert(0, best[cuts[0]][1])
    return [_line(formula, start, end) for start, end in pairwise(cuts)]


def _line(formula: Formula, start: int, end: int) -> Box:
    """Join some pieces. A continued line is indented, and shows a product that goes on by a times sign."""
    boxes = [piece.box for piece in formula[start:end]]
    if start:
        boxes = [INDENT, _TIMES if formula[start].depth < 0 else Box("{}", 0), *boxes]
    return joined(boxes)


def packed(
    formulas: Sequence[Formula], one_per_line: bool = False, end: str = "", width: float = LINE
) -> Iterator[list[Box]]:
    """Arrange formulas for display, as groups of lines that each stay on one page.

    Short formulas share a line, unless `one_per_line`. Commas separate them, and `end` follows the last.
    """
    rows: list[Box] = []
    may_share = False
    for number, formula in enumerate(formulas, 1):
        *first, last = lines(formula, width - 5)
        last += COMMA if number < len(formulas) else Box(end, 5)
        if (
            may_share
            and not first
            and not one_per_line
            and rows[-1].width + last.width + INDENT.width <= width
        ):
            rows[-1] += INDENT + last
            continue
        if rows and sum(_TALL_LINE if row.tall else 1 for row in [*rows, *first, last]) > _MOST_LINES:
            yield rows
            rows = []
        rows += [*first, last]
        may_share = not first
    yield rows
