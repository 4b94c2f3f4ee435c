"""A step of a worked solution: the formula, then the numbers put in, then the result."""

from collections.abc import Iterable, Mapping, Sequence
from string import ascii_lowercase

import sympy as sp

from symbolic_ecoepi.analysis.stability.jacobian import entry_names
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric.results import Point
from symbolic_ecoepi.render.latex.formula import SCRIPT, Box, Typesetter, bracketed, exact, number
from symbolic_ecoepi.render.latex.notation import Item
from symbolic_ecoepi.render.latex.report_notation import ModelNotation
from symbolic_ecoepi.teaching.working import coefficients_in_entries, trace_and_determinant, zero_curve

Substituted = Mapping[sp.Symbol, sp.Expr]
TRACE, DETERMINANT = Box(r"\operatorname{tr}", 10), Box(r"\det", 16)


def numeral(value: sp.Expr) -> Box:
    """A small fraction as one; anything else to four digits."""
    if value.is_Rational and 1 < value.q < 10**4 and abs(value.p) < 10**5:
        size = 4.6 * max(len(str(abs(value.p))), len(str(value.q))) + 3 + 8.6 * bool(value < 0)
        return Box(rf"{'-' * bool(value < 0)}\tfrac{{{abs(value.p)}}}{{{value.q}}}", size)
    return number(value, 7 if value.is_Integer else 4)


def _is_exact(value: sp.Expr) -> bool:
    """Whether `numeral` writes it without rounding."""
    if not value.is_Rational:
        return False
    small = value.q < 10**4 and abs(value.p) < (10**7 if value.is_Integer else 10**5)
    return bool(small or sp.Rational(f"{float(value):.4g}") == value)


class _Substituting(Typesetter):
    """Writes a number in the place of each symbol, and leaves the formula's shape alone."""

    known: dict[str, sp.Expr]

    def symbol(self, symbol: sp.Symbol, exponent: str = "") -> Box:
        if symbol.name not in self.known:
            return super().symbol(symbol, exponent)
        value = self.known[symbol.name]
        box = numeral(value)
        box = bracketed(box) if value < 0 or (exponent and not value.is_Integer) else box
        return Box(f"{box.tex}^{{{exponent}}}", box.width + 6 * SCRIPT * len(exponent)) if exponent else box

    def product(self, factors: Sequence[sp.Expr], bare: bool = True) -> Box:
        if len(factors) < 2:
            return super().product(factors, bare)
        first, *rest = map(self.factor, factors)
        for box in rest:
            first += (
                box
                if box.tex.startswith(("(", r"\left")) and first.tex.endswith(")")
                else Box(r"\cdot", 8) + box
            )
        return first


class WorkedNotation(ModelNotation):
    """Adds the lines of an answer key."""

    def put_in(self, item: sp.Expr | Condition, known: Substituted) -> Item:
        """The formula with numbers for its symbols."""
        typesetter = _Substituting({}, ())
        vars(typesetter).update(
            vars(self.typesetter), known={symbol.name: sp.sympify(value) for symbol, value in known.items()}
        )
        return ModelNotation(self.model, (), typesetter).broken(item)

    def value(self, expr: sp.Expr, known: Substituted) -> sp.Expr:
        return put(expr, known)

    def curve(self, expr: sp.Expr, known: Substituted) -> Item:
        """expr = 0 with the numbers in and the denominators cleared; None if plainly nothing solves it."""
        sides = zero_curve(self.model, expr, known)
        return None if sides is None else self.defined([sides])[0]

    def numeral(self, value: object) -> Box:
        return numeral(sp.sympify(value))

    def equals(self, values: Iterable[sp.Expr]) -> str | Box:
        """The sign for "equal", or for "about equal" if one of the values is written rounded."""
        return "=" if all(_is_exact(sp.sympify(value)) for value in values) else Box(r"\approx", 14.7)

    def result(self, value: sp.Expr) -> list[Item]:
        return [self.equals([value]), numeral(value)]

    def step(self, name: Item, formula: sp.Expr, known: Substituted) -> Item:
        """name = formula = the numbers put in = the result, without the stages that add nothing."""
        stages = [name, "=", formula] if name is not None else [formula]
        if formula.is_Rational:
            return stages
        value = put(formula, known)
        numbers = self.put_in(formula, known)
        if formula.free_symbols and self.box(numbers).tex != numeral(value).tex.replace("tfrac", "frac"):
            used = [known[symbol] for symbol in formula.free_symbols if symbol in known]
            stages += [] if formula.is_Symbol else [self.equals(used), numbers]
        return [*stages, *self.result(value)]

    def steps(self, formulas: Substituted, known: Substituted) -> list[Item]:
        """A `step` for each named formula."""
        return [self.step(name, formula, known) for name, formula in formulas.items()]

    def vanishing_rates(self, known: Substituted) -> list[Item]:
        """Each of the model's equations with an equilibrium put in, and the zero that it gives."""
        rates = self.model.equations.items()
        return [[self.prime(state), "=", self.put_in(rate, known), "=", "0"] for state, rate in rates]

    def tests(self, conditions: Iterable[Condition], known: Substituted) -> list[Item]:
        """The `test` of each condition, one after another."""
        return [line for condition in conditions for line in self.test(condition, known)]

    def test(self, condition: Condition, known: Substituted) -> list[Item]:
        """Each side that is not a plain number, worked out."""
        return [
            self.step(None, side, known) for side in (condition.left, condition.right) if not side.is_Number
        ]

    def point(self, values: Substituted) -> Item:
        boxes = [numeral(sp.sympify(value)) for value in values.values()]
        return self.vector(boxes) if len(boxes) > 1 else boxes[0]

    def label_among(self, point: Point, points: Sequence[Point]) -> Box:
        """The roots of one polynomial share a label, and are told apart by a letter."""
        same = [other for other in points if other.label == point.label]
        return self.label(point.label + (ascii_lowercase[same.index(point) % 26] if len(same) > 1 else ""))

    def given(self, values: Substituted) -> list[Item]:
        return [
            [symbol, "=", numeral(value) if value.q <= 60 and _is_exact(value) else exact(value)]
            for symbol, value in values.items()
        ]

    def numeric_matrix(self, matrix: sp.MatrixBase) -> Box:
        boxes = [[numeral(entry) for entry in row] for row in matrix.tolist()]
        width = sum(max(box.width for box in column) + 10 for column in zip(*boxes, strict=True)) + 14
        body = r" \\[3pt] ".join(" & ".join(box.tex for box in row) for row in boxes)
        return Box(rf"\begin{{pmatrix}} {body} \end{{pmatrix}}", width, True)

    def hurwitz_names(self) -> list[sp.Symbol]:
        """For the coefficients of a cubic characteristic polynomial."""
        return list(sp.symbols(f"{System.of(self.model).free_letter('A C Q')}1:4"))

    def cubic(self, variable: sp.Symbol) -> Item:
        """The monic cubic with the `hurwitz_names` for its coefficients."""
        return self.polynomial([sp.S.One, *self.hurwitz_names()], variable)

    def diagonal_entry(self, matrix: sp.MatrixBase, state: sp.Symbol) -> sp.Expr:
        """The entry of a Jacobian in the row and the column of one state."""
        row = self.model.states.index(state)
        return matrix[row, row]

    def invariants(self, matrix: sp.MatrixBase, states: Sequence[sp.Symbol]) -> list[Item]:
        """The trace and the determinant of a block of two rows, in symbols."""
        rows = [self.model.states.index(state) for state in states]
        trace, determinant = trace_and_determinant(matrix.extract(rows, rows))
        return self.defined([(TRACE, trace), (DETERMINANT, determinant)])

    def block_steps(self, matrix: sp.MatrixBase, states: Sequence[sp.Symbol]) -> list[Item]:
        """The trace and determinant of two rows, or the Routh-Hurwitz quantities of three."""
        rows = [self.model.states.index(state) for state in states]
        names = entry_names(System.of(self.model)).extract(rows, rows)
        known = dict(zip(names, matrix, strict=True))
        if len(rows) == 2:
            return [
                self.step(TRACE, names.trace(), known),
                self.step(DETERMINANT, names[0] * names[3] - names[1] * names[2], known),
            ]
        symbols = self.hurwitz_names()
        formulas = dict(zip(symbols, coefficients_in_entries(names, matrix), strict=True))
        values = {symbol: put(formula, known) for symbol, formula in formulas.items()}
        return [*self.steps(formulas, known), self.step(None, symbols[0] * symbols[1] - symbols[2], values)]
