"""A script drives a simulated rig through a real engine. The manual's own script runs in test_docs.py."""

import contextlib
import subprocess
import sys

import pytest

import heatrig
from benchmarks.safety_live import seconds_until
from heatrig.api import request_for
from heatrig.cli import main
from procedures.ipc import running_engines
from tests.procedures.rigs import RIG, plan_of


def test_limits_and_trips_hold_and_a_second_script_can_join(tmp_path, engines_on_threads):
    (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
    (plan := tmp_path / "plan.toml").write_text(plan_of(hold="60 s"), encoding="utf-8")
    heard = []
    with heatrig.start(
        tmp_path / "rig.toml", tmp_path / "a.db", plan=plan, simulate=True, speed=50, on_event=heard.append
    ) as live:
        for targets, why in (
            ({"flow": "10 g/s", "power": "1 MW"}, "more than the heater's max_power"),
            ({"power": 100}, "heat with no air"),
            ({"flow": float("nan")}, "not a set-point"),
            ({"flow": "10 K"}, "not a unit of mass flow"),
            ({"flow": 20}, "out of reach"),
            ({"reynolds": 1e300}, "no flow can be found"),
            ({"flow": 10**400}, "too large"),
            ({"zones": 400}, "in a dict"),
            ({"steam": "off"}, "True or False"),
            ({"flwo": 0.01}, "did you mean 'flow'"),
        ):
            with pytest.raises(heatrig.InputError, match=why):
                live.set_targets(**targets)
        assert live.latest()["Q_supplied"] < 1
        live.set_targets(flow="10 g/s", power=300)
        with pytest.raises(heatrig.HeatrigError, match="not steady after 1 s"):
            live.wait_steady(timeout=1)
        with heatrig.attach(tmp_path / "a.db") as other:
            stored = live.stored().scans()["elapsed"][-1]
            assert other.latest()["elapsed"] >= stored
            other.annotate("from the second script")
            other.set_targets(flow="12 g/s")
            assert other.record()["point"] == 1
            for call in (live.record, live.wait_steady):
                with pytest.raises(heatrig.HeatrigError, match=r"someone else has changed.*12 g/s"):
                    call()
            live.set_targets(flow="10 g/s", power=300)
            with pytest.raises(heatrig.InputError, match="no trip to reset"):
                other.control("reset")
        live.wait_steady()
        point = live.record()
        assert (point["point"], point["Q_supplied"]) == (2, pytest.approx(300, rel=0.02))
        live.control("emergency-stop")
        with pytest.raises(heatrig.HeatrigError, match="emergency stop"):
            live.wait_steady()
    assert live.stored().outcome == "tripped"
    assert {"started", "scan", "point", "trip", "finished"} <= {event.event for event in heard}
    assert "from the second script" in [event.entry.text for event in heard if event.event == "log"]
    with pytest.raises(heatrig.HeatrigError, match="has ended"):
        live.latest()


def test_an_error_after_a_reset_trip_still_ends_the_heat(tmp_path, engines_on_threads):
    (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
    (tmp_path / "plan.toml").write_text('cooldown.below = "250 K"', encoding="utf-8")
    files = {"rig": tmp_path / "rig.toml", "plan": tmp_path / "plan.toml", "database": tmp_path / "a.db"}
    with contextlib.suppress(ZeroDivisionError), heatrig.start(**files, simulate=True, speed=50) as live:
        live.control("emergency-stop")
        seconds_until(lambda: live.latest()["readings"]["flow"] > 0.01)
        live.control("reset")
        live.set_targets(flow="20 g/s", power=300)
        seconds_until(lambda: live.latest()["Q_supplied"] > 100)
        raise ZeroDivisionError
    with heatrig.attach() as other:
        try:
            seconds_until(lambda: other.latest()["phase"] == "cooling" and other.latest()["Q_supplied"] < 1)
        finally:
            other.stop(wait=False)
            other.control("skip")
        assert other.wait().outcome == "stopped"


SCRIPT = """
import heatrig, os, sys
heatrig.start(*sys.argv[1:], simulate=True).set_targets(flow="20 g/s", power=300)
os._exit(1)
"""


def test_the_run_of_a_script_that_dies_cools_down_and_ends(tmp_path):
    (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
    subprocess.run([sys.executable, "-c", SCRIPT, tmp_path / "rig.toml", tmp_path / "a.db"], check=False)
    seconds_until(lambda: not running_engines())
    run = heatrig.read_run(tmp_path / "a.db")
    assert (run.outcome, run.reason) == ("stopped", "the script that started the run has gone")
    assert request_for("rig.toml", None, "a.db", True, 1.0, outlive_script=True).owner is None


def test_a_script_and_the_command_change_the_plan(tmp_path, capsys, engines_on_threads):
    for name, text in (("rig", RIG), ("more", '[[steps]]\nflow = ["11 g/s", "12 g/s"]')):
        (tmp_path / f"{name}.toml").write_text(text, encoding="utf-8")
    with heatrig.start(tmp_path / "rig.toml", tmp_path / "a.db", simulate=True, speed=10) as live:
        live.control("pause")
        live.add_point(flow=0.01)
        live.add_steps(tmp_path / "more.toml")
        live.move_step(3)
        live.skip_step(2)
        live.repeat_step(2)
        for arguments in (("add", "--set", "flow=13 g/s", "--when", "next"), ("skip", "3"), ("move", "2")):
            assert main(["control", *arguments]) == 0
        assert (main(["control", "repeat", "x"]), main(["control", "add", "--set", "flow=13"])) == (2, 2)
        assert "needs a unit" in capsys.readouterr().err
        assert (live._frame.step, live._frame.queue, live._frame.skipped) == (1, (2, 4), (3,))
