"""Exact analysis of population and epidemic ODE models.

The names in `__all__` are the public interface; every module below this one is private. They load on first
use, so that `ecoepi --help` does not wait for SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbolic_ecoepi.analysis.results import Equilibrium as Equilibrium
    from symbolic_ecoepi.errors import (
        EcoepiError as EcoepiError,
        EngineError as EngineError,
        InputError as InputError,
        SelfCheckError as SelfCheckError,
    )
    from symbolic_ecoepi.model.model import Model as Model
    from symbolic_ecoepi.model.scenario import Epidemic as Epidemic, Scenario as Scenario
    from symbolic_ecoepi.model.syntax.condition import Condition as Condition
    from symbolic_ecoepi.model.syntax.parser import parse_expression as parse_expression
    from symbolic_ecoepi.pipeline.bifurcations.run import (
        Bifurcations as Bifurcations,
        bifurcations as bifurcations,
    )
    from symbolic_ecoepi.pipeline.equilibria.result import Analysis as Analysis
    from symbolic_ecoepi.pipeline.equilibria.run import analyze as analyze
    from symbolic_ecoepi.pipeline.long_run.run import (
        Dimensionless as Dimensionless,
        GlobalBehaviour as GlobalBehaviour,
        global_behaviour as global_behaviour,
        nondimensionalize as nondimensionalize,
    )
    from symbolic_ecoepi.pipeline.reproduction.run import (
        Reproduction as Reproduction,
        reproduction_numbers as reproduction_numbers,
    )
    from symbolic_ecoepi.pipeline.simulation.run import simulate as simulate
    from symbolic_ecoepi.pipeline.stability_map.run import (
        StabilityMap as StabilityMap,
        stability_map as stability_map,
    )
    from symbolic_ecoepi.pipeline.sweep.run import Sweep as Sweep, sweep as sweep
    from symbolic_ecoepi.pipeline.verify.run import Audit as Audit, verify as verify
    from symbolic_ecoepi.readers.loading import bundled_models as bundled_models, load_model as load_model
    from symbolic_ecoepi.render.audit import write_audit as write_audit
    from symbolic_ecoepi.render.batch import write_audits as write_audits, write_reports as write_reports
    from symbolic_ecoepi.render.figures.files import write_figure as write_figure
    from symbolic_ecoepi.render.handout import write_handout as write_handout
    from symbolic_ecoepi.render.report import write_report as write_report

_MODULES = {
    "errors": ("EcoepiError", "EngineError", "InputError", "SelfCheckError"),
    "model.syntax.condition": ("Condition",),
    "readers.loading": ("bundled_models", "load_model"),
    "model.model": ("Model",),
    "model.syntax.parser": ("parse_expression",),
    "model.scenario": ("Epidemic", "Scenario"),
    "analysis.results": ("Equilibrium",),
    "pipeline.equilibria.run": ("analyze",),
    "pipeline.bifurcations.run": ("Bifurcations", "bifurcations"),
    "pipeline.long_run.run": ("Dimensionless", "GlobalBehaviour", "global_behaviour", "nondimensionalize"),
    "pipeline.reproduction.run": ("Reproduction", "reproduction_numbers"),
    "pipeline.equilibria.result": ("Analysis",),
    "pipeline.simulation.run": ("simulate",),
    "pipeline.stability_map.run": ("StabilityMap", "stability_map"),
    "pipeline.sweep.run": ("Sweep", "sweep"),
    "pipeline.verify.run": ("Audit", "verify"),
    "render.audit": ("write_audit",),
    "render.batch": ("write_audits", "write_reports"),
    "render.figures.files": ("write_figure",),
    "render.handout": ("write_handout",),
    "render.report": ("write_report",),
}
__all__ = [name for names in _MODULES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
