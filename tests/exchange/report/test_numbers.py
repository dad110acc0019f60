"""Rounding, the axes' labels, and the thinning of a long run."""

import math
from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from exchange.report.figures.charts import log_ticks, tick_labels
from exchange.report.figures.thinning import Envelope
from exchange.report.quantities import ranges


def test_ranges_of_points():
    assert ranges([7, 1, 2, 3]) == "1\u20133, 7"


@given(st.floats(-6, 7), st.floats(0.01, 12), st.sampled_from([0.06, 0.1, 0.16]))
def test_a_logarithmic_axis_can_be_read(start, decades, gap):
    low, high = 10**start, 10 ** (start + decades)
    ticks = log_ticks(low, high, gap)
    labels = tick_labels(ticks, log=True)
    assert len(set(labels)) == len(ticks) >= 2
    assert low <= ticks[0] and ticks[-1] <= high
    assert all(math.log10(above / below) >= 0.99 * gap * decades for below, above in pairwise(ticks))


def test_labels_along_a_linear_axis_share_their_decimals():
    assert tick_labels([-0.1, 1e-17, 0.05], log=False) == ["\u22120.10", "0.00", "0.05"]
    assert tick_labels([5000.0, 10000.0], log=False) == ["5\u202f000", "10\u202f000"]


def test_thinning_keeps_a_spike_and_a_gap():
    elapsed = np.delete(np.arange(100_000.0), slice(40_000, 50_000))
    values = np.full((len(elapsed), 1), 300.0)
    values[12_345], values[777] = 900, np.nan
    envelope = Envelope(0, elapsed[-1], 1)
    for rows in np.array_split(np.arange(len(elapsed)), 7):
        envelope.add(elapsed[rows], values[rows])
    trace = envelope.trace(0)
    assert (np.nanmax(trace.high), np.nanmin(trace.low), np.isnan(trace.mean).sum()) == (900, 300, 1)
    assert len(trace.mean) <= 600
