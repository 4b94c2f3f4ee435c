"""Each way in which an equilibrium can lose stability, with every parameter symbolic.

While an equilibrium exists and the field is smooth, it stops being stable only where some block of its
Jacobian has a zero eigenvalue or an imaginary pair, and none to the right of the axis. These are the block's
two routes. On the first its last coefficient is zero, and on the second its last but one Hurwitz determinant.
A route is left out only if it is proved that no point of the boundary needs it.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly, hurwitz_determinant, leading_minors, submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.abbreviations import Abbreviation
from symbolic_ecoepi.analysis.bifurcations.critical import SEEMS_ZERO, Critical, CriticalValue, Linearised
from symbolic_ecoepi.analysis.bifurcations.hopf import Hopf, hopf
from symbolic_ecoepi.analysis.bifurcations.sotomayor import UNKNOWN, Sotomayor, sotomayor
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Block, Criterion, Equilibrium, Support, Values
from symbolic_ecoepi.analysis.stability.linear import stability_of
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.syntax.condition import Condition

# The rows of a block whose determinant is expanded. For an imaginary pair it is one less, since the Hurwitz
# determinant multiplies coefficients together.
MAX_BLOCK = 4
# No sign could be proved on the zeros of a test with this many terms.
MAX_TEST = 150
# A longer critical value says less than the condition that it comes from.
MAX_VALUE = 40

UNIQUE = "for generic parameters its face has no second equilibrium for it to meet"
NOT_UNFOLDED = "it is no fold in this parameter, and the slope of the branch is not known"
DOUBLE = "a second eigenvalue is zero there too"
WITH_PAIR = "an imaginary pair of eigenvalues coincides with it"
TOUCHES = "the axis is only touched there, and not crossed"
NO_SPEED = "the axis is reached with zero speed"
BifurcationKind = Literal["transcritical", "fold", "pitchfork", "hopf", "degenerate", "unresolved"]


@dataclass(frozen=True)
class Bifurcation:
    """The equilibrium `label` loses stability in the block of `states` where `condition` holds.

    `kind` holds there if the block's other eigenvalues are to the left of the imaginary axis, no further one
    is on it, and the quantities named in `provided` are not zero; those that are proved non-zero are not
    named. `attained` says that parameters are known at which the block is so. `value` is the critical value
    of `parameter`, if it can be solved for. `moves` says that the equilibrium depends on the parameter.
    `partner` is the equilibrium that it meets. With `oscillates`, the condition is that for an imaginary
    pair, and otherwise that for a zero. If it is known that more eigenvalues are on the axis, or that the
    theorems do not apply, `reason` says so.
    """

    label: str
    states: Support
    kind: BifurcationKind
    condition: Condition
    parameter: sp.Symbol
    value: sp.Expr | None = None
    moves: bool = False
    provided: tuple[str, ...] = ()
    partner: str | None = None
    sotomayor: Sotomayor | None = None
    hopf: Hopf | None = None
    reason: str = ""
    example: Values | None = field(default=None, repr=False)
    attained: bool = False
    oscillates: bool = False


def bifurcations_of(
    system: System,
    equilibrium: Equilibrium,
    neighbours: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    preferred: Sequence[sp.Symbol],
    within: Support = (),
) -> list[Bifurcation]:
    """Find each way in which this equilibrium loses stability, and classify it.

    The equilibria that it meets are sought among `neighbours`. Without `parameter`, a natural one is chosen
    for each, with those in `preferred` first. With `within`, only the blocks inside those states are
    examined.
    """
    candidates = [p for p in system.parameters if parameter in (None, p)]
    if equilibrium.abbreviated is not None:
        short, draft = equilibrium.abbreviated
        # A derivative by a parameter inside a named sum would miss that occurrence.
        plain = [p for p in candidates if not any(total.has(p) for _, total in short.sums)]
        if plain:
            draft = replace(
                draft,
                label=equilibrium.label,
                existence=equilibrium.existence,
                stability=stability_of(short.system, draft),
            )
            in_sums = {name: total for name, total in short.sums if parameter is None}
            abbreviated = _of_blocks(
                Linearised(short.system, draft), neighbours, plain, preferred, within, in_sums
            )
            return [_written_out(short, draft, item) for item in abbreviated]
    return _of_blocks(Linearised(system, equilibrium), neighbours, candidates, preferred, within, {})


def _written_out(short: Abbreviation, draft: Equilibrium, bifurcation: Bifurcation) -> Bifurcation:
    """Put the loss rates back into a bifurcation that was found in their names.

    A sample of the abbreviated system need be none of the model, so it is dropped. The bifurcation is still
    known to be attained if its critical value is always positive, and nothing else is asked of the
    parameters.
    """
    system, value = short.system, bifurcation.value
    ring = Ring([*system.states, *system.parameters], real=system.real)
    block = next(block for block in draft.stability.blocks if block.states == bifurcation.states)
    alone = sum(c.status == "needed" for c in block.criteria) == 1 and not (
        system.assumptions or draft.existence.conditions
    )
    plain = draft.form == "explicit" and value is not None and value.free_symbols <= set(ring.generators)
    attained = bifurcation.attained and alone and plain and ring.ratio_sign(ring.ratio(value)) == 1
    return short.written_out(replace(bifurcation, example=None, attained=attained))


def _of_blocks(
    at_equilibrium: Linearised,
    neighbours: Sequence[Equilibrium],
    candidates: Collection[sp.Symbol],
    preferred: Sequence[sp.Symbol],
    within: Support,
    sums: Mapping[sp.Symbol, sp.Expr],
) -> list[Bifurcation]:
    """Follow each route of each block.

    `sums` are named loss rates that stand as parameters. A route that only they take part in is kept too.
    """
    equilibrium, bifurcations = at_equilibrium.equilibrium, []
    blocks = (b for b in equilibrium.stability.blocks if not within or set(b.states) <= set(within))
    for route in (_Route(at_equilibrium, block, *way) for block in blocks for way in _routes(block)):
        if item := route.analyse(candidates, preferred) or route.in_sums(sums, preferred):
            bifurcations.append(_with_partner(item, equilibrium, neighbours))
    return bifurcations


def _involved(at_equilibrium: Linearised, block: Block, candidates: Collection[sp.Symbol]) -> list[sp.Symbol]:
    """The parameters that the block depends on, directly or through the equilibrium."""
    equilibrium = at_equilibrium.equilibrium
    rows = [at_equilibrium.system.states.index(state) for state in block.states]
    assert equilibrium.stability.jacobian is not None
    held = equilibrium.stability.jacobian[rows, rows].free_symbols
    starred = not held.isdisjoint([*equilibrium.support, *equilibrium.auxiliaries])
    return [p for p in candidates if p in held or (starred and at_equilibrium.moves_with(p))]


class _Way(NamedTuple):
    """A criterion that fails with an imaginary pair if `oscillates`, and otherwise with a zero eigenvalue."""

    criterion: Criterion
    oscillates: bool


def _routes(block: Block) -> Iterator[_Way]:
    """The criteria whose failure is a zero eigenvalue or an imaginary pair.

    One that the others imply still counts: it can fail together with them, and then it tells the way. Only
    a block with no needed criterion is passed over, since its boundary lies within that of the other blocks.
    """
    names, minors = list(block.coefficients), list(block.determinants)
    zero = minors[-1:] if block.metzler else names[-1:]
    pair = [] if block.metzler else minors[-1:] or names[:1]
    for criterion in (c for c in block.criteria if block.is_open and c.status in ("needed", "implied")):
        if block.is_single or criterion.named.left in zero:
            yield _Way(criterion, oscillates=False)
        elif criterion.named.left in pair:
            yield _Way(criterion, oscillates=True)


class _Route:
    """Analyses one criterion of one block, on the surface where it fails.

    `inner` says that the block has a state that is present, and `unique` that the face has no other
    equilibrium. The analysis sets `double` if a second eigenvalue is zero on the surface, `with_pair` if an
    imaginary pair lies on the axis too, and `impossible` if the surface is proved not to border on stability.
    """

    def __init__(
        self, at_equilibrium: Linearised, block: Block, criterion: Criterion, oscillates: bool
    ) -> None:
        self.at_equilibrium = at_equilibrium
        self.block = block
        self.criterion = criterion
        self.oscillates = oscillates
        self.rows = [at_equilibrium.system.states.index(state) for state in block.states]
        self.coefficients: list[Ratio] = []
        self.margins: list[Ratio] = []
        self.double = self.with_pair = self.impossible = False
        equilibrium = at_equilibrium.equilibrium
        self.inner = bool(set(block.states) & set(equilibrium.support))
        self.unique = (
            equilibrium.form == "explicit" and equilibrium.alone and at_equilibrium.system.is_rational
        )

    def _critical(self) -> Critical | None:
        """The surface on which the criterion fails; None if its test is too long.

        This also sets `margins`, which are positive where the block's other eigenvalues are to the left.
        """
        part = submatrix(self.at_equilibrium.matrix, self.rows)
        with suppress(OverBudget):
            if self.block.metzler:
                *self.margins, test = leading_minors([[-entry for entry in row] for row in part])
                return Critical(self.at_equilibrium, test)
            largest = MAX_BLOCK - 1 if self.oscillates else MAX_BLOCK
            if len(part) <= largest:
                self.coefficients = coefficients = charpoly(part)
                if self.oscillates:
                    test = hurwitz_determinant(
                        coefficients, len(part) - 1, Ratio.of(self.at_equilibrium.ring.one)
                    )
                    self.margins = coefficients[1:] if len(part) == 2 else [coefficients[0], coefficients[2]]
                else:
                    *self.margins, test = coefficients
                return Critical(self.at_equilibrium, test) if test.size < MAX_TEST else None
        return None

    def _feeding(self) -> list[Ratio]:
        """The rates at which absent states feed each other. A negative one leads out of the orthant."""
        matrix = self.at_equilibrium.matrix
        rates = [matrix[i][j] for i in self.rows for j in self.rows if i != j and matrix[i][j]]
        return [] if self.inner or -1 in map(self.at_equilibrium.sign, rates) else rates

    def _other_blocks(self) -> list[Ratio]:
        """For an implied criterion: the other blocks' margins, which may be what implies it."""
        if self.criterion.status == "needed":
            return []
        blocks = (b for b in self.at_equilibrium.equilibrium.stability.blocks if b is not self.block)
        conditions = (c.explicit for b in blocks for c in b.criteria if c.status == "needed")
        return [
            self.at_equilibrium.ratio(condition.margin) for condition in conditions if condition is not None
        ]

    def _on_boundary(self, critical: Critical, feeding: Sequence[Ratio]) -> Critical | None:
        """The critical points that may border on stable ones. None if it is proved that there are none.

        Usually the block's other eigenvalues are to the left. If they never are, they may be on the axis too.
        Such a corner has a zero eigenvalue, so it is left to that route. Where a block is cooperative and its
        leading eigenvalue is zero, Perron and Frobenius show that all the others are to the left.
        """
        others = self._other_blocks()
        self.double = not self.oscillates and self._another_zero(critical)
        critical.require([] if self.double else [*self.margins, *feeding], others)
        if not critical.impossible:
            return critical
        if self.oscillates or self.double or self.block.metzler or self.block.is_single:
            return None
        *earlier, last = self.margins
        if earlier or feeding:
            simple = Critical(self.at_equilibrium, critical.test)
            simple.require([last], [*earlier, *feeding, *others])
            if not simple.impossible:
                # The polynomial is then s (s^2 + A_2).
                self.with_pair = len(earlier) == 1 and simple.sign(earlier[0]) == 0
                return simple
        corner = Critical(self.at_equilibrium, critical.test)
        corner.require([], [*self.margins, *feeding, *others])
        self.double = True
        return None if corner.impossible else corner

    def analyse(
        self, candidates: Collection[sp.Symbol], preferred: Sequence[sp.Symbol]
    ) -> Bifurcation | None:
        """The bifurcation on this route, in the first of the `candidates` that unfolds it.

        None if the condition is proved impossible, or none of the candidates takes part in it.
        """
        involved, feeding = _involved(self.at_equilibrium, self.block, candidates), self._feeding()
        # By Perron and Frobenius, the leading eigenvalue of states that feed each other is real.
        if not involved or (self.oscillates and feeding):
            return None
        no_fold = self.inner and self.unique and not self.oscillates
        critical = None if no_fold and len(self.rows) > 2 else self._critical()
        if critical is not None and (critical := self._on_boundary(critical, feeding)) is None:
            self.impossible = True
            return None
        involved.sort(key=lambda p: [*preferred, p].index(p))
        if no_fold:
            # An isolated multiple zero would split into several equilibria as the parameters change.
            draft = self._draft(None, involved[0])
            return replace(
                draft, kind="degenerate", reason=UNIQUE, attained=bool(critical and critical.attained)
            )
        fallback = None
        for parameter in critical.ranked_parameters(preferred, involved) if critical else involved:
            bifurcation = self._in_parameter(critical, parameter)
            if bifurcation is not None and bifurcation.reason not in (NOT_UNFOLDED, SEEMS_ZERO):
                return bifurcation
            fallback = fallback or bifurcation
        if fallback is None and critical is not None:
            return self._without_speed(critical, involved)
        return fallback

    def in_sums(
        self, sums: Mapping[sp.Symbol, sp.Expr], preferred: Sequence[sp.Symbol]
    ) -> Bifurcation | None:
        """The bare condition, for a route in which only named loss rates take part.

        A sum's parameters may occur elsewhere too, so no derivative by it counts and nothing is classified.
        """
        if self.impossible or (found := self.analyse(list(sums), preferred)) is None:
            return None
        parameter = min(sums[found.parameter].free_symbols, key=str)
        reason = "it depends on total loss rates alone, and these were not taken apart"
        return replace(self._draft(None, parameter), kind="unresolved", moves=found.moves, reason=reason)

    def _without_speed(self, critical: Critical, involved: Sequence[sp.Symbol]) -> Bifurcation | None:
        """The degenerate result for when no parameter moves the eigenvalue to first order.

        It is still a boundary if some parameter moves it at all; otherwise the result is None.
        """
        parameter = next((p for p in involved if not critical.ignores(p)), None)
        if parameter is None:
            return None
        reason = TOUCHES if critical.only_touches else NO_SPEED
        return replace(self._draft(critical, parameter), kind="degenerate", reason=reason)

    def _draft(self, critical: Critical | None, parameter: sp.Symbol) -> Bifurcation:
        """What is known before the bifurcation is classified."""
        at_equilibrium, shown = self.at_equilibrium, self.criterion.explicit or self.criterion.named
        result = Bifurcation(
            label=at_equilibrium.equilibrium.label,
            states=self.block.states,
            kind="hopf" if self.oscillates else "unresolved",
            condition=Condition(shown.left, "==", shown.right),
            parameter=parameter,
            moves=at_equilibrium.moves_with(parameter),
            oscillates=self.oscillates,
        )
        if critical is None:
            return result
        critical.solved = None
        if (value := critical.value_of(parameter)) is not None:
            result = replace(result, value=critical.written([value], MAX_VALUE))
            if result.value is not None:
                critical.solved = CriticalValue(at_equilibrium.ring.index[parameter], value)
        return replace(result, example=_example(critical), attained=critical.attained)

    def _in_parameter(self, critical: Critical | None, parameter: sp.Symbol) -> Bifurcation | None:
        """Classify the bifurcation in one parameter; None if that moves the eigenvalue with zero speed."""
        result = self._draft(critical, parameter)
        if self.oscillates:
            try:
                pair = hopf(critical, self.block, self.coefficients, parameter)
            except OverBudget as error:
                return replace(result, kind="unresolved", reason=str(error))
            speed = pair.transversality.sign
            if speed == 0:
                return None
            return replace(result, hopf=pair, provided=("transversality",) if speed is None else ())
        if critical is None:
            return replace(result, reason="the block's determinant is too long")
        if self.double:
            return replace(result, kind="degenerate", reason=DOUBLE)
        try:
            zero = sotomayor(critical, self.rows, parameter)
        except Undefined:
            return replace(result, reason="the field is not smooth enough there")
        except (OverBudget, ZeroDivisionError) as error:
            return replace(result, reason=str(error) or "the zero eigenvalue is not simple")
        if zero.drift.sign == 0 and self.inner and zero.transversality is UNKNOWN:
            return replace(result, reason=NOT_UNFOLDED)
        if zero.drift.sign == zero.transversality.sign == 0:
            return None
        result = _classified(result, zero)
        return replace(result, reason=result.reason or WITH_PAIR) if self.with_pair else result

    def _another_zero(self, critical: Critical) -> bool:
        """Whether it is proved that a second eigenvalue, of this block or a small other one, is zero too."""
        states, matrix = self.at_equilibrium.system.states, self.at_equilibrium.matrix
        others = [
            b
            for b in self.at_equilibrium.equilibrium.stability.blocks
            if b is not self.block
            and any(c.status != "always" for c in b.criteria)
            and len(b.states) < MAX_BLOCK
        ]
        tests = [charpoly(submatrix(matrix, [states.index(s) for s in b.states]))[-1] for b in others]
        tests += self.coefficients[-2:-1]
        return any(critical.vanishes_at_samples([t]) and critical.sign(t) == 0 for t in tests)


def _example(critical: Critical) -> Values | None:
    """The states and parameters at one exact critical point."""
    at_equilibrium = critical.at_equilibrium
    if not at_equilibrium.system.is_rational or not critical.points:
        return None
    symbols = (*at_equilibrium.equilibrium.support, *at_equilibrium.system.parameters)
    values = {symbol: critical.points[0][at_equilibrium.ring.index[symbol]] for symbol in symbols}
    return {symbol: sp.Rational(int(value.p), int(value.q)) for symbol, value in values.items()}


def _classified(draft: Bifurcation, quantities: Sotomayor) -> Bifurcation:
    """Name the bifurcation by Sotomayor's theorem.

    A quantity counts as zero only if that is proved. One whose sign is open is assumed not to vanish, and is
    listed in `provided`.
    """
    kind: BifurcationKind
    reason = ""
    if quantities.drift.sign != 0:
        kind, needed = "fold", ["drift", "quadratic"]
        if quantities.quadratic.sign == 0:
            kind, needed, reason = "degenerate", [], "the quadratic term vanishes, as at a cusp"
    elif quantities.true_cubic is None:
        kind, needed = "transcritical", ["transversality", "quadratic"]
    elif quantities.true_cubic.sign == 0:
        kind, needed, reason = "degenerate", [], "the quadratic and the true cubic term vanish"
    else:
        kind, needed = "pitchfork", ["transversality", "true_cubic"]
    provided = tuple(name for name in needed if getattr(quantities, name).sign is None)
    return replace(draft, kind=kind, provided=provided, sotomayor=quantities, reason=reason)


def _with_partner(
    bifurcation: Bifurcation, equilibrium: Equilibrium, neighbours: Sequence[Equilibrium]
) -> Bifurcation:
    """Name the equilibrium that is met, if exactly one neighbour has the support that V leads to."""
    if bifurcation.sotomayor is None or bifurcation.kind == "fold":
        return bifurcation
    support = {*equilibrium.support, *bifurcation.sotomayor.entering}
    line = bifurcation.kind == "degenerate"
    partners = [
        e.label
        for e in neighbours
        if {*e.support} == support and (e.form == "family") == line and e.label != equilibrium.label
    ]
    if len(partners) != 1:
        return bifurcation
    reason = f"{bifurcation.reason}: a line of equilibria passes through it" if line else bifurcation.reason
    return replace(bifurcation, partner=partners[0], reason=reason)
