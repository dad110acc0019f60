"""Fits a table to the page: numbers never wrap, and the columns of words share what is left."""

from typing import Any

from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import LongTable

from exchange.report.document import Table
from exchange.report.pdf_text import BOLD, GREY, SANS, SHADE, is_covered, paragraph, style
from exchange.report.text import Text, spans

_SIZE, _PADDING = 7.2, 3.5
_MUTED = "#808080"
_LONGEST_WORD = 110.0
"""Points. A longer word is broken."""


def pdf_table(table: Table, width: float) -> Any:
    widths, size = _fitted(table, width) if table.headings else ([125, width - 125], 8.0)
    padding = _PADDING * size / _SIZE

    def cell(text: Text, column: int, font: str, colour: str) -> Any:
        parts = spans(text)
        line = "".join(part.text for part in parts)
        simple = font == SANS and is_covered(line) and not any(part.style for part in parts)
        if simple and stringWidth(line, SANS, size) <= widths[column] - 2 * padding + 0.01:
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
    return LongTable(
        rows, widths, style=commands, repeatRows=bool(table.headings), splitInRow=30 * tall, spaceAfter=9
    )


def _fitted(table: Table, width: float) -> tuple[list[float], float]:
    """The columns' widths, and the size of type at which they fit."""
    least, most = [], []
    for column, heading in enumerate(table.headings):
        measures = [_measure(row[column], SANS) for row in table.rows]
        heading_word, heading_line = _measure(heading, BOLD)
        line = max(each[1] for each in measures)
        word = line if column in table.numeric else min(max(each[0] for each in measures), _LONGEST_WORD)
        least.append(max(word, heading_word) + 2 * _PADDING + 1)
        most.append(max(min(line, width), heading_line) + 2 * _PADDING + 1)
    if sum(least) > width:
        return [each * width / sum(least) for each in least], _SIZE * width / sum(least)
    if sum(most) <= width:
        return [each * width / sum(most) for each in most], _SIZE
    # Narrow columns get all that they want, and the wide ones share the rest equally.
    widths, spare = least.copy(), width - sum(least)
    order = sorted(range(len(most)), key=lambda column: most[column] - least[column])
    for done, column in enumerate(order):
        extra = min(most[column] - least[column], spare / (len(order) - done))
        widths[column] += extra
        spare -= extra
    return widths, _SIZE


def _measure(text: Text, font: str) -> tuple[float, float]:
    """The widths of its longest word and its longest line, taking subscripts for full size."""
    parts = spans(text)
    whole = "".join(part.text for part in parts)
    font = BOLD if any(part.style == "b" for part in parts) else font
    word = max((stringWidth(each, font, _SIZE) for each in whole.split()), default=0.0)
    return word, max(stringWidth(line, font, _SIZE) for line in whole.split("\n"))
