"""Whether a rig may do what a plan asks, found with no I/O."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from common.display import UnitSystem
from common.message import Message, Quantity, message, verbatim
from daq.calibrations.kinds import kind_of
from daq.control import Targets
from daq.errors import Problem
from daq.heated_part import ROOM
from daq.rig import Limit, Rig
from daq.steady_state import SteadyState
from daq.targets import HEAT_KEYS
from procedures.plans.model import Plan, Step
from reduction.flags import listed
from reduction.reducer import Reducer

_REACH = (1e-6, 10.0)
"""The shares of `max_flow` or `max_speed` that may be asked for. Those keys are rough: this is for slips."""
_SPEAKS_OF = {
    "wall_temperature": (
        {"wall_temperature", "corner_temperature"},
        {"T_wall", "T_wall_max", "T_surface", "T_base"},
    ),
    "inlet_temperature": ({"inlet_temperature"}, set()),
    "power": ({"heater_power"}, {"Q_supplied", "Q_net"}),
    "flow": ({"mass_flow", "volume_flow"}, {"mass_flow"}),
    "speed": ({"air_speed"}, {"speed"}),
}


def check_plan(rig: Rig, plan: Plan, units: UnitSystem = "si") -> list[Problem]:
    """The first fault of each kind in the plan, at its [[steps]] table."""
    found: dict[tuple[str, object], Problem] = {}
    for step, faults in zip(plan.steps, step_faults(rig, plan.steps), strict=True):
        for fault in faults:
            about = tuple(value for value in fault.values.values() if isinstance(value, str))
            problem = Problem.saying(("steps", step.table), fault).in_units(units)
            if isinstance(key := fault.values.get("set_point"), str):
                problem = replace(problem, code="conflicting_key", values={"key": key})
            found.setdefault((fault.code, about), problem)
    return list(found.values())


def check_targets(rig: Rig, targets: Targets) -> list[Message]:
    """Why the rig must not, or cannot, go to these set-points."""
    return step_faults(rig, [Step(0, targets)])[0]


def step_faults(rig: Rig, steps: Sequence[Step]) -> list[list[Message]]:
    """A heat flux, a rise or a difference is judged by the power or the wall that it should come to."""
    reducer = rig.reducer()
    found = [_faults(rig, reducer, step.targets, step.calibrate) for step in steps]
    if derived := [place for place, step in enumerate(steps) if step.targets.is_derived and not found[place]]:
        plains = SteadyState(rig, reducer).plain([steps[place].targets for place in derived])
        for place, plain in zip(derived, plains, strict=True):
            key = {"set_point": next(key for key in HEAT_KEYS if getattr(steps[place].targets, key))}
            found[place] = [
                replace(each, values=each.values | key) for each in _faults(rig, reducer, plain, None)
            ]
    return [
        [verbatim("calibration_unfit", fault) for fault in _calibration_faults(rig, step)] + faults
        for step, faults in zip(steps, found, strict=True)
    ]


def _faults(rig: Rig, reducer: Reducer, targets: Targets, calibrate: str | None) -> list[Message]:
    numbers = targets.numbers()
    if not all(math.isfinite(value) and value >= 0 for value in numbers.values()):
        return [message("bad_set_point", "a set-point must be a number, and not below zero")]
    if sum(map(bool, (targets.flow, targets.reynolds, targets.speed))) > 1:
        return [message("two_flow_set_points", "give only one of flow, reynolds and speed")]
    if len(heats := [key for key in (*HEAT_KEYS, "steam") if getattr(targets, key)]) > 1:
        return [message("two_heat_set_points", f"give only one of {listed(heats)}")]
    if faults := [verbatim("rig_lacks_means", fault) for fault in _missing_means(rig, targets, calibrate)]:
        return faults
    if targets.reynolds:
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                numbers["flow"] = reducer.flow_for_reynolds(
                    targets.reynolds, targets.reynolds_basis, ROOM, targets.wall_temperature, targets.power
                )
        except ValueError as error:
            return [verbatim("reynolds_unknown", str(error))]
        except ArithmeticError:
            template = "no flow can be found that gives a Reynolds number of {reynolds} with this heat"
            return [message("reynolds_unknown", template, reynolds=f"{targets.reynolds:g}")]
    return [*_beyond_limits(rig, targets, numbers, calibrate), *_beyond_reach(rig, targets, numbers)]


def least_air(rig: Rig) -> float:
    """The flow, or a tunnel's speed, below which the rig's limits trip."""
    limits = _limits_on(rig, rig.stream.target)
    return max((limit.trip_below or 0.0 for limit in limits), default=0.0)


def _limits_on(rig: Rig, key: str) -> list[Limit]:
    if key.startswith("zones."):
        senses = set(rig.outputs[key.removeprefix("zones.")].senses)
        return [limit for limit in rig.limits.values() if not limit.rate and senses & set(limit.channels)]
    roles, results = _SPEAKS_OF.get(key, (set(), set()))
    return [
        _as_mass_flow(rig, limit) if limit.dimension == "volume_flow" else limit
        for limit in rig.limits.values()
        if not limit.rate
        and (limit.of in results or any(rig.channels[n].role in roles for n in limit.channels))
    ]


def _as_mass_flow(rig: Rig, limit: Limit) -> Limit:
    """Its trip levels at the fluid's density in the room."""
    density = rig.fluid.room_density()
    above, below = (level and level * density for level in (limit.trip_above, limit.trip_below))
    return replace(limit, dimension="mass_flow", trip_above=above, trip_below=below)


def _missing_means(rig: Rig, targets: Targets, calibrate: str | None) -> Iterator[str]:
    air = rig.flow_output
    if targets.blows and not air:
        yield "it sets the flow, but the rig has no air_valve, fan or pump; a hand valve has manual = true"
    elif targets.blows and not any(getattr(targets, key) for key in rig.stream.set_points):
        yield "a wind tunnel takes a speed, and any other rig a flow or reynolds"
    elif targets.blows and air and not rig.full_flow(air):
        yield f"outputs.{air.name} needs {rig.stream.size_key} for this kind of section"
    if targets.inlet_temperature:
        conditioner = rig.inlet_output
        if not (conditioner and conditioner.instrument and rig.reads_by_itself(rig.senses(conditioner))):
            yield (
                "it holds an inlet temperature, but the rig has no preheater or bath that heatrig can control"
            )
        elif kind_of(calibrate).in_still_air:
            yield "a heat-loss calibration has no flow, and so no inlet temperature"
        elif conditioner.traits.is_thermostat and not 0 <= conditioner.level(targets.inlet_temperature) <= 1:
            yield f"its inlet temperature is outside the range of outputs.{conditioner.name}"
    zones = [each.name for each in rig.outputs_with_role("heater")]
    for name, _ in targets.zones:
        if name not in zones or len(zones) < 2:
            yield f"zones: {name!r} is not one of several heaters of the rig"
        elif targets.power:
            yield "give zones with a wall_temperature, and not with a power"
    heater, walls = rig.output_with_role("heater"), rig.with_role("wall_temperature")
    if (targets.power or targets.wall_temperature) and not heater:
        yield "it sets the heat, but the rig has no heater; for a variac, add one with manual = true"
    elif targets.wall_temperature and not walls:
        yield "it holds a wall temperature, but no channel has the role wall_temperature"
    elif targets.wall_temperature and heater and not (heater.manual or rig.reads_by_itself(walls)):
        yield "the heater cannot be controlled from wall temperatures that are read by eye; give a power"
    if targets.is_derived and not (rig.section and targets.blows):
        yield "a heat flux, a rise or a wall-to-fluid difference needs a flow, and the rig's [section]"
    elif targets.temperature_rise and rig.section and rig.section.air_is_speed:
        yield "a wind tunnel's stream has no temperature_rise"
    if targets.steam and not rig.output_with_role("steam_valve"):
        yield "it asks for steam, but the rig has no steam_valve"
    if targets.heats and air and not targets.blows and not kind_of(calibrate).in_still_air:
        yield f'heat with no {rig.fluid.noun} is allowed only with calibrate = "heat_loss"; give a flow'


def _beyond_limits(
    rig: Rig, targets: Targets, numbers: dict[str, float], calibrate: str | None
) -> Iterator[Message]:
    for key, value in numbers.items():
        for limit in _limits_on(rig, key) if value else ():
            if limit.trip_above is not None and value >= limit.trip_above:
                yield _beyond(key, value, "below", limit, limit.trip_above)
            applies = targets.heats or not limit.while_heating
            if applies and limit.trip_below is not None and value <= limit.trip_below:
                yield _beyond(key, value, "above", limit, limit.trip_below)
    if targets.power:
        still, heaters = kind_of(calibrate).in_still_air, rig.outputs_with_role("heater")
        key = "no_flow_power" if still else "max_power"
        most = sum(heater.no_flow_cap if still else heater.power(1.0) for heater in heaters)
        if targets.power > most:
            yield message(
                "beyond_heater",
                "{asked} is more than the heater's {key}, {most}",
                asked=Quantity(targets.power, "power"),
                set_point="power",
                key=key,
                most=Quantity(most, "power"),
            )


def _beyond_reach(rig: Rig, targets: Targets, numbers: dict[str, float]) -> Iterator[Message]:
    air, key = rig.flow_output, rig.stream.target
    most = air and rig.full_flow(air)
    if targets.blows and air and most and not _REACH[0] * most <= numbers[key] <= _REACH[1] * most:
        yield message(
            "beyond_reach",
            f"a {key} of {{asked}} is out of reach of {{output}}, whose max_{key} is {{most}}",
            set_point="reynolds" if targets.reynolds else key,
            asked=Quantity(numbers[key], rig.air_dimension),
            output=air.name,
            most=Quantity(most, rig.air_dimension),
        )


def _beyond(key: str, value: float, side: str, limit: Limit, level: float) -> Message:
    return message(
        "beyond_limit",
        "a {target} of {asked} is not {side} the rig's limit '{limit}', {level}",
        set_point=key,
        target="wall temperature" if key.startswith("zones.") else key.replace("_", " "),
        asked=Quantity(value, limit.dimension),
        side=side,
        limit=limit.name,
        level=Quantity(level, limit.dimension),
    )


def _calibration_faults(rig: Rig, step: Step) -> Iterator[str]:
    if not step.kind.suits(rig, step.targets):
        yield step.kind.needs.format(fluid=rig.fluid.noun)
