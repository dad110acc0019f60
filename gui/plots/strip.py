"""Strip charts: a lane for each dimension, over one axis of time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from common.display import (
    format_number,
)
from daq.records import Floats, LogEntry
from exchange.traces import MOST_LANES, Trace, lanes_of
from exchange.trend import Trend
from gui.plots.lane import MARK_TONES, Lane
from gui.plots.legend import Key, Legend, ValueLegend
from gui.preferences import Preferences
from gui.widgets.basic import column, row

_AXIS_HEIGHT = 34
_LONGEST_LABEL = 22


def _name(trace: Trace) -> str:
    return trace.symbol if trace.symbol and len(trace.label) > _LONGEST_LABEL else trace.label


class _Shown(NamedTuple):
    """What one lane holds, for the cursor to read."""

    values: Floats
    keys: list[Key]
    unit: str
    own_units: list[str]


class StripChart(QWidget):
    moved = Signal(float, float)
    """A person has dragged or zoomed it to this span."""
    pointed = Signal(object)
    """The time under the cursor, or None."""

    def __init__(self, preferences: Preferences, traces: Sequence[Trace], *, narrow: bool = False) -> None:
        """A `narrow` chart gives each trace a lane, with its key above it and no value."""
        super().__init__()
        self._preferences = preferences
        self._traces = traces
        self._narrow = narrow
        self.title_of: Callable[[str], str] = str
        self._groups: list[list[int]] = []
        self._cursor: float | None = None
        self._times: Floats = np.empty(0)
        self._shown: list[_Shown] = []
        self._current = False
        self.lanes: list[Lane] = []
        self.legends: list[Legend | ValueLegend] = []
        self._rows = column(gap=0)
        self.setLayout(self._rows)
        preferences.theme_changed.connect(self._restyle)

    def choose(self, chosen: Sequence[int]) -> None:
        groups = [[place] for place in chosen] if self._narrow else lanes_of(self._traces, chosen)
        self._groups = groups[:MOST_LANES] or [[]]
        while len(self.lanes) < len(self._groups):
            self._add_lane()
        for place, (lane, legend) in enumerate(zip(self.lanes, self.legends, strict=True)):
            used, last = place < len(self._groups), place == len(self._groups) - 1
            lane.setVisible(used)
            legend.setVisible(used)
            if isinstance(legend, ValueLegend):
                legend.make_room_for([_name(self._traces[each]) for each in chosen])
            lane.labelled = place == 0
            lane.set_title("bottom", "Time into the run (h:mm:ss)" if last else "")
            lane.getAxis("bottom").setStyle(showValues=last)
            lane.getAxis("bottom").setHeight(_AXIS_HEIGHT if last else 2)
            self._rows.setStretch(place, min(len(self._groups[place]), 4) + 4 + 3 * last if used else 0)

    def draw(
        self,
        trend: Trend,
        span: tuple[float, float],
        log: Sequence[LogEntry] = (),
        *,
        current: bool = False,
        shaded: tuple[float, float] | None = None,
    ) -> None:
        """If the trend is `current`, the legend gives its newest values while there is no cursor."""
        self._times, values = trend.curves(*span, [place for group in self._groups for place in group])
        self._current = current and span[1] >= trend.end
        marks = [entry for entry in log if entry.kind in MARK_TONES and span[0] <= entry.elapsed <= span[1]]
        self._shown, first, theme = [], 0, self._preferences.theme
        for lane, group in zip(self.lanes, self._groups, strict=False):
            traces = [self._traces[place] for place in group]
            unit = self._preferences.display(traces[0].dimension if traces else "number")
            shown = unit.to_user(values[:, first : first + len(group)])
            first += len(group)
            keys = [Key(_name(trace), theme.series_colour(n)) for n, trace in enumerate(traces)]
            lane.marks, lane.shaded, lane.units = marks, shaded, self._preferences.units
            lane.title_of = self.title_of
            lane.clips = all(trace.wild for trace in traces)
            lane.say("" if np.isfinite(shown).any() else "No values" if traces else "Choose what to chart")
            lane.draw(span, self._times, shown, keys)
            self._shown.append(_Shown(shown, keys, unit.label, [trace.unit for trace in traces]))
        self._read_out()

    def _add_lane(self) -> None:
        lane = Lane(self._preferences.theme)
        legend = Legend(self._preferences) if self._narrow else ValueLegend(self._preferences)
        lane.pointed.connect(self._point)
        lane.box.sigRangeChangedManually.connect(lambda: self.moved.emit(*lane.box.viewRange()[0]))
        self.lanes.append(lane)
        self.legends.append(legend)
        self._rows.addLayout(column(legend, lane, gap=0) if self._narrow else row(lane, legend, gap=4))

    def _restyle(self) -> None:
        for lane in self.lanes:
            lane.set_theme(self._preferences.theme)

    def _point(self, time: float | None) -> None:
        self._cursor = time
        for lane in self.lanes:
            lane.cursor_time = time
            lane.viewport().update()
        self._read_out()
        self.pointed.emit(time)

    def _read_out(self) -> None:
        at = None
        if len(self._times) and self._cursor is not None:
            at = int(np.abs(self._times - self._cursor).argmin())
        elif len(self._times) and self._current:
            at = -1
        for legend, (values, keys, label, units) in zip(self.legends, self._shown, strict=False):
            if at is not None and not self._narrow:
                texts = (
                    f"{format_number(v, zeros=True)} {unit}".rstrip()
                    for v, unit in zip(values[at].tolist(), units, strict=True)
                )
                keys = [key._replace(value=text) for key, text in zip(keys, texts, strict=True)]
            legend.set_keys([*([Key(f"in {label}", "")] if label else []), *keys])
