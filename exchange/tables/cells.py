"""What one cell holds: a number in any usual spelling, a code for a bad reading, a time, or words."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from daq.records import Status
from exchange.tables.headings import looks_like_unit, tidy_unit
from exchange.tables.stamps import parse_stamp

EMPTY, NUMBER, QUANTITY, CODE, STAMP, WORD = " ", "n", "q", "c", "t", "w"
"""The kinds of cell. A quantity is a number with its unit; a code stands for a bad reading."""


class Row(NamedTuple):
    line: int
    cells: list[str]


_CODES = (
    (
        Status.OPEN,
        r"open(?: ?(?:tc|t/c|circuit))?|burn ?out|b\.out|otc|break|disconnected|no ?(?:probe|sensor)",
    ),
    (
        Status.OVERLOAD,
        r"[+-]?(?:over|under)(?: ?-?(?:load|range|flow))?"
        r"|[+-]?(?:ovl?d?|ovr?flw|ovf|o\.?l|o\.f\.|inf(?:inity)?|∞)"
        r"|\+{2,}|-{7}|>+|<+|-?1\.#inf\d*",
    ),
    (Status.STALE, "stale"),
    (Status.OUT_OF_RANGE, "out of range"),
    (Status.FAULT, r"fault|err(?:or)?|invalid|#(?:div/\d|value|ref|num|null|name)[!?]|#{3,}|\*{2,}"),
    (
        Status.MISSING,
        r"[+-]?nan|#?n/?a|n\.a\.|null|none|nil|missing|no ?data|off|[-–—.?_]+|-?1\.#(?:ind|qnan)\d*",
    ),
)
_CODE_PATTERNS = [(status, re.compile(pattern, re.IGNORECASE)) for status, pattern in _CODES]
_DIGITS = (
    r"[1-9]\d{0,2}(?:,\d{3})+\.\d*|[1-9]\d{0,2}(?:\.\d{3})+,\d*|[1-9]\d{0,2}(?:,\d{3}){2,}|[1-9]\d{0,2}(?:\.\d{3}){2,}"
    r"|[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d*)?|\d+[.,]?\d*|[.,]\d+"
)
_NUMBER = re.compile(rf"'?([+-]?) {{0,3}}({_DIGITS})([eE][+-]?\d{{1,4}})?(-?) ?(\D.{{0,15}})?", re.ASCII)
EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""Digits whose one mark may be the decimal separator or may group thousands."""
_ALL_DIGITS_ALIKE = str.maketrans("0123456789", "1111111111")
_LONGEST_NUMBER = 70


class Spelling(NamedTuple):
    """A number taken apart: "-1,234.5 kPa" is "-", "1,234.5", "" and "kPa"."""

    sign: str
    digits: str
    exponent: str
    unit: str

    @property
    def ambiguous(self) -> bool:
        return not self.exponent and bool(EITHER_WAY.fullmatch(self.digits))

    @property
    def decimal_mark(self) -> str:
        """The last mark, unless it is repeated as only a thousands mark can be."""
        last = max(self.digits.rfind("."), self.digits.rfind(","))
        return self.digits[last] if last >= 0 and self.digits.count(self.digits[last]) == 1 else ""

    def value(self, grouping: str = "") -> float:
        """`grouping` holds the marks that group thousands where the digits leave it open."""
        mark = self.decimal_mark
        if mark and mark in grouping and self.ambiguous:
            mark = ""
        whole, _, fraction = self.digits.rpartition(mark) if mark else (self.digits, "", "")
        return float(f"{self.sign}{''.join(filter(str.isdigit, whole))}.{fraction}0{self.exponent}")


def spell_number(cell: str) -> Spelling | None:
    text = cell.strip()
    if len(text) > _LONGEST_NUMBER:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")") and text[1].isdigit():
        text = "-" + text[1:-1]
    match = _NUMBER.fullmatch(text)
    if not match or (match[1] and match[4]) or (match[5] and not _is_suffix(match[5])):
        return None
    return Spelling(match[1] or match[4], match[2], match[3] or "", tidy_unit(match[5] or ""))


@lru_cache(maxsize=256)
def _is_suffix(text: str) -> bool:
    return text[0] not in "/.-(" and looks_like_unit(text) and not re.search(r"(?<![A-Za-z^])\d| \d", text)


def status_of_code(cell: str) -> Status | None:
    text = cell.strip()
    return next((status for status, pattern in _CODE_PATTERNS if pattern.fullmatch(text)), None)


def kinds(cells: Sequence[str]) -> str:
    """A letter for each cell, without the empty ones at the end."""
    # Which digits a cell has seldom matters, and masking them lets the cache answer nearly always.
    masked = "\0".join(cells).translate(_ALL_DIGITS_ALIKE).split("\0")
    return "".join(map(_kind, masked)).rstrip(EMPTY)


@lru_cache(maxsize=8192)
def _kind(cell: str) -> str:
    if not cell.strip():
        return EMPTY
    if number := spell_number(cell):
        return QUANTITY if number.unit else NUMBER
    if status_of_code(cell) is not None:
        return CODE
    return STAMP if parse_stamp(cell) else WORD
