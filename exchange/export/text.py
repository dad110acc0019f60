"""CSV and JSON. Numbers are written with every digit, so that they read back exactly."""

import codecs
import csv
import io
import json
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from exchange.export.columns import SIMULATED, Cell, Grid, iso_times
from exchange.export.scans import ScanTable, cells

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: Cell) -> Cell:
    """With an apostrophe before any text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def write_grid_csv(file: BinaryIO, grid: Grid, bom: bool) -> None:
    rows = zip(*([field.header, *field.cells] for field in grid), strict=True)
    file.write(_csv([map(as_text, row) for row in rows], bom))


def write_scans_csv(file: BinaryIO, table: ScanTable, bom: bool) -> None:
    file.write(_csv([map(as_text, table.headers)], bom))
    mark = [SIMULATED] if table.simulated else []
    for block in table.blocks():
        rows = zip(
            iso_times(block.time), block.elapsed.tolist(), cells(block, status_words=True), strict=True
        )
        file.write(_csv(([time, elapsed, *values, *mark] for time, elapsed, values in rows), bom=False))


def write_scans_json(file: BinaryIO, table: ScanTable) -> None:
    keys = ["time", "elapsed", *table.keys, *([SIMULATED] if table.simulated else [])]

    def objects() -> Iterator[dict[str, Any]]:
        for block in table.blocks():
            values = cells(block, status_words=False)
            for time, elapsed, row in zip(iso_times(block.time), block.elapsed.tolist(), values, strict=True):
                yield dict(zip(keys, (time, elapsed, *row, True), strict=False))

    write_objects(file, objects())


def write_objects(file: BinaryIO, objects: Iterable[dict[str, Any]]) -> None:
    """One JSON list, with an object on each line."""
    encode = json.JSONEncoder(allow_nan=False).encode
    file.write(b"[")
    for index, each in enumerate(objects):
        file.write(f"{',' if index else ''}\n{encode(each)}".encode())
    file.write(b"\n]\n")


def _csv(rows: Iterable[Iterable[Cell]], bom: bool) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    data = text.getvalue().encode("utf-8", "replace")
    return codecs.BOM_UTF8 + data if bom and not data.isascii() else data
