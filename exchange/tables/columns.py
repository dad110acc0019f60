"""A column's cells in one Arrow array, so that no question about them takes a step of Python for each."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from daq.records import Floats
from exchange.tables.cells import Row
from exchange.tables.limits import check_size

TEXT = pa.string()
Mask = NDArray[np.bool_]
_Bytes = NDArray[np.uint8]
_CHUNK = 1024
_DIGITS_ALIKE = bytes.maketrans(b"23456789", b"11111111")
_PLAIN = re.compile(r" *[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)? *", re.ASCII)


class TextColumn:
    """A cell's form is its text with 1 for every digit but 0. A column of numbers has few forms."""

    def __init__(self, array: Any) -> None:
        """An array of TEXT that has no nulls, and is no slice of another."""
        self.array = array

    @classmethod
    def of(cls, cells: Sequence[str]) -> "TextColumn":
        return cls(text_array(cells))

    def __len__(self) -> int:
        return len(self.array)

    def __contains__(self, character: str) -> bool:
        return self._least_byte <= ord(character) and ord(character) in self._bytes()

    def cell(self, row: int) -> str:
        return str(self.array[row].as_py())

    def cells(self, rows: slice = slice(None)) -> list[str]:
        return list(self.array[rows].to_pylist())

    def rows(self, chosen: NDArray[np.intp]) -> "TextColumn":
        return TextColumn(self.array.take(chosen))

    def sample(self, count: int) -> list[str]:
        """At most so many of the cells that are not empty, evenly spaced."""
        offsets = self._offsets()
        filled = np.flatnonzero(offsets[1:] != offsets[:-1])
        return self.rows(filled[:: len(filled) // count + 1]).cells()

    def distinct(self) -> tuple[list[str], NDArray[np.int32]]:
        """The different cells in the order of their first rows, and which of them each row has."""
        encoded = self.array.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    @cached_property
    def forms(self) -> list[str]:
        return list(self._masked().unique().to_pylist())

    @property
    def is_blank(self) -> bool:
        return not any(map(str.strip, self.forms))

    def where(self, form_fits: Callable[[str], object]) -> Mask:
        forms, rows = TextColumn(self._masked()).distinct()
        return np.array([bool(form_fits(form)) for form in forms], dtype=bool)[rows]

    def numbers(self) -> Floats:
        """NaN for each cell that is not a plain number, with a decimal point or a decimal comma."""
        offsets, data = self._offsets(), self._bytes()
        plain = offsets[1:] != offsets[:-1]
        if data.max(initial=0) > ord("9"):
            letters = np.flatnonzero((data > ord("9")) & (data != ord("e")) & (data != ord("E")))
            plain[np.searchsorted(offsets, letters, "right") - 1] = False
        if "," in self:
            data = data + (data == ord(",")) * np.uint8(ord(".") - ord(","))
        try:
            return self._parsed(data, plain)
        except pa.ArrowInvalid:
            return self._parsed(data, self.where(_PLAIN.fullmatch))

    def _parsed(self, data: _Bytes, chosen: Mask) -> Floats:
        valid = None if chosen.all() else pa.py_buffer(np.packbits(chosen, bitorder="little"))
        array = self._with(data, valid)
        array = pc.ascii_trim(array, " ") if " " in self else array
        return np.asarray(array.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True))

    def _offsets(self) -> NDArray[np.int32]:
        return np.frombuffer(self.array.buffers()[1], np.int32, len(self) + 1)

    def _bytes(self) -> _Bytes:
        return np.frombuffer(self.array.buffers()[2], np.uint8, self._offsets()[-1])

    @cached_property
    def _least_byte(self) -> int:
        """Spaces and commas come before the characters of a plain number."""
        return int(self._bytes().min(initial=255))

    def _with(self, data: _Bytes | bytes, valid: Any = None) -> Any:
        return pa.Array.from_buffers(TEXT, len(self), [valid, self.array.buffers()[1], pa.py_buffer(data)])

    def _masked(self) -> Any:
        return self._with(self._bytes().tobytes().translate(_DIGITS_ALIKE))


Columns = tuple[NDArray[np.int64], list[TextColumn]]
"""With the line of each row."""


def text_array(cells: Sequence[str]) -> Any:
    try:
        return pa.array(cells, TEXT)
    except UnicodeEncodeError:
        # JSON, and some encodings, can spell half of a surrogate pair.
        return pa.array([cell.encode("utf-8", "replace") for cell in cells], TEXT)


def gather(rows: Iterable[Row], width: int) -> Columns:
    """The rows' lines, and their columns. A string for every cell would take ten times the memory."""
    lines: list[int] = []
    parts = [[text_array([])] for _ in range(width)]
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK)):
        lines += [row.line for row in chunk]
        check_size(len(lines), width)
        padded = [row if len(row) >= width else row + [""] * (width - len(row)) for _, row in chunk]
        for part, column in zip(parts, zip(*padded, strict=False), strict=False):
            part.append(text_array(column))
    return np.array(lines, dtype=np.int64), [TextColumn(pa.concat_arrays(parts.pop(0))) for _ in range(width)]


def merged(some: Columns, kept: Mask, others: Columns) -> Columns:
    """The kept rows of some columns, and all those of others, in the order of their lines."""
    if kept.all() and not len(others[0]):
        return some
    lines = np.concatenate([some[0], others[0]])
    rows = np.flatnonzero(np.append(kept, np.ones(len(others[0]), bool)))
    rows = rows[np.argsort(lines[rows], kind="stable")]
    pairs = zip(some[1], others[1], strict=True)
    return lines[rows], [TextColumn(pa.concat_arrays([a.array, b.array])).rows(rows) for a, b in pairs]
