"""Whether a controlled value is off its target, as opposed to merely noisy, and whether it can get there."""

import math

_SMOOTHING, _LONG_SMOOTHING = 10.0, 60.0
_FAR = 5.0
_NOISE_SCANS = 30
_MOST_NOISE = 4.0
_STALL_TIME, _STALL_SHARE = 60.0, 0.03


class Noise:
    """The standard deviation of a reading's white noise, from its second differences."""

    def __init__(self) -> None:
        self.size = 0.0
        self._recent: tuple[float, ...] = ()
        self._count = 0

    def add(self, reading: float) -> float:
        if len(self._recent) == 2:
            self._count += 1
            # The mean size of that difference is about twice the deviation. A step counts for little.
            roughness = abs(reading - 2 * self._recent[1] + self._recent[0]) / 2
            roughness = min(roughness, 3 * self.size) if self._count > 5 and self.size else roughness
            self.size += (roughness - self.size) / min(self._count, _NOISE_SCANS)
        self._recent = (*self._recent[-1:], reading)
        return self.size


class Offset:
    """Errors are the target less the value, in tolerances. Nothing is on target at first sight."""

    def __init__(self, error: float) -> None:
        self._mean = math.copysign(_FAR, error)
        self._recent = (error, error)
        self._noise = 0.0
        self._allowed = 1.0
        self._long_mean = 0.0
        self._was_on, self._departures = False, 0

    @classmethod
    def after(cls, offset: "Offset | None", error: float, seconds: float) -> "Offset | None":
        """With this error added, if it is a number."""
        if math.isfinite(error):
            offset = offset or cls(error)
            offset.add(error, seconds)
        return offset

    def add(self, error: float, seconds: float) -> None:
        roughness = abs(error - 2 * self._recent[1] + self._recent[0]) / 2
        self._noise += (min(roughness, 1 + 2 * self._noise, 2 * _MOST_NOISE) - self._noise) / _NOISE_SCANS
        self._recent = (self._recent[1], error)
        weight = seconds / (seconds + _SMOOTHING)
        self._allowed = max(1.0, 4 * min(self._noise, _MOST_NOISE) * math.sqrt(weight / (2 - weight)))
        far = _FAR * self._allowed
        self._mean += (min(max(error, -far), far) - self._mean) * weight
        # A value that keeps wandering on and off its target is judged by a longer mean.
        self._long_mean += (
            (error - self._long_mean) * seconds / (seconds + _LONG_SMOOTHING) * (self._departures > 0)
        )
        is_on = not self._side_now()
        self._departures += self._was_on and not is_on
        self._was_on = is_on

    @property
    def side(self) -> int:
        """1 if the value is short of its target, -1 if beyond it, and 0 if on it."""
        return 0 if self._departures > 1 and abs(self._long_mean) < 1.5 * self._allowed else self._side_now()

    def _side_now(self) -> int:
        # On its way to an overshoot the mean passes through zero, while the readings are far off.
        latest = min(self._recent, key=abs)
        if abs(latest) > 2 + 5 * self._noise:
            return 1 if latest > 0 else -1
        if abs(self._mean) > self._allowed:
            return 1 if self._mean > 0 else -1
        return 0


class Stall:
    """Tells a value that cannot reach its target from one that is still on its way at full or no power."""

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
