"""Claims about printed numbers: the coordinates of an equilibrium, or the value of a formula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import sympy as sp
from flint import ctx

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.claim import (
    Claim,
    Printed,
    Remark,
    Verdict,
    Witness,
    coordinates,
    remark,
)
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.keys import (
    FORMULA,
    POINT,
    PRINTED,
)
from symbolic_ecoepi.claims.kind import DATA, Closure, Kind
from symbolic_ecoepi.claims.kinds.numbers.printed import (
    agreement,
    compare_numbers,
    distance,
)
from symbolic_ecoepi.claims.language.operators import expand
from symbolic_ecoepi.claims.search.evaluation import number
from symbolic_ecoepi.claims.wording import (
    Data,
    Named,
    Typed,
    inline,
    printed_coordinates,
)
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.accuracy import Enclosure
from symbolic_ecoepi.numeric.equilibria.refinement import refined
from symbolic_ecoepi.numeric.evaluate import values_of
from symbolic_ecoepi.numeric.results import Point


@dataclass(frozen=True)
class ValueClaim(Kind):
    """At the data, an equilibrium has the coordinates `point`, or else `formula` has the `printed` value."""

    point: Annotated[Mapping[sp.Symbol, Printed] | None, POINT] = None
    formula: Annotated[sp.Expr | None, FORMULA] = None
    printed: Annotated[Printed | None, PRINTED] = None

    name = "value"
    may_have = ("at", *DATA)
    needs_data = True
    needs_all_equilibria = False
    is_conclusion = False

    def check_keys(self, model: Model, claim: Claim[Self]) -> None:
        has_formula = self.formula is not None
        if (self.point is not None) == has_formula or (self.printed is not None) != has_formula:
            raise InputError("give either a point, or a formula and its printed value.")

    def check(self, context: Context, claim: Claim[Self]) -> Verdict:
        return check_value(context, claim)

    def closure(self, system: System, claim: Claim[Self]) -> Closure:
        return Closure.AS_WRITTEN if claim.at is None and self.point is None else Closure.NUMBERS

    @property
    def printed_point(self) -> Values:
        return {state: number.value for state, number in (self.point or {}).items()}

    def wording(self, claim: Claim[Self]) -> list[Remark]:
        lines = [remark("For {},", Data())]
        if self.point is not None:
            subject = "an equilibrium" if claim.at is None else Named(claim.at)
            return [*lines, remark("{}", subject), printed_coordinates("has", self.point)]
        assert self.printed is not None
        if claim.at is not None:
            lines.append(remark("at {},", Named(claim.at)))
        formula = Typed(claim.written["formula"])
        return [*lines, remark("the number {} is the value of {}", inline(self.printed), formula)]


def nearest(
    printed: Mapping[sp.Symbol, Printed], options: Sequence[Mapping[sp.Symbol, sp.Expr]]
) -> Mapping[sp.Symbol, sp.Expr]:
    """The point that agrees best with the printed coordinates."""

    def misfit(point: Mapping[sp.Symbol, sp.Expr]) -> tuple[object, ...]:
        pairs = [(digits, point[state]) for state, digits in printed.items()]
        return max(agreement(*pair) for pair in pairs), max(distance(*pair) for pair in pairs)

    return min(options, key=misfit)


def _enclosed(
    system: System, formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], printed: Printed
) -> Enclosure | None:
    """The formula's value at an equilibrium or at the data, to more digits than were printed, or None."""
    rough = number(formula, values)
    if rough is None:
        return None
    enclosure = Enclosure.of(rough)
    if 10**balls.DIGITS * enclosure.radius <= printed.unit:
        return enclosure
    # The last printed digit, counted from the value's first, and as many again for what cancels.
    bits = balls.BITS + 2 * int((abs(printed.value) + 1) / printed.unit).bit_length()
    with ctx.workprec(bits):
        try:
            return Enclosure.of(values_of([formula], refined(system, values))[0])
        except balls.Undecided:
            return enclosure


def check_value(context: Context, claim: Claim[ValueClaim]) -> Verdict:
    """Compare the printed numbers with the true ones. Of several equilibria, the nearest counts."""
    system, values, details = context.system, claim.values or {}, claim.details
    result = context.solved(values)
    points = list(result.equilibria) if claim.at is None else list(context.points(values, claim.at))
    # A paper may well list a point where the field is 0/0 and tends to zero.
    points += [p for p in result.limit_points if claim.at in (None, p.support(system.real))]
    needs_point = details.point is not None or claim.at is not None
    if needs_point and not points:
        if not result.complete:
            text = "No such equilibrium was found, but the search is not exhaustive."
            return Verdict("undecided", (remark(text),))
        evidence = remark("These data have no such equilibrium.")
        return Verdict("refuted", (evidence,), Witness(values), stable_ones(context, values))
    continuum = any(point.across or not (point.isolated or point.eigenvalues) for point in points)
    if details.point is not None:
        verdict = _on_point(system, values, details.point, points)
    else:
        assert details.formula is not None
        assert details.printed is not None
        try:
            formula = expand(details.formula, system, claim.at)
        except Undefined:
            return Verdict("undecided", (remark("The formula has no value on that face."),))
        if needs_point:
            places = [point.exact for point in points]
        else:
            places = [] if formula.has(*system.states) else [{}]
        verdict = _on_formula(system, values, formula, details.printed, places)
        continuum = continuum and formula.has(*system.states)
    if verdict.verdict == "refuted" and needs_point and (continuum or not result.complete):
        text = "It matches no equilibrium that was examined, but these may not be all."
        return Verdict("undecided", (remark(text),))
    return verdict


def _on_point(
    system: System, values: Values, printed: Mapping[sp.Symbol, Printed], points: Sequence[Point]
) -> Verdict:
    """The verdict on printed coordinates, by the equilibrium that agrees best."""
    point = nearest(printed, [each.exact for each in points])
    true = [
        _enclosed(system, state, {**values, **point}, digits) or point[state]
        for state, digits in printed.items()
    ]
    return compare_numbers(list(printed.values()), true, Witness(values, point))


def _on_formula(
    system: System,
    values: Values,
    formula: sp.Expr,
    printed: Printed,
    places: Sequence[Mapping[sp.Symbol, sp.Expr]],
) -> Verdict:
    """The verdict on a formula's printed value, at the place where it agrees best."""
    evaluated = [
        (value, place)
        for place in places
        if (value := _enclosed(system, formula, {**values, **place}, printed)) is not None
    ]
    if not evaluated:
        return Verdict("undecided", (remark("The formula has no value at these data, or it needs `at`."),))
    value, place = min(evaluated, key=lambda pair: (agreement(printed, pair[0]), distance(printed, pair[0])))
    return compare_numbers([printed], [value], Witness(values, place))


def stable_ones(context: Context, values: Values) -> tuple[Remark, ...]:
    """Say which equilibria are stable at the data, as a correction."""
    stable = [coordinates(p.exact) for p in context.solved(values).equilibria if p.stability == "stable"]
    if stable:
        return (remark("Stable at these data: {}.", stable),)
    return (remark("No isolated equilibrium is stable at these data."),)
