"""Whether a controlled value is off its target, as opposed to merely noisy."""

import math

_SMOOTHING = 10.0
_FAR = 5.0
_NOISE_SCANS = 30
_MOST_NOISE = 4.0


class Offset:
    """Errors are given in tolerances. It starts far off, so that nothing is on target at first sight."""

    def __init__(self, error: float) -> None:
        self._mean = math.copysign(_FAR, error)
        self._recent = (error, error)
        self._noise = 0.0
        self._allowed = 1.0

    def add(self, error: float, seconds: float) -> None:
        # The mean size of white noise's second difference is about twice its standard deviation.
        roughness = abs(error - 2 * self._recent[1] + self._recent[0]) / 2
        self._noise += (min(roughness, 1 + 2 * self._noise, 2 * _MOST_NOISE) - self._noise) / _NOISE_SCANS
        self._recent = (self._recent[1], error)
        weight = seconds / (seconds + _SMOOTHING)
        self._allowed = max(1.0, 4 * min(self._noise, _MOST_NOISE) * math.sqrt(weight / (2 - weight)))
        far = _FAR * self._allowed
        self._mean += (min(max(error, -far), far) - self._mean) * weight

    @property
    def side(self) -> int:
        """1 if the value is short of its target, -1 if beyond it, and 0 if on it."""
        # On its way to an overshoot the mean passes through zero, while the readings are far off.
        latest = min(self._recent, key=abs)
        if abs(latest) > 2 + 5 * self._noise:
            return 1 if latest > 0 else -1
        if abs(self._mean) > self._allowed:
            return 1 if self._mean > 0 else -1
        return 0
