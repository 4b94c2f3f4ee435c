"""Models and results as LaTeX for a notebook."""

import re
from collections.abc import Iterator, Sequence

import sympy as sp

from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.pipeline.bifurcations.run import Bifurcations
from symbolic_ecoepi.pipeline.equilibria.result import Analysis
from symbolic_ecoepi.pipeline.equilibria.text_output import VERDICTS
from symbolic_ecoepi.pipeline.reproduction.output import MEASURES
from symbolic_ecoepi.pipeline.reproduction.run import Reproduction
from symbolic_ecoepi.pipeline.sweep.run import Sweep
from symbolic_ecoepi.render.latex.formula import Typesetter
from symbolic_ecoepi.render.latex.notation import Item
from symbolic_ecoepi.render.latex.report_notation import ModelNotation

Rows = Iterator[tuple[str, str]]


def _text(words: str) -> str:
    return rf"\text{{{re.sub(r'[^A-Za-z0-9 ,.:;()=+/-]', ' ', words)}}}"


def _tex(notation: ModelNotation, item: Item) -> str:
    return notation.box(item).tex if notation.printable(item) else _text("(too long to show)")


def _all(notation: ModelNotation, items: Sequence[Item]) -> str:
    return r",\quad ".join(_tex(notation, item) for item in items)


def latex_of(item: object) -> str:
    """One display, in what MathJax and KaTeX both understand."""
    if isinstance(item, Condition):
        return f"${Typesetter({}, ()).box(item).tex}$"
    rows = list(_rows(item)) or [("", _text("None were found."))]
    if isinstance(item, Analysis | Reproduction | Sweep):
        opinion = item.second_opinion
        rows += [("", _text(sentence)) for sentence in (*opinion.withdrawn, *opinion.unfinished)]
    body = r" \\[4pt] ".join(f"{left} & {right}" for left, right in rows)
    return rf"$$\begin{{aligned}} {body} \end{{aligned}}$$"


def _rows(item: object) -> Rows:
    if isinstance(item, Model):
        m = ModelNotation(item)
        for left, _, right in [*m.equations(), *m.definitions()]:
            yield m.box(left).tex, "= " + m.box(right).tex
    elif isinstance(item, Equilibrium):
        yield from _equilibrium(ModelNotation(Model(dict.fromkeys(item.states, sp.S.Zero))), item)
    elif isinstance(item, Analysis):
        extent = "all, for generic parameters" if item.complete else "the list may be incomplete"
        yield "", _text(f"Equilibria (proved; {extent})")
        for equilibrium in (e for e in item.equilibria if e.part_of is None):
            yield from _equilibrium(ModelNotation(item.model), equilibrium)
    elif isinstance(item, Reproduction):
        yield from _reproduction(item)
    elif isinstance(item, Bifurcations):
        yield from _bifurcations(item)
    elif isinstance(item, Sweep):
        yield from _sweep(item)


def _reproduction(found: Reproduction) -> Rows:
    m = ModelNotation(found.model).starred(found.model.states)
    if found.reason:
        yield "", _text(f"No reproduction number: {found.reason}")
    for t in found.thresholds:
        value = _text(f": {t.reason or 'no closed form'}") if t.formula is None else f"= {_tex(m, t.formula)}"
        if t.at and not t.refused:
            value += _text(" at ") + _all(m, m.defined(t.at))
        if t.measure:
            value += _text(MEASURES[t.measure])
        if t.only_if:
            value += _text(", only if ") + _all(m, t.only_if)
        if not t.refused and not t.regular:
            value += _text(" (if F is non-negative and V a non-singular M-matrix)")
        if t.is_threshold == "never":
            value += _text(" (no threshold: not stable without the disease)")
        yield rf"\mathcal{{R}}_0({m.label(t.label).tex})", value
    for doubt in found.doubts:
        reading = "a new infection" if doubt.is_new else "a transition"
        yield (
            "",
            _text("Ambiguous: ")
            + _tex(ModelNotation(found.model), doubt.term)
            + _text(f" is read as {reading}"),
        )
    for step in found.unfinished:
        yield "", _text(f"Not finished: {step}")


def _bifurcations(found: Bifurcations) -> Rows:
    m = ModelNotation(found.model).starred(found.model.states)
    for b in found:
        where = b.condition if b.value is None else Condition(b.parameter, "==", b.value)
        proviso = _text(", if not degenerate") if b.provided else ""
        proviso += _text(f" ({b.reason})") if b.reason else ""
        yield m.label(b.label).tex, rf":\ {_text(_kind(b.kind) + ' at ')}{_tex(m, where)}{proviso}"
    for ending in found.endings:
        edges = _text(" or ").join(_tex(m, condition) for condition in ending.conditions)
        yield m.label(ending.label).tex, rf":\ {_text('may cease to exist at ')}{edges}"
    for label, reason in found.reasons.items():
        yield m.label(label).tex, rf":\ {_text('unresolved, since ' + reason)}"


def _sweep(found: Sweep) -> Rows:
    m = ModelNotation(found.model)
    extent = "all, proved" if found.exhaustive else "numerical, not exhaustive"
    yield "", _text(f"Bifurcations ({extent}){'' if found.events else ': none'}")
    for event in found.events:
        value = "" if event.exact is None else f"= {_tex(m, event.exact)}"
        if event.exact is None or not event.exact.is_Integer:
            value += rf" \approx {m.number(event.value, 10).tex}"
        name = _text(_kind(event.kind) + " of ") + m.label(event.label).tex
        yield _tex(m, found.parameter), rf"{value}:\ {name}"


def _kind(kind: str) -> str:
    return "Hopf" if kind == "hopf" else kind


def _equilibrium(plain: ModelNotation, e: Equilibrium) -> Rows:
    m, note = plain.at(e), _text(f", unresolved: {e.reason}") if e.form == "unresolved" else ""
    yield m.label(e.label).tex, f"= {m.box(m.shape(e)).tex}{note}"
    if note:
        return
    lines = [_tex(m, i) for i in (*m.defined(e.auxiliaries), *m.zero(e.defining), *m.defined(e.coordinates))]
    if e.long_coefficients and not e.defining:
        lines.append(_tex(m, e.unknowns[0]) + _text(f" is a root of a long polynomial of degree {e.degree}"))
    if conditions := [*filter(None, [e.locus]), *e.existence.conditions]:
        lines.append(_text("exists iff " if e.form == "explicit" else "needs ") + _all(m, conditions))
    if e.stability.verdict == "conditional":
        verdict = _text("stable iff ") + _all(m, e.stability.conditions)
    else:
        verdict = _text(VERDICTS[e.stability.verdict])
    lines.append(verdict + _text(", across the family") * bool(e.dimension))
    if e.stability.conditions and m.own_names(e.stability):
        lines.append(_text("(the report defines ") + _all(m, m.own_names(e.stability)) + _text(")"))
    yield from (("", rf"\quad {line}") for line in lines)
