"""Each example's plan through the real engine, drivers and emulators, with h against the simulated rig's
true h, and the forecast against the run.

python -m benchmarks.simulated_campaigns [--seed N] [--points] [EXAMPLE[/RIG_FILE] ...]
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from daq.records import Point
from daq.rig import Rig, load_rig
from heatrig import examples
from heatrig.app.jobs import make_job
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import Event, Logged, PointRecorded
from procedures.plans.forecast import forecast
from procedures.plans.model import Plan, load_plan
from reduction.uncertainty import kinds


class Campaign(NamedTuple):
    outcome: str
    points: list[Point]
    true_h: list[float]
    log: list[str]
    peak_wall: float

    def errors(self) -> list[float]:
        return [
            (point.results["h"] or math.nan) / true - 1
            for point, true in zip(self.points, self.true_h, strict=True)
        ]


def run_campaign(rig: Rig, plan: Plan, database: Path, seed: int = 0) -> Campaign:
    request = RunRequest(rig.source, plan.source, str(database), True, math.inf, seed, listed=False)
    job = make_job(request, rig, plan)
    simulation = job.simulated.simulation
    points, true_h, log = [], [], []

    def hear(event: Event) -> None:
        if isinstance(event, PointRecorded):
            points.append(event.point)
            true_h.append(simulation.true_h())
        elif isinstance(event, Logged):
            log.append(event.entry.text)

    finished = Session(job, hear).run()
    return Campaign(finished.outcome, points, true_h, log, simulation.truth()["peak_wall"])


def print_forecast_errors(rig: Rig, plan: Plan, points: list[Point]) -> None:
    foreseen, rows = forecast(rig, plan), {True: [], False: []}
    for point in points:
        each = foreseen[point.step - 1]
        dT, h = (each.evaluation.results[key] / point.results[key] for key in ("wall_excess", "h"))
        u = each.evaluation.uncertainties["h"] / kinds(point.budget["h"]).systematic
        rows[bool(each.correlation)].append((dT, h, u, u / h))
    for covered, ratios in rows.items():
        columns = zip(("wall less fluid", "h", "u_h", "u_h/h"), zip(*ratios, strict=True), strict=False)
        if spans := [f"{name} {min(each) - 1:+.0%} to {max(each) - 1:+.0%}" for name, each in columns]:
            print(f"  forecast of {len(ratios)} {'in range' if covered else 'flagged'}:", ", ".join(spans))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("examples", nargs="*", default=examples.NAMES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--points", action="store_true", help="list every point")
    args = parser.parse_args()
    for label in args.examples:
        name, _, file = label.partition("/")
        rig, plan = (
            load_rig(examples.folder(name) / (file or "rig.toml")),
            load_plan(examples.plan_path(name)),
        )
        start = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            campaign = run_campaign(rig, plan, Path(folder) / "runs.db", args.seed)
        points, errors = campaign.points, campaign.errors()
        if not points:
            raise SystemExit(f"{label}: {campaign.log[-1]}")
        print(
            f"{label}: {campaign.outcome}, {len(points)} of {len(plan.steps)} points in "
            f"{points[-1].elapsed / 60:.0f} rig minutes and {time.process_time() - start:.0f} s of CPU; "
            f"h is off by {min(errors):+.1%} to {max(errors):+.1%}; "
            f"the wall peaked at {campaign.peak_wall:.0f} K"
        )
        print_forecast_errors(rig, plan, points)
        for point, error in zip(points, errors, strict=True) if args.points else ():
            step = plan.steps[point.step - 1].describe()
            print(
                f"  {point.elapsed / 60:5.1f} min  {step:36} h {point.results['h']:8.2f} {error:+.2%}",
                *point.flags,
            )


if __name__ == "__main__":
    main()
