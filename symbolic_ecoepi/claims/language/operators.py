"""Replace Jacobian entries, dot, trace, det and the like by formulas in the states and parameters.

Where a system's totals are held, `entry` and `jacobian` are those of the altered equations, which decide
stability within the level set. A claim's own formulas always mean the equations as they are written.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks, submatrix
from symbolic_ecoepi.analysis.conserved_totals import as_written, totals_of
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, additive_terms, derivative, put
from symbolic_ecoepi.claims.language.grammar import Statement, mapped
from symbolic_ecoepi.claims.language.names import entry_symbol

EntryForm = Literal["direct", "simplified", "named"]
"""An entry as it is differentiated; with the equilibrium's equation used on the diagonal; or as a symbol."""


def zeros(system: System, support: Support | None) -> dict[sp.Symbol, sp.Expr]:
    """A zero for each state outside the support."""
    return {state: sp.S.Zero for state in system.states if support is not None and state not in support}


@lru_cache(maxsize=1024)
def entry(system: System, support: Support | None, row: int, column: int, form: EntryForm) -> sp.Expr:
    """An entry of the Jacobian on a face. Raises Undefined.

    The simplified form of a diagonal entry subtracts F_i/x_i, which is zero at the equilibrium. For x' = x g
    it leaves x g_x, as a paper would write it.
    """
    state, absent = system.states[row], zeros(system, support)
    if form == "named":
        return (
            sp.S.Zero
            if entry(system, support, row, column, "simplified") == 0
            else sp.Symbol(f"J {row} {column}")
        )
    value = system.domain.restrict(system.jacobian[row, column], absent)
    if form == "direct" or row != column or state not in (support or ()) or state in system.real:
        return value
    terms = (
        system.domain.restrict(term, absent) for term in additive_terms(system.rates[row], system.states)
    )
    return sp.Add(*(derivative(term, state) - term / state for term in terms))


def jacobian(system: System, support: Support | None, form: EntryForm) -> list[list[sp.Expr]]:
    size = range(len(system.states))
    return [[entry(system, support, i, j, form) for j in size] for i in size]


def expanded(
    statement: Statement,
    system: System,
    support: Support | None,
    form: EntryForm = "direct",
    also: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> Statement:
    """The statement written out on the face `support`, or at any state. Raises Undefined.

    `also` gives formulas for further names.
    """
    return mapped(statement, lambda expr: expand(put(expr, also or {}), system, support, form))


def expand(expr: sp.Expr, system: System, support: Support | None, form: EntryForm = "direct") -> sp.Expr:
    """One formula written out in the states and parameters, on the face `support`. Raises Undefined."""
    if totals_of(system):
        # The named entries are those of the altered equations, so the claim's own are written out.
        return expand(expr, as_written(system), support, "simplified" if form == "named" else form)
    size, own = range(len(system.states)), {*system.states, *system.parameters}
    used = expr.free_symbols - own
    swaps = {
        name: entry(system, support, i, j, form)
        for i in size
        for j in size
        if (name := entry_symbol(i, j)) in used
    }
    for call in expr.atoms(AppliedUndef):
        if call.name == "dot":
            swaps[call] = directional(system, expand(call.args[0], system, None), [system.rates])
        elif call.name == "diff":
            swaps[call] = directional(system, expand(call.args[0], system, None), call.args[1:])
        elif call.name == "along":
            vector = [expand(part, system, support, form) for part in call.args[2:]]
            swaps[call] = directional(
                system, expand(call.args[1], system, None), [vector] * int(call.args[0])
            )
        else:
            first = int(call.name in ("coefficient", "characteristic"))
            rows = [system.states.index(state) for state in call.args[first:] or system.states]
            argument = expand(call.args[0], system, support, form) if first else sp.S.Zero
            swaps[call] = _of_block(call.name, submatrix(jacobian(system, support, form), rows), argument)
    return system.domain.restrict(put(expr, swaps), zeros(system, support))


def directional(
    system: System, expr: sp.Expr, directions: Sequence[Sequence[sp.Expr] | sp.Symbol]
) -> sp.Expr:
    """The derivative by each symbol and along each vector. The vectors are held constant."""
    if not directions or expr == 0:
        return expr
    first, *rest = directions
    if isinstance(first, sp.Symbol):
        return directional(system, _slope(expr, first), rest)
    pairs = ((state, size) for state, size in zip(system.states, first, strict=True) if size != 0)
    return sp.Add(*(size * directional(system, _slope(expr, state), rest) for state, size in pairs))


def _slope(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """A derivative that has no value at the corners of abs, min and max: that of |u| is u' |u|/u."""
    corners = (node for node in sp.preorder_traversal(expr) if isinstance(node, sp.Abs | sp.Min | sp.Max))
    corner = next((node for node in corners if symbol in node.free_symbols), None)
    if corner is None:
        return derivative(expr, symbol)
    first, *others = corner.args
    if isinstance(corner, sp.Abs):
        inner = _slope(first, symbol) * corner / first
    else:
        rest, side = corner.func(*others), 1 if isinstance(corner, sp.Max) else -1
        inner = _slope((first + rest + side * sp.Abs(first - rest, evaluate=False)) / 2, symbol)
    name = sp.Dummy()
    outer = put(expr, {corner: name})
    return put(_slope(outer, symbol) + _slope(outer, name) * inner, {name: corner})


def _of_block(name: str, block: Sequence[Sequence[sp.Expr]], argument: sp.Expr) -> sp.Expr:
    """The trace, the determinant, or a coefficient or a value of the characteristic polynomial."""
    size = len(block)
    if name == "trace":
        return sp.Add(*(block[k][k] for k in range(size)))
    if name == "coefficient":
        return charpoly(block)[int(argument) - 1]
    shifted = [[value - argument * int(i == j) for j, value in enumerate(row)] for i, row in enumerate(block)]
    pieces = irreducible_blocks([[value != 0 for value in row] for row in block])
    constant = sp.Mul(*(charpoly(submatrix(shifted, piece))[-1] for piece in pieces))
    return constant * (-1) ** size if name == "det" else constant
