"""Real engines and watchdogs, in real time, on emulators behind sockets and a pseudo-terminal."""

import signal
import subprocess
import sys

import psutil
import pytest

from benchmarks.safety_live import LiveRig, has_gone, kill_and_resume, seconds_until
from daq.acquisition.devices import build_devices
from daq.acquisition.runtime import VirtualRuntime
from daq.rig import load_rig
from heatrig import examples
from heatrig.simulation import Simulation
from procedures.safety import watchdog_client
from procedures.safety.notifications import Notifier
from procedures.safety.watchdog import _switch_heat_off
from tests.procedures.rigs import BRISK, WARM, open_valve, plan_of

pytestmark = pytest.mark.real_time
POSIX = sys.platform != "win32"
FOR_EVER = plan_of(WARM, hold="1 hr")


@pytest.fixture
def live(tmp_path):
    with LiveRig(tmp_path, BRISK.replace('"1 s"', '"0.6 s"\nstale_after = "10 s"')) as rig:
        yield rig


def heating(live):
    open_valve(live.simulation)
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


@pytest.mark.parametrize(("silent", "unconfirmed"), [("supply", "heater"), ("guard_supply", "guards")])
def test_a_silent_supply_does_not_keep_the_watchdog_from_another_on_its_line(silent, unconfirmed):
    rig, runtime = load_rig(examples.rig_path("tunnel-cylinder")), VirtualRuntime()
    simulation = Simulation(rig, runtime.clock, 0)
    for name, driver in simulation.drivers().items():
        for output in driver.outputs if "supply" in name else ():
            driver.write(output, 10.0)
    assert simulation.truth()["heater_power"] * simulation.truth()["guard_power"] > 0
    simulation.inject(f"power-cycle:{silent}:600")
    devices = build_devices(rig, runtime.clock, simulation.drivers())
    assert _switch_heat_off(rig, devices, runtime, Notifier(rig, pytest.fail)) == [unconfirmed]
    assert (simulation.truth()["heater_power"], simulation.truth()["guard_power"]) == (0, 0)


@pytest.mark.parametrize("handing_over", [False, True])
def test_a_frozen_watchdog_is_replaced_even_as_it_is_handed_the_heater(tmp_path, monkeypatch, handing_over):
    monkeypatch.setattr(watchdog_client, "FROZEN_AFTER", 1.0)
    # So that no watchdog takes this process for its engine, and ends it.
    monkeypatch.setattr(watchdog_client, "own_birth", lambda: -1.0)
    warnings, rig = [], 'channels.room = { value = "20 degC" }'
    client = watchdog_client.WatchdogClient(rig, str(tmp_path / "none.db"), 1, warnings.append)
    frozen = psutil.Process(client._process.pid)
    for process in (frozen, *frozen.children()):
        process.suspend()
    if not handing_over:
        seconds_until(lambda: client.beat() or warnings)
    client.release(heat_is_off=not handing_over)
    assert (has_gone(frozen), "another has been started" in warnings[0]) == (True, True)
    assert client._process.wait(60) == 0


@pytest.mark.skipif(not POSIX, reason="test_windows.py has what Windows does in place of signals")
def test_ctrl_c_ends_the_run_with_the_heater_off_and_the_air_on(live):
    """tests/heatrig/app/test_shutdown.py shows that the other signals give the same order."""
    engine, watchdog = heating(live)
    engine.process.send_signal(signal.SIGINT)
    status, errors = engine.ended()
    assert (status, live.power(), live.flow() > 0.01) == (1, 0, True)
    assert ("Ctrl-C" in errors, "Traceback" in errors, live.run().outcome) == (True, False, "stopped")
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
        live.plan.write_text(plan_of('flow = "4 g/s"', hold="1 s"), encoding="utf-8")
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

        until(b"Read Barometer in mmHg (650 to 800): ")
        process.stdin.write(b"75\n")
        assert "outside its range" in until(b"Read Barometer in mmHg (650 to 800): ")
        process.stdin.write(b"750,5\r\n")
        assert "Barometer read by eye: 750.5 mmHg" in until(b"Read Supply gauge")
        process.stdin.write(b"12\n")
        until(b"then press Enter: ")
        process.stdin.write(b"\n")
        until(b"Done by hand: Adjust Needle valve")
