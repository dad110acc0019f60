"""Learning how a temperature answers its heater, from the steps that the plan makes anyway.

The part is taken as three lags in a row and a dead time:

    a dq/dt = P - q,    θ dx/dt = q - G x,    b ds/dt = x - s,    T(t) = T0(t) + K s(t - dead time)

T0 is the surroundings, as the part feels them. P is the power in W, and G the conductance that the rig file
implies at the present flow, in W/K. The true conductance is then G/K and the true heat capacity θ/K. A grid
of θ, a, b and dead time runs beside the rig. Each model's gain K is fitted by least squares, and each is
weighted by how well it then follows the readings (multiple-model adaptive estimation; Magill 1965).
"""

import itertools
import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from daq.records import Floats

_SIZES = 1.5 ** np.arange(-7, 8)
_LAGS = (0.5, 2.5, 6.0, 11.0, 18.0, 30.0, 50.0, 85.0, 140.0)
_DEAD_TIMES = np.array([0.0, 3.0, 10.0, 25.0])
_GAIN_SPREAD, _CAPACITY_SPREAD, _REMEMBERED_SPREAD = 0.7, 0.8, 0.35
"""Standard deviations of the logarithm, before the rig has answered."""
_CHANGED = 4.0
"""The logarithm of the odds against a rig's having been changed since it was remembered."""
_HIGH_PASS = 120.0
"""Seconds. Slower changes are left to the offset, since insulation and the room make those too."""
_MODEL_ERROR = 0.04
_INDEPENDENT_EVERY = 6.0
_CREEP_GAIN, _CREEP_FADING = 0.25, 0.07
_DRAWS = 31
_QUANTILES = (np.arange(_DRAWS) + 0.5) / _DRAWS
_DEVIATES = math.sqrt(12) * (_QUANTILES[np.arange(_DRAWS) * 12 % _DRAWS] - 0.5)
"""Evenly spread with a variance of 1, and shuffled against the order of the models."""


class Draws(NamedTuple):
    """Models drawn by their weights, and their present states. Each field has an entry for each."""

    gain: Floats
    size: Floats
    heater_lag: Floats
    sensor_lag: Floats
    heat: Floats
    wall: Floats
    sensed: Floats
    offset: Floats
    """The reading that the model leaves unexplained, in K."""
    creep: Floats
    """Its rate of change, in K/s."""


class Response:
    """`remembered` is what `learned` gave on an earlier run."""

    def __init__(self, capacity: float, remembered: Mapping[str, float] | None = None) -> None:
        # The two lags can change places with no effect on the reading, so one order is enough.
        pairs = [(a, b) for b, a in itertools.combinations_with_replacement(_LAGS, 2) if b <= 50]
        grid = np.array([(capacity * size, a, b) for size in _SIZES for a, b in pairs]).T
        self._size, self._heater_lag, self._sensor_lag = grid
        self._prior = np.zeros((len(_DEAD_TIMES), grid.shape[1])) - 0.7 * np.arange(len(_DEAD_TIMES))[:, None]
        self._capacity, self._remembered = capacity, remembered
        self._usual_gain = 1 / remembered["conductance_ratio"] if remembered else 1.0
        self._remembered_lags = self._recall(remembered) if remembered else self._prior
        self._states = np.zeros_like(grid)
        self._past: deque[tuple[float, Floats]] = deque()
        self._slow, self._offset, self._creep, self._xx, self._xy = np.zeros((5, *self._prior.shape))
        self._shown = np.zeros_like(self._prior)
        self._now = self._slow_reading = self._yy = 0.0
        self._weigh()

    @property
    def has_answered(self) -> bool:
        """Whether the readings, more than the rig file, now say what the gain is."""
        return self._yy > 300

    @property
    def trust(self) -> float:
        """The share of the models' heat capacity that a rise may be planned on.

        A remembered capacity above the file's counts only once this run's readings have shown it again.
        """
        if self.has_answered or not self._remembered:
            return 1.0
        return min(self._capacity * self.gain / self.size, 1.0)

    def start(self, excess: float) -> None:
        """The part is already this far above its surroundings."""
        self._states[1:] = excess / self.gain
        self._shown[:] = self._slow[:] = excess / self.gain
        self._slow_reading = excess

    def forget_some(self) -> None:
        """At other conditions the rig is a little different, so what it does next counts for more."""
        kept = min(0.5, 3000 / max(self._yy, 1.0))
        self._xx, self._xy, self._yy = kept * self._xx, kept * self._xy, kept * self._yy

    def advance(self, power: float, conductance: float, seconds: float) -> None:
        heat, wall, sensed = self._states
        reached = _follow(heat, power, seconds / self._heater_lag)
        steady = reached / conductance
        _follow(sensed, _follow(wall, steady, seconds * conductance / self._size), seconds / self._sensor_lag)
        self._now += seconds
        self._past.append((self._now, sensed.copy()))
        while len(self._past) > 1 and self._now - self._past[1][0] >= _DEAD_TIMES[-1]:
            self._past.popleft()
        last = len(self._past) - 1
        spacing = (self._now - self._past[0][0]) / last if last else 1.0
        for row, dead in enumerate(_DEAD_TIMES.tolist()):
            self._shown[row] = self._past[max(last - round(dead / spacing), 0)][1]

    def observe(self, excess: float, noise: float, seconds: float, smoothing: float) -> None:
        """`smoothing` is the time constant with which each model's offset follows the readings."""
        share = -math.expm1(-seconds / _HIGH_PASS)
        self._slow += share * (self._shown - self._slow)
        self._slow_reading += share * (excess - self._slow_reading)
        x, y = self._shown - self._slow, excess - self._slow_reading
        # While all is still, the readings show only disturbances, and would teach the wrong thing.
        floor = max(2 * noise, 0.008 * abs(excess), 0.05)
        moved = max(abs(y), self.gain * abs(x.item(self._best)))
        if moved > 4 * floor:
            weight = min(seconds / _INDEPENDENT_EVERY, 1.0) / (floor**2 + (_MODEL_ERROR * moved) ** 2)
            self._xx += weight * x * x
            self._xy += (weight * y) * x
            self._yy += weight * y * y
            before = self._gains
            self._weigh()
            self._offset -= (self._gains - before) * self._shown
        errors = excess - self._gains * self._shown - self._offset
        # An alpha-beta filter. Insulation that is still warming, and a model's own error, make the offset
        # creep.
        share = -math.expm1(-seconds / smoothing)
        self._creep = (1 - share * _CREEP_FADING) * self._creep + share * _CREEP_GAIN / smoothing * errors
        self._offset += share * errors + seconds * self._creep

    def draws(self) -> Draws:
        drawn, models, misjudged, constants = self._drawn
        offset = self._offset.take(drawn) + misjudged * self._shown.take(drawn)
        return Draws(*constants, *self._states.take(models, axis=1), offset, self._creep.take(drawn))  # type: ignore[call-arg]

    def learned(self) -> dict[str, float]:
        """The true conductance over the expected one, the heat capacity in J/K, and times in seconds."""
        return {
            "conductance_ratio": 1 / self.gain,
            "capacity": self.size / self.gain,
            "lag": self.lags[0],
            "second_lag": self.lags[1],
            "dead_time": self.dead_time,
        }

    def _recall(self, remembered: Mapping[str, float]) -> Floats:
        misses = (
            np.log((self._heater_lag + 3) / (remembered["lag"] + 3)) ** 2
            + np.log((self._sensor_lag + 3) / (remembered["second_lag"] + 3)) ** 2
            + np.log((_DEAD_TIMES[:, None] + 3) / (remembered["dead_time"] + 3)) ** 2
        )
        scores: Floats = -np.minimum(misses / (2 * _REMEMBERED_SPREAD**2), 5.0)
        return scores

    def _weigh(self) -> None:
        usual = self._usual_gain
        information = self._xx + 0.25 / usual**2
        self._gains = gains = ((self._xy + 0.25 / usual) / information).clip(0.02, 50.0)
        misfit = self._yy - gains * (2 * self._xy - gains * self._xx)
        log_gains = np.log(gains)
        log_capacities = np.log(self._size) - log_gains
        prior = self._prior - (log_gains / _GAIN_SPREAD) ** 2 * 0.5
        prior -= ((log_capacities - math.log(self._capacity)) / _CAPACITY_SPREAD) ** 2 * 0.5
        gain_spread = _GAIN_SPREAD
        if self._remembered:
            # The rig is as it was, or else it has been changed and is as its file says.
            gain_spread = _REMEMBERED_SPREAD
            misses = (log_gains - math.log(usual)) ** 2
            misses += (log_capacities - math.log(self._remembered["capacity"])) ** 2
            prior = np.logaddexp(self._remembered_lags - misses / (2 * gain_spread**2), prior - _CHANGED)
        # Misfit that even the best model has is an error of all of them, and must not make one look sure.
        scale = 2 * max(float(misfit.min()) / 10, 1.0)
        scores = prior - misfit / scale
        self._best = int(scores.argmax())
        weights = np.exp(scores - scores.item(self._best)).cumsum()
        drawn = weights.searchsorted(_QUANTILES * weights[-1])
        dead, models = np.divmod(drawn, len(self._size))
        fitted, sizes = (
            gains.take(drawn),
            (self._size[models], self._heater_lag[models], self._sensor_lag[models]),
        )
        gain = fitted * np.exp(_DEVIATES / np.sqrt(self._xx.take(drawn) * fitted**2 + gain_spread**-2))
        self._drawn = drawn, models, fitted - gain, (gain, *sizes)
        self.gain, self.size, *self.lags = np.exp(np.log([fitted, *sizes]).sum(axis=1) / _DRAWS).tolist()
        self.dead_time = float(_DEAD_TIMES[dead].sum()) / _DRAWS


def _follow(state: Floats, target: Floats | float, time_constants: Floats) -> Floats:
    """Move a first-order lag on in place, and return its mean over the step."""
    moved = (state - target) * np.expm1(-time_constants)
    state += moved
    return target - moved / time_constants
