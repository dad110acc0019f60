"""A database of format 2 must open whole in every later version. Never rewrite the file.

All three runs are simulated. Run 1 is a pressure-zero calibration; run 2 has a point that used it, a second
revision and an exclusion; run 3 was killed after the first of its two points. The expected values were read
with bare sqlite3.
"""

import hashlib
import shutil
from pathlib import Path

import pytest
from pytest import approx

from db.database import Database
from exchange.recompute import recompute
from exchange.runs import StoredRun

FIXTURE = Path(__file__).with_name("data") / "format-2.db"


@pytest.fixture(params=["read", "write"])
def database(request, tmp_path):
    with Database(shutil.copy(FIXTURE, tmp_path), request.param) as database:
        yield database


def test_every_record_is_there(database):
    runs = database.runs()
    assert [(run.scan_count, run.point_count, run.revision, run.outcome) for run in runs] == [
        (96, 1, 1, "finished"),
        (39, 1, 2, "finished"),
        (36, 1, 1, "interrupted"),
    ]
    raw = b"".join(database.scans(run).raw.tobytes() for run in runs)
    assert (
        hashlib.sha256(raw).hexdigest() == "07e6c71a668c12b9eadf16346cc6118b15752008f5e38d116db82531a55aa172"
    )

    (zero,), (control,) = database.calibrations_made(1), database.calibrations_made(2)
    assert (zero.data, control.kind) == ({"offsets": {"dp": -0.08273708751802036}}, "control")
    assert (runs[1].header.specimen, runs[2].header.calibrations) == ("Tube Ø 10.2 mm", (zero, control))

    points = [*database.points(2, 1), *database.points(2, 2)]
    assert [(each.results["h"], each.uncertainties["h"], each.excluded) for each in points] == [
        (557.8513860669818, 225.14948323067838, "door open"),
        (559.7033443681333, 226.05341758383958, "door open"),
    ]
    assert [len(each.results) for each in points] == [62] * 2


def test_its_log_keeps_its_codes_and_values(database):
    log = database.log(2)
    codes = ["calibration_used", "heat_off", "step_started", "cooled", "recomputed", "point_excluded"]
    assert [entry.message.code for entry in log] == codes
    assert (log[2].text, log[2].message.values["step"]) == ("Step 1: 20 g/s, 300 W", 1)


def test_its_rig_file_still_reads_and_gives_its_points(database):
    run = StoredRun(database, 3)
    assert recompute(run, run.rig).points[0].results["h"] == approx(557.85, rel=1e-3)


def test_its_interrupted_run_resumes(cli, tmp_path):
    copy, rig, plan = shutil.copy(FIXTURE, tmp_path), tmp_path / "rig.toml", tmp_path / "plan.toml"
    with Database(copy) as database:
        rig.write_text(database.rig_text(3), encoding="utf-8")
        plan.write_text(database.run(3).header.plan_text, encoding="utf-8")
        scans, points = database.scans(3).raw.tobytes(), database.points(3)
    status, _, errors = cli("run", rig, plan, "--db", copy, "--simulate", "--speed", "max", "--resume")
    assert status == 0, errors
    with Database(copy) as database:
        assert (database.run().id, database.run().outcome) == (3, "finished")
        assert database.scans(3, last=36).raw.tobytes() == scans
        first, second = database.points(3)
    assert ([first], second.step, second.readings["power"]) == (points, 2, approx(400, rel=0.03))
