"""What was written for each release works unchanged. Never rewrite the files in data/release-*.

The rigs, plans and script are that release's own. It also made the database, any CSV file and expected.json.
Its plug-ins are tried in tests/instruments/test_plug_in.py and test_new_section.py, and its finished runs in
tests/db.
"""

import csv
import doctest
import json
import math
import re
import shutil
from pathlib import Path

import pytest
from pytest import approx

import heatrig
from tests.db.test_format_1 import FIXTURE as FORMAT_1

FIRST, SECOND = RELEASES = sorted(Path(__file__).with_name("data").glob("release-*"))
EXPECTED = {each: json.loads((each / "expected.json").read_text("utf-8")) for each in RELEASES}


def for_each(kind):
    """Gives a test each release's folder, with each name and expected value of that kind."""
    cases = [
        pytest.param(data, name, value, id=f"{data.name} {name}")
        for data in RELEASES
        for name, value in EXPECTED[data][kind].items()
    ]
    return pytest.mark.parametrize(("data", "name", "expected"), cases)


@for_each("reduced")
def test_a_rig_file_gives_the_same_results_and_uncertainties(data, name, expected):
    readings, before = expected["readings"], expected["results"]
    rig = heatrig.load_rig(data / name / "rig.toml")
    results = heatrig.reduce(rig, readings)
    # That release lost the barometer's error in an outlet pressure that is a formula of it.
    lost = [each.formula for each in rig.channels.values() if each.formula]
    budget = rig.reducer().evaluate([readings.get(each, math.nan) for each in rig.channels]).budget
    for key, value in before.items():
        parts = budget.get(key[2:], {}) if key.startswith("u_") else {}
        most = sum(parts.get(barometer, 0.0) ** 2 for barometer in lost)
        corrected = value**2 < results[key][0] ** 2 <= (value**2 + most) * (1 + 2e-5) and most
        assert corrected or results[key][0] == approx(value, rel=1e-5), key


@for_each("plans")
def test_a_plan_has_the_same_steps(data, name, expected):
    for step, before in zip(heatrig.load_plan(data / name).steps, expected, strict=True):
        now = vars(step.targets) | {"calibrate": step.calibrate}
        assert {key: now[key] for key in before} == approx(before)


@pytest.mark.parametrize(
    "rig", sorted(FIRST.parent.glob("*/*/rig*.toml")), ids=lambda rig: "/".join(rig.parts[-3:])
)
def test_a_rig_is_ready_for_its_plan(cli, rig):
    status, _, errors = cli("check", rig, rig.with_name("plan.toml"), "--simulate")
    assert status == 0, errors


@pytest.mark.parametrize(("data", "first_h"), [(FIRST, 554.4106360606211), (SECOND, 557.85143329731)])
def test_a_run_that_it_left_interrupted_resumes_with_the_same_events(cli, tmp_path, data, first_h):
    database = shutil.copy(data / "interrupted.db", tmp_path)
    files = data / "tube" / "rig.toml", data / "interrupted-plan.toml"
    options = "--simulate", "--speed", "max", "--resume", "--format", "jsonl"
    status, out, errors = cli("run", *files, "--db", database, *options)
    assert status == 0, errors
    events = {event["event"]: event for event in map(json.loads, out.splitlines())}
    assert [
        (kind, key)
        for kind, keys in EXPECTED[data]["events"].items()
        for key in keys
        if key not in events[kind]
    ] == []
    run = heatrig.read_run(database)
    assert (run.number, run.outcome, run.points()["step"].tolist()) == (1, "finished", [1, 2])
    assert run.points()["h"][0] == first_h


def test_an_export_has_every_cell_that_it_had(cli, tmp_path):
    def only_row(path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            (row,) = csv.DictReader(file)
        return row

    out = tmp_path / "points.csv"
    assert cli("export", shutil.copy(FORMAT_1, tmp_path), "--run", 2, "--out", out)[0] == 0
    before, now = only_row(FIRST / "format-1-run-2.csv"), only_row(out)
    assert {heading: now[heading] for heading in before} == before


@for_each("flags")
def test_a_command_has_every_flag_that_it_had(cli, data, name, expected):
    assert set(expected) <= set(re.findall(r"-[\w-]+", cli(name, "--help")[1]))


@pytest.mark.parametrize("data", RELEASES, ids=lambda data: data.name)
def test_its_script_prints_the_same(tmp_path, monkeypatch, engines_on_threads, data):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        heatrig, "example", lambda name: (data / name / "rig.toml", data / name / "plan.toml")
    )
    outcome = doctest.testfile(
        str(data / "script.txt"), module_relative=False, encoding="utf-8", optionflags=doctest.ELLIPSIS
    )
    assert (outcome.failed, outcome.attempted > 15) == (0, True)
