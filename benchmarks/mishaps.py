"""Each mishap of a sensor, at seeded moments, on each example whose heater heatrig controls.

python -m benchmarks.mishaps [--moments N] [EXAMPLE ...]

The example takes its plan's first point and then its hottest. At each moment the whole engine is forked, once
for each mishap, so that the time before it is run only once; so this benchmark needs Linux or macOS. A fork
goes on until 15 s after the mishap is named or trips the rig, or for five minutes.
"""

import argparse
import json
import math
import os
import random
import statistics
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from benchmarks.flawed_rigs import controlled_examples
from daq.rig import load_rig
from daq.rig.checks import trip_level
from db.writer import RunWriter
from heatrig import examples
from heatrig.app.jobs import make_job
from heatrig.simulation.faults import SENSOR_FAULTS
from procedures.engine.loop import Quit
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import Event, Logged, ScanCommitted, Tripped
from procedures.plans.model import load_plan, parse_plan

SPAN, HORIZON, AFTERWARDS = 600.0, 300.0, 15.0


class Trial:
    """Watches one mishap from its moment on."""

    def __init__(self, simulation, fault: str, elapsed: float) -> None:
        self._simulation, self.fault, self._began = simulation, simulation.inject(fault), elapsed
        self.found_after: float | None = None
        self.how = "not found"

    def hear(self, event: Event) -> bool:
        """Returns whether it is over."""
        if self.found_after is None:
            if isinstance(event, Tripped):
                self.found_after, self.how = event.elapsed - self._began, event.message.code
            elif isinstance(event, Logged) and event.entry.code in ("sensor_left_out", "sensor_doubtful"):
                self.found_after, self.how = (
                    event.entry.elapsed - self._began,
                    event.entry.message.values["cause"],
                )
        end = HORIZON if self.found_after is None else self.found_after + AFTERWARDS
        return isinstance(event, ScanCommitted) and event.elapsed - self._began > end

    def result(self) -> dict:
        peak = self._simulation.truth()["peak_wall"]
        return {
            "fault": self.fault,
            "at": self._began,
            "after": self.found_after,
            "how": self.how,
            "peak": peak,
        }


def trials(name: str, moments: int, seed: int = 0) -> list[dict]:
    rig, plan, draw = (
        load_rig(examples.rig_path(name)),
        load_plan(examples.plan_path(name)),
        random.Random(name),
    )
    hottest = max(
        plan.steps,
        key=lambda step: (step.targets.wall_temperature or 0, step.targets.power or 0, step.number),
    )
    clock = parse_plan('average = "10 s"\n[equilibrium]\npredict = false\nhold = "4 min"').settings
    steps = (plan.steps[0], hottest, hottest, hottest)
    plan = replace(
        plan, settings=clock, steps=tuple(replace(step, number=n) for n, step in enumerate(steps, start=1))
    )
    due, results, running = sorted([0.0, *(draw.uniform(0, SPAN) for _ in range(moments - 1))]), [], []
    has_outlet = bool(rig.with_role("outlet_temperature"))
    faults = [fault for fault in SENSOR_FAULTS if has_outlet or fault != "inlet-outlet-swapped"]

    def hear(event: Event) -> None:
        if running:
            trial, pipe = running
            if trial.hear(event) or event.event == "finished":
                os.write(pipe, json.dumps(trial.result()).encode())
                os._exit(0)
        elif isinstance(event, ScanCommitted):
            while due and due[0] <= event.elapsed:
                due.pop(0)
                if any(fork(fault, event.elapsed) for fault in faults):
                    return
            if not due:
                session.send(Quit("done"))

    def fork(fault: str, elapsed: float) -> bool:
        """True in the child."""
        targets = simulation.sensors.targets(fault)
        fault += (
            f":{draw.choice(targets)}"
            if "thermocouples" not in fault and fault.endswith(("couple", "meter", "double", "half"))
            else ""
        )
        reading, writing = os.pipe()
        if not (child := os.fork()):
            # The parent's database is not the child's to write.
            RunWriter.add_scan = RunWriter.add_log = RunWriter.add_calibration = RunWriter.finish = (
                lambda *_: None
            )
            RunWriter.add_point, RunWriter.close = lambda _, point: point, lambda _: None
            running.extend((Trial(simulation, fault, elapsed), writing))
            return True
        os.close(writing)
        with os.fdopen(reading) as pipe:
            results.append(json.load(pipe))
        os.waitpid(child, 0)
        return False

    with tempfile.TemporaryDirectory() as folder:
        job = make_job(
            RunRequest("", "", str(Path(folder) / "runs.db"), True, math.inf, seed, listed=False), rig, plan
        )
        simulation, session = job.simulated.simulation, Session(job, hear)
        session.run()
    level = trip_level(rig, rig.with_role("wall_temperature"))
    return [result | {"example": name, "margin": level - result["peak"]} for result in results]


def summary(results: list[dict]) -> None:
    kinds = defaultdict(list)
    for result in results:
        kinds[result["fault"].partition(":")[0]].append(result)
    for kind, found in kinds.items():
        times = [each["after"] for each in found if each["after"] is not None] or [math.nan]
        closest = min(found, key=lambda each: each["margin"])
        count, where = sum(each["after"] is not None for each in found), "{example}, {fault} at {at:.0f} s"
        print(
            f"  {kind:24}found {count:4} of {len(found)}, after {statistics.median(times):3.0f} s (median) "
            f"and {max(times):3.0f} s; the true wall stayed {closest['margin']:.0f} K under its trip level "
            f"({where.format(**closest)})",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("examples", nargs="*")
    parser.add_argument("--moments", type=int, default=50)
    parser.add_argument("--out", type=Path, help="add a line of JSON for each trial to this file")
    args = parser.parse_args()
    everything = []
    for name in args.examples or controlled_examples():
        results = trials(name, args.moments)
        print(name)
        summary(results)
        everything += results
        if args.out:
            with args.out.open("a", encoding="utf-8") as file:
                file.writelines(json.dumps(result) + "\n" for result in results)
    print("All")
    summary(everything)


if __name__ == "__main__":
    main()
