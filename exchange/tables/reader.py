"""Reads a plain CSV file with one header row."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from daq.records import Status
from exchange.tables.table import ReadOptions, Table, TableColumn, TableError


def read_table(path: str | Path, **options: Any) -> Table:
    """Read a file. The keywords are the fields of `ReadOptions`."""
    chosen = ReadOptions(**options)
    try:
        header, *rows = csv.reader(Path(path).read_text(chosen.encoding or "utf-8-sig").splitlines())
        values = np.array([[float(cell or "nan") for cell in row] for row in rows]).reshape(-1, len(header))
    except (OSError, ValueError) as error:
        raise TableError(f"{path}: {error}") from None
    columns = []
    for name in header:
        match = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", name)
        columns.append(TableColumn(name, *(match.groups() if match else (name, ""))))
    elapsed = None
    if columns[0].label.lower() in ("time", "elapsed"):
        elapsed, values, columns = values[:, 0], values[:, 1:], columns[1:]
    statuses = np.where(np.isnan(values), Status.MISSING, Status.GOOD).astype(np.uint8)
    return Table(str(path), tuple(columns), values, statuses, elapsed, None, np.arange(len(rows)) + 2)
