"""Small widgets that all pages share. None of them reads a text as markup."""

import html
from collections.abc import Callable, Sequence
from typing import Literal

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QButtonGroup,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from gui.theme import Tone

GAP = 8
"""Pixels between cards, and between things in a row."""
LabelLook = Literal["body", "title", "heading", "strong", "small", "badge"]
ButtonLook = Literal["plain", "primary", "quiet", "page", "stop"]
Part = QWidget | QLayout | None


def set_tone(widget: QWidget, tone: Tone) -> None:
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


def tooltip(text: str) -> str:
    """Qt guesses whether a tool tip is markup. This one shows as it is written."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def literal(text: str) -> str:
    """For buttons, tabs and menus, where "&" would mark a shortcut."""
    return text.replace("&", "&&")


class Label(QLabel):
    def __init__(
        self, text: str = "", look: LabelLook = "body", tone: Tone = "plain", *, wrap: bool = False
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("look", look)
        self.setProperty("tone", tone)
        self.setWordWrap(wrap)
        self.setText(text)
        if look == "badge":
            self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def say(self, text: str, tone: Tone) -> None:
        self.setText(text)
        set_tone(self, tone)


class ElidedLabel(Label):
    """One line that never widens its window. What does not fit is in its tool tip."""

    def __init__(self, text: str = "", look: LabelLook = "body", tone: Tone = "plain") -> None:
        super().__init__(text, look, tone)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.split()))

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        self.setToolTip("" if shown == self.text() else tooltip(self.text()))
        with QPainter(self) as painter:
            painter.drawText(self.rect(), int(self.alignment()), shown)


def button(
    text: str, pressed: Callable[[], object], look: ButtonLook = "plain", tip: str = ""
) -> QPushButton:
    made = QPushButton(literal(text))
    made.setProperty("look", look)
    made.setToolTip(tooltip(tip))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: pressed())
    return made


def _fill(layout: QBoxLayout, parts: Sequence[Part], gap: int, margin: int) -> None:
    layout.setSpacing(gap)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def row(*parts: Part, gap: int = GAP, margin: int = 0) -> QHBoxLayout:
    """Side by side. None is a space that stretches."""
    layout = QHBoxLayout()
    _fill(layout, parts, gap, margin)
    return layout


def column(*parts: Part, gap: int = GAP, margin: int = 0) -> QVBoxLayout:
    """One above another. None is a space that stretches."""
    layout = QVBoxLayout()
    _fill(layout, parts, gap, margin)
    return layout


def splitter(orientation: Qt.Orientation, *parts: tuple[QWidget, int]) -> QSplitter:
    """Widgets, each with its share of the room, and handles between them."""
    made = QSplitter(orientation, childrenCollapsible=False, handleWidth=GAP)
    for widget, _ in parts:
        made.addWidget(widget)
    # Sizes far above any widget's least are taken as proportions.
    made.setSizes([100 * share for _, share in parts])
    return made


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


class Card(QFrame):
    """A titled surface. Tools go in `header`, and the contents in `body`."""

    def __init__(self, title: str = "", *parts: Part) -> None:
        super().__init__()
        self.setProperty("look", "card")
        self.title = Label(title, "strong")
        # As high as a small button, so that the titles of cards with and without tools line up.
        self.title.setMinimumHeight(self.fontMetrics().height() + 6)
        self.header = row(self.title, None, gap=4)
        self.body = column(*parts, gap=6)
        layout = column(self.header, gap=4)
        layout.addLayout(self.body, 1)
        layout.setContentsMargins(12, 8, 12, 8)
        self.setLayout(layout)
        if not title:
            self.title.hide()


class Banner(QFrame):
    """A message on a tinted strip, hidden while there is none. Buttons go in `tools`."""

    def __init__(self, *, closable: bool = False) -> None:
        super().__init__()
        self.setProperty("look", "banner")
        self.label = Label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.tools = row()
        layout = row(self.tools)
        layout.insertWidget(0, self.label, 1)
        layout.setContentsMargins(12, 6, 8, 6)
        if closable:
            layout.addWidget(button("Dismiss", self.hide, "quiet"))
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def say(self, text: str, tone: Tone = "danger") -> None:
        self.label.setText(text)
        set_tone(self, tone)
        self.setVisible(bool(text))


class Switch(QWidget):
    """A row of choices, of which one is on."""

    chosen = Signal(int)

    def __init__(self, choices: Sequence[str] = (), look: ButtonLook = "quiet") -> None:
        super().__init__()
        self._look = look
        self._row = row(gap=0)
        self.setLayout(self._row)
        self.group = QButtonGroup(self)
        self.group.idClicked.connect(self.chosen)
        self.set_choices(choices)

    @property
    def index(self) -> int:
        return max(self.group.checkedId(), 0)

    def set_choices(self, choices: Sequence[str]) -> None:
        """Keeps the place of the choice that is on, if it is still there."""
        old = self.group.buttons()
        if [each.text() for each in old] == [literal(choice) for choice in choices]:
            return
        index = self.index if self.index < len(choices) else 0
        for each in old:
            self.group.removeButton(each)
        clear(self._row)
        for place, choice in enumerate(choices):
            made = button(choice, lambda: None, self._look)
            made.setCheckable(True)
            made.setChecked(place == index)
            self.group.addButton(made, place)
            self._row.addWidget(made)

    def select(self, index: int | None) -> None:
        """Without a `chosen` signal. None turns all of them off."""
        self.group.setExclusive(False)
        for each in self.group.buttons():
            each.setChecked(self.group.id(each) == index)
        self.group.setExclusive(True)


def menu_button(text: str, menu: QMenu) -> QPushButton:
    made = button(f"{text}  ", lambda: None)
    made.setMenu(menu)
    return made


def scrolling(content: QWidget) -> QScrollArea:
    """Up and down only, on the surface that it lies on."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


class Menu(QComboBox):
    """Scrolling a form past it does not change it."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(26)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
