import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import pairwise
from statistics import median

import pytest

from daq.errors import InputError
from daq.rig import load_rig
from heatrig import examples
from heatrig.cli.commands.simulate import obey
from heatrig.simulation import Simulation
from instruments.clock import RealClock, VirtualClock
from instruments.registry import build_drivers

TUBE = examples.rig_path("tube")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def truths(folder):
    return [json.loads(line) for line in (folder / "truth.jsonl").read_text().split("\n")[:-1]]


@contextmanager
def simulating(folder, *options, **how):
    """Yields the process, and a connected driver for each instrument of the rig that it wrote."""
    command = [
        sys.executable,
        "-m",
        "heatrig",
        "simulate",
        TUBE,
        "--write-rig",
        "out.toml",
        "--truth",
        "truth.jsonl",
    ]
    with subprocess.Popen([*command, *options], cwd=folder, stdout=subprocess.DEVNULL, **how) as process:
        drivers = {}
        try:
            wait_for(lambda: (folder / "out.toml").exists() or process.poll() is not None)
            drivers = build_drivers(load_rig(folder / "out.toml").driver_specs(), RealClock())
            for driver in drivers.values():
                driver.connect()
                driver.configure()
            yield process, drivers
        finally:
            for driver in drivers.values():
                driver.close()
            process.terminate()
    assert process.returncode == 0 or sys.platform == "win32"


def test_it_serves_the_rig_and_obeys_typed_faults_and_outlives_its_input(tmp_path):
    with simulating(tmp_path, stdin=subprocess.PIPE) as (process, drivers):
        assert "# Lowdermilk and Grele's tube" in (tmp_path / "out.toml").read_text(encoding="utf-8")
        drivers["scanner"].write("air", 5.0)
        drivers["supply"].write("heater", 2.0)
        wait_for(lambda: truths(tmp_path)[-1]["mass_flow"] > 0.01)
        assert truths(tmp_path)[-1]["heater_power"] == pytest.approx(2.0**2 / 0.014, rel=0.02)
        process.stdin.write(b"nonsense \xff\r\nloss of air")
        process.stdin.close()
        wait_for(lambda: truths(tmp_path)[-1]["mass_flow"] < 0.001)
        assert drivers["meter_tap"].read()["p_meter"].value == pytest.approx(14.7, abs=0.1)
    times = [line["time"] for line in truths(tmp_path)]
    assert times[-1] == pytest.approx(time.time(), abs=60)
    assert median(later - earlier for earlier, later in pairwise(times)) < 0.2


@pytest.mark.skipif(sys.platform == "win32", reason="needs preexec_fn")
def test_it_needs_no_standard_input_for_a_scheduled_fault(tmp_path):
    with simulating(tmp_path, "--fault", "loss-of-air@0.5", preexec_fn=lambda: os.close(0)) as (_, drivers):
        wait_for(lambda: drivers["meter_tap"].read()["p_meter"].value < 15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--write-rig", "rig.toml"], "must be different files"),
        (["--write-rig", "absent/out.toml"], "cannot be written"),
        (["--write-rig", "out.toml", "--truth", "absent/truth"], "cannot be written"),
        (["--write-rig", "out.toml", "--fault", "fire@3"], "there is no fault 'fire'"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing_behind(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.toml").write_bytes(TUBE.read_bytes())
    status, _, error = cli("simulate", "rig.toml", *options)
    assert status == 2
    assert message in error
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [TUBE.read_bytes()]


def test_a_hand_set_rig_is_turned_and_read_by_typing():
    simulation = Simulation(load_rig(examples.rig_path("manual-tube")), VirtualClock())
    assert obey(simulation, "set variac 50 %") == "Set variac to 50.0%"
    assert simulation.truth()["heater_power"] == pytest.approx(900 / 4)
    assert "p_meter = 24 psig" in obey(simulation, "read")
    for line in ("set variac 50", "set variac", "set scanner 0.5"):
        with pytest.raises(InputError):
            obey(simulation, line)
