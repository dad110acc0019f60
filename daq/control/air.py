"""Holding a flow or a speed, and keeping a duct's exit from choking."""

import math

from daq.rig import Output

_LAG = {"air_valve": 2.5, "fan": 6.0}
"""Seconds that the air is assumed to take in following its output."""
_GAIN = 0.5
_BACK_GAIN = 0.8
_SWING = 0.02
_MACH_MARGIN = 0.02
_MOST_CLOSED = 0.95


class AirLoop:
    """Jumps to the level that earlier points suggest, then integrates the logarithm of the error.

    In logarithms the loop's gain is the same at the least flow as at the greatest. If the valve is
    slower or steeper than assumed and the flow swings, the gain is cut until it stops.
    """

    def __init__(self, output: Output, level: float) -> None:
        self._output = output
        self._top = output.max_flow or output.max_speed or 1.0
        self._lag = _LAG[output.role]
        self._gain = _GAIN
        self._known: list[tuple[float, float]] = []
        self._swings: list[bool] = []
        self._hold = 0.0
        self.level = level
        self.target = 0.0

    @property
    def top(self) -> float:
        return self._top

    @property
    def wide_open(self) -> bool:
        return self.level >= 1.0

    def aim(self, target: float) -> None:
        if target == self.target and target > 0:
            return
        before, self.target = self.level, target
        self.level = self._level_for(target) if target > 0 else 0.0
        self._hold = 2 * self._lag + self._output.ramp * abs(self.level - before)
        self._swings.clear()

    def learn(self, measured: float) -> None:
        """The present level gives this much."""
        if measured > 0 and self.level > 0:
            others = [pair for pair in self._known if abs(math.log(pair[0] / measured)) > 0.05]
            self._known = [*others, (measured, self.level)]

    def correct(self, measured: float) -> None:
        """One whole correction, for a valve that is set by hand."""
        self.learn(measured)
        self.level = self._level_for(self.target)

    def update(self, measured: float, seconds: float) -> None:
        self._hold -= seconds
        if self._hold > 0 or self.target <= 0 or math.isnan(measured):
            return
        error = min(max(math.log(self.target / max(measured, 1e-9)), -0.5), 0.5)
        if abs(error) > _SWING and self._swings[-1:] != [error > 0]:
            self._swings.append(error > 0)
            if len(self._swings) > 3:
                self._gain, self._swings = max(self._gain / 2, _GAIN / 16), []
        # With the supply lost the valve must not wind wide open, or the air would come back as a blast.
        ceiling = min(1.0, 4 * self.target / self._top + 0.2)
        self.level = min(self.level * math.exp(self._gain * error * seconds / (seconds + self._lag)), ceiling)

    def _level_for(self, target: float) -> float:
        nearest = min(self._known, key=lambda pair: abs(math.log(pair[0] / target)), default=(self._top, 1.0))
        return min(nearest[1] * target / nearest[0], 1.0)


class BackPressureLoop:
    """Closes the valve only as far as keeps the exit Mach number under its limit."""

    def __init__(self, output: Output, level: float) -> None:
        self._limit = output.max_mach
        self.level = level
        self.settled = True

    def update(self, mach: float, seconds: float) -> None:
        if math.isnan(mach):
            return
        aim = self._limit - _MACH_MARGIN
        # The Mach number goes as the valve's opening at most, so in shares of each the gain is at most 1.
        step = _BACK_GAIN * min(mach / aim - 1, 0.5) * seconds / (seconds + _LAG["air_valve"])
        self.level = min(max(1 - (1 - self.level) * math.exp(-step), 0.0), _MOST_CLOSED)
        self.settled = abs(mach - aim) < _MACH_MARGIN or self.level in (0.0, _MOST_CLOSED)
