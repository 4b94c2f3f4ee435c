"""Models and results as LaTeX for a notebook."""

import re
from collections.abc import Iterator, Sequence

import sympy as sp

from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.pipeline.bifurcations import Bifurcations
from symbolic_ecoepi.pipeline.reproduction import Reproduction
from symbolic_ecoepi.pipeline.results import Analysis
from symbolic_ecoepi.pipeline.sweep import Sweep
from symbolic_ecoepi.pipeline.text_output import VERDICTS
from symbolic_ecoepi.render.formula import Typesetter
from symbolic_ecoepi.render.notation import Item
from symbolic_ecoepi.render.report_notation import ModelNotation

Rows = Iterator[tuple[str, str]]


def _text(words: str) -> str:
    return rf"\text{{{re.sub(r'[^A-Za-z0-9 ,.:;()-]', ' ', words)}}}"


def _tex(notation: ModelNotation, item: Item) -> str:
    return notation.box(item).tex if notation.printable(item) else _text("(too long to show)")


def _all(notation: ModelNotation, items: Sequence[Item]) -> str:
    return r",\quad ".join(_tex(notation, item) for item in items)


def latex_of(item: object) -> str:
    """One display, in what MathJax and KaTeX both understand."""
    if isinstance(item, Condition):
        return f"${Typesetter({}, ()).box(item).tex}$"
    body = r" \\[4pt] ".join(f"{left} & {right}" for left, right in _rows(item))
    return rf"$$\begin{{aligned}} {body} \end{{aligned}}$$"


def _rows(item: object) -> Rows:
    if isinstance(item, Model):
        m = ModelNotation(item)
        yield from (
            (m.box(left).tex, "= " + m.box(right).tex)
            for left, _, right in [*m.equations(), *m.definitions()]
        )
    elif isinstance(item, Equilibrium):
        yield from _equilibrium(ModelNotation(Model(dict.fromkeys(item.states, sp.S.Zero))), item)
    elif isinstance(item, Analysis):
        yield (
            "",
            _text(
                "Equilibria (proved; "
                + ("all, for generic parameters)" if item.complete else "the list may be incomplete)")
            ),
        )
        for equilibrium in (e for e in item.equilibria if e.part_of is None):
            yield from _equilibrium(ModelNotation(item.model), equilibrium)
    elif isinstance(item, Reproduction):
        m = ModelNotation(item.model)
        yield from [("", _text(f"No reproduction number: {item.reason}"))] * bool(item.reason)
        for t in item.thresholds:
            value = _text(t.reason) if t.formula is None else _tex(m.starred(item.model.states), t.formula)
            remark = _text(" (no threshold: unstable without the disease)") * (
                t.stable_without_disease is False
            )
            yield rf"\mathcal{{R}}_0({m.label(t.label).tex})", f"= {value}{remark}"
    elif isinstance(item, Bifurcations):
        m = ModelNotation(item.model).starred(item.model.states)
        for b in item:
            where = b.condition if b.value is None else Condition(b.parameter, "==", b.value)
            yield (
                m.label(b.label).tex,
                rf":\ {_text(b.kind + ' at ')}{_tex(m, where)}{_text(', if not degenerate') * bool(b.provided)}",
            )
    elif isinstance(item, Sweep):
        m = ModelNotation(item.model)
        yield (
            "",
            _text(
                "All bifurcations (proved)" if item.exhaustive else "Bifurcations (numerical, not exhaustive)"
            ),
        )
        for event in item.events:
            value = (
                _tex(m, event.exact) + r" \approx "
                if event.exact is not None and not event.exact.is_Integer
                else ""
            )
            yield (
                _tex(m, item.parameter),
                rf"= {value}{m.number(event.value, 10).tex}:\ {_text(event.kind + ' of ')}{m.label(event.label).tex}",
            )


def _equilibrium(plain: ModelNotation, e: Equilibrium) -> Rows:
    m = plain.at(e)
    yield (
        m.label(e.label).tex,
        "= " + m.box(m.shape(e)).tex + (_text(f", unresolved: {e.reason}") if e.form == "unresolved" else ""),
    )
    equations = [*m.defined(e.auxiliaries), *m.zero(e.defining), *m.defined(e.coordinates)]
    yield from (("", r"\quad " + _tex(m, equation)) for equation in equations)
    if e.locus or e.existence.conditions:
        yield (
            "",
            rf"\quad {_text('exists iff ' if e.form == 'explicit' else 'needs ')}{_all(m, [*filter(None, [e.locus]), *e.existence.conditions])}",
        )
    verdict = (
        _text("stable iff ") + _all(m, e.stability.conditions)
        if e.stability.conditions
        else _text(VERDICTS[e.stability.verdict])
    )
    yield "", rf"\quad {verdict}{_text(', across the family') * bool(e.dimension)}"
