"""Give a verdict the certificates of the proofs that it rests on, and tell those in its evidence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.claims.claim import Remark, Verdict, equals
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.grammar import TRUE, Statement, all_of, negation
from symbolic_ecoepi.claims.search.question import Question
from symbolic_ecoepi.proof.certificate import Certificate, Gap, told
from symbolic_ecoepi.proof.journal import Journal, certificates_of, record
from symbolic_ecoepi.proof.outcomes import Proved

Coverage = Literal["exact", "z3", "partial", "none"]
_NOTHING_TO_CHECK = Gap(
    "it was decided by evaluating or translating the claim, which leaves nothing to check"
)


@dataclass(frozen=True)
class ProofRemark(Remark):
    """A sentence of a proof, which a summary leaves out."""

    detail: bool = True


def proof_remarks(proofs: Iterable[Proved]) -> tuple[Remark, ...]:
    """The proof in full if it is short, and otherwise its size."""
    return _remarks(certificates_of(proofs))


def _remarks(entries: Sequence[Certificate | Gap]) -> tuple[Remark, ...]:
    certificates = [entry for entry in entries if isinstance(entry, Certificate)]
    if len(certificates) < len(entries):
        return ()
    return tuple(ProofRemark(text, items) for text, items in told(certificates))


def with_certificates(verdict: Verdict, journal: Journal) -> Verdict:
    """A verdict that claims a proof, with the certificates from the journal of its check.

    If its evidence does not tell the proof yet, that is added. A step that rests on z3 is always named.
    """
    if verdict.verdict not in ("proved", "vacuous"):
        return verdict
    entries = certificates_of(journal)
    if not any(isinstance(entry, Gap) or entry.variables for entry in entries):
        entries = (*entries, _NOTHING_TO_CHECK)
    evidence = verdict.evidence
    if not any(isinstance(line, ProofRemark) for line in evidence):
        evidence += _remarks(entries)
    by_solver = any(isinstance(entry, Certificate) and entry.solver_steps for entry in entries)
    if by_solver and not any("z3" in line.text for line in evidence):
        evidence += (ProofRemark("Some of its steps were decided by the solver z3 alone."),)
    return replace(verdict, evidence=evidence, certificates=entries)


def resting_on(verdict: Verdict, parts: Iterable[Verdict]) -> Verdict:
    """A verdict on a whole claim, with the certificates of all its parts if it claims a proof."""
    entries = (entry for part in parts for entry in part.certificates)
    is_proof = verdict.verdict in ("proved", "vacuous")
    return replace(verdict, certificates=tuple(dict.fromkeys(entries)) if is_proof else ())


def coverage(verdict: Verdict) -> Coverage | None:
    """How much of a proof its certificates cover; None for a verdict that claims no proof.

    It is "exact" if they cover all that follows the translation of the claim, and "z3" if they do so with
    steps that only z3 decided. It is "partial" or "none" if some or all of the reasoning has no certificate.
    """
    if verdict.verdict not in ("proved", "vacuous"):
        return None
    certificates = [entry for entry in verdict.certificates if isinstance(entry, Certificate)]
    if not any(certificate.variables for certificate in certificates):
        return "none"
    if len(certificates) < len(verdict.certificates):
        return "partial"
    return "z3" if any(certificate.solver_steps for certificate in certificates) else "exact"


def certify_at_data(context: Context, statement: Statement, values: Values) -> None:
    """Record a proof of a statement that evaluation has shown to hold at the data.

    The data become equations, so that the checker does the arithmetic. That serves a rational statement about
    the parameters. One about an equilibrium would need a proof that the model was solved, and gets a gap.
    """
    symbols = grammar.symbols(statement)
    atoms = any(not side.is_rational_function() for side in grammar.sides(statement))
    if symbols <= values.keys() and not (atoms or grammar.words(statement)):
        data = (equals(symbol, values[symbol]) for symbol in sorted(symbols, key=sp.default_sort_key))
        question = Question(Context(context.system, (), TRUE), None)
        if question.instance(all_of(*data, negation(statement)), "quick").none:
            return
    record(Gap("it was evaluated at the data, in rational or ball arithmetic"))
