"""Users' text as LaTeX that stays text."""

import re
import unicodedata
from collections.abc import Iterable

from markupsafe import Markup

from symbolic_ecoepi.model.syntax.latex_names import LETTER_COMMANDS
from symbolic_ecoepi.model.syntax.names import GREEK

Tex = Markup
"""Trusted LaTeX. Templates escape every other string."""
PARAGRAPH = "\f"
"""Marks the end of a paragraph in a template's output."""

_SPECIAL = {
    **{character: "\\" + character for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "−": r"\(-\)",
    "≤": r"\(\le\)",
    "≥": r"\(\ge\)",
    "→": r"\(\to\)",
    "∞": r"\(\infty\)",
    **{letter: rf"\(\{word}\)" for letter, word in GREEK.items() if word in LETTER_COMMANDS},
}
_TYPESETTABLE = re.compile(
    "[ -~\u00a1-\u00ac\u00ae-\u0125\u0128-\u0137\u0139-\u013e"
    "\u0141-\u0148\u014a-\u0165\u0168-\u017e–—‘’“”„…•€]"
)
LONGEST_WORD = 14


def escape_text(text: str) -> Tex:
    r"""
    >>> print(escape_text("50% of \\input{β}"))
    50\% of \textbackslash{}input\{\(\beta\)\}
    """
    plain = " ".join(unicodedata.normalize("NFC", text).split())
    pieces = []
    for word in plain.split(" "):
        letters = [_SPECIAL.get(c, c) for c in word if unicodedata.category(c)[0] != "C"]
        unwieldy = any(
            len(part) > (22 if part.strip(".,;:()").isalpha() else LONGEST_WORD) for part in word.split("-")
        )
        step = 6 if unwieldy else len(letters) or 1
        pieces.append(
            r"\allowbreak{}".join("".join(letters[k : k + step]) for k in range(0, len(letters), step))
        )
    return Tex(" " * text[:1].isspace() + " ".join(pieces) + " " * (text[-1:].isspace() and bool(plain)))


def foreign_characters(source: str) -> list[str]:
    """Those that pdfLaTeX's standard fonts lack, such as Arabic."""
    return sorted(c for c in set(source) if c != "\n" and not _TYPESETTABLE.match(c))


def as_tex(value: object) -> Tex:
    return value if isinstance(value, Tex) else escape_text(str(value))


def series(items: Iterable[object], last: str = "and") -> Tex:
    """
    >>> print(series(["a", "b", "c"]))
    a, b and c
    """
    parts = [str(as_tex(item)) for item in items]
    word = last if last == "," else f" {last}"
    return Tex(f"{', '.join(parts[:-1])}{word} {parts[-1]}" if len(parts) > 1 else "".join(parts))
