"""Signals that wander about a steady mean, as under swinging mains. Such a one is steady when its mean is.

The latest readings are cut into batches. Their scatter about a straight line gives the standard error of
the mean, enlarged for the correlation of each batch with the next (the method of batch means).
What a drifting or cycling inlet explains is taken out first, since h can be steady in such a stream.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.equilibrium.history import REACH, median, without_spikes
from daq.records import Floats
from reduction.arrays import first_known

_SHORTEST, LONGEST, _GROWTH = 120.0, 3600.0, 1.3
"""The stretches that are tried: in seconds, and each one's length over that of the one before."""
_BATCHES = 12
_MOST_ROWS = 1200
_LEAST_WANDER = 0.25
"""Of a batch, in tolerances. A signal that is smoother than this is left to the prediction of its end."""
_PLACES = np.arange(_BATCHES) - (_BATCHES - 1) / 2
_COVERAGE = 2.0
_LONGEST_LAG = 30.0
"""Seconds by which a sensor may trail its part. In that time the inlet may move by one tolerance."""


class Inlet(NamedTuple):
    """How the signals may follow the inlet's temperature, which is signal number `place`."""

    place: int
    sensitivities: tuple[Floats, Floats]
    """The least and the most that each can change for one kelvin of it."""
    least_rate: float
    """K/s. An inlet that moves more slowly is only following the room."""


class Stretch(NamedTuple):
    """The last so many seconds. Each array has an entry for each signal."""

    seconds: float
    errors: Floats
    """The half-width of the mean's 95 % interval, with what a trend could hide."""
    lags: Floats
    """How far the mean is from the latest batch."""
    swings: Floats
    """The standard deviation of a batch."""
    trends: Floats
    """The change from end to end."""
    wanders: NDArray[np.bool_]
    """Whether it goes up and down, with no trend that stands out from that."""
    follows_inlet: bool
    """Whether the inlet moves, and the rest describes only what that does not explain."""


class Fluctuation:
    """A record of fixed size, which is pooled more coarsely as it grows."""

    def __init__(self) -> None:
        self._rows: list[Floats] = []
        self._pool: list[Floats] = []
        self._pooled = 1

    def add(self, elapsed: float, values: Floats) -> None:
        self._pool.append(np.concatenate(((elapsed,), values)))
        if len(self._pool) >= self._pooled:
            self._rows.append(_mean(np.array(self._pool)) if self._pooled > 1 else self._pool[0])
            self._pool = []
        if len(self._rows) >= _MOST_ROWS:
            if self._rows[-1][0] - self._rows[_MOST_ROWS // 4][0] > LONGEST:
                del self._rows[: _MOST_ROWS // 4]
            else:
                self._rows = list(_mean(np.array(self._rows).reshape(_MOST_ROWS // 2, 2, -1), 1))
                self._pooled *= 2

    def stretches(
        self, tolerances: Floats, shortest: float, inlet: Inlet | None = None, smooth: Sequence[int] = ()
    ) -> Iterator[Stretch]:
        """The shortest first. A spike in one of the `smooth` signals spoils its whole row."""
        seconds = max(shortest, _SHORTEST)
        if len(self._rows) < _BATCHES or self._rows[-1][0] - self._rows[0][0] < seconds:
            return
        rows = np.array(self._rows)
        if smooth:
            values = rows[:, 1:][:, smooth]
            spikes = np.isnan(without_spikes(rows[:, 0], values, tolerances[list(smooth)]))
            rows[REACH:-REACH][(spikes & ~np.isnan(values[REACH:-REACH])).any(axis=1), 1:] = np.nan
        ages = rows[-1, 0] - rows[:, 0]
        while seconds <= max(LONGEST, shortest):
            size = int((ages < seconds).sum()) // _BATCHES + 1
            if size * _BATCHES > len(rows):
                return
            seconds = float(ages[-size * _BATCHES])
            yield _judge(rows[-size * _BATCHES :, 1:], seconds, tolerances, inlet)
            seconds *= _GROWTH


def _explained(
    rows: Floats, batches: Floats, seconds: float, tolerances: Floats, inlet: Inlet
) -> Floats | None:
    """The part of each batch that follows the inlet, unless that is still or moves too fast to follow."""
    moves = batches[:, inlet.place]
    noise = math.sqrt(_mean(np.diff(rows[:, inlet.place]) ** 2) / 2 * _BATCHES / len(rows))
    is_moving = moves.std() > 2 * noise and np.ptp(moves) > inlet.least_rate * seconds
    if not is_moving or abs(moves[-1] - moves[0]) * _LONGEST_LAG > tolerances[inlet.place] * seconds:
        return None
    gains = np.clip(moves @ batches / (moves @ moves), *inlet.sensitivities)
    return np.outer(moves, gains)


def _judge(rows: Floats, seconds: float, tolerances: Floats, inlet: Inlet | None) -> Stretch:
    batches = _mean(rows.reshape(_BATCHES, -1, rows.shape[1]), 1)
    batches = first_known(batches - _mean(batches), 0.0)
    if (explained := inlet and _explained(rows, batches, seconds, tolerances, inlet)) is not None:
        batches = batches - explained
    slopes = _PLACES @ batches / (_PLACES @ _PLACES)
    about_line = batches - np.outer(_PLACES, slopes)
    squares = (about_line**2).sum(axis=0)
    variance = squares / (_BATCHES - 2)
    # The tail of an approach is smooth, or bends only at its start. Wandering is rough all along.
    # 1.65 turns the median second difference of white noise into its standard deviation.
    rough = (median(np.abs(np.diff(batches.T, 2))) / 1.65) ** 2
    # Twelve batches about a fitted line understate the correlation by about 0.2.
    correlation = ((about_line[1:] * about_line[:-1]).sum(axis=0) / (squares + 1e-300) + 0.2).clip(0.0, 0.8)
    error = np.sqrt(variance / _BATCHES * (1 + correlation) / (1 - correlation))
    trends = np.abs(slopes) * _BATCHES
    wanders = (rough > (_LEAST_WANDER * tolerances) ** 2) & (rough > 0.1 * variance)
    wanders &= trends < _COVERAGE * math.sqrt(12) * error
    return Stretch(
        seconds,
        np.hypot(_COVERAGE * error, trends / 2),
        np.abs(batches[-1]),
        np.sqrt(variance),
        trends,
        wanders,
        explained is not None,
    )


def _mean(rows: Floats, axis: int = 0) -> Floats:
    good = rows == rows
    if good.all() and rows.size:
        return np.asarray(rows.sum(axis=axis) / rows.shape[axis])
    count = good.sum(axis=axis)
    mean: Floats = np.where(good, rows, 0.0).sum(axis=axis) / np.where(count > 0, count, np.nan)
    return mean
