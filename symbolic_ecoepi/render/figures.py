"""The figures of one document: vector graphics in one style, drawn in worker processes."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from symbolic_ecoepi.errors import EngineError
from symbolic_ecoepi.render.escaping import Tex, as_tex
from symbolic_ecoepi.workers import Job, Runner, Unfinished

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 6.3
"""The text width, in inches."""
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
"""The Okabe-Ito palette, which colour-blind readers can tell apart."""
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (3, 1, 1, 1, 1, 1)))
_STYLE = {
    "font.family": "serif",
    "font.serif": ["cmr10", "DejaVu Serif"],
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.useoffset": False,
    "axes.unicode_minus": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9.5,
    "font.size": 9.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
    "svg.hashsalt": "ecoepi",
    "savefig.dpi": 200,
}


def species_style(index: int) -> dict[str, Any]:
    """One colour and one dash pattern for each state, so that figures also read in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def plain_text(text: str, longest: int = 24) -> str:
    """Users' text for Matplotlib, which reads what is between dollars as mathematics."""
    return "".join(c if c.isascii() and (c.isalnum() or c in ".,+-()=") else " " for c in text)[:longest]


def _drawn(
    draw: Callable[..., "Figure"], arguments: tuple[Any, ...], extensions: Sequence[str]
) -> list[bytes]:
    import matplotlib

    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure, results = draw(*arguments), []
        for extension in extensions:
            stream = io.BytesIO()
            undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(extension)
            figure.savefig(stream, format=extension, metadata=undated)
            results.append(stream.getvalue())
    return results


@dataclass(frozen=True)
class Plot:
    """A module-level function that returns a Matplotlib figure, and its arguments."""

    draw: Callable[..., "Figure"]
    arguments: tuple[Any, ...]
    share: float = 1.0


@dataclass
class Figures:
    """Templates call this to place a plot; all plots are drawn together afterwards."""

    folder: str
    plots: dict[str, Plot] = field(default_factory=dict)

    def __call__(self, name: str, plot: Plot, caption: object = "") -> Tex:
        """The figure stays where it is put, as it does in every other format."""
        self.plots[name] = plot
        image = rf"\includegraphics[width={plot.share:g}\linewidth]{{{self.folder}/{name}.pdf}}"
        if not caption:
            return Tex(f"\n\\begin{{center}}\n{image}\n\\end{{center}}\n")
        caption = rf"\caption{{{as_tex(caption)}}}\label{{fig-{name}}}"
        return Tex(f"\n\\begin{{figure}}[H]\n\\centering\n{image}\n{caption}\n\\end{{figure}}\n")

    def draw(self, extensions: Sequence[str]) -> dict[str, bytes]:
        """The files' contents, by their paths beside the document."""
        jobs = [
            Job(name, _drawn, (plot.draw, plot.arguments, extensions)) for name, plot in self.plots.items()
        ]
        files = {}
        for name, drawn in zip(self.plots, Runner(400).run(jobs), strict=True):
            if isinstance(drawn, Unfinished):
                raise EngineError(f"the figure {name} could not be drawn: {drawn.reason}.")
            files |= {f"{self.folder}/{name}.{e}": data for e, data in zip(extensions, drawn, strict=True)}
        return files
