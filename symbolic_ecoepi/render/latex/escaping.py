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
# A longer word may overrun a narrow column, so it gets places to break. Words of letters alone may be longer,
# since TeX hyphenates them.
LONGEST_WORD, LONGEST_PLAIN_WORD = 14, 22
_LETTERS_BETWEEN_BREAKS = 6
_CLOSES_UP = re.compile(r"[,.;:](\s|$)")


def escape_text(text: str) -> Tex:
    r"""Make any text safe to typeset: no character of it can act as a command, and no word overruns a line.

    >>> print(escape_text("50% of \\input{β}"))
    50\% of \textbackslash{}input\{\(\beta\)\}
    """
    words = unicodedata.normalize("NFC", text).split()
    before = " " if text[:1].isspace() else ""
    after = " " if words and text[-1].isspace() else ""
    return Tex(before + " ".join(map(_escape_word, words)) + after)


def _escape_word(word: str) -> str:
    """Control characters are dropped."""
    letters = [_SPECIAL.get(c, c) for c in word if not unicodedata.category(c).startswith("C")]
    if not any(map(_is_unwieldy, word.split("-"))):
        return "".join(letters)
    step = _LETTERS_BETWEEN_BREAKS
    return r"\allowbreak{}".join("".join(letters[k : k + step]) for k in range(0, len(letters), step))


def _is_unwieldy(word: str) -> bool:
    is_plain = word.strip(".,;:()").isalpha()
    return len(word) > (LONGEST_PLAIN_WORD if is_plain else LONGEST_WORD)


def foreign_characters(source: str) -> list[str]:
    """The characters of a document that pdfLaTeX's standard fonts lack, such as Arabic."""
    return sorted(c for c in set(source) if c != "\n" and not _TYPESETTABLE.match(c))


def as_tex(value: object) -> Tex:
    """Any value as LaTeX. It is escaped unless it is LaTeX already."""
    return value if isinstance(value, Tex) else escape_text(str(value))


def phrase(text: object) -> Tex:
    r"""Join the lines of a template's block, so that each optional clause can have a line of its own.

    Punctuation that begins a line is set against the word before it.

    >>> print(phrase(Tex("It is stable\n  , if it exists\n  .\n")))
    It is stable, if it exists.
    """
    joined = ""
    for line in filter(None, map(str.strip, str(as_tex(text)).splitlines())):
        if joined and not _CLOSES_UP.match(line):
            joined += " "
        joined += line
    return Tex(joined)


def series(items: Iterable[object], last: str = "and") -> Tex:
    """List the items in prose. `last` is the word before the final one, or a comma.

    >>> print(series(["a", "b", "c"]))
    a, b and c
    """
    parts = [str(as_tex(item)) for item in items]
    if len(parts) < 2:
        return Tex("".join(parts))
    word = last if last == "," else f" {last}"
    return Tex(f"{', '.join(parts[:-1])}{word} {parts[-1]}")
