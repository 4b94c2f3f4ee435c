"""Read a model from a TOML file, whose keys are the arguments of `Model`."""

import re
from pathlib import Path
from typing import Any

from symbolic_ecoepi.errors import InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.readers.toml_tables import check_kind, check_table, read_toml

FORMAT = 1
"""The newest version of the file format that this program reads."""
_TEXTS = ("name", "title", "source", "description")
_TABLES = ("equations", "definitions", "scenarios", "sweeps", "epidemic", "scales")
_TABLES_OF = {"meanings": str, "terms": str, "latex": str, "domains": str, "labels": list}
_KEYS: dict[str, type] = {
    "format": int,
    "dimensional": dict,
    "assumptions": list,
    **dict.fromkeys(_TEXTS, str),
    **dict.fromkeys([*_TABLES, *_TABLES_OF], dict),
}
# Keys that people expect from other programs, and where their contents belong here.
_MISNAMED = {
    **dict.fromkeys(("parameters", "params", "values", "constants"), "Put values under [scenarios.base]."),
    **dict.fromkeys(("initial", "init", "start"), "Put start = {x = 1, y = 0.5} inside a scenario."),
    **dict.fromkeys(("states", "variables"), "The states are the names under [equations]."),
    **dict.fromkeys(("events", "event"), "Events are not analysed. Give each phase a scenario of its own."),
}


def read_toml_model(path: Path) -> Model:
    """The model in a TOML file."""
    table = read_toml(path)
    version = table.pop("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"the file has format {version}, newer than this program's {FORMAT}. Upgrade it.")
    if version != FORMAT:
        raise InputError(f"the format '{version}' is unknown. Write format = {FORMAT}.")
    dimensional = None
    if isinstance(table.get("dimensional"), dict):
        with located("dimensional"):
            dimensional = _model(table.pop("dimensional"), f"{path.stem}_dimensional", None)
    return _model(table, path.stem, dimensional)


def _model(table: dict[str, Any], name: str, dimensional: Model | None) -> Model:
    """Check the keys and the kinds of value in a table, and build its model. `name` is the default name."""
    for key, cure in _MISNAMED.items():
        if key in table:
            raise InputError(f"the key '{key}' is unknown. {cure}")
    strays = [key for key, value in table.items() if key not in _KEYS and isinstance(value, str)]
    if strays and "equations" not in table:
        raise InputError(f"there is no line [equations]. Add it above {strays[0]} = ...")
    check_table(table, _KEYS)
    if "dimensional" in table:
        raise InputError("this system already has units. Delete its own `dimensional`.")
    table.pop("format", None)
    _refuse_misplaced(table)
    for section, kind in _TABLES_OF.items():
        for key, value in table.get(section, {}).items():
            check_kind(f"{section}.{key}", value, kind)
    with located("epidemic"):
        check_table(table.get("epidemic", {}), {"infected": list, "new_infections": dict, "at": dict})
    return Model(table.pop("equations", {}), **{"name": name, **table, "dimensional": dimensional})


def _refuse_misplaced(table: dict[str, Any]) -> None:
    """Refuse a top-level key that was written below a heading.

    TOML gives a line to the heading above it, so a title below [equations] would become a state. A name that
    the formulas use is a true symbol, and is let through.
    """
    formulas = [*table.get("equations", {}).values(), *table.get("definitions", {}).values()]
    used = set(re.findall(r"\w+", " ".join(f for f in formulas if isinstance(f, str))))
    sections = {
        name: table[name] for name in (*_TABLES, *_TABLES_OF) if name in table and name != "scenarios"
    }
    scenarios = {f"scenarios.{k}": v for k, v in table.get("scenarios", {}).items() if isinstance(v, dict)}
    for heading, entries in (sections | scenarios).items():
        for key in (*_TEXTS, "assumptions", "format"):
            is_scenarios_own = key == "description" and heading not in sections
            if key in entries and key not in used and not is_scenarios_own:
                raise InputError(f"'{key}' lies under [{heading}]. Move it above the first heading.")
