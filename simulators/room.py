"""The laboratory's slowly drifting temperature and barometer."""

import math
import random

from reduction.properties.air import ATMOSPHERE

HOUR = 3600.0


class Room:
    """A swing of `drift` kelvin over four hours, and a fifth of that with the air conditioning's cycle.

    A thermostat's `cycle` takes ten minutes, and reaches the air supply too.
    """

    def __init__(self, temperature: float, drift: float, seed: int, cycle: float = 0.0) -> None:
        self._mean, self._drift, self._cycle = temperature, drift, cycle
        draw = random.Random(f"{seed}:room")
        self._phases = [draw.uniform(0.0, math.tau) for _ in range(3)]

    def _wave(self, which: int, elapsed: float, period: float) -> float:
        return math.sin(self._phases[which] + math.tau * elapsed / period)

    def supply_temperature(self, elapsed: float) -> float:
        """Of air that has come through a surge tank or a tunnel's plenum, which hides the quick cycle."""
        return (
            self._mean
            + self._drift * self._wave(0, elapsed, 4 * HOUR)
            + self._cycle * self._wave(1, elapsed, 600.0)
        )

    def temperature(self, elapsed: float) -> float:
        return self.supply_temperature(elapsed) + self._drift / 5 * self._wave(1, elapsed, 0.4 * HOUR)

    def pressure(self, elapsed: float) -> float:
        return ATMOSPHERE + 150 * self._drift * self._wave(2, elapsed, 12 * HOUR)
