"""A whole log through the detector: when each channel settled, and where it will end."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daq.equilibrium.detector import Detector, Verdict
from daq.records import Floats


@dataclass(frozen=True, slots=True)
class Detection:
    """One channel's first detection of steady state, and its prediction then or else at the last row."""

    settled_at: float | None
    final: float | None
    final_low: float | None
    final_high: float | None
    eta: float | None


def known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _detection(settled_at: float | None, verdict: Verdict, index: int) -> Detection:
    ending = (verdict.final, verdict.low, verdict.high, verdict.eta)
    return Detection(settled_at, *(known(column[index]) for column in ending))


def first_detections(elapsed: Floats, values: Floats, tolerances: ArrayLike) -> list[Detection]:
    """Replay (rows, channels) of values. Times of detections are on the clock of `elapsed`."""
    detector = Detector(np.broadcast_to(tolerances, values.shape[1]))
    detections: dict[int, Detection] = {}
    for time, row in zip(elapsed.tolist(), values, strict=True):
        detector.update(time, row)
        if detector.steady.any():
            steady = np.flatnonzero(detector.steady)
            verdict = detector.verdict(steady)
            detections |= {
                int(channel): _detection(time, verdict, index) for index, channel in enumerate(steady)
            }
            detector.watch(detector.watched & ~detector.steady)
            if not detector.watched.any():
                break
    waiting = np.flatnonzero(detector.watched)
    verdict = detector.verdict(waiting)
    detections |= {int(channel): _detection(None, verdict, index) for index, channel in enumerate(waiting)}
    return [detections[channel] for channel in range(values.shape[1])]
