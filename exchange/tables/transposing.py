"""A table with a row for each channel and a column for each point, as lab sheets are often laid out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

from exchange.tables.cells import NUMBER, WORD, Row, kinds
from exchange.tables.headings import heading, looks_like_unit
from exchange.tables.limits import MOST_COLUMNS, check_size
from exchange.tables.table import loosely

_MOST_ROWS_SEARCHED = 200


def is_transposed(head: Sequence[Row], channels: Sequence[str]) -> bool:
    """Whether names of channels, or else units, run down the first column and not along a row."""
    if len(head) > _MOST_ROWS_SEARCHED:
        return False
    shapes = [kinds(row.cells).lstrip() for row in head]
    labelled = [
        [cell for cell in row.cells if cell.strip()]
        for row, shape in zip(head, shapes, strict=True)
        if shape.startswith(WORD) and NUMBER in shape
    ]
    # A channel has only one row.
    names = Counter(cells[0] for cells in labelled)
    labelled = [cells for cells in labelled if names[cells[0]] == 1]
    wanted = {loosely(name) for name in channels}

    def is_channel(cell: str) -> bool:
        return bool({loosely(cell), loosely(heading(cell).label)} & wanted)

    def has_unit(cell: str) -> bool:
        return looks_like_unit(heading(cell).unit) or (kinds([cell]) == WORD and looks_like_unit(cell))

    if wanted and not any(is_channel(cell) for row in head for cell in row.cells[1:] if row.cells[0].strip()):
        return sum(is_channel(cells[0]) for cells in labelled) >= 2
    # Settings above a table have units too, so nearly every row must be such a one, with several readings.
    down = sum(
        (looks_like_unit(heading(cells[0]).unit) or has_unit(cells[1])) and kinds(cells).count(NUMBER) > 1
        for cells in labelled
    )
    along = any(sum(map(has_unit, row.cells)) > 1 for row in head)
    return not along and down >= max(2, 0.6 * sum(NUMBER in shape for shape in shapes))


def transposed(rows: Iterable[Row]) -> list[Row]:
    """Titles and other rows of one cell are left out. A column's number takes the place of a line's."""
    table = [
        row.cells for row in islice(rows, MOST_COLUMNS + 1) if len(kinds(row.cells).replace(" ", "")) > 1
    ]
    check_size(max(map(len, table), default=0), len(table))
    columns = enumerate(zip_longest(*table, fillvalue=""), 1)
    return [Row(number, list(cells)) for number, cells in columns if any(cells)]
