"""Holding a wall temperature or a power, with gains that follow from the section and its flow."""

import math
from dataclasses import dataclass

_MOST_LOOP_GAIN = 4.0
_SLOWEST_RESPONSE = 100.0
_LEAST_EXCESS = 5.0
_QUICKEST_PATH = 12.0
"""Seconds. Any quicker, and a wrong first guess of the conductance overshoots before it is put right."""
_STALL_TIME, _STALL_SHARE = 60.0, 0.03


@dataclass(frozen=True)
class Plant:
    """The wall as one lump: capacity dT/dt = power - conductance (T - air)."""

    capacity: float
    conductance: float
    interval: float

    @property
    def gain(self) -> float:
        """W/K. Held low enough for a heater's own lag, and for the delay of a scan."""
        wanted = max(_MOST_LOOP_GAIN * self.conductance, self.capacity / _SLOWEST_RESPONSE)
        return min(wanted, self.capacity / (3 * (self.interval + 1)))

    @property
    def integral_time(self) -> float:
        """Skogestad's rule: the wall's own time constant, or less if that is slow."""
        return max(min(self.capacity / self.conductance, 4 * self.capacity / self.gain), 3 * self.interval)

    @property
    def response_time(self) -> float:
        return self.capacity / (self.conductance + self.gain) + 2 * self.interval


class WallLoop:
    """Leads the wall along a smooth path to its target, with the power that the model says the path takes.

    Its integral is `correction`, the true conductance over the expected one. That carries from one point
    to the next, whatever the flow. While the power is at an end, the path waits for the wall.
    """

    def __init__(self) -> None:
        self.correction = 1.0
        self._path = self._expected = math.nan

    def restart(self) -> None:
        self._path = math.nan

    def power(
        self,
        plant: Plant,
        target: float,
        wall: float,
        air: float,
        seconds: float,
        most: float,
        fastest: float,
    ) -> float:
        """`plant` includes the correction. `most` is in W and `fastest` in K/s."""
        if math.isnan(self._path):
            self._path = self._expected = wall
        # A reading shows the power of a scan or more ago. Taking that delay for an error would overshoot.
        self._expected += (self._path - self._expected) * seconds / (seconds + plant.interval)
        error = self._expected - wall
        slope = min((target - self._path) / max(plant.response_time, _QUICKEST_PATH), fastest)
        self._path += slope * seconds
        wanted = plant.conductance * (self._path - air) + plant.capacity * slope + plant.gain * error
        if wanted > most and error > 0:
            self._path = self._expected = min(self._path, wall)
        elif wanted < 0 and error < 0:
            self._path = self._expected = max(self._path, wall)
        else:
            steady_power = plant.conductance * max(target - air, self._path - air, _LEAST_EXCESS)
            change = plant.gain * error * seconds / plant.integral_time / steady_power
            self.correction = min(max(self.correction * math.exp(min(max(change, -0.2), 0.2)), 0.05), 20.0)
        return min(max(wanted, 0.0), most)


class Stall:
    """Tells a wall that cannot reach its target from one that is still on its way at full or no power."""

    def __init__(self) -> None:
        self.found = False
        self._gap, self._waited = math.inf, math.inf

    def update(self, at_an_end: bool, gap: float, seconds: float) -> None:
        self._waited += seconds
        if not at_an_end:
            self.found, self._gap, self._waited = False, math.inf, math.inf
        elif self._waited >= _STALL_TIME:
            self.found |= abs(gap) > (1 - _STALL_SHARE) * self._gap
            self._gap, self._waited = abs(gap), 0.0


class GuardLoop:
    """Keeps a guard ring at the wall's temperature: a learned share of the main power, and a correction."""

    def __init__(self, share: float) -> None:
        self._size = self._share = share

    def power(self, plant: Plant, main_power: float, error: float, seconds: float, most: float) -> float:
        """`error` is the wall less the guard, in K."""
        error = error if math.isfinite(error) else 0.0
        gain = plant.gain * self._size
        wanted = self._share * main_power + gain * error
        if main_power > 0 and not (wanted > most and error > 0):
            change = gain * error * seconds / plant.response_time / max(main_power, 0.02 * most / self._size)
            self._share = min(max(self._share + change, 0.0), 10 * self._size)
        return min(max(wanted, 0.0), most)
