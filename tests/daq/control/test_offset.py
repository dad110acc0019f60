import math

import numpy as np
import pytest

from daq.control.offset import Offset, Stall


def sides(errors, seconds=1.0):
    offset, found = Offset(errors[0]), []
    for error in errors:
        offset.add(float(error), seconds)
        found.append(offset.side)
    return np.array(found)


@pytest.mark.parametrize("noise", [0.1, 1.0, 3.0])
@pytest.mark.parametrize("seconds", [0.2, 1.0, 10.0])
def test_noise_alone_is_not_off_target_but_an_offset_under_it_is(noise, seconds):
    errors = np.random.default_rng(0).normal(0, noise, 1500)
    assert (sides(errors, seconds)[300:] != 0).mean() < 0.01
    assert (sides(errors - 1.2 - 4 * noise, seconds)[300:] == -1).mean() > 0.9


def test_passing_the_target_on_the_way_to_an_overshoot_is_not_reaching_it():
    assert (sides(np.linspace(40, -8, 30).tolist() + [-8.0] * 30) != 0).all()


@pytest.mark.parametrize(("end_gap", "stalls"), [(-50, False), (50, True)])
def test_a_wall_at_full_power_has_stalled_only_if_it_will_end_short(end_gap, stalls):
    stall = Stall()
    for second in range(3000):
        gap = end_gap + 300 * math.exp(-second / 300)
        if gap < 0:
            break
        stall.update(True, gap, 1.0)
        assert second > 500 or not stall.found
    assert stall.found == stalls
    stall.update(False, gap, 1.0)
    assert not stall.found
