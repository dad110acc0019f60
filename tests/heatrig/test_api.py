import os

import numpy as np
import psutil
import pytest

import heatrig
from benchmarks.safety_live import has_gone, seconds_until
from tests.procedures.rigs import RIG, WARM, WARMER, plan_of


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / name for name in ("rig.toml", "plan.toml", "run.db")]
    paths[0].write_text(RIG, encoding="utf-8")
    paths[1].write_text(plan_of(WARM, WARMER, hold="2 s"), encoding="utf-8")
    return paths


def test_every_public_name_is_there():
    assert [name for name in heatrig.__all__ if getattr(heatrig, name).__name__ != name] == []


def test_a_plan_runs_in_its_own_process_and_reads_back_as_tables(files):
    events = []
    run = heatrig.run_plan(*files, simulate=True, on_event=events.append)
    assert (run.outcome, run.simulated, run) == ("finished", True, heatrig.read_run(files[2]))
    assert events[0].engine_pid != os.getpid()
    points, scans = run.points(), run.scans()
    assert points["step"].tolist() == [1, 2]
    assert run.readings()["power"] == pytest.approx([300, 400], rel=0.02)
    assert len(scans["TW1"]) == sum(event.event == "scan" for event in events)
    again = heatrig.reduce(heatrig.load_rig(files[0]), run.readings())
    assert again["h"] == pytest.approx(points["h"])


def test_a_script_that_fails_stops_its_run(files):
    def fail(event):
        engines.append(psutil.Process(event.engine_pid))
        raise KeyboardInterrupt

    engines = []
    with pytest.raises(KeyboardInterrupt):
        heatrig.run_plan(*files, simulate=True, speed=20, on_event=fail)
    seconds_until(lambda: has_gone(engines[0]))
    assert heatrig.read_run(files[2]).outcome == "stopped"


def test_the_engines_refusal_is_raised_in_the_script(files):
    files[1].write_text(plan_of('power = "1 kW"'), encoding="utf-8")
    with pytest.raises(heatrig.InputError, match="heat with no air"):
        heatrig.run_plan(*files, simulate=True)


def test_reduce_broadcasts_and_names_a_wrong_channel(files):
    rig = heatrig.load_rig(files[0])
    flows = np.array([0.01, 0.02, np.nan])
    results = heatrig.reduce(rig, {"flow": flows, "T_in": 300, "T_out": 300}, uncertainties=False)
    # Re = 4 W / (pi D mu), with 18.54e-6 Pa s for air at 300 K.
    assert results["Re_bulk"] == pytest.approx(
        4 * flows / (np.pi * 0.0102108 * 18.54e-6), rel=2e-3, nan_ok=True
    )
    with pytest.raises(heatrig.InputError, match="T_in"):
        heatrig.reduce(rig, {"Tin": 300})
    with pytest.raises(heatrig.InputError, match="common length"):
        heatrig.reduce(rig, {"T_in": [1, 2], "T_out": [1, 2, 3]})
