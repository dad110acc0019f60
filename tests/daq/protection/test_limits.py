import math
from types import SimpleNamespace

import numpy as np
import pytest

from daq.protection.evidence import Evidence
from daq.protection.limits import Limits
from daq.rig import parse_rig

NAN = math.nan
CHANNELS = '[[groups]]\nnames = "TW{}"\nrole = "wall_temperature"\nunit = "K"\nx = ["1 in", "2 in", "3 in"]\n'
SCANNED = (
    '[instruments.box]\ndriver = "scpi-query"\nresource = "TCPIP::127.0.0.1::5025::SOCKET"\n'
    + CHANNELS
    + 'instrument = "box"\nquery = "TEMP?"\nfield = [1, 2, 3]\n'
)


def verdicts(limit, rows, heating=True, channels=CHANNELS, period=1):
    """The verdict on each row of three wall temperatures, a second apart."""
    rig = parse_rig(f'{channels}[limits.wall]\nof = "wall_temperature"\n{limit}')
    evidence, found = Evidence(rig), []
    limits = Limits(rig, evidence)
    for time, row in enumerate(rows):
        read, taken = np.full(3, np.array(row, float)), np.full(3, float(time - time % period))
        seen = SimpleNamespace(values=evidence.sift(read, taken), as_read=read, taken=taken, elapsed=time)
        found.append(limits.judge(seen, heating))
    return found


def trips(found):
    return [any(concern.confirmed for concern in each.concerns.values()) for each in found]


def test_a_warning_ends_only_beyond_its_hysteresis():
    found = verdicts('warn_above = "500 K"\nhysteresis = "18 degF"', [499, 501, 491, 489, 499])
    assert [bool(each.warnings) for each in found] == [False, True, True, False, False]


def test_the_hottest_thermocouple_trips_and_is_named():
    trip = verdicts('trip_above = "500 K"', [[300, 501, NAN]])[0].concerns["wall"].why
    assert trip.text() == "TW2 is 501 K, above the limit of 500 K"
    assert trip.text("us") == "TW2 is 442.1 °F, above the limit of 440.3 °F"


def test_a_rate_is_told_as_a_difference():
    trip = verdicts('rate = true\ntrip_above = "5 K/s"', [300, 310])[1].concerns["wall"].why
    assert trip.text("us") == "TW1 is changing at 18 °F/s, above the limit of 9 °F/s"


def test_a_nan_clears_neither_a_warning_nor_the_way_to_a_reset():
    _, blind = verdicts('warn_above = "400 K"\ntrip_above = "500 K"', [600, NAN])
    assert (bool(blind.warnings), bool(blind.unknown)) == (True, True)


@pytest.mark.parametrize(("row", "tripped"), [([300, 300, NAN], False), ([300, NAN, NAN], True), (NAN, True)])
def test_blindness_trips_after_its_grace_but_one_dead_thermocouple_does_not(row, tripped):
    found = verdicts('trip_above = "500 K"\ngrace = "2 s"', [300, row, row, row])
    assert trips(found) == [False, False, False, tripped]


def test_a_rate_is_taken_across_a_gap():
    found = verdicts('rate = true\ntrip_above = "600 K/min"', [300, 309, NAN, 327, 338])
    assert trips(found) == [False, False, False, False, True]


@pytest.mark.parametrize("heating", [True, False])
def test_a_lower_limit_holds_only_while_heating(heating):
    assert trips(verdicts('trip_below = "280 K"', [270], heating)) == [heating]


def test_a_scanned_limit_is_a_concern_at_once_and_trips_on_its_third_sample():
    found = verdicts('trip_above = "500 K"', [499, 499.5, 500.5, 501, 501.5], channels=SCANNED)
    assert [bool(each.concerns) for each in found] == [False, False, True, True, True]
    assert trips(found) == [False, False, False, False, True]


@pytest.mark.parametrize("period", [1, 4], ids=["it repeats its sweep", "it is slow to answer"])
@pytest.mark.parametrize(("third", "tripped"), [(300, False), (640, True)])
def test_two_spikes_in_a_row_on_a_slow_scanner_are_not_three_samples(period, third, tripped):
    sweeps = [[300, 300, 300]] * 30 + [[300, each, 300] for each in (560, 620, third)]
    rows = np.repeat(sweeps, 4, axis=0)
    assert any(trips(verdicts('trip_above = "500 K"', rows, channels=SCANNED, period=period))) == tripped


def test_a_spike_that_a_slow_scanner_repeats_is_one_sample_until_it_outlasts_a_sweep():
    found = trips(verdicts('trip_above = "500 K"', [400, 400, *[[400, 520, 400]] * 12], channels=SCANNED))
    assert (any(found[:9]), found[-1]) == (False, True)


@pytest.mark.parametrize("limit", ['trip_above = "500 K"', 'rate = true\ntrip_above = "20 K/s"'])
def test_spikes_do_not_trip_but_a_jump_that_stays_does(limit):
    spike = [400, 520, 400]
    assert not any(trips(verdicts(limit, [400, 400, spike, 400, spike, spike, 400, 400], channels=SCANNED)))
    soaring = [[400, 520 + 60 * second, 400] for second in range(4)]
    assert trips(verdicts(limit, [400, 400, *soaring], channels=SCANNED))[-1]


@pytest.mark.parametrize(("side", "rows", "end"), [("above", [501, 495], 490), ("below", [499, 505], 510)])
def test_a_warning_that_only_its_hysteresis_keeps_says_where_it_ends(side, rows, end):
    found = verdicts(f'warn_{side} = "500 K"\nhysteresis = "10 K"', rows)
    assert [each.warnings["wall"].text() for each in found] == [
        f"TW1 is {rows[0]} K; warning {side} 500 K",
        f"TW1 is {rows[1]} K; the warning ends at {end} K",
    ]
