"""The dialogue with an operator who sets the rig's outputs and reads its gauges."""

import math
from collections.abc import Generator

from common.display import format_number
from common.message import Message, Quantity, message
from common.units import linear, split_quantity
from daq.control.heat import HeaterLoop
from daq.conversion.gauges import dial_reading, gauges_behind
from daq.rig import Channel, Output, Rig
from procedures.sequencing.bench import Bench
from procedures.sequencing.prompts import Steps

CORRECTIONS = 2
"""How often an operator is asked to adjust a setting that has missed its target."""
_TOLERANCE = 0.05


def set_air(bench: Bench) -> Steps:
    controller, prompts, output = bench.controller, bench.prompts, bench.controller.air_output
    manual, verb = bool(output and output.manual), "Adjust"
    if manual and controller.air_target:
        # What the meter should show depends on the pressure at it.
        behind = [each for meter in _air_meters(bench.rig) for each in gauges_behind(bench.rig, meter)]
        unread = [each for each in prompts.channels if each in behind and each.name not in prompts.readings]
        yield from prompts.read(unread)
        yield from bench.pause(bench.rig.scan.interval if unread else 0.0)
    for attempt in range(CORRECTIONS + 1):
        gauges = [
            channel
            for channel in prompts.channels
            if channel.name not in bench.rig.power_channels
            and not (channel.traits.read_once and channel.name in prompts.readings)
        ]
        if output and manual and controller.air:
            yield from prompts.set(output, controller.air.level, *_air_setting(bench, output, verb))
        if not (gauges or manual):
            return
        yield from bench.pause(10.0)
        yield from prompts.read(gauges)
        yield
        change = controller.air_target / bench.seen.air - 1 if bench.seen.air > 0 else math.nan
        if attempt == CORRECTIONS or not (output and manual and controller.air and abs(change) > _TOLERANCE):
            return
        controller.air.correct(bench.seen.air)
        verb = "Turn up" if change > 0 else "Turn down"


def _air_meters(rig: Rig) -> list[Channel]:
    """The gauges that show the air by eye: one, or a bank of rotameters."""
    names = [name for each in rig.air_channels[:1] for name in rig.channels[each].bank or (each,)]
    return [rig.channels[name] for name in names if rig.channels[name].manual]


def _air_setting(bench: Bench, output: Output, verb: str) -> tuple[Message, str | None]:
    """What to ask for, and the channel to show while it is being set."""
    rig, target = bench.rig, bench.controller.air_target
    if not target:
        return message("shut_air", "Shut {what}", what=output.title), None
    for meter in _air_meters(rig):
        # ½ρV² as in the room. The speed that results is worked out exactly, and corrected if need be.
        wanted = 0.5 * rig.fluid.room_density() * target**2 if meter.traits.meters_flow == 2 else target
        if (reading := dial_reading(rig, meter, wanted, bench.seen.values)) is not None:
            return _until_it_reads(verb, output, meter, reading), None
    wanted_air = Quantity(target, rig.air_dimension, 3)
    shows = next((name for name in rig.air_channels if not rig.channels[name].manual), None)
    template = "{verb} {what} until the {fluid} is at {target}"
    template += ", which is off the meter's scale" * bool(_air_meters(rig))
    return message(
        "set_air", template, verb=verb, what=output.title, fluid=rig.fluid.noun, target=wanted_air
    ), shows


def _until_it_reads(verb: str, output: Output, gauge: Channel, reading: float) -> Message:
    shown = f"{format_number(reading, 3)} {gauge.unit or ''}".rstrip()
    template = "{verb} {what} until {gauge} reads {reading}"
    return message("set_to_reading", template, verb=verb, what=output.title, gauge=gauge.title, reading=shown)


def _heat_setting(bench: Bench, loop: HeaterLoop) -> Message:
    """By the wattmeter if there is one, and by the heater's own dial as far as its `range` tells."""
    rig, heater, power, level = bench.rig, loop.output, loop.power, loop.level()
    if not power:
        return message("heat_off_by_hand", "Turn {what} off", what=heater.title)
    dial = f"{format_number(100 * level, 2)} % of its dial"
    if heater.range:
        unit = split_quantity(str(heater.range[1]))[1]
        scale, offset = linear(unit, heater.signal_dimension)
        dial = f"{format_number((heater.signal(level) - offset) / scale, 3)} {unit}".rstrip()
    rough = message("set_to_dial", "Set {what} to about {dial}", what=heater.title, dial=dial)
    meter = next((rig.channels[name] for name in rig.with_role("heater_power")), None)
    if meter is None:
        return rough
    reading = dial_reading(rig, meter, power, bench.seen.values) if meter.manual else None
    shown = f"{format_number(power, 3)} W" if reading is None else f"{format_number(reading, 3)} {meter.unit}"
    template = "{rough}, so that {gauge} reads {reading}"
    return message("set_to_reading", template, rough=rough, gauge=meter.title, reading=shown)


def set_heat(bench: Bench) -> Steps:
    controller, prompts, heater = bench.controller, bench.prompts, bench.controller.heater
    if heater and heater.output.manual:
        before, flow = heater.power, controller.expected_flow(bench.seen)
        heater.power = heater.suggested_power(bench.seen, flow, controller.still_air)
        if abs(heater.power - before) > 1e-3 * before:
            yield from prompts.set(heater.output, heater.level(), _heat_setting(bench, heater))
    for output in bench.rig.outputs_with_role("steam_valve", "guard_heater"):
        level = float(controller.targets.heats)
        if output.manual and (level != prompts.levels[output.name] or output.traits.is_guard):
            how = "so that the guard matches the wall" if output.traits.is_guard else "open"
            what = message("set_output", "Set {what} {how}", what=output.title, how=how if level else "off")
            yield from prompts.set(output, level, what)
    yield from prompts.read(each for each in prompts.channels if each.name in bench.rig.power_channels)


def correct_heat(bench: Bench) -> Generator[None, None, bool]:
    """Suggest a better power, if a hand-set heater has left the wall off its target."""
    heater, target, seen = bench.controller.heater, bench.controller.held.wall_temperature, bench.seen
    if not (heater and heater.output.manual and target):
        return False
    if not abs(seen.wall - target) > _TOLERANCE * (target - seen.inlet):
        return False
    bench.controller.learn(seen)
    yield from set_heat(bench)
    bench.restart_watch()
    return True


def read_gauges(bench: Bench) -> Steps:
    yield from bench.prompts.read(each for each in bench.prompts.channels if not each.traits.read_once)


def turn_heat_off(bench: Bench, template: str) -> Steps:
    """`template` has {name} for the output, and may have {fluid}."""
    for name, level in bench.prompts.levels.items():
        if level > 0 and bench.rig.outputs[name].heats:
            if bench.controller.heater:
                bench.controller.heater.power = 0.0
            what = message(
                "heat_off_by_hand", template, name=bench.rig.title_of(name), fluid=bench.rig.fluid.noun
            )
            yield from bench.prompts.set(bench.rig.outputs[name], 0.0, what)
