"""Write findings.md from the audits of the bundled papers: python docs/findings.py"""

from collections.abc import Iterator
from pathlib import Path

import symbolic_ecoepi as ecoepi
from symbolic_ecoepi.resources import bundled_folder

INTRODUCTION = """# Findings on the five papers

`python docs/findings.py` writes this page from `ecoepi verify`. The claims were transcribed by a language model
from scanned texts, so check a finding against the printed paper before you cite it; those marked *scan* are the
most likely to come from the scan. The tables list the failed claims that change a conclusion. The audits have
every claim, with its witness and its correction.
"""
LONGEST = 260


def page(audits: list[ecoepi.Audit]) -> Iterator[str]:
    yield INTRODUCTION
    yield (
        f"| model | claims | {' | '.join(audits[0].counts)} |\n" + "|---" * (2 + len(audits[0].counts)) + "|"
    )
    for audit in audits:
        yield f"| {audit.model.name} | {len(audit.findings)} | {' | '.join(map(str, audit.counts.values()))} |"
    for audit in audits:
        yield f"\n## {audit.model.name}\n\n{audit.model.source}\n\n| claim | place | verdict | why |\n|---|---|---|---|"
        for finding in (finding for finding in audit.findings if finding.changes_conclusion):
            sentences = [str(remark).replace("*", "\\*") for remark in finding.gist]
            why = " ".join(
                s for k, s in enumerate(sentences, 1) if k == 1 or len(" ".join(sentences[:k])) <= LONGEST
            )
            yield f"| `{finding.id}` | {finding.claim.where} | {finding.verdict}{', *scan*' * finding.claim.scan} | {why} |"


if __name__ == "__main__":
    names = sorted(
        path.name.removesuffix(".claims.toml") for path in bundled_folder("models").glob("*.claims.toml")
    )
    Path(__file__).with_suffix(".md").write_text(
        "\n".join(page(list(map(ecoepi.verify, names)))) + "\n", "utf-8"
    )
