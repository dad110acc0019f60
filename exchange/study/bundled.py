"""A batch as plain files: rig.toml, about.json, and readings.csv with every digit."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from pydantic import TypeAdapter

from common.units import DIMENSIONS
from daq.errors import InputError
from daq.records import Floats
from daq.rig import parse_rig
from daq.rig.toml import LARGEST_FILE
from exchange.export.columns import Field, Grid
from exchange.study.batches import About, Batch, Entry
from reduction.study.points import Readings

ABOUT, RIG, READINGS = "about.json", "rig.toml", "readings.csv"
ENTRY_COLUMNS: dict[str, tuple[type, str, str]] = {
    "point": (int, "", "Its number in its run, or its row in its table"),
    "label": (str, "", "Its label in the plan"),
    "time": (str, "", "When its average ended, in ISO 8601"),
    "first_scan": (int, "", "The first scan of its averaging window"),
    "last_scan": (int, "", "The last scan of that window"),
    "averaged": (float, "s", "The length of that window"),
    "steady": (str, "", "Whether it met the criterion of steadiness"),
    "excluded": (str, "", "Why it is left out, if it is"),
    "flags": (str, "", "Warnings, one to a line"),
}
PARTS = {
    "mean": "Calibrated mean of {}",
    "random": "Standard uncertainty of {} that is this point's own, from scatter and drift",
    "shared": "Standard uncertainty of {} that the points share, beyond what a rig file states",
}
"""What stands before a channel's name in the header of each table of `Readings`."""
NOTES = {
    "warming": "How fast the {} was warming",
    "recorded": "Standard uncertainty of the result {} from scatter and drift, with their correlations",
}
"""Likewise for the rest of `Readings`."""


def plain_numbers(values: Floats) -> list[float | None]:
    return [None if each != each else each for each in values.tolist()]


def about_json(about: About) -> bytes:
    return TypeAdapter(About).dump_json(about, indent=1)


def entry_fields(entries: list[Entry]) -> Iterator[Field]:
    for name, (kind, _, _) in ENTRY_COLUMNS.items():
        cells = [getattr(entry, name) for entry in entries]
        if name == "flags":
            cells = ["\n".join(each) for each in cells]
        yield Field(name, kind, [json.dumps(cell) if isinstance(cell, bool) else cell for cell in cells])


def readings_grid(batch: Batch) -> Grid:
    names = batch.rig.channels if batch.rig else batch.about.dimensions
    numbers = (
        Field(f"{part}.{name}", float, plain_numbers(column))
        for part, table in zip(PARTS, batch.readings[:3], strict=True)
        for name, column in zip(names, table.T, strict=True)
    )
    notes = (
        Field(f"{part}.{name}", float, [each.get(name) for each in found])
        for part, found in zip(NOTES, batch.readings[3:], strict=True)
        for name in dict.fromkeys(name for each in found for name in each)
    )
    return [*entry_fields(batch.entries), *numbers, *notes]


def read_bundled(read: Callable[[str], bytes], folder: str, most_points: int) -> Batch:
    def text(name: str, most: float = LARGEST_FILE) -> str:
        if len(data := read(f"{folder}/{name}")) > most:
            raise ValueError(f"{name} is too large")
        return data.decode("utf-8-sig")

    try:
        about = TypeAdapter(About).validate_json(text(ABOUT))
        rig = None if about.dimensions else parse_rig(text(RIG), f"{folder}/{RIG}")
        reader = csv.DictReader(io.StringIO(text(READINGS, np.inf), newline=""))
        if not 0 < len(rows := list(islice(reader, most_points + 1))) <= most_points:
            raise ValueError(f"{READINGS} must have 1 to {most_points:,} rows")
        entries = TypeAdapter(list[Entry]).validate_python(list(map(_entry, rows)))
        names = rig.channels if rig else about.dimensions
        means, random, shared = (
            np.array([[float(row[f"{part}.{name}"] or "nan") for name in names] for row in rows])
            for part in PARTS
        )
        warming, recorded = ([_noted(row, f"{part}.") for row in rows] for part in NOTES)
        batch = Batch(about, rig, entries, Readings(means, random, shared, warming, recorded))
        # Its calibrations and dimensions are not checked until they are used.
        _ = batch.reducer, [DIMENSIONS[each] for each in about.dimensions.values()]
    except (OSError, ValueError, TypeError, AttributeError, LookupError, csv.Error) as error:
        why = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())[:200]
        raise InputError(f"{folder} is not as `heatrig bundle` wrote it: {why}") from None
    return batch


def _noted(row: dict[str, str], start: str) -> dict[str, float]:
    return {
        key.removeprefix(start): float(cell) for key, cell in row.items() if cell and key.startswith(start)
    }


def _entry(row: dict[str, str]) -> dict[str, object]:
    cells: dict[str, object] = {name: row[name].removeprefix("'") for name in ENTRY_COLUMNS if row[name]}
    return cells | {"flags": row["flags"].splitlines()}
