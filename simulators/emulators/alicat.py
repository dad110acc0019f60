"""An Alicat mass-flow meter, or a controller if the rig has an output on it."""

import math
import re

from simulators.emulators.base import Emulator

_GAS_CONSTANT = 8.314462618
_MOLAR_MASSES = {"Air": 0.028965, "N2": 0.0280134, "Ar": 0.039948, "CO2": 0.0440095, "He": 0.0040026}
_GAS_NUMBERS = {"0": "Air", "1": "Ar", "4": "CO2", "7": "He", "8": "N2"}
_PSI = 6894.757293168
# Each unit's code, and its size in m^3/s or kg/s.
_FLOW_UNITS = {
    "SLPM": (7, 1e-3 / 60),
    "SLPH": (8, 1e-3 / 3600),
    "SCCM": (12, 1e-6 / 60),
    "SM3/H": (15, 1 / 3600),
    "SCFM": (18, 0.028316846592 / 60),
    "SCFH": (19, 0.028316846592 / 3600),
    "NLPM": (37, 1e-3 / 60),
    "NCCM": (42, 1e-6 / 60),
    "NM3/H": (45, 1 / 3600),
    "G/S": (66, 1e-3),
    "KG/H": (71, 1 / 3600),
}


class Alicat(Emulator):
    command_end = re.compile(r"\r")
    reply_end = "\r"
    factory_baud = 19200
    latency = 0.01
    firmware = "10v20.0-R24"
    flow_unit = ""
    """Switch. The default is the rig file's, or SLPM; likewise the standard conditions."""
    standard_temperature = 0.0
    full_scale = 0.15
    """Switch, in kg/s."""
    gas = "Air"
    has_totalizer = False
    analog_set_point = False
    """Switch: serial set points are then ignored without a word."""
    ramp_seconds = 0.0
    unknown_command_reply: str | None = "?"
    """Switch: unconfirmed for commands that the firmware is too old for."""

    def power_on(self) -> None:
        self.address: str = self.settings["address"]
        self.wired = {wiring["input"]: name for name, wiring in self.inputs.items()}
        self.flow_unit = self.flow_unit or self.settings.get("flow_unit") or "SLPM"
        usual = 273.15 if self.flow_unit[0] in "Nn" else 298.15
        self.standard_temperature = (
            self.standard_temperature or self.settings.get("standard_temperature") or usual
        )
        self.standard_pressure: float = self.settings.get("standard_pressure") or 101325.0
        self.version = tuple(map(int, re.findall("[0-9]+", self.firmware)[:2]))
        self.requested = self.ramped_from = 0.0
        self.requested_at = -math.inf
        self.flags: set[str] = set()

    def signal(self, channel: str) -> str:
        return {"mass_flow": "kg/s", "pressure": "Pa", "temperature": "K"}[self.inputs[channel]["input"]]

    def on_alarm(self) -> None:
        self.say(self._frame()[1:])
        self.alarm = self.clock.now() + 0.05

    def execute(self, command: str) -> str | None:
        command = command.strip().upper()
        if command[:1] != self.address:
            return None
        body = command[1:].strip()
        if match := re.fullmatch("@[= ]([@A-Z])", body):
            self.address = match[1]
            self.alarm = self.clock.now() if self.address == "@" else math.inf
            return None
        if not body or self._obey(body):
            return self._frame()
        answer = self._answer(body)
        return self.unknown_command_reply if answer is None else f"{self.address} {answer}"

    def _obey(self, body: str) -> bool:
        """Commands that are answered by a data frame."""
        if self.outputs and (match := re.fullmatch(r"S ?([+-]?[0-9]+\.?[0-9]*)", body)):
            self._request(float(match[1]) * self._kilograms())
        elif self.outputs and re.fullmatch("[0-9]{1,5}", body):
            self._request(int(body) / 64000 * self.full_scale)
        elif self.outputs and body in ("HC", "C"):
            (self.flags.add if body == "HC" else self.flags.discard)("HLD")
            self._request(self.requested)
        elif body[0] == "G" and body[1:].strip() in _GAS_NUMBERS:
            self.gas = _GAS_NUMBERS[body[1:].strip()]
        else:
            return body == "V"
        return True

    def _answer(self, body: str) -> str | None:
        code = _FLOW_UNITS[self.flow_unit.upper()][0]
        answers = {"VE": f"  {self.firmware} Jan  9 2025,15:04:07", "??D*": self._column_table()}
        if self.outputs:
            answers["R122"] = "  122 = 37"
        if self.outputs and self.version >= (9, 0):
            if match := re.fullmatch(r"LS ([0-9]+\.?[0-9]*)", body):
                self._request(float(match[1]) * self._kilograms())
                body = "LS"
            answers["LS"] = (
                f"{self._shown(self._set_point())} {self._shown(self.requested)} {code} {self.flow_unit}"
            )
        if self.version >= (10, 0):
            answers |= {"DCU 2": "10 PSIA", "DCU 3": "2 `C", "DCU 5": f"{code} {self.flow_unit}"}
        if self.version >= (10, 5):
            for kind in "SN":
                answers[f"DCFRT {kind}"] = f"{self.standard_temperature - 273.15:+07.2f} 2 `C"
                answers[f"DCFRP {kind}"] = f"{self.standard_pressure / _PSI:+07.3f} 10 PSIA"
        return answers.get(body)

    def _column_table(self) -> str:
        columns = [("002 Abs Press", "PSIA"), ("003 Flow Temp", "`C"), ("004 Volu Flow", "LPM")]
        columns += [("005 Mass Flow", self.flow_unit)] + [("037 Mass Flow Setpt", self.flow_unit)] * len(
            self.outputs
        )
        lines = ["D01 700 Unit ID                    string          1"]
        lines += [
            f"D{at:02} {name:30} s decimal     7/2 {unit}" for at, (name, unit) in enumerate(columns, 2)
        ]
        return f"\r{self.address} ".join(lines)

    def _request(self, mass_flow: float) -> None:
        if self.analog_set_point:
            return
        self.ramped_from, self.requested_at = self._set_point(), self.clock.now()
        self.requested = min(max(mass_flow, 0.0), self.full_scale)
        for output in self.outputs:
            self.terminals.drive(output, 0.0 if "HLD" in self.flags else self.requested)

    def _set_point(self) -> float:
        done = (
            min(1.0, (self.clock.now() - self.requested_at) / self.ramp_seconds) if self.ramp_seconds else 1.0
        )
        return self.ramped_from + done * (self.requested - self.ramped_from)

    def _density(self, pressure: float, temperature: float) -> float:
        return pressure * _MOLAR_MASSES[self.gas] / (_GAS_CONSTANT * temperature)

    def _kilograms(self) -> float:
        size = _FLOW_UNITS[self.flow_unit.upper()][1]
        is_volume = self.flow_unit[0] in "SN"
        return size * self._density(self.standard_pressure, self.standard_temperature) if is_volume else size

    def _shown(self, mass_flow: float) -> str:
        return f"{mass_flow / self._kilograms():+08.2f}"

    def _frame(self) -> str:
        seen = {quantity: self.terminals.sense(name) for quantity, name in self.wired.items()}
        pressure, temperature = seen.get("pressure") or 101325.0, seen.get("temperature") or 295.0
        flow = seen.get("mass_flow", self._set_point())
        flags = self.flags | ({"MOV"} if flow > 1.28 * self.full_scale else set())
        flow = min(flow, 1.28 * self.full_scale)
        words = [self.address, f"{pressure / _PSI:+08.3f}", f"{temperature - 273.15:+07.2f}"]
        words += [f"{flow / self._density(pressure, temperature) * 6e4:+08.2f}", self._shown(flow)]
        words += [self._shown(self._set_point())] * len(self.outputs) + ["+000000.0"] * self.has_totalizer
        return " ".join([*words, f"{self.gas:>6}", *sorted(flags)])
