"""Control laws: the power that takes a temperature to its set-point."""

import math
from dataclasses import dataclass

import numpy as np

from daq.control.response import Draws
from daq.records import Floats

_SPEED_UP = 6.0
_QUICKEST, _QUICKEST_WITH_A_LAG, _SLOWEST = 13.0, 26.0, 60.0
"""Time constants of the closed loop, in seconds. A lag may be a sheathed thermocouple's, and to hurry its
reading would drive the wall itself past the target."""
_MOST_FORESEEN = 0.04
"""Of the excess: how much of the offset's creep is allowed for. More would overshoot on an unknown rig."""
_MOST_TO_SPARE = 0.05
"""Of the steady power. A wall that the loop slows must not keep its power when its flow is lowered."""
_CAUTION = 0.12
"""The share of the likely models under which the chosen power may be too much."""


def closed_loop_times(natural: Floats) -> Floats:
    """For rows of time constants, slowest first. The two slowest are shortened, and the third is left."""
    least = (_QUICKEST + 4.0 * (natural[1] - 1.0)).clip(_QUICKEST, _QUICKEST_WITH_A_LAG)
    times: Floats = np.minimum(natural, np.minimum(np.maximum(natural / _SPEED_UP, least), _SLOWEST))
    times[0], times[2] = np.maximum(times[0], _QUICKEST), natural[2]
    return times


def placed_power(
    models: Draws, excess: float, conductance: float, fastest: float
) -> tuple[float, float, float]:
    """State feedback that puts each model's poles on the real axis, so that none of them overshoots.

    With τ = θ/G, and errors e1, e2, e3 of the three states from their steady values, P/G is its steady value
    less Σ k_i e_i. The k_i make (1+as)(1+τs)(1+bs) + k1 (1+τs)(1+bs) + k2 (1+bs) + k3 equal to c Π(1+λ_i s).
    Returns a cautious power in W, the sum of the λ_i in s, and the loop's gain c. `fastest` is in K/s.
    """
    a, b, tau = models.heater_lag, models.sensor_lag, models.size / conductance
    natural = np.sort([a, tau, b], axis=0)[::-1].copy()
    times = closed_loop_times(natural)
    c = (natural / times).prod(axis=0)
    k1 = a * (1 / times - 1 / natural).sum(axis=0)
    k3 = c * (1 - times / b).prod(axis=0)
    k2 = c - 1 - k1 - k3
    gap = excess - models.offset - models.gain * models.sensed
    bound = np.maximum(_MOST_FORESEEN * max(abs(excess), 10.0) - np.abs(gap) / 3, 0.0)
    steady = (excess - models.offset - (models.creep * times.sum(axis=0)).clip(-bound, bound)) / models.gain
    errors = (
        k1 * (models.heat / conductance - steady)
        + k2 * (models.wall - steady)
        + k3 * (models.sensed - steady)
    )
    np.maximum(errors, -_MOST_TO_SPARE * steady, out=errors, where=c < 1)
    powers = np.minimum(
        conductance * (steady - errors), conductance * models.wall + models.size * fastest / models.gain
    )
    return (
        float(np.sort(powers)[int(_CAUTION * len(powers))]),
        float(times.sum()) / len(c),
        float(c.sum()) / len(c),
    )


@dataclass
class Pid:
    """For gains that an expert has stated.

    The derivative is of the reading, so a new set-point gives no kick.
    """

    gain: float
    integral_time: float
    derivative_time: float
    _integral: float = 0.0
    _smoothed: float = math.nan

    def power(self, set_point: float, reading: float, applied: float, seconds: float) -> float:
        """The integral follows the power that was `applied`, so that no limit can wind it up."""
        self._integral += (applied - self._integral) * -math.expm1(-seconds / self.integral_time)
        if math.isnan(self._smoothed):
            self._smoothed = reading
        rate = (reading - self._smoothed) / (seconds + self.derivative_time / 8)
        self._smoothed += rate * seconds
        return self._integral + self.gain * (set_point - reading - self.derivative_time * rate)
