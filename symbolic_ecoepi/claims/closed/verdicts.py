"""One verdict from a claim's readings on level sets, with evidence that says which were used."""

from collections.abc import Sequence
from dataclasses import replace

from symbolic_ecoepi.claims.checking import check
from symbolic_ecoepi.claims.claim import Remark, Verdict, remark, worst
from symbolic_ecoepi.claims.closed.readings import Reading, Readings

Judged = tuple[Verdict, Reading]


def check_reading(reading: Reading) -> Verdict:
    """Judge a claim on one level set. A total that may have any value is a constant of the witness."""
    verdict = check(reading.context, reading.claim)
    if not (reading.free and (witness := verdict.witness)):
        return verdict
    parameters = reading.data or {p: v for p, v in witness.parameters.items() if p not in reading.free}
    constants = {**witness.constants, **{total: witness.parameters[total] for total in reading.free}}
    return replace(verdict, witness=replace(witness, parameters=parameters, constants=constants))


def combined(readings: Readings, own: Sequence[Verdict], rivals: Sequence[Verdict]) -> Judged:
    """Make one verdict of those on a claim's readings, and give the reading that it rests on.

    `rivals` are needed only if all of `own` fail.
    """
    judged = list(zip(own, readings.own, strict=True))
    for verdict, reading in judged:
        # A printed number is that of one equilibrium, whichever start leads to it.
        if verdict.verdict == "reproduced":
            return _placed(verdict, [reading]), reading
    if readings.doubt:
        return Verdict("undecided", (readings.doubt,)), readings.own[-1]
    # A hypothesis may single out some of the levels.
    judged = [pair for pair in judged if pair[0].verdict != "vacuous"] or judged
    failing = next((pair for pair in judged if pair[0].fails), None)
    if failing is None:
        verdicts, places = zip(*judged, strict=True)
        return _placed(worst(verdicts), places), places[0]
    verdict, reading = failing
    for other in (*judged, *zip(rivals, readings.rivals, strict=False)):
        if not other[0].fails:
            return _depends_on_level(failing, other), reading
    return _placed(verdict, [reading]), reading


def _on(lead: str, reading: Reading, extent: str = "every") -> Remark:
    """A sentence that starts with `lead` and names the reading's level set."""
    place = reading.place or remark("the equations as written")
    if reading.free:
        return remark(f"{lead} on {place.text}, for {extent} {{}}.", *place.items, list(reading.free))
    return remark(f"{lead} on {place.text}.", *place.items)


def _placed(verdict: Verdict, readings: Sequence[Reading]) -> Verdict:
    """The verdict, with evidence that says on which level sets it was reached."""
    places = (_on("It was judged", reading) for reading in readings if reading.place)
    return replace(verdict, evidence=(*verdict.evidence, *places))


def _depends_on_level(failing: Judged, other: Judged) -> Verdict:
    """The verdict on a claim that fails on one level set and not on another."""
    fault = _on("It fails", failing[1], "some")
    if failing[0].verdict == "vacuous":
        fault = _on("It is vacuous", failing[1])
    outcome = "holds" if other[0].verdict == "proved" else "may hold"
    cure = (
        "A start is needed to tell which is meant."
        if failing[1].free
        else "A hypothesis can say which is meant."
    )
    return Verdict("undecided", (fault, _on(f"But it {outcome}", other[1]), remark(cure)))
