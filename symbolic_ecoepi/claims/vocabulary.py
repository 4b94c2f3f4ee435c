"""Replace Jacobian entries, dot, trace, det and the like by formulas in the states and parameters."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks, submatrix
from symbolic_ecoepi.analysis.face import restricted
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, additive_terms, derivative, put
from symbolic_ecoepi.claims.language import Statement, mapped
from symbolic_ecoepi.claims.scope import entry_symbol


def zeros(system: System, support: Support | None) -> dict[sp.Symbol, sp.Expr]:
    return {state: sp.S.Zero for state in system.states if support is not None and state not in support}


@lru_cache(maxsize=1024)
def entry(system: System, support: Support | None, row: int, column: int, simplified: bool) -> sp.Expr:
    """With `simplified`, a diagonal entry uses the equilibrium equation. Raises Undefined."""
    state = system.states[row]
    value = restricted(system.jacobian[row, column], zeros(system, support))
    if not simplified or row != column or state not in (support or ()) or state in system.real:
        return value
    terms = (
        restricted(term, zeros(system, support)) for term in additive_terms(system.rates[row], system.states)
    )
    return sp.Add(*(derivative(term, state) - term / state for term in terms))


def jacobian(system: System, support: Support | None, simplified: bool) -> list[list[sp.Expr]]:
    size = range(len(system.states))
    return [[entry(system, support, i, j, simplified) for j in size] for i in size]


def expanded(
    statement: Statement,
    system: System,
    support: Support | None,
    simplified: bool = False,
    also: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> Statement:
    """On the face `support`, or at any state. Raises Undefined if a formula has no value there."""
    return mapped(statement, lambda expr: expand(put(expr, also or {}), system, support, simplified))


def expand(expr: sp.Expr, system: System, support: Support | None, simplified: bool = False) -> sp.Expr:
    size, own = range(len(system.states)), {*system.states, *system.parameters}
    used = expr.free_symbols - own
    swaps = {
        name: entry(system, support, i, j, simplified)
        for i in size
        for j in size
        if (name := entry_symbol(i, j)) in used
    }
    for call in expr.atoms(AppliedUndef):
        if call.name == "dot":
            inside = expand(call.args[0], system, None)
            swaps[call] = sp.Add(
                *(derivative(inside, s) * rate for s, rate in zip(system.states, system.rates, strict=True))
            )
        else:
            first = int(call.name in ("coefficient", "characteristic"))
            rows = [system.states.index(state) for state in call.args[first:] or system.states]
            argument = expand(call.args[0], system, support, simplified) if first else None
            swaps[call] = _of_block(
                call.name, submatrix(jacobian(system, support, simplified), rows), argument
            )
    return restricted(put(expr, swaps), zeros(system, support))


def _of_block(name: str, block: Sequence[Sequence[sp.Expr]], argument: sp.Expr | None) -> sp.Expr:
    size = len(block)
    if name == "trace":
        return sp.Add(*(block[k][k] for k in range(size)))
    if name == "coefficient":
        return charpoly(block)[int(argument) - 1]  # type: ignore[arg-type]
    shifted = [
        [value - (argument or 0) * int(i == j) for j, value in enumerate(row)] for i, row in enumerate(block)
    ]
    pieces = irreducible_blocks([[value != 0 for value in row] for row in block])
    constant = sp.Mul(*(charpoly(submatrix(shifted, piece))[-1] for piece in pieces))
    return constant * (-1) ** size if name == "det" else constant
