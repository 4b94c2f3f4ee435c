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
    """Cut a model down to the states of `face`, so that a part of it can be set as an exercise.

    The other states are set to zero, which is allowed only if their rates then vanish. Parameters that are
    zero in `values` are removed as well, and the remaining values become the one scenario. Meanings, labels
    and the like are kept where all their symbols are.
    """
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
        """The entries that mention only symbols of the smaller model."""
        return {key: value for key, value in table.items() if key.free_symbols <= kept}

    # These equations can still be printed as their author wrote them.
    untouched = [
        s for s in face if rates[s] == model.equations[s] and not model.definitions and s in model._written
    ]
    # The author's split of new infections, and disease-free point, are meant for the whole model only.
    epidemic = Epidemic(infected=[s for s in model.epidemic.infected if s in face])
    if not zero:
        epidemic = Epidemic(epidemic.infected, model.epidemic.new_infections, model.epidemic.at)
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
        epidemic=epidemic,
    )
