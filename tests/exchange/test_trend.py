import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from exchange.trend import MOST_STRETCHES, Trend


def filled(values, sizes):
    trend, numbers = Trend(1), np.arange(1.0, len(values) + 1)
    for part in np.split(np.arange(len(values)), np.cumsum(sizes)[:-1]):
        trend.extend(numbers[part], numbers[part], values[part, None])
    return trend


@given(st.lists(st.integers(1, 3000) | st.integers(1, 3), min_size=1, max_size=12), st.data())
def test_any_span_keeps_its_extremes_in_a_bounded_number_of_points(sizes, data):
    values = np.random.default_rng(0).normal(size=sum(sizes))
    trend = filled(values, sizes)
    first = data.draw(st.integers(1, len(values)))
    last = data.draw(st.just(len(values)) | st.integers(first, len(values)))
    times, drawn = trend.curves(first, last, [0])
    assert len(times) <= 2 * (MOST_STRETCHES + 18)
    assert (np.diff(times) >= 0).all()
    assert times[0] <= first
    assert times[-1] >= last
    covered = values[int(times[0]) - 1 : int(times[-1])]
    assert (drawn.min(), drawn.max()) == (covered.min(), covered.max())


def test_recent_scans_are_exact_and_old_ones_are_known_to_be_coarse():
    trend = filled(np.arange(100_000.0), [100_000])
    times, drawn = trend.curves(99_900, 100_000, [0])
    assert times.tolist() == list(range(99_900, 100_001))
    assert (drawn[:, 0] == times - 1).all()
    assert trend.forgotten(99_900, 100_000) is None
    assert trend.forgotten(1, 100_000) is None
    first, last = trend.forgotten(500, 600)
    assert first <= 500 < 600 <= last < 1000


def test_a_steady_fall_is_not_drawn_as_a_saw_and_a_gap_stays_a_gap():
    values = -np.arange(10_000.0)
    values[5000:6000] = np.nan
    times, drawn = filled(values, [10_000]).curves(1, 10_000, [0])
    assert (np.diff(drawn[(times > 100) & (times < 4900), 0]) < 0).all()
    assert np.isnan(drawn[(times > 5100) & (times < 5900)]).all()


def test_scans_heard_from_both_the_engine_and_the_database_count_once():
    trend = filled(np.zeros(10), [10])
    trend.extend(np.arange(8.0, 13), np.arange(8.0, 13), np.ones((5, 1)))
    assert trend.curves(1, 12, [0])[1][:, 0].tolist() == [0] * 10 + [1] * 2
