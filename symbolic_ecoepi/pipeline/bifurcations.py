"""`bifurcations`: how each equilibrium can lose stability, in symbols."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations import Bifurcation, bifurcations_of
from symbolic_ecoepi.analysis.critical import Quantity
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.printing import to_text
from symbolic_ecoepi.numeric.bifurcation_check import check_bifurcation
from symbolic_ecoepi.pipeline.analyze import SECONDS, make_runner
from symbolic_ecoepi.pipeline.json_output import SCHEMA, Json, formulas, strings
from symbolic_ecoepi.pipeline.naming import Source, equilibria_of, model_of
from symbolic_ecoepi.pipeline.text_output import listed, short, table
from symbolic_ecoepi.workers import Job, Progress, Runner, Unfinished

_NAMES = {
    "drift": "W.F_{}",
    "mixed": "W.DF_{} V",
    "transversality": "transversality",
    "quadratic": "W.D2F(V,V)",
    "cubic": "W.D3F(V,V,V)",
    "true_cubic": "true cubic",
    "lyapunov": "omega*l1",
}


@dataclass(frozen=True, repr=False)
class Bifurcations:
    """A sequence of Bifurcation. `unfinished` are the labels of equilibria whose step ran out of budget.

    `checked` quantities were compared with power series at exact critical points, and agreed.
    """

    model: Model
    found: tuple[Bifurcation, ...]
    unfinished: tuple[str, ...]
    checked: int

    def __iter__(self) -> Iterator[Bifurcation]:
        return iter(self.found)

    def __len__(self) -> int:
        return len(self.found)

    def __getitem__(self, index: int) -> Bifurcation:
        return self.found[index]

    def to_json(self) -> Json:
        """What `ecoepi bifurcations --json` prints."""
        return {
            "schema": SCHEMA,
            "model": self.model.name,
            "bifurcations": [bifurcation_json(item) for item in self.found],
            "unfinished": list(self.unfinished),
            "checked": self.checked,
        }

    def __repr__(self) -> str:
        lines = [f"{self.model.name}: how each equilibrium can lose stability (proved)"]
        for item in self.found:
            lines += [
                "",
                f"{item.label}, block ({', '.join(map(str, item.states))}): {_headline(item)}",
                *table(_rows(item)),
            ]
        lines += [] if self.found else ["  none"]
        lines += (
            ["", f"Unresolved within the budget: {', '.join(self.unfinished)}"] if self.unfinished else []
        )
        return "\n".join(
            [*lines, "", f"Checked: {self.checked} quantities agree with power series at critical points."]
        )


def _quantities(item: Bifurcation) -> dict[str, Quantity]:
    details = item.sotomayor or item.hopf
    pairs = ((f.name, getattr(details, f.name)) for f in fields(details)) if details else ()
    return {name: value for name, value in pairs if isinstance(value, Quantity)}


def _headline(item: Bifurcation) -> str:
    direction = item.sotomayor and item.sotomayor.direction
    parts = [
        item.kind + (f" with {item.partner}" if item.partner else ""),
        direction if direction != "either" else "forward or backward",
        item.provided
        and f"provided {' and '.join(_NAMES[name].format(item.parameter) for name in item.provided)} != 0",
        item.reason,
    ]
    return ", ".join(part for part in parts if part)


def _rows(item: Bifurcation) -> Iterator[tuple[str, str]]:
    yield "where", short(item.condition)
    value = "" if item.value is None else f" = {short(item.value)}"
    yield "parameter", f"{item.parameter}{value}" + " (the equilibrium moves with it)" * item.moves
    if item.sotomayor:
        yield "V", f"({', '.join(strings(item.sotomayor.right))})"
        yield "W", f"({', '.join(strings(item.sotomayor.left))})"
        yield from (("", f"{k} = {short(v)}") for k, v in item.sotomayor.components.items() if v is not None)
    if item.hopf and item.hopf.requirements:
        yield "if", listed(item.hopf.requirements)
        yield "omega^2", short(item.hopf.frequency_written or item.hopf.frequency_squared)
    for name, quantity in _quantities(item).items():
        if item.kind == "fold" and name == "transversality":
            continue
        sign = {1: "  > 0", -1: "  < 0"}.get(quantity.sign or 0, "")
        yield (
            _NAMES[name].format(item.parameter),
            ("(too long)" if quantity.value is None else short(quantity.value)) + sign,
        )


def _text(expr: sp.Expr | None) -> str | None:
    return None if expr is None else to_text(expr)


def bifurcation_json(item: Bifurcation) -> Json:
    found: Json = {
        "label": item.label,
        "block": strings(item.states),
        "kind": item.kind,
        "condition": str(item.condition),
        "parameter": str(item.parameter),
        "value": _text(item.value),
        "moves": item.moves,
        "provided": list(item.provided),
        "partner": item.partner,
        "reason": item.reason,
        "quantities": {
            name: {"value": _text(q.value), "sign": q.sign} for name, q in _quantities(item).items()
        },
    }
    if zero := item.sotomayor:
        found |= {
            "V": strings(zero.right),
            "W": strings(zero.left),
            "components": formulas(zero.components),
            "direction": zero.direction,
        }
    if item.hopf:
        found |= {
            "requirements": item.hopf.requirements and strings(item.hopf.requirements),
            "frequency_squared": _text(item.hopf.frequency_squared),
        }
    return found


def _derive_and_check(
    system: System,
    equilibrium: Equilibrium,
    neighbours: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    preferred: Sequence[sp.Symbol],
    within: Support,
) -> tuple[list[Bifurcation], int]:
    found = bifurcations_of(system, equilibrium, neighbours, parameter, preferred, within)
    return found, sum(check_bifurcation(system, equilibrium, item) for item in found)


def bifurcations(
    model: Source, parameter: object = None, *, seconds: float = SECONDS, progress: Progress | None = None
) -> Bifurcations:
    """For each equilibrium that can be stable, each way it can lose stability, by Sotomayor's or Hopf's theorem.

    With `parameter`, only those that it takes part in; otherwise a natural parameter is chosen for each.
    """
    source, model, runner = model, model_of(model), make_runner(seconds, progress)
    with located(model.name):
        chosen = None if parameter is None else model.parameter(parameter)
    return derive_bifurcations(model, equilibria_of(source, model, runner), chosen, runner)


def derive_bifurcations(
    model: Model,
    equilibria: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    runner: Runner,
    within: Support = (),
    among: Sequence[Equilibrium] = (),
) -> Bifurcations:
    """`within` limits it to blocks of those states; partners are sought in `among`, or else in `equilibria`."""
    system = System.of(model)
    neighbours = [Equilibrium(e.support, e.form, e.label) for e in among or equilibria]
    open_ones = [
        e
        for e in equilibria[::-1]
        if e.stability.verdict == "conditional" and not e.dimension and e.part_of is None
    ]
    jobs = [
        Job(
            f"bifurcations of {e.label}",
            _derive_and_check,
            (system, e, neighbours, parameter, list(model.sweeps), within),
        )
        for e in open_ones
    ]
    results = list(zip(open_ones, runner.run(jobs), strict=True))[::-1]
    done = [result for _, result in results if not isinstance(result, Unfinished)]
    unfinished = [e.label for e, result in results if isinstance(result, Unfinished)]
    unfinished += [e.label for e in equilibria if e.stability.verdict == "unresolved"]
    return Bifurcations(
        model, tuple(item for found, _ in done for item in found), tuple(unfinished), sum(n for _, n in done)
    )
