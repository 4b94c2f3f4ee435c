"""One function for each command. Each returns the exit status."""

import json
import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import symbolic_ecoepi as library
from symbolic_ecoepi.cli.progress import ProgressLine
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.files import write_atomically
from symbolic_ecoepi.pipeline.text_output import table
from symbolic_ecoepi.resources import bundled_folder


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


def _common(arguments: Namespace) -> dict[str, Any]:
    values = _assignments(arguments.set, "P=VALUE, such as r=0.5")
    return {"scenario": arguments.scenario, "values": values, "seconds": arguments.seconds}


def _show(result: Any, arguments: Namespace) -> None:
    print(json.dumps(result.to_json(), indent=1) if arguments.json else result)


def models(arguments: Namespace) -> int:
    loaded = map(library.load_model, library.bundled_models())
    print(
        "\n".join(
            table(
                ([m.name, f"{len(m.states)} state{'s' * (len(m.states) > 1)}", m.title] for m in loaded), ""
            )
        )
    )
    return 0


def new(arguments: Namespace) -> int:
    path = Path(arguments.file)
    path = path if path.suffix == ".toml" else path.parent / f"{path.name}.toml"
    if path.exists():
        raise InputError(f"{path} already exists. Give another name.")
    write_atomically(path, (bundled_folder("templates") / "starter.toml").read_bytes())
    print(path)
    return 0


def analyze(arguments: Namespace) -> int:
    with ProgressLine() as progress:
        result = library.analyze(arguments.model, progress=progress, **_common(arguments))
    _show(result, arguments)
    return 0


def report(arguments: Namespace) -> int:
    for model in arguments.models:
        with ProgressLine() as progress:
            path = library.write_report(
                model,
                arguments.output,
                format=arguments.format,
                engine=arguments.engine,
                templates=arguments.templates,
                seconds=arguments.seconds,
                progress=progress,
            )
        print(path)
    return 0
