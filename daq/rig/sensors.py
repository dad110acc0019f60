"""How a channel's signal becomes a value: its transmitter, calibration and flow-meter tables."""

import datetime
import re
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from reduction.units.parsing import (
    Length,
    Pressure,
    Resistance,
    Table,
    Temperature,
    linear,
    parse_number,
    split_quantity,
)

_SIGNAL = re.compile(
    r"\s*([-−]?\d+(?:[.,]\d+)?)\s*(?:-|–|to|\.{2,3}|…)\s*\+?(\d+(?:[.,]\d+)?)\s*(mA|mV|V)\s*"
)
PositiveLength = Annotated[Length, Field(gt=0)]


class Transmitter(Table):
    """A sensor whose current or voltage is linear in what it measures."""

    signal: str = "4-20 mA"
    """Its output from one end of the range to the other, such as "4-20 mA" or "0-10 V"."""
    range: tuple[str, str]
    """What those two ends mean, such as ["0 psi", "100 psi"]."""
    shunt: Resistance | None = None
    """The resistor across which a loop's current is read as a voltage."""

    @field_validator("signal")
    @classmethod
    def _readable_signal(cls, signal: str) -> str:
        match = _SIGNAL.fullmatch(signal)
        if not match or parse_number(match[1]) >= parse_number(match[2]):
            raise ValueError(f'{signal!r} should read like "4-20 mA" or "0-10 V"')
        return signal

    @field_validator("range")
    @classmethod
    def _one_unit(cls, ends: tuple[str, str]) -> tuple[str, str]:
        (low, low_unit), (high, high_unit) = map(split_quantity, ends)
        if low_unit != high_unit or low == high:
            raise ValueError("the two ends must differ, and be in the same unit")
        return ends

    @model_validator(mode="after")
    def _shunt_is_in_a_loop(self) -> Self:
        if self.shunt and self.signal_dimension != "current":
            raise ValueError('a shunt goes with a current: give the signal in mA, like "4-20 mA"')
        return self

    @property
    def signal_dimension(self) -> str:
        return "current" if self.signal.rstrip().endswith("mA") else "voltage"

    @cached_property
    def signal_ends(self) -> tuple[float, float]:
        """In amperes or volts."""
        match = _SIGNAL.fullmatch(self.signal)
        assert match
        scale, _ = linear(match[3], self.signal_dimension)
        return parse_number(match[1]) * scale, parse_number(match[2]) * scale

    @property
    def unit(self) -> str:
        return split_quantity(self.range[0])[1]

    @property
    def ends(self) -> tuple[float, float]:
        """In `unit`."""
        return split_quantity(self.range[0])[0], split_quantity(self.range[1])[0]


class Thermocouple(Table):
    """A thermocouple read as a voltage, and converted by ITS-90."""

    type: Literal["B", "E", "J", "K", "N", "R", "S", "T"]
    """Its letter."""
    cold_junction: str | None = None
    """The channel that reads the cold junction. With none, the junction is in an ice bath."""


class ChannelCalibration(Table):
    """A correction from a certificate or a comparison: scale and offset, a polynomial or a table."""

    unit: str | None = None
    """The unit of the corrected number. By default that of the transmitter's range, or the channel's."""
    input_unit: str | None = None
    """The unit of the number to correct, where it differs."""
    scale: float = 1.0
    """The reading is multiplied by this."""
    offset: str | float = 0.0
    """Then this is added: a quantity such as "0.3 K", or a number in `unit`."""
    polynomial: tuple[float, ...] | None = Field(None, min_length=2, max_length=12)
    """Coefficients, the constant first."""
    table: tuple[tuple[float, float], ...] | None = Field(None, min_length=2)
    """Pairs of [reading, true value], joined by straight lines. A reading outside it is out of range."""
    certificate: str = ""
    """The certificate's name or number."""
    date: datetime.date | None = None
    """When it was calibrated."""
    due: datetime.date | None = None
    """When it is next due. After that, runs start with a warning."""

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if sum((self.scale != 1 or self.offset != 0, bool(self.polynomial), bool(self.table))) > 1:
            raise ValueError("give only one of scale and offset, polynomial, or table")
        if self.scale == 0:
            raise ValueError("a scale of 0 would hide the reading")
        if self.table and any(a[0] >= b[0] for a, b in pairwise(self.table)):
            raise ValueError("the table's readings must rise from one pair to the next")
        if self.date and self.due and self.due < self.date:
            raise ValueError("it is due before its date")
        return self


class StandardConditions(Table):
    """What the "standard" of scfm or SLPM means. 0 °C against 25 °C is 9 % of the flow."""

    temperature: Temperature
    """Such as "70 degF", "0 degC" or "25 degC"."""
    pressure: Pressure = 101325.0
    """Absolute."""


class GasMeter(Table):
    pressure: str
    """The channel with the gas's pressure at the meter (upstream, for an orifice)."""
    temperature: str
    """The channel with the gas's temperature at the meter."""


class Rotameter(GasMeter):
    """A variable-area meter for air. Its scale is right only at the conditions printed on it."""

    scale_pressure: Pressure
    """The absolute pressure printed on the scale."""
    scale_temperature: Temperature
    """The temperature printed on the scale."""
    full_scale: str | None = None
    """The top of the scale. By default the top of its calibration table, transmitter or `range`."""


class Orifice(GasMeter):
    """An ISO 5167 meter in a pipe. The channel's reading is its pressure difference."""

    type: Literal["orifice", "long-radius-nozzle"] = "orifice"
    """The kind of element."""
    pipe_diameter: PositiveLength
    """The pipe's bore."""
    bore: PositiveLength
    """The diameter of the hole or throat."""
    taps: Literal["corner", "flange", "D"] = "flange"
    """Where an orifice's pressures are taken."""

    @model_validator(mode="after")
    def _fits_the_pipe(self) -> Self:
        if self.bore >= self.pipe_diameter:
            raise ValueError("the bore must be smaller than the pipe")
        return self


class Pitot(GasMeter):
    """A pitot-static tube in a pipe. The channel's reading is its head."""

    pipe_diameter: PositiveLength
    """The pipe's bore."""
    coefficient: float = Field(1.0, gt=0, le=1.5)
    """The pipe's mean speed over the speed at the probe; about 0.82 on the axis of turbulent flow."""
