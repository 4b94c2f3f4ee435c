"""The smaller model on an invariant face, or with some parameters at zero."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.domain.where_defined import Domain
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.scenario import Epidemic


def submodel(model: Model, face: Support, values: Values | None) -> Model:
    """Only the states of `face`, less the parameters that are zero in `values`, which is its one scenario."""
    absent = [state for state in model.states if state not in face]
    zero = dict.fromkeys([*absent, *(p for p, value in (values or {}).items() if value == 0)], sp.S.Zero)
    names = ", ".join(map(str, zero))
    try:
        rates = {
            state: Domain(model.real, model.assumptions).restrict(rate, zero)
            for state, rate in model.equations.items()
        }
    except Undefined:
        raise InputError(
            f"the equations are not defined with {names} at zero. Choose other states, or another scenario."
        ) from None
    for state in (state for state in absent if sp.expand(rates[state]) != 0):
        raise InputError(
            f"that face is not invariant: {state} grows from zero, at the rate {rates[state]}. "
            f"Include {state}."
        )
    kept = set(face).union(*(rates[state].free_symbols for state in face))

    def inside(table: Mapping[Any, Any]) -> dict[Any, Any]:
        return {key: value for key, value in table.items() if key.free_symbols <= kept}

    untouched = [
        s for s in face if rates[s] == model.equations[s] and not model.definitions and s in model._written
    ]
    new = model.epidemic.new_infections if not zero else {}
    return Model(
        {state: model.written(state) if state in untouched else rates[state] for state in face},
        name=model.name,
        title=model.title,
        source=model.source,
        description="" if absent else model.description,
        domains=dict.fromkeys(model.real & kept, "real"),
        assumptions=[c for c in model.assumptions if c.margin.free_symbols <= kept],
        meanings=dict.fromkeys(kept, "") | inside(model.meanings),
        terms=inside(model.terms),
        latex=inside(model.latex),
        labels={label: states for label, states in model.labels.items() if set(states) <= set(face)},
        scenarios={} if values is None else {"base": inside(values)},
        sweeps=inside(model.sweeps),
        epidemic=Epidemic(
            [s for s in model.epidemic.infected if s in face], new, {} if zero else model.epidemic.at
        ),
    )
