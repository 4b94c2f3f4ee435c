"""Linear stability of an equilibrium, for all parameter values at once."""

from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symbolic_ecoepi.algebra.compact import length
from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks, submatrix
from symbolic_ecoepi.algebra.polynomials import Poly, Ratio
from symbolic_ecoepi.analysis.blocks import MAX_PROOF_TERMS, BlockTest, Quantity, sampled_signs
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.jacobian import entry_names, flattened, jacobian_at, jacobian_terms
from symbolic_ecoepi.analysis.results import Block, Criterion, Equilibrium, Stability, Verdict
from symbolic_ecoepi.analysis.setting import SHORT, Setting, product
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.model.printing import is_negated

MAX_WRITTEN_OUT = 26
"""Longer conditions stay in their named coefficients."""


@dataclass(eq=False)
class _Judged:
    """`poly > 0` is the criterion, less the factors of known sign; None if it was not expanded."""

    criterion: Criterion
    quantity: Quantity
    poly: Poly | None = None


def stability_of(system: System, equilibrium: Equilibrium) -> Stability:
    """The Jacobian, its blocks, and those conditions of their tests that can fail."""
    try:
        terms = jacobian_terms(system, equilibrium.support)
        setting = Setting(system, equilibrium, flattened(terms))
        matrix = jacobian_at(setting, terms)
    except (Undefined, ZeroDivisionError):
        return Stability("undefined", reason="a partial derivative has no finite formula there")
    all_names = entry_names(system)
    ratios = [[setting.ratio(entry) for entry in row] for row in matrix]
    found = [[setting.sign(ratio) for ratio in row] for row in ratios]
    size = range(len(matrix))
    names = [[sp.S.Zero if found[i][j] == 0 else all_names[i, j] for j in size] for i in size]
    ratios = [[ratios[i][j] if found[i][j] != 0 else setting.ratio(sp.S.Zero) for j in size] for i in size]
    signs = {names[i][j]: sign for i in size for j in size if (sign := found[i][j])}
    jacobian = sp.ImmutableMatrix([[0 if found[i][j] == 0 else matrix[i][j] for j in size] for i in size])

    blocks, judged, used = [], [], system
    for rows in irreducible_blocks([[name != 0 for name in row] for row in names]):
        letter = used.free_letter("A B C D G H")
        test = BlockTest(setting, submatrix(names, rows), submatrix(ratios, rows), signs, letter)
        minor = used.free_letter("M L" if test.metzler else "Delta Gamma Theta")
        quantities, determinants = test.tests(partial(lambda stem, k: sp.Symbol(f"{stem}{k}"), minor))
        used = replace(
            used,
            taken=used.taken | ({letter} if len(rows) > 1 else set()) | ({minor} if determinants else set()),
        )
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
        examples=tuple(map(setting.parameter_values, _examples(setting, everything))),
    )


def _judge(setting: Setting, quantity: Quantity, entry: sp.Expr | None) -> _Judged:
    """Whether the quantity has one sign everywhere, and otherwise the shortest form of `quantity > 0`."""
    status = {1: "always", -1: "never", 0: "zero", None: "needed"}
    if quantity.sign_by_entries is not None:
        return _Judged(Criterion(quantity.named, status[quantity.sign_by_entries], by_signs=True), quantity)  # type: ignore[arg-type]
    varies = len(sampled_signs(quantity)) > 1
    ratio = quantity.formula()
    if ratio is None or ratio.size > (300 if varies else MAX_PROOF_TERMS):
        return _Judged(Criterion(quantity.named, "needed"), quantity)
    if not varies and (sign := setting.sign(ratio)) is not None:
        return _Judged(Criterion(quantity.named, status[sign]), quantity)  # type: ignore[arg-type]
    poly = _open_part(setting, ratio)
    return _Judged(
        Criterion(quantity.named, "needed", _written_out(setting, ratio, poly, entry)), quantity, poly
    )


def _open_part(setting: Setting, ratio: Ratio) -> Poly:
    sign, factors = setting.split_sign(ratio)
    return product(factors, setting.ring) * sign


def _written_out(setting: Setting, ratio: Ratio, poly: Poly, entry: sp.Expr | None) -> Condition | None:
    """In the parameters alone if that is short, and otherwise in starred coordinates."""
    options = [setting.compact.inequality(poly)] if len(poly) <= 2 * MAX_WRITTEN_OUT else []
    if entry is not None and entry.is_Add:
        gains = sp.Add(*(term for term in entry.args if not is_negated(term)))
        options.insert(0, Condition(gains, "<", gains - entry))
    composed = setting.in_parameters(ratio) if setting.equilibrium.form != "implicit" else None
    if composed is not None:
        options.append(setting.compact.inequality(_open_part(setting, composed)))

    def cost(condition: Condition) -> tuple[bool, int]:
        size = length(condition.left) + length(condition.right)
        starred = setting.ratio(condition.margin).variables & setting.unknowns
        return bool(starred) or size > SHORT, size

    best = min(options, key=cost, default=None)
    return best if best and (cost(best)[1] <= MAX_WRITTEN_OUT) else None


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
        empty = setting.region.where(*((j.poly, ">") for j in needed if j.poly is not None)).empty
        if empty:
            return "never_stable", False
        attainable = empty is False and all(j.poly is not None for j in needed)
    for item in sorted(
        (j for j in needed if j.poly is not None and len(j.poly) <= 60), key=lambda j: -len(j.poly or ())
    ):
        others = [(j.poly, ">") for j in needed if j is not item and j.poly is not None and len(j.poly) <= 60]
        if (
            others
            and len(sampled_signs(item.quantity)) > 1
            and setting.region.where(*others).implies(item.poly)
        ):
            needed.remove(item)
            item.criterion = replace(item.criterion, status="implied")
    return "conditional", attainable


def _examples(setting: Setting, everything: list[_Judged]) -> list[tuple[object, ...]]:
    """One sample at which the equilibrium is stable and one at which it is not, as far as there are any."""
    rows = zip(*(item.quantity.sampled for item in everything), strict=True)
    by_outcome = {
        all(v > 0 for v in row): point for row, point in zip(rows, setting.region.samples, strict=False)
    }
    return list(by_outcome.values())
