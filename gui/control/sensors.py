"""Leaving a sensor out, or taking it back, with a reason."""

from collections.abc import Callable, Iterable

from PySide6.QtWidgets import QWidget

from daq.records import Finding
from daq.rig import Rig
from gui.widgets.dialogs import TextQuestion, combo


class SensorQuestion(TextQuestion):
    """`decide(channel, leave_out, reason)` is called with the answer. `when` says what it will apply to."""

    def __init__(
        self,
        parent: QWidget,
        rig: Rig,
        findings: Iterable[Finding],
        when: str,
        decide: Callable[[str, bool, str], object],
    ) -> None:
        left_out = {each.channel for each in findings if each.left_out}
        names = sorted(
            (name for name, each in rig.channels.items() if each.role), key=lambda name: name not in left_out
        )
        self.choice = combo(
            {
                f"Take {rig.title_of(name)} back"
                if name in left_out
                else f"Leave {rig.title_of(name)} out": name
                for name in names
            }
        )
        self.choice.setAccessibleName("Sensor")

        def answer(reason: str) -> None:
            decide(name := self.choice.currentData(), name not in left_out, reason)

        text = (
            f"Choose the sensor, and give the reason. {when} The run gets "
            f"a new revision, and keeps every reading."
        )
        super().__init__(parent, "Leave out or take back a sensor", text, "Apply", answer)
        self.edit.setPlaceholderText("Reason")
        self.form.insertRow(0, self.choice)
