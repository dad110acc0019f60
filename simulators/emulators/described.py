"""Instruments that do just what the rig file describes: SCPI queries, and a serial line of numbers."""

import re

from simulators.emulators.base import Emulator, Reply, Work
from simulators.emulators.scpi import ScpiEmulator


class ScpiQuery(ScpiEmulator):
    def reset(self) -> None:
        self.levels = dict.fromkeys(self.outputs, 0.0)
        self.identity = f"HEATRIG,{self.settings['model'] or 'EMULATED METER'},0,1.0"

    def execute(self, command: str) -> Reply:
        if command in self.settings["setup"]:
            return None
        for name, wiring in self.outputs.items():
            pattern = r"(-?[0-9]+\.?[0-9]*)".join(map(re.escape, wiring["command"].split("{value}")))
            if match := re.fullmatch(pattern, command):
                self.levels[name] = float(match[1])
                self.terminals.drive(name, self.levels[name])
                return None
            if command == wiring["query"]:
                return f"{self.levels[name]:+.8E}"
        fields = {wiring["field"]: name for name, wiring in self.inputs.items() if wiring["query"] == command}
        return self._measure(fields) if fields else super().execute(command)

    def _measure(self, fields: dict[int, str]) -> Work:
        yield self.settings["reading_time"]
        places = range(1, max(fields) + 1)
        return ",".join(f"{self.resolved(fields[at]) if at in fields else 0:+.8E}" for at in places)


class SerialLine(Emulator):
    command_end = re.compile(r"[\r\n]")
    reply_end = "\r\n"
    separator = ","
    banner = "starting"

    def power_on(self) -> None:
        self.say(self.banner)
        if not self.settings["query"]:
            self.alarm = self.clock.now() + self.settings["period"]

    def on_alarm(self) -> None:
        # A sketch's print blocks until the line before has gone.
        if not self.is_sending():
            self.say(self._line())
        self.alarm = self.clock.now() + self.settings["period"]

    def execute(self, command: str) -> str | None:
        return self._line() if command == self.settings["query"] else None

    def _line(self) -> str:
        fields = ["0"] * max((wiring["field"] or 0 for wiring in self.inputs.values()), default=1)
        for name, wiring in self.inputs.items():
            text = f"{self.resolved(name):.6f}"
            if wiring["label"]:
                fields.append(f"{wiring['label']}={text}")
            else:
                fields[wiring["field"] - 1] = text
        return self.separator.join(fields)
