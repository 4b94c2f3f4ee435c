"""What the events of a sweep say about a printed threshold."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.claims.claim import (
    BifurcationType,
    Printed,
    Verdict,
    Witness,
    remark,
)
from symbolic_ecoepi.claims.kinds.numbers.printed import (
    TRUNCATED,
    agreement,
    compare_numbers,
    distance,
    shown,
)
from symbolic_ecoepi.numeric.accuracy import Enclosure
from symbolic_ecoepi.numeric.bifurcations.curves import Span
from symbolic_ecoepi.numeric.bifurcations.events import Event
from symbolic_ecoepi.numeric.bifurcations.sweep import BRANCH_END, Branches

# The relative accuracy of a root of a polynomial that is kept as a float.
FLOAT_ROOT = 1e-15
# That of an event on a continued branch. It is polished to far more, but without a proof.
POLISHED = 1e-12


def label_of(support: Support) -> str:
    """How a claim's sweep labels the equilibria with this support."""
    return " ".join(map(str, support))


@dataclass(frozen=True)
class Sought:
    """The bifurcation that a claim describes, at the data `values`. With `at` or `type` None, any will do."""

    parameter: sp.Symbol
    printed: Printed
    values: Values
    at: Support | None
    type: BifurcationType | None


@dataclass(frozen=True)
class Candidate:
    """A value that the printed one may stand for.

    If it is not `certain`, something happens there that may or may not be what the claim says, as `note`
    explains. It then settles nothing.
    """

    value: Enclosure
    certain: bool = True
    changes_attractor: bool = False
    note: str = ""


def candidates(claim: Sought, swept: Branches) -> list[Candidate]:
    """The events that fit the claim's `at` and `type`, and the changes of stability that are no event."""
    name = None if claim.at is None else label_of(claim.at)
    changes = {}
    for before, after in pairwise(interval for interval in swept.intervals if not interval.is_point):
        lost, gained = Counter(before.stable), Counter(after.stable)
        if lost != gained:
            changes[after.low] = (lost - gained) + (gained - lost)
    options = []
    for event in swept.events:
        if name in (None, event.label, event.partner) and (fits := _fits(claim, event)) is not False:
            value = event.enclosure or Enclosure.of(event.value, POLISHED)
            note = event.note if event.acts_as or not fits else ""
            options.append(Candidate(value, bool(fits), event.value in changes, note))
    explained = {event.value for event in swept.events}
    width = swept.intervals[-1].high - swept.intervals[0].low
    for place, changed in changes.items():
        if place not in explained and (name is None or name in changed):
            radius = BRANCH_END * width if swept.reason else FLOAT_ROOT * abs(place)
            value = Enclosure(Fraction(place), Fraction(radius))
            if claim.type is not None:
                options.append(
                    Candidate(value, False, note="stability changes in a way that has no known type")
                )
            else:
                options.append(Candidate(value, changes_attractor=True))
    for lone in (interval.low for interval in swept.intervals if interval.is_point):
        if lone not in explained:
            value = Enclosure.of(lone, FLOAT_ROOT)
            options.append(Candidate(value, False, note="a stable equilibrium is lost at this value only"))
    return options


def _fits(claim: Sought, event: Event) -> bool | None:
    if claim.type is not None:
        return event.is_of(claim.type.event_kind)
    # The point is critical, so some would call it a bifurcation, although nothing changes across it.
    return None if event.acts_as in ("nothing", "stays") else True


def judged_threshold(claim: Sought, options: Sequence[Candidate], span: Span, doubt: str) -> Verdict:
    """The verdict from the candidates in `span`. `doubt` says why some may be missing."""
    parameter, printed = claim.parameter, claim.printed
    witness = Witness({**claim.values, parameter: printed.value})
    options = sorted(options, key=lambda option: (distance(printed, option.value), option.value.radius))
    agreeing = [option for option in options if agreement(printed, option.value) <= TRUNCATED]
    compared = [(o, compare_numbers([printed], [o.value], witness)) for o in agreeing if o.certain]
    if compared:
        option, verdict = min(compared, key=lambda pair: pair[1].verdict != "reproduced")
        if option.note:
            return replace(
                verdict, evidence=(*verdict.evidence, remark("It is degenerate: {}.", option.note))
            )
        return verdict
    if agreeing:
        value = shown(printed, agreeing[0].value)
        return Verdict("undecided", (remark("The point at {} is degenerate: {}.", value, agreeing[0].note),))
    if doubt:
        text = "No bifurcation was found at that value, but the search is not exhaustive: {}."
        nearest = [shown(printed, option.value) for option in options if option.certain][:1]
        others = [remark("The nearest that was found is at {}.", value) for value in nearest]
        return Verdict("undecided", (remark(text, doubt), *others))
    certain = [option for option in options if option.certain]
    if not certain:
        truth = [remark("There is no such bifurcation for {} from {} to {}.", parameter, *map(float, span))]
        fault = remark("No such equilibrium bifurcates at the printed value.")
        return Verdict("refuted", (fault,), witness, () if options else tuple(truth))
    # Without a type, the author more likely meant a change of attractor than an event of an unstable branch.
    likely = [o for o in certain if o.changes_attractor and claim.type is None]
    best = (likely or certain)[0].value
    correction = remark("The nearest such bifurcation is at {}.", shown(printed, best))
    return replace(compare_numbers([printed], [best], witness), correction=(correction,))
