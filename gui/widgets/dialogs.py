"""Questions and file choosers. None is modal, so the emergency stop still works while one is open."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEventLoop, QStandardPaths, Qt
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QWidget,
)
from shiboken6 import isValid

from gui.widgets.basic import Label, button, column, literal, row

LONGEST_TEXT = 2000


def documents() -> Path:
    folder = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation))
    return folder if folder.is_dir() else Path.home()


def choose(page: QWidget, question: str, answers: Sequence[str]) -> str | None:
    """One of `answers`, of which the first is the default, or None for Cancel."""
    box = QMessageBox(page.window())
    box.setWindowTitle("heatrig")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    buttons = [box.addButton(literal(answer), QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[0])
    _wait_for(page, box)
    return next(
        (answer for answer, each in zip(answers, buttons, strict=True) if each is box.clickedButton()), None
    )


def file_to_open(page: QWidget, title: str, folder: Path, kinds: str) -> Path | None:
    dialog = QFileDialog(page.window(), title, str(folder), f"{kinds};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _chosen(page, dialog)


def file_to_write(page: QWidget, title: str, suggestion: Path, *, replaces: bool = True) -> Path | None:
    """The suggestion's ending is added to a name that has none."""
    dialog = QFileDialog(
        page.window(), title, str(suggestion.parent), f"{suggestion.suffix} files (*{suggestion.suffix})"
    )
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not replaces)
    dialog.setDefaultSuffix(suggestion.suffix)
    dialog.selectFile(suggestion.name)
    return _chosen(page, dialog)


def _chosen(page: QWidget, dialog: QFileDialog) -> Path | None:
    _wait_for(page, dialog)
    return Path(dialog.selectedFiles()[0]) if dialog.result() and dialog.selectedFiles() else None


def _wait_for(page: QWidget, dialog: QDialog) -> None:
    loop = QEventLoop()
    dialog.finished.connect(loop.quit)
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    focused = page.focusWidget()
    page.setEnabled(False)
    try:
        dialog.setEnabled(True)
        dialog.show()
        loop.exec()
    finally:
        page.setEnabled(True)
        if focused and isValid(focused):
            focused.setFocus()
        dialog.deleteLater()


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
