"""Draws the test section with its temperature sensors."""

from collections.abc import Callable
from itertools import cycle

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from common.text import Text, shortened
from exchange.report.figures import images
from reduction.presentation.drawing import Sketch

_FILLS = {
    "wall": "#d9a066", "fin": "#f0d5b0", "insulation": "#ece9df", "air": "#e3f0fa", "casing": "#b8bec4",
    "guard": "#c9b6d9",
}  # fmt: skip
_LEGEND, _TOP, _TALLEST = 0.3, 0.2, 3.2


def draw_sketch(sketch: Sketch, title_of: Callable[[str], str]) -> Figure:
    height = min(images.WIDE * sketch.height / sketch.width, _TALLEST)
    whole = height + _LEGEND + _TOP
    figure = Figure((images.WIDE, whole))
    axes = figure.add_axes((0, _LEGEND / whole, 1, height / whole), aspect="equal")
    axes.set(xlim=(-1, sketch.width + 1), ylim=(-1, sketch.height + 1))
    axes.set_axis_off()
    for part, corners in sketch.outlines:
        edge = "none" if part == "air" else "#555555"
        axes.add_patch(Polygon(corners, facecolor=_FILLS[part], edgecolor=edge, linewidth=0.5))
    for start, end in sketch.arrows:
        look = {"arrowstyle": "-|>", "color": images.COLOURS[0], "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", end, start, arrowprops=look)
    for text, x, y in sketch.notes:
        axes.text(x, y, text, ha="center", va="center", color=images.GREY)
    entries: list[tuple[Artist, Text]] = []
    roles = dict.fromkeys(place.role for place in sketch.places)
    for role, colour, marker in zip(roles, cycle(("#000000", *images.COLOURS)), cycle("osD^v<>")):
        places = [place for place in sketch.places if place.role == role]
        for name, _, x, y, label_x, label_y in places:
            leader = {"arrowstyle": "-", "color": "#777777", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
            # A label beside its marker grows away from it, however long the name is.
            side = "center" if label_y != y else "left" if label_x > x else "right"
            anchor = label_x if side == "center" else x + 0.4 * (label_x - x)
            label = axes.annotate("", (x, y), (anchor, label_y), arrowprops=leader)
            label.set(ha=side, va="center", size=6.5, **images.typeset(shortened(title_of(name), 14)))
        xs, ys = [place.x for place in places], [place.y for place in places]
        (line,) = axes.plot(xs, ys, marker, color=colour, markersize=3, zorder=4)
        entries.append((line, role.removesuffix("_temperature")))
    images.add_legend(figure, entries)
    return figure
