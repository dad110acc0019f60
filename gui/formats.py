"""Dates and formulas as the window writes them."""

import datetime
import html

from common.display import UNKNOWN
from common.text import notation, spans


def typeset(text: str) -> str:
    """As markup, with "Pr^0.4" raised and "Re_b" lowered. All else in it stays text."""
    parts = ((html.escape(words), tag) for words, tag in spans(notation(text)))
    return "".join(f"<{tag}>{words}</{tag}>" if tag else words for words, tag in parts)


def date(unix_seconds: float | None) -> str:
    """In this computer's time zone."""
    if unix_seconds is None:
        return UNKNOWN
    moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(seconds=unix_seconds)
    try:
        return moment.astimezone().strftime("%Y-%m-%d %H:%M")
    except (OSError, OverflowError):  # Windows knows no local time before 1970
        return moment.strftime("%Y-%m-%d %H:%M UTC")
