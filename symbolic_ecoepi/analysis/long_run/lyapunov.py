"""Global stability by a Lyapunov function: x - x* - x* ln(x/x*) for a present state, x for an absent one.

The derivative has two parts. What holds an absent state must be non-positive term by term. The rest is
written in the differences x - x*, whose cross terms must cancel or complete a square, or else in the ratios
x/x*, as sums to which the inequality of arithmetic and geometric means applies. Either way the weights meet
linear inequalities. LaSalle's principle then has to leave the equilibrium alone in the set where the
derivative is zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import by_monomial
from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.long_run.bounds import named_weights
from symbolic_ecoepi.analysis.long_run.lasalle import cycles_of, isolates_equilibrium
from symbolic_ecoepi.analysis.long_run.lyapunov_terms import (
    Part,
    Workspace,
    absent_parts,
    difference_parts,
    ratio_parts,
    square_parts,
)
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System, derivative, is_rational, put
from symbolic_ecoepi.errors import SelfCheckError
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.weights import LinearForm, Weights, find_weights, open_part

MAX_STATES = 9


@dataclass(frozen=True)
class GlobalStability:
    """Where it exists and `conditions` hold, `label` attracts every solution that is positive on `positive`.

    `function` is in the states and in the equilibrium's coordinates, which are the keys of `stars`. Its
    derivative is the sum of `terms`, none of them positive; with `method` "means", that is by the inequality
    of arithmetic and geometric means. `definitions` give named weights. The `passive` states affect no other
    and decay linearly, so they follow.
    """

    label: str
    conditions: tuple[Condition, ...]
    positive: Support
    function: tuple[sp.Expr, ...]
    terms: tuple[sp.Expr, ...]
    stars: Mapping[sp.Symbol, sp.Symbol]
    definitions: Mapping[sp.Symbol, sp.Expr]
    passive: Support
    method: Literal["squares", "means"]
    strict: bool


def passive_states(system: System) -> Support:
    """States that feed back on no other, and whose rate is an inflow less a fixed multiple of them."""
    rates, found = dict(zip(system.states, system.rates, strict=True)), list[sp.Symbol]()
    positive = {p: sp.Dummy(positive=True) for p in system.parameters if p not in system.real}
    while len(rates) > 1:
        leaves = (s for s in rates if not any(rate.has(s) for other, rate in rates.items() if other != s))
        slopes = ((s, derivative(rates[s], s)) for s in leaves)
        state = next(
            (s for s, slope in slopes if not slope.has(*system.states) and put(slope, positive).is_negative),
            None,
        )
        if state is None:
            break
        found.append(state)
        del rates[state]
    return tuple(state for state in system.states if state in found)


def global_stability(
    system: System, equilibrium: Equilibrium, invariance: Sequence[Condition]
) -> GlobalStability | None:
    """Seek a Lyapunov function that proves the equilibrium globally stable; None if there is none to find.

    `invariance` are the conditions under which the orthant is invariant. Raises OverBudget.
    """
    passive = passive_states(system)
    smooth = all(
        is_rational(a) or not a.has(*system.states)
        for r in system.rates
        for a in r.atoms(sp.Pow, sp.Function)
    )
    if not smooth or system.real & set(system.states) or len(system.states) - len(passive) > MAX_STATES:
        return None
    space = Workspace(system, equilibrium, passive, invariance)
    outer = absent_parts(space)
    for build in (difference_parts, ratio_parts, square_parts) if outer is not None else ():
        if (core := build(space)) is not None and (
            found := _attempt(space, core, outer or [], build is ratio_parts)
        ):
            return replace(found, conditions=(*invariance, *found.conditions))
    return None


def _attempt(space: Workspace, core: list[Part], outer: list[Part], means: bool) -> GlobalStability | None:
    parts = [*core, *outer]
    forms = [LinearForm(part.coefficients) for part in parts]
    forms += [LinearForm([-c for c in part.coefficients]) for part in parts if part.must_cancel]
    weights = find_weights(space.region, forms, [space.ring.index[name] for name in space.weight_names])
    if weights is None or any(p.must_cancel and s != 0 for p, s in zip(parts, weights.signs, strict=False)):
        return None
    live = [
        (p, net, sign) for p, net, sign in zip(parts, weights.nets, weights.signs, strict=False) if sign != 0
    ]
    summands = [
        (net, part.shape, part.written, sign) for part, net, sign in live if not (means and part in core)
    ]
    zero_set = [part for part, _, sign in live if sign == -1 and not (means and part in core)]
    if means:
        cycles = cycles_of(space, [(part, net) for part, net, _ in live if part in core], weights.conditions)
        if cycles is None:
            return None
        for size, members in cycles:
            total = sum((part.shape for part in members), space.ring.ratio(sp.Integer(-len(members))))
            summands.insert(0, (-size, total, sp.Add(*(part.written for part in members), -len(members)), -1))
            zero_set += members
    strict = isolates_equilibrium(space, zero_set, means)
    if strict is None:
        return None
    _verify(space, weights, [net * shape for net, shape, _, _ in summands])
    shown = space.field.compact.ratio
    function = (shown(w) * space.potential(s) for s, w in zip(space.active, weights.values, strict=True))
    return GlobalStability(
        space.equilibrium.label,
        tuple(_condition(space, poly) for poly in weights.conditions),
        space.present,
        tuple(function),
        tuple(_negative(space.coefficient(-net), written) for net, _, written, _ in summands),
        {star: state for state, star in space.stars.items()},
        named_weights(space.field, weights, space.weight_names),
        space.passive,
        "means" if means else "squares",
        strict,
    )


def _negative(size: sp.Expr, shape: sp.Expr) -> sp.Expr:
    """-size * shape, with the minus kept outside any bracket."""
    return sp.Mul(-1, size, shape) if not (size.is_Number and shape.is_Add) else -size * shape


def _condition(space: Workspace, poly: Poly) -> Condition:
    """In the parameters alone, unless that is much longer. A state's symbol stands for its coordinate."""
    starred = space.field.compact.inequality(poly)
    options = [starred]
    if (composed := space.in_parameters(Ratio.of(poly))) is not None:
        options.insert(0, space.field.compact.inequality(open_part(space.region, composed)))
    best = next(c for c in options if c is starred or length(c.margin) <= max(30, length(starred.margin)))
    back = {star: state for state, star in space.stars.items()}
    return Condition(put(best.left, back), best.operator, put(best.right, back))


def _verify(space: Workspace, weights: Weights, summands: Sequence[Ratio]) -> None:
    """The derivative, taken afresh, must equal the sum of the terms at every equilibrium of this kind."""
    ring, rates = space.ring, dict(zip(space.system.states, space.system.rates, strict=True))
    gap = sum((-summand for summand in summands), space.field.zero)
    for state, weight in zip(space.active, weights.values, strict=True):
        gap += weight * ring.ratio(space.slope(state) * rates[state])
    for part in by_monomial(gap.num, space.field.varying).values():
        if space.region.sampled_signs(part) - {0}:
            raise SelfCheckError(
                f"self-check failed: the Lyapunov derivative for {space.equilibrium.label} is wrong."
            )
        if space.region.sign(part) != 0:
            raise OverBudget("the identity could not be proved")
