"""Write findings.md from the audits of the bundled papers: python docs/findings.py"""

from collections.abc import Iterator
from pathlib import Path

import symbolic_ecoepi as ecoepi
from symbolic_ecoepi.runtime.resources import bundled_folder

INTRODUCTION = """# Findings on the five papers

`python docs/findings.py` writes this page from `ecoepi verify`. The claims were transcribed by a language
model from scanned texts, so check a finding against the printed paper before you cite it; those marked *scan*
are the most likely to come from the scan. The tables list the failed claims that change a conclusion. The
audits have every claim, with its witness and its correction.
"""
LONGEST = 260


def table(header: list[str], rows: list[list[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def why(sentences: list[str]) -> str:
    """The first sentence, and as many more as fit."""
    kept = (text for k, text in enumerate(sentences, 1) if k == 1 or len(" ".join(sentences[:k])) <= LONGEST)
    return " ".join(kept).replace("*", "\\*")


def page(audits: list[ecoepi.Audit]) -> Iterator[str]:
    yield INTRODUCTION
    counts = [[audit.model.name, len(audit.findings), *audit.counts.values()] for audit in audits]
    yield table(["model", "claims", *audits[0].counts], counts)
    for audit in audits:
        yield f"\n## {audit.model.name}\n\n{audit.model.source}\n"
        rows = [
            [f"`{f.id}`", f.claim.where, f.verdict + ", *scan*" * f.claim.scan, why(list(map(str, f.gist)))]
            for f in audit.findings
            if f.changes_conclusion
        ]
        yield table(["claim", "place", "verdict", "why"], rows)


if __name__ == "__main__":
    names = sorted(
        path.name.removesuffix(".claims.toml") for path in bundled_folder("models").glob("*.claims.toml")
    )
    Path(__file__).with_suffix(".md").write_text(
        "\n".join(page(list(map(ecoepi.verify, names)))) + "\n", "utf-8"
    )
