"""Plans through the engine, on the simulated tube. The sequencer's own rules are in test_sequencer.py."""

import itertools

import numpy as np
import pytest

from daq.control import Targets
from daq.errors import InputError
from procedures.commands import Action, CoolDown, Detach, Hold, Note, Requeue
from procedures.engine.loop import Orphaned, Quit
from procedures.events import ScanCommitted
from tests.procedures.rigs import NO_COOLING, RIG, WARM, WARMER, plan_of, play


def test_a_plan_runs_air_first_and_ends_cool_with_all_off(tmp_path):
    played = play(tmp_path, plan_of('flow = "20 g/s"\nwall_temperature = "450 K"', WARMER, hold="45 s"))
    assert played.finished.outcome == "finished"
    first, second = played.points
    assert first.results["T_wall"] == pytest.approx(450, abs=1)
    assert first.readings["flow"] == pytest.approx(0.020, rel=0.015)
    assert second.readings["power"] == pytest.approx(400, rel=0.01)
    assert min(state["mass_flow"] for state in played.truth if state["heater_power"] > 0) > 0.015
    assert max(played.between("mean_wall", 0)) < 450 + 0.03 * 155
    last = played.truth[-1]
    assert (last["heater_power"], last["mass_flow"] < 1e-3, last["hottest_wall"] < 334) == (0, True, True)


def test_every_announced_scan_and_point_is_stored(tmp_path):
    played = play(tmp_path, plan_of(WARM), [(5, Note("<b>50 % open</b>"))])
    counts = [event.count for event in played.of(ScanCommitted)]
    assert counts == list(range(1, len(counts) + 1))
    assert played.stored(lambda db, run: db.scans(run).numbers.tolist()) == counts
    assert played.stored(lambda db, run: db.points(run)) == played.points
    notes = played.stored(lambda db, run: [entry.text for entry in db.log(run) if entry.kind == "note"])
    assert notes == ["<b>50 % open</b>"]


def test_a_reynolds_number_is_reached(tmp_path):
    played = play(
        tmp_path, plan_of('reynolds = 60000\nwall_temperature = "400 K"', hold="70 s", top=NO_COOLING)
    )
    assert played.points[0].results["Re_bulk"] == pytest.approx(60000, rel=0.025)


def test_a_power_step_is_led_in_no_faster_than_the_rate_limit(tmp_path):
    rig = RIG + '[limits.rise]\nof = "wall_temperature"\nrate = true\ntrip_above = "20 K/s"'
    played = play(tmp_path, plan_of('flow = "50 g/s"\npower = "5 kW"'), [(120, Quit("enough"))], rig)
    assert played.trips == []
    assert played.points[0].readings["power"] == pytest.approx(5000, rel=0.01)


def test_each_command_reaches_the_sequencer_and_each_refusal_comes_back(tmp_path):
    script = [
        (2, Action("skip")),
        (3, Requeue(1)),
        (4, Requeue(9)),
        (15, Action("pause")),
        (65, Action("continue")),
        (66, Action("record")),
        (67, Hold(Targets(power=500))),
        (68, Hold(Targets(flow=0.02, power=250))),
        (69, Action("record-when-steady")),
        (106, Action("stop")),
    ]
    played = play(tmp_path, plan_of(WARM, WARMER), script)
    assert (played.refusals[0], "heat with no air" in played.refusals[1]) == ("the plan has no step 9", True)
    assert played.between("heater_power", 25, 65) == pytest.approx([400] * 40, rel=0.02)
    asked, manual = played.points
    assert (asked.step, asked.elapsed) == (2, pytest.approx(66, abs=1))
    assert (manual.step, manual.readings["power"]) == (3, pytest.approx(250, rel=0.01))
    assert played.log("step")[-1].startswith("Step 1:")
    assert (played.finished.outcome, any(played.between("heater_power", 108))) == ("stopped", False)


def test_a_manual_reynolds_number_is_trimmed_as_a_plans_is(tmp_path):
    # With little heat taken up, the fluid is cooler and its viscosity lower than the first guess has them.
    rig = RIG + "[simulation]\nh_ratio = 0.4"
    hold = Hold(Targets(reynolds=60_000, wall_temperature=650))
    played = play(tmp_path, plan_of(), [(1, hold), (130, Action("record")), (131, Quit("enough"))], rig)
    assert played.points[0].results["Re_bulk"] == pytest.approx(60_000, rel=0.02)


@pytest.mark.parametrize("order", [CoolDown(), Orphaned()], ids=["cool down", "orphaned"])
def test_a_cool_down_ends_the_heat_that_followed_a_reset_trip(tmp_path, order):
    again = [
        (20, Action("emergency-stop")),
        (23, Action("reset")),
        (24, Hold(Targets(flow=0.02, power=2000))),
    ]
    plan = plan_of('flow = "20 g/s"\npower = "2 kW"', hold="1 hr", top='cooldown = { below = "360 K" }')
    played = play(tmp_path, plan, [*again, (30, order), (31, order), (400, Quit("not cool"))], attended=True)
    assert (played.refusals, played.finished.outcome) == ([], "stopped")
    assert played.finished.reason != "not cool"
    assert not any(played.between("heater_power", 33))
    assert played.between("hottest_wall", 30)[0] > 360 > played.truth[-1]["hottest_wall"]


@pytest.mark.parametrize(
    ("orders", "timeout", "ending"),
    [
        (["stop", "stop", "stop"], "1 hr", ("stopped", "stopped on request; cooling was cut short")),
        (["stop"], "3 s", ("stopped", "stopped on request; cooling was cut short")),
        (["record", "skip"], "1 hr", ("finished", "cooling was cut short")),
        (["record"], "0 s", ("finished", "")),
    ],
)
def test_a_cool_down_that_is_given_up_is_part_of_the_reason(tmp_path, orders, timeout, ending):
    plan = plan_of('flow = "20 g/s"\npower = "2 kW"', hold="1 hr", top=f'cooldown.timeout = "{timeout}"')
    played = play(tmp_path, plan, [(28 + 2 * bool(n), Action(each)) for n, each in enumerate(orders)])
    assert (played.finished.outcome, played.finished.reason) == ending


def test_a_run_that_its_script_has_let_go_of_outlives_it(tmp_path):
    played = play(tmp_path, plan_of(WARM), [(2, Detach()), (3, Orphaned())])
    assert (played.finished.outcome, len(played.points)) == ("finished", 1)


STATES = {
    "air": (2, []),
    "settling": (22, []),
    "paused": (22, [(20, Action("pause"))]),
    "tripped": (22, [(20, Action("emergency-stop"))]),
    "cooling": (22, [(20, Action("stop"))]),
}


@pytest.mark.parametrize("state", STATES)
def test_an_emergency_stop_works_in_every_state(tmp_path, state):
    at, before = STATES[state]
    script = [*before, (at, Action("emergency-stop")), (at + 4, Quit("the test is over"))]
    played = play(tmp_path, plan_of('flow = "20 g/s"\npower = "2 kW"', WARMER, hold="1 hr"), script)
    assert (played.refusals, played.points, played.trips) == ([], [], ["emergency stop"])
    assert played.finished.outcome == "tripped"
    assert played.simulation.truth()["mass_flow"] > 0 or state == "air"
    assert not any(played.between("heater_power", at + 2))


def test_a_target_beyond_the_heater_is_recorded_with_a_flag(tmp_path):
    weak = RIG.replace('"14.5 V"', '"2.9 V"').replace('"15 kW"', '"600 W"')
    plan = plan_of('flow = "20 g/s"\nwall_temperature = "600 K"', hold="60 s", top=NO_COOLING)
    played = play(tmp_path, plan, rig=weak)
    assert "The heater cannot reach the target wall temperature" in played.points[0].flags


def test_resume_goes_on_at_the_first_unrecorded_point_of_the_same_run(tmp_path):
    plan = plan_of(WARM, WARMER)
    first = play(tmp_path, plan, [(50, "loss-of-air")])
    assert ([point.step for point in first.points], first.finished.outcome) == ([1], "tripped")
    second = play(tmp_path, plan, rig=RIG.replace('"900 K"', '"950 K"'), resume=True)
    assert (second.finished.outcome, second.finished.points) == ("finished", 2)
    assert second.stored(lambda db, run: (run.id, [point.step for point in db.points(run)])) == (1, [1, 2])
    scans = second.stored(lambda db, run: db.scans(run))
    assert scans.numbers.tolist() == list(range(1, len(scans) + 1))
    assert (scans.elapsed[1:] > scans.elapsed[:-1]).all()
    assert any('+warn_above = "950 K"' in text for text in second.log("info"))


def test_resume_refuses_another_experiment(tmp_path):
    play(tmp_path, plan_of(WARM), [(1, Quit("enough"))])
    for rig, step, specimen, cause in (
        (RIG.replace("0.402", "0.5"), WARM, "", "rest on section.diameter"),
        (RIG, WARMER, "", "its points are not"),
        (RIG, WARM, "Tape", "has the specimen"),
    ):
        with pytest.raises(InputError, match=cause):
            play(tmp_path, plan_of(step), rig=rig, resume=True, specimen=specimen)


def test_the_air_comes_back_on_if_the_insulation_soaks_back(tmp_path):
    plan = plan_of('flow = "20 g/s"\nwall_temperature = "800 K"', hold="300 s")
    played = play(tmp_path, plan, rig=RIG.replace('"1 s"', '"3 s"'))
    assert played.finished.outcome == "finished"
    blowing = [state["mass_flow"] > 0.01 for state in played.truth]
    assert sum(now and not before for before, now in itertools.pairwise(blowing)) >= 2
    scans = played.of(ScanCommitted)
    assert max(scan.results["T_wall_max"] for scan in scans if scan.elapsed > scans[-1].elapsed - 110) < 334
    assert played.truth[-1]["mass_flow"] < 1e-3


def test_a_slow_instrument_does_not_slow_the_rest_and_its_readings_keep_their_age(tmp_path):
    played = play(tmp_path, plan_of(WARM), [(10, Quit("the test is over"))], RIG.replace('"1 s"', '"0.1 s"'))
    scans, last = played.stored(lambda db, run: (db.scans(run), db.last_scan(run)))
    assert np.median(np.diff(scans.elapsed)) == pytest.approx(0.1)
    assert 3 < len(scans) / len(set(scans.raw[:, 0])) < 10
    scanner, analyzer = last.ages
    assert (0.3 < scanner < 1.5, 0 < analyzer < 0.1) == (True, True)


def test_a_resume_goes_on_after_another_that_ended_while_it_was_connecting(tmp_path, monkeypatch):
    plan, stop = plan_of(WARM, hold="2 s"), Quit("the test is over")
    play(tmp_path, plan, [(3, stop)])

    def let_another_in(*_):
        monkeypatch.setattr("procedures.engine.startup.check_columns", lambda *_: None)
        play(tmp_path, plan, resume=True)

    monkeypatch.setattr("procedures.engine.startup.check_columns", let_another_in)
    played = play(tmp_path, plan, resume=True)
    assert (played.finished.outcome, played.finished.points, played.points) == ("finished", 1, [])
