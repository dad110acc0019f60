"""Each loop against a plant that is not the one it assumes."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.control.air import AirLoop, BackPressureLoop
from daq.control.heat import GuardLoop, Plant, WallLoop
from daq.rig import Output

AIR = 300.0


def output(role, **keys):
    return Output(name=role, wiring={}, role=role, manual=True, **keys)


class Wall:
    """A lump behind a lagging heater. The loop is told `told` times its conductance."""

    def __init__(self, capacity=100.0, conductance=2.0, told=1.0):
        self.capacity, self.conductance, self.told = capacity, conductance, told
        self.loop, self.temperature, self.heat = WallLoop(), AIR, 0.0

    def follow(self, target, seconds, most=15000.0):
        self.loop.restart()
        path = []
        for _ in range(seconds):
            plant = Plant(self.capacity, self.loop.correction * self.told * self.conductance, 1.0)
            power = self.loop.power(plant, target, self.temperature, AIR, 1.0, most, 25.0)
            assert 0 <= power <= most
            self.heat += (power - self.heat) * 0.6
            end = AIR + self.heat / self.conductance
            self.temperature += (end - self.temperature) * -math.expm1(-self.conductance / self.capacity)
            path.append(self.temperature)
        return np.array(path)


@given(capacity=st.floats(50, 5000), conductance=st.floats(0.3, 25), told=st.floats(0.6, 1.5))
def test_the_wall_reaches_its_target_at_any_flow_with_no_tuning(capacity, conductance, told):
    path = Wall(capacity, conductance, told).follow(600.0, 1500)
    assert path[-1] == pytest.approx(600, abs=1.5)
    assert path.max() < 600 + 0.06 * 300
    assert np.diff(path).max() < 40


def test_an_hour_at_full_power_does_not_wind_the_loop_up():
    wall = Wall()
    assert wall.follow(900.0, 3600, most=600.0)[-1] == pytest.approx(600)
    path = wall.follow(500.0, 150, most=600.0)
    assert path.min() > 495
    assert path[-1] == pytest.approx(500, abs=1)


def test_what_one_point_teaches_speeds_the_next():
    taught, fresh = Wall(told=0.5), Wall(told=0.5)
    taught.follow(500.0, 600)
    assert taught.loop.correction == pytest.approx(2, rel=0.01)
    fresh.temperature, fresh.heat = taught.temperature, taught.heat
    late = [(np.abs(wall.follow(700.0, 400) - 700) > 1).sum() for wall in (taught, fresh)]
    assert late[0] < 0.7 * late[1]


def test_a_guard_finds_its_share_of_the_power():
    loop, guard = GuardLoop(0.3), AIR
    for _ in range(1000):
        power = loop.power(Plant(500, 5, 1.0), 500.0, 400 - guard, 1.0, 300.0)
        guard += (power - 0.8 * (guard - AIR)) / 150
    assert (guard, power) == pytest.approx((400, 80), abs=0.1)


def blow(loop, target, seconds, law, lag=2.5, flow=0.0):
    loop.aim(target)
    flows = []
    for _ in range(seconds):
        flow += (law(loop.level) - flow) * -math.expm1(-1 / lag)
        loop.update(flow, 1.0)
        assert 0 <= loop.level <= 1
        flows.append(flow)
    return np.array(flows)


@given(share=st.floats(0.02, 0.7), size=st.floats(0.75, 1.5), power=st.floats(0.8, 1.6), lag=st.floats(1, 10))
def test_the_flow_reaches_its_target_through_any_valve(share, size, power, lag):
    loop = AirLoop(output("air_valve", max_flow="100 g/s"), 0.0)
    flows = blow(loop, 0.1 * share, 400, lambda level: 0.1 * size * level**power, lag)
    assert flows[-50:] == pytest.approx(0.1 * share, rel=0.01)


def test_a_lost_supply_does_not_wind_the_valve_wide_open():
    loop = AirLoop(output("air_valve", max_flow="100 g/s"), 0.0)
    blow(loop, 0.005, 600, lambda level: 0.0)
    assert loop.level < 0.5


def test_a_flow_that_was_had_before_is_set_at_once():
    loop = AirLoop(output("air_valve", max_flow="100 g/s"), 0.0)
    loop.learn(blow(loop, 0.02, 200, lambda level: 0.08 * level**2)[-1])
    loop.aim(0.06)
    loop.aim(0.02)
    assert loop.level == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(("open_mach", "mach", "closed"), [(0.4, 0.4, False), (1.0, 0.73, True)])
def test_the_back_pressure_valve_closes_only_as_far_as_it_must(open_mach, mach, closed):
    loop = BackPressureLoop(output("back_pressure_valve", max_mach=0.75), 0.0)
    for _ in range(300):
        loop.update(open_mach * (1 - loop.level), 1.0)
    assert open_mach * (1 - loop.level) == pytest.approx(mach, abs=0.005)
    assert (loop.settled, loop.level > 0) == (True, closed)
