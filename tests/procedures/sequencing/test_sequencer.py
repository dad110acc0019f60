"""What the sequencer does with each command. test_sequencing.py shows that the engine hands them on."""

import pytest

from common.message import message
from daq.control import Targets
from daq.errors import InputError
from tests.procedures.rigs import WARM, WARMER, plan_of
from tests.procedures.sequencing.desk import Desk

HOT = plan_of('flow = "20 g/s"\npower = "2 kW"', WARMER, hold="1 hr")
TRIP = message("emergency_stop", "emergency stop")


def test_pause_holds_the_set_points_and_records_nothing():
    desk = Desk(plan_of(WARM))
    desk.wait(20)
    desk.sequencer.pause()
    assert (desk.wait(100), desk.points) == (pytest.approx([300] * 100, rel=0.02), [])
    desk.sequencer.go_on()
    assert (desk.finish(), desk.steps) == (("finished", ""), [1])


def test_a_fold_back_every_minute_costs_no_point_and_its_dip_is_not_averaged():
    desk = Desk('average = "20 s"\n[[steps]]\nflow = "60 g/s"\nwall_temperature = "400 K"')
    while not desk.points and desk.elapsed < 600:
        desk.scan(folded_back=desk.elapsed % 60 == 59)
    (point,) = desk.points
    assert point.results["T_wall"] == pytest.approx(400, abs=0.5)
    assert point.first_scan // 60 == point.last_scan // 60


def test_skip_and_requeue():
    desk = Desk(plan_of(WARM, WARMER))
    desk.wait(10)
    desk.sequencer.skip()
    desk.sequencer.requeue(1)
    with pytest.raises(InputError, match="the plan has no step 9"):
        desk.sequencer.requeue(9)
    assert (desk.finish(), desk.steps) == (("finished", ""), [2, 1])


def test_record_now_takes_the_point_at_once_and_says_so():
    desk = Desk(plan_of(WARM, hold="1 hr"))
    desk.wait(29)
    desk.sequencer.record_now()
    desk.finish()
    (point,) = desk.points
    assert (point.step, point.elapsed) == (1, 30)
    assert "Recorded on request before it was steady" in point.flags


def test_manual_set_points_stay_within_the_limits():
    desk = Desk(plan_of())
    with pytest.raises(InputError, match="heat with no air"):
        desk.sequencer.hold(Targets(power=500))
    with pytest.raises(InputError, match="limit 'wall'"):
        desk.sequencer.hold(Targets(flow=0.02, wall_temperature=1100))
    assert not any(desk.wait(20))
    desk.sequencer.hold(Targets(flow=0.02, power=250))
    desk.wait(30)
    desk.sequencer.record_now()
    desk.scan()
    assert (desk.steps, desk.points[0].readings["power"]) == ([0], pytest.approx(250, rel=0.01))


def reset_and_heat(desk):
    desk.trip(TRIP)
    desk.wait(3)
    desk.sequencer.reset()
    desk.sequencer.hold(Targets(flow=0.02, power=2000))
    assert desk.wait(10)[-1] > 1000


def finish_and_pause(desk):
    desk.sequencer.record_now()
    desk.scan()
    desk.sequencer.pause()


@pytest.mark.parametrize(
    ("before", "outcome"),
    [
        (reset_and_heat, "stopped"),
        (lambda desk: desk.sequencer.stop(), "stopped"),
        (lambda desk: desk.trip(TRIP), "tripped"),
        (finish_and_pause, "finished"),
    ],
)
def test_a_cool_down_ends_the_run_cool_from_any_state(before, outcome):
    desk = Desk(plan_of('flow = "20 g/s"\npower = "2 kW"', hold="1 hr"), attended=True)
    desk.wait(25)
    before(desk)
    desk.scan()
    assert desk.wall > 360
    for _ in range(2):
        desk.sequencer.cool_down()
        assert desk.wait(1) == [0]
    assert not any(desk.wait(500))
    assert (desk.finish()[0], desk.wall < 334) == (outcome, True)


STATES = {
    "air": lambda desk: None,
    "settling": lambda desk: None,
    "holding": lambda desk: desk.sequencer.pause(),
    "tripped": lambda desk: desk.trip(TRIP),
    "cooling": lambda desk: desk.sequencer.stop(),
}


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("command", ["pause", "skip", "record_now", "stop"])
def test_every_command_works_in_every_state(state, command):
    desk = Desk(HOT)
    desk.until(lambda: state == "air" or desk.bench.phase == "settling")
    STATES[state](desk)
    desk.scan()
    assert desk.bench.phase == state
    getattr(desk.sequencer, command)()
    powers = desk.wait(4)
    assert desk.flow > 0.015 or state == "air"
    if command == "stop" or state in ("tripped", "cooling"):
        assert not any([*powers, desk.power])
    if command in ("pause", "skip") and state in ("holding", "tripped"):
        assert desk.bench.phase == state
    assert len(desk.points) == (command == "record_now")
    assert bool(desk.sequencer.tripped) == (state == "tripped")
    assert desk.sequencer.ending is None or desk.sequencer.ending[0] in ("stopped", "tripped")


@pytest.mark.parametrize(
    ("policy", "tries", "steps", "outcome"),
    [("skip", 1, [2], "finished"), ("retry", 2, [2], "finished"), ("stop", 1, [], "failed")],
)
def test_a_point_that_times_out_follows_its_policy(policy, tries, steps, outcome):
    desk = Desk(plan_of(f'{WARM}\ntimeout = "15 s"\non_timeout = "{policy}"', WARMER))
    assert (desk.finish()[0], desk.steps) == (outcome, steps)
    assert sum(entry.text.startswith("Step 1:") for entry in desk.log) == tries


def test_the_fastest_order_only_warms_and_takes_the_most_air_first():
    steps = 'flow = ["15 g/s", "25 g/s"]\npower = ["300 W", "200 W"]'
    desk = Desk(plan_of(steps, hold="1 s", top='order = "fastest"'))
    desk.finish()
    assert desk.steps == [4, 3, 2, 1]
