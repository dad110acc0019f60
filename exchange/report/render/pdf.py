"""The document as a PDF, with bookmarks, page numbers and vector figures."""

import textwrap
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, BinaryIO

from reportlab import platypus
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import LongTable

from exchange.report.document import SIMULATED, Block, Document, Heading, Paragraph, PictureRow, Table
from exchange.report.figures.images import NARROW, RED, WIDE
from exchange.report.render import pdf_text
from exchange.report.render.pdf_figures import PdfFigure
from exchange.report.render.pdf_text import (
    BOLD,
    GREY,
    MONO,
    NAVY,
    SANS,
    SHADE,
    font_runs,
    is_covered,
    paragraph,
    style,
)
from exchange.report.text import Text, printable, shortened, spans

_WIDTH, _MARGIN = 72 * WIDE, 54
_LISTING_SIZE, _LISTING_COLUMNS = 6.4, 126
_KEPT_WHOLE = 200
"""Points. A table that is no taller is not split between pages."""
_STYLES = {
    "body": style(8.5, spaceAfter=6),
    "note": style(7.2, textColor=GREY, spaceAfter=7),
    "warning": style(
        8.5, backColor="#fdf1f0", borderPadding=5, leftIndent=5, rightIndent=5, spaceBefore=8, spaceAfter=14
    ),
    "caption": style(7.5, spaceBefore=4, spaceAfter=3),
    "chapter": style(12.5, BOLD, textColor=NAVY, spaceBefore=14, spaceAfter=5),
    "heading": style(9.5, BOLD, spaceBefore=8, spaceAfter=4),
}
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


class _CountingCanvas(Canvas):  # type: ignore[misc]
    """Each page draws a form that holds the number of pages, which is filled in last."""

    def save(self) -> None:
        count = self.getPageNumber() - 1
        self.beginForm("pages", lowery=-5)
        self.setFont(SANS, 6.8)
        self.setFillColor(GREY)
        self.drawString(0, 0, str(count))
        self.endForm()
        super().save()


class _Pages(platypus.BaseDocTemplate):  # type: ignore[misc]
    def __init__(self, document: Document, file: BinaryIO, size: tuple[float, float]) -> None:
        title = shortened(f"{document.kind}: {document.title}", 90)
        super().__init__(file, pagesize=size, title=title, creator="heatrig", initialFontName=SANS, lang="en")
        self._document, self._left = document, (size[0] - _WIDTH) / 2
        frame = platypus.Frame(self._left, _MARGIN, _WIDTH, size[1] - 2 * _MARGIN, 0, 0, 0, 0)
        self.addPageTemplates(platypus.PageTemplate(frames=[frame], onPageEnd=self._margins))

    def _margins(self, canvas: Any, _: Any) -> None:
        top, bottom, right = self.pagesize[1] - _MARGIN + 16, _MARGIN - 24, self._left + _WIDTH
        for text, y in ((self.title if self.page > 1 else "", top), (self._document.footer, bottom)):
            line = paragraph(text, style(6.8, textColor=GREY))
            line.wrap(_WIDTH - 60, _MARGIN)
            line.drawOn(canvas, self._left, y - 2)
        canvas.setFont(SANS, 6.8)
        canvas.setFillColor(GREY)
        canvas.saveState()
        canvas.translate(right - 9, bottom)
        canvas.drawRightString(0, 0, f"Page {self.page} of ")
        canvas.doForm("pages")
        canvas.restoreState()
        if self._document.simulated:
            canvas.setFont(BOLD, 9)
            canvas.setFillColor(RED)
            canvas.drawRightString(right, top, SIMULATED)

    def afterFlowable(self, flowable: Any) -> None:
        if chapter := getattr(flowable, "chapter", None):
            self.canv.bookmarkHorizontalAbsolute(chapter.number, self.frame._y + 40)
            self.canv.addOutlineEntry(f"{chapter.number} {shortened(chapter.text, 60)}", chapter.number)


def write_pdf(document: Document, file: BinaryIO, paper: str = "a4") -> None:
    pdf_text.register_fonts()
    story = [
        paragraph(document.kind, style(9.5, textColor=GREY)),
        paragraph(document.title, style(19, BOLD, textColor=NAVY)),
        paragraph(document.subtitle, style(9.5, textColor=GREY, spaceAfter=6)),
    ]
    lead_in: list[Any] = []
    for block, following in zip_longest(document.blocks, document.blocks[1:]):
        flowables = list(_flowables(block, document.simulated))
        introduces = lead_in and isinstance(block, Paragraph) and isinstance(following, Table | PictureRow)
        if isinstance(block, Heading) or introduces:
            lead_in += flowables
            continue
        # A heading or caption stays with the start of what it names, and a table with its note.
        heights = [_height(each) for each in flowables]
        whole = isinstance(block, PictureRow) or (isinstance(block, Table) and heights[-1] <= _KEPT_WHOLE)
        needed = sum(heights) if whole else min(sum(heights), 110)
        if isinstance(block, Table) and isinstance(following, Paragraph) and following.style == "note":
            needed += _height(paragraph(following.text, _STYLES["note"]))
        story += [platypus.CondPageBreak(needed + sum(map(_height, lead_in))), *lead_in, *flowables]
        lead_in = []
    pages = _Pages(document, file, LETTER if paper == "letter" else A4)
    pages.build(story + lead_in, canvasmaker=_CountingCanvas)
    characters = dict.fromkeys("".join(document.texts()))
    if doubtful := "".join(each for each in characters if not pdf_text.is_set_faithfully(each)):
        document.warnings.append(
            f"a PDF may not show these letters rightly: {shortened(doubtful, 20)}. "
            "Write the record as HTML, and print that from a browser"
        )


def _height(flowable: Any) -> float:
    """With the space round it. A long table gives only as much as is asked for."""
    height = flowable.wrap(_WIDTH, 2 * _KEPT_WHOLE)[1]
    return float(height + flowable.getSpaceBefore() + flowable.getSpaceAfter())


def _flowables(block: Block, simulated: bool) -> Iterator[Any]:
    if isinstance(block, Heading):
        look = _STYLES["chapter" if block.number else "heading"]
        heading = paragraph(f"{block.number}\u00a0\u00a0{block.text}" if block.number else block.text, look)
        heading.chapter = block if block.number else None
        yield heading
    elif isinstance(block, Paragraph):
        yield paragraph(block.text, _STYLES[block.style])
    elif isinstance(block, Table):
        if block.caption:
            yield paragraph(block.caption, _STYLES["caption"])
        yield pdf_table(block, _WIDTH)
    elif isinstance(block, PictureRow):
        yield _picture_row(block, simulated)
    else:
        lines = (
            part
            for line in printable(block.text).splitlines()
            for part in textwrap.wrap(line, _LISTING_COLUMNS, subsequent_indent="    ") or [""]
        )
        look = style(_LISTING_SIZE, MONO, leftIndent=6, spaceAfter=9)
        yield pdf_text.listing("\n".join(lines), look)


def _picture_row(row: PictureRow, simulated: bool) -> Any:
    width, cell = (_WIDTH, _WIDTH) if row.pictures[0].wide else (72 * NARROW, _WIDTH / 2)
    cells = [
        [PdfFigure(picture, simulated, width) for picture in row.pictures],
        [paragraph(picture.caption, style(7.5, rightIndent=8)) for picture in row.pictures],
    ]
    look = [
        ("FONT", (0, 0), (-1, -1), SANS),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("NOSPLIT", (0, 0), (-1, -1)),
        *((f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP")),
    ]
    return platypus.Table(cells, [cell] * len(row.pictures), style=look, hAlign="LEFT", spaceAfter=5)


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
