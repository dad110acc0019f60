"""LabVIEW's binary TDMS files. One group of channels is read."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daq.records import Status
from exchange.tables.assembly import assemble
from exchange.tables.body import Sheet
from exchange.tables.choosing import choose_part
from exchange.tables.columns import TextColumn
from exchange.tables.fields import Field, FieldReader, build_table, number_field
from exchange.tables.headings import heading, is_time
from exchange.tables.limits import check_size
from exchange.tables.notes import Notes
from exchange.tables.table import ReadOptions, Table, TableError, damaged, loosely
from exchange.tables.traces import Trace, align

_INTERVAL = re.compile(r"timestep|(?:sample|sampling|scan|log)?interval|sampleperiod|dt|deltat")
_EARLIEST = np.datetime64("1971-01-01")


def read_tdms(path: Path, source: str, options: ReadOptions, notes: Notes) -> Table:
    from nptdms import TdmsFile

    with damaged("TDMS file"), _warnings_to(notes), path.open("rb") as stream, TdmsFile.open(stream) as file:
        groups = file.groups()
        sizes = {group.name: sum(len(channel) for channel in group.channels()) for group in groups}
        # A group with one value to a channel holds settings, which need no mention.
        logs = {
            group.name: sizes[group.name] * (sizes[group.name] > len(group.channels())) for group in groups
        }
        name = choose_part(logs if any(logs.values()) else sizes, options.sheet, "group", notes)
        channels = [channel for channel in file[name].channels() if len(channel)]
        check_size(max(map(len, channels), default=0), len(channels))
        columns = [(channel.name, dict(channel.properties), np.asarray(channel[:])) for channel in channels]
        interval = _stated_interval(file)
        began = _unix(file.properties.get("DateTime"))
    if not columns:
        raise TableError(f"the group {name!r} holds no readings")
    fields = [_field(*column, notes) for column in columns]
    properties = [own for _, own, _ in columns]
    has_times = any(field.kind == "stamps" or is_time(field.column) for field in fields)
    if not (has_times or options.time_column) and any(_step(own) for own in properties):
        return _waveforms(fields, properties, source, notes)
    rows = max(len(field.numbers) for field in fields)
    table = assemble(
        Sheet([_padded(field, rows) for field in fields], np.arange(1, rows + 1)), source, options, notes
    )
    if table.elapsed is None and interval and not options.interval:
        notes.add(
            f"the rows were taken as {interval[1]:g} s apart, from {interval[0]!r}; --interval changes that"
        )
        elapsed = np.arange(len(table), dtype=np.float64) * interval[1]
        return replace(table, elapsed=elapsed, time=None if began is None else began + elapsed)
    return table


@contextmanager
def _warnings_to(notes: Notes) -> Iterator[None]:
    """npTDMS logs that a file is cut short, and reads what there is."""
    from nptdms.log import log_manager

    def keep(record: logging.LogRecord) -> bool:
        notes.add(
            f"it is incomplete or unusual, and what could be read is kept ({record.getMessage()[:120]})"
        )
        return False

    log_manager.console_handler.addFilter(keep)
    try:
        yield
    finally:
        log_manager.console_handler.removeFilter(keep)


def _field(name: str, properties: dict[str, Any], data: np.ndarray, notes: Notes) -> Field:
    column = heading(name, str(properties.get("unit_string") or properties.get("NI_UnitDescription") or ""))
    if data.dtype.kind in "biuf":
        return number_field(column, data.astype(np.float64))
    cells = np.datetime_as_string(data, timezone="UTC").tolist() if data.dtype.kind == "M" else data.tolist()
    text = TextColumn.of([" ".join(str(cell).split()) for cell in cells])
    return FieldReader([text], np.arange(1, len(data) + 1), None, notes, ";").read(0, column)


def _padded(field: Field, rows: int) -> Field:
    more = rows - len(field.numbers)
    return replace(
        field,
        numbers=np.pad(field.numbers, (0, more), constant_values=np.nan),
        statuses=np.pad(field.statuses, (0, more), constant_values=Status.MISSING),
        text=field.text and TextColumn.of(field.cells() + [""] * more),
    )


def _number(value: object) -> float:
    return (
        float(value)
        if isinstance(value, int | float | np.integer | np.floating) and abs(float(value)) < 1e12
        else 0.0
    )


def _step(properties: dict[str, Any]) -> float:
    return max(_number(properties.get("wf_increment")), 0.0)


def _unix(moment: object) -> float | None:
    """LabVIEW writes its own zero, 1904, where a waveform has only relative times."""
    if isinstance(moment, np.datetime64) and moment > _EARLIEST:
        return float(moment.astype("datetime64[us]").astype(np.int64)) / 1e6
    return None


def _stated_interval(file: Any) -> tuple[str, float] | None:
    for group in file.groups():
        settings = {**file.properties, **group.properties}
        settings |= {channel.name: channel[0] for channel in group.channels() if len(channel) == 1}
        for name, value in settings.items():
            if _INTERVAL.fullmatch(loosely(name)) and _number(value) > 0:
                return name, _number(value)
    return None


def _waveforms(
    fields: Sequence[Field], properties: Sequence[dict[str, Any]], source: str, notes: Notes
) -> Table:
    starts = [_unix(own.get("wf_start_time")) for own in properties]
    began = min((start for start in starts if start is not None), default=None)
    usual = next(own for own in properties if _step(own))
    traces = []
    for field, own, start in zip(fields, properties, starts, strict=True):
        if field.kind != "numbers":
            notes.add(f"{field.column.name!r} holds text, and is left out")
            continue
        timing = own if _step(own) else usual
        offset = _number(timing.get("wf_start_offset")) + (
            round(start - began, 6) if start and began else 0.0
        )
        traces.append(Trace(field, offset + np.arange(len(field.numbers)) * _step(timing)))
    if not traces:
        raise TableError("it has no channels of numbers")
    channels, seconds = align(traces, notes)
    time = None if began is None else began + seconds
    return build_table(source, channels, [], seconds - seconds[0], time, np.arange(1, len(seconds) + 1))
