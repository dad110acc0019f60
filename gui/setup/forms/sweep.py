"""The editor of a step's set-points."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QWidget

from gui.preferences import Preferences
from gui.setup.forms.editors import Editor, LineEditor, ListEditor
from gui.setup.model.keys import KeyInfo, Shape
from gui.widgets.basic import Label, Menu, column, row

_MODE_WIDTH = 102


class SweepEditor(Editor):
    """Listed values, or a sweep between two ends."""

    _MODES = ("Values", "Even steps", "Log steps")

    def __init__(self, key: KeyInfo, preferences: Preferences) -> None:
        super().__init__(key, preferences)
        end = Shape("number" if key.shape.dimension == "number" else "quantity", key.shape.dimension)
        self.mode = Menu()
        self.mode.addItems(self._MODES)
        self.mode.setAccessibleName(f"{key.label}: values or a sweep")
        self.mode.setFixedWidth(_MODE_WIDTH)
        self.listed = ListEditor(key, preferences)
        self.parts = {
            name: LineEditor(KeyInfo(name, shape), preferences)
            for name, shape in (("count", Shape("integer")), ("from", end), ("to", end))
        }
        self._count, self._ends = QWidget(), QWidget()
        self._count.setLayout(row(self.parts["count"], Label("points", tone="muted")))
        ends = column(gap=4)
        for word in ("from", "to"):
            label = Label(word, tone="muted")
            label.setFixedWidth(_MODE_WIDTH)
            label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            ends.addLayout(row(label, self.parts[word], gap=4))
        self._ends.setLayout(ends)
        first = row(self.mode, self.listed, self._count, gap=4)
        first.setAlignment(self.mode, Qt.AlignmentFlag.AlignTop)
        self.setLayout(column(first, self._ends, gap=4))
        self.setFocusProxy(self.mode)
        self.mode.currentIndexChanged.connect(self._mode_chosen)
        self.listed.edited.connect(self.edited)
        for name, part in self.parts.items():
            part.edited.connect(lambda given, name=name: self._part_edited(name, given.value))

    def show_value(self, value: Any) -> None:
        self.value = value
        sweep = isinstance(value, dict)
        with QSignalBlocker(self.mode):
            self.mode.setCurrentIndex(1 + (value.get("spacing") == "log") if sweep else 0)
        self.listed.setVisible(not sweep)
        self._count.setVisible(sweep)
        self._ends.setVisible(sweep)
        self.listed.show_value(None if sweep else value)
        for name, part in self.parts.items():
            part.show_value(value.get(name) if sweep else None)

    def finish(self) -> None:
        for part in (self.listed, *self.parts.values()):
            part.finish()

    def mark(self, faulty: bool) -> None:
        for part in (self.listed, *self.parts.values()):
            part.mark(faulty)

    def complaint(self) -> str:
        return next(filter(None, (part.complaint() for part in (self.listed, *self.parts.values()))), "")

    def _mode_chosen(self, mode: int) -> None:
        value: Any = self.value
        if not isinstance(value, dict):
            listed = value if isinstance(value, list) else [] if value is None else [value]
            ends = {"from": listed[0], "to": listed[-1]} if listed else {}
            value = {**ends, "count": len(listed) if len(listed) > 1 else 5}
        if mode == 0:
            self._give([value[end] for end in ("from", "to") if end in value] or None)
        else:
            self._give(_present(value | {"spacing": "log" if mode == 2 else None}))

    def _part_edited(self, name: str, value: object) -> None:
        sweep: Any = self.value
        self._give(_present(dict.fromkeys(("from", "to", "count")) | sweep | {name: value}))


def _present(table: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if value is not None}
