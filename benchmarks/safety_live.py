"""A simulated rig served in real time on sockets and pseudo-terminals, and real engines to kill."""

import json
import random
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress

import psutil

from benchmarks.safety_audit import Witness, audit
from daq.rig import parse_rig
from db.database import Database
from heatrig.simulation import Simulation, serve_rig
from instruments.clock import RealClock
from procedures.commands import Action
from procedures.ipc import EngineClient, running_engines


def seconds_until(condition, patience=60.0):
    began = time.perf_counter()
    while not condition():
        if time.perf_counter() - began > patience:
            raise TimeoutError(f"still not so after {patience:g} s")
        time.sleep(0.01)
    return time.perf_counter() - began


def has_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class EngineProcess:
    """`heatrig run --format jsonl`, and all that it has said."""

    def __init__(self, *arguments):
        command = [sys.executable, "-m", "heatrig", "run", *map(str, arguments), "--format", "jsonl"]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = psutil.Popen(command, text=True, **pipes)
        self.events, self._watchdogs = [], []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def said(self, event, key):
        return [each[key] for each in self.events if each["event"] == event]

    def watchdog(self):
        """Waits for the run to start, by when it has one."""
        seconds_until(lambda: self.events)
        # On Windows a virtual environment's python is a launcher, with the interpreter as its child.
        watchdogs = [
            child
            for child in self.process.children(recursive=True)
            if "procedures.safety.watchdog" in child.cmdline()
        ]
        self._watchdogs += watchdogs
        return watchdogs[-1]

    def engine(self):
        """The interpreter's own process, once the run has started."""
        return psutil.Process(self.said("started", "engine_pid")[0])

    def record_points(self, count, chance):
        """Ask for points at random moments. The last may be anywhere on its way to the disk on return."""
        (handle,) = [each for each in running_engines() if each.pid == self.engine().pid]
        with EngineClient(handle) as client:
            for _ in range(count):
                time.sleep(chance.uniform(0.3, 2))
                client.send(Action("record"))
            time.sleep(10 ** chance.uniform(-3, 0))

    def kill_all(self):
        with suppress(psutil.Error):
            self._watchdogs += self.process.children(recursive=True)
        for process in (*self._watchdogs, self.process):
            with suppress(psutil.Error):
                process.kill()

    def ended(self):
        """Waits for the end, and returns the exit status and standard error."""
        self._reader.join(60)
        with self.process.stderr as errors:
            return self.process.wait(60), errors.read()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.events.append(json.loads(line))


class LiveRig(ExitStack):
    """What `heatrig simulate` serves, with the simulated rig in reach.

    Leaving ends its engines and their watchdogs.
    """

    def __init__(self, folder, rig_text, seed=0):
        super().__init__()
        self.simulation, self.witness = Simulation(parse_rig(rig_text), RealClock(), seed), Witness()
        self.witness.watch(self.simulation)
        self.rig, self.plan, self.database = (folder / name for name in ("rig.toml", "plan.toml", "run.db"))
        self.rig.write_text(self.enter_context(serve_rig(self.simulation)).rig_text, encoding="utf-8")
        self.engines = []

    def start(self, plan, *options):
        self.plan.write_text(plan, encoding="utf-8")
        self.engines.append(EngineProcess(self.rig, self.plan, "--db", self.database, *options))
        self.callback(self.engines[-1].kill_all)
        return self.engines[-1]

    def power(self):
        return self.simulation.truth()["heater_power"]

    def flow(self):
        return self.simulation.truth()["mass_flow"]

    def run(self):
        with Database(self.database) as database:
            return database.run()

    def audit(self):
        scans = [count for engine in self.engines for count in engine.said("scan", "count")]
        steps = [step for engine in self.engines for step in engine.said("point", "step")]
        return audit(self.database, scans, steps, self.witness)


def kill_and_resume(live, plan, kills, most_points, seed=0):
    """Kill the engine while it heats and records points, again and again, resuming the one run each time.

    Returns the seconds from each kill until the heater was off, the values checked, and the breaches.
    """
    chance, delays, breaches = random.Random(seed), [], []
    for kill in range(kills):
        engine = live.start(plan, *["--resume"] * bool(kill))
        watchdog = engine.watchdog()
        seconds_until(live.power)
        engine.record_points(chance.randint(1, most_points), chance)
        flow = live.flow()
        engine.engine().kill()
        delays.append(seconds_until(lambda: not live.power()))
        engine.ended()
        seconds_until(lambda watchdog=watchdog: has_gone(watchdog))
        if live.flow() < flow / 2:
            breaches.append(f"kill {kill + 1} shut the air")
        if "watchdog switched the heater off" not in live.run().reason:
            breaches.append(f"kill {kill + 1} is recorded as {live.run().reason!r}")
    values, in_the_record = live.audit()
    return delays, values, breaches + in_the_record
