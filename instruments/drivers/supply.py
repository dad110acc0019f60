"""DC supplies: the order of commands that keeps a heater safe, and the generic SCPI supply."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from instruments.errors import Refused, SetupError
from instruments.numbers import NUMBER, decimal
from instruments.readings import Reading
from instruments.scpi import ScpiDriver
from instruments.settings import Amperes, Command, Keys, LinkSettings, Volts
from instruments.text import Driver

_UNITS = {"voltage": "V", "current": "A"}
_WITH_UNIT = re.compile(rf"({NUMBER}) ?[VAW]")
_NOT_A_SUPPLY = re.compile(
    r"3497[02]A|DAQ97[03]A|DAQ6510|MODEL 27\d\d|YOKOGAWA, *(WT|7604)|GPM-8", re.IGNORECASE
)


class SupplyInput(Keys):
    input: Literal["voltage", "current"]
    """Which of the supply's own meters the channel reads."""


class SupplyOutput(Keys):
    program: Literal["voltage", "current"] = "voltage"
    """Which quantity the output's signal sets."""
    current_limit: Amperes | None = None
    """The current limit when voltage is programmed. The default is to leave the supply's own."""
    voltage_limit: Volts | None = None
    """The voltage limit when current is programmed. The default is to leave the supply's own."""

    @model_validator(mode="after")
    def _limits_the_other_quantity(self) -> Self:
        if getattr(self, f"{self.program}_limit") is not None:
            raise ValueError(f"{self.program} is what is programmed: the top of `range` is its limit")
        return self

    @property
    def limited(self) -> str:
        return "current" if self.program == "voltage" else "voltage"

    @property
    def limit(self) -> float | None:
        return self.current_limit or self.voltage_limit


class NumberedInput(SupplyInput):
    output: int | None = Field(None, ge=1, le=8)
    """Which output, on a supply that has several."""


class NumberedOutput(SupplyOutput):
    output: int | None = Field(None, ge=1, le=8)
    """Which output, on a supply that has several."""


class Supply(Driver):
    """An output that is off or has tripped is switched on only after its settings are read back."""

    Input: ClassVar[type[Keys]] = SupplyInput
    Output: ClassVar[type[Keys]] = SupplyOutput
    has_outputs = True
    setting_headers: ClassVar[Mapping[str, str]]
    meter_queries: ClassVar[Mapping[str, str]]

    def prepare(self) -> None:
        self.refuse_shared_outputs(*(["output"] if "output" in self.Output.model_fields else []))
        self._limited: set[str] = set()
        self._watchdog_seconds: float | None = None

    @abstractmethod
    def order(self, wiring: Keys, command: str) -> None:
        """Send a command to one output. Raises Refused."""

    def worded(self, wiring: Keys, command: str) -> str:
        """Select an output if need be, and return the command or query as it is written for that output."""
        return command

    @abstractmethod
    def is_live(self, wiring: SupplyOutput) -> bool:
        """Whether the output is on and has not tripped."""

    @abstractmethod
    def switch_on(self, wiring: SupplyOutput) -> None: ...

    def make_ready(self, wiring: SupplyOutput) -> None:
        """Clear the way to switch on an output that is not live, without its coming on."""

    def regulates(self, wiring: SupplyOutput) -> bool:
        """Whether the supply is in the mode in which the programmed setting governs its output."""
        return True

    def select_mode(self, wiring: SupplyOutput) -> None:
        """Switch the output off, and put the supply in that mode."""

    def limit_header(self, wiring: SupplyOutput) -> str:
        """The command that limits the quantity which is not programmed."""
        return self.setting_headers[wiring.limited]

    def set_watchdog(self, seconds: float | None) -> None:
        """Arm the watchdog, or with None disarm it."""

    def configure(self) -> None:
        self._limited.clear()
        self._rearm()

    def unit(self, channel: str) -> str:
        return _UNITS[self.inputs[channel].input]

    def output_unit(self, output: str) -> str:
        return _UNITS[self.outputs[output].program]

    def read_seconds(self) -> float:
        return len(self.inputs) * (0.03 + self.port.wire_seconds(25))

    def measure(self) -> dict[str, Reading]:
        return {
            name: self.query_reading(self.worded(wiring, self.meter_queries[wiring.input]))
            for name, wiring in self.inputs.items()
        }

    def write(self, output: str, value: float) -> None:
        wiring: SupplyOutput = self.outputs[output]
        header = self.setting_headers[wiring.program]
        command = f"{header} {self.digits(value)}"
        is_live = self.is_live(wiring)
        if not (is_live and output in self._limited) and not self.regulates(wiring):
            self.select_mode(wiring)
            is_live = False
        starting = not is_live and value > 0
        if starting:
            self.make_ready(wiring)
        self.order(wiring, command)
        if starting or output not in self._limited:
            self.set_limits(wiring)
            self._limited.add(output)
        if starting:
            self.confirm(wiring, header, value)
            self._rearm()
            self.switch_on(wiring)

    def set_limits(self, wiring: SupplyOutput) -> None:
        header = self.limit_header(wiring)
        if wiring.limit:
            self.order(wiring, f"{header} {self.digits(wiring.limit)}")
            self.confirm(wiring, header, wiring.limit)
        elif self._setting(wiring, header) == 0:
            raise Refused(
                f"{self.port.resource} can give no power while its {wiring.limited} limit is zero. "
                f"Give the output a `{wiring.limited}_limit`."
            )

    def confirm(self, wiring: SupplyOutput, header: str, value: float) -> None:
        """Some supplies ignore a setting without reporting an error."""
        held = self._setting(wiring, header)
        if abs(held - value) > 0.01 * value + 0.051:
            raise Refused(
                f"{self.port.resource} kept {held:g} when sent {header} {self.digits(value)}. "
                "Check its rating, its protection levels and that it is in remote control."
            )

    def digits(self, value: float) -> str:
        return decimal(value, 4)

    def read_back(self, output: str) -> float:
        wiring = self.outputs[output]
        if not self.is_live(wiring):
            return 0.0
        if output in self._limited or self.regulates(wiring):
            return self._setting(wiring, self.setting_headers[wiring.program])
        # In another mode the setting says nothing of what flows.
        return self.query_number(self.worded(wiring, self.meter_queries[wiring.program]))

    def arm_watchdog(self, seconds: float) -> bool:
        if self.has_watchdog:
            self.set_watchdog(seconds)
            self._watchdog_seconds = seconds
        return self.has_watchdog

    def disarm_watchdog(self) -> None:
        self._watchdog_seconds = None
        self.set_watchdog(None)

    def _rearm(self) -> None:
        # A power cut disarms it.
        if self._watchdog_seconds is not None:
            self.set_watchdog(self._watchdog_seconds)

    def _setting(self, wiring: SupplyOutput, header: str) -> float:
        return self.query_number(self.worded(wiring, f"{header}?"))


class ScpiSupplyBase(Supply, ScpiDriver):
    setting_headers: ClassVar[Mapping[str, str]] = {"voltage": "VOLT", "current": "CURR"}
    meter_queries: ClassVar[Mapping[str, str]] = {"voltage": "MEAS:VOLT?", "current": "MEAS:CURR?"}
    on_command, off_command, state_query = "OUTP ON", "OUTP OFF", "OUTP?"

    def order(self, wiring: Keys, command: str) -> None:
        self.command(self.worded(wiring, command))

    def is_live(self, wiring: SupplyOutput) -> bool:
        return self.query_switch(self.worded(wiring, self.state_query))

    def switch_on(self, wiring: SupplyOutput) -> None:
        self.order(wiring, self.on_command)

    def switch_off(self, output: str, value: float) -> None:
        wiring = self.outputs[output]
        self.send_urgently(self.worded(wiring, self.off_command))
        # So that a hand on the OUTPUT key does not bring the old power back.
        self.send(self.worded(wiring, f"{self.setting_headers[wiring.program]} 0"))

    def bare_number(self, reply: str) -> str:
        return match[1] if (match := _WITH_UNIT.fullmatch(reply)) else reply


def with_channel_list(command: str, number: int) -> str:
    return f"{command}{',' if ' ' in command else ' '}(@{number})"


class ScpiSupplySettings(LinkSettings):
    model: Command | None = None
    """Text that the identity must contain. With none, any supply is accepted."""
    remote: Literal["SYST:REM", "SYST:LOCK ON"] | None = None
    """The command, if the supply needs one, that puts it under remote control."""
    select: Literal["INST:NSEL", "list"] = "INST:NSEL"
    """How one of several outputs is chosen: beforehand, or by a list such as (@1)."""
    error_queue: bool = True
    """False for a supply that does not answer SYST:ERR?."""


class ScpiSupply(ScpiSupplyBase):
    """Any SCPI DC supply that takes VOLT, CURR and OUTP. It has no watchdog"""

    Settings = ScpiSupplySettings
    Input = NumberedInput
    Output = NumberedOutput

    def prepare(self) -> None:
        super().prepare()
        if len(self.outputs) > 1 and not all(wiring.output for wiring in self.outputs.values()):
            raise SetupError(f"outputs {' and '.join(self.outputs)} each need an `output` number")
        self.has_error_queue = self.settings.error_queue

    def identify(self) -> str:
        identity = super().identify()
        if _NOT_A_SUPPLY.search(identity):
            raise self.wrong_model(identity)
        self._is_remote = False
        return identity

    def order(self, wiring: Keys, command: str) -> None:
        self._take_control()
        super().order(wiring, command)

    def switch_off(self, output: str, value: float) -> None:
        self._take_control()
        super().switch_off(output, value)

    def worded(self, wiring: Keys, command: str) -> str:
        number = getattr(wiring, "output", None)
        if number is None:
            return command
        if self.settings.select == "list":
            return with_channel_list(command, number)
        self.send(f"INST:NSEL {number}")
        return command

    def _take_control(self) -> None:
        if self.settings.remote:
            self.get_in_step()
            if not self._is_remote:
                self.send(self.settings.remote)
                self._is_remote = True
