"""What every kind of section provides, and the heat loss that all of them share."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from common.file_tables import Conductance, HeatCapacity, Length, Power, Table, TemperatureDifference
from common.message import Message, Quantity, message
from common.units import parse_quantity
from reduction.arrays import Real, State, interpolate
from reduction.checks import Need
from reduction.inputs.case import Case, Coordinate, position
from reduction.inputs.roles import Sensor
from reduction.physics.correlations import Correlation
from reduction.properties.fluids import Fluid
from reduction.results import ResultInfo, describe

Size = Annotated[Length, Field(ge=1e-6, le=100)]
"""A length that a test section could have."""


def rising(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    """Validates a table of positive values, and puts it in order. A row for the origin says nothing."""
    ordered = tuple(sorted(row for row in rows if row != (0, 0)))
    if not ordered or any(x <= 0 or y <= 0 for x, y in ordered):
        raise ValueError("needs at least one row, and every value above zero")
    if any(first[0] == second[0] for first, second in pairwise(ordered)):
        raise ValueError("two rows start with the same value")
    return ordered


@lru_cache(maxsize=16)
def _conductances(curve: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    table = tuple((x, loss / x) for x, loss in curve)
    if len(table) > 1:
        (before, lower), (last, upper) = table[-2:]
        table += ((last + 4000, upper + 4000 * max((upper - lower) / (last - before), 0.0)),)
    return table


class SensorError(ValueError):
    """A sensor's place does not fit the section."""

    def __init__(self, sensor: str, key: str, problem: Message | str) -> None:
        super().__init__(f"channels.{sensor}.{key}: {problem}")
        self.sensor, self.key, self.problem = sensor, key, problem


class Section(Table):
    """The rig file's [section]. By itself it stands for a rig that has none, and only follows the wall."""

    kind: str = ""
    """The kind of test section."""
    loss_conductance: Annotated[Conductance, Field(ge=0)] = 0.0
    """Heat lost to the room for each degree that the mean wall is above it."""
    loss_curve: Annotated[tuple[tuple[TemperatureDifference, Power], ...], AfterValidator(rising)] | None = (
        None
    )
    """In place of loss_conductance: rows of [mean wall less room, heat lost], from runs with no flow."""
    thermal_mass: HeatCapacity | None = None
    """The heat capacity of the heated metal, where the dimensions give a poor estimate."""
    uncertainty: dict[str, str] = Field(default_factory=dict)
    """Standard uncertainties of this table's quantities, by key: "0.001 in" or "5 %"."""

    uncertain: ClassVar[Mapping[str, str]] = {
        "loss_conductance": "conductance",
        "loss_curve": "",
        "thermal_mass": "",
    }
    """The keys that may carry an uncertainty, with their dimension; "" where it must be a percentage."""
    headline: ClassVar[tuple[str, ...]] = ("T_wall", "T_wall_max", "T_air", "Q_supplied")
    air_is_speed: ClassVar[bool] = False
    """Whether the stream past it is set and measured as a speed, and not as a mass flow."""
    baseline_axis: ClassVar[str] = ""
    """The result at whose equal value a run is compared with a baseline run."""
    baseline_keys: ClassVar[tuple[str, ...]] = ()
    equal_costs: ClassVar[Mapping[str, tuple[str, str]]] = {}
    """For "pressure_drop" and "pumping_power": the result that is compared, and the formula that is equal."""
    takes_inserts: ClassVar[bool] = False
    """Whether a baseline also gives Nu/Nu0, f/f0 and the performance at equal pumping power."""

    @field_validator("loss_curve")
    @classmethod
    def _one_loss(cls, curve: Any, info: ValidationInfo) -> Any:
        if curve and info.data.get("loss_conductance"):
            raise ValueError("give loss_conductance or loss_curve, not both")
        return curve

    @field_validator("uncertainty")
    @classmethod
    def _known_uncertainties(cls, stated: dict[str, str]) -> dict[str, str]:
        cls._parse_uncertainties(stated)
        return stated

    @classmethod
    def _parse_uncertainties(cls, stated: Mapping[str, str]) -> dict[str, tuple[float, float]]:
        from difflib import get_close_matches

        parsed = {}
        for key, text in stated.items():
            if key not in cls.uncertain:
                nearest = get_close_matches(key, cls.uncertain, n=1)
                hint = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(cls.uncertain)}"
                raise ValueError(f"{key} cannot carry an uncertainty; {hint}")
            relative = text.strip().endswith("%")
            if not relative and not cls.uncertain[key]:
                raise ValueError(f'{key}: give a percentage, such as "5 %"')
            try:
                size = parse_quantity(text, "ratio" if relative else cls.uncertain[key])
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
            if size < 0 or (relative and size > 1):
                raise ValueError(f"{key}: an uncertainty cannot be negative, or above 100 %")
            parsed[key] = (0.0, size) if relative else (size, 0.0)
        return parsed

    def errors(self) -> dict[str, tuple[float, float]]:
        """By key, the (absolute, relative) standard uncertainty."""
        return self._parse_uncertainties(self.uncertainty)

    def calibrated(self, stored: Mapping[str, Mapping[str, Any]]) -> Self:
        """This section with stored calibrations, by kind, in place of the rig file's values."""
        if "heat_loss" not in stored:
            return self
        data = stored["heat_loss"]
        if not data["excess"]:
            return self.model_copy(update={"loss_curve": None, "loss_conductance": 0.0})
        return self._with_curve("loss_curve", data["excess"], data["loss"], data, loss_conductance=0.0)

    def _with_curve(self, key: str, x: Any, y: Any, data: Mapping[str, Any], **others: Any) -> Self:
        curve = rising(tuple(zip(x, y, strict=True)))
        return self._with(key, curve, data.get("relative_uncertainty", 0.0), **others)

    def _with(self, key: str, value: Any, relative: float, **others: Any) -> Self:
        """With a calibrated value and its relative uncertainty."""
        absolute, stated = self.errors().get(key, (0.0, 0.0))
        if isinstance(value, float) and value:
            stated += absolute / value
        # The rig file's figure may allow for what no calibration sees, so the larger of the two stands.
        uncertainty = self.uncertainty | {key: f"{100 * min(max(relative, stated), 1.0):.6f} %"}
        return self.model_copy(update={key: value, "uncertainty": uncertainty, **others})

    def loss_per_kelvin(self, excess: Real) -> Real:
        """W/K. A curve is read as loss/excess, which changes slowly: held below its first row, and
        carried on in a straight line above its last, but never downwards."""
        if self.loss_curve is None:
            return self.loss_conductance
        return interpolate(excess, _conductances(self.loss_curve))

    @property
    def loses_to_room(self) -> bool:
        return bool(self.loss_curve or self.loss_conductance)

    def other_losses(self) -> dict[str, tuple[str, str]]:
        """The label and symbol of each further loss that its keys declare. Each is a result of its own."""
        return {}

    def losses(self) -> dict[str, ResultInfo]:
        """The losses that the heat balance shows one by one: none, if the room's is the only one."""
        others = self.other_losses()
        room = {"Q_room": ("Heat lost by the loss conductance or curve", "Q_room")}
        return describe("power", **(room if others and self.loses_to_room else {}), **others)

    def room_loss(self, case: Case, wall: Real) -> Real:
        """W lost by the conductance or the curve, from a wall at this temperature."""
        if not self.loses_to_room:
            return np.float64(0)
        excess = wall - case.mean("ambient_temperature")
        return excess * case.vary("loss_curve", case.vary("loss_conductance", self.loss_per_kelvin(excess)))

    def stored_heat(self, case: Case) -> Real:
        """W that go into the metal while a drifting inlet warms it: its heat capacity times dT/dt."""
        rate = case.warming.get("wall")
        return case.vary("thermal_mass", self.heat_capacity() * rate) if rate is not None else 0.0

    def leading(self) -> tuple[str, ...]:
        """The results that are shown first: its `headline`, unless they depend on its keys."""
        return self.headline

    @property
    def compared(self) -> str:
        """The result that a study fits and compares, unless it names another."""
        return "Nu_bulk" if self.takes_inserts else next(iter(self.baseline_keys), self.h_key or "T_wall")

    @property
    def h_key(self) -> str | None:
        """The result whose steadiness makes a point."""
        return None

    def describe(self, case: Case) -> dict[str, ResultInfo]:
        """The results of `compute`, in the order in which they are shown. `case` has no readings: it tells
        the fluid and the roles. In a label or a symbol, {fluid} and {Fluid} stand for the fluid's noun."""
        return {
            "Q_supplied": ResultInfo("Heat supplied", "P", "power"),
            "T_wall": ResultInfo("Mean outer wall", "T_o", "temperature"),
            "T_wall_max": ResultInfo("Hottest wall", "T_max", "temperature"),
            "T_air": ResultInfo("{Fluid} that the wall is measured against", "T_{fluid}", "temperature"),
            "wall_above_room": ResultInfo("Mean wall less room", "ΔT_room", "temperature_difference"),
        }

    def compute(self, case: Case) -> State:
        """Every result of `describe`, and whatever the correlations, flags and worked steps need besides."""
        return {
            "T_wall": case.mean("wall_temperature"),
            "T_wall_max": case.hottest(),
            "T_air": case.mean(
                "inlet_temperature" if case.has("inlet_temperature") else "ambient_temperature"
            ),
            "wall_above_room": case.mean("wall_temperature") - case.mean("ambient_temperature"),
            "Q_supplied": case.power(),
        }

    def compute_point(self, case: Case, state: State) -> State:
        """Those of them that are too slow to work out for every scan, which leaves them empty."""
        return {}

    def other_air(self, state: State) -> State:
        """The values that would differ under the other law of air's conductivity."""
        return {}

    def correlations(self, case: Case) -> tuple[Correlation, ...]:
        return ()

    def needs(self, case: Case) -> list[Need]:
        return []

    def flags(self, case: Case, state: State) -> Iterator[Message | str]:
        """Warnings, and the reasons for empty results other than missing readings, for one point.

        A plug-in may yield plain sentences, which get the code "section".
        """
        yield from ()

    def check(self, sensors: Sequence[Sensor]) -> None:
        """Raise SensorError for a sensor whose place is missing or does not fit."""

    def heated_span(self) -> tuple[float, float] | None:
        """The `x` at which its heating begins and ends, if its sensors are placed by `x`."""
        return None

    def heat_capacity(self) -> float:
        """J/K of the heated metal: a first guess for control."""
        return self.thermal_mass or self._estimate_heat_capacity()

    def _estimate_heat_capacity(self) -> float:
        return 500.0

    def expected_conductance(self, fluid: Fluid, flow: float, wall: float, inlet: float) -> float:
        """A first guess of W for each kelvin of wall above the inlet, at a mass flow or a speed."""
        return max(float(self.loss_per_kelvin(wall - inlet)), 1.0)

    def expected_share(self) -> float:
        """Of a correlation's h, that a forecast takes this section to reach."""
        return 1.0

    def expected_corner_excess(self, state: State) -> Real:
        """K by which a forecast puts the corners above the midwall."""
        return 0.0

    def flow_for_reynolds(
        self,
        fluid: Fluid,
        Re: float,
        basis: str,
        inlet: float,
        wall: float | None,
        power: float | None,
        pressure: float,
    ) -> float:
        raise ValueError("a Reynolds number sets the flow only in a duct or a muff; give a flow or a speed")


def check_places(
    sensors: Sequence[Sensor], role: str, coordinate: Coordinate, span: tuple[float, float], *, required: bool
) -> None:
    """A role's sensors must lie within `span`. Unless `required`, they may all go without a place."""
    placed = {sensor.name: position(sensor, coordinate) for sensor in sensors if sensor.role == role}
    low, high = span
    for name, place in placed.items():
        if place is None and (required or any(other is not None for other in placed.values())):
            raise SensorError(name, coordinate, f"is needed to place this {role} among the others")
        if place is not None and not low - 1e-6 <= place <= high + 1e-6:
            at, start, end = (Quantity(each, "length", 5) for each in (place, low, high))
            template = "{at} is off the section, where it runs from {start} to {end}"
            raise SensorError(name, coordinate, message("off_section", template, at=at, start=start, end=end))
