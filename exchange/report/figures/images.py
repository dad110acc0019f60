"""The look that all figures share, and their files."""

import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from common.text import Text, plain, spans
from exchange.report import fonts
from exchange.report.document import SIMULATED, Picture

WIDE, NARROW = 6.9, 3.4
"""Inches: the page's text, and a journal's column."""
COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
    "#332288", "#882255", "#999933", "#000000",
)  # fmt: skip
"""Okabe and Ito's colours and then Paul Tol's, chosen for colour-blind readers."""
GREY, RED = "#666666", "#b3261e"
_LEFT, _RIGHT, _TOP, _BOTTOM, _GAP, _LEGEND_ROW = 0.66, 0.12, 0.2, 0.37, 0.1, 0.15
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "font.sans-serif": [fonts.FAMILY],
    "text.parse_math": False,
    "mathtext.default": "regular",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.4,
    "lines.linewidth": 0.9,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "svg.hashsalt": "heatrig",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.{size}.width": 0.5 for axis in "xy" for size in ("major", "minor")},
}
# matplotlib's settings are global, and the window writes records on other threads.
_SETTINGS = threading.RLock()


@contextmanager
def house_style() -> Iterator[None]:
    """For making a figure and for drawing it. A user's own matplotlibrc has no say."""
    with _SETTINGS, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


@contextmanager
def drawn(picture: Picture, simulated: bool) -> Iterator[Figure]:
    """The figure, to be saved within the block."""
    with house_style():
        figure = picture.draw()
        if simulated:
            width, height = figure.get_size_inches()
            place = 1 - _RIGHT / width, 1 - 0.14 / height
            figure.text(*place, SIMULATED, ha="right", color=RED, size=6.5, weight="bold")
        yield figure


def save(figure: Figure, file: BinaryIO, kind: str) -> None:
    figure.savefig(file, format=kind, dpi=300, metadata=_UNDATED.get(kind))


def inline_svg(picture: Picture, simulated: bool) -> str:
    """An <svg> element whose text is text, and whose ids are its own within a page."""
    buffer = io.StringIO()
    with drawn(picture, simulated) as figure:
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = buffer.getvalue()

    def rename(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{picture.name}-", tag[0])

    return re.sub(r"<[^>]+>", rename, svg[svg.index("<svg") :])


def typeset(text: Text) -> dict[str, Any]:
    """The properties of a matplotlib text. Only `notation` gives mathtext; a `str` is shown as it is."""
    if isinstance(text, str):
        return {"text": plain(text), "parse_math": False, "fontfamily": fonts.families(plain(text))}
    marks = {"sub": "$_{%s}$", "sup": "$^{%s}$"}
    parts = (
        marks.get(span.style, "%s") % span.text.replace("$", r"\$").replace("−", "{-}" if span.style else "−")
        for span in spans(text)
    )
    return {"text": "".join(parts), "parse_math": True}


def frame(
    width: float, heights: Sequence[float], legend: Sequence[Text], above: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """Panels of these heights in inches, one above another, with room below for a legend of these labels."""
    rows = -(-len(legend) // _legend_columns(width, legend))
    below = _BOTTOM + rows * _LEGEND_ROW + 0.06
    height = _TOP + above + sum(heights) + _GAP * (len(heights) - 1) + below
    figure, top = Figure((width, height)), height - _TOP - above
    panels: list[Axes] = []
    for each in heights:
        box = _LEFT / width, (top - each) / height, 1 - (_LEFT + _RIGHT) / width, each / height
        panels.append(figure.add_axes(box, sharex=panels[0] if panels else None))
        top -= each + _GAP
    return figure, panels


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, Text]]) -> None:
    """Below the panels, where it hides no data."""
    if not entries:
        return
    labels = [label for _, label in entries]
    legend = figure.legend(
        [handle for handle, _ in entries],
        ["label"] * len(entries),  # matplotlib would drop one that starts with an underscore
        loc="lower center",
        ncols=_legend_columns(figure.get_figwidth(), labels),
        borderaxespad=0.1,
        columnspacing=1.2,
        labelspacing=0.45,
        handlelength=2.2,
        handletextpad=0.5,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(**typeset(label))


def keep_inside(figure: Figure, axes: Axes) -> None:
    """Narrow the frame, and shrink any label that is too long, until nothing hangs over an edge."""
    whole, frame = figure.bbox.padded(-2), axes.bbox.frozen()
    around = axes.get_tightbbox(for_layout_only=True) or frame
    left, right = frame.x0 + max(whole.x0 - around.x0, 0), frame.x1 - max(around.x1 - whole.x1, 0)
    box = axes.get_position()
    axes.set_position((left / figure.bbox.width, box.y0, (right - left) / figure.bbox.width, box.height))
    rooms = (right - left, 2 * min(whole.y1 - frame.y0 - frame.height / 2, frame.y0 + frame.height / 2))
    for label, side, room in zip((axes.xaxis.label, axes.yaxis.label), (0, 1), rooms, strict=True):
        if (length := label.get_window_extent().size[side]) > room:
            label.set_fontsize(0.95 * float(label.get_fontsize()) * room / length)
    for legend in figure.legends:
        if (length := legend.get_window_extent().width) > whole.width:
            for text in legend.get_texts():
                text.set_fontsize(0.85 * float(text.get_fontsize()) * whole.width / length)


def add_remark(figure: Figure, remark: str) -> None:
    width, height = figure.get_size_inches()
    figure.text(_LEFT / width, 1 - 0.14 / height, remark, color=GREY, size=6.5)


def _legend_columns(width: float, labels: Sequence[Text]) -> int:
    """As few rows as fit. A legend is filled column by column."""
    inches = np.array([0.4 + 0.056 * len(plain(label)) for label in labels])
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(column.max() for column in np.array_split(inches, columns)) <= width:
            return columns
    return 1
