"""One entry of a rig file's [outputs]."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from common.file_tables import Conductance, Duration, HeatCapacity, KeyFault, MassFlow, Power, Speed, Table
from common.units import DIMENSIONS, dimension_of, linear, parse_quantity, split_quantity
from daq.rig.output_roles import OUTPUT_ROLES, OutputRole

if TYPE_CHECKING:
    _RoleName = str
else:
    _RoleName = Literal[tuple(OUTPUT_ROLES)]
RUNAWAY_MARGIN = 4.5
_SPEEDS = ("Hz", "rpm")
"""A drive's units. A range in them keeps its numbers."""


class OutputTable(Table):
    """An output, which is set between off and full. Its other keys go to its instrument's driver."""

    label: str | None = Field(None, min_length=1, max_length=80)
    """What people call it, such as "Needle valve". Prompts, the window and the record show this."""
    role: _RoleName
    """What it does. A back-pressure valve is wide open when off; a heartbeat toggles on every scan.

    A contactor is a relay in series with the heaters. It is closed until the heat is cut.
    """
    instrument: str | None = None
    """The instrument that drives it."""
    manual: bool = False
    """A person sets it when told to. The software cannot switch it off."""
    range: tuple[str | float, str | float] | None = None
    """The signal when off and at full, such as ["0 V", "15 V"]. No set-point goes beyond it."""
    ramp: Duration = 5.0
    """The least time from off to full. Heat is never slowed on its way down."""
    max_power: Annotated[Power, Field(gt=0)] | None = None
    """A heater's full power, roughly. Control corrects the rest."""
    law: Literal["voltage", "power"] = "voltage"
    """What is proportional to a heater's level: its voltage (a supply) or its power (a power controller)."""
    no_flow_power: Annotated[Power, Field(ge=0)] | None = None
    """The most that a calibration step may draw with no flow. By default 3 % of `max_power`."""
    senses: tuple[str, ...] = ()
    """The channels whose mean a heater or bath holds. By default all of the wall, the guard or the inlet."""
    meter: str | None = None
    """The channel that measures this heater's own power, where the rig has several heaters."""
    gain: Annotated[Conductance, Field(gt=0)] | None = None
    """A heater's proportional gain, such as "20 W/K". With it, a plain PID loop replaces the learning one."""
    integral_time: Annotated[Duration, Field(gt=0)] | None = None
    """The integral time of that PID loop, or of a valve's, a fan's or a bath's loop."""
    derivative_time: Duration = 0.0
    """The derivative time of that PID loop."""
    runaway_margin: float = Field(RUNAWAY_MARGIN, ge=2, le=100)
    """How many times less than expected its sensors may warm before they count as loose."""
    runaway_protection: bool = True
    """Set to false to heat on although the sensors do not answer. Every record then says so."""
    heat_capacity: HeatCapacity | None = None
    """Of all that a heater warms, if far from that of the section's own metal. A first guess for control."""
    watchdog: Duration = 10.0
    """The delay of the supply's own watchdog, where it has one. "0 s" leaves it unarmed."""
    max_flow: Annotated[MassFlow, Field(gt=0)] | None = None
    """A valve's, a blower's or a pump's full flow, roughly. It may be a volume, such as 4 L/min."""
    max_speed: Annotated[Speed, Field(gt=0)] | None = None
    """A wind tunnel's full speed, roughly."""
    max_mach: float = Field(0.75, gt=0.05, lt=1)
    """The exit Mach number that a back-pressure valve holds the flow below."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        role = self.traits
        if self.manual == bool(self.instrument):
            raise KeyFault("instrument", "give an instrument, or manual = true", absent=not self.manual)
        if role.isolates_heaters and self.manual:
            raise ValueError("a contactor needs an instrument to open it")
        if self.instrument and not self.range:
            raise KeyFault(
                "range",
                'give its range, the signal when off and at full, like ["0 V", "10 V"]',
                absent=True,
            )
        if role.needs and getattr(self, role.needs) is None:
            raise KeyFault(role.needs, f"the role {self.role} needs {role.needs}", absent=True)
        if role.blows and not (self.max_flow or self.max_speed):
            raise ValueError("the role fan needs max_flow on a duct or a muff, or max_speed in a wind tunnel")
        if role.is_thermostat and self.signal_dimension != "temperature":
            raise ValueError('a bath\'s range is that of its set-point, like ["15 degC", "80 degC"]')
        if self.gain and not self.integral_time:
            raise ValueError("with a gain, give an integral_time too")
        if self.range and self.signal_ends[0] == self.signal_ends[1]:
            raise KeyFault("range", "the two ends of its range must differ")
        if (role.is_electric or role.is_thermostat) and self.signal_ends[0] > self.signal_ends[1]:
            raise KeyFault("range", "a heater's range must rise, or a dead signal would be full power")
        return self

    @property
    def traits(self) -> OutputRole:
        return OUTPUT_ROLES[self.role]

    @cached_property
    def written_ends(self) -> tuple[tuple[float, ...], tuple[str, ...]]:
        """The two numbers of its range, and their two units."""
        (low, low_unit), (high, high_unit) = (split_quantity(str(end)) for end in self.range or (0, 1))
        return (low, high), (low_unit, high_unit)

    @cached_property
    def signal_dimension(self) -> str:
        return dimension_of(self.written_ends[1][1]) or "number"

    @cached_property
    def signal_ends(self) -> tuple[float, float]:
        """In SI."""
        (low, high), (low_unit, high_unit) = self.written_ends
        if not (low_unit == high_unit and high_unit in _SPEEDS):
            low, high = (parse_quantity(end, self.signal_dimension) for end in self.range or (0, 1))
        return low, high


class Output(OutputTable):
    name: str
    wiring: dict[str, Any]
    """The keys for its driver, as written."""
    takes_bare_numbers: bool = False
    """Its driver names no unit."""

    @property
    def title(self) -> str:
        """For people."""
        return self.label or self.name

    @property
    def heats(self) -> bool:
        return self.traits.heats

    @property
    def is_cut_on_a_trip(self) -> bool:
        traits = self.traits
        return traits.heats or traits.isolates_heaters

    @property
    def no_flow_cap(self) -> float:
        return 0.03 * (self.max_power or 0.0) if self.no_flow_power is None else self.no_flow_power

    def signal(self, level: float) -> float:
        low, high = self.signal_ends
        return low + level * (high - low)

    def level(self, signal: float) -> float:
        low, high = self.signal_ends
        return (signal - low) / (high - low)

    @property
    def sent_unit(self) -> str:
        """SI, but a bath or a drive that takes bare numbers takes them in the unit of its range."""
        as_written = self.takes_bare_numbers and self.signal_dimension in ("temperature", "number")
        return self.written_ends[1][1] if as_written else DIMENSIONS[self.signal_dimension].inside

    @property
    def _sent_scale(self) -> tuple[float, float]:
        return linear(self.sent_unit, "temperature") if self.signal_dimension == "temperature" else (1.0, 0.0)

    def sent(self, level: float) -> float:
        """The number that its driver is given for this level."""
        scale, offset = self._sent_scale
        return (self.signal(level) - offset) / scale

    def level_of_sent(self, number: float) -> float:
        scale, offset = self._sent_scale
        return self.level(number * scale + offset)

    def power(self, level: float) -> float:
        """A heater's nominal power at this level."""
        return (self.max_power or 0.0) * (level**2 if self.law == "voltage" else level)

    def level_for(self, power: float) -> float:
        share = min(max(power / (self.max_power or 1.0), 0.0), 1.0)
        return float(share**0.5) if self.law == "voltage" else share
