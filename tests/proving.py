"""Small systems of constraints, and their certificates, for the tests of the prover and the checker."""

import json

import sympy as sp

from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.proof.arguments import Clause
from symbolic_ecoepi.proof.prover import Budget, Prover

RING = Ring(sp.symbols("a b c d x"), real=sp.symbols("x,"))
a, b, c, d, x = RING.context.gens()


def search(*clauses):
    """Each clause is a constraint, or a list of cases."""
    given = [Clause(each if isinstance(each, list) else [[each]]) for each in clauses]
    return Prover(RING, Budget(200, 20)).search([], given)


def saved(outcome):
    return json.loads(outcome.certificate.text)


def steps_of(proof):
    for step in proof:
        yield step
        for inner in [step.get("proof", []), *step.get("proofs", [])]:
            yield from steps_of(inner)
