"""Linear stability of an equilibrium, for all parameter values at once."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symbolic_ecoepi.algebra.compact import length
from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks, submatrix
from symbolic_ecoepi.algebra.polynomials import Poly, Ratio, distinct, evaluator, variables
from symbolic_ecoepi.algebra.region import SAMPLES, Point
from symbolic_ecoepi.analysis.blocks import MAX_PROOF_TERMS, BlockTest, Quantity, sampled_signs
from symbolic_ecoepi.analysis.equilibria import is_zero_at
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.jacobian import entry_names, flattened, jacobian_at, jacobian_terms
from symbolic_ecoepi.analysis.leading_terms import Undetermined
from symbolic_ecoepi.analysis.results import Block, Criterion, Equilibrium, Stability, Status, Verdict
from symbolic_ecoepi.analysis.setting import SHORT, Setting, product
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.model.printing import is_negated, to_text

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
    quantity: Quantity
    poly: Poly | None = None


def stability_of(system: System, equilibrium: Equilibrium) -> Stability:
    """The Jacobian, its blocks, and those conditions of their tests that can fail."""
    if equilibrium.abbreviated is not None:
        short, draft = equilibrium.abbreviated
        return replace(short.written_out(stability_of(short.system, draft)), attainable=False, examples=())
    system = system.assuming(equilibrium.regime)
    try:
        _require_smooth(system, equilibrium)
        setting, matrix = _linearised(system, equilibrium)
    except Undetermined as doubt:
        reason = (
            f"the Jacobian there depends on the sign of {to_text(doubt.exponent)}; give it as an assumption"
        )
        return Stability("unresolved", reason=reason)
    except (Undefined, ZeroDivisionError):
        return _NO_JACOBIAN
    all_names = entry_names(system)
    ratios = [[setting.ratio(entry) for entry in row] for row in matrix]
    found = [[setting.sign(ratio) for ratio in row] for row in ratios]
    size = range(len(matrix))
    if any(found[i][j] == 0 and setting.sign(Ratio.of(ratios[i][j].den)) == 0 for i in size for j in size):
        return _NO_JACOBIAN
    names = [[sp.S.Zero if found[i][j] == 0 else all_names[i, j] for j in size] for i in size]
    ratios = [[ratios[i][j] if found[i][j] != 0 else setting.ratio(sp.S.Zero) for j in size] for i in size]
    signs = {names[i][j]: sign for i in size for j in size if (sign := found[i][j])}
    jacobian = sp.ImmutableMatrix([[0 if found[i][j] == 0 else matrix[i][j] for j in size] for i in size])

    points, used, tests = _regular_samples(setting, ratios), system, {}
    for rows in map(tuple, irreducible_blocks([[name != 0 for name in row] for row in names])):
        letter = used.free_letter("A B C D G H")
        used = replace(used, taken=used.taken | {letter}) if len(rows) > 1 else used
        tests[rows] = BlockTest(
            setting, submatrix(names, rows), submatrix(ratios, rows), signs, letter, points
        )
    _count_zeros_along_family(setting, list(tests.values()))

    blocks, judged = [], []
    for rows, test in tests.items():
        minor = used.free_letter("M L" if test.metzler else "Delta Gamma Theta")
        quantities, determinants = test.tests(partial(lambda stem, k: sp.Symbol(f"{stem}{k}"), minor))
        used = replace(used, taken=used.taken | {minor}) if determinants else used
        entry = jacobian[rows[0], rows[0]] if len(rows) == 1 else None
        judged.append([_judge(setting, quantity, entry) for quantity in quantities])
        states = tuple(system.states[i] for i in rows)
        blocks.append(Block(states, test.coefficients(), (), determinants, test.zeros, test.metzler))

    everything = [item for group in judged for item in group]
    verdict, attainable = _conclude(setting, everything, sum(block.zeros for block in blocks), blocks, judged)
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
        attainable and setting.samples_are_real,
        examples=tuple(map(setting.parameter_values, _examples(points, everything))),
    )


def _linearised(system: System, equilibrium: Equilibrium) -> tuple[Setting, list[list[sp.Expr]]]:
    """The Jacobian, found term by term; or entry by entry, if the terms have poles that cancel."""
    with suppress(Undefined):
        terms = jacobian_terms(system, equilibrium.support)
        setting = Setting(system, equilibrium, flattened(terms))
        return setting, jacobian_at(setting, terms)
    absent = {state: sp.S.Zero for state in system.states if state not in equilibrium.support}
    matrix = [[system.domain.restrict(entry, absent) for entry in row] for row in system.jacobian.tolist()]
    return Setting(system, equilibrium, [entry for row in matrix for entry in row]), matrix


def _require_smooth(system: System, equilibrium: Equilibrium) -> None:
    """Raises Undefined if a radicand is zero at the equilibrium, unless every derivative stays finite."""
    if system.is_rational:
        return
    absent = {state: sp.S.Zero for state in system.states if state not in equilibrium.support}
    bases = (base for base, _ in system.domain.radicands(system.rates) if base.has(*equilibrium.support))
    if vanishing := [base for base in bases if is_zero_at(equilibrium, base)]:
        for entry in system.jacobian:
            system.domain.restrict_at_zeros(entry, vanishing, absent)


def _regular_samples(setting: Setting, ratios: list[list[Ratio]]) -> list[Point]:
    """Samples at which every entry is finite; fewer for a large matrix."""
    bottoms = list(map(evaluator, distinct(ratio.den for row in ratios for ratio in row)))
    points = [point for point in setting.region.samples if all(bottom(*point) for bottom in bottoms)]
    return points[: max(6, SAMPLES * 64 // len(ratios) ** 2)]


def _count_zeros_along_family(setting: Setting, tests: list[BlockTest]) -> None:
    """Each direction along a family gives a zero eigenvalue. Samples with no more show in which blocks."""
    sampled = setting.samples_are_real and all(test.sampled for test in tests)
    plain = not (setting.equilibrium.locus or setting.equilibrium.defining)
    if sampled and plain and sum(test.sampled_zeros for test in tests) == setting.equilibrium.dimension:
        for test in tests:
            test.zeros = test.sampled_zeros


def _judge(setting: Setting, quantity: Quantity, entry: sp.Expr | None) -> _Judged:
    """Whether the quantity has one sign everywhere, and otherwise the shortest form of `quantity > 0`."""
    if quantity.sign_by_entries is not None:
        return _Judged(Criterion(quantity.named, _STATUS[quantity.sign_by_entries], by_signs=True), quantity)
    varies = len(sampled_signs(quantity)) > 1
    ratio = quantity.formula()
    if ratio is None or ratio.size > (300 if varies else MAX_PROOF_TERMS):
        return _Judged(Criterion(quantity.named, "needed"), quantity)
    if not varies and (sign := setting.sign(ratio)) is not None:
        return _Judged(Criterion(quantity.named, _STATUS[sign]), quantity)
    poly = _open_part(setting, ratio)
    # The coordinates' formulas can show a sign that the equations alone did not.
    composed = setting.in_parameters(ratio) if setting.equilibrium.form != "implicit" else None
    in_parameters = None if composed is None else _open_part(setting, composed)
    for form in (poly, in_parameters):
        if form is not None and (plain := setting.ring.sign(form)) is not None:
            return _Judged(Criterion(quantity.named, _STATUS[plain]), quantity)
    longest = MAX_UNEXPLAINED if quantity.unexplained else MAX_WRITTEN_OUT
    explicit = _written_out(setting, poly, in_parameters, entry, longest)
    return _Judged(Criterion(quantity.named, "needed", explicit), quantity, poly)


def _open_part(setting: Setting, ratio: Ratio) -> Poly:
    sign, factors = setting.split_sign(ratio)
    return product(factors, setting.ring) * sign


def _written_out(
    setting: Setting, poly: Poly, in_parameters: Poly | None, entry: sp.Expr | None, longest: int
) -> Condition | None:
    """In the parameters alone if that is short, and otherwise in starred coordinates."""
    options = [setting.compact.inequality(poly)] if len(poly) <= 2 * MAX_WRITTEN_OUT else []
    if entry is not None and entry.is_Add:
        gains = sp.Add(*(term for term in entry.args if not is_negated(term)))
        options.insert(0, Condition(gains, "<", gains - entry))
    if in_parameters is not None:
        options.append(setting.compact.inequality(in_parameters))

    def cost(condition: Condition) -> tuple[bool, int]:
        size = length(condition.left) + length(condition.right)
        starred = setting.ratio(condition.margin).variables & setting.unknowns
        return bool(starred) or size > SHORT, size

    best = min(options, key=cost, default=None)
    return best if best and cost(best)[1] <= longest else None


def _conclude(
    setting: Setting, everything: list[_Judged], zeros: int, blocks: list[Block], judged: list[list[_Judged]]
) -> tuple[Verdict, bool]:
    """The verdict, and whether a stable instance is known. Marks the conditions that others imply."""
    statuses = {item.criterion.status for item in everything}
    if "never" in statuses:
        return "unstable", False
    planar = [
        [j.criterion.status for j in group]
        for b, group in zip(blocks, judged, strict=True)
        if len(b.coefficients) == 2
    ]
    if zeros > setting.equilibrium.dimension or ["zero", "always"] in planar:
        return "nonhyperbolic", False
    if "zero" in statuses:
        return "never_stable", False
    if zeros < setting.equilibrium.dimension:
        return "unresolved", False
    needed = [item for item in everything if item.criterion.status == "needed"]
    if not needed:
        return "stable", bool(setting.region.samples)
    attainable = any(
        all(v > 0 for v in row) for row in zip(*(j.quantity.sampled for j in needed), strict=True)
    )
    if not attainable:
        polys = [j.poly for j in needed if j.poly is not None]
        empty = setting.region.where(*((poly, ">") for poly in polys)).empty if polys else None
        if empty:
            strictly = setting.region.where(*((poly, ">=") for poly in polys)).empty
            return "unstable" if strictly else "never_stable", False
        attainable = empty is False and all(j.poly is not None for j in needed)
    _mark_implied(setting, needed)
    return "conditional", attainable


def _mark_implied(setting: Setting, needed: list[_Judged]) -> None:
    short = {j: j.poly for j in needed if j.poly is not None and len(j.poly) <= 60}
    used = {j: variables(poly) for j, poly in short.items()}
    tied = frozenset().union(*(variables(poly) for poly, _ in setting.region.constraints))
    for item, poly in sorted(short.items(), key=lambda pair: -len(pair[1])):
        others = [j for j in short if j is not item]
        # A condition with a parameter of its own is not worth the attempt.
        if not others or used[item] - tied.union(*(used[j] for j in others)):
            continue
        varies = len(sampled_signs(item.quantity)) > 1
        if varies and setting.region.where(*((short[j], ">") for j in others)).implies(poly):
            del short[item]
            item.criterion = replace(item.criterion, status="implied")


def _examples(points: list[Point], everything: list[_Judged]) -> list[Point]:
    """One sample at which the equilibrium is stable and one at which it is not, as far as there are any."""
    rows = zip(*(item.quantity.sampled for item in everything), strict=True)
    by_outcome = {all(v > 0 for v in row): point for row, point in zip(rows, points, strict=False)}
    return list(by_outcome.values())
