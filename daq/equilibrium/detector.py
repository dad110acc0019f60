"""The detector. Steady means within the tolerance of where the channel will end."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.equilibrium.forecast import MOST_WANDER, Forecast, forecast
from daq.equilibrium.history import History, Trace
from daq.equilibrium.response import Response, fresh_step, onset, recent_change, resample
from daq.records import Floats

QUIET_TIME = 480.0
HORIZON = 2400.0
CONFIDENCE = 0.96
"""The probability of being within the tolerance at which a channel is called steady."""
_PATIENCE = 0.3
_MOST_DOUBT = 0.35
_DOUBT_TO_LEAVE = 0.8
_LEAST_CALM = 180.0
_LEAST_TIME = 30.0
_LEAST_READINGS = 12
_SCANS_BETWEEN_CHECKS = 4
_LARGEST_READING = 1e30
"""Loggers write 9.9e37 and the like for an open couple."""
_BATCH = 16


@dataclass(frozen=True, slots=True)
class Verdict:
    """An array for each field, with an entry for each channel. NaN is unknown."""

    steady: NDArray[np.bool_]
    level: Floats
    """The present value, without its noise."""
    final: Floats
    """The predicted end value, with its 95 % interval from `low` to `high`."""
    low: Floats
    high: Floats
    eta: Floats
    """Seconds to go."""
    remaining: Floats
    """The root mean square of the change still to come."""
    chance: Floats
    """The probability of being within the tolerance for good."""


class Detector:
    """Judges each channel by itself, from its past alone, at a cost that does not grow with the wait.

    A channel that has not been seen to move may be waiting for its heater, so it is called steady only
    after `quiet_time` seconds. Only channels that are True in `watched` are judged as readings arrive.
    """

    def __init__(
        self, tolerances: ArrayLike, quiet_time: float = QUIET_TIME, horizon: float = HORIZON
    ) -> None:
        self._tolerances = np.array(tolerances, dtype=float, ndmin=1)
        if not (self._tolerances > 0).all():
            raise ValueError("each tolerance must be above zero")
        channels = len(self._tolerances)
        self.watched = np.ones(channels, dtype=bool)
        self.steady = np.zeros(channels, dtype=bool)
        self._quiet_time = quiet_time
        self._horizon = horizon
        self._history = History(channels)
        self._scans = 0
        self._now = -math.inf
        self._segment = np.full(channels, -np.inf)
        self._next_look = np.full(channels, -np.inf)
        self._soonest_look = -math.inf
        self._forecasts: list[Forecast | None] = [None] * channels
        self._forecast_at = np.full(channels, -np.inf)
        self._age = np.zeros(channels)
        self._patience = np.zeros(channels)
        self._level = np.full(channels, np.nan)
        self._band = np.full(channels, np.inf)

    def watch(self, watched: NDArray[np.bool_]) -> None:
        """Choose the channels to judge. The others' readings are still kept."""
        if (watched != self.watched).any():
            self.watched = watched.copy()
            self.steady &= watched
            self._soonest_look = -math.inf

    def update(self, elapsed: float, values: ArrayLike, tolerances: ArrayLike | None = None) -> None:
        """Take one scan. NaN is a bad reading, and a scan that is earlier than the last is left out."""
        if not self._now <= elapsed < math.inf:
            return
        if tolerances is not None:
            given = np.asarray(tolerances, dtype=float)
            self._tolerances = np.where(given > 0, given, self._tolerances)
        readings = np.asarray(values, dtype=float)
        self._now = elapsed
        self._scans += 1
        self._history.add(
            elapsed, np.where(np.abs(readings) < _LARGEST_READING, readings, np.nan), self._tolerances
        )
        if self._scans % _SCANS_BETWEEN_CHECKS == 0 and (self.steady & self.watched).any():
            # Looks grow rare as the wait grows, but leaving the steady level must be noticed at once.
            self._next_look[self.steady & (np.abs(self._history.latest() - self._level) > self._band)] = (
                elapsed
            )
            self._soonest_look = float(self._next_look[self.watched].min())
        if elapsed >= self._soonest_look and self._scans >= _LEAST_READINGS:
            self._look(np.flatnonzero(self.watched & (self._next_look <= elapsed)))
            self._soonest_look = float(self._next_look[self.watched].min(initial=math.inf))

    def verdict(self, channels: ArrayLike | None = None, staleness: float = 0.0) -> Verdict:
        """How things stand for `channels` (indices; all by default). Asking changes no later call.

        A forecast is made afresh unless its age is within the share `staleness` of the response's.
        """
        chosen = np.arange(len(self.steady))[
            slice(None) if channels is None else np.asarray(channels, dtype=int)
        ]
        stale = chosen[self._forecast_at[chosen] < self._now - staleness * self._age[chosen]]
        traces = {int(channel): self._response_trace(channel) for channel in stale}
        self._forecast({channel: self._resampled(channel, trace) for channel, (trace, _) in traces.items()})
        columns = np.array([self._summary(channel) for channel in chosen]).reshape(-1, 7).T
        return Verdict(self.steady[chosen], *columns)

    def _summary(self, channel: int) -> tuple[float, ...]:
        found, nan = self._forecasts[channel], math.nan
        if found is None:
            return (nan,) * 7
        eta = max(found.eta - (self._now - self._forecast_at[channel]), 0.0) if found.eta < math.inf else nan
        ending = (found.final, found.low, found.high, 0.0 if self.steady[channel] else eta)
        vague = found.high - found.low > max(20 * self._tolerances[channel], abs(found.final - found.level))
        if not self.steady[channel] and (found.endless > 0.5 or vague):
            ending = (nan,) * 4
        return (found.level, *ending, found.remaining, found.chance)

    def _response_trace(self, channel: int) -> tuple[Trace | None, bool]:
        """The channel's readings since its latest step, if there are enough, and whether it has moved."""
        trace = self._history.trace(channel).since(self._segment[channel])
        if len(trace.time) < _LEAST_READINGS:
            return None, False
        start, moved = onset(trace, self._tolerances[channel])
        return trace.since(min(start, trace.time[-_LEAST_READINGS])), moved

    def _resampled(self, channel: int, trace: Trace | None) -> Response | None:
        if trace is None:
            return None
        duration = trace.time[-1] - trace.time[0]
        silent = np.isnan(self._history.latest()[channel]) and self._now - trace.time[-1] > duration / 4
        return (
            None
            if silent or duration < _LEAST_TIME
            else resample(trace, self._tolerances[channel], self._history.resolution[channel])
        )

    def _look(self, channels: NDArray[np.intp]) -> None:
        candidates: dict[int, Response | None] = {}
        was_steady, ages, patience = self.steady.copy(), self._age.copy(), self._patience.copy()
        self._patience[channels] = 0.0
        self.steady[channels] = False
        for channel in map(int, channels):
            tolerance = self._tolerances[channel]
            trace, moved = self._response_trace(channel)
            if trace is None:
                self._schedule(channel, 4.0)
                continue
            age = self._age[channel] = trace.time[-1] - trace.time[0]
            step = fresh_step(trace, tolerance)
            white = math.sqrt(trace.jitter[-_LEAST_READINGS:].mean())
            self._band[channel] = 1.5 * tolerance + 2 * white
            change = recent_change(trace)
            if step is not None:
                self._segment[channel] = step
                self._schedule(channel, (self._now - step) / 10)
            elif change > 1.5 * tolerance + white:
                self._schedule(channel, age / (8 if change > 5 * tolerance else 16))
            elif not moved and age < self._quiet_time:
                self._schedule(channel, min(age, self._quiet_time - age) / 4)
            else:
                response = self._resampled(channel, trace)
                if response and not moved and response.trend > 0.2 * tolerance * age / self._quiet_time:
                    self._schedule(channel, age / 16)  # it may be the foot of a slow rise
                else:
                    candidates[channel] = response

        self._forecast(candidates)
        for channel, response in candidates.items():
            chance = self._chance(channel, response)
            age = self._age[channel]
            # Doubt that more waiting does not resolve comes from the room's drift more often than from a tail.
            growth = min(math.log(age / max(ages[channel], 1.0)), 0.15) if age > ages[channel] else 0.0
            self._patience[channel] = max(patience[channel] + growth * (chance - 0.4) / 0.6, 0.0)
            doubt = min((1 - CONFIDENCE) * math.exp(self._patience[channel] / _PATIENCE), _MOST_DOUBT)
            self.steady[channel] = 1 - chance <= (_DOUBT_TO_LEAVE if was_steady[channel] else doubt + 1e-9)
            self._schedule(channel, age / (30 if chance > 0.3 and not self.steady[channel] else 12))

    def _chance(self, channel: int, response: Response | None) -> float:
        """The forecast's, if the readings bear it out. No shape foresees what follows a brief crest."""
        found, tolerance = self._forecasts[channel], self._tolerances[channel]
        if found is None or response is None:
            return 0.0
        self._level[channel] = found.level
        calm = response.wander < MOST_WANDER * tolerance + response.white / 4
        return found.chance if calm and response.swing(_LEAST_CALM) < tolerance else 0.0

    def _schedule(self, channel: int, wait: float) -> None:
        # On a grid of powers of two, so that channels come due together and share the arithmetic.
        step = 2.0 ** round(math.log2(max(wait, 1.0)))
        self._next_look[channel] = (self._now // step + 1) * step

    def _forecast(self, responses: dict[int, Response | None]) -> None:
        for channel in responses:
            self._forecasts[channel] = None
            self._forecast_at[channel] = self._now
        usable = [(channel, response) for channel, response in responses.items() if response is not None]
        for first in range(0, len(usable), _BATCH):
            channels = [channel for channel, _ in usable[first : first + _BATCH]]
            found = forecast([response for _, response in usable[first : first + _BATCH]], self._horizon)
            for channel, one in zip(channels, found, strict=True):
                self._forecasts[channel] = one
