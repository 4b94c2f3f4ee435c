"""One spelling for each name: `β₁`, `\\beta1` and `beta1` are the same."""

import re
import unicodedata

from symbolic_ecoepi.errors import InputError, Notice

_SPELLED = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_LETTERS = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _SPELLED.split(), strict=True))
GREEK = _LETTERS | {letter.upper(): word.title() for letter, word in _LETTERS.items()} | {"ς": "sigma"}
# Splitting a name into a product takes quadratic time, and a longer name would not fit in a printed formula.
MAX_NAME = 64
# Rewritten in turn: Unicode subscripts, font commands, accents, a raised star, and commas inside braces.
_MARKS = (
    (r"[\u2090-\u209c\u1d62-\u1d6a\u2c7c]+", r"_\g<0>"),
    (r"\\(?:math[a-z]+|text|rm)\b ?", ""),
    (r"\\(hat|bar|tilde|check)\{([^{}]*)\}", r"\2_\1"),
    (r"\^(?:\*|\{\*\})", "_star"),
    (r", ?(?=[^{}]*\})", "_"),
)


class GluedNameWarning(Notice):
    """A parameter's name may be a product whose multiplication signs were left out."""


def canonical_name(text: str) -> str:
    """The spelling used in results, JSON and messages.

    >>> canonical_name("β₁"), canonical_name("S_{h}"), canonical_name("μₕ")
    ('beta1', 'S_h', 'mu_h')
    """
    if len(text) > 4 * MAX_NAME:
        raise _too_long(text)
    marked = text.strip().strip("$")
    for pattern, spelling in _MARKS:
        marked = re.sub(pattern, spelling, marked)
    plain = re.sub(r"[\\{}]", "", unicodedata.normalize("NFKC", marked)).replace("∆", "Δ")
    name = "".join(GREEK.get(letter, letter) for letter in plain)
    if len(name) > MAX_NAME:
        raise _too_long(name)
    if not re.fullmatch(r"[^\W\d_]\w*", name):
        raise InputError(f"'{text}' is not a name. Start with a letter; go on with letters, digits and _.")
    return name


def _too_long(name: str) -> InputError:
    return InputError(f"the name '{name[:20]}...' is past the limit of {MAX_NAME} characters. Shorten it.")


def split_into(name: str, parts: set[str]) -> list[str] | None:
    """`name` as two or more of `parts` written together, if it is that.

    >>> split_into("betaSI", {"beta", "S", "I"})
    ['beta', 'S', 'I']
    """
    # For each length of a prefix that can be split, one way to split it.
    ways: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        for start in list(ways):
            if name[start:end] in parts and end - start < len(name):
                ways.setdefault(end, [*ways[start], name[start:end]])
    return ways.get(len(name))


def natural_key(name: object) -> list[tuple[int, str]]:
    """A sort key that puts h2 before h10."""
    pieces = re.split(r"([0-9]+)", str(name))
    return [(int(p), "") if i % 2 else (0, p.lower() + p) for i, p in enumerate(pieces)]


def reads_as_duration(name: str) -> bool:
    """Whether it is named as times usually are: tau, T_c, Tinf, D.

    The equations cannot tell the duration in p*S*I/tau from the population in b*S*I/N.
    """
    return bool(re.fullmatch(r"(?!(?i:tot))(?:tau|[tTD]).*|(?i:dur|period).*", name))
