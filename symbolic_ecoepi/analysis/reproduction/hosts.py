"""Who the hosts are, and how many: what picks one point on a continuum of disease-free equilibria.

Hosts are the states that individuals reach from a susceptible state. Virions, bacteria and counts of cases
are produced, but nobody becomes one.
"""

from collections.abc import Collection, Iterator, Sequence

import sympy as sp

from symbolic_ecoepi.analysis.long_run.positivity import conservation_laws
from symbolic_ecoepi.analysis.reproduction.flows import Flux, flows_of, letters, same_process
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.model.syntax.names import reads_as_duration

Move = tuple[sp.Symbol, sp.Symbol]
"""From one state to another."""

# A start of S = N with a few cases on top still means a population of N.
SAME_POPULATION = sp.Rational(1, 100)


def without_disease(system: System, infected: Support) -> System:
    """The equations of the healthy states when nobody is infected. Raises Undefined."""
    zero = dict.fromkeys(infected, sp.S.Zero)
    healthy = {
        s: system.domain.restrict(r, zero)
        for s, r in zip(system.states, system.rates, strict=True)
        if s not in zero
    }
    return system.with_rates(list(healthy), list(healthy.values()))


def susceptible_states(system: System, infected: Support) -> Support:
    """The healthy states that lose individuals in a contact from which an infected state gains."""
    losing = {flow.state for flow in _infections(flows_of(system), infected)}
    return tuple(state for state in system.states if state in losing)


def filled_by_infection(system: System, infected: Support) -> set[sp.Symbol]:
    """The states that gain from the infected, directly or not, without a susceptible state between."""
    links = {(by, flow.state) for flow in flows_of(system) if flow.is_gain for by in flow.factors}
    return _downstream(links, infected, susceptible_states(system, infected))


def _infections(flows: Sequence[Flux], infected: Support) -> Iterator[Flux]:
    """The losses of healthy states that an infected state gains through contact with the infected."""
    gained = {f.shape for f in flows if f.is_gain and f.state in infected and f.factors & set(infected)}
    for flow in flows:
        leaves = not flow.is_gain and flow.state in flow.factors
        if leaves and flow.state not in infected and flow.shape in gained:
            yield flow


def _downstream(
    moves: Collection[Move], sources: Collection[sp.Symbol], barred: Collection[sp.Symbol] = ()
) -> set[sp.Symbol]:
    """The sources, and what is reached from them without entering a barred state."""
    seen = set(sources)
    while more := {to for by, to in moves if by in seen and to not in seen and to not in barred}:
        seen |= more
    return seen


class Hosts:
    """The hosts at given parameter values. `naive` are the susceptible states of those never infected."""

    def __init__(self, system: System, infected: Support, values: Values) -> None:
        self.system, self.infected, self.values = system, infected, values
        self.flows = flows_of(system)
        self.moves = {move for loss in self.flows if not loss.is_gain for move in self._moves(loss)}
        susceptible = susceptible_states(system, infected)
        self.naive = tuple(
            state for state in susceptible if not any(self._recovered(state, of) for of in susceptible)
        )

    def _moves(self, loss: Flux) -> Iterator[Move]:
        """Where those who leave arrive. No more can arrive than leave; what is over is only produced."""
        if loss.state not in loss.factors:
            return
        acting = {symbol for flow in self.flows for symbol in flow.factors}
        gains = [f for f in self.flows if f.is_gain and f.shape == loss.shape and f.state != loss.state]
        gains = [gain for gain in gains if same_process(gain.constant, loss.constant)]
        gains.sort(key=lambda gain: (gain.constant != -loss.constant, gain.state not in acting))
        left, arrivals = -put(loss.coefficient, self.values), []
        for gain in gains:
            if (rest := left - put(gain.coefficient, self.values)).is_nonnegative:
                left = rest
                arrivals.append(gain.state)
        # Where rates are plain numbers, only an exact balance tells progression from shedding.
        unsure = letters(loss.constant) == 1 and left != 0 and loss.state in self.infected
        yield from ((loss.state, to) for to in arrivals if not (unsure and to in self.infected))

    def _recovered(self, state: sp.Symbol, of: sp.Symbol) -> bool:
        """Whether a susceptible state holds those of another who were infected, and are no more at risk."""
        if state == of or not self._leads(of, state):
            return False
        gap = self._risk(of) - self._risk(state)
        return bool(gap.is_positive or (gap == 0 and not self._leads(state, of)))

    def _leads(self, source: sp.Symbol, target: sp.Symbol) -> bool:
        """Whether infection takes individuals from one healthy state to another."""
        cases = [to for by, to in self.moves if by == source and to in self.infected]
        return target in _downstream(self.moves, cases, [source])

    def _risk(self, state: sp.Symbol) -> sp.Expr:
        """Its rate of infection when every state is 1."""
        rates = (-f.coefficient * f.shape for f in _infections(self.flows, self.infected) if f.state == state)
        return put(sp.Add(*rates), {**self.values, **dict.fromkeys(self.system.states, sp.S.One)})

    def populations(self) -> list[Support]:
        """The naive states, in groups that share no individuals, as hosts and vectors do not."""
        either_way = self.moves | {(to, by) for by, to in self.moves}
        groups = (_downstream(either_way, [state]) for state in self.naive)
        return list(dict.fromkeys(tuple(s for s in self.naive if s in group) for group in groups))

    def is_recruited(self, naive: Support) -> bool:
        """Whether a constant inflow feeds this population, so that its size is not free to choose."""
        members = self.reached_from(naive)
        return any(flow.is_gain and flow.shape == 1 and flow.state in members for flow in self.flows)

    def cured(self, start: Values) -> dict[sp.Symbol, sp.Expr]:
        """The start with every infected or recovered host made susceptible again, and with no pathogen.

        A host goes back to the naive states that it can have come from, in proportion to their sizes. So the
        vaccinated stay vaccinated, and each group keeps its own total.
        """
        emptied = _downstream(self.moves, self.infected, self.naive)
        origins = {state: _downstream(self.moves, [state], self.naive) for state in self.naive}
        weights = dict.fromkeys(self.system.states, sp.S.One)
        for law in self._head_counts():
            # A conserved sum shows the hosts even if its states are counted in different units.
            weights |= law
            emptied |= (set(law) & filled_by_infection(self.system, self.infected)) - set(self.naive)
            if len(naive := set(law) & set(self.naive)) == 1:
                origins[naive.pop()] |= set(law)
        point = {state: sp.S.Zero if state in emptied else value for state, value in start.items()}
        for state in emptied:
            sizes = {s: weights[s] * start[s] for s in self.naive if state in origins[s]}
            if not any(sizes.values()):
                sizes = dict.fromkeys(sizes, sp.S.One)
            for origin, size in sizes.items():
                point[origin] += weights[state] * start[state] * size / sum(sizes.values()) / weights[origin]
        return point

    def _head_counts(self) -> Iterator[dict[sp.Symbol, sp.Expr]]:
        """The weights of each sum that is conserved for all parameters, and has healthy and infected."""
        for law in conservation_laws(self.system):
            weights = {state: law.coeff(state) for state in self.system.states if law.has(state)}
            positive = all(weight.is_Rational and weight > 0 for weight in weights.values())
            if positive and law.has(*self.naive) and law.has(*self.infected):
                yield weights

    def reached_from(self, naive: Support) -> set[sp.Symbol]:
        """Every state that these individuals can come to be in."""
        return _downstream(self.moves, naive)

    def total(self, start: Values) -> sp.Expr:
        """The number of hosts in a start."""
        hosts = self.reached_from(self.naive)
        return sp.Add(*(value for state, value in self.cured(start).items() if state in hosts))


def population_parameter(
    system: System, infected: Support, scenarios: Sequence[Scenario]
) -> sp.Symbol | None:
    """The parameter that stands for the number of hosts, as N does in b*S*I/N, if there is one.

    It divides an incidence that has a rate constant of its own, and it is in no rate per head, as a
    duration is, in no saturating function, and in no recruitment, which would set a total by itself. A
    scenario whose start has another total overrules it.
    """
    flows, states = flows_of(system), set(system.states)
    dividing = {
        symbol
        for flow in _infections(flows, infected)
        for symbol in sp.Mul.make_args(sp.denom(flow.constant))
        if symbol.is_Symbol and sp.numer(flow.constant).free_symbols
    }
    for flow in flows:
        dividing -= flow.shape.free_symbols
        if flow.shape in states or flow.shape == 1:
            dividing -= flow.coefficient.free_symbols
    if len(dividing) != 1:
        return None
    (size,) = dividing
    if reads_as_duration(size.name) and not any(scenario.starts for scenario in scenarios):
        return None
    for scenario in (scenario for scenario in scenarios if scenario.starts):
        total = Hosts(system, infected, scenario.values).total(scenario.starts[0])
        if abs(total - scenario.values[size]) > SAME_POPULATION * total:
            return None
    return size
