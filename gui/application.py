"""The Qt application and its look."""

import sys

from PySide6.QtWidgets import QApplication

from gui.theme import Theme, palette, style_sheet

_FONT_PIXELS = 13


def application() -> QApplication:
    existing = QApplication.instance()
    return existing if isinstance(existing, QApplication) else QApplication(sys.argv[:1])


def apply_theme(theme: Theme) -> None:
    app = application()
    sheet = style_sheet(theme)
    if app.styleSheet() == sheet:
        return
    if not app.styleSheet():
        # Fusion follows the palette on every platform; the native styles do not.
        app.setStyle("Fusion")
        font = app.font()
        font.setPixelSize(_FONT_PIXELS)
        app.setFont(font)
    app.setPalette(palette(theme))
    app.setStyleSheet(sheet)
