"""A model's flow diagram: a box for each state, and an arrow for each process."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.render.figures import WIDTH, Plot, species_style
from symbolic_ecoepi.render.report_notation import ModelNotation
from symbolic_ecoepi.teaching.flows import arrows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_STATES = 6
Links = Mapping[tuple[int | None, int | None, bool], Sequence[str]]


def flow_plot(notation: ModelNotation) -> Plot | None:
    """None if the model is too large for one row of boxes. A rate that is too long for its place is left out."""
    model, links = notation.model, defaultdict(list)
    if len(model.states) > MOST_STATES:
        return None
    place = {state: k for k, state in enumerate(model.states)}
    for arrow in arrows(System.of(model), list(model.terms)):
        box = notation.box(arrow.rate, flat=True)
        fits = box.width <= 440 / len(place) - 10 and not any(
            word in box.tex for word in (r"\text", r"\check", r"\operatorname")
        )
        links[place.get(arrow.source), place.get(arrow.target), arrow.transfer].append(
            f"${box.tex}$" if fits else "..."
        )
    return Plot(_flows, ([notation.for_plot(state) for state in model.states], dict(links)))


def _flows(names: Sequence[str], links: Links) -> "Figure":
    from matplotlib.figure import Figure

    def stack(condition: object) -> int:
        return max((min(len(texts), 5) for key, texts in links.items() if key[condition] is None), default=0)  # type: ignore[index]

    spans = [abs(a - b) for a, b, _ in links if a is not None and b is not None and (b - a != 1)]
    above, below = max(0.75 + 0.17 * stack(0), 0.45 + 0.22 * max(spans, default=0)), 0.8 + 0.17 * stack(1)
    figure, step = Figure((WIDTH, above + below)), min(2.3, WIDTH / len(names))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-WIDTH / 2, WIDTH / 2), ylim=(-below, above))
    axes.axis("off")
    places = [(k - (len(names) - 1) / 2) * step for k in range(len(names))]
    for k, name in enumerate(names):
        frame = {
            "boxstyle": "round,pad=0.55",
            "facecolor": "w",
            "edgecolor": species_style(k)["color"],
            "linewidth": 1.4,
        }
        axes.text(places[k], 0, name, ha="center", va="center", fontsize=12, bbox=frame, zorder=3)
    for (source, target, transfer), texts in links.items():
        label, bend = "\n".join([*texts[:4], "..."] if len(texts) > 5 else texts), 0.0
        if source is None or target is None:
            x, side = places[target if source is None else source or 0], 1 if source is None else -1  # type: ignore[index]
            start, end = ((x, 0.62), (x, 0.22)) if source is None else ((x, -0.22), (x, -0.62))
            axes.text(x, 0.66 * side, label, ha="center", va="bottom" if side > 0 else "top")
        else:
            start, end, height = _link(
                places[source],
                places[target],
                target - source,
                (source, target, not transfer) in links and not transfer,
            )
            bend = -2 * (height - start[1]) / (end[0] - start[0])
            axes.text(
                (start[0] + end[0]) / 2,
                height + 0.03 * (1 if height >= 0 else -1),
                label,
                ha="center",
                va="bottom" if height >= 0 else "top",
                zorder=2,
                bbox={"facecolor": "w", "edgecolor": "none", "pad": 0},
            )
        style = {
            "arrowstyle": "-|>",
            "color": "k",
            "linewidth": 0.8,
            "linestyle": "-" if transfer else "--",
            "shrinkA": 0,
            "shrinkB": 0,
        }
        axes.annotate("", end, start, arrowprops=style | {"connectionstyle": f"arc3,rad={bend}"}, zorder=2.5)
    return figure


def _link(
    start: float, end: float, distance: int, second: bool
) -> tuple[tuple[float, float], tuple[float, float], float]:
    """The ends of an arrow between two boxes and the height of its middle: forwards above, backwards below."""
    side, straight = (1 if distance > 0 else -1), distance == 1 and not second
    level = 0 if straight else 0.13 * side
    height = (
        0 if straight else side * (0.22 if abs(distance) == 1 and not second else 0.2 * abs(distance) + 0.12)
    )
    return (start + 0.23 * side, level), (end - 0.23 * side, level), height
