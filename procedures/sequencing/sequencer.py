"""Takes a plan's points one after another, and obeys the operator. No I/O and no clock.

What the rig is doing is one generator, resumed after each scan. A command replaces it.
"""

import json
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from common.message import Message, message, verbatim
from daq.control import Targets
from daq.observation import Observation
from daq.records import Calibration, LogEntry, Outcome, Point
from procedures.commands import Refusal
from procedures.plans import changes
from procedures.plans.extra_points import placed
from procedures.plans.model import Plan, Step, targets_message, with_tables
from procedures.plans.validation import check_plan, check_targets
from procedures.sequencing import calibrations, cooldown, manual, steps
from procedures.sequencing.bench import Bench, Effect
from procedures.sequencing.prompts import Steps
from procedures.sequencing.steps import NoAir, StepFailed

_TRIPPED = message("tripped", "the rig has tripped: reset it first")
_ENDING = message("ending", "the run is ending")


class Sequencer:
    """`trip` is called when a procedure finds a reason to trip; `heat_is_off` says if that is confirmed."""

    def __init__(
        self,
        plan: Plan,
        bench: Bench,
        trip: Callable[[Message], None],
        heat_is_off: Callable[[], bool],
        earlier: Sequence[Point] = (),
        stored: Iterable[Calibration] = (),
        log: Sequence[LogEntry] = (),
    ) -> None:
        self._bench, self._trip, self._heat_is_off = bench, trip, heat_is_off
        self._stored: dict[str, Calibration] = {calibration.kind: calibration for calibration in stored}
        self.points = [point for point in earlier if not point.excluded]
        self._recorded, self._open_ended = sum(bool(point.step) for point in earlier), not plan.steps
        self._plan, self.queue, self._dropped = changes.progress(plan, log, earlier)
        """The queue is the steps to come. The first is the one in hand."""
        self.skipped = list(self._dropped)
        self.paused = False
        self.ending: tuple[Outcome, str] | None = None
        """How the run will end, once the heat has gone off for good."""
        self.ended = False
        self.tripped: Message | None = None
        """Why, until the trip is reset."""
        self._manual = self._awaits_reset = False
        self._timeouts: Counter[int] = Counter()
        self._durations: list[float] = []
        self._activity = self._follow_plan()

    @property
    def step(self) -> int | None:
        if self.ending:
            return None
        return 0 if self._manual or not self.queue else self.queue[0].number

    def advance(self, seen: Observation) -> None:
        self._bench.see(seen)
        try:
            next(self._activity, None)
        except NoAir as error:
            self._trip(error.why)

    def take_effects(self) -> list[Effect]:
        effects, self._bench.effects = self._bench.effects, []
        return effects

    def plan_eta(self, point_eta: float | None) -> float | None:
        """From the points so far. Before the first has landed it is not known."""
        if self.ending or self.paused or not (self._durations and self.queue):
            return None
        usual, bench = statistics.mean(self._durations), self._bench
        averaging = bench.settings.average * (1 - bench.activity.averaged)
        present = max(usual - bench.waited, averaging) if point_eta is None else point_eta + averaging
        return present + usual * (len(self.queue) - 1)

    def pause(self) -> None:
        self.paused = True
        if not self.ending:
            self._switch(self._hold())

    def go_on(self) -> None:
        if self.tripped:
            raise Refusal(_TRIPPED)
        was_paused, self.paused = self.paused, False
        if was_paused and not self.ending:
            self._manual = False
            self._switch(self._follow_plan())

    def skip(self) -> None:
        if self.ending and not (self.tripped and self._awaits_reset):
            self._end_with_air_on()
        elif not self.queue:
            raise Refusal(message("nothing_to_skip", "there is no point left to skip"))
        else:
            self._bench.say(
                "step", message("step_skipped", "Step {step} skipped on request", step=self.queue[0].number)
            )
            self.skipped.append(self.queue.pop(0).number)
            if not (self.paused or self.tripped):
                self._switch(self._follow_plan())

    def record_now(self) -> None:
        bench = self._bench
        in_plan = self.step and not self.paused and bench.controller.heat_on and bench.phase != "calibrating"
        if in_plan:
            self._keep(steps.record(bench, self.queue[0], forced=True))
            self._switch(self._follow_plan())
        else:
            steps.record(bench, Step(0, bench.controller.targets, "manual"), forced=True)

    def hold(self, targets: Targets) -> None:
        if self.ending:
            raise Refusal(_TRIPPED if self.tripped else _ENDING)
        if faults := check_targets(self._bench.rig, targets):
            raise Refusal(faults[0])
        self._bench.say(
            "step",
            message("manual_set_points", "Manual set-points: {targets}", targets=targets_message(targets)),
        )
        self.paused = self._manual = True
        self._switch(self._hold(targets))

    def record_when_steady(self) -> None:
        if self.step and not self.paused:
            raise Refusal(message("in_plan", "the plan records this point when it is steady"))
        self.add([changes.as_table(self._bench.controller.targets) | {"label": "manual"}], "now")

    def add(self, tables: Sequence[object], when: str) -> None:
        plan = with_tables(self._plan, list(tables), "the added steps")
        added = replace(plan, steps=plan.steps[len(self._plan.steps) :])
        if not added.steps:
            raise Refusal(message("no_steps", "there is no [[steps]] table to add"))
        if problems := check_plan(self._bench.rig, added):
            raise Refusal(verbatim("steps_refused", problems[0].message))
        if when == "now" and self.tripped:
            raise Refusal(_TRIPPED)
        first, last = added.steps[0], added.steps[-1]
        template = "Step {first} added: {targets}" if first is last else "Steps {first} to {last} added"
        values: dict[str, int | str] = {
            "first": first.number,
            "last": last.number,
            "tables": json.dumps(tables),
        }
        place = {"now": 0, "next": bool(self.step), "last": len(self.queue)}[when]
        queue = [*self.queue[:place], *added.steps, *self.queue[place:]]
        self._change(
            message("steps_added", template, targets=targets_message(first.targets), **values), queue
        )
        self._plan = plan
        if when == "now":
            self.paused = True
            self.go_on()

    def requeue(self, number: int) -> None:
        if not 1 <= number <= len(self._plan.steps):
            raise Refusal(message("no_such_step", "the plan has no step {step}", step=number))
        said = message("step_queued", "Step {step} queued again", step=number)
        dropped = [each for each in self._dropped if each != number]
        self._change(said, [*self.queue, self._plan.steps[number - 1]], dropped)
        self.skipped = [skipped for skipped in self.skipped if skipped != number]

    def move(self, number: int, place: int) -> None:
        queue, ahead = list(self.queue), bool(self.step)
        step = queue.pop(self._place_of(number, ahead))
        queue.insert(ahead + max(place, 1) - 1, step)
        template = "Step {step} moved to place {place} of those to come"
        self._change(
            message("step_moved", template, step=number, place=min(max(place, 1), len(queue) - ahead)), queue
        )

    def drop(self, number: int) -> None:
        queue = list(self.queue)
        del queue[self._place_of(number, 0)]
        said = message("step_skipped", "Step {step} skipped on request", step=number)
        self._change(said, queue, [*self._dropped, number])
        self.skipped.append(number)

    def _place_of(self, number: int, start: int) -> int:
        for place, step in enumerate(self.queue[start:], start):
            if step.number == number:
                return place
        raise Refusal(message("not_to_come", "step {step} is not among those to come", step=number))

    def _change(self, said: Message, queue: list[Step], dropped: list[int] | None = None) -> None:
        """A run that has finished its plan, and is only cooling down, goes on."""
        finishing = self.ending is not None and self.ending[0] == "finished"
        if self.ending and not (finishing or self.tripped):
            raise Refusal(_ENDING)
        before, self.queue, self._dropped = self.queue, queue, self._dropped if dropped is None else dropped
        self._bench.say("step", changes.stamped(said, queue, self._dropped, self._recorded))
        if finishing:
            self.ending = None
        if finishing or (queue[:1] != before[:1] and not (self.paused or self.tripped)):
            self._switch(self._hold() if self.paused else self._follow_plan())

    def stop(self) -> None:
        if self.ending and not (self.tripped and self._awaits_reset):
            self._end_with_air_on()
        else:
            self.cool_down()

    def cool_down(self, reason: str = "stopped on request") -> None:
        """Head for the end from any state, and wait for nobody. Asked again, it changes nothing."""
        self._awaits_reset = False
        if not self.ending:
            self.ending = ("stopped", reason)
            self._bench.controller.heat_off()
            self._switch(self._finish("stopped", reason))
        elif self.ending[0] == "finished":
            self.paused = False

    def trip(self, reason: Message, wait_for_reset: bool) -> None:
        self.tripped, self.ending = reason, ("tripped", reason.text())
        self._bench.controller.heat_off()
        self._bench.show("tripped", f"Tripped: {reason}")
        self._awaits_reset = wait_for_reset
        self._switch(self._after_trip())

    def reset(self) -> None:
        """The heat stays off until the operator continues."""
        self.tripped, self.ending, self.paused = None, None, True
        self._switch(self._hold())

    def _switch(self, activity: Steps) -> None:
        self._bench.prompts.withdraw()
        self._activity = activity

    def _end_with_air_on(self) -> None:
        self._bench.say(
            "info", message("cooling_cut_short", "The cool-down was cut short, and the flow is left on")
        )
        self._end(cut_short=True)

    def _end(self, *, cut_short: bool) -> None:
        if self.ending and cut_short and not self.ended:
            outcome, reason = self.ending
            self.ending = (outcome, "; ".join(filter(None, (reason, "cooling was cut short"))))
        self.ended = True

    def _follow_plan(self) -> Steps:
        bench = self._bench
        while self.queue:
            if self.queue[0].is_extra:
                results = [bench.reducer.h_key or "", "f_bulk"]
                self.queue[0] = placed(self.queue[0], self._plan, self.points, results)
            step = self.queue[0]
            template, targets = (
                "Step {step}: " + "{name}: " * bool(step.name) + "{targets}",
                targets_message(step.targets),
            )
            bench.say(
                "step", message("step_started", template, step=step.number, name=step.name, targets=targets)
            )
            try:
                yield from steps.establish(bench, step.targets, still_air=step.kind.in_still_air)
                point = yield from steps.take_point(bench, step)
                self._durations.append(bench.waited)
                self._keep(point)
                if step.kind.cuts_power:
                    yield from calibrations.check_pickup(bench, self._stored.get("pickup"))
            except StepFailed as failure:
                if step.on_timeout == "stop":
                    yield from self._finish("failed", f"step {step.number}: {failure}")
                    return
                self._set_aside(step, failure.why)
        if self._open_ended:
            yield from self._hold()
        elif self._timeouts and not self.points:
            yield from self._finish("failed", "no point became steady in its time")
        else:
            yield from self._finish(
                "finished", f"skipped steps: {str(self.skipped)[1:-1]}" if self.skipped else ""
            )

    def _set_aside(self, step: Step, why: Message) -> None:
        self.queue.pop(0)
        self._timeouts[step.number] += 1
        again = step.on_timeout == "retry" and self._timeouts[step.number] <= self._plan.settings.retries
        template = "Step {step} will be tried again: {why}" if again else "Step {step} skipped: {why}"
        self._bench.say("warning", message("step_failed", template, step=step.number, why=why))
        if again:
            self.queue.append(step)
        else:
            self.skipped.append(step.number)
            self._conclude(step)

    def _keep(self, point: Point) -> None:
        self.points.append(point)
        self._recorded += 1
        self._conclude(self.queue.pop(0))

    def _conclude(self, step: Step) -> None:
        """When the last point of a table is in, store its calibration, or log the spread of its repeats."""
        if not any(other.table == step.table for other in self.queue):
            numbers = {other.number for other in self._plan.steps if other.table == step.table}
            points = [point for point in self.points if point.step in numbers]
            calibrations.conclude(self._bench, step, points, self._stored)

    def _hold(self, targets: Targets | None = None) -> Steps:
        bench = self._bench
        if targets:
            try:
                yield from steps.establish(bench, targets)
            except StepFailed as failure:
                bench.controller.heat_off()
                template = "The set-points were not reached, so the heat is off: {why}"
                bench.say("warning", message("set_points_failed", template, why=failure.why))
        elif not bench.controller.heat_on:
            yield from manual.turn_heat_off(bench, "Turn {name} off, and leave the {fluid} on")
        bench.show(
            "holding", "Holding manual set-points" if targets else "Paused" if self.queue else "Logging"
        )
        if targets and bench.controller.heat_on:
            yield from steps.trim(bench)
        while True:
            yield

    def _finish(self, outcome: Outcome, reason: str) -> Steps:
        self.ending = (outcome, reason)
        air_is_off = yield from cooldown.cool_down(self._bench, self._heat_is_off)
        if not air_is_off and self._bench.controller.air_target:
            self._bench.say(
                "warning",
                message("not_cooled", "The section is not known to be cool, so the flow is left on"),
            )
        while self.paused and outcome == "finished":
            yield
        self._end(cut_short=not air_is_off and cooldown.is_unfinished(self._bench))

    def _after_trip(self) -> Steps:
        yield from cooldown.keep_air_on(self._bench, more=False)
        while self._awaits_reset:
            yield
        yield from cooldown.until_cool(self._bench, "tripped")
        self.ended = True
