"""Whether a rig may do what a plan asks, found with no I/O."""

import math
from collections.abc import Iterator

from daq.control import Targets
from daq.errors import Problem
from daq.rig import AIR_ROLES, Limit, Rig
from procedures.plans.model import CalibrationKind, Plan, Step
from reduction.units.parsing import format_quantity

_ROOM = 295.0
_SPEAKS_OF = {
    "wall_temperature": (
        {"wall_temperature", "corner_temperature"},
        {"T_wall", "T_wall_max", "T_surface", "T_base"},
    ),
    "power": ({"heater_power"}, {"Q_supplied", "Q_net"}),
    "flow": ({"mass_flow"}, set()),
    "speed": ({"air_speed"}, {"speed"}),
}


def check_plan(rig: Rig, plan: Plan) -> list[Problem]:
    """The first fault of each kind in the plan, at its [[steps]] table."""
    found: dict[str, Problem] = {}
    for step in plan.steps:
        faults = [*_calibration_faults(rig, step), *check_targets(rig, step.targets, step.calibrate)]
        for fault in faults:
            kind = "".join(filter(str.isalpha, fault))
            found.setdefault(kind, Problem(("steps", step.table), fault))
    return list(found.values())


def check_targets(rig: Rig, targets: Targets, calibrate: CalibrationKind | None = None) -> list[str]:
    """Why the rig must not, or cannot, go to these set-points."""
    numbers = targets.numbers()
    if not all(math.isfinite(value) and value >= 0 for value in numbers.values()):
        return ["a set-point must be a number, and not below zero"]
    if sum(map(bool, (targets.flow, targets.reynolds, targets.speed))) > 1:
        return ["give only one of flow, reynolds and speed"]
    if sum(map(bool, (targets.power, targets.wall_temperature, targets.steam))) > 1:
        return ["give only one of power, wall_temperature and steam"]
    if faults := list(_missing_means(rig, targets, calibrate)):
        return faults
    if targets.reynolds:
        try:
            numbers["flow"] = rig.reducer().flow_for_reynolds(
                targets.reynolds, targets.reynolds_basis, _ROOM, targets.wall_temperature, targets.power
            )
        except ValueError as error:
            return [str(error)]
    return list(_beyond_limits(rig, targets, numbers, calibrate))


def least_air(rig: Rig) -> float:
    """The flow, or a tunnel's speed, below which the rig's limits trip."""
    limits = _limits_on(rig, "speed" if rig.is_tunnel else "flow")
    return max((limit.trip_below or 0.0 for limit in limits), default=0.0)


def _limits_on(rig: Rig, key: str) -> list[Limit]:
    roles, results = _SPEAKS_OF.get(key, (set(), set()))
    return [
        limit
        for limit in rig.limits.values()
        if not limit.rate
        and (limit.of in results or any(rig.channels[n].role in roles for n in limit.channels))
    ]


def _missing_means(rig: Rig, targets: Targets, calibrate: CalibrationKind | None) -> Iterator[str]:
    air = rig.output_with_role(*AIR_ROLES)
    if targets.blows and not air:
        yield "it sets the air, but the rig has no air_valve or fan; a hand valve is one with manual = true"
    elif targets.blows and bool(targets.speed) != rig.is_tunnel:
        yield "a wind tunnel's air is given as speed, and any other rig's as flow or reynolds"
    heater, walls = rig.output_with_role("heater"), rig.with_role("wall_temperature")
    if (targets.power or targets.wall_temperature) and not heater:
        yield "it sets the heat, but the rig has no heater; for a variac, add one with manual = true"
    elif targets.wall_temperature and not walls:
        yield "it holds a wall temperature, but no channel has the role wall_temperature"
    elif targets.wall_temperature and heater and not (heater.manual or rig.reads_by_itself(walls)):
        yield "the heater cannot be controlled from wall temperatures that are read by eye; give a power"
    if targets.steam and not rig.output_with_role("steam_valve"):
        yield "it asks for steam, but the rig has no steam_valve"
    if targets.heats and air and not targets.blows and calibrate != "heat_loss":
        yield 'heat with no air is allowed only in a step with calibrate = "heat_loss"; give a flow'


def _beyond_limits(
    rig: Rig, targets: Targets, numbers: dict[str, float], calibrate: CalibrationKind | None
) -> Iterator[str]:
    for key, value in numbers.items():
        for limit in _limits_on(rig, key) if value else ():
            asked = f"a {key.replace('_', ' ')} of {format_quantity(value, limit.dimension)}"
            if limit.trip_above is not None and value >= limit.trip_above:
                yield f"{asked} is not below {_named(limit, limit.trip_above)}"
            applies = targets.heats or not limit.while_heating
            if applies and limit.trip_below is not None and value <= limit.trip_below:
                yield f"{asked} is not above {_named(limit, limit.trip_below)}"
    heater = rig.output_with_role("heater")
    if heater and targets.power:
        still = calibrate == "heat_loss"
        key, most = ("no_flow_power", heater.no_flow_cap) if still else ("max_power", heater.power(1.0))
        if targets.power > most:
            yield f"{targets.power:g} W is more than the heater's {key}, {most:g} W"


def _named(limit: Limit, level: float) -> str:
    return f"the rig's limit {limit.name!r}, {format_quantity(level, limit.dimension)}"


def _calibration_faults(rig: Rig, step: Step) -> Iterator[str]:
    targets = step.targets
    match step.calibrate:
        case "heat_loss" if targets.blows or not targets.heats:
            yield "a heat_loss calibration takes a power or a wall_temperature, and no air"
        case "pressure_zero" if targets.blows or targets.heats:
            yield "a pressure_zero calibration takes no air and no heat"
        case "thermocouple_offsets" if targets.heats:
            yield "a thermocouple_offsets calibration takes no heat"
        case "margin" if not (targets.speed and targets.heats):
            yield "a margin calibration takes speeds, and a power or a wall_temperature"
        case "pickup":
            heater = rig.output_with_role("heater")
            if not (targets.heats and heater and not heater.manual and rig.power_channels):
                yield "a pickup check needs heat, from a heater that the software measures and switches"
