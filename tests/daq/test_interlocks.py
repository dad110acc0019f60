import math
from types import SimpleNamespace

import numpy as np
import pytest

from daq.interlocks import Interlocks
from daq.rig import parse_rig

NAN = math.nan
CHANNELS = '[[groups]]\nnames = "TW{}"\nrole = "wall_temperature"\nunit = "K"\nx = ["1 in", "2 in", "3 in"]\n'


def verdicts(limit, rows, heating=True):
    """The verdict on each row of three wall temperatures, a second apart."""
    interlocks = Interlocks(parse_rig(f'{CHANNELS}[limits.wall]\nof = "wall_temperature"\n{limit}'))
    return [
        interlocks.judge(
            SimpleNamespace(
                values=np.full(3, row), as_read=np.full(3, row), taken=np.full(3, time), elapsed=time
            ),
            heating,
        )
        for time, row in enumerate(np.array(row, float) for row in rows)
    ]


def test_a_warning_ends_only_beyond_its_hysteresis():
    found = verdicts('warn_above = "500 K"\nhysteresis = "18 degF"', [499, 501, 491, 489, 499])
    assert [bool(each.warnings) for each in found] == [False, True, True, False, False]


def test_the_hottest_thermocouple_trips_and_is_named():
    trip = verdicts('trip_above = "500 K"', [[300, 501, NAN]])[0].trips["wall"]
    assert trip.text() == "TW2 is 501 K, above the limit of 500 K"
    assert trip.text("us") == "TW2 is 442.1 °F, above the limit of 440.3 °F"


def test_a_rate_is_told_as_a_difference():
    trip = verdicts('rate = true\ntrip_above = "5 K/s"', [300, 310])[1].trips["wall"]
    assert trip.text("us") == "TW1 is changing at 18 °F/s, above the limit of 9 °F/s"


def test_a_nan_clears_neither_a_warning_nor_the_way_to_a_reset():
    _, blind = verdicts('warn_above = "400 K"\ntrip_above = "500 K"', [600, NAN])
    assert (bool(blind.warnings), bool(blind.unknown)) == (True, True)


@pytest.mark.parametrize(("row", "trips"), [([300, 300, NAN], False), ([300, NAN, NAN], True), (NAN, True)])
def test_blindness_trips_after_its_grace_but_one_dead_thermocouple_does_not(row, trips):
    found = verdicts('trip_above = "500 K"\ngrace = "2 s"', [300, row, row, row])
    assert [bool(each.trips) for each in found] == [False, False, False, trips]


def test_a_rate_is_taken_across_a_gap():
    found = verdicts('rate = true\ntrip_above = "600 K/min"', [300, 309, NAN, 327, 338])
    assert [bool(each.trips) for each in found] == [False, False, False, False, True]


@pytest.mark.parametrize("heating", [True, False])
def test_a_lower_limit_holds_only_while_heating(heating):
    assert bool(verdicts('trip_below = "280 K"', [270], heating)[0].trips) == heating
