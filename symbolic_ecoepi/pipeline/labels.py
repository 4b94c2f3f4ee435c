"""Labels for equilibria: the model's own where it gives them, and E0, E1, ... for the rest."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from string import ascii_lowercase

from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.names import natural_key

SPARE_LETTERS = {"E": "PQXZ", "L": "MNW"}
"""For a model that has E1, say, among its own symbols."""


def face_name(support: Support) -> str:
    """A face in words, for the title of a step or a message."""
    return f"({', '.join(map(str, support))})" if support else "the origin"


def own_label(model: Model, support: Support) -> str | None:
    """The model's label for this support, if it gives one. A label need not list states of either sign."""
    for label, states in model.labels.items():
        if {*states} | (model.real & {*support}) == {*support}:
            return label
    return None


def _letter_for(model: Model, letter: str) -> str:
    """The letter of new labels: for equilibria, that of the model's own; and none that its symbols use."""
    stems = [label.rstrip("0123456789") for label in model.labels if label[-1:].isdigit()]
    if stems and letter == "E":
        letter = Counter(stems).most_common(1)[0][0]
    used = {re.sub(r"_?\d+$", "#", str(symbol)) for symbol in (*model.states, *model.parameters)}
    free = (other for other in (letter, *SPARE_LETTERS.get(letter, "")) if f"{other}#" not in used)
    return next(free, letter)


def labelled(model: Model, equilibria: Sequence[Equilibrium], letter: str = "E") -> list[Equilibrium]:
    """Give each equilibrium a label, and sort by it. Branches on one support are told apart by a, b, ..."""
    letter = _letter_for(model, letter)
    fresh = (f"{letter}{k}" for k in count() if f"{letter}{k}" not in model.labels)
    # An edge of a continuum takes its number last, as reports leave it out.
    supports = dict.fromkeys(e.support for e in sorted(equilibria, key=lambda e: e.part_of is not None))
    names = {support: own_label(model, support) or next(fresh) for support in supports}
    totals, seen, result = Counter(e.support for e in equilibria), Counter[Support](), []
    for equilibrium in equilibria:
        number = seen[equilibrium.support]
        laps, place = divmod(number, len(ascii_lowercase))
        suffix = ascii_lowercase[place] * (1 + laps) if totals[equilibrium.support] > 1 else ""
        seen[equilibrium.support] += 1
        result.append(replace(equilibrium, label=names[equilibrium.support] + suffix))
    return sorted(result, key=lambda equilibrium: natural_key(equilibrium.label))


def label_for(model: Model, equilibria: Sequence[Equilibrium], support: Support) -> str:
    """A label for a point that no formula was matched with, from its support alone."""
    same = [e.label for e in equilibria if e.support == support]
    if len(same) == 1:
        return same[0]
    return own_label(model, support) or (same[0][:-1] if same else f"E({','.join(map(str, support))})")
