"""Real engines and watchdogs, in real time, on emulators behind sockets and a pseudo-terminal."""

import signal
import subprocess
import sys

import pytest

from benchmarks.safety_live import LiveRig, has_gone, kill_and_resume, seconds_until
from heatrig import examples
from tests.procedures.rigs import RIG, WARM, plan_of

POSIX = sys.platform != "win32"
FOR_EVER = plan_of(WARM, hold="1 hr")


@pytest.fixture
def live(tmp_path):
    with LiveRig(tmp_path, RIG.replace('"1 s"', '"0.6 s"\nstale_after = "10 s"')) as rig:
        yield rig


def heating(live):
    engine = live.start(FOR_EVER)
    watchdog = engine.watchdog()
    seconds_until(live.power)
    return engine, watchdog


def test_a_point_through_sockets_and_a_pseudo_terminal(live):
    text = live.rig.read_text(encoding="utf-8")
    assert (("/dev/" if POSIX else "socket://") in text, "::SOCKET" in text) == (True, True)
    engine = live.start(plan_of(WARM, hold="2 s", average="2 s"))
    seconds_until(lambda: engine.said("point", "step"), 100)
    assert engine.ended() == (0, "")
    (readings,) = engine.said("point", "readings")
    assert (readings["flow"], readings["power"]) == pytest.approx((0.02, 300), rel=0.03)
    assert (live.run().outcome, live.power(), live.audit()[1]) == ("finished", 0, [])
    # Dittus and Boelter give 657. The outlet tank is still warming: the point was not made to wait for it.
    assert engine.said("point", "h") == [pytest.approx(657, rel=0.25)]


def test_the_watchdog_switches_off_after_each_kill_and_the_run_is_resumed(live):
    _, values, breaches = kill_and_resume(live, plan_of(WARM + "\nrepeat = 9"), kills=2, most_points=2)
    assert (values > 50, breaches, live.run().outcome) == (True, [], "interrupted")
    assert live.run().point_count > 0


def test_the_watchdog_ends_a_frozen_engine_and_a_dead_watchdog_is_replaced(live):
    engine, watchdog = heating(live)
    watchdog.kill()
    seconds_until(lambda: any("another has been started" in text for text in engine.said("log", "text")))
    watchdog = engine.watchdog()
    engine.engine().suspend()
    seconds_until(lambda: has_gone(watchdog))
    assert (live.power(), live.flow() > 0.01, engine.ended()[0] != 0) == (0, True, True)
    assert "The engine froze" in live.run().reason


@pytest.mark.skipif(not POSIX, reason="test_windows.py has what Windows does in place of signals")
@pytest.mark.parametrize(
    ("name", "reason"), [("SIGINT", "Ctrl-C"), ("SIGTERM", "termination"), ("SIGHUP", "closed terminal")]
)
def test_a_signal_ends_the_run_with_the_heater_off_and_the_air_on(live, name, reason):
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # as it is, unless the tests run under nohup
    engine, watchdog = heating(live)
    signal.signal(signal.SIGHUP, before)
    engine.process.send_signal(getattr(signal, name))
    status, errors = engine.ended()
    assert (status, live.power(), live.flow() > 0.01) == (1, 0, True)
    assert (reason in errors, "Traceback" in errors, live.run().outcome) == (True, False, "stopped")
    seconds_until(lambda: has_gone(watchdog))


def test_a_second_engine_is_refused_and_the_first_obeys_the_terminal(live, cli, tmp_path):
    engine, _ = heating(live)
    status, _, errors = cli("run", live.rig, live.plan, "--db", tmp_path / "other.db")
    assert (status, "in use by another heatrig" in errors, live.power() > 0) == (1, True, True)
    assert cli("control", "note", "=1+1 <b>°")[0] == 0
    status, _, errors = cli("control", "reset")
    assert (status, "no trip to reset" in errors) == (2, True)
    assert "Tripped: emergency stop" in cli("control", "emergency-stop")[1]
    seconds_until(lambda: not live.power())
    assert "=1+1 <b>°" in engine.said("log", "text")
    assert engine.said("trip", "reason") == ["emergency stop"]


def test_the_terminal_asks_for_readings_and_asks_again_after_a_bad_one(tmp_path):
    with LiveRig(tmp_path, examples.rig_path("manual-tube").read_text(encoding="utf-8")) as live:
        live.plan.write_text(plan_of('label = "At rest"'), encoding="utf-8")
        command = [sys.executable, "-m", "heatrig", "run", live.rig, live.plan, "--db", live.database]
        pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
        process = live.enter_context(subprocess.Popen(command, stderr=subprocess.STDOUT, bufsize=0, **pipes))
        live.callback(process.kill)

        def until(text):
            shown = b""
            while not shown.endswith(text):
                shown += (byte := process.stdout.read(1))
                assert byte, shown
            return shown.decode()

        until(b"then press Enter: ")
        process.stdin.write(b"\n")
        until(b"Read Barometer in mmHg (650 to 800): ")
        process.stdin.write(b"75\n")
        assert "outside its range" in until(b"Read Barometer in mmHg (650 to 800): ")
        process.stdin.write(b"750,5\r\n")
        assert "Barometer read by eye: 750.5 mmHg" in until(b"Read Supply gauge")
