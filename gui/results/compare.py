"""Choosing earlier runs to lay over the figures."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from db.database import RunInfo
from gui import formats
from gui.background import in_background
from gui.run.reading import Record, list_runs, read_record
from gui.run.subject import Subject
from gui.widgets.basic import Banner
from gui.widgets.dialogs import Question

_Run = tuple[str, int]


class CompareQuestion(Question):
    """Lists the runs with points in this run's database and in the recent ones."""

    def __init__(
        self,
        parent: QWidget,
        subject: Subject,
        databases: Sequence[str],
        compared: Sequence[Record],
        compare: Callable[[list[_Run]], object],
    ) -> None:
        text = (
            "Ticked runs are laid over the figures. The first is also the baseline for a figure of changes."
        )
        super().__init__(parent, "Compare with earlier runs", text, {"Show": lambda: compare(self._ticked())})
        self._own = (str(Path(subject.database).absolute()), subject.run_id)
        self._before = {(record.subject.database, record.subject.run_id) for record in compared}
        self._runs: list[_Run] = []
        self.list = QListWidget()
        self.list.setMinimumSize(680, 220)
        self.list.setSpacing(3)
        self._banner = Banner()
        self.form.addRow(self.list)
        self.form.addRow(self._banner)
        paths = list(dict.fromkeys([self._own[0], *databases]))
        in_background(self, partial(_runs_with_points, paths), self._fill, self._banner.say)

    def _fill(self, found: list[tuple[str, RunInfo]]) -> None:
        for database, info in found:
            if (run := (database, info.id)) == self._own:
                continue
            header = info.header
            parts = (f"Run {info.id}", header.rig_name, header.specimen, formats.date(header.started))
            more = (f"{info.point_count} points", "simulated" * header.simulated, Path(database).name)
            item = QListWidgetItem(", ".join(filter(None, (*parts, *more))), self.list)
            item.setCheckState(Qt.CheckState.Checked if run in self._before else Qt.CheckState.Unchecked)
            self._runs.append(run)
        if not self._runs:
            self._banner.say(
                "No other run has points. Open a database under History to list its runs here.", "muted"
            )

    def _ticked(self) -> list[_Run]:
        return [
            run for n, run in enumerate(self._runs) if self.list.item(n).checkState() == Qt.CheckState.Checked
        ]


def read_records(runs: Sequence[_Run]) -> list[Record]:
    return [read_record(*run) for run in runs]


def _runs_with_points(databases: Sequence[str]) -> list[tuple[str, RunInfo]]:
    present = [database for database in databases if Path(database).is_file()]
    return [(database, info) for database in present for info in list_runs(database) if info.point_count]
