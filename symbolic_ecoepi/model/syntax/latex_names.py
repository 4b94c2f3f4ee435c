"""The LaTeX that a user may give as the name of a symbol: harmless mathematics only."""

import re

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax.names import GREEK

_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
LETTER_COMMANDS = frozenset(
    {word for word in GREEK.values() if word.islower() and word != "omicron"}
    | {*_CAPITALS, "varepsilon", "vartheta", "varphi", "varrho", "ell"}
)
_SIGNS = ("ast", "star", "infty", "prime", "dagger", "max", "min")
_ACCENTS = ("hat", "bar", "tilde", "check", "overline", "widetilde", "widehat")
_FONTS = ("mathrm", "mathit", "mathbf", "mathcal", "mathsf")
COMMANDS = LETTER_COMMANDS | {*_SIGNS, *_ACCENTS, *_FONTS}


def check_latex_name(text: str) -> str:
    r"""Return `text` if it is a decorated letter such as `\tilde{\beta}_{vh}`, and refuse it otherwise."""
    text = text.strip().strip("$")
    single = rf"[A-Za-z0-9*+,-]|\\(?:{'|'.join([*LETTER_COMMANDS, *_SIGNS])})(?![A-Za-z])"
    shape = re.sub(single, "a", re.sub(rf"\\(?:{'|'.join(_ACCENTS + _FONTS)})(?![A-Za-z])", "!", text))
    shape, before = shape.replace(" ", "") if len(text) <= 80 else "", ""
    while shape != before:
        # Fold the innermost construct into one letter, until a flat run is left.
        before = shape
        shape = re.sub(r"!a|\{(?:a(?:_a(?:\^a)?|\^a(?:_a)?)?)+\}", "a", shape)
    if not re.fullmatch(r"(?:a(?:_a(?:\^a)?|\^a(?:_a)?)?)+", shape):
        commands = ", ".join("\\" + name for name in _ACCENTS + _FONTS)
        raise InputError(
            f"'{text[:80]}' is not allowed as a LaTeX name. Use letters, digits, Greek letters, _, ^, "
            f"balanced braces and {commands}."
        )
    return text
