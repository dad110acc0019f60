"""What must hold between the tables of a rig file."""

import graphlib
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from daq.errors import Problem
from daq.files import Key, suggest
from daq.records import CALIBRATED
from daq.rig.channels import Channel
from daq.rig.limits import LEVELS, Limit, LimitTable, parse_level
from daq.rig.model import Rig
from daq.signals import correction
from instruments.clock import VirtualClock
from instruments.errors import SetupError
from instruments.registry import build_drivers
from reduction.roles import ROLES
from reduction.units import DIMENSIONS, difference_of, dimension_of

_RESERVED = ("time", "elapsed")
_NAME = re.compile(r"\S(?:[^\x00-\x1f]{0,78}\S)?")
_HEATED = {
    "wall_temperature",
    "corner_temperature",
    "fin_temperature",
    "guard_temperature",
    "steam_temperature",
}


def check_channels(rig: Rig) -> list[Problem]:
    problems = [problem for channel in rig.channels.values() for problem in _channel_problems(rig, channel)]
    if CALIBRATED in rig.instruments:
        problems.append(Problem(("instruments", CALIBRATED), "that name is reserved; choose another"))
    if problems:
        return problems
    try:
        rig.conversion_order()
        rig.reducer()
    except graphlib.CycleError as error:
        return [Problem(("channels", error.args[1][0]), f"it depends on itself: {' → '.join(error.args[1])}")]
    except ValueError as error:
        return [Problem(("channels",), str(error))]
    return []


def _channel_problems(rig: Rig, channel: Channel) -> Iterator[Problem]:
    key = ("channels", channel.name)
    if channel.name in _RESERVED or not _NAME.fullmatch(channel.name):
        yield Problem(key, "a channel's name has 1 to 80 printable characters, and is not time or elapsed")
    for name, dimension in channel.depends_on.items():
        if name not in rig.channels:
            yield Problem(key, f"there is no channel {name!r}; {suggest(name, rig.channels)}")
        elif dimension not in (None, rig.channels[name].dimension):
            yield Problem(
                key, f"it needs {name} to be a {dimension}; give {name} a role or a unit that says so"
            )
    if any(name in rig.channels and not rig.channels[name].rotameter for name in channel.bank or ()):
        yield Problem((*key, "bank"), "each channel of a bank needs its rotameter table")
    if channel.reference and channel.dimension != "pressure":
        yield Problem((*key, "reference"), "only a pressure is absolute or gauge; a difference is neither")
    barometers = set(rig.with_role("ambient_pressure")) - {channel.name}
    if channel.is_gauge(channel.reading_unit or "") and not barometers:
        yield Problem(key, "a gauge pressure needs a barometer: give a channel the role ambient_pressure")
    if unit := channel.reading_unit:
        written_in = "calibration" if channel.calibration and channel.calibration.unit else "unit"
        where = "transmitter" if channel.transmitter and written_in == "unit" else written_in
        yield from _attempt((*key, where), partial(channel.reading_to_si, unit))
        yield from _attempt((*key, "range"), partial(channel.range_in, channel.unit or unit))
        if channel.calibration:
            yield from _attempt((*key, "calibration"), partial(correction, channel.calibration, unit))
    yield from _attempt((*key, "uncertainty"), lambda: channel.errors)


def _attempt(key: Key, action: Callable[[], object]) -> Iterator[Problem]:
    try:
        action()
    except ValueError as error:
        yield Problem(key, str(error))


def resolve_limits(rig: Rig, tables: Mapping[str, LimitTable], problems: list[Problem]) -> dict[str, Limit]:
    results = rig.reducer().results
    limits = {}
    for name, table in tables.items():
        key = ("limits", name)
        channels = [table.of] if table.of in rig.channels else rig.with_role(table.of)
        if channels:
            dimension = rig.channels[channels[0]].dimension
        elif table.of in results:
            dimension = results[table.of].dimension
        else:
            known = [*(role for role in ROLES if rig.with_role(role)), *rig.channels, *results]
            message = f"no channel, role or result of this rig is {table.of!r}; {suggest(table.of, known)}"
            problems.append(Problem((*key, "of"), message))
            continue
        levels: dict[str, float] = {}
        for level in (*LEVELS, "hysteresis"):
            try:
                if (written := getattr(table, level)) is not None:
                    of = difference_of(dimension) if level == "hysteresis" else dimension
                    levels[level] = parse_level(written, of, table.rate)
            except ValueError as error:
                problems.append(Problem((*key, level), str(error)))
        in_order = [
            levels[k] for k in ("trip_below", "warn_below", "warn_above", "trip_above") if k in levels
        ]
        if in_order != sorted(in_order):
            problems.append(
                Problem(key, "its levels must rise: trip_below, warn_below, warn_above, trip_above")
            )
        if (table.least_sensors or 1) > max(len(channels), 1):
            problems.append(Problem((*key, "least_sensors"), f"there are only {len(channels)}"))
        only_lower = not levels.keys() & {"warn_above", "trip_above"}
        limits[name] = Limit(
            name,
            table.of,
            dimension,
            tuple(channels),
            **{level: levels.get(level) for level in (*LEVELS, "hysteresis")},
            rate=table.rate,
            while_heating=only_lower if table.while_heating is None else table.while_heating,
            grace=table.grace,
            least_sensors=table.least_sensors or len(channels) // 2 + 1,
        )
    return limits


def check_outputs(rig: Rig) -> list[Problem]:
    problems = []
    for group in (("heater", "steam_valve"), ("air_valve", "fan"), ("back_pressure_valve",)):
        if len(outputs := rig.outputs_with_role(*group)) > 1:
            problems.append(
                Problem(("outputs", outputs[1].name), f"a rig has at most one {' or '.join(group)}")
            )
    for output in rig.outputs.values():
        key = ("outputs", output.name)
        problems += [
            Problem((*key, "senses"), f"there is no channel {name!r}; {suggest(name, rig.channels)}")
            for name in output.senses
            if name not in rig.channels
        ]
        if output.role == "guard_heater" and not (output.senses or rig.with_role("guard_temperature")):
            problems.append(Problem(key, "a guard heater needs a channel with the role guard_temperature"))
    heaters = rig.outputs_with_role("heater", "guard_heater")
    if heaters and not any(guards_the_wall(rig, limit) for limit in rig.limits.values()):
        problems.append(
            Problem(
                ("outputs", heaters[0].name),
                "a rig with a heater needs a temperature limit; add [limits.wall] with "
                'of = "wall_temperature" and trip_above = "600 K", or whatever the section can stand',
            )
        )
    return problems


def guards_the_wall(rig: Rig, limit: Limit) -> bool:
    """Whether the limit trips on the temperature of something that the heater heats."""
    if limit.dimension != "temperature" or limit.rate or limit.trip_above is None:
        return False
    roles = {rig.channels[name].role for name in limit.channels}
    return (
        bool(roles & _HEATED) or None in roles or limit.of in ("T_wall", "T_wall_max", "T_surface", "T_base")
    )


def check_wiring(rig: Rig) -> list[Problem]:
    try:
        drivers = build_drivers(rig.driver_specs(), VirtualClock())
    except SetupError as error:
        name, _, message = str(error).partition(": ")
        return [Problem(("instruments", name), message)]
    problems = []
    for output in rig.outputs.values():
        unit = drivers[output.instrument].output_unit(output.name) if output.instrument else ""
        if unit and (wanted := dimension_of(unit)) and wanted != output.signal_dimension:
            message = (
                f"this output is set by {wanted.replace('_', ' ')}, so give it in {DIMENSIONS[wanted].si}"
            )
            problems.append(Problem(("outputs", output.name, "range"), message))
    return problems
