"""Readings arranged by role and place, as a section's formulas ask for them."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from reduction.arrays import NAN, Floats, Real, first_known, where
from reduction.inputs.options import Options
from reduction.inputs.roles import Sensor
from reduction.properties.air import AIR
from reduction.properties.fluids import ATMOSPHERE, Fluid, ScaledFluid

Coordinate = Literal["x", "radius", "angle", "angle_from_front"]

_POSSIBLE = {"temperature": (20.0, 4000.0), "pressure": (100.0, 1e8), "ratio": (-0.05, 1.1)}
_ANY = (-1e9, 1e9)


def position(sensor: Sensor, coordinate: Coordinate) -> float | None:
    """Rounded, so that "1 in" and "25.4 mm" are one station. From the front, 270 degrees is 90."""
    if coordinate != "angle_from_front":
        place: float | None = getattr(sensor, coordinate)
    else:
        place = None if sensor.angle is None else abs(math.remainder(sensor.angle, math.tau))
    return None if place is None else round(place, 9)


class Layout:
    """What can be worked out once from the sensors, so that each scan is a few matrix products."""

    def __init__(self, sensors: Sequence[Sensor], fluid: Fluid = AIR) -> None:
        self.sensors, self.fluid = tuple(sensors), fluid
        roles = dict.fromkeys(sensor.role for sensor in sensors if sensor.role)
        self.column = {role: column for column, role in enumerate(roles)}
        members = [[sensor.role == role for role in roles] for sensor in sensors]
        self.members = np.array(members, dtype=float).reshape(len(sensors), len(roles))
        limits = [_POSSIBLE.get(sensor.traits.dimension, _ANY) for sensor in sensors]
        self.lowest, self.highest = np.array(limits).reshape(-1, 2).T
        self.metal = np.array(
            [i for i, sensor in enumerate(sensors) if sensor.traits.hot_spot], dtype=np.intp
        )
        self.noise_floor = {
            role: 2 * min(s.standard(0.0) for s in sensors if s.role == role) for role in roles
        }
        self._angles = np.array([[position(each, "angle_from_front")] for each in sensors], dtype=float)
        self._stations: dict[tuple[str, Coordinate], tuple[Floats, Floats]] = {}
        self._interpolations: dict[tuple[bytes, bytes], Floats] = {}

    def stations(self, role: str, coordinate: Coordinate) -> tuple[Floats, Floats]:
        """The places of a role's sensors in order, and a (sensors, stations) matrix of who is where."""
        if (role, coordinate) not in self._stations:
            places = [position(s, coordinate) if s.role == role else None for s in self.sensors]
            stations = sorted({place for place in places if place is not None})
            members = np.array([[place == station for station in stations] for place in places], dtype=float)
            self._stations[role, coordinate] = np.array(stations), members.reshape(len(places), len(stations))
        return self._stations[role, coordinate]

    def sides(self, role: str) -> tuple[Floats, Floats]:
        """Who is at each station along x within 45 degrees of the top, and who of the bottom."""
        members, angles = self.stations(role, "x")[1], self._angles
        return members * (angles <= 0.251 * math.pi), members * (angles >= 0.749 * math.pi)

    def interpolation(self, stations: Floats, wanted: Floats) -> Floats:
        """The matrix that takes values at `stations` to values at `wanted`, holding the end ones."""
        key = (stations.tobytes(), wanted.tobytes())
        if key not in self._interpolations:
            self._interpolations[key] = np.array(
                [np.interp(wanted, stations, row) for row in np.eye(len(stations))]
            )
        return self._interpolations[key]


class Case:
    """One row of values, (sensors,), or many, (n, sensors). Use it with numpy's warnings switched off.

    `errors` moves dimensions of the section and properties of the fluid:
    by name, (absolute, relative) changes for each row.
    With `hold`, the rows are small changes to the first one, and all follow its decisions.
    With `group`, each run of so many rows is one such point.
    `warming` is how fast the "wall" and the "fluid" warm, in K/s, where the heat that they store counts.
    """

    def __init__(
        self,
        layout: Layout,
        options: Options,
        values: Floats,
        errors: Mapping[str, tuple[Real, Real]] | None = None,
        *,
        hold: bool = False,
        group: int = 0,
        warming: Mapping[str, Real] | None = None,
    ) -> None:
        self.layout, self.options, self.values = layout, options, values
        self.good = (values > layout.lowest) & (values < layout.highest)
        self.all_good = bool(self.good.all())
        self._weights = self.good.astype(float)
        self._zeroed = np.where(self.good, values, 0.0)
        self._means = np.ascontiguousarray(self._average(layout.members).T)
        self._errors = errors or {}
        self._stations: dict[tuple[str, Coordinate, int], tuple[Floats, Floats]] = {}
        self._hold, self._group, self.warming = hold, group, warming or {}
        self.fluid = layout.fluid
        """With the errors that each row gives its properties."""
        if errors and self.fluid.errors:
            factors = {key: self.vary(f"fluid.{key}", 1.0) for key in self.fluid.errors}
            self.fluid = ScaledFluid(self.fluid, factors)

    def _average(self, members: Floats, power: int = 1) -> Real:
        return (self._zeroed if power == 1 else self._zeroed**power).dot(members) / self._weights.dot(members)

    def has(self, *roles: str) -> bool:
        """Whether the rig has a channel, good or not, of any of these roles."""
        return not self.layout.column.keys().isdisjoint(roles)

    def mean(self, role: str) -> Real:
        """The mean of the role's good sensors."""
        column = self.layout.column.get(role)
        return NAN if column is None else self._means[column]

    def positive(self, role: str) -> Real:
        """The mean, or zero if it is negative or within two standard uncertainties of zero."""
        mean = self.mean(role)
        return where(self.decide(mean <= self.layout.noise_floor.get(role, 0.0)), np.float64(0), mean)

    def mean_power(self, role: str, power: int) -> Real:
        """The mean of that power of the role's good sensors."""
        column = self.layout.column.get(role)
        return NAN if column is None else self._average(self.layout.members[:, column], power)

    def stations(self, role: str, coordinate: Coordinate, power: int = 1) -> tuple[Floats, Floats]:
        """The places, and the mean at each along the last axis: NaN where none there is good."""
        if (key := (role, coordinate, power)) not in self._stations:
            places, members = self.layout.stations(role, coordinate)
            self._stations[key] = places, self._average(members, power)
        return self._stations[key]

    def sides(self, role: str) -> tuple[Floats, Floats]:
        """At each station along x, the mean of the sensors on top, and that of those below."""
        top, bottom = self.layout.sides(role)
        return self._average(top), self._average(bottom)

    def hottest(self) -> Real:
        """The highest good reading of wall, corner or fin."""
        hottest = self._zeroed.take(self.layout.metal, axis=-1).max(axis=-1, initial=0.0)
        return where(hottest > 0, hottest)

    def power(self) -> Real:
        """The heater's, from a power channel or else from voltage times current."""
        power = self.mean("heater_power")
        return where(power == power, power, abs(self.mean("heater_voltage") * self.mean("heater_current")))

    def channel(self, index: int) -> Real:
        """One sensor's value, whatever its role."""
        return where(self.good.T[index], self.values.T[index])

    def barometer(self) -> Real:
        """The room's pressure, or one atmosphere if it is not measured."""
        return first_known(self.mean("ambient_pressure"), np.float64(ATMOSPHERE))

    def mass_flow(self) -> Real:
        """From a mass_flow channel, or else a volume_flow times the density at its meter or the inlet."""
        flow = self.positive("mass_flow")
        if not self.has("volume_flow"):
            return flow
        T = self.mean("meter_temperature" if self.has("meter_temperature") else "inlet_temperature")
        p = first_known(
            *(self.mean(f"{at}_pressure") for at in ("meter", "inlet", "outlet")), self.barometer()
        )
        return first_known(flow, self.positive("volume_flow") * self.fluid.density(T, p))

    def vary(self, name: str, nominal: Real) -> Real:
        """A dimension of the section, with any error that this row gives it."""
        if name not in self._errors:
            return nominal
        absolute, relative = self._errors[name]
        return nominal * (1 + relative) + absolute

    def decide(self, condition: Real) -> Real:
        """A choice between formulas, which must not flip while the result is being differentiated."""
        if self._group and np.ndim(condition):
            return np.repeat(condition[:: self._group], self._group, axis=0)
        return condition[0] if self._hold and isinstance(condition, np.ndarray) else condition
