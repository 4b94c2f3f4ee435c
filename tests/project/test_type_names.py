"""One name means one type, so that a reader never has to ask which is meant."""

import ast
from collections import Counter
from pathlib import Path

import symbolic_ecoepi

PACKAGE = Path(symbolic_ecoepi.__file__).parent


def test_no_two_classes_share_a_name():
    # The checker of certificates may share nothing with the prover, so it has its own type for a fact.
    files = [path for path in PACKAGE.rglob("*.py") if path.parent.name != "recheck"]
    nodes = (node for path in files for node in ast.parse(path.read_text("utf-8")).body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []
