"""SCPI supplies: a generic one, and Keysight's and Delta's with their watchdogs."""

import math
import re

from simulators.emulators.power_stage import UNITS, PowerStage
from simulators.emulators.scpi import ScpiEmulator, ScpiError, choice, handles, number, out_of_range, switch

_WATCHDOG_BIT = 2048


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
        if not channels and self.needs_list:
            raise ScpiError(-109, "Missing parameter")
        match = re.fullmatch(r"\(@(\d)\)", channels or f"(@{self.selected})")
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

    def reset(self) -> None:
        super().reset()
        self.delay = 60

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
        return f"{self.stage(channels).trips:+d}"


class N6700(N7900):
    identity = "Keysight Technologies,N6700C,MY00000000,E.02.01"
    needs_list = True


class DeltaSM15K(_Supply):
    identity = "DELTA ELEKTRONIKA BV,SM500-CP-90,000000000000,H0_P0170,0"
    no_error = "0,None"
    starts_with_current_limit = False

    def reset(self) -> None:
        super().reset()
        self.stage = self.stages[1]
        self.stage.set("power", 0.0)
        self.timed_out = False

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
        self.stage.set("voltage", number(volts, 0, self.rated_volts))

    @handles("SOURce:CURrent")
    def set_current(self, amperes: str) -> None:
        self.stage.set("current", number(amperes, 0, self.rated_amperes))

    @handles("SOURce:POWer")
    def set_power(self, watts: str) -> None:
        self.stage.set("power", number(watts, 0, 15000))

    @handles("SOURce:VOLtage?")
    def voltage(self) -> str:
        return f"{self.stage.settings['voltage']:.4f}"

    @handles("SOURce:CURrent?")
    def current(self) -> str:
        return f"{self.stage.settings['current']:.4f}"

    @handles("SOURce:POWer?")
    def power(self) -> str:
        return f"{self.stage.settings['power']:.4f}"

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
