"""Sweeps and maps as JSON and as text for the terminal."""

from typing import TYPE_CHECKING

from symbolic_ecoepi.model.syntax.printing import to_text
from symbolic_ecoepi.numeric.bifurcations.events import Event
from symbolic_ecoepi.numeric.bifurcations.sweep import counted
from symbolic_ecoepi.numeric.orbits.cycle_invasion import CycleThreshold
from symbolic_ecoepi.pipeline.equilibria.json_output import SCHEMA, Json, formulas, numbers, strings
from symbolic_ecoepi.pipeline.equilibria.text_output import table

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.stability_map.run import StabilityMap
    from symbolic_ecoepi.pipeline.sweep.run import Sweep


def _case_json(result: "Sweep | StabilityMap") -> Json:
    return {
        "schema": SCHEMA,
        "model": result.model.name,
        "scenario": result.scenario,
        "values": formulas(result.values),
        "totals": {to_text(law): to_text(total) for law, total in result.totals},
        "continuum": result.continuum,
    }


def _heading(result: "Sweep | StabilityMap", varied: str) -> list[str]:
    lines = [f"{result.model.name}, scenario {result.scenario}, {varied}"]
    lines += [
        f"Conserved, and held at its starting value: {to_text(law)} = {float(total):g}"
        for law, total in result.totals
    ]
    if result.continuum:
        lines.append("There are continua of equilibria. Only the isolated ones are followed.")
        if not any(scenario.starts for scenario in result.model.scenarios.values()):
            lines.append("For a closed population, give the scenario a start: it fixes the total.")
    return [*lines, ""]


def sweep_json(sweep: "Sweep") -> Json:
    thresholds = sweep.cycle_thresholds
    return _case_json(sweep) | {
        "parameter": str(sweep.parameter),
        "exhaustive": sweep.exhaustive,
        "reason": sweep.reason,
        "events": [_event_json(event) for event in sweep.events],
        "intervals": [{"from": i.low, "to": i.high, "stable": list(i.stable)} for i in sweep.intervals],
        "cycle_thresholds": None if thresholds is None else list(map(_threshold_json, thresholds)),
        "cycles_unfinished": sweep.cycles_unfinished,
        "second_opinion": sweep.second_opinion.to_json(),
    }


def sweep_text(sweep: "Sweep") -> str:
    scope = "all of them, proved" if sweep.exhaustive else f"not exhaustive: {sweep.reason}"
    span = f"{float(sweep.low):g} <= {sweep.parameter} <= {float(sweep.high):g}"
    lines = [*_heading(sweep, span), f"Events ({scope})"]
    lines += table([f"{e.value:.12g}", e.kind, e.label, _remarks(e)] for e in sweep.events) or ["  none"]
    lines += ["", "Stable equilibria"]
    lines += table(
        [f"{i.low:.10g}", "to", f"{i.high:.10g}", *_stable_columns(i.stable)] for i in sweep.intervals
    )
    if sweep.cycle_thresholds is not None:
        lines += ["", "Invasion of boundary cycles (numerical)"]
        lines += table(map(_threshold_row, sweep.cycle_thresholds)) or ["  no threshold found"]
    if sweep.cycles_unfinished:
        lines += ["", f"The search along boundary cycles did not finish: {sweep.cycles_unfinished}."]
    if sweep.second_opinion.sentences:
        lines += ["", *sweep.second_opinion.sentences]
    return "\n".join(lines)


def map_json(found: "StabilityMap") -> Json:
    return _case_json(found) | {
        "parameters": strings(found.parameters),
        "x": found.x.tolist(),
        "y": found.y.tolist(),
        "regions": [
            {"stable": list(r), "share": s} for r, s in zip(found.regions, found.shares, strict=True)
        ],
        "cells": found.cells.tolist(),
        "checked": found.checked,
    }


def map_text(found: "StabilityMap") -> str:
    rows = (
        [f"{share:6.1%}", *_stable_columns(region)]
        for region, share in zip(found.regions, found.shares, strict=True)
    )
    scope = f"sampled at {len(found.x)} by {len(found.y)} points; {found.checked} also solved afresh"
    heading = _heading(found, f"the plane of {' and '.join(strings(found.parameters))}")
    return "\n".join([*heading, f"Stable equilibria ({scope})", *table(rows)])


def _stable_columns(labels: tuple[str, ...]) -> list[str]:
    names = [label if count == 1 else f"{label} ({count} of them)" for label, count in counted(labels)]
    if len(labels) < 2:
        return [", ".join(names) or "none", ""]
    return [", ".join(names), "bistable" if len(labels) == 2 else "multistable"]


def _remarks(event: Event) -> str:
    parts = [
        f"with {event.partner}, {event.direction}" if event.partner else "",
        f"{event.criticality}, frequency {event.frequency:.6g}" if event.criticality else "",
        f"at {to_text(event.exact)}" if event.exact is not None and not event.exact.is_Integer else "",
        event.note,
    ]
    return "; ".join(filter(None, parts))


def _threshold_row(threshold: CycleThreshold) -> list[str]:
    who, side = ", ".join(map(str, threshold.invader)), "above" if threshold.invades_above else "below"
    return [
        f"{threshold.value:.7g}",
        f"{who} invades the cycle of ({', '.join(map(str, threshold.resident))}) {side} this",
    ]


def _threshold_json(threshold: CycleThreshold) -> Json:
    states = {"resident": strings(threshold.resident), "invader": strings(threshold.invader)}
    return {
        "value": threshold.value,
        **states,
        "invades_above": threshold.invades_above,
        "period": threshold.period,
    }


def _event_json(event: Event) -> Json:
    hopf = {"criticality": event.criticality, "frequency": event.frequency, "lyapunov": event.lyapunov}
    return {
        "kind": event.kind,
        "value": event.value,
        "exact": None if event.exact is None else to_text(event.exact),
        "label": event.label,
        "point": numbers(event.point),
        **(hopf if event.kind == "hopf" else {}),
        **({"partner": event.partner, "direction": event.direction} if event.partner else {}),
        "note": event.note,
        **({"acts_as": event.acts_as} if event.acts_as else {}),
    }
