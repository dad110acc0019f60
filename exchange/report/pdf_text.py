"""Fonts, styles and markup for the PDF."""

import re
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

from exchange.report.text import Text, spans

SANS, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
NAVY, GREY, SHADE = "#17365d", "#555555", "#f4f6f8"
# DejaVu has no East Asian scripts. These standard fonts are supplied by the PDF's reader.
_BORROWED = {
    "HYGothic-Medium": re.compile("[\uac00-\ud7af]"),
    "HeiseiKakuGo-W5": re.compile("[\u3040-\u30ff]"),
    "STSong-Light": re.compile("[\u3000-\u303f\u4e00-\u9fff\uff00-\uffef]"),
}
_SCRIPT_TAGS = {"sub": 'sub rise="22%" size="75%"', "sup": 'sup rise="38%" size="75%"'}


@cache
def register_fonts() -> frozenset[str]:
    """matplotlib's copies of DejaVu, which cover Greek. Returns the characters that they can show."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    for name in (SANS, BOLD, MONO):
        pdfmetrics.registerFont(TTFont(name, str(folder / f"{name}.ttf")))
    pdfmetrics.registerFontFamily(SANS, normal=SANS, bold=BOLD, italic=SANS, boldItalic=BOLD)
    return frozenset(map(chr, pdfmetrics.getFont(SANS).face.charToGlyph)) | {"\n"}


@cache
def _borrow(font: str) -> str:
    pdfmetrics.registerFont(UnicodeCIDFont(font))
    return font


def style(size: float, font: str = SANS, **look: Any) -> Any:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **look)


def is_covered(text: str) -> bool:
    return register_fonts().issuperset(text)


def paragraph(text: Text, look: Any) -> Any:
    parts = []
    for span in spans(text):
        inner = escape(span.text)
        inner = (inner if is_covered(inner) else "".join(map(_in_some_font, inner))).replace("\n", "<br/>")
        tag = _SCRIPT_TAGS.get(span.style, span.style)
        parts.append(f"<{tag}>{inner}</{span.style}>" if tag else inner)
    return Paragraph("".join(parts), look)


def _in_some_font(character: str) -> str:
    if is_covered(character):
        return character
    font = next((name for name, script in _BORROWED.items() if script.match(character)), None)
    return f'<font name="{_borrow(font)}">{character}</font>' if font else "\ufffd"
