"""What an author declares about the signs and ranges of a model's symbols."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import sympy as sp

from symbolic_ecoepi.errors import InputError, located
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.expressions import check_rate
from symbolic_ecoepi.model.syntax.parser import parse_inequalities


def read_domains(
    domains: Mapping[sp.Symbol, object], states: Collection[sp.Symbol], parameters: Collection[sp.Symbol]
) -> frozenset[sp.Symbol]:
    """Check the declared domains, and return the symbols that may be negative.

    SymPy's own assumptions on a symbol must not say otherwise.
    """
    for symbol, domain in domains.items():
        usual = "nonnegative" if symbol in states else "positive"
        if domain not in (usual, "real"):
            raise InputError(
                f"{symbol} can be '{usual}' or 'real'. Put bounds on parameters under assumptions."
            )
    real = frozenset(symbol for symbol, domain in domains.items() if domain == "real")
    for symbol in (*states, *parameters):
        if symbol.is_positive is False:
            raise InputError(
                f"{symbol} is a SymPy symbol that cannot be positive. Make it without assumptions, declare "
                "it 'real' under domains, and put its sign under assumptions."
            )
        if symbol in real and symbol.is_negative is False:
            raise InputError(f"{symbol} is a SymPy symbol that cannot be negative. Make it with real=True.")
    return real


def read_assumptions(
    given: Iterable[Any],
    expression: Callable[[object], sp.Expr],
    states: Collection[sp.Symbol],
    real: Collection[sp.Symbol],
) -> tuple[Condition, ...]:
    """Read and check the author's inequalities between parameters, given as text or in SymPy.

    `expression` puts a side into the model's own symbols.
    """
    items = [given] if isinstance(given, str | sp.Basic | Condition) else list(given)
    if len(items) > limits.MAX_PARAMETERS:
        raise limits.past_limit("the number of assumptions", limits.MAX_PARAMETERS)
    conditions = []
    for item in items:
        with located(f"assumption '{str(item)[:80]}'"):
            for written in _inequalities(item):
                condition = Condition(expression(written.left), written.operator, expression(written.right))
                _check(condition.margin, states, real)
                conditions.append(condition)
    return tuple(conditions)


def _inequalities(item: object) -> list[Condition]:
    """The comparisons in one assumption. One that SymPy has already found true gives none."""
    if isinstance(item, str):
        return parse_inequalities(item)
    if isinstance(item, sp.And):
        return [condition for part in item.args for condition in _inequalities(part)]
    if isinstance(item, sp.Rel) and item.rel_op not in ("==", "!="):
        return [Condition(item.lhs, item.rel_op, item.rhs)]
    if isinstance(item, Condition):
        return [item]
    if item is sp.true:
        return []
    raise InputError("this is not an inequality. Write one with <, <=, > or >=.")


def _check(margin: sp.Expr, states: Collection[sp.Symbol], real: Collection[sp.Symbol]) -> None:
    """Refuse an assumption that mentions a state, is not real, or plainly never holds."""
    if margin.has(*states):
        raise InputError("it mentions a state. Assumptions are about parameters only.")
    check_rate(margin, states)
    signs = {symbol: sp.Dummy(positive=True) for symbol in margin.free_symbols if symbol not in real}
    if margin.xreplace(signs).is_negative:
        raise InputError("it never holds, as parameters are positive. Declare one 'real' under domains.")
