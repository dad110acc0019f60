import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.equilibrium import outcomes, score
from daq.equilibrium import Detector, first_detections
from daq.equilibrium.history import CAPACITY, History
from tests.daq.equilibrium.curves import TOLERANCE, call, earliest, lag, noisy

TIMES = np.arange(0.0, 3000.0, 4.0)


@settings(max_examples=20)
@given(tau=st.floats(40, 3600), step=st.floats(10, 400), sign=st.sampled_from([1, -1]))
def test_a_single_lag_is_called_after_it_settles_and_not_long_after(tau, step, sign):
    right = earliest(step, tau)
    times = np.linspace(0, 2 * right + 400, 600)
    found = call(times, noisy(lag(times, sign * step, tau)))
    assert found.settled_at >= right
    assert found.final == pytest.approx(20 + sign * step, abs=TOLERANCE)
    assert found.eta == 0


@pytest.mark.parametrize(
    "to_come",
    [
        lambda t: (200 * np.exp(-t / 200) - 80 * np.exp(-t / 80)) / 120,
        lambda t: 0.9 * np.exp(-t / 80) + 0.1 * np.exp(-t / 700),
        lambda t: np.exp(-t / 300) * (np.cos(t / 150) + 0.5 * np.sin(t / 150)),
        lambda t: 1.2 * np.exp(-t / 100) - 0.2 * np.exp(-t / 500),
    ],
    ids=["heater's lag", "slow tail", "ringing", "flat-topped overshoot"],
)
def test_harder_shapes_are_not_called_early(to_come):
    times = np.arange(0.0, 4000.0, 4.0)
    right = times[np.abs(50 * to_come(times)) > TOLERANCE][-1]
    assert right < call(times, noisy(70 - 50 * to_come(times))).settled_at < 1.7 * right


@pytest.mark.parametrize(
    "added",
    [
        lambda t: 3 * t / 3600,
        lambda t: -3 * t / 3600,
        lambda t: np.sin(t / 20),
        lambda t: 1.5 * np.sin(t / 200),
    ],
    ids=["rising", "falling", "quick cycle", "slow cycle"],
)
def test_a_ramp_or_a_cycle_is_never_steady_and_has_no_end_value(added):
    times = np.arange(0.0, 9000.0, 5.0)
    found = call(times, noisy(lag(times) + added(times)))
    assert (found.settled_at, found.final, found.eta) == (None, None, None)


def test_a_logger_with_every_fault_at_once_is_still_called_in_time():
    rng = np.random.default_rng(1)
    times = np.cumsum(rng.uniform(0.5, 5, 1100))
    times = times[(times < 400) | (times > 560)]
    values = np.round(noisy(lag(times), 0.12), 1)
    values[rng.integers(len(times), size=12)] += 25
    values[rng.integers(len(times), size=12)] = np.nan
    values[300:302] = 9.9e37
    found = call(times, values)
    assert earliest() < found.settled_at < 1.7 * earliest()
    assert found.final_low <= 70 <= found.final_high


def test_a_wait_before_the_step_is_not_taken_for_equilibrium():
    found = call(TIMES, noisy(lag(TIMES - 300)))
    assert earliest() < found.settled_at - 300 < 1.5 * earliest()


def test_a_channel_that_never_moves_is_steady_after_the_quiet_time():
    assert 480 <= call(TIMES, noisy(0 * TIMES + 20)).settled_at < 600
    assert 480 <= call(TIMES, 0 * TIMES).settled_at < 600


def test_half_way_there_the_end_and_the_time_to_go_are_predicted():
    values = noisy(lag(TIMES, tau=300))
    early, whole = call(TIMES[:225], values[:225]), call(TIMES, values)
    assert early.settled_at is None
    assert early.final_low < 70 < early.final_high < early.final_low + 6
    assert TIMES[224] + early.eta == pytest.approx(whole.settled_at, rel=0.3)


@pytest.mark.parametrize("rows", [0, 1, 5, 30])
def test_too_little_is_unknown(rows):
    found = call(TIMES[:rows], noisy(lag(TIMES[:rows], tau=3000)))
    assert (found.settled_at, found.final, found.final_low, found.final_high, found.eta) == (None,) * 5


def test_a_channel_that_stops_reading_is_not_called():
    values = noisy(lag(TIMES))
    values[TIMES > 700] = np.nan
    assert call(TIMES, values).settled_at is None


def test_a_call_depends_neither_on_later_rows_nor_on_other_channels():
    values = noisy(lag(TIMES))
    alone = call(TIMES, values)
    changed = np.where(alone.settled_at < TIMES, 500.0, values)
    together = first_detections(TIMES, np.column_stack([noisy(lag(TIMES, tau=50)), changed]), TOLERANCE)[1]
    assert together.settled_at == alone.settled_at
    assert together.final == pytest.approx(alone.final, abs=0.01)


def test_asking_for_a_verdict_changes_no_call():
    values, detector = noisy(lag(TIMES)), Detector([TOLERANCE])
    for row, (time, value) in enumerate(zip(TIMES, values, strict=True)):
        detector.update(time, [value])
        if detector.steady[0]:
            break
        if row % 7 == 0:
            detector.verdict()
    assert time == call(TIMES, values).settled_at


@settings(max_examples=8)
@given(scale=st.sampled_from([1e-6, -1.8, 1e5]), offset=st.floats(-1e4, 1e4))
def test_the_unit_does_not_matter(scale, offset):
    values = noisy(lag(TIMES))
    converted = call(TIMES, (values + offset) * scale, abs(scale) * TOLERANCE)
    assert converted.settled_at == pytest.approx(call(TIMES, values).settled_at, rel=0.05)


@given(
    runs=st.lists(
        st.tuples(st.sampled_from([0.0, 1e-3, 1.0, 20.0, 1e5]), st.floats(), st.integers(1, 30)), max_size=12
    )
)
def test_any_readings_give_an_ordered_interval_or_none(runs):
    steps, values, counts = np.array(runs).reshape(-1, 3).T
    found = call(np.cumsum(steps.repeat(counts.astype(int))), values.repeat(counts.astype(int)))
    assert found.final is None or found.final_low <= found.final <= found.final_high
    assert found.eta is None or found.eta >= 0


@pytest.mark.parametrize("tolerance", [0, -1, math.nan, math.inf])
def test_a_tolerance_must_be_above_zero(tolerance):
    with pytest.raises(ValueError, match="above zero"):
        Detector([tolerance])


def test_each_new_step_ends_the_call_and_is_judged_afresh():
    times = np.arange(0.0, 4500.0, 3.0)
    truth = sum(lag(times - start, step, 80, 0) for start, step in ((0, 40), (1500, 30), (3000, -50)))
    detector, steady = Detector([TOLERANCE]), []
    for time, value in zip(times, noisy(truth), strict=True):
        detector.update(time, [value])
        steady.append(detector.steady[0])
    for start, step in ((0, 40), (1500, 30), (3000, 50)):
        since = times - start
        assert not np.array(steady)[(since > 30) & (since < earliest(step, 80))].any()
        assert np.array(steady)[(since > 900) & (since < 1500)].all()


def test_the_history_keeps_every_reading_in_a_fixed_number_of_pools():
    history, scans = History(1), 10 * CAPACITY
    for scan in range(scans):
        history.add(float(scan), np.array([0.01 * scan]), np.ones(1))
    trace = history.trace(0)
    assert len(trace.time) <= CAPACITY
    assert trace.readings.sum() == scans - 3  # the last three wait for the test for spikes
    assert trace.value == pytest.approx(0.01 * trace.time)


def test_a_small_bank_of_curves_meets_the_targets():
    """The full banks are benchmarks/equilibrium.py. These bounds allow for a sample of 50."""
    found = score(outcomes("loggers", 7, 50))
    assert found.wrong <= 0.06
    assert found.never <= 0.03
    assert found.delay <= 1.5
    assert found.covered >= 0.8
