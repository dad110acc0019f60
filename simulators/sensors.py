"""How far a sensor's reading is from the truth."""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple


class Typical(NamedTuple):
    """Standard deviations: of the noise in SI and as a share of the reading, and of a systematic offset."""

    noise: float = 0.0
    relative_noise: float = 0.0
    offset: float = 0.0


TYPICAL = {
    "temperature": Typical(noise=0.05, offset=0.3),
    "mass_flow": Typical(relative_noise=0.002),
    "volume_flow": Typical(relative_noise=0.002),
    "speed": Typical(relative_noise=0.002),
    "power": Typical(relative_noise=0.001),
    "voltage": Typical(relative_noise=0.0007),
    "current": Typical(relative_noise=0.0007),
    "pressure": Typical(noise=3.0, relative_noise=0.00002, offset=3.0),
    "pressure_difference": Typical(noise=0.3, relative_noise=0.002, offset=0.3),
    "ratio": Typical(noise=0.001, offset=0.005),
}


@dataclass
class SensorError:
    """Each sensor has its own stream of noise, so that adding a channel changes no other."""

    draw: random.Random
    offset: float = 0.0
    gain: float = 0.0
    """A systematic error as a share of the reading, counted from `zero`."""
    zero: float = 0.0
    noise: float = 0.0
    relative_noise: float = 0.0

    def steady(self, true: float) -> float:
        """The reading without its noise."""
        return true + self.offset + self.gain * (true - self.zero)

    def noisy(self, true: float) -> float:
        return self.draw.gauss(self.steady(true), math.hypot(self.noise, self.relative_noise * true))
