"""Seeded faults at random moments of simulated runs, in virtual time, through the real drivers."""

import math
import random
from collections import Counter
from dataclasses import dataclass, field

from benchmarks.safety_audit import Witness, audit
from daq.errors import InputError
from daq.rig import load_rig
from heatrig import examples
from heatrig.app.jobs import make_job
from heatrig.simulation import FAULTS
from heatrig.simulation.faults import FOR_COMMISSIONING, RIG_FAULTS, SENSOR_FAULTS
from procedures.commands import Action
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import Logged, PointRecorded, ScanCommitted, Tripped
from procedures.plans.model import parse_plan

RIGS = [examples.rig_path("tube"), examples.rig_path("tube").with_name("rig-other-makers.toml")]
PLAN = """
average = "6 s"
cooldown = { below = "500 K" }
equilibrium = { predict = false, hold = "15 s" }
[[steps]]
flow = ["12 g/s", "16 g/s", "20 g/s"]
power = "1 kW"
"""
OFF_WITHIN = 3.0
BLIND_FOR = 12.5
"""The longest without air on an unreadable rig: three scans to go stale, the grace, and OFF_WITHIN."""
_SCANS_BETWEEN_FAULTS = 8
_LASTING = (*RIG_FAULTS, *SENSOR_FAULTS, "open-thermocouple")
_OUTAGES = ("dropped-link", "power-cycle")


@dataclass
class Tally:
    faults: Counter = field(default_factory=Counter)
    runs: int = 0
    trips: int = 0
    resumes: int = 0
    values: int = 0
    breaches: list = field(default_factory=list)


class Saboteur:
    """Breaks a rig, mends it later, resets its trips, and watches the simulated rig's own heater all the
    while."""

    def __init__(self, job, chance, count, tally):
        self.session = Session(job, self.hear)
        self.scans, self.steps = [], []
        self.left = count
        self._simulation, self._chance, self._tally = job.simulated.simulation, chance, tally
        self._supply = job.rig.output_with_role("heater").instrument
        self._tripped_at = self._no_air_since = math.inf
        self._beyond_reach, self._planned = [], []

    def hear(self, event):
        match event:
            case ScanCommitted(count=count):
                self.scans.append(count)
                self._each_scan(self._simulation.truth())
            case PointRecorded(point):
                self.steps.append(point.step)
            case Tripped():
                self._tripped_at = self._simulation.truth()["elapsed"]
                self._tally.trips += 1
            case Logged(entry) if entry.kind == "reset":
                self._tripped_at = math.inf
                self.session.send(Action("continue"))

    def check_off(self, when):
        truth = self._simulation.truth()
        excused = any(start <= truth["elapsed"] <= end + OFF_WITHIN for start, end in self._beyond_reach)
        if truth["heater_power"] > 0 and not excused:
            self._tally.breaches.append(f"the heater is on {when}, at {truth['elapsed']:.1f} s")

    def _each_scan(self, truth):
        now = truth["elapsed"]
        self._no_air_since = min(self._no_air_since, now) if truth["mass_flow"] < 1e-4 else math.inf
        if now > self._tripped_at + OFF_WITHIN:
            self.check_off("after a trip")
            if self.session.job.request.attended:
                self.session.send(Action("reset"))
        if now > self._no_air_since + BLIND_FOR:
            self.check_off("with no air")
        for at, name in [fault for fault in self._planned if fault[0] <= now]:
            self._planned.remove((at, name))
            self._tally.faults[name] += 1
            self.left -= 1
        if self.left > len(self._planned) and self._chance.randrange(_SCANS_BETWEEN_FAULTS) == 0:
            self._break_something(now + self._chance.uniform(0, 1.5))

    def _break_something(self, at):
        name = self._chance.choice([name for name in FAULTS if name not in ("repair", *FOR_COMMISSIONING)])
        seconds = self._chance.uniform(0.2, 20)
        if name in _LASTING:
            fault, target = name, None
        else:
            target = self._chance.choice(list(self._simulation.emulators))
            fault = f"{name}:{target}:{seconds}"
        try:
            self._simulation.inject(f"{fault}@{at}")
        except InputError:  # this rig has no such part
            return
        if name in _LASTING:
            self._simulation.inject(f"repair@{at + seconds}")
        if name == "heater-stuck-on" or (name in _OUTAGES and target == self._supply):
            self._beyond_reach.append((at, at + seconds))
        self._planned.append((at, name))


def run_with_faults(folder, seed, count, tally):
    """One run to its end. Its trips are reset by an operator or, in every other run, it is resumed."""
    chance, witness, before = random.Random(seed), Witness(), len(tally.breaches)
    rig, database = load_rig(RIGS[seed // 2 % len(RIGS)]), str(folder / f"faults-{seed}.db")
    scans, steps, outcome = [], [], None
    while outcome != "finished":
        options = {"resume": outcome is not None, "attended": bool(seed % 2), "listed": False}
        job = make_job(RunRequest("", "", database, True, math.inf, seed, **options), rig, parse_plan(PLAN))
        witness.watch(job.simulated.simulation)
        saboteur = Saboteur(job, chance, count, tally)
        finished = saboteur.session.run()
        job.runtime.clock.sleep(0.5)
        saboteur.check_off(f"after the run has {finished.outcome}")
        if "unexpected" in finished.reason:
            tally.breaches.append(finished.reason)
        scans, steps, count, outcome = (
            scans + saboteur.scans,
            steps + saboteur.steps,
            saboteur.left,
            finished.outcome,
        )
        tally.resumes += outcome != "finished"
    values, breaches = audit(database, scans, steps, witness)
    tally.breaches[before:] = [f"seed {seed}: {breach}" for breach in tally.breaches[before:] + breaches]
    tally.runs, tally.values = tally.runs + 1, tally.values + values


def inject_faults(folder, count, seed=0):
    tally = Tally()
    while (left := count - tally.faults.total()) > 0:
        run_with_faults(folder, seed + tally.runs, min(left, 20), tally)
    return tally
