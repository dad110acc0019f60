"""Rig time of the example campaigns against the reports' procedure, and each h against its settled value.

python -m benchmarks.campaign_time [--seed N] [--order listed|fastest|shuffled] [--no-reports] [EXAMPLE ...]

The reports' procedure is run through the same engine: the same flows at fixed powers, waiting until the
point is steady, and then 30 minutes more. A point's settled h is what the same sensors and reduction give
once the simulated rig has been taken to its end state at the same readings of flow and wall temperature.
"""

import argparse
import math
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.simulated_campaigns import run_campaign
from daq.control import Targets
from daq.records import Point
from daq.rig import Rig, load_rig
from heatrig import examples
from heatrig.app.jobs import make_runtime
from heatrig.simulation.steady import settled_point
from procedures.plans.model import Plan, load_plan, parse_plan

HOLD = 1800.0


def _points(rig: Rig, plan: Plan, seed: int) -> list[Point]:
    with tempfile.TemporaryDirectory() as folder:
        campaign = run_campaign(rig, plan, Path(folder) / "runs.db", seed)
    if len(campaign.points) < len(plan.steps):
        raise SystemExit("\n".join(["Some points were not taken:", *campaign.log]))
    return campaign.points


def _reading(rig: Rig, readings: dict, role: str) -> float:
    return float(np.mean([readings[name] for name, channel in rig.channels.items() if channel.role == role]))


def settled(rig: Rig, point: Point, seed: int) -> tuple[float, Targets]:
    """The point's settled h, and the flow and fixed power that lead to it."""
    simulation = make_runtime(rig, True, math.inf, seed)[1].simulation
    read_flow, read_wall = (_reading(rig, point.readings, role) for role in ("mass_flow", "wall_temperature"))
    flow, wall = read_flow, read_wall
    for _ in range(3):
        found = settled_point(simulation, Targets(flow=flow, wall_temperature=wall), scans=400)
        flow *= read_flow / _reading(rig, found.readings, "mass_flow")
        wall += read_wall - _reading(rig, found.readings, "wall_temperature")
    return found.evaluation.results["h"], Targets(flow=read_flow, power=simulation.truth()["heater_power"])


def reports_time(rig: Rig, targets: list[Targets], seed: int) -> float:
    steps = (f'[[steps]]\nflow = "{each.flow} kg/s"\npower = "{each.power} W"\n' for each in targets)
    plan = parse_plan('name = "Fixed power"\naverage = "5 s"\n' + "".join(steps))
    return _points(rig, plan, seed)[-1].elapsed + HOLD * len(targets)


def in_order(plan: Plan, order: str, seed: int) -> Plan:
    if order == "shuffled":
        steps = random.Random(seed).sample(plan.steps, len(plan.steps))
        return replace(plan, steps=tuple(replace(step, number=n) for n, step in enumerate(steps, start=1)))
    return replace(plan, settings=plan.settings.model_copy(update={"order": order}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("examples", nargs="*", default=["tube", "muff"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--order", choices=("listed", "fastest", "shuffled"), default="listed")
    parser.add_argument("--no-reports", action="store_true", help="skip the reports' procedure")
    args = parser.parse_args()
    for name in args.examples:
        rig = load_rig(examples.rig_path(name))
        plan = in_order(load_plan(examples.plan_path(name)), args.order, args.seed)
        points = _points(rig, plan, args.seed)
        ends = [settled(rig, point, args.seed) for point in points]
        errors = [point.results["h"] / h - 1 for point, (h, _) in zip(points, ends, strict=True)]
        times = np.diff([point.elapsed for point in points], prepend=0.0)
        for point, time, error in zip(points, times, errors, strict=True):
            step, last = plan.steps[point.step - 1].describe(), point.evidence.last_to_settle
            print(f"  {step:32}{time / 60:5.1f} min  h {error:+.2%}  last to settle: {last}")
        print(
            f"{name}: {times.sum() / 60:.0f} min, {times.mean() / 60:.1f} a point; "
            f"h within {max(map(abs, errors)):.2%} of its settled value"
        )
        if not args.no_reports:
            theirs = reports_time(rig, [targets for _, targets in ends], args.seed)
            print(f"{name}: the reports' procedure {theirs / 60:.0f} min; ratio {times.sum() / theirs:.2f}")


if __name__ == "__main__":
    main()
