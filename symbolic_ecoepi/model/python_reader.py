"""Models in Python. The file is code, and runs as code."""

import ast
import sys
import traceback
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

import sympy as sp

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.expressions import name_of
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.printing import to_text
from symbolic_ecoepi.model.text import read_text


def read_python_model(path: Path) -> Model:
    """Run the file and take its module-level `model`."""
    namespace: dict[str, Any] = {"__name__": "ecoepi_model", "__file__": str(path)}
    source = read_text(path)
    try:
        tree = ast.parse(source, str(path))
        with redirect_stdout(sys.stderr):
            exec(compile(tree, str(path), "exec"), namespace)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: {error.msg}.") from None
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"line {lines[-1] if lines else 1}: {kind}{error}") from None
    model = namespace.get("model")
    if not isinstance(model, Model):
        raise InputError("the file leaves no Model in the name `model`. End it with model = Model({x: ...}).")
    if model.name == "model":
        model._set(name=path.stem)
    _recover_written_order(model, tree, namespace)
    return model


def _recover_written_order(model: Model, tree: ast.Module, namespace: dict[str, Any]) -> None:
    """SymPy sorts terms. Find each right-hand side in the source, to print it as its author wrote it."""

    class Spelled(ast.NodeTransformer):
        def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
            return ast.Name(node.attr)

        def visit_Name(self, node: ast.Name) -> ast.AST:
            value = namespace.get(node.id)
            if not isinstance(value, sp.Expr):
                return node
            return ast.Name(f"({to_text(value)})" if value.args and not value.is_Function else name_of(value))

    wanted = {rate: state for state, rate in model.equations.items() if state not in model._written}
    pending: list[ast.AST] = [tree]
    while pending and wanted:
        node = pending.pop()
        if not isinstance(node, ast.BinOp):
            pending.extend(ast.iter_child_nodes(node))
            continue
        with suppress(InputError):
            text = ast.unparse(Spelled().visit(node))
            if (state := wanted.pop(model.expression(text), None)) is not None:
                model._written[state] = text
