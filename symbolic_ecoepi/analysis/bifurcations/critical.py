"""What both bifurcation theorems need: the field's derivatives at an equilibrium, and signs at criticality.

`Linearised` gives the multilinear forms D^k F at the equilibrium. `Critical` is the surface on which a test
quantity vanishes, such as a block's determinant. It decides signs there, and writes formulas with the
critical value put in.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import islice
from operator import add, mul
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq

from symbolic_ecoepi.algebra.hurwitz import submatrix
from symbolic_ecoepi.algebra.linear import solve_linear
from symbolic_ecoepi.algebra.polynomials import (
    OverBudget,
    Poly,
    Ratio,
    coefficients,
    evaluator,
    odd_factors,
    variables,
)
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.at_equilibrium import AtEquilibrium, product, tidy
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.stability.jacobian import (
    flattened,
    jacobian_terms,
    rate_terms,
    total_derivative,
)
from symbolic_ecoepi.analysis.system import System, derivative
from symbolic_ecoepi.proof.region import RationalPoint

# Lengths are in written symbols and numbers. A quantity of up to this length fits a line or two.
SHORT = 30
# A formula that still holds the parameter that was solved for, or a starred coordinate, counts as this much
# longer.
UNSOLVED_PENALTY = 8
STARRED_PENALTY = 3
# The same for a critical value that holds a coordinate, in terms.
STARRED_VALUE_PENALTY = 4

# The sizes below are in terms. Each limits the input of one step, so that no step takes up all the time.
# To prove a sign on the critical surface, and to add up a sum first:
MAX_SIGNED = 150
MAX_SUMMED = 2000
# To make a margin a constraint of the region, which every later proof then carries:
MAX_MARGIN = 14
# To factor the test, to differentiate it, to put the coordinates in, and to ask whether it has zeros:
MAX_FACTORED_TEST = 400
MAX_DIFFERENTIATED_TEST = 100
MAX_COMPOSED_TEST = 80
MAX_DECIDED_TEST = 30
# To put the critical value into a sum, and the coordinates into one of its terms; and to write it at all:
MAX_SUBSTITUTED = 400
MAX_COMPOSED_TERM = 60
MAX_WRITTEN = 600
# A sum of more quotients than this is written only as one fraction.
MAX_SUMMANDS = 12
# A shorter weight multiplies each term of a derivative, which keeps the terms apart for writing.
SHORT_WEIGHT = 12

# A few exact critical points suffice to show that a quantity is not zero. Most draws fail some requirement.
POINTS = 6
ATTEMPTS = 300

SEEMS_ZERO = "a coefficient is zero at every point that was tried, but was not proved to be"
Direction: TypeAlias = Sequence[Ratio] | sp.Symbol
"""A vector of the state space, or the parameter."""


@dataclass(frozen=True)
class Quantity:
    """A formula, or None if it is too long to be of use, and its sign at criticality where that is proved."""

    value: sp.Expr | None
    sign: int | None = None


class Linearised(AtEquilibrium):
    """An equilibrium with its Jacobian `matrix`, and the field's higher derivatives on demand.

    `rows` are the positions of the states that are present.
    """

    def __init__(self, system: System, equilibrium: Equilibrium) -> None:
        system, extra = system.assuming(equilibrium.regime), []
        if not system.is_rational:
            extra = flattened(jacobian_terms(system, equilibrium.support))
            extra += [derivative(term, p) for term in extra for p in system.parameters]
        super().__init__(system, equilibrium, extra)
        assert equilibrium.stability.jacobian is not None
        self.matrix = [list(map(self.ratio, row)) for row in equilibrium.stability.jacobian.tolist()]
        self.zero = self.ratio(sp.S.Zero)
        self.rows = [system.states.index(state) for state in equilibrium.support]
        self._terms = rate_terms(system)
        self._partials: dict[tuple[object, ...], list[sp.Expr]] = {}

    def _symbolic(self, row: int, by: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
        """The non-zero terms of a partial derivative of one rate, at a general state."""
        key = (row, *sorted(by, key=str))
        if key not in self._partials:
            terms: Sequence[sp.Expr] = self._terms[row]
            if by:
                terms = [total_derivative(self.system, term, by[-1]) for term in self._symbolic(row, by[:-1])]
            self._partials[key] = [term for term in terms if term != 0]
        return self._partials[key]

    def partial(self, row: int, *by: sp.Symbol) -> list[Ratio]:
        """A partial derivative of one rate on the face, term by term. Raises Undefined."""
        on_face = (self.system.domain.restrict(term, self.face.values) for term in self._symbolic(row, by))
        return [ratio for ratio in map(self.ratio, on_face) if ratio]

    def chains(
        self, row: int, options: Sequence[Collection[sp.Symbol]], by: tuple[sp.Symbol, ...] = ()
    ) -> Iterator[tuple[sp.Symbol, ...]]:
        """Each choice of one symbol from every option for which the rate's derivative is not zero."""
        if terms := self._symbolic(row, by):
            if len(by) == len(options):
                yield by
                return
            held = set().union(*(term.free_symbols for term in terms))
            held |= {s for name, total in self.system.sums if name in held for s in total.free_symbols}
            for symbol in (s for s in options[len(by)] if s in held):
                yield from self.chains(row, options, (*by, symbol))

    def total(self, terms: Sequence[Ratio]) -> Ratio:
        return reduce(add, terms, self.zero)

    def form_terms(self, left: Sequence[Ratio], *directions: Direction) -> list[Ratio]:
        """The terms of W.D^k F(u, v, ...), where W is `left` and u, v, ... are the k directions.

        That is the sum of W_i * (d^k F_i / dx_j dx_l ...) * u_j * v_l ... over all the indices.
        """
        options = [self._components(direction) for direction in directions]
        summands = []
        for row in (k for k, component in enumerate(left) if component):
            for by in self.chains(row, options):
                if not (terms := self.partial(row, *by)):
                    continue
                weight = reduce(mul, (option[s] for option, s in zip(options, by, strict=True)), left[row])
                if weight.size < SHORT_WEIGHT:
                    summands += [weight * term for term in terms]
                else:
                    summands.append(weight * self.total(terms))
        return summands

    def _components(self, direction: Direction) -> dict[sp.Symbol, Ratio]:
        """The non-zero components of a direction, by symbol."""
        if isinstance(direction, sp.Symbol):
            return {direction: Ratio.of(self.ring.one)}
        return {state: part for state, part in zip(self.system.states, direction, strict=True) if part}

    def form(self, *directions: Direction) -> list[Ratio]:
        """The vector D^k F(u, v, ...), for k directions."""
        size, one = len(self.matrix), Ratio.of(self.ring.one)
        units = ([one if i == row else self.zero for i in range(size)] for row in range(size))
        return [self.total(self.form_terms(unit, *directions)) for unit in units]

    def moves_with(self, parameter: sp.Symbol) -> bool:
        """Whether the equilibrium may depend on the parameter: False if what fixes it is free of that."""
        if self.equilibrium.form == "explicit":
            return any(value.has(parameter) for value in self.equilibrium.point.values())
        return any(e.has(parameter) for e in [*self.face.rates.values(), *self.face.sums.values()])

    def velocity(self, parameter: sp.Symbol) -> list[Ratio]:
        """X, the derivative of the equilibrium by the parameter m. Raises ZeroDivisionError or OverBudget.

        It solves J X = -F_m among the states that are present; the absent ones stay at zero.
        """
        speeds = [self.zero] * len(self.matrix)
        if self.moves_with(parameter):
            right = [-self.total(self.partial(row, parameter)) for row in self.rows]
            solution = solve_linear(submatrix(self.matrix, self.rows), right)
            for row, value in zip(self.rows, solution, strict=True):
                speeds[row] = value
        return speeds

    def along(self, ratio: Ratio, parameter: sp.Symbol) -> Ratio:
        """The derivative of a quantity by the parameter, with the equilibrium moving too: the chain rule."""
        speeds = dict(zip(self.system.states, self.velocity(parameter), strict=True))
        speeds[parameter] = Ratio.of(self.ring.one)

        def speed(generator: sp.Expr) -> Ratio:
            expr = self.face.sums.get(generator, generator)
            moving = [s for s in [*speeds, *self.face.sums] if expr.has(s)]
            return self.total(
                [self.ratio(derivative(expr, s)) * (speeds[s] if s in speeds else speed(s)) for s in moving]
            )

        total = self.zero
        for index in sorted(ratio.variables):
            if own := speed(self.ring.generators[index]):
                total += ratio.derivative(index) * own
        return total


def _size(terms: Sequence[Ratio]) -> int:
    return sum(term.size for term in terms)


def _allowed(margin: int | fmpq, strict: bool) -> bool:
    return bool(margin > 0 if strict else margin >= 0)


class _Margin(NamedTuple):
    """A quantity that must be positive if `strict`, and otherwise not negative."""

    value: Ratio
    strict: bool


class CriticalValue(NamedTuple):
    """On the critical surface, the parameter with this index in the ring has this value."""

    generator: int
    value: Ratio


class Critical:
    """The instances of an equilibrium at which `test` is zero, and signs and formulas there.

    `poly` is the test without its factors of fixed sign. `solved` is the critical value of the parameter
    under study; the caller sets it, and formulas are then written with it put in.
    """

    def __init__(self, at_equilibrium: Linearised, test: Ratio) -> None:
        self.at_equilibrium, self.test = at_equilibrium, test
        self.poly = self._open_part(test.num) if test.size < MAX_FACTORED_TEST else test.num
        self.region = at_equilibrium.region.where((self.poly, "="))
        self.solved: CriticalValue | None = None
        self._long_margins: list[_Margin] = []
        self._points: list[RationalPoint] | None = None

    def _open_part(self, poly: Poly) -> Poly:
        """The product of the factors that may vanish at the equilibrium."""
        _, undecided = self.at_equilibrium.split_sign(Ratio.of(poly))
        return product(undecided, self.at_equilibrium.ring)

    def require(self, positive: Sequence[Ratio], not_negative: Sequence[Ratio] = ()) -> None:
        """Keep to where these margins have those signs. A long one only filters the samples."""
        constraints = []
        for margins, strict in ((positive, True), (not_negative, False)):
            for margin in margins:
                if margin.size > MAX_MARGIN:
                    self._long_margins.append(_Margin(margin, strict))
                    continue
                sign, undecided = self.at_equilibrium.split_sign(margin)
                if undecided or not _allowed(sign, strict):
                    constraints.append(
                        (product(undecided, self.at_equilibrium.ring) * sign, ">" if strict else ">=")
                    )
        if constraints:
            self.region = self.at_equilibrium.region.where((self.poly, "="), *constraints)
        if constraints or self._long_margins:
            self._points = None

    @property
    def impossible(self) -> bool:
        """Whether it is proved that there is no critical point."""
        if self.points or len(self.poly) >= MAX_DECIDED_TEST:
            return False
        signs = ((self.sign(margin), strict) for margin, strict in self._long_margins)
        return bool(self.region.empty) or any(
            s is not None and not _allowed(s, strict) for s, strict in signs
        )

    @property
    def only_touches(self) -> bool:
        """Whether the test is a square but for factors of fixed sign, so that it never changes sign."""
        return not odd_factors(self.poly)[1]

    def ignores(self, parameter: sp.Symbol) -> bool:
        """Whether it is proved that the test stays zero, once it is, as this parameter changes."""
        generators = self.at_equilibrium.ring.generators
        return any(
            not any(generators[i].has(parameter) for i in variables(poly))
            for poly in self._showing_dependence_on(parameter)
        )

    def _showing_dependence_on(self, parameter: sp.Symbol) -> list[Poly]:
        """The forms of the test in which the parameter does not also act through a coordinate."""
        forms = [] if self._in_parameters is None else [self._in_parameters]
        if not self.at_equilibrium.moves_with(parameter):
            forms.append(self.poly)
        return forms

    @property
    def points(self) -> list[RationalPoint]:
        """A few exact critical points that meet the requirements."""
        if self._points is None:
            tests = [(evaluator(m.num), evaluator(m.den), strict) for m, strict in self._long_margins]
            good = (
                p
                for p in self.region.draw(ATTEMPTS)
                if all(bottom(*p) and _allowed(top(*p) * bottom(*p), strict) for top, bottom, strict in tests)
            )
            self._points = list(islice(good, POINTS))
        return self._points

    @property
    def attained(self) -> bool:
        """Whether a critical point that meets the requirements is known."""
        return bool(self.points) or (
            not self._long_margins and len(self.poly) < MAX_DECIDED_TEST and self.region.empty is False
        )

    @cached_property
    def _in_parameters(self) -> Poly | None:
        """Like `poly`, with the coordinates' formulas put in; None if there are none, or it is too long."""
        if self.at_equilibrium.equilibrium.form != "explicit":
            return None
        composed = self.at_equilibrium.in_parameters(self.test, MAX_COMPOSED_TEST)
        return None if composed is None else self._open_part(composed.num)

    def value_of(self, parameter: sp.Symbol) -> Ratio | None:
        """The critical value of a parameter in which the test is linear; otherwise None.

        Coordinates may stay in it only if they do not move with the parameter.
        """
        ring, values = self.at_equilibrium.ring, []
        for poly in self._showing_dependence_on(parameter):
            if any(ring.generators[i].has(parameter) for i in variables(poly) if i in ring.atoms):
                continue
            parts = coefficients(poly, ring.index[parameter])
            # A factor without the parameter would be a second way for the test to vanish.
            if len(parts) == 2 and parts[0].gcd(parts[1]).is_constant():
                values.append(Ratio.of(-parts[0], parts[1]))

        def cost(value: Ratio) -> int:
            starred = value.variables & self.at_equilibrium.unknowns
            return value.size + STARRED_VALUE_PENALTY if starred else value.size

        return min(values, key=cost, default=None)

    def ranked_parameters(
        self, preferred: Sequence[sp.Symbol], involved: Sequence[sp.Symbol]
    ) -> list[sp.Symbol]:
        """Order the parameters by how naturally they serve as the bifurcation parameter.

        What counts, in this order: the test can be solved for it; the equilibrium does not move with it; it
        comes early in `preferred`; raising it destabilises; its critical value is short.
        """

        def cost(parameter: sp.Symbol) -> tuple[object, ...]:
            value, index = self.value_of(parameter), self.at_equilibrium.ring.index[parameter]
            destabilises = (
                self.test.size < MAX_DIFFERENTIATED_TEST
                and self.at_equilibrium.ring.ratio_sign(self.test.derivative(index)) == -1
            )
            moves = value is not None and self.at_equilibrium.moves_with(parameter)
            return (
                value is None,
                moves,
                [*preferred, parameter].index(parameter),
                not destabilises,
                value.size if value else 0,
            )

        return sorted(involved, key=cost)

    def sign(self, ratio: Ratio) -> int | None:
        """The sign at every critical point that meets the requirements, if it is proved."""
        if ratio.size > MAX_SIGNED:
            return None
        sign, undecided = self.at_equilibrium.split_sign(ratio, self.region)
        return None if undecided else sign

    def written(self, terms: Sequence[Ratio], most: int = SHORT) -> sp.Expr | None:
        """Write a sum at criticality in its shortest form; None if that is longer than `most`."""
        at_equilibrium, options = self.at_equilibrium, []
        for form in self._equal_forms(terms):
            if _size(form) >= MAX_WRITTEN:
                continue
            whole = at_equilibrium.total(form)
            # Factoring shortens a formula, so a form is tried with a few times more terms than `most`.
            if len(form) <= MAX_SUMMANDS and _size(form) <= 3 * most:
                options.append(tidy(at_equilibrium.face, form))
            elif whole.size <= 2 * most:
                options.append(at_equilibrium.compact.ratio(whole))

        def cost(expr: sp.Expr) -> int:
            total = length(expr)
            if self.solved is not None and expr.has(at_equilibrium.ring.generators[self.solved.generator]):
                total += UNSOLVED_PENALTY
            if expr.has(*at_equilibrium.equilibrium.support):
                total += STARRED_PENALTY
            return total

        return min((option for option in options if length(option) <= most), key=cost, default=None)

    def _equal_forms(self, terms: Sequence[Ratio]) -> list[list[Ratio]]:
        """The sum as it is, at the critical value, and in the parameters alone: those that differ."""
        at_equilibrium, forms = self.at_equilibrium, [list(terms)]
        with suppress(OverBudget, ZeroDivisionError):
            if self.solved and _size(terms) < MAX_SUBSTITUTED:
                forms.insert(0, [term.at(*self.solved) for term in terms])
            if at_equilibrium.equilibrium.form == "explicit":
                for form in list(forms):
                    composed = [at_equilibrium.in_parameters(term, MAX_COMPOSED_TERM) for term in form]
                    known = [term for term in composed if term is not None]
                    if len(known) == len(form):
                        forms.insert(0, [term.at(*self.solved) for term in known] if self.solved else known)
        return list({str([(term.num, term.den) for term in form]): form for form in forms}.values())

    def quantity(
        self, terms: Sequence[Ratio], fallback: Callable[[], sp.Expr | None] = lambda: None, most: int = SHORT
    ) -> Quantity:
        """The formula and the sign of a sum at criticality. `fallback` gives a formula if it is long.

        Raises OverBudget if it seems to vanish without proof: no theorem may assume that it does not.
        """
        sign = self.sign(self.at_equilibrium.total(terms)) if _size(terms) < MAX_SUMMED else None
        if sign == 0:
            return Quantity(sp.S.Zero, 0)
        if sign is None and self.vanishes_at_samples(terms):
            raise OverBudget(SEEMS_ZERO)
        value = self.written(terms, most)
        return Quantity(fallback() if value is None else value, sign)

    def vanishes_at_samples(self, terms: Sequence[Ratio]) -> bool:
        """Whether there are critical points, and the sum is zero at each. That is evidence, not proof."""
        parts = [(evaluator(term.num), evaluator(term.den)) for term in terms]
        points = self.points
        with suppress(ZeroDivisionError):
            return bool(points) and not any(
                sum(top(*p) / bottom(*p) for top, bottom in parts) for p in points
            )
        return False
