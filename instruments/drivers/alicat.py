"""Alicat mass-flow meters and controllers. Frames carry no units, so the device is asked for them."""

import re
from typing import Literal

from pydantic import Field, field_validator

from instruments.drivers.alicat_frames import (
    DENSITIES,
    STANDARD_PRESSURE,
    Frame,
    flow_scale,
    kelvins,
    parse_frame,
    pressure_scale,
)
from instruments.errors import Refused, WrongInstrument
from instruments.links.serial import LineSettings
from instruments.numbers import NUMBER, decimal
from instruments.readings import Reading, Status
from instruments.settings import Kelvins, Keys, LinkSettings, Pascals
from instruments.text import QUIET, Driver

_UNITS = {"mass_flow": "kg/s", "pressure": "Pa", "temperature": "K"}
# For each quantity: its number in the DCU command, and how the ??D* table names its column.
_STATISTICS = {"pressure": (2, "Press"), "temperature": (3, "Temp"), "mass_flow": (5, "Mass")}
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
        labels = self._ask_units({"mass_flow", *(wiring.input for wiring in self.inputs.values())})
        self._flow_scale, reference = flow_scale(labels["mass_flow"]) or (0.0, "")
        self._density_ratio = self._ask_density_ratio(reference) if reference else None
        frame = self._poll()
        if self.outputs and len(frame.columns) < 5:
            raise WrongInstrument(f"{self._name} is a meter, not a controller: it has no set point.")
        self._kilograms(frame.gas)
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
            return float(frame.columns[0]) * (pressure_scale(self._labels[quantity]) or 0.0)
        if quantity == "temperature":
            return kelvins(float(frame.columns[1]), self._labels[quantity]) or 0.0
        return float(frame.columns[3]) * self._kilograms(frame.gas)

    def write(self, output: str, value: float) -> None:
        self._learn_units()
        wanted = value / self._kilograms(self._poll().gas)
        frame = self._frame(self.query(f"{self._id}S{decimal(wanted, 4)}"), "the set point")
        if held := frame.flags & {"HLD", "EXH"}:
            raise Refused(f"{self._name} has its valve held ({held.pop()}). Cancel the hold at its panel.")
        if not _agrees(frame.columns[4:5], wanted) and not _agrees([kept := self._set_point()], wanted):
            raise Refused(
                f"{self._name} kept the set point {float(kept):g} {self._labels['mass_flow']} when sent "
                f"{wanted:.5g}. Check its full scale, and that its set-point source is serial, not analog."
            )

    def read_back(self, output: str) -> float:
        self._learn_units()
        return float(self._set_point()) * self._kilograms(self._poll().gas)

    def switch_off(self, output: str, value: float) -> None:
        if value:
            self.write(output, value)
        else:
            self._frame(self.query(f"{self._id}S0.0"), "the set point")

    def _set_point(self) -> str:
        """As requested: while a ramp runs, the frame's set point lags behind it."""
        reply = self._ask(f"{self._id}LS") if self._firmware >= (9, 0) else None
        if reply and (match := re.fullmatch(rf"{self._id} +{NUMBER} +({NUMBER}) +[0-9]+ +(\S+)", reply)):
            if flow_scale(match[2]) != flow_scale(self._labels["mass_flow"]):
                raise Refused(f"{self._name} controls in {match[2]!a}. Set it to control mass flow.")
            return match[1]
        columns = self._poll().columns
        if len(columns) < 5:
            raise self.bad_reply(" ".join(columns), "a frame with a set point")
        return columns[4]

    @property
    def _name(self) -> str:
        return f"Alicat {self._id} on {self.port.resource}"

    def _poll(self) -> Frame:
        return self._frame(self.query_checked(self._id), "a poll")

    def _frame(self, reply: str, asked: str) -> Frame:
        if reply == "?":
            raise Refused(f"{self._name} refused {asked}.")
        if not (frame := parse_frame(reply, self._id)):
            raise self.bad_reply(reply, "a data frame")
        return frame

    def _kilograms(self, gas: str) -> float:
        """kg/s in one unit of the mass-flow column."""
        if self._density_ratio is None:
            return self._flow_scale
        if gas.lower() not in DENSITIES:
            raise Refused(
                f"{self._name} is set to the gas {gas!a}. Select Air, or a true mass unit such as g/s."
            )
        return self._flow_scale * DENSITIES[gas.lower()] * self._density_ratio

    def _learn_units(self) -> None:
        if not self._labels:
            self.configure()

    def _ask(self, command: str) -> str | None:
        """A query that some firmware lacks."""
        reply = self.query_optional(command)
        return None if reply == "?" else reply

    def _ask_units(self, quantities: set[str]) -> dict[str, str]:
        labels, table = {}, None
        for quantity in sorted(quantities):
            number, column = _STATISTICS[quantity]
            reply = self._ask(f"{self._id}DCU {number}") if self._firmware >= (10, 0) else None
            if not (match := re.fullmatch(rf"{self._id} +[0-9]+ +(\S+)", reply or "")):
                table = self._column_table() if table is None else table
                match = re.search(rf"^.* D[0-9]+ .*{column}(?!.*(?:Set|Tot)).* (\S+)$", table, re.MULTILINE)
            labels[quantity] = self._checked_label(quantity, match[1] if match else None)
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

    def _column_table(self) -> str:
        def listen(command: str) -> str:
            self.send(command)
            deadline = self.clock.now() + 5.0
            while self.port.receive(0.3 if self.port.buffer else 1.0) and self.clock.now() < deadline:
                pass
            text, self.port.buffer = self.port.buffer.decode("latin-1"), b""
            return "\n".join(line.strip() for line in text.splitlines())

        return self.confirmed(f"{self._id}??D*", listen)

    def _ask_density_ratio(self, reference: str) -> float:
        """The gas's density at the device's reference conditions, over that at 25 C and one atmosphere."""
        temperature = pressure = None
        if self._firmware >= (10, 5):
            if told := self._ask_quantity(f"{self._id}DCFRT {reference}"):
                temperature = kelvins(*told)
            if (told := self._ask_quantity(f"{self._id}DCFRP {reference}")) and (
                scale := pressure_scale(told[1])
            ):
                pressure = told[0] * scale
        temperature = self._agreed(
            "standard_temperature", temperature, 298.15 if reference == "S" else 273.15
        )
        return (
            298.15
            / temperature
            * self._agreed("standard_pressure", pressure, STANDARD_PRESSURE)
            / STANDARD_PRESSURE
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


def _agrees(columns: list[str], wanted: float) -> bool:
    """Within the last digit shown, or the set point's own resolution."""
    return any(
        abs(float(text) - wanted) <= 10.0 ** -len(text.partition(".")[2]) + 0.002 * abs(wanted)
        for text in columns
    )
