"""Keysight 34970A, 34972A and DAQ970A, with the cards that the rig's wiring calls for."""

import math
from collections.abc import Mapping

from simulators.emulators.base import Work
from simulators.emulators.scanner import THERMOCOUPLES, UNIT_TEXTS, ScannerEmulator, Setup
from simulators.emulators.scpi import ScpiError, choice, conflict, handles, number, switch

_LAST_CHANNEL = {"901": 22, "902": 16, "907": 5, "908": 40}
_NPLC = (0.02, 0.2, 1, 2, 10, 20, 100, 200)


class Keysight34970A(ScannerEmulator):
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"
    card_prefix = "34"
    factory_baud = 57600
    cards: Mapping[int, str] | None = None
    """Switch: the card in each slot, as "901" for a 34901A."""
    has_meter = True
    default_junction = "FIX"
    """Switch: unconfirmed, so it is the one that punishes a driver for not setting it."""
    default_nplc = 1.0
    slot_names: tuple[str, ...] = ("100", "200", "300")
    read_also_stores = False
    serial_reply_end = "\r\n"
    """Switch: unconfirmed."""

    def power_on(self) -> None:
        if self.is_serial:
            self.reply_end, self.break_byte = self.serial_reply_end, "\x03"
        self.dacs = {wiring["output"]: name for name, wiring in self.outputs.items()}
        self.fitted = self._cards_for_wiring() if self.cards is None else self.cards
        self.volts: dict[int, float] = {}
        super().power_on()

    def _cards_for_wiring(self) -> dict[int, str]:
        channels = [wiring["input"] for wiring in self.inputs.values()]
        cards = {channel // 100: "901" for channel in channels}
        cards |= {channel // 100: "908" for channel in channels if channel % 100 > 22}
        return (cards | {channel // 100: "907" for channel in self.dacs}) or {1: "901"}

    def reset(self) -> None:
        self.setups: dict[int, Setup] = {}
        self.scan: list[int] = []
        self.shown: set[str] = set()
        self.memory: list[str] = []
        self.trigger_source, self.trigger_count = "IMM", 1
        self.zero_outputs()

    @handles("SYSTem:PRESet", "SYSTem:CPON")
    def zero_outputs(self, _slot: str = "") -> None:
        for channel in list(self.volts):
            self._set_dac(channel, 0.0)

    def _can(self, channel: int, function: str) -> bool:
        card, place = self.fitted.get(channel // 100, ""), channel % 100
        if not 1 <= place <= _LAST_CHANNEL.get(card, 0):
            return False
        if card == "907" or function == "DAC":
            return card == "907" and function == "DAC" and place >= 4
        if function == "FRES":
            # The sense leads go to a channel in the card's second half.
            return place <= {"901": 10, "902": 8}.get(card, 0)
        return function == "ANY" or (function == "CURR") == (card == "901" and place > 20)

    def _channels(self, text: str, function: str = "ANY") -> list[int]:
        """Ascending and without repeats. Unsuitable channels inside a range are skipped silently."""
        channels: set[int] = set()
        for ends in self.runs(text, ScpiError(309, "Incorrectly formatted channel list")):
            for end in ends:
                if end // 100 not in self.fitted:
                    raise ScpiError(111, "Channel list: slot number out of range")
                if not 1 <= end % 100 <= _LAST_CHANNEL[self.fitted[end // 100]]:
                    raise ScpiError(112, "Channel list: channel number out of range")
                if not self._can(end, function):
                    raise ScpiError(308, "Channel not able to perform requested operation")
            channels.update(ends, (c for c in range(min(ends) + 1, max(ends)) if self._can(c, function)))
        return sorted(channels)

    def _set_up(self, channels: str, function: str) -> list[Setup]:
        listed = self._channels(channels) if channels else self.scan
        setups = [self.setups.setdefault(channel, Setup()) for channel in listed]
        if any(setup.function != function for setup in setups):
            raise conflict()
        return setups

    def _configure(
        self, channels: str, function: str, thermocouple: str = "J", top: float = math.inf
    ) -> None:
        if not self.has_meter:
            raise ScpiError(225, "Not able to execute command with internal DMM disabled or not installed")
        self.scan = self._channels(channels, function)
        for channel in self.scan:
            self.setups[channel] = Setup(
                function, thermocouple, self.default_junction, full_scale=top, nplc=self.default_nplc
            )
        self.shown.clear()
        self.trigger_source, self.trigger_count = "IMM", 1

    @handles("CONFigure:TEMPerature")
    def configure_temperature(self, probe: str, thermocouple: str, *rest: str) -> None:
        choice(probe, "TCouple", "DEFault")
        self._configure(rest[-1] if rest else "", "TEMP", choice(thermocouple, *THERMOCOUPLES))

    @handles("CONFigure:VOLTage[:DC]")
    def configure_voltage(self, first: str, *rest: str) -> None:
        top = _range(first if rest else "AUTO", (0.1, 1, 10, 100, 300))
        self._configure(rest[-1] if rest else first, "VOLT", top=top)

    @handles("CONFigure:CURRent[:DC]")
    def configure_current(self, first: str, *rest: str) -> None:
        top = _range(first if rest else "AUTO", (0.01, 0.1, 1))
        self._configure(rest[-1] if rest else first, "CURR", top=top)

    @handles("CONFigure:FREQuency")
    def configure_frequency(self, *rest: str) -> None:
        self._configure(rest[-1] if rest else "", "FREQ")
        self.set_filter("20")

    @handles("[SENSe:]FREQuency:RANGe:LOWer")
    def set_filter(self, hertz: str, channels: str = "") -> None:
        for setup in self._set_up(channels, "FREQ"):
            setup.lowest_hertz = float(choice(hertz, "3", "20", "200"))

    @handles("[SENSe:]FREQuency:VOLTage:RANGe")
    def set_pulse_range(self, volts: str, channels: str = "") -> None:
        for setup in self._set_up(channels, "FREQ"):
            setup.full_scale = _range(volts, (0.1, 1, 10, 100, 300))

    @handles("CONFigure:(F|)RESistance")
    def configure_resistance(self, four_wire: str, first: str, *rest: str) -> None:
        self._configure(rest[-1] if rest else first, f"{four_wire}RES")

    @handles("[SENSe:](F|)RESistance:NPLCycles")
    def set_resistance_nplc(self, four_wire: str, cycles: str, channels: str = "") -> None:
        self._set_nplc(cycles, channels, f"{four_wire}RES")

    @handles("UNIT:TEMPerature")
    def set_scale(self, scale: str, channels: str = "") -> None:
        for setup in self._set_up(channels, "TEMP"):
            setup.scale = choice(scale, "C", "F", "K")

    @handles("[SENSe:]TEMPerature:TRANsducer:TCouple:RJUNction:TYPE")
    def set_junction(self, kind: str, channels: str = "") -> None:
        for setup in self._set_up(channels, "TEMP"):
            setup.junction = choice(kind, "INTernal", "EXTernal", "FIXed")

    @handles("[SENSe:]TEMPerature:TRANsducer:TCouple:RJUNction:TYPE?")
    def junction(self, channels: str = "") -> str:
        return ",".join(setup.junction for setup in self._set_up(channels, "TEMP"))

    @handles("[SENSe:]TEMPerature:TRANsducer:TCouple:RJUNction")
    def fix_junction(self, celsius: str, channels: str = "") -> None:
        for setup in self._set_up(channels, "TEMP"):
            setup.fixed_junction = number(celsius, -20, 80)

    @handles("[SENSe:]TEMPerature:RJUNction?")
    def block_temperature(self, channels: str = "") -> str:
        return ",".join(f"{self.block_celsius:+.8E}" for _ in self._set_up(channels, "TEMP"))

    @handles("[SENSe:]TEMPerature:TRANsducer:TCouple:CHECk")
    def set_open_check(self, state: str, channels: str = "") -> None:
        for setup in self._set_up(channels, "TEMP"):
            setup.checks_open = switch(state)

    @handles("[SENSe:]TEMPerature:NPLCycles")
    def set_temperature_nplc(self, cycles: str, channels: str = "") -> None:
        self._set_nplc(cycles, channels, "TEMP")

    @handles("[SENSe:]VOLTage[:DC]:NPLCycles")
    def set_voltage_nplc(self, cycles: str, channels: str = "") -> None:
        self._set_nplc(cycles, channels, "VOLT")

    @handles("[SENSe:]CURRent[:DC]:NPLCycles")
    def set_current_nplc(self, cycles: str, channels: str = "") -> None:
        self._set_nplc(cycles, channels, "CURR")

    def _set_nplc(self, cycles: str, channels: str, function: str) -> None:
        for setup in self._set_up(channels, function):
            setup.nplc = _range(cycles, _NPLC)

    @handles("ROUTe:SCAN")
    def set_scan(self, channels: str) -> None:
        self.scan = self._channels(channels)

    @handles("ROUTe:SCAN?")
    def scan_list(self) -> str:
        return _block(f"(@{','.join(map(str, self.scan))})")

    @handles("ROUTe:SCAN:SIZE?")
    def scan_size(self) -> str:
        return f"{len(self.scan):+d}"

    @handles("FORMat:READing:CHANnel")
    def show_channel(self, state: str) -> None:
        (self.shown.add if switch(state) else self.shown.discard)("channel")

    @handles("FORMat:READing:UNIT")
    def show_unit(self, state: str) -> None:
        (self.shown.add if switch(state) else self.shown.discard)("unit")

    @handles("TRIGger:SOURce")
    def set_trigger_source(self, source: str) -> None:
        self.trigger_source = choice(source, "IMMediate", "BUS", "EXTernal", "TIMer")

    @handles("TRIGger:COUNt")
    def set_trigger_count(self, count: str) -> None:
        self.trigger_count = int(number(count, 1, 50000))

    @handles("ABORt", "SYSTem:REMote", "SYSTem:LOCal")
    def abort(self) -> None:
        pass

    @handles("SYSTem:CTYPe?")
    def card_type(self, slot: str) -> str:
        card = self.fitted.get(int(choice(slot, *self.slot_names)[0]))
        maker = self.identity.partition(",")[0]
        return f"{maker},{self.card_prefix}{card}A,0,2.3" if card else f"{maker},0,0,0"

    @handles("READ?")
    def read(self) -> Work:
        self._check_ready()
        return self._sweep(answer=True)

    @handles("INITiate")
    def initiate(self) -> Work:
        self._check_ready()
        return self._sweep(answer=False)

    @handles("FETCh?")
    def fetch(self) -> str:
        if not self.memory:
            raise ScpiError(-230, "Data stale")
        return ",".join(self.memory)

    @handles("DATA:POINts?")
    def stored_count(self) -> str:
        return f"{len(self.memory):+d}"

    @handles("R?")
    def remove(self, most: str = "50000") -> str:
        count = int(number(most, 1, 50000))
        taken, self.memory = self.memory[:count], self.memory[count:]
        return _block(",".join(taken))

    def _check_ready(self) -> None:
        if not self.scan:
            raise ScpiError(113, "Channel list: empty scan list")
        if self.trigger_source in ("BUS", "EXT"):
            raise ScpiError(-214, "Trigger deadlock")

    def _sweep(self, answer: bool) -> Work:
        readings = []
        for channel in self.scan * self.trigger_count:
            setup = self.setups.get(channel) or Setup()
            yield self.seconds(setup)
            text = f"{self.sample(channel, setup):+.8E}"
            if "unit" in self.shown:
                text += " " + UNIT_TEXTS.get(setup.function, setup.scale)
            readings.append(f"{text},{channel}" if "channel" in self.shown else text)
        self.memory = readings if self.read_also_stores or not answer else []
        return ",".join(readings) if answer else None

    @handles("SOURce:VOLTage")
    def set_output(self, volts: str, channels: str) -> None:
        for channel in self._channels(channels, "DAC"):
            self._set_dac(channel, round(number(volts, -12, 12), 3))

    @handles("SOURce:VOLTage?")
    def output(self, channels: str) -> str:
        return ",".join(f"{self.volts.get(channel, 0):+.8E}" for channel in self._channels(channels, "DAC"))

    def _set_dac(self, channel: int, volts: float) -> None:
        self.volts[channel] = volts
        if channel in self.dacs:
            self.terminals.drive(self.dacs[channel], volts)


class Keysight34972A(Keysight34970A):
    identity = "Agilent Technologies,34972A,MY00000000,1.16-1.12-02-02"
    queue_length = 20
    read_also_stores = True


class DAQ970A(Keysight34972A):
    identity = "Keysight Technologies,DAQ970A,MY00000000,A.02.04-00.16-11.29-00.02-02-01"
    card_prefix = "DAQM"
    default_nplc = 10.0
    slot_names = ("1", "2", "3")
    """Switch: whether it also takes 100, 200 and 300 is unconfirmed."""


def _range(text: str, steps: tuple[float, ...]) -> float:
    """The step that holds a value. Auto-ranging reaches the top one."""
    wanted = steps[-1] if text in ("AUTO", "DEF") else number(text, 0, steps[-1])
    return next(step for step in steps if step >= wanted)


def _block(text: str) -> str:
    return f"#{len(str(len(text)))}{len(text)}{text}"
