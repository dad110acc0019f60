"""A run's history for strip charts, in a fixed amount of memory.

The newest scans are kept as they are. Older ones survive as the least and greatest value of ever longer
stretches, so a spike of one scan is still seen in a chart of a whole week.
"""

import math
from collections.abc import Sequence

import numpy as np

from daq.records import Floats

_KEPT = 1024
"""Stretches that a level keeps at least."""
_LEVELS = 18
"""Each halves the detail of the one before: together they reach back 134 million scans."""
MOST_STRETCHES = 400
"""In one chart. Each is drawn as two points."""


class _Level:
    """Stretches of equal length, oldest first. Column 0 of `low` and `high` is the time."""

    def __init__(self, width: int) -> None:
        # The slack spares a move of the whole array for each new stretch.
        self._low, self._high = np.empty((2, _KEPT + _KEPT // 4, width))
        self._size = 0
        self.total = 0

    @property
    def low(self) -> Floats:
        return np.asarray(self._low[: self._size])

    @property
    def high(self) -> Floats:
        return np.asarray(self._high[: self._size])

    def reaches(self, time: float) -> bool:
        return self.total == self._size or bool(self._low[0, 0] <= time)

    def extend(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Returns the stretches, twice as long, that these complete."""
        odd = self._size - self.total % 2
        lows, highs = np.concatenate([self.low[odd:], low]), np.concatenate([self.high[odd:], high])
        self.total += len(low)
        new = min(len(low), _KEPT)
        old = self._size if self._size + new <= len(self._low) and new == len(low) else _KEPT - new
        for store, rows in ((self._low, low), (self._high, high)):
            if old != self._size:
                store[:old] = store[self._size - old : self._size]
            store[old : old + new] = rows[-new:]
        self._size = old + new
        even = len(lows) // 2 * 2
        return np.fmin(lows[:even:2], lows[1:even:2]), np.fmax(highs[:even:2], highs[1:even:2])


class Trend:
    """Columns of values against elapsed time, which must not run backwards. NaN is a bad reading."""

    def __init__(self, width: int) -> None:
        self._levels = [_Level(width + 2) for _ in range(_LEVELS)]
        self.start = self.end = 0.0
        self.last_scan = 0
        self.sampled_until = -math.inf
        """Up to this time it was given only some of the scans, and so may lack a spike."""

    @property
    def sampled(self) -> bool:
        return self.sampled_until > -math.inf

    def __len__(self) -> int:
        return self._levels[0].total

    def extend(self, numbers: Floats, elapsed: Floats, values: Floats) -> None:
        """Scans that it already holds are passed over."""
        low = high = np.column_stack([elapsed, numbers, values])[numbers > self.last_scan]
        if not len(low):
            return
        if not len(self):
            self.start = float(low[0, 0])
        self.end, self.last_scan = float(low[-1, 0]), int(low[-1, 1])
        for level in self._levels:
            low, high = level.extend(low, high)
            if not len(low):
                break

    def curves(self, start: float, end: float, columns: Sequence[int]) -> tuple[Floats, Floats]:
        """Times, and a column of values for each of `columns`, that cover the span and a little more."""
        depth, low, high = self._stretches(start, end, [0, *(column + 2 for column in columns)])
        if depth == 0:
            return low[:, 0], low[:, 1:]
        # Where a value is falling its greatest comes first, or a smooth fall would be drawn as a saw.
        falling = np.diff(low, axis=0, prepend=low[:1]) < 0
        both = np.stack([np.where(falling, high, low), np.where(falling, low, high)], axis=1)
        both = both.reshape(-1, low.shape[1])
        return both[:, 0], both[:, 1:]

    def forgotten(self, start: float, end: float) -> tuple[int, int] | None:
        """The first and last scan of a span that is drawn coarsely because it is so long ago, or sampled."""
        depth, low, high = self._stretches(start, end, [1])
        if (depth == 0 and start >= self.sampled_until) or not 0 < len(low) < MOST_STRETCHES // 2:
            return None
        return int(low[0, 0]), int(high[-1, 0])

    def _stretches(self, start: float, end: float, columns: list[int]) -> tuple[int, Floats, Floats]:
        for depth, level in enumerate(self._levels):
            first = max(int(np.searchsorted(level.low[:, 0], start, "right")) - 1, 0)
            last = int(np.searchsorted(level.low[:, 0], end, "right")) + 1
            if level.reaches(start) and last - first <= MOST_STRETCHES * (1 if depth else 2):
                break
        parts = [(level.low[first:last], level.high[first:last])]
        if last > len(level.low):
            # The newest scans do not yet fill a stretch of this level.
            unpaired = (finer for finer in reversed(self._levels[:depth]) if finer.total % 2)
            parts += [(finer.low[-1:], finer.high[-1:]) for finer in unpaired]
        low, high = (np.concatenate([part[side][:, columns] for part in parts]) for side in (0, 1))
        return depth, low, high
