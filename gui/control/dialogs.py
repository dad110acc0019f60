"""Small questions. None is modal, so the emergency stop can be clicked while one is open."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QLineEdit, QPushButton, QWidget

from gui.widgets import Label, button, column, row

LONGEST_TEXT = 2000


class Question(QDialog):
    """Each answer is a button that closes it and then acts. The first is the default, and Escape cancels."""

    def __init__(
        self, parent: QWidget, title: str, text: str, answers: Mapping[str, Callable[[], object]]
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(460)
        self.form = QFormLayout()
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.answers = {
            label: self._answer(label, act, not place) for place, (label, act) in enumerate(answers.items())
        }
        buttons = row(None, button("Cancel", self.reject), *reversed(self.answers.values()))
        self.setLayout(
            column(Label(title, "heading"), Label(text, wrap=True), self.form, buttons, gap=12, margin=18)
        )
        next(iter(self.answers.values())).setDefault(True)
        parent.destroyed.connect(self.reject)

    def is_complete(self) -> bool:
        """If not, the question stays open."""
        return True

    def _answer(self, label: str, act: Callable[[], object], first: bool) -> QPushButton:
        def answer() -> None:
            if self.is_complete():
                self.accept()
                act()

        return button(label, answer, "primary" if first else "plain")


class TextQuestion(Question):
    def __init__(
        self, parent: QWidget, title: str, text: str, verb: str, act: Callable[[str], object]
    ) -> None:
        super().__init__(parent, title, text, {verb: lambda: act(self.edit.text().strip())})
        self.edit = QLineEdit(maxLength=LONGEST_TEXT)
        self.edit.setAccessibleName(title)
        self.form.addRow(self.edit)
        self.edit.textChanged.connect(lambda: self.answers[verb].setEnabled(self.is_complete()))
        self.answers[verb].setEnabled(False)
        self.edit.setFocus()

    def is_complete(self) -> bool:
        return bool(self.edit.text().strip())


def combo(choices: Mapping[str, Any]) -> QComboBox:
    """Texts, each with the value that `currentData` gives."""
    made = QComboBox()
    for text, value in choices.items():
        made.addItem(text, value)
    return made
