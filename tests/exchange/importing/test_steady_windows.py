import numpy as np
import pytest

from exchange.importing.steady_windows import plateaus

SECONDS = np.arange(0.0, 3600, 2)


def found(truth, seconds=SECONDS, noise=0.05, seed=0):
    noisy = truth + np.random.default_rng(seed).normal(0, noise, len(truth))
    return plateaus(seconds, noisy[:, None])


def steps(levels, each, time_constant):
    """A first-order response to a new level every `each` seconds."""
    starts = each * np.arange(len(levels))
    since = np.maximum(SECONDS[:, None] - starts, 0)
    return (1 - np.exp(-since / time_constant)) @ np.diff(levels, prepend=0)


@pytest.mark.parametrize("seed", range(5))
def test_each_settled_level_is_found_once_and_averages_to_its_level(seed):
    levels = [100, 220, 150, 40]
    truth = steps(levels, 900, 120)
    means = [truth[first : last + 1].mean() for first, last in found(truth, seed=seed)]
    assert means == pytest.approx(levels, abs=0.5)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "truth",
    [steps([100, 220, 150, 40], 900, 300), SECONDS / 300, 20 * np.sin(SECONDS / 400)],
    ids=["left too soon", "ramp", "turning points"],
)
def test_what_is_still_moving_is_no_plateau(truth, seed):
    assert found(truth, seed=seed) == []


def test_a_long_hold_in_a_drifting_room_is_one_plateau_at_its_end():
    seconds = np.arange(0.0, 6 * 3600, 10)
    ((first, last),) = found(seconds / 3600, seconds)
    assert 5 * 3600 < seconds[first] < seconds[last]


def test_a_fast_log_is_judged_in_blocks_and_answered_in_rows():
    seconds = np.arange(0, 240, 0.1)
    assert found(10.0 * (seconds >= 120), seconds, noise=0.5) == [(0, 1199), (1200, 2399)]


@pytest.mark.parametrize("rows", [0, 1, 8, 20])
def test_a_log_too_short_to_tell(rows):
    assert found(np.zeros(rows), SECONDS[:rows]) == []
