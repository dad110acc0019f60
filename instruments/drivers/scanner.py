"""What the Keysight and Keithley scanners share: wiring, channel lists, and strict reading of a sweep."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from instruments.errors import SetupError
from instruments.numbers import as_reading
from instruments.readings import Reading, Status
from instruments.scpi import ScpiDriver
from instruments.settings import Keys, LinkSettings, Volts

ZERO_CELSIUS = 273.15
_VALUE = re.compile(r" *([+-]?[0-9]\.([0-9]+)[Ee](?:[+-][0-9][0-9]|37))[ _\xb0\xc2\xf8]{0,2}([A-Z]*) *")
_UNIT_TEXTS = {"voltage": ("", "VDC", "V"), "current": ("", "ADC", "A")}


class ScannerSettings(LinkSettings):
    nplc: float = Field(1, ge=0.01, le=200)
    """Integration time, in cycles of the mains. Less is faster and noisier."""


class ScannerInput(Keys):
    input: int = Field(ge=101, le=399)
    """The slot, then the two-digit channel: 101 is channel 1 of slot 1."""
    sensor: Literal["B", "E", "J", "K", "N", "R", "S", "T", "voltage", "current"] = "K"
    """A thermocouple's letter, or "voltage" or "current" (DC)."""
    input_range: Volts | None = None
    """The largest voltage expected. The default is to auto-range, which is slower."""

    @field_validator("input")
    @classmethod
    def _is_a_channel(cls, number: int) -> int:
        if not 1 <= number % 100 <= 40:
            raise ValueError("the last two digits are the card's channel, from 01 to 40")
        return number

    @property
    def is_couple(self) -> bool:
        return len(self.sensor) == 1


def channel_list(numbers: Iterable[int]) -> str:
    """Ascending numbers as "(@101:105,110)"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return "(@" + ",".join(str(first) if first == last else f"{first}:{last}" for first, last in runs) + ")"


class Scanner(ScpiDriver):
    Settings = ScannerSettings
    Input = ScannerInput
    least_decimals: ClassVar[int] = 8
    """A reading with fewer has lost a digit."""
    bytes_per_reading: ClassVar[int] = 20
    slots: ClassVar[int] = 3

    def prepare(self) -> None:
        self.sweep: list[tuple[str, ScannerInput]] = sorted(self.inputs.items(), key=lambda i: i[1].input)
        self.numbers = [wiring.input for _, wiring in self.sweep]
        for place, (name, wiring) in enumerate(self.sweep):
            if place and wiring.input == self.numbers[place - 1]:
                raise SetupError(f"{self.sweep[place - 1][0]} and {name} are both on input {wiring.input}")
            if wiring.input // 100 > self.slots:
                raise SetupError(f"{name} is on input {wiring.input}, but there are only {self.slots} slots")
            if wiring.input_range and wiring.sensor != "voltage":
                raise SetupError(f'{name} has an input_range, which needs sensor = "voltage"')
        couples = sum(wiring.is_couple for _, wiring in self.sweep)
        # Autozero doubles the integration, at 50 Hz at worst; then the relay, and the open-couple check.
        self._sweep_seconds: float = len(self.sweep) * (self.settings.nplc / 25 + 0.02) + couples * 0.012
        self._is_set_up = False

    def unit(self, channel: str) -> str:
        return {"voltage": "V", "current": "A"}.get(self.inputs[channel].sensor, "K")

    def read_seconds(self) -> float:
        return self._sweep_seconds + self.port.wire_seconds(self.bytes_per_reading * len(self.sweep))

    def groups(self) -> list[tuple[ScannerInput, str]]:
        """The channels that are set up alike: the first one's wiring, and the list of them all."""
        alike: dict[object, list[ScannerInput]] = {}
        for _, wiring in self.sweep:
            alike.setdefault((wiring.sensor, wiring.input_range), []).append(wiring)
        return [(group[0], channel_list(wiring.input for wiring in group)) for group in alike.values()]

    def configure(self) -> None:
        self._is_set_up = False
        self.set_up()
        self._is_set_up = True

    @abstractmethod
    def set_up(self) -> None: ...

    @abstractmethod
    def take_sweep(self) -> dict[str, Reading]: ...

    def measure(self) -> dict[str, Reading]:
        if not self._is_set_up:
            self.configure()
        return self.take_sweep()

    def readings(self, values: Sequence[str], channels: Sequence[str] | None) -> dict[str, Reading]:
        """Check a sweep's fields against the wiring, and convert them."""
        if channels is not None:
            for text, number in zip(channels, self.numbers, strict=True):
                if text != str(number) and text.strip().lstrip("+") != str(number):
                    raise self.bad_reply(text, f"channel {number}")
        readings = {}
        decimals = set()
        for text, (name, wiring) in zip(values, self.sweep, strict=True):
            match = _VALUE.fullmatch(text)
            if not match or match[3] not in _UNIT_TEXTS.get(wiring.sensor, ("", "C")):
                raise self.bad_reply(text, f"the reading of input {wiring.input}")
            reading = as_reading(float(match[1]))
            if reading.status is Status.GOOD:
                decimals.add(len(match[2]))
            readings[name] = _from_celsius(reading) if wiring.is_couple else reading
        if len(decimals) > 1 or min(decimals, default=99) < self.least_decimals:
            raise self.bad_reply(",".join(values), "a sweep with all its digits")
        return readings


def _from_celsius(reading: Reading) -> Reading:
    if reading.status is Status.GOOD:
        return Reading(reading.value + ZERO_CELSIUS)
    # The open-couple check reports an open loop as an overload.
    return Reading.bad(Status.OPEN) if reading.status is Status.OVERLOAD else reading
