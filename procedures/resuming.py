"""Finding the run that --resume goes on with, and checking that it is the same experiment."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

from daq.errors import InputError
from daq.records import Calibration, Column, LogEntry, Point
from daq.rig import Rig, parse_rig
from db.database import Database, RunInfo
from procedures.plan import Plan, parse_plan


@dataclass(frozen=True)
class Earlier:
    """What a run already holds."""

    run: RunInfo
    calibrations: tuple[Calibration, ...]
    points: list[Point]
    log: list[LogEntry]
    last_time: float | None
    changes: list[str]
    """What is different in the files now."""


def find_earlier(database: Database, name: str, rig: Rig, plan: Plan, simulated: bool) -> Earlier:
    """Ports, limits and time limits may have changed since; the section, channels and points may not."""
    runs = [run for run in database.runs() if run.header.rig_name == rig.name and run.outcome != "imported"]
    if not runs:
        raise InputError(f"{name}: there is no run of {rig.name!r} to resume; start one without --resume")
    run = max(runs, key=lambda each: each.id)
    if run.header.simulated != simulated:
        raise InputError(f"{name}: run {run.id} was {'' if run.header.simulated else 'not '}simulated")
    revision = database.revision(run)
    before = parse_rig(revision.rig_text, f"{name}, run {run.id}")
    if (before.section, before.options, _meanings(before)) != (rig.section, rig.options, _meanings(rig)):
        raise InputError(
            f"{rig.source}: its section or channels are not those of run {run.id}. Resume with that run's rig "
            "file, or correct the run with `heatrig recompute` first."
        )
    steps_before = parse_plan(run.header.plan_text).steps
    if [(s.targets, s.calibrate) for s in steps_before] != [(s.targets, s.calibrate) for s in plan.steps]:
        raise InputError(f"{plan.source}: its points are not those of run {run.id}; start a new run for them")
    last = database.last_scan(run)
    changes = [
        f"The {what} file has changed since the run began:\n" + "\n".join(list(diff)[2:])
        for what, old, new in (
            ("rig", revision.rig_text, rig.text),
            ("plan", run.header.plan_text, plan.text),
        )
        if old != new and (diff := difflib.unified_diff(old.splitlines(), new.splitlines(), n=0, lineterm=""))
    ]
    points, log = database.points(run), database.log(run)
    return Earlier(run, revision.calibrations, points, log, last.time if last else None, changes)


def check_columns(earlier: Earlier, columns: Sequence[Column]) -> None:
    for before, now in zip(earlier.run.header.columns, columns, strict=True):
        if before != now:
            raise InputError(
                f"{now.name} now reads in {now.unit!r}, and run {earlier.run.id} has {before.unit!r}"
            )


def _meanings(rig: Rig) -> list[dict[str, object]]:
    return [channel.model_dump(exclude={"wiring"}) for channel in rig.channels.values()]
