"""What the driven run needs a person to see, on every page: alarms, prompts and a lost engine."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QLineEdit, QPlainTextEdit, QWidget

from gui.context import Context
from gui.run.session import Session, is_tripped
from gui.theme import Tone
from gui.widgets.basic import Banner, Label, button, column, set_tone
from gui.widgets.dialogs import LONGEST_TEXT
from procedures.commands import Action, Answer
from procedures.events import Frame, Prompt
from reduction.units.display import UnitSystem
from reduction.units.parsing import UnitError, split_quantity

_PREFIXES = {"danger": "DANGER", "trip": "TRIPPED", "warning": "Warning"}
_MOST_ALARMS = 3
_NO_ENGINE = {
    "silent": "The engine is not answering. If this goes on, switch the heater off by hand.",
    "lost": "The engine was lost. Check at the rig that the heater is off. What it had logged is kept.",
}


class PromptBanner(Banner):
    answered = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.label.setProperty("look", "heading")
        self._prompt: Prompt | None = None
        self.hint = Label(tone="muted")
        self.edit = QLineEdit(maxLength=LONGEST_TEXT)
        self.edit.setFixedWidth(140)
        self.edit.returnPressed.connect(self._answer)
        self._unit = Label()
        self.done = button("Enter", self._answer, "primary")
        for tool in (self.hint, self.edit, self._unit, self.done):
            self.tools.addWidget(tool)

    def ask(self, prompt: Prompt | None) -> None:
        if prompt == self._prompt:
            return
        self._prompt = prompt
        self.say(prompt.text if prompt else "", "warning")
        if prompt is None:
            return
        reading = prompt.kind == "read"
        self.edit.setVisible(reading)
        self.edit.setText("" if prompt.suggestion is None else f"{prompt.suggestion:g}")
        self.edit.setAccessibleName(prompt.text)
        self._unit.setText(prompt.unit)
        self.done.setText("Enter" if reading else "Done")
        hints = [f"{prompt.low:g} to {prompt.high:g}"] if prompt.low is not None else []
        hints += [] if prompt.suggestion is None else ["filled in from the simulated gauge"]
        self._mark("; ".join(hints), "muted")
        if reading and not isinstance(QApplication.focusWidget(), QLineEdit | QPlainTextEdit):
            self.edit.setFocus()
        self.edit.selectAll()

    def _mark(self, hint: str, tone: Tone) -> None:
        self.hint.say(hint, tone)
        set_tone(self.edit, tone)

    def _answer(self) -> None:
        if self._prompt is None:
            return
        try:
            if self._prompt.kind == "read":
                split_quantity(self.edit.text())
        except UnitError as error:
            self._mark(str(error), "danger")
        else:
            self.answered.emit(Answer(self._prompt.id, self.edit.text()))


class Alerts(QWidget):
    def __init__(self, session: Session, context: Context, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self._preferences = session, context.preferences
        self._demands: set[object] = set()
        self.alarm = Banner()
        self.alarm.label.setProperty("look", "heading")
        for part in (self.alarm, self.alarm.label):
            part.setObjectName("alarm")
        self.reset = button(
            "Reset trip", lambda: session.send(Action("reset")), tip="The heat stays off until you continue"
        )
        subject = session.subject
        self.resume = button(
            "Resume the run", lambda: context.navigator.resume_run.emit(subject.database, subject.run_id)
        )
        self.alarm.tools.addWidget(self.reset)
        self.alarm.tools.addWidget(self.resume)
        self.prompt = PromptBanner()
        self.prompt.answered.connect(session.send)
        self.setLayout(column(self.alarm, self.prompt, gap=0))
        session.changed.connect(self.refresh)
        context.preferences.units_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        session, frame = self._session, self._session.frame
        text, tone = _alarms(frame, self._preferences.units) if frame else self._absence()
        self.alarm.say(text, tone)
        set_tone(self.alarm.label, "danger" if tone == "danger" else "plain")
        self.reset.setVisible(bool(frame and is_tripped(frame)))
        self.resume.setVisible(session.state == "lost" or session.outcome == "interrupted")
        self.prompt.ask(frame.prompt if frame else None)
        demands: set[object] = {tone} if text and tone == "danger" else set()
        demands |= {frame.prompt.id} if frame and frame.prompt else set()
        if demands - self._demands and session.state != "ended":
            QApplication.beep()
            QApplication.alert(self.window())
        self._demands = demands

    def _absence(self) -> tuple[str, Tone]:
        session = self._session
        if session.outcome == "interrupted":
            return "This run was interrupted. It can go on from the point that it had in hand.", "warning"
        if session.outcome in ("failed", "tripped"):
            return f"The run {session.outcome}: {session.reason}", "danger"
        return _NO_ENGINE.get(session.state, ""), "danger"


def _alarms(frame: Frame, units: UnitSystem) -> tuple[str, Tone]:
    lines = [f"{_PREFIXES[alarm.level]}: {alarm.message.text(units)}" for alarm in frame.alarms]
    told = " ".join(lines)
    lines += [
        f"Warning: {name}: {each.fault}"
        for name, each in frame.health.items()
        if each.fault and each.fault not in told
    ]
    if len(lines) > _MOST_ALARMS:
        lines[_MOST_ALARMS - 1 :] = [
            f"{lines[_MOST_ALARMS - 1]} (and {len(lines) - _MOST_ALARMS} more in the log)"
        ]
    grave = any(alarm.level != "warning" for alarm in frame.alarms)
    return "\n".join(lines), "danger" if grave else "warning"
