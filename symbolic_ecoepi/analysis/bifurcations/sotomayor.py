"""A simple zero eigenvalue: Sotomayor's quantities, and the two corrections that the textbook leaves out.

With X the derivative of the equilibrium by the parameter m, the eigenvalue crosses zero with a speed
proportional to W.(DF_m V + D2F(V, X)), not to W.DF_m V alone. Where W.D2F(V, V) = 0, the cubic coefficient
on the centre manifold is W.D3F(V, V, V) + 3 W.D2F(V, H), with J H = -D2F(V, V).
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symbolic_ecoepi.algebra.linear import null_vector, solve_without, transposed
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.algebra.short_forms import Compactor, length
from symbolic_ecoepi.analysis.at_equilibrium import tidy
from symbolic_ecoepi.analysis.bifurcations.critical import Critical, Quantity
from symbolic_ecoepi.analysis.results import Support

UNKNOWN = Quantity(None)
MAX_PRODUCT = 6000
"""Beyond this product of sizes, a quantity is given in the components of V and W only."""


@dataclass(frozen=True)
class Sotomayor:
    """V and W are `right` and `left`, both 1 at the state `pivot`. Long components are named in `components`.

    `drift` is W.F_m, `mixed` is W.DF_m V, `quadratic` is W.D2F(V,V) and `cubic` is W.D3F(V,V,V).
    `transversality` is `mixed` taken along the moving equilibrium, and `true_cubic`, given where the
    quadratic term vanishes, has the centre-manifold correction. `entering` are the absent states along V.
    """

    pivot: sp.Symbol
    right: tuple[sp.Expr, ...]
    left: tuple[sp.Expr, ...]
    components: Mapping[sp.Symbol, sp.Expr | None]
    drift: Quantity
    mixed: Quantity
    transversality: Quantity
    quadratic: Quantity
    cubic: Quantity
    true_cubic: Quantity | None = None
    entering: Support = ()
    direction: Literal["forward", "backward", "either"] | None = None


@dataclass
class NullVectors:
    """V and W as quotients and as they are written."""

    critical: Critical
    pivot: int
    right: list[Ratio]
    left: list[Ratio]
    components: dict[sp.Symbol, sp.Expr | None] = field(default_factory=dict)

    @staticmethod
    def of(critical: Critical, block: Sequence[int]) -> "NullVectors":
        """Of the pivots that work, the one with the shortest vectors. Raises OverBudget if none does."""
        matrix, options = critical.at_equilibrium.matrix, []
        for pivot in block[:4]:
            with suppress(ZeroDivisionError, OverBudget):
                options.append(
                    NullVectors(
                        critical, pivot, null_vector(matrix, pivot), null_vector(transposed(matrix), pivot)
                    )
                )
        ring = critical.at_equilibrium.ring

        def cost(option: NullVectors) -> tuple[int, int]:
            parts = [*option.right, *option.left]
            return sum(ring.sign(part.den) is None for part in parts), sum(part.size for part in parts)

        for option in sorted(options, key=cost):
            if all(critical.sign(Ratio.of(part.den)) != 0 for part in (*option.right, *option.left)):
                return option
        raise OverBudget("the null vectors are too long, or the zero eigenvalue is not simple")

    def written(self, letter: str, on_left: bool) -> tuple[sp.Expr, ...]:
        """Short components are written out; the others get a name, defined in the Jacobian's entries."""
        named = self.critical.at_equilibrium.equilibrium.stability.named
        assert named is not None
        found = [
            self.critical.written([part], 9) if part else sp.S.Zero
            for part in (self.left if on_left else self.right)
        ]
        if None not in found:
            return tuple(found)
        ring, in_names = Ring(sorted(named.free_symbols, key=str), real=named.free_symbols), None
        with suppress(OverBudget):
            matrix = [list(map(ring.ratio, row)) for row in (named.T if on_left else named).tolist()]
            in_names = null_vector(matrix, self.pivot)
        for k, value in enumerate(found):
            if value is None:
                found[k] = name = sp.Symbol(f"{letter}{k + 1}")
                short = in_names is not None and in_names[k].size <= 16
                self.components[name] = Compactor(ring).ratio(in_names[k]) if in_names and short else None
        return tuple(found)


def sotomayor(critical: Critical, block: Sequence[int], parameter: sp.Symbol) -> Sotomayor:
    """Raises OverBudget, or Undefined where the field is not smooth enough."""
    at_equilibrium, vectors = critical.at_equilibrium, NullVectors.of(critical, block)
    system, right, left = at_equilibrium.system, vectors.right, vectors.left
    v, w = vectors.written(system.free_letter("v p"), False), vectors.written(system.free_letter("w q"), True)

    def quantity(order: int, *by: sp.Symbol) -> Quantity:
        def in_names() -> sp.Expr | None:
            return _in_components(critical, v, w, order, by) if vectors.components else None

        if max(part.size for part in right) ** order * max(part.size for part in left) > MAX_PRODUCT:
            return Quantity(in_names())
        return critical.quantity(at_equilibrium.form_terms(left, *by, *[right] * order), in_names)

    drift, mixed, quadratic = quantity(0, parameter), quantity(1, parameter), quantity(2)
    along, cubic, true_cubic = mixed, UNKNOWN, None
    with suppress(OverBudget):
        cubic = quantity(3)
    entering = tuple(
        s
        for s, part in zip(system.states, right, strict=True)
        if part and s not in at_equilibrium.face.support
    )
    if at_equilibrium.moves_with(parameter):
        along = UNKNOWN
    if along is UNKNOWN and drift.sign == 0:
        terms = None
        with suppress(OverBudget, ZeroDivisionError):
            velocity = (
                at_equilibrium.velocity(parameter) if entering else _explicit_velocity(critical, parameter)
            )
            terms = [
                *at_equilibrium.form_terms(left, parameter, right),
                *at_equilibrium.form_terms(left, velocity, right),
            ]
        along = UNKNOWN if terms is None else critical.quantity(terms)
    if quadratic.sign == 0:
        bend = solve_without(
            at_equilibrium.matrix, [-entry for entry in at_equilibrium.form(right, right)], vectors.pivot
        )
        tripled = [entry + entry + entry for entry in bend]
        true_cubic = critical.quantity(
            [
                *at_equilibrium.form_terms(left, right, right, right),
                *at_equilibrium.form_terms(left, right, tripled),
            ]
        )
    leading = true_cubic or quadratic
    direction = _direction(vectors, entering, leading.sign) if entering and leading.sign != 0 else None
    pivot = system.states[vectors.pivot]
    return Sotomayor(
        pivot,
        v,
        w,
        vectors.components,
        drift,
        mixed,
        along,
        quadratic,
        cubic,
        true_cubic,
        entering,
        direction,
    )


def _explicit_velocity(critical: Critical, parameter: sp.Symbol) -> list[Ratio]:
    """Where the singular block is among the present states, only a formula gives the branch's slope."""
    at_equilibrium, states = critical.at_equilibrium, critical.at_equilibrium.system.states
    found = [
        at_equilibrium.in_parameters(at_equilibrium.ratio(s))
        if s in at_equilibrium.face.support
        else at_equilibrium.zero
        for s in states
    ]
    if (
        at_equilibrium.equilibrium.form != "explicit"
        or not at_equilibrium.system.is_rational
        or None in found
    ):
        raise ZeroDivisionError
    return [value.derivative(at_equilibrium.ring.index[parameter]) for value in found if value is not None]


def _direction(
    vectors: NullVectors, entering: Support, leading: int | None
) -> Literal["forward", "backward", "either"] | None:
    """None unless V is proved to point into the orthant and W.V is positive."""
    critical, states = vectors.critical, vectors.critical.at_equilibrium.system.states
    inward = all(critical.sign(vectors.right[states.index(state)]) == 1 for state in entering)
    scale = critical.at_equilibrium.total([a * b for a, b in zip(vectors.left, vectors.right, strict=True)])
    if not inward or critical.sign(scale) != 1:
        return None
    return "either" if leading is None else "forward" if leading < 0 else "backward"


def _in_components(
    critical: Critical, v: Sequence[sp.Expr], w: Sequence[sp.Expr], order: int, by: Sequence[sp.Symbol]
) -> sp.Expr | None:
    """W.D^k F(V, ..., V) as a sum over the components of V and W."""
    at_equilibrium, states = critical.at_equilibrium, critical.at_equilibrium.system.states
    moving = {state: part for state, part in zip(states, v, strict=True) if part != 0}
    total = sp.S.Zero
    for row in (k for k, component in enumerate(w) if component != 0):
        inner = []
        for choice in at_equilibrium.chains(row, [*([p] for p in by), *[moving] * order]):
            if terms := at_equilibrium.partial(row, *choice):
                if sum(term.size for term in terms) > 60:
                    return None
                inner.append(
                    tidy(at_equilibrium.face, terms) * sp.Mul(*(moving[s] for s in choice[len(by) :]))
                )
        total += w[row] * sp.Add(*inner)
    return total if length(total) <= 70 else None
