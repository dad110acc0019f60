"""What a plan's points should read and give, before the rig is built or heated."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

import numpy as np

from common.display import COVERAGE
from common.message import Message, Quantity, message
from common.units import difference_of
from daq.conversion.gauges import scale_values
from daq.errors import InputError
from daq.records import Floats
from daq.rig import Channel, Rig
from daq.steady_state import SteadyState
from procedures.plans.model import Plan, Step
from reduction.flags import Flag
from reduction.reducer import Reducer
from reduction.results import Evaluation

_BOTTOM = 0.1
"""Of a meter's scale. Below it, an error of 1 % of the full scale is a tenth of the reading."""
_WORTH_SAYING = 0.05
"""The share of an interval that a change must save, to be advised."""
_COMPARED = 12
"""Points, spread over the plan, on which the two heat bases are compared."""
_OF_FAILED_SENSORS = (Flag.role_unread.name, Flag.sensors_unread.name)
"""A reading that cannot be forecast, such as a muff's pressure drop, is no sign of these."""
EXPECTED = {
    "power": "heater_power",
    "wall_temperature": "wall_temperature",
    "outlet_temperature": "outlet_temperature",
    "pressure_drop": "pressure_drop",
}
"""What is forecast whether or not a channel measures it, with its role."""


@dataclass(frozen=True)
class PointForecast:
    step: Step
    evaluation: Evaluation
    """Its uncertainties are the systematic ones."""
    expected: dict[str, float | None]
    margins: dict[str, Quantity]
    """By the name of each limit that can trip, how far the point stays from it."""
    inputs: dict[str, dict[str, float]]
    """The budgets of h, Nu and f, largest first, with the sensors of one role taken together."""
    correlation: str | None

    def as_object(self) -> dict[str, Any]:
        found = self.evaluation
        return {
            "step": self.step.number,
            "label": self.step.name,
            "elapsed": None,
            **found.results,
            **{f"u_{key}": value for key, value in found.uncertainties.items()},
            "flags": list(found.flags),
            "flag_codes": list(found.flag_codes),
            "readings": {name: _known(value) for name, value in found.readings.items()},
            "expected": self.expected,
            "margins": {name: margin.si for name, margin in self.margins.items()},
            "inputs": self.inputs,
            "correlation": self.correlation,
        }


def forecast(
    rig: Rig, plan: Plan, inlet: float | None = None, pressure: float | None = None
) -> list[PointForecast]:
    """A sweep's extra points are not known beforehand. Raises InputError for what the section cannot take."""
    steps, reducer = [step for step in plan.steps if not step.is_extra], rig.reducer()
    if not rig.section:
        raise InputError(f"{rig.source}: a forecast needs the rig's [section]")
    for step in steps:
        if step.targets.blows and not any(getattr(step.targets, key) for key in rig.stream.set_points):
            raise InputError(
                f"{plan.source}: step {step.number}: this section takes {' or '.join(rig.stream.set_points)}"
            )
        if step.targets.temperature_rise and rig.section.air_is_speed:
            raise InputError(f"{plan.source}: step {step.number}: a wind tunnel has no temperature_rise")
    if not steps:
        return []
    steady = SteadyState(rig, reducer).solve([step.targets for step in steps], inlet, pressure)
    scales, points = _scales(rig, steady.readings), []
    for place, (step, row, used) in enumerate(zip(steps, steady.readings, steady.correlations, strict=True)):
        found = reducer.evaluate(row)
        expected = {key: _known(steady.by_role[role].item(place)) for key, role in EXPECTED.items()}
        margins = dict(_margins(rig, found, step))
        flags = (
            *([Flag.no_correlation()] if not used and found.results.get(reducer.h_key or "") else ()),
            *(Flag.would_trip(limit=name) for name, margin in margins.items() if (margin.si or 0.0) <= 0),
            *_beyond_outputs(rig, expected["power"] or 0.0, steady.by_role["mass_flow"].item(place)),
            *_off_scale(rig, row, {name: marks[:, place] for name, marks in scales.items()}),
        )
        inputs = {key: _by_role(rig, found.budget[key]) for key in _judged(reducer) if key in found.budget}
        own = (flag for flag in found.flag_messages if flag.code not in _OF_FAILED_SENSORS)
        found = replace(found, flag_messages=(*flags, *own))
        points.append(PointForecast(step, found, expected, margins, inputs, used.key if used else None))
    return points


def advice(rig: Rig, points: Sequence[PointForecast]) -> list[Message]:
    """What would narrow the intervals, for the median point."""
    reducer = rig.reducer()
    gains: dict[str, list[Message]] = {}
    for key in _judged(reducer):
        shares = [
            {name: part / abs(value) for name, part in point.inputs[key].items()}
            for point in points
            if (value := point.evaluation.results.get(key)) and point.inputs.get(key)
        ]
        now = median([math.hypot(*each.values()) for each in shares] or [0.0])
        halved = {
            name: median(math.hypot(*(each | {name: each.get(name, 0.0) / 2}).values()) for each in shares)
            for name in {name for each in shares for name in each}
        }
        for name, then in sorted(halved.items(), key=lambda pair: pair[::-1]):
            if then < (1 - _WORTH_SAYING) * now:
                symbol = reducer.results[key].symbol
                gain = message(
                    "gain", "{result} from ±{now} to ±{then}", result=symbol, **_intervals(now, then)
                )
                gains.setdefault(name, []).append(gain)
    template = "Halving the error of {input} would take {gains}."
    said = [
        message("halving", template, name=name, input=input_title(rig, name), gains=tuple(each))
        for name, each in gains.items()
    ]
    return said + _on_heat_basis(
        rig, [each.evaluation for each in points if each.evaluation.results.get("h")]
    )


def input_title(rig: Rig, name: str) -> str:
    """An entry of a budget, in words."""
    table, _, key = name.partition(".")
    if name in rig.channels or table not in ("section", "fluid"):
        return rig.title_of(name)
    owner = f"{rig.fluid.noun}'s " if table == "fluid" else ""
    return f"the {owner}{key.replace('_', ' ')}"


def _on_heat_basis(rig: Rig, points: Sequence[Evaluation]) -> list[Message]:
    if not (rig.with_role("outlet_temperature") and (rig.power_channels or rig.with_role("condensate_flow"))):
        return []
    basis = "fluid" if rig.options.heat_basis == "electric" else "electric"
    other = replace(rig, options=rig.options.model_copy(update={"heat_basis": basis})).reducer()
    points = points[:: len(points) // _COMPARED + 1]
    now, then = (
        median(
            [u / h for each in found if (h := each.results["h"]) and (u := each.uncertainties["h"])] or [0.0]
        )
        for found in (points, [other.evaluate([*each.readings.values()]) for each in points])
    )
    template = "The heat basis is well chosen: h is ±{now}, and would be ±{then} on the {basis} basis."
    if then < (1 - _WORTH_SAYING) * now:
        template = 'heat_basis = "{basis}" would be better: it would take h from ±{now} to ±{then}.'
    return [message("heat_basis", template, basis=basis, **_intervals(now, then))] if now and then else []


def _intervals(now: float, then: float) -> dict[str, Quantity]:
    return {"now": Quantity(COVERAGE * now, "ratio", 2), "then": Quantity(COVERAGE * then, "ratio", 2)}


def _judged(reducer: Reducer) -> list[str]:
    """The section's h, Nu and f."""
    keys = [
        reducer.h_key,
        *(next((key for key in reducer.results if key.startswith(each)), None) for each in ("Nu_", "f_")),
    ]
    return [key for key in keys if key]


def _by_role(rig: Rig, budget: dict[str, float]) -> dict[str, float]:
    squares: Counter[str] = Counter()
    for name, part in budget.items():
        role = rig.channels[name].role if name in rig.channels else None
        squares[f"the {role.replace('_', ' ')}s" if role and len(rig.with_role(role)) > 1 else name] += (
            part**2
        )  # type: ignore[assignment]
    return {name: math.sqrt(square) for name, square in squares.most_common()}


def _margins(rig: Rig, found: Evaluation, step: Step) -> Iterator[tuple[str, Quantity]]:
    for name, limit in rig.limits.items():
        if limit.rate or (limit.while_heating and not step.targets.heats) or not step.targets.blows:
            continue
        values = [found.readings[each] for each in limit.channels] or [
            found.results.get(limit.of) or math.nan
        ]
        gaps = [
            sign * (level - value)
            for sign, level in ((1, limit.trip_above), (-1, limit.trip_below))
            for value in values
            if level is not None and value == value
        ]
        if gaps:
            yield name, Quantity(min(gaps), difference_of(limit.dimension), 3)


def _beyond_outputs(rig: Rig, power: float, flow: float) -> Iterator[Message]:
    most = sum(heater.power(1.0) for heater in rig.outputs_with_role("heater"))
    if power > most > 0:
        yield Flag.beyond_output(
            name="the heater", needed=Quantity(power, "power", 3), most=Quantity(most, "power", 3)
        )
    if rig.flow_output and flow > (full := rig.full_flow(rig.flow_output) or math.inf):
        needed, greatest = (Quantity(each, rig.air_dimension, 3) for each in (flow, full))
        yield Flag.beyond_output(name=rig.flow_output.name, needed=needed, most=greatest)


def _scales(rig: Rig, readings: Floats) -> dict[str, Floats]:
    """For each channel with a known scale, its value at the low end, the bottom's edge and the high end."""
    found = {
        name: scale_values(rig, each, (0.0, _BOTTOM, 1.0), readings) for name, each in rig.channels.items()
    }
    return {name: marks for name, marks in found.items() if marks is not None}


def _off_scale(rig: Rig, row: Floats, scales: dict[str, Floats]) -> Iterator[Message]:
    for channel, value in zip(rig.channels.values(), row.tolist(), strict=True):
        marks = [scales[name] for name in channel.bank or (channel.name,) if name in scales]
        if not (marks and value and value == value):
            continue
        shown = Quantity(value, channel.dimension, 3)
        if all(value > np.fmax.reduce(each) or value < np.fmin.reduce(each) for each in marks):
            gauges = [rig.channels[name] for name in channel.depends_on]
            if assumed := [each for each in gauges if each.role == "meter_pressure" and not each.is_constant]:
                # Upstream of the valve it is at the supply's pressure, which no file states.
                pressure = Quantity(row.item(rig.index[assumed[0].name]), "pressure", 3)
                yield Flag.beyond_scale_at(name=channel.name, value=shown, pressure=pressure)
            else:
                yield Flag.beyond_scale(name=channel.name, value=shown)
        elif _starts_from_nothing(channel) and value < min(each[1] for each in marks):
            yield Flag.bottom_of_scale(name=channel.name, value=shown)


def _starts_from_nothing(channel: Channel) -> bool:
    has_scale = channel.transmitter or channel.full_scale or channel.manual or channel.bank
    return bool(has_scale) and channel.dimension not in ("temperature", "pressure", "ratio")


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
