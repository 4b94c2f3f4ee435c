"""A dimensionless system as JSON, as text for the terminal, and as rows for a notebook."""

from collections.abc import Iterator

from symbolic_ecoepi.analysis.scaling import TIME
from symbolic_ecoepi.pipeline.output.json_helpers import (
    SCHEMA,
    Json,
    formulas,
    strings,
)
from symbolic_ecoepi.pipeline.output.pen import Pen, Rows, comma_list, sentences
from symbolic_ecoepi.pipeline.output.text_helpers import short
from symbolic_ecoepi.pipeline.scaling.run import Dimensionless

_SEARCHES = {
    "matches": "the comparison of the scaled system with the model",
    "combinations": "the search for parameters that enter only in combination",
}
_PROVIDED = "The scaled system behaves as the original where"
_MATCHED = "The dimensional system becomes the model if (proved)"
_COMBINED = "Some parameters enter only through these combinations (proved)"


def scaling_json(result: Dimensionless) -> Json:
    scaling = result.scaling
    return {
        "schema": SCHEMA,
        "model": result.original.name,
        "symmetries": scaling.symmetries,
        "units": formulas(scaling.units),
        "conditions": strings(result.conditions),
        "parameters": formulas(scaling.parameters),
        "equations": formulas(scaling.equations),
        "inverse": formulas(scaling.inverse),
        "matches": None if result.matches is None else [strings(pair) for pair in result.matches],
        "combinations": strings(result.combinations),
        "gaps": [gap.to_json() for gap in result.gaps],
    }


def scaling_text(result: Dimensionless) -> str:
    scaling = result.scaling
    parts = {
        "Units": [f"{name}: {short(unit)}" for name, unit in scaling.units.items()],
        _PROVIDED: [short(condition) for condition in result.conditions],
        "Equations, in these units": [f"{x}' = {short(rate)}" for x, rate in scaling.equations.items()],
        "New parameters, each in the old ones": [f"{p} = {short(v)}" for p, v in scaling.parameters.items()],
        _MATCHED: [f"{short(left)} = {short(right)}" for left, right in result.matches or ()],
        _COMBINED: [short(combination) for combination in result.combinations],
    }
    lines = [f"{result.original.name}: {_headline(result)}"]
    for heading, entries in parts.items():
        if entries:
            lines += ["", heading, *(f"  {entry}" for entry in entries)]
    if result.gaps:
        lines += ["", *_gaps(result)]
    return "\n".join(lines)


def scaling_rows(result: Dimensionless, pen: Pen) -> Rows:
    """`pen` is that of the scaled model. The units are in the symbols of the original."""
    scaling, old = result.scaling, pen.of(result.original)
    yield "", pen.words(_headline(result))
    for name, unit in scaling.units.items():
        variable = pen.words(TIME) if name == TIME else old.math(name)
        yield variable, pen.words(" in units of ") + old.math(unit)
    if result.conditions:
        yield "", pen.words(f"{_PROVIDED}: ") + old.each(result.conditions)
    for state, rate in scaling.equations.items():
        yield f"{{{old.math(state)}}}'", f"= {old.math(rate)}"
    for parameter, value in scaling.parameters.items():
        yield old.math(parameter), f"= {old.math(value)}"
    if result.matches:
        pairs = (f"{old.math(left)} = {old.math(right)}" for left, right in result.matches)
        yield "", pen.words(f"{_MATCHED}: ") + comma_list(pairs)
    if result.combinations:
        yield "", pen.words(f"{_COMBINED}: ") + old.each(result.combinations)
    yield from sentences(pen, _gaps(result))


def _headline(result: Dimensionless) -> str:
    before, after = len(result.original.parameters), len(result.scaling.parameters)
    return f"a change of units takes the number of parameters from {before} to {after} (proved)"


def _gaps(result: Dimensionless) -> Iterator[str]:
    return (gap.sentence(_SEARCHES[gap.step]) for gap in result.gaps)
