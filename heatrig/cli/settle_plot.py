"""The picture that `heatrig settle --plot` draws."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from daq.equilibrium import Detection
from daq.errors import InputError
from daq.records import Floats
from exchange.tables.table import TableColumn

_MOST_IN_LEGEND = 20
_CLOSE_UP = 5.0
"""The lower panel shows this many tolerances on each side of the end value."""


def check_plot_path(path: Path, log: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot: {path} must end in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"--plot: there is no folder {path.parent}")
    if path.exists() and log.exists() and path.samefile(log):
        raise InputError(f"--plot: {path} is the log itself; choose another name")


def _plain(text: str) -> str:
    """matplotlib reads $...$ as mathematics."""
    return text.replace("$", r"\$")


def plot_detections(
    path: Path,
    elapsed: Floats,
    values: Floats,
    columns: Sequence[TableColumn],
    tolerances: Sequence[float],
    detections: Sequence[Detection],
) -> None:
    """The readings above, and below them each channel's distance from its predicted end."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(10, 7), layout="constrained")
    whole, close = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    minutes = elapsed / 60
    lines = []
    for readings, tolerance, detection in zip(values.T, tolerances, detections, strict=True):
        (line,) = whole.plot(minutes, readings, linewidth=1)
        lines.append(line)
        if detection.final is None or detection.final_low is None or detection.final_high is None:
            continue
        colour = line.get_color()
        close.plot(minutes, (readings - detection.final) / tolerance, color=colour, linewidth=0.8)
        if detection.settled_at is None:
            interval = [[detection.final - detection.final_low], [detection.final_high - detection.final]]
            at = minutes[-1] + (detection.eta or 0.0) / 60
            whole.errorbar(
                at, detection.final, interval, fmt="o", color=colour, markerfacecolor="white", capsize=3
            )
            continue
        good = np.isfinite(readings)
        level = np.interp(detection.settled_at, elapsed[good], readings[good])
        for axes, height in ((whole, level), (close, (level - detection.final) / tolerance)):
            axes.plot(detection.settled_at / 60, height, "o", color=colour, markeredgecolor="black", zorder=3)

    units = {column.unit for column in columns}
    whole.set_ylabel(_plain(f"reading ({units.pop()})") if len(units) == 1 and "" not in units else "reading")
    close.axhspan(-1, 1, color="0.9", zorder=0)
    close.set(ylim=(-_CLOSE_UP, _CLOSE_UP), xlabel="minutes from the first row")
    close.set_ylabel("from the predicted end (tolerances)")
    for axes in (whole, close):
        axes.grid(color="0.85", linewidth=0.5)
    keys = [
        Line2D([], [], marker="o", color="black", markerfacecolor=face, ls="") for face in ("0.6", "white")
    ]
    labels = ["found steady", "predicted time and end\nvalue, 95 % interval"]
    if len(columns) <= _MOST_IN_LEGEND:
        keys += lines
        labels += [" " + _plain(column.name[:40]) for column in columns]
    figure.legend(keys, labels, loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=130)
