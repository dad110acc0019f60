"""The whole run against time, and the readings that were bad."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from common.display import Display, UnitSystem, display, format_number
from common.text import Text, shortened
from common.units import is_gauge
from daq.errors import counted
from daq.records import Floats, Status
from exchange.report.document import Document
from exchange.report.figures import images
from exchange.report.figures.thinning import Envelope, Trace
from exchange.runs import ChannelInfo, Progress, StoredRun
from exchange.traces import Interventions

_RESULTS = {
    "T_wall_max": "hottest wall",
    "T_wall": "mean wall",
    "Q_supplied": "heat supplied",
    "speed": "{fluid} speed",
}
_ROLES = {
    "outlet_temperature": "outlet {fluid}",
    "inlet_temperature": "inlet {fluid}",
    "guard_temperature": "guard rings",
    "steam_temperature": "steam",
    "ambient_temperature": "room",
    "mass_flow": "{fluid} flow",
    "volume_flow": "{fluid} flow",
}
_AXES = {"number": "reading", "pressure_difference": "pressure"}
_MOST_PANELS, _MOST_LINES, _MOST_LABELS = 4, 10, 30


class _Line(NamedTuple):
    """A result by its key, or the mean of some channels."""

    label: str
    dimension: str
    shown: Display
    source: str | list[int]


@dataclass
class History:
    """What one pass over the scans finds."""

    traces: list[Trace] = field(default_factory=list)
    windows: list[tuple[int, float, float]] = field(default_factory=list)
    """Each point's number, and the times of its first and last scan."""
    statuses: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """By channel and status, how many readings."""
    extremes: Floats = field(default_factory=lambda: np.zeros((2, 0)))


def add(document: Document, run: StoredRun, progress: Progress | None) -> None:
    document.chapter("History")
    if not run.info.scan_count:
        document.say("The run has no scans.")
        return
    lines = _rig_lines(run, document.units) or _channel_lines(run, document.units)
    history = _read(run, lines, progress)
    panels: dict[tuple[str, str], list[tuple[_Line, Trace]]] = defaultdict(list)
    for line, trace in zip(lines, history.traces, strict=True):
        if np.isfinite(trace.mean).any():
            panels[line.dimension, line.shown.label].append((line, trace))
    marks = Interventions.of(run)
    if panels:
        caption = f"The whole run, from {counted(run.info.scan_count, 'scan')}."
        if run.info.scan_count > len(history.traces[0].elapsed):
            caption += (
                " Each line is a mean over short slices of time, in a band from their least to greatest."
            )
        caption += " Grey strips are the scans averaged into points." * bool(history.windows)
        caption += marks.legend
        if not run.rig and len(lines) < len(run.channels):
            caption += f" It shows {len(lines)} of the {len(run.channels)} channels."
        draw = partial(_draw, list(panels.values()), history.windows, *marks)
        document.picture("history", caption, draw, wide=True)
    _add_channels(document, run, history)


def _shown(channel: ChannelInfo, units: UnitSystem) -> Display:
    if channel.dimension == "number":
        return Display(channel.unit, 1.0, 0.0)
    shown = display(channel.dimension, units)
    return shown._replace(label=f"{shown.label} gauge") if is_gauge(channel.unit) else shown


def _rig_lines(run: StoredRun, units: UnitSystem) -> list[_Line]:
    if not (run.rig and run.reducer and any(channel.role for channel in run.rig.channels.values())):
        return []
    names, worded, lines = run.reducer.results, run.reducer.fluid.worded, []
    for key, label in _RESULTS.items():
        if key in names:
            dimension = names[key].dimension
            lines.append(_Line(worded(label), dimension, display(dimension, units), key))
    for role, label in _ROLES.items():
        if places := [run.rig.index[name] for name in run.rig.with_role(role)]:
            dimension = run.channels[places[0]].dimension
            lines.append(_Line(worded(label), dimension, display(dimension, units), places))
    return lines


def _channel_lines(run: StoredRun, units: UnitSystem) -> list[_Line]:
    """With no roles to go by: the first channels of each unit, temperatures first."""
    by_unit = defaultdict(list)
    for place, channel in sorted(
        enumerate(run.channels), key=lambda each: each[1].dimension != "temperature"
    ):
        label = run.title_of(channel.name)
        line = _Line(shortened(label, 36), channel.dimension, _shown(channel, units), [place])
        by_unit[channel.dimension, channel.unit].append(line)
    return [line for lines in list(by_unit.values())[:_MOST_PANELS] for line in lines[:_MOST_LINES]]


def _read(run: StoredRun, lines: Sequence[_Line], progress: Progress | None) -> History:
    width = len(run.channels)
    history = History(statuses=np.zeros((width, len(Status))), extremes=np.full((2, width), np.nan))
    envelope = None
    starts: dict[int, float] = {}
    first_scans = np.array([point.first_scan for point in run.points], dtype=np.int64)
    for scans in run.iter_scans(progress):
        envelope = envelope or Envelope(float(scans.elapsed[0]), run.info.elapsed, len(lines))
        reduced = {}
        if run.reducer and any(isinstance(line.source, str) for line in lines):
            reduced = run.reducer.reduce(scans.values[:, : len(run.reducer.sensors)], scans=True)
        table = np.empty((len(scans), len(lines)))
        for column, (_, _, _, source) in enumerate(lines):
            table[:, column] = reduced[source] if isinstance(source, str) else _mean(scans.values[:, source])
        envelope.add(scans.elapsed, table)
        for status in np.unique(scans.statuses[scans.statuses > 0]):
            history.statuses[:, status] += (scans.statuses == status).sum(axis=0)
        for row, extreme in zip(history.extremes, (np.fmin, np.fmax), strict=True):
            extreme(row, extreme.reduce(scans.values), out=row)
        here = np.isin(scans.numbers, first_scans)
        starts |= dict(zip(scans.numbers[here].tolist(), scans.elapsed[here].tolist(), strict=True))
    history.traces = [envelope.trace(column) for column in range(len(lines))] if envelope else []
    history.windows = [
        (p.number, starts[p.first_scan], p.elapsed) for p in run.points if p.first_scan in starts
    ]
    return history


def _mean(values: Floats) -> Floats:
    good = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(good, values, 0.0).sum(axis=1) / good.sum(axis=1))


def _add_channels(document: Document, run: StoredRun, history: History) -> None:
    """A run with points lists only the channels that had bad readings; a bare log lists them all."""
    rows = []
    for channel, counts, ends in zip(run.channels, history.statuses, history.extremes.T, strict=True):
        bad = ", ".join(f"{counts[status]:,.0f} {status.label}" for status in Status if counts[status])
        if bad or not run.points:
            shown = _shown(channel, document.units)
            rows.append(
                (
                    run.title_of(channel.name),
                    shown.label,
                    *(format_number(shown.to_user(float(end)), 5) for end in ends),
                    bad,
                )
            )
    caption = "Channels that had bad readings, which are left out." if run.points else "The channels' ranges."
    document.table(caption, ("Channel", "Unit", "Least", "Greatest", "Bad readings"), rows, (2, 3))
    if not history.statuses.any():
        document.say("Every reading of every channel was good.")


def _draw(
    panels: Sequence[Sequence[tuple[_Line, Trace]]],
    windows: Sequence[tuple[int, float, float]],
    trips: Sequence[float],
    restraints: Sequence[tuple[float, float]],
) -> Figure:
    labels = [line.label for panel in panels for line, _ in panel]
    figure, all_axes = images.frame(images.WIDE, [2.1, *[0.85] * (len(panels) - 1)], labels, above=0.15)
    end = float(np.nanmax(panels[0][0][1].elapsed))
    time_unit, seconds = ("h", 3600) if end > 4 * 3600 else ("min", 60) if end > 240 else ("s", 1)
    entries: list[tuple[Artist, Text]] = []
    looks = cycle((dashes, colour) for dashes in ("-", "--", ":", "-.") for colour in images.COLOURS)
    for axes, panel in zip(all_axes, panels, strict=True):
        entries += [(_plot(axes, line, trace, seconds, *next(looks)), line.label) for line, trace in panel]
        _, dimension, shown, _ = panel[0][0]
        name = _AXES.get(dimension) or dimension.replace("_", "\n" if len(dimension) > 12 else " ")
        axes.set_ylabel(name.capitalize() + (f" [{shortened(shown.label, 16)}]" if shown.label else ""))
        strips = [(first / seconds, (last - first) / seconds) for _, first, last in windows]
        full_height = axes.get_xaxis_transform()
        axes.broken_barh(strips, (0, 1), transform=full_height, color="#d5d5d5", linewidth=0.3, zorder=0.6)
        strips = [(first / seconds, (last - first) / seconds) for first, last in restraints]
        axes.broken_barh(strips, (0, 1), transform=full_height, color="#ffc978", linewidth=0.6, zorder=0.7)
        for trip in trips:
            axes.axvline(trip / seconds, color=images.RED, linestyle="--", linewidth=0.7)
        axes.margins(x=0.005)
        axes.tick_params(labelbottom=axes is all_axes[-1])
    for point, first, last in windows[:: len(windows) // _MOST_LABELS + 1]:
        place = all_axes[0].get_xaxis_transform()
        all_axes[0].text(
            (first + last) / 2 / seconds, 1.015, str(point), transform=place, ha="center", size=6.5
        )
    all_axes[-1].set_xlabel(f"Time from the start [{time_unit}]")
    images.add_legend(figure, entries)
    return figure


def _plot(axes: Axes, line: _Line, trace: Trace, seconds: float, dashes: str, colour: str) -> Artist:
    time = trace.elapsed / seconds
    mean, low, high = map(line.shown.to_user, trace[1:])
    if (high > low).any():
        axes.fill_between(time, low, high, color=colour, alpha=0.3, linewidth=0.3)
    # A reading with no neighbour would make no line.
    good = np.pad(np.isfinite(mean), 1)
    alone = np.flatnonzero(good[1:-1] & ~good[:-2] & ~good[2:]).tolist()
    (drawn,) = axes.plot(time, mean, color=colour, linestyle=dashes, linewidth=0.8)
    axes.plot(time[alone], mean[alone], ".", color=colour, markersize=3)
    return drawn
