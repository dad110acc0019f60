"""The shapes that a thermal response may take, each as a Gaussian distribution of curves.

Time is in units of the record's length, so the record runs from 0 to 1, and a curve's size is in units
of the range that it has covered. One set of shapes therefore serves every record.
"""

from collections.abc import Iterator
from functools import cache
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
_OTHER_TAILS = (
    # τ'/τ, share, its spread, weight
    (2.2, 0.7, 0.7, 0.02),
    (5.0, 0.6, 0.4, 0.015),
    (3.0, -0.3, 0.2, 0.01),
    (7.0, -0.12, 0.08, 0.01),
    (5.0, 0.015, 0.015, 0.02),
    (15.0, 0.015, 0.015, 0.01),
)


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
    size: float = 1.0
    """The usual size of the whole step; 0 where there is none."""
    creep: float = 1.0
    """How likely it is, next to other shapes, to hide a creep. One tail makes a slower one likely."""


def _around(centre: float, ratio: float) -> Floats:
    """Quadrature nodes over one cell of a geometric grid, as a column."""
    return (centre * ratio ** (_NODES / 2))[:, None]


def _moment(curves: Floats) -> Floats:
    return (curves.T * (_WEIGHTS / 2)) @ curves


@cache
def _decay(time_constant: float, ratio: float) -> Floats:
    """exp(-t/τ)."""
    return _moment(np.exp(-_TIMES / _around(time_constant, ratio)))


def _swing(frequency: float, ratio: float) -> Floats:
    """sin(ωt + φ), of any phase."""
    angles = _around(frequency, ratio) * _TIMES
    return (_moment(np.sin(angles)) + _moment(np.cos(angles))) / 2


@cache
def _cycle(period: float, ratio: float) -> Floats:
    """A swing that never dies away. Its end value is its mean."""
    lag = np.abs(_TIMES[:, None] - _TIMES) * 2 * np.pi / period
    covariance = np.cos(lag) * np.exp(-((0.3 * np.log(ratio) * lag) ** 2) / 2) / 2
    covariance[-1, -1] = 0.0
    return covariance  # type: ignore[no-any-return]


def _with_tail(main: float, slow: float, share: float, spread: float) -> Floats:
    """exp(-t/τ) + s exp(-t/τ'), where s is `share` give or take `spread`."""
    mean_main, mean_tail = (
        _WEIGHTS / 2 @ np.exp(-_TIMES / _around(*cell)) for cell in ((main, _STEP), (slow, 2))
    )
    together = share * np.outer(mean_main, mean_tail)
    both: Floats = together + together.T
    return _decay(main, _STEP) + both + (share**2 + spread**2) * _decay(slow, 2.0)


def _unexplained(size: Floats) -> Floats:
    """Departures from any shape, independent from one bin to the next."""
    return np.diag(np.concatenate([size, np.zeros(len(FUTURE))]) ** 2)


def _start(time_constant: float) -> Floats:
    """The first bins are blurred by doubt about when the step came, the more so the quicker it is."""
    return _unexplained((0.01 + 0.005 / time_constant) * np.exp(-PAST / 0.02))


@cache
def _faster_modes(time_constant: float) -> Floats:
    """A heater's lag and the higher modes of conduction: mode τ' has about τ'/τ of the main one's size."""
    modes = sum(share**2 * _decay(share * time_constant, 2.0) for share in (0.04, 0.08, 0.16, 0.32))
    return modes + _unexplained(0.01 * np.exp(-PAST / min(0.2 * time_constant, 0.04)))


def _ramps(main: Floats, weight: float, time_constant: float) -> Iterator[Shape]:
    ramp = np.minimum(_TIMES, FUTURE[-2]) - 1
    for size in (0.006, 0.04, 0.3):
        yield Shape(main + size**2 * np.outer(ramp, ramp), weight / 3, time_constant, ramp=size)


def _cycles(main: Floats, weight: float, time_constant: float) -> Iterator[Shape]:
    # Near the record's own length a wide cell would let a cycle pass for a swing that is dying away.
    cells = [(0.13, 2.0), (0.26, 2.0), (0.45, 1.5), (2.0, 1.8), (3.6, 1.8)]
    large = [(period, 1.22) for period in 0.61 * 1.22 ** np.arange(5)]
    for size, more in ((0.015, [(0.7, 1.65), (1.15, 1.65)]), (0.2, large)):
        for period, ratio in cells + more:
            covariance = main + size**2 * _cycle(period, ratio)
            yield Shape(covariance, weight * np.log(ratio) / 8, time_constant, period, cycle=size)


def _lags() -> Iterator[Shape]:
    """One time constant: alone, behind a lag, with a slow tail, or under a ramp."""
    for main in _TIME_CONSTANTS:
        size = 1 / (1 - np.exp(-1 / main))
        start = _start(main)
        lag = start + size**2 * _faster_modes(main)
        alone = size**2 * _decay(main, _STEP)
        for early in (start, lag):
            yield Shape(early + alone, 0.18, main, size=size, creep=0.4)
            if main > 4:
                continue
            if main < 1.2:
                yield from _ramps(early + alone, 0.04, main)
            for ratio, weight in ((3.5, 0.05), (7.0, 0.05), (14.0, 0.02), (28.0, 0.005)):
                tail = size**2 * _with_tail(main, ratio * main, 0.12, 0.06)
                if early is lag:  # thick insulation has a spread of time constants
                    tail += size**2 * 0.03**2 * _decay(ratio * main / 2.5, 2.0)
                yield Shape(early + tail, weight, main, ratio * main, size=size, creep=4.0)
        for ratio, share, spread, weight in _OTHER_TAILS:
            tail = size**2 * _with_tail(main, ratio * main, share, spread)
            yield Shape(
                lag + tail, weight, main, ratio * main, size=size, creep=4.0 if 0 < share < 0.1 else 1.0
            )


def _loops() -> Iterator[Shape]:
    """A quick approach and then a slower swing, which dies away if the control loop is stable."""
    for main in 2.0 ** np.arange(-6, 1):
        approach = (_decay(main, 2.0) + _faster_modes(main)) / (1 - np.exp(-1 / main)) ** 2
        approach += _start(main)
        yield from _cycles(approach, 0.12, main)
        for slow in 2.0 ** np.arange(-3, 2):
            if 2 * main <= slow <= 32 * main:
                for turns in (0.8, 1.6, 3.2):
                    swing = 0.2**2 * _decay(slow, 2.0) * _swing(turns / slow, 2.0)
                    yield Shape(approach + swing, 0.01, main, slow, creep=0.15)


def _overshoots() -> Iterator[Shape]:
    """exp(-t/τ) sin(ωt + φ), from nearly critical damping to a damping ratio of 0.1."""
    for main in _TIME_CONSTANTS[2:-1]:
        for turns in 0.5 * _STEP ** np.arange(8):
            frequency = turns / main
            if frequency > 45:
                continue
            size = 1.5 / min(1.0, np.hypot(frequency, 1 / main)) ** 2
            covariance = size**2 * _decay(main, _STEP) * _swing(frequency, _STEP)
            yield Shape(covariance + _start(main / np.hypot(1, turns)), 0.02, main, size=size, creep=0.4)
            if main < 1:
                rough = _faster_modes(2 * main) + _unexplained(0.1 * np.exp(-PAST / 0.04))
                yield Shape(covariance + rough, 0.004, main)


def _fresh_starts() -> Iterator[Shape]:
    """Anything at all early on (a saturated heater, a second step, an open door), then a plain ending."""
    for start in (0.12, 0.25, 0.45):
        early = _unexplained(np.where(start > PAST, 0.1, 0.0))
        yield Shape(early, 0.02, start / 4)
        yield from _ramps(early, 0.01, start / 4)
        yield from _cycles(early, 0.01, start / 4)
        for main in 2.0 ** np.arange(-4, 3):
            for size in (0.02, 0.3):
                ending = (size * np.exp(min(start / main, 4.0))) ** 2 * _decay(main, 2.0)
                yield Shape(early + ending, 0.004, main)
                if 0.1 < main < 1 and size < 0.1:
                    for turns in (1.0, 2.0, 4.0):
                        yield Shape(early + 4 * ending * _swing(turns / main, 2.0), 0.002, main)


def all_shapes() -> list[Shape]:
    still = np.zeros((len(_TIMES), len(_TIMES)))
    shapes = [Shape(still, 1.0, 0.1, size=0.0), *_ramps(still, 0.2, 0.1), *_cycles(still, 0.2, 0.1)]
    shapes += [*_lags(), *_overshoots(), *_loops(), *_fresh_starts()]
    any_level = 4.0
    return [shape._replace(covariance=shape.covariance + any_level) for shape in shapes]


def creeps() -> Floats:
    """Small, slow changes that may hide under any shape, each with 1 still to come. The last is a ramp."""
    tails = [np.exp((1 - _TIMES) / time_constant) for time_constant in (0.3, 0.6, 1.4)]
    return np.array([*tails, np.minimum(_TIMES, FUTURE[-2]) - 1])
