"""Whole columns of cells to numbers and statuses, with the decimal separator that the file shows."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from daq.records import Floats, Status
from exchange.tables import cells
from exchange.tables.columns import TextColumn
from exchange.tables.headings import distinct, is_remark, is_setting, is_time
from exchange.tables.notes import Notes
from exchange.tables.table import Table, TableColumn, TableError, loosely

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


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """One column of a file, before it is known whether it is a channel, the time or a remark."""

    column: TableColumn
    kind: Literal["numbers", "stamps", "words"]
    numbers: Floats
    statuses: NDArray[np.uint8]
    text: TextColumn | None = None
    """None where every cell is a plain number."""
    named: bool = True

    @property
    def written(self) -> TextColumn:
        return self.text or TextColumn.of([""] * len(self.numbers))

    def cells(self) -> list[str]:
        return self.written.cells()

    def rows(self, chosen: NDArray[np.intp]) -> "Field":
        text = self.text and self.text.rows(chosen)
        return replace(self, numbers=self.numbers[chosen], statuses=self.statuses[chosen], text=text)


def number_field(column: TableColumn, numbers: Floats, statuses: NDArray[np.uint8] | None = None) -> Field:
    """Instruments' codes for an overload, such as 9.9E+37, become statuses."""
    if statuses is None:
        statuses = np.isnan(numbers) * np.uint8(Status.MISSING)
    coded = np.abs(numbers) >= _OVERLOAD
    if coded.any():
        thermocouple = loosely(column.unit) in ("c", "f", "k", "degc", "degf")
        statuses[coded] = Status.OPEN if thermocouple else Status.OVERLOAD
        statuses[numbers == _SCPI_NOT_A_NUMBER] = Status.MISSING
        numbers = np.where(coded, np.nan, numbers)
    return Field(column, "numbers", numbers, statuses)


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


class FieldReader:
    """Reads the columns of one file. What 1,234 means in one may be shown by another."""

    def __init__(
        self,
        texts: Sequence[TextColumn],
        lines: NDArray[np.int64],
        decimal: str | None,
        notes: Notes,
        separator: str = "",
    ) -> None:
        self._texts, self._lines, self._decimal, self._notes = texts, lines, decimal, notes
        self._separator = separator
        self._shown: dict[str, bool] = {}

    def _forms_in(self, place: int) -> str:
        """The few ways in which a column's many numbers are written, a line each."""
        return "\n".join(form for form in self._texts[place].forms if len(form) < _LONGEST_FORM)

    def shows_decimal(self, mark: str) -> bool:
        if mark not in self._shown:
            marked = (place for place, text in enumerate(self._texts) if mark in text)
            self._shown[mark] = any(_AS_DECIMAL[mark].search(self._forms_in(place)) for place in marked)
        return self._shown[mark]

    def read(self, place: int, column: TableColumn) -> Field:
        text = self._texts[place]
        if kind := _kind_of_text(column, text):
            return Field(
                column, kind, np.full(len(text), np.nan), np.full(len(text), Status.MISSING, np.uint8), text
            )
        numbers = text.numbers()
        plain = not np.isnan(numbers).any()
        grouping = "".join(mark for mark in ".," if self._groups_thousands(mark, place, column, plain))
        if grouping:
            numbers[text.where(re.compile(f"[{grouping}]").search)] = np.nan
        if grouping or not plain:
            return self._with_odd_cells(column, text, numbers, grouping)
        return number_field(column, numbers)

    def _groups_thousands(self, mark: str, place: int, column: TableColumn, plain: bool) -> bool:
        """`plain` says that no cell has two marks."""
        text = self._texts[place]
        other = "," if mark == "." else "."
        if mark not in text or (mark == "." and self._decimal != "," and not self.shows_decimal(",")):
            return False
        decimal_by_custom = self._separator == ";" and not self._decimal and not self.shows_decimal(other)
        if plain and decimal_by_custom:
            return False
        forms = self._forms_in(place)
        if not _AS_EITHER[mark].search(forms) or _AS_DECIMAL[mark].search(forms):
            return False
        if self._decimal:
            return self._decimal != mark
        if _AS_GROUPING[mark].search(forms):
            return True
        if decimal_by_custom or self.shows_decimal(mark):
            return False
        row = int(text.where(_AS_EITHER[mark].search).argmax())
        line, example = self._lines[row], text.cell(row).strip()
        if self.shows_decimal(other):
            told = "point" if mark == "." else "comma"
            self._notes.add(
                f"line {line}: {example} in {column.name!r} was read as {example.replace(mark, '')}, since "
                f"other numbers have the other decimal separator; if not, give --decimal {told}"
            )
            return True
        raise TableError(
            f"line {line}: {example} in {column.name!r} could be {example.replace(',', '.')} or "
            f"{example.replace(',', '')}; give --decimal comma or --decimal point"
        )

    def _with_odd_cells(self, column: TableColumn, text: TextColumn, numbers: Floats, grouping: str) -> Field:
        """Each different cell that is no plain number is read by itself."""
        odd = np.flatnonzero(np.isnan(numbers))
        odd_cells, which = text.rows(odd).distinct()
        if not grouping and "_" not in text:
            with suppress(ValueError):
                numbers[odd] = np.array([float(cell.replace(",", ".") or "nan") for cell in odd_cells])[which]
                return number_field(column, numbers)
        spellings = [cells.spell_number(cell) for cell in odd_cells]
        units = Counter(spelling.unit for spelling in spellings if spelling)
        if not column.unit and any(units):
            bare = units.pop("", 0) + len(np.unique(numbers[~np.isnan(numbers)]))
            if bare <= units.total():
                column = column._replace(unit=units.most_common(1)[0][0])
        values, codes = np.full(len(odd_cells), math.nan), np.zeros(len(odd_cells), np.uint8)
        unread = np.zeros(len(odd_cells), bool)
        for index, (cell, spelling) in enumerate(zip(odd_cells, spellings, strict=True)):
            if spelling and (not spelling.unit or _same_unit(spelling.unit, column.unit)):
                values[index] = spelling.value(grouping)
                continue
            status = cells.status_of_code(cell) if cell.strip() else Status.MISSING
            codes[index], unread[index] = Status.FAULT if status is None else status, status is None
        if unread.any():
            wanted = f"a number in {column.unit}" if column.unit else "a number"
            message = f"the cell of {column.name!r} is not {wanted}, and is marked as a fault"
            self._notes.at(self._lines[odd[unread[which]]], message, odd_cells[unread.argmax()].strip())
        statuses = np.full(len(text), Status.GOOD, np.uint8)
        numbers[odd], statuses[odd] = values[which], codes[which]
        return replace(number_field(column, numbers, statuses), text=text)


def _kind_of_text(column: TableColumn, text: TextColumn) -> Literal["stamps", "words"] | None:
    """None for a column of numbers."""
    if is_remark(column):
        return "words"
    found = Counter(cells.kinds(text.sample(_SAMPLED)))
    numbers = found[cells.NUMBER] + found[cells.QUANTITY]
    if found[cells.STAMP] > max(numbers, found[cells.WORD] - 1):
        return "stamps"
    if found[cells.QUANTITY] and is_time(column) and len(set(re.findall("[a-z]+", " ".join(text.forms)))) > 1:
        return "stamps"  # 500ms, 1s, 1m 30s
    if found[cells.WORD] > numbers + found[cells.CODE] and not (numbers and column.unit):
        return "words"
    if found[cells.QUANTITY] and is_setting(column, list(filter(None, text.distinct()[0]))):
        return "words"
    return "words" if found[cells.WORD] and not numbers else None


def _same_unit(first: str, second: str) -> bool:
    first, second = (re.sub(r"°|deg|\s", "", unit) for unit in (first, second))
    return first == second
