"""Settles which number of a date is the day, from all the evidence in the file."""

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.records import Floats
from exchange.tables.notes import Notes
from exchange.tables.stamps import DAY, Date, parse_date
from exchange.tables.table import TableError

_EPOCH = datetime.date(1970, 1, 1)
_DATE_IN_TEXT = re.compile(
    r"(?<![\d.])(?:'?\d{1,4}([-/._])\d\d?\1\d{1,4}|(?:19|20)\d{6}"
    r"|\d\d?[ -][A-Za-z]{3,9}[ -]\d{4}|[A-Za-z]{3,9} \d\d?, \d{4})(?!\d)"
)
_BENCHLINK_NAME = re.compile(r"Name:\s+Data\b")


class DateClues(NamedTuple):
    """What the rest of the file, its name and the user say of its dates."""

    order: str | None
    preamble: Sequence[str] = ()
    file_name: str = ""
    decimal_comma: bool = False


def day_number(date: Date, order: str) -> float:
    """Days since 1970, or NaN if there is no such day."""
    parts = dict(zip(date.order or order, date.parts, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        day = datetime.date(year, int(parts["m"]), int(parts["d"]))
    except ValueError:
        return np.nan
    return (day - _EPOCH).days if 1900 < year < 2200 and len(parts["y"]) > 1 else np.nan


def settle_days(
    dates: Sequence[Date | None],
    seconds: Floats,
    clues: DateClues,
    notes: Notes,
    which: NDArray[np.int32] | None = None,
) -> Floats:
    """Days since 1970 for each row, NaN where it has no date that can be. `which` is each row's date."""
    different = list(dict.fromkeys(dates))
    index_of = {date: index for index, date in enumerate(different)}
    rows = np.array([index_of[date] for date in dates])[slice(None) if which is None else which]
    readings: dict[str, Floats] = {
        order: np.array([day_number(date, order) if date else np.nan for date in index_of])[rows]
        for order in ("dmy", "mdy", "ymd")
    }
    doubtful = next((date for date in index_of if date and not date.order), None)
    if doubtful is None:
        return readings["ymd"]
    misfits = {order: int(np.isnan(days).sum()) for order, days in readings.items()}
    orders = [order for order in readings if misfits[order] == min(misfits.values())]
    if clues.order:
        if clues.order not in orders:
            bad = next(date for date in index_of if date and np.isnan(day_number(date, clues.order)))
            raise TableError(f"{_written(bad)} is not a date in the order {clues.order}; change --date-order")
        return readings[clues.order]
    if np.isnan(readings[orders[0]]).all():
        return readings[orders[0]]
    if doubtful.separator == "/":
        orders.sort(key=("mdy", "dmy", "ymd").index)
    orders = _unbroken(orders, readings, seconds)
    orders = _agreeing_with_text(orders, readings, clues)
    orders = _by_custom(orders, doubtful, clues)
    chosen = readings[orders[0]]
    rivals = [order for order in orders if not np.array_equal(readings[order], chosen, equal_nan=True)]
    if rivals:
        row = int(np.argmax(np.nan_to_num(np.abs(readings[rivals[0]] - chosen)) > 0))
        notes.add(
            f"the date {_written(different[rows[row]] or doubtful)} is ambiguous: it was read as "
            f"{_spelt(chosen[row])}, but could be {_spelt(readings[rivals[0]][row])}; "
            f"--date-order {orders[0]} or --date-order {rivals[0]} decides"
        )
    return chosen


def _unbroken(orders: list[str], readings: dict[str, Floats], seconds: Floats) -> list[str]:
    """A log that passes midnight jumps by a month or a year when it is read in the wrong order."""
    longest = {}
    for order in orders:
        times = readings[order] * DAY + np.nan_to_num(seconds)
        longest[order] = np.abs(np.diff(times[~np.isnan(times)])).max(initial=0.0)
    shortest = min(longest.values())
    if shortest < DAY:
        return [order for order in orders if longest[order] == shortest]
    return sorted(orders, key=longest.__getitem__)


def _agreeing_with_text(orders: list[str], readings: dict[str, Floats], clues: DateClues) -> list[str]:
    others = list(_dates_in_text(clues))
    certain = {day_number(date, "") for date in others if date.order}
    named = [order for order in orders if certain & set(np.unique(readings[order]).tolist())]
    if named:
        return named
    for date in others:
        if not date.order:
            orders = [order for order in orders if not np.isnan(day_number(date, order))] or orders
    return orders


def _dates_in_text(clues: DateClues) -> Iterator[Date]:
    for line in (*clues.preamble, clues.file_name):
        for match in _DATE_IN_TEXT.finditer(line[:500]):
            date = parse_date(match[0])
            if date and _BENCHLINK_NAME.match(line):
                # BenchLink names a data set month first, whatever the computer's own order is.
                yield date._replace(order=date.order or "mdy")
            elif date and (date.order or (line != clues.file_name and len(date.parts[2]) == 4)):
                yield date


def _by_custom(orders: list[str], date: Date, clues: DateClues) -> list[str]:
    """Drop the orders in which nobody spells a date this way."""
    first, second, _ = date.parts
    if "ymd" in orders and any(line.startswith("Title comment") for line in clues.preamble):
        return ["ymd"]  # Hioki's 19-12-26
    if date.separator != "-":
        orders = [order for order in orders if order != "ymd"] or orders
    day_first = date.separator == "." or clues.decimal_comma or (len(first) == 1 and second.startswith("0"))
    if day_first:
        return [order for order in orders if order != "mdy"] or orders
    return orders


def _written(date: Date) -> str:
    return date.separator.join(date.parts)


def _spelt(days: float) -> str:
    return (_EPOCH + datetime.timedelta(days=float(days))).strftime("%d %B %Y").lstrip("0")
