"""A database written by heatrig 0.1.0 must open whole in every later version. Never rewrite the file.

Run 1 is a simulated pressure-zero calibration; run 2 has two simulated points that used it, a second
revision and an exclusion; run 3 is an imported file. The expected values were read with bare sqlite3.
"""

import hashlib
import shutil
from pathlib import Path

import pytest
from pytest import approx

from daq.records import Status
from db.database import Database
from exchange.recompute import recompute
from exchange.runs import StoredRun


@pytest.fixture(params=["read", "write"])
def database(request, tmp_path):
    copy = shutil.copy(Path(__file__).with_name("data") / "format-1.db", tmp_path)
    with Database(copy, request.param) as database:
        yield database


def test_every_record_is_there(database):
    runs = database.runs()
    assert [
        (run.scan_count, run.point_count, run.revision, run.outcome, run.header.simulated) for run in runs
    ] == [
        (107, 1, 1, "finished", True),
        (1155, 2, 2, "finished", True),
        (3, 0, 1, "imported", False),
    ]
    raw = b"".join(database.scans(run).raw.tobytes() for run in runs)
    assert (
        hashlib.sha256(raw).hexdigest() == "527675090fea66c63b7598928899242d55279f46c016146bbf459441cffce23b"
    )
    assert database.scans(3).statuses[:, 0].tolist() == [0, Status.OPEN, 0]

    header = runs[1].header
    assert (header.specimen, header.identities["scanner"]) == (
        "Tube Ø 10.2 mm",
        "HEWLETT-PACKARD,34970A,0,13-2-2",
    )
    assert "reynolds = [150000, 100000]" in header.plan_text
    (zero,) = database.calibrations("Inconel tube", simulated=True)
    assert (zero.data, header.calibrations) == ({"offsets": {"dp": -0.3196660199559878}}, (zero,))
    assert [entry.kind for entry in database.log(2)] == ["info", "info", "step", "step", "info", "note"]

    points = [*database.points(2, 1), *database.points(2, 2)]
    assert [(each.results["h"], each.uncertainties["h"], each.excluded) for each in points] == [
        (687.8283732635606, 24.95089451066005, None),
        (498.6843686186485, 16.762248046694726, "door open"),
        (682.6036534124921, 24.75616514935024, None),
        (494.9222340936997, 16.633213380377345, "door open"),
    ]
    assert [len(each.results) for each in points] == [57] * 4


def test_its_rig_file_still_reads_and_gives_its_points(database):
    run = StoredRun(database, 2)
    assert (run.rig.section.diameter, run.revision.note) == (approx(0.405 * 0.0254), "bore measured")
    again = recompute(run, run.rig).points[0]
    assert again.readings["TW01"] == approx(316.43425371818176)
    assert again.results["h"] == approx(682.6, rel=1e-3)
