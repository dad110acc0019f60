"""Electrical signals into readings: current loops, thermocouple voltages and certificate corrections."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import thermocouple_its90

from common.units import DIMENSIONS, difference_of, dimension_of, is_gauge, linear, parse_quantity
from daq.records import Floats, Status
from reduction.arrays import Real, anywhere, one_by_one

if TYPE_CHECKING:
    from daq.rig.sensors import ChannelCalibration, Transmitter

_ICE_POINT = 273.15
_PRESSURE_MARK = re.compile(r"(?:psi|bar|Pa)[\s_]*\(?(a|abs|d)\)?\s*\Z", re.IGNORECASE)


def transmitter_faults(transmitter: "Transmitter", signal: Real) -> list[tuple[Real, Status]]:
    """Where a signal, in A or V, is no measurement.

    NAMUR NE 43 for 4-20 mA: 3.8 to 20.5 mA is a measurement, up to 3.6 or from 21 mA is a fault, and a
    loop with no current is open. Other signals with a live zero (1-5 V) get the same shares of their
    span. One that starts from zero cannot show a fault, and is out of range 5 % beyond either end.
    """
    low, high = transmitter.signal_ends
    if not anywhere((signal < low) | (signal > high)):
        return []
    milliamps = np.round(4 + 16 * (signal - low) / (high - low), 6)
    if low <= 0:
        return [((milliamps < 3.2) | (milliamps > 20.8), Status.OUT_OF_RANGE)]
    outside = (milliamps < 3.8) | (milliamps > 20.5)
    return [
        (milliamps < 1, Status.OPEN),
        ((milliamps <= 3.6) | (milliamps >= 21), Status.FAULT),
        (outside, Status.OUT_OF_RANGE),
    ]


def thermocouple(letter: str, volts: Real, cold_junction: Real) -> Real:
    """The hot junction in K, by the ITS-90 reference functions (NIST Monograph 175). NaN beyond them."""
    thermocouple = thermocouple_its90.get(letter)

    def one(emf: float, junction: float) -> float:
        if math.isnan(emf + junction):
            return math.nan
        try:
            return float(thermocouple.temperature(emf * 1e3, reference=junction - _ICE_POINT)) + _ICE_POINT
        except thermocouple_its90.RangeError:
            return math.nan

    return one_by_one(one, volts, cold_junction)


def pressure_mark(unit: str) -> str:
    """What the spelling (psia, psid, bar(g)) says of a pressure's zero. Empty if it says nothing."""
    if match := _PRESSURE_MARK.search(unit):
        return "differential" if match[1].lower() == "d" else "absolute"
    return "gauge" if is_gauge(unit) else ""


def si_unit(dimension: str) -> str:
    return DIMENSIONS[dimension].inside


def between(unit: str, other: str, difference: bool = False) -> tuple[float, float]:
    """(scale, offset) from numbers in one unit to numbers in another."""
    if unit == other or not unit:
        return 1.0, 0.0
    dimension = dimension_of(other) or "number"
    dimension = difference_of(dimension) if difference or dimension == "pressure" else dimension
    (scale, offset), (other_scale, other_offset) = linear(unit, dimension), linear(other, dimension)
    return scale / other_scale, (offset - other_offset) / other_scale


def correction(calibration: "ChannelCalibration", unit: str) -> Callable[[Floats], Floats]:
    """The calibration as a function whose result is in `unit`."""
    if calibration.table:
        readings, true_values = np.array(calibration.table).T
        return lambda reading: np.interp(reading, readings, true_values)
    if calibration.polynomial:
        highest_first = calibration.polynomial[::-1]
        return lambda reading: np.asarray(np.polyval(highest_first, reading), dtype=np.float64)
    offset = calibration.offset
    if isinstance(offset, str):
        dimension = difference_of(dimension_of(unit) or "number")
        offset = parse_quantity(offset, dimension) / linear(unit, dimension)[0]
    shift = offset
    return lambda reading: reading * calibration.scale + shift
