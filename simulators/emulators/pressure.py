"""Omega PX409-USBH and Mensor CPT6100 pressure transducers."""

import math
import re
import struct

from simulators.emulators.base import Emulator

_PASCALS = {
    "PSI": 6894.757293168,
    "BAR": 1e5,
    "MBAR": 100.0,
    "HPA": 100.0,
    "KPA": 1e3,
    "MPA": 1e6,
    "PA": 1.0,
    "INHG": 3386.389,
    "INH2O": 249.082,
    "MMHG": 133.322387,
    "TORR": 133.322368,
    "CMH2O": 98.0638,
}
_MENSOR_CODES = {"PSI": 1, "INHG": 2, "INH2O": 4, "BAR": 14, "MBAR": 15, "MMHG": 19, "TORR": 21, "KPA": 22}
_MENSOR_CODES |= {"PA": 23, "HPA": 35, "MPA": 36}


class _Transducer(Emulator):
    command_end = re.compile(r"\r")
    reply_end = ""
    latency = 0.01
    full_scale = 500 * _PASCALS["PSI"]
    """Switch, in Pa."""

    def signal(self, channel: str) -> str:
        return "Pa"

    def pascals(self) -> float:
        sensed = self.terminals.sense(next(iter(self.inputs))) if self.inputs else 0.0
        return max(-1.2 * self.full_scale, min(sensed, 1.2 * self.full_scale))

    def stream(self, frame: bytes) -> None:
        self.say(frame.decode("latin-1"), ended=False)
        self.alarm = self.clock.now() + 0.02


class PX409(_Transducer):
    factory_baud = 115200
    reply_end = "\r\n>"
    """Switch: only the prompt is confirmed."""
    unit = "PSI"
    reference = "A"
    """Switch: A, G or D. What a differential model says is unconfirmed."""
    bad_command_reply: str | None = "invalid"
    """Switch: unconfirmed."""

    def power_on(self) -> None:
        self.options = {"RATE": 6, "IFILTER": 0, "MFILTER": 4, "AVG": 0}

    def on_alarm(self) -> None:
        value = struct.pack("<f", self.pascals() / _PASCALS[self.unit.upper()])
        self.stream(b"\xaa\x3b" + value.replace(b"\xaa", b"\xaa\xaa"))

    def execute(self, command: str) -> str | None:
        word, _, value = command.strip().upper().partition(" ")
        scale, unit = _PASCALS[self.unit.upper()], f"{self.unit} {self.reference}".strip()
        if word == "PS":
            self.alarm = math.inf
            return ""
        if math.isfinite(self.alarm) or not word:
            return None
        if word == "P":
            return f"{self.pascals() / scale:.5f} {unit}"
        if word == "PC":
            self.on_alarm()
            return None
        if word == "ENQ":
            return f"USBPX2\r\n1.02.03.004\r\n0.000 to {self.full_scale / scale:.3f} {unit}"
        if word == "SNR":
            return "SERIAL NUMBER =000000"
        if word in self.options and re.fullmatch("[0-9]{0,3}", value):
            self.options[word] = int(value or self.options[word])
            return f"{word} ={self.options[word]}"
        return self.bad_command_reply


class CPT6100(_Transducer):
    reply_end = "\r\n"
    ends_acknowledgement = True
    """Switch: one logger allows for an R with no line ending."""
    unit = ""
    """Switch: the unit that it was ordered in. The default is the rig file's, or psi."""
    reference = "A"
    """Switch: its calibration type, A or G, or B for a range on both sides of zero."""

    def power_on(self) -> None:
        self.unit = (self.unit or self.settings["unit"] or "psi").upper()
        self.scale = _PASCALS[self.unit]
        self.full_scale = self.settings.get("full_scale") or self.full_scale

    def on_alarm(self) -> None:
        value = struct.pack(">f", self.pascals() / self.scale)
        self.stream(value + bytes([sum(value) % 256]))

    def execute(self, command: str) -> str | None:
        command, address = command.strip().upper(), self.settings["address"]
        if command[:2] not in (f"#{address}", "#*"):
            return None
        body = command[2:]
        if body in ("M 3", "M 6"):
            self.alarm = self.clock.now() + 0.02 if body == "M 6" else math.inf
            self.say("R", ended=self.ends_acknowledgement)
            return None
        if math.isfinite(self.alarm):
            return None
        if body == "?":
            places = max(0, 7 - math.floor(math.log10(self.full_scale / self.scale)))
            return f"{address} {self.pascals() / self.scale:+.{places}f}"
        answer = {
            "ID?": "ID MENSOR, CPT6100, 000000, V4.00",
            "R-?": "R- 0.0000",
            "R+?": f"R+ {self.full_scale / self.scale:.4f}",
            "U?": str(_MENSOR_CODES[self.unit]),
            "T?": f"T {self.reference}",
            "M?": "M 3",
            "FL?": "FL 90",
        }.get(body)
        return answer and f"{address} {answer}"
