"""How a run ends: the heat is off, and the air stays on until the section has cooled."""

import math
from collections.abc import Callable, Generator
from typing import Any

from common.message import Quantity, message
from daq.control import Targets
from procedures.events import Phase
from procedures.sequencing import manual
from procedures.sequencing.bench import Bench
from procedures.sequencing.prompts import Steps

_STAY_COOL = 10.0
_SOAK_WATCH = 120.0
_AFTER_SOAKING = 480.0
_NO_AIR_PATIENCE = 30.0


def keep_air_on(bench: Bench, more: bool) -> Steps:
    """Stop heating and go on blowing: with `more`, at the cooling flow, and otherwise as before."""
    controller, cooldown = bench.controller, bench.settings.cooldown
    bench.controller.heat_off()
    air = controller.air_target
    hot = not _hottest(bench) < cooldown.below
    if controller.air and controller.air_output and (hot or air):
        if hot and (more or not air) and not (air and controller.air_output.manual):
            air = cooldown.speed or cooldown.flow or max(air, controller.air.top / 2)
        starting = not controller.air_target
        target: dict[str, Any] = {bench.rig.stream.target: air}
        controller.aim(Targets(**target), bench.seen)
        yield from manual.turn_heat_off(bench, "Turn {name} off now, and leave the {fluid} on")
        if starting and controller.air_output.manual:
            what = message("air_on_by_hand", "Turn the {fluid} on", fluid=bench.rig.fluid.noun)
            yield from bench.prompts.set(controller.air_output, controller.air.level, what)
    else:
        yield from manual.turn_heat_off(bench, "Turn {name} off now, and leave the {fluid} on")


def until_cool(bench: Bench, phase: Phase, least: float = _STAY_COOL) -> Generator[None, None, bool]:
    """Returns whether the section cooled. It gives up at the time limit, or if there is no air."""
    cooldown, rig = bench.settings.cooldown, bench.rig
    if not (bench.controller.air_target and rig.reads_by_itself(rig.with_role("wall_temperature"))):
        return _hottest(bench) < cooldown.below
    began = blowing_at = hot_at = bench.seen.elapsed
    while bench.seen.elapsed - hot_at < least:
        seen = bench.seen
        if not _hottest(bench) < cooldown.below:
            hot_at = seen.elapsed
        if math.isfinite(_hottest(bench)) and (
            not rig.air_channels or seen.air > 0.1 * bench.controller.air_target
        ):
            blowing_at = seen.elapsed
        if seen.elapsed - began > cooldown.timeout or seen.elapsed - blowing_at > _NO_AIR_PATIENCE:
            return False
        if phase == "cooling":
            bench.show(phase, f"Cooling, with the {rig.fluid.noun} on")
        yield
    return True


def cool_down(bench: Bench, heat_is_off: Callable[[], bool]) -> Generator[None, None, bool]:
    """Cool, then shut the air. Returns whether the air is off."""
    controller, below = bench.controller, bench.settings.cooldown.below
    fluid = bench.rig.fluid
    was_hot = _hottest(bench) > below + 50
    bench.show("cooling", "Cooling")
    least = _STAY_COOL if _hottest(bench) > below else 0.0
    if least:
        bench.say(
            "info",
            message("cooling", "Heat off; cooling to below {below}", below=Quantity(below, "temperature")),
        )
    while True:
        yield from keep_air_on(bench, more=True)
        cool = yield from until_cool(bench, "cooling", least)
        yield
        if not (cool and heat_is_off() and controller.air_output):
            return False
        controller.aim(Targets(), bench.seen)
        if controller.air_output.manual:
            if bench.prompts.levels[controller.air_output.name]:
                what = message(
                    "air_off_by_hand", "The section is cool: turn the {fluid} off", fluid=fluid.noun
                )
                yield from bench.prompts.set(controller.air_output, 0.0, what)
            return True
        # Air keeps a thin wall cool while its insulation is still hot, and that heat then soaks back.
        bench.show("cooling", fluid.worded("{Fluid} off: watching that the wall stays cool"))
        until = bench.seen.elapsed + controller.air_output.ramp + (_SOAK_WATCH if was_hot else 0.0)
        while bench.seen.elapsed <= until and not _hottest(bench) > below:
            yield
        if not _hottest(bench) > below:
            yield
            bench.say(
                "info", message("cooled", "The section is cool, and the {fluid} is off", fluid=fluid.noun)
            )
            return True
        template = "Heat has soaked back from the insulation, so the {fluid} is on again"
        bench.say("info", message("soak_back", template, fluid=fluid.noun))
        least = _AFTER_SOAKING


def is_unfinished(bench: Bench) -> bool:
    """Whether the section reads hot, in a plan that allows time to cool it."""
    cooldown, rig = bench.settings.cooldown, bench.rig
    watched = rig.reads_by_itself(rig.with_role("wall_temperature"))
    return watched and cooldown.timeout > 0 and _hottest(bench) >= cooldown.below


def _hottest(bench: Bench) -> float:
    """Of the wall, and of the stream from a preheater, which must not be left hot with no flow either."""
    seen = bench.seen
    return (
        seen.inlet if bench.rig.output_with_role("preheater") and seen.inlet > seen.hottest else seen.hottest
    )
