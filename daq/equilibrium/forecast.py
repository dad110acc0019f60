"""Where a response will end: posterior samples from every hypothesis, as often as the readings favour it."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.equilibrium.hypotheses import COLOURS, LEVELS, hypotheses
from daq.equilibrium.resampling import MOST_WANDER, Response
from daq.equilibrium.shapes import BINS, FUTURE
from daq.records import Floats

_CREEP_WEIGHTS = np.array([0.03, 0.03, 0.015, 0.02])
_CREEP_SIZES = np.array([1.0, 1.5, 3.0, 6.0])
"""In tolerances still to come; for the ramp, within the horizon."""

# Fixed, evenly spread draws make the answer repeatable. The strides put them on a lattice.
_DRAWS = 400
_SHARES = (np.arange(_DRAWS) + 0.5) / _DRAWS
_NORMAL = np.array([NormalDist().inv_cdf(share) for share in _SHARES])
_PATH_DEVIATES, _LEVEL_DEVIATES = (_NORMAL[np.arange(_DRAWS) * stride % _DRAWS] for stride in (247, 167))


class Forecast(NamedTuple):
    """What a response's past says of its future."""

    level: float
    """Its value now, without the noise."""
    final: float
    low: float
    high: float
    remaining: float
    """The standard uncertainty of the level as a measure of the end."""
    chance: float
    """The probability that it is within the tolerance of its end, and will stay there."""
    endless: float
    """The probability of a ramp or a cycle larger than the tolerance."""
    eta: float
    """Median seconds until it is within the tolerance for good; infinite if that is not in sight."""


class _PosteriorSamples(NamedTuple):
    """A row for each draw."""

    level: Floats
    paths: Floats
    """The change from now to each FUTURE time."""
    ramp: NDArray[np.bool_]
    cycle: NDArray[np.bool_]
    wander: Floats


def forecast(responses: Sequence[Response], horizon: float) -> list[Forecast]:
    """An endless drift counts for what it does in `horizon` seconds, or half the record if that is more."""
    table = hypotheses()
    bins = np.array([(response.bins - response.bins[-1]) / response.span for response in responses])
    modes = (table.projection @ bins.T.astype(np.float32)).reshape(-1, BINS, len(responses))
    misfits = table.precision @ (modes * modes / 2)
    forecasts = []
    for index, response in enumerate(responses):
        reach = min(max(horizon / response.duration, 0.5), FUTURE[-2] - 1)
        samples = _draw(response, modes[:, :, index], table.normaliser - misfits[:, :, index], reach)
        forecasts.append(_summarise(response, samples, reach))
    return forecasts


def _systematic(weights: Floats) -> NDArray[np.intp]:
    """An index for each draw, each as often as its weight asks."""
    cumulative = weights.cumsum()
    return np.asarray(cumulative.searchsorted(_SHARES * cumulative[-1]))


def _draw(
    response: Response, modes: NDArray[np.float32], likelihood: NDArray[np.float32], reach: float
) -> _PosteriorSamples:
    table, span = hypotheses(), response.span
    tolerance = response.tolerance / span
    posterior = likelihood.reshape(len(COLOURS), table.shapes, -1)
    posterior += table.noise_prior(response.noise / span, tolerance).astype(np.float32)[:, None, :]
    posterior += table.shape_prior(response.duration, tolerance).astype(np.float32)[:, None]
    flat = posterior.ravel()
    best = flat.max()
    likely = np.flatnonzero(flat >= best - 10)
    chosen = likely[_systematic(np.exp(flat[likely] - best, dtype=float))]
    drawn, counts = np.unique(chosen, return_counts=True)
    hypothesis, level = np.divmod(drawn, len(LEVELS))
    colour, shape = np.divmod(hypothesis, table.shapes)
    precision, gain = table.precision[hypothesis, level], table.gain[hypothesis].astype(float)
    weighted = (modes[hypothesis] * precision).astype(float)[:, None, :]

    # No list of shapes is complete, so each is also tried with a creep added: an update of rank one.
    creep = table.creep_modes[hypothesis]
    weighted_creep = creep * precision[:, None, :]
    prior = (tolerance * _CREEP_SIZES / [1, 1, 1, reach]) ** 2
    unknown = 1 / ((creep * weighted_creep).sum(axis=2) + 1 / prior)
    seen = (creep * weighted).sum(axis=2)
    odds = _CREEP_WEIGHTS * np.sqrt(unknown / prior) * np.exp(np.minimum(seen**2 * unknown / 2, 50))
    effect = table.creep_future - weighted_creep @ gain
    none = np.zeros((len(drawn), 1, len(FUTURE)))
    mean = weighted @ gain + np.hstack([none, (seen * unknown)[..., None] * effect])
    variance = table.variance[hypothesis, level][:, None] + np.hstack([none, unknown[..., None] * effect**2])
    weights: Floats = np.hstack([np.ones((len(drawn), 1)), table.creep[shape, None] * odds]) * counts[:, None]

    row, variant = np.divmod(_systematic(weights.ravel()), weights.shape[1])
    mean, deviation = span * mean[row, variant], span * np.sqrt(variance[row, variant])
    paths = mean + deviation * _PATH_DEVIATES[:, None]
    paths[:, 0] = 0.0
    return _PosteriorSamples(
        level=response.bins[-1] + mean[:, 0] + np.hypot(deviation[:, 0], response.bias) * _LEVEL_DEVIATES,
        paths=paths,
        ramp=table.ramp[shape[row]] | (variant == len(_CREEP_WEIGHTS)),
        cycle=table.cycle[shape[row]],
        wander=span * table.wander[colour, level][row],
    )


def _summarise(response: Response, samples: _PosteriorSamples, reach: float) -> Forecast:
    level, paths, ramp, cycle, wander = samples
    tolerance = response.tolerance
    last = int(FUTURE.searchsorted(1 + reach))
    share = (1 + reach - FUTURE[last - 1]) / (FUTURE[last] - FUTURE[last - 1])
    paths[ramp, last:] = ((1 - share) * paths[ramp, last - 1] + share * paths[ramp, last])[:, None]
    to_come = paths[:, -1]
    distance = np.abs(paths - to_come[:, None])
    distance[cycle, 6:] = 0.0  # by then a cycle's phase is lost, and its size is known from the nearer times
    worst_later = np.maximum.accumulate(distance[:, ::-1], axis=1)[:, ::-1]
    restless = wander > max(MOST_WANDER * tolerance, 2 * response.noise)
    outside = (worst_later[:, 0] > tolerance) | restless
    endless = outside & (ramp | cycle | restless)

    worst_later[endless] = np.inf
    # What has no end has no end value, so the interval is of the samples that have one.
    ends = np.sort((level + to_come)[~endless if endless.mean() < 0.9 else slice(None)])
    tail = len(ends) // 40
    return Forecast(
        level=float(level.mean()),
        final=float(ends[len(ends) // 2]),
        low=float(ends[tail - 1]),
        high=float(ends[-tail]),
        remaining=float(np.sqrt(np.mean((ends - level.mean()) ** 2))),
        chance=1 - float(outside.mean()),
        endless=float(endless.mean()),
        eta=(_time_within(np.sort(worst_later, axis=0)[_DRAWS // 2], tolerance) - 1) * response.duration,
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
