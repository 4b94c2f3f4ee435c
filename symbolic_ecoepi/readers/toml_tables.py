"""Read TOML, and check the keys and types of its tables."""

import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from symbolic_ecoepi.errors import InputError, suggestion
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.encoding import read_text
from symbolic_ecoepi.model.syntax.latex_names import COMMANDS
from symbolic_ecoepi.model.syntax.tokens import LATEX_COMMANDS, clean

_KINDS = {str: "text in quotes", dict: "a table", list: "a list in square brackets", bool: "true or false"}
# A string that is never closed matches too, or the search would start again at each quote inside it.
_STRING_OR_COMMENT = (
    r'"""(?:\\.|\\\Z|[^\\])*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|"(?:\\.|[^"\\\n])*"?|\'[^\'\n]*\'?|#[^\n]*'
)
# In order: x' or dx/dt as a key; a string or a comment, matched so that nothing inside it is repaired; curly
# quotes; unusual spaces; typographic minus signs; a bare key, which may be Greek; a decimal such as .5.
_REPAIRS = re.compile(
    r"(?<![^\n])[ \t]{0,80}(?P<rate>\w{1,64}['′’]{1,3}|d\w{1,64} ?/ ?dt)(?=[ \t]*=)"
    rf"|(?P<kept>{_STRING_OR_COMMENT})"
    r"|[“„](?P<curly>[^\"“”\n]{0,2000})[”“]"
    r"|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000])"
    r"|(?P<minus>[−–])"
    r"|(?<![\w.])(?P<key>\w+)(?=[^\S\n]*=)"
    r"|(?<=[=\s])(?P<point>\.[0-9]+)",
    re.DOTALL,
)


def _repaired(match: re.Match[str]) -> str:
    """Put right a spelling that TOML forbids, but that can be read in only one way."""
    kind, text = match.lastgroup, match[str(match.lastgroup)]
    if kind in ("curly", "rate") or (kind == "key" and not text.isascii()):
        text = f'"{text}"'
    if text.startswith('"'):
        return re.sub(r"\\(\\|[A-Za-z]+)", _escaped, text)
    if kind == "space":
        return " "
    if kind == "minus":
        return "-"
    if kind == "point":
        return "0" + text
    return text


def _escaped(match: re.Match[str]) -> str:
    r"""Double the backslash of a LaTeX command. In double quotes TOML would read `\tau` as a tab and "au"."""
    return "\\" + match[0] if match[1] in COMMANDS or match[1] in LATEX_COMMANDS else match[0]


def read_toml(path: Path) -> dict[str, Any]:
    """Read a file's tables, forgiving what pasting does to text. Decimals are kept exact."""
    text = _REPAIRS.sub(_repaired, read_text(path))
    bare = re.sub(_STRING_OR_COMMENT, "s", text, flags=re.DOTALL)
    # A long dotted key, a.b.c..., nests tables as deeply as brackets do.
    if re.search(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{limits.MAX_NESTING}}}", bare):
        raise limits.past_limit("the nesting", f"{limits.MAX_NESTING} levels")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"not valid TOML at `{line.strip()[:80]}`: {error}. {_cure(line, str(error))}".strip()
        ) from None
    except RecursionError:
        raise limits.past_limit("the nesting", f"{limits.MAX_NESTING} levels") from None
    except (ValueError, ArithmeticError):
        raise limits.past_limit("the size of a number", f"{limits.MAX_DIGITS} digits") from None


def _cure(line: str, fault: str) -> str:
    """Advice for a line that TOML refused with the message `fault`; empty if the slip is not a known one."""
    key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if key.startswith("```"):
        return "Delete the lines of backticks."
    if "overwrite" in fault or "twice" in fault:
        return "It is given twice. Keep one."
    if re.fullmatch(r"-?\d+\.", value):
        return f"Write {key} = {value}0"
    if re.fullmatch(r"-?\d+,\d+", value):
        return f"Use a decimal point: {key} = {value.replace(',', '.')}"
    if "\\" in value:
        return "Put text with backslashes in single quotes."
    if equals and value and value[0] not in "\"'[{" and not re.fullmatch(r"-?\d+(\.\d+)?", value):
        return f'Put formulas and text in quotes: {key} = "{clean(value)[:80]}"'
    return ""


def check_table(table: Mapping[str, Any], kinds: Mapping[str, type]) -> None:
    """Refuse an unknown key, with a suggestion, and a value of the wrong kind."""
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"the key '{key}' is unknown. {suggestion(key, kinds)}")
        check_kind(key, value, kinds[key])


def check_kind(key: str, value: object, kind: type) -> None:
    """Refuse a value of the wrong kind."""
    if not isinstance(value, kind):
        raise InputError(f"'{key}' must be {_KINDS.get(kind, 'a whole number')}.")
