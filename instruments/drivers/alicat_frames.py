"""What an Alicat's data frame and unit labels mean."""

import re
from typing import NamedTuple

from instruments.drivers.pressure_units import PASCALS

_COLUMN = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?")
_WORD = re.compile(r"[A-Za-z][!-~]*")
_VOLUMES = {"CC": 1e-6, "CM3": 1e-6, "ML": 1e-6, "L": 1e-3, "M3": 1.0, "CF": 0.3048**3}
_MASSES = {"MG": 1e-6, "G": 1e-3, "KG": 1.0, "LB": 0.45359237}
_SECONDS = {"S": 1.0, "M": 60.0, "H": 3600.0}

STANDARD_PRESSURE = 101325.0
DENSITIES = {"air": 1.1840, "n2": 1.1452, "o2": 1.3088, "ar": 1.6339, "co2": 1.8080, "he": 0.16353}
"""kg/m^3 at 25 C and 101.325 kPa."""


class Frame(NamedTuple):
    columns: list[str]
    """Pressure, temperature, volumetric flow, mass flow, then any set point and total."""
    gas: str
    flags: set[str]


def parse_frame(reply: str, address: str) -> Frame | None:
    first, *words = reply.replace("\x08", " ").split(" ")
    words = [word for word in words if word]
    count = next((place for place, word in enumerate(words) if not _COLUMN.fullmatch(word)), len(words))
    if first != address or not 4 <= count <= 6 or count == len(words):
        return None
    gas, *flags = words[count:]
    if not _WORD.fullmatch(gas) or not all(re.fullmatch("[A-Z]{3}", flag) for flag in flags):
        return None
    return Frame(words[:count], gas, set(flags))


def flow_scale(label: str) -> tuple[float, str] | None:
    """A mass-flow unit in m^3/s with "S" or "N" for its reference conditions, or in kg/s with ""."""
    label = label.upper().replace("³", "3")
    if match := re.fullmatch(r"([SN])(CC|CM3|ML|L|M3|CF)[P/]?([SMH])", label):
        return _VOLUMES[match[2]] / _SECONDS[match[3]], match[1]
    if match := re.fullmatch(r"(MG|G|KG|LB)/([SMH])", label):
        return _MASSES[match[1]] / _SECONDS[match[2]], ""
    return None


def pressure_scale(label: str) -> float | None:
    """Pascals in an absolute unit such as PSIA."""
    label = label.lower()
    return PASCALS.get(label) or PASCALS.get(label.removesuffix("a"))


def kelvins(value: float, label: str) -> float | None:
    """A degree sign prints as a backtick."""
    scale = label.lstrip("`\xb0\xc2\xf8").upper()
    return {"C": value + 273.15, "F": (value + 459.67) / 1.8, "K": value, "R": value / 1.8}.get(scale)
