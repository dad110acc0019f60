"""The shapes that a thermal response may take, each as a Gaussian distribution of curves.

Time is in units of the record's length, so the record runs from 0 to 1, and a curve's size is in units
of the range that it has covered. One set of shapes therefore serves every record.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daq.records import Floats

BINS = 32
PAST = (np.arange(BINS) + 0.5) / BINS
FUTURE = np.array([1.0, 1.06, 1.15, 1.3, 1.55, 2.0, 2.8, 4.0, 6.5, 11.0, 20.0, 40.0, 1e6])
"""From now to the end of time."""
_TIMES = np.concatenate([PAST, FUTURE])

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_STEP = 1.5
_TIME_CONSTANTS = _STEP ** np.arange(-10.0, 7.0)


class Shape(NamedTuple):
    """A family of curves, and how much it is believed before any reading is seen."""

    covariance: Floats
    """Between the values at PAST and FUTURE times."""
    weight: float
    main: float
    """The time constant of the main response."""
    slow: float = 0.0
    """The time constant of a tail or the period of a cycle; 0 with neither."""
    ramp: float = 0.0
    """The usual size of a drift that has no end."""
    cycle: float = 0.0
    """The usual size of a cycle that has no end."""


def _around(centre: float, ratio: float) -> Floats:
    """Quadrature nodes over one cell of a geometric grid, as a column."""
    return (centre * ratio ** (_NODES / 2))[:, None]  # type: ignore[no-any-return]


def _moment(curves: Floats) -> Floats:
    return (curves.T * (_WEIGHTS / 2)) @ curves


def _decay(time_constant: float, ratio: float) -> Floats:
    """exp(-t/τ)."""
    return _moment(np.exp(-_TIMES / _around(time_constant, ratio)))


def _swing(frequency: float, ratio: float) -> Floats:
    """sin(ωt + φ), of any phase."""
    angles = _around(frequency, ratio) * _TIMES
    return (_moment(np.sin(angles)) + _moment(np.cos(angles))) / 2


def _cycle(period: float) -> Floats:
    """A swing whose period is known only within a factor of two. Its end value is its mean."""
    lag = np.abs(_TIMES[:, None] - _TIMES) * 2 * np.pi / period
    covariance = np.cos(lag) * np.exp(-((0.2 * lag) ** 2) / 2) / 2
    covariance[-1, -1] = 0.0
    return covariance  # type: ignore[no-any-return]


def _unexplained(size: Floats) -> Floats:
    """Departures from any shape, independent from one bin to the next."""
    return np.diag(np.concatenate([size, np.zeros(len(FUTURE))]) ** 2)


def _faster_modes(time_constant: float) -> Floats:
    """A heater's lag and the higher modes of conduction: mode τ' has about τ'/τ of the main one's size."""
    modes = sum(share**2 * _decay(share * time_constant, 2.0) for share in (0.04, 0.08, 0.16, 0.32))
    return modes + _unexplained(0.01 * np.exp(-PAST / min(0.2 * time_constant, 0.04)))


def _endless(main: Floats, weight: float, time_constant: float) -> Iterator[Shape]:
    """`main` with a ramp or a cycle on top."""
    ramp = np.minimum(_TIMES, FUTURE[-2]) - 1
    for size in (0.004, 0.04, 0.4):
        yield Shape(main + size**2 * np.outer(ramp, ramp), 0.04 * weight, time_constant, ramp=size)
    for period in (0.25, 0.5, 1.0, 2.0, 4.0):
        for size in (0.015, 0.2):
            yield Shape(main + size**2 * _cycle(period), 0.008 * weight, time_constant, period, cycle=size)


def _lags() -> Iterator[Shape]:
    """One time constant: alone, behind a lag, with a slow tail of either sign, or never ending."""
    for main in _TIME_CONSTANTS:
        size = 1 / (1 - np.exp(-1 / main))
        pure = size**2 * _decay(main, _STEP) + _unexplained(0.01 * np.exp(-PAST / 0.015))
        lagged = pure + size**2 * _faster_modes(main)
        for covariance in (pure, lagged):
            yield Shape(covariance, 0.16, main)
            if main > 4:
                continue
            for ratio, weight in ((3.0, 0.05), (6.0, 0.06), (12.0, 0.03), (24.0, 0.01)):
                tail = (0.12 * size) ** 2 * _decay(ratio * main, 2.0)
                yield Shape(covariance + tail, weight, main, ratio * main)
        for ratio, share, weight in (
            (2.0, 1.0, 0.03),
            (4.0, 0.7, 0.02),
            (5.0, 0.015, 0.02),
            (15, 0.015, 0.01),
        ):
            tail = (share * size) ** 2 * _decay(ratio * main, 2.0)
            yield Shape(lagged + tail, weight, main, ratio * main)
        if main < 2:
            yield from _endless(lagged, 1.0, main)


def _overshoots() -> Iterator[Shape]:
    """exp(-t/τ) sin(ωt + φ), from nearly critical damping to a damping ratio of 0.1."""
    for main in _TIME_CONSTANTS[2:-1]:
        for turns in 0.5 * _STEP ** np.arange(8):
            frequency = turns / main
            if frequency > 45:
                continue
            size = 1.5 / min(1.0, np.hypot(frequency, 1 / main)) ** 2
            covariance = size**2 * _decay(main, _STEP) * _swing(frequency, _STEP)
            yield Shape(covariance + _unexplained(0.01 * np.exp(-PAST / 0.025)), 0.02, main)
            if main < 1:
                rough = _faster_modes(2 * main) + _unexplained(0.1 * np.exp(-PAST / 0.04))
                yield Shape(covariance + rough, 0.004, main)


def _fresh_starts() -> Iterator[Shape]:
    """Anything at all early on (a saturated heater, a second step, an open door), then a plain ending."""
    for start in (0.12, 0.25, 0.45):
        early = _unexplained(np.where(start > PAST, 0.1, 0.0))
        yield Shape(early, 0.02, start / 4)
        yield from _endless(early, 0.1, start / 4)
        for main in 2.0 ** np.arange(-4, 3):
            for size in (0.02, 0.3):
                ending = (size * np.exp(min(start / main, 4.0))) ** 2 * _decay(main, 2.0)
                yield Shape(early + ending, 0.004, main)
                if 0.1 < main < 1 and size < 0.1:
                    for turns in (1.0, 2.0, 4.0):
                        yield Shape(early + 4 * ending * _swing(turns / main, 2.0), 0.002, main)


def all_shapes() -> list[Shape]:
    still = np.zeros((len(_TIMES), len(_TIMES)))
    shapes = [Shape(still, 1.0, 0.1), *_endless(still, 2.0, 0.1), *_lags(), *_overshoots(), *_fresh_starts()]
    any_level = 4.0
    return [shape._replace(covariance=shape.covariance + any_level) for shape in shapes]
