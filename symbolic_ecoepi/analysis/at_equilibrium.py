"""The set of all pairs (parameters, equilibrium) of one kind, on which signs are decided."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio, factorization, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.domain.where_defined import without_zero_powers
from symbolic_ecoepi.analysis.face import Face
from symbolic_ecoepi.analysis.results import Equilibrium, Values
from symbolic_ecoepi.analysis.system import System, is_rational, put
from symbolic_ecoepi.proof.region import RationalPoint, Region, constraint as constraint
from symbolic_ecoepi.proof.smt import Constraint

SHORT = 20
"""The length up to which a formula in the parameters is preferred to one in starred coordinates."""


def admissible(system: System, ring: Ring) -> list[Constraint]:
    """The model's assumptions, and what is known about the ring's atoms."""
    roots = {index: r for index in ring.atoms if (r := ring.root_relation(index)) is not None}
    relations = [(relation, "=") for relation in roots.values()]
    principal = [(ring.context.gen(index), ">=") for index in roots if index in ring.real]
    bounds = [(poly, ">") for poly in ring.atom_bounds()]
    return [*(constraint(ring, c) for c in system.assumptions), *relations, *principal, *bounds]


def tidy(face: Face, terms: Iterable[Ratio]) -> sp.Expr:
    """The shorter of: one fraction, and one fraction for each denominator that holds a state."""
    compact, unknowns = face.compactor, set(face.unknowns)
    total = Ratio.of(face.ring.one * 0)
    groups: dict[str, Ratio] = defaultdict(lambda: Ratio.of(face.ring.one * 0))
    finer = defaultdict(lambda: Ratio.of(face.ring.one * 0), groups)
    for term in terms:
        total += term
        groups[str([f for f in factorization(term.den)[1] if variables(f[0]) & unknowns])] += term
        finer[str(term.den.primitive()[1])] += term
    splits = [finer] if len(finer) == len(groups) else [finer, groups]
    options = [sp.Add(*map(compact.ratio, parts.values())) for parts in splits if len(parts) > 1]
    whole = compact.ratio(total)
    # One fraction shows the sign best, so it wins a near tie.
    return min(
        [whole, *options], key=lambda e: length(e) - (e is whole and face.ring.ratio_sign(total) is not None)
    )


class AtEquilibrium:
    """An equilibrium with its face's ring, and the region of all its instances."""

    def __init__(self, system: System, equilibrium: Equilibrium, extra: Iterable[sp.Expr] = ()) -> None:
        system = system.assuming(equilibrium.regime)
        self.system, self.equilibrium = system, equilibrium
        self._roots = {name: value for name, value in equilibrium.auxiliaries.items() if value.is_Pow}
        own = [*equilibrium.coordinates.values(), *(c.margin for c in equilibrium.existence.conditions)]
        shown = (
            [] if system.is_rational else [put(e, self._roots) for e in (*own, *equilibrium.defining, *extra)]
        )
        self._closed = _closed_atoms(equilibrium, [*shown, *system.rates] if shown else [])
        shown += [*self._closed.values(), *(put(expr, self._closed) for expr in shown)]
        self.face = Face(system, equilibrium.support, shown)
        self.ring, self.compact = self.face.ring, self.face.compactor
        for name, root in self._roots.items():
            self.ring.name(name, root)
        self.unknowns = frozenset(self.face.unknowns) | {self.ring.index[self.face.spare]}

    def ratio(self, expr: sp.Expr) -> Ratio:
        if self._roots:
            inner = (a for a in expr.atoms(sp.Function, sp.Pow) if not is_rational(a))
            expr = put(expr, {atom: put(atom, self._roots) for atom in inner})
        return self.ring.ratio(put(expr, self._closed) if self._closed else expr)

    def relation(self, symbol: sp.Symbol) -> Constraint:
        """The equation that gives one coordinate."""
        return self.ratio(symbol - self.equilibrium.coordinates[symbol]).num, "="

    @cached_property
    def parameter_region(self) -> Region:
        """Admissible parameters, with no equation on the states."""
        locus = [constraint(self.ring, self.equilibrium.locus)] if self.equilibrium.locus else []
        free = [c for c in admissible(self.system, self.ring) if not self._ties_states(c)]
        return Region(self.ring, [*free, *locus], sorted(self.unknowns))

    def _ties_states(self, known: Constraint) -> bool:
        """u^2 = x, say, holds only at a solution with x > 0, so no existence condition may rest on it."""
        symbols = (*self.equilibrium.support, *self.face.sums)
        return known[1] != ">" and any(self.ring.generators[i].has(*symbols) for i in variables(known[0]))

    @cached_property
    def region(self) -> Region:
        equilibrium = self.equilibrium
        equations = [c for c in admissible(self.system, self.ring) if self._ties_states(c)]
        equations += [(poly, "=") for poly in self.face.equations]
        if not equilibrium.alone or self.face.transcendental or self.face.spare in equilibrium.auxiliaries:
            equations += [self.relation(symbol) for symbol in equilibrium.coordinates]
            equations += [(self.ratio(expr).num, "=") for expr in equilibrium.defining]
            known = (atom - value for atom, value in self._closed.items() if atom in self.ring.index)
            equations += [(self.ring.ratio(difference).num, "=") for difference in known]
        poles = [(poly, "distinct") for poly in self.face.nonzero if not self.ring.sign(poly)]
        return Region(
            self.ring, [*self.parameter_region.constraints, *equations, *poles], sorted(self.unknowns)
        )

    @property
    def samples_are_real(self) -> bool:
        """False if the ring treats a function as a free variable, so that a sample may be no instance."""
        return all(self.ring.root_relation(index) is not None for index in self.ring.atoms)

    def parameter_values(self, point: RationalPoint) -> Values:
        found = {p: point[self.ring.index[p]] for p in self.system.parameters}
        return {p: sp.Rational(int(value.p), int(value.q)) for p, value in found.items()}

    def split_sign(self, ratio: Ratio, region: Region | None = None) -> tuple[int, list[Poly]]:
        """A sign and the factors whose own sign is open: their product has the sign of `ratio`.

        The sign is 0 if the numerator, or the denominator, is proved to vanish.
        """
        if not ratio:
            return 0, []
        if (plain := self.ring.ratio_sign(ratio)) is not None:
            return plain, []
        sign, undecided, positive = (region or self.region).split_sign(ratio)
        for factor in positive:
            if not self.ring.sign(factor) and factor not in self.compact.positive:
                self.compact.positive.append(factor)
        return sign, undecided

    def sign(self, ratio: Ratio) -> int | None:
        """The sign at every instance, if it is proved."""
        sign, undecided = self.split_sign(ratio)
        if len(undecided) > 1 and (together := self.region.sign(product(undecided, self.ring))) is not None:
            return sign * together
        return None if undecided else sign

    @cached_property
    def _substitutions(self) -> list[tuple[int, Ratio]]:
        if any(self.ring.generators[index] not in self._closed for index in self.face.transcendental):
            return []
        pairs = reversed(list(self.equilibrium.coordinates.items()))
        return [(self.ring.index[put(symbol, self._roots)], self.ratio(value)) for symbol, value in pairs]

    def in_parameters(self, ratio: Ratio, most_terms: int = 200) -> Ratio | None:
        """With the coordinates put in, leaving only parameters and unknowns; None if that is too long."""
        try:
            for index, value in self._substitutions:
                ratio = ratio.at(index, value)
                if ratio.size > 10 * most_terms:
                    return None
        except (OverBudget, ZeroDivisionError):
            return None
        return ratio if ratio.size <= most_terms else None


def _closed_atoms(equilibrium: Equilibrium, expressions: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """The value of each function of the states that the formulas give in the parameters alone."""
    point = equilibrium.point if expressions else {}
    atoms = {a for e in expressions for a in e.atoms(sp.Function, sp.Pow) if not is_rational(a)}
    named = {value.base for value in equilibrium.auxiliaries.values() if value.is_Pow}
    candidates = (a for a in atoms if a.has(*equilibrium.support) and not (a.is_Pow and a.base in named))
    values = {
        atom: without_zero_powers(put(atom, point)) for atom in sorted(candidates, key=sp.default_sort_key)
    }
    open_symbols = [*equilibrium.states, *equilibrium.auxiliaries]
    return {a: v for a, v in values.items() if not v.has(*open_symbols, sp.zoo, sp.nan)}


def product(polys: Sequence[Poly], ring: Ring) -> Poly:
    result = ring.one
    for poly in polys:
        result = result * poly
    return result
