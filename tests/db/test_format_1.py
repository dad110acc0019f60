"""A database written by heatrig 0.1.0 must open whole in every later version. Never rewrite the file.

Run 1 is a simulated pressure-zero calibration; run 2 has a simulated point that used it, a second
revision and an exclusion; run 3 is an imported file. The expected values were read with bare sqlite3.
"""

import hashlib
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from daq.records import Status
from db.database import Database
from db.schema import FORMAT_VERSION
from exchange.recompute import recompute
from exchange.runs import StoredRun

FIXTURE = Path(__file__).with_name("data") / "format-1.db"


@pytest.fixture(params=["read", "write"])
def database(request, tmp_path):
    copy = shutil.copy(FIXTURE, tmp_path)
    with Database(copy, request.param) as database:
        yield database


def test_every_record_is_there(database):
    runs = database.runs()
    assert [
        (run.scan_count, run.point_count, run.revision, run.outcome, run.header.simulated) for run in runs
    ] == [
        (24, 1, 1, "finished", True),
        (41, 1, 2, "finished", True),
        (3, 0, 1, "imported", False),
    ]
    raw = b"".join(database.scans(run).raw.tobytes() for run in runs)
    assert (
        hashlib.sha256(raw).hexdigest() == "8b88cbc681992b64862e5fb0c4b1b86a4ef3c95946f4f101a7d05a8239f8ad9b"
    )
    assert database.scans(3).statuses[:, 0].tolist() == [0, Status.OPEN, 0]

    header = runs[1].header
    assert (header.specimen, header.identities["scanner"]) == (
        "Tube Ø 10.2 mm",
        "HEWLETT-PACKARD,34970A,0,13-2-2",
    )
    assert "reynolds = [100000]" in header.plan_text
    ((zero, _),) = database.calibrations("Inconel tube", simulated=True)
    assert (zero.data, header.calibrations) == ({"offsets": {"dp": -0.11909126233654445}}, (zero,))
    kinds = [entry.kind for entry in database.log(2)]
    assert kinds == ["info", "info", "step", "info", "info", "note", "note"]

    points = [*database.points(2, 1), *database.points(2, 2)]
    assert [(each.results["h"], each.uncertainties["h"], each.excluded) for each in points] == [
        (423.62680068291314, 106.71509831861492, "door open"),
        (420.4429880224113, 105.90139219020142, "door open"),
    ]
    assert [len(each.results) for each in points] == [57] * 2


def test_its_rig_file_still_reads_and_gives_its_points(database):
    run = StoredRun(database, 2)
    assert (run.rig.section.diameter, run.revision.note) == (approx(0.405 * 0.0254), "bore measured")
    again = recompute(run, run.rig).points[0]
    assert again.readings["TW01"] == approx(371.15453109090913)
    assert again.results["h"] == approx(420.44, rel=1e-3)


def test_the_stored_status_codes_keep_their_meaning():
    names = "GOOD", "OPEN", "OVERLOAD", "STALE", "MISSING", "FAULT", "OUT_OF_RANGE"
    assert [Status[name] for name in names] == [0, 1, 2, 3, 4, 5, 6]


def test_the_tables_change_only_with_the_format_version(tmp_path):
    def definitions(path):
        with closing(sqlite3.connect(path)) as connection:
            return dict(connection.execute("SELECT name, sql FROM sqlite_master"))

    Database(tmp_path / "new.db", "create").close()
    unchanged = definitions(tmp_path / "new.db") == definitions(shutil.copy(FIXTURE, tmp_path))
    assert unchanged == (FORMAT_VERSION == 1)
