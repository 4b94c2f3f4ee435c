"""Reproduction numbers and invasion rates at given parameter values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import sympy as sp
from flint import acb_mat, arb, arb_mat

from symbolic_ecoepi.algebra.hurwitz import submatrix
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.reproduction import IRREGULAR, Threshold, split_matrices
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.attractors import reachable_face
from symbolic_ecoepi.numeric.crosscheck import disagreement
from symbolic_ecoepi.numeric.formulas import Known, completed, jacobian_values, values_of
from symbolic_ecoepi.numeric.normal_forms import Expansion, is_zero, zero_coefficients
from symbolic_ecoepi.numeric.results import ScenarioResult


@dataclass(frozen=True)
class ThresholdValue:
    """A reproduction number at one disease-free equilibrium; None, with a `reason`, where there is none.

    `elasticities` are (p/R) dR/dp, with the equilibrium moving as p does. `critical` is a parameter's value
    at which the number is 1, and `a` and `b` are Castillo-Chavez and Song's coefficients there.
    """

    label: str
    point: Mapping[sp.Symbol, float]
    value: float | None = None
    stable_without_disease: bool | None = None
    elasticities: Mapping[sp.Symbol, float] = field(default_factory=dict)
    critical: tuple[sp.Symbol, float] | None = None
    a: float | None = None
    b: float | None = None
    reason: str = ""

    def largest_elasticities(self, count: int) -> list[tuple[sp.Symbol, float]]:
        return sorted(self.elasticities.items(), key=lambda item: -round(abs(item[1]), 9))[:count]

    @property
    def direction(self) -> str | None:
        """Of the bifurcation where the number passes 1."""
        return None if not self.a else "forward" if self.a < 0 else "backward"


@dataclass(frozen=True)
class Invasions:
    """`rates[k]` has the growth rate of each group missing from equilibrium k; `edges` are pairs of numbers.

    There is an edge from one equilibrium to another if all that the second adds can invade the first, and
    nothing that it lacks can invade it back.
    """

    labels: tuple[str, ...]
    supports: tuple[Support, ...]
    stable: tuple[bool, ...]
    rates: tuple[Mapping[Support, float], ...]
    edges: tuple[tuple[int, int], ...]


def _known(scenario: ScenarioResult, point: Mapping[sp.Symbol, sp.Expr]) -> Known:
    return {symbol: balls.to_ball(value) for symbol, value in {**scenario.values, **point}.items()}


def invasions(system: System, scenario: ScenarioResult) -> Invasions:
    points = [point for point in scenario.equilibria if point.isolated]
    supports, rates = [point.support(system.real) for point in points], []
    with balls.precise():
        for point, support in zip(points, supports, strict=True):
            matrix = jacobian_values(system, _known(scenario, point.exact)) or []
            blocks = {
                tuple(system.states[k] for k in block): block for block in balls.diagonal_blocks(matrix)
            }
            rates.append(
                {
                    s: balls.eigenvalues(submatrix(matrix, b))[0].real
                    for s, b in blocks.items()
                    if not set(s) & set(support)
                }
            )
    invaders = [{s for block, rate in table.items() if rate > 0 for s in block} for table in rates]
    edges = [
        (i, j)
        for i, source in enumerate(supports)
        for j, target in enumerate(supports)
        if (added := invaders[i] & set(target))
        and set(target)
        <= set(reachable_face(system, tuple(s for s in system.states if s in added or s in source)))
        and not invaders[j] & set(source)
    ]
    return Invasions(
        tuple(p.label for p in points),
        tuple(supports),
        tuple(p.stability == "stable" for p in points),
        tuple(rates),
        tuple(edges),
    )


def threshold_values(
    system: System,
    scenario: ScenarioResult,
    new: Mapping[sp.Symbol, sp.Expr],
    thresholds: Sequence[tuple[Equilibrium, Threshold]],
) -> list[ThresholdValue]:
    """One for each isolated disease-free equilibrium and each disease-free continuum; thresholds first."""
    found, formulas = [], {e.label: threshold for e, threshold in thresholds}
    with balls.precise():
        free = [p for p in scenario.equilibria if p.isolated and not set(p.support()) & set(new)]
        found += [
            _value(system, scenario, new, p.label, _known(scenario, p.exact), formulas.get(p.label), 0)
            for p in free
        ]
        for family, threshold in (pair for pair in thresholds if pair[0].dimension):
            with suppress(balls.Undecided):
                known = _on_continuum(system, scenario, family, threshold)
                if all(rate.contains(0) for rate in values_of(system.rates, known)):
                    found.append(
                        _value(system, scenario, new, family.label, known, threshold, family.dimension)
                    )
    return sorted(found, key=lambda value: (not value.stable_without_disease, -(value.value or 0)))


def _on_continuum(
    system: System, scenario: ScenarioResult, family: Equilibrium, threshold: Threshold
) -> Known:
    """What the equations leave open is set by the first start's total population, or else by a total of 1."""
    known = _known(scenario, {})
    known |= zip(threshold.at, values_of(threshold.at.values(), known), strict=True)
    open_ones = [unknown for unknown in family.unknowns if unknown not in known]
    start = scenario.starts[0] if scenario.starts else {}
    if len(open_ones) > 1:
        return completed(family, known | {u: balls.to_ball(start.get(u, sp.S.One)) for u in open_ones})
    trial = completed(family, known | dict.fromkeys(open_ones, arb(1)))
    share = balls.to_ball(sp.Add(*start.values()) or sp.S.One) / sum(trial[state] for state in system.states)
    return completed(family, known | dict.fromkeys(open_ones, share))


def _matrices(system: System, new: Mapping[sp.Symbol, sp.Expr], known: Known) -> list[arb_mat]:
    return [
        arb_mat(len(new), len(new), values_of(entries, known))
        for entries in _entries(*split_matrices(system, new))
    ]


@lru_cache(maxsize=8)
def _entries(*matrices: sp.ImmutableMatrix) -> list[tuple[sp.Expr, ...]]:
    return [tuple(matrix.flat()) for matrix in matrices]


def _is_regular(gains: arb_mat, losses: arb_mat) -> bool:
    """Whether F is non-negative and V is a non-singular M-matrix."""
    size = range(gains.nrows())
    crossing = [-losses[i, j] for i in size for j in size if i != j]
    signed = not any(entry < 0 for entry in [*crossing, *gains.entries()])
    return signed and balls.eigenvalues((-losses).tolist())[0].real < 0


def _radius(gains: arb_mat, losses: arb_mat) -> arb:
    """Of F V^-1, where only the states that new cases enter matter."""
    rows = [k for k, row in enumerate(gains.tolist()) if not all(entry.is_zero() for entry in row)]
    generation = submatrix((gains * losses.inv()).tolist(), rows)
    blocks = (acb_mat(submatrix(generation, block)).mid() for block in balls.diagonal_blocks(generation))
    return max(
        (abs(value).mid() for block in blocks for value in block.eig(algorithm="approx")), default=arb(0)
    )


def _value(
    system: System,
    scenario: ScenarioResult,
    new: Mapping[sp.Symbol, sp.Expr],
    label: str,
    known: Known,
    threshold: Threshold | None,
    dimension: int,
) -> ThresholdValue:
    result = ThresholdValue(label, {state: float(known[state]) for state in system.states})
    matrix = jacobian_values(system, known)
    try:
        split = _matrices(system, new, known)
    except (Undefined, balls.Undecided):
        matrix = None
    if matrix is None:
        return replace(result, reason="the field has no Jacobian there")
    rows = [system.states.index(state) for state in new]
    healthy = submatrix(matrix, [k for k in range(len(matrix)) if k not in rows])
    result = replace(
        result,
        stable_without_disease=not healthy
        or balls.classify_values(balls.eigenvalues(healthy), dimension) == "stable",
    )
    if not _is_regular(*split):
        return replace(result, reason=IRREGULAR)
    radius = _radius(*split)
    if (float(radius) - 1) * balls.eigenvalues(submatrix(matrix, rows))[0].real < 0 and abs(
        radius - 1
    ) > 1e-12:
        raise disagreement(label, scenario.values, "its reproduction number contradicts the eigenvalues")
    with suppress(balls.Undecided):
        if (
            threshold
            and threshold.formula is not None
            and abs(values_of([threshold.formula], known)[0] - radius) > 1e-12 * (1 + radius)
        ):
            raise disagreement(label, scenario.values, "the formula for its reproduction number is wrong")
    result = replace(result, value=float(radius))
    with suppress(balls.Undecided, ZeroDivisionError):
        result = replace(
            result,
            elasticities=_elasticities(system, new, known, radius, threshold if dimension else None)
            if radius > 0
            else {},
        )
    with suppress(balls.Undecided):
        result = _with_direction(system, known, threshold, result) if threshold else result
    return result


def _elasticities(
    system: System,
    new: Mapping[sp.Symbol, sp.Expr],
    known: Known,
    radius: arb,
    on_continuum: Threshold | None,
) -> dict[sp.Symbol, float]:
    """By a difference so small, in so many digits, that every printed digit is right."""
    found, step = dict[sp.Symbol, float](), arb(10) ** -18
    present = [k for k, state in enumerate(system.states) if not known[state].is_zero() and not on_continuum]
    slopes = arb_mat(submatrix(jacobian_values(system, known) or [], present))
    for parameter in system.parameters:
        moved = known | {parameter: known[parameter] * (1 + step)}
        if on_continuum:
            moved |= zip(on_continuum.at, values_of(on_continuum.at.values(), moved), strict=True)
        elif present:
            rates = values_of(system.rates, moved)
            shift = slopes.solve(arb_mat([[rates[k]] for k in present]))
            moved |= {system.states[k]: known[system.states[k]] - shift[i, 0] for i, k in enumerate(present)}
        value = float((_radius(*_matrices(system, new, moved)) / radius - 1) / step)
        found |= {parameter: value} if abs(value) > 1e-12 else {}
    return found


def _with_direction(
    system: System, known: Known, threshold: Threshold, result: ThresholdValue
) -> ThresholdValue:
    """For the strain with the largest number, if its critical value leaves the equilibrium where it is."""
    numbers = {s: float(values_of([f], known)[0]) for s, f in threshold.strains.items() if f is not None}
    leading = max(numbers, key=numbers.__getitem__, default=None)
    for found in threshold.bifurcations:
        if found.states == leading and found.sotomayor and found.value is not None and not found.moves:
            value = values_of([found.value], known)[0]
            point = Expansion(system, known | {found.parameter: value}, found.parameter)
            if value > 0 and point.zero_eigenvalues == 1:
                pivot = system.states.index(found.sotomayor.pivot)
                at = zero_coefficients(point, (pivot, pivot))
                a = 0.0 if is_zero(at.quadratic) else float(at.quadratic)
                return replace(result, critical=(found.parameter, float(value)), a=a, b=float(at.mixed))
    return result
