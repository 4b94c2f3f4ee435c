"""One verdict from a claim's readings on level sets, with evidence that says which were used."""

from collections.abc import Sequence
from dataclasses import replace

from symbolic_ecoepi.claims.checking import check
from symbolic_ecoepi.claims.claim import Remark, Verdict, remark, worst
from symbolic_ecoepi.claims.readings import Reading, Readings


def check_reading(reading: Reading) -> Verdict:
    """A total that may have any value is a further constant of the witness."""
    verdict = check(reading.context, reading.claim)
    if not (reading.free and (witness := verdict.witness)):
        return verdict
    parameters = {p: value for p, value in witness.parameters.items() if p not in reading.free}
    constants = {**witness.constants, **{total: witness.parameters[total] for total in reading.free}}
    return replace(
        verdict, witness=replace(witness, parameters=reading.data or parameters, constants=constants)
    )


def fails(verdict: Verdict) -> bool:
    return verdict.verdict in ("refuted", "vacuous")


def combined(
    readings: Readings, own: Sequence[Verdict], rivals: Sequence[Verdict]
) -> tuple[Verdict, Reading]:
    """The verdict, and the reading that it is on. `rivals` are needed only if all of `own` fail."""
    pairs = list(zip(own, readings.own, strict=True))
    first = readings.own[0]
    for verdict, reading in pairs:
        # A printed number is that of one equilibrium, whichever start leads to it.
        if verdict.verdict == "reproduced":
            return _placed(verdict, [reading]), reading
    if readings.doubt:
        return Verdict("undecided", (readings.doubt,)), readings.own[-1]
    failing = [pair for pair in pairs if fails(pair[0])]
    if not failing:
        return _placed(worst(own), readings.own), first
    others = [*pairs, *zip(rivals, readings.rivals, strict=False)]
    for verdict, reading in others:
        if not fails(verdict):
            return _depends_on_level(failing[0], (verdict, reading)), failing[0][1]
    return _placed(own[0], [first]), first


def _on(text: str, reading: Reading) -> Remark:
    place = reading.place or remark("the equations as written")
    return remark(f"{text} on {place.text}.", *place.items)


def _placed(verdict: Verdict, readings: Sequence[Reading]) -> Verdict:
    places = (_on("It was judged", reading) for reading in readings if reading.place)
    return replace(verdict, evidence=(*verdict.evidence, *places))


def _depends_on_level(failing: tuple[Verdict, Reading], other: tuple[Verdict, Reading]) -> Verdict:
    outcome = "holds" if other[0].verdict in ("proved", "reproduced") else "may hold"
    fault = "It is vacuous" if failing[0].verdict == "vacuous" else "It fails"
    if failing[1].free:
        fault = "It does not hold"
    evidence = (_on(fault, failing[1]), _on(f"But it {outcome}", other[1]))
    return Verdict("undecided", (*evidence, remark("A start with the intended totals is needed.")))
