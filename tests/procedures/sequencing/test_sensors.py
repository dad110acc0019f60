"""What a run records of sensors that are left out, by the checks or by the operator."""

import json

import pytest

from procedures.commands import LeaveOut, TakeBack
from procedures.engine.loop import Quit
from procedures.events import PointRecorded
from tests.procedures.rigs import RIG, WARM, WARMER, plan_of, play

SLOW = RIG.replace('"1 s"', '"2 s"')
TOP = 'cooldown = { below = "2000 K" }'


def test_a_loose_thermocouple_is_left_out_of_control_and_results_and_is_still_stored(tmp_path, cli):
    plan = plan_of('flow = "20 g/s"\nwall_temperature = "500 K"', top=TOP)
    played = play(tmp_path, plan, [(0, "loose-thermocouple:TW2")], SLOW)
    (point,) = played.points
    assert point.flags[0] == "TW2 is left out: it reads far below its neighbours, and is probably loose."
    assert played.between("mean_wall", 0, point.elapsed)[-1] == pytest.approx(500, abs=8)
    assert point.readings["TW2"] is None
    assert played.stored(lambda db, run: db.scans(run, point.last_scan, point.last_scan).statuses.any()) == 0

    status, *_ = cli("recompute", played.database, "--take-back", "TW2", "--note", "it is in a recess")
    (again,) = json.loads(cli("export", played.database, "--format", "json")[1])
    assert (status, again["flags"][0]) == (0, "TW2 is counted at the operator's word: it is in a recess.")
    assert again["h"] > 1.2 * point.results["h"]
    assert played.stored(lambda db, run: db.revision(run).note) == "TW2 taken back: it is in a recess"


def test_a_point_with_no_h_says_why(tmp_path):
    (point,) = play(
        tmp_path, plan_of(WARMER, hold="40 s", top=TOP), [(0, "inlet-outlet-swapped")], SLOW
    ).points
    assert point.results["h"] is None
    assert "probably swapped" in point.flags[0]
    assert any(flag.startswith("No h") for flag in point.flags)


def test_the_operators_decision_is_a_revision_and_outlasts_a_resume(tmp_path):
    plan = plan_of(WARM, WARMER, WARM, top=TOP)

    def after_the_first_point(event, session):
        if isinstance(event, PointRecorded):
            session.send(LeaveOut("TW3", "frayed"))
            session.send(Quit("lunch"))

    script = [(2, LeaveOut("TW3", " ")), (4, TakeBack("TW3", "why not"))]
    first = play(tmp_path, plan, script, SLOW, after_the_first_point)
    assert first.refusals == ["give a reason, for the run's record", "TW3 is counted already"]
    second = play(tmp_path, plan, rig=SLOW, resume=True)
    points, notes = second.stored(lambda db, run: (db.points(run), [each.note for each in db.revisions(run)]))
    assert notes == ["", "TW3 is left out from now on: frayed"]
    assert [point.readings["TW3"] is None for point in points] == [False, True, True]
    assert points[-1].flags[0] == "TW3 is left out by the operator: frayed."
