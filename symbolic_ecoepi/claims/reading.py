"""Read a claims file, and check every claim before any is judged."""

import os
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.claims.claim import Claim, Printed
from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.names import COUNT, SOTOMAYOR, Scope, star
from symbolic_ecoepi.errors import InputError, located, suggestion
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.expressions import to_rational
from symbolic_ecoepi.model.syntax.tokens import clean
from symbolic_ecoepi.readers.toml_tables import check_kind, check_table, read_toml

FORMAT = 1
MAX_CLAIMS = 5000
TYPES = ("saddle-node", "transcritical", "pitchfork", "hopf")
_COMMON = {"id": str, "kind": str, "where": str, "note": str, "scan": bool, "definitions": dict}
_DATA = "scenario set"
# For each kind: the keys that it needs, and those that it may have.
KINDS = {
    "statement": ("statement", f"at given constants {_DATA}"),
    "polynomial": ("at variable coefficients", "given"),
    "complete": ("equilibria", "given"),
    "bifurcation": ("at parameter", "given right left statement type"),
    "value": ("", f"at point formula printed {_DATA}"),
    "threshold": ("parameter printed", f"at type range {_DATA}"),
    "attractor": ("", f"at cycle point start vary {_DATA}"),
    "scaling": ("units parameters", ""),
    "bound": ("quantity limit", "given"),
    "lyapunov": ("at statement", "given constants"),
    "neighbourhood": ("at statement", "given"),
    "global": ("at", "given"),
}
_TYPES: dict[str, Any] = {
    **dict.fromkeys(
        ["statement", "given", "scenario", "variable", "parameter", "type", "formula", "quantity"], str
    ),
    **dict.fromkeys(["coefficients", "equilibria", "right", "left", "range", "cycle", "constants"], list),
    **dict.fromkeys(["set", "vary", "units", "parameters"], dict),
    **dict.fromkeys(["at", "point", "printed", "limit", "start"], object),
}


def read_claims(path: str | os.PathLike[str], model: Model) -> tuple[list[Claim], grammar.Statement]:
    """The claims, and the assumptions that the file declares."""
    with located(str(path)):
        table = read_toml(Path(path))
        if isinstance(table.get("format"), int) and table["format"] > FORMAT:
            raise InputError(
                f"the file has format {table['format']}, newer than this program's {FORMAT}. Upgrade it."
            )
        check_table(table, {"format": int, "assumptions": list, "definitions": dict, "claim": list})
        entries, definitions = table.get("claim", []), table.get("definitions", {})
        if not entries or not all(isinstance(entry, dict) for entry in entries):
            raise InputError("there are no claims. Start each with a line [[claim]].")
        if len(entries) > MAX_CLAIMS:
            raise limits.past_limit("the number of claims", MAX_CLAIMS)
        with located("assumptions"):
            assumed = grammar.all_of(
                *(Scope(model, definitions).statement(str(text)) for text in table.get("assumptions", []))
            )
            if grammar.words(assumed) or not grammar.symbols(assumed) <= set(model.parameters):
                raise InputError("they may only compare parameters.")
        claims: dict[str, Claim] = {}
        for number, entry in enumerate(entries, 1):
            name = str(entry.get("id", number))
            with located(f"claim {name}"):
                if name in claims:
                    raise InputError("this id is used twice. Give each claim its own.")
                claims[name] = _Reader(model, definitions, entry | {"id": name}).claim()
    return list(claims.values()), assumed


def printed_number(given: object) -> Printed:
    """
    >>> printed_number("0.710").unit
    1/1000
    """
    text = clean(str(given)).strip()
    if isinstance(given, bool) or not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", text):
        raise InputError(f"'{given}' is not a printed number. Write it as in the paper, such as \"0.710\".")
    return Printed(text, to_rational(text), sp.Integer(10) ** int(Decimal(text).as_tuple().exponent))


class _Reader:
    def __init__(self, model: Model, definitions: Mapping[str, object], entry: dict[str, Any]) -> None:
        self.model, self.entry, self.kind = model, entry, str(entry.get("kind", "statement"))
        if self.kind not in KINDS:
            raise InputError(f"the kind '{self.kind}' is unknown. {suggestion(self.kind, KINDS)}")
        if "verdict" in entry:
            raise InputError("a claims file never holds a verdict. Remove the key.")
        needed, optional = (keys.split() for keys in KINDS[self.kind])
        check_table(entry, _COMMON | {key: _TYPES[key] for key in (*needed, *optional)})
        if missing := [key for key in needed if key not in entry]:
            raise InputError(f"a claim of kind {self.kind} needs the key '{missing[0]}'.")
        extra = {"bifurcation": SOTOMAYOR, "statement": (COUNT,) * ("at" in entry)}.get(self.kind, ())
        extra = tuple(map(star, model.states)) if self.kind in ("lyapunov", "neighbourhood") else extra
        with located("constants"):
            self.constants = tuple(dict.fromkeys(map(self._constant, entry.get("constants", ()))))
        self.scope = Scope(model, {**definitions, **entry.get("definitions", {})}, (*extra, *self.constants))

    def _constant(self, given: object) -> sp.Symbol:
        symbol = grammar.parse_formula(str(given))
        if (
            not symbol.is_Symbol
            or symbol.name in Scope(self.model, {}, (COUNT, *map(star, self.model.states))).names
        ):
            raise InputError(f"'{given}' is not a new name. List names that the model does not use.")
        if {"scenario", "set"} & self.entry.keys():
            raise InputError("they do not go with data. Remove one or the other.")
        return symbol

    def claim(self) -> Claim:
        entry, options = self.entry, {}
        for key, read in self._readers().items():
            if key in entry:
                with located(key):
                    options[key] = read(entry[key])
        data = None
        if {"scenario", "set"} & entry.keys() or self.kind in ("value", "threshold", "attractor"):
            data = self.model.scenario(entry.get("scenario"), entry.get("set"))
        found = Claim(
            entry["id"],
            self.kind,
            entry.get("where", ""),
            entry.get("note", ""),
            entry.get("scan", False),
            options.pop("at", None),
            options.pop("statement", None),
            options.pop("given", grammar.TRUE),
            data.values if data else None,
            options.pop("start", None) or (tuple(data.starts) if data else ()),
            options,
            {key: value for key, value in entry.items() if key not in _COMMON},
            dict(self.scope.used),
            tuple(self.scope.guards),
        )
        self._check_together(found)
        return found

    def _readers(self) -> dict[str, Callable[[Any], Any]]:
        model, scope = self.model, self.scope
        return {
            "at": self._support,
            "constants": lambda _: self.constants,
            "cycle": self._support,
            "equilibria": lambda items: [self._support(item) for item in items],
            "statement": scope.statement,
            "given": scope.statement,
            "variable": model.state,
            "parameter": model.parameter,
            "coefficients": lambda items: [scope.formula(item) for item in items],
            "right": self._vector,
            "left": self._vector,
            "type": self._type,
            "formula": scope.formula,
            "quantity": scope.formula,
            "limit": scope.formula,
            "printed": printed_number,
            "point": self._point,
            "start": lambda start: (model.start(start),),
            "range": lambda ends: model.span(self.entry["parameter"], ends),
            "vary": self._vary,
            "units": self._units,
            "parameters": lambda table: {
                model.parameter(k): self._original().expression(v) for k, v in table.items()
            },
        }

    def _support(self, given: object) -> Support:
        model = self.model
        if isinstance(given, str) and given not in map(str, model.states):
            if given not in model.labels:
                raise InputError(
                    f"'{given}' is not a label. {suggestion(given, model.labels)} Or list the states."
                )
            given = list(model.labels[given])
        given = [given] if isinstance(given, str) else given
        check_kind("at", given, list)
        assert isinstance(given, list)
        chosen = {model.state(state) for state in given} | model.real
        return tuple(state for state in model.states if state in chosen)

    def _vector(self, items: list[Any]) -> list[sp.Expr]:
        if len(items) != len(self.model.states):
            raise InputError(f"a vector needs {len(self.model.states)} components, one for each state.")
        return [self.scope.formula(item) for item in items]

    def _type(self, text: str) -> tuple[bool, str]:
        if text.lower() == "none" and self.kind == "bifurcation":
            return True, "any"
        denied, name = text.lower().startswith("not "), text.lower().removeprefix("not ").strip()
        name = {"fold": "saddle-node", "saddle node": "saddle-node"}.get(name, name)
        if name not in TYPES or (denied and self.kind == "threshold"):
            raise InputError(f"'{text}' is not a type of bifurcation. {suggestion(name, TYPES)}")
        return denied, name

    def _point(self, given: object) -> dict[sp.Symbol, Printed]:
        if isinstance(given, list) and len(given) == len(self.model.states):
            given = dict(zip(self.model.states, given, strict=True))
        if not isinstance(given, dict) or not given:
            raise InputError('give one printed number for each state, or a table such as {x = "0.71"}.')
        return {self.model.state(key): printed_number(value) for key, value in given.items()}

    def _vary(self, table: dict[str, Any]) -> tuple[sp.Symbol, Printed, Printed]:
        if len(table) != 1:
            raise InputError('give one parameter and its range, such as {r = ["0.1", "0.8"]}.')
        ((name, ends),) = table.items()
        self.model.span(name, ends)
        return self.model.parameter(name), printed_number(ends[0]), printed_number(ends[1])

    def _original(self) -> Model:
        if self.model.dimensional is None:
            raise InputError("the model has no dimensional system. Add one as `dimensional`.")
        return self.model.dimensional

    def _units(self, table: dict[str, Any]) -> dict[sp.Symbol | str, sp.Expr]:
        original = self._original()
        given = {
            key if key == "time" else original.state(key): original.expression(value)
            for key, value in table.items()
        }
        if any(unit == 0 or unit.has(*original.states) for unit in given.values()):
            raise InputError("a unit must be a non-zero expression in the parameters alone.")
        return dict.fromkeys([*original.states, "time"], sp.S.One) | given

    def _check_together(self, claim: Claim) -> None:
        keys, both = self.entry.keys(), grammar.all_of(claim.given, claim.statement or grammar.TRUE)
        faults = {
            "statement": claim.at is None
            and grammar.words(both)
            and "stable, exists and the like need `at`.",
            "polynomial": claim.kind == "polynomial"
            and (claim.options["variable"] not in (claim.at or ()) or len(claim.options["coefficients"]) < 2)
            and "the variable must be one of the states in `at`, and there must be two coefficients or more.",
            "bifurcation": not keys & {"right", "left", "statement", "type"}
            and "say what is claimed: right, left, statement or type.",
            "value": (("point" in keys) == ("formula" in keys) or ("formula" in keys) != ("printed" in keys))
            and "give either a point, or a formula and its printed value.",
            "attractor": (
                len(keys & {"at", "cycle"}) > 1
                or not keys & {"at", "cycle", "point"}
                or {"point", "vary"} <= keys
                or {"point", "cycle"} <= keys
            )
            and "give `at` or `cycle`; a point goes with neither a cycle nor `vary`.",
            "scaling": len(claim.options.get("parameters", ())) < len(self.model.parameters)
            and "define every parameter of the model.",
        }
        faults["bound"] = faults["complete"] = (
            not grammar.symbols(claim.given) <= set(self.model.parameters)
            and "its hypothesis may only compare parameters."
        )
        if fault := faults.get(claim.kind):
            raise InputError(str(fault))
        if (
            grammar.symbols(both) & set(SOTOMAYOR) - {*self.model.parameters}
            and not {"right", "left"} <= keys
        ):
            raise InputError("drift, mixed, quadratic and cubic need the vectors `right` and `left`.")
        if claim.kind not in ("statement",) and (
            grammar.words(both) & {"exists", "unique"} or (claim.at is None and grammar.words(both))
        ):
            raise InputError("exists and unique belong in a plain statement, and stable needs `at`.")
