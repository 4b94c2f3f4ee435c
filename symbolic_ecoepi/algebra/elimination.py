"""Triangular decomposition of a polynomial system, for solutions with positive coordinates.

Factor each equation, drop the factors that cannot vanish, and branch on the rest. Solve for an unknown that
occurs linearly; where none does, lower a degree by pseudo-division. Each division by a leading coefficient
opens a second branch on which that coefficient is zero, and puts it on a list of non-zero polynomials that
follows every later substitution. That list is what removes poles and extraneous factors.

Generators that are not unknowns are parameters. The result is exact for generic parameters, and for a
system without parameters it is exact outright.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations
from operator import mul
from typing import NamedTuple

from symbolic_ecoepi.algebra.polynomials import (
    OverBudget,
    Poly,
    Ratio,
    coefficients,
    degree,
    distinct,
    divides,
    factors,
    pseudo_remainder,
    substitute,
    variables,
)
from symbolic_ecoepi.algebra.ring import Ring

MAX_WORK = 400_000
"""The terms that one decomposition may factor."""
SHORT = 60
"""A partial elimination stops before an equation would have more terms."""


class SolvedUnknown(NamedTuple):
    """`unknown = value`, in the unknowns not yet solved, from the input equations numbered `sources`."""

    unknown: int
    value: Ratio
    sources: frozenset[int]


class Equation(NamedTuple):
    """One of the factors is zero."""

    factors: list[Poly]
    sources: frozenset[int]


@dataclass(frozen=True)
class Branch:
    """A set of solutions: `equations` hold, `nonzero` do not vanish, and `steps` give the other unknowns.

    `values` are the steps with all later ones put in. A `locus` is a polynomial in the parameters that must
    vanish for the branch to be there at all.
    """

    equations: Sequence[Equation]
    unsolved: frozenset[int]
    nonzero: Sequence[Poly]
    steps: Sequence[SolvedUnknown] = ()
    values: dict[int, Ratio] = field(default_factory=dict)
    locus: Poly | None = None

    @property
    def polynomials(self) -> list[Poly]:
        return [equation.factors[0] for equation in self.equations]

    @property
    def dimension(self) -> int:
        return len(self.unsolved) - len(self.equations)


@dataclass
class Decomposition:
    """The branches, with what is needed to explain a missing one.

    `assumed` lists polynomials in the parameters whose zeros were not followed to the end; `coprime` says
    that two polynomials with parameters were taken to have no common root. `obstacles` has, for each dead
    end, the unknown that came out non-positive (or None) and the equations responsible.
    """

    branches: list[Branch] = field(default_factory=list)
    assumed: list[Poly] = field(default_factory=list)
    coprime: bool = False
    obstacles: list[tuple[int | None, frozenset[int]]] = field(default_factory=list)

    @property
    def generic(self) -> bool:
        """Whether special parameter values may have more solutions."""
        return bool(self.assumed) or self.coprime


def decompose(
    ring: Ring,
    equations: Sequence[Poly],
    unknowns: Collection[int],
    nonzero: Sequence[Poly] = (),
    last: Collection[int] = (),
    work: int = MAX_WORK,
    loci: bool = True,
    strict: bool = False,
) -> Decomposition:
    """All solutions, positive in each unknown that is not real. Unknowns in `last` are solved for last.

    With `loci`, families that need one equation among the parameters are kept too. With `strict`, the
    unknown in `last` is made the root of the one remaining polynomial. Raises OverBudget.
    """
    solver = _Solver(ring, frozenset(unknowns), frozenset(last), work, loci, strict)
    start = [Equation([poly], frozenset([number])) for number, poly in enumerate(equations)]
    solver.explore(Branch([], frozenset(unknowns), list(nonzero)), start)
    return solver.result


def eliminate_partly(
    ring: Ring, equations: Sequence[Poly], unknowns: Collection[int], nonzero: Sequence[Poly]
) -> Branch:
    """Only the steps that lose no solution and keep the equations short: for a system too large to finish."""
    solver = _Solver(ring, frozenset(unknowns), frozenset(), MAX_WORK, False, False)
    current = [Equation([poly], frozenset([k])) for k, poly in enumerate(equations) if not poly.is_zero()]
    branch = Branch([], frozenset(unknowns), list(nonzero))
    while True:
        live = [(solver._doubtful(e.factors[0], branch), e.sources) for e in current]
        current = [Equation([reduce(mul, found, ring.one)], sources) for found, sources in live]
        branch, options = replace(branch, equations=current), []
        for equation in current:
            for unknown in solver._unknowns_in(equation):
                constant, *pivot = coefficients(equation.factors[0], unknown)
                if len(pivot) == 1 and ring.sign(pivot[0]):
                    step = SolvedUnknown(unknown, Ratio.of(-constant, pivot[0]), equation.sources)
                    others = _without(branch, equation).equations
                    after = [
                        Equation([substitute(e.factors[0], unknown, step.value)], e.sources) for e in others
                    ]
                    if all(0 < len(e.factors[0]) <= SHORT for e in after):
                        options.append((sum(len(e.factors[0]) for e in after), unknown, step, after))
        if not options:
            return branch
        _, unknown, step, current = min(options, key=lambda option: option[:2])
        values = {v: old.at(unknown, step.value) for v, old in branch.values.items()} | {unknown: step.value}
        known = [substitute(poly, unknown, step.value) for poly in branch.nonzero]
        known = [
            poly for poly in known + ([] if unknown in ring.real else [step.value.num]) if not poly.is_zero()
        ]
        branch = Branch([], branch.unsolved - {unknown}, known, [*branch.steps, step], values)


@dataclass
class _Solver:
    ring: Ring
    unknowns: frozenset[int]
    last: frozenset[int]
    work: int
    loci: bool
    strict: bool
    result: Decomposition = field(default_factory=Decomposition)
    _seen: dict[int, tuple[Poly, frozenset[int]]] = field(default_factory=dict)

    def explore(self, branch: Branch, fresh: Sequence[Equation]) -> None:
        """Follow a branch to its ends. Equations in `fresh` are not factored yet."""
        cleaned = self._cleaned(branch, fresh)
        if cleaned is None or self._overdetermined(cleaned):
            return
        branch = cleaned
        single = [e for e in branch.equations if len(e.factors) == 1]
        split = [e for e in branch.equations if len(e.factors) > 1]
        linear = [(e, v) for e in single for v in self._unknowns_in(e) if degree(e.factors[0], v) == 1]
        if self.strict:
            linear = [(e, v) for e, v in linear if v not in self.last or len(self._unknowns_in(e)) == 1]
        if bare := next((e for e in single if not self._unknowns_in(e)), None):
            self._onto_locus(_without(branch, bare), bare.factors[0], [])
        elif split and not any(len(self._unknowns_in(e)) == 1 for e, _ in linear):
            self._split(branch, min(split, key=lambda e: sum(map(len, e.factors))))
        elif linear:
            ranks = [self._rank(*choice) for choice in linear]
            lowest = min(ranks)
            best = [choice for choice, rank in zip(linear, ranks, strict=True) if rank == lowest]
            self._solve(branch, *min(best, key=lambda choice: _growth(branch, *choice)))
        elif not self._lower_degree(branch) and (branch.locus is None or branch.dimension > 0):
            self.result.branches.append(branch)

    def _unknowns_in(self, equation: Equation) -> list[int]:
        return sorted(self.unknowns & frozenset().union(*map(self._variables, equation.factors)))

    def _variables(self, poly: Poly) -> frozenset[int]:
        if id(poly) not in self._seen:
            self._seen[id(poly)] = poly, variables(poly)
        return self._seen[id(poly)][1]

    def _doubtful(self, poly: Poly, branch: Branch, factored: bool = False) -> list[Poly]:
        """The factors that may vanish on the branch."""
        if self.ring.sign(poly):
            return []
        if not factored:
            self.work -= len(poly)
            if self.work < 0:
                raise OverBudget("the elimination passed its limit on the size of the polynomials")
        found = [f for f in ([poly] if factored else factors(poly)) if not self.ring.sign(f)]
        return [f for f in found if not any(divides(f, known) for known in branch.nonzero)]

    def _cleaned(self, branch: Branch, fresh: Sequence[Equation]) -> Branch | None:
        """With every equation reduced to the factors that may vanish; None if one has none."""
        kept: list[Equation] = []
        pending = [(e, True) for e in branch.equations] + [(e, False) for e in fresh]
        for equation, factored in pending:
            if any(f.is_zero() for f in equation.factors):
                continue
            found = distinct(d for f in equation.factors for d in self._doubtful(f, branch, factored))
            if not found:
                self.result.obstacles.append((None, equation.sources))
                return None
            if not any(f == branch.locus for f in found) and all(found != e.factors for e in kept):
                kept.append(Equation(found, equation.sources))
        known = [e.factors[0] for e in kept if len(e.factors) == 1]
        kept = [e for e in kept if len(e.factors) == 1 or not any(f in known for f in e.factors)]
        return replace(branch, equations=kept)

    def _overdetermined(self, branch: Branch) -> bool:
        """Distinct irreducible polynomials in one unknown share no root, except on a locus."""
        single = [e for e in branch.equations if len(e.factors) == 1 and len(self._unknowns_in(e)) == 1]
        for one, other in combinations(single, 2):
            if self._unknowns_in(one) == self._unknowns_in(other):
                parametric = len(variables(one.factors[0]) | variables(other.factors[0])) > 1
                if parametric and self.loci and branch.locus is None and branch.dimension >= 0:
                    continue
                self.result.coprime |= parametric
                self.result.obstacles.append((None, one.sources | other.sources))
                return True
        return False

    def _onto_locus(self, branch: Branch, locus: Poly, fresh: Sequence[Equation]) -> None:
        self.result.assumed.append(locus)
        if self.loci and branch.locus is None:
            self.explore(replace(branch, locus=locus), fresh)

    def _split(self, branch: Branch, equation: Equation) -> None:
        """The first factor is zero; or it is not, and the second is; and so on."""
        ordered = sorted(equation.factors, key=lambda f: (not variables(f) & self.unknowns, len(f)))
        for number, factor in enumerate(ordered):
            equations = [*_without(branch, equation).equations, Equation([factor], equation.sources)]
            self.explore(
                replace(branch, equations=equations, nonzero=[*branch.nonzero, *ordered[:number]]), []
            )

    def _rank(self, equation: Equation, unknown: int) -> tuple[int, ...]:
        """Prefer few unknowns, and a pivot that cannot vanish."""
        pivot, count = equation.factors[0].derivative(unknown), len(self._unknowns_in(equation))
        risk = 0 if self.ring.sign(pivot) else 1 + bool(variables(pivot) & self.unknowns)
        return count > 1, count > 1 and unknown in self.last, risk, count

    def _where_lead_is_nonzero(self, branch: Branch, equation: Equation, unknown: int) -> Branch | None:
        """Explore the zeros of the leading coefficient, and return the rest of the branch."""
        poly = equation.factors[0]
        lead = coefficients(poly, unknown)[-1]
        tail = Equation(
            [poly - lead * self.ring.context.gen(unknown) ** degree(poly, unknown)], equation.sources
        )
        doubtful = self._doubtful(lead, branch)
        if any(f == branch.locus for f in doubtful):
            self.explore(_without(branch, equation), [tail])
            return None
        for factor in doubtful:
            rest = _without(branch, equation)
            if variables(factor) & self.unknowns:
                self.explore(
                    replace(rest, equations=[*rest.equations, Equation([factor], tail.sources)]), [tail]
                )
            else:
                self._onto_locus(rest, factor, [tail])
            branch = replace(branch, nonzero=[*branch.nonzero, factor])
        return branch

    def _solve(self, whole: Branch, equation: Equation, unknown: int) -> None:
        branch = self._where_lead_is_nonzero(whole, equation, unknown)
        if branch is None:
            return
        constant, pivot = coefficients(equation.factors[0], unknown)
        value = Ratio.of(-constant, pivot)
        nonzero = [*branch.nonzero, *([] if unknown in self.ring.real else [constant])]
        nonzero += [pivot] if self.ring.sign(pivot) and self._worth_keeping(pivot) else []
        nonzero = [substitute(poly, unknown, value) for poly in nonzero]
        if any(p.is_zero() or (branch.locus is not None and divides(branch.locus, p)) for p in nonzero):
            self.result.obstacles.append((unknown if not value else None, equation.sources))
            return
        try:
            values = {v: old.at(unknown, value) for v, old in branch.values.items()} | {unknown: value}
        except ZeroDivisionError:
            # An earlier pivot vanishes, which it cannot do while the unknowns are positive.
            self.result.obstacles.append((None, equation.sources))
            return
        for index, known in values.items():
            if index not in self.ring.real and self.ring.ratio_sign(known) in (0, -1):
                self.result.obstacles.append((index, equation.sources))
                return
        others = _without(branch, equation).equations
        touched = [e for e in others if unknown in self._unknowns_in(e)]
        fresh = [
            Equation([substitute(f, unknown, value) for f in e.factors], e.sources | equation.sources)
            for e in touched
        ]
        following = Branch(
            [e for e in others if unknown not in self._unknowns_in(e)],
            branch.unsolved - {unknown},
            distinct(filter(self._worth_keeping, nonzero)),
            [*branch.steps, SolvedUnknown(unknown, value, equation.sources)],
            values,
            branch.locus,
        )
        self.explore(following, fresh)

    def _worth_keeping(self, nonzero: Poly) -> bool:
        """A sum of one sign can lose that look in a later substitution, and then come back as a factor."""
        if not self.ring.sign(nonzero):
            return True
        return 1 < len(nonzero) <= SHORT and bool(variables(nonzero) & self.unknowns)

    def _lower_degree(self, whole: Branch) -> bool:
        """Divide one equation by another in an unknown that they share. False if the branch is triangular."""
        pending = list(whole.equations)
        shared: dict[int, list[Equation]] = {}
        while pending:
            open_to = whole.unsolved - self.last if self.strict and len(pending) > 1 else whole.unsolved
            shared = {v: [e for e in pending if v in self._unknowns_in(e)] for v in open_to}
            alone = [found[0] for found in shared.values() if len(found) == 1]
            if not alone:
                break
            pending = [e for e in pending if all(e is not other for other in alone)]
        if not pending or not any(shared.values()):
            return False

        def size(equation: Equation, unknown: int) -> tuple[int, int]:
            return degree(equation.factors[0], unknown), len(equation.factors[0])

        # An unknown with an equation of its own is left for last, or the divisions would go in a circle.
        settled = {found[0] for e in pending if len(found := self._unknowns_in(e)) == 1}
        unknown = min(
            (v for v, found in shared.items() if found),
            key=lambda v: (
                v in settled and not self.strict,
                v in self.last,
                sorted(size(e, v)[0] for e in shared[v]),
                v,
            ),
        )
        divisor, other, *_ = sorted(shared[unknown], key=lambda e: size(e, unknown))
        branch = self._where_lead_is_nonzero(whole, divisor, unknown)
        if branch is not None:
            remainder = pseudo_remainder(other.factors[0], divisor.factors[0], unknown)
            self.explore(_without(branch, other), [Equation([remainder], other.sources | divisor.sources)])
        return True


def _growth(branch: Branch, equation: Equation, unknown: int) -> tuple[int, ...]:
    """About how many terms solving for the unknown puts into the other equations; then what breaks ties."""
    size, others = (
        len(equation.factors[0]),
        (f for e in branch.equations if e is not equation for f in e.factors),
    )
    touched = ((len(f.derivative(unknown)), f) for f in others)
    return sum(terms * size ** degree(f, unknown) for terms, f in touched if terms), size, unknown


def _without(branch: Branch, equation: Equation) -> Branch:
    return replace(branch, equations=[e for e in branch.equations if e is not equation])
