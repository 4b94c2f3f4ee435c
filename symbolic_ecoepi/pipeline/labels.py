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
    return f"({', '.join(map(str, support))})" if support else "the origin"


def own_label(model: Model, support: Support) -> str | None:
    return next(
        (
            label
            for label, states in model.labels.items()
            if {*states} | (model.real & {*support}) == {*support}
        ),
        None,
    )


def labelled(model: Model, equilibria: Sequence[Equilibrium], letter: str = "E") -> list[Equilibrium]:
    """Branches that share a support are told apart by a, b, ..."""
    stems = [label.rstrip("0123456789") for label in model.labels if label[-1:].isdigit()]
    letter = Counter(stems).most_common(1)[0][0] if stems and letter == "E" else letter
    used = {re.sub(r"_?\d+$", "#", str(symbol)) for symbol in (*model.states, *model.parameters)}
    letter = next(
        (other for other in (letter, *SPARE_LETTERS.get(letter, "")) if f"{other}#" not in used), letter
    )
    fresh = (f"{letter}{k}" for k in count() if f"{letter}{k}" not in model.labels)
    # An edge of a continuum takes its number last, as reports leave it out.
    supports = dict.fromkeys(e.support for e in sorted(equilibria, key=lambda e: e.part_of is not None))
    names = {support: own_label(model, support) or next(fresh) for support in supports}
    totals, seen, result = Counter(e.support for e in equilibria), Counter[Support](), []
    for equilibrium in equilibria:
        number = seen[equilibrium.support]
        suffix = ascii_lowercase[number % 26] * (1 + number // 26) if totals[equilibrium.support] > 1 else ""
        seen[equilibrium.support] += 1
        result.append(replace(equilibrium, label=names[equilibrium.support] + suffix))
    return sorted(result, key=lambda equilibrium: natural_key(equilibrium.label))


def label_for(model: Model, equilibria: Sequence[Equilibrium], support: Support) -> str:
    """For a point that no formula was matched with."""
    same = [e.label for e in equilibria if e.support == support]
    if len(same) == 1:
        return same[0]
    return own_label(model, support) or (same[0][:-1] if same else f"E({','.join(map(str, support))})")
