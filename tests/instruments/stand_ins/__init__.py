"""Stand-ins for makers' libraries, each held to the names and signatures of its maker's Python package."""

import inspect
import sys
from importlib import import_module

STAND_INS = {
    "ni-daqmx": "ni:Ni",
    "pico-tc08": "pico:Pico",
    "mcc-usb-tc": "mcc:Uldaq",
    "mcc-usb-temp": "mcc:Mcculw",
}


def stand_in_for(driver, monkeypatch):
    module, _, name = STAND_INS[driver].partition(":")
    return getattr(import_module(f"{__name__}.{module}"), name)(monkeypatch)


class StandIn:
    """It takes the place of both the emulator and the link in a Bench."""

    sent = b""
    _is_late = False

    def wire(self, spec, terminals):
        self.spec, self.terminals = spec, terminals
        return self

    def inject(self, fault, seconds=None):
        assert fault == "late-reply"
        self._is_late = True

    def advance(self):
        pass

    def is_late(self):
        is_late, self._is_late = self._is_late, False
        return is_late


def import_afresh(monkeypatch, module):
    """Import a maker's package with whatever stands in for its C library, and forget it after the test."""
    package = module.partition(".")[0]
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        del sys.modules[name]
    imported = import_module(module)
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        monkeypatch.setitem(sys.modules, name, sys.modules.pop(name))
    return imported


def held_to(real, fake):
    """`fake`, but a name or a call that the real class or module would refuse fails."""

    class Held:
        def __getattr__(self, name):
            genuine, member = getattr(real, name), getattr(fake, name)
            if not inspect.isfunction(genuine):
                return member

            def call(*arguments, **options):
                inspect.signature(genuine).bind(*[self][: inspect.isclass(real)], *arguments, **options)
                return member(*arguments, **options)

            return call

    return Held()
