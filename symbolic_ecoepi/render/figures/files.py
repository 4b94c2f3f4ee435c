"""A sweep's diagram or a stability map as files of their own."""

from pathlib import Path

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.pipeline.stability_map.run import StabilityMap
from symbolic_ecoepi.pipeline.sweep.run import Sweep
from symbolic_ecoepi.render.document import Folder
from symbolic_ecoepi.render.figures.diagrams import map_plot, sweep_plot
from symbolic_ecoepi.render.figures.drawing import Figures, Plot
from symbolic_ecoepi.render.latex.report_notation import ModelNotation
from symbolic_ecoepi.runtime.files import safe_stem
from symbolic_ecoepi.runtime.output_folder import write_outputs


def write_figure(result: Sweep | StabilityMap, folder: Folder = "reports") -> Path:
    """Write the figure of a sweep or a map, as PDF and as PNG. Returns the PDF's path.

    Args:
        result: What `sweep` or `stability_map` returned.
        folder: Where the files go.

    Example:
        >>> from symbolic_ecoepi import sweep
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     write_figure(sweep("logistic_harvest", "E", 0.5, 2), folder).name
        'logistic_harvest-sweep-E.pdf'
    """
    name, plot = _named_plot(result)
    stem = f"{safe_stem(result.model.name)}-{safe_stem(name)}"
    images = Figures(".", {stem: plot}).draw(["pdf", "png"])
    write_outputs(folder, {Path(path).name: data for path, data in images.items()})
    return Path(folder, f"{stem}.pdf")


def _named_plot(result: Sweep | StabilityMap) -> tuple[str, Plot]:
    """The figure of a result, and the end of its file's name. A new kind of figure gets a case here."""
    if isinstance(result, Sweep):
        return f"sweep-{result.parameter}", sweep_plot(result, ModelNotation(result.model))
    if isinstance(result, StabilityMap):
        first, second = result.parameters
        return f"map-{first}-{second}", map_plot(result, ModelNotation(result.model))
    raise InputError(f"a {type(result).__name__} has no figure. Give the result of sweep or stability_map.")
