"""The scan loop: read, judge, record, sequence, control. It never waits on a bus, a disk or a client."""

import math
import queue
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from common.message import Message, message, verbatim
from daq.acquisition.runtime import Task, wait_for
from daq.control import Controller
from daq.errors import HeatrigError, InputError
from daq.observation import Observation
from daq.protection import Demand, Restraint, Supervisor
from daq.records import Calibration, LogEntry, Outcome, Point
from daq.rig.toml import suggest
from procedures.commands import (
    Action,
    AddSteps,
    Answer,
    Command,
    CoolDown,
    Detach,
    Hold,
    Inject,
    LeaveOut,
    MoveStep,
    Note,
    Refusal,
    Requeue,
    SkipStep,
    TakeBack,
)
from procedures.commissioning.procedure import Commissioning, Controls
from procedures.engine.simulated_operator import simulated_answer, with_suggestion
from procedures.engine.startup import Prepared
from procedures.engine.status import announce_scan, make_frame
from procedures.events import Alarm, Event, Prompt, Refused, Reply, Restrained, Say, Tripped
from procedures.ipc import Asked
from procedures.safety.alarms import Alarms, beside_trip
from procedures.sequencing.bench import Bench
from procedures.sequencing.sequencer import Sequencer

FRAME_SPACING = 0.2
"""Real seconds between the frames of new scans, for a display that is watched."""
_IDLE_FRAME_SPACING = 1.0
_CONFIRM_OFF_SECONDS = 15.0
_RESET_SECONDS = 5.0
"""A script's reset can come before the heater has had time to answer, so it waits this long."""


class Quit(NamedTuple):
    """End at once, with the heat off and the air left on."""

    reason: str


class Orphaned:
    """The script that started the run has gone."""


Order = Command | Asked | Quit | Say | Orphaned


class Outside(NamedTuple):
    """The engine's ties to everyone else. None of them waits."""

    inbox: "queue.SimpleQueue[Order]"
    publish: Callable[[Event], None]
    beat: Callable[[], None]
    """Tells the watchdog that the loop is turning."""
    frame_spacing: Callable[[], float]
    """Infinite while nobody wants frames."""


class Engine:
    def __init__(self, prepared: Prepared, outside: Outside) -> None:
        job, earlier, reducer = prepared.job, prepared.earlier, prepared.observer.reducer
        self._prepared, self._outside = prepared, outside
        self._rig, self._runtime, self._clock = job.rig, job.runtime, job.runtime.clock
        self._scanner, self._actuators, self._recorder = (
            prepared.scanner,
            prepared.actuators,
            prepared.recorder,
        )
        self._attended = job.request.attended
        self._simulation = job.simulated.simulation if job.simulated else None
        self._origin = self._clock.now() - earlier.elapsed_at(self._clock.utc())
        self._count = earlier.last_scan
        learned = next((each.data for each in prepared.calibrations if each.kind == "control"), None)
        self._controller = Controller(job.rig, reducer, self._actuators.levels, learned)
        self._bench = Bench(job.rig, job.plan.settings, reducer, self._controller, self._scanner.enter)
        self._supervisor = Supervisor(job.rig, reducer, {} if job.request.commission else learned or {})
        self._alarms = Alarms(job.rig, self._supervisor, prepared.devices, self._actuators, self._log)
        self._restraint: Restraint | None = None
        self._obstacle: Message | None = None
        """Why a trip cannot be reset just now."""
        self._sequencer = Sequencer(
            job.plan,
            self._bench,
            self._trip,
            self._heat_is_off,
            earlier.points,
            prepared.calibrations,
            earlier.log,
        )
        self._commissioning = self._commission() if job.request.commission else None
        self._heartbeats = [output.name for output in job.rig.outputs_with_role("heartbeat")]
        self._heaters = job.rig.outputs_with_role("heater")
        for entry in earlier.log:
            if entry.message and entry.code in ("operator_left_out", "operator_took_back"):
                self._apply_decision(entry.message)
        self._seen: Observation | None = None
        self._prompt: Prompt | None = None
        self._early: list[Order] = []
        self._detached = False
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
        if self._commissioning and self._commissioning.ending and not self._quit:
            outcome, reason = self._commissioning.ending
        dangers = [alarm.message for alarm in self._alarms.standing() if alarm.level == "danger"]
        for danger in dangers:
            self._log("danger", danger)
        if dangers:
            return "tripped" if outcome == "tripped" else "failed", "; ".join(
                filter(None, (reason, *map(str, dangers)))
            )
        return outcome, reason

    def _commission(self) -> Commissioning:
        request = self._prepared.job.request
        controls = Controls(
            self._dispatch,
            self._sequencer,
            lambda: self._actuators.levels,
            self._heat_is_off,
            lambda: self._bench.prompts.prompt is not None,
            self._prepared.observer.reducer.expected_conductance,
            self._clock.utc,
            lambda effect: self._bench.effects.append(effect),
        )
        return Commissioning(
            self._rig,
            controls,
            simulated=bool(self._simulation),
            consented=request.consented,
            operator=request.operator,
        )

    def _log(self, kind: str, said: Message) -> None:
        self._recorder.log(
            LogEntry(kind, said.text(), self._clock.now() - self._origin, self._clock.utc(), said)
        )

    def _start(self) -> None:
        for line in self._prepared.opening_log:
            self._log(*line)
        if self._actuators.has_heat:
            if not self._switch_heat_off():
                faults = "; ".join(f"{name}: {why}" for name, why in self._actuators.faults(0).items())
                raise HeatrigError(f"the heater cannot be switched off: {faults}")
            self._log("info", message("heat_off", "Heat switched off, and confirmed, before starting"))
            for name in self._actuators.arm_watchdogs():
                self._log(
                    "info",
                    message("watchdog_armed", "The watchdog of {output}'s supply is armed", output=name),
                )

    def _loop(self) -> None:
        scanner, interval = self._scanner, self._rig.scan.interval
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
        observer, interval, now = self._prepared.observer, self._rig.scan.interval, self._clock.now()
        self._count += 1
        scan = self._scanner.collect(self._count, now - self._origin)
        self._actuators.attend()
        controller, levels = self._controller, self._actuators.levels
        drive = sum(heater.power(levels.get(heater.name, 0.0)) for heater in self._heaters)
        seen = observer.observe(
            scan, self._scanner.reading_times() - self._origin, drive, self._supervisor.evidence.sift
        )
        seconds = seen.elapsed - self._seen.elapsed if self._seen else interval
        self._protect(seen)
        self._recorder.scan(scan, announce_scan(seen, observer.reducer.headline))
        self._seen = seen
        self._sequencer.advance(seen)
        if self._commissioning:
            self._commissioning.advance(seen)
        self._carry_out()
        levels = self._supervisor.capped(controller.update(seen, seconds, levels))
        if not self._sequencer.tripped:
            levels |= dict.fromkeys(self._heartbeats, float(self._count % 2))
        self._actuators.apply(levels, min(seconds, 2 * interval))
        self._alarms.standing()
        while self._early:
            self._obey(self._early.pop(0))

    def _protect(self, seen: Observation) -> None:
        controller, prompts, supervisor = self._controller, self._bench.prompts, self._supervisor
        # Heat that is only withheld is coming again, so all that it needs must still hold.
        withheld = controller.heat_on and supervisor.is_withholding
        heating = self._actuators.may_be_heating or prompts.heating or withheld
        levels = self._actuators.levels | prompts.least_levels()
        proving = self._commissioning.proving if self._commissioning else None
        demand = Demand(levels, heating, controller.air_target, controller.still_air, proving)
        reason = supervisor.judge(seen, demand) or self._alarms.output_trip(heating)
        if reason:
            self._trip(reason)
        elif supervisor.fold_back:
            self._actuators.cut_heat()
        passed = (each.why for each in supervisor.verdict.concerns.values())
        self._obstacle = reason or next(passed, None) or next(iter(supervisor.verdict.unknown.values()), None)
        self._alarms.see(seen)
        self._bench.doubts, controller.folded_back = supervisor.doubts.values(), bool(supervisor.fold_back)
        self._restrain(None if self._sequencer.ending or self._sequencer.tripped else supervisor.restraint)

    def _restrain(self, restraint: Restraint | None) -> None:
        before, self._restraint, self._controller.restrained = self._restraint, restraint, bool(restraint)
        if (before and before.response) != (restraint and restraint.response) and not self._sequencer.tripped:
            response, said = restraint or ("run", message("heat_released", "The heat is free again"))
            self._outside.publish(Restrained(response, said, self._clock.now() - self._origin))
            self._log("protection", said)

    def _heat_is_off(self) -> bool:
        return self._actuators.heat_is_off and not any(watch.danger for watch in self._supervisor.stuck)

    def _carry_out(self, on_stored: Callable[[Point], None] | None = None) -> None:
        """Do what the sequencer has decided."""
        if self._sequencer.ending:
            self._actuators.cut_heat()
        elif self._actuators.heat_is_cut and self._controller.heat_on and not self._supervisor.fold_back:
            self._actuators.allow_heat()
        for effect in self._sequencer.take_effects():
            if isinstance(effect, Point):
                self._recorder.point(effect, on_stored)
            elif isinstance(effect, Calibration):
                self._recorder.calibration(effect)
            else:
                self._log(*effect)
        self._follow_prompt()

    def _follow_prompt(self) -> None:
        prompt, simulation = self._bench.prompts.prompt, self._simulation
        if self._commissioning and not prompt:
            prompt, simulation = self._commissioning.prompt, None
        if prompt is None:
            self._prompt = None
        elif self._prompt is None or self._prompt.id != prompt.id:
            self._prompt = with_suggestion(prompt, simulation) if simulation else prompt
            if simulation and not self._attended:
                self._obey(simulated_answer(self._prompt))
            else:
                self._log("hand", message("prompt", "{what}", what=prompt.message))
                self._frame(now=True)

    def _attend_until(self, until: float, tasks: Sequence[Task[Any]] | None = None) -> None:
        """Until then or, if there are `tasks`, until they are done."""
        outside = self._outside
        while True:
            outside.beat()
            while not outside.inbox.empty():
                self._obey(outside.inbox.get())
            if self._actuators.heat_is_cut:
                self._actuators.attend()
            if failure := self._recorder.failure:
                self._quit = self._quit or ("failed", failure)
            if self._over or self._clock.now() >= until:
                return
            if tasks is not None and all(task.done for task in tasks):
                return
            self._frame()
            self._runtime.wait(until, tasks or ())

    def _frame(self, now: bool = False) -> None:
        """Paced by the real time in which people watch, whatever the rig's clock does."""
        outside, (framed_at, framed_count) = self._outside, self._framed
        spacing = max(outside.frame_spacing(), _IDLE_FRAME_SPACING * (framed_count == self._count))
        if self._seen and spacing < math.inf and (now or time.perf_counter() - framed_at > spacing):
            self._framed = (time.perf_counter(), self._count)
            alarms = beside_trip(self._alarms.standing(), self._sequencer.tripped)
            alarms += [Alarm("protection", "warning", self._restraint.why)] if self._restraint else []
            state = (self._actuators.levels, alarms, self._prompt, self._clock.now())
            outside.publish(make_frame(self._bench, self._sequencer, self._prepared.devices, *state))

    def _obey(self, command: Order) -> None:
        if isinstance(command, Quit):
            self._quit = ("stopped", command.reason)
        elif isinstance(command, Say):
            self._log(*command)
        elif self._seen is None:
            self._early.append(command)
        elif isinstance(command, Asked):
            self._answer(command)
        elif not isinstance(command, Orphaned):
            self._attempt(command)
        elif not self._detached:
            why = "the script that started the run has gone"
            self._log("warning", message("script_gone", "Stopping, because {why}", why=why))
            self._sequencer.cool_down(why)
            self._carry_out()

    def _answer(self, asked: Asked) -> None:
        number, command = asked.ask.number, asked.ask.what
        refusal = None
        if command:
            refusal = self._attempt(command, lambda point: asked.reply(Reply(number, point=point)))
        elif self._framed[1] != self._count:
            self._frame(now=True)
        if refusal or command != Action("record"):
            asked.reply(Reply(number, refusal))

    def _attempt(self, command: Command, on_stored: Callable[[Point], None] | None = None) -> Message | None:
        """Returns why it was refused, if it was."""
        refusal = None
        try:
            self._dispatch(command)
        except InputError as error:
            refusal = error.why if isinstance(error, Refusal) else verbatim("bad_input", str(error))
            self._outside.publish(Refused(refusal))
        self._carry_out(on_stored)
        self._frame(now=True)
        return refusal

    def _dispatch(self, command: Command) -> None:
        sequencer = self._sequencer
        match command:
            case Action("emergency-stop"):
                self._trip(message("emergency_stop", "emergency stop"))
            case Action("reset"):
                self._reset()
            case Action(action):
                {
                    "pause": sequencer.pause,
                    "continue": sequencer.go_on,
                    "skip": sequencer.skip,
                    "record": sequencer.record_now,
                    "record-when-steady": sequencer.record_when_steady,
                    "stop": sequencer.stop,
                }[action]()
                self._log("info", message("operator_action", "Operator: {action}", action=action))
            case CoolDown():
                sequencer.cool_down()
                self._log("info", message("operator_action", "Operator: {action}", action="stop"))
            case Detach():
                self._detached = True
                self._log("info", message("detached", "The script has let go of the run, which goes on"))
            case Hold(targets):
                sequencer.hold(targets)
            case Requeue(step):
                sequencer.requeue(step)
            case AddSteps(tables, when):
                sequencer.add(tables, when)
            case MoveStep(step, place):
                sequencer.move(step, place)
            case SkipStep(step):
                sequencer.drop(step)
            case Note(text):
                self._log("note", verbatim("note", text))
            case LeaveOut() | TakeBack():
                self._decide_on_sensor(command)
            case Answer(prompt_id, typed) if self._commissioning and self._commissioning.asks(prompt_id):
                self._commissioning.answer(typed)
            case Answer():
                prompt = self._bench.prompts.prompt
                self._bench.prompts.answer(command)
                if self._simulation and prompt and prompt.output and prompt.level is not None:
                    self._simulation.set_by_hand(prompt.output, prompt.level)
            case Inject(fault):
                if not self._simulation:
                    raise Refusal(
                        message(
                            "not_simulated", "faults can be injected only into a rig that this run simulates"
                        )
                    )
                self._simulation.inject(fault)
                self._log("info", message("fault_injected", "Fault injected: {fault}", fault=fault))

    def _decide_on_sensor(self, command: LeaveOut | TakeBack) -> None:
        """It holds from now on, in a revision of its own. The points so far stay as they are."""
        channel, reason, leaving = command.channel, command.reason.strip(), isinstance(command, LeaveOut)
        found = self._prepared.observer.sensors.findings.get(channel)
        if channel not in self._rig.channels:
            raise InputError(f"there is no channel {channel!r}; {suggest(channel, self._rig.channels)}")
        if not reason:
            raise Refusal(message("no_reason", "give a reason, for the run's record"))
        if not (leaving or found):
            raise Refusal(message("not_left_out", "{channel} is counted already", channel=channel))
        said = message(
            "operator_left_out" if leaving else "operator_took_back",
            "{channel} is " + ("left out" if leaving else "taken back") + " from now on: {reason}",
            channel=channel,
            reason=reason,
        )
        self._apply_decision(said)
        self._log("note", said)
        self._recorder.revision(said.text(), self._clock.utc())

    def _apply_decision(self, said: Message) -> None:
        sensors = self._prepared.observer.sensors
        decide = sensors.leave_out if said.code == "operator_left_out" else sensors.take_back
        decide(str(said.values["channel"]), str(said.values["reason"]))

    def _trip(self, reason: Message) -> None:
        self._actuators.cut_heat()
        if self._sequencer.tripped:
            return
        self._sequencer.trip(
            reason,
            wait_for_reset=self._attended or bool(self._commissioning and not self._commissioning.ending),
        )
        self._outside.publish(Tripped(reason, self._clock.now() - self._origin))
        self._log("trip", reason)

    def _reset(self) -> None:
        if not self._sequencer.tripped:
            raise Refusal(message("not_tripped", "there is no trip to reset"))
        if obstacle := self._obstacle:
            raise Refusal(message("trip_stands", "the trip cannot be reset yet: {why}", why=obstacle))
        if not (self._switch_heat_off(_RESET_SECONDS) and self._heat_is_off()):
            raise Refusal(
                message("heat_not_off", "the trip cannot be reset until the heater is confirmed off")
            )
        self._sequencer.reset()
        self._log("reset", message("trip_reset", "The trip was reset"))

    def _switch_heat_off(self, seconds: float = _CONFIRM_OFF_SECONDS) -> bool:
        """Returns whether it was confirmed in time."""
        actuators, until = self._actuators, self._clock.now() + seconds
        actuators.cut_heat()
        while not actuators.heat_is_off and self._clock.now() < until:
            self._outside.beat()
            self._runtime.wait(min(until, self._clock.now() + 0.1), actuators.pending())
            actuators.attend()
        return actuators.heat_is_off

    def _leave(self) -> None:
        self._switch_heat_off()
        # What a run that tripped has learned may be the fault.
        if not self._sequencer.tripped and (self._sequencer.points or self._commissioning):
            shown = self._supervisor.shown()
            if learned := {
                name: {**found, **shown.get(name, {})} for name, found in self._controller.learned().items()
            }:
                self._recorder.calibration(Calibration("control", self._rig.name, self._clock.utc(), learned))
        if self._bench.prompts.heating:
            template = "THE HEATER IS SET BY HAND AND MAY STILL BE ON. Turn it off, and leave the flow on."
            self._log("danger", message("manual_heater_on", template))
        wait_for(self._runtime, self._actuators.disarm_watchdogs() + self._actuators.pending(), 2.0)
