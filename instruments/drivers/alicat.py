"""Alicat mass-flow meters and controllers. The device is asked what its frames' columns and units are."""

import re
from typing import Literal

from pydantic import Field, field_validator

from instruments.drivers.alicat_frames import (
    Column,
    Frame,
    factory_columns,
    flow_scale,
    kelvins,
    parse_columns,
    parse_frame,
    pressure_scale,
)
from instruments.drivers.gas_flow import STANDARD_PRESSURE, standard_density
from instruments.errors import Refused, WrongInstrument
from instruments.links.serial import LineSettings
from instruments.numbers import NUMBER, decimal
from instruments.readings import Reading, Status
from instruments.settings import Kelvins, Keys, LinkSettings, Pascals
from instruments.text import QUIET, Driver

_UNITS = {"mass_flow": "kg/s", "pressure": "Pa", "temperature": "K"}
# Each quantity's number in the DCU command.
_STATISTICS = {"pressure": 2, "temperature": 3, "mass_flow": 5}
# What register 122 holds when the valve regulates something other than mass flow.
_OTHER_LOOPS = {34: "absolute pressure", 36: "volumetric flow", 38: "gauge pressure", 39: "a pressure drop"}
_OVER_RANGE = {"MOV", "VOV", "POV", "TOV"}
_ADDRESSED = re.compile(r"([A-Z]) ")


class AlicatSettings(LinkSettings):
    address: str = Field("A", pattern="^[A-Z]$")
    """The unit ID."""
    flow_unit: str | None = None
    """The mass-flow unit on its display, such as "SLPM". Needed only if the device does not tell."""
    standard_temperature: Kelvins | None = None
    """What its standard or normal units refer to. Firmware before 10v05 does not tell: 25 C, or 0 C."""
    standard_pressure: Pascals | None = None
    """The pressure that they refer to. If the device does not tell, the default is one atmosphere."""

    @field_validator("flow_unit")
    @classmethod
    def _is_known(cls, label: str | None) -> str | None:
        if label is not None and not flow_scale(label):
            raise ValueError("not a mass-flow unit: write it like SLPM, SCCM, SCFM, NLPM, Nm3/h or g/s")
        return label


class AlicatInput(Keys):
    input: Literal["mass_flow", "pressure", "temperature"] = "mass_flow"
    """Which column the channel reads. The pressure is absolute."""


class Alicat(Driver):
    """Alicat mass-flow meter or controller, several to a port"""

    Settings = AlicatSettings
    Input = AlicatInput
    has_outputs = True
    addressable = True
    factory_line = LineSettings(19200)
    command_end = b"\r"

    def prepare(self) -> None:
        self.refuse_shared_outputs()
        self._id: str = self.settings.address
        self._labels: dict[str, str] = {}
        self._columns: list[Column] = []
        self._requested: float | None = None

    def hush(self, disturbed: bool) -> None:
        # Stopping a stream gives the device our ID, which must not happen to a neighbour.
        if self.port.users == {self} and self.is_streaming():
            self.transmit(f"@@={self._id}")
            self.port.discard(2 * QUIET)

    def is_for_another(self, reply: str) -> bool:
        match = _ADDRESSED.match(reply)
        return match is not None and match[1] != self._id

    def is_identity(self, reply: str) -> bool:
        return re.fullmatch(rf"{self._id} +[0-9]+v[0-9]+[ -~]*", reply) is not None

    def identify(self) -> str:
        firmware = self.await_identity(f"{self._id}VE").split()[1]
        major, minor = re.findall("[0-9]+", firmware)[:2]
        self._firmware = (int(major), int(minor))
        return f"Alicat {self._id}, firmware {firmware}"

    def unit(self, channel: str) -> str:
        return _UNITS[self.inputs[channel].input]

    def output_unit(self, output: str) -> str:
        return "kg/s"

    def read_seconds(self) -> float:
        return 0.03 + self.port.wire_seconds(55)

    def configure(self) -> None:
        self._labels = {}
        self.get_in_step()
        self._columns = self._ask_columns()
        labels = self._ask_units({"mass_flow", *(wiring.input for wiring in self.inputs.values())})
        self._flow_scale, reference = flow_scale(labels["mass_flow"]) or (0.0, "")
        self._standard = self._ask_standard_conditions(reference) if reference else None
        self._kilograms(self._poll())
        if self.outputs:
            self._check_loop(labels["mass_flow"])
        self._labels = labels

    def measure(self) -> dict[str, Reading]:
        self._learn_units()
        frame = self._poll()
        if frame.flags & {*_OVER_RANGE, "ADC"}:
            return dict.fromkeys(
                self.inputs, Reading.bad(Status.FAULT if "ADC" in frame.flags else Status.OVERLOAD)
            )
        return {name: Reading(self._value(wiring.input, frame)) for name, wiring in self.inputs.items()}

    def _value(self, quantity: str, frame: Frame) -> float:
        if quantity == "pressure":
            return float(frame.fields[quantity]) * (pressure_scale(self._labels[quantity]) or 0.0)
        if quantity == "temperature":
            return kelvins(float(frame.fields[quantity]), self._labels[quantity]) or 0.0
        return float(frame.fields[quantity]) * self._kilograms(frame)

    def write(self, output: str, value: float) -> None:
        self._learn_units()
        wanted = value / self._kilograms(self._poll())
        command = f"{self._id}S{decimal(wanted, 4 if wanted >= 1 else 7)}"
        self._check_loop(self._labels["mass_flow"])
        frame = self._frame(self.query(command), "the set point")
        self._requested = wanted
        if held := frame.flags & {"HLD", "EXH"}:
            raise Refused(f"{self._name} has its valve held ({held.pop()}). Cancel the hold at its panel.")
        if not _agrees(frame.fields.get("set_point"), wanted) and not _agrees(
            kept := self._set_point(), wanted
        ):
            raise Refused(
                f"{self._name} kept the set point {float(kept):g} {self._labels['mass_flow']} when sent "
                f"{wanted:.5g}. Check its full scale, and that its set-point source is serial, not analog."
            )

    def read_back(self, output: str) -> float:
        self._learn_units()
        return float(self._set_point()) * self._kilograms(self._poll())

    def switch_off(self, output: str, value: float) -> None:
        if value:
            self.write(output, value)
        elif self.query(f"{self._id}S0.0") == "?":
            raise Refused(f"{self._name} refused the set point.")
        else:
            self._requested = 0.0

    def _check_loop(self, flow_unit: str) -> None:
        """A set point is a bare number, which a device in pressure control would take for a pressure."""
        if told := self._ask_set_point():
            unit = told[1]
        elif column := self._column("set_point"):
            unit = column.unit or flow_unit
            # Unlike the table of columns, the register is short enough to be read before every change.
            register = re.fullmatch(rf"{self._id} +122 *= *([0-9]+)", self._ask(f"{self._id}R122") or "")
            unit = _OTHER_LOOPS.get(int(register[1]), unit) if register else unit
        else:
            raise WrongInstrument(f"{self._name} is a meter, not a controller: it has no set point.")
        if flow_scale(unit) != flow_scale(flow_unit):
            raise Refused(f"{self._name} controls {unit!a}. Set it to control mass flow.")

    def _ask_set_point(self) -> tuple[str, str] | None:
        """The requested set point and its unit, which firmware from 9v00 on can tell."""
        reply = self._ask(f"{self._id}LS") if self._firmware >= (9, 0) else None
        match = re.fullmatch(rf"{self._id} +{NUMBER} +({NUMBER}) +[0-9]+ +(\S+)", reply or "")
        return (match[1], match[2]) if match else None

    def _set_point(self) -> str:
        """As requested: while a ramp runs, the frame's set point lags behind it."""
        if told := self._ask_set_point():
            return told[0]
        first, wanted = self._shown_set_point(), self._requested
        if wanted is None or _agrees(first, wanted) or self._firmware < (7, 11):
            return first
        for _ in range(10):
            self.clock.sleep(0.1)
            if abs(float(self._shown_set_point()) - wanted) < abs(float(first) - wanted):
                return decimal(wanted, 7)
        return first

    def _shown_set_point(self) -> str:
        if (shown := self._poll().fields.get("set_point")) is None:
            raise self.bad_reply("a frame with no set point", "a controller's")
        return shown

    def _column(self, quantity: str) -> Column | None:
        return next((column for column in self._columns if column.quantity == quantity), None)

    @property
    def _name(self) -> str:
        return f"Alicat {self._id} on {self.port.resource}"

    def _poll(self) -> Frame:
        return self._frame(self.query_checked(self._id), "a poll")

    def _frame(self, reply: str, asked: str) -> Frame:
        if reply == "?":
            raise Refused(f"{self._name} refused {asked}.")
        if not (frame := parse_frame(reply, self._id, self._columns)):
            raise self.bad_reply(reply, "a data frame")
        return frame

    def _kilograms(self, frame: Frame) -> float:
        """kg/s in one unit of the mass-flow column."""
        if self._standard is None:
            return self._flow_scale
        if "gas" not in frame.fields:
            raise Refused(f"{self._name} has no gas column in its data frame. Put it back with FDF.")
        return self._flow_scale * standard_density(self._name, frame.fields["gas"], *self._standard)

    def _learn_units(self) -> None:
        if not self._labels:
            self.configure()

    def _ask(self, command: str) -> str | None:
        """A query that some firmware lacks."""
        reply = self.query_optional(command)
        return None if reply == "?" else reply

    def _ask_units(self, quantities: set[str]) -> dict[str, str]:
        labels = {}
        for quantity in sorted(quantities):
            if not (column := self._column(quantity)):
                raise Refused(f"{self._name} has no {quantity} column in its data frame. Add it with FDF.")
            reply = self._ask(f"{self._id}DCU {_STATISTICS[quantity]}") if self._firmware >= (10, 0) else None
            match = re.fullmatch(rf"{self._id} +[0-9]+ +(\S+)", reply or "")
            labels[quantity] = self._checked_label(quantity, match[1] if match else column.unit)
        return labels

    def _checked_label(self, quantity: str, label: str | None) -> str:
        stated = self.settings.flow_unit
        if quantity == "mass_flow":
            told = flow_scale(label or "")
            if told and stated and told != flow_scale(stated):
                raise WrongInstrument(f"{self._name} reads in {label}, but `flow_unit` says {stated}.")
            if known := label if told else stated:
                return str(known)
            advice = "Give `flow_unit`, as on its display"
        elif label and (pressure_scale(label) if quantity == "pressure" else kelvins(1.0, label)):
            return label
        else:
            advice = "Choose an absolute unit at its panel, or leave that channel out"
        raise Refused(f"{self._name} gives its {quantity} in no known unit ({label!a}). {advice}.")

    def _ask_columns(self) -> list[Column]:
        def listen(command: str) -> str:
            self.send(command)
            deadline = self.clock.now() + 5.0
            while self.port.receive(0.3 if self.port.buffer else 1.0) and self.clock.now() < deadline:
                pass
            text, self.port.buffer = self.port.buffer.decode("latin-1"), b""
            lines = (line.strip() for line in text.removeprefix(command).splitlines())
            return "\n".join(filter(None, lines))

        table = self.confirmed(f"{self._id}??D*", listen)
        if table in ("", "?"):
            return factory_columns(self.query_checked(self._id))
        if not (columns := parse_columns(table)):
            raise self.bad_reply(table, "the table of its columns")
        return columns

    def _ask_standard_conditions(self, reference: str) -> tuple[float, float]:
        """The temperature and pressure that its standard ("S") or normal ("N") volumes refer to."""
        temperature = pressure = None
        if self._firmware >= (10, 5):
            if told := self._ask_quantity(f"{self._id}DCFRT {reference}"):
                temperature = kelvins(*told)
            if (told := self._ask_quantity(f"{self._id}DCFRP {reference}")) and (
                scale := pressure_scale(told[1])
            ):
                pressure = told[0] * scale
        return (
            self._agreed("standard_temperature", temperature, 298.15 if reference == "S" else 273.15),
            self._agreed("standard_pressure", pressure, STANDARD_PRESSURE),
        )

    def _ask_quantity(self, command: str) -> tuple[float, str] | None:
        match = re.fullmatch(rf"{self._id} +({NUMBER}) +(?:[0-9]+ +)?(\S+)", self._ask(command) or "")
        return (float(match[1]), match[2]) if match else None

    def _agreed(self, key: str, told: float | None, usual: float) -> float:
        stated: float | None = getattr(self.settings, key)
        if told and stated and abs(told / stated - 1) > 0.001:
            unit = "K" if key == "standard_temperature" else "Pa"
            raise WrongInstrument(f"{self._name} has {told:g} {unit} as its `{key}`, not {stated:g} {unit}.")
        return told or stated or usual


def _agrees(shown: str | None, wanted: float) -> bool:
    """Within the last digit shown, or the set point's own resolution."""
    if shown is None:
        return False
    return abs(float(shown) - wanted) <= 10.0 ** -len(shown.partition(".")[2]) + 0.002 * abs(wanted)
