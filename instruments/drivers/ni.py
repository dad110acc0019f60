"""National Instruments modules through the nidaqmx package, which is an optional extra."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from pydantic import Field

from instruments.driver import BaseDriver
from instruments.errors import InstrumentError, LinkLost, SetupError, WrongInstrument
from instruments.numbers import as_reading
from instruments.readings import Reading, Status
from instruments.settings import Keys, Seconds, Volts

# Kelvins: the ends of each type's ITS-90 table. An open input drives a module beyond them.
_THERMOCOUPLE_RANGES = {
    "B": (523.15, 2093.15),
    "E": (73.15, 1273.15),
    "J": (63.15, 1473.15),
    "K": (73.15, 1645.15),
    "N": (73.15, 1573.15),
    "R": (223.15, 2041.15),
    "S": (223.15, 2041.15),
    "T": (73.15, 673.15),
}
_LOOP_AMPERES = 0.02


class NiSettings(Keys):
    resource: str = Field(pattern=r"^[A-Za-z0-9_-]+$")
    """The module's name in NI MAX, such as "cDAQ1Mod1"."""
    timeout: Seconds = 5.0
    """How long to wait for a reading."""
    model: str | None = None
    """Text that the module's product type must contain, such as "9213"."""


class NiInput(Keys):
    input: int = Field(ge=0, le=255)
    """The analog input's number: 0 for ai0."""
    sensor: Literal["B", "E", "J", "K", "N", "R", "S", "T", "voltage", "current"] = "K"
    """A thermocouple's letter, or "voltage" or "current"."""
    input_range: Volts = 10.0
    """The largest voltage expected."""


class NiDaqmx(BaseDriver):
    """NI thermocouple, voltage or current input module, through NI-DAQmx"""

    Settings = NiSettings
    Input = NiInput

    def prepare(self) -> None:
        # A chassis has few timing engines, so its modules are read in turn.
        self.bus = "NI-DAQmx"
        self._task: Any = None
        if len({wiring.input for wiring in self.inputs.values()}) < len(self.inputs):
            raise SetupError("two channels are on the same input")

    def connect(self) -> str:
        self.close()
        with self._library() as nidaqmx:
            device = nidaqmx.system.Device(self.settings.resource)
            product = device.product_type
            identity = f"National Instruments,{product},{device.serial_num:X}"
            present = {name.rpartition("/")[2] for name in device.ai_physical_chans.channel_names}
        if (self.settings.model or "").lower() not in product.lower():
            raise WrongInstrument(
                f"{self.settings.resource} is {product!a}, the wrong model. Check it in NI MAX."
            )
        if absent := [
            f"ai{wiring.input}" for wiring in self.inputs.values() if f"ai{wiring.input}" not in present
        ]:
            raise WrongInstrument(f"{self.settings.resource} ({product}) has no input {', '.join(absent)}.")
        return identity

    def configure(self) -> None:
        self.close()
        if not self.inputs:
            return
        with self._library() as nidaqmx:
            self._task = nidaqmx.Task()
            for wiring in self.inputs.values():
                self._add_channel(wiring, nidaqmx.constants)
            self._task.start()

    def _add_channel(self, wiring: NiInput, constants: Any) -> None:
        channels, name = self._task.ai_channels, f"{self.settings.resource}/ai{wiring.input}"
        if wiring.sensor == "voltage":
            channels.add_ai_voltage_chan(name, min_val=-wiring.input_range, max_val=wiring.input_range)
        elif wiring.sensor == "current":
            channels.add_ai_current_chan(name, min_val=-_LOOP_AMPERES, max_val=_LOOP_AMPERES)
        else:
            low, high = _THERMOCOUPLE_RANGES[wiring.sensor]
            channels.add_ai_thrmcpl_chan(
                name,
                min_val=low + 1,
                max_val=high - 1,
                units=constants.TemperatureUnits.K,
                thermocouple_type=constants.ThermocoupleType[wiring.sensor],
                # The package's default is a constant 25 C.
                cjc_source=constants.CJCSource.BUILT_IN,
            )

    def unit(self, channel: str) -> str:
        return {"voltage": "V", "current": "A"}.get(self.inputs[channel].sensor, "K")

    def read_seconds(self) -> float:
        # A thermocouple module in its high-resolution mode, with its cold junction and autozero.
        thermocouples = sum(wiring.sensor in _THERMOCOUPLE_RANGES for wiring in self.inputs.values())
        return 0.055 * (thermocouples + 2) if thermocouples else 0.02

    def read(self) -> dict[str, Reading]:
        if not self.inputs:
            return {}
        if self._task is None:
            self.configure()
        with self._library():
            values = self._task.read(timeout=self.settings.timeout)
        values = values if isinstance(values, list) else [values]
        return {
            name: _reading(wiring, value)
            for (name, wiring), value in zip(self.inputs.items(), values, strict=True)
        }

    def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                task.close()

    @contextmanager
    def _library(self) -> Iterator[Any]:
        try:
            import nidaqmx
            import nidaqmx.constants
            import nidaqmx.system
        except ImportError as error:
            raise LinkLost("the nidaqmx package is missing. Install heatrig[ni] and NI-DAQmx.") from error
        try:
            yield nidaqmx
        except nidaqmx.errors.Error as error:
            self.close()
            said = " ".join(str(error).split())[:240]
            kind = InstrumentError if isinstance(error, nidaqmx.errors.DaqError) else LinkLost
            raise kind(
                f"NI-DAQmx failed on {self.settings.resource}: {said} Check that NI-DAQmx is installed, "
                "the module's name in NI MAX, and that no other program is using it."
            ) from error


def _reading(wiring: NiInput, value: float) -> Reading:
    reading = as_reading(float(value))
    if reading.status:
        return reading
    if wiring.sensor in _THERMOCOUPLE_RANGES:
        low, high = _THERMOCOUPLE_RANGES[wiring.sensor]
        # Type B gives next to nothing at room temperature, so a low reading does not show a break.
        return reading if value < high and (value > low or wiring.sensor == "B") else Reading.bad(Status.OPEN)
    # A module saturates a few per cent beyond its range, and gives that as a number.
    is_over = wiring.sensor == "voltage" and abs(value) > 1.02 * wiring.input_range
    return Reading.bad(Status.OVERLOAD) if is_over else reading
