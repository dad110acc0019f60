"""Whole columns of cells to numbers and statuses, with the decimal separator that the file shows."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from daq.records import Floats, Status
from exchange.tables import cells
from exchange.tables.headings import distinct, is_remark, is_setting, is_time
from exchange.tables.limits import check_size
from exchange.tables.notes import Notes
from exchange.tables.table import Table, TableColumn, TableError, loosely

_CHUNK = 1024
_SAMPLED = 400
_LONGEST_FORM = 80
_OVERLOAD = 1e30
_SCPI_NOT_A_NUMBER = 9.91e37


def _shows(pattern: str) -> dict[str, re.Pattern[str]]:
    """The pattern for each mark, M standing for the mark and O for the other one."""
    return {
        mark: re.compile(
            r"^[ '(+−-]*(?:"
            + pattern.replace("M", f"[{mark}]").replace("O", f"[{other}]")
            + r")[^\d.,:/\n]*$",
            re.MULTILINE,
        )
        for mark, other in (".,", ",.")
    }


_AS_DECIMAL = _shows(
    r"0?M\d+|\d{4,}M\d+|\d+M(?:\d\d?|\d{4,})|\d{1,3}(?:(?:O|[^\S\n]|')\d{3})+M\d+"
    r"|\d+M\d+[eE][+-]?\d+|\+ *\d+M\d+"
)
_AS_GROUPING = _shows(r"\d{1,3}(?:M\d{3})+(?:O\d+|M\d{3})")
_AS_EITHER = _shows(r"[1-9]\d{0,2}M\d{3}")
_DIGITS_ALIKE = str.maketrans("23456789", "11111111")


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """One column of a file, before it is known whether it is a channel, the time or a remark."""

    column: TableColumn
    kind: Literal["numbers", "stamps", "words"]
    numbers: Floats
    statuses: NDArray[np.uint8]
    text: str = ""
    """The cells, a line each. It is empty where every cell is a plain number."""
    named: bool = True

    def cells(self) -> list[str]:
        return self.text.split("\n") if self.text else [""] * len(self.numbers)

    def rows(self, chosen: NDArray[np.intp]) -> "Field":
        all_cells = self.cells() if self.text else []
        text = "\n".join([all_cells[row] for row in chosen.tolist()]) if self.text else ""
        return replace(self, numbers=self.numbers[chosen], statuses=self.statuses[chosen], text=text)


def number_field(column: TableColumn, numbers: Floats, statuses: NDArray[np.uint8] | None = None) -> Field:
    """Instruments' codes for an overload, such as 9.9E+37, become statuses."""
    if statuses is None:
        statuses = np.where(np.isnan(numbers), Status.MISSING, Status.GOOD).astype(np.uint8)
    coded = np.abs(numbers) >= _OVERLOAD
    if coded.any():
        thermocouple = loosely(column.unit) in ("c", "f", "k", "degc", "degf")
        statuses[coded] = Status.OPEN if thermocouple else Status.OVERLOAD
        statuses[numbers == _SCPI_NOT_A_NUMBER] = Status.MISSING
        numbers = np.where(coded, np.nan, numbers)
    return Field(column, "numbers", numbers, statuses)


def text_field(column: TableColumn, kind: Literal["stamps", "words"], text: str) -> Field:
    count = text.count("\n") + 1
    return Field(column, kind, np.full(count, np.nan), np.full(count, Status.MISSING, np.uint8), text)


def build_table(
    source: str,
    channels: Sequence[Field],
    remarks: Sequence[Field],
    elapsed: Floats | None,
    time: Floats | None,
    lines: NDArray[np.int64],
) -> Table:
    return Table(
        source=source,
        columns=tuple(distinct([field.column for field in channels])),
        values=np.column_stack([field.numbers for field in channels]),
        statuses=np.column_stack([field.statuses for field in channels]),
        elapsed=elapsed,
        time=time,
        lines=lines,
        texts={field.column.name: [cell.strip() for cell in field.cells()] for field in remarks},
    )


def gather(rows: Iterable[cells.Row], width: int) -> tuple[NDArray[np.int64], list[str]]:
    """The rows' lines, and each column as one text: a string for every cell takes ten times the memory."""
    lines: list[int] = []
    parts: list[list[str]] = [[] for _ in range(width)]
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK)):
        lines += [row.line for row in chunk]
        check_size(len(lines), width)
        padded = [row if len(row) >= width else row + [""] * (width - len(row)) for _, row in chunk]
        for part, column in zip(parts, zip(*padded, strict=False), strict=False):
            part.append("\n".join(column))
    return np.array(lines, dtype=np.int64), ["\n".join(parts.pop(0)) for _ in range(width)]


class FieldReader:
    """Reads the columns of one file. What 1,234 means in one may be shown by another."""

    def __init__(
        self,
        texts: Sequence[str],
        lines: NDArray[np.int64],
        decimal: str | None,
        notes: Notes,
        separator: str = "",
    ) -> None:
        self._texts, self._lines, self._decimal, self._notes = texts, lines, decimal, notes
        self._separator = separator
        self._shown: dict[str, bool] = {}
        self._forms: dict[int, str] = {}

    def _forms_in(self, place: int) -> str:
        """The few ways in which a column's many numbers are written, a line each."""
        if place not in self._forms:
            forms = set(self._texts[place].translate(_DIGITS_ALIKE).split("\n"))
            self._forms[place] = "\n".join(form for form in forms if len(form) < _LONGEST_FORM)
        return self._forms[place]

    def shows_decimal(self, mark: str) -> bool:
        if mark not in self._shown:
            marked = (place for place, text in enumerate(self._texts) if mark in text)
            self._shown[mark] = any(_AS_DECIMAL[mark].search(self._forms_in(place)) for place in marked)
        return self._shown[mark]

    def read(self, place: int, column: TableColumn) -> Field:
        text = self._texts[place]
        if is_remark(column):
            return text_field(column, "words", text)
        column_cells = text.split("\n")
        filled = [cell for cell in column_cells if cell]
        found = Counter(cells.kinds(filled[:: len(filled) // _SAMPLED + 1]))
        numbers = found[cells.NUMBER] + found[cells.QUANTITY]
        if found[cells.STAMP] > max(numbers, found[cells.WORD] - 1):
            return text_field(column, "stamps", text)
        if found[cells.QUANTITY] and is_time(column) and len(set(re.findall("[a-z]+", text))) > 1:
            return text_field(column, "stamps", text)  # 500ms, 1s, 1m 30s
        if found[cells.WORD] > numbers + found[cells.CODE] and not (numbers and column.unit):
            return text_field(column, "words", text)
        if found[cells.QUANTITY] and is_setting(column, filled):
            return text_field(column, "words", text)
        if found[cells.WORD] and not numbers:
            return text_field(column, "words", text)
        grouping = "".join(mark for mark in ".," if self._groups_thousands(mark, place, column))
        if not grouping and "_" not in text:
            plain = text.replace(",", ".").split("\n") if "," in text else column_cells
            try:
                return number_field(column, np.array([float(cell or "nan") for cell in plain]))
            except ValueError:
                pass
        return replace(self._cell_by_cell(column, column_cells, grouping), text=text)

    def _groups_thousands(self, mark: str, place: int, column: TableColumn) -> bool:
        text = self._texts[place]
        other = "," if mark == "." else "."
        if mark not in text or (mark == "." and self._decimal != "," and not self.shows_decimal(",")):
            return False
        forms = self._forms_in(place)
        if not _AS_EITHER[mark].search(forms) or _AS_DECIMAL[mark].search(forms):
            return False
        if self._decimal:
            return self._decimal != mark
        if _AS_GROUPING[mark].search(forms):
            return True
        if self.shows_decimal(mark):
            return False
        doubtful = next(_AS_EITHER[mark].finditer(text))
        line, example = self._lines[text.count("\n", 0, doubtful.start())], doubtful[0].strip()
        if self.shows_decimal(other):
            told = "point" if mark == "." else "comma"
            self._notes.add(
                f"line {line}: {example} in {column.name!r} was read as {example.replace(mark, '')}, since "
                f"other numbers have the other decimal separator; if not, give --decimal {told}"
            )
            return True
        if self._separator == ";":
            return False
        raise TableError(
            f"line {line}: {example} in {column.name!r} could be {example.replace(',', '.')} or "
            f"{example.replace(',', '')}; give --decimal comma or --decimal point"
        )

    def _cell_by_cell(self, column: TableColumn, column_cells: list[str], grouping: str) -> Field:
        spellings = {cell: cells.spell_number(cell) for cell in dict.fromkeys(column_cells)}
        units = Counter(spelling.unit for spelling in spellings.values() if spelling)
        if not column.unit and units and 2 * units[""] <= units.total():
            del units[""]
            column = column._replace(unit=units.most_common(1)[0][0])
        readings: dict[str, tuple[float, int]] = {}
        unread = set()
        for cell, spelling in spellings.items():
            if spelling and (not spelling.unit or _same_unit(spelling.unit, column.unit)):
                readings[cell] = spelling.value(grouping), Status.GOOD
                continue
            status = cells.status_of_code(cell) if cell.strip() else Status.MISSING
            readings[cell] = math.nan, Status.FAULT if status is None else status
            if status is None:
                unread.add(cell)
        if unread:
            rows = [row for row, cell in enumerate(column_cells) if cell in unread]
            wanted = f"a number in {column.unit}" if column.unit else "a number"
            message = f"the cell of {column.name!r} is not {wanted}, and is marked as a fault"
            self._notes.at(self._lines[rows], message, column_cells[rows[0]])
        pairs = np.array([readings[cell] for cell in column_cells])
        return number_field(column, pairs[:, 0].copy(), pairs[:, 1].astype(np.uint8))


def _same_unit(first: str, second: str) -> bool:
    first, second = (re.sub(r"°|deg|\s", "", unit) for unit in (first, second))
    return first == second
