"""SCPI supplies: a generic one, and Keysight's and Delta's with their watchdogs."""

import math
import re

from simulators.emulators.power_stage import UNITS, PowerStage
from simulators.emulators.scpi import ScpiEmulator, ScpiError, choice, handles, number, out_of_range, switch

_WATCHDOG_BIT = 2048
_REGULATED = {"V": "voltage", "C": "current", "P": "power"}


class _Supply(ScpiEmulator):
    rated_volts, rated_amperes = 600.0, 5000.0
    """Switches. The defaults are larger than any one model's, so as to suit any example rig."""
    starts_with_current_limit = True
    """Switch: some supplies wake with a current limit of zero."""
    watchdog_seconds: float | None = None

    def power_on(self) -> None:
        self.stages: dict[int, PowerStage] = {}
        super().power_on()

    def reset(self) -> None:
        for stage in self.stages.values():
            stage.switch(False)
        wired = [wiring.get("output") or 1 for wiring in (*self.inputs.values(), *self.outputs.values())]
        limit = self.rated_amperes if self.starts_with_current_limit else 0.0
        self.stages = {place: PowerStage(self, place, limit) for place in range(1, max(wired, default=1) + 1)}
        self.watchdog_seconds = None
        self.on_command()

    def signal(self, channel: str) -> str:
        return UNITS[self.inputs[channel]["input"]]

    def on_command(self) -> None:
        self.alarm = self.clock.now() + (self.watchdog_seconds or math.inf)
        # The load changes as it warms, and with it a limited output.
        for stage in self.stages.values():
            stage.apply()


class ScpiSupply(_Supply):
    identity = "HEATRIG,EMULATED SUPPLY,0,1.0"
    state_words = ("0", "1")
    """Switch: some say OFF and ON."""
    shows_units = False
    """Switch: some answer "12.00 V"."""
    needs_list = False

    def reset(self) -> None:
        super().reset()
        self.selected = 1
        self.is_remote = not self.settings.get("remote")

    def stage(self, channels: str) -> PowerStage:
        if not channels:
            if self.needs_list:
                raise ScpiError(-109, "Missing parameter")
            return self.stages[self.selected]
        match = re.fullmatch(r"\(@(\d)\)", channels)
        if not match or int(match[1]) not in self.stages:
            raise out_of_range()
        return self.stages[int(match[1])]

    def settable(self, channels: str) -> PowerStage:
        if not self.is_remote:
            raise ScpiError(-201, "Invalid while in local")
        return self.stage(channels)

    def shown(self, value: float, unit: str) -> str:
        return f"{value:.3f} {unit}" if self.shows_units else f"{value:+.6E}"

    @handles("SYSTem:REMote", "SYSTem:LOCK")
    def go_remote(self, state: str = "ON") -> None:
        self.is_remote = switch(state)

    @handles("INSTrument:NSELect")
    def select(self, place: str) -> None:
        self.selected = int(number(place, 1, len(self.stages)))

    @handles("[SOURce:]VOLTage[:LEVel][:IMMediate][:AMPLitude]")
    def set_voltage(self, volts: str, channels: str = "") -> None:
        self.settable(channels).set("voltage", number(volts, 0, self.rated_volts))

    @handles("[SOURce:]CURRent[:LEVel][:IMMediate][:AMPLitude]")
    def set_current(self, amperes: str, channels: str = "") -> None:
        self.settable(channels).set("current", number(amperes, 0, self.rated_amperes))

    @handles("[SOURce:]VOLTage[:LEVel][:IMMediate][:AMPLitude]?")
    def voltage(self, channels: str = "") -> str:
        return self.shown(self.stage(channels).settings["voltage"], "V")

    @handles("[SOURce:]CURRent[:LEVel][:IMMediate][:AMPLitude]?")
    def current(self, channels: str = "") -> str:
        return self.shown(self.stage(channels).settings["current"], "A")

    @handles("OUTPut[:STATe]")
    def set_output(self, state: str, channels: str = "") -> None:
        self.settable(channels).switch(switch(state))

    @handles("OUTPut[:STATe]?")
    def output(self, channels: str = "") -> str:
        return self.state_words[self.stage(channels).is_on]

    @handles("MEASure[:SCALar]:VOLTage[:DC]?")
    def measured_voltage(self, channels: str = "") -> str:
        return self.shown(self.stage(channels).measure("voltage"), "V")

    @handles("MEASure[:SCALar]:CURRent[:DC]?")
    def measured_current(self, channels: str = "") -> str:
        return self.shown(self.stage(channels).measure("current"), "A")


class N7900(ScpiSupply):
    identity = "Keysight Technologies,N7951A,MY00000000,B.01.01"
    priority: str | None = "voltage"
    """Switch: the priority mode that it wakes in."""
    limiting = 0
    """Switch: questionable status bits that are set while the output runs on."""

    def reset(self) -> None:
        super().reset()
        self.delay = 60
        for stage in self.stages.values():
            stage.priority, stage.limits["voltage"] = self.priority, self.rated_volts

    def with_priority(self, channels: str) -> PowerStage:
        if not (stage := self.stage(channels)).priority:
            raise ScpiError(310, "The command is not supported by this model")
        return stage

    @handles("[SOURce:]FUNCtion")
    def set_priority(self, mode: str, channels: str = "") -> None:
        stage = self.with_priority(channels)
        wanted = "voltage" if choice(mode, "VOLTage", "CURRent") == "VOLT" else "current"
        if wanted != stage.priority:
            # A change of mode switches the output off and resets its settings.
            stage.switch(False)
            stage.priority, stage.settings = wanted, dict.fromkeys(UNITS, 0.0)
            stage.limits = {"voltage": self.rated_volts / 100, "current": self.rated_amperes / 100}

    @handles("[SOURce:]FUNCtion?")
    def shown_priority(self, channels: str = "") -> str:
        return str(self.with_priority(channels).priority)[:4].upper()

    @handles("[SOURce:]VOLTage:LIMit[:POSitive]")
    def set_voltage_limit(self, volts: str, channels: str = "") -> None:
        self.with_priority(channels).limits["voltage"] = number(volts, 0, self.rated_volts)
        self.on_command()

    @handles("[SOURce:]CURRent:LIMit[:POSitive]")
    def set_current_limit(self, amperes: str, channels: str = "") -> None:
        self.with_priority(channels).limits["current"] = number(amperes, 0, self.rated_amperes)
        self.on_command()

    @handles("[SOURce:]VOLTage:LIMit[:POSitive]?")
    def voltage_limit(self, channels: str = "") -> str:
        return self.shown(self.with_priority(channels).limits["voltage"], "V")

    @handles("[SOURce:]CURRent:LIMit[:POSitive]?")
    def current_limit(self, channels: str = "") -> str:
        return self.shown(self.with_priority(channels).limits["current"], "A")

    def on_alarm(self) -> None:
        for stage in self.stages.values():
            stage.trip(_WATCHDOG_BIT)

    @handles("OUTPut:PROTection:WDOG[:STATe]")
    def set_watchdog(self, state: str) -> None:
        self.watchdog_seconds = self.delay if switch(state) else None
        self.on_command()

    @handles("OUTPut:PROTection:WDOG[:STATe]?")
    def watchdog(self) -> str:
        return "1" if self.watchdog_seconds else "0"

    @handles("OUTPut:PROTection:WDOG:DELay")
    def set_delay(self, seconds: str) -> None:
        self.delay = round(number(seconds, 1, 3600))
        self.set_watchdog(self.watchdog())

    @handles("OUTPut:PROTection:CLEar")
    def clear_protection(self, channels: str = "") -> None:
        self.stage(channels).trip(0)

    @handles("STATus:QUEStionable:CONDition?")
    def condition(self, channels: str = "") -> str:
        return f"{self.stage(channels).trips & 0xFFFF | self.limiting:+d}"

    @handles("STATus:QUEStionable2:CONDition?", "STAT:QUES2:COND?")
    def second_condition(self) -> str:
        """Its bits are kept above those of the first register."""
        return f"{self.stage('').trips >> 16:+d}"


class N6700(N7900):
    identity = "Keysight Technologies,N6700C,MY00000000,E.02.01"
    needs_list = True
    priority = None
    """Switch: only the N678xA source/measure modules have priority modes."""

    @handles("SYSTem:CHANnel:MODel?")
    def module(self, channels: str) -> str:
        return "N6785A" if self.stage(channels).priority else "N6753A"


class DeltaSM15K(_Supply):
    identity = "DELTA ELEKTRONIKA BV,SM500-CP-90,000000000000,H0_P0170,0"
    no_error = "0,None"
    starts_with_current_limit = False
    programming_source = "Ethernet"
    """Switch: where it takes its settings from. With "Front", they are the knobs' and not those sent."""
    knobs = 50.0

    def reset(self) -> None:
        super().reset()
        self.stage = self.stages[1]
        self.stage.set("power", 0.0)
        self.timed_out = False
        self.sent = dict(self.stage.settings)
        self.sources = dict.fromkeys(self.sent, self.programming_source)
        self._follow_sources()

    def _follow_sources(self, **sent: float) -> None:
        self.sent |= sent
        for quantity, source in self.sources.items():
            self.stage.set(quantity, self.sent[quantity] if source == "Ethernet" else self.knobs)

    @handles("SYSTem:REMote:C(V|C|P)[:STAtus]")
    def set_source(self, letter: str, source: str) -> None:
        is_remote = choice(source, "ETHERNET", "REMOTE", "FRONT", "LOCAL") in ("ETHERNET", "REMOTE")
        self.sources[_REGULATED[letter]] = "Ethernet" if is_remote else "Front"
        self._follow_sources()

    @handles("SYSTem:REMote:C(V|C|P)[:STAtus]?")
    def source(self, letter: str) -> str:
        return self.sources[_REGULATED[letter]]

    @handles("SOURce:POWer:MAXimum?")
    def most_power(self) -> str:
        return "15000"

    def error_text(self, error: ScpiError) -> str:
        return f"{error.code},{error.text}"

    def on_command(self) -> None:
        self.seconds_left = self.alarm - self.clock.now()
        super().on_command()

    def on_alarm(self) -> None:
        self.stage.switch(False)
        self.watchdog_seconds, self.timed_out = None, True

    @handles("SOURce:VOLtage")
    def set_voltage(self, volts: str) -> None:
        self._follow_sources(voltage=number(volts, 0, self.rated_volts))

    @handles("SOURce:CURrent")
    def set_current(self, amperes: str) -> None:
        self._follow_sources(current=number(amperes, 0, self.rated_amperes))

    @handles("SOURce:POWer")
    def set_power(self, watts: str) -> None:
        self._follow_sources(power=number(watts, 0, 15000))

    @handles("SOURce:VOLtage?")
    def voltage(self) -> str:
        return f"{self.sent['voltage']:.4f}"

    @handles("SOURce:CURrent?")
    def current(self) -> str:
        return f"{self.sent['current']:.4f}"

    @handles("SOURce:POWer?")
    def power(self) -> str:
        return f"{self.sent['power']:.4f}"

    @handles("SOURce:VOLtage:MAXimum?")
    def most_voltage(self) -> str:
        return f"{self.rated_volts:g}"

    @handles("SOURce:CURrent:MAXimum?")
    def most_current(self) -> str:
        return f"{self.rated_amperes:g}"

    @handles("MEASure:VOLtage?")
    def measured_voltage(self) -> str:
        return f"{self.stage.measure('voltage'):.4f}"

    @handles("MEASure:CURrent?")
    def measured_current(self) -> str:
        return f"{self.stage.measure('current'):.4f}"

    @handles("OUTPut")
    def set_output(self, state: str) -> None:
        self.stage.switch(switch(state) and not self.timed_out)

    @handles("OUTPut?")
    def output(self) -> str:
        return str(int(self.stage.is_on))

    @handles("SYSTem:COMmunicate:WATchdog")
    def set_watchdog(self, action: str, milliseconds: str = "") -> str | None:
        if action == "SET?":
            return str(round(self.watchdog_seconds * 1000)) if self.watchdog_seconds else "-1"
        action = choice(action, "SET", "STOP", "TEST")
        if action == "SET":
            self.watchdog_seconds, self.timed_out = number(milliseconds, 20, 10000) / 1000, False
        else:
            self.watchdog_seconds = 0.0025 if action == "TEST" else None
        self.on_command()
        return None

    @handles("SYSTem:COMmunicate:WATchdog?")
    def watchdog(self) -> str:
        timed_out, self.timed_out = self.timed_out, False
        if timed_out:
            return "0"
        return str(round(self.seconds_left * 1000)) if self.watchdog_seconds else "-1"
