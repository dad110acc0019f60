"""Fonts, styles and markup for the PDF."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.platypus import Paragraph, XPreformatted

from exchange.report import fonts
from exchange.report.text import Text, spans

SANS, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
NAVY, GREY, SHADE = "#17365d", "#555555", "#f4f6f8"
# Where this computer has no East Asian font, the PDF names a standard one for its viewer to supply.
_BORROWED = {
    "HYGothic-Medium": re.compile("[\uac00-\ud7af]"),
    "HeiseiKakuGo-W5": re.compile("[\u3040-\u30ff]"),
    "STSong-Light": re.compile("[\u3000-\u303f\u4e00-\u9fff\uff00-\uffef]"),
}
_SCRIPT_TAGS = {"sub": 'sub rise="22%" size="75%"', "sup": 'sup rise="38%" size="75%"'}


@cache
def register_fonts() -> None:
    for name in (SANS, BOLD, MONO):
        pdfmetrics.registerFont(TTFont(name, str(fonts.BUNDLED / f"{name}.ttf")))
    pdfmetrics.registerFontFamily(SANS, normal=SANS, bold=BOLD, italic=SANS, boldItalic=BOLD)


def style(size: float, font: str = SANS, **look: Any) -> Any:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **look)


@cache
def _file(font: str) -> str:
    return str(fonts.BUNDLED / f"{font}.ttf")


def is_covered(text: str, font: str = SANS) -> bool:
    return fonts.has(_file(font), text)


def is_set_faithfully(character: str) -> bool:
    """Whether it will look right in any viewer."""
    return not fonts.needs_shaping(character) and _font_for(character) not in (None, *_BORROWED)


def font_runs(text: str, font: str) -> Iterator[tuple[str, str]]:
    """The text in pieces, each with a font that has its characters. With none, it gives their codes."""
    if is_covered(text, font):
        yield font, text
        return
    for found, run in groupby(text, lambda each: font if is_covered(each, font) else _font_for(each)):
        yield found or font, "".join(each if found else f"[U+{ord(each):04X}]" for each in run)


def paragraph(text: Text, look: Any) -> Any:
    parts = []
    for span in spans(text):
        inner = _markup(span.text, BOLD if span.style == "b" else look.fontName).replace("\n", "<br/>")
        tag = _SCRIPT_TAGS.get(span.style, span.style)
        parts.append(f"<{tag}>{inner}</{span.style}>" if tag else inner)
    return Paragraph("".join(parts), look)


def listing(text: str, look: Any) -> Any:
    return XPreformatted(_markup(text, look.fontName), look)


def _markup(text: str, font: str) -> str:
    return "".join(
        escape(run) if found == font else f'<font name="{found}">{escape(run)}</font>'
        for found, run in font_runs(text, font)
    )


@cache
def _font_for(character: str) -> str | None:
    if is_covered(character):
        return SANS
    for font in fonts.fonts_with(character):
        if name := _embed(font.fname):
            return name
    return next((_borrow(name) for name, script in _BORROWED.items() if script.match(character)), None)


@cache
def _embed(file: str) -> str | None:
    """reportlab takes only TrueType outlines, and only where the font's licence allows it."""
    name = f"installed-{len(pdfmetrics.getRegisteredFontNames())}"
    try:
        pdfmetrics.registerFont(TTFont(name, file))
    except TTFError:
        return None
    return name


@cache
def _borrow(font: str) -> str:
    pdfmetrics.registerFont(UnicodeCIDFont(font))
    return font
