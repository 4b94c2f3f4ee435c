"""Ask z3's nlsat whether polynomial constraints have a real solution."""

import threading
import time
from collections.abc import Sequence
from typing import Any, Literal

from flint import fmpq

from symbolic_ecoepi.algebra.polynomials import Poly, variables
from symbolic_ecoepi.algebra.ring import Ring

EFFORT = 60_000
"""z3's resource limit, which counts operations."""
# z3 does not count its arithmetic on long numbers, so it is also stopped after this much processor time for
# each operation allowed. Time on the clock would make a proof depend on what else the machine is doing.
SECONDS_AN_OPERATION = 1 / 120_000
# At the usual effort, a polynomial with more terms than this is not given to z3, which would only run out.
MAX_TERMS = 400
# How often, in seconds, the processor time of a running search is looked at.
WATCH_INTERVAL = 0.02
# An irrational coordinate is rounded to this many digits, far more than any witness keeps.
DIGITS = 40
Constraint = tuple[Poly, str]
"""A polynomial and its relation to zero: one of = > >= distinct."""
Cases = list[list[Constraint]]
"""Alternatives, in each of which all the constraints hold."""
ALLOWED = {">": (1,), ">=": (0, 1), "=": (0,), "distinct": (1, -1)}
"""The signs that each relation allows."""


def _number(value: int) -> str:
    return f"{value}.0" if value >= 0 else f"(- {-value}.0)"


def smt_relation(poly: Poly, relation: str) -> str:
    """One constraint in SMT-LIB."""
    used = sorted(variables(poly))
    terms = (f"(* {_number(int(c))} {''.join(f'v{i} ' * int(m[i]) for i in used)})" for m, c in poly.terms())
    return f"({relation} (+ 0.0 {' '.join(terms)}) 0.0)"


def _check_within(solver: Any, seconds: float) -> Any:
    """The solver's answer, or None if it was interrupted after that much processor time."""
    done, interrupted, deadline = threading.Event(), threading.Event(), time.process_time() + seconds

    def watch() -> None:
        while not done.wait(WATCH_INTERVAL):
            if time.process_time() > deadline:
                interrupted.set()
                solver.ctx.interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        answer = solver.check()
    finally:
        done.set()
        watcher.join()
    return None if interrupted.is_set() else answer


def find_point(
    ring: Ring, constraints: Sequence[Constraint], effort: int = EFFORT
) -> tuple[fmpq, ...] | Literal["none", "unknown"]:
    """Seek a solution of the constraints at which every generator that is not real is positive.

    The answer is a point, whose irrational coordinates are rounded; "none" if z3 finds that there is no
    solution; or "unknown" if it does not decide within `effort`.
    """
    import z3

    if any(len(poly) > MAX_TERMS * effort // EFFORT for poly, _ in constraints):
        return "unknown"
    used = sorted(frozenset().union(*(variables(poly) for poly, _ in constraints)))
    lines = [f"(declare-const v{i} Real)" for i in used]
    lines += [f"(assert (> v{i} 0.0))" for i in used if i not in ring.real]
    lines += [f"(assert {smt_relation(*constraint)})" for constraint in constraints]
    context = z3.Context()
    solver = z3.Tactic("qfnra-nlsat", context).solver()
    solver.set(rlimit=effort)
    solver.from_string("\n".join(lines))
    answer = _check_within(solver, effort * SECONDS_AN_OPERATION)
    if answer != z3.sat:
        return "none" if answer == z3.unsat else "unknown"
    point = [fmpq(1)] * ring.context.nvars()
    for index in used:
        value = solver.model().eval(z3.Real(f"v{index}", context), model_completion=True)
        value = value.approx(DIGITS) if z3.is_algebraic_value(value) else value
        point[index] = fmpq(value.numerator_as_long(), value.denominator_as_long())
    return tuple(point)
