"""An equilibrium on a surface where it loses stability: the setting of both bifurcation theorems."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import islice
from operator import add, mul
from typing import TypeAlias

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

SHORT = 30
MAX_SIGNED = 150
MAX_MARGIN = 14
POINTS, ATTEMPTS = 6, 300
SEEMS_ZERO = "a coefficient is zero at every point that was tried, but was not proved to be"
Direction: TypeAlias = Sequence[Ratio] | sp.Symbol
"""A vector of the state space, or the parameter."""


@dataclass(frozen=True)
class Quantity:
    """A formula, or None if it is too long to be of use, and its sign at criticality where that is proved."""

    value: sp.Expr | None
    sign: int | None = None


class Linearised(AtEquilibrium):
    """A setting with the equilibrium's Jacobian, and the field's higher derivatives on demand."""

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
        key = (row, *sorted(by, key=str))
        if key not in self._partials:
            found = (
                [total_derivative(self.system, t, by[-1]) for t in self._symbolic(row, by[:-1])]
                if by
                else self._terms[row]
            )
            self._partials[key] = [term for term in found if term != 0]
        return self._partials[key]

    def partial(self, row: int, *by: sp.Symbol) -> list[Ratio]:
        """A partial derivative of one rate on the face, term by term. Raises Undefined."""
        return [
            r
            for term in self._symbolic(row, by)
            if (r := self.ratio(self.system.domain.restrict(term, self.face.values)))
        ]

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
        """The terms of left . D^k F(directions)."""
        one = Ratio.of(self.ring.one)
        options: list[dict[sp.Symbol, Ratio]] = [
            {d: one}
            if isinstance(d, sp.Symbol)
            else {s: part for s, part in zip(self.system.states, d, strict=True) if part}
            for d in directions
        ]
        found = []
        for row, by in ((k, by) for k, part in enumerate(left) if part for by in self.chains(k, options)):
            if terms := self.partial(row, *by):
                weight = reduce(mul, (option[s] for option, s in zip(options, by, strict=True)), left[row])
                found += [weight * t for t in terms] if weight.size < 12 else [weight * self.total(terms)]
        return found

    def form(self, *directions: Direction) -> list[Ratio]:
        """D^k F(directions)."""
        size, one = len(self.matrix), Ratio.of(self.ring.one)
        units = ([one if i == row else self.zero for i in range(size)] for row in range(size))
        return [self.total(self.form_terms(unit, *directions)) for unit in units]

    def moves_with(self, parameter: sp.Symbol) -> bool:
        """False if the parameter is absent from the equations that fix the equilibrium."""
        if self.equilibrium.form == "explicit":
            return any(value.has(parameter) for value in self.equilibrium.point.values())
        return any(e.has(parameter) for e in [*self.face.rates.values(), *self.face.sums.values()])

    def velocity(self, parameter: sp.Symbol) -> list[Ratio]:
        """The derivative of the equilibrium by the parameter. Raises ZeroDivisionError or OverBudget."""
        found = [self.zero] * len(self.matrix)
        if self.moves_with(parameter):
            right = [-self.total(self.partial(row, parameter)) for row in self.rows]
            for row, value in zip(
                self.rows, solve_linear(submatrix(self.matrix, self.rows), right), strict=True
            ):
                found[row] = value
        return found

    def along(self, ratio: Ratio, parameter: sp.Symbol) -> Ratio:
        """The total derivative along the branch of equilibria."""
        speeds = dict(zip(self.system.states, self.velocity(parameter), strict=True))
        speeds[parameter] = Ratio.of(self.ring.one)

        def speed(generator: sp.Expr) -> Ratio:
            expr = self.face.sums.get(generator, generator)
            moving = [s for s in [*speeds, *self.face.sums] if expr.has(s)]
            return self.total(
                [self.ratio(derivative(expr, s)) * (speeds[s] if s in speeds else speed(s)) for s in moving]
            )

        return self.total(
            [
                ratio.derivative(i) * s
                for i in sorted(ratio.variables)
                if (s := speed(self.ring.generators[i]))
            ]
        )


def _allowed(margin: int | fmpq, strict: bool) -> bool:
    return bool(margin > 0 if strict else margin >= 0)


class Critical:
    """Where `test` is zero. `poly` is the test without its factors of fixed sign."""

    def __init__(self, at_equilibrium: Linearised, test: Ratio) -> None:
        self.at_equilibrium, self.test = at_equilibrium, test
        self.poly = (
            product(at_equilibrium.split_sign(Ratio.of(test.num))[1], at_equilibrium.ring)
            if test.size < 400
            else test.num
        )
        self.region = at_equilibrium.region.where((self.poly, "="))
        self.solved: tuple[int, Ratio] | None = None
        self._long_margins: list[tuple[Ratio, bool]] = []
        self._points: list[RationalPoint] | None = None

    def require(self, positive: Sequence[Ratio], not_negative: Sequence[Ratio] = ()) -> None:
        """Keep to where these margins have those signs. A long one only filters the samples."""
        constraints = []
        for margins, strict in ((positive, True), (not_negative, False)):
            for margin in margins:
                if margin.size > MAX_MARGIN:
                    self._long_margins.append((margin, strict))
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
        if self.points or len(self.poly) >= 30:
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
        polys = [self._in_parameters, None if self.at_equilibrium.moves_with(parameter) else self.poly]
        generators = self.at_equilibrium.ring.generators
        return any(
            poly is not None and not any(generators[i].has(parameter) for i in variables(poly))
            for poly in polys
        )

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
            not self._long_margins and len(self.poly) < 30 and self.region.empty is False
        )

    @cached_property
    def _in_parameters(self) -> Poly | None:
        at_equilibrium = self.at_equilibrium
        composed = (
            at_equilibrium.in_parameters(self.test, 80)
            if at_equilibrium.equilibrium.form == "explicit"
            else None
        )
        return (
            None
            if composed is None
            else product(at_equilibrium.split_sign(Ratio.of(composed.num))[1], at_equilibrium.ring)
        )

    def value_of(self, parameter: sp.Symbol) -> Ratio | None:
        """The critical value. Coordinates may stay in it only if they do not move with the parameter."""
        ring, found = self.at_equilibrium.ring, []
        for poly in (self._in_parameters, None if self.at_equilibrium.moves_with(parameter) else self.poly):
            hidden = poly is None or any(
                ring.generators[i].has(parameter) for i in variables(poly) if i in ring.atoms
            )
            parts = [] if hidden else coefficients(poly, ring.index[parameter])
            # A factor without the parameter would be a second way for the test to vanish.
            if len(parts) == 2 and parts[0].gcd(parts[1]).is_constant():
                found.append(Ratio.of(-parts[0], parts[1]))
        return min(
            found,
            key=lambda value: value.size + 4 * bool(value.variables & self.at_equilibrium.unknowns),
            default=None,
        )

    def ranked_parameters(
        self, preferred: Sequence[sp.Symbol], involved: Sequence[sp.Symbol]
    ) -> list[sp.Symbol]:
        """First one that is solvable, leaves the equilibrium alone, is preferred, and destabilises."""

        def cost(parameter: sp.Symbol) -> tuple[object, ...]:
            value, index = self.value_of(parameter), self.at_equilibrium.ring.index[parameter]
            rises = (
                self.test.size < 100
                and self.at_equilibrium.ring.ratio_sign(self.test.derivative(index)) == -1
            )
            moves = value is not None and self.at_equilibrium.moves_with(parameter)
            return (
                value is None,
                moves,
                [*preferred, parameter].index(parameter),
                not rises,
                value.size if value else 0,
            )

        return sorted(involved, key=cost)

    def sign(self, ratio: Ratio) -> int | None:
        if ratio.size > MAX_SIGNED:
            return None
        sign, undecided = self.at_equilibrium.split_sign(ratio, self.region)
        return None if undecided else sign

    def written(self, terms: Sequence[Ratio], most: int = SHORT) -> sp.Expr | None:
        """The shortest form of a sum, at the critical value and in the parameters if that is short."""
        at_equilibrium, forms = self.at_equilibrium, [list(terms)]
        with suppress(OverBudget, ZeroDivisionError):
            if self.solved and sum(term.size for term in terms) < 400:
                forms = [[term.at(*self.solved) for term in terms], *forms]
            for form in list(forms) if at_equilibrium.equilibrium.form == "explicit" else ():
                composed = [at_equilibrium.in_parameters(term, 60) for term in form]
                if all(term is not None for term in composed):
                    known = [term for term in composed if term is not None]
                    forms.insert(0, [term.at(*self.solved) for term in known] if self.solved else known)
        options, different = [], {str([(term.num, term.den) for term in form]): form for form in forms}
        for form in (f for f in different.values() if sum(term.size for term in f) < 600):
            whole = at_equilibrium.total(form)
            if len(form) <= 12 and sum(term.size for term in form) <= 3 * most:
                options.append(tidy(at_equilibrium.face, form))
            elif whole.size <= 2 * most:
                options.append(at_equilibrium.compact.ratio(whole))

        def cost(expr: sp.Expr) -> int:
            unsolved = self.solved is not None and expr.has(at_equilibrium.ring.generators[self.solved[0]])
            return length(expr) + 8 * unsolved + 3 * expr.has(*at_equilibrium.equilibrium.support)

        return min((option for option in options if length(option) <= most), key=cost, default=None)

    def quantity(
        self, terms: Sequence[Ratio], fallback: Callable[[], sp.Expr | None] = lambda: None, most: int = SHORT
    ) -> Quantity:
        """Raises OverBudget if it seems to vanish without proof: no theorem may assume that it does not."""
        sign = (
            self.sign(self.at_equilibrium.total(terms)) if sum(term.size for term in terms) < 2000 else None
        )
        if sign == 0:
            return Quantity(sp.S.Zero, 0)
        if sign is None and self.vanishes_at_samples(terms):
            raise OverBudget(SEEMS_ZERO)
        value = self.written(terms, most)
        return Quantity(fallback() if value is None else value, sign)

    def vanishes_at_samples(self, terms: Sequence[Ratio]) -> bool:
        parts = [(evaluator(term.num), evaluator(term.den)) for term in terms]
        points = self.points
        with suppress(ZeroDivisionError):
            return bool(points) and not any(
                sum(top(*p) / bottom(*p) for top, bottom in parts) for p in points
            )
        return False
