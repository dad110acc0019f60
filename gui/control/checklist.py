"""The checklist with which commissioning ends."""

import datetime
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from daq.records import LogEntry
from gui.preferences import Preferences
from gui.widgets.basic import Label, button, column, row
from gui.widgets.tables import Row, TextTable
from procedures.commissioning import ITEM, VERDICTS
from reduction.units.message import Message


def verdict_in(log: Sequence[LogEntry]) -> LogEntry | None:
    return next((entry for entry in reversed(log) if entry.message and entry.message.code in VERDICTS), None)


class Checklist(QDialog):
    def __init__(
        self, parent: QWidget, preferences: Preferences, log: Sequence[LogEntry], verdict: LogEntry
    ) -> None:
        super().__init__(parent.window())
        day = datetime.datetime.fromtimestamp(verdict.time or 0, datetime.UTC).date()
        self.setWindowTitle(f"Commissioning checklist of {day}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(900, 560)
        self.table = TextTable(preferences, ("Check", "Result", "What was found"), 2).wrapped()
        rows = []
        for item in (entry.message.values for entry in log if entry.message and entry.message.code == ITEM):
            found, result = item["found"], str(item["result"])
            cells = (
                str(item["check"]),
                result,
                found.text(preferences.units) if isinstance(found, Message) else "",
            )
            rows.append(
                Row(cells, "danger" if result == "failed" else "muted" if result == "skipped" else "plain")
            )
        self.table.set_rows(rows)
        summary = Label(f"{verdict.text}. Later runs in this database cite this checklist.", wrap=True)
        close = row(None, button("Close", self.accept, "primary"))
        self.setLayout(
            column(Label(self.windowTitle(), "heading"), summary, self.table, close, gap=12, margin=18)
        )
        parent.destroyed.connect(self.reject)
