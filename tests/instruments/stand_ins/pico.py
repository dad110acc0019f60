"""Stands in for Pico's C library. The argument types that picosdk declares are enforced."""

import math
import sys
from importlib import import_module

from tests.instruments.stand_ins import StandIn, import_afresh


class Pico(StandIn):
    def __init__(self, monkeypatch):
        self.units, self.opened, self.letters = ["A0001/001", "A0061/123"], set(), {}
        library = import_afresh(monkeypatch, "picosdk.library")
        monkeypatch.setattr(library.Library, "_load", lambda _: _Symbols(self))
        import_module("picosdk.usbtc08")
        monkeypatch.setitem(sys.modules, "picosdk.usbtc08", sys.modules.pop("picosdk.usbtc08"))

    def become_another_model(self):
        self.units.pop()

    def open_unit(self):
        self.sent += b"open "
        handle = next((n for n in range(1, len(self.units) + 1) if n not in self.opened), 0)
        self.opened |= {handle} - {0}
        return handle

    def close_unit(self, handle):
        self.opened.remove(handle)
        self.letters = {}

    def get_unit_info2(self, handle, text, length, line):
        text.value = (self.units[handle - 1] if line == 4 else "3.1").encode()

    def set_mains(self, handle, sixty_hertz):
        self.sixty_hertz = sixty_hertz
        return handle in self.opened

    def set_channel(self, handle, channel, letter):
        self.letters[channel] = chr(letter)
        return 0 <= channel <= 8

    def get_single(self, handle, values, overflows, units):
        if self.is_late() or handle not in self.opened:
            return 0
        values[:] = [math.nan] * 9
        for name, wiring in self.spec.inputs.items():
            socket, kelvins = wiring["input"], self.terminals.sense(name)
            if self.letters.get(0) == "C" and self.letters.get(socket) == wiring.get("sensor", "K"):
                values[socket] = min(kelvins, 1645) - (0 if units == 2 else 273.15)
                overflows._obj.value |= (kelvins > 1645) << socket
        return 1

    def get_last_error(self, handle):
        return 7


class _Symbols:
    def __init__(self, pico):
        self._pico = pico

    def __getattr__(self, name):
        def call(*arguments):
            for kind, argument in zip(call.argtypes, arguments, strict=True):
                kind.from_param(argument)
            return getattr(self._pico, name.removeprefix("usb_tc08_"))(*arguments)

        return call
