"""The chosen runs at a glance: their figures, and the facts of one of them."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QStackedWidget, QWidget

from db.database import RunInfo
from gui.background import Job, in_background
from gui.context import Context
from gui.history.listing import details
from gui.history.task import Selection
from gui.plots.figure import FigureView
from gui.run.figures import Drawn, draw
from gui.run.reading import read_record
from gui.widgets.basic import Card, Label, Menu, clear, column

_MOST_OVERLAID = 7
_LONGEST_FACT = 2000


class Preview(Card):
    """The newest of the chosen runs, with the others laid over it."""

    def __init__(self, context: Context) -> None:
        self.view = FigureView(context.preferences)
        self.message = Label(tone="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.message)
        self._stack.addWidget(self.view)
        super().__init__("Figures", self._stack)
        self.menu = Menu()
        self.menu.setAccessibleName("figure")
        self.menu.setFixedWidth(360)
        self.menu.activated.connect(self._picked)
        self.badge = Label("SIMULATED", "badge", "simulated")
        self.badge.hide()
        self.header.insertWidget(1, self.badge)
        self.header.addWidget(self.menu)
        self._title = self._wanted = ""
        self.drawn = Drawn()
        self._job: Job | None = None
        self._shown: object = None

    def choose(self, selection: Selection, *, again: bool = False) -> None:
        runs = selection.runs[-_MOST_OVERLAID:]
        wanted = [(run.uuid, run.revision, run.point_count) for run in runs]
        if wanted == self._shown and not again:
            return
        if self._job:
            self._job.cancel()
        if wanted != self._shown:
            self._say(
                "Reading…"
                if runs
                else "Choose a run to see its figures, or several to lay them over each other."
            )
        self._shown = wanted
        self._title = f"Figures of run {runs[-1].id}" if runs else "Figures"
        self.title.setText(self._title)
        self.badge.setVisible(bool(runs) and runs[-1].header.simulated)
        if runs:
            work = partial(_read, selection.database, [run.id for run in runs])
            self._job = in_background(self, work, self._adopt, self._say)

    def _say(self, text: str) -> None:
        self.message.setText(text)
        self._stack.setCurrentWidget(self.message)
        self.menu.hide()

    def _adopt(self, drawn: Drawn) -> None:
        self.drawn = drawn
        if not (drawn.figures and drawn.points):
            lacks = "figures, as its rig has no section" if drawn.points else "points"
            return self._say(f"This run has no {lacks}. Open it to see its scans.")
        titles = [each.title for each in drawn.figures]
        self.menu.clear()
        self.menu.addItems(titles)
        self.menu.setCurrentIndex(titles.index(self._wanted) if self._wanted in titles else 0)
        self.menu.show()
        self._stack.setCurrentWidget(self.view)
        return self._show()

    def _picked(self) -> None:
        self._wanted = self.menu.currentText()
        self._show()

    def _show(self) -> None:
        figure = self.drawn.figures[self.menu.currentIndex()]
        overlays = self.drawn.overlays(figure)
        alone = self.drawn.others and not overlays
        self.title.setText(f"{self._title} (the others have no such figure)" if alone else self._title)
        self.view.show_figure(figure, overlays, "No point has these results.")


class Details(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout()
        self._grid.setColumnMinimumWidth(0, 92)
        self._grid.setColumnStretch(1, 1)
        self._grid.setSpacing(8)
        self.setLayout(column(self._grid, None))
        self.setContentsMargins(0, 10, 6, 0)
        self.facts: dict[str, str] | None = None

    def show_run(self, run: RunInfo | None) -> None:
        facts = dict(details(run)) if run else {}
        if facts == self.facts:
            return
        self.facts = facts
        clear(self._grid)
        if not facts:
            self._grid.addWidget(Label("No run is chosen.", tone="muted"), 0, 0, 1, 2)
        for place, (name, text) in enumerate(facts.items()):
            # A label wraps only at spaces, which an instrument's identity may lack.
            spaced = text.replace(",", ", ").replace(",  ", ", ") if name == "Instruments" else text
            value = Label(spaced[:_LONGEST_FACT], wrap=True)
            value.setMinimumWidth(100)
            value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            self._grid.addWidget(Label(name, tone="muted"), place, 0, Qt.AlignmentFlag.AlignTop)
            self._grid.addWidget(value, place, 1)


def _read(database: str, numbers: list[int]) -> Drawn:
    *others, newest = (read_record(database, number) for number in numbers)
    return draw(newest.subject, newest.points, others)
