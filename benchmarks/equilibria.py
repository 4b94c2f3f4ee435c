"""The symbolic equilibria of the five papers' models, beside four general solvers."""

from collections.abc import Callable, Iterator
from itertools import product

import sympy as sp

from benchmarks.measure import in_process, script
from symbolic_ecoepi import load_model
from symbolic_ecoepi.analysis.equilibria.solve import solve_face
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.system import System

PAPERS = ("yaseen2014", "majeed_ali2017", "majeed_shawka2016", "yaseen2015", "satar2021")


def ours(name: str) -> Callable[[], int]:
    model = load_model(name)

    def work() -> int:
        system = System.of(model)
        return sum(len(solve_face(system, s).equilibria) for s in candidate_supports(system).candidates)

    return work


def sympy_solve(name: str) -> Callable[[], int]:
    model = load_model(name)
    return lambda: len(sp.solve(list(model.equations.values()), model.states, dict=True))


def sympy_groebner(name: str) -> Callable[[], None]:
    model = load_model(name)

    def work() -> None:
        for present in product((False, True), repeat=len(model.states)):
            support = [state for state, kept in zip(model.states, present, strict=True) if kept]
            zero = {state: 0 for state in model.states if state not in support}
            rates = [
                sp.numer(sp.cancel(rate.subs(zero) / (s if s in support else 1)))
                for s, rate in model.equations.items()
            ]
            if support:
                sp.groebner(
                    [rate for rate in rates if rate != 0],
                    *support,
                    order="lex",
                    domain=sp.QQ.frac_field(*model.parameters),
                )

    return work


def _polynomials(name: str) -> tuple[str, str, str]:
    """The numerators, the states and the parameters, in names that no peer reserves."""
    model = load_model(name)
    names = {s: sp.Symbol(f"u{k}") for k, s in enumerate(model.states)} | {
        p: sp.Symbol(f"k{k}") for k, p in enumerate(model.parameters)
    }
    numerators = (sp.expand(sp.numer(sp.together(rate))).xreplace(names) for rate in model.equations.values())
    states, parameters = (
        ",".join(str(names[s]) for s in group) for group in (model.states, model.parameters)
    )
    return ",".join(map(str, numerators)).replace("**", "^"), states, parameters


def rows(limit: float) -> Iterator[list[object]]:
    yield [
        "model",
        "ecoepi",
        "sympy.solve",
        "SymPy Groebner",
        "Maxima",
        "Singular",
        "fastest peer / ours",
        "sympy.solve / ours",
    ]
    for name in PAPERS:
        equations, states, parameters = _polynomials(name)
        maxima = f'if length(solve([{equations}],[{states}])) > 0 then print(concat("fini","shed"))$\nquit()$'
        ring = f'LIB "primdec.lib"; ring r=(0,{parameters}),({states}),dp;'
        singular = f'{ring} ideal i={equations}; list found=minAssGTZ(i); "finished";\nquit;'
        own = in_process(ours, name, limit=limit)
        peers = [in_process(peer, name, limit=limit) for peer in (sympy_solve, sympy_groebner)]
        peers += [
            script(["maxima", "--very-quiet", "-b"], maxima, limit),
            script(["Singular", "-q"], singular, limit),
        ]
        fastest = min((peer.seconds for peer in peers if peer.seconds), default=None)
        ratios = (
            f"{'' if seconds else 'over '}{(seconds or limit) / (own.seconds or limit):.3g}"
            for seconds in (fastest, peers[0].seconds)
        )
        yield [name, own, *peers, *ratios]
