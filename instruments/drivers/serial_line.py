"""Anything that prints lines of numbers, such as an Arduino, described wholly in the rig file."""

import re
from typing import Self

from pydantic import Field, model_validator

from instruments.errors import BadReply, Interrupted, Timeout
from instruments.numbers import parse_reading
from instruments.port import excerpt
from instruments.readings import Reading
from instruments.settings import Command, Keys, LinkSettings, Seconds
from instruments.text import QUIET, Driver

_SEPARATOR = re.compile(r"[ \t]*[,;][ \t]*|[ \t]+")
_LABEL = re.compile(r"[ \t]*[:=][ \t]*")
_LEGIBLE = re.compile(r"(?=.*[0-9])[\t -~]+")
_FULL_BUFFER = 3000
"""With this much waiting, the system's buffer may have overflowed in the middle of a line."""


class SerialLineSettings(LinkSettings):
    query: Command | None = None
    """What to send to get a line. With none, the device prints lines unasked."""
    period: Seconds = 1.0
    """The time between its lines, or that it takes to answer."""
    boot_time: Seconds | None = None
    """How long it takes to start. Most Arduinos restart when their port is opened, and need 2 s."""


class SerialLineInput(Keys):
    field: int | None = Field(None, ge=1, le=1000)
    """Which number of the line, from 1."""
    label: str | None = Field(None, pattern=r"^[A-Za-z][A-Za-z0-9_.]*$")
    """The name before the number, in a line such as "T1=23.5 T2=24.0" or "T1:23.5,T2:24.0"."""

    @model_validator(mode="after")
    def _has_one_key(self) -> Self:
        if (self.field is None) == (self.label is None):
            raise ValueError("give either field or label")
        return self


class SerialLine(Driver):
    """Any device that prints a line of numbers, asked or unasked, such as an Arduino"""

    Settings = SerialLineSettings
    Input = SerialLineInput

    def read_seconds(self) -> float:
        return float(self.settings.period)

    def connect(self) -> str:
        self._is_booting = not self.port.is_open
        return super().connect()

    def handshake(self, disturbed: bool) -> str:
        """With no identity to ask for, two lines running with as many fields and the right labels serve."""
        settings = self.settings
        if self._is_booting and settings.boot_time:
            self.clock.sleep(settings.boot_time)
        self.port.discard(QUIET if disturbed and settings.query else 0.0)
        self._is_mid_line = True
        deadline = self.clock.now() + settings.timeout + 3 * settings.period
        line, last_count = "", 0
        while self.clock.now() < deadline:
            try:
                line = self._next_line("")
            except Timeout as error:
                if not line or isinstance(error, Interrupted):
                    raise
                break
            if disturbed and not settings.query:
                # Lines that were held up come in a rush, and are old. A pause shows that it has caught up.
                self.port.discard(settings.period / 2, longest=settings.timeout)
                self._is_mid_line, disturbed = True, False
                deadline = self.clock.now() + settings.timeout + 3 * settings.period
                continue
            self._field_count = len(fields := _fields(line))
            if self._readings(fields) is None or not (self.inputs or _LEGIBLE.fullmatch(line)):
                last_count = 0
            elif last_count == len(fields):
                return f"lines such as {excerpt(line)}"
            else:
                last_count = len(fields)
        raise BadReply(
            f"{self.port.resource} prints {excerpt(line)}, which lacks a number that the rig file asks for. "
            f"Check each `field` and `label`. {self.port.likely_cause(heard=True)}"
        )

    def measure(self) -> dict[str, Reading]:
        self.get_in_step()
        line = self.confirmed("", self._next_line)
        fields = _fields(line)
        readings = self._readings(fields) if len(fields) == self._field_count else None
        if readings is None:
            raise self.bad_reply(line, f"a line of {self._field_count} numbers")
        return readings

    def await_silence(self) -> None:
        if self.settings.query:
            super().await_silence()

    def _next_line(self, _: str) -> str:
        """A line that is finished after this call begins, so that its age is known."""
        settings, port = self.settings, self.port
        if settings.query:
            return self.query(settings.query, takes=settings.period)
        deadline = self.clock.now() + settings.timeout + 2 * settings.period
        while len(port.buffer) < _FULL_BUFFER and port.receive(0.0):
            pass
        if len(port.buffer) >= _FULL_BUFFER:
            port.discard()
            self._is_mid_line = True
        *finished, port.buffer = self.reply_end.split(port.buffer)
        if self._is_mid_line and not finished:
            port.read_until(self.reply_end, deadline, "listening")
        self._is_mid_line = False
        return self.next_reply("listening", deadline)

    def _readings(self, fields: list[tuple[str, str]]) -> dict[str, Reading] | None:
        labelled = dict(fields)
        try:
            return {
                name: parse_reading(labelled[wiring.label] if wiring.label else fields[wiring.field - 1][1])
                for name, wiring in self.inputs.items()
            }
        except (LookupError, ValueError):
            return None


def _fields(line: str) -> list[tuple[str, str]]:
    """Each field's label, which may be empty, and its value. A time such as 12:30:05 is one field."""
    return [field.rpartition("=")[::2] for field in _SEPARATOR.split(_LABEL.sub("=", line).rstrip(",;"))]
