"""Seeded banks of made-up warm-ups whose true course is known. They share nothing with the detector.

The "formulas" bank writes each response down in closed form. The "networks" bank integrates thermal
networks, rods and control loops, which give responses that no few exponentials describe exactly.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

TOLERANCE = 0.5
GROUP = 25
"""Curves that share one logger's times."""
_GRID = np.concatenate([[0.0], np.geomspace(1.0, 4e5, 2500)])


class Curve(NamedTuple):
    kind: str
    time_constant: float
    truth: Callable[[np.ndarray], np.ndarray]
    final: float
    """NaN for a curve that never settles."""
    earliest: float
    """From when it stays within the tolerance of its end; infinite if never."""
    length: float


class Log(NamedTuple):
    times: np.ndarray
    values: np.ndarray
    curves: list[Curve]


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _two_lags(t, first, second):
    return (first * np.exp(-t / first) - second * np.exp(-t / second)) / (first - second)


def _formula(rng, kind, tau):
    """The share of the step still to come, as a function of time."""
    lag = tau * rng.uniform(0.03, 0.6)
    if kind == "first order":
        return lambda t: np.exp(-t / tau)
    if kind == "heater lag":
        return lambda t: _two_lags(t, tau, lag)
    if kind == "slow tail":
        share, slow = rng.uniform(0.03, 0.2), tau * rng.uniform(3, 12)
        lag *= rng.choice([1e-3, 0.5])
        return lambda t: (1 - share) * _two_lags(t, tau, lag) + share * np.exp(-t / slow)
    damping = rng.uniform(0.2, 0.8)
    turn = np.sqrt(1 - damping**2) / damping
    return lambda t: np.exp(-t / tau) * (np.cos(turn * t / tau) + np.sin(turn * t / tau) / turn)


def _integrated(matrix, drive, output):
    """The same, for x' = matrix x + drive from rest."""
    end = np.linalg.solve(matrix, -drive)
    rates, vectors = np.linalg.eig(matrix)
    assert rates.real.max() < 0 and np.allclose(expm(matrix * 1e7), 0)
    weights = vectors[output] * np.linalg.solve(vectors, end) / end[output]
    return lambda t: (np.exp(np.multiply.outer(t, rates)) @ weights).real


def _chain(capacities, links, losses):
    matrix = np.diag(links, 1) + np.diag(links, -1)
    return (matrix - np.diag(matrix.sum(axis=1) + losses)) / np.asarray(capacities)[:, None]


def _network(rng, kind, tau):
    if kind == "rod":
        nodes = 12
        losses = np.full(nodes, rng.uniform(0, 0.02))
        losses[-1] += 1
        matrix = _chain(np.ones(nodes), np.ones(nodes - 1), losses)
        matrix /= -np.linalg.eigvalsh(matrix).max() * tau
        return _integrated(matrix, np.eye(nodes)[0], rng.integers(nodes - 2))
    if kind == "insulated wall":
        leak, slow = rng.uniform(0.02, 0.12), tau * rng.uniform(3, 10)
        capacities = [tau * rng.uniform(0.02, 0.2), tau, *[leak * slow * 0.7] * 4]
        matrix = _chain(capacities, np.array([1.0, *[2 * leak] * 4]), np.array([0, 1, 0, 0, 0, leak]))
        return _integrated(matrix, np.eye(6)[0], 1)
    if kind == "radiating":
        strength, delay, steps = rng.uniform(0.2, 1.5), rng.uniform(0, 0.5) * tau, [0.0]
        for _ in range(1500):
            radiated = ((1 + steps[-1]) ** 4 - 1) / 15
            steps.append(
                steps[-1] + 0.01 * (1 + strength - steps[-1] - strength * radiated) / (1 + 2 * strength)
            )
        return lambda t: 1 - np.interp(t - min(delay, 200), np.arange(1501) * 0.01 * tau, steps)
    # A PI loop round a wall and its heater: the states are the heater, the wall and the integral.
    wall, heater = tau * rng.uniform(1, 2.5), tau * rng.uniform(0.05, 0.2)
    gain, reset = rng.uniform(1.5, 4), tau * rng.uniform(0.4, 1.2)
    matrix = np.array(
        [[-1 / heater, -gain / heater, gain / heater], [1 / wall, -1 / wall, 0], [0, -1 / reset, 0]]
    )
    return _integrated(matrix, np.array([gain / heater, 0, 1 / reset]), 1)


_BANKS = {
    "formulas": (_formula, ["first order", "heater lag", "slow tail", "overshoot"], (5, 200)),
    "networks": (_network, ["rod", "insulated wall", "radiating", "control loop"], (3, 500)),
}
NAMES = tuple(_BANKS)


def _curve(rng, bank, number):
    make, kinds, sizes = _BANKS[bank]
    tau = _between(rng, 40, 3600)
    start, step = rng.uniform(20, 300), _between(rng, *sizes) * rng.choice([1, 1, -1])
    kind = kinds[number % 5] if number % 5 < 4 else rng.choice(kinds[:2])
    to_come = make(rng, kind, tau)

    def settling(t):
        return start + step * (1 - to_come(t))

    earliest = _GRID[np.flatnonzero(np.abs(step * to_come(_GRID)) > TOLERANCE)[-1] + 1]
    length = max(3 * earliest, 3600.0)
    if number % 5 < 4:
        return Curve(kind, tau, settling, start + step, earliest, length)
    if number % 10 == 4:
        rate = TOLERANCE * _between(rng, 3, 30) / 3600 * rng.choice([1, -1])
        return Curve("ramp", tau, lambda t: settling(t) + rate * t, np.nan, np.inf, length)
    size, period, phase = (
        TOLERANCE * _between(rng, 1.3, 8),
        _between(rng, 60, 2400),
        rng.uniform(0, 2 * np.pi),
    )
    wave = np.sin if bank == "formulas" else lambda angle: np.arcsin(np.sin(angle)) * 2 / np.pi

    def cycling(t):
        return settling(t) + size * wave(2 * np.pi * t / period + phase)

    return Curve("cycle", tau, cycling, np.nan, np.inf, length)


def _readings(rng, curve, times, interval):
    correlation = rng.choice([0.0, rng.uniform(0.3, 0.9), np.exp(-interval / _between(rng, 5, 60))])
    noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=len(times) + 300))[300:]
    values = curve.truth(times) + TOLERANCE * rng.uniform(0.03, 1 / 3) * noise
    if rng.random() < 0.3:
        spikes = rng.random(len(times)) < 0.005
        values[spikes] += rng.choice([-1, 1], spikes.sum()) * rng.uniform(1, 30, spikes.sum())
    if rng.random() < 0.4:
        values = np.round(values, 1)
    if rng.random() < 0.3:
        for begins in rng.uniform(0, curve.length / 2, 3):
            values[(times > begins) & (times < begins + rng.uniform(20, 240))] = np.nan
    values[times > curve.length] = np.nan
    return values


def logs(bank: str, seed: int, count: int) -> Iterator[Log]:
    """`count` curves, a fifth of which never settle, in logs of GROUP columns."""
    rng = np.random.default_rng([seed, NAMES.index(bank)])
    curves = sorted((_curve(rng, bank, number) for number in range(count)), key=lambda curve: curve.length)
    for first in range(0, count, GROUP):
        group = curves[first : first + GROUP]
        length = group[-1].length
        interval = rng.choice([1.0, 2.0, 5.0, 10.0] if length < 15000 else [5.0, 10.0])
        steps = interval * (1 + rng.choice([0.0, 0.6]) * rng.uniform(-1, 1, int(length / interval)))
        times = np.cumsum(steps) - steps[0]
        yield Log(times, np.column_stack([_readings(rng, curve, times, interval) for curve in group]), group)
