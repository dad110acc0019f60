"""A dry run: the plan on the simulated rig at full speed, with nothing kept."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from daq.records import LogEntry, Message
from daq.rig import Rig
from heatrig.app.jobs import make_job
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import Event, Logged, PointRecorded, ScanCommitted, Tripped
from procedures.plans.model import Plan


@dataclass(frozen=True)
class StepOutcome:
    number: int
    seconds: float
    problem: str | None
    """Why the point was not had as asked."""


@dataclass(frozen=True)
class Rehearsal:
    duration: float
    """Rig seconds, the cool-down included."""
    steps: tuple[StepOutcome, ...]


def dry_run(
    rig: Rig, plan: Plan, seed: int = 0, progress: Callable[[int], object] | None = None
) -> Rehearsal:
    """It is as good as the simulated rig's likeness to the rig. Raises InputError for a plan beyond the
    limits.

    `progress` hears after each scan how many points are done with. What it raises ends the dry run.
    """
    if not plan.steps:
        return Rehearsal(0.0, ())
    follower = _Follower(progress)
    with tempfile.TemporaryDirectory() as folder:
        request = RunRequest(
            rig.source, plan.source, str(Path(folder) / "dry.db"), True, math.inf, seed, listed=False
        )
        finished = Session(make_job(request, rig, plan), follower.hear).run()
    if follower.interruption:
        raise follower.interruption
    if follower.step:
        follower.problems[follower.step] = f"The run ends here: {finished.reason}"
    outcomes = (
        StepOutcome(n, follower.seconds.get(n, 0.0), follower.problems.get(n, "The run ends before it"))
        for n in (step.number for step in plan.steps)
    )
    return Rehearsal(follower.elapsed, tuple(outcomes))


class _Follower:
    def __init__(self, progress: Callable[[int], object] | None) -> None:
        self.seconds: dict[int, float] = {}
        self.problems: dict[int, str | None] = {}
        self.elapsed = 0.0
        self.step: int | None = None
        self.interruption: Exception | None = None
        self._progress = progress

    def hear(self, event: Event) -> None:
        match event:
            case ScanCommitted(elapsed=elapsed):
                if self.step:
                    self.seconds[self.step] = self.seconds.get(self.step, 0.0) + elapsed - self.elapsed
                self.elapsed = elapsed
                self._tell_progress()
            case Logged(LogEntry(message=Message("step_started", values={"step": int(step)}))):
                self.step = step
            case Logged(LogEntry(message=Message("step_failed", values={"step": int(step), "why": why}))):
                self.problems[step], self.step = str(why)[:1].upper() + str(why)[1:], None
            case PointRecorded(point):
                self.problems[point.step], self.step = "; ".join(point.evidence.flags) or None, None
            case Tripped(reason) if self.step:
                self.problems[self.step], self.step = f"It trips: {reason}", None

    def _tell_progress(self) -> None:
        if self._progress and not self.interruption:
            try:
                self._progress(len(self.problems))
            except Exception as error:
                # The session turns any error into a failed run, so this one is kept to be raised again.
                self.interruption = error
                raise
