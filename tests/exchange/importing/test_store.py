import datetime
import json

import numpy as np
import pytest

from daq.conversion.converter import Converter
from daq.errors import HeatrigError, InputError
from daq.rig import parse_rig
from db.database import Database
from db.writer import RunWriter
from exchange.importing.channel_map import match_channels
from exchange.importing.store import Stretch, prepare_run, store_run
from exchange.tables import read_table
from exchange.tables.headings import heading
from tests.exchange.tables.test_loggers import benchlink

RIG = """
name = "Tube"
[section]
kind = "duct"
shape = "round"
diameter = "10 mm"
heated_length = "600 mm"
wall_thickness = "1 mm"
wall_conductivity = "20 W/m/K"
[instruments.scanner]
driver = "keysight-34970a"
resource = "TCPIP::127.0.0.1::5025::SOCKET"
[channels]
T_in = { role = "inlet_temperature", unit = "degF" }
T_out = { role = "outlet_temperature", calibration = { offset = "1 K" } }
TW1 = { role = "wall_temperature", x = "150 mm", instrument = "scanner", input = 103, sensor = "K" }
TW2 = { role = "wall_temperature", x = "450 mm", column = "far wall" }
flow = { role = "mass_flow", unit = "g/s" }
power = { role = "heater_power", unit = "W" }
p_in = { role = "inlet_pressure", unit = "kPa" }
"""
HEADER = "Time,t in (C),102 <T_out> (C),103 (C),Far wall [C],FLOW,power,spare (mV),Comment"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """At rest for 10 min, then 20 min each at 200 W and 400 W, then 2 min towards 600 W."""
    folder = tmp_path_factory.mktemp("log")
    noise = np.random.default_rng(1).normal
    lines, heat = [HEADER], 0.0
    for second in range(0, 3120, 5):
        power = 0 if second < 600 else 200 if second < 1800 else 400 if second < 3000 else 600
        stamp = datetime.datetime.fromisoformat("2024-03-14 23:30") + datetime.timedelta(seconds=second)
        thermocouples = 20 + heat * np.array([0, 0.2, 0.35, 0.45]) + noise(0, 0.03, 4)
        numbers = (*thermocouples, 5 + noise(0, 0.005), power * (1 + noise(0, 0.001)), 1.5)
        lines.append(
            f"{stamp},{','.join(f'{number:.3f}' for number in numbers)},{'fan off' * (second == 50)}"
        )
        heat += (power - heat) * (1 - np.exp(-5 / 60))
    (folder / "log.csv").write_text("\n".join(lines) + "\n")
    (folder / "rig.toml").write_text(RIG)
    return folder


@pytest.fixture(scope="module")
def table(folder):
    return read_table(folder / "log.csv")


def rig_with(*changes):
    text = RIG
    for old, new in changes:
        text = text.replace(old, new)
    return parse_rig(text, "rig.toml")


def test_channels_by_name_label_input_and_column(table):
    rig = rig_with()
    columns, raw, statuses = match_channels(table, rig)
    assert [column.name for column in columns] == ["T_in", "T_out", "TW1", "TW2", "flow", "power"]
    values, _ = Converter(rig, columns).convert(raw, statuses)
    # The header's Celsius wins over the rig's Fahrenheit, and the rig's g/s serves where the header has none.
    assert values[350, :6] == pytest.approx([293.15, 334.15, 363.15, 383.15, 0.005, 200], rel=0.004)


def test_mapping_that_is_not_certain_is_refused(tmp_path):
    def match(header, rig=None):
        (tmp_path / "t.csv").write_text(f"{header}\n1.5,2.5\n")
        return match_channels(read_table(tmp_path / "t.csv"), rig or rig_with((', column = "far wall"', "")))

    with pytest.raises(InputError, match=r"TW1 could be 'Channel 103 Min', 'Channel 103 Max'.*column ="):
        match("Channel 103 Min,Channel 103 Max")
    with pytest.raises(InputError, match=r"flow could be 'flow', 'flow #2'"):
        match("flow,flow")
    with pytest.raises(InputError, match="none of its columns"):
        match("a,b")
    with pytest.raises(InputError, match=r"did you mean 'far wal'.*channels.TW2.column"):
        match("flow,far wal", rig_with())


def test_steady_stretches_become_points(table):
    run = prepare_run(table, "1", rig_with())
    assert [point.readings["power"] for point in run.points] == pytest.approx([200, 400], rel=0.001)
    assert [point.readings["TW2"] for point in run.points] == pytest.approx([383.15, 473.15], abs=0.1)
    # 5 g/s of air warmed by 41 K, over 0.01885 m² at 100 °C with the air at 40.5 °C.
    assert run.points[0].results["h"] == pytest.approx(0.005 * 1007 * 41 / 0.01885 / 59.5, rel=0.02)
    assert [entry.text for entry in run.log if entry.kind == "note"] == ["Comment: fan off"]
    assert run.header.columns[-1][:2] == ("spare (mV)", "mV")
    assert "no column for 'p_in'" in run.warnings[0]


def test_a_logger_that_ran_only_at_each_settled_point(tmp_path):
    def burst(start, power, warming=0.0):
        for second in range(0, 120, 2):
            wall = 20 + 0.4 * power + warming * second + 30 * (second == 60 and power == 200)
            yield f"{start + second},20,{20 + 0.2 * power},{wall},{wall},5,{power},1,"

    lines = [HEADER, *burst(0, 200), *burst(1800, 300, warming=0.02), *burst(3600, 400), *burst(3720, 500)]
    (tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
    points = prepare_run(read_table(tmp_path / "log.csv"), "1", rig_with()).points
    assert [(point.first_scan, point.last_scan) for point in points] == [(1, 60), (121, 180), (181, 240)]


def test_named_stretches(table):
    stretches = [Stretch(1500, "29 min", "low"), Stretch("00:15:00", "00:19:00"), Stretch("3000", "end")]
    low, high, rising = prepare_run(table, "1", rig_with(), stretches=stretches).points
    assert (low.first_scan, low.last_scan, low.label) == (301, 349, "low")
    assert (high.first_scan, high.last_scan) == (541, 589)
    assert [any("not steady" in flag for flag in point.flags) for point in (low, high, rising)] == [
        False,
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--stretch", 4000, 5000), "holds no row; the log runs from 0 to 3115 s"),
        (("--stretch", 900, 600), "ends before it starts"),
        (("--stretch", "soon", "end"), "'soon' is not a time"),
        (("--tolerance", "2 kg"), "--tolerance"),
    ],
)
def test_bad_input_leaves_no_database(cli, folder, tmp_path, arguments, cause):
    status, _, error = cli(
        "import", folder / "log.csv", "--rig", folder / "rig.toml", "--db", tmp_path / "a.db", *arguments
    )
    assert (status, cause in error, list(tmp_path.iterdir())) == (2, True, [])


def test_a_failed_store_leaves_no_part_of_a_run(table, tmp_path, monkeypatch):
    def fail(*_):
        raise HeatrigError("disk full")

    monkeypatch.setattr(RunWriter, "add_log", fail)
    with Database(tmp_path / "a.db", "create") as database:
        with pytest.raises(HeatrigError):
            store_run(prepare_run(table, "1"), database)
        assert database.runs() == []


def scans_of(cli, database, *arguments):
    status, output, error = cli("export", database, "--scans", "--format", "json", *arguments)
    assert status == 0, error
    return json.loads(output)


def test_a_log_with_no_rig_is_exported_under_its_headers(cli, tmp_path):
    (tmp_path / "a.csv").write_bytes(benchlink().encode("utf-16"))
    (tmp_path / "b.csv").write_text("rod,x (counts)\n21.5,7\n22.5,8\n")
    status, output, _ = cli("import", tmp_path / "a.csv", "--db", tmp_path / "a.db")
    assert (status, "2 scans of 2 channels" in output, "102 (C): 1 open" in output) == (0, True, True)
    first = {
        "time": "2023-03-06T12:07:15.285000+00:00",
        "elapsed": 0,
        "101 <inlet> (C)": pytest.approx(293.122),
    }
    assert scans_of(cli, tmp_path / "a.db")[0] == first | {"102 (C)": None}
    assert "--interval" in cli("import", tmp_path / "b.csv", "--db", tmp_path / "a.db")[2]
    assert scans_of(cli, tmp_path / "a.db")[1] == {"time": None, "elapsed": 1, "rod": 22.5, "x (counts)": 8}


@pytest.fixture(scope="module")
def stored(folder, tmp_path_factory):
    """A short run with a rig, and one without."""
    lines = (folder / "log.csv").read_text().replace("1.500,fan", "OVLD,fan").splitlines()
    path = tmp_path_factory.mktemp("stored")
    (path / "short.csv").write_text("\n".join([*lines[:12], *lines[340:360], ""]))
    table = read_table(path / "short.csv")
    with Database(path / "a.db", "create") as database:
        store_run(prepare_run(table, "1", rig_with(), stretches=[Stretch(1000, "end")]), database)
        store_run(prepare_run(table, "1"), database)
    return path / "a.db"


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "json"])
@pytest.mark.parametrize(("run", "units", "with_rig"), [(1, "si", False), (1, "us", True), (2, "si", False)])
def test_exported_scans_import_as_the_same_scans(cli, folder, stored, tmp_path, kind, run, units, with_rig):
    file = tmp_path / f"scans.{kind}"
    assert (
        cli("export", stored, "--run", run, "--scans", "--units", units, "--format", kind, "--out", file)[0]
        == 0
    )
    rig = ("--rig", folder / "rig.toml") if with_rig else ()
    status, _, error = cli("import", file, "--db", tmp_path / "b.db", *rig)
    assert status == 0, error
    before, after = scans_of(cli, stored, "--run", run), scans_of(cli, tmp_path / "b.db")
    assert [scan.pop("time") for scan in after] == [scan.pop("time") for scan in before]
    # A workbook keeps 16 digits, and US units are converted twice.
    exact = units == "si" and kind != "xlsx"
    assert [heading(name).label for name in after[0]] == [heading(name).label for name in before[0]]
    numbers = (np.array([list(scan.values()) for scan in scans], dtype=float) for scans in (after, before))
    np.testing.assert_allclose(*numbers, rtol=0 if exact else 1e-12)


@pytest.mark.parametrize(
    ("kind", "units"), [("csv", "si"), ("csv", "us"), ("xlsx", "si"), ("parquet", "si"), ("json", "si")]
)
def test_exported_points_give_their_readings_without_a_second_calibration(cli, stored, tmp_path, kind, units):
    file = tmp_path / f"points.{kind}"
    assert cli("export", stored, "--run", 1, "--units", units, "--format", kind, "--out", file)[0] == 0
    rig = rig_with()
    columns, raw, statuses = match_channels(read_table(file), rig)
    values, _ = Converter(rig, columns).convert(raw, statuses)
    with Database(stored) as database:
        readings = database.points(1)[0].readings
    assert values[0, :6] == pytest.approx(list(readings.values())[:6], rel=1e-12)
