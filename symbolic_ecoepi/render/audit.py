"""The audit of a paper: each claim as printed, its verdict, the evidence and the correction."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_ecoepi.claims.claim import Claim, Printed, Remark, coordinates
from symbolic_ecoepi.claims.context import Label, LevelEquation
from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.grammar import (
    FUNCTIONS,
    Logic,
    Statement,
    Word,
    is_logical,
    parse_formula,
    parse_statement,
)
from symbolic_ecoepi.claims.language.names import SOTOMAYOR, star
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.pipeline.verify.run import Audit
from symbolic_ecoepi.render.document import Folder, Output, write_document
from symbolic_ecoepi.render.latex import layout
from symbolic_ecoepi.render.latex.escaping import Tex, escape_text, series
from symbolic_ecoepi.render.latex.formula import Box, estimated, name_to_latex
from symbolic_ecoepi.render.latex.layout import Formula, Piece
from symbolic_ecoepi.render.latex.notation import Broken, Item
from symbolic_ecoepi.render.latex.report_notation import ModelNotation
from symbolic_ecoepi.runtime.files import safe_stem

_CONNECTIVES = {"and": r"\text{ and }", "or": r"\text{ or }", "=>": r"\Rightarrow", "<=>": r"\Leftrightarrow"}
_BINDING = {"not": 4, "and": 3, "or": 2, "=>": 1, "<=>": 1}
_PHRASES = {
    "stable": ("it is stable", "it is not stable"),
    "unstable": ("it is unstable", "it is not unstable"),
    "exists": ("it exists", "it does not exist"),
    "unique": ("there is exactly one", "there is not exactly one"),
}


def _tag(name: str) -> str:
    """A condition that is named after its number is shown by that number.

    >>> _tag("eq4_3"), _tag("c21a")
    ('(\\\\text{4.3})', '(\\\\text{21a})')
    """
    match = re.fullmatch(r"(?:c|eq|cond)_?(\d+(?:_\d+)?[a-z]?)", name)
    return rf"(\text{{{match[1].replace('_', '.')}}})" if match else f"({name_to_latex(name)})"


class ClaimWriter:
    """Typesets one claim's own text, and the remarks on it."""

    def __init__(self, notation: ModelNotation, claim: Claim) -> None:
        model, self.claim, self.unstarred = notation.model, claim, notation
        running = claim.kind in ("lyapunov", "neighbourhood")
        self.m = notation.with_stars({star(s): s for s in model.states}) if running else notation
        self.m = self.m.starred(claim.at) if claim.at and not running else self.m
        if "parameter" in claim.options and claim.kind == "bifurcation":
            names = notation.sotomayor_names(claim.options["parameter"])
            own = {
                symbol.name: names[symbol.name].tex for symbol in SOTOMAYOR if symbol not in model.parameters
            }
            self.m = ModelNotation(model, (), self.m.typesetter.but(latex=self.m.typesetter.latex | own))
        self.m = ModelNotation(model, (), self.m.typesetter.but(latex=dict(self.m.typesetter.latex)))
        self.conditions: dict[str, str] = {}
        for name, text in claim.definitions.items():
            self.conditions |= {name: text} if is_logical(text, self.conditions) else {}

    def _pieces(self, item: sp.Expr | Condition, room: float, flat: bool) -> Formula:
        if isinstance(item, Condition) and item.left.func == FUNCTIONS["characteristic"]:
            *first, last = self._pieces(item.left.args[0], room, flat)
            return [*first, Piece(last.box + Box(r"\text{ is an eigenvalue}", 85), last.depth)]
        item = self._named(item)
        return layout.pieces(self.m.typesetter.but(keep_order=True, flat=flat), item, room, 1)

    def _named(self, item: Any) -> Any:
        """With a symbol in the usual notation for each derivative and characteristic coefficient."""
        if isinstance(item, Condition):
            return Condition(self._named(item.left), item.operator, self._named(item.right))
        names = {call: tex for call in item.atoms(AppliedUndef) if (tex := self._notation(call))}
        self.m.typesetter.latex |= {str(call): tex for call, tex in names.items()}
        with sp.evaluate(False):
            return item.xreplace({call: sp.Symbol(str(call)) for call in names})

    def _notation(self, call: sp.Expr) -> str:
        def tex(part: sp.Expr) -> str:
            if part.func == FUNCTIONS["dot"] and part.args[0].is_Symbol:
                return f"F_{{{self.m.typesetter.but(starred=set()).box(part.args[0]).tex}}}"
            return self.m.box(self._named(part), flat=True).tex

        def operand(part: sp.Expr) -> str:
            return tex(part) if part.is_Symbol or part.is_Function else f"({tex(part)})"

        if call.name == "diff":
            return "".join(rf"\partial_{{{tex(by)}}} " for by in call.args[1:]) + operand(call.args[0])
        if call.name == "along":
            return f"D^{{{call.args[0]}}}_{{({', '.join(map(tex, call.args[2:]))})}} {operand(call.args[1])}"
        if call.name in ("coefficient", "trace", "det"):
            order, states = (call.args[0], call.args[1:]) if call.name == "coefficient" else (None, call.args)
            rows = ",".join(self.m.typesetter.but(starred=set()).box(state).tex for state in states)
            matrix = f"J_{{[{rows}]}}" if rows else "J"
            return {"trace": rf"\operatorname{{tr}} {matrix}", "det": rf"\det {matrix}"}.get(
                call.name, rf"\chi_{{{order}}}({matrix})"
            )
        return ""

    def _logic(self, statement: Statement, outer: int, room: float, flat: bool) -> Formula:
        denied = isinstance(statement, Logic) and statement.operator == "not"
        inner = statement.parts[0] if denied and isinstance(statement, Logic) else statement
        if isinstance(inner, Word) and inner.name in _PHRASES:
            phrase = _PHRASES[inner.name][denied]
            return [Piece(Box(rf"\text{{{phrase}}}", 5 * len(phrase)), 1)]
        if isinstance(statement, Word):
            return [Piece(estimated(_tag(statement.name)), 1)]
        if isinstance(statement, Condition):
            return [
                Piece(p.box, p.depth + 2 if p.depth >= 0 else p.depth)
                for p in self._pieces(statement, room, flat)
            ]
        own, found = _BINDING[statement.operator], list[Piece]()
        for number, part in enumerate(statement.parts):
            first, *rest = self._logic(part, own, room, flat)
            lead = (
                r"\text{not }"
                if statement.operator == "not"
                else _CONNECTIVES[statement.operator]
                if number
                else ""
            )
            found += [Piece(Box(lead, 26 * bool(lead)) + first.box, own // 2), *rest]
        if own <= outer and own < _BINDING["and"] + (outer > own):
            found[0] = Piece(Box("[", 4) + found[0].box, found[0].depth)
            found[-1] = Piece(found[-1].box + Box("]", 4), found[-1].depth)
        return found

    def text(self, source: object, flat: bool = False) -> Item:
        """A statement or a formula, in the order in which it was typed."""
        text, room = str(source), 70 if flat else layout.LINE - 95
        if is_logical(text, self.conditions):
            return Broken(self._logic(parse_statement(text, self.conditions, evaluate=False), 0, room, flat))
        return Broken(self._pieces(parse_formula(text, evaluate=False), room, flat))

    def shown(self, source: object, end: str = ".") -> Tex:
        """In the line if it is short, and otherwise displayed."""
        if self.m.box(self.text(source)).width <= 150:
            return Tex(f"{self.m(self.text(source, flat=True))}{end}")
        return self.m.display([self.text(source)], end=end)

    def definitions(self) -> list[Item]:
        return [
            [estimated(_tag(name) + r"\text{: }"), "", self.text(text)]
            if name in self.conditions
            else [sp.Symbol(name), "=", self.text(text)]
            for name, text in self.claim.definitions.items()
        ]

    def printed(self, number: Printed) -> Box:
        mantissa, _, exponent = number.text.lower().partition("e")
        return estimated(mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else ""))

    def _number(self, value: float | sp.Float, digits: int) -> Box:
        """A SymPy float is one that is beyond the range of Python's."""
        if isinstance(value, float):
            return self.m.number(value, digits)
        mantissa, _, exponent = sp.sstr(sp.N(value, digits), full_prec=False).partition("e")
        return estimated(rf"{mantissa} \times 10^{{{int(exponent)}}}")

    def point(self, point: Mapping[sp.Symbol, sp.Expr]) -> Item:
        """The coordinates of a witness."""
        return self.m.vector(self._number(value, 4) for value in coordinates(point))

    def _item(self, item: Any) -> Tex:
        if isinstance(item, Label):
            return self.m(self.m.label(item))
        if isinstance(item, LevelEquation):
            return self.unstarred(item)
        if isinstance(item, list):
            return series(map(self._item, item))
        if isinstance(item, tuple):
            parts = (self._number(v, 7) if isinstance(v, float | sp.Float) else v for v in item)
            return self.m(self.m.vector(parts, flat=True))
        if isinstance(item, float | sp.Float):
            return self.m(self._number(item, 7))
        if isinstance(item, sp.Expr | Condition):
            return self.m(self._named(item))
        return escape_text(str(item))

    def remarks(self, remarks: Iterable[Remark]) -> Tex:
        sentences = []
        for remark in remarks:
            first, *rest = remark.text.split("{}")
            pieces = (
                f"{self._item(item)}{escape_text(text)}"
                for item, text in zip(remark.items, rest, strict=True)
            )
            sentences.append(str(escape_text(first)) + "".join(pieces))
        return Tex(" ".join(sentences))


def write_audit(
    audit: Audit,
    folder: Folder = "reports",
    *,
    format: str = "pdf",
    engine: str = "auto",
    templates: Folder | None = None,
) -> Path:
    """Write the audit as FOLDER/NAME-audit.pdf, with its LaTeX source. Returns its path.

    Args:
        audit: What `verify` returned.
        folder: Where the files go.
        format: pdf, tex, html, docx, or fragment (LaTeX without a preamble).
        engine: What makes a PDF: tex, embedded, or auto, which prefers TeX.
        templates: A folder whose files replace the bundled templates.

    Example:
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> from symbolic_ecoepi import Model, verify
        >>> with TemporaryDirectory() as folder:
        ...     claims = Path(folder, "claims.toml")
        ...     _ = claims.write_text('claim = [{id = "one", at = ["x"], statement = "stable"}]')
        ...     audit = verify(Model({"x": "a - x"}, name="decay"), claims)
        ...     write_audit(audit, folder, format="tex").name
        'decay-audit.tex'
    """
    notation = ModelNotation(audit.model)
    assumed = grammar.conjuncts(audit.assumptions)
    context = {
        "audit": audit,
        "model": audit.model,
        "m": notation,
        "writer": lambda claim: ClaimWriter(notation, claim),
        "assumed": assumed if all(isinstance(part, Condition) for part in assumed) else None,
        "cited": [],
    }
    return write_document(
        "audit.tex.j2",
        context,
        f"{safe_stem(audit.model.name)}-audit",
        Output(folder, format, engine, templates),
    )
