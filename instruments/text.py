"""The base of drivers whose instruments talk in lines of text. Plug-ins start here."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

from instruments.driver import PortDriver
from instruments.errors import BadReply, Interrupted, LinkLost, Timeout, WrongInstrument
from instruments.numbers import NUMBER, parse_reading
from instruments.port import Port, excerpt
from instruments.readings import Reading, Status
from instruments.registry import driver_for
from instruments.settings import TERMINATORS

QUIET = 0.05
"""Seconds of silence after which a line is taken to have nothing more to say."""

LAYOUT = str.maketrans("0123456789-", "9999999999+")
"""Replies that differ only in their digits and signs translate to the same text."""
_LEADING_DIGIT = re.compile(r"(?<![0-9.])([0-9])[0-9.]*(?:[Ee][+-]?[0-9]+)?")
_SCPI_IDENTITY = re.compile(r"[A-Za-z][ -~]*,[ -~]*,[ -~]*")


class Driver(PortDriver):
    """Set `model`, and write `measure` with `query` or `query_reading`."""

    identity_query: ClassVar[str] = "*IDN?"
    model: ClassVar[str] = ""
    """A regular expression that is found in the identity of the right instrument and no other."""
    command_end: ClassVar[bytes] = b"\n"
    reply_end: ClassVar[re.Pattern[bytes]] = re.compile(rb"[\r\n]")
    padding: ClassVar[bytes] = b" \t\r\n\x00\x08\x11\x13"
    gap: ClassVar[float] = 0.0
    """Seconds that the instrument needs before each command."""

    def attach(self, port: Port) -> None:
        super().attach(port)
        self._end = TERMINATORS.get(self.settings.terminator, self.command_end)
        self._looks: dict[str, tuple[str, list[str]]] = {}
        self._identity = ("", "")
        self._unanswered: set[str] = set()

    def send(self, command: str) -> None:
        """Send a command that has no reply."""
        self.get_in_step()
        self.transmit(command)

    def send_urgently(self, command: str) -> None:
        """Send at once, so that it is obeyed even if replies no longer get through; then again in step."""
        if self.may_obey_unheard():
            with suppress(LinkLost):
                self.transmit(command)
        self.send(command)

    def query(self, command: str, takes: float = 0.0) -> str:
        """Send a command and return its reply. `takes` is how long the instrument needs to answer."""
        self.get_in_step()
        self.port.discard()
        self.transmit(command)
        deadline = self.clock.now() + self.settings.timeout + takes
        while self.is_left_over(reply := self.next_reply(command, deadline), command):
            pass
        return reply

    def is_left_over(self, reply: str, command: str) -> bool:
        """Whether a line belongs to resynchronising. If that took several attempts, each is answered."""
        return reply == self._identity[1] and command != self._identity[0]

    def query_checked(self, command: str) -> str:
        """Query for numbers, and ask again if the reply does not look like the last one.

        A reply that has lost a digit or a point on the way still reads as a number, but a wrong one.
        """
        return self.confirmed(command, self.query)

    def confirmed(self, command: str, ask: Callable[[str], str]) -> str:
        """A reply with the last one's layout and leading digits, or else with the layout of another now."""
        last_layout, last_leads = self._looks.get(command, ("", []))
        layouts: list[str] = []
        first = ask(command)
        for attempt in range(3):
            reply = ask(command) if attempt else first
            layout, leads = reply.translate(LAYOUT), _LEADING_DIGIT.findall(reply)
            # The leading digit tells 9.8 from a 10.8 that has lost one.
            if (layout, leads) == (last_layout, last_leads) or layout in layouts:
                break
            layouts.append(layout)
            if last_layout and layout != last_layout:
                self.await_silence()
        self._looks[command] = (layout, leads)
        # To drop a sound first reply would make noise stick to one side of a round number.
        return first if layouts == [layout] == [last_layout] and _agree(first, reply) else reply

    def await_silence(self) -> None:
        """Noise that looks like a terminator cuts a reply in two, and the rest may be on its way."""
        if self.port.link.kind == "serial":
            self.port.discard(self.port.wire_seconds(4) + 0.02)

    def query_optional(self, command: str) -> str | None:
        """A query that some units ignore. One silence may be a lost reply, so it takes two to give up."""
        if command in self._unanswered:
            return None
        for _ in range(2):
            self.get_in_step()
            try:
                return self.query_checked(command)
            except Interrupted:
                raise
            except Timeout:
                continue
        self.get_in_step()
        self._unanswered.add(command)
        return None

    def query_reading(self, command: str) -> Reading:
        """Query for one number. An overload or "not a number" comes back as a status."""
        return self.reading(self.query_checked(command), f"a number in answer to {command}")

    def reading(self, reply: str, expected: str = "a number") -> Reading:
        """A reply that must be one number, or a stand-in for none."""
        try:
            return parse_reading(self.bare_number(reply))
        except ValueError:
            raise self.bad_reply(reply, expected) from None

    def query_number(self, command: str) -> float:
        """Query for a setting, which must have a value."""
        reading = self.query_reading(command)
        if reading.status is not Status.GOOD:
            raise self.bad_reply(reading.status.label, f"a number in answer to {command}")
        return reading.value

    def bare_number(self, reply: str) -> str:
        """A one-number reply without the header or unit that this instrument puts round it."""
        return reply

    def transmit(self, command: str) -> None:
        """Put a command on the wire, whether or not replies are in step."""
        if self.gap:
            self.clock.sleep(self.gap)
        self.port.write(command.encode("ascii") + self._end)

    def next_reply(self, command: str, deadline: float) -> str:
        """The next line for this driver. Blank lines and an RS-485 adapter's echo are passed over."""
        while True:
            raw = self.port.read_until(self.reply_end, deadline, command)
            reply = raw.translate(None, b"\x11\x13").strip(self.padding).decode("latin-1")
            if reply and reply != command and not self.is_for_another(reply):
                return reply

    def is_for_another(self, reply: str) -> bool:
        """Whether a line bears the address of another device on the bus."""
        return False

    def handshake(self, disturbed: bool) -> str:
        self.hush(disturbed)
        self.port.discard(QUIET if disturbed else 0.0)
        identity = self.identify()
        if disturbed:
            # That may have been the answer to an earlier attempt, with this one's still to come.
            self.port.discard(QUIET)
        return identity

    def hush(self, disturbed: bool) -> None:
        """Stop whatever the instrument may be sending: a stream, or the reply to an abandoned query."""

    def is_streaming(self) -> bool:
        """Whether something is talking unasked."""
        self.port.discard()
        return self.port.link.kind != "visa" and self.port.receive(1.5 * QUIET)

    def identify(self) -> str:
        return self.await_identity(self.identity_query)

    def is_identity(self, reply: str) -> bool:
        """Whether a line is the right instrument's identity. Raises WrongInstrument for another's."""
        if self.model and re.search(self.model, reply, re.IGNORECASE):
            return True
        if not _SCPI_IDENTITY.fullmatch(reply):
            return False
        if self.model:
            raise self.wrong_model(reply)
        return True

    def await_identity(self, command: str, takes: float = 0.0) -> str:
        """Ask, and pass over late replies to earlier questions until the identity comes."""
        try:
            return self._await_identity(command, takes)
        except WrongInstrument:
            # A damaged identity, or a late list of cards, looks like another model's. It is asked again.
            self.port.discard(QUIET)
            return self._await_identity(command, takes)

    def _await_identity(self, command: str, takes: float) -> str:
        self.transmit(command)
        deadline = self.clock.now() + self.settings.timeout + takes
        heard = ""
        try:
            while not self.is_identity(heard := self.next_reply(command, deadline)):
                pass
        except Timeout as error:
            if not heard or isinstance(error, Interrupted):
                raise
            raise BadReply(
                f"{self.port.resource} answered {command} with {excerpt(heard)}, which is not this "
                f"instrument's identity. {self.port.likely_cause(heard=True)}"
            ) from None
        self._identity = (command, heard)
        return " ".join(heard.split())

    def wrong_model(self, identity: str) -> WrongInstrument:
        fitting = driver_for(identity)
        remedy = f'write driver = "{fitting}"' if fitting else "choose its driver from `heatrig drivers`"
        return WrongInstrument(
            f"{self.port.resource} is {excerpt(identity)}, the wrong model for this driver. "
            f"Check the resource, or {remedy}."
        )


def _agree(one: str, other: str) -> bool:
    """Of two replies with one layout. A lost digit changes a number by far more than this."""
    pairs = zip(re.findall(NUMBER, one), re.findall(NUMBER, other), strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=0.2) for a, b in pairs)
