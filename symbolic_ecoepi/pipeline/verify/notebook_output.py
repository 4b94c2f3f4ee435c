"""An audit as rows for a notebook."""

from symbolic_ecoepi.pipeline.output.pen import Pen, Rows, comma_list, sentences
from symbolic_ecoepi.pipeline.verify.run import Audit

# With more claims than fit a screen, those that hold are only counted.
MOST_LISTED = 25
_HOLDS = ("proved", "reproduced")
_REMINDERS = {"supported": " (by samples; not a proof)", "reproduced": " (numerically)"}


def audit_rows(audit: Audit, pen: Pen) -> Rows:
    """The tally, and then each verdict with the parameter values of its witness."""
    tally = ", ".join(f"{count} {verdict}" for verdict, count in audit.counts.items() if count)
    yield "", pen.words(f"Claims: {tally or 'none'}")
    for finding in audit.findings:
        if len(audit.findings) > MOST_LISTED and finding.verdict in _HOLDS:
            continue
        verdict = pen.words(finding.verdict + _REMINDERS.get(finding.verdict, ""))
        if finding.unfinished:
            verdict += pen.words(f" (the check did not finish: {finding.unfinished})")
        if finding.witness and finding.witness.parameters:
            verdict += pen.words(" at ") + comma_list(pen.defined(finding.witness.parameters))
        if finding.totals:
            verdict += pen.words(", on the level set ") + comma_list(pen.defined(dict(finding.totals)))
        if finding.claim.scan and finding.fails:
            verdict += pen.words(" (the scan may be at fault)")
        yield pen.words(finding.id), rf":\ {verdict}"
    yield from sentences(pen, audit.second_opinion.warnings)
