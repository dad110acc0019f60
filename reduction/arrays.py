"""Helpers that let one formula serve a single scan, as numpy scalars, and many scans, as arrays."""

from bisect import bisect
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = Any
"""A float, or an array of floats."""
Floats = NDArray[np.float64]
State = dict[str, Real]
"""Results and the values on the way to them, by key. NaN is empty."""

NAN = np.float64("nan")


def where(condition: Real, chosen: Real, otherwise: Real = NAN) -> Real:
    """np.where, but quick for scalars, and empty by default where the condition fails."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def anywhere(condition: Real) -> bool:
    """np.any, but quick for scalars."""
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def at_least(value: Real, least: float) -> Real:
    """np.maximum, but quick for scalars."""
    return where(value < least, np.float64(least), value)


def one_by_one(function: Callable[..., float], *columns: Real) -> Real:
    """A function of plain floats, on one scan's values or on columns of them."""
    if not isinstance(columns[0], np.ndarray):
        return np.float64(function(*map(float, columns)))
    return np.array([function(*row) for row in np.transpose(np.broadcast_arrays(*columns)).tolist()])


def known(value: Real) -> Real:
    return value == value


def unknown(value: Real) -> Real:
    return value != value


def first_known(*choices: Real) -> Real:
    value = choices[0]
    for choice in choices[1:]:
        if isinstance(value, np.ndarray):
            value = np.where(value == value, value, choice)
        elif value == value:
            break
        else:
            value = choice
    return value


def per_row(value: Real) -> Floats:
    """A result of each row, shaped to combine with (rows, stations)."""
    return np.asarray(value, dtype=float)[..., None]


def fill_gaps(positions: Floats, values: Floats) -> Floats:
    """Along the last axis, bridge NaNs by straight lines and hold the outermost good values."""
    bad = np.isnan(values)
    if not bad.any():
        return values
    last = len(positions) - 1
    index = np.arange(last + 1)
    left = np.maximum.accumulate(np.where(bad, -1, index), axis=-1)
    right = np.minimum.accumulate(np.where(bad, last + 1, index)[..., ::-1], axis=-1)[..., ::-1]
    left, right = np.where(left < 0, right, left), np.where(right > last, left, right)
    left, right = left.clip(0, last), right.clip(0, last)
    span = positions[right] - positions[left]
    share = (positions - positions[left]) / np.where(span > 0, span, np.inf)
    low, high = np.take_along_axis(values, left, -1), np.take_along_axis(values, right, -1)
    filled: Floats = low + share * (high - low)
    return filled


def station_lengths(x: Floats, length: float) -> Floats:
    """Each station's share of 0..length: trapezoids, with the end stations held out to the ends."""
    edges = np.empty(len(x) + 1)
    edges[0], edges[1:-1], edges[-1] = 0.0, (x[1:] + x[:-1]) / 2, length
    return edges[1:] - edges[:-1]


def read_line(x: Real, xs: Sequence[float] | Floats, ys: Sequence[float] | Floats) -> Real:
    """np.interp, but quick for scalars."""
    if not (isinstance(x, float) and xs[0] < x < xs[-1]):
        return np.interp(x, xs, ys)
    low = bisect(xs, x) - 1
    return np.float64((ys[low + 1] - ys[low]) / (xs[low + 1] - xs[low]) * (x - xs[low]) + ys[low])


def interpolate(x: Real, table: tuple[tuple[float, float], ...]) -> Real:
    """Read rows of (x, y) linearly, holding the end values."""
    return where(known(x), read_line(x, *zip(*table, strict=True)))
