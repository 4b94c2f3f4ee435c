"""The roots of n equations in n unknowns: all of them, proved, where intervals can show it; else a search."""

from collections.abc import Collection, Sequence
from functools import cached_property

import sympy as sp
from flint import arb

from symbolic_ecoepi.numeric.balls import lambdify_balls
from symbolic_ecoepi.numeric.roots.balances import balance
from symbolic_ecoepi.numeric.roots.isolation import Cell, Isolation, isolate_roots
from symbolic_ecoepi.numeric.roots.polishing import BallVector, Polisher, Root
from symbolic_ecoepi.numeric.roots.search import guess_roots

# This many of the boxes that the proof left open are starts for the search.
MOST_HINTS = 30
# Newton steps for the guesses of one search: enough for a few multiple roots and hundreds of simple ones.
SEARCH_STEPS = 4000
# A guess this close to a known root, relative to its size, leads to the same one.
SAME_ROOT = 1e-7
# The same for a multiple root or a close pair, which floats place far less well.
SAME_CLUSTER = 1e-3


class Roots:
    """Solves a square system for the roots at which every unknown outside `real` is positive.

    Use it within `balls.precise()`. Try `proved` first: `searched` starts from the boxes that it left open.
    """

    def __init__(
        self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], real: Collection[sp.Symbol] = ()
    ) -> None:
        self._equations, self._unknowns, self._real = equations, unknowns, real
        self._terms = [balance(equation, unknowns, real) for equation in equations]
        self._found: list[Root] = []
        self._open: list[Cell] = []

    def proved(self) -> list[BallVector] | None:
        """All of them, or None if that could not be proved."""
        isolation = isolate_roots(self._terms, self._unknowns, self._real)
        self._open = isolation.unresolved
        all_polished = self._polish(isolation)
        found = self._off_the_poles()
        # A root that cannot be told from a pole may yet be a true one.
        if isolation.unresolved or not all_polished or len(found) < len(self._found):
            return None
        return found

    def searched(self) -> list[BallVector]:
        """Those that a search finds, with any that `proved` found. There may be others."""
        stride = 1 + len(self._open) // MOST_HINTS
        hints = [cell.middle() for cell in self._open[::stride]]
        float_hints = [[float(value) for value in hint] for hint in hints]
        guesses = guess_roots(self._terms, self._unknowns, self._real, float_hints)
        origin = [[0.0] * len(self._unknowns)] if set(self._unknowns) <= set(self._real) else []
        last_step = self._polisher.steps + SEARCH_STEPS
        for guess in [*([arb(float(v)) for v in guess] for guess in [*origin, *guesses]), *hints]:
            if self._polisher.steps > last_step:
                break
            if not any(_leads_to(guess, root) for root in self._found):
                self._follow(guess)
        return self._off_the_poles()

    @cached_property
    def _polisher(self) -> Polisher:
        return Polisher([sp.Add(*terms) for terms in self._terms], self._unknowns, self._real)

    def _polish(self, isolation: Isolation) -> bool:
        """Keep the root of each isolating cell, once. Says whether each was accounted for."""
        succeeded = True
        for cell, around_root in isolation.isolated:
            if any(cell.holds(root.values) for root in self._found):
                continue
            root = self._polisher.root_near(around_root.middle())
            if root and root.simple and cell.holds(root.values) and not any(map(root.meets, self._found)):
                self._found.append(root)
            else:
                succeeded = False
        return succeeded

    def _follow(self, guess: BallVector) -> None:
        """Polish a guess, and keep the root that it leads to if that is new."""
        root = self._polisher.root_near(guess)
        if root is None:
            return
        found = [root]
        if root.simple and root.slow:
            # Newton's method reaches the nearer of a close pair, so the other is sought from the far side.
            mirrored = [(2 * value - start).mid() for value, start in zip(root.values, guess, strict=True)]
            found += filter(None, [self._polisher.root_near(mirrored)])
        for root in found:
            if not any(map(root.meets, self._found)):
                self._found.append(root)

    def _off_the_poles(self) -> list[BallVector]:
        """The roots found at which the equations, as they were given, have a value; in increasing order."""
        if not self._found:
            return []
        given = lambdify_balls(self._unknowns, self._equations)
        kept = [root.values for root in self._found if all(v.is_finite() for v in given(*root.values))]
        return sorted(kept, key=lambda values: [value.mid() for value in values])


def _leads_to(guess: BallVector, root: Root) -> bool:
    """Whether the guess is so near a known root that polishing it would only find that root again."""
    distance = SAME_ROOT if root.simple and not root.slow else SAME_CLUSTER
    return all(abs(g - value) <= distance * abs(value) for g, value in zip(guess, root.values, strict=True))
