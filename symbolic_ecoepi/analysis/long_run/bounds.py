"""An ultimate bound: weights for a sum W of the states with W' <= M - m W.

The weights make every interaction term cancel or count against growth. Each state must then either limit
itself, through a negative power above the first, or decay at a linear rate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Ratio
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.system import System, fresh_symbols
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.weights import LinearForm, Weights, find_weights


@dataclass(frozen=True)
class Bound:
    """Where `conditions` hold, `total`' <= `supply` - `rate` * `total` on the orthant.

    `definitions` give the named weights, then the rate and the supply, each in those before it. The
    derivative of `total` is the sum of `kept` and `dropped`; the terms in `dropped` are not positive. The
    `fractions` are factors in `kept` that lie between 0 and 1.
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


def least(values: Sequence[sp.Expr]) -> sp.Expr:
    """Min without SymPy's slow attempts to compare the arguments."""
    distinct = list(dict.fromkeys(values))
    return distinct[0] if len(distinct) == 1 else sp.Min(*distinct, evaluate=False)


def named_weights(
    field: AtAnyState, weights: Weights, names: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    return {
        names[k]: least([field.compact.ratio(bound) for bound in bounds])
        for k, bounds in weights.bounds.items()
    }


def ultimate_bound(system: System) -> Bound | None:
    """None if no weights were found."""
    if system.real & set(system.states):
        return None
    names = tuple(system.names("w k", len(system.states)))
    field = AtAnyState(system, names)
    powers: list[dict[int, list[Ratio]]] = [{} for _ in system.states]
    constant, mixed = [field.zero] * len(names), []
    for shape, parts in field.processes:
        alone = shape.den.is_one() and len(shape.variables) == 1 and min(shape.variables) < len(names)
        if alone:
            powers[min(shape.variables)][int(shape.num.total_degree())] = parts
        elif not shape.variables:
            constant = parts
        else:
            mixed.append((shape, parts))
    if not all(powers):
        return None
    forms = [LinearForm(own[max(own)], True) for own in powers]
    for shape, parts in (pair for pair in mixed if not _is_fraction(field, pair[0])):
        # A shape of unknown sign must cancel exactly.
        forms += (
            [LinearForm(parts)]
            if field.sign(shape) == 1
            else [LinearForm(parts), LinearForm([-part for part in parts])]
        )
    weights = find_weights(field.region, forms, [field.ring.index[name] for name in names])
    return None if weights is None else _assembled(field, weights, names, powers, constant, mixed)


def _is_fraction(field: AtAnyState, shape: Ratio) -> bool:
    """Whether the shape lies between 0 and 1, as x/(h + x) and exp(-a x) do."""
    return field.sign(shape) == 1 and len(shape.num) == 1 and field.sign(field.one - shape) == 1


def _assembled(
    field: AtAnyState,
    weights: Weights,
    names: Sequence[sp.Symbol],
    powers: list[dict[int, list[Ratio]]],
    constant: list[Ratio],
    mixed: list[tuple[Ratio, list[Ratio]]],
) -> Bound:
    system, shown = field.system, field.compact.ratio

    def net(parts: Sequence[Ratio]) -> Ratio:
        return sum((part * weight for part, weight in zip(parts, weights.values, strict=True)), field.zero)

    def term(coefficient: Ratio, shape: sp.Expr) -> sp.Expr:
        return -(shown(-coefficient) * shape) if field.sign(coefficient) != 1 else shown(coefficient) * shape

    def positive_part(coefficient: Ratio) -> sp.Expr:
        sign = field.sign(coefficient)
        return (
            shown(coefficient)
            if sign == 1
            else sp.S.Zero
            if sign is not None
            else sp.Max(0, shown(coefficient), evaluate=False)
        )

    rate, supply = (next(fresh_symbols(letter, system.taken)) for letter in ("m", "M"))
    decays, supplies, kept = [], [positive_part(net(constant))], [shown(net(constant))]
    fractions = [pair for pair in mixed if _is_fraction(field, pair[0]) and net(pair[1])]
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
            gains = {
                k: positive_part(nets.get(k, field.zero)) + int(k == 1) * rate * shown(weight)
                for k in range(1, top)
            }
            reach = 1 + sp.Add(*gains.values()) / shown(-nets[top])
            supplies.append(sp.Add(*gains.values()) * reach ** (top - 1))
    definitions = named_weights(field, weights, names) | {
        rate: least(decays or [sp.S.One]),
        supply: sp.Add(*supplies),
    }
    return Bound(
        sp.Add(*(shown(weight) * state for weight, state in zip(weights.values, system.states, strict=True))),
        rate,
        supply,
        definitions,
        tuple(map(field.compact.inequality, weights.conditions)),
        tuple(item for item in kept if item != 0),
        tuple(
            term(net(parts), shown(shape))
            for shape, parts in mixed
            if net(parts) and not _is_fraction(field, shape)
        ),
        tuple(shown(shape) for shape, _ in fractions),
    )
