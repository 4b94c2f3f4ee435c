"""What templates call to typeset a model's mathematics."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import sympy as sp
from pylatex import Matrix

from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.names import GREEK
from symbolic_ecoepi.model.syntax.parser import parse_expression
from symbolic_ecoepi.render.latex import formula, layout
from symbolic_ecoepi.render.latex.escaping import Tex, series
from symbolic_ecoepi.render.latex.formula import (
    COMMA,
    Box,
    Typesetter,
    bracketed,
    estimated,
    joined,
    relation,
)
from symbolic_ecoepi.render.latex.layout import LINE, Formula, Piece

MAX_PRINTED = 260
"""A formula with more symbols than this is described, not printed."""
MAX_INLINE = 230.0
Item = Any
"""An expression, a condition, a Box, a string of LaTeX, or a list of these to be set side by side."""


def size(item: Item) -> int:
    if isinstance(item, Condition):
        return length(item.left) + length(item.right)
    if isinstance(item, list | tuple):
        return sum(map(size, item))
    return length(item) if isinstance(item, sp.Basic) else 0


class Notation:
    """Typesets with the model's names. `starred(...)` gives one that writes equilibrium values."""

    def __init__(
        self, model: Model, variables: Iterable[sp.Symbol] = (), typesetter: Typesetter | None = None
    ) -> None:
        self.model = model
        self.typesetter = typesetter or Typesetter(_distinct_names(model), [*model.states, *variables])

    def starred(self, *groups: Iterable[sp.Symbol]) -> Self:
        names = {symbol.name for group in groups for symbol in group}
        return type(self)(
            self.model,
            (),
            self.typesetter.but(starred=names, variables=[*self.typesetter.variables, *sorted(names)]),
        )

    def box(self, item: Item, flat: bool = False) -> Box:
        if isinstance(item, Box):
            return item
        if isinstance(item, Broken):
            return joined(piece.box for piece in item.formula)
        if isinstance(item, str):
            return relation(item) if item in (*formula.RELATIONS, "=") else estimated(item)
        if isinstance(item, list | tuple):
            return joined(self.box(part, flat) for part in item)
        return (self.typesetter.but(flat=True) if flat else self.typesetter).box(
            item if isinstance(item, Condition) else sp.sympify(item, strict=True)
        )

    def pieces(self, item: Item, room: float = LINE - 75) -> Formula:
        if isinstance(item, Broken):
            return item.formula
        if isinstance(item, sp.Expr | Condition):
            if size(item) > MAX_PRINTED:
                return [
                    Piece(formula.words(f"[a formula of {size(item)} symbols, given in the JSON output]"), 0)
                ]
            return layout.pieces(self.typesetter, item, room, 1)
        if not isinstance(item, list | tuple):
            return [Piece(self.box(item), 0)]
        found: Formula = []
        for previous, part in zip(["", *item], item, strict=False):
            own = self.pieces(part, room)
            if found and isinstance(previous, str):
                # What follows an operator stays on its line.
                own = [Piece(found[-1].box + own[0].box, found.pop().depth), *own[1:]]
            found += own
        return found

    def broken(self, item: Item) -> "Broken":
        """Laid out now, in this notation, for use within another."""
        return Broken(self.pieces(item))

    def __call__(self, *item: Item) -> Tex:
        """Inline mathematics. What is long is given in parts, between which the line can break."""
        flat = Notation(self.model, (), self.typesetter.but(flat=True))
        listing = any(isinstance(part, Broken) and self.box(part).width > 90 for part in item)
        # Every engine can break at the outermost operators, but not at commas or inside brackets.
        if (
            size(item) <= MAX_PRINTED
            and not listing
            and all(p.box.width <= 125 for p in flat.pieces(item, 1e9))
        ):
            return Tex(rf"\({flat.box(item).tex}\)")
        parts = (
            layout.lines(flat.pieces(item, 70), 95)
            if size(item) <= MAX_PRINTED
            else [flat.pieces(item)[-1].box]
        )
        texts = (part.tex.removeprefix(layout.INDENT.tex).replace(r"{}\times", "").strip() for part in parts)
        return Tex(" ".join(rf"\({text}\)" for text in texts))

    def fits(self, item: Item, width: float = MAX_INLINE) -> bool:
        return size(item) <= 60 and self.box(item, flat=True).width <= width

    def fitting(self, items: Iterable[Item], width: float) -> list[Item]:
        """Those of the items that `fits` allows."""
        return [item for item in items if self.fits(item, width)]

    def printable(self, *items: Item) -> bool:
        return size(items) <= MAX_PRINTED

    def each(self, items: Iterable[Item], last: str = "and") -> Tex:
        return series(map(self, items), last)

    def display(
        self,
        items: Iterable[Item],
        label: str = "",
        end: str = ".",
        stacked: bool = False,
        indented: bool = False,
    ) -> Tex:
        """Formulas on lines of their own. With a label they get a number."""
        groups = list(
            layout.packed(
                [self.pieces(item) for item in items],
                stacked,
                end,
                LINE + (0 if label else 12 if indented else 35),
            )
        )
        blocks = []
        for number, rows in enumerate(groups):
            body = rows[0].tex
            if len(rows) > 1:
                gap = r" \\[4pt]" if any(row.tall for row in rows) else r" \\"
                body = (
                    "\\begin{aligned}\n"
                    + f"{gap}\n".join(f"& {row.tex}" for row in rows)
                    + "\n\\end{aligned}"
                )
            numbered = label and not number
            blocks.append(
                f"\\begin{{equation}}\\label{{{label}}}\n{body}\n\\end{{equation}}"
                if numbered
                else f"\\[\n{body}\n\\]"
            )
        return Tex("\n".join(blocks))

    def defined(self, table: Mapping[Any, Any] | Iterable[tuple[Any, Any]]) -> list[Item]:
        """`name = value` for each pair."""
        return [
            [name, "=", value] for name, value in (table.items() if isinstance(table, Mapping) else table)
        ]

    def zero(self, exprs: Iterable[sp.Expr]) -> list[Item]:
        return [[expr, "=", "0"] for expr in exprs]

    def equations(self) -> list[Item]:
        """The model, as its author wrote it."""
        return [[self.rate(state), "=", self.written(state)] for state in self.model.states]

    def written(self, symbol: sp.Symbol) -> Item:
        own = symbol in self.model._written
        expr = parse_expression(self.model.written(symbol), evaluate=not own)
        return Broken(layout.pieces(self.typesetter.but(keep_order=own), expr, depth=1))

    def rate(self, item: Item, time: str = "t") -> Box:
        box = self.box(item)
        return Box(rf"\frac{{d{box.tex}}}{{d{time}}}", box.width + 9, True)

    def vector(self, items: Iterable[Item], flat: bool = False) -> Item:
        boxes = [self.box(item, flat) for item in items]
        whole = bracketed(joined(boxes, COMMA))
        if whole.width <= 90:
            return whole
        parts = [box + (COMMA if k < len(boxes) else estimated(")")) for k, box in enumerate(boxes, 1)]
        return Broken([Piece(estimated("(") + part if not k else part, 1) for k, part in enumerate(parts)])

    def label(self, text: str) -> Box:
        """An equilibrium's label: E3a becomes E with the subscript 3a."""
        if match := re.fullmatch(r"([A-Za-z]{1,3})_?(\d+[a-z]*)?(\*?)", text):
            # Where the model has symbols that look like labels, the labels are set in bold.
            alike = re.compile(match[1] + (r"_?\d+" if match[2] else ""))
            taken = any(alike.fullmatch(s.name) for s in (*self.model.states, *self.model.parameters))
            stem = rf"\mathbf{{{match[1]}}}" if taken else match[1]
            return estimated(stem + (f"_{{{match[2]}}}" if match[2] else "") + "^{*}" * len(match[3]))
        if match := re.fullmatch(r"E\(([\w,]*)\)", text):
            names = [formula.name_to_latex(name) for name in match[1].split(",") if name]
            return estimated(rf"E_{{{','.join(names[:4])}{',..' * (len(names) > 4)}}}")
        spelt = "".join(GREEK.get(c, c) for c in text.replace("_", " "))
        plain = " ".join(re.sub(r"[^\w .,'+()-]", "", spelt).split())[:14] or "E"
        return Box(rf"\text{{{plain}}}", 6.2 * len(plain))

    def matrix(self, matrix: sp.MatrixBase, room: float = LINE - 60) -> Box | None:
        """None if it is too wide."""
        import numpy as np

        if matrix.cols > 10 or any(size(entry) > 40 for entry in matrix):
            return None
        boxes = [[self.box(entry) for entry in row] for row in matrix.tolist()]
        width = sum(max(box.width for box in column) + 10 for column in zip(*boxes, strict=True)) + 14
        tall = any(box.tall for row in boxes for box in row)
        cells = np.array(
            [[r"\displaystyle " * box.tall + box.tex for box in row] for row in boxes], dtype=object
        )
        tex = Matrix(cells, mtype="p").dumps().replace("%\n", "\n")
        return (
            Box(tex.replace("\\\\\n", "\\\\[13pt]\n") if tall else tex, width, True)
            if width <= room
            else None
        )

    def number(self, value: Any, digits: int = 6) -> Box:
        return formula.number(value, digits)

    def values(self, table: Mapping[sp.Symbol, sp.Expr]) -> list[Item]:
        return [[symbol, "=", formula.exact(sp.sympify(value))] for symbol, value in table.items()]

    def who(self, states: Sequence[sp.Symbol], last: str = "and") -> Tex:
        """The states in the model's words: "the predator", or else their symbols."""
        known = self.model.meanings
        usable = len(states) <= 3 and all(0 < len(known.get(state, "")) <= 40 for state in states)
        if not usable:
            return self.each(states, last)
        return series(["the " + re.sub(r"(?i)^(the|an?) ", "", known[state]) for state in states], last)


class Broken:
    """A formula that is already in pieces."""

    def __init__(self, parts: Formula) -> None:
        self.formula = parts


def _distinct_names(model: Model) -> dict[sp.Symbol, str]:
    """N1 and N_1 would look alike; the second keeps its underscore."""
    names, seen = dict(model.latex), set(model.latex.values())
    for symbol in (*model.states, *model.parameters, *model.definitions):
        if symbol not in names:
            if (tex := formula.name_to_latex(symbol.name)) in seen and symbol.name.isascii():
                names[symbol] = rf"\mathit{{{symbol.name}}}".replace("_", r"\_")
            seen.add(tex)
    return names
