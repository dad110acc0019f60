"""The moves that take one point: bring up the flow and the heat, settle, record."""

import math
from collections import deque
from dataclasses import replace

from daq.control import Targets
from daq.observation import as_block
from daq.points import make_point
from daq.records import Point
from procedures.plans.model import Step
from procedures.plans.validation import least_air
from procedures.sequencing import manual
from procedures.sequencing.bench import Bench
from procedures.sequencing.prompts import Steps
from reduction.units.message import Message, Quantity, message

_AIR_PATIENCE = 120.0
_READY = (0.8, 1.3)
"""The shares of its target between which the air is ready for heat."""
_MODEST_FALL = 0.3
_TRIM_EVERY = 45.0
_MOST_TRIMS = 4


class StepFailed(Exception):
    """This point cannot be had. The plan's policy says what follows."""

    def __init__(self, why: Message) -> None:
        super().__init__(why)
        self.why = why


class NoAir(Exception):
    """The air did not come on at all, so no point can be had."""

    def __init__(self, why: Message) -> None:
        super().__init__(why)
        self.why = why


def establish(bench: Bench, targets: Targets, still_air: bool = False) -> Steps:
    """Air first, then heat. Raises NoAir or StepFailed if the air does not come."""
    controller = bench.controller
    bench.waited = 0.0
    if targets == controller.targets and controller.heat_on and bench.phase == "holding":
        return
    bench.started_scan, before = bench.seen.scan.number, controller.air_target
    controller.aim(targets, bench.seen, still_air)
    # Heat stays on through a modest change of flow, unless a new power would run ahead of its air.
    modest = 0 < _MODEST_FALL * before < controller.air_target
    early = bool(targets.power) and controller.air_target > before * 1.2
    controller.heat_on &= targets.heats and modest and not early
    bench.show("air", "Bringing the air to its flow")
    if bench.prompts.heating and (still_air or controller.air_target < bench.seen.air):
        yield from manual.set_heat(bench)
    yield from manual.set_air(bench)
    if targets.blows or (targets.heats and not still_air):
        yield from _wait_for_air(bench)
    controller.heat_on = True
    bench.show("approach", "Approaching the target")
    yield from manual.set_heat(bench)
    bench.restart_watch()


def settle(bench: Bench, timeout: float) -> Steps:
    """Until all is on target and has been steady for the averaging window. Raises StepFailed."""
    by_hand, average = bool(bench.prompts.channels or bench.prompts.levels), bench.settings.average
    for correction in range(manual.CORRECTIONS + 1):
        yield from _stay_steady(bench, 0.0 if by_hand else average, timeout)
        if correction == manual.CORRECTIONS or not (yield from manual.correct_heat(bench)):
            break
    if by_hand:
        yield from manual.read_gauges(bench)
        yield
        bench.window = deque([bench.seen])
        while (share := (bench.window[-1].elapsed - bench.window[0].elapsed) / average) < 1:
            bench.show("averaging", "Averaging", share)
            yield


def record(bench: Bench, step: Step, forced: bool = False) -> Point:
    """Make a point of the last averaging window."""
    flags = [reason[0].upper() + reason[1:] for reason in bench.controller.shortfalls.values()]
    if forced and not (bench.watch.steady and bench.phase in ("averaging", "holding")):
        flags.append("Recorded on request before it was steady")
    evidence = replace(
        bench.watch.evidence(),
        started_scan=bench.started_scan,
        flags=tuple(flags),
        calibration=step.calibrate,
    )
    point = make_point(
        bench.rig,
        bench.reducer,
        *as_block(bench.window),
        step.number,
        label=step.name,
        targets=step.targets.numbers(),
        drift=bench.watch.drift(),
        evidence=evidence,
    )
    if not forced:
        bench.controller.learn(bench.seen)
    bench.effects.append(point)
    return point


def _stay_steady(bench: Bench, seconds: float, timeout: float) -> Steps:
    since, trimmed_at, trims = math.inf, bench.seen.elapsed, 0
    while True:
        yield
        now, off_target = bench.seen.elapsed, bench.controller.off_target
        if not off_target and since == math.inf and trims < _MOST_TRIMS and now - trimmed_at > _TRIM_EVERY:
            trimmed_at = now
            if bench.controller.trim_reynolds(bench.seen):
                trims += 1
                bench.restart_watch()
        if off_target:
            since = math.inf
            bench.show("approach", f"Bringing the {off_target} to its target")
        elif not bench.watch.steady:
            since = math.inf
            bench.show("settling", "Waiting for equilibrium")
        else:
            since = min(since, now)
            done = now - since >= seconds
            bench.show("averaging", "Steady: averaging", 0.0 if done else (now - since) / seconds)
            if done:
                return
        if since == math.inf and bench.waited > timeout:
            raise StepFailed(
                message(
                    "not_steady",
                    "not steady after {minutes} min; it was waiting for: {signal}",
                    minutes=float(f"{timeout / 60:.3g}"),
                    signal=off_target or bench.watch.report().holding,
                )
            )


def _wait_for_air(bench: Bench) -> Steps:
    rig, target, began = bench.rig, bench.controller.air_target, bench.waited
    if not rig.air_channels:
        # Air that is not measured is given time, and then taken on trust.
        yield from bench.pause(20.0)
        return
    automatic = target > 0 and rig.reads_by_itself(rig.air_channels) and not bench.prompts.levels
    least = max(least_air(rig), _READY[0] * target if automatic else 0.0)
    most = _READY[1] * target if automatic else math.inf
    while not least < bench.seen.air < most:
        if bench.waited - began > _AIR_PATIENCE:
            found, wanted = (Quantity(air, rig.air_dimension) for air in (bench.seen.air, target or least))
            if not bench.seen.air > max(least_air(rig), 0.05 * target):
                template = "the air did not come on: it reads {found}, and {wanted} is needed"
                raise NoAir(message("no_flow", template, found=found, wanted=wanted))
            template = "the air reached {found}, and {wanted} was asked for"
            raise StepFailed(message("flow_not_reached", template, found=found, wanted=wanted))
        yield
