"""What an Alicat's data frame and unit labels mean."""

import re
from typing import NamedTuple

from instruments.drivers.pressure_units import PASCALS

_NUMBER = re.compile(r"[+-]?[0-9]+(?:\.[0-9]+)?")
_WORD = re.compile(r"[!-~]+")
_FLAG = re.compile(r"[A-Z][A-Z0-9]{2}")
_ROW = re.compile(r"[A-Z] +D([0-9]{2}) +(?:[0-9]{3} )?(.+?) +(s decimal|decimal|signed|string|char)\b(.*)")
# Firmware before 6v uses the second of each pair of names.
_QUANTITIES = {
    "pressure": "Abs Press|Pressure",
    "temperature": "Flow Temp|Temperature",
    "mass_flow": "Mass Flow|Mass",
    "set_point": ".* Setpt|SetPoint",
    "gas": "Gas",
}
_VOLUMES = {"CC": 1e-6, "CM3": 1e-6, "ML": 1e-6, "L": 1e-3, "M3": 1.0, "CF": 0.3048**3}
_MASSES = {"MG": 1e-6, "G": 1e-3, "KG": 1.0, "LB": 0.45359237}
_SECONDS = {"S": 1.0, "M": 60.0, "H": 3600.0}


class Column(NamedTuple):
    quantity: str
    """One that the driver uses, or else the device's own name for it."""
    unit: str = ""
    is_number: bool = True


class Frame(NamedTuple):
    fields: dict[str, str]
    """By quantity."""
    flags: set[str]


def parse_columns(table: str) -> list[Column] | None:
    """The columns that follow the unit ID, from the answer to ??D*. None if any row is damaged."""
    columns = []
    for place, line in enumerate(table.splitlines()[2:], 2):
        if not (row := _ROW.fullmatch(line)) or int(row[1]) != place:
            return None
        name, is_number = row[2], row[3] not in ("string", "char")
        if name.lstrip("*") in ("Error", "Status"):
            break
        quantity = next((key for key, names in _QUANTITIES.items() if re.fullmatch(names, name)), name)
        columns.append(Column(quantity, row[4].rpartition(" ")[2] if is_number else "", is_number))
    return columns or None


def factory_columns(frame: str) -> list[Column]:
    """For a device that gives no table: the factory order, with as many numbers as this frame has."""
    count = max(4, sum(bool(_NUMBER.fullmatch(word)) for word in frame.split()))
    quantities = ("pressure", "temperature", "volume_flow", "mass_flow", "set_point", "total")
    return [*map(Column, quantities[:count]), Column("gas", is_number=False)]


def parse_frame(reply: str, address: str, columns: list[Column]) -> Frame | None:
    first, *words = reply.replace("\x08", " ").split(" ")
    words = [word for word in words if word]
    fields, flags = words[: len(columns)], words[len(columns) :]
    if first != address or len(fields) < len(columns) or not all(map(_FLAG.fullmatch, flags)):
        return None
    for column, text in zip(columns, fields, strict=True):
        if not _WORD.fullmatch(text) or bool(_NUMBER.fullmatch(text)) != column.is_number:
            return None
    return Frame({column.quantity: text for column, text in zip(columns, fields, strict=True)}, set(flags))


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
