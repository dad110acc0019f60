"""A bare cylinder across a wind tunnel: one lump of copper, with guarded ends."""

import math

import numpy as np

from reduction.properties import air
from simulators.models import gas
from simulators.models.base import STILL_AIR_FILM, Conditions, Place, ThermalModel, radiant_film

COPPER = 8933 * 385.0
"""J/(m^3 K)."""
WALL_THICKNESS = 0.006
HILPERT = (
    (4.0, 0.989, 0.330),
    (40.0, 0.911, 0.385),
    (4e3, 0.683, 0.466),
    (4e4, 0.193, 0.618),
    (math.inf, 0.027, 0.805),
)
"""Up to each Reynolds number, C and m of Nu = C Re^m Pr^(1/3) at the film temperature."""


class RodModel(ThermalModel):
    in_tunnel = True

    def __init__(self, diameter: float, length: float, emissivity: float, conditions: Conditions) -> None:
        super().__init__(1, conditions)
        self._diameter, self._area, self._emissivity = diameter, math.pi * diameter * length, emissivity
        wall = min(WALL_THICKNESS, diameter / 2)
        self._capacity = COPPER * math.pi * (diameter - wall) * wall * length
        self._h = STILL_AIR_FILM

    def step(self, dt: float, conditions: Conditions) -> None:
        self.conditions = conditions
        throat, room = gas.throat(conditions, self.open_jet), conditions.room_temperature
        stream = throat.recovery_temperature
        film = (self.mean_wall() + stream) / 2
        _, mu, k, Pr = air.properties(film, throat.pressure)
        Re = air.density(film, throat.pressure) * conditions.speed * self._diameter / mu
        forced = next(C * Re**m for top, C, m in HILPERT if Re < top) * Pr ** (1 / 3) * k / self._diameter
        self._h = max(conditions.h_ratio * forced, STILL_AIR_FILM)
        glow = radiant_film(self._emissivity, self.temperatures, room)
        final = (conditions.power / self._area + self._h * stream + glow * room) / (self._h + glow)
        decay = np.exp(-dt * (self._h + glow) * self._area / self._capacity)
        self.temperatures = final + (self.temperatures - final) * decay

    def read(self, role: str, place: Place) -> float | None:
        return self.mean_wall() if role == "wall_temperature" else None

    def mean_wall(self) -> float:
        return float(self.temperatures[0])

    def hottest_wall(self) -> float:
        return self.mean_wall()

    def h(self) -> float:
        return self._h
