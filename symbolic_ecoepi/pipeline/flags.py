"""Flags of commands: how each is declared, and which keyword arguments its text stands for."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symbolic_ecoepi.errors import InputError

Keywords = dict[str, Any]


@dataclass(frozen=True)
class Flag:
    """A flag such as `--scenario`. `settings` are for argparse's `add_argument`.

    `read` turns its value into keyword arguments of the analysis. Without that, the value is passed as it is,
    under the flag's own name.
    """

    name: str
    settings: Mapping[str, Any]
    read: Callable[[Any], Keywords] | None = None

    @property
    def key(self) -> str:
        return self.name.lstrip("-").replace("-", "_")

    def keywords(self, value: Any) -> Keywords:
        return self.read(value) if self.read else {self.key: value}


def flag(name: str, read: Callable[[Any], Keywords] | None = None, **settings: Any) -> Flag:
    """A `Flag`, written as one would call `add_argument`."""
    return Flag(name, settings, read)


def assignments(items: Sequence[str], form: str) -> dict[str, str]:
    """Read pairs of a name and a value. `form` shows the right spelling in a message.

    >>> assignments(["a=1, b = 2", "c=1/3"], "P=VALUE")
    {'a': '1', 'b': '2', 'c': '1/3'}
    """
    pairs = {}
    for text in items:
        # A separator counts only before the next `name =`, since a value may have spaces of its own.
        for item in re.split(r"[,;\s]+(?=[^\s=,;]+\s*=)", text.strip(" ,;")):
            name, _, value = (part.strip() for part in item.partition("="))
            if not name or not value:
                raise InputError(f"'{item}' is not of the form {form}.")
            if name in pairs:
                raise InputError(f"{name} is given twice. Keep one.")
            pairs[name] = value
    return pairs


def names(text: str | None) -> list[str] | None:
    """Read a list such as `A,B`. None stands for a flag that was not given."""
    return None if text is None else text.replace(",", " ").split()


def ranges(items: Sequence[str], command: str, count: int) -> dict[str, list[str]]:
    """Read the two ends of the range of each of `count` parameters."""
    form = "P=LOW:HIGH, such as r=0.1:2"
    ends = {name: text.split(":") for name, text in assignments(items, form).items()}
    if len(ends) != count or any(len(pair) != 2 for pair in ends.values()):
        raise InputError(f"{command} needs --vary {'once' if count == 1 else 'twice'}, as {form}.")
    return ends


def vary(read: Callable[[Sequence[str]], Keywords]) -> Flag:
    """The flag `--vary`, for a command that says itself how to read the ranges."""
    return flag(
        "--vary", read, action="append", required=True, metavar="P=LOW:HIGH", help="a parameter's range"
    )


def table_flag(name: str, keyword: str, form: str, example: str, help: str) -> Flag:
    """A flag that takes any number of `name=value`, and passes them as one table; or None without any."""

    def read(items: Sequence[str]) -> Keywords:
        return {keyword: assignments(items, f"{form}, such as {example}") or None}

    return flag(name, read, nargs="+", action="extend", default=[], metavar=form, help=help)


SCENARIO = flag("--scenario", metavar="NAME", help="use this scenario")
SET = table_flag(
    "--set", "values", "P=VALUE", "r=0.5", "change values of the scenario (by default the first)"
)
