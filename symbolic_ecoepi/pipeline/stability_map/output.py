"""A stability map as JSON, as text for the terminal, and as rows for a notebook."""

from symbolic_ecoepi.pipeline.output.cases import case_heading, case_json, case_notes, stable_columns
from symbolic_ecoepi.pipeline.output.json_helpers import Json, strings
from symbolic_ecoepi.pipeline.output.pen import Pen, Rows, comma_list, sentences
from symbolic_ecoepi.pipeline.output.text_helpers import table
from symbolic_ecoepi.pipeline.stability_map.run import StabilityMap


def map_json(result: StabilityMap) -> Json:
    regions = zip(result.regions, result.shares, strict=True)
    return case_json(result) | {
        "parameters": strings(result.parameters),
        "x": result.x.tolist(),
        "y": result.y.tolist(),
        "regions": [{"stable": list(region), "share": share} for region, share in regions],
        "cells": result.cells.tolist(),
        "checked": result.checked,
    }


def map_text(result: StabilityMap) -> str:
    regions = zip(result.regions, result.shares, strict=True)
    rows = ([f"{share:6.1%}", *stable_columns(region)] for region, share in regions)
    heading = case_heading(result, f"the plane of {' and '.join(strings(result.parameters))}")
    return "\n".join([*heading, _scope(result), *table(rows)])


def map_rows(result: StabilityMap, pen: Pen) -> Rows:
    """What is stable in each region, with the part of the plane that it takes."""
    yield pen.vector(result.parameters), rf":\ {pen.words(_scope(result))}"
    for region, share in zip(result.regions, result.shares, strict=True):
        stable = comma_list(map(pen.label, region)) or pen.words("none")
        yield stable, rf":\ {pen.words(f'{100 * share:.1f} per cent of the plane')}"
    yield from sentences(pen, case_notes(result))


def _scope(result: StabilityMap) -> str:
    grid = f"{len(result.x)} by {len(result.y)} points"
    return f"Stable equilibria (sampled at {grid}; {result.checked} also solved afresh)"
