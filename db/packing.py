"""Scans as compact rows, and anything else as strict JSON."""

import json
import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from pydantic import TypeAdapter

from daq.records import Scan, ScanBlock, Status

_Record = TypeVar("_Record")
MAX_COLUMNS = 2**16
_BAD_READING = struct.Struct("<HB")
_FLOAT = np.dtype("<f8")

ScanRow = tuple[int, int, float, float | None, bytes, bytes | None, bytes | None]
"""The columns of the scans table, in order."""


def pack_scan(run: int, scan: Scan) -> ScanRow:
    statuses = ages = None
    if scan.statuses:
        statuses = b"".join(_BAD_READING.pack(*bad) for bad in scan.statuses.items() if bad[1]) or None
    if scan.ages:
        ages = struct.pack(f"<{len(scan.ages)}f", *scan.ages)
    return (
        run,
        int(scan.number),
        scan.elapsed,
        scan.time,
        np.asarray(scan.raw, _FLOAT).tobytes(),
        statuses,
        ages,
    )


def unpack_scan(row: Sequence[Any]) -> Scan:
    _, number, elapsed, time, raw, statuses, ages = row
    return Scan(
        number,
        elapsed,
        time,
        np.frombuffer(raw, _FLOAT).astype(np.float64),
        {index: Status(code) for index, code in _BAD_READING.iter_unpack(statuses or b"")},
        tuple(np.frombuffer(ages or b"", "<f4").tolist()),
    )


def pack_block(run: int, block: ScanBlock) -> Iterator[ScanRow]:
    raw = np.asarray(block.raw, _FLOAT)
    any_bad = np.count_nonzero(block.statuses, axis=1).tolist()
    stamps = zip(block.numbers.tolist(), block.elapsed.tolist(), block.time.tolist(), strict=True)
    for row, (number, elapsed, time) in enumerate(stamps):
        statuses = None
        if any_bad[row]:
            codes = block.statuses[row]
            statuses = b"".join(_BAD_READING.pack(index, codes[index]) for index in np.flatnonzero(codes))
        yield run, number, elapsed, None if math.isnan(time) else time, raw[row].tobytes(), statuses, None


def unpack_block(rows: Sequence[Sequence[Any]], width: int) -> ScanBlock:
    """From rows of (number, elapsed, time, raw, statuses)."""
    numbers, elapsed, time, raw, packed_statuses = zip(*rows, strict=True) if rows else ((),) * 5
    statuses = np.zeros((len(rows), width), np.uint8)
    if any(packed_statuses):
        counts = [len(packed or b"") // _BAD_READING.size for packed in packed_statuses]
        bad = np.frombuffer(b"".join(filter(None, packed_statuses)), [("column", "<u2"), ("code", "u1")])
        statuses[np.repeat(np.arange(len(rows)), counts), bad["column"]] = bad["code"]
    return ScanBlock(
        np.array(numbers, np.int64),
        np.array(elapsed, np.float64),
        np.array(time, np.float64),
        np.frombuffer(bytearray().join(raw), _FLOAT).reshape(len(rows), width),
        statuses,
    )


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def to_json(value: object) -> str:
    """JSON that PostgreSQL also takes: numpy values become plain ones, and NaN null."""
    return json.dumps(_plain(value), separators=(",", ":"))


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def from_json(kind: type[_Record], stored: object) -> _Record:
    """A record from the JSON that `to_json` made of it. Raises pydantic's ValidationError."""
    record: _Record = _adapter(cast(type, kind)).validate_python(stored)
    return record


def _plain(value: object) -> object:
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, float):
        return finite(value)
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
