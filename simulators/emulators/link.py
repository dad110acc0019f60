"""A link to emulators in the same process, on any clock."""

from collections.abc import Sequence

from instruments.clock import Clock, VirtualClock
from simulators.emulators.base import Emulator


class InProcessLink:
    """Time passes only while a driver waits to read, so that the rig is sampled in order of time.

    Several emulators on one link hear every byte, as on an RS-485 bus.
    """

    def __init__(self, emulators: Emulator | Sequence[Emulator], clock: Clock) -> None:
        self._emulators = [emulators] if isinstance(emulators, Emulator) else list(emulators)
        self._clock = clock
        self._longest_wait = float("inf") if isinstance(clock, VirtualClock) else 0.02
        self._drops_at_opening: int | None = None
        self.kind = "serial" if self._emulators[0].is_serial else "socket"

    def open(self) -> None:
        if self._drops_at_opening is not None:
            return
        if self.kind == "socket" and not any(emulator.reachable() for emulator in self._emulators):
            raise OSError("nothing answers there. Check the network cable and the power")
        self._drops_at_opening = min(emulator.link_drops for emulator in self._emulators)

    def close(self) -> None:
        if self._drops_at_opening is not None:
            self._drops_at_opening = None
            for emulator in self._emulators:
                emulator.hang_up()

    def reset(self) -> None:
        if self.kind == "serial":
            self.read(0.0)
        else:
            self.close()
            self.open()

    def write(self, data: bytes) -> None:
        self._check()
        for emulator in self._emulators:
            emulator.receive(data)

    def read(self, timeout: float) -> bytes:
        self._check()
        clock = self._clock
        deadline = clock.now() + min(timeout, self._longest_wait)
        while True:
            data, due = b"", deadline
            for emulator in self._emulators:
                data += emulator.transmitted()
            if data or (now := clock.now()) >= deadline - 1e-9:
                return data
            for emulator in self._emulators:
                due = emulator.next_due(due)
            clock.sleep(due - now if due - now > 1e-9 else 1e-9)

    def _check(self) -> None:
        # One device's fault does not take a shared bus from the others.
        for emulator in self._emulators:
            if emulator.link_drops == self._drops_at_opening:
                return
        raise OSError("the connection is closed")
