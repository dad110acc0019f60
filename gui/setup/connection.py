"""Trying the instruments from the set-up page. It only reads, and switches nothing on."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QPushButton

from daq.errors import HeatrigError
from daq.rig import Rig
from gui import formats
from gui.background import in_background
from gui.context import CheckReport, Context
from gui.grid import Cell, Grid
from gui.setup.draft import Draft
from gui.setup.review import readable_part
from gui.theme import Tone
from gui.widgets import Banner, Card, Label, button, tooltip
from procedures.channel import running_engines

_PAUSE_MILLISECONDS = 700


class Sample(NamedTuple):
    rig: Rig
    left_out: list[str]
    report: CheckReport


class ConnectionTest(QObject):
    """While it is on, it reads every channel over and over, following the edits. Once off, it shows no values."""

    updated = Signal()

    def __init__(self, context: Context, draft: Draft, simulated: Callable[[], bool]) -> None:
        super().__init__(draft)
        self._context, self._draft, self.simulated = context, draft, simulated
        self.on = self.busy = False
        self.sample: Sample | None = None
        self.failure = ""
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MILLISECONDS)
        self._pause.timeout.connect(self._read)
        draft.opened.connect(self.stop)

    def toggle(self) -> None:
        if self.on:
            return self.stop()
        self._draft.finishing.emit()
        self.on, self.failure = True, ""
        self._read()
        return self.updated.emit()

    def stop(self) -> None:
        """A read in hand runs to its end, and until then `busy` says that the ports are held."""
        self.on, self.sample, self.failure = False, None, ""
        self._pause.stop()
        self.updated.emit()

    def make_button(self) -> QPushButton:
        made = button(
            "Test connection",
            self.toggle,
            tip="Identifies each instrument and reads it. Nothing is switched on.",
        )
        self.updated.connect(lambda: made.setText("Stop test" if self.on else "Test connection"))
        return made

    def reading(self, names: list[str]) -> Cell:
        """One channel's value, or the span of several."""
        sample = self.sample
        if sample is None or not (names := [name for name in names if name in sample.rig.channels]):
            return Cell("")
        values = [value for name in names if (value := sample.report.channels.get(name)) is not None]
        if len(values) < len(names) > 1:
            return Cell(f"{len(names) - len(values)} of {len(names)} unread", "warning")
        if not values:
            by_hand = sample.rig.channels[names[0]].manual
            return (
                Cell("by hand", "muted")
                if by_hand
                else Cell(sample.report.statuses.get(names[0], "missing"), "warning")
            )
        unit = self._context.preferences.display(sample.rig.channels[names[0]].dimension)
        ends = dict.fromkeys(formats.number(unit.to_user(each)) for each in (min(values), max(values)))
        return Cell(f"{' to '.join(ends)} {unit.label}".strip())

    def identity(self, instrument: str) -> Cell:
        if self.sample is None:
            return Cell("")
        if instrument not in self.sample.rig.instruments:
            return Cell("not tried", "muted")
        identity = self.sample.report.instruments.get(instrument)
        why = "\n".join(each for each in self.sample.report.problems if each.startswith(instrument))
        return Cell(f"✓ {identity}", "good") if identity else Cell("✗ no answer", "danger", why)

    def remarks(self) -> list[str]:
        if self.sample is None:
            return [self.failure] if self.failure else []
        _, left_out, report = self.sample
        unfinished = (
            [f"Not tried, as their settings are unfinished: {', '.join(left_out)}."] if left_out else []
        )
        return [*report.problems, *report.warnings, *unfinished]

    def notice(self) -> tuple[str, Tone]:
        """The first remarks, and how grave they are."""
        lines = self.remarks()
        more = f"\n… and {len(lines) - 2} more." if len(lines) > 2 else ""
        grave = self.failure or (self.sample and self.sample.report.problems)
        return "\n".join(lines[:2]) + more, "danger" if grave else "warning"

    def _read(self) -> None:
        if self.busy or not self.on:
            return
        self.busy = True
        text, simulated, services = self._draft.document.text, self.simulated(), self._context.services
        document, last = self._draft.document, self.sample

        def work() -> Sample:
            if not simulated and (real := [each for each in running_engines() if not each.simulated]):
                raise HeatrigError(
                    f"A run of {real[0].rig_name} is in progress, and a test could disturb its instruments."
                )
            rig, left_out = (
                (last.rig, last.left_out) if last and last.rig.text == text else readable_part(text)
            )
            return Sample(rig, left_out, services.check_rig(rig, simulated))

        def done(sample: Sample) -> None:
            self.busy = False
            if self.on:
                current = document is self._draft.document and simulated == self.simulated()
                self.sample = sample if current else None
                self._pause.start()
            self.updated.emit()

        in_background(self, work, done, self._failed)

    def _failed(self, message: str) -> None:
        self.failure = message if self.on else ""
        self.on, self.busy, self.sample = False, False, None
        self.updated.emit()


class LiveValues(Card):
    def __init__(self, context: Context, test: ConnectionTest) -> None:
        self.banner = Banner()
        self.grid = Grid(context.preferences, ("Channel", "Instrument", "Role", "Value"), right=("Value",))
        super().__init__("Live values", self.banner, self.grid)
        self._test = test
        self.badge = Label("SIMULATED", "badge", "simulated")
        self.button = test.make_button()
        self.header.addWidget(self.badge)
        self.header.addWidget(self.button)
        self.grid.setAccessibleName("live values")
        test.updated.connect(self._refresh)
        context.preferences.units_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        test, sample = self._test, self._test.sample
        self.badge.setVisible(test.on and test.simulated())
        self.grid.empty = "Press “Test connection” to identify each instrument and see its readings. Nothing is switched on."
        if test.on:
            self.grid.empty = "No channel is wired to an instrument yet." if sample else "Connecting…"
        channels = (
            [each for each in sample.rig.channels.values() if each.instrument or each.is_computed]
            if sample
            else []
        )
        self.grid.set_rows(
            [
                [
                    each.name,
                    each.instrument or "computed",
                    (each.role or "").replace("_", " "),
                    test.reading([each.name]),
                ]
                for each in channels
            ]
        )
        self.banner.say(*test.notice())
        self.banner.setToolTip(tooltip("\n".join(test.remarks())))
