import json

import pytest
from pytest import approx

from daq.records import Calibration
from daq.rig import parse_rig
from db.database import Database
from exchange.recompute import recompute
from exchange.runs import open_run
from tests.exchange.report import campaign
from tests.exchange.stored_tube import RIG, START, UNITS, scans, store

WIDER = RIG.replace('"10 mm"', '"12.5 mm"')


@pytest.fixture
def path(tmp_path):
    return store(tmp_path / "run.db")


@pytest.fixture
def recompute_under(cli, tmp_path):
    def run(path, rig_text, *options):
        (tmp_path / "rig.toml").write_text(rig_text, encoding="utf-8")
        return cli("recompute", path, "--rig", tmp_path / "rig.toml", *options)

    return run


def offsets(kelvins):
    return Calibration("thermocouple_offsets", "Tube", START, {"offsets": {"TW2": kelvins}})


def test_an_unchanged_rig_returns_the_same_points_and_stores_nothing(tmp_path, recompute_under):
    path = store(tmp_path / "run.db", calibrations=(offsets(2.0),))
    with open_run(path) as run:
        assert recompute(run, parse_rig(RIG, "rig.toml")).points == run.points
    assert recompute_under(path, RIG) == (
        0,
        "Nothing changed in run 1 (2 points). It stays at revision 1.\n",
        "",
    )
    with Database(path) as database:
        assert database.run().revision == 1


def test_a_flag_whose_figure_only_moves_is_neither_new_nor_gone(tmp_path):
    with open_run(campaign.store(tmp_path / "slow.db", flows=(1,))) as run:
        again = recompute(run, parse_rig(campaign.RIG.replace('"10 mm"', '"10.1 mm"'), "rig.toml"))
        assert [point.flags for point in again.points] != [point.flags for point in run.points]
        assert again.flag_changes == []


def test_a_corrected_diameter_gives_a_new_revision_and_keeps_the_old(path, recompute_under, cli):
    with Database(path, "write") as database:
        database.exclude_point(1, 2, "door open")
    before = cli("export", path, "--format", "json")[1]
    status, shown, _ = recompute_under(path, WIDER, "--note", "bore measured")
    lines = [line.split() for line in shown.splitlines()]
    assert status == 0
    assert shown.startswith('-diameter = "10 mm"\n+diameter = "12.5 mm"\n')
    assert next(line for line in lines if line[:1] == ["h"])[:4] == ["h", "2", "-20", "%"]
    assert not any(line[:1] == ["T_bulk"] for line in lines)
    assert cli("export", path, "--format", "json", "--revision", 1)[1] == before
    for old, new in zip(
        json.loads(before), json.loads(cli("export", path, "--format", "json")[1]), strict=True
    ):
        assert (new["h"], new["Re_bulk"]) == approx((0.8 * old["h"], 0.8 * old["Re_bulk"]))
        assert (new["readings"], new["excluded"], new["revision"]) == (old["readings"], old["excluded"], 2)
    with open_run(path) as run:
        assert (run.rig.section.diameter, run.revision.note) == (0.0125, "bore measured")
        assert [point.number for point in run.points if point.excluded is None] == [1]


def test_a_dry_run_lists_each_change_and_stores_nothing(path, recompute_under):
    before = path.read_bytes()
    answer = json.loads(
        recompute_under(path, RIG.replace("-1 K", "-3 K"), "--dry-run", "--format", "json")[1]
    )
    readings = [each for each in answer["changes"] if each["kind"] == "reading"]
    assert [(each["point"], each["name"], each["after"] - each["before"]) for each in readings] == [
        (1, "TW1", approx(-2)),
        (2, "TW1", approx(-2)),
    ]
    assert (answer["stored"], path.read_bytes()) == (False, before)


def test_a_later_calibration_is_used_only_when_asked_for(path, recompute_under):
    assert recompute_under(path, RIG, "--newest-calibrations")[0] == 2
    store(path)
    with Database(path, "write") as database, database.resume_run(2) as writer:
        writer.add_calibration(offsets(2.0))
    assert "Nothing changed" in recompute_under(path, RIG, "--run", 1)[1]
    assert "thermocouple offsets" in recompute_under(path, RIG, "--run", 1, "--newest-calibrations")[1]
    with open_run(path, 1, 1) as old, open_run(path, 1) as new:
        assert new.points[0].readings["TW2"] == approx(old.points[0].readings["TW2"] - 2)
        assert (old.scans().values[0, 3], new.scans().values[0, 3]) == approx((433.15, 431.15))


def test_a_renamed_channel_is_reported_with_what_it_costs(path, recompute_under):
    status, shown, warnings = recompute_under(path, RIG.replace("flow = {", "air = {"), "--dry-run")
    assert (status, "no readings for air" in warnings) == (0, True)
    assert ["Re_bulk", "2", "lost"] in [line.split()[:3] for line in shown.splitlines()]
    assert "New on points 1, 2" in shown


def test_the_wrong_rig_and_a_live_run_are_refused(path, recompute_under):
    status, _, error = recompute_under(path, 'name = "Muff"\n[channels]\nother = { unit = "K" }')
    assert (status, "none of its channels" in error) == (2, True)
    with Database(path, "write") as database:
        database.resume_run(1)
        status, _, error = recompute_under(path, WIDER)
        assert (status, "still running" in error, database.run().revision) == (2, True, 1)


def test_a_corrected_rig_can_take_up_a_column_that_the_import_left_out(tmp_path, recompute_under, cli):
    headers = [
        "time (s)",
        *(f"{name} ({unit})".replace("power", "Wattmeter") for name, unit in UNITS.items()),
    ]
    rows = [[second, *scans().raw[0].tolist()] for second in range(20)]
    (tmp_path / "log.csv").write_text("\n".join(",".join(map(str, row)) for row in [headers, *rows]))
    (tmp_path / "first.toml").write_text(RIG, encoding="utf-8")
    path = tmp_path / "imported.db"
    arguments = ["--db", path, "--rig", tmp_path / "first.toml", "--stretch", 0, "end"]
    assert cli("import", tmp_path / "log.csv", *arguments)[0] == 0
    assert "Nothing changed" in recompute_under(path, RIG)[1]
    assert recompute_under(path, RIG.replace("power = {", 'power = { column = "Wattmeter",'))[0] == 0
    with open_run(path, 1, 1) as old, open_run(path) as new:
        assert (old.points[0].results["Q_net"], new.points[0].results["Q_net"]) == (None, 505)
        assert [channel.name for channel in new.channels] == list(UNITS)
        assert new.scans().values[0, 5] == 505
