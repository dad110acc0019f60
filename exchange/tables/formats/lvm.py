"""LabVIEW measurement files: a file header, then segments that may each have a header of their own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.records import Floats, Status
from exchange.tables.cells import WORD, Row, kinds, spell_number
from exchange.tables.columns import gather
from exchange.tables.fields import Field, FieldReader, build_table
from exchange.tables.formats.delimited import numbered_lines
from exchange.tables.headings import distinct, heading
from exchange.tables.notes import Notes
from exchange.tables.stamps import DAY, parse_stamp
from exchange.tables.table import ReadOptions, Table, TableError
from exchange.tables.time.clocks import zone_offsets
from exchange.tables.time.dates import day_number
from exchange.tables.time.timeline import run_forward
from exchange.tables.traces import Trace, align

MARK = "LabVIEW Measurement"
_X = "X_Value"
_END = "***End_of_Header***"


@dataclass(slots=True)
class _Segment:
    settings: dict[str, list[str]]
    names: tuple[str, ...]
    rows: int = 0

    def setting(self, key: str, place: int) -> str:
        """A channel's entry is in the column of its readings, or of its times where each has its own."""
        cells = self.settings.get(key, [])
        own_x = self.names.count(_X) > 1 and place > 1
        return next(
            (cells[at].strip() for at in (place, place - own_x) if at < len(cells) and cells[at].strip()), ""
        )

    def number(self, key: str, place: int) -> float:
        spelling = spell_number(self.setting(key, place))
        return spelling.value() if spelling else math.nan

    def start(self, place: int) -> float:
        """Seconds since 1970 by the wall clock. LabVIEW writes its own zero, 1904, where it has no date."""
        stamp = parse_stamp(f"{self.setting('Date', place)} {self.setting('Time', place)}")
        start = day_number(stamp.date, "mdy") * DAY + stamp.seconds if stamp and stamp.date else math.nan
        return start if start > 0 else math.nan


@dataclass(slots=True)
class _Parser:
    notes: Notes
    segments: list[_Segment] = field(default_factory=list)
    decimal: str | None = None

    def rows(self, text: str) -> Iterator[tuple[_Segment, Row]]:
        separator = next((mark for mark in ",;" if f"\nSeparator{mark}" in text[:2000]), "\t")
        settings: dict[str, list[str]] = {}
        segment, special = None, False
        last_line = -1 if text.endswith("\n") else text.count("\n") + 1
        width = 0
        for number, line in numbered_lines(text):
            cells = line.split(separator)
            key = cells[0].strip()
            if key in ("***Start_Special***", "***End_Special***"):
                special = key == "***Start_Special***"
            elif special or not line.strip(separator + " "):
                continue
            elif key == _X or (
                not key[:1].isalpha() and key != _END and segment is None and _END in settings
            ):
                names = cells if key == _X else self._names_for(cells)
                segment, settings = self._begin(settings, names), {}
                if key != _X:
                    yield segment, Row(number, cells)
            elif (key[:1].isalpha() and kinds([key]) == WORD) or key == _END or segment is None:
                if key in ("Channels", MARK):
                    segment = None
                elif segment is not None and key != "Notes":
                    self.notes.at([number], "left out, holding no readings", line)
                self.decimal = cells[1].strip() if key == "Decimal_Separator" and cells[1:] else self.decimal
                settings[key] = cells
            elif number == last_line and len(cells) < min(width, len(segment.names) - 1):
                self.notes.at([number], "left out, being cut short", line)
            else:
                width = len(cells)
                if "".join(cells[len(segment.names) :]).strip():
                    self.notes.at([number], "what lies beyond the last column is left out")
                yield segment, Row(number, cells)

    def _names_for(self, cells: Sequence[str]) -> Sequence[str]:
        return self.segments[-1].names if self.segments else [_X, *[""] * (len(cells) - 1)]

    def _begin(self, settings: dict[str, list[str]], names: Sequence[str]) -> _Segment:
        names = [name.strip() for name in names]
        while not names[-1] and "Comment" in names:
            names.pop()
        self.segments.append(_Segment(settings, tuple(names)))
        return self.segments[-1]


class _Part(NamedTuple):
    """Consecutive segments that have the same channels."""

    segments: list[_Segment]
    lines: NDArray[np.int64]
    fields: list[Field]


def read_lvm(text: str, source: str, options: ReadOptions, notes: Notes) -> Table:
    parser = _Parser(notes)
    parts = [
        _read_part(names, rows, parser, options)
        for names, rows in groupby(parser.rows(text), key=lambda pair: pair[0].names)
    ]
    traces = [trace for part in parts for trace in _traces(part, notes)]
    if not traces:
        raise TableError("it is a LabVIEW measurement file with no readings in it")
    start = next((own for _, own in traces if math.isfinite(own)), math.nan)
    if len(parts) > 1:
        shifted = [Trace(trace.field, trace.seconds + _shift(trace, own, start)) for trace, own in traces]
    else:
        shifted = [trace for trace, _ in traces]
    channels, seconds = align(shifted, notes)
    whole = len(parts) == 1 and len(seconds) == len(parts[0].lines)
    lines = parts[0].lines if whole else np.arange(1, len(seconds) + 1)
    remarks = (
        [own for own in parts[0].fields if own.kind != "numbers" and not own.written.is_blank]
        if whole
        else []
    )
    time = None
    if math.isfinite(start):
        time = start + (seconds - seconds[0])
        time -= zone_offsets(time[:1], options.time_zone)
    return build_table(source, channels, remarks, run_forward(seconds, lines, notes), time, lines)


def _shift(trace: Trace, own_start: float, start: float) -> float:
    return (
        own_start - start - float(trace.seconds[0])
        if math.isfinite(own_start) and len(trace.seconds)
        else 0.0
    )


def _read_part(
    names: tuple[str, ...], pairs: Iterator[tuple[_Segment, Row]], parser: _Parser, options: ReadOptions
) -> _Part:
    segments: list[_Segment] = []

    def counted() -> Iterator[Row]:
        for segment, row in pairs:
            if not segment.rows:
                segments.append(segment)
            segment.rows += 1
            yield row

    lines, texts = gather(counted(), len(names))
    columns = distinct(
        [
            heading(
                name or f"column {place + 1}",
                "" if name == _X else segments[0].setting("Y_Unit_Label", place),
            )
            for place, name in enumerate(names)
        ]
    )
    stated = parser.decimal if parser.decimal in (".", ",") else None
    reader = FieldReader(texts, lines, options.decimal or stated, parser.notes, ";")
    return _Part(segments, lines, [reader.read(place, column) for place, column in enumerate(columns)])


def _traces(part: _Part, notes: Notes) -> Iterator[tuple[Trace, float]]:
    """Each channel with its times, and when it began."""
    names = part.segments[0].names
    own_times = names.count(_X) > 1
    seconds, start = None, math.nan
    x = part.fields[0].numbers
    for place, own in enumerate(part.fields):
        if names[place] == _X:
            x, seconds = own.numbers, None
        elif own.kind == "numbers":
            if seconds is None:
                seconds, start = _seconds(part.segments, x, place, notes), part.segments[0].start(place)
            if own_times and np.isnan(x).any() and not np.isnan(x).all():
                rows = np.flatnonzero(np.isfinite(x) | (own.statuses != Status.MISSING))
                yield Trace(own.rows(rows), seconds[rows]), start
            else:
                yield Trace(own, seconds), start


def _seconds(segments: Sequence[_Segment], x: Floats, place: int, notes: Notes) -> Floats:
    """X runs on through the segments, or starts again in each, whose header then says when it began."""
    pieces: list[Floats] = []
    start, done = segments[0].start(place), 0
    step = math.nan
    for segment in segments:
        own, done = x[done : done + segment.rows], done + segment.rows
        step = stated if 1e-12 < (stated := segment.number("Delta_X", place)) < 1e9 else step
        known = np.flatnonzero(np.isfinite(own))
        if len(known) < len(own):
            if math.isnan(step):
                notes.add(
                    "it gives neither times nor Delta_X, so the rows were taken as 1 s apart; give --interval"
                )
                step = 1.0
            counted = np.arange(len(own)) * step
            zero = segment.number("X0", place)
            base = np.interp(counted, counted[known], (own - counted)[known]) if len(known) else zero
            own = np.where(np.isfinite(own), own, counted + (base if len(known) or abs(zero) < 1e12 else 0.0))
        if pieces and own[0] <= pieces[-1][-1]:
            by_header = pieces[0][0] + round(segment.start(place) - start, 6)
            follows = pieces[-1][-1] + (step if step > 0 else 0.0)
            own = own - own[0] + (by_header if by_header > pieces[-1][-1] else follows)
        pieces.append(own)
    return np.concatenate(pieces)
