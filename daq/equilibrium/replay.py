"""Whole logs through the detector: when each channel settled, and where the steady stretches are."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.equilibrium.detector import QUIET_TIME, Detector, Verdict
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
        if np.count_nonzero(detector.steady) > len(calls):
            called = np.flatnonzero(detector.steady & detector.watched)
            verdict = detector.verdict(called)
            calls |= {int(channel): _call(time, verdict, index) for index, channel in enumerate(called)}
            detector.watched[called] = False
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
    reading = np.isfinite(values).any(axis=0)
    for row, time in enumerate(elapsed.tolist()):
        detector.update(time, values[row])
        steady[row] = reading.any() and detector.steady[reading].all()
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False))
    return [(int(first), int(end) - 1) for first, end in zip(edges[::2], edges[1::2], strict=True)]
