"""The panels that write a run out: as a table, or as a report."""

import threading
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from daq.errors import HeatrigError, counted
from exchange.runs import open_run
from gui.context import Context
from gui.history.task import Task, file_stem, labelled, menu_of
from gui.widgets.basic import Label, button
from reduction.units.display import describe_system

if TYPE_CHECKING:
    from exchange.report.writing import Paper

_CONTENTS = {"Points": "points", "Every scan": "scans", "Every scan, before calibration": "raw"}
_TABLES = {"Excel workbook": ".xlsx", "CSV": ".csv", "JSON": ".json", "Parquet": ".parquet"}
_REPORTS: dict[str, tuple[str, "Paper"]] = {
    "PDF, A4": (".pdf", "a4"),
    "PDF, US Letter": (".pdf", "letter"),
    "Web page": (".html", "a4"),
}


class _Writing(Task):
    """It writes in the units that the window shows."""

    def __init__(self, page: QWidget, context: Context, action: str) -> None:
        super().__init__(page, context, action)
        self.units = Label()
        self.units.setContentsMargins(0, 5, 0, 0)
        context.preferences.units_changed.connect(self.refresh)

    def refresh(self) -> None:
        super().refresh()
        self.units.setText(f"{describe_system(self.context.preferences.units)}, as chosen at the top")


class ExportTask(_Writing):
    def __init__(self, page: QWidget, context: Context) -> None:
        super().__init__(page, context, "Export…")
        self.contents, self.format = menu_of(list(_CONTENTS)), menu_of(list(_TABLES))
        self._cancelled = threading.Event()
        self._done = self._total = 0
        self.cancel = button("Cancel", self._cancelled.set)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_progress)
        self.lay_out(
            "One run as a table. A run in progress is exported as far as it has come.",
            labelled("Contents", self.contents),
            labelled("Format", self.format),
            labelled("Units", self.units),
            tools=[self.cancel],
        )

    def refresh(self) -> None:
        super().refresh()
        self.cancel.setVisible(self.busy and bool(self._total))
        self._ticker.start() if self.busy else self._ticker.stop()

    def begin(self) -> None:
        database, (run,), _ = self.selection
        contents, units = _CONTENTS[self.contents.currentText()], self.context.preferences.units
        name = f"{file_stem([run])}-{contents}{_TABLES[self.format.currentText()]}"
        if (path := self.ask_where(f"Export run {run.id}", name)) is None:
            return
        noun = "point" if contents == "points" else "scan"
        self._done, self._total = 0, run.scan_count if noun == "scan" else 0
        self._cancelled.clear()

        def write() -> int:
            from exchange.export import export

            with open_run(database, run.id) as stored:
                scans, raw = contents == "scans", contents == "raw"
                return export(stored, path, scans=scans, raw=raw, units=units, progress=self._hear)

        self.work(write, lambda count: self.wrote(f"{counted(count, noun)} of run {run.id}", path))

    def _hear(self, done: int) -> None:
        """On the working thread."""
        self._done = done
        if self._cancelled.is_set():
            raise HeatrigError("The export was cancelled, and nothing was written.")

    def _show_progress(self) -> None:
        if self._done:
            self.progress.setRange(0, self._total)
            self.progress.setValue(self._done)


class ReportTask(_Writing):
    def __init__(self, page: QWidget, context: Context) -> None:
        super().__init__(page, context, "Write report…")
        self.format = menu_of(list(_REPORTS))
        self.lay_out(
            "The record of a run, with its figures and uncertainties. "
            "To compare several runs, hold Ctrl and choose them in the list.",
            labelled("Format", self.format),
            labelled("Units", self.units),
        )

    def obstacle(self) -> str:
        return "" if self.selection.runs else "Choose a run in the list."

    def refresh(self) -> None:
        super().refresh()
        count = len(self.selection.runs)
        self.button.setText(f"Compare {count} runs…" if count > 1 else "Write report…")

    def begin(self) -> None:
        database, runs, _ = self.selection
        numbers, units = [run.id for run in runs], self.context.preferences.units
        ending, paper = _REPORTS[self.format.currentText()]
        if (path := self.ask_where("Write the report", file_stem(runs) + ending)) is None:
            return

        def write() -> None:
            from exchange.report import write_report

            write_report(database, numbers, path, units, paper=paper)

        what = f"the report of run{'s' if len(runs) > 1 else ''} {', '.join(map(str, numbers))}"
        self.work(write, lambda _: self.wrote(what, path))
