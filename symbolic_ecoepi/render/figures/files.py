"""A sweep's diagram or a stability map as files of their own."""

from pathlib import Path

from symbolic_ecoepi.pipeline.stability_map.run import StabilityMap
from symbolic_ecoepi.pipeline.sweep.run import Sweep
from symbolic_ecoepi.render.document import Folder
from symbolic_ecoepi.render.figures.diagrams import map_plot, sweep_plot
from symbolic_ecoepi.render.figures.drawing import Figures
from symbolic_ecoepi.render.latex.report_notation import ModelNotation
from symbolic_ecoepi.runtime.files import safe_stem, write_atomically


def write_figure(result: Sweep | StabilityMap, folder: Folder = "reports") -> Path:
    """Write the figure as PDF and as PNG, and return the PDF's path."""
    notation = ModelNotation(result.model)
    if isinstance(result, Sweep):
        name, plot = f"sweep-{result.parameter}", sweep_plot(result, notation)
    else:
        name, plot = f"map-{result.parameters[0]}-{result.parameters[1]}", map_plot(result, notation)
    stem = f"{safe_stem(result.model.name)}-{safe_stem(name)}"
    for path, data in Figures(".", {stem: plot}).draw(["pdf", "png"]).items():
        write_atomically(Path(folder, path), data)
    return Path(folder, f"{stem}.pdf")
