"""Whole logs through the detector: when each channel settled, and where the steady stretches are."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq.equilibrium.detector import QUIET_TIME, Detector, Verdict
from daq.equilibrium.history import median
from daq.records import Floats


@dataclass(frozen=True, slots=True)
class Call:
    """One channel's first call of steady, and its prediction then or else at the last row."""

    settled_at: float | None
    final: float | None
    final_low: float | None
    final_high: float | None
    eta: float | None


def known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _call(settled_at: float | None, verdict: Verdict, index: int) -> Call:
    ending = (verdict.final, verdict.low, verdict.high, verdict.eta)
    return Call(settled_at, *(known(column[index]) for column in ending))


def first_calls(
    elapsed: Floats, values: Floats, tolerances: ArrayLike, quiet_time: float = QUIET_TIME
) -> list[Call]:
    """Replay (rows, channels) of values. Times of calls are on the clock of `elapsed`."""
    detector = Detector(np.broadcast_to(tolerances, values.shape[1]), quiet_time)
    calls: dict[int, Call] = {}
    for time, row in zip(elapsed.tolist(), values, strict=True):
        detector.update(time, row)
        if detector.steady.any():
            called = np.flatnonzero(detector.steady)
            verdict = detector.verdict(called)
            calls |= {int(channel): _call(time, verdict, index) for index, channel in enumerate(called)}
            detector.watch(detector.watched & ~detector.steady)
            if not detector.watched.any():
                break
    waiting = np.flatnonzero(detector.watched)
    verdict = detector.verdict(waiting)
    calls |= {int(channel): _call(None, verdict, index) for index, channel in enumerate(waiting)}
    return [calls[channel] for channel in range(values.shape[1])]


def steady_stretches(elapsed: Floats, values: Floats, tolerances: ArrayLike) -> list[tuple[int, int]]:
    """The first and last row of each stretch in which every channel that reads is steady."""
    tolerances = np.broadcast_to(np.asarray(tolerances, dtype=float), values.shape[1])
    detector = Detector(tolerances)
    steady = np.zeros(len(values), dtype=bool)
    reading = _reading(values)
    for row, time in enumerate(elapsed.tolist()):
        detector.update(time, values[row])
        steady[row] = reading[row].any() and detector.steady[reading[row]].all()
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False))
    stretches = []
    for first, end in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        # The detector needs a few rows to see that the next step has begun. They are no part of this one.
        away = np.abs(values[first:end] - median(values[first:end].T)) > tolerances
        within = np.flatnonzero(~away.any(axis=1))
        stretches.append((first, first + int(within[-1]) if len(within) else end - 1))
    return stretches


def _reading(values: Floats) -> NDArray[np.bool_]:
    """For each row and channel, whether the channel is alive: past its first reading and not past its last."""
    good = np.isfinite(values)
    return np.logical_or.accumulate(good) & np.logical_or.accumulate(good[::-1])[::-1]
