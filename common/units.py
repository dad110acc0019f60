"""What people type, as SI floats."""

import math
import re
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pint


class UnitError(ValueError):
    """A number or a unit cannot be read, or is not of the dimension that is needed."""


class Dimension(NamedTuple):
    """The unit used inside, and those shown to people in each system."""

    inside: str
    si: str
    us: str


DIMENSIONS: dict[str, Dimension] = {
    "temperature": Dimension("K", "K", "°F"),
    "temperature_difference": Dimension("K", "K", "°F"),
    "temperature_rate": Dimension("K/s", "K/s", "°F/s"),
    "pressure": Dimension("Pa", "kPa", "psia"),
    "pressure_difference": Dimension("Pa", "Pa", "psi"),
    "length": Dimension("m", "mm", "in"),
    "area": Dimension("m²", "m²", "in²"),
    "angle": Dimension("rad", "deg", "deg"),
    "mass_flow": Dimension("kg/s", "g/s", "lb/hr"),
    "volume_flow": Dimension("m³/s", "L/min", "ft³/min"),
    "speed": Dimension("m/s", "m/s", "mph"),
    "power": Dimension("W", "W", "Btu/hr"),
    "voltage": Dimension("V", "V", "V"),
    "current": Dimension("A", "A", "A"),
    "resistance": Dimension("ohm", "ohm", "ohm"),
    "time": Dimension("s", "s", "s"),
    "ratio": Dimension("", "%", "%"),
    "number": Dimension("", "", ""),
    "conductivity": Dimension("W/(m·K)", "W/(m·K)", "Btu/(hr·ft·°F)"),
    "conductance": Dimension("W/K", "W/K", "Btu/(hr·°F)"),
    "heat_capacity": Dimension("J/K", "J/K", "Btu/°F"),
    "heat_transfer_coefficient": Dimension("W/(m²·K)", "W/(m²·K)", "Btu/(hr·ft²·°F)"),
    "heat_flux": Dimension("W/m²", "W/m²", "Btu/(hr·ft²)"),
    "density": Dimension("kg/m³", "kg/m³", "lb/ft³"),
    "specific_heat": Dimension("J/(kg·K)", "J/(kg·K)", "Btu/(lb·°F)"),
    "viscosity": Dimension("Pa·s", "Pa·s", "lb/(ft·hr)"),
    "mass_flux": Dimension("kg/(m²·s)", "kg/(m²·s)", "lb/(hr·ft²)"),
}

_DIFFERENCES = {"temperature": "temperature_difference", "pressure": "pressure_difference"}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_DIGIT_GROUP = re.compile(r"(?<=\d)\u202f(?=\d{3})")
_DEGREES = re.compile(r"(?:°\s*|º\s*|deg(?:rees?)?[\s_]*)([CFRK])\b", re.IGNORECASE)
_LONE_DEGREES = re.compile(r"(?<![A-Za-z_])([CFR])(?![A-Za-z_])")
_ONE_SLASH = re.compile(r"([^/()]+)/\(?([^/()]+)\)?")
_JOINED_DEGREE = re.compile(r"(?<=[mg2²])(?=[KCF]$)")
_PRESSURE = re.compile(r"(psi|mbar|bar|[kMh]?Pa)[\s_]*\(?(a|abs|g|gauge|d)?\)?", re.IGNORECASE)
_STANDARD_VOLUME = re.compile(r"scf[mh]|slp?m|sccm|nlp?m|nl/min|[ns]m\^?[3³]/hr?", re.IGNORECASE)
# Digits may only be small exponents, so pint is never asked to work out 9**9**9.
_UNIT_SYNTAX = re.compile(r"(?:1?/)?(?:[^\W\d²³]|[ %°()/·.*]|(?:\^|\*\*)-?[1-4](?![\d^]|\*\*)|[²³])*")
_SPELLINGS = {
    "volts": "V", "vdc": "V", "vac": "V", "amps": "A", "adc": "A", "watts": "W", "kw": "kW", "ohms": "ohm",
    "sec": "s", "secs": "s", "mins": "min", "hrs": "hr", "kelvin": "K", "k": "K", "c": "degC", "f": "degF",
    "celsius": "degC", "fahrenheit": "degF", "℃": "degC", "℉": "degF", "°": "deg", '"': "in", "%rh": "%",
    "inh2o": "inch_H_two_O", "fth2o": "foot_H_two_O", "mmh2o": "mm_H_two_O", "cmh2o": "cm_H_two_O",
    "mh2o": "m_H_two_O", "a": "A", "amp": "A", "volt": "V", "watt": "W", "ohm": "ohm",
    "cfm": "ft^3/min", "scfm": "ft^3/min", "scfh": "ft^3/hr", "lpm": "L/min", "slpm": "L/min", "slm": "L/min",
    "nlpm": "L/min", "nlm": "L/min", "nl/min": "L/min", "sccm": "cm^3/min", "nm3/h": "m^3/hr",
    "nm³/h": "m^3/hr", "sm3/h": "m^3/hr", "pph": "lb/hr", "fpm": "ft/min", "w": "W", "v": "V",
    "gpm": "gal/min", "gph": "gal/hr",
}  # fmt: skip
# Loggers write these in capitals too, and nobody means megavolts or gauss.
_SPELLINGS |= {unit.lower(): unit for unit in (
    "mV", "mA", "mm", "mmHg", "inHg", "torr", "atm", "m/s", "ft/s", "mph",
    "g/s", "kg/s", "kg/h", "kg/hr", "lb/s", "lb/min", "lb/h", "lb/hr", "g/min", "kg/min", "kV", "uV", "uA",
    "kohm", "cm", "km/h", "L/s", "L/min", "L/h", "mL/min", "m3/h", "m3/s", "W/m2", "W/m2K", "min", "hr",
)}  # fmt: skip
_PRESSURE_UNITS = {unit.lower(): unit for unit in ("psi", "mbar", "bar", "Pa", "kPa", "MPa", "hPa")}
_LIQUID_COLUMN = re.compile(
    r'(mm|cm|m|in(?:ch(?:es)?)?|"|ft)[.\s_-]*(?:of\s*)?'
    r"(?:(h[2₂][o0]|water|w\.? ?[cgs]\.?|aq|c\.?[ae]\.?)|hg|mercury)(?:\s*(?:column|gauge))?",
    re.IGNORECASE,
)
_LONGEST_UNIT = 40


@cache
def _registry() -> "pint.UnitRegistry[float]":
    import pint

    registry: pint.UnitRegistry[float] = pint.UnitRegistry()
    registry.define("inch_H_two_O = 25.4 * mmH2O")
    registry.define("mm_H_two_O = mmH2O")
    registry.define("cm_H_two_O = 10 * mm_H_two_O")
    registry.define("m_H_two_O = 1000 * mm_H_two_O")
    registry.define("foot_H_two_O = 12 * inch_H_two_O")
    registry.define("lbm = pound")
    return registry


def is_gauge(unit: str) -> bool:
    """Whether the spelling (psig, bar(g)) says that a pressure is measured from the atmosphere."""
    match = _PRESSURE.fullmatch(unit.strip())
    return bool(match and (match[2] or "").lower() in ("g", "gauge"))


def is_standard_volume(unit: str) -> bool:
    """Whether the unit (scfm, SLPM) is a volume at standard conditions, which it does not state."""
    return bool(_STANDARD_VOLUME.fullmatch(unit.strip()))


def liquid_column(unit: str) -> str | None:
    """The usual spelling of a manometer's unit: "mm w.c.", "mmAq" and "mm of water" are all "mmH2O"."""
    if not (match := _LIQUID_COLUMN.fullmatch(unit.strip())):
        return None
    length = match[1].lower()
    return ("in" if length[0] in 'i"' else length) + ("H2O" if match[2] else "Hg")


def _pint_unit(unit: str) -> "pint.Unit":
    text = liquid_column(unit) or unit.strip()
    if len(text) > _LONGEST_UNIT:
        raise UnitError(f"a unit is at most {_LONGEST_UNIT} characters long")
    if pressure := _PRESSURE.fullmatch(text):
        text = "mPa" if pressure[1] == "mPa" else _PRESSURE_UNITS[pressure[1].lower()]
    text = _SPELLINGS.get(text.lower().replace(" ", "").replace("₂", "2"), text)
    text = _DEGREES.sub(lambda match: match[1].upper(), text)
    if over := _ONE_SLASH.fullmatch(text):
        # In W/m2K and Btu/hr ft2 F, all that follows the slash divides.
        text = f"{over[1]}/({_JOINED_DEGREE.sub('·', over[2])})"
    text = _LONE_DEGREES.sub(r"deg\1", text)
    text = re.sub(r"(?<=[A-Za-z])([23])(?![A-Za-z\d])", r"^\1", text)
    text = re.sub(r"(?<=[A-Za-z²³23])[-.](?=[A-Za-z])", "·", text)
    try:
        if not _UNIT_SYNTAX.fullmatch(text):
            raise ValueError(text)
        return _registry().parse_units(text.replace("·", "*"))
    except Exception:  # pint lets its tokenizer's and evaluator's errors through
        raise UnitError(f"{unit!r} is not a known unit") from None


@lru_cache(maxsize=1024)
def linear(unit: str, dimension: str) -> tuple[float, float]:
    """(scale, offset), such that the SI value is scale × number + offset."""
    import pint

    wanted = DIMENSIONS[dimension]
    name = dimension.replace("_", " ")
    if dimension == "pressure" and is_gauge(unit):
        raise UnitError(f"{unit!r} is a gauge pressure, and an absolute one is needed here")
    if dimension == "mass_flow" and is_standard_volume(unit):
        raise UnitError(f"{unit!r} is a volume at unstated standard conditions; give a mass flow such as g/s")
    if not unit.strip() and wanted.inside:
        raise UnitError(f"a {name} needs a unit, such as {wanted.si}")
    if unit == wanted.inside:
        return 1.0, 0.0
    given, inside = _pint_unit(unit), _pint_unit(wanted.inside)
    quantity = _registry().Quantity
    try:
        if dimension == "angle" and given not in (_pint_unit("deg"), inside):
            raise ValueError(unit)
        step = quantity(1.0, given) - quantity(0.0, given)
        offset = quantity(0.0, given).m_as(inside) if dimension == "temperature" else 0.0
        return float(step.m_as(inside)), float(offset)
    except (pint.PintError, ValueError):
        examples = " or ".join(dict.fromkeys((wanted.si, wanted.us))) or "no unit"
        raise UnitError(f"{unit!r} is not a unit of {name}; use, for example, {examples}") from None


@lru_cache(maxsize=1024)
def dimension_of(unit: str) -> str | None:
    """The first dimension that the unit fits, or None for an unknown or absent unit."""
    if not unit.strip():
        return None
    for dimension in DIMENSIONS:
        try:
            linear(unit, dimension)
        except UnitError:
            continue
        return dimension
    return None


@cache
def base_powers(dimension: str) -> tuple[float, ...]:
    """Of mass, length, time, temperature and current."""
    powers: Any = _pint_unit(DIMENSIONS[dimension].inside).dimensionality
    return tuple(powers[f"[{base}]"] for base in ("mass", "length", "time", "temperature", "current"))


def difference_of(dimension: str) -> str:
    """The dimension of a difference, an uncertainty or a tolerance of a value of this dimension."""
    return _DIFFERENCES.get(dimension, dimension)


def parse_number(text: str) -> float:
    """A number with a decimal point or a decimal comma. "1,500" could be either, and is refused."""
    text = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(text):
        raise UnitError(f"{text[:40]!r} is not a number")
    if _THOUSANDS.fullmatch(text):
        decimal, whole = text.replace(",", "."), text.replace(",", "")
        raise UnitError(f"{text!r} could be {decimal} or {whole}; write one of those")
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise UnitError(f"{text[:40]!r} is too large")
    return number


def split_quantity(text: str) -> tuple[float, str]:
    """ "0.402 in" gives (0.402, "in")."""
    text = text.strip().replace("−", "-").replace("\u00a0", " ")
    text = _DIGIT_GROUP.sub("", text).replace("\u202f", " ")
    match = _NUMBER.match(text)
    if not match:
        raise UnitError(f"{text[:40]!r} does not start with a number")
    return parse_number(match[0]), text[match.end() :].strip()


def parse_quantity(value: object, dimension: str) -> float:
    """The SI value of a text such as "0.402 in". A bare number serves only where there is no unit."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise UnitError(f'expected a number with its unit, such as "1.5 {DIMENSIONS[dimension].si}"')
    number, unit = split_quantity(str(value))
    if not unit and DIMENSIONS[dimension].inside:
        raise UnitError(f'{value} needs a unit, in quotes: "{value} {DIMENSIONS[dimension].si}", for example')
    scale, offset = linear(unit, dimension)
    return number * scale + offset


def parse_in(value: object, si_unit: str) -> float:
    """As `parse_quantity`, for callers that name the SI unit and not the dimension."""
    return parse_quantity(value, dimension_of(si_unit) or "number")
