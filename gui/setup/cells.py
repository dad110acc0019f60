"""Editing a table's cells in place."""

from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QCompleter, QLineEdit, QStyledItemDelegate, QWidget

if TYPE_CHECKING:
    from gui.setup.entries import EntryPane

_Index = QModelIndex | QPersistentModelIndex


class CellEditing(QStyledItemDelegate):
    def __init__(self, pane: "EntryPane") -> None:
        super().__init__(pane)
        self._pane = pane

    def createEditor(self, parent: QWidget, option: Any, index: _Index) -> Any:
        if (key := self._pane.key_at(index.row(), index.column())) is None:
            return None
        line = QLineEdit(self._pane.text_at(index.row(), key), parent)
        if key.shape.choices:
            completer = QCompleter([str(each) for each in key.shape.choices], line)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
            line.setCompleter(completer)
        return line

    def setEditorData(self, editor: QWidget, index: _Index) -> None:
        """It was filled when it was made, and live values in its row must not fill it again."""

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: _Index) -> None:
        key = self._pane.key_at(index.row(), index.column())
        if key and isinstance(editor, QLineEdit) and editor.text() != self._pane.text_at(index.row(), key):
            self._pane.enter(index.row(), key, editor.text())
