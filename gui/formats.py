"""Numbers and times as the window writes them."""

import datetime
import html
import math
import re

UNKNOWN = "–"
_EXPONENT = re.compile(r"\^(-?[\d.]*\d|\(\d/\d\))")
_SUBSCRIPT = re.compile(r"(?<=\w)_([\w,]*\w)")
_ROUNDING = 1e-12
"""An interval below this share of its value is only the arithmetic's."""


def number(value: float | None, digits: int = 4) -> str:
    """With its trailing zeros, so that a live value keeps its width. Thin spaces mark thousands."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}".replace("-", "−")
    return fixed(value, decimals(value, digits))


def decimals(value: float, digits: int) -> int:
    """The places after the point that give a value, which is not zero, this many digits."""
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 9)


def fixed(value: float, places: int) -> str:
    grouping = "," if abs(value) >= 1e4 else ""
    return f"{value:z{grouping}.{places}f}".replace(",", "\u202f").replace("-", "−")


def with_interval(value: float | None, half_width: float | None) -> tuple[str, str]:
    """A value and its "± ...", the second to two digits and the first to no finer a place."""
    if value is None or not math.isfinite(value):
        return UNKNOWN, ""
    if not half_width or not _ROUNDING * abs(value) < half_width < math.inf:
        return number(value), ""
    if not 1e-7 <= half_width < 1e9 or abs(value) >= 1e9:
        return number(value), f"± {number(half_width, 2)}"
    places = 1 - math.floor(math.log10(float(f"{half_width:.1e}")))
    shown = (fixed(round(each, places), max(places, 0)) for each in (value, half_width))
    return next(shown), f"± {next(shown)}"


def typeset(text: str) -> str:
    """As markup, with "Pr^0.4" raised and "Re_b" lowered. All else in it stays text."""
    raised = _EXPONENT.sub(lambda found: f"<sup>{found[1].replace('-', '−')}</sup>", html.escape(text))
    return _SUBSCRIPT.sub(r"<sub>\1</sub>", raised)


def duration(seconds: float | None) -> str:
    """Roughly: "40 s", "12 min", "2 h 05 min"."""
    if seconds is None or not math.isfinite(seconds):
        return UNKNOWN
    if seconds < 90:
        return f"{max(seconds, 0):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def clock(elapsed: float) -> str:
    """Time into a run, as "1:02:03"."""
    minutes, seconds = divmod(round(abs(elapsed)), 60)
    return f"{'−' if elapsed <= -0.5 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def date(unix_seconds: float | None) -> str:
    """In this computer's time zone."""
    if unix_seconds is None:
        return UNKNOWN
    moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(seconds=unix_seconds)
    try:
        return moment.astimezone().strftime("%Y-%m-%d %H:%M")
    except (OSError, OverflowError):  # Windows knows no local time before 1970
        return moment.strftime("%Y-%m-%d %H:%M UTC")
