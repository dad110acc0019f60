"""The promises of docs/safety.md that can be shown in virtual time."""

import sqlite3

import numpy as np
import pytest

from daq.records import Status
from db.database import RunWriter, StorageError
from heatrig import examples
from procedures.commands import Action
from procedures.engine.loop import Quit
from procedures.events import Restrained, ScanCommitted
from tests.procedures.rigs import RIG, WARM, WARMER, plan_of, play

HOT = plan_of('flow = "20 g/s"\npower = "2 kW"', hold="1 hr")
END = Quit("the test is over")


def test_too_hot_a_wall_warns_then_trips_and_the_air_stays_on(tmp_path):
    rig = RIG.replace('"900 K"', '"380 K"').replace('"1000 K"', '"420 K"')
    played = play(tmp_path, HOT, rig=rig)
    assert played.finished.outcome == "tripped"
    assert "above the limit of 420 K" in played.trips[0]
    assert "warning above 380 K" in played.log("warning")[0]
    assert played.simulation.truth()["peak_wall"] < 440
    assert (played.truth[-1]["heater_power"], played.truth[-1]["mass_flow"]) == (
        0,
        pytest.approx(0.02, rel=0.05),
    )


@pytest.mark.parametrize("moment", [0.0, 0.4, 0.8, 1.2])
def test_air_cut_at_12_kw_at_any_moment_of_a_scan(tmp_path, moment):
    cut = 110 + moment
    plan = plan_of('flow = "52 g/s"\npower = "12 kW"', hold="1 hr")
    rig = examples.rig_path("tube").read_text(encoding="utf-8")
    played = play(tmp_path, plan, [(0, f"loss-of-air@{cut}"), (cut + 6, END)], rig)
    assert played.between("heater_power", 100, 108)[-1] == pytest.approx(12000, rel=0.02)
    assert played.finished.outcome == "tripped"
    assert played.simulation.truth()["peak_wall"] < 1400
    assert not any(played.between("heater_power", cut + 3))


def test_no_heat_goes_into_a_rig_whose_air_never_comes(tmp_path):
    played = play(tmp_path, HOT, [(0, "loss-of-air")])
    assert "the air did not come on" in played.trips[0]
    assert not any(played.between("heater_power", 0))


def test_a_trip_latches_until_it_is_reset_and_then_waits_for_continue(tmp_path):
    script = [
        (15, "open-thermocouple:TW1"),
        (16, "open-thermocouple:TW2"),
        (30, Action("reset")),
        (31, Action("continue")),
        (32, "repair"),
        (40, Action("reset")),
        (50, Action("continue")),
    ]
    played = play(tmp_path, plan_of(WARM), script, attended=True)
    assert "only 2 of the 4" in played.trips[0]
    assert ["cannot be reset yet" in played.refusals[0], "reset it first" in played.refusals[1]] == [
        True,
        True,
    ]
    assert all(played.between("heater_power", 14, 21))
    assert not any(played.between("heater_power", 25, 50))
    assert (played.finished.outcome, len(played.points)) == ("finished", 1)


def test_a_reset_straight_after_an_emergency_stop_waits_for_the_heater_s_answer(tmp_path):
    script = [(15, Action(name)) for name in ("emergency-stop", "reset", "continue")] + [(30, END)]
    played = play(tmp_path, plan_of(WARM), script, attended=True)
    assert (played.trips, played.refusals) == (["emergency stop"], [])
    assert all(played.between("heater_power", 25, 30))


def test_a_reset_is_refused_if_the_heater_gives_no_answer(tmp_path):
    script = [
        (15, "dropped-link:supply:20"),
        (15, Action("emergency-stop")),
        (15, Action("reset")),
        (25, END),
    ]
    played = play(tmp_path, plan_of(WARM), script, attended=True)
    assert played.refusals == ["the trip cannot be reset until the heater is confirmed off"]


def test_a_flow_that_is_lost_with_its_meter_s_thermocouple_blames_the_thermocouple(tmp_path):
    rig = examples.rig_path("tube").read_text(encoding="utf-8")
    played = play(tmp_path, HOT, [(20, "open-thermocouple:T_in"), (30, END)], rig)
    assert played.trips[0].endswith("while heating, as its meter needs T_in")


def test_one_dead_thermocouple_does_not_end_the_run(tmp_path):
    played = play(tmp_path, plan_of(WARM), [(15, "open-thermocouple:TW2")])
    assert played.finished.outcome == "finished"
    assert played.points[0].readings["TW2"] is None
    assert any("TW2" in flag for flag in played.points[0].flags)


def test_a_lost_instrument_is_reconnected_alone_and_the_gap_is_marked(tmp_path):
    played = play(tmp_path, plan_of(WARM, hold="40 s"), [(15, "dropped-link:analyzer:8")])
    assert played.finished.outcome == "finished"
    assert [text.split(":")[0] for text in played.log("gap")] == [
        "analyzer is not being read",
        "analyzer is connected and set up again",
    ]
    names, scans = played.stored(lambda db, run: ([c.name for c in run.header.columns], db.scans(run)))
    bad = scans.statuses != Status.GOOD
    assert [name for name, column in zip(names, bad.T, strict=True) if column.any()] == ["power"]
    assert np.isnan(scans.raw[bad]).all()


@pytest.mark.parametrize(("outage", "trips"), [(3, False), (12, True)])
def test_the_air_is_restored_after_its_instrument_loses_power(tmp_path, outage, trips):
    played = play(tmp_path, HOT, [(30, f"power-cycle:scanner:{outage}"), (70, END)], attended=True)
    assert (bool(played.trips), played.truth[-1]["heater_power"] == 0) == (trips, trips)
    assert played.truth[-1]["mass_flow"] == pytest.approx(0.02, rel=0.1)
    assert trips or [event.response for event in played.of(Restrained)] == ["fold_back", "run"]


def test_a_held_wall_gets_its_earlier_power_back_after_a_brief_fold_back(tmp_path):
    plan = plan_of('flow = "40 g/s"\nwall_temperature = "850 K"', hold="1 hr")
    played = play(tmp_path, plan, [(110, "dropped-link:scanner:3"), (135, END)])
    assert [event.response for event in played.of(Restrained)][-2:] == ["fold_back", "run"]
    before = played.between("heater_power", 108, 110)[0]
    assert played.between("heater_power", 122, 128) == pytest.approx([before] * 6, rel=0.02)


@pytest.mark.parametrize("driver", ["scpi-supply", "keysight-n7900"])
def test_a_supply_that_has_dropped_out_is_never_restarted(tmp_path, driver):
    rig = RIG.replace("scpi-supply", driver)
    played = play(tmp_path, HOT, [(30, "power-cycle:supply:0.5"), (50, END)], rig, attended=True)
    assert "switched itself off" in played.trips[0]
    assert not any(played.between("heater_power", 33))


def test_a_watchdog_cuts_the_heater_when_the_cable_is_out_and_stays_off_after(tmp_path):
    rig = RIG.replace("scpi-supply", "keysight-n7900")
    played = play(tmp_path, HOT, [(30, "dropped-link:supply:30"), (80, END)], rig, attended=True)
    assert any("watchdog" in text for text in played.log("info"))
    assert not any(played.between("heater_power", 43))


def test_heater_off_is_retried_and_announced_until_it_is_confirmed(tmp_path):
    played = play(tmp_path, HOT, [(30, "dropped-link:supply:20"), (70, END)], attended=True)
    assert "out of control" in played.trips[0]
    assert "NOT CONFIRMED OFF" in played.log("danger")[0]
    assert all(played.between("heater_power", 40, 49))
    assert not any(played.between("heater_power", 55))


def test_a_heater_stuck_on_is_a_danger_and_keeps_its_air(tmp_path):
    plan = plan_of(WARM, top='cooldown = { timeout = "60 s" }')
    played = play(tmp_path, plan, [(25, "heater-stuck-on")])
    assert "STILL ON" in played.log("danger")[0]
    assert played.finished.outcome != "finished"
    assert played.simulation.truth()["mass_flow"] > 0.015


def test_heating_in_still_air_stays_under_its_cap(tmp_path):
    rig = RIG.replace("max_power", 'no_flow_power = "120 W"\nmax_power')
    rig += '[limits.air]\nof = "mass_flow"\ntrip_below = "1 g/s"'
    plan = plan_of('calibrate = "heat_loss"\nwall_temperature = "700 K"')
    played = play(tmp_path, plan, [(40, END)], rig)
    assert played.trips == []
    assert 100 < max(played.between("heater_power", 0)) < 126


def test_a_full_disk_ends_the_run_with_the_heater_off_and_nothing_announced_lost(tmp_path, monkeypatch):
    add_scan = RunWriter.add_scan

    def until_full(writer, scan):
        if scan.number > 25:
            raise StorageError("run.db: the disk is full")
        add_scan(writer, scan)

    monkeypatch.setattr(RunWriter, "add_scan", until_full)
    played = play(tmp_path, HOT)
    assert (played.finished.outcome, played.finished.reason) == ("failed", "run.db: the disk is full")
    assert len(played.of(ScanCommitted)) == played.stored(lambda db, run: run.scan_count) == 25
    assert_safe(played)


def test_a_locked_database_ends_the_run_safely(tmp_path, monkeypatch):
    monkeypatch.setattr("db.sqlite_file.BUSY_SECONDS", 0.1)
    intruder = sqlite3.connect(tmp_path / "other.db")

    def lock(_):
        intruder.execute("ATTACH ? AS run", [str(tmp_path / "run.db")])
        intruder.execute("BEGIN IMMEDIATE")

    played = play(tmp_path, HOT, [(25, lock)])
    intruder.close()
    assert (played.finished.outcome, "locked" in played.finished.reason) == ("failed", True)
    assert len(played.of(ScanCommitted)) == played.stored(lambda db, run: run.scan_count)
    assert_safe(played)


def test_a_bug_in_the_engine_still_turns_the_heater_off(tmp_path, monkeypatch):
    def break_control(_):
        monkeypatch.setattr("daq.control.Controller.update", lambda *_: 1 / 0)

    played = play(tmp_path, HOT, [(25, break_control)])
    assert "ZeroDivisionError" in played.finished.reason
    assert_safe(played)


def test_a_change_of_the_wall_clock_disturbs_no_interval(tmp_path):
    def set_back(session):
        session.job.runtime.clock.start_utc -= 3600

    (tmp_path / "plain").mkdir()
    plain = play(tmp_path / "plain", plan_of(WARM, WARMER))
    changed = play(tmp_path, plan_of(WARM, WARMER), [(15, set_back)])
    assert [point.elapsed for point in changed.points] == [point.elapsed for point in plain.points]
    assert np.diff(changed.stored(lambda db, run: db.scans(run).time)).min() < -3500


def test_the_heartbeat_toggles_until_a_trip(tmp_path):
    rig = (
        RIG
        + '[outputs.beat]\nrole = "heartbeat"\ninstrument = "scanner"\noutput = 205\nrange = ["0 V", "5 V"]'
    )
    beats = []

    def spy(session):
        simulation = session.job.simulated.simulation
        drive = simulation.set_by_hand
        simulation.set_by_hand = lambda name, level: (
            name == "beat" and beats.append(level),
            drive(name, level),
        )

    play(tmp_path, HOT, [(1, spy), (11, Action("emergency-stop")), (30, END)], rig, attended=True)
    assert beats[:10] in ([0, 1] * 5, [1, 0] * 5)
    assert len(beats) <= 12


def assert_safe(played):
    played.simulation.clock.sleep(1)
    truth = played.simulation.truth()
    assert played.truth[-1]["heater_power"] > 0
    assert (truth["heater_power"], truth["mass_flow"]) == (0, pytest.approx(0.02, rel=0.1))


def test_a_limit_can_be_set_on_a_result(tmp_path):
    limit = '[limits.odd]\nof = "deviation_grele_12"\nwarn_below = "900 %"'
    played = play(tmp_path, HOT, [(40, END)], RIG + limit)
    assert any(text.startswith("deviation_grele_12 is") for text in played.log("warning"))
