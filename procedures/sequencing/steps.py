"""The moves that procedures are made of: bring up air and heat, settle, record. No I/O and no clock."""

import math
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple

from daq.control import Controller, Targets
from daq.equilibrium import PointWatch
from daq.observation import Observation, as_block
from daq.points import make_point
from daq.records import Calibration, Point
from daq.rig import Rig
from procedures.events import Phase
from procedures.plans.model import PlanFile, Step
from procedures.plans.validation import least_air
from procedures.sequencing.manual import OperatorPrompts, Steps
from reduction.reducer import Reducer
from reduction.units.parsing import format_quantity

_AIR_PATIENCE = 120.0
_READY = (0.8, 1.3)
"""The shares of its target between which the air is ready for heat."""
_MODEST_FALL = 0.3
_TRIM_EVERY = 45.0
_MOST_TRIMS = 4
_HAND_TOLERANCE = 0.05
_HAND_CORRECTIONS = 2
_READ_ONCE = ("ambient_pressure", "relative_humidity")


class Say(NamedTuple):
    """A line for the run's log."""

    kind: str
    text: str


Effect = Point | Calibration | Say


class StepFailed(Exception):
    """This point cannot be had. The plan's policy says what follows."""


class NoAir(Exception):
    """The air did not come on at all, so no point can be had."""


class Bench:
    """What procedures see of the rig, and what they can do to it."""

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
        self.watch = PointWatch(settings.equilibrium, roles, reducer.h_key)
        self.phase: Phase = "holding"
        self.message = "Starting"
        self.averaged = 0.0
        self.waited = 0.0
        """Seconds spent on the present point, less those spent waiting for a person."""
        self.established_air = 0.0
        """The flow that heat was last allowed into."""
        self.still_air = False
        """Whether a calibration is heating with no flow, under its power cap."""
        self.window: deque[Observation] = deque()
        self._started_scan = 0
        self._read_before = False

    def see(self, seen: Observation) -> None:
        if self.window and not self.prompts.prompt:
            self.waited += seen.elapsed - self.seen.elapsed
        self.seen = seen
        self.window.append(seen)
        while len(self.window) > 2 and seen.elapsed - self.window[1].elapsed >= self.settings.average:
            self.window.popleft()
        if self.phase not in ("cooling", "tripped"):
            self.watch.update(seen.elapsed, seen.values, seen.results)

    def say(self, kind: str, text: str) -> None:
        self.effects.append(Say(kind, text))

    def show(self, phase: Phase, message: str) -> None:
        self.phase, self.message, self.averaged = phase, message, 0.0

    def establish(self, targets: Targets, still_air: bool = False) -> Steps:
        """Air first, then heat. Raises NoAir or StepFailed if the air does not come."""
        controller = self.controller
        self.waited = 0.0
        if targets == controller.targets and controller.heat_on and self.phase == "holding":
            return
        self._started_scan = self.seen.scan.number
        controller.aim(targets, self.seen, still_air)
        self.still_air |= still_air
        # Heat stays on through a modest change of flow, unless a new power would run ahead of its air.
        modest = 0 < _MODEST_FALL * self.established_air < controller.air_target
        early = bool(targets.power) and controller.air_target > self.established_air * 1.2
        controller.heat_on &= targets.heats and modest and not early
        self.established_air = min(self.established_air, controller.air_target) / 2 * controller.heat_on
        self.show("air", "Bringing the air to its flow")
        if self.prompts.heating and (still_air or controller.air_target < self.seen.air):
            yield from self._set_heat_by_hand()
        yield from self._set_air_by_hand()
        if targets.blows or (targets.heats and not still_air):
            yield from self._wait_for_air()
        self.still_air = still_air
        self.established_air = min(controller.air_target, self.seen.air) if self.seen.air > 0 else 0.0
        controller.heat_on = True
        self.show("approach", "Approaching the target")
        yield from self._set_heat_by_hand()
        self.restart_watch()

    def restart_watch(self) -> None:
        self.watch.restart(self.seen.elapsed)
        self.window = deque([self.seen])

    def settle(self, timeout: float) -> Steps:
        """Until all is on target and has been steady for the averaging window. Raises StepFailed."""
        for correction in range(_HAND_CORRECTIONS + 1):
            yield from self._stay_steady(
                0.0 if self.prompts.channels or self.prompts.levels else None, timeout
            )
            if correction == _HAND_CORRECTIONS or not (yield from self._correct_by_hand()):
                break
        if self.prompts.channels or self.prompts.levels:
            yield from self.prompts.read(
                each for each in self.prompts.channels if each.role not in _READ_ONCE
            )
            yield
            self.window = deque([self.seen])
            while (share := self._window_length() / self.settings.average) < 1:
                self.show("averaging", "Averaging")
                self.averaged = share
                yield

    def record(self, step: Step, forced: bool = False) -> Point:
        """Make a point of the last averaging window."""
        flags = [reason[0].upper() + reason[1:] for reason in self.controller.shortfalls.values()]
        if forced and not (self.watch.steady and self.phase in ("averaging", "holding")):
            flags.append("Recorded on request before it was steady")
        evidence = self.watch.evidence() | {"started_scan": self._started_scan, "flags": flags}
        if step.calibrate:
            evidence["calibration"] = step.calibrate
        point = make_point(
            self.rig,
            self.reducer,
            *as_block(self.window),
            step.number,
            label=step.label or (f"{step.calibrate.replace('_', ' ')} calibration" if step.calibrate else ""),
            targets=step.targets.numbers(),
            drift=self.watch.drift(),
            evidence=evidence,
        )
        if not forced:
            self.controller.learn(self.seen)
        self.effects.append(point)
        return point

    def heat_off(self) -> None:
        self.controller.heat_on = False
        self.established_air, self.still_air = 0.0, False

    def heat_off_by_hand(self, text: str) -> Steps:
        for name, level in self.prompts.levels.items():
            if level > 0 and self.rig.outputs[name].heats:
                self.controller.power = 0.0
                yield from self.prompts.set(self.rig.outputs[name], 0.0, text.format(name=name))

    def _stay_steady(self, seconds: float | None, timeout: float) -> Steps:
        seconds = self.settings.average if seconds is None else seconds
        since, trimmed_at, trims = math.inf, self.seen.elapsed, 0
        while True:
            yield
            now, off_target = self.seen.elapsed, self.controller.off_target
            if (
                not off_target
                and since == math.inf
                and trims < _MOST_TRIMS
                and now - trimmed_at > _TRIM_EVERY
            ):
                trimmed_at = now
                if self.controller.trim_reynolds(self.seen):
                    trims += 1
                    self.established_air = min(self.established_air, self.controller.air_target)
                    self.restart_watch()
            if off_target:
                since = math.inf
                self.show("approach", f"Bringing the {off_target} to its target")
            elif not self.watch.steady:
                since = math.inf
                self.show("settling", "Waiting for equilibrium")
            else:
                since = min(since, now)
                self.show("averaging", "Steady: averaging")
                if now - since >= seconds:
                    return
                self.averaged = (now - since) / seconds
            if since == math.inf and self.waited > timeout:
                holding = off_target or self.watch.report().holding
                raise StepFailed(f"not steady after {timeout / 60:.3g} min; it was waiting for: {holding}")

    def _wait_for_air(self) -> Steps:
        rig, target, began = self.rig, self.controller.air_target, self.waited
        if not rig.air_channels:
            # Air that is not measured is given time, and then taken on trust.
            yield from self.pause(20.0)
            return
        automatic = target > 0 and rig.reads_by_itself(rig.air_channels) and not self.prompts.levels
        least = max(least_air(rig), _READY[0] * target if automatic else 0.0)
        most = _READY[1] * target if automatic else math.inf
        while not least < self.seen.air < most:
            if self.waited - began > _AIR_PATIENCE:
                found, wanted = (
                    format_quantity(v, rig.air_dimension) for v in (self.seen.air, target or least)
                )
                if not self.seen.air > max(least_air(rig), 0.05 * target):
                    raise NoAir(f"the air did not come on: it reads {found}, and {wanted} is needed")
                raise StepFailed(f"the air reached {found}, and {wanted} was asked for")
            yield

    def _set_air_by_hand(self) -> Steps:
        controller, output = self.controller, self.controller.air_output
        others = [
            channel
            for channel in self.prompts.channels
            if channel.name not in self.rig.power_channels
            and not (self._read_before and channel.role in _READ_ONCE)
        ]
        wanted = format_quantity(controller.air_target, self.rig.air_dimension, digits=3)
        text = f"Set {output.name} to {wanted}" if output else ""
        for attempt in range(_HAND_CORRECTIONS + 1):
            if output and output.manual and controller.air:
                yield from self.prompts.set(output, controller.air.level, text)
            if not (others or (output and output.manual)):
                return
            yield from self.pause(10.0)
            yield from self.prompts.read(others)
            yield
            self._read_before = True
            others = [channel for channel in others if channel.role not in _READ_ONCE]
            change = controller.air_target / self.seen.air - 1 if self.seen.air > 0 else math.nan
            if attempt == _HAND_CORRECTIONS or not (
                output and output.manual and abs(change) > _HAND_TOLERANCE
            ):
                return
            assert controller.air
            controller.air.correct(self.seen.air)
            text = f"{'Raise' if change > 0 else 'Lower'} {output.name} by {abs(change):.0%}, to {wanted}"

    def _set_heat_by_hand(self) -> Steps:
        controller, heater = self.controller, self.controller.heater
        before = controller.power
        if heater and heater.manual:
            controller.power = controller.suggested_power(self.seen)
            if abs(controller.power - before) > 1e-3 * before:
                level = controller.heater_level()
                power = format_quantity(controller.power, "power", digits=3)
                yield from self.prompts.set(
                    heater, level, f"Set {heater.name} to {power} (about {level:.0%})"
                )
        for output in self.rig.outputs_with_role("steam_valve", "guard_heater"):
            level = float(controller.targets.heats)
            if output.manual and (level != self.prompts.levels[output.name] or output.role == "guard_heater"):
                how = "so that the guard matches the wall" if output.role == "guard_heater" else "open"
                yield from self.prompts.set(output, level, f"Set {output.name} {how if level else 'off'}")
        yield from self.prompts.read(
            each for each in self.prompts.channels if each.name in self.rig.power_channels
        )

    def _correct_by_hand(self) -> Generator[None, None, bool]:
        """Suggest a better power, if a hand-set heater has left the wall off its target."""
        heater, target, seen = self.controller.heater, self.controller.targets.wall_temperature, self.seen
        if not (heater and heater.manual and target):
            return False
        if not abs(seen.wall - target) > _HAND_TOLERANCE * (target - seen.inlet):
            return False
        self.controller.learn(seen)
        yield from self._set_heat_by_hand()
        self.restart_watch()
        return True

    def pause(self, seconds: float) -> Steps:
        until = self.seen.elapsed + seconds
        while self.seen.elapsed < until:
            yield

    def _window_length(self) -> float:
        return self.window[-1].elapsed - self.window[0].elapsed
