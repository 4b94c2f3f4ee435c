"""The equilibrium equations on one face of the orthant, as a polynomial system."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from operator import is_

import sympy as sp

from symbolic_ecoepi.algebra.compact import Compactor
from symbolic_ecoepi.algebra.elimination import MAX_WORK, Decomposition, decompose
from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, distinct, factors, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, additive_terms, fresh_symbols, poles_of, put


class Undefined(Exception):
    """The vector field, or its Jacobian, is not defined anywhere on the face."""


def face_values(system: System, support: Support) -> dict[sp.Symbol, sp.Expr]:
    """Zero for the absent states, and its value for each named sum that has at most one state left."""
    values = {state: sp.S.Zero for state in system.states if state not in support}
    sums = {name: put(total, values) for name, total in system.sums}
    return values | {n: total for n, total in sums.items() if len(total.free_symbols & set(support)) < 2}


def restricted(expr: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` on a face. Raises Undefined at a pole, even one that a vanishing factor would hide."""
    if not expr.args:
        return values.get(expr, expr)
    parts = [restricted(part, values) for part in expr.args]
    if all(map(is_, parts, expr.args)):
        return expr
    if expr.is_Mul and any(part is sp.S.Zero for part in parts):
        return sp.S.Zero
    if parts[0] == 0 and (expr.is_Pow or isinstance(expr, sp.log)):
        if expr.args[0] in poles_of([expr]):
            raise Undefined
        return sp.S.Zero
    return expr.func(*parts)


def per_capita(rate: sp.Expr, state: sp.Symbol) -> sp.Expr:
    """rate/state if every term has that factor; otherwise the rate itself."""
    terms = sp.Add.make_args(rate)
    if all(
        any(f.as_base_exp()[0] == state and f.as_base_exp()[1].is_positive for f in sp.Mul.make_args(t))
        for t in terms
    ):
        return sp.Add(*(term / state for term in terms))
    return rate


class Face:
    """The states in `support` are positive and the others zero.

    The unknowns are the support, the named sums, and the atoms that depend on a state. An atom that is a
    root, such as sqrt(x), gets a name and a polynomial equation. The states come first in every face's
    ring, in the model's order. `extra` are more expressions that the ring must be able to hold.
    """

    def __init__(self, system: System, support: Support, extra: Iterable[sp.Expr] = ()) -> None:
        self.system, self.support = system, support
        self.values = face_values(system, support)
        poles = [restricted(pole, self.values) for pole in system.poles]
        self.rates = {
            s: restricted(r, self.values) for s, r in zip(system.states, system.named_rates, strict=True)
        }
        self.sums = {n: put(total, self.values) for n, total in system.sums if n not in self.values}
        names = fresh_symbols("u", system.taken)
        self.spare = next(fresh_symbols("v", system.taken))
        self.ring = ring = Ring(
            [*system.states, *self.sums, self.spare, *system.parameters],
            [*self.rates.values(), *poles, *extra, *(c.margin for c in system.assumptions)],
            system.real | {self.spare},
        )
        try:
            self.nonzero = [ring.ratio(pole).num for pole in poles]
            self.equations = [ring.ratio(rate).num for rate in self.rates.values()]
        except ZeroDivisionError:
            raise Undefined from None
        if any(pole.is_zero() for pole in self.nonzero):
            raise Undefined
        self._origins: list[Support] = [(state,) for state in system.states]
        for name, total in self.sums.items():
            self._add_up(name, total)
        self.equations += [ring.ratio(name - total).num for name, total in self.sums.items()]
        self.auxiliaries = dict(self.sums)
        self.unknowns = [ring.index[symbol] for symbol in (*support, *self.sums)]
        self.transcendental: list[int] = []
        used = frozenset().union(*map(variables, self.equations))
        for index in (i for i in ring.atoms if i in used and ring.generators[i].has(*support, *self.sums)):
            self.unknowns.append(index)
            relation = ring.root_relation(index)
            if relation is None or any(i in ring.atoms and i not in used for i in variables(relation)):
                self.transcendental.append(index)
            else:
                self.equations.append(relation)
                ring.shown[index] = next(names)
                self.auxiliaries[ring.shown[index]] = ring.generators[index]

    def _add_up(self, name: sp.Symbol, total: sp.Expr) -> None:
        """Let the equation for a named sum replace its longest member's, if transfers cancel in it."""
        members = [k for k, state in enumerate(self.system.states) if total.has(state)]
        states = tuple(self.system.states[k] for k in members)
        if any(len(self._origins[k]) > 1 for k in members):
            return
        first, weight = states[0], total.coeff(states[0])
        rate = self.ring.ratio(sp.Add(*(total.coeff(state) * self.rates[state] for state in states)))
        summed = rate.at(members[0], self.ring.ratio((name - total + weight * first) / weight)).num
        longest = max(members, key=lambda k: len(self.equations[k]))
        if len(summed) < len(self.equations[longest]):
            self.equations[longest], self._origins[longest] = summed, states

    @cached_property
    def compactor(self) -> Compactor:
        """Keeps the model's own denominators and sums of parameters together."""
        brackets = {a for rate in self.rates.values() for a in rate.atoms(sp.Add)}
        constants = (a.as_independent(*self.support, *self.sums, as_Add=True)[0] for a in brackets)
        groups = [
            sp.Add(*(term for term in total.args if term.could_extract_minus_sign() == negative))
            for total in sorted(constants, key=sp.default_sort_key)
            for negative in (False, True)
            if total.is_Add
        ]
        sums = [self.ring.ratio(g).num for g in groups if g.is_Add]
        sums += [f for pole in self.nonzero for f in factors(pole) if len(f) > 1]
        return Compactor(
            self.ring,
            distinct(s if s.leading_coefficient() > 0 else -s for s in sums),
            [*self.support, *self.sums],
        )

    def states_of(self, equations: frozenset[int]) -> Support:
        """The states whose equations have these numbers."""
        used = {state for k, origin in enumerate(self._origins) if k in equations for state in origin}
        return tuple(state for state in self.system.states if state in used)

    def shown_equations(self) -> dict[sp.Symbol, sp.Expr]:
        """The equations that remain, each divided by its state where that is a factor."""
        divisible = set(self.support) - self.system.real
        return {s: per_capita(r, s) if s in divisible else r for s, r in self.rates.items() if r != 0}

    def decompositions(self, loci: bool = True) -> Iterator[Decomposition]:
        """One for each order of elimination that stays within the budget. Raises OverBudget if none does."""
        sums = [self.ring.index[name] for name in self.sums]
        atoms = [self.ring.generators[index] for index in self.transcendental]
        arguments = [argument for atom in atoms for argument in atom.args]
        inside = [i for i in self.unknowns if any(a.has(self.ring.generators[i]) for a in arguments)]
        singly = [[i] for i in self.unknowns if len(self.unknowns) > 1]
        orders = [inside, [*inside, *self.transcendental]] if inside else [sums, *singly]
        if not any(rate != 0 for rate in self.rates.values()):
            orders = [[self.ring.index[state] for state in self.support]]
        failures = 0
        for last in orders:
            try:
                found = decompose(self.ring, self.equations, self.unknowns, self.nonzero, last, loci=loci)
                yield self._with_one_polynomial(found, loci)
            except OverBudget:
                failures += 1
                if failures >= min(2, len(orders)):
                    raise

    def _with_one_polynomial(self, found: Decomposition, loci: bool) -> Decomposition:
        """Replace a tower of polynomials by one, in a linear combination of their roots."""
        spare = self.ring.index[self.spare]
        towers = [b for b in found.branches if len(b.equations) > 1 and b.dimension == 0]
        if not towers or self.transcendental:
            return found
        roots = sorted(frozenset().union(*(branch.unsolved for branch in towers)))
        for weight in (1, 3, 17):
            form = sp.Add(*(weight**k * self.ring.generators[i] for k, i in enumerate(roots)))
            equations = [*self.equations, self.ring.ratio(self.spare - form).num]
            again = decompose(
                self.ring, equations, [*self.unknowns, spare], self.nonzero, [spare], MAX_WORK, loci, True
            )
            if all(len(b.equations) <= 1 or b.dimension for b in again.branches):
                self.auxiliaries[self.spare] = form
                return again
        return found


def continuous_extension(system: System, support: Support) -> System | None:
    """The system whose field on this face is the limit of the given one, if that limit is shown to exist.

    A term that is 0/0 on the face tends to zero if its denominator has only positive terms, and each term
    of its numerator is one of them times an absent state.
    """
    zero = {state: sp.S.Zero for state in system.states if state not in support}
    ring = Ring([*system.states, *system.parameters], system.rates, system.real)
    absent = [ring.index[state] for state in zero]

    def dominated(top: Poly, bottom: Poly) -> bool:
        below = [[m[i] for i in absent] for m in bottom.monoms()]
        above = [[m[i] for i in absent] for m in top.monoms()]
        return all(
            any(a != b and all(x >= y for x, y in zip(a, b, strict=True)) for b in below) for a in above
        )

    rates = []
    for rate in system.rates:
        kept = []
        for term in additive_terms(rate, system.states):
            try:
                kept.append(restricted(term, zero))
            except Undefined:
                ratio = ring.ratio(term)
                rational = not any(ring.generators[i].has(*zero) for i in ratio.variables if i in ring.atoms)
                if not (rational and ring.sign(ratio.den) == 1 and dominated(ratio.num, ratio.den)):
                    return None
        rates.append(sp.Add(*kept))
    return replace(
        system, rates=tuple(rates), named_rates=tuple(rates), sums=(), poles=tuple(poles_of(rates))
    )
