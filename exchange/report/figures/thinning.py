"""Thins any number of scans to what a page can show, in fixed memory, and loses no spike."""

from typing import NamedTuple

import numpy as np

from daq.records import Floats


class Trace(NamedTuple):
    """For each slice of time that has scans. A row of NaN marks a gap, so that a line breaks there."""

    elapsed: Floats
    mean: Floats
    low: Floats
    high: Floats


class Envelope:
    """The mean, least and greatest of each column in equal slices of the time from `start` to `end`."""

    def __init__(self, start: float, end: float, columns: int, slices: int = 600) -> None:
        self._start, self._width = start, max(end - start, 1e-9) / slices
        # Time is one more column.
        self._sums, self._counts = np.zeros((2, slices, columns + 1))
        self._low, self._high = np.full((2, slices, columns + 1), np.nan)

    def add(self, elapsed: Floats, values: Floats) -> None:
        table = np.column_stack([elapsed, values])
        good = np.isfinite(table)
        table[~good] = np.nan
        slices = ((elapsed - self._start) / self._width).clip(0, len(self._sums) - 1).astype(np.intp)
        firsts = np.flatnonzero(np.diff(slices, prepend=-1))
        for combine, into, part in (
            (np.add, self._sums, np.where(good, table, 0.0)),
            (np.add, self._counts, good.astype(float)),
            (np.fmin, self._low, table),
            (np.fmax, self._high, table),
        ):
            combine.at(into, slices[firsts], combine.reduceat(part, firsts))

    def trace(self, column: int) -> Trace:
        used = self._counts[:, 0] > 0
        with np.errstate(invalid="ignore"):
            elapsed, mean = (self._sums[used, at] / self._counts[used, at] for at in (0, column + 1))
        steps = np.diff(elapsed)
        usual = float(np.median(steps)) if len(steps) else 0.0
        gaps = np.flatnonzero(steps > max(5 * usual, 3 * self._width)) + 1
        parts = elapsed, mean, self._low[used, column + 1], self._high[used, column + 1]
        return Trace(*(np.insert(part, gaps, np.nan) for part in parts))
