"""A plain heated block in a stream, for rigs that describe no test section."""

import math

import numpy as np

from simulators.models.base import STEAM_TEMPERATURE, Conditions, Place, ThermalModel
from simulators.models.network import Network

FULL_POWER_RISE = 400.0
"""K above the air, with the heater, and the valve or fan, fully on."""
TIME_CONSTANT = 60.0


class BlockModel(ThermalModel):
    """A block and its lagging, sized to suit the rig's own heater and its valve or fan."""

    resolution = 1.0

    def __init__(self, conditions: Conditions, max_power: float, max_flow: float, max_speed: float) -> None:
        super().__init__(2, conditions)
        self._network = Network(2, [([0], [1])])
        self._full = max_power / FULL_POWER_RISE
        self._max_flow, self._max_speed = max_flow, max_speed
        self._outlet = conditions.inlet_temperature

    def step(self, dt: float, conditions: Conditions) -> None:
        self.conditions = now = conditions
        cooling = self._full * max(now.flow / self._max_flow, now.speed / self._max_speed) ** 0.8
        stream = now.flow * float(
            self.fluid.cp(*self.fluid.nearest(now.inlet_temperature, now.room_pressure))
        )
        share = -math.expm1(-cooling / stream) if stream > 0 else 0.0
        if now.speed == 0:
            cooling = share * stream
        steam, lagging = 20 * self._full * now.steam, 0.1 * self._full
        heat = now.power + cooling * now.inlet_temperature + steam * STEAM_TEMPERATURE
        self.temperatures = self._network.step(
            self.temperatures,
            dt,
            TIME_CONSTANT * self._full * np.array([1.0, 0.5]),
            [np.array([lagging])],
            np.array([cooling + steam, lagging]),
            np.array([heat, lagging * now.room_temperature]),
        )
        self._outlet = now.inlet_temperature + share * (self.mean_wall() - now.inlet_temperature)

    def read(self, role: str, place: Place) -> float | None:
        return {"wall_temperature": self.mean_wall(), "outlet_temperature": self._outlet}.get(role)

    def mean_wall(self) -> float:
        return float(self.temperatures[0])

    def hottest_wall(self) -> float:
        return self.mean_wall()

    def h(self) -> float:
        return math.nan
