"""Put a claim about a closed population on its level sets, so that the ordinary checkers can judge it.

Each reading has a system whose totals are held (see `analysis.conserved_totals`), and a claim to go with it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_ecoepi.analysis.conserved_totals import (
    LevelSystem,
    Totals,
    conserved_sums,
    is_population,
    on_level,
    totals_of,
)
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System, derivative, fresh_symbols, put
from symbolic_ecoepi.claims.claim import AnyClaim, Remark, equals, remark
from symbolic_ecoepi.claims.closed.levels import conventions, levels_of
from symbolic_ecoepi.claims.context import Context, LevelEquation
from symbolic_ecoepi.claims.kind import Closure
from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.grammar import (
    FUNCTIONS,
    TRUE,
    Logic,
    Statement,
    all_of,
    conjuncts,
    mapped,
)
from symbolic_ecoepi.claims.language.operators import expand
from symbolic_ecoepi.claims.search.counting import is_counted
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.model.syntax.condition import Condition

_NO_START = remark("A total is conserved, and no start says what it is. Give the scenario a start.")
_NOT_HELD = remark(
    "A total is conserved, but each of its weights may be zero, so it could not be held fixed."
)


@dataclass(frozen=True)
class Reading:
    """A claim on one level set, which `place` describes.

    `free` are the symbols for totals that may have any value; the system has them as parameters. `general`
    says that the system is right for all its parameters, so that its symbolic equilibria may be quoted.
    `data` are values that have been put into both the system and the claim.
    """

    context: Context
    claim: AnyClaim
    place: Remark | None = None
    free: tuple[sp.Symbol, ...] = ()
    general: bool = True
    data: Values | None = None

    @property
    def totals(self) -> Totals:
        return totals_of(self.context.system)


@dataclass(frozen=True)
class Readings:
    """All the level sets on which one claim is judged.

    It is judged on each of `own`, and does not fail unless it also fails on each of `rivals`. `doubt` says
    why the level is not known. Only a printed number that is reproduced then counts.
    """

    own: tuple[Reading, ...]
    rivals: tuple[Reading, ...] = ()
    doubt: Remark | None = None


def readings_of(
    context: Context, claims: Sequence[AnyClaim], scenarios: Sequence[Scenario]
) -> list[Readings]:
    """Decide for each claim on which level sets it is to be judged.

    A reading without totals has `context` itself; the others lack their equilibria.
    """
    own_names = {str(name) for claim in claims for name in (*claim.definitions, *claim.constants)}
    plans = []
    for claim in claims:
        closure = claim.details.closure(context.system, claim)
        reader = _Reader(context, claim, closure, scenarios, context.system.taken | own_names)
        if closure is Closure.AS_WRITTEN:
            plans.append(reader.as_written())
        elif claim.values is None:
            plans.append(reader.in_general())
        else:
            plans.append(reader.at_data(claim.values))
    return plans


@dataclass(frozen=True)
class _Reader:
    """Finds the readings of one claim. A symbol for a total must not have one of the `taken` names."""

    context: Context
    claim: AnyClaim
    closure: Closure
    scenarios: Sequence[Scenario]
    taken: frozenset[str]

    def as_written(self) -> Readings:
        return Readings((Reading(self.context, self.claim),))

    def in_general(self) -> Readings:
        """The readings of a claim about all parameters.

        An equation in its hypothesis, such as births == deaths, is put into the model if that conserves a
        further sum.
        """
        system = self.context.system
        demanded = demanded_equations(self.context, self.claim)
        special = _solved_for_parameters(system, demanded)
        laws = conserved_sums(system)
        if special and len(more := conserved_sums(system.at(special))) > len(laws):
            laws = more
        else:
            special = {}
        if not laws:
            return replace(self.as_written(), rivals=self._on_its_locus())
        scenarios = [s for s in self.scenarios if all(put(p - v, s.values) == 0 for p, v in special.items())]
        open_laws = [law for law in laws if not names_its_level(system, demanded, law)]
        levels = levels_of(system.at(special), open_laws, scenarios or self.scenarios)
        own = self._reading(laws, levels.own, special, "as at the start")
        if len(own.totals) < len(laws):
            return replace(self.as_written(), doubt=_NOT_HELD)
        return Readings((own,), tuple(self._reading(laws, totals, special) for totals in levels.rivals))

    def at_data(self, values: Values) -> Readings:
        """The readings of a claim about data: one for each level that its starts have."""
        system = self.context.system
        laws = conserved_sums(system.at(values))
        if not laws:
            return self.as_written()
        usual = conserved_sums(system)
        general = len(usual) == len(laws) and _can_be_held(system, usual, values)
        laws = usual if general else laws
        usually = [totals for totals in conventions(system, laws) if len(totals) == len(laws)]
        if self.claim.starts:
            levels = dict.fromkeys(tuple((law, put(law, s)) for law in laws) for s in self.claim.starts)
            own = [self._reading(laws, totals, {}, "as at the start") for totals in levels]
            usually = [totals for totals in self._evident_levels(laws) if not _among(totals, levels, values)]
        elif self.closure is Closure.NUMBERS:
            return self._value_without_start(laws, usually)
        elif self.claim.statement is None:
            return replace(self.as_written(), doubt=_NO_START)
        else:
            own = [self._on_every_level(laws, values)]
        rivals = (replace(self._reading(laws, totals, {}), general=False) for totals in usually)
        return Readings(tuple(replace(r, general=general or bool(r.free)) for r in own), tuple(rivals))

    def _evident_levels(self, laws: Sequence[sp.Expr]) -> list[Totals]:
        """The conventions that the model's starts keep, though `set` may have changed N and not the start."""
        starts = [
            (s.values, start) for s in self.scenarios for start in s.starts if start in self.claim.starts
        ]
        known = {law: put(law, self.claim.starts[0]) for law in laws}
        return conventions(self.context.system, laws, starts, known)

    def _value_without_start(self, laws: Sequence[sp.Expr], usually: list[Totals]) -> Readings:
        """The readings of printed numbers whose data have no start.

        Unless parameters name the totals, any equilibrium that has the printed numbers will do.
        """
        named = len(usually) == 1 and all(total.is_Symbol for _, total in usually[0])
        own = [
            self._reading(laws, totals, {}, "by convention, since there is no start") for totals in usually
        ]
        printed = self.claim.details.printed_point
        if not named and len(printed) == len(self.context.system.states):
            totals = tuple((law, put(law, printed)) for law in laws)
            own.append(self._reading(laws, totals, {}, "as at the printed point"))
        own = [replace(reading, general=False) for reading in own]
        return Readings(tuple(own)) if named else Readings((*own, *self.as_written().own), doubt=_NO_START)

    def _on_every_level(self, laws: Sequence[sp.Expr], values: Values) -> Reading:
        """The reading of a statement whose data have no start.

        With the data put in, it is a general claim whose only parameters are the totals.
        """
        reading, system = self._reading(laws, (), {}), self.context.system

        def with_data(expr: sp.Expr) -> sp.Expr:
            derivatives = {call: expand(call, system, None) for call in expr.atoms(FUNCTIONS["diff"])}
            return system.domain.restrict(put(expr, derivatives), dict(values))

        assert self.claim.statement is not None
        try:
            given, statement = (mapped(s, with_data) for s in (reading.claim.given, self.claim.statement))
        except Undefined:
            return self.as_written().own[0]
        claim = replace(self.claim, given=given, statement=statement, values=None)
        context = Context(reading.context.system.at(values), (), TRUE)
        return replace(reading, context=context, claim=claim, data=values)

    def _on_its_locus(self) -> tuple[Reading, ...]:
        """Rival readings of a claim on an equilibrium that exists only for special parameters.

        If it needs births to balance deaths, say, the population may be closed wherever it exists.
        """
        claim, system = self.claim, self.context.system
        loci = {e.locus for e in self.context.equilibria if e.support == claim.at}
        whole = all_of(claim.given, claim.statement or TRUE)
        if len(loci) != 1 or "exists" in grammar.words(whole) or is_counted(system, whole):
            return ()
        (locus,) = loci
        if locus is None:
            return ()
        context = replace(self.context, equilibria=())
        there = replace(
            self, context=context, claim=replace(claim, given=all_of(claim.given, locus))
        ).in_general()
        return tuple(reading for reading in (*there.own, *there.rivals) if reading.totals)

    def _reading(
        self, laws: Sequence[sp.Expr], fixed: Totals, special: Mapping[sp.Symbol, sp.Expr], source: str = ""
    ) -> Reading:
        """Build the system and the claim for one level set. `source` says where the level comes from.

        The totals that are not `fixed` get symbols. The laws hold once `special` is put into the rates.
        """
        system, names = self.context.system, fresh_symbols("T", self.taken)
        free = {law: next(names) for law in laws if law not in dict(fixed)}
        written = replace(
            system,
            parameters=(*system.parameters, *free.values()),
            real=system.real | {name for law, name in free.items() if not is_population(system, law)},
            taken=system.taken | {name.name for name in free.values()},
        )
        closed = replace(written.at(special), parameters=written.parameters, assumptions=written.assumptions)
        sizes = dict(fixed) | free
        held = on_level(closed, tuple((law, sizes[law]) for law in laws))
        if not isinstance(held, LevelSystem):
            return self.as_written().own[0]
        claim = self.claim
        if self.closure is Closure.STATES:
            claim = replace(claim, given=all_of(claim.given, on_the_level(held)))
        context = replace(self.context, system=replace(held, written=written), equilibria=())
        place = _described(held.totals, special, source if fixed else "")
        return Reading(context, claim, place, tuple(free.values()))


def demanded_equations(context: Context, claim: AnyClaim) -> list[Condition]:
    """The equations among the hypotheses, less those that a bifurcation parameter passes through."""
    hypotheses, statement = [context.assumed, claim.given], claim.statement
    while isinstance(statement, Logic) and statement.operator == "=>":
        hypotheses.append(statement.parts[0])
        statement = statement.parts[1]
    parts = conjuncts(all_of(*hypotheses))
    equations = [part for part in parts if isinstance(part, Condition) and part.operator == "=="]
    return [e for e in equations if claim.details.bifurcation_parameter not in e.margin.free_symbols]


def names_its_level(system: System, demanded: Sequence[Condition], law: sp.Expr) -> bool:
    """Whether one of the demanded equations is for this very sum. It then outranks the start."""
    states = system.states
    member = next(state for state in states if law.has(state))
    for equation in demanded:
        scale = derivative(equation.margin, member) / derivative(law, member)
        if (
            scale != 0
            and not scale.has(*states)
            and not sp.expand(equation.margin - scale * law).has(*states)
        ):
            return True
    return False


def on_the_level(system: System) -> Statement:
    """That a state has the totals which the system holds."""
    return all_of(*(equals(law, total) for law, total in totals_of(system)))


def _described(totals: Totals, special: Mapping[sp.Symbol, sp.Expr], source: str) -> Remark:
    """The phrase that names a level set in the evidence."""
    text = "the level set {}"
    items: list[object] = [[LevelEquation(law, "==", total) for law, total in totals]]
    if source:
        text += f", {source}"
    if special:
        text += ", with {}"
        items.append([equals(parameter, value) for parameter, value in special.items()])
    return remark(text, *items)


def _solved_for_parameters(system: System, equations: Sequence[Condition]) -> dict[sp.Symbol, sp.Expr]:
    """Formulas for parameters, from those of the equations that are linear in one with a constant slope."""
    formulas: dict[sp.Symbol, sp.Expr] = {}
    for equation in equations:
        gap = put(equation.margin, formulas)
        if gap.atoms(sp.Function) or not gap.free_symbols <= set(system.parameters):
            continue
        for parameter in system.parameters:
            slope = derivative(gap, parameter)
            if slope.is_Rational and slope != 0:
                value = sp.expand(parameter - gap / slope)
                formulas = {p: put(known, {parameter: value}) for p, known in formulas.items()}
                formulas[parameter] = value
                break
    return formulas


def _can_be_held(system: System, laws: Sequence[sp.Expr], values: Values) -> bool:
    """Whether the general laws serve at these data, where a parameter in their weights may be zero."""
    weighted = set().union(*(law.free_symbols for law in laws)) & set(system.parameters)
    held = totals_of(on_level(system, tuple((law, sp.S.One) for law in laws)))
    return len(held) == len(laws) and all(values[parameter] != 0 for parameter in weighted)


def _among(totals: Totals, levels: Mapping[Totals, None], values: Values) -> bool:
    """Whether, at the data, the totals are those of one of the levels."""

    def sizes(level: Totals) -> list[sp.Expr]:
        return [put(total, values) for _, total in level]

    return sizes(totals) in map(sizes, levels)
