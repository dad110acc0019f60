"""One link as its drivers share it: deadlines, a receive buffer, and whether replies are still in step."""

import re

from instruments.clock import Clock
from instruments.errors import BadReply, Interrupted, LinkLost, Timeout
from instruments.links import Link
from instruments.links.serial import LineSettings

LONGEST_REPLY = 65536


class Port:
    """It belongs to one thread. Only `interrupt` may be called from another."""

    def __init__(self, resource: str, link: Link, line: LineSettings, clock: Clock) -> None:
        self.resource = resource
        self.link = link
        self.line = line
        self.clock = clock
        self.buffer = b""
        self.in_step: set[object] = set()
        """The drivers that have resynchronised since the last failed exchange."""
        self.disturbed = False
        """An exchange has failed and nobody has resynchronised: its reply may yet come."""
        self.users: set[object] = set()
        self.addressed: object = None
        """The driver whose device is listening, on a bus where one must be selected first."""
        self.is_open = False
        self._interruptible = False
        self._interrupted = False

    def open(self) -> None:
        """Open the link, or if it is open and out of step, reset it."""
        try:
            if self.is_open and self.disturbed:
                self.link.reset()
        except OSError:
            self.close()
        try:
            self.link.open()
        except OSError as error:
            raise LinkLost(f"cannot open {self.resource}: {error}.") from error
        self.is_open = True

    def close(self) -> None:
        self.link.close()
        self.is_open = False
        self.in_step.clear()
        self.addressed = None
        self.buffer = b""

    def lose_step(self) -> None:
        self.in_step.clear()
        self.disturbed = True
        self.addressed = None

    def write(self, data: bytes) -> None:
        try:
            self.link.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def receive(self, timeout: float) -> bool:
        """Add to the buffer what arrives within `timeout`, which may be 0. False if nothing did."""
        deadline = self.clock.now() + timeout
        while True:
            if self._interrupted and self._interruptible:
                self.lose_step()
                raise Interrupted(f"the reading on {self.resource} was interrupted.")
            try:
                data = self.link.read(timeout)
            except OSError as error:
                raise self._lost(error) from error
            if data:
                self.buffer += data
                if len(self.buffer) > LONGEST_REPLY:
                    self.buffer = b""
                    self.lose_step()
                    raise BadReply(f"{self.resource} sends without end. {self.likely_cause(heard=True)}")
                return True
            timeout = deadline - self.clock.now()
            if timeout <= 1e-6:
                return False

    def read_until(self, end: re.Pattern[bytes], deadline: float, asked: str) -> bytes:
        """The bytes before the next `end`. A reply that stops short of it is never handed on."""
        while not (match := end.search(self.buffer)):
            self.await_more(deadline, asked)
        reply, self.buffer = self.buffer[: match.start()], self.buffer[match.end() :]
        return reply

    def await_more(self, deadline: float, asked: str) -> None:
        left = deadline - self.clock.now()
        if left > 0 and self.receive(left):
            return
        heard, self.buffer = self.buffer.strip(), b""
        self.lose_step()
        what = f"only part of a reply ({excerpt(heard)})" if heard else "no reply"
        raise Timeout(f"{what} to {asked} on {self.resource}. {self.likely_cause(bool(heard))}")

    def discard(self, quiet: float = 0.0, longest: float = 1.0) -> None:
        """Drop what has arrived, and what goes on arriving until there is a gap of `quiet` seconds."""
        self.buffer = b""
        if quiet and self.link.kind == "visa":
            return
        deadline = self.clock.now() + longest
        while self.receive(quiet) and self.clock.now() < deadline:
            self.buffer = b""
        self.buffer = b""

    def allow_interrupts(self, allowed: bool) -> None:
        self._interrupted = False
        self._interruptible = allowed

    def interrupt(self) -> None:
        self._interrupted = True

    def wire_seconds(self, count: int) -> float:
        """How long `count` bytes take to cross the link."""
        return count * 10 / self.line.baud if self.link.kind == "serial" else 0.0

    def likely_cause(self, heard: bool) -> str:
        if self.link.kind != "serial":
            if heard:
                return "Check the terminator, and that this is the right instrument and port."
            return "Check that it is the right address and port, and that no other program is using it."
        if heard:
            return f"Check the baud rate ({self.line}) and the terminator, then the cable."
        return (
            f"Check the power, the cable (some need a null modem), the baud rate ({self.line}), "
            "the terminator and any device address."
        )

    def _lost(self, error: OSError) -> LinkLost:
        self.close()
        self.lose_step()
        return LinkLost(
            f"lost {self.resource}: {error}. Check the cable and the power, "
            "and that no other program is using it."
        )


def excerpt(reply: bytes | str) -> str:
    """A reply, short and safe to print."""
    text = reply.decode("latin-1") if isinstance(reply, bytes) else reply
    return ascii(text[:60]) + ("..." if len(text) > 60 else "")
