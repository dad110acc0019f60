"""What only real threads can show: nothing that is slow or stuck holds up the rest."""

import threading
from contextlib import contextmanager

import pytest

from benchmarks.safety_live import LiveRig, seconds_until
from db.database import RunWriter
from heatrig.app.jobs import make_job
from procedures.commands import Action
from procedures.engine.loop import Quit
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import ScanCommitted, Tripped
from tests.procedures.rigs import BRISK, WARM, open_valve, plan_of

pytestmark = pytest.mark.real_time


@contextmanager
def heating(folder):
    with LiveRig(folder, BRISK.replace('"1 s"', '"0.6 s"\nstale_after = "30 s"')) as live:
        live.plan.write_text(plan_of(WARM, hold="1 hr"), encoding="utf-8")
        open_valve(live.simulation)
        events = []
        session = Session(
            make_job(RunRequest(str(live.rig), str(live.plan), str(live.database))), events.append
        )
        thread = threading.Thread(target=session.run)
        thread.start()
        try:
            seconds_until(live.power)
            yield live, session, events
        finally:
            session.send(Quit("the test is over"))
            thread.join(60)


def test_neither_a_stuck_disk_nor_a_stuck_bus_holds_up_a_trip(tmp_path, monkeypatch):
    stuck, freed = threading.Event(), threading.Event()
    add_scan = RunWriter.add_scan

    def add_when_freed(writer, scan):
        stuck.set()
        freed.wait(60)
        add_scan(writer, scan)

    with heating(tmp_path) as (live, _, events):
        monkeypatch.setattr(RunWriter, "add_scan", add_when_freed)
        assert stuck.wait(30)
        announced = sum(isinstance(event, ScanCommitted) for event in events)
        live.simulation.inject("late-reply:analyzer:60")
        live.simulation.inject("loss-of-air")
        seconds_until(lambda: not live.power(), 15)
        seconds_until(
            lambda: any(isinstance(each, Tripped) and "loss of air" in each.reason for each in events), 15
        )
        assert sum(isinstance(event, ScanCommitted) for event in events) == announced
        freed.set()
    assert live.run().scan_count > announced


def test_an_emergency_stop_does_not_wait_for_a_scanner_that_has_hung(tmp_path):
    with heating(tmp_path) as (live, session, events):
        release, entered = threading.Event(), threading.Event()
        scanner = live.simulation.emulators["scanner"]
        execute = scanner.execute
        scanner.execute = lambda command: execute(command) if release.is_set() else entered.set()
        assert entered.wait(30)
        session.send(Action("emergency-stop"))
        seconds_until(lambda: not live.power(), 15)
        release.set()
        assert [event.reason for event in events if isinstance(event, Tripped)] == ["emergency stop"]
