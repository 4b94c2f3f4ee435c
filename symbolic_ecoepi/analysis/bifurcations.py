"""Each way in which an equilibrium can lose stability, with every parameter symbolic."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly, hurwitz_determinant, leading_minors, submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.abbreviations import Abbreviation
from symbolic_ecoepi.analysis.critical import SEEMS_ZERO, Critical, Linearised
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.hopf import Hopf, hopf
from symbolic_ecoepi.analysis.results import Block, Criterion, Equilibrium, Support, Values
from symbolic_ecoepi.analysis.sotomayor import UNKNOWN, Sotomayor, sotomayor
from symbolic_ecoepi.analysis.stability import stability_of
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.condition import Condition

MAX_BLOCK = 4
UNIQUE = "for generic parameters its face has no second equilibrium for it to meet"
NOT_UNFOLDED = "it is no fold in this parameter, and the slope of the branch is not known"
Kind = Literal["transcritical", "fold", "pitchfork", "hopf", "degenerate", "unresolved"]


@dataclass(frozen=True)
class Bifurcation:
    """The equilibrium `label` loses stability in the block of `states` where `condition` holds.

    `kind` holds there if the block's other eigenvalues are to the left of the imaginary axis, no further one
    is on it, and the quantities named in `provided` are not zero; those that are proved non-zero are not
    named. `attained` says that parameters are known at which the block is so. `value` is the critical value
    of `parameter`, if it can be solved for. `moves` says that the equilibrium depends on the parameter.
    `partner` is the equilibrium that it meets.
    """

    label: str
    states: Support
    kind: Kind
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


def bifurcations_of(
    system: System,
    equilibrium: Equilibrium,
    neighbours: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    preferred: Sequence[sp.Symbol],
    within: Support = (),
) -> list[Bifurcation]:
    """Partners are sought among `neighbours`. Without `parameter`, a natural one is chosen."""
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
            found = _of_blocks(Linearised(short.system, draft), neighbours, plain, preferred, within)
            return [_written_out(short, draft, item) for item in found]
    return _of_blocks(Linearised(system, equilibrium), neighbours, candidates, preferred, within)


def _written_out(short: Abbreviation, draft: Equilibrium, found: Bifurcation) -> Bifurcation:
    """A sample of the abbreviated system need be none of the model.

    A critical value that is always positive is one, if nothing else is asked of the parameters.
    """
    system, value = short.system, found.value
    ring = Ring([*system.states, *system.parameters], real=system.real)
    block = next(block for block in draft.stability.blocks if block.states == found.states)
    alone = sum(c.status == "needed" for c in block.criteria) == 1 and not (
        system.assumptions or draft.existence.conditions
    )
    plain = draft.form == "explicit" and value is not None and value.free_symbols <= set(ring.generators)
    attained = found.attained and alone and plain and ring.ratio_sign(ring.ratio(value)) == 1
    return short.written_out(replace(found, example=None, attained=attained))


def _of_blocks(
    setting: Linearised,
    neighbours: Sequence[Equilibrium],
    candidates: Collection[sp.Symbol],
    preferred: Sequence[sp.Symbol],
    within: Support,
) -> list[Bifurcation]:
    equilibrium = setting.equilibrium
    blocks = (b for b in equilibrium.stability.blocks if not within or set(b.states) <= set(within))
    found = (
        _Route(setting, block, *route).analyse(candidates, preferred)
        for block in blocks
        for route in _routes(block)
    )
    return [_with_partner(item, equilibrium, neighbours) for item in found if item is not None]


def _routes(block: Block) -> Iterator[tuple[Criterion, bool]]:
    """The criteria whose failure is a zero eigenvalue (False) or an imaginary pair (True)."""
    names, minors = list(block.coefficients), list(block.determinants)
    zero = minors[-1:] if block.metzler else names[-1:]
    pair = [] if block.metzler else minors[-1:] or names[:1]
    for criterion in (c for c in block.criteria if c.status == "needed"):
        if block.is_single or criterion.named.left in zero:
            yield criterion, False
        elif criterion.named.left in pair:
            yield criterion, True


class _Route:
    """One criterion of one block, on the surface where it fails."""

    def __init__(self, setting: Linearised, block: Block, criterion: Criterion, oscillates: bool) -> None:
        self.setting, self.block, self.criterion, self.oscillates = setting, block, criterion, oscillates
        self.rows = [setting.system.states.index(state) for state in block.states]
        self.coefficients: list[Ratio] = []
        self.margins: list[Ratio] = []
        self.double = False
        equilibrium = setting.equilibrium
        self.inner = bool(set(block.states) & set(equilibrium.support))
        self.unique = equilibrium.form == "explicit" and equilibrium.alone and setting.system.is_rational

    def _critical(self) -> Critical | None:
        """Also sets `margins`, which are positive where the block's other eigenvalues are to the left."""
        part = submatrix(self.setting.matrix, self.rows)
        with suppress(OverBudget):
            if self.block.metzler:
                *self.margins, test = leading_minors([[-entry for entry in row] for row in part])
                return Critical(self.setting, test)
            if len(part) <= MAX_BLOCK - self.oscillates:
                self.coefficients = found = charpoly(part)
                if self.oscillates:
                    test = hurwitz_determinant(found, len(part) - 1, Ratio.of(self.setting.ring.one))
                    self.margins = found[1:] if len(part) == 2 else [found[0], found[2]]
                else:
                    *self.margins, test = found
                return Critical(self.setting, test) if test.size < 150 else None
        return None

    def _feeding(self) -> list[Ratio]:
        """The rates at which absent states feed each other. A negative one leads out of the orthant."""
        matrix = self.setting.matrix
        rates = [matrix[i][j] for i in self.rows for j in self.rows if i != j and matrix[i][j]]
        return [] if self.inner or -1 in map(self.setting.sign, rates) else rates

    def _involved(self, candidates: Collection[sp.Symbol]) -> list[sp.Symbol]:
        setting, equilibrium = self.setting, self.setting.equilibrium
        assert equilibrium.stability.jacobian is not None
        held = equilibrium.stability.jacobian[self.rows, self.rows].free_symbols
        starred = not held.isdisjoint([*equilibrium.support, *equilibrium.auxiliaries])
        return [p for p in candidates if p in held or (starred and setting.moves_with(p))]

    def analyse(
        self, candidates: Collection[sp.Symbol], preferred: Sequence[sp.Symbol]
    ) -> Bifurcation | None:
        """None if the condition is proved impossible, or involves none of the candidates."""
        involved, feeding = self._involved(candidates), self._feeding()
        # By Perron and Frobenius, the leading eigenvalue of states that feed each other is real.
        if not involved or (self.oscillates and feeding):
            return None
        no_fold = self.inner and self.unique and not self.oscillates
        critical = None if no_fold and len(self.rows) > 2 else self._critical()
        if critical is not None:
            self.double = not self.oscillates and self._another_zero(critical)
            critical.require([] if self.double else [*self.margins, *feeding])
            if critical.impossible:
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
            found = self._in_parameter(critical, parameter)
            if found is not None and found.reason not in (NOT_UNFOLDED, SEEMS_ZERO):
                return found
            fallback = fallback or found
        return fallback

    def _draft(self, critical: Critical | None, parameter: sp.Symbol) -> Bifurcation:
        """What is known before the bifurcation is classified."""
        setting, shown = self.setting, self.criterion.explicit or self.criterion.named
        result = Bifurcation(
            setting.equilibrium.label,
            self.block.states,
            "hopf" if self.oscillates else "unresolved",
            Condition(shown.left, "==", shown.right),
            parameter,
            moves=setting.moves_with(parameter),
        )
        if critical is None:
            return result
        critical.solved = None
        if (value := critical.value_of(parameter)) is not None:
            result = replace(result, value=critical.written([value], 40))
            critical.solved = None if result.value is None else (setting.ring.index[parameter], value)
        return replace(result, example=_example(critical), attained=critical.attained)

    def _in_parameter(self, critical: Critical | None, parameter: sp.Symbol) -> Bifurcation | None:
        """None if this parameter does not carry the eigenvalue across the axis."""
        result = self._draft(critical, parameter)
        if self.oscillates:
            try:
                pair = hopf(critical, self.block, self.coefficients, parameter)
            except OverBudget as error:
                return replace(result, kind="unresolved", reason=str(error))
            speed = pair.transversality.sign
            return (
                None if speed == 0 else replace(result, hopf=pair, provided=("transversality",) * (not speed))
            )
        if critical is None:
            return replace(result, reason="the block's determinant is too long")
        if self.double:
            return replace(result, kind="degenerate", reason="a second eigenvalue is zero there too")
        try:
            zero = sotomayor(critical, self.rows, parameter)
        except Undefined:
            return replace(result, reason="the field is not smooth enough there")
        except (OverBudget, ZeroDivisionError) as error:
            return replace(result, reason=str(error) or "the zero eigenvalue is not simple")
        if zero.drift.sign == 0 and self.inner and zero.transversality is UNKNOWN:
            return replace(result, reason=NOT_UNFOLDED)
        return None if zero.drift.sign == zero.transversality.sign == 0 else _classified(result, zero)

    def _another_zero(self, critical: Critical) -> bool:
        states, matrix = self.setting.system.states, self.setting.matrix
        others = [
            b
            for b in self.setting.equilibrium.stability.blocks
            if b is not self.block and any(c.status != "always" for c in b.criteria) and len(b.states) < 4
        ]
        tests = [charpoly(submatrix(matrix, [states.index(s) for s in b.states]))[-1] for b in others]
        tests += self.coefficients[-2:-1]
        return any(critical.vanishes_at_samples([t]) and critical.sign(t) == 0 for t in tests)


def _example(critical: Critical) -> Values | None:
    """The states and parameters at one exact critical point."""
    setting = critical.setting
    if not setting.system.is_rational or not critical.points:
        return None
    symbols = (*setting.equilibrium.support, *setting.system.parameters)
    values = {symbol: critical.points[0][setting.ring.index[symbol]] for symbol in symbols}
    return {symbol: sp.Rational(int(value.p), int(value.q)) for symbol, value in values.items()}


def _classified(draft: Bifurcation, found: Sotomayor) -> Bifurcation:
    """By the quantities that are proved to vanish; the others are then assumed not to."""
    kind: Kind
    reason = ""
    if found.drift.sign != 0:
        kind, needed = "fold", ["drift", "quadratic"]
        if found.quadratic.sign == 0:
            kind, needed, reason = "degenerate", [], "the quadratic term vanishes, as at a cusp"
    elif found.true_cubic is None:
        kind, needed = "transcritical", ["transversality", "quadratic"]
    elif found.true_cubic.sign == 0:
        kind, needed, reason = "degenerate", [], "the quadratic and the true cubic term vanish"
    else:
        kind, needed = "pitchfork", ["transversality", "true_cubic"]
    provided = tuple(name for name in needed if getattr(found, name).sign is None)
    return replace(draft, kind=kind, provided=provided, sotomayor=found, reason=reason)


def _with_partner(
    found: Bifurcation, equilibrium: Equilibrium, neighbours: Sequence[Equilibrium]
) -> Bifurcation:
    if found.sotomayor is None or found.kind == "fold":
        return found
    support = {*equilibrium.support, *found.sotomayor.entering}
    line = found.kind == "degenerate"
    partners = [
        e.label
        for e in neighbours
        if {*e.support} == support and (e.form == "family") == line and e.label != equilibrium.label
    ]
    if len(partners) != 1:
        return found
    reason = f"{found.reason}: a line of equilibria passes through it" if line else ""
    return replace(found, partner=partners[0], reason=reason)
