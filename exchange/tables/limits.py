"""The sizes past which a file is refused."""

from exchange.tables.table import TableError

MOST_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_COLUMNS = 5_000
MOST_ROWS = 10_000_000
MOST_CELLS = 100_000_000
LONGEST_LINE = 500_000
LINES_IN_A_CELL = 30
HEAD_ROWS = 2_000
"""The header must be among this many rows that are not blank."""


def check_line(length: int) -> None:
    if length > LONGEST_LINE:
        raise TableError(f"it has a line of more than {LONGEST_LINE:,} characters, which is the limit")


def check_size(rows: int, columns: int) -> None:
    for count, most, what in (
        (columns, MOST_COLUMNS, "columns"),
        (rows, MOST_ROWS, "rows"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise TableError(
                f"it has more than {most:,} {what}, which is the limit; split it into smaller files"
            )
