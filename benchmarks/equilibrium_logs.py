"""A third bank, written apart from the other two: each curve as a separate logger might have kept it.

It has what they lack: a wait before the step, intervals from 0.5 to 30 s, steps of up to 1,600 tolerances,
tails and overshoots that do not scale with the main response, noise that is correlated for up to two
minutes, bursts of spikes, and rows that are missing altogether.
"""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from benchmarks.equilibrium_banks import TOLERANCE, Curve, Log

_SETTLING = ("one lag", "two lags", "tail", "second order", "hump")
_PER_LOG = 10


def _log_uniform(rng, low, high):
    return low * (high / low) ** rng.random()


def _rise(rng, kind, tau):
    """The share of the step that has come by each time."""
    ratio = rng.uniform(0.05, 0.5)
    if kind == "two lags":
        return lambda t: 1 - (np.exp(-t / tau) - ratio * np.exp(-t / (ratio * tau))) / (1 - ratio)
    if kind == "tail":
        share, slow = rng.uniform(0.03, 0.2), min(tau * _log_uniform(rng, 3, 15), 15000)
        return lambda t: 1 - (1 - share) * np.exp(-t / tau) - share * np.exp(-t / slow)
    if kind == "second order":
        zeta = rng.uniform(0.3, 0.9)
        root = complex(-zeta, np.sqrt(1 - zeta**2)) / tau
        return lambda t: 1 - (np.exp(root * t) * complex(1, root.real / root.imag)).real
    if kind == "hump":
        excess, slow = rng.uniform(0.1, 0.6), tau * rng.uniform(2, 5)
        return lambda t: 1 - (1 + excess) * np.exp(-t / tau) + excess * np.exp(-t / slow)
    return lambda t: 1 - np.exp(-t / tau)


def _curve(rng, number):
    tau = _log_uniform(rng, 40, 3600)
    step = _log_uniform(rng, 3, 800) * (-1 if rng.random() < 0.3 else 1)
    start = rng.uniform(15, 30) + max(-step, 0)
    kind = _SETTLING[number // 5 % 5] if number % 5 else ("drift", "swing")[number // 5 % 2]
    rise = _rise(rng, kind, tau)
    if kind == "drift":
        rate = rng.choice([-1, 1]) * _log_uniform(rng, 2, 20) / 3600
        return Curve(kind, tau, lambda t: start + step * rise(t) + rate * t, np.nan, np.inf, 7200 + 12 * tau)
    if kind == "swing":
        size, rate = TOLERANCE * rng.uniform(1.5, 6), 2 * np.pi / rng.uniform(120, 1800)

        def swinging(t):
            return start + step * rise(t) + size * np.sin(rate * t)

        return Curve(kind, tau, swinging, np.nan, np.inf, 7200 + 12 * tau)
    grid = np.geomspace(1, 3e5, 6000)
    earliest = grid[np.flatnonzero(np.abs(step * (1 - rise(grid))) > TOLERANCE)[-1] + 1]
    return Curve(kind, tau, lambda t: start + step * rise(t), start + step, earliest, 2.5 * earliest + 1200)


def _readings(rng, curve, times, interval):
    memory = np.exp(-interval / _log_uniform(rng, 1, 120))
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=len(times) + 1000))[1000:]
    values = curve.truth(np.maximum(times, 0)) + noise * TOLERANCE * rng.uniform(0.02, 1 / 3)
    for row in rng.integers(len(times), size=rng.choice([0, 0, 3, 20])):
        values[row : row + rng.choice([1, 1, 1, 2])] += rng.normal(0, 10)
    values = np.round(values, rng.choice([1, 3]))
    return np.where(times <= curve.length, values, np.nan)


def logs(seed: int, count: int) -> Iterator[Log]:
    """`count` curves, a fifth of which never settle. The step is at time 0; rows may come before it."""
    rng = np.random.default_rng([seed, 2])
    curves = sorted((_curve(rng, number) for number in range(count)), key=lambda curve: curve.length)
    for first in range(0, count, _PER_LOG):
        group = curves[first : first + _PER_LOG]
        length = group[-1].length
        interval = rng.choice([each for each in (0.5, 1, 2, 3, 5, 10, 15, 30) if 150 < length / each < 9000])
        times = np.arange(-rng.choice([0, 0, 60, 300]), length, interval, dtype=float)
        times += rng.choice([0, 0.4]) * interval * rng.uniform(-1, 1, len(times))
        for begins in rng.uniform(60, length, rng.choice([0, 2, 5])):
            times = times[(times < begins) | (times > begins + rng.uniform(30, 300))]
        yield Log(times, np.column_stack([_readings(rng, curve, times, interval) for curve in group]), group)
