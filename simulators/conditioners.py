"""What warms or cools the stream before it reaches the section."""

import math
from dataclasses import dataclass

from simulators.actuators import Heater

PREHEATER_EFFECTIVENESS = 0.8
PREHEATER_LOSS = 0.002
"""Of its greatest power, for each 10 K above the room."""
BATH_LAG = 90.0
"""Seconds, of a circulating bath under its own controller."""
HOSE_LOSS = 0.04
"""The share of a bath's difference from the room that is lost on the way to the section."""


@dataclass
class Preheater:
    """One lump of metal round a heater, which the stream passes."""

    heater: Heater
    capacity: float
    excess: float = 0.0
    """The metal's, over the supply."""

    def step(self, dt: float, stream: float) -> None:
        """`stream` is the mass flow times its specific heat, in W/K."""
        conductance = PREHEATER_EFFECTIVENESS * stream + PREHEATER_LOSS / 10 * self.heater.max_power
        steady = self.heater.power() / conductance
        self.excess += (self.excess - steady) * math.expm1(-dt * conductance / self.capacity)

    def outlet(self, supply: float) -> float:
        return supply + PREHEATER_EFFECTIVENESS * self.excess


@dataclass
class Bath:
    set_point: float
    temperature: float

    def step(self, dt: float, stream: float) -> None:
        self.temperature += (self.temperature - self.set_point) * math.expm1(-dt / BATH_LAG)

    def outlet(self, supply: float) -> float:
        return self.temperature + HOSE_LOSS * (supply - self.temperature)
