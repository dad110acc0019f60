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
_UNIT_CODES = {
    1: "psi", 2: "inHg", 4: "inH2O", 13: "atm", 14: "bar", 15: "mbar", 16: "mmH2O", 17: "cmH2O",
    19: "mmHg", 21: "torr", 22: "kPa", 23: "Pa",
}  # fmt: skip
_REFERENCES = {"A": "(a)", "G": "(g)"}


class MensorSettings(LinkSettings):
    address: str = Field("1", pattern=r"^[0-9A-Z]$", coerce_numbers_to_str=True)
    """The transducer's address: 0 to 9 or A to Z."""
    unit: Literal["psi", "bar", "mbar", "hPa", "kPa", "MPa", "Pa", "inHg", "inH2O", "mmHg", "torr"] | None = (
        None
    )
    """The unit that it was ordered in. Needed only if it does not tell, or tells one that heatrig lacks."""
    full_scale: Pascals | None = None
    """The top of the range on its label. If given, the transducer and its unit are checked against it."""


class CPT6100(Driver):
    """Mensor CPT6100 pressure transducer on RS-232 or RS-485"""

    Settings = MensorSettings
    addressable = True
    command_end = b"\r"

    def prepare(self) -> None:
        self._prefix = f"#{self.settings.address}"
        self._pascals, self._reference = 0.0, ""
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
        unit = self._ask_unit()
        kind = re.fullmatch(r"R*\w +(?:T +)?([A-Z])\w*", self.query_optional(f"{self._prefix}T?") or "")
        self._reference = _REFERENCES.get(kind[1], "") if kind else ""
        self._check_range(unit)
        self._pascals = PASCALS[unit.lower()]

    def _ask_unit(self) -> str:
        stated: str | None = self.settings.unit
        reply = self.query_optional(f"{self._prefix}U?")
        code = re.fullmatch(r"R*\w +(?:U +)?([0-9]+)", reply or "")
        told = _UNIT_CODES.get(int(code[1])) if code else None
        if told and stated and PASCALS[told.lower()] != PASCALS[stated.lower()]:
            raise WrongInstrument(f"{self.port.resource} reads in {told}, but `unit` says {stated}.")
        if not (unit := told or stated):
            said = f"has the unit code {code[1]}" if code else "does not tell its unit"
            raise WrongInstrument(f"{self.port.resource} {said}. Give `unit`, as on its label.")
        return unit

    def _check_range(self, unit: str) -> None:
        pascals = PASCALS[unit.lower()]
        low, high = (_REPLY.match(self.query_optional(f"{self._prefix}R{end}?") or "") for end in "-+")
        if not (low and high):
            if self.settings.full_scale:
                raise WrongInstrument(
                    f"{self.port.resource} does not give its range. Leave out `full_scale`."
                )
            return
        self._range = (float(low[2]), top := float(high[2]))
        stated = self.settings.full_scale
        if stated and abs(top * pascals / stated - 1) > 0.02:
            raise WrongInstrument(
                f"{self.port.resource} gives its full scale as {top:g}, and the rig file's is "
                f"{stated / pascals:g} {unit}. Check `unit` and `full_scale`."
            )

    def unit(self, channel: str) -> str:
        return "Pa" + self._reference

    def read_seconds(self) -> float:
        return 0.02 + self.port.wire_seconds(20)

    def bare_number(self, reply: str) -> str:
        match = _REPLY.fullmatch(reply)
        if not match or match[1] != self.settings.address:
            raise self.bad_reply(reply, f"a pressure from address {self.settings.address}")
        return match[2]

    def measure(self) -> dict[str, Reading]:
        if not self._pascals:
            self.configure()
        value = float(self.bare_number(self.query_checked(f"{self._prefix}?")))
        return dict.fromkeys(self.inputs, within_range(value, self._range, self._pascals))
