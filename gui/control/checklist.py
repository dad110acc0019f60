"""The checklist with which commissioning ends."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from daq.records import LogEntry
from gui.preferences import Preferences
from gui.theme import Tone
from gui.widgets.basic import Label, button, column, row
from gui.widgets.tables import Row, TextTable
from procedures.commissioning.checklist import HEADINGS, items_in, title

_TONES: dict[str, Tone] = {"passed": "plain", "failed": "danger", "skipped": "muted"}


class Checklist(QDialog):
    def __init__(
        self, parent: QWidget, preferences: Preferences, log: Sequence[LogEntry], verdict: LogEntry
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title(verdict))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(900, 560)
        self.table = TextTable(preferences, HEADINGS, 2).wrapped()
        self.table.set_rows(
            [
                Row((check, result, found.text(preferences.units)), _TONES[result])
                for check, result, found in items_in(log)
            ]
        )
        summary = Label(f"{verdict.text}. Later runs in this database cite this checklist.", wrap=True)
        close = row(None, button("Close", self.accept, "primary"))
        self.setLayout(
            column(Label(self.windowTitle(), "heading"), summary, self.table, close, gap=12, margin=18)
        )
        parent.destroyed.connect(self.reject)
