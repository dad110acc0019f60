"""Log-off, shutdown, a closed console and jobs, on a fake of Windows."""

import json
import subprocess
import sys
import threading

import psutil
import pytest

from benchmarks.safety_live import LiveRig, seconds_until
from heatrig.app.jobs import make_job
from heatrig.app.shutdown import quit_on_signals
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.ipc.handles import _birth
from procedures.safety import watchdog_client, windows
from procedures.safety.detached import start_detached
from procedures.safety.watchdog import Orders
from tests.procedures.rigs import RIG, WARM, open_valve, plan_of
from tests.procedures.safety.fake_windows import CTRL_C_EVENT, CTRL_CLOSE_EVENT, FakeWindows

BREAKAWAY = 0x01000000
# The watchdog process on the fake, with the session ending when a file appears.
WATCHDOG_AT_SHUTDOWN = """
import os, sys, threading, time
from procedures.safety import watchdog, windows
from tests.procedures.safety.fake_windows import FakeWindows
fake = FakeWindows()
windows.api = fake.api
watchdog.FROZEN_AFTER = 600
def shut_down():
    while not os.path.exists(sys.argv[1]):
        time.sleep(0.02)
    fake.end_session()
    os._exit(0)
threading.Thread(target=shut_down, daemon=True).start()
os._exit(watchdog.main())
"""


@pytest.fixture
def fake(monkeypatch):
    fake = FakeWindows()
    monkeypatch.setattr(windows, "api", fake.api)
    return fake


def test_a_closed_console_is_held_until_the_block_is_left_and_ctrl_c_is_not(fake):
    causes = []
    with windows.holding_shutdown(causes.append, windows.FIRST, pytest.fail):
        assert (fake.console_event(CTRL_C_EVENT), fake.order, bool(fake.reason)) == (False, 0x3FF, True)
        closing = threading.Thread(target=fake.console_event, args=[CTRL_CLOSE_EVENT])
        closing.start()
        seconds_until(lambda: causes)
        assert (causes, closing.is_alive()) == (["a closed console"], True)
    closing.join(10)
    assert (closing.is_alive(), fake.handlers, fake.reason) == (False, [], None)


@pytest.mark.real_time
def test_the_engine_holds_a_shutdown_until_the_heater_is_off(fake, tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "_ANSWER_WITHIN", 0.0)
    monkeypatch.setattr(watchdog_client, "start_detached", piped("-m", "procedures.safety.watchdog"))
    with LiveRig(tmp_path, RIG) as live:
        live.plan.write_text(plan_of(WARM, hold="1 hr"), encoding="utf-8")
        open_valve(live.simulation)
        session = Session(make_job(RunRequest(str(live.rig), str(live.plan), str(live.database))))

        def run():
            with quit_on_signals(session):
                session.run()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        seconds_until(live.power)
        fake.end_session()
        assert (live.power(), live.flow() > 0.01) == (0, True)
        assert "Windows log-off or shutdown" in live.run().reason
        thread.join(30)


@pytest.mark.real_time
def test_the_watchdog_holds_a_shutdown_that_the_engine_has_not_heard_of(tmp_path):
    with LiveRig(tmp_path, RIG) as live:
        live.simulation.emulators["supply"].receive(b"VOLT 1;:OUTP ON\n")
        engine = live.enter_context(
            subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
        )
        watchdog = piped("-c", WATCHDOG_AT_SHUTDOWN, tmp_path / "now")()
        with watchdog:
            birth = _birth(psutil.Process(engine.pid))
            orders = Orders(live.rig.read_text(encoding="utf-8"), engine.pid, birth, str(live.database), 1)
            watchdog.stdin.write(json.dumps(vars(orders)).encode() + b"\n")
            watchdog.stdin.flush()
            assert (watchdog.stdout.readline().strip(), live.power() > 0) == (b"ready", True)
            (tmp_path / "now").touch()
            watchdog.wait(60)
        assert (live.power(), engine.wait(10) != 0) == (0, True)


def piped(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return lambda *_, **__: subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@pytest.mark.parametrize("job_allows_it", [True, False])
def test_the_watchdog_leaves_its_launchers_job_or_says_that_it_cannot(fake, monkeypatch, job_allows_it):
    def create_process(command, creationflags, **_):
        if creationflags & BREAKAWAY and not job_allows_it:
            raise PermissionError(13, "Access is denied")
        return creationflags

    monkeypatch.setattr(subprocess, "Popen", create_process)
    warned = []
    flags = start_detached("procedures.safety.watchdog", if_bound=lambda: warned.append(True))
    assert (bool(flags & BREAKAWAY), bool(warned)) == (job_allows_it, not job_allows_it)


@pytest.mark.parametrize("refused", [None, 3])
def test_it_asks_for_the_display_the_system_and_its_own_execution_and_hears_a_refusal(fake, refused):
    fake.refuses = refused
    with windows.staying_awake() as agreed:
        assert (agreed, fake.requests) == (not refused, {0, 1, 3})
    assert fake.requests == set()


def test_the_watchdog_is_not_the_child_of_a_venvs_launcher(fake, monkeypatch):
    monkeypatch.setattr(sys, "_base_executable", "C:/Python/python.exe")
    monkeypatch.setattr(subprocess, "Popen", lambda command, env, **_: (command[0], env))
    program, env = start_detached("procedures.safety.watchdog")
    assert (program, env["__PYVENV_LAUNCHER__"]) == ("C:/Python/python.exe", sys.executable)
