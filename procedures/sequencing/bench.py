"""What a procedure sees of the rig, and what it can act through. No I/O and no clock."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from common.message import Message
from daq.control import Controller
from daq.equilibrium import PointWatch
from daq.observation import Observation
from daq.records import Calibration, Floats, Point, Scan
from daq.rig import Rig
from procedures.events import Phase, Say
from procedures.plans.model import PlanFile
from procedures.sequencing.prompts import OperatorPrompts, Steps
from reduction.properties.fluids import ATMOSPHERE
from reduction.reducer import Reducer

_MOST_SCANS_AVERAGED = 20_000
Effect = Point | Calibration | Say


@dataclass(frozen=True, slots=True)
class Activity:
    """What the rig is doing, as the displays show it."""

    phase: Phase
    message: str
    averaged: float = 0.0
    """The share of the averaging window that has passed."""


class Bench:
    seen: Observation

    def __init__(
        self,
        rig: Rig,
        settings: PlanFile,
        reducer: Reducer,
        controller: Controller,
        enter: Callable[[str, float], None],
    ) -> None:
        self.rig, self.settings, self.reducer, self.controller = rig, settings, reducer, controller
        self.effects: list[Effect] = []
        self.prompts = OperatorPrompts(rig, enter, self.say)
        roles = {name: channel.role for name, channel in rig.channels.items()}
        self.watch = PointWatch(
            settings.equilibrium, roles, reducer.h_key, settings.average, _viscosity_slope(rig)
        )
        self.activity = Activity("holding", "Starting")
        self.waited = 0.0
        """Seconds spent on the present point, less those spent waiting for a person."""
        self.started_scan = 0
        """Where the approach to the present point began."""
        self.doubts: Iterable[Message] = ()
        """What the protection holds against a heater's sensors, short of a trip."""
        self.window: deque[Observation] = deque()
        self._history: deque[tuple[Scan, Floats]] = deque(maxlen=_MOST_SCANS_AVERAGED)
        self._left_out: set[str] = set()

    @property
    def phase(self) -> Phase:
        return self.activity.phase

    def see(self, seen: Observation) -> None:
        if self.window and not self.prompts.prompt:
            self.waited += seen.elapsed - self.seen.elapsed
        self.seen = seen
        if (left_out := {name for name, each in seen.findings.items() if each.left_out}) != self._left_out:
            # The means that are watched and held have jumped.
            self._left_out = left_out
            self.restart_watch()
        elif self.controller.is_recovering:
            self.window = deque([seen])
        else:
            self.window.append(seen)
        self._history.append((seen.scan, seen.as_read))
        while len(self.window) > 2 and seen.elapsed - self.window[1].elapsed >= self.settings.average:
            self.window.popleft()
        # The dip after a brief fold-back says nothing of whether the rig has settled.
        if self.phase not in ("cooling", "tripped") and not self.controller.is_recovering:
            self.watch.update(seen.elapsed, seen.values, seen.results)

    def last_scans(self, seconds: float | None = None) -> list[tuple[Scan, Floats]]:
        """With their values, none left out. By default those of the averaging window."""
        if seconds is None:
            return [(seen.scan, seen.as_read) for seen in self.window]
        return [each for each in self._history if self.seen.elapsed - each[0].elapsed <= seconds]

    def say(self, kind: str, message: Message) -> None:
        self.effects.append(Say(kind, message))

    def show(self, phase: Phase, message: str, averaged: float = 0.0) -> None:
        self.activity = Activity(phase, message, averaged)

    def restart_watch(self) -> None:
        self.watch.restart(self.seen.elapsed)
        self.window = deque([self.seen])

    def pause(self, seconds: float) -> Steps:
        until = self.seen.elapsed + seconds
        while self.seen.elapsed < until:
            yield


def _viscosity_slope(rig: Rig) -> float:
    """The share by which the viscosity changes for each kelvin, near the room's temperature."""
    T, p = rig.fluid.nearest(290.0, ATMOSPHERE)
    slopes = (abs(rig.fluid.viscosity(T + step, p) / rig.fluid.viscosity(T, p) - 1) for step in (1, -1))
    return next((float(slope) for slope in slopes if slope == slope), 0.0)
