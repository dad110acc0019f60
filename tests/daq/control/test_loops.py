"""Each loop against a plant that is not the one that its rig file describes. The plants are written here."""

import math
import random
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from daq.control import Controller, Targets
from daq.control.flow import BackPressureLoop
from daq.control.heat import GuardLoop, HeaterLoop
from daq.control.loop import Situation
from daq.heated_part import HeatedPart
from daq.observer import Observer
from daq.records import Column, Scan
from daq.rig import parse_rig
from simulators.flaws import Linkage

ROOM = 295.0
RIG = """
[instruments.box]
driver = "scpi-query"
resource = "TCPIP::127.0.0.1::1::SOCKET"
[channels]
wall = { role = "wall_temperature", instrument = "box", query = "W?", unit = "K" }
inlet = { role = "inlet_temperature", instrument = "box", query = "I?", unit = "K" }
flow = { role = "mass_flow", instrument = "box", query = "F?", unit = "kg/s" }
[limits.wall]
of = "wall_temperature"
trip_above = "900 K"
[outputs.air]
role = "air_valve"
instrument = "box"
command = "A {value}"
query = "A?"
range = ["0 V", "10 V"]
max_flow = "100 g/s"
ramp = "0 s"
[outputs.heater]
role = "heater"
instrument = "box"
command = "H {value}"
query = "H?"
range = ["0 V", "10 V"]
max_power = "3 kW"
heat_capacity = "400 J/K"
"""
TOLD_CAPACITY, TOLD_CONDUCTANCE = 400.0, 3000 / 300


def lagged(state, target, lag):
    return target + (state - target) * math.exp(-1 / lag) if lag else target


class Plant:
    """A lump behind a lagging heater and a lagging sensor, and a valve with a law of its own."""

    def __init__(
        self, capacity=1.0, conductance=1.0, lags=(0, 0), dead_time=0, noise=0.02, keys="", learned=None
    ):
        self.capacity, self.conductance, self.lags = (
            capacity * TOLD_CAPACITY,
            conductance * TOLD_CONDUCTANCE,
            lags,
        )
        self.valve, self.flow_lag, self.flow_noise, self.noise = (lambda level: 0.1 * level), 2.0, 0.0, noise
        self.meters, self.cuts = (lambda _: []), ()
        rig = parse_rig(RIG + keys)
        self.observer = Observer(rig, [Column(name, each.unit, "box") for name, each in rig.channels.items()])
        self.controller = Controller(rig, self.observer.reducer, {}, learned)
        self.levels, self.pipe, self.draw = (
            {"heater": 0.0, "air": 0.0},
            deque([0.0] * dead_time),
            random.Random(0),
        )
        self.time, self.heat, self.flow, self.wall, self.sensed = 0, 0.0, 0.0, ROOM, ROOM

    def unchecked(self):
        """For the many long trials of a loop alone: the sensor checks would take a third of their time."""
        self.observer.sensors.is_due = lambda _: False
        return self

    def follow(self, seconds, **targets):
        """Rows of the true wall, the true flow, the power and the valve's level."""
        rows = []
        for second in range(seconds):
            self.time += 1
            power = 3000 * self.levels["heater"] ** 2
            self.pipe.append(power)
            self.heat = lagged(self.heat, self.pipe.popleft(), self.lags[0])
            self.wall = lagged(
                self.wall, ROOM + self.heat / self.conductance, self.capacity / self.conductance
            )
            self.sensed = lagged(self.sensed, self.wall, self.lags[1])
            self.flow = lagged(self.flow, self.valve(self.levels["air"]), self.flow_lag)
            raw = [
                self.draw.gauss(self.sensed, self.noise),
                ROOM,
                self.flow * self.draw.gauss(1, self.flow_noise),
                *self.meters(power),
            ]
            seen = self.observer.observe(
                Scan(self.time, self.time, None, np.array(raw)), np.full(len(raw), self.time)
            )
            if not second:
                self.controller.aim(Targets(**targets), seen)
                self.controller.heat_on = True
            self.controller.folded_back = self.time in self.cuts
            self.levels = self.controller.update(seen, 1.0, self.levels)
            self.levels["heater"] *= self.time not in self.cuts
            assert all(0 <= level <= 1 for level in self.levels.values())
            rows.append((self.wall, self.flow, power, self.levels["air"]))
        return np.array(rows).T


RATIOS = st.floats(-1, 1).map(lambda exponent: 3**exponent)


@settings(max_examples=12)
@given(RATIOS, RATIOS, st.floats(0, 120), st.floats(0, 30), st.integers(0, 10))
def test_the_wall_reaches_its_target_with_no_tuning(capacity, conductance, heater_lag, sensor_lag, dead_time):
    plant = Plant(capacity, conductance, (heater_lag, sensor_lag), dead_time).unchecked()
    wall, *_ = plant.follow(1100, wall_temperature=375)
    assert wall[-1] == pytest.approx(375, abs=0.6)
    assert wall.max() < 375 + 0.08 * 80


@pytest.mark.parametrize(("cut_for", "is_back"), [(2, True), (9, False)])
def test_a_quick_wall_is_back_within_seconds_of_a_brief_fold_back(cut_for, is_back):
    plant = Plant(capacity=0.05).unchecked()
    plant.cuts = range(200, 200 + cut_for)
    wall, *_ = plant.follow(400, wall_temperature=315)
    assert wall[200:215].min() < 305 and wall[215:].max() < 315.3 and wall[-1] > 314.9
    assert (wall[215 + cut_for] > 314.8) == is_back


def test_a_quick_wall_that_is_too_hot_loses_its_power_at_once():
    plant = Plant(capacity=0.05).unchecked()
    plant.follow(200, wall_temperature=395)
    wall, *_ = plant.follow(100, wall_temperature=345)
    assert 344 < wall[10:].min() < wall[10:].max() < 355


def test_it_learns_the_gain_the_lags_and_the_dead_time():
    plant = Plant(2.0, 0.5, (30, 0), dead_time=10)
    plant.follow(500, wall_temperature=400)
    found = plant.controller.learned()["heater"]
    wall_lag = found["capacity"] / (found["conductance_ratio"] * TOLD_CONDUCTANCE)
    assert found["conductance_ratio"] == pytest.approx(0.5, rel=0.15)
    assert wall_lag + found["lag"] + found["second_lag"] + found["dead_time"] == pytest.approx(
        160 + 30 + 10, rel=0.15
    )


def test_what_one_run_has_learned_speeds_the_next():
    first = Plant(1.0, 2.5, (40, 0))
    walls = [first.follow(400, wall_temperature=375)[0]]
    walls.append(
        Plant(1.0, 2.5, (40, 0), learned=first.controller.learned()).follow(400, wall_temperature=375)[0]
    )
    shortfalls = [np.abs(wall - 375).sum() for wall in walls]
    assert shortfalls[1] < shortfalls[0]
    assert walls[1].max() < 375 + 0.08 * 80


@pytest.mark.parametrize(("heavier", "cooler", "lag"), [(4, 1, 0.5), (6, 1, 0.5), (8, 3, 30), (30, 0.5, 6)])
def test_what_a_heavier_section_taught_does_not_hurry_a_light_one(heavier, cooler, lag):
    found = {"capacity": heavier * TOLD_CAPACITY, "conductance_ratio": cooler, "lag": lag}
    learned = {"heater": found | {"second_lag": 0.5, "dead_time": 0}}
    keys = '[limits.rise]\nof = "wall_temperature"\nrate = true\ntrip_above = "3 K/s"'
    plant = Plant(keys=keys, learned=learned)
    wall, *_ = plant.follow(200, wall_temperature=395)
    assert np.diff(wall).max() < 1.5
    assert 394 < wall.max() < 397
    assert plant.controller.learned()["heater"]["capacity"] == pytest.approx(TOLD_CAPACITY, rel=0.3)


@pytest.mark.parametrize("keys", ["", 'gain = "30 W/K"\nintegral_time = "40 s"'])
def test_a_long_time_at_full_power_does_not_wind_the_loop_up(keys):
    plant = Plant(keys=keys)
    assert plant.follow(700, wall_temperature=850)[0][-1] == pytest.approx(ROOM + 300, abs=0.1)
    assert plant.controller.shortfalls == ["the heater cannot reach the target wall temperature"]
    wall, *_ = plant.follow(200, wall_temperature=500)
    assert wall.min() > 495
    assert wall[-1] == pytest.approx(500, abs=1)


@pytest.mark.parametrize("cycle", [math.sqrt(5), math.pi**2])
def test_a_meter_that_sees_the_pulses_of_a_relay_still_gives_the_power_that_was_asked_for(cycle):
    meter = '[channels.power]\nrole = "heater_power"\ninstrument = "box"\nquery = "P?"\nunit = "W"'
    plant = Plant(keys=meter)
    plant.meters = lambda power: [2500.0 * (plant.time % cycle < cycle * power / 3000)]
    power = plant.follow(600, power=700)[2][300:] * 2500 / 3000
    assert power.mean() == pytest.approx(700, rel=0.04) and power.std() < 15


def test_stated_gains_are_the_ones_used():
    _, _, power, _ = Plant(keys='gain = "7 W/K"\nintegral_time = "1 hr"', noise=0).follow(
        3, wall_temperature=395
    )
    assert power[1] == pytest.approx(700, rel=0.01)


def test_noise_moves_neither_the_heater_nor_the_valve_much():
    plant = Plant(noise=0.25)
    plant.flow_noise = 0.03
    _, flow, power, _ = plant.follow(600, flow=0.05, wall_temperature=400)[:, 300:]
    assert (power.std() / power.mean() < 0.01, flow.std() / flow.mean() < 0.005) == (True, True)
    assert flow.mean() == pytest.approx(0.05, rel=0.015)


@settings(max_examples=20)
@given(
    st.floats(0.05, 0.6),
    st.floats(0.75, 1.5),
    st.floats(0.8, 1.6),
    st.floats(1, 10),
    st.floats(0, 0.35),
    st.floats(0, 0.04),
)
@example(0.033, 1.397, 1.065, 4.096, 0.348, 0.025)
@example(0.09, 1.413, 0.832, 3.309, 0.184, 0.023)
def test_the_flow_reaches_its_target_through_any_valve(share, size, power, lag, dead_zone, backlash):
    """Under 5 % of the flow, the backlash can be wider than the opening, which no loop can then find."""
    plant, stem = Plant().unchecked(), [0.0]

    def valve(level):
        stem[0] = min(max(stem[0], level - backlash / 2), level + backlash / 2)
        return 0.1 * size * (max(stem[0] - dead_zone, 0) / (1 - dead_zone)) ** power

    plant.valve, plant.flow_lag = valve, lag
    assert plant.follow(600, flow=0.1 * share)[1][-50:] == pytest.approx(0.1 * share, rel=0.015)


def test_a_coarse_valve_stops_hunting_and_says_so():
    plant = Plant()
    plant.valve = lambda level: 0.1 * round(level, 2)
    flow = plant.follow(900, flow=0.0105)[1]
    assert np.ptp(flow[-200:]) < 1e-6
    assert plant.controller.shortfalls == ["air cannot be set finely enough for the target flow"]


def test_a_lost_supply_does_not_wind_the_valve_wide_open():
    plant = Plant()
    plant.follow(60, flow=0.005)
    plant.valve = lambda level: 0.0
    assert plant.follow(600, flow=0.005)[3].max() < 0.5


def test_a_flow_that_was_had_before_is_set_at_once():
    plant = Plant()
    plant.valve = lambda level: 0.08 * level**2
    plant.follow(200, flow=0.02)
    plant.follow(100, flow=0.06)
    assert plant.follow(1, flow=0.02)[3][0] == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("conductance", "settled", "shortfall"),
    [(0.8, (395, 80), None), (4.0, (370, 300), "the guard heater guard cannot match the wall temperature")],
)
def test_a_guard_finds_its_share_of_the_power_or_says_that_it_is_too_weak(conductance, settled, shortfall):
    guarded = RIG.replace(
        "[limits.wall]",
        'ring = { role = "guard_temperature", instrument = "box", query = "G?", unit = "K" }\n[limits.wall]',
    )
    rig = parse_rig(
        guarded + '[outputs.guard]\nrole = "guard_heater"\ninstrument = "box"\ncommand = "G {value}"\n'
        'query = "GV?"\nrange = ["0 V", "10 V"]\nmax_power = "300 W"\n'
    )
    observer = Observer(rig, [Column(name, each.unit, "box") for name, each in rig.channels.items()])
    heater, guard = (HeatedPart(rig, observer.reducer, rig.outputs[name]) for name in ("heater", "guard"))
    main = HeaterLoop(rig, heater, "wall temperature", None)
    loop, ring, main.power = GuardLoop(guard, main), ROOM, 500.0
    loop.aim(True)
    for second in range(2500):
        raw = np.array([395.0, ROOM, 0.02, ring])
        seen = observer.observe(Scan(second, second, None, raw), np.full(4, second))
        power = 300 * loop.update(Situation(seen, 1.0, {}, 0.02, True, False)) ** 2
        ring += (power - conductance * (ring - ROOM)) / 150
    assert (ring, power) == pytest.approx(settled, abs=0.1)
    assert loop.shortfall == shortfall


def test_a_flow_is_lowered_without_running_into_a_dead_zone_that_it_has_not_met():
    plant = Plant()
    plant.valve = lambda level: 0.1 * max(level - 0.2, 0) / 0.8
    plant.follow(120, flow=0.05)
    _, flow, *_ = plant.follow(120, flow=0.016)
    assert flow.min() > 0.8 * 0.016 and flow[-1] == pytest.approx(0.016, rel=0.015)


@pytest.mark.parametrize(("open_mach", "mach"), [(0.5, 0.5), (0.95, 0.73), (1.4, 0.73)])
def test_the_back_pressure_valve_closes_only_as_far_as_it_must(open_mach, mach):
    loop = BackPressureLoop(SimpleNamespace(max_mach=0.75), 0.0)
    seen = SimpleNamespace(result=lambda _: open_mach * (1 - loop.level))
    for _ in range(300):
        loop.update(Situation(seen, 1.0, {}, 0.02, True, False))
    assert open_mach * (1 - loop.level) == pytest.approx(mach, abs=0.005)
    assert (loop.off_target, loop.level > 0) == (False, open_mach > 0.75)


@pytest.mark.parametrize("seed", range(3))
def test_a_worn_valve_stays_still_once_the_flow_is_within_tolerance(seed):
    plant, linkage = Plant(), Linkage(backlash=0.08)
    plant.valve, plant.flow_noise = (lambda level: 0.1 * linkage.opening(level)), 0.01
    plant.draw.seed(seed)
    _, flow, _, level = plant.follow(700, flow=0.025)[:, 300:]
    assert (np.ptp(level), flow[-1]) == (0, pytest.approx(0.025, rel=0.015))


def test_a_bubble_in_the_meter_neither_moves_the_valve_nor_puts_the_flow_off_target():
    plant = Plant()
    level = plant.follow(100, flow=0.05)[3][-1]
    plant.controller.aim = lambda *_: None
    for gauss in (lambda mean, _: 0.0 if mean == 1 else mean, lambda mean, _: mean):
        plant.draw.gauss = gauss
        assert (set(plant.follow(2)[3]), plant.controller.off_target) == ({level}, None)
