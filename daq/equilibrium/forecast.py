"""Where a response will end: Bayesian averaging over every shape, noise colour and noise level.

For a shape of covariance K and noise of covariance r²R, the bins y are Gaussian with covariance K + r²R.
K and R are diagonalised together once, so the likelihood of each r, and the future given y, are sums
over the eigenvalues λ of z²/(λ + r²) and g z/(λ + r²), with z the bins in that basis.
"""

from collections.abc import Sequence
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from daq.equilibrium.response import Response
from daq.equilibrium.shapes import BINS, FUTURE, all_shapes
from daq.records import Floats

DRIFT_HORIZON = 3600.0
"""A drift with no end in sight counts for what it does in this many seconds, or twice the record."""
MOST_WANDER = 0.5
"""The standard deviation of slow noise, in tolerances, beyond which it is a cycle and not noise."""

_CORRELATIONS = np.array([0.0, 0.6, 0.9])
_COLOUR_WEIGHTS = np.array([0.5, 0.3, 0.2])
_LEVELS = 3e-5 * 1.55 ** np.arange(24)
_DRAWS = 200


class Forecast(NamedTuple):
    """What a response's past says of its future."""

    level: float
    """Its value now, without the noise."""
    final: float
    low: float
    high: float
    remaining: float
    """The root mean square of the change still to come."""
    chance: float
    """The probability that it is within the tolerance of its end, and will stay there."""
    endless: float
    """The probability of a ramp or a cycle larger than the tolerance."""
    eta: float
    """Median seconds until it is within the tolerance for good; infinite if that is not in sight."""


def _within(value: Floats, low: float, high: float) -> Floats:
    """A log prior that is flat in log(value) from low to high, and falls away softly outside."""
    logs = np.log(value)
    return -((np.maximum(np.log(low) - logs, 0) + np.maximum(logs - np.log(high), 0)) ** 2)  # type: ignore[no-any-return]


class _Tables:
    """All that does not depend on the readings. A hypothesis is one shape with one colour of noise."""

    def __init__(self) -> None:
        shapes = all_shapes()
        covariance = np.array([shape.covariance for shape in shapes])
        # The future is wanted as the level now, and each later value less that level.
        change = np.eye(len(FUTURE))
        change[0, 1:] = -1
        cross = covariance[:, :BINS, BINS:] @ change
        prior = np.einsum("ji,mjk,ki->mi", change, covariance[:, BINS:, BINS:], change, optimize=True)
        lags = np.abs(np.arange(BINS)[:, None] - np.arange(BINS))
        projections, eigenvalues, gains, volumes, wanders = [], [], [], [], []
        for correlation in _CORRELATIONS:
            # Scaled so that half the mean square step between bins is 1 for every colour.
            noise = 0.25 * np.eye(BINS) + 0.75 * correlation**lags / (1 - correlation)
            factor = np.linalg.cholesky(noise)
            whiten = np.linalg.inv(factor)
            values, vectors = np.linalg.eigh(whiten @ covariance[:, :BINS, :BINS] @ whiten.T)
            projections.append(vectors.transpose(0, 2, 1) @ whiten)
            eigenvalues.append(np.maximum(values, 0))
            gains.append(projections[-1] @ cross)
            volumes.append(np.log(np.diag(factor)).sum())
            wanders.append(np.sqrt(noise[0, 0]))
        gain = np.concatenate(gains)
        precision = 1 / (np.concatenate(eigenvalues)[:, None, :] + _LEVELS[:, None] ** 2)
        variance = np.tile(prior, (len(_CORRELATIONS), 1))[:, None, :] - precision @ gain**2

        self.shapes = len(shapes)
        self.wander = np.array(wanders)[:, None] * _LEVELS
        self.projection = np.concatenate(projections).reshape(-1, BINS).astype(np.float32)
        self.precision = precision.astype(np.float32)
        self.gain = gain.astype(np.float32)
        self.deviation = np.sqrt(np.maximum(variance, 0))
        normaliser = np.log(precision).sum(axis=2) / 2 - np.repeat(volumes, len(shapes))[:, None]
        self.normaliser = normaliser.astype(np.float32)[:, :, None]
        weight, self.main, self.slow, self.ramp, self.cycle = np.array([shape[1:] for shape in shapes]).T
        self.log_weight = np.log(weight)

        # Fixed, evenly spread draws make the answer repeatable.
        self.shares = (np.arange(_DRAWS) + 0.5) / _DRAWS
        normal = np.array([NormalDist().inv_cdf(share) for share in self.shares])
        self.deviates = normal[np.arange(_DRAWS) * 123 % _DRAWS], normal[np.arange(_DRAWS) * 83 % _DRAWS]

    def shape_prior(self, duration: float) -> Floats:
        prior = self.log_weight + _within(self.main * duration, 10.0, 3600.0)
        return prior + _within(np.maximum(self.slow * duration, 1.0), 1.0, 7200.0)

    def noise_prior(self, noise: float, tolerance: float) -> Floats:
        """By colour and level; `noise` and `tolerance` are shares of the response's range."""
        above = np.log(_LEVELS / max(noise, _LEVELS[0]))
        prior = -8 * np.minimum(above, 0) ** 2 - np.maximum(above - 0.5, 0)
        too_large = np.maximum(np.log(self.wander / max(tolerance / 3, 1.5 * noise)), 0)
        return np.log(_COLOUR_WEIGHTS)[:, None] + prior - 2 * too_large  # type: ignore[no-any-return]


_tables = cache(_Tables)


def forecast(
    responses: Sequence[Response], tolerances: Sequence[float], steps: Sequence[float]
) -> list[Forecast]:
    """A forecast for each response, given its tolerance and the step that its readings are rounded to."""
    tables = _tables()
    scales = [
        max(float(np.ptp(r.bins)), tolerance) for r, tolerance in zip(responses, tolerances, strict=True)
    ]
    bins = np.array([(r.bins - r.bins[-1]) / scale for r, scale in zip(responses, scales, strict=True)])
    modes = (tables.projection @ bins.T.astype(np.float32)).reshape(-1, BINS, len(responses))
    likelihood = tables.normaliser - tables.precision @ (modes * modes / 2)
    return [
        _summarise(tables, response, modes[:, :, i], likelihood[:, :, i], scales[i], tolerances[i], steps[i])
        for i, response in enumerate(responses)
    ]


def _summarise(
    tables: _Tables,
    response: Response,
    modes: Floats,
    likelihood: Floats,
    scale: float,
    tolerance: float,
    step: float,
) -> Forecast:
    # Rounding errors average out only when there is noise enough to cross the steps.
    rounding = (
        step / np.sqrt(12) * np.exp(-((2 * response.white / step) ** 2)) if 0 < step < tolerance else 0.0
    )
    noise = max(response.noise, 0.5 * rounding, 0.01 * tolerance)
    posterior = (
        likelihood.reshape(len(_CORRELATIONS), tables.shapes, -1)
        + (tables.noise_prior(noise / scale, tolerance / scale).astype(np.float32)[:, None, :])
    )
    posterior += tables.shape_prior(response.duration).astype(np.float32)[:, None]
    posterior = posterior.ravel()
    best = posterior.max()
    likely = np.flatnonzero(posterior > best - 10)
    cumulative = np.exp(posterior[likely] - best, dtype=float).cumsum()
    drawn, draws = np.unique(
        likely[cumulative.searchsorted(tables.shares * cumulative[-1])], return_inverse=True
    )
    hypothesis, level = np.divmod(drawn, len(_LEVELS))
    colour, shape = np.divmod(hypothesis, tables.shapes)

    weighted = modes[hypothesis] * tables.precision[hypothesis, level]
    mean = scale * (weighted[:, None, :] @ tables.gain[hypothesis])[draws, 0].astype(float)
    deviation = scale * tables.deviation[hypothesis, level][draws]
    now = response.bins[-1] + mean[:, 0] + np.hypot(deviation[:, 0], rounding) * tables.deviates[1]
    paths = mean + deviation * tables.deviates[0][:, None]
    paths[:, 0] = 0.0

    ramp, cycle = tables.ramp[shape][draws] > 0, tables.cycle[shape][draws] > 0
    horizon = min(max(1 + DRIFT_HORIZON / response.duration, 3.0), FUTURE[-2])
    last = int(FUTURE.searchsorted(horizon))
    share = (horizon - FUTURE[last - 1]) / (FUTURE[last] - FUTURE[last - 1])
    paths[ramp, last:] = ((1 - share) * paths[ramp, last - 1] + share * paths[ramp, last])[:, None]
    to_come = paths[:, -1]
    distance = np.abs(paths - to_come[:, None])
    distance[cycle, 6:] = 0.0  # by then a cycle's phase is lost, and its size is known from the nearer times
    worst_later = np.maximum.accumulate(distance[:, ::-1], axis=1)[:, ::-1]
    restless = scale * tables.wander[colour, level][draws] > max(MOST_WANDER * tolerance, 2 * noise)
    outside = (worst_later[:, 0] > tolerance) | restless
    endless = outside & (ramp | cycle | restless)

    worst_later[endless] = np.inf
    typical = np.sort(worst_later, axis=0)[_DRAWS // 2]
    ends = np.sort(now + to_come)
    tail = _DRAWS // 40
    return Forecast(
        level=float(now.mean()),
        final=float(ends[_DRAWS // 2]),
        low=float(ends[tail - 1]),
        high=float(ends[-tail]),
        remaining=float(np.sqrt(np.mean(to_come**2))),
        chance=1 - float(outside.mean()),
        endless=float(endless.mean()),
        eta=(_time_within(typical, tolerance) - 1) * response.duration,
    )


def _time_within(distance: Floats, tolerance: float) -> float:
    """When a distance that falls along FUTURE reaches the tolerance, taking it as exponential between."""
    first = int((distance > tolerance).sum())
    if first == 0:
        return 1.0
    if first >= len(FUTURE) - 1:
        return np.inf
    before, after = distance[first - 1], max(distance[first], 1e-3 * tolerance)
    share = np.log(before / tolerance) / np.log(before / after)
    return float(FUTURE[first - 1] + share * (FUTURE[first] - FUTURE[first - 1]))
