"""`heatrig run` and `heatrig demo`, as a user meets them."""

import json
import socket

import pytest

from heatrig import examples
from heatrig.app.jobs import make_job
from tests.procedures.rigs import RIG, WARM, plan_of


@pytest.fixture
def run(cli, tmp_path):
    def run(*options, rig=RIG, plan=None, database=tmp_path / "run.db"):
        (tmp_path / "rig.toml").write_text(rig, encoding="utf-8")
        (tmp_path / "plan.toml").write_text(plan or plan_of(WARM, hold="2 s"), encoding="utf-8")
        return cli("run", tmp_path / "rig.toml", tmp_path / "plan.toml", "--db", database, *options)

    return run


FAST = ("--simulate", "--speed", "max")


def test_jsonl_is_a_line_per_event(run):
    status, output, errors = run(*FAST, "--format", "jsonl")
    events = [json.loads(line) for line in output.splitlines()]
    counts = [event["count"] for event in events if event["event"] == "scan"]
    assert (status, errors, counts) == (0, "", list(range(1, len(counts) + 1)))
    assert (events[0]["event"], events[0]["engine_pid"] > 0) == ("started", True)
    assert [event["step"] for event in events if event["event"] == "point"] == [1]
    assert events[-1] == {"event": "finished", "outcome": "finished", "reason": "", "points": 1}


def test_a_trip_gives_status_1_and_resume_finishes_the_run(run):
    status, output, errors = run(*FAST, rig=RIG + '[simulation]\nfaults = ["loss-of-air@15"]')
    assert (status, "TRIP: loss of air" in output, "Add --resume" in errors) == (1, True, True)
    status, output, _ = run(*FAST, "--resume", "--units", "us")
    assert (status, "SIMULATED" in output, "Btu" in output, "1 point in run 1" in output) == (
        0,
        True,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"rig": RIG.replace("heated_length", "heated_lenght")},
            ["rig.toml", "heated_lenght", "heated_length"],
        ),
        ({"rig": RIG.replace('"24 in"', '"24 K"')}, ["rig.toml", "heated_length", "K", "length"]),
        ({"rig": RIG[: RIG.index("[limits")]}, ["rig.toml", "temperature limit"]),
        ({"plan": RIG}, ["plan.toml", "this is a rig file"]),
        ({"plan": plan_of('flow = "9 g/s"\npower = "20 kW"')}, ["plan.toml", "max_power"]),
    ],
)
def test_a_bad_file_is_refused_before_anything_starts(run, tmp_path, change, words):
    status, output, errors = run(*FAST, **change)
    assert (status, output, (tmp_path / "run.db").exists()) == (2, "", False)
    assert [word for word in words if word not in errors] == []
    assert len(errors.splitlines()) <= 2


def test_an_unwritable_database_is_refused_before_any_instrument_is_spoken_to(run, tmp_path, monkeypatch):
    jobs = []
    monkeypatch.setattr("heatrig.cli.running.make_job", lambda r: jobs.append(make_job(r)) or jobs[0])
    status, _, errors = run(*FAST, database=tmp_path / "rig.toml" / "run.db")
    assert (status != 0, "run.db" in errors, "unexpected" in errors) == (True, True, False)
    assert jobs[0].runtime.clock.now() == 0


def test_every_absent_instrument_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
    rig = (
        RIG.replace("5025", str(port))
        .replace("COM4", "COM94")
        .replace("TCPIP::127.0.0.1::5026::SOCKET", "COM95")
    )
    status, output, errors = run(rig=rig)
    assert (status, output) == (1, "")
    assert [line.split("instruments.")[1].split(":")[0] for line in errors.splitlines()] == [
        "scanner",
        "analyzer",
        "supply",
    ]


def test_with_no_display_the_demo_says_so_and_runs_in_the_terminal(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("heatrig.app.gui_services.why_no_window", lambda: "there is no display")
    (tmp_path / "plan.toml").write_text(plan_of(WARM, hold="2 s"), encoding="utf-8")
    monkeypatch.setattr(examples, "plan_path", lambda _: tmp_path / "plan.toml")
    status, output, errors = cli("demo", "--speed", "max", "--db", tmp_path / "demo.db")
    assert (status, "Point 1: h" in output) == (0, True)
    assert errors == "heatrig: there is no display. The demo runs in this terminal instead.\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("demo", "tub"), "tube"),
        (("demo", "--speed", "0"), "not a speed"),
        (("demo", "--seed", "x"), "not a seed"),
    ],
)
def test_bad_arguments(cli, arguments, words):
    status, _, errors = cli(*arguments)
    assert (status, words in errors, len(errors.splitlines()) <= 2) == (2, True, True)
