"""Any instrument that answers SCPI queries, described wholly in the rig file."""

import re

from pydantic import Field, field_validator

from instruments.errors import SetupError
from instruments.numbers import NUMBER, decimal, parse_reading
from instruments.readings import Reading
from instruments.scpi import ScpiDriver
from instruments.settings import Command, Keys, LinkSettings, Seconds

_DRESSED = re.compile(rf"\s*(?:[:A-Za-z][:A-Za-z0-9]* +)?({NUMBER}) ?(?![Ee]\Z)[A-Za-z_%/°]*\s*")
_RESETS = re.compile(r"\*RST|\*RCL|SYST(EM)?:(PRES|CPON)", re.IGNORECASE)


class ScpiQuerySettings(LinkSettings):
    model: Command | None = None
    """Text that the answer to *IDN? must contain."""
    setup: tuple[Command, ...] = ()
    """Commands to send before the first reading, and again after any loss of the link."""
    error_queue: bool = True
    """False for an instrument that does not answer SYST:ERR?."""
    reading_time: Seconds = 0.05
    """About how long each query takes."""

    @field_validator("setup")
    @classmethod
    def _has_no_query(cls, commands: tuple[str, ...]) -> tuple[str, ...]:
        if any("?" in command for command in commands):
            raise ValueError("a query's reply would be taken for a reading: leave it out")
        return commands


class ScpiQueryInput(Keys):
    query: Command
    """The query. Channels with the same one share its reply."""
    field: int = Field(1, ge=1, le=1000)
    """Which of the reply's comma-separated numbers, from 1."""


class ScpiQueryOutput(Keys):
    command: Command
    """The command that sets it, with {value} where the number goes."""
    query: Command
    """The query that reads the setting back."""

    @field_validator("command")
    @classmethod
    def _has_a_place(cls, command: str) -> str:
        if "{value}" not in command or "?" in command:
            raise ValueError('must hold {value} and no query, as in "SOUR:VOLT {value}"')
        return command


class ScpiQuery(ScpiDriver):
    """Any SCPI instrument: the rig file gives each channel's query and each output's command"""

    Settings = ScpiQuerySettings
    Input = ScpiQueryInput
    Output = ScpiQueryOutput
    has_outputs = True

    def prepare(self) -> None:
        self.refuse_shared_outputs("command")
        if self.outputs and any(map(_RESETS.search, self.settings.setup)):
            raise SetupError("`setup` resets it, which would move its outputs after every loss of the link")
        self.has_error_queue = self.settings.error_queue
        self._queries = list(dict.fromkeys(wiring.query for wiring in self.inputs.values()))
        self._field_counts: dict[str, int] = {}

    def configure(self) -> None:
        self.command(*self.settings.setup)
        self._field_counts.clear()

    def read_seconds(self) -> float:
        return float(len(self._queries) * self.settings.reading_time)

    def query(self, command: str, takes: float = 0.0) -> str:
        return super().query(command, takes + self.settings.reading_time)

    def measure(self) -> dict[str, Reading]:
        replies = {query: self.query_checked(query) for query in self._queries}
        readings = {}
        for name, wiring in self.inputs.items():
            reply = replies[wiring.query]
            fields = re.split("[,;]", reply)
            if len(fields) != self._field_counts.setdefault(wiring.query, len(fields)):
                raise self.bad_reply(reply, f"a list of {self._field_counts[wiring.query]} values")
            try:
                readings[name] = parse_reading(self.bare_number(fields[wiring.field - 1]))
            except (IndexError, ValueError):
                raise self.bad_reply(reply, f"a number in field {wiring.field} of {wiring.query}") from None
        return readings

    def bare_number(self, reply: str) -> str:
        return match[1] if (match := _DRESSED.fullmatch(reply)) else reply

    def write(self, output: str, value: float) -> None:
        self.command(self._setting(output, value))

    def switch_off(self, output: str, value: float) -> None:
        self.send_urgently(self._setting(output, value))

    def read_back(self, output: str) -> float:
        return self.query_number(self.outputs[output].query)

    def _setting(self, output: str, value: float) -> str:
        return str(self.outputs[output].command).replace("{value}", decimal(value))
