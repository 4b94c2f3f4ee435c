"""Judge claims that are written in a test."""

import json
import tempfile
from pathlib import Path

from symbolic_ecoepi import verify


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(part)}" for key, part in value.items()) + "}"
    return json.dumps(value)


def findings(model, *claims):
    """Each claim is a dictionary of its keys."""
    tables = ("[[claim]]\n" + "".join(f"{k} = {_toml(v)}\n" for k, v in claim.items()) for claim in claims)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "test.claims.toml")
        path.write_text("".join(tables), encoding="utf-8")
        return verify(model, path).findings


def verdicts(model, *claims):
    return [finding.verdict for finding in findings(model, *claims)]


def says(statement, at, **more):
    """`at` has a letter for each positive state."""
    return {"statement": statement, "at": list(at), **more}
