"""Numbers, intervals and times as the record prints them."""

import datetime
import math
from collections.abc import Sequence
from decimal import Decimal

from reduction.arrays import COVERAGE
from reduction.units.parsing import UnitSystem, difference_of, display

EMPTY = "–"
_ROUNDING = 1e-12
"""An interval below this is the arithmetic's own noise."""
_DIGIT_SPACE = "\u2007"


def _rounded(value: float, place: int) -> str:
    """To the decimal place 10^place."""
    exact = Decimal(f"{round(value, -place):.{max(-place, 0)}f}")
    return f"{exact:z{',' if abs(exact) >= 10_000 else ''}f}".replace("-", "−")


def _place(value: float, digits: int) -> int:
    return Decimal(f"{value:.{digits - 1}e}").adjusted() - digits + 1


def number(value: float | None, digits: int = 4, *, zeros: bool = False) -> str:
    """To so many significant digits, though a whole number keeps all of its own."""
    if value is None or not math.isfinite(value):
        return EMPTY
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits}g}".replace("-", "−")
    text = _rounded(value, min(_place(value, digits), 0))
    return text if zeros or "." not in text else text.rstrip("0").rstrip(".")


def unit(dimension: str, units: UnitSystem) -> str:
    return display(dimension, units).label


def bare(si: float | None, dimension: str, units: UnitSystem, digits: int = 4, *, zeros: bool = False) -> str:
    return EMPTY if si is None else number(display(dimension, units).to_user(si), digits, zeros=zeros)


def quantity(si: float | None, dimension: str, units: UnitSystem, digits: int = 4) -> str:
    shown = bare(si, dimension, units, digits)
    return shown if shown == EMPTY else f"{shown} {unit(dimension, units)}".rstrip()


def rough(si: float, dimension: str, units: UnitSystem, digits: int = 3) -> str:
    """Unlike `bare`, it rounds whole numbers too: 321,761 gives 322,000."""
    return number(float(f"{display(dimension, units).to_user(si):.{digits}g}"), digits, zeros=True)


def interval(si: float | None, standard: float | None, dimension: str, units: UnitSystem) -> str:
    """ "168.3 ± 3.7": the 95 % half-width to two digits, and the value to the same place."""
    if si is None or not math.isfinite(si):
        return EMPTY
    shown = display(dimension, units)
    value, half = shown.to_user(si), COVERAGE * (standard or 0.0) / shown.scale
    if not half > _ROUNDING:
        return number(value, zeros=True)
    if not 1e-8 <= half < 1e9 or abs(value) >= 1e9:
        return f"{number(value)} ± {number(half, 2)}"
    place = _place(half, 2)
    return f"{_rounded(value, place)} ± {_rounded(half, place)}"


def aligned(cells: Sequence[str]) -> list[str]:
    """Intervals padded so that, set flush right, their ± signs stand in one line."""
    tails = [cell.partition("± ")[2] for cell in cells]
    digits = [sum(map(str.isdigit, tail)) for tail in tails]
    marks = [len(tail) - count for tail, count in zip(tails, digits, strict=True)]
    return [
        cell + _DIGIT_SPACE * (max(digits) - count) + "\u2008" * (max(marks) - mark) if count else cell
        for cell, count, mark in zip(cells, digits, marks, strict=True)
    ]


def stated(absolute: float, relative: float, dimension: str, units: UnitSystem) -> str:
    """A rig file's standard uncertainty, as a 95 % half-width."""
    parts = [
        f"{rough(COVERAGE * size, of, units, 2)} {unit(of, units)}".rstrip()
        for size, of in ((absolute, difference_of(dimension)), (relative, "ratio"))
        if size
    ]
    return f"± {' and '.join(parts)}" if parts else "none stated"


def percent(fraction: float) -> str:
    return f"{100 * fraction:+z.1f} %".replace("-", "−")


def clock(elapsed: float) -> str:
    minutes, seconds = divmod(round(max(elapsed, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def date(unix_seconds: float | None) -> str:
    if unix_seconds is None:
        return ""
    moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(seconds=unix_seconds)
    return f"{moment:%Y-%m-%d %H:%M} UTC"


def ranges(numbers: Sequence[int]) -> str:
    """[1, 2, 3, 7] gives "1–3, 7"."""
    present = set(numbers)
    firsts, lasts = (sorted(n for n in present if n + side not in present) for side in (-1, 1))
    return ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))
