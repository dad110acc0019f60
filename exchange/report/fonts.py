"""The record is set in matplotlib's DejaVu. Other scripts take a font from the computer."""

import unicodedata
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

FAMILY = "DejaVu Sans"
BUNDLED = Path(matplotlib.get_data_path(), "fonts", "ttf")


@cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def has(file: str | Path, text: str) -> bool:
    return _characters(str(file)).issuperset(map(ord, text.replace("\n", "")))


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Upright and regular first. matplotlib's Last Resort has every character, but only as a box."""
    fonts = [font for font in font_manager.fontManager.ttflist if not font.name.startswith("Last Resort")]
    return sorted(fonts, key=lambda font: (font.style != "normal", font.weight != 400, font.fname))


def fonts_with(character: str) -> Iterator[font_manager.FontEntry]:
    return (font for font in _installed() if has(font.fname, character))


def families(text: str) -> list[str]:
    """For a matplotlib text, which takes each character from the first of these that has it."""
    foreign = (character for character in text if not has(BUNDLED / "DejaVuSans.ttf", character))
    found = (next(fonts_with(character), None) for character in dict.fromkeys(foreign))
    return list(dict.fromkeys([FAMILY, *(font.name for font in found if font)]))


def needs_shaping(character: str) -> bool:
    """Right-to-left and Indic letters change their order and form with their neighbours."""
    return unicodedata.bidirectional(character) in ("R", "AL") or "\u0900" <= character <= "\u0dff"
