"""Parquet files and JSON lists of objects, such as `heatrig export` writes."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from exchange.tables.body import Sheet
from exchange.tables.columns import TextColumn
from exchange.tables.exports import POINT_HEADERS, json_columns
from exchange.tables.fields import Field, FieldReader, number_field
from exchange.tables.formats.workbooks import cell_text
from exchange.tables.headings import distinct, heading
from exchange.tables.limits import check_size
from exchange.tables.notes import Notes
from exchange.tables.table import ReadOptions, TableColumn, TableError, damaged


def read_parquet(path: Path, options: ReadOptions, notes: Notes) -> Sheet:
    import pyarrow as pa
    from pyarrow import parquet

    fields = []
    with damaged("Parquet file"), path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read()
        if not table.num_rows:
            raise TableError("it has no rows")
        for column, data in zip(distinct(list(map(heading, table.column_names))), table.columns, strict=True):
            if pa.types.is_floating(data.type) or pa.types.is_integer(data.type):
                fields.append(number_field(column, data.to_numpy().astype(np.float64)))
            elif pa.types.is_timestamp(data.type):
                # Through numpy, which needs no time-zone database and keeps nanoseconds.
                stamps = np.datetime_as_string(data.to_numpy(), timezone="UTC" if data.type.tz else "naive")
                fields.append(
                    _field(column, [None if "NaT" in s else s for s in stamps.tolist()], options, notes)
                )
            else:
                fields.append(_field(column, data.to_pylist(), options, notes))
    return Sheet(fields, np.arange(1, table.num_rows + 1))


def read_json(text: str, options: ReadOptions, notes: Notes) -> Sheet:
    """A list of objects, or an object on each line."""
    try:
        if text.lstrip().startswith("["):
            records = json.loads(text)
        else:
            records = [json.loads(line) for line in text.split("\n") if line.strip()]
    except (ValueError, RecursionError) as error:
        raise TableError(
            f"it begins like JSON, but is not a list of objects or an object a line ({error})"
        ) from None
    if not records or not all(isinstance(record, dict) for record in records):
        raise TableError("its JSON is not a list with an object for each row")
    records = [_flat(record) for record in records]
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_size(len(records), len(keys))
    exported = keys[:2] == ["time", "elapsed"] or set(keys) >= POINT_HEADERS
    if exported and str(records[0].get("time") or "+00:00").endswith("+00:00"):
        columns = json_columns(keys, notes)
    else:
        columns = distinct([heading(key) for key in keys])
    fields = [
        replace(_field(column, [record.get(key) for record in records], options, notes), named=bool(key))
        for key, column in zip(keys, columns, strict=True)
    ]
    return Sheet(fields, np.arange(1, len(records) + 1))


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    readings = record.get("readings")
    if not isinstance(readings, dict):
        return record
    return {key: value for key, value in record.items() if key != "readings"} | readings


def _field(column: TableColumn, values: Sequence[Any], options: ReadOptions, notes: Notes) -> Field:
    if all(value is None or type(value) is float for value in values):
        return number_field(column, np.array(values, dtype=np.float64))
    text = TextColumn.of(list(map(cell_text, values)))
    return FieldReader([text], np.arange(1, len(values) + 1), options.decimal, notes).read(0, column)
