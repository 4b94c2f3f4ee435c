"""Each way in which an equilibrium can lose stability, with every parameter symbolic."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly, hurwitz_determinant, leading_minors, submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.analysis.critical import Critical, Linearised
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.hopf import Hopf, hopf
from symbolic_ecoepi.analysis.results import Block, Criterion, Equilibrium, Support, Values
from symbolic_ecoepi.analysis.sotomayor import Sotomayor, sotomayor
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.condition import Condition

MAX_BLOCK = 4
Kind = Literal["transcritical", "fold", "pitchfork", "hopf", "degenerate", "unresolved"]


@dataclass(frozen=True)
class Bifurcation:
    """The equilibrium `label` loses stability in the block of `states` where `condition` holds.

    `kind` holds there if no other eigenvalue is on the imaginary axis and the quantities named in `provided`
    are not zero; those that are proved non-zero are not named. `value` is the critical value of `parameter`,
    if it can be solved for. `moves` says that the equilibrium depends on the parameter. `partner` is the
    equilibrium that it meets.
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


def bifurcations_of(
    system: System,
    equilibrium: Equilibrium,
    neighbours: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    preferred: Sequence[sp.Symbol],
    within: Support = (),
) -> list[Bifurcation]:
    """Of `neighbours` only labels, supports and forms are used. Without `parameter`, a natural one is chosen."""
    setting, found = Linearised(system, equilibrium), []
    for block in (b for b in equilibrium.stability.blocks if not within or set(b.states) <= set(within)):
        for criterion, oscillates in _routes(block):
            route = _Route(setting, block, criterion, oscillates)
            if (bifurcation := route.analyse(parameter, preferred)) is not None:
                found.append(_with_partner(bifurcation, equilibrium, neighbours))
    return found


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


@dataclass
class _Route:
    setting: Linearised
    block: Block
    criterion: Criterion
    oscillates: bool

    def __post_init__(self) -> None:
        self.rows = [self.setting.system.states.index(state) for state in self.block.states]
        self.coefficients: list[Ratio] = []

    def _critical(self) -> Critical | None:
        part = submatrix(self.setting.matrix, self.rows)
        with suppress(OverBudget):
            if self.block.metzler:
                return Critical(self.setting, leading_minors([[-entry for entry in row] for row in part])[-1])
            if len(part) <= MAX_BLOCK - self.oscillates:
                self.coefficients = charpoly(part)
                one = Ratio.of(self.setting.ring.one)
                test = (
                    hurwitz_determinant(self.coefficients, len(part) - 1, one)
                    if self.oscillates
                    else self.coefficients[-1]
                )
                return Critical(self.setting, test) if test.size < 150 else None
        return None

    def analyse(self, chosen: sp.Symbol | None, preferred: Sequence[sp.Symbol]) -> Bifurcation | None:
        """None if the condition is proved impossible, or does not involve the chosen parameter."""
        setting, equilibrium = self.setting, self.setting.equilibrium
        inner = not self.oscillates and bool(set(self.block.states) & set(equilibrium.support))
        no_fold = (
            inner and equilibrium.form == "explicit" and equilibrium.alone and setting.system.is_rational
        )
        critical = None if no_fold and len(self.rows) > 2 else self._critical()
        entries = setting.equilibrium.stability.jacobian[self.rows, self.rows]  # type: ignore[index]
        starred = entries.has(*setting.equilibrium.support, *setting.equilibrium.auxiliaries)
        involved = [
            p for p in setting.system.parameters if entries.has(p) or (starred and setting.moves_with(p))
        ]
        involved = [p for p in involved if chosen in (None, p)]
        if not involved or (critical and len(critical.poly) < 30 and critical.region.empty):
            return None
        involved.sort(key=lambda p: [*preferred, p].index(p))
        candidates = critical.ranked_parameters(preferred, involved) if critical else involved
        attempts = (self._in_parameter(critical, parameter, no_fold) for parameter in candidates)
        return next((found for found in attempts if found is not None), None)

    def _in_parameter(
        self, critical: Critical | None, parameter: sp.Symbol, no_fold: bool
    ) -> Bifurcation | None:
        """None if this parameter does not carry the eigenvalue across the axis."""
        setting = self.setting
        shown = self.criterion.explicit or self.criterion.named
        result = Bifurcation(
            setting.equilibrium.label,
            self.block.states,
            "hopf" if self.oscillates else "unresolved",
            Condition(shown.left, "==", shown.right),
            parameter,
            moves=setting.moves_with(parameter),
        )
        if critical is not None:
            critical.solved = None
            if (value := critical.value_of(parameter)) is not None:
                result = replace(result, value=critical.written([value], 40))
                critical.solved = None if result.value is None else (setting.ring.index[parameter], value)
            result = replace(result, example=_example(critical))
        if self.oscillates:
            details = hopf(critical, self.block, self.coefficients, parameter)
            speed = details.transversality.sign
            return (
                None
                if speed == 0
                else replace(result, hopf=details, provided=("transversality",) * (not speed))
            )
        if no_fold and (critical is None or not critical.region.samples):
            return replace(
                result, reason="its coordinates are rational in the parameters, so this is no fold"
            )
        try:
            if critical is None:
                raise OverBudget("the block's determinant is too long")
            if self._another_zero(critical):
                return replace(result, kind="degenerate", reason="a second eigenvalue is zero there too")
            classified = _classified(result, sotomayor(critical, self.rows, parameter))
        except Undefined:
            return replace(result, reason="the field is not smooth enough there")
        except OverBudget as error:
            return replace(result, reason=str(error))
        details = classified.sotomayor
        unfolded = details is None or (details.drift.sign, details.transversality.sign) != (0, 0)
        return classified if unfolded else None

    def _another_zero(self, critical: Critical) -> bool:
        states, matrix = self.setting.system.states, self.setting.matrix
        others = [
            b
            for b in self.setting.equilibrium.stability.blocks
            if b is not self.block and b.is_open and len(b.states) < 3
        ]
        tests = [charpoly(submatrix(matrix, [states.index(s) for s in b.states]))[-1] for b in others]
        tests += self.coefficients[-2:-1]
        return any(critical.region.sampled_signs(t.num) == {0} and critical.sign(t) == 0 for t in tests)


def _example(critical: Critical) -> Values | None:
    """The states and parameters at one exact critical point."""
    setting = critical.setting
    if not setting.system.is_rational or not critical.region.samples:
        return None
    symbols = (*setting.equilibrium.support, *setting.system.parameters)
    values = {symbol: critical.region.samples[0][setting.ring.index[symbol]] for symbol in symbols}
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
