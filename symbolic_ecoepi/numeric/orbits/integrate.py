"""Numerical solutions of the differential equations.

A state whose equation has the form x' = x g is integrated as log x. It then cannot turn negative, and it
keeps its relative accuracy however small it gets, so a species does not die out by rounding.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from operator import call
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, additive_terms, derivative, put
from symbolic_ecoepi.numeric.balls import anonymous
from symbolic_ecoepi.numeric.orbits.invariant_sets import Subspace

TOLERANCE = 1e-9
MAX_UNROLLED = 4
"""Up to this size, the variational equation is written out: NumPy costs more than it saves."""
NOISE = 100
"""A state within so many absolute tolerances of zero cannot be told from zero."""
STRAY = 1e-4
"""A relative distance from an invariant set that no error of integration explains."""
BLOWS_UP = "the solution met a singularity or grew without bound"


class IntegrationFailed(Exception):
    """The solution blew up, met a singularity, or used up its budget of evaluations."""


def lambdify_floats(
    system: System, exprs: Sequence[sp.Expr], modules: str = "math"
) -> Callable[..., list[Any]]:
    """A function of the states, then the parameters."""
    arguments, renamed = anonymous([*system.states, *system.parameters], exprs)
    return sp.lambdify(arguments, renamed, modules, cse=True, docstring_limit=0)


@lru_cache(maxsize=256)
def growth_rate(system: System, state: sp.Symbol) -> sp.Expr | None:
    """g in x' = x g, if g stays finite as x tends to zero."""
    rate = system.rates[system.states.index(state)]
    quotient = sp.Add(*(term / state for term in additive_terms(rate, system.states)))
    with suppress(Undefined):
        if state not in system.real:
            system.domain.restrict(quotient, {state: sp.S.Zero})
            return quotient
    return None


def lambdify_on_face(
    system: System, support: Support, exprs: Sequence[sp.Expr], more: Support = ()
) -> Callable[..., list[Any]]:
    """A function of the states in `support`, the parameters, and `more`."""
    return lambdify_floats(replace(system, states=support, parameters=(*system.parameters, *more)), exprs)


def _without(system: System, expr: sp.Expr, zero: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    try:
        return system.domain.restrict(expr, zero)
    except Undefined:
        # The values of the parameters may yet define it, as in 0**p.
        return put(expr, zero)


def face_rates(system: System, support: Support, logs: Support = ()) -> list[sp.Expr]:
    """The rates of the states in `support` when the others are zero; for `logs`, those of the logarithms."""
    zero = {state: sp.S.Zero for state in system.states if state not in support}
    return [
        _without(system, growth_rate(system, s) if s in logs else system.rates[system.states.index(s)], zero)
        for s in support
    ]


@lru_cache(maxsize=64)
def _compiled_rates(system: System, support: Support, logs: Support) -> Callable[..., list[Any]]:
    return lambdify_on_face(system, support, face_rates(system, support, logs))


@lru_cache(maxsize=64)
def _compiled_variations(system: System, support: Support, logs: Support) -> Callable[..., Any]:
    """The rates, then the Jacobian times a matrix whose entries follow the parameters."""
    rates, size = face_rates(system, support, logs), len(support)
    slopes = sp.Matrix([[derivative(rate, s) * (s if s in logs else 1) for s in support] for rate in rates])
    if size <= MAX_UNROLLED:
        matrix = sp.Matrix(size, size, lambda i, j: sp.Dummy())
        return lambdify_on_face(system, support, [*rates, *(slopes * matrix)], tuple(matrix))
    function, count = lambdify_on_face(system, support, [*rates, *slopes]), size + len(system.parameters)

    def multiplied(*arguments: float) -> np.ndarray:
        found = np.array(function(*arguments[:count]), float)
        found[size:] = (
            found[size:].reshape(size, size) @ np.reshape(arguments[count:], (size, size))
        ).ravel()
        return found

    return multiplied


def integrate(
    rate: Callable[..., Any], start: Any, times: Any, absolute: Any, tolerance: float = TOLERANCE
) -> np.ndarray:
    """LSODA's solution at `times`, one row each."""
    from scipy.integrate import odeint

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found, report = odeint(
                rate, start, times, rtol=tolerance, atol=absolute, mxstep=20_000, full_output=True
            )
        except (ArithmeticError, ValueError, TypeError) as error:
            raise IntegrationFailed(BLOWS_UP) from error
    if "successful" not in report["message"] or not np.isfinite(found).all():
        raise IntegrationFailed(BLOWS_UP)
    return np.asarray(found)


def _clamp(value: float) -> float:
    """A rounding error below zero must not reach a root or a logarithm."""
    return max(value, 0.0)


class Flow:
    """The flow on the face `support`, in the coordinates above. `work` is its budget of evaluations."""

    def __init__(
        self,
        system: System,
        values: Mapping[sp.Symbol, Any],
        support: Support,
        near: Sequence[float],
        work: int,
        sizes: np.ndarray | None = None,
        subspace: Subspace | None = None,
    ) -> None:
        """A state that is zero in `near` cannot be a logarithm.

        `sizes` set each state's absolute tolerance, and are by default those in `near`. The solution is
        kept on `subspace`, an invariant part of the face.
        """
        self.system, self.values, self.support, self.work = system, values, support, work
        self.parameters = [float(values[p]) for p in system.parameters]
        self.rows = [system.states.index(state) for state in support]
        self.is_log = [near[k] > 0 and growth_rate(system, system.states[k]) is not None for k in self.rows]
        self._logs = tuple(state for state, log in zip(support, self.is_log, strict=True) if log)
        self.rates_at = _compiled_rates(system, support, self._logs)
        clamped = () if system.is_rational else set(support) - system.real
        self._to_states = [
            math.exp if s in self._logs else _clamp if s in clamped else float for s in support
        ]
        self.subspace = subspace or Subspace.whole(len(support))
        self._tied = not self.subspace.is_whole
        sizes = np.abs(near if sizes is None else sizes)
        self.sizes = np.where(sizes > 0, sizes, min(sizes[sizes > 0], default=1.0))
        floors = (1e-22 if system.is_rational and state not in system.real else 1e-13 for state in support)
        self.absolute = np.where(self.is_log, TOLERANCE, self.sizes[self.rows] * list(floors))
        self.noise = np.zeros(len(system.states))
        self.noise[self.rows] = np.where(self.is_log, 0, NOISE * self.absolute)

    def coordinates(self, state: Sequence[float]) -> np.ndarray:
        return np.array(
            [math.log(state[k]) if log else state[k] for k, log in zip(self.rows, self.is_log, strict=True)]
        )

    def states(self, coordinates: np.ndarray) -> np.ndarray:
        """Rows of coordinates as rows of all the model's states."""
        rows = np.atleast_2d(coordinates)
        found = np.zeros((len(rows), len(self.system.states)))
        found[:, self.rows] = np.where(self.is_log, np.exp(np.minimum(rows, 700)), rows)
        return found

    def strays(self, coordinates: np.ndarray) -> bool:
        """Whether the field has carried this point off the subspace, which then was not invariant."""
        state = self.states(coordinates)[0, self.rows]
        ties, levels = self.subspace.ties, self.subspace.levels
        allowed = np.abs(ties) @ (STRAY * np.abs(state) + self.noise[self.rows]) + 1e-300
        return bool((np.abs(ties @ state - levels) > allowed).any())

    def onto_subspace(self, coordinates: np.ndarray) -> np.ndarray:
        """The nearest point of the subspace, in coordinates."""
        if not self._tied:
            return coordinates
        state = self.states(coordinates)[0, self.rows]
        nearest = self.subspace.nearest(state)
        with np.errstate(all="ignore"):
            shift = np.nan_to_num(np.log(nearest / state), posinf=0, neginf=0)
        return np.where(self.is_log, coordinates + shift, nearest)

    def tangents(self, coordinates: np.ndarray) -> np.ndarray:
        """In columns, how all coordinates change on the subspace with each that its chart leaves free."""
        free, basis = self.subspace.chart
        if not self._tied:
            return basis
        stretch = np.where(self.is_log, self.states(coordinates)[0, self.rows], 1.0)
        return np.asarray(basis * stretch[free] / stretch[:, None])

    def arguments(self, coordinates: np.ndarray) -> list[float]:
        """The face's states and the parameters, for `lambdify_on_face`. Counts against the budget."""
        self.work -= 1
        if self.work < 0:
            raise IntegrationFailed("the budget for the simulation was used up")
        state = list(map(call, self._to_states, coordinates.tolist()))
        if self._tied and not self.subspace.conserved:
            # The field is read on the subspace, so an error across it has no way to grow.
            state = self.subspace.nearest(np.array(state)).tolist()
        return [*state, *self.parameters]

    def rate(self, coordinates: np.ndarray, time: float = 0.0) -> list[float]:
        return self.rates_at(*self.arguments(coordinates))

    def solve(self, coordinates: np.ndarray, times: np.ndarray) -> np.ndarray:
        return integrate(self.rate, coordinates, times, self.absolute)

    def with_variations(
        self, coordinates: np.ndarray, duration: float, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The end point, and its derivative by the starting point."""
        size, function = len(self.rows), _compiled_variations(self.system, self.support, self._logs)

        def rate(joined: np.ndarray, time: float) -> Any:
            return function(*self.arguments(joined), *joined.tolist()[size:])

        units = np.where(self.is_log, 1.0, self.sizes[self.rows])
        slack = 1e-5 * np.outer(units, 1 / units).ravel()
        absolute = np.concatenate([self.absolute * tolerance / TOLERANCE, slack])
        start = np.concatenate([coordinates, np.eye(size).ravel()])
        end = integrate(rate, start, [0, duration], absolute, tolerance)[-1]
        return end[:size], end[size:].reshape(size, size)
