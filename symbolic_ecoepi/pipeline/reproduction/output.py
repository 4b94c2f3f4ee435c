"""Reproduction numbers as JSON, as text for the terminal, and as rows for a notebook."""

from collections.abc import Iterator

from symbolic_ecoepi.analysis.reproduction.next_generation import Threshold
from symbolic_ecoepi.numeric.reproduction.values import Invasions, ThresholdValue
from symbolic_ecoepi.pipeline.bifurcations.meaning import stands_alone
from symbolic_ecoepi.pipeline.bifurcations.output import bifurcation_json
from symbolic_ecoepi.pipeline.output.json_helpers import (
    SCHEMA,
    Json,
    formulas,
    matrix_json,
    numbers,
    optional_text,
    strings,
)
from symbolic_ecoepi.pipeline.output.pen import Pen, Rows, comma_list, sentences
from symbolic_ecoepi.pipeline.output.text_helpers import listed, short, table
from symbolic_ecoepi.pipeline.reproduction import meaning
from symbolic_ecoepi.pipeline.reproduction.run import Reproduction

# More would not fit on a line of the terminal. The JSON has them all.
MOST_ELASTICITIES = 4
MEASURES = {"": "", "proportions": " for the proportion infected", "numbers": " for the number infected"}
CHOSEN_BY = {
    "declaration": "as the model declares",
    "start": "the first start's hosts, all susceptible",
    "parameter": "the parameter that divides the incidence is taken for the population",
    "default": "no start is given, so each population is taken to be 1",
}


def reproduction_json(result: Reproduction) -> Json:
    return {
        "schema": SCHEMA,
        "model": result.model.name,
        "infected": strings(result.infected),
        "detected": result.detected,
        "new_infections": formulas(result.new_infections),
        "doubts": [
            {"state": str(d.state), "term": optional_text(d.term), "is_new": d.is_new} for d in result.doubts
        ],
        "reason": result.reason,
        "unfinished": list(result.unfinished),
        "thresholds": [_threshold_json(item) for item in result.thresholds],
        "scenarios": {name: list(map(_value_json, values)) for name, values in result.scenarios.items()},
        "invasions": {name: _invasions_json(graph) for name, graph in result.invasions.items()},
        "second_opinion": result.second_opinion.to_json(),
    }


def reproduction_text(result: Reproduction) -> str:
    how, lines = "recognised from the equations" if result.detected else "as given", [result.model.name]
    if result.infected:
        lines.append(f"Infected states: {', '.join(strings(result.infected))} ({how})")
    if result.reason:
        in_symbols = " in symbols" if any(result.scenarios.values()) else ""
        lines.append(f"No reproduction number{in_symbols}: {result.reason}.")
    lines += [
        f"  new infections of {s}: {short(new)}" for s, new in result.new_infections.items() if new != 0
    ]
    for doubt in result.doubts:
        reading = "new infections" if doubt.is_new else "a transition"
        lines.append(f"  ambiguous: {short(doubt.term)} in {doubt.state}' is counted as {reading}")
    if result.doubts:
        lines.append(
            "  That affects R0, but not its side of 1. To choose, give new_infections under [epidemic]."
        )
    for item in result.thresholds:
        proved = "" if item.refused else " (proved)"
        lines += ["", f"At {item.label}{MEASURES[item.measure]}{proved}", *table(_threshold_rows(item))]
    for name, values in result.scenarios.items():
        lines += ["", f"Scenario {name} (numerical)"]
        for value, row in zip(values, table(map(_value_row, values)), strict=True):
            lines += [row, *(f"    {note}" for note in _value_notes(value))]
        if graph := result.invasions.get(name):
            edges = ", ".join(f"{graph.labels[i]} -> {graph.labels[j]}" for i, j in graph.edges)
            lines.append(f"  invasions: {edges or 'none'}")
    if result.second_opinion.sentences:
        lines += ["", *result.second_opinion.sentences]
    if result.unfinished:
        lines += ["", "Not finished", *(f"  {step}" for step in result.unfinished)]
    return "\n".join(lines)


def _threshold_rows(item: Threshold) -> Iterator[tuple[str, str]]:
    """R0 at one equilibrium: its matrices, its formula, and whether R0 = 1 is a threshold of stability."""
    if item.measure:
        yield (
            "growth",
            f"without the disease the population changes at the rate {short(item.growth[0])} per head",
        )
    if item.only_if:
        yield "only if", f"{listed(item.only_if)}; otherwise there is no such equilibrium"
    yield from (("taking", f"{state} = {short(value)}") for state, value in item.at.items())
    if item.F is not None and item.V is not None:
        yield from (
            (name, short(str(matrix_json(m)).replace("'", ""))) for name, m in (("F", item.F), ("V", item.V))
        )
    yield "R0", item.reason if item.formula is None else short(item.formula)
    if item.formula is not None and meaning.has_strains(item):
        yield from ((f"of ({', '.join(strings(s))})", short(number)) for s, number in item.strains.items())
    if item.free:
        yield "free", f"{', '.join(strings(item.free))}: set by the size of the population"
    if meaning.needs_proviso(item):
        yield "provided", "F is non-negative and V is a non-singular M-matrix"
    if item.is_threshold == "always":
        yield item.label, f"stable without the disease, so R0 = 1 is a threshold{MEASURES[item.measure]}"
    elif item.is_threshold == "never":
        yield item.label, "not stable without the disease, so R0 is no threshold"
    elif item.is_threshold == "conditional":
        yield item.label, f"stable without the disease iff {listed(item.conditions)}"
    yield from _direction_rows(item)


def _direction_rows(item: Threshold) -> Iterator[tuple[str, str]]:
    """Whether the endemic branch leaves R0 = 1 forward or backward, or the sign on which that depends."""
    for bifurcation in meaning.directed_bifurcations(item):
        zero = bifurcation.sotomayor
        assert zero is not None
        leading = zero.true_cubic or zero.quadratic
        if zero.direction != "either":
            direction = str(zero.direction)
        elif stands_alone(leading, zero):
            direction = f"backward if {short(leading.value)} > 0"
        else:
            direction = "forward or backward"
        where = "at R0 = 1"
        if meaning.has_strains(item):
            where = f"where the number of ({', '.join(strings(bifurcation.states))}) is 1"
        yield where, f"in {bifurcation.parameter}: {direction}"


def reproduction_rows(result: Reproduction, plain: Pen) -> Rows:
    """The formula at each disease-free equilibrium, and whatever casts doubt on it."""
    pen = plain.starred(result.model.states)
    if result.reason:
        yield "", pen.words(f"No reproduction number: {result.reason}")
    for item in result.thresholds:
        yield rf"\mathcal{{R}}_0({pen.label(item.label)})", _typeset_threshold(item, pen)
    for doubt in result.doubts:
        reading = "a new infection" if doubt.is_new else "a transition"
        yield "", pen.words("Ambiguous: ") + plain.math(doubt.term) + pen.words(f" is read as {reading}")
    yield from sentences(pen, (f"Not finished: {step}" for step in result.unfinished))
    yield from sentences(pen, result.second_opinion.warnings)


def _typeset_threshold(item: Threshold, pen: Pen) -> str:
    if item.formula is None:
        latex = pen.words(f": {item.reason or 'no closed form'}")
    else:
        latex = f"= {pen.math(item.formula)}"
    if item.at and not item.refused:
        latex += pen.words(" at ") + comma_list(pen.defined(item.at))
    if item.measure:
        latex += pen.words(MEASURES[item.measure])
    if item.only_if:
        latex += pen.words(", only if ") + pen.each(item.only_if)
    if meaning.needs_proviso(item):
        latex += pen.words(" (if F is non-negative and V a non-singular M-matrix)")
    if item.is_threshold == "never":
        latex += pen.words(" (no threshold: not stable without the disease)")
    return latex


def _value_row(value: ThresholdValue) -> list[str]:
    if value.value is None:
        return [value.label, value.reason, "", ""]
    remark = (value.direction or "") if value.stable_without_disease else "no threshold"
    if value.measure:
        remark = f"{remark}{MEASURES[value.measure]}".strip()
    shares = ", ".join(
        f"{parameter} {share:+.3g}" for parameter, share in value.largest_elasticities(MOST_ELASTICITIES)
    )
    return [value.label, f"R0 = {value.value:.7g}", remark, shares and f"largest elasticities: {shares}"]


def _value_notes(value: ThresholdValue) -> Iterator[str]:
    """Which point of a continuum was taken, or why no direction is given."""
    if value.chosen_by:
        sizes = meaning.non_zero_coordinates(value)
        point = ", ".join(f"{state} = {size:.7g}" for state, size in sizes.items())
        yield f"at {point or 'the origin'} ({CHOSEN_BY[value.chosen_by]})"
    elif meaning.lacks_direction(value):
        yield f"no direction at R0 = 1: {value.direction_reason}"


def _threshold_json(item: Threshold) -> Json:
    return {
        "label": item.label,
        "formula": optional_text(item.formula),
        "strains": [{"states": strings(s), "formula": optional_text(f)} for s, f in item.strains.items()],
        "F": matrix_json(item.F),
        "V": matrix_json(item.V),
        "regular": item.regular,
        "stable_without_disease": item.stable_without_disease,
        "is_threshold": item.is_threshold,
        "conditions": strings(item.conditions),
        "measure": item.measure,
        "growth": [optional_text(rate) for rate in item.growth],
        "only_if": strings(item.only_if),
        "at": formulas(item.at),
        "elasticities": formulas(item.elasticities),
        "bifurcations": [bifurcation_json(found) for found in item.bifurcations],
        "reason": item.reason,
    }


def _value_json(value: ThresholdValue) -> Json:
    return {
        "label": value.label,
        "point": numbers(value.point),
        "value": value.value,
        "stable_without_disease": value.stable_without_disease,
        "elasticities": numbers(value.elasticities),
        "critical": value.critical and numbers(dict([value.critical])),
        "a": value.a,
        "b": value.b,
        "direction": value.direction,
        "direction_reason": value.direction_reason,
        "chosen_by": value.chosen_by,
        "measure": value.measure,
        "growth": value.growth,
        "reason": value.reason,
    }


def _invasions_json(graph: Invasions) -> Json:
    nodes = zip(graph.labels, graph.rates, strict=True)
    return {
        "equilibria": [
            {"label": label, "rates": [{"states": strings(s), "rate": r} for s, r in rates.items()]}
            for label, rates in nodes
        ],
        "edges": [list(edge) for edge in graph.edges],
    }
