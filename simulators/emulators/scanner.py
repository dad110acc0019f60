"""What emulated scanners share: channel lists, and what a channel reads when it is set up well or badly."""

import math
import re
from dataclasses import dataclass

from simulators.emulators.resistors import RESISTIVE, ohms
from simulators.emulators.scpi import ScpiEmulator, ScpiError

OVERLOAD = 9.9e37
THERMOCOUPLES = ("B", "E", "J", "K", "N", "R", "S", "T")
UNIT_TEXTS = {"VOLT": "VDC", "CURR": "ADC", "RES": "OHM", "FRES": "OHM", "FREQ": "HZ"}
# Rough mean sensitivities in V/K: enough for a thermocouple read as the wrong type to read wrongly.
SEEBECK = dict(zip(THERMOCOUPLES, (5e-6, 74e-6, 55e-6, 41e-6, 35e-6, 10e-6, 9e-6, 50e-6), strict=True))
HOTTEST = dict(zip(THERMOCOUPLES, (1820, 1000, 1200, 1372, 1300, 1768, 1768, 400), strict=True))
_LIST = re.compile(r"\(@(\d{3}(:\d{3})?(,\d{3}(:\d{3})?)*)?\)")


@dataclass
class Setup:
    """How the meter is set for one channel."""

    function: str = "VOLT"
    thermocouple: str = "J"
    junction: str = "INT"
    fixed_junction: float = 0.0
    checks_open: bool = False
    scale: str = "C"
    full_scale: float = math.inf
    nplc: float = 1.0
    lowest_hertz: float = 3.0


class ScannerEmulator(ScpiEmulator):
    line_frequency = 60.0
    block_celsius = 24.0
    """The temperature of the card's terminal block."""
    open_reads = OVERLOAD
    """Switch: the sign of the overload that an open thermocouple gives."""
    lead_ohms = 0.0
    """Switch: the leads and relays, which a two-wire measurement adds to the sensor."""

    def power_on(self) -> None:
        self.wired = {wiring["input"]: (name, wiring["sensor"]) for name, wiring in self.inputs.items()}
        super().power_on()

    def signal(self, channel: str) -> str:
        return {"voltage": "V", "current": "A", "frequency": "Hz"}.get(self.inputs[channel]["sensor"], "K")

    def thermocouples(self) -> list[str]:
        return [name for name, wiring in self.inputs.items() if self.signal(name) == "K"]

    def runs(self, text: str, malformed: ScpiError) -> list[tuple[int, int]]:
        """The first and last channel of each item of a list."""
        text = text.replace(" ", "")
        if not _LIST.fullmatch(text):
            raise malformed
        return [(int(item[:3]), int(item[-3:])) for item in text[2:-1].split(",") if item]

    def seconds(self, setup: Setup) -> float:
        """Integration, doubled by autozero; the relay; and a resistance reading for the open check."""
        if setup.function == "FREQ":
            return 1.0
        check = 0.012 if setup.checks_open and setup.function == "TEMP" else 0.0
        return 2 * setup.nplc / self.line_frequency + 0.02 + check

    def sample(self, channel: int, setup: Setup) -> float:
        name, sensor = self.wired.get(channel, ("", ""))
        is_open = not name or name in self.open_thermocouples
        value = 0.0 if is_open else self.resolved(name)
        if setup.function == "FREQ":
            if sensor == "frequency" and value >= setup.lowest_hertz:
                return value
            # On auto-range, an idle input counts the hum that it picks up.
            return self.line_frequency if math.isinf(setup.full_scale) else 0.0
        if setup.function in ("RES", "FRES"):
            if is_open or sensor not in RESISTIVE:
                return OVERLOAD
            return ohms(self.inputs[name], value) + self.lead_ohms * (setup.function == "RES")
        if setup.function != "TEMP":
            if sensor in THERMOCOUPLES and not is_open:
                value = (value - 273.15 - self.block_celsius) * SEEBECK[sensor]
            return value if abs(value) <= 1.2 * setup.full_scale else math.copysign(OVERLOAD, value)
        if is_open and setup.checks_open:
            return self.open_reads
        if is_open:
            # Unchecked, a floating input gives a temperature that looks real.
            rise = 3.0 + math.sin(self.clock.now() / 40)
        elif sensor in THERMOCOUPLES:
            rise = (value - 273.15 - self.block_celsius) * SEEBECK[sensor] / SEEBECK[setup.thermocouple]
        else:
            rise = value / SEEBECK[setup.thermocouple]
        celsius = rise + (self.block_celsius if setup.junction == "INT" else setup.fixed_junction)
        if not -270 <= celsius <= HOTTEST[setup.thermocouple]:
            return OVERLOAD
        if setup.scale == "C":
            return celsius
        return celsius * 1.8 + 32 if setup.scale == "F" else celsius + 273.15
