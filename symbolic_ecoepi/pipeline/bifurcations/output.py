"""Symbolic bifurcations as JSON, as text for the terminal, and as rows for a notebook."""

from collections.abc import Iterator
from dataclasses import fields

from symbolic_ecoepi.analysis.bifurcations.critical import Quantity
from symbolic_ecoepi.analysis.bifurcations.endings import Ending
from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.pipeline.bifurcations import meaning
from symbolic_ecoepi.pipeline.bifurcations.run import Bifurcations
from symbolic_ecoepi.pipeline.output.json_helpers import (
    SCHEMA,
    Json,
    formulas,
    optional_text,
    strings,
)
from symbolic_ecoepi.pipeline.output.pen import Pen, Rows
from symbolic_ecoepi.pipeline.output.text_helpers import listed, short, table

# The quantities of Sotomayor's and Hopf's theorems, in plain text. {} stands for the parameter.
_NAMES = {
    "drift": "W.F_{}",
    "mixed": "W.DF_{} V",
    "transversality": "transversality",
    "quadratic": "W.D2F(V,V)",
    "cubic": "W.D3F(V,V,V)",
    "true_cubic": "true cubic",
    "lyapunov": "omega*l1",
}


def bifurcations_json(result: Bifurcations) -> Json:
    return {
        "schema": SCHEMA,
        "model": result.model.name,
        "bifurcations": [bifurcation_json(item) for item in result],
        "unfinished": list(result.unfinished),
        "reasons": dict(result.reasons),
        "endings": [
            {"label": e.label, "conditions": strings(e.conditions), "always_stable": e.always_stable}
            for e in result.endings
        ],
        "jumps": strings(result.jumps),
        "checked": result.checked,
    }


def bifurcations_text(result: Bifurcations) -> str:
    lines = [
        f"{result.model.name}: how each isolated equilibrium can lose stability while it exists (proved)"
    ]
    for item in result:
        lines += [
            "",
            f"{item.label}, block ({', '.join(strings(item.states))}): {_headline(item)}",
            *table(_rows(item)),
        ]
    if not result.found and not result.unfinished:
        lines.append("  none")
    if result.jumps:
        parts = ", ".join(strings(result.jumps))
        lines += [
            "",
            f"Stability can also change where the field itself jumps or has a pole, through {parts}.",
        ]
    if result.endings:
        lines += ["", "An equilibrium may also cease to exist, as a coordinate tends to zero or to infinity"]
        lines += table(row for ending in result.endings for row in _ending_rows(ending))
    if result.unfinished:
        lines += ["", "Unresolved", *table(result.reasons.items())]
    if result.checked:
        lines += ["", f"Checked: {result.checked} quantities agree with power series at critical points."]
    return "\n".join(lines)


def bifurcations_rows(result: Bifurcations, plain: Pen) -> Rows:
    """A row for each bifurcation, each way to cease to exist, and each equilibrium that is unresolved."""
    pen = plain.starred(result.model.states)
    if not (result.found or result.endings or result.reasons):
        yield "", pen.words("None were found.")
    for item in result:
        where = item.condition if item.value is None else Condition(item.parameter, "==", item.value)
        statement = pen.words(f"{kind_in_words(item.kind)} at ") + pen.math(where)
        if item.provided:
            statement += pen.words(", if not degenerate")
        if item.reason:
            statement += pen.words(f" ({item.reason})")
        yield pen.label(item.label), rf":\ {statement}"
    for ending in result.endings:
        edges = pen.words(" or ").join(map(pen.math, ending.conditions))
        yield pen.label(ending.label), rf":\ {pen.words('may cease to exist at ')}{edges}"
    for label, reason in result.reasons.items():
        yield pen.label(label), rf":\ {pen.words('unresolved, since ' + reason)}"


def _ending_rows(ending: Ending) -> Iterator[tuple[str, str]]:
    first, *others = ending.conditions
    yield ending.label, f"where {short(first)}"
    yield from (("", f"or {short(condition)}") for condition in others)
    if ending.always_stable:
        yield "", "(it is stable whenever it exists)"


def _quantities(item: Bifurcation) -> dict[str, Quantity]:
    """The quantities whose signs settle the type, by name."""
    details = item.sotomayor or item.hopf
    pairs = ((f.name, getattr(details, f.name)) for f in fields(details)) if details else ()
    return {name: value for name, value in pairs if isinstance(value, Quantity)}


def kind_in_words(kind: str) -> str:
    return "Hopf" if kind == "hopf" else kind


def _headline(item: Bifurcation) -> str:
    """The type of a bifurcation, with its partner, its direction and its provisos."""
    parts = [f"{item.kind} with {item.partner}" if item.partner else item.kind]
    if item.oscillates and item.kind != "hopf":
        parts.append("an imaginary pair")
    if item.sotomayor and (direction := item.sotomayor.direction):
        parts.append("forward or backward" if direction == "either" else direction)
    if item.provided:
        quantities = " and ".join(_NAMES[name].format(item.parameter) for name in item.provided)
        parts.append(f"provided {quantities} != 0")
    if item.reason:
        parts.append(item.reason)
    return ", ".join(parts)


def _rows(item: Bifurcation) -> Iterator[tuple[str, str]]:
    """Where a bifurcation happens, its null vectors or its frequency, and its quantities with their signs."""
    yield "where", short(item.condition)
    if not item.attained:
        yield "", "(whether this can happen was not decided)"
    value = "" if item.value is None else f" = {short(item.value)}"
    moves = " (the equilibrium moves with it)" if item.moves else ""
    yield "parameter", f"{item.parameter}{value}{moves}"
    if item.sotomayor:
        yield "V", f"({', '.join(strings(item.sotomayor.right))})"
        yield "W", f"({', '.join(strings(item.sotomayor.left))})"
        yield from (("", f"{k} = {short(v)}") for k, v in meaning.written_components(item.sotomayor).items())
    if item.hopf and item.hopf.requirements:
        yield "if", listed(item.hopf.requirements)
        yield "omega^2", short(meaning.frequency_squared(item.hopf))
    for name, quantity in _quantities(item).items():
        if item.kind == "fold" and name == "transversality":
            continue
        sign = {1: "  > 0", -1: "  < 0"}.get(quantity.sign or 0, "")
        yield (
            _NAMES[name].format(item.parameter),
            ("(too long)" if quantity.value is None else short(quantity.value)) + sign,
        )


def bifurcation_json(item: Bifurcation) -> Json:
    document: Json = {
        "label": item.label,
        "block": strings(item.states),
        "kind": item.kind,
        "condition": str(item.condition),
        "parameter": str(item.parameter),
        "value": optional_text(item.value),
        "attained": item.attained,
        "oscillates": item.oscillates,
        "moves": item.moves,
        "provided": list(item.provided),
        "partner": item.partner,
        "reason": item.reason,
        "quantities": {
            name: {"value": optional_text(q.value), "sign": q.sign} for name, q in _quantities(item).items()
        },
    }
    if zero := item.sotomayor:
        document |= {
            "V": strings(zero.right),
            "W": strings(zero.left),
            "components": formulas(zero.components),
            "direction": zero.direction,
        }
    if item.hopf:
        document |= {
            "requirements": item.hopf.requirements and strings(item.hopf.requirements),
            "frequency_squared": optional_text(item.hopf.frequency_squared),
        }
    return document
