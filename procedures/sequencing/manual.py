"""The dialogue with an operator who sets the rig's outputs and reads its gauges."""

import math
from collections.abc import Generator

from procedures.sequencing.bench import Bench
from procedures.sequencing.prompts import Steps
from reduction.units.display import format_quantity

CORRECTIONS = 2
"""How often an operator is asked to adjust a setting that has missed its target."""
_TOLERANCE = 0.05
_READ_ONCE = ("ambient_pressure", "relative_humidity")


def set_air(bench: Bench) -> Steps:
    controller, prompts, output = bench.controller, bench.prompts, bench.controller.air_output
    manual = bool(output and output.manual)
    wanted = format_quantity(controller.air_target, bench.rig.air_dimension, digits=3)
    text = f"Set {output.name} to {wanted}" if output else ""
    for attempt in range(CORRECTIONS + 1):
        gauges = [
            channel
            for channel in prompts.channels
            if channel.name not in bench.rig.power_channels
            and not (channel.role in _READ_ONCE and channel.name in prompts.readings)
        ]
        if output and manual and controller.air:
            yield from prompts.set(output, controller.air.level, text)
        if not (gauges or manual):
            return
        yield from bench.pause(10.0)
        yield from prompts.read(gauges)
        yield
        change = controller.air_target / bench.seen.air - 1 if bench.seen.air > 0 else math.nan
        if attempt == CORRECTIONS or not (output and manual and controller.air and abs(change) > _TOLERANCE):
            return
        controller.air.correct(bench.seen.air)
        text = f"{'Raise' if change > 0 else 'Lower'} {output.name} by {abs(change):.0%}, to {wanted}"


def set_heat(bench: Bench) -> Steps:
    controller, prompts, heater = bench.controller, bench.prompts, bench.controller.heater
    before = controller.power
    if heater and heater.manual:
        controller.power = controller.suggested_power(bench.seen)
        if abs(controller.power - before) > 1e-3 * before:
            level = controller.heater_level()
            power = format_quantity(controller.power, "power", digits=3)
            yield from prompts.set(heater, level, f"Set {heater.name} to {power} (about {level:.0%})")
    for output in bench.rig.outputs_with_role("steam_valve", "guard_heater"):
        level = float(controller.targets.heats)
        if output.manual and (level != prompts.levels[output.name] or output.role == "guard_heater"):
            how = "so that the guard matches the wall" if output.role == "guard_heater" else "open"
            yield from prompts.set(output, level, f"Set {output.name} {how if level else 'off'}")
    yield from prompts.read(each for each in prompts.channels if each.name in bench.rig.power_channels)


def correct_heat(bench: Bench) -> Generator[None, None, bool]:
    """Suggest a better power, if a hand-set heater has left the wall off its target."""
    heater, target, seen = bench.controller.heater, bench.controller.targets.wall_temperature, bench.seen
    if not (heater and heater.manual and target):
        return False
    if not abs(seen.wall - target) > _TOLERANCE * (target - seen.inlet):
        return False
    bench.controller.learn(seen)
    yield from set_heat(bench)
    bench.restart_watch()
    return True


def read_gauges(bench: Bench) -> Steps:
    yield from bench.prompts.read(each for each in bench.prompts.channels if each.role not in _READ_ONCE)


def turn_heat_off(bench: Bench, text: str) -> Steps:
    for name, level in bench.prompts.levels.items():
        if level > 0 and bench.rig.outputs[name].heats:
            bench.controller.power = 0.0
            yield from bench.prompts.set(bench.rig.outputs[name], 0.0, text.format(name=name))
