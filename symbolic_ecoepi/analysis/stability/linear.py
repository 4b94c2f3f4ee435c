"""Linear stability of an equilibrium, for all parameter values at once."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks, submatrix
from symbolic_ecoepi.algebra.polynomials import Poly, Ratio, distinct, evaluator, variables
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.at_equilibrium import SHORT, AtEquilibrium, product
from symbolic_ecoepi.analysis.domain.leading_terms import Undetermined
from symbolic_ecoepi.analysis.equilibria.solve import is_zero_at
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import (
    Block,
    Criterion,
    Equilibrium,
    Stability,
    StabilityVerdict,
    Status,
)
from symbolic_ecoepi.analysis.stability.blocks import (
    MAX_PROOF_TERMS,
    BlockTest,
    HurwitzQuantity,
    sampled_signs,
)
from symbolic_ecoepi.analysis.stability.jacobian import entry_names, flattened, jacobian_at, jacobian_terms
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.printing import is_negated, to_text
from symbolic_ecoepi.proof.region import SAMPLES, RationalPoint

MAX_WRITTEN_OUT = 26
"""Longer conditions stay in their named coefficients."""
MAX_UNEXPLAINED = 200
"""The same, for a name that has no formula of its own."""
_NO_JACOBIAN = Stability("undefined", reason="a partial derivative has no finite formula there")
_STATUS: dict[int, Status] = {1: "always", -1: "never", 0: "zero"}


@dataclass(eq=False)
class _Judged:
    """`poly > 0` is the criterion, less the factors of known sign; None if it was not expanded."""

    criterion: Criterion
    quantity: HurwitzQuantity
    poly: Poly | None = None


def stability_of(system: System, equilibrium: Equilibrium) -> Stability:
    """The Jacobian, its blocks, and those conditions of their tests that can fail."""
    if equilibrium.abbreviated is not None:
        short, draft = equilibrium.abbreviated
        return replace(short.written_out(stability_of(short.system, draft)), attainable=False, examples=())
    system = system.assuming(equilibrium.regime)
    try:
        _require_smooth(system, equilibrium)
        at_equilibrium, matrix = _linearised(system, equilibrium)
    except Undetermined as doubt:
        reason = (
            f"the Jacobian there depends on the sign of {to_text(doubt.exponent)}; give it as an assumption"
        )
        return Stability("unresolved", reason=reason)
    except (Undefined, ZeroDivisionError):
        return _NO_JACOBIAN
    all_names = entry_names(system)
    ratios = [[at_equilibrium.ratio(entry) for entry in row] for row in matrix]
    found = [[at_equilibrium.sign(ratio) for ratio in row] for row in ratios]
    size = range(len(matrix))
    if any(
        found[i][j] == 0 and at_equilibrium.sign(Ratio.of(ratios[i][j].den)) == 0 for i in size for j in size
    ):
        return _NO_JACOBIAN
    names = [[sp.S.Zero if found[i][j] == 0 else all_names[i, j] for j in size] for i in size]
    ratios = [
        [ratios[i][j] if found[i][j] != 0 else at_equilibrium.ratio(sp.S.Zero) for j in size] for i in size
    ]
    signs = {names[i][j]: sign for i in size for j in size if (sign := found[i][j])}
    jacobian = sp.ImmutableMatrix([[0 if found[i][j] == 0 else matrix[i][j] for j in size] for i in size])

    points, used, tests = _regular_samples(at_equilibrium, ratios), system, {}
    for rows in map(tuple, irreducible_blocks([[name != 0 for name in row] for row in names])):
        letter = used.free_letter("A B C D G H")
        used = replace(used, taken=used.taken | {letter}) if len(rows) > 1 else used
        tests[rows] = BlockTest(
            at_equilibrium, submatrix(names, rows), submatrix(ratios, rows), signs, letter, points
        )
    _count_zeros_along_family(at_equilibrium, list(tests.values()))

    blocks, judged = [], []
    for rows, test in tests.items():
        minor = used.free_letter("M L" if test.metzler else "Delta Gamma Theta")
        quantities, determinants = test.tests(partial(lambda stem, k: sp.Symbol(f"{stem}{k}"), minor))
        used = replace(used, taken=used.taken | {minor}) if determinants else used
        entry = jacobian[rows[0], rows[0]] if len(rows) == 1 else None
        judged.append([_judge(at_equilibrium, quantity, entry) for quantity in quantities])
        states = tuple(system.states[i] for i in rows)
        blocks.append(Block(states, test.coefficients(), (), determinants, test.zeros, test.metzler))

    everything = [item for group in judged for item in group]
    verdict, attainable = _conclude(
        at_equilibrium, everything, sum(block.zeros for block in blocks), blocks, judged
    )
    needed = [j.criterion for j in everything if j.criterion.status == "needed" and verdict == "conditional"]
    return Stability(
        verdict,
        tuple(criterion.explicit or criterion.named for criterion in needed),
        jacobian,
        sp.ImmutableMatrix(names),
        signs,
        tuple(
            replace(b, criteria=tuple(j.criterion for j in group))
            for b, group in zip(blocks, judged, strict=True)
        ),
        attainable and at_equilibrium.samples_are_real,
        examples=tuple(map(at_equilibrium.parameter_values, _examples(points, everything))),
    )


def _linearised(system: System, equilibrium: Equilibrium) -> tuple[AtEquilibrium, list[list[sp.Expr]]]:
    """The Jacobian, found term by term; or entry by entry, if the terms have poles that cancel."""
    with suppress(Undefined):
        terms = jacobian_terms(system, equilibrium.support)
        at_equilibrium = AtEquilibrium(system, equilibrium, flattened(terms))
        return at_equilibrium, jacobian_at(at_equilibrium, terms)
    absent = {state: sp.S.Zero for state in system.states if state not in equilibrium.support}
    matrix = [[system.domain.restrict(entry, absent) for entry in row] for row in system.jacobian.tolist()]
    return AtEquilibrium(system, equilibrium, [entry for row in matrix for entry in row]), matrix


def _require_smooth(system: System, equilibrium: Equilibrium) -> None:
    """Raises Undefined if a radicand is zero at the equilibrium, unless every derivative stays finite."""
    if system.is_rational:
        return
    absent = {state: sp.S.Zero for state in system.states if state not in equilibrium.support}
    bases = (base for base, _ in system.domain.radicands(system.rates) if base.has(*equilibrium.support))
    if vanishing := [base for base in bases if is_zero_at(equilibrium, base)]:
        for entry in system.jacobian:
            system.domain.restrict_at_zeros(entry, vanishing, absent)


def _regular_samples(at_equilibrium: AtEquilibrium, ratios: list[list[Ratio]]) -> list[RationalPoint]:
    """Samples at which every entry is finite; fewer for a large matrix."""
    bottoms = list(map(evaluator, distinct(ratio.den for row in ratios for ratio in row)))
    points = [point for point in at_equilibrium.region.samples if all(bottom(*point) for bottom in bottoms)]
    return points[: max(6, SAMPLES * 64 // len(ratios) ** 2)]


def _count_zeros_along_family(at_equilibrium: AtEquilibrium, tests: list[BlockTest]) -> None:
    """Each direction along a family gives a zero eigenvalue. Samples with no more show in which blocks."""
    sampled = at_equilibrium.samples_are_real and all(test.sampled for test in tests)
    plain = not (at_equilibrium.equilibrium.locus or at_equilibrium.equilibrium.defining)
    if (
        sampled
        and plain
        and sum(test.sampled_zeros for test in tests) == at_equilibrium.equilibrium.dimension
    ):
        for test in tests:
            test.zeros = test.sampled_zeros


def _judge(at_equilibrium: AtEquilibrium, quantity: HurwitzQuantity, entry: sp.Expr | None) -> _Judged:
    """Whether the quantity has one sign everywhere, and otherwise the shortest form of `quantity > 0`."""
    if quantity.sign_by_entries is not None:
        return _Judged(Criterion(quantity.named, _STATUS[quantity.sign_by_entries], by_signs=True), quantity)
    varies = len(sampled_signs(quantity)) > 1
    ratio = quantity.formula()
    if ratio is None or ratio.size > (300 if varies else MAX_PROOF_TERMS):
        return _Judged(Criterion(quantity.named, "needed"), quantity)
    if not varies and (sign := at_equilibrium.sign(ratio)) is not None:
        return _Judged(Criterion(quantity.named, _STATUS[sign]), quantity)
    poly = _open_part(at_equilibrium, ratio)
    # The coordinates' formulas can show a sign that the equations alone did not.
    composed = at_equilibrium.in_parameters(ratio) if at_equilibrium.equilibrium.form != "implicit" else None
    in_parameters = None if composed is None else _open_part(at_equilibrium, composed)
    for form in (poly, in_parameters):
        if form is not None and (plain := at_equilibrium.ring.sign(form)) is not None:
            return _Judged(Criterion(quantity.named, _STATUS[plain]), quantity)
    longest = MAX_UNEXPLAINED if quantity.unexplained else MAX_WRITTEN_OUT
    explicit = _written_out(at_equilibrium, poly, in_parameters, entry, longest)
    return _Judged(Criterion(quantity.named, "needed", explicit), quantity, poly)


def _open_part(at_equilibrium: AtEquilibrium, ratio: Ratio) -> Poly:
    sign, factors = at_equilibrium.split_sign(ratio)
    return product(factors, at_equilibrium.ring) * sign


def _written_out(
    at_equilibrium: AtEquilibrium, poly: Poly, in_parameters: Poly | None, entry: sp.Expr | None, longest: int
) -> Condition | None:
    """In the parameters alone if that is short, and otherwise in starred coordinates."""
    options = [at_equilibrium.compact.inequality(poly)] if len(poly) <= 2 * MAX_WRITTEN_OUT else []
    if entry is not None and entry.is_Add:
        gains = sp.Add(*(term for term in entry.args if not is_negated(term)))
        options.insert(0, Condition(gains, "<", gains - entry))
    if in_parameters is not None:
        options.append(at_equilibrium.compact.inequality(in_parameters))

    def cost(condition: Condition) -> tuple[bool, int]:
        size = length(condition.left) + length(condition.right)
        starred = at_equilibrium.ratio(condition.margin).variables & at_equilibrium.unknowns
        return bool(starred) or size > SHORT, size

    best = min(options, key=cost, default=None)
    return best if best and cost(best)[1] <= longest else None


def _conclude(
    at_equilibrium: AtEquilibrium,
    everything: list[_Judged],
    zeros: int,
    blocks: list[Block],
    judged: list[list[_Judged]],
) -> tuple[StabilityVerdict, bool]:
    """The verdict, and whether a stable instance is known. Marks the conditions that others imply."""
    statuses = {item.criterion.status for item in everything}
    if "never" in statuses:
        return "unstable", False
    planar = [
        [j.criterion.status for j in group]
        for b, group in zip(blocks, judged, strict=True)
        if len(b.coefficients) == 2
    ]
    if zeros > at_equilibrium.equilibrium.dimension or ["zero", "always"] in planar:
        return "nonhyperbolic", False
    if "zero" in statuses:
        return "never_stable", False
    if zeros < at_equilibrium.equilibrium.dimension:
        return "unresolved", False
    needed = [item for item in everything if item.criterion.status == "needed"]
    if not needed:
        return "stable", bool(at_equilibrium.region.samples)
    attainable = any(
        all(v > 0 for v in row) for row in zip(*(j.quantity.sampled for j in needed), strict=True)
    )
    if not attainable:
        polys = [j.poly for j in needed if j.poly is not None]
        empty = at_equilibrium.region.where(*((poly, ">") for poly in polys)).empty if polys else None
        if empty:
            strictly = at_equilibrium.region.where(*((poly, ">=") for poly in polys)).empty
            return "unstable" if strictly else "never_stable", False
        attainable = empty is False and all(j.poly is not None for j in needed)
    _mark_implied(at_equilibrium, needed)
    return "conditional", attainable


def _mark_implied(at_equilibrium: AtEquilibrium, needed: list[_Judged]) -> None:
    short = {j: j.poly for j in needed if j.poly is not None and len(j.poly) <= 60}
    used = {j: variables(poly) for j, poly in short.items()}
    tied = frozenset().union(*(variables(poly) for poly, _ in at_equilibrium.region.constraints))
    for item, poly in sorted(short.items(), key=lambda pair: -len(pair[1])):
        others = [j for j in short if j is not item]
        # A condition with a parameter of its own is not worth the attempt.
        if not others or used[item] - tied.union(*(used[j] for j in others)):
            continue
        varies = len(sampled_signs(item.quantity)) > 1
        if varies and at_equilibrium.region.where(*((short[j], ">") for j in others)).implies(poly):
            del short[item]
            item.criterion = replace(item.criterion, status="implied")


def _examples(points: list[RationalPoint], everything: list[_Judged]) -> list[RationalPoint]:
    """One sample at which the equilibrium is stable and one at which it is not, as far as there are any."""
    rows = zip(*(item.quantity.sampled for item in everything), strict=True)
    by_outcome = {all(v > 0 for v in row): point for row, point in zip(rows, points, strict=False)}
    return list(by_outcome.values())
