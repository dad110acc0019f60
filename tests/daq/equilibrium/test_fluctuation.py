import numpy as np
from scipy.signal import lfilter

from daq.equilibrium.fluctuation import Fluctuation

ELAPSED = np.arange(900.0)


def stretches(values):
    record = Fluctuation()
    for elapsed, row in zip(ELAPSED, values, strict=True):
        record.add(elapsed, row)
    return list(record.stretches(np.ones(values.shape[1]), 0.0))


def test_the_interval_of_a_wandering_signals_mean_holds_its_true_mean():
    kept = np.exp(-1 / 20)
    values = lfilter(
        [np.sqrt(1 - kept**2)], [1, -kept], np.random.default_rng(0).normal(0, 2, (900, 300)), axis=0
    )
    longest = stretches(values)[-1]
    means = values[-int(longest.seconds) :].mean(axis=0)
    assert longest.wanders.mean() > 0.8
    assert (np.abs(means) < longest.errors).mean() > 0.9


def test_an_approach_or_a_ramp_does_not_wander():
    noise = np.random.default_rng(0).normal(0, 0.1, (900, 3))
    values = np.column_stack([50 * np.exp(-ELAPSED / 40), 50 * np.exp(-ELAPSED / 400), ELAPSED / 100]) + noise
    assert not any(each.wanders.any() for each in stretches(values))
