"""Exact analysis of population and epidemic ODE models.

The names in `__all__` are the public interface; every module below this one is private. They load on first
use, so that `ecoepi --help` does not wait for SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbolic_ecoepi.errors import EcoepiError, EngineError, InputError, SelfCheckError
    from symbolic_ecoepi.model.condition import Condition
    from symbolic_ecoepi.model.loading import bundled_models, load_model
    from symbolic_ecoepi.model.model import Model
    from symbolic_ecoepi.model.parser import parse_expression
    from symbolic_ecoepi.model.scenario import Epidemic, Scenario

_MODULES = {
    "errors": ("EcoepiError", "EngineError", "InputError", "SelfCheckError"),
    "model.condition": ("Condition",),
    "model.loading": ("bundled_models", "load_model"),
    "model.model": ("Model",),
    "model.parser": ("parse_expression",),
    "model.scenario": ("Epidemic", "Scenario"),
    "pipeline.analyze": ("analyze",),
    "pipeline.results": ("Analysis",),
    "pipeline.simulate": ("simulate",),
    "pipeline.sweep": ("Sweep", "sweep"),
    "pipeline.stability_map": ("StabilityMap", "stability_map"),
    "pipeline.bifurcations": ("Bifurcations", "bifurcations"),
    "pipeline.reproduction": ("Reproduction", "reproduction_numbers"),
    "pipeline.long_run": ("Dimensionless", "GlobalBehaviour", "global_behaviour", "nondimensionalize"),
    "render.figure_files": ("write_figure",),
    "pipeline.verify": ("Audit", "Finding", "verify"),
    "render.audit": ("write_audit",),
    "render.handout": ("write_handout",),
    "render.report": ("write_report",),
}
__all__ = [
    "Condition",
    "EcoepiError",
    "EngineError",
    "Epidemic",
    "InputError",
    "Model",
    "Scenario",
    "SelfCheckError",
    "bundled_models",
    "load_model",
    "parse_expression",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
