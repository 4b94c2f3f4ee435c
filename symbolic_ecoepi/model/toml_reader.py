"""Models in TOML."""

from pathlib import Path
from typing import Any

from symbolic_ecoepi.errors import InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.scenario import Epidemic, Scenario
from symbolic_ecoepi.model.toml_tables import check_kind, check_table, read_toml

FORMAT = 1
_TEXTS = ("name", "title", "source", "description")
_TABLES = ("equations", "definitions", "scenarios", "sweeps", "epidemic", "scales")
_TABLES_OF = {"meanings": str, "latex": str, "domains": str, "labels": list}
_KEYS: dict[str, type] = {
    "format": int,
    "assumptions": list,
    **dict.fromkeys(_TEXTS, str),
    **dict.fromkeys([*_TABLES, *_TABLES_OF], dict),
}


def read_toml_model(path: Path) -> Model:
    """The model in a TOML file."""
    table = read_toml(path)
    version = table.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"the file has format {version}, newer than this program's {FORMAT}. Upgrade it.")
    check_table(table, _KEYS)
    table.pop("format", None)
    for section, kind in _TABLES_OF.items():
        for key, value in table.get(section, {}).items():
            check_kind(f"{section}.{key}", value, kind)
    with located("epidemic"):
        check_table(table.get("epidemic", {}), {"infected": list, "new_infections": dict, "at": dict})
    table["epidemic"] = Epidemic(**table.get("epidemic", {}))
    table["scenarios"] = {name: _scenario(name, given) for name, given in table.get("scenarios", {}).items()}
    return Model(table.pop("equations", {}), **{"name": path.stem, **table})


def _scenario(name: str, given: Any) -> Scenario:
    if not isinstance(given, dict):
        raise InputError(f"'{name}' lies directly under [scenarios]. Head the values with [scenarios.base].")
    values = dict(given)
    texts = {key: values.pop(key) for key in ("inherits", "description") if isinstance(values.get(key), str)}
    starts = values.pop("start") if isinstance(values.get("start"), dict | list) else []
    starts = starts if isinstance(starts, list) else [starts]
    if not all(isinstance(start, dict) for start in starts):
        raise InputError(f"scenario {name}: write a starting point as start = {{x = 1, y = 0.5}}.")
    return Scenario(values, starts=starts, **texts)
