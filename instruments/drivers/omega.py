"""Omega PX409-USBH pressure transducers. A reply ends with a ">" prompt and no line ending."""

import re
from functools import lru_cache

from instruments.drivers.pressure_units import PASCALS, within_range
from instruments.errors import WrongInstrument
from instruments.links.serial import LineSettings
from instruments.numbers import NUMBER
from instruments.readings import Reading
from instruments.text import QUIET, Driver

_UNIT = r"([A-Za-z][A-Za-z0-9.-]*(?: +[AGD])?)"
_RANGE = re.compile(rf"({NUMBER}) +to +({NUMBER}) +{_UNIT}\Z")
_PRESSURE = re.compile(rf"(?:P\s+)?({NUMBER}) +{_UNIT}")


class PX409(Driver):
    """Omega PX409-USBH pressure transducer: absolute, gauge or differential"""

    factory_line = LineSettings(115200)
    command_end = b"\r"
    reply_end = re.compile(rb">")
    _reference = ""

    def hush(self, disturbed: bool) -> None:
        self.transmit("PS")
        self.port.discard(QUIET)

    def is_identity(self, reply: str) -> bool:
        return _RANGE.search(reply) is not None

    def identify(self) -> str:
        self.await_identity("ENQ")
        # Every later reading rests on this range and unit, so they are heard twice.
        reply = self.query_checked("ENQ")
        if not (match := _RANGE.search(reply)):
            raise self.bad_reply(reply, "the transducer's range")
        self._range = (float(match[1]), float(match[2]))
        self._unit, self._reference = _unit_and_reference(match[3])
        if self._unit not in PASCALS:
            raise WrongInstrument(f"{self.port.resource} reads in {match[3]}, a unit that this driver lacks.")
        return " ".join(reply.split())

    def unit(self, channel: str) -> str:
        return "psi" + self._reference.lower()

    def read_seconds(self) -> float:
        return 0.02

    def measure(self) -> dict[str, Reading]:
        reply = self.query_checked("P")
        match = _PRESSURE.fullmatch(reply)
        unit, reference = _unit_and_reference(match[2] if match else "")
        # Whether a differential model marks its readings as it does its range is unconfirmed.
        if not match or (unit, reference.strip("D")) != (self._unit, self._reference.strip("D")):
            raise self.bad_reply(reply, "a pressure in the transducer's unit")
        to_psi = PASCALS[self._unit] / PASCALS["psi"]
        return dict.fromkeys(self.inputs, within_range(float(match[1]), self._range, to_psi))


@lru_cache(maxsize=16)
def _unit_and_reference(label: str) -> tuple[str, str]:
    """From "PSI G" or "PSIG". The last letter of "KPA" or "INHG" is no reference."""
    plain = re.sub(r"[.-]", "", label.lower())
    if plain in PASCALS or not label.endswith(("A", "G", "D")):
        return plain, ""
    return plain[:-1].strip(), label[-1]
