"""Run pdfLaTeX, pandoc and Typst, each with a time limit and none with a shell."""

import os
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

from symbolic_ecoepi.errors import EngineError
from symbolic_ecoepi.render.numbering import resolved

SECONDS = 120
Templates = Callable[[str], Path]
_TYPST = (
    "import sys, typst; "
    "typst.compile('document.typ', output='document.pdf', root='.', ignore_system_fonts=sys.argv[1] == 'own')"
)


def _run(name: str, command: Sequence[str], folder: Path) -> None:
    settings = {"openin_any": "p", "openout_any": "p", "max_print_line": "1000"}
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=SECONDS,
            env=os.environ | settings,
        )
    except subprocess.TimeoutExpired:
        raise EngineError(
            f"{name} did not finish in {SECONDS} s. The .tex file is kept; try another --engine."
        ) from None
    except OSError as error:
        raise EngineError(f"{name} could not be started ({error.strerror}). Try another --engine.") from None
    if done.returncode:
        text = (done.stdout + done.stderr).decode(errors="replace")
        cause = re.search(r"^!.*(\n.*){0,2}", text, re.MULTILINE)
        raise EngineError(
            f"{name} failed: {cause[0] if cause else text[-600:].strip()}\nThe .tex file is kept."
        )


def with_tex(path: Path) -> bytes:
    """As many passes as the cross-references need."""
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
    _run("pdflatex", [*command, "-draftmode", path.name], path.parent)
    for _ in range(3):
        _run("pdflatex", [*command, path.name], path.parent)
        if (
            b"Rerun to get" not in (log := path.with_suffix(".log").read_bytes())
            and b"Rerun LaTeX" not in log
        ):
            break
    return path.with_suffix(".pdf").read_bytes()


def _pandoc_program() -> str:
    """The one inside pypandoc-binary, found without the cost of importing that; otherwise the system's."""
    package, name = find_spec("pypandoc"), "pandoc.exe" if os.name == "nt" else "pandoc"
    bundled = Path(package.origin).parent / "files" / name if package and package.origin else None
    return str(bundled) if bundled and bundled.exists() else name


def _pandoc(path: Path, target: str, options: Sequence[str], templates: Templates) -> Path:
    extension = {"html": "svg", "docx": "png"}.get(target, "pdf")
    source = re.sub(r"(\\includegraphics.*)\.pdf\}", rf"\1.{extension}}}", resolved(path.read_text("utf-8")))
    path.with_name("document.latex").write_text(source, "utf-8")
    result = path.with_name(f"document.{'typ' if target == 'typst' else target}")
    command = [
        _pandoc_program(),
        "document.latex",
        "--from=latex-auto_identifiers",
        f"--to={target}",
    ]
    command += [
        f"--lua-filter={templates('pandoc/filter.lua').resolve()}",
        "--standalone",
        *options,
        "-o",
        result.name,
    ]
    _run("pandoc", command, path.parent)
    return result


def with_typst(path: Path, templates: Templates) -> bytes:
    """The same LaTeX source, through pandoc to Typst. Both come as Python packages."""
    source = _pandoc(path, "typst", [f"--template={templates('pandoc/document.typ').resolve()}"], templates)
    fonts = (
        "own"
        if all(ord(c) < 0x590 or 0x2000 <= ord(c) < 0x2C00 for c in source.read_text("utf-8"))
        else "system"
    )
    _run("Typst", [sys.executable, "-P", "-c", _TYPST, fonts], path.parent)
    return source.with_suffix(".pdf").read_bytes()


def with_pandoc(path: Path, target: str, templates: Templates) -> bytes:
    """One self-contained page with MathML, or a Word file with editable equations."""
    page = ["--mathml", "--embed-resources", f"--template={templates('pandoc/document.html').resolve()}"]
    return _pandoc(path, target, page if target == "html" else [], templates).read_bytes()
