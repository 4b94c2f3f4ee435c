"""Write the derivative of a Lyapunov function with unknown weights so that its sign can be arranged.

The function is the sum of w_i V_i(x_i). Its derivative is split into parts, each a shape in the states times
a linear form in the weights. It is then enough to choose weights that make each form non-positive, or zero
for a shape that has no fixed sign.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import by_monomial, over_common_denominator, split_denominator
from symbolic_ecoepi.algebra.polynomials import Ratio
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.at_equilibrium import constraint
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System, additive_terms, fresh_symbols
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.region import Region

# Each part is one more inequality for the weights to meet, and one more term of the printed proof.
MAX_PARTS = 60
# Cycles are sought among the subsets of the products of ratios, so there must be few of those.
MAX_RATIO_PARTS = 16
# The coordinates' formulas are put into a coefficient only while the product of their sizes is below this.
MAX_SUBSTITUTION = 600
# A form of a coefficient with this many terms is not written out just to compare its length.
MAX_COMPARED = 200


@dataclass(eq=False)
class Part:
    """One part of the derivative: `shape` times the sum of `coefficients` times the weights.

    `written` is the shape for printing. Wherever the shape is zero, one of the states in `vanishing` is at
    its equilibrium value. `exponents` are given if it is a product of ratios x/x*. With `must_cancel`, the
    shape has no fixed sign, so the weights must make the part zero.
    """

    shape: Ratio
    written: sp.Expr
    coefficients: list[Ratio]
    vanishing: Support = ()
    exponents: tuple[int, ...] = ()
    must_cancel: bool = False


class Workspace:
    """The ring and the region in which a Lyapunov function for one equilibrium is sought.

    The ring has the states, the equilibrium's coordinates (`stars`) and the weights. The region is that of
    all instances of the equilibrium at which `given` holds. The `active` states, those that are not passive,
    are `present` at the equilibrium or `absent`. The substitution `to_face` puts the states outside its
    support to zero, and `to_stars` puts the others at their coordinates.
    """

    def __init__(
        self, system: System, equilibrium: Equilibrium, passive: Support, given: Sequence[Condition]
    ) -> None:
        self.system, self.equilibrium, self.passive = system, equilibrium, passive
        self.active = tuple(state for state in system.states if state not in passive)
        self.present = tuple(state for state in self.active if state in equilibrium.support)
        self.absent = tuple(state for state in self.active if state not in equilibrium.support)
        self.stars = {s: next(fresh_symbols(f"{s.name}_star", system.taken)) for s in equilibrium.support}
        self.weight_names = system.names("w k", len(self.active))
        self.field = AtAnyState(system, (*self.stars.values(), *self.weight_names))
        self.ring = ring = self.field.ring
        self.rates = {s: ring.ratio(rate) for s, rate in zip(system.states, system.rates, strict=True)}
        self.to_face = [(ring.index[s], self.field.zero) for s in system.states if s not in self.stars]
        self.to_stars = [(ring.index[s], ring.ratio(star)) for s, star in self.stars.items()]
        equations = [(rate.after([*self.to_face, *self.to_stars]).num, "=") for rate in self.rates.values()]
        explicit = equilibrium.form == "explicit" and not any(
            v.is_Pow for v in equilibrium.auxiliaries.values()
        )
        self._formulas = [
            (ring.index[star], ring.ratio(equilibrium.point[s])) for s, star in self.stars.items() if explicit
        ]
        if not equilibrium.alone:
            equations += [
                ((Ratio.of(ring.context.gen(index)) - value).num, "=") for index, value in self._formulas
            ]
        extra = [constraint(ring, Condition(c.margin, ">=")) for c in given]
        stars = [ring.index[star] for star in self.stars.values()]
        self.region = Region(ring, [*self.field.region.constraints, *equations, *extra], stars)

    def slope(self, state: sp.Symbol) -> sp.Expr:
        """The derivative of the state's `potential`."""
        return 1 - self.stars[state] / state if state in self.present else sp.S.One

    def potential(self, state: sp.Symbol) -> sp.Expr:
        """The state's term in the Lyapunov function: x - x* - x* ln(x/x*), or x if it is absent."""
        if state not in self.present:
            return state
        return state - self.stars[state] - self.stars[state] * sp.log(state / self.stars[state])

    def in_parameters(self, ratio: Ratio) -> Ratio | None:
        """With the coordinates' formulas put in; None if there are none, or that is too long."""
        short = (
            self._formulas and ratio.size * max(value.size for _, value in self._formulas) < MAX_SUBSTITUTION
        )
        return ratio.after(self._formulas) if short else None

    def coefficient(self, ratio: Ratio) -> sp.Expr:
        """The shorter of the forms in the coordinates and in the parameters."""
        forms = [
            form
            for form in (self.in_parameters(ratio), ratio)
            if form is not None and form.size < MAX_COMPARED
        ]
        return min(map(self.field.compact.ratio, forms or [ratio]), key=length)

    def termwise(
        self, ratios: list[Ratio], factor: sp.Expr, vanishing: Support = (), must_cancel: bool = False
    ) -> list[Part] | None:
        """Split `factor` times the sum of w_i ratios[i] into one part for each monomial in the states.

        None unless their common denominator is plainly positive.
        """
        if not any(ratios):
            return []
        common, table = over_common_denominator(ratios, self.field.varying)
        if self.ring.sign(common) != 1:
            return None
        parts = []
        for exponents, coefficients in table.items():
            shape = Ratio.of(self.ring.context.term(1, exponents), common)
            parts.append(
                Part(
                    shape=shape * self.ring.ratio(factor),
                    written=self.field.compact.ratio(shape) * factor,
                    coefficients=coefficients,
                    vanishing=vanishing,
                    must_cancel=must_cancel,
                )
            )
        return parts


def _joined(groups: list[list[Part] | None]) -> list[Part] | None:
    """All the parts in one list; None if a group failed, or there are too many."""
    parts = [part for group in groups for part in group or ()]
    return None if None in groups or len(parts) > MAX_PARTS else parts


def absent_parts(space: Workspace) -> list[Part] | None:
    """What vanishes on the equilibrium's face, grouped by the absent states that it holds.

    None if the face is not invariant, or if a denominator has no fixed sign.
    """
    ring, zero = space.ring, space.field.zero
    if any(space.rates[state].after(space.to_face) for state in space.absent):
        return None
    indices = {ring.index[state] for state in space.absent}
    groups: dict[tuple[tuple[int, ...], str], list[Ratio]] = {}
    rates = dict(zip(space.system.states, space.system.rates, strict=True))
    for number, state in enumerate(space.active):
        for term in additive_terms(rates[state], space.system.states):
            whole = ring.ratio(space.slope(state) * term)
            rest = whole - whole.after(space.to_face)
            # Terms that saturate in an absent state cannot make up for those that do not.
            saturation = str(split_denominator(rest.den, indices)[0])
            for exponents, part in by_monomial(rest.num, indices).items():
                row = groups.setdefault((exponents, saturation), [zero] * len(space.active))
                row[number] += Ratio.of(part, rest.den)
    parts = []
    # Lowest degree first, and within a degree in the order of the states.
    for key in sorted(groups, key=lambda key: (sum(key[0]), [-e for e in key[0]])):
        exponents, ratios = key[0], groups[key]
        held = tuple(state for state in space.absent if exponents[ring.index[state]])
        parts.append(space.termwise(ratios, sp.Mul(*(s ** exponents[ring.index[s]] for s in held)), held))
    return _joined(parts)


def divided_differences(space: Workspace, state: sp.Symbol) -> dict[sp.Symbol, Ratio]:
    """Write a state's growth per head g in the differences: g(x) - g(x*) = sum of a_j (x_j - x_j*).

    The a_j come from moving one state at a time to its coordinate, the state itself last.
    """
    ring, slopes = space.ring, {}
    growth = (space.rates[state] / ring.ratio(state)).after(space.to_face)
    for other in sorted(space.present, key=lambda s: s == state):
        moved = growth.at(ring.index[other], ring.ratio(space.stars[other]))
        slopes[other], growth = (growth - moved) / ring.ratio(other - space.stars[other]), moved
    return slopes


def difference_parts(space: Workspace) -> list[Part] | None:
    """The derivative on the face as a quadratic form in x - x*, whose cross terms must cancel.

    A state with x' = x g contributes w (x - x*) (g(x) - g(x*)). The coefficients may depend on x.
    """
    slopes = {state: divided_differences(space, state) for state in space.present}
    gap = {state: state - space.stars[state] for state in space.present}

    def row(entries: dict[sp.Symbol, Ratio]) -> list[Ratio]:
        return [entries.get(state, space.field.zero) for state in space.active]

    squares = [space.termwise(row({s: slopes[s][s]}), gap[s] ** 2, (s,)) for s in space.present]
    crosses = [
        space.termwise(row({a: slopes[a][b], b: slopes[b][a]}), gap[a] * gap[b], must_cancel=True)
        for a, b in combinations(space.present, 2)
    ]
    return _joined([*squares, *crosses])


def square_parts(space: Workspace) -> list[Part] | None:
    """The same form with its square completed, for two states with constant slopes, as in competition.

    With u and v the differences and w_1 b = w_2 c, the form w_1 (a u^2 + b u v) + w_2 (c u v + d v^2) is w_1
    a (u + b v/a)^2 + (w_2 d - w_1 b^2/a) v^2.
    """
    if len(space.present) != 2:
        return None
    first, second = space.present
    (a, b), (c, d) = ([divided_differences(space, s)[t] for t in space.present] for s in space.present)
    if not (a and b and c) or any(slope.variables & space.field.varying for slope in (a, b, c, d)):
        return None
    u, v = (state - space.stars[state] for state in space.present)

    def part(written: sp.Expr, *entries: Ratio, vanishing: Support = (), must_cancel: bool = False) -> Part:
        given = dict(zip((first, second), entries, strict=True))
        row = [given.get(state, space.field.zero) for state in space.active]
        return Part(space.ring.ratio(written), written, row, vanishing, must_cancel=must_cancel)

    completed = sp.Add(u, sp.Mul(space.field.compact.ratio(b / a), v, evaluate=False), evaluate=False)
    return [
        part(completed**2, a, space.field.zero),
        part(v**2, -b * b / a, d, vanishing=(second,)),
        part(u * v, -b, c, must_cancel=True),
    ]


def fluxes(space: Workspace, state: sp.Symbol) -> dict[tuple[int, ...], Ratio] | None:
    """A state's rate on the face as a polynomial in the ratios x/x*; None if it is not a polynomial.

    Each monomial is given by its exponents. Its coefficient is the size of that flow at the equilibrium.
    """
    rate, ring = space.rates[state].after(space.to_face), space.ring
    if Ratio.of(rate.den).variables & space.field.varying:
        return None
    flows = {}
    for exponents, part in by_monomial(rate.num, space.field.varying).items():
        term = Ratio.of(part * ring.context.term(1, exponents), rate.den)
        flows[tuple(exponents[ring.index[s]] for s in space.present)] = term.after(space.to_stars)
    return flows


def ratio_parts(space: Workspace) -> list[Part] | None:
    """The derivative on the face as a constant and a sum of products of powers of the ratios x/x*.

    A flow f m of the state x, with m such a product, contributes w f (m - m x*/x). The constant is left out,
    since it is whatever makes the sum zero at the equilibrium.
    """
    ring, zero, size = space.ring, space.field.zero, len(space.present)
    table: dict[tuple[int, ...], list[Ratio]] = {}
    for k, state in enumerate(space.present):
        flows, own = fluxes(space, state), tuple(int(j == k) for j in range(size))
        balanced = next((key for key in ((0,) * size, own) if key in (flows or ())), None)
        if flows is None or balanced is None:
            return None
        # The equilibrium equation gives the inflow, or else the state's own loss, from the other flows.
        flows[balanced] = -sum((flow for key, flow in flows.items() if key != balanced), zero)
        for exponents, flow in flows.items():
            per_own = tuple(a - b for a, b in zip(exponents, own, strict=True))
            for key, signed in ((exponents, flow), (per_own, -flow)):
                entry = table.setdefault(key, [zero] * len(space.active))
                entry[space.active.index(state)] += signed
    parts = []
    for key, coefficients in table.items():
        written = sp.Mul(*((s / space.stars[s]) ** e for s, e in zip(space.present, key, strict=True)))
        if any(key) and any(coefficients):
            parts.append(Part(ring.ratio(written), written, coefficients, exponents=key))
    return parts if 0 < len(parts) <= MAX_RATIO_PARTS else None
