"""Withdraw the verdicts on claims that a second opinion contradicts."""

from dataclasses import replace
from typing import TYPE_CHECKING

from symbolic_ecoepi.claims.claim import Remark, Verdict
from symbolic_ecoepi.errors import EngineError
from symbolic_ecoepi.pipeline.review import SecondOpinion, consult, not_finished, record
from symbolic_ecoepi.runtime.pool import Job, Runner, Unfinished
from symbolic_ecoepi.second_opinion.claims.verdicts import DECIDED, OPINIONS, on_claims

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.verify.run import Audit, Finding

# The claims of one job share their equilibria and simulations; several jobs share the cores.
CLAIMS_A_JOB = 20


def review_audit(audit: "Audit", runner: Runner) -> "Audit":
    """Ask for a second opinion on each decided claim.

    A verdict that is contradicted becomes `undecided`, and its evidence says why.
    """
    if unknown := {finding.claim.kind for finding in audit.findings} - OPINIONS.keys():
        raise EngineError(f"claims of kind {min(unknown)} have no second opinion. Add one to OPINIONS.")
    model = audit.model
    decided = sorted((finding for finding in audit.findings if finding.verdict in DECIDED), key=_subject)
    batches = [decided[first : first + CLAIMS_A_JOB] for first in range(0, len(decided), CLAIMS_A_JOB)]
    # Where one claim failed is a good place to try the others.
    hints = [
        f.witness.parameters for f in decided if f.witness and f.claim.details.witness_model(model) is model
    ]
    jobs = []
    for batch in batches:
        judged = [(finding.claim, Verdict(finding.verdict, witness=finding.witness)) for finding in batch]
        jobs.append(Job("a second opinion", on_claims, (model, audit.assumptions, judged, hints, OPINIONS)))

    total, findings = SecondOpinion(), {finding.id: finding for finding in audit.findings}
    for batch, opinions in zip(batches, consult(jobs, runner), strict=True):
        if isinstance(opinions, Unfinished):
            total += not_finished(f"the claims {', '.join(f.id for f in batch)}", opinions, len(batch))
            continue
        for finding, opinion in zip(batch, opinions, strict=True):
            total += record([(f"the verdict '{finding.verdict}' on {finding.id}", opinion)])
            if opinion.objection:
                findings[finding.id] = _withdrawn(finding, opinion.objection)
    return replace(audit, findings=tuple(findings.values()), second_opinion=total)


def _subject(finding: "Finding") -> tuple[str, str]:
    """A key that brings together the claims about the same data and the same equilibrium."""
    return str(list((finding.claim.values or {}).values())), str(finding.claim.at)


def _withdrawn(finding: "Finding", objection: str) -> "Finding":
    text = f"The verdict '{finding.verdict}' is withdrawn, since a second opinion contradicts it: {{}}."
    return replace(finding, **vars(Verdict("undecided", (Remark(text, (objection,)),))))
