"""The classic criteria: each channel's range and trend over a fixed window."""

from collections import deque

import numpy as np

from daq.records import Floats

_BLOCKS = 60


class Window:
    """The last `seconds` of readings, pooled in blocks so that the cost does not depend on its length."""

    def __init__(self, seconds: float, channels: int) -> None:
        self._seconds = seconds
        self._channels = channels
        self._starts: deque[float] = deque()
        self._blocks: deque[Floats] = deque()
        self._recent: deque[Floats] = deque(maxlen=3)
        self._now = 0.0

    @property
    def missing(self) -> float:
        """Seconds until a whole window has been seen."""
        return max(self._seconds - (self._now - self._starts[0]), 0.0) if self._starts else self._seconds

    def add(self, elapsed: float, values: Floats) -> None:
        if elapsed - self._now > self._seconds / 2:
            self._starts.clear()
            self._blocks.clear()
        self._now = elapsed
        # The median of three keeps one spike from costing a whole window.
        self._recent.append(values)
        values = np.sort(np.array(self._recent), axis=0)[len(self._recent) // 2]
        if not self._starts or elapsed - self._starts[-1] >= self._seconds / _BLOCKS:
            self._starts.append(elapsed)
            self._blocks.append(
                np.vstack([np.full((2, self._channels), np.nan), np.zeros((3, self._channels))])
            )
        while len(self._starts) > 1 and elapsed - self._starts[1] >= self._seconds:
            self._starts.popleft()
            self._blocks.popleft()
        block, good = self._blocks[-1], np.isfinite(values)
        block[0], block[1] = np.fmin(block[0], values), np.fmax(block[1], values)
        block[2:] += good, good * elapsed, np.where(good, values, 0.0)

    def band_and_slope(self) -> tuple[float, float]:
        """The widest range and the steepest least-squares trend of any channel; NaN if none reads."""
        if not self._blocks or not self._channels:
            return np.nan, np.nan
        low, high, count, times, values = np.array(self._blocks).transpose(1, 0, 2)
        band = np.fmax.reduce(np.fmax.reduce(high) - np.fmin.reduce(low))
        offsets = times / np.maximum(count, 1) - times.sum(axis=0) / np.maximum(count.sum(axis=0), 1)
        spread = (count * offsets**2).sum(axis=0)
        slopes = (offsets * values).sum(axis=0) / np.where(spread > 1e-12, spread, np.nan)
        return float(band), float(np.fmax.reduce(np.abs(slopes)))
