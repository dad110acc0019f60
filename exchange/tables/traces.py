"""Channels that each have their own times, as LabVIEW's waveforms do, to rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq.records import Floats, Status
from exchange.tables.fields import Field
from exchange.tables.limits import check_size
from exchange.tables.notes import Notes


class Trace(NamedTuple):
    field: Field
    seconds: Floats


def align(traces: Sequence[Trace], notes: Notes) -> tuple[list[Field], Floats]:
    """A field for each name, and the seconds of their rows."""
    longest = max((trace.seconds for trace in traces), key=len)
    step = float(np.median(np.diff(longest))) if len(longest) > 1 else 0.0
    names = dict.fromkeys(trace.field.column.name for trace in traces)
    # A scanner reads its channels one after another, and they still make one row.
    in_step = all(
        (np.abs(trace.seconds - longest[: len(trace.seconds)]) <= abs(step) / 2).all() for trace in traces
    )
    if in_step and len(names) == len(traces):
        seconds, places = longest, [np.arange(len(trace.seconds)) for trace in traces]
    else:
        notes.add("its channels were read at different times; each is marked as missing in the others' rows")
        rounded = [np.round(trace.seconds, 9) for trace in traces]
        seconds = np.unique(np.concatenate(rounded))
        places = [np.searchsorted(seconds, own) for own in rounded]
        if lost := sum(len(rows) - len(np.unique(rows)) for rows in places):
            notes.add(
                f"{lost} readings repeat the time of another of their channel, and only the last is kept"
            )
    check_size(len(seconds), len(names))
    fields: dict[str, Field] = {}
    for (field, _), rows in zip(traces, places, strict=True):
        if field.column.name not in fields:
            missing = np.full(len(seconds), Status.MISSING, np.uint8)
            fields[field.column.name] = replace(
                field, numbers=np.full(len(seconds), np.nan), statuses=missing
            )
        fields[field.column.name].numbers[rows] = field.numbers
        fields[field.column.name].statuses[rows] = field.statuses
    return list(fields.values()), seconds
