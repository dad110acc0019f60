"""Fits a table to the page: numbers never wrap, and the columns of words share what is left."""

from typing import Any

from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import LongTable

from exchange.report.document import Table
from exchange.report.render.pdf_text import BOLD, GREY, SANS, SHADE, font_runs, is_covered, paragraph, style
from exchange.report.text import Text, spans

_SIZE, _PADDING = 7.2, 3.5
_INDENT = 8.0
"""Points before words that follow a column of numbers."""
_MOST_SPARE = 36.0
"""Points by which a column may be widened to fill the page."""
_MOST_KEPT_ROWS = 150
"""In a longer table, it is slow to keep a last row from standing alone on its page."""
_MUTED = "#808080"
_LONGEST_WORD = 110.0
"""Points. A longer word is broken."""


def pdf_table(table: Table, width: float) -> Any:
    widths, size = _fitted(table, width) if table.headings else ([150, width - 150], 8.0)
    padding = _PADDING * size / _SIZE

    def cell(text: Text, column: int, font: str, colour: str) -> Any:
        parts = spans(text)
        line = "".join(part.text for part in parts)
        simple = font == SANS and is_covered(line) and not any(part.style for part in parts)
        room = widths[column] - 2 * padding - _indent(table, column) + 0.01
        if simple and max(stringWidth(each, SANS, size) for each in line.split("\n")) <= room:
            return line  # ten times quicker than a paragraph
        side = TA_RIGHT if column in table.numeric else TA_LEFT
        return paragraph(text, style(size, font, alignment=side, textColor=colour))

    def colour(row: int, column: int) -> str:
        return _MUTED if row in table.muted else "black" if table.headings or column else GREY

    rows = [
        [cell(text, column, SANS, colour(place, column)) for column, text in enumerate(row)]
        for place, row in enumerate(table.rows)
    ]
    commands: list[tuple[Any, ...]] = [
        ("FONT", (0, 0), (-1, -1), SANS, size, 1.35 * size),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *((f"{side}PADDING", (0, 0), (-1, -1), padding) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 1.3) for side in ("TOP", "BOTTOM")),
        *(("LEFTPADDING", (at, 0), (at, -1), padding + _indent(table, at)) for at in range(len(widths))),
        *(("ALIGN", (column, 0), (column, -1), "RIGHT") for column in table.numeric),
        *(("TEXTCOLOR", (0, row + 1), (-1, row + 1), _MUTED) for row in table.muted),
    ]
    if table.headings:
        rows.insert(0, [cell(text, column, BOLD, "black") for column, text in enumerate(table.headings)])
        commands += [
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ("LINEABOVE", (0, 0), (-1, 0), 0.6, "black"),
            ("LINEBELOW", (0, 0), (-1, 0), 0.4, "black"),
            ("LINEBELOW", (0, -1), (-1, -1), 0.6, "black"),
            ("ROWBACKGROUNDS", (0, 1), (-1, -1), (None, SHADE)),
        ]
    else:
        commands += [("TEXTCOLOR", (0, 0), (0, -1), GREY), ("LEFTPADDING", (0, 0), (0, -1), 0)]
    # A note may be longer than a page; any other row is kept whole.
    tall = any(
        sum(len(span.text) + 100 * span.text.count("\n") for span in spans(text)) > 1000
        for row in table.rows
        for text in row
    )
    if not tall and 3 < len(rows) <= _MOST_KEPT_ROWS:
        commands += [("NOSPLIT", (0, 0), (-1, 2)), ("NOSPLIT", (0, -3), (-1, -1))]
    look = {"style": commands, "hAlign": "LEFT", "spaceAfter": 9}
    return LongTable(rows, widths, repeatRows=bool(table.headings), splitInRow=30 * tall, **look)


def _indent(table: Table, column: int) -> float:
    return _INDENT if column - 1 in table.numeric and column not in table.numeric else 0.0


def _fitted(table: Table, width: float) -> tuple[list[float], float]:
    """The columns' widths, and the size of type at which they fit."""
    least, usual, most = [], [], []
    for column, heading in enumerate(table.headings):
        measures = [_measure(row[column], SANS) for row in table.rows]
        heading_word, heading_line = _measure(heading, BOLD)
        words, lines = (sorted(sizes) for sizes in zip(*measures, strict=True))
        word = lines[-1] if column in table.numeric else min(words[-1], _LONGEST_WORD)
        margins = 2 * _PADDING + _indent(table, column) + 1
        least.append(max(word, heading_word) + margins)
        usual.append(max(lines[len(lines) * 3 // 4] + margins, least[-1]))
        most.append(max(lines[-1], heading_line) + margins)
    if sum(least) > width:
        return [each * width / sum(least) for each in least], _SIZE * width / sum(least)
    if sum(most) <= width:
        widths = _widened(most, [each + _MOST_SPARE for each in most], width)
        if len(widths) - 1 not in table.numeric:
            widths[-1] += width - sum(widths)
        return widths, _SIZE
    return _widened(_widened(least, usual, width), most, width), _SIZE


def _widened(widths: list[float], wanted: list[float], total: float) -> list[float]:
    """Columns that want little more get it, and the others share the rest equally."""
    widths, spare = widths.copy(), total - sum(widths)
    order = sorted(range(len(widths)), key=lambda column: wanted[column] - widths[column])
    for done, column in enumerate(order):
        extra = min(wanted[column] - widths[column], spare / (len(order) - done))
        widths[column] += extra
        spare -= extra
    return widths


def _measure(text: Text, font: str) -> tuple[float, float]:
    """The widths of its longest word and its longest line, taking subscripts for full size."""
    parts = spans(text)
    whole = "".join(part.text for part in parts)
    font = BOLD if any(part.style == "b" for part in parts) else font

    def width(line: str) -> float:
        return float(sum(stringWidth(run, found, _SIZE) for found, run in font_runs(line, font)))

    return max(map(width, whole.split()), default=0.0), max(map(width, whole.split("\n")))
