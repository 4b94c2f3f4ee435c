"""Turn a sampled point into a witness with short values, checked afresh by solving the model there."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain

import sympy as sp
from flint import fmpq

from symbolic_ecoepi.algebra.hurwitz import charpoly, classify_roots
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.claims.claim import Witness
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.language.grammar import WORDS, Statement, all_of
from symbolic_ecoepi.claims.language.names import COUNT, star
from symbolic_ecoepi.claims.language.operators import jacobian, zeros
from symbolic_ecoepi.claims.search.evaluation import Instance, number, truth
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric.checks.equilibria import exponents
from symbolic_ecoepi.numeric.results import Point
from symbolic_ecoepi.proof.region import sign_of

Sample = Mapping[sp.Symbol, sp.Rational]
# A witness is checked by solving the model, and a larger exponent makes polynomials that take minutes.
LARGEST_EXPONENT = 12
# An irrational coordinate is kept to this many digits, so that rounding does not decide a comparison.
DIGITS = 50


def modest_exponents(system: System) -> Statement:
    """That no exponent of a state is too large to solve the model at."""
    ordered = sorted(exponents(system), key=sp.default_sort_key)
    return all_of(*(Condition(e**2, "<=", sp.Integer(LARGEST_EXPONENT**2)) for e in ordered))


def digits(value: sp.Rational) -> int:
    """How much there is to type: the digits of its numerator and its denominator."""
    return len(str(value.p)) + len(str(value.q))


def _rounded(value: sp.Rational, places: int) -> sp.Rational:
    return sp.Rational(f"{float(value):.{places - 1}e}")


def roundings(values: Sample) -> Iterator[Sample]:
    """The values rounded to more and more digits, and last as they are."""
    options = ({s: _rounded(v, places) for s, v in values.items()} for places in (1, 2, 3, 5))
    seen: list[Sample] = []
    for option in [*options, values]:
        if option not in seen:
            seen.append(option)
            yield option


def _words(point: Point, unique: bool | None) -> dict[str, bool | None]:
    known = point.stability != "undefined"
    stable, unstable = (point.stability == word if known else None for word in ("stable", "unstable"))
    return {"stable": stable, "unstable": unstable, "exists": True, "unique": unique}


def instances(
    context: Context, values: Values, support: Support | None, state: Sample | None = None
) -> Iterator[tuple[Instance, Witness]]:
    """Solve the model at the values: an instance for each equilibrium on the face, or one for its absence.

    With `state`, that is the state of each instance, and the equilibrium has the starred names.
    """
    if support is None:
        yield Instance({**values, **(state or {})}, {}), Witness(values, {}, state or {})
        return
    result, points = context.solved(values), list(context.points(values, support))
    countable = result.complete and not any(point.across for point in points)
    counted = {COUNT: sp.Integer(len(points))} if countable else {}
    several = len(points) > 1 or any(point.across for point in points)
    unique = False if several else (countable or None)
    for point in points:
        named = {star(s) if state else s: value for s, value in point.exact.items()}
        words = _words(point, unique)
        yield (
            Instance({**counted, **values, **named, **(state or {})}, words),
            Witness(values, point.exact, state or {}),
        )
    if not points and result.complete:
        explicit = context.explicit(support)
        formulas = (
            {s: put(value, values) for s, value in explicit.point.items()}
            if explicit
            else zeros(context.system, support)
        )
        exact = {s: v if v.is_Rational else v.evalf(DIGITS) for s, v in formulas.items() if v.is_real}
        yield Instance({**counted, **values, **exact}, dict.fromkeys(WORDS, False)), Witness(values)


def as_drawn(
    context: Context, sample: Sample, support: Support, running: bool = False
) -> Iterator[tuple[Instance, Witness]]:
    """The sample itself, if it is exactly an equilibrium. This reaches the inside of a continuum."""
    system, values = context.system, context.parameters(sample)
    point = {state: sample[star(state) if running else state] for state in system.states} | zeros(
        system, support
    )
    at = {**values, **point}
    with suppress(Undefined):
        rates = (number(system.domain.restrict(rate, zeros(system, support)), at) for rate in system.rates)
        if admissible(context, values) and all(rate == 0 for rate in rates):
            state = {s: sample[s] for s in system.states} if running else {}
            words = {"exists": True, **_linearised(system, support, at)}
            yield (
                Instance(
                    {**values, **{star(s) if running else s: v for s, v in point.items()}, **state}, words
                ),
                Witness(values, point, state),
            )


def _linearised(system: System, support: Support, at: Sample) -> dict[str, bool | None]:
    """Whether the point is stable or unstable, if its Jacobian is rational."""
    with suppress(Undefined):
        matrix = [[number(entry, at) for entry in row] for row in jacobian(system, support, "direct")]
        if all(isinstance(value, sp.Rational) for row in matrix for value in row):
            stability = classify_roots(
                charpoly([[fmpq(v.p, v.q) for v in row] for row in matrix]), fmpq(1), sign_of
            )
            return {"stable": stability == "stable", "unstable": stability == "unstable"}
    return {}


def admissible(context: Context, values: Values) -> bool:
    """Whether the parameters have their signs, and meet the assumptions of the model and of the claims."""
    system = context.system
    positive = all(value > 0 for parameter, value in values.items() if parameter not in system.real)
    return positive and truth(all_of(context.assumed, *system.assumptions), Instance(values, {})) is True


def confirmed(
    context: Context,
    samples: Iterable[Sample],
    support: Support | None,
    accept: Callable[[Instance], bool],
    running: bool = False,
    shorten: bool = True,
) -> tuple[Instance, Witness] | None:
    """Short values near one of the samples, at which `accept` holds once the model is solved afresh."""

    def checked(sample: Sample) -> tuple[Instance, Witness] | None:
        values = context.parameters(sample)
        state = {s: sample[s] for s in context.system.states} if running or support is None else None
        with suppress(OverBudget, Undefined):
            too_large = truth(modest_exponents(context.system), Instance(values, {})) is False
            if admissible(context, values) and not too_large:
                drawn = () if support is None else as_drawn(context, sample, support, running)
                return next(
                    (p for p in chain(instances(context, values, support, state), drawn) if accept(p[0])),
                    None,
                )
        return None

    for sample in (option for given in samples for option in (roundings(given) if shorten else [given])):
        if hit := checked(sample):
            # Often only one or two of the values need their digits.
            long = [p for p in context.system.parameters if shorten and _rounded(sample[p], 2) != sample[p]]
            for symbol in long:
                for option in ({**sample, symbol: _rounded(sample[symbol], places)} for places in (1, 2)):
                    if shorter := checked(option):
                        sample, hit = option, shorter
                        break
            return hit
    return None


def holds_at(statement: Statement, needs_point: bool = True) -> Callable[[Instance], bool]:
    """A test that the statement surely holds at an instance. With `needs_point`, an absence fails it."""
    return lambda instance: (
        (not needs_point or instance.words.get("exists", True) is True) and truth(statement, instance) is True
    )
