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
    "KG/S": (69, 1.0),
    "KG/H": (71, 1 / 3600),
}
# Each column's statistic number, its name in the ??D* table, and its name there before firmware 6.
_COLUMNS = {
    "pressure": (2, "Abs Press", "Pressure"),
    "temperature": (3, "Flow Temp", "Temperature"),
    "volume": (4, "Volu Flow", "Volumetric"),
    "mass": (5, "Mass Flow", "Mass"),
    "set point": (37, "Mass Flow Setpt", "SetPoint"),
    "total": (9, "Mass Total", "Total"),
    "valve": (13, "Valve Drive", "Valve"),
    "gas": (703, "Gas", "Gas"),
}
_HUNDRED_PSI = 100 * _PSI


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
    is_meter = False
    columns: tuple[str, ...] = ()
    """Switch: a frame that was rearranged with FDF."""
    decimals = 2
    controls_pressure = False
    """Switch: the set point is then in psia, and the flow is whatever that drives through."""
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
        self.has_valve = bool(self.outputs) and not self.is_meter
        usual_columns = ("pressure", "temperature", "volume", "mass", *["set point"] * self.has_valve)
        self.columns = self.columns or (*usual_columns, *["total"] * self.has_totalizer, "gas")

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
        if self.has_valve and (match := re.fullmatch(r"S ?([+-]?[0-9]+\.?[0-9]*)", body)):
            self._request(float(match[1]) * self._set_point_scale())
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
        if self.has_valve and self.version >= (6, 0):
            answers["R122"] = f"  122 = {34 if self.controls_pressure else 37}"
        if self.has_valve and self.version >= (9, 0):
            if match := re.fullmatch(r"LS ([0-9]+\.?[0-9]*)", body):
                self._request(float(match[1]) * self._set_point_scale())
                body = "LS"
            unit = "10 PSIA" if self.controls_pressure else f"{code} {self.flow_unit}"
            present, wanted = (self._shown_set_point(each) for each in (self._set_point(), self.requested))
            answers["LS"] = f"{present} {wanted} {unit}"
        if self.version >= (10, 0):
            answers |= {"DCU 2": "10 PSIA", "DCU 3": "2 `C", "DCU 5": f"{code} {self.flow_unit}"}
        if self.version >= (10, 5):
            for kind in "SN":
                answers[f"DCFRT {kind}"] = f"{self.standard_temperature - 273.15:+07.2f} 2 `C"
                answers[f"DCFRP {kind}"] = f"{self.standard_pressure / _PSI:+07.3f} 10 PSIA"
        return answers.get(body)

    def _column_table(self) -> str:
        """In the layouts that real units have been seen to give."""
        units = {"pressure": "PSIA", "temperature": "`C", "volume": "LPM", "total": "SL", "valve": "%"}
        is_old = self.version < (6, 0)
        rows = [
            "NAME_______ TYPE_____ MinVal_  MaxVal_  UNITS__",
            "Unit ID     char         A         Z    na",
        ]
        if not is_old:
            rows = [
                "ID_ NAME______________________ TYPE_______ WIDTH NOTES____",
                f"700 {'Unit ID':26} string 1",
            ]
        for column in self.columns:
            statistic, name, old_name = _COLUMNS[column]
            unit = units.get(column, self.flow_unit)
            if column == "set point" and self.controls_pressure:
                statistic, name, unit = 34, "Abs Press Setpt", "PSIA"
            if is_old:
                kind = "string Air D2 na" if column == "gas" else f"signed +000.00 +160.00 {unit.strip('`')}"
                rows.append(f"{old_name:11} {kind}")
            else:
                kind = "string 6" if column == "gas" else f"s decimal     7/{self.decimals} 007 02 {unit}"
                rows.append(f"{statistic:03} {name:26} {kind}")
        rows.append("Error       string na ADC na" if is_old else f"701 {'*Error':26} string 3 ADC")
        return f"\r{self.address} ".join(f"D{at:02} {row}" for at, row in enumerate(rows))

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

    def _set_point_scale(self) -> float:
        """The kg/s that one unit of the set point brings about."""
        return self.full_scale * _PSI / _HUNDRED_PSI if self.controls_pressure else self._kilograms()

    def _shown_set_point(self, mass_flow: float) -> str:
        return f"{mass_flow / self._set_point_scale():+08.{self.decimals}f}"

    def _frame(self) -> str:
        seen = {quantity: self.terminals.sense(name) for quantity, name in self.wired.items()}
        pressure, temperature = seen.get("pressure") or 101325.0, seen.get("temperature") or 295.0
        flow = seen.get("mass_flow", self._set_point())
        flags = self.flags | ({"MOV"} if flow > 1.28 * self.full_scale else set())
        flow = min(flow, 1.28 * self.full_scale)
        words = {
            "pressure": f"{pressure / _PSI:+08.3f}",
            "temperature": f"{temperature - 273.15:+07.2f}",
            "volume": f"{flow / self._density(pressure, temperature) * 6e4:+08.2f}",
            "mass": f"{flow / self._kilograms():+08.{self.decimals}f}",
            "set point": self._shown_set_point(self._set_point()),
            "total": "+000000.0",
            "valve": "+041.50",
            "gas": f"{self.gas:>6}",
        }
        return " ".join([self.address, *(words[column] for column in self.columns), *sorted(flags)])
