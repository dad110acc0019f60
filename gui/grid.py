"""A table of plain texts, for lists of a few hundred rows."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QTableWidgetItem

from gui.preferences import Preferences
from gui.tables import KeepsTone, PlainTable
from gui.theme import Tone
from gui.widgets import tooltip

_ROW_PIXELS = 26
_PADDING = 16


class Cell(NamedTuple):
    text: str
    tone: Tone = "plain"
    tip: str = ""


class Grid(PlainTable):
    """Its columns share the width by need, and the widest are shortened first."""

    def __init__(
        self, preferences: Preferences, headings: Sequence[str], empty: str = "", right: Container[str] = ()
    ) -> None:
        super().__init__(preferences, empty)
        self.setColumnCount(len(headings))
        self._rows: list[list[Cell]] = []
        self._needs: list[int] = []
        flag = Qt.AlignmentFlag
        self._alignments = [
            flag.AlignVCenter | (flag.AlignRight if each in right else flag.AlignLeft) for each in headings
        ]
        for place, heading in enumerate(headings):
            item = QTableWidgetItem(heading)
            item.setTextAlignment(self._alignments[place])
            self.setHorizontalHeaderItem(place, item)
        self.verticalHeader().setDefaultSectionSize(_ROW_PIXELS)
        self.setAlternatingRowColors(True)
        self.setItemDelegate(KeepsTone(self))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        preferences.theme_changed.connect(self._recolour)
        self.set_rows([])

    def set_rows(self, rows: Sequence[Sequence[Cell | str]]) -> None:
        """Only cells that differ are touched, so the selection and a cell being edited stay."""
        before = self._rows
        self._rows = [[Cell(each) if isinstance(each, str) else each for each in row] for row in rows]
        with QSignalBlocker(self):
            self.setRowCount(len(rows))
            for down, row in enumerate(self._rows):
                for across, cell in enumerate(row):
                    if down >= len(before) or before[down][across] != cell:
                        self.setItem(down, across, self._item(cell, across))
        self._needs = [self._need(across) for across in range(self.columnCount())]
        self._share_width()
        self.viewport().update()

    def texts(self) -> list[list[str]]:
        return [[cell.text for cell in row] for row in self._rows]

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_width()

    def _item(self, cell: Cell, across: int) -> QTableWidgetItem:
        item = QTableWidgetItem(" ".join(cell.text.splitlines()))
        item.setTextAlignment(self._alignments[across])
        item.setToolTip(tooltip(cell.tip or (cell.text if len(cell.text) > 10 else "")))
        if cell.tone != "plain":
            item.setForeground(QColor(self._preferences.theme.colour(cell.tone)))
        return item

    def _need(self, across: int) -> int:
        heading = self.horizontalHeaderItem(across)
        longest = sorted({row[across].text[:200] for row in self._rows}, key=len)[-3:]
        texts = [*longest, heading.text() if heading else ""]
        return max(map(self.fontMetrics().horizontalAdvance, texts)) + _PADDING

    def _share_width(self) -> None:
        left, count = self.viewport().width(), len(self._needs)
        spare = max(left - sum(self._needs), 0) // count
        for done, across in enumerate(sorted(range(count), key=self._needs.__getitem__)):
            width = left if done == count - 1 else min(self._needs[across] + spare, left // (count - done))
            self.setColumnWidth(across, width)
            left -= width

    def _recolour(self) -> None:
        rows, self._rows = self._rows, []
        self.set_rows(rows)
