"""What a person does to the set-up and history pages: through the widgets, with keys and the mouse."""

from contextlib import contextmanager
from functools import partial

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QCheckBox,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QPushButton,
)


def shown(parent, kind):
    return [each for each in parent.findChildren(kind) if each.isVisible()]


def unnamed_fields(parent):
    """Those that a screen reader could not name."""
    fields = (each for kind in (QLineEdit, QPlainTextEdit, QComboBox) for each in shown(parent, kind))
    return [each for each in fields if not (each.accessibleName() or isinstance(each.parent(), QComboBox))]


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


class _Answerer(QTimer):
    """Answers each dialog that would hold up a test, or else cancels it and keeps a complaint."""

    current = None

    def __init__(self):
        super().__init__(interval=20, timeout=self._look)
        self.answers, self.asked, self.complaints, self._seen = [], [], [], []

    def _look(self):
        for dialog in QApplication.topLevelWidgets():
            if (
                isinstance(dialog, QFileDialog | QMessageBox)
                and dialog.isVisible()
                and dialog not in self._seen
            ):
                self._seen.append(dialog)
                # Not from this timer, which would stand still if the answer brought up another dialog.
                QTimer.singleShot(0, dialog, partial(self._answer, dialog))

    def _answer(self, dialog):
        is_files = isinstance(dialog, QFileDialog)
        self.asked.append(question := dialog.windowTitle() if is_files else dialog.text())
        try:
            assert self.answers, "no answer was ready"
            if is_files:
                for view in dialog.findChildren(QAbstractItemView):
                    view.clearSelection()
                dialog.findChild(QLineEdit, "fileNameEdit").setText(str(self.answers.pop(0)))
                dialog.accept()
            else:
                press(dialog, self.answers.pop(0))
            assert not dialog.isVisible(), "the answer did not close it"
        except Exception as error:
            self.complaints.append(f"{question}: {error}")
            dialog.done(0)


@pytest.fixture(autouse=True)
def no_waiting_on_dialogs(qapp):
    """A dialog that the test did not expect fails it, where it would otherwise wait for ever."""
    _Answerer.current = answerer = _Answerer()
    answerer.start()
    yield answerer
    answerer.stop()
    assert not answerer.complaints


@contextmanager
def answering(*answers):
    """Gives each dialog that comes up the next answer: a path, or a button's text. Yields what was asked."""
    answerer = _Answerer.current
    answerer.answers, answerer.asked = list(answers), []
    yield answerer.asked
    assert not answerer.answers and not answerer.complaints, answerer.asked
