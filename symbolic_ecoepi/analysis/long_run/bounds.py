"""Prove that solutions are ultimately bounded, by a weighted sum W of the states with W' <= M - m W.

Gronwall's inequality then gives limsup W <= M/m. The weights make every interaction term cancel or count
against growth. Each state must then either limit itself, through a negative term in a power above the first,
or decay at a linear rate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Ratio
from symbolic_ecoepi.analysis.at_any_state import AtAnyState, Process
from symbolic_ecoepi.analysis.system import System, fresh_symbols
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.weights import LinearForm, Weights, find_weights


@dataclass(frozen=True)
class Bound:
    """A proof that solutions are ultimately bounded.

    Where `conditions` hold, `total`' <= `supply` - `rate` * `total` on the orthant. `definitions` give the
    named weights, then the rate and the supply, each in those before it. The derivative of `total` is the sum
    of `kept` and `dropped`; the terms in `dropped` are not positive. The `fractions` are factors in `kept`
    that lie between 0 and 1.
    """

    total: sp.Expr
    rate: sp.Symbol
    supply: sp.Symbol
    definitions: Mapping[sp.Symbol, sp.Expr]
    conditions: tuple[Condition, ...]
    kept: tuple[sp.Expr, ...]
    dropped: tuple[sp.Expr, ...]
    fractions: tuple[sp.Expr, ...] = ()

    @property
    def limit(self) -> sp.Expr:
        """The bound on the limit superior of `total`."""
        return self.supply / self.rate


class _SortedTerms(NamedTuple):
    """The terms of the field by kind. Each list of coefficients has one for each equation.

    `powers[i][k]` are the coefficients of x_i^k, and `mixed` is whatever is neither that nor `constant`.
    """

    constant: list[Ratio]
    powers: list[dict[int, list[Ratio]]]
    mixed: list[Process]


def least(values: Sequence[sp.Expr]) -> sp.Expr:
    """Min without SymPy's slow attempts to compare the arguments."""
    distinct = list(dict.fromkeys(values))
    return distinct[0] if len(distinct) == 1 else sp.Min(*distinct, evaluate=False)


def named_weights(
    field: AtAnyState, weights: Weights, names: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """The definition of each weight that is the least of several bounds, and so has a name."""
    return {
        names[k]: least([field.compact.ratio(bound) for bound in bounds])
        for k, bounds in weights.bounds.items()
    }


def ultimate_bound(system: System) -> Bound | None:
    """Find a weighted total that every non-negative solution keeps bounded; None if none was found."""
    if system.real & set(system.states):
        return None
    names = tuple(system.names("w k", len(system.states)))
    field = AtAnyState(system, names)
    terms = _sorted_terms(field)
    if not all(terms.powers):
        return None
    # The highest power of each state must count against growth.
    forms = [LinearForm(own[max(own)], strict=True) for own in terms.powers]
    for shape, parts in terms.mixed:
        if _is_fraction(field, shape):
            continue
        forms.append(LinearForm(parts))
        if field.sign(shape) != 1:
            # A shape of unknown sign must cancel exactly.
            forms.append(LinearForm([-part for part in parts]))
    weights = find_weights(field.region, forms, [field.ring.index[name] for name in names])
    return None if weights is None else _assembled(field, weights, names, terms)


def _sorted_terms(field: AtAnyState) -> _SortedTerms:
    """Sort the field's processes into constants, powers of one state, and the rest."""
    size = len(field.system.states)
    powers: list[dict[int, list[Ratio]]] = [{} for _ in range(size)]
    constant, mixed = [field.zero] * size, []
    for process in field.processes:
        shape = process.shape
        if shape.den.is_one() and len(shape.variables) == 1 and min(shape.variables) < size:
            powers[min(shape.variables)][int(shape.num.total_degree())] = process.coefficients
        elif not shape.variables:
            constant = process.coefficients
        else:
            mixed.append(process)
    return _SortedTerms(constant, powers, mixed)


def _is_fraction(field: AtAnyState, shape: Ratio) -> bool:
    """Whether the shape lies between 0 and 1, as x/(h + x) and exp(-a x) do."""
    return field.sign(shape) == 1 and len(shape.num) == 1 and field.sign(field.one - shape) == 1


def _assembled(field: AtAnyState, weights: Weights, names: Sequence[sp.Symbol], terms: _SortedTerms) -> Bound:
    """Find the rate m and the supply M that go with these weights.

    m is the least rate of decay of the states that do not limit themselves. Each other state adds to M a
    bound on its own part of W' + m W; for a x - b x^2 that is a^2/(4 b). Constants and fractions add their
    coefficients, where those are positive.
    """
    constant, powers, mixed = terms
    system, shown = field.system, field.compact.ratio

    def net(parts: Sequence[Ratio]) -> Ratio:
        return sum((part * weight for part, weight in zip(parts, weights.values, strict=True)), field.zero)

    def term(coefficient: Ratio, shape: sp.Expr) -> sp.Expr:
        return -(shown(-coefficient) * shape) if field.sign(coefficient) != 1 else shown(coefficient) * shape

    def positive_part(coefficient: Ratio) -> sp.Expr:
        sign = field.sign(coefficient)
        if sign is None:
            return sp.Max(0, shown(coefficient), evaluate=False)
        return shown(coefficient) if sign == 1 else sp.S.Zero

    rate, supply = (next(fresh_symbols(letter, system.taken)) for letter in ("m", "M"))
    decays, supplies, kept = [], [positive_part(net(constant))], [shown(net(constant))]
    fractions = [p for p in mixed if _is_fraction(field, p.shape) and net(p.coefficients)]
    for shape, parts in fractions:
        supplies.append(positive_part(net(parts)))
        kept.append(term(net(parts), shown(shape)))
    for state, weight, own in zip(system.states, weights.values, powers, strict=True):
        nets, top = {k: net(parts) for k, parts in own.items()}, max(own)
        kept += [term(nets[k], state**k) for k in sorted(nets) if nets[k]]
        if top == 1:
            decays.append(shown(-nets[1] / weight))
        elif top == 2:
            slope = shown(nets.get(1, field.zero) / weight) + rate
            supplies.append(slope**2 * shown(weight * weight / -nets[2]) / 4)
        else:
            # Beyond `reach` the leading term outweighs the others; below it they are at most these.
            gains = {k: positive_part(nets.get(k, field.zero)) for k in range(1, top)}
            gains[1] += rate * shown(weight)
            reach = 1 + sp.Add(*gains.values()) / shown(-nets[top])
            supplies.append(sp.Add(*gains.values()) * reach ** (top - 1))
    definitions = named_weights(field, weights, names) | {
        rate: least(decays or [sp.S.One]),
        supply: sp.Add(*supplies),
    }
    summands = (shown(weight) * state for weight, state in zip(weights.values, system.states, strict=True))
    dropped = [p for p in mixed if net(p.coefficients) and not _is_fraction(field, p.shape)]
    return Bound(
        total=sp.Add(*summands),
        rate=rate,
        supply=supply,
        definitions=definitions,
        conditions=tuple(map(field.compact.inequality, weights.conditions)),
        kept=tuple(item for item in kept if item != 0),
        dropped=tuple(term(net(parts), shown(shape)) for shape, parts in dropped),
        fractions=tuple(shown(shape) for shape, _ in fractions),
    )
