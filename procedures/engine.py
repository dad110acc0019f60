"""The scan loop: read, judge, record, sequence, control. It never waits on a bus, a disk or a client."""

import queue
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from daq.actuators import Actuators
from daq.control import Controller
from daq.devices import Device
from daq.errors import HeatrigError, InputError
from daq.observation import Observation, Observer
from daq.records import Calibration, LogEntry, Outcome, Point
from daq.rig import Rig
from daq.runtime import Runtime, Task, wait_for
from daq.scanning import Scanner
from procedures.bench import Bench
from procedures.commands import Action, Answer, Command, Hold, Inject, Note, Requeue
from procedures.events import Event, Prompt, Refused, Tripped
from procedures.frames import announce_scan, make_frame
from procedures.operator import Twin, simulated_answer, with_suggestion
from procedures.plan import Plan
from procedures.recorder import Recorder
from procedures.sequencer import Sequencer
from procedures.supervisor import Supervisor

_FRAME_SPACING = (0.2, 1.0)
"""The least and the most real seconds between frames."""
_CONFIRM_OFF_SECONDS = 15.0


class Quit(NamedTuple):
    """End at once, with the heat off and the air left on."""

    reason: str


class Remark(NamedTuple):
    """A line for the log, from another thread."""

    kind: str
    text: str


@dataclass(frozen=True)
class Setting:
    """What an engine is given to work with, all of it connected and open."""

    rig: Rig
    plan: Plan
    runtime: Runtime
    devices: Mapping[str, Device]
    scanner: Scanner
    observer: Observer
    actuators: Actuators
    recorder: Recorder
    publish: Callable[[Event], None]
    inbox: "queue.SimpleQueue[Command | Quit | Remark]"
    beat: Callable[[], None]
    """Tells the guard that the loop is turning."""
    wants_frames: Callable[[], bool]
    attended: bool = False
    twin: Twin | None = None
    calibrations: Sequence[Calibration] = ()
    earlier_points: Sequence[Point] = ()
    scans_before: int = 0
    elapsed_before: float = 0.0


class Engine:
    def __init__(self, setting: Setting) -> None:
        self._with = setting
        rig, self._actuators, self._clock = setting.rig, setting.actuators, setting.runtime.clock
        self._origin = self._clock.now() - setting.elapsed_before
        self._count = setting.scans_before
        reducer = setting.observer.reducer
        self._controller = Controller(rig, reducer, self._actuators.levels)
        self._bench = Bench(rig, setting.plan.settings, reducer, self._controller, setting.scanner.enter)
        self._supervisor = Supervisor(rig, setting.devices, self._actuators, self.log)
        self._sequencer = Sequencer(
            setting.plan,
            self._bench,
            self._trip,
            lambda: self._supervisor.heat_is_off,
            setting.earlier_points,
            setting.calibrations,
        )
        self._heartbeats = [output.name for output in rig.outputs_with_role("heartbeat")]
        self._seen: Observation | None = None
        self._prompt: Prompt | None = None
        self._early: list[Command] = []
        self._framed = (0.0, 0)
        self._quit: tuple[Outcome, str] | None = None

    def run(self) -> tuple[Outcome, str]:
        """However this is left, the heat has been told to go off."""
        try:
            self._start()
            self._loop()
        finally:
            self._leave()
        outcome, reason = self._quit or self._sequencer.ending or ("stopped", "")
        if self._sequencer.tripped and self._sequencer.ending:
            outcome, reason = self._sequencer.ending
        dangers = [alarm.text for alarm in self._supervisor.alarms() if alarm.level == "danger"]
        if dangers:
            return "tripped" if outcome == "tripped" else "failed", "; ".join(
                filter(None, (reason, *dangers))
            )
        return outcome, reason

    def log(self, kind: str, text: str) -> None:
        self._with.recorder.log(LogEntry(kind, text, self._clock.now() - self._origin, self._clock.utc()))

    def _start(self) -> None:
        if any(output.heats and output.instrument for output in self._with.rig.outputs.values()):
            if not self._switch_heat_off():
                raise HeatrigError(f"the heater cannot be switched off: {self._actuators.faults(0)}")
            self.log("info", "Heat switched off, and confirmed, before starting")
            for name in self._actuators.arm_watchdogs():
                self.log("info", f"The watchdog of {name}'s supply is armed")

    def _loop(self) -> None:
        scanner, interval = self._with.scanner, self._with.rig.scan.interval
        tick = self._clock.now()
        # The first scan waits for the slowest instrument, so that a run does not open with missing readings.
        reads, patience = scanner.begin(wait_for_all=True), 2 * scanner.slowest_read + 5
        while True:
            self._attend_until(tick + patience, reads)
            if self._over:
                return
            self._scan()
            # A tick that has been missed is not caught up.
            tick = max(tick + interval, self._clock.now())
            self._attend_until(tick)
            if self._over:
                return
            reads, patience = scanner.begin(), 1.25 * interval

    @property
    def _over(self) -> bool:
        return self._quit is not None or self._sequencer.ended

    def _scan(self) -> None:
        given, now = self._with, self._clock.now()
        self._count += 1
        scan = given.scanner.collect(self._count, now - self._origin)
        seen = given.observer.observe(scan, given.scanner.reading_times() - self._origin)
        seconds = seen.elapsed - self._seen.elapsed if self._seen else given.rig.scan.interval
        self._actuators.attend()
        if reason := self._supervisor.judge(seen, self._bench):
            self._trip(reason)
        given.recorder.scan(scan, announce_scan(seen, given.observer.reducer.headline))
        self._seen = seen
        self._sequencer.advance(seen)
        self._carry_out()
        levels = self._controller.update(seen, seconds)
        if not self._sequencer.tripped:
            levels |= dict.fromkeys(self._heartbeats, float(self._count % 2))
        self._actuators.apply(levels, min(seconds, 2 * given.rig.scan.interval))
        self._supervisor.alarms()
        while self._early:
            self._obey(self._early.pop(0))

    def _carry_out(self) -> None:
        """Do what the sequencer has decided."""
        if self._sequencer.ending:
            self._actuators.cut_heat()
        elif self._actuators.heat_is_cut and self._controller.heat_on:
            self._actuators.allow_heat()
        for effect in self._sequencer.take_effects():
            if isinstance(effect, Point):
                self._with.recorder.point(effect)
            elif isinstance(effect, Calibration):
                self._with.recorder.calibration(effect)
            else:
                self.log(*effect)
        self._follow_prompt()

    def _follow_prompt(self) -> None:
        prompt, twin = self._bench.hands.prompt, self._with.twin
        if prompt is None:
            self._prompt = None
        elif self._prompt is None or self._prompt.id != prompt.id:
            self._prompt = with_suggestion(prompt, twin) if twin else prompt
            if twin and not self._with.attended:
                self._obey(simulated_answer(self._prompt))
            else:
                self.log("hand", prompt.text)
                self._frame(now=True)

    def _attend_until(self, until: float, tasks: Sequence[Task[Any]] | None = None) -> None:
        """Until then or, if there are `tasks`, until they are done."""
        given = self._with
        while True:
            given.beat()
            while not given.inbox.empty():
                self._obey(given.inbox.get())
            if self._actuators.heat_is_cut:
                self._actuators.attend()
            if failure := given.recorder.failure:
                self._quit = self._quit or ("failed", failure)
            if self._over or self._clock.now() >= until:
                return
            if tasks is not None and all(task.done for task in tasks):
                return
            self._frame()
            given.runtime.wait(until, tasks or ())

    def _frame(self, now: bool = False) -> None:
        """Paced by the real time in which people watch, whatever the rig's clock does."""
        given, (framed_at, framed_count) = self._with, self._framed
        age = time.perf_counter() - framed_at
        if self._seen and (now or age > _FRAME_SPACING[framed_count == self._count]) and given.wants_frames():
            self._framed = (time.perf_counter(), self._count)
            state = (self._actuators.levels, self._supervisor.alarms(), self._prompt, self._clock.now())
            given.publish(make_frame(self._bench, self._sequencer, given.devices, *state))

    def _obey(self, command: Command | Quit | Remark) -> None:
        if isinstance(command, Quit):
            self._quit = ("stopped", command.reason)
        elif isinstance(command, Remark):
            self.log(*command)
        elif self._seen is None:
            self._early.append(command)
        else:
            try:
                self._dispatch(command)
            except InputError as refusal:
                self._with.publish(Refused(str(refusal)))
            self._carry_out()
            self._frame(now=True)

    def _dispatch(self, command: Command) -> None:
        sequencer = self._sequencer
        match command:
            case Action("emergency-stop"):
                self._trip("emergency stop")
            case Action("reset"):
                self._reset()
            case Action(action):
                {
                    "pause": sequencer.pause,
                    "continue": sequencer.go_on,
                    "skip": sequencer.skip,
                    "record": sequencer.record_now,
                    "stop": sequencer.stop,
                }[action]()
                self.log("info", f"Operator: {action}")
            case Hold(targets):
                sequencer.hold(targets)
            case Requeue(step):
                sequencer.requeue(step)
            case Note(text):
                self.log("note", text)
            case Answer(prompt_id, value):
                prompt = self._bench.hands.prompt
                self._bench.hands.answer(prompt_id, value)
                if self._with.twin and prompt and prompt.level is not None:
                    self._with.twin.set_by_hand(prompt.name, prompt.level)
            case Inject(fault):
                if not self._with.twin:
                    raise InputError("faults can be injected only into a rig that this run simulates")
                self._with.twin.inject(fault)
                self.log("info", f"Fault injected: {fault}")

    def _trip(self, reason: str) -> None:
        self._actuators.cut_heat()
        if self._sequencer.tripped:
            return
        self._sequencer.trip(reason, wait_for_reset=self._with.attended)
        self._with.publish(Tripped(reason, self._clock.now() - self._origin))
        self.log("trip", reason)

    def _reset(self) -> None:
        if not self._sequencer.tripped:
            raise InputError("there is no trip to reset")
        if obstacle := self._supervisor.obstacle:
            raise InputError(f"the trip cannot be reset yet: {obstacle}")
        if not self._supervisor.heat_is_off:
            raise InputError("the trip cannot be reset until the heater is confirmed off")
        self._sequencer.reset()
        self.log("reset", "The trip was reset")

    def _switch_heat_off(self) -> bool:
        """Returns whether it was confirmed in time."""
        actuators, until = self._actuators, self._clock.now() + _CONFIRM_OFF_SECONDS
        actuators.cut_heat()
        while not actuators.heat_is_off and self._clock.now() < until:
            self._with.beat()
            self._with.runtime.wait(min(until, self._clock.now() + 0.1), actuators.pending())
            actuators.attend()
        return actuators.heat_is_off

    def _leave(self) -> None:
        self._switch_heat_off()
        if self._bench.hands.heating:
            self.log(
                "danger", "THE HEATER IS SET BY HAND AND MAY STILL BE ON. Turn it off, and leave the air on."
            )
        wait_for(self._with.runtime, self._actuators.disarm_watchdogs() + self._actuators.pending(), 2.0)
