"""Turn a sampled point into a witness with short values, checked afresh by solving the model there."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice

import sympy as sp
from flint import fmpq

from symbolic_ecoepi.algebra.hurwitz import charpoly, classify_roots
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.algebra.region import sign_of
from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.claims.claim import Witness
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.evaluation import Instance, number, truth
from symbolic_ecoepi.claims.language import Statement, all_of
from symbolic_ecoepi.claims.scope import COUNT, star
from symbolic_ecoepi.claims.vocabulary import jacobian, zeros
from symbolic_ecoepi.numeric.results import Point

Sample = Mapping[sp.Symbol, sp.Rational]


def digits(values: Sample) -> int:
    return sum(len(str(value.p)) + len(str(value.q)) for value in values.values())


def roundings(values: Sample) -> Iterator[Sample]:
    """From the shortest to the values themselves."""
    options = (
        {s: sp.Rational(f"{float(v):.{places}e}") for s, v in values.items()} for places in (0, 1, 2, 4)
    )
    seen: list[Sample] = []
    for option in [*options, values]:
        if option not in seen:
            seen.append(option)
            yield option


def point_words(point: Point, count: int | None) -> dict[str, bool | None]:
    known = point.stability != "undefined"
    stable, unstable = (point.stability == word if known else None for word in ("stable", "unstable"))
    return {
        "stable": stable,
        "unstable": unstable,
        "exists": True,
        "unique": None if count is None else count == 1,
    }


def instances(
    context: Context, values: Values, support: Support | None, state: Sample | None = None
) -> Iterator[tuple[Instance, Witness]]:
    """One for each equilibrium with the support, or one that says there is none. With `state`, it is starred."""
    if support is None:
        yield Instance({**values, **(state or {})}, {}), Witness(values, {}, state or {})
        return
    result, points = context.solved(values), list(context.points(values, support))
    countable = result.complete and not any(point.across for point in points)
    counted = {COUNT: sp.Integer(len(points))} if countable else {}
    for point in points:
        named = {star(s) if state else s: value for s, value in point.exact.items()}
        words = point_words(point, len(points) if countable else None)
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
        if all(value.is_real for value in formulas.values()):
            exact = {s: value if value.is_Rational else value.evalf(50) for s, value in formulas.items()}
            yield (
                Instance(
                    {**counted, **values, **exact},
                    dict.fromkeys(["stable", "unstable", "exists", "unique"], False),
                ),
                Witness(values),
            )


def _as_drawn(
    context: Context, sample: Sample, support: Support, running: bool
) -> Iterator[tuple[Instance, Witness]]:
    """The sample itself, if it is exactly an equilibrium. This reaches points inside a continuum."""
    system = context.system
    point = {state: sample[star(state) if running else state] for state in system.states}
    at = {**context.parameters(sample), **point}
    if all(number(restricted(rate, zeros(system, support)), at) == 0 for rate in system.rates):
        words: dict[str, bool | None] = {"exists": True}
        with suppress(Undefined, AttributeError):
            matrix = [
                [fmpq((v := number(entry, at)).p, v.q) for entry in row]
                for row in jacobian(system, support, False)
            ]
            found = classify_roots(charpoly(matrix), fmpq(1), sign_of)
            words |= {"stable": found == "stable", "unstable": found == "unstable"}
        state = {s: sample[s] for s in system.states} if running else {}
        yield Instance(sample, words), Witness(context.parameters(sample), point, state)


def admissible(context: Context, values: Values) -> bool:
    system = context.system
    positive = all(value > 0 for parameter, value in values.items() if parameter not in system.real)
    return positive and truth(all_of(context.assumed, *system.assumptions), Instance(values, {})) is True


def confirmed(
    context: Context,
    samples: Iterable[Sample],
    support: Support | None,
    accept: Callable[[Instance], bool],
    running: bool = False,
    tries: int = 4,
    shorten: bool = True,
) -> tuple[Instance, Witness] | None:
    """The shortest nearby parameter values at which `accept` holds for a fresh solution."""
    for sample in sorted(islice(samples, 3 * tries), key=digits)[:tries]:
        for rounded in roundings(sample) if shorten else [sample]:
            values = context.parameters(rounded)
            if not admissible(context, values):
                continue
            state = {s: rounded[s] for s in context.system.states} if running or support is None else None
            with suppress(OverBudget, Undefined):
                options = instances(context, values, support, state)
                drawn = (
                    _as_drawn(context, sample, support, running)
                    if rounded == sample and support is not None
                    else ()
                )
                for group in (options, drawn):
                    if found := next((pair for pair in group if accept(pair[0])), None):
                        return found
    return None


def holds_at(statement: Statement, needs_point: bool = True) -> Callable[[Instance], bool]:
    return lambda instance: (
        (not needs_point or instance.words.get("exists", True) is True) and truth(statement, instance) is True
    )
