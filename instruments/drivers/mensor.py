"""Mensor CPT6100 pressure transducers, several to a bus."""

import re
from typing import Literal

from pydantic import Field

from instruments.drivers.pressure_units import PASCALS, within_range
from instruments.errors import WrongInstrument
from instruments.numbers import NUMBER
from instruments.readings import Reading
from instruments.settings import LinkSettings, Pascals
from instruments.text import QUIET, Driver

# A set command is acknowledged by an R that may have no line ending.
_REPLY = re.compile(rf"R*([0-9A-Z]) +(?:R[+-] +)?({NUMBER})")
_ADDRESS = re.compile(r"([0-9A-Z]) ")


class MensorSettings(LinkSettings):
    address: str = Field("1", pattern=r"^[0-9A-Z]$", coerce_numbers_to_str=True)
    """The transducer's address: 0 to 9 or A to Z."""
    unit: Literal["psi", "bar", "mbar", "hPa", "kPa", "MPa", "Pa", "inHg", "inH2O", "mmHg", "torr"] = "psi"
    """The unit that it was ordered in. Its replies do not say."""
    full_scale: Pascals | None = None
    """The top of the range on its label. If given, `unit` is checked against it."""


class CPT6100(Driver):
    """Mensor CPT6100 pressure transducer on RS-232 or RS-485"""

    Settings = MensorSettings
    addressable = True
    command_end = b"\r"

    def prepare(self) -> None:
        self._prefix = f"#{self.settings.address}"
        self._pascals = PASCALS[self.settings.unit.lower()]
        self._range = (-1e30, 1e30)

    def hush(self, disturbed: bool) -> None:
        for _ in range(3):
            if not self.is_streaming():
                return
            self.transmit(f"{self._prefix}M 3")
            self.port.discard(QUIET, longest=0.3)

    def is_for_another(self, reply: str) -> bool:
        match = _ADDRESS.match(reply)
        return match is not None and match[1] != self.settings.address

    def is_identity(self, reply: str) -> bool:
        if not re.fullmatch(rf"R*{self.settings.address} +ID [ -~]+", reply):
            return False
        if not re.search(r"MENSOR|6[01]\d0", reply, re.IGNORECASE):
            raise self.wrong_model(reply)
        return True

    def identify(self) -> str:
        return self.await_identity(f"{self._prefix}ID?").partition("ID ")[2]

    def configure(self) -> None:
        low, high = (_REPLY.match(self.query_optional(f"{self._prefix}R{end}?") or "") for end in "-+")
        if not (low and high):
            if self.settings.full_scale:
                raise WrongInstrument(
                    f"{self.port.resource} does not give its range. Leave out `full_scale`."
                )
            return
        self._range = (float(low[2]), top := float(high[2]))
        stated = self.settings.full_scale
        if stated and abs(top * self._pascals / stated - 1) > 0.02:
            raise WrongInstrument(
                f"{self.port.resource} gives its full scale as {top:g}, and the rig file's is "
                f"{stated / self._pascals:g} {self.settings.unit}. Check `unit` and `full_scale`."
            )

    def unit(self, channel: str) -> str:
        return "Pa"

    def read_seconds(self) -> float:
        return 0.02 + self.port.wire_seconds(20)

    def bare_number(self, reply: str) -> str:
        match = _REPLY.fullmatch(reply)
        if not match or match[1] != self.settings.address:
            raise self.bad_reply(reply, f"a pressure from address {self.settings.address}")
        return match[2]

    def measure(self) -> dict[str, Reading]:
        value = float(self.bare_number(self.query_checked(f"{self._prefix}?")))
        return dict.fromkeys(self.inputs, within_range(value, self._range, self._pascals))
