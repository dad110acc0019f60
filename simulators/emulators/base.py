"""What every emulator shares: a command queue, time, a link that can fail, and power."""

import math
import random
import re
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Mapping
from typing import Any, Protocol

from instruments.clock import Clock
from simulators.emulators.faults import FAULTS, damage

Wiring = Mapping[str, Mapping[str, Any]]
Work = Generator[float, None, str | None]
"""A command that takes time: it yields the seconds to wait, and returns its reply."""
Reply = str | Work | None

_SOON = 1e-9


class Terminals(Protocol):
    """The rig, as an instrument's terminals meet it. Names are those of the rig file."""

    def sense(self, channel: str) -> float:
        """The signal on an input now, in the unit that `Emulator.signal` names."""

    def drive(self, output: str, value: float) -> None:
        """An output now gives this signal: V, A, kg/s or a bare number."""

    def load_resistance(self, output: str) -> float | None:
        """The ohms across a supply's output. None if it drives something that draws next to no current."""


class Emulator(ABC):
    """An instrument that never blocks: its link or server calls `advance` when `next_due` comes.

    Public methods may be called from any thread. Text is Latin-1, so that it can hold any byte.
    """

    command_end = re.compile(r"\r?\n")
    reply_end = "\n"
    break_byte = ""
    """The character, if any, that abandons the work in hand and its reply."""
    factory_baud = 9600
    latency = 0.002
    echoes = False
    """Switch: a two-wire RS-485 adapter hands back what was sent."""
    seed = 0

    def __init__(
        self,
        settings: Mapping[str, Any],
        inputs: Wiring,
        outputs: Wiring,
        terminals: Terminals,
        clock: Clock,
        **switches: Any,
    ) -> None:
        for name, value in switches.items():
            if not hasattr(type(self), name):
                raise TypeError(f"{type(self).__name__} has no switch {name!r}")
            setattr(self, name, value)
        self.settings, self.inputs, self.outputs = settings, inputs, outputs
        self.terminals, self.clock = terminals, clock
        self.resource: str = settings["resource"]
        self.is_serial = not re.match(r"\s*(TCPIP|GPIB|USB|VICP|PRLGX|LJM)", self.resource, re.IGNORECASE)
        self.open_thermocouples: set[str] = set()
        self.link_drops = 0
        """How often the link has been cut. A connection does not outlive a change of it."""
        self._byte_seconds = 10 / (settings.get("baud") or self.factory_baud) if self.is_serial else 0.0
        self._lock = threading.RLock()
        self._chance = random.Random(self.seed)
        self._unread = ""
        self._commands: deque[tuple[str, int]] = deque()
        self._replies: deque[tuple[float, bytes]] = deque()
        self._work: tuple[Work, int] | None = None
        self._wake = 0.0
        self._connection = 0
        self._reply_faults: deque[tuple[str, float]] = deque()
        self._down_until = -math.inf
        self._advancing = False
        self.alarm = math.inf
        """When `on_alarm` is to be called, whether or not there is traffic."""
        self.power_on()

    @abstractmethod
    def power_on(self) -> None:
        """Take the state that the instrument has when it is switched on."""

    def power_off(self) -> None:
        for output in self.outputs:
            self.terminals.drive(output, 0.0)

    @abstractmethod
    def execute(self, command: str) -> Reply:
        """Obey one command, given without its terminator."""

    def on_alarm(self) -> None:  # noqa: B027
        """Act unasked: a watchdog expires, or a stream's next frame is due."""

    def signal(self, channel: str) -> str:
        """The SI unit in which `Terminals.sense` must give a channel. Empty: the channel's own `unit`."""
        return ""

    def resolved(self, channel: str) -> float:
        """A channel's signal as a meter sees it. A model's can die away to 1e-100, which no format holds."""
        value = self.terminals.sense(channel)
        return 0.0 if -1e-15 < value < 1e-15 else value

    def thermocouples(self) -> list[str]:
        """The channels that can suffer an open thermocouple."""
        return []

    def split(self, unread: str) -> tuple[list[str], str]:
        """The whole commands in what has arrived, and the rest."""
        *commands, rest = self.command_end.split(unread)
        return commands, rest[-4096:]

    def receive(self, data: bytes) -> None:
        with self._lock:
            if not self.reachable():
                return
            text = data.decode("latin-1")
            if self.break_byte and self.break_byte in text:
                self._abandon()
                text = text.rpartition(self.break_byte)[2]
            if self.echoes:
                self._replies.appendleft((-math.inf, data))
            commands, self._unread = self.split(self._unread + text)
            for command in commands:
                if len(self._commands) < 1000:
                    self._commands.append((command, self._connection))
            self._catch_up(self.clock.now() + _SOON)

    def advance(self) -> None:
        """Do everything that is due by the clock."""
        with self._lock:
            self._catch_up(self.clock.now() + _SOON)

    def transmitted(self) -> bytes:
        """Advance, and hand over the bytes that have reached the client by now."""
        with self._lock:
            data, now = b"", self.clock.now() + _SOON
            if self._work or self._commands or self.alarm <= now:
                self._catch_up(now)
            while self._replies and self._replies[0][0] <= now:
                data += self._replies.popleft()[1]
            return data

    def next_due(self, due: float = math.inf) -> float:
        """When it next has something to do, or `due` if that is sooner."""
        with self._lock:
            if self._work and self._wake < due:
                due = self._wake
            if self._replies and self._replies[0][0] < due:
                due = self._replies[0][0]
            return self.alarm if self.alarm < due else due

    def is_sending(self) -> bool:
        return bool(self._replies) and self._replies[-1][0] > self.clock.now()

    def reachable(self) -> bool:
        return self.clock.now() >= self._down_until

    def hang_up(self) -> None:
        """The client has gone. Commands already received are still obeyed; a serial line cannot tell."""
        with self._lock:
            if not self.is_serial:
                self._forget_client()

    def inject(self, fault: str, channel: str | None = None, seconds: float | None = None) -> None:
        """Suffer one of FAULTS. `seconds` is how late a reply is, or how long the link or power is out."""
        fault = re.sub(r"[ _]", "-", fault)
        if fault not in FAULTS:
            raise ValueError(f"there is no fault {fault!r}; choose from {', '.join(FAULTS)}")
        with self._lock:
            if fault == "open-thermocouple":
                thermocouples = [name for name in self.thermocouples() if channel in (None, name)]
                if not thermocouples:
                    raise ValueError(f"{channel or 'no channel'} is not a thermocouple of this instrument")
                self.open_thermocouples.add(self._chance.choice(thermocouples))
            elif fault in ("dropped-link", "power-cycle"):
                self._go_down(1.0 if seconds is None else seconds, lose_power=fault == "power-cycle")
            else:
                late = self.settings.get("timeout", 2.0) + 2.5 if seconds is None else seconds
                self._reply_faults.append((fault, late))

    def repair(self) -> None:
        """End every fault."""
        with self._lock:
            self.open_thermocouples.clear()
            self._reply_faults.clear()
            self._down_until = -math.inf

    def say(self, text: str, ended: bool = True) -> None:
        """Send a reply, after those before it."""
        if (start := self.clock.now()) < self._down_until:
            return
        data = (text + self.reply_end if ended else text).encode("latin-1")
        start += self.latency
        if self._reply_faults:
            fault, late = self._reply_faults.popleft()
            if fault == "late-reply":
                start += late
            else:
                data = self.spoil(data, fault)
        if self._replies:
            start = max(start, self._replies[-1][0])
        if len(self._replies) < 1000:
            self._replies.append((start + len(data) * self._byte_seconds, data))

    def spoil(self, reply: bytes, fault: str) -> bytes:
        return damage(reply, fault, len(self.reply_end), self._chance)

    def _catch_up(self, now: float) -> None:
        if self._advancing:
            return
        self._advancing = True
        try:
            if self.alarm <= now:
                self.alarm = math.inf
                self.on_alarm()
            while self._wake <= now if self._work else self._commands:
                if self._work:
                    work, connection = self._work
                    try:
                        self._wake += next(work)
                        continue
                    except StopIteration as done:
                        self._work, reply = None, done.value
                else:
                    command, connection = self._commands.popleft()
                    reply = self.execute(command)
                    if not (reply is None or isinstance(reply, str)):
                        self._work, self._wake = (reply, connection), now - _SOON
                        continue
                if reply is not None and connection == self._connection:
                    self.say(reply)
        finally:
            self._advancing = False

    def _forget_client(self) -> None:
        self._connection += 1
        self._unread = ""
        self._replies.clear()

    def _abandon(self) -> None:
        self._forget_client()
        self._commands.clear()
        self._work = None

    def _go_down(self, seconds: float, lose_power: bool) -> None:
        self._down_until = self.clock.now() + seconds
        self._forget_client()
        # A serial port stays open while the instrument behind it restarts.
        if not (lose_power and self.is_serial):
            self.link_drops += 1
        if lose_power:
            self._abandon()
            self.alarm = math.inf
            self.power_off()
            self.power_on()
