"""One date or time of day as it is written. Which of its numbers is the day is settled in dates.py."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

DAY = 86400.0

_MONTHS = (
    "jan januar janv ene gen",
    "feb febr fév fev févr",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mei mag maj",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)
_MONTH_OF = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*")
_AFTERNOON = ("p", "下午", "午後", "오후")
_CLOCK = re.compile(
    r"(上午|下午|午前|午後|오전|오후)?\s?(?<![\d:])(\d{1,5}):(\d\d?)(?::(\d\d?))?(?:([.,:])(\d{1,30}))?(?![\d:])"
    r"(?:\s?([ap])\.?\s?m\b\.?)?(?:\s?(z\b|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?(?![\d/.-]))?)",
    re.IGNORECASE,
)
_ZONE_NAME = re.compile(r"\b(?:[ecmp][sd]t|[cew]es?t|bst|jst|ist|uhr)\b")
_DAYS_AND_CLOCK = re.compile(
    r"(\d{1,4})(?: ?d(?:ays?)?,? ?|\.|:(?=\d\d:\d\d:\d\d[.,:]))(\d\d?:\d\d:\d\d(?:[.,:]\d+)?)"
)
_SPELT_OUT = re.compile(
    r"(?:(\d+) ?d ?)?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+(?:[.,]\d+)?) ?s ?)?(?:(\d+) ?ms)?"
)
_NO_COLONS = re.compile(r"(.{8,10})[T_ -](\d\d?)([.\-_]?)(\d\d)\3(\d\d)((?:[.,]\d+)?Z?)")
_NUMERIC_DATE = re.compile(r"(')?(\d{1,4}) ?([-/.年_]) ?(\d\d?) ?(?:\3|月) ?(\d{1,4})[日.]?")
_LONGEST = 70


class Date(NamedTuple):
    """Three numbers in the order written. `order` is "" unless the spelling itself settles it."""

    parts: tuple[str, str, str]
    order: str
    separator: str = ""


class Stamp(NamedTuple):
    date: Date | None
    seconds: float
    """Since midnight, or since the start. NaN for a date alone."""
    offset: float = math.nan
    """Seconds east of Greenwich, if the stamp says."""
    two_parts: bool = False
    """Written as 12:30, which was taken for hours and minutes."""


def parse_stamp(text: str) -> Stamp | None:
    """Only the shape is checked here, so that 31/31/2024 is a stamp too."""
    text = text.strip()
    if len(text) > _LONGEST:
        return None
    if ":" not in text:
        return _without_colons(text)
    if long := _DAYS_AND_CLOCK.fullmatch(text):
        rest = parse_stamp(long[2])
        return rest and rest._replace(seconds=rest.seconds + int(long[1]) * DAY)
    clock = _CLOCK.search(text)
    if not clock:
        return None
    rest_text = text[: clock.start()] + " " + text[clock.end() :]
    date = parse_date(rest_text)
    if date is None and rest_text.strip(" '"):
        return None
    before, first, second, third, mark, digits, after, utc, sign, zone_hours, zone_minutes = clock.groups()
    hours, minutes, seconds = int(first), int(second), int(third or 0)
    half = before or after
    if half:
        hours = hours % 12 + 12 * (half.lower() in _AFTERNOON)
    elif digits and not third:
        hours, minutes, seconds = 0, hours, minutes
    fraction = 0.0
    if digits:
        # After a colon the digits count milliseconds, and some programs drop their leading zeros.
        fraction = int(digits) / 10 ** (max(len(digits), 3) if mark == ":" else len(digits))
    offset = 0.0 if utc else math.nan
    if sign:
        offset = (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) * (-1 if sign == "-" else 1)
    if int(second) > 59 or seconds > 60 or (date and hours > 24):
        return None
    return Stamp(
        date, hours * 3600 + minutes * 60 + seconds + fraction, offset, not (third or digits or half)
    )


def _without_colons(text: str) -> Stamp | None:
    if packed := _NO_COLONS.fullmatch(text):
        stamp = parse_stamp(f"{packed[1]} {packed[2]}:{packed[4]}:{packed[5]}{packed[6]}")
        if stamp:
            return stamp
    spelt = _SPELT_OUT.fullmatch(text)
    if spelt and any(spelt.groups()):
        amounts = (float((part or "0").replace(",", ".")) for part in spelt.groups())
        return Stamp(None, sum(a * b for a, b in zip(amounts, (DAY, 3600, 60, 1, 1e-3), strict=True)))
    date = None if text.isdigit() else parse_date(text)
    return date and Stamp(date, math.nan)


@lru_cache(maxsize=4096)
def parse_date(text: str) -> Date | None:
    text = _WEEKDAY.sub("", _ZONE_NAME.sub("", text.lower()).strip())
    text = re.sub(r"(?<=\d)t$|(?<=\d)(?:st|nd|rd|th)\b", "", text.strip(" ,-_@"))
    if re.fullmatch(r"\d{8}", text):
        return Date((text[:4], text[4:6], text[6:]), "ymd")
    if numeric := _NUMERIC_DATE.fullmatch(text):
        apostrophe, first, separator, second, third = numeric.groups()
        if (len(first), len(third)) not in ((4, 1), (4, 2), (1, 2), (2, 2), (1, 4), (2, 4)):
            return None
        return Date(
            (first, second, third),
            "ymd" if (apostrophe and len(third) < 4) or len(first) == 4 else "",
            separator,
        )
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) != 1:
        return None
    month = _MONTH_OF.get(words[0][:4]) or _MONTH_OF.get(words[0][:3])
    first, last = (part for part in parts if part.isdecimal())
    day, year = (last, first) if len(first) == 4 else (first, last)
    if not month or len(day) > 2 or len(year) not in (2, 4):
        return None
    return Date((year, str(month), day), "ymd")
