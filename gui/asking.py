"""Questions that hold up one page. They are never modal, so the emergency stop still works behind them."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEventLoop, QStandardPaths, Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget
from shiboken6 import isValid

from gui.widgets import literal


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
