"""The button that finds the instruments which are plugged in, and offers to add their tables."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QPushButton

from gui.background import in_background
from gui.setup.model.draft import Draft
from gui.setup.model.edits import free_name
from gui.widgets.basic import Banner, Label
from gui.widgets.dialogs import Question

if TYPE_CHECKING:
    from daq.acquisition.discovery import Search

_TITLE = "Find instruments"


class FindButton(QPushButton):
    def __init__(self, draft: Draft, notice: Banner) -> None:
        super().__init__("Find…")
        self._draft, self._notice = draft, notice
        self.setToolTip(_TITLE)
        self.question: Question | None = None
        self.clicked.connect(self._ask)

    def _ask(self) -> None:
        text = (
            "Each serial port and VISA instrument of this computer that is not in the rig yet is asked "
            "who it is, at each usual baud rate. The network is not searched. Unplug anything that a stray "
            "message could upset."
        )
        self.question = Question(self, _TITLE, text, {"Search": self._search})
        self.question.open()

    def _search(self) -> None:
        document = self._draft.document
        known = [str(document.table(key).get("resource", "")) for key in document.entries("instruments")]

        def work() -> "Search":
            from daq.acquisition.discovery import find_instruments

            return find_instruments(leave_out=known)

        self.setEnabled(False)
        self._notice.say("Asking each port who it is. This takes about 5 s.")
        in_background(self, work, self._offer, self._tell)

    def _tell(self, text: str) -> None:
        self.setEnabled(True)
        self._notice.say(text, "warning")

    def _offer(self, search: "Search") -> None:
        if not search.found:
            self._tell(" ".join(["No new instrument was found.", *search.notes]))
            return
        self._tell("")
        add = partial(self._draft.attempt, partial(self._add, search))
        self.question = Question(self, _TITLE, "These answered:", {"Add to the rig": add})
        for each in search.found:
            self.question.form.addRow(
                Label(each.resource, "strong"), Label(f"{each.keys['driver']}: {each.identity}", wrap=True)
            )
        for note in search.notes:
            self.question.form.addRow(Label(note, "small", "muted", wrap=True))
        self.question.open()

    def _add(self, search: "Search") -> None:
        document = self._draft.document
        with document.together():
            for each in search.found:
                taken = [str(key[1]) for key in document.entries("instruments")]
                name = free_name(each.name, taken) if each.name in taken else each.name
                document.add_table(("instruments", name), each.keys)
