"""The operator's prompt: an output to set, or one form with all the gauges to read."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QGridLayout, QLineEdit, QPlainTextEdit, QVBoxLayout

from daq.conversion.gauges import typed_reading
from daq.errors import InputError
from gui.preferences import Preferences
from gui.run.subject import Subject
from gui.widgets.basic import Banner, ElidedLabel, Label, button, clear, column, row, set_tone
from procedures.commands import Answer
from procedures.commissioning import AWAITED, CONSENT
from procedures.events import Frame, Gauge, Prompt

_MOST_ACROSS = 5


class PromptBanner(Banner):
    answered = Signal(object)

    def __init__(self, preferences: Preferences, subject: Subject) -> None:
        super().__init__()
        self.label.setProperty("look", "heading")
        self._preferences, self._rig = preferences, subject.rig
        self._prompt: Prompt | None = None
        self.edits: dict[str, QLineEdit] = {}
        self.hint = Label(tone="muted", wrap=True)
        self._form = QGridLayout()
        self._form.setHorizontalSpacing(18)
        self.done = button("Enter", self._answer, "primary")
        self.tools.addLayout(self._form)
        self.tools.addWidget(self.hint)
        self.tools.addWidget(self.done)
        self.skip = button("Skip", self._skip)
        self.tools.addWidget(self.skip)

    def ask(self, frame: Frame | None) -> None:
        prompt = frame.prompt if frame else None
        if prompt != self._prompt:
            self._prompt = prompt
            self._lay_out(prompt.gauges if prompt else ())
            code = prompt.message.code if prompt else ""
            self.skip.setVisible(code in (CONSENT, AWAITED))
            self.done.setVisible(code != AWAITED)
            if code == CONSENT:
                self.done.setText("Go on")
        if not (frame and prompt):
            self.say("")
        elif prompt.gauges:
            self.say("Read the gauges" if len(prompt.gauges) > 1 else prompt.text, "warning")
        else:
            self.say(prompt.message.text(self._preferences.units), "warning")
            if prompt.shows and self._rig:
                value, channel = frame.values[self._rig.index[prompt.shows]], self._rig.channels[prompt.shows]
                self._remark(f"{channel.title}: {self._preferences.format(value, channel.dimension, 3)}")

    def _lay_out(self, gauges: tuple[Gauge, ...]) -> None:
        typing = isinstance(focused := QApplication.focusWidget(), QLineEdit | QPlainTextEdit)
        elsewhere = typing and focused not in self.edits.values()
        clear(self._form)
        self.edits = {}
        for place, gauge in enumerate(gauges):
            self._form.addLayout(self._field(gauge), *divmod(place, _MOST_ACROSS))
        self.done.setText("Enter" if gauges else "Done")
        self._remark("")
        if gauges and not elsewhere:
            self._go_to(gauges[0].name)

    def _field(self, gauge: Gauge) -> QVBoxLayout:
        edit = self.edits[gauge.name] = QLineEdit(maxLength=60)
        edit.setFixedWidth(96)
        edit.setAccessibleName(gauge.label)
        edit.setText("" if gauge.suggestion is None else f"{gauge.suggestion:g}")
        edit.setPlaceholderText("" if gauge.low is None else f"{gauge.low:g} to {gauge.high:g}")
        edit.setToolTip("" if gauge.suggestion is None else "Filled in from the simulated gauge")
        edit.returnPressed.connect(partial(self._next_after, gauge.name))
        title = ElidedLabel(gauge.label, "strong")
        title.setMinimumWidth(160)
        last = Label("" if gauge.last is None else f"last time {gauge.last:g}", "small", "muted")
        return column(title, row(edit, Label(gauge.unit), None, gap=5), last, gap=1)

    def _go_to(self, name: str) -> None:
        self.edits[name].setFocus()
        self.edits[name].selectAll()

    def _next_after(self, name: str) -> None:
        """Enter goes on to the next gauge, and from the last one sends them all."""
        names = list(self.edits)
        if name == names[-1]:
            self._answer()
        else:
            self._go_to(names[names.index(name) + 1])

    def _remark(self, text: str, wrong: bool = False) -> None:
        self.hint.say(text, "danger" if wrong else "plain")
        self.hint.setVisible(bool(text))

    def _skip(self) -> None:
        if self._prompt:
            self.answered.emit(Answer(self._prompt.id, "n"))

    def _answer(self) -> None:
        if self._prompt is None or self._rig is None:
            return
        if self._prompt.message.code == CONSENT:
            self.answered.emit(Answer(self._prompt.id, "y"))
            return
        for name, edit in self.edits.items():
            try:
                typed_reading(self._rig.channels[name], edit.text())
                set_tone(edit, "plain")
            except InputError as error:
                set_tone(edit, "danger")
                self._remark(str(error), wrong=True)
                self._go_to(name)
                return
        typed = {name: edit.text() for name, edit in self.edits.items()}
        self.answered.emit(Answer(self._prompt.id, values=typed))
