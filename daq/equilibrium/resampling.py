"""A channel's response, put on the grid of times that the shapes use."""

from typing import NamedTuple

import numpy as np

from daq.equilibrium.history import Trace, running_median
from daq.equilibrium.shapes import BINS, PAST
from daq.records import Floats

MOST_WANDER = 0.5
"""The standard deviation of slow noise, in tolerances, beyond which it is a cycle and not noise."""

_FINE = 4 * BINS
_RATES = np.array([0.4, 0.9, 1.8, 3.2, 5.5, 9.0, 15.0, 25.0, 45.0, 90.0])
_FREQUENCIES = np.arange(6.0, 50.0, 6.0)


class Response(NamedTuple):
    """A channel since its latest step."""

    bins: Floats
    """Its value at the PAST times."""
    duration: float
    tolerance: float
    span: float
    """The range that it has covered, or the tolerance if that is more."""
    bias: float
    """The standard deviation of what no averaging removes, such as rounding."""
    noise: float
    """The least standard deviation that a bin's error can have."""
    wander: float
    """The recent standard deviation about a smooth curve, less what is white noise."""
    white: float
    """The recent standard deviation of one reading's white noise."""

    def calm_for(self, seconds: float) -> bool:
        """Whether it has gone less than the tolerance, out and back, in the last so many seconds."""
        recent = self.bins[-max(4, round(BINS * seconds / self.duration)) :]
        travel = 2 * np.ptp(recent) - abs(recent[-1] - recent[0]) - 3 * (self.noise + self.wander)
        return bool(travel < self.tolerance) and not self.swinging

    @property
    def swinging(self) -> bool:
        return self.wander >= MOST_WANDER * self.tolerance + self.white / 4

    @property
    def most_rate(self) -> float:
        """The fastest that its last half may be changing, per second, judged by that half's quarters."""
        means = self.bins[BINS // 2 :].reshape(4, -1).mean(axis=1)
        return float(np.ptp(means) + self.noise / 2) / (self.duration * 3 / 8)

    @property
    def trend(self) -> float:
        """How far the last third lies from the first."""
        return abs(float(self.bins[-(BINS // 3) :].mean() - self.bins[: BINS // 3].mean()))


def _smooth_basis(times: Floats, ringing: bool) -> Floats:
    columns = [np.full(len(times), 10.0), times, np.exp(-times[:, None] * _RATES)]
    if ringing:
        waves = 0.2 * np.exp(times[:, None] * (1j * _FREQUENCIES - 6))
        columns += [waves.real, waves.imag]
    return np.column_stack(columns)


_BASIS_AT_BINS = _smooth_basis(PAST, ringing=True)


def _fit(basis: Floats, values: Floats, weights: Floats, noise: float) -> tuple[Floats, Floats, float]:
    """Ridge regression: the coefficients, the residuals, and a robust measure of their roughness."""
    weighted = basis.T * weights
    ridge = max(noise, 1e-5) ** 2 * np.eye(basis.shape[1])
    coefficients = np.asarray(np.linalg.solve(weighted @ basis + ridge, weighted @ values), dtype=float)
    residuals = values - basis @ coefficients
    steps = np.sort(np.abs(residuals[1:] - residuals[:-1]))
    return coefficients, residuals, float(steps[len(steps) * 3 // 4]) / 1.63


def resample(trace: Trace, tolerance: float, resolution: float) -> Response | None:
    """The trace on the shapes' grid, or None if too much of its recent past is missing.

    A flexible smooth curve carries it over gaps and uneven sampling. Each bin then gets back the mean
    of what that curve missed, so nothing that was read is smoothed away.
    """
    duration = float(trace.time[-1] - trace.time[0])
    if duration <= 0:
        return None
    times = (trace.time - trace.time[0]) / duration
    values = trace.value - trace.value[-1]
    cells = np.minimum((times * _FINE).astype(np.intp), _FINE - 1)
    count = np.bincount(cells, trace.readings, _FINE)
    used = np.flatnonzero(count)
    if len(used) < 8 or len(np.unique(used[used >= _FINE // 2] * 8 // _FINE)) < 3:
        return None
    count = count[used]

    def pooled(column: Floats) -> Floats:
        return np.bincount(cells, column * trace.readings, _FINE)[used] / count

    fine_times, fine = pooled(times), pooled(values)
    weights = count / count.mean()
    span = max(float(fine.max() - fine.min()), tolerance)
    basis = _smooth_basis(fine_times, ringing=False)
    coefficients, residuals, error = _fit(basis, fine, weights, 0.2 * tolerance / span)
    if len(used) > 40 and residuals.std() > 2 * error:
        basis = _smooth_basis(fine_times, ringing=True)
        coefficients, residuals, error = _fit(basis, fine, weights, 0.2 * tolerance / span)
    # A lone outlier is a spike too small for the history to have seen. A run of them is real.
    middle = np.concatenate([residuals[:1], running_median(residuals), residuals[-1:]])
    error = max(error, 0.01 * tolerance)
    fine = np.where(np.abs(residuals - middle) > 5 * error, fine - residuals + middle, fine)
    coefficients, residuals, error = _fit(basis, fine, weights, error / span)

    bins = used * BINS // _FINE
    in_bin = np.bincount(bins, weights, BINS)
    missed = np.bincount(bins, residuals * weights, BINS) / np.maximum(in_bin, 0.75 * len(used) / BINS)

    late = int(times.searchsorted(0.6))
    late_count = trace.readings[late:] / trace.readings[late:].sum()
    about_curve = values[late:] - np.interp(times[late:], fine_times, fine - residuals)
    white = float(late_count @ trace.jitter[late:])
    scatter = float(late_count @ (about_curve**2 + trace.spread[late:]))
    # Rounding errors average out only when there is noise enough to cross the steps.
    rounding = (
        resolution / np.sqrt(12) * np.exp(-4 * white / resolution**2) if resolution < tolerance else 0.0
    )
    course = _BASIS_AT_BINS[:, : len(coefficients)] @ coefficients + missed + trace.value[-1]
    return Response(
        bins=course,
        duration=duration,
        tolerance=tolerance,
        span=max(float(np.ptp(course)), tolerance),
        bias=max(rounding, 0.02 * tolerance),
        noise=max(error * float(np.sqrt(BINS / len(used))), 0.5 * rounding, 0.01 * tolerance),
        wander=float(np.sqrt(max(scatter - white, 0.0))),
        white=float(np.sqrt(white)),
    )
