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


# A name is one decorated letter. Longer text is refused unread, since folding it takes quadratic time.
_LONGEST = 80
# In the shape of a name, "a" is a letter and "!" is an accent or a font. A run has letters with scripts.
_LETTER = rf"[A-Za-z0-9*+,-]|\\(?:{'|'.join([*LETTER_COMMANDS, *_SIGNS])})(?![A-Za-z])"
_DECORATION = rf"\\(?:{'|'.join(_ACCENTS + _FONTS)})(?![A-Za-z])"
_RUN = r"(?:a(?:_a(?:\^a)?|\^a(?:_a)?)?)+"


def _is_decorated_letters(text: str) -> bool:
    """Reduce the text to its shape, and fold each innermost construct into a letter until a run is left."""
    shape = re.sub(_LETTER, "a", re.sub(_DECORATION, "!", text)).replace(" ", "")
    before = ""
    while shape != before:
        before = shape
        shape = re.sub(rf"!a|\{{{_RUN}\}}", "a", shape)
    return bool(re.fullmatch(_RUN, shape))


def check_latex_name(text: str) -> str:
    r"""Return `text` if it is a decorated letter such as `\tilde{\beta}_{vh}`, and refuse it otherwise."""
    text = text.strip().strip("$")
    if len(text) > _LONGEST or not _is_decorated_letters(text):
        commands = ", ".join("\\" + name for name in _ACCENTS + _FONTS)
        raise InputError(
            f"'{text[:_LONGEST]}' is not allowed as a LaTeX name. Use letters, digits, Greek letters, _, ^, "
            f"balanced braces and {commands}."
        )
    return text
