"""Reproduction numbers as JSON and as text for the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from symbolic_ecoepi.analysis.reproduction import Threshold
from symbolic_ecoepi.numeric.reproduction import Invasions, ThresholdValue
from symbolic_ecoepi.pipeline.bifurcation_output import bifurcation_json, optional_text
from symbolic_ecoepi.pipeline.json_output import SCHEMA, Json, formulas, matrix_json, numbers, strings
from symbolic_ecoepi.pipeline.text_output import listed, short, table

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.reproduction import Reproduction


def reproduction_json(result: "Reproduction") -> Json:
    return {
        "schema": SCHEMA,
        "model": result.model.name,
        "infected": strings(result.infected),
        "detected": result.detected,
        "new_infections": formulas(result.new_infections),
        "reason": result.reason,
        "thresholds": [_threshold_json(item) for item in result.thresholds],
        "scenarios": {name: list(map(_value_json, values)) for name, values in result.scenarios.items()},
        "invasions": {name: _invasions_json(graph) for name, graph in result.invasions.items()},
    }


def reproduction_text(result: "Reproduction") -> str:
    how, lines = "recognised from the equations" if result.detected else "as given", [result.model.name]
    lines += [f"Infected states: {', '.join(strings(result.infected))} ({how})"] if result.infected else []
    lines += [f"No reproduction number: {result.reason}."] if result.reason else []
    lines += [
        f"  new infections of {s}: {short(new)}" for s, new in result.new_infections.items() if new != 0
    ]
    for item in result.thresholds:
        lines += ["", f"At {item.label} (proved)", *table(_threshold_rows(item))]
    for name, graph in result.invasions.items():
        edges = ", ".join(f"{graph.labels[i]} -> {graph.labels[j]}" for i, j in graph.edges)
        lines += ["", f"Scenario {name} (numerical)", *table(map(_value_row, result.scenarios.get(name, ())))]
        lines.append(f"  invasions: {edges or 'none'}")
    return "\n".join(lines)


def _threshold_rows(item: Threshold) -> Iterator[tuple[str, str]]:
    yield from (("taking", f"{state} = {short(value)}") for state, value in item.at.items())
    if item.F is not None and item.V is not None:
        yield from (
            (name, short(str(matrix_json(m)).replace("'", ""))) for name, m in (("F", item.F), ("V", item.V))
        )
    yield "R0", item.reason if item.formula is None else short(item.formula)
    if item.formula is not None and not item.regular:
        yield "provided", "F is non-negative and V is a non-singular M-matrix"
    if item.stable_without_disease:
        yield item.label, "stable without the disease, so R0 = 1 is a threshold"
    elif item.stable_without_disease is False:
        yield item.label, "not stable without the disease, so R0 is no threshold"
    elif item.conditions:
        yield item.label, f"stable without the disease iff {listed(item.conditions)}"
    for found in item.bifurcations:
        if (zero := found.sotomayor) and zero.direction:
            leading = (zero.true_cubic or zero.quadratic).value
            plain = leading is not None and not leading.has(*zero.components)
            depends = f"backward if {short(leading)} > 0" if plain else "forward or backward"
            where = (
                f"where the number of ({', '.join(strings(found.states))}) is 1"
                if len(item.strains) > 1
                else "at R0 = 1"
            )
            yield where, f"in {found.parameter}: {depends if zero.direction == 'either' else zero.direction}"


def _value_row(value: ThresholdValue) -> list[str]:
    if value.value is None:
        return [value.label, value.reason, "", ""]
    remark = (value.direction or "") if value.stable_without_disease else "no threshold"
    shares = ", ".join(f"{parameter} {share:+.3g}" for parameter, share in value.largest_elasticities(4))
    return [value.label, f"R0 = {value.value:.7g}", remark, shares and f"largest elasticities: {shares}"]


def _threshold_json(item: Threshold) -> Json:
    return {
        "label": item.label,
        "formula": optional_text(item.formula),
        "strains": [{"states": strings(s), "formula": optional_text(f)} for s, f in item.strains.items()],
        "F": matrix_json(item.F),
        "V": matrix_json(item.V),
        "regular": item.regular,
        "stable_without_disease": item.stable_without_disease,
        "conditions": strings(item.conditions),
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
