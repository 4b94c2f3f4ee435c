"""Compute what classifies a bifurcation at a simple zero eigenvalue: Sotomayor's quantities, corrected.

V and W are the right and left null vectors of the Jacobian J, and m is the parameter. The textbook leaves out
two corrections. With X the derivative of the equilibrium by m, the eigenvalue crosses zero with a speed
proportional to W.(DF_m V + D2F(V, X)), not to W.DF_m V alone. Where W.D2F(V, V) = 0, the cubic coefficient on
the centre manifold is W.D3F(V, V, V) + 3 W.D2F(V, H), with J H = -D2F(V, V).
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

# Beyond this product of the sizes of V and W, a quantity is not multiplied out but given in their components.
MAX_PRODUCT = 6000
# Each pivot costs two linear solves, so only a block's first few states are tried.
MAX_PIVOTS = 4
# A longer component would not fit in a printed vector, and gets a name.
MAX_COMPONENT = 9
# The terms of such a name's definition in the entries of the Jacobian, which is left out if it has more.
MAX_DEFINITION = 16
# For a quantity in named components to be readable: the terms of each derivative, and the length of the
# whole.
MAX_DERIVATIVE = 60
MAX_IN_COMPONENTS = 70

UNKNOWN = Quantity(None)


@dataclass(frozen=True)
class Sotomayor:
    """The quantities that tell a fold, a transcritical bifurcation and a pitchfork apart.

    V and W are `right` and `left`, both 1 at the state `pivot`. Long components are named in `components`.
    `drift` is W.F_m, `mixed` is W.DF_m V, `quadratic` is W.D2F(V,V) and `cubic` is W.D3F(V,V,V).
    `transversality` is `mixed` taken along the moving equilibrium, and `true_cubic`, given where the
    quadratic term vanishes, has the centre-manifold correction. `entering` are the absent states along V, and
    `direction` says whether they enter where the equilibrium is unstable (forward) or stable (backward).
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
        """Find V and W, scaled to 1 at a state of the block. Raises OverBudget if no state will do.

        The state is chosen for denominators of plain sign, and then for short vectors.
        """
        matrix, options = critical.at_equilibrium.matrix, []
        for pivot in block[:MAX_PIVOTS]:
            with suppress(ZeroDivisionError, OverBudget):
                right, left = null_vector(matrix, pivot), null_vector(transposed(matrix), pivot)
                options.append(NullVectors(critical, pivot, right, left))
        ring = critical.at_equilibrium.ring

        def cost(option: NullVectors) -> tuple[int, int]:
            parts = [*option.right, *option.left]
            return sum(ring.sign(part.den) is None for part in parts), sum(part.size for part in parts)

        for option in sorted(options, key=cost):
            if all(critical.sign(Ratio.of(part.den)) != 0 for part in (*option.right, *option.left)):
                return option
        raise OverBudget("the null vectors are too long, or the zero eigenvalue is not simple")

    def written(self, letter: str, on_left: bool) -> tuple[sp.Expr, ...]:
        """V, or W if `on_left`, for printing. A long component gets a name, defined in the entries of J."""
        named = self.critical.at_equilibrium.equilibrium.stability.named
        assert named is not None
        shown = [
            self.critical.written([part], MAX_COMPONENT) if part else sp.S.Zero
            for part in (self.left if on_left else self.right)
        ]
        if None not in shown:
            return tuple(shown)
        ring, in_names = Ring(sorted(named.free_symbols, key=str), real=named.free_symbols), None
        with suppress(OverBudget):
            matrix = [list(map(ring.ratio, row)) for row in (named.T if on_left else named).tolist()]
            in_names = null_vector(matrix, self.pivot)
        for k, value in enumerate(shown):
            if value is None:
                shown[k] = name = sp.Symbol(f"{letter}{k + 1}")
                short = in_names is not None and in_names[k].size <= MAX_DEFINITION
                self.components[name] = Compactor(ring).ratio(in_names[k]) if in_names and short else None
        return tuple(shown)


def sotomayor(critical: Critical, block: Sequence[int], parameter: sp.Symbol) -> Sotomayor:
    """Compute the quantities for a zero eigenvalue of the block with these rows, as `parameter` changes.

    Raises OverBudget, or Undefined where the field is not smooth enough.
    """
    at_equilibrium, vectors = critical.at_equilibrium, NullVectors.of(critical, block)
    system, right, left = at_equilibrium.system, vectors.right, vectors.left
    v = vectors.written(system.free_letter("v p"), on_left=False)
    w = vectors.written(system.free_letter("w q"), on_left=True)

    def quantity(order: int, *by: sp.Symbol) -> Quantity:
        """W applied to the derivative of F, `order` times along V and once by each of `by`."""

        def in_names() -> sp.Expr | None:
            return _in_components(critical, v, w, order, by) if vectors.components else None

        if max(part.size for part in right) ** order * max(part.size for part in left) > MAX_PRODUCT:
            return Quantity(in_names())
        return critical.quantity(at_equilibrium.form_terms(left, *by, *[right] * order), in_names)

    drift, mixed, quadratic = quantity(0, parameter), quantity(1, parameter), quantity(2)
    cubic = UNKNOWN
    with suppress(OverBudget):
        cubic = quantity(3)
    along_v = (state for state, part in zip(system.states, right, strict=True) if part)
    entering = tuple(state for state in along_v if state not in at_equilibrium.face.support)
    transversality = mixed
    if at_equilibrium.moves_with(parameter):
        transversality = _moving_transversality(vectors, parameter, entering) if drift.sign == 0 else UNKNOWN
    true_cubic = _true_cubic(vectors) if quadratic.sign == 0 else None
    leading = true_cubic or quadratic
    direction = _direction(vectors, entering, leading.sign) if entering and leading.sign != 0 else None
    return Sotomayor(
        pivot=system.states[vectors.pivot],
        right=v,
        left=w,
        components=vectors.components,
        drift=drift,
        mixed=mixed,
        transversality=transversality,
        quadratic=quadratic,
        cubic=cubic,
        true_cubic=true_cubic,
        entering=entering,
        direction=direction,
    )


def _moving_transversality(vectors: NullVectors, parameter: sp.Symbol, entering: Support) -> Quantity:
    """W.(DF_m V + D2F(V, X)), or UNKNOWN if the equilibrium's velocity X cannot be found."""
    critical, at_equilibrium = vectors.critical, vectors.critical.at_equilibrium
    try:
        velocity = at_equilibrium.velocity(parameter) if entering else _explicit_velocity(critical, parameter)
        direct = at_equilibrium.form_terms(vectors.left, parameter, vectors.right)
        through_motion = at_equilibrium.form_terms(vectors.left, velocity, vectors.right)
    except (OverBudget, ZeroDivisionError):
        return UNKNOWN
    return critical.quantity([*direct, *through_motion])


def _true_cubic(vectors: NullVectors) -> Quantity:
    """W.D3F(V, V, V) + 3 W.D2F(V, H), where H is the bend of the centre manifold: J H = -D2F(V, V)."""
    at_equilibrium, right, left = vectors.critical.at_equilibrium, vectors.right, vectors.left
    forcing = [-entry for entry in at_equilibrium.form(right, right)]
    bend = solve_without(at_equilibrium.matrix, forcing, vectors.pivot)
    plain = at_equilibrium.form_terms(left, right, right, right)
    correction = at_equilibrium.form_terms(left, right, [entry + entry + entry for entry in bend])
    return vectors.critical.quantity([*plain, *correction])


def _explicit_velocity(critical: Critical, parameter: sp.Symbol) -> list[Ratio]:
    """X from the equilibrium's formulas, for when J X = -F_m is singular among the present states.

    Raises ZeroDivisionError, as that system does, if there are no short rational formulas.
    """
    at_equilibrium, system = critical.at_equilibrium, critical.at_equilibrium.system
    if at_equilibrium.equilibrium.form != "explicit" or not system.is_rational:
        raise ZeroDivisionError
    coordinates = []
    for state in system.states:
        present = state in at_equilibrium.face.support
        value = at_equilibrium.in_parameters(at_equilibrium.ratio(state)) if present else at_equilibrium.zero
        if value is None:
            raise ZeroDivisionError
        coordinates.append(value)
    return [value.derivative(at_equilibrium.ring.index[parameter]) for value in coordinates]


def _direction(
    vectors: NullVectors, entering: Support, leading: int | None
) -> Literal["forward", "backward", "either"] | None:
    """Whether the branch that enters the orthant does so forward or backward.

    On the centre manifold u' = (eigenvalue) u + c u^k, where c has the sign `leading` if W.V > 0. With c < 0
    the branch u > 0 lies where the eigenvalue is positive: forward. None unless V is proved to point into the
    orthant and W.V to be positive.
    """
    critical, states = vectors.critical, vectors.critical.at_equilibrium.system.states
    inward = all(critical.sign(vectors.right[states.index(state)]) == 1 for state in entering)
    scale = critical.at_equilibrium.total([a * b for a, b in zip(vectors.left, vectors.right, strict=True)])
    if not inward or critical.sign(scale) != 1:
        return None
    if leading is None:
        return "either"
    return "forward" if leading < 0 else "backward"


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
                if sum(term.size for term in terms) > MAX_DERIVATIVE:
                    return None
                inner.append(
                    tidy(at_equilibrium.face, terms) * sp.Mul(*(moving[s] for s in choice[len(by) :]))
                )
        total += w[row] * sp.Add(*inner)
    return total if length(total) <= MAX_IN_COMPONENTS else None
