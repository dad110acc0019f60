"""What a person does to the set-up and history pages: through the widgets, with keys and the mouse."""

from contextlib import contextmanager

from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
)


def shown(parent, kind):
    return [each for each in parent.findChildren(kind) if each.isVisible()]


def press(parent, text, exactly=False):
    (found,) = [
        each
        for each in shown(parent, QPushButton)
        if (each.text() if exactly else each.text()[: len(text)]) == text
    ]
    assert found.isEnabled(), f"{text} is disabled"
    QTest.mouseClick(found, Qt.MouseButton.LeftButton)


def type_into(field, text, enter=True):
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)
    if enter:
        QTest.keyClick(field, Qt.Key.Key_Return)


def pick(menu, text):
    assert menu.findText(text) >= 0, f"{text} is not offered"
    menu.setCurrentText(text)


def fill(form, **values):
    """By key; two underscores lead into an inner table. True or False clicks a tick box."""
    for name, value in values.items():
        editor = form.rows[tuple(name.split("__"))].editor
        if isinstance(value, bool):
            shown(editor, QCheckBox)[0].setChecked(value)
        elif fields := shown(editor, QLineEdit) + shown(editor, QPlainTextEdit):
            type_into(fields[0], value)
        else:
            pick(shown(editor, QComboBox)[0], value)


def add(pane, word, name=None, **values):
    press(pane, f"Add {word}")
    if name:
        type_into(pane.name.editor.field, name)
    fill(pane.form, **values)


@contextmanager
def answering(*answers):
    """Gives each dialog that comes up the next answer: a path, or a button's text. Yields what was asked."""
    left, asked = list(answers), []

    def look():
        for dialog in QApplication.topLevelWidgets():
            if isinstance(dialog, QDialog) and dialog.isVisible():
                asked.append(dialog.windowTitle() if isinstance(dialog, QFileDialog) else dialog.text())
                if dialog.isModal() or not left:
                    dialog.reject()
                elif isinstance(dialog, QFileDialog):
                    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(left.pop(0)))
                    dialog.accept()
                else:
                    press(dialog, left.pop(0))

    timer = QTimer(interval=5, timeout=look)
    timer.start()
    try:
        yield asked
    finally:
        timer.stop()
    assert len(asked) == len(answers) and not left, asked
