"""The start page: the examples, and the rigs and runs that were used last."""

import importlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QLayout, QPushButton, QScrollArea, QWidget

from daq.errors import HeatrigError
from gui import formats
from gui.background import Job, in_background
from gui.context import Context, Example
from gui.theme import OUTCOME_TONES
from gui.widgets.basic import GAP, Card, ElidedLabel, Label, button, clear, column, row
from gui.widgets.dialogs import documents, file_to_open

if TYPE_CHECKING:
    from db.database import RunInfo

_EXAMPLES_ACROSS = 3
_MOST_ROWS = 5
_WIDEST = 1240
_RECHECK_MILLISECONDS = 3000


class StartPage(QScrollArea):
    def __init__(self, context: Context) -> None:
        super().__init__(widgetResizable=True)
        self._context = context
        self._job: Job | None = None
        self._listed: object = None
        self._recheck = QTimer(self, singleShot=True, interval=_RECHECK_MILLISECONDS)
        self._recheck.timeout.connect(self._find_runs)
        self.examples: dict[str, QPushButton] = {}
        grid = QGridLayout()
        grid.setSpacing(GAP)
        for place, example in enumerate(context.services.examples()):
            grid.addWidget(self._example(example), *divmod(place, _EXAMPLES_ACROSS))
            grid.setColumnStretch(place % _EXAMPLES_ACROSS, 1)
        self.rigs, self.runs = Card("Recent rigs"), Card("Recent runs")
        self.rigs.header.addWidget(button("New rig", partial(context.navigator.edit_rig.emit, ""), "primary"))
        self.rigs.header.addWidget(button("Open a rig file…", self._choose_rig))
        self.runs.header.addWidget(button("Open a database…", self._choose_database))
        _list(self.runs, [], "Looking for your runs…")
        recent = row(self.rigs, self.runs)
        recent.setStretch(0, 2)
        recent.setStretch(1, 3)
        sheet = QWidget(maximumWidth=_WIDEST)
        about = Label(
            "Each runs on a simulated rig, through the same drivers and interlocks as a real one.",
            tone="muted",
        )
        heading = row(Label("Try an example", "heading"), about, None, gap=14)
        sheet.setLayout(
            layout := column(Label("Your rigs and runs", "heading"), recent, heading, grid, None, margin=20)
        )
        layout.insertSpacing(2, 14)
        page = QWidget()
        page.setLayout(centred := row(None, sheet, None))
        centred.setStretch(1, 1000)
        self.setWidget(page)
        context.navigator.runs_changed.connect(self.refresh)
        context.preferences.recent_changed.connect(self.refresh)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        preferences = self._context.preferences
        rigs = [self._rig(Path(path)) for path in preferences.recent("rigs")[:_MOST_ROWS]]
        _list(self.rigs, rigs, "None yet. Describe yours in forms, or start from an example.")
        self._find_runs()

    def _find_runs(self) -> None:
        if self._job:
            self._job.cancel()
        if not self.isVisible():
            return
        if databases := self._context.preferences.recent("databases"):
            failed = partial(_list, self.runs, [])
            self._job = in_background(self, partial(_recent_runs, databases), self._list_runs, failed)
        else:
            self._list_runs([])

    def _example(self, example: Example) -> QFrame:
        navigator, services = self._context.navigator, self._context.services
        title = example.name.replace("-", " ").capitalize()
        run = button("Run", lambda: navigator.start_run.emit(services.demo_request(example.name)))
        run.setAccessibleName(f"Run the example {title}")
        self.examples[example.name] = run
        summary = Label(example.summary[:1].upper() + example.summary[1:], "small", "muted", wrap=True)
        summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        summary.setMinimumHeight(32)
        card = Card(title, summary)
        card.header.addWidget(button("Set-up", partial(navigator.edit_rig.emit, str(example.rig)), "quiet"))
        card.header.addWidget(run)
        return card

    def _rig(self, path: Path) -> QLayout:
        name = ElidedLabel(f"{path.parent.name}/{path.name}")
        folder = ElidedLabel(str(path.parent), "small", "muted")
        line = row(
            column(name, folder, gap=0),
            button(
                "Simulate",
                partial(self._simulate, str(path)),
                "quiet",
                "Run its last plan on its simulated rig",
            ),
            button("Open", partial(self._context.navigator.edit_rig.emit, str(path))),
        )
        line.setStretch(0, 1)
        return line

    def _simulate(self, rig: str) -> None:
        context = self._context
        context.navigator.start_run.emit(
            context.services.rehearsal_request(rig, context.preferences.plan_of(rig))
        )

    def _list_runs(self, runs: "Sequence[tuple[str, RunInfo]]") -> None:
        # Nothing tells the window when a run that it is not attached to ends.
        if any(info.outcome == "running" for _, info in runs):
            self._recheck.start()
        if runs:
            # Half a second, which is better spent while the list is being read than after a click on it.
            QTimer.singleShot(0, self, partial(importlib.import_module, "gui.run_view"))
        listed = [(database, info.id, info.outcome, info.point_count) for database, info in runs]
        if listed != self._listed:
            self._listed = listed
            _list(
                self.runs, [self._run(*run) for run in runs], "Runs are listed here once you have made one."
            )

    def _run(self, database: str, info: "RunInfo") -> QLayout:
        header = info.header
        name = ElidedLabel(f"{header.rig_name or header.source}, run {info.id}")
        points = f"{info.point_count} point{'s' * (info.point_count != 1)}"
        about = (
            formats.date(header.started),
            points,
            header.specimen or header.plan_name,
            Path(database).name,
        )
        line = row(column(name, ElidedLabel(" · ".join(filter(None, about)), "small", "muted"), gap=0))
        line.setStretch(0, 1)
        if info.outcome == "interrupted":
            line.addWidget(
                button("Resume", partial(self._context.navigator.resume_run.emit, database, info.id))
            )
        if header.simulated:
            line.addWidget(Label("simulated", "badge", "simulated"))
        outcome = Label(info.outcome, "small", OUTCOME_TONES[info.outcome])
        outcome.setFixedWidth(72)
        line.addWidget(outcome)
        verb = "Attach" if info.outcome == "running" else "Open"
        line.addWidget(
            opener := button(verb, partial(self._context.navigator.open_run.emit, database, info.id))
        )
        opener.setMinimumWidth(70)
        return line

    def _choose_rig(self) -> None:
        if path := file_to_open(self, "Open a rig file", documents(), "Rig files (*.toml)"):
            self._context.navigator.edit_rig.emit(str(path))

    def _choose_database(self) -> None:
        if path := file_to_open(self, "Open a database", documents(), "Databases (*.db *.sqlite)"):
            self._context.navigator.browse.emit(str(path))


def _list(card: Card, lines: Sequence[QLayout], empty: str) -> None:
    clear(card.body)
    for line in lines:
        card.body.addLayout(line)
    if not lines:
        card.body.addWidget(Label(empty, tone="muted", wrap=True))
    card.body.addStretch(1)


def _recent_runs(databases: Sequence[str]) -> "list[tuple[str, RunInfo]]":
    """Those in progress, and then the newest. A database that has gone is no news worth an error."""
    from gui.run.reading import list_runs

    found = []
    for database in databases:
        try:
            found += [(database, info) for info in list_runs(database)[:_MOST_ROWS]]
        except (HeatrigError, OSError):
            continue
    return sorted(found, key=lambda run: (run[1].outcome != "running", -(run[1].header.started or 0)))[
        :_MOST_ROWS
    ]
