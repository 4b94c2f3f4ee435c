"""The statements of an XPPAUT file, without comments and with arrays written out."""

import operator
import re
from collections.abc import Iterator
from itertools import count

from symbolic_ecoepi.errors import InputError, located
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.tokens import clean

# An array can turn one line into any number, so the count is limited after they are written out.
MAX_STATEMENTS = 5000
# Comments and blank lines cost little, so there may be many more lines than statements.
MAX_LINES = 20 * MAX_STATEMENTS

_RANGE = re.compile(r"\[ ?([0-9]{1,9}) ?\.\. ?([0-9]{1,9}) ?\]")
_INDEX = re.compile(r"(\w?)\[ ?[jJ] ?(?:([-+*]) ?([0-9]{1,9}) ?)?\]")
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines up to `done`, joined where they are continued, and without comments."""
    if text.count("\n") > MAX_LINES:
        raise limits.past_limit("the number of lines", MAX_LINES)
    parts: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        if re.fullmatch(r"#include\s+\S+\.\w+", line.strip()):
            raise InputError(f"line {number}: #include reads another file. Paste its lines here.")
        # A line that starts with a quote is a comment too, and so is a % that opens or closes no block.
        is_comment = re.match(r'\s*(["“”]|%\s*[^\s\[#])', line)
        code = "" if is_comment else line.partition("#")[0].strip()
        parts.append(code.removesuffix("\\"))
        if not code.endswith("\\"):
            whole = " ".join("".join(parts).split())
            if whole.lower() in ("d", "do", "don", "done"):
                return
            if whole:
                yield number + 1 - len(parts), whole
            parts = []


def statements_in(text: str) -> Iterator[tuple[int, str]]:
    """The lines with arrays written out: `x[1..3]'=...`, and blocks from `%[1..3]` to `%`."""
    characters, statements = 0, count(1)
    for span, lines in _blocks(_lines(text)):
        # The range may be huge, so it is walked lazily until the limit stops it.
        repeated = ((j, item) for j in span or [0] for item in lines)
        for j, (number, line) in repeated:
            characters += len(line)
            if characters > limits.MAX_CHARACTERS or next(statements) > MAX_STATEMENTS:
                size = f"{MAX_STATEMENTS} statements or {limits.MAX_CHARACTERS} characters"
                raise limits.past_limit("the file, with arrays written out,", size)
            with located(f"line {number}"):
                statement = _indexed(line, j) if span else line
            yield number, re.sub("[′’´]", "'", clean(statement))


def _blocks(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[range | None, list[tuple[int, str]]]]:
    """Group the numbered lines, each group with the range of j over which it repeats, or with None."""
    for number, line in lines:
        found = _RANGE.search(line)
        span = range(int(found[1]), int(found[2]) + 1) if found else None
        if found and not span:
            raise InputError(f"line {number}: the range {found[0]} is empty. Give the low end first.")
        if not line.startswith("%"):
            yield span, [(number, line.replace(found[0], "[j]") if found else line)]
        elif span:
            block = []
            while (item := next(lines, None)) and item[1] != "%":
                block.append(item)
            if item is None:
                raise InputError(f"line {number}: the block is never closed. End it with a line holding %.")
            if block:
                yield span, block


def _indexed(line: str, j: int) -> str:
    """The line for one value of j: x[j+1] becomes x3 for j = 2."""

    def index(match: re.Match[str]) -> str:
        value = _ARITHMETIC[match[2]](j, int(match[3])) if match[2] else j
        if value < 0 and match[1]:
            raise InputError(f"an index is {value} for j = {j}. Start the range later.")
        return f"{match[1]}{value}"

    return _INDEX.sub(index, line)
