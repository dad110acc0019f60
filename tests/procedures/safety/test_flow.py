import math

import pytest

from procedures.safety.flow import FlowWatch


def codes(*scans):
    """Each scan is (flow, set-point), a second apart. The heat comes on after the first."""
    watch = FlowWatch("mass_flow")
    verdicts = [watch.judge(time, *scan, heating=time > 0) for time, scan in enumerate(scans)]
    return [verdict and verdict.code for verdict in verdicts]


@pytest.mark.parametrize("set_point", [0, 10])
def test_half_the_flow_trips_whether_or_not_heatrig_sets_it(set_point):
    assert codes(*((flow, set_point) for flow in (10, 10, 5.1, 4.9))) == [None, None, None, "loss_of_flow"]


def test_a_flow_that_goes_just_as_the_heat_comes_on_trips():
    assert codes((10, 10), (0, 10))[-1] == "loss_of_flow"


def test_the_level_rises_with_the_flow_and_not_with_its_set_point():
    assert codes((10, 10), (10, 40), (20, 40), (40, 40), (40, 40), (19, 40)) == [None] * 5 + ["loss_of_flow"]


def test_a_lowered_flow_may_undershoot_for_a_while():
    found = codes((10, 10), (10, 10), *[(1.5, 4)] * 40)
    assert (found[25], found[-1]) == (None, "loss_of_flow")


def test_a_flow_that_cannot_be_read_trips_after_five_seconds():
    assert codes((10, 10), (10, 10), *[(math.nan, 10)] * 6)[-2:] == [None, "flow_unread"]
