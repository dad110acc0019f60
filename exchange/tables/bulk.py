"""The regular lines of a text's body, split all at once by pyarrow. The others are left to be read singly."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from exchange.tables.cells import Row
from exchange.tables.columns import TEXT, Columns, Mask, TextColumn, text_array
from exchange.tables.limits import LINES_IN_A_CELL, LONGEST_LINE, check_line, check_size

RowSplitter = Callable[[Iterator[tuple[int, str]], str], Iterator[Row]]
"""Takes numbered lines and their separator."""


class Bulk:
    """A line is regular if it has the usual number of cells, and any quotes enclose whole ones."""

    def __init__(self, text: str, separator: str, split_singly: RowSplitter) -> None:
        self._separator, self._split_singly, self._quoted = separator, split_singly, '"' in text
        data = text_array([text if text.endswith("\n") else text + "\n"]).buffers()[2]
        self._bytes = np.frombuffer(data, np.uint8)
        self._starts = np.append(0, np.flatnonzero(self._bytes == ord("\n")) + 1).astype(np.int32)
        buffers = [None, pa.py_buffer(self._starts), data]
        self._lines = pa.Array.from_buffers(TEXT, len(self._starts) - 1, buffers)

    def __len__(self) -> int:
        return len(self._lines)

    def filled(self, first_line: int) -> NDArray[np.int64]:
        """The numbers of the lines that are not empty, from this one on."""
        return np.flatnonzero(np.diff(self._starts[first_line - 1 :]) > 1) + first_line

    def columns(self, first_line: int, width: int) -> Columns:
        """The numbers of the regular lines from this one on, and their columns."""
        regular = self._regular(width)
        regular[: first_line - 1] = False
        lines = np.flatnonzero(regular) + 1
        check_size(len(lines), width)
        if not len(lines):
            return lines, [TextColumn.of([])] * width
        if lines[-1] - lines[0] < len(lines):
            data = self._lines.buffers()[2][self._starts[lines[0] - 1] : self._starts[lines[-1]]]
        else:
            data = self._lines.filter(regular).buffers()[2]
        names = [str(place) for place in range(width)]
        table = csv.read_csv(
            data,
            csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * LONGEST_LINE),
            csv.ParseOptions(
                delimiter=self._separator, quote_char=self._quoted and '"', ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
        return lines, [TextColumn(pa.concat_arrays(column.chunks)) for column in table.columns]

    def rows(self, lines: NDArray[np.int64]) -> Iterator[Row]:
        def numbered() -> Iterator[tuple[int, str]]:
            for number in map(int, lines):
                line = self._bytes[self._starts[number - 1] : self._starts[number] - 1].tobytes().decode()
                check_line(len(line))
                yield number, line

        return self._split_singly(numbered(), self._separator)

    def _regular(self, width: int) -> Mask:
        regular: Mask = np.diff(self._starts) < LONGEST_LINE
        separators = self._bytes == ord(self._separator)
        if self._quoted:
            separator = re.escape(self._separator)
            cell = f'(?:"[^"]*"|[^"{separator}]*)'
            enclosed = pc.match_substring_regex(self._lines, f"^{cell}(?:{separator}{cell})*\n$")
            regular &= enclosed.to_numpy(zero_copy_only=False)
            quotes = self._bytes == ord('"')
            # A quote that is left open may make one cell of the lines below it.
            for index in np.flatnonzero(self._in_each_line(quotes) % 2):
                regular[index : index + LINES_IN_A_CELL + 1] = False
                quotes[self._starts[index] : self._starts[index + 1]] = False
            separators &= ~np.logical_xor.accumulate(quotes)
        regular &= self._in_each_line(separators) == width - 1
        return regular

    def _in_each_line(self, marked: Mask) -> NDArray[np.int64]:
        """How many bytes are marked. Counting them 64 at a time is four times as quick as finding each."""
        words = np.append(np.packbits(marked, bitorder="little"), np.zeros(8, np.uint8))
        words = words[: len(words) // 8 * 8].view("<u8")
        word, bit = np.divmod(self._starts, 64)
        to_its_end = np.cumsum(np.bitwise_count(words), dtype=np.int64)[word]
        return np.asarray(np.diff(to_its_end - np.bitwise_count(words[word] >> bit.astype(np.uint64))))
