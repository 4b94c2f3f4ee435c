"""One function for each command. Each returns the exit status."""

import json
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import symbolic_ecoepi as library
from symbolic_ecoepi.cli.many import run_many
from symbolic_ecoepi.cli.progress import ProgressLine
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.pipeline.equilibria.text_output import table
from symbolic_ecoepi.readers.toml_tables import read_toml
from symbolic_ecoepi.runtime.files import write_atomically
from symbolic_ecoepi.runtime.resources import bundled_folder


def _assignments(items: list[str], form: str) -> dict[str, str]:
    """`a=1 b=2`, also within one argument and with commas between."""
    found = {}
    for item in (
        piece for text in items for piece in re.split(r"[,;\s]+(?=[^\s=,;]+\s*=)", text.strip(" ,;"))
    ):
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"'{item}' is not of the form {form}.")
        if name in found:
            raise InputError(f"{name} is given twice. Keep one.")
        found[name] = value
    return found


def _names(text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()


def _ranges(arguments: Namespace, count: int) -> dict[str, list[str]]:
    form = "P=LOW:HIGH, such as r=0.1:2"
    found = {name: text.split(":") for name, text in _assignments(arguments.vary, form).items()}
    if len(found) != count or any(len(ends) != 2 for ends in found.values()):
        raise InputError(f"{arguments.command} needs --vary {'once' if count == 1 else 'twice'}, as {form}.")
    return found


def _common(arguments: Namespace) -> dict[str, Any]:
    values = _assignments(arguments.set, "P=VALUE, such as r=0.5")
    return {"scenario": arguments.scenario, "values": values, "seconds": arguments.seconds}


def _show(result: Any, arguments: Namespace) -> None:
    print(json.dumps(result.to_json(), indent=1) if arguments.json else result)


def run_models(arguments: Namespace) -> int:
    loaded = map(library.load_model, library.bundled_models())
    print(
        "\n".join(
            table(
                ([m.name, f"{len(m.states)} state{'s' * (len(m.states) > 1)}", m.title] for m in loaded), ""
            )
        )
    )
    return 0


def run_new(arguments: Namespace) -> int:
    path = Path(arguments.file)
    path = path if path.suffix == ".toml" else path.parent / f"{path.name}.toml"
    if path.exists():
        raise InputError(f"{path} already exists. Give another name.")
    write_atomically(path, (bundled_folder("templates") / "starter.toml").read_bytes())
    print(path)
    return 0


def run_analyze(arguments: Namespace) -> int:
    with ProgressLine() as progress:
        result = library.analyze(arguments.model, progress=progress, **_common(arguments))
    _show(result, arguments)
    return 0


def _document(arguments: Namespace) -> dict[str, Any]:
    return {"format": arguments.format, "engine": arguments.engine, "templates": arguments.templates}


def run_report(arguments: Namespace) -> int:
    options = _document(arguments)
    options.update(sections=_names(arguments.sections), seconds=arguments.seconds)
    if len(arguments.models) > 1 or arguments.scheduler:
        return run_many(
            library.write_reports, arguments.models, arguments.output, arguments.scheduler, False, **options
        )
    with ProgressLine() as progress:
        path = library.write_report(arguments.models[0], arguments.output, progress=progress, **options)
    print(path)
    return 0


def run_bifurcations(arguments: Namespace) -> int:
    with ProgressLine() as progress:
        result = library.bifurcations(
            arguments.model, arguments.parameter, seconds=arguments.seconds, progress=progress
        )
    _show(result, arguments)
    return 0


def _show_and_draw(result: Any, arguments: Namespace) -> int:
    _show(result, arguments)
    if arguments.output or not arguments.json:
        print(f"wrote {library.write_figure(result, arguments.output or 'reports')}", file=sys.stderr)
    return 0


def run_sweep(arguments: Namespace) -> int:
    ((name, ends),) = _ranges(arguments, 1).items()
    with ProgressLine() as progress:
        result = library.sweep(
            arguments.model, name, *ends, cycles=arguments.cycles, progress=progress, **_common(arguments)
        )
    return _show_and_draw(result, arguments)


def run_map(arguments: Namespace) -> int:
    with ProgressLine() as progress:
        result = library.stability_map(
            arguments.model,
            _ranges(arguments, 2),
            points=arguments.points,
            progress=progress,
            **_common(arguments),
        )
    return _show_and_draw(result, arguments)


def run_r0(arguments: Namespace) -> int:
    with ProgressLine() as progress:
        result = library.reproduction_numbers(
            arguments.model, _names(arguments.infected), progress=progress, **_common(arguments)
        )
    _show(result, arguments)
    return 0


def _is_model(source: str) -> bool:
    """Whether the second argument of `verify` is a further model, and not a claims file."""
    if not source.lower().endswith(".toml"):
        return source in library.bundled_models() or source.lower().endswith((".py", ".xml", ".sbml", ".ode"))
    try:
        return "equations" in read_toml(Path(source))
    except InputError:
        return False


def run_verify(arguments: Namespace) -> int:
    more, folder = arguments.claims, arguments.output or (None if arguments.json else "reports")
    if len(more) > 1 or (more and _is_model(more[0])) or (arguments.scheduler and not more):
        options = _document(arguments) | {"seconds": arguments.seconds}
        return run_many(
            library.write_audits,
            [arguments.model, *more],
            folder,
            arguments.scheduler,
            arguments.json,
            **options,
        )
    with ProgressLine() as progress:
        audit = library.verify(arguments.model, *more, seconds=arguments.seconds, progress=progress)
    _show(audit, arguments)
    if folder:
        print(f"wrote {library.write_audit(audit, folder, **_document(arguments))}", file=sys.stderr)
    return 0 if audit.passed else 1


def run_handout(arguments: Namespace) -> int:
    options = {
        name: getattr(arguments, name)
        for name in ("variants", "seed", "level", "scenario", "course", "date", "seconds")
    }
    options |= {"topics": _names(arguments.topics), "face": _names(arguments.face), **_document(arguments)}
    with ProgressLine() as progress:
        paths = library.write_handout(arguments.model, arguments.output, progress=progress, **options)
    print("\n".join(map(str, paths)))
    return 0
