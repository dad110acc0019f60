"""Readings arranged by role and place, as a section's formulas ask for them."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from reduction.arrays import NAN, Floats, Real, where
from reduction.options import Options
from reduction.roles import ROLES, Sensor

Coordinate = Literal["x", "radius", "angle", "angle_from_front"]

_POSSIBLE = {"temperature": (20.0, 4000.0), "pressure": (100.0, 1e8), "ratio": (-0.05, 1.1)}
_ANY = (-1e9, 1e9)
_METAL = ("wall_temperature", "corner_temperature", "fin_temperature")


def position(sensor: Sensor, coordinate: Coordinate) -> float | None:
    """Rounded, so that "1 in" and "25.4 mm" are one station. From the front, 270 degrees is 90."""
    if coordinate != "angle_from_front":
        place: float | None = getattr(sensor, coordinate)
    else:
        place = None if sensor.angle is None else abs(math.remainder(sensor.angle, math.tau))
    return None if place is None else round(place, 9)


class Layout:
    """What can be worked out once from the sensors, so that each scan is a few matrix products."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self.sensors = tuple(sensors)
        roles = dict.fromkeys(sensor.role for sensor in sensors if sensor.role)
        self.column = {role: column for column, role in enumerate(roles)}
        members = [[sensor.role == role for role in roles] for sensor in sensors]
        self.members = np.array(members, dtype=float).reshape(len(sensors), len(roles))
        limits = [_POSSIBLE.get(ROLES[s.role].dimension, _ANY) if s.role in ROLES else _ANY for s in sensors]
        self.lowest, self.highest = np.array(limits).reshape(-1, 2).T
        self.metal = np.array([i for i, sensor in enumerate(sensors) if sensor.role in _METAL], dtype=np.intp)
        self.noise_floor = {role: 2 * min(s.absolute for s in sensors if s.role == role) for role in roles}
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

    `errors` moves dimensions of the section: by name, (absolute, relative) changes for each row.
    With `hold`, the rows are small changes to the first one, and all follow its decisions.
    """

    def __init__(
        self,
        layout: Layout,
        options: Options,
        values: Floats,
        errors: Mapping[str, tuple[Real, Real]] | None = None,
        *,
        hold: bool = False,
    ) -> None:
        self.layout, self.options, self.values = layout, options, values
        self.good = (values > layout.lowest) & (values < layout.highest)
        self._weights = self.good.astype(float)
        self._zeroed = np.where(self.good, values, 0.0)
        self._means = np.ascontiguousarray(self._average(layout.members).T)
        self._errors = errors or {}
        self._hold = hold

    def _average(self, members: Floats) -> Real:
        return (self._zeroed @ members) / (self._weights @ members)

    def has(self, *roles: str) -> bool:
        """Whether the rig has a channel, good or not, of any of these roles."""
        return any(role in self.layout.column for role in roles)

    def mean(self, role: str) -> Real:
        """The mean of the role's good sensors."""
        column = self.layout.column.get(role)
        return NAN if column is None else self._means[column]

    def positive(self, role: str) -> Real:
        """The mean, or zero if it is negative or within two standard uncertainties of zero."""
        mean = self.mean(role)
        return where(self.decide(mean <= self.layout.noise_floor.get(role, 0.0)), np.float64(0), mean)

    def stations(self, role: str, coordinate: Coordinate) -> tuple[Floats, Floats]:
        """The places, and the mean at each along the last axis: NaN where none there is good."""
        places, members = self.layout.stations(role, coordinate)
        return places, self._average(members)

    def hottest(self) -> Real:
        """The highest good reading of wall, corner or fin."""
        hottest = self._zeroed.take(self.layout.metal, axis=-1).max(axis=-1, initial=0.0)
        return where(hottest > 0, hottest)

    def power(self) -> Real:
        """The heater's, from a power channel or else from voltage times current."""
        power = self.mean("heater_power")
        return where(power == power, power, abs(self.mean("heater_voltage") * self.mean("heater_current")))

    def vary(self, name: str, nominal: Real) -> Real:
        """A dimension of the section, with any error that this row gives it."""
        if name not in self._errors:
            return nominal
        absolute, relative = self._errors[name]
        return nominal * (1 + relative) + absolute

    def decide(self, condition: Real) -> Real:
        """A choice between formulas, which must not flip while the result is being differentiated."""
        return condition[0] if self._hold and isinstance(condition, np.ndarray) else condition
