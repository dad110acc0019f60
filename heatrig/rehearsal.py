"""A dry run: the plan on the rig's twin at full speed, with nothing kept."""

import math
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from daq.rig import Rig
from heatrig.sessions import make_job
from procedures.events import Event, Logged, PointRecorded, ScanCommitted, Tripped
from procedures.plan import Plan
from procedures.request import RunRequest
from procedures.session import Session

_STEP_ENTRY = re.compile(r"Step (\d+)(:| skipped: | will be tried again: )(.*)", re.DOTALL)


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


def dry_run(rig: Rig, plan: Plan, seed: int = 0) -> Rehearsal:
    """It is as good as the twin's likeness to the rig. Raises InputError for a plan beyond the limits."""
    if not plan.steps:
        return Rehearsal(0.0, ())
    follower = _Follower(plan)
    with tempfile.TemporaryDirectory() as folder:
        request = RunRequest(
            rig.source, plan.source, str(Path(folder) / "dry.db"), True, math.inf, seed, listed=False
        )
        Session(make_job(request, rig, plan), follower.hear).run()
    outcomes = (StepOutcome(n, follower.seconds[n], follower.problems[n]) for n in follower.seconds)
    return Rehearsal(follower.elapsed, tuple(outcomes))


class _Follower:
    def __init__(self, plan: Plan) -> None:
        self.seconds = {step.number: 0.0 for step in plan.steps}
        self.problems: dict[int, str | None] = dict.fromkeys(self.seconds, "the run ended before it")
        self.elapsed = 0.0
        self._step: int | None = None

    def hear(self, event: Event) -> None:
        match event:
            case ScanCommitted(elapsed=elapsed):
                if self._step:
                    self.seconds[self._step] += elapsed - self.elapsed
                self.elapsed = elapsed
            case Logged(entry) if match := _STEP_ENTRY.fullmatch(entry.text):
                self._step = int(match[1]) if match[2] == ":" else None
                if self._step is None:
                    self.problems[int(match[1])] = match[3]
            case PointRecorded(point):
                self.problems[point.step], self._step = "; ".join(point.evidence["flags"]) or None, None
            case Tripped(reason) if self._step:
                self.problems[self._step], self._step = f"it trips: {reason}", None
