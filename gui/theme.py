"""Colours, type and the style sheet. Surfaces are grey: colour is kept for state and for data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from PySide6.QtGui import QColor, QPalette

Tone = Literal["plain", "muted", "accent", "good", "warning", "danger", "simulated"]
"""The state that a label, badge or banner shows. Its words must say the same: colour is not enough."""


@dataclass(frozen=True)
class Theme:
    window: str
    card: str
    raised: str
    line: str
    plain: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    good: str
    warning: str
    danger: str
    simulated: str
    series: tuple[str, ...]
    """After Okabe and Ito's set, which people with any common colour blindness can tell apart."""

    def colour(self, tone: Tone) -> str:
        return str(getattr(self, tone))

    def series_colour(self, index: int) -> str:
        return self.series[index % len(self.series)]

    def tint(self, colour: str, share: float = 0.13) -> str:
        """A little of `colour` mixed into the cards' surface."""
        over, under = QColor(colour), QColor(self.card)
        mixed = (
            round(share * part(over) + (1 - share) * part(under))
            for part in (QColor.red, QColor.green, QColor.blue)
        )
        return "#" + "".join(f"{part:02x}" for part in mixed)


LIGHT = Theme(
    window="#eef0f3", card="#ffffff", raised="#f5f6f8", line="#d5d9df", plain="#1b2027", muted="#5b6573",
    faint="#9aa3af", accent="#0066a3", on_accent="#ffffff", good="#00735a", warning="#8f5a00",
    danger="#be2a16", simulated="#7a4a9e",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#3a3f47"),
)  # fmt: skip
DARK = Theme(
    window="#14171c", card="#1e2229", raised="#272c35", line="#373e49", plain="#e6e9ee", muted="#9ba5b3",
    faint="#646e7c", accent="#5cb3ea", on_accent="#0d1620", good="#3fc9a2", warning="#f0b445",
    danger="#ff8570", simulated="#c9a2e8",
    series=("#56b4e9", "#f0803c", "#2bc499", "#dc93bb", "#f0e442", "#3f88d4", "#c8cdd5"),
)  # fmt: skip
OUTCOME_TONES: dict[str, Tone] = {
    "running": "accent", "finished": "good", "stopped": "muted", "imported": "muted",
    "interrupted": "warning", "tripped": "danger", "failed": "danger",
}  # fmt: skip
_CHEVRON = Path(__file__).with_name("chevron.svg").as_posix()
_TICK = Path(__file__).with_name("tick.svg").as_posix()
STOP_RED = "#c22814"
_TONES: tuple[Tone, ...] = ("muted", "accent", "good", "warning", "danger", "simulated")


def palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    result = QPalette(QColor(theme.raised), QColor(theme.window))
    for roles, colour in (
        ((role.Window,), theme.window),
        ((role.Base, role.ToolTipBase), theme.card),
        ((role.AlternateBase, role.Button), theme.raised),
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), theme.plain),
        ((role.PlaceholderText,), theme.faint),
        ((role.Highlight, role.Link, role.Accent), theme.accent),
        ((role.HighlightedText,), theme.on_accent),
    ):
        for each in roles:
            result.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        result.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.faint))
    return result


def style_sheet(t: Theme) -> str:
    """Widgets choose their look by the properties `look` and `tone`."""
    tones = "".join(
        f"""
        QLabel[tone="{tone}"] {{ color: {t.colour(tone)}; }}
        QLabel[look="badge"][tone="{tone}"] {{ background: {t.tint(t.colour(tone))}; }}
        QFrame[look="banner"][tone="{tone}"] {{
            background: {t.tint(t.colour(tone))}; border: 1px solid {t.tint(t.colour(tone), 0.6)}; }}"""
        for tone in _TONES
    )
    return f"""
        QLabel[look="title"] {{ font-size: 20px; font-weight: 600; }}
        QLabel[look="heading"] {{ font-size: 15px; font-weight: 600; }}
        QLabel[look="strong"] {{ font-weight: 600; }}
        QLabel[look="small"] {{ font-size: 12px; }}
        QLabel[look="badge"] {{ font-size: 12px; font-weight: 600; padding: 3px 8px; border-radius: 4px; }}
        QFrame[look="banner"] {{ border-radius: 6px; }}
        #banners QFrame[look="banner"] {{ margin: 8px 8px 0 8px; }}
        {tones}
        QFrame#alarm[look="banner"][tone="danger"] {{ background: {STOP_RED}; border-color: {STOP_RED}; }}
        QLabel#alarm[tone="danger"] {{ color: white; font-size: 18px; }}
        QLabel:disabled {{ color: {t.faint}; }}
        QFrame[look="card"] {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 6px; }}
        QFrame[look="bar"] {{ background: {t.card}; border-bottom: 1px solid {t.line}; }}
        QPushButton {{ background: {t.raised}; color: {t.plain}; border: 1px solid {t.line};
            border-radius: 4px; padding: 5px 12px; outline: none; }}
        QPushButton:hover {{ border-color: {t.faint}; }}
        QPushButton:pressed, QPushButton:checked {{ background: {t.tint(t.accent)}; color: {t.accent}; }}
        QPushButton:focus {{ border-color: {t.accent}; }}
        QPushButton::menu-indicator {{ image: url("{_CHEVRON}"); width: 10px; height: 10px;
            subcontrol-position: right center; right: 4px; }}
        QPushButton[look="primary"] {{ background: {t.accent}; color: {t.on_accent};
            border-color: {t.accent}; font-weight: 600; }}
        QPushButton[look="primary"]:focus, QPushButton[look="primary"]:hover {{ border-color: {t.plain}; }}
        QPushButton[look="quiet"] {{ background: transparent; border-color: transparent; color: {t.muted};
            padding: 2px 8px; }}
        QPushButton[look="quiet"]:checked {{ background: {t.tint(t.accent)}; color: {t.accent}; }}
        QPushButton[look="quiet"]:hover {{ border-color: {t.line}; }}
        QPushButton[look="quiet"]:focus {{ border-color: {t.accent}; }}
        QPushButton[look="page"] {{ background: transparent; color: {t.muted}; border: none; border-radius: 0;
            border-bottom: 3px solid transparent; padding: 13px 14px 10px 14px; font-size: 14px; }}
        QPushButton[look="page"]:checked {{ color: {t.plain}; border-bottom-color: {t.accent}; }}
        QPushButton[look="page"]:hover, QPushButton[look="page"]:focus {{ background: {t.raised}; }}
        QPushButton[look="stop"] {{ background: {STOP_RED}; color: white; border: 2px solid {STOP_RED};
            font-weight: 700; padding: 7px 16px; }}
        QPushButton[look="stop"]:hover, QPushButton[look="stop"]:focus {{ border-color: {t.plain}; }}
        QPushButton:disabled {{ color: {t.faint}; }}
        QPushButton[look="primary"]:disabled, QPushButton[look="stop"]:disabled {{
            background: {t.raised}; border-color: {t.line}; }}
        QLineEdit, QPlainTextEdit {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 4px;
            padding: 4px 6px; }}
        QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {t.accent}; }}
        QAbstractItemView QLineEdit, QAbstractSpinBox QLineEdit, QComboBox QLineEdit {{
            border: none; padding: 0 2px; }}
        QAbstractSpinBox {{ min-height: 24px; }}
        QComboBox {{ background: {t.card}; border: 1px solid {t.line}; border-radius: 4px; padding: 5px 6px;
            combobox-popup: 0; }}
        QComboBox:focus {{ border-color: {t.accent}; }}
        QComboBox:disabled, QLineEdit:disabled {{ background: {t.raised}; color: {t.faint}; }}
        QLineEdit[tone="danger"], QComboBox[tone="danger"] {{
            border-color: {t.danger}; background: {t.tint(t.danger, 0.07)}; }}
        QCheckBox::indicator, QListView::indicator {{ width: 13px; height: 13px; border-radius: 3px;
            border: 1px solid {t.muted}; background: {t.card}; }}
        QCheckBox::indicator:checked, QListView::indicator:checked {{
            background: {LIGHT.accent}; border-color: {t.accent}; image: url("{_TICK}"); }}
        QCheckBox::indicator:focus {{ border-color: {t.plain}; }}
        QCheckBox::indicator:disabled {{ border-color: {t.line}; }}
        QCheckBox::indicator:checked:disabled {{ background: {t.faint}; }}
        QComboBox::drop-down {{ border: none; width: 20px; }}
        QComboBox::down-arrow {{ image: url("{_CHEVRON}"); width: 10px; height: 10px; }}
        QComboBox QAbstractItemView {{ border: 1px solid {t.line}; }}
        QAbstractItemView QComboBox {{ padding: 0 4px; }}
        QTableView, QTreeView, QListView {{ background: {t.card}; border: none; gridline-color: {t.line};
            selection-background-color: {t.tint(t.accent, 0.18)}; selection-color: {t.plain}; }}
        PlainTable::item {{ padding: 0 3px; }}
        PlainTable::item:selected {{ background: {t.tint(t.accent, 0.18)}; }}
        QHeaderView {{ background: {t.card}; }}
        QHeaderView::section {{ background: {t.card}; color: {t.muted}; border: none;
            border-bottom: 1px solid {t.line}; padding: 4px 6px; font-size: 12px; }}
        QTabWidget::pane {{ border: none; border-top: 1px solid {t.line}; }}
        QTabBar::tab {{ background: transparent; color: {t.muted}; padding: 5px 9px;
            border-bottom: 2px solid transparent; }}
        QTabBar::tab:selected {{ color: {t.plain}; border-bottom-color: {t.accent}; }}
        QProgressBar {{ background: {t.line}; border: none; border-radius: 3px; max-height: 6px; }}
        QProgressBar::chunk {{ background: {t.accent}; border-radius: 3px; }}
        QSplitter::handle {{ background: transparent; }}
        QScrollArea {{ border: none; }}
        QScrollBar {{ background: transparent; }}
        QScrollBar:vertical {{ width: 10px; }}
        QScrollBar:horizontal {{ height: 10px; }}
        QScrollBar::handle {{ background: {t.line}; border-radius: 3px; margin: 2px; min-height: 24px;
            min-width: 6px; }}
        QScrollBar::handle:horizontal {{ min-width: 24px; min-height: 6px; }}
        QScrollBar::handle:hover {{ background: {t.faint}; }}
        QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
        QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
        QToolTip {{ background: {t.card}; color: {t.plain}; border: 1px solid {t.line}; padding: 4px; }}
    """
