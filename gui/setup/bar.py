"""The strip at the top of the set-up page: which files are open, real or simulated, and the file actions."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QWidget

from gui.context import Example
from gui.setup.files import Files
from gui.setup.model.draft import Draft
from gui.widgets.basic import ElidedLabel, Label, Menu, button, literal, menu_button, row

_LONGEST_TITLE = 36


class Bar(QWidget):
    """`travel` undoes if given True, and else redoes."""

    def __init__(
        self, files: Files, examples: Sequence[Example], new: Callable[[Example | None], object],
        open_rig: Callable[[], object], travel: Callable[[bool], object],
    ) -> None:  # fmt: skip
        super().__init__()
        self._files = files
        self._title, self._where = Label(look="heading"), ElidedLabel(tone="muted")
        self._title.setMaximumWidth(320)
        self.unsaved = Label("Not saved", "badge", "warning")
        self.mode = Menu()
        self.mode.addItems(["Real instruments", "Simulated rig"])
        self.mode.setAccessibleName("real or simulated")
        self.mode.setFixedWidth(150)
        self.examples, blank, open_, save_as = (QMenu(self) for _ in range(4))
        for example in examples:
            self.examples.addAction(literal(f"{example.name}: {example.summary}"), partial(new, example))
        blank.addAction("Blank rig", partial(new, None))
        blank.addAction("Blank plan", files.new_plan)
        blank.addSeparator()
        blank.addActions(self.examples.actions())
        open_.addAction("Rig…", open_rig)
        open_.addAction("Plan…", files.open_plan)
        save_as.addAction("Rig…", lambda: files.save_as(files.rig))
        save_as.addAction("Plan…", lambda: files.save_as(files.plan))
        self._undo = button("Undo", partial(travel, True))
        self._redo = button("Redo", partial(travel, False))
        save = button("Save", files.save, tip="Saves the rig and the plan (Ctrl+S)")
        standard = QKeySequence.StandardKey
        for keys, action in (
            (standard.Save, save.click),
            (standard.Open, open_rig),
            (standard.Undo, self._undo.click),
            (standard.Redo, self._redo.click),
        ):
            QShortcut(keys, self).activated.connect(action)
        actions = menu_button("New", blank), menu_button("Open", open_), save, menu_button("Save as", save_as)
        layout = row(self._title, self.unsaved, self.mode, self._undo, self._redo, *actions)
        layout.insertWidget(1, self._where, 1)
        self.setLayout(layout)
        self.setContentsMargins(4, 0, 0, 0)

    def refresh(self, shown: Draft | None) -> None:
        """Undo and redo act on the file that is `shown`."""
        rig, plan = self._files.rig.document, self._files.plan.document
        title = " ".join(str(rig.get(("name",)) or "Unnamed rig").split())
        self._title.setText(title[:_LONGEST_TITLE] + "…" * (len(title) > _LONGEST_TITLE))
        names = " and ".join(each.path.name for each in (rig, plan) if each.path)
        self._where.setText(f"{names} in {rig.path.parent}" if rig.path else "no file yet")
        self.unsaved.setVisible(rig.modified or plan.modified)
        self._undo.setEnabled(bool(shown and shown.document.can_undo))
        self._redo.setEnabled(bool(shown and shown.document.can_redo))
