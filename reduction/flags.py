"""Warnings and reasons in plain words that do not depend on the kind of section."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reduction.arrays import State, known
from reduction.case import Case
from reduction.correlations import Correlation
from reduction.properties import air
from reduction.results import ResultInfo

_NOT_REDUCED = ("guard_power", "meter_pressure", "meter_temperature")
_UNITS = {"T_surface": " K", "speed": " m/s", "fin_pitch": " m"}
_VAGUE = 0.25
"""A 95 % interval wider than this fraction of a headline result is flagged."""
_NEAR_ZERO = ("ratio", "temperature_difference")
"""Dimensions of results that may rightly be zero, so that a relative uncertainty says nothing."""


class Need(NamedTuple):
    """Results that are empty unless, for one of the `choices`, every role has a good reading."""

    results: str
    choices: tuple[tuple[str, ...], ...]


def need(results: str, *choices: str) -> Need:
    """Each choice is one role, or several joined by "+"."""
    return Need(results, tuple(tuple(choice.split("+")) for choice in choices))


POWER = ("heater_power", "heater_voltage+heater_current")


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def reading_flags(case: Case, needs: Sequence[Need]) -> Iterator[str]:
    """Roles that are missing, and sensors that are left out."""
    for results, choices in needs:
        if not any(all(known(case.mean(role)) for role in choice) for choice in choices):
            present = [choice for choice in choices if all(map(case.has, choice))]
            roles = " or ".join(" with ".join(choice) for choice in present or choices)
            cause = f"there is no good reading of {roles}" if present else f"the rig has no {roles} channel"
            yield f"No {results}: {cause}."
    rows = zip(case.layout.sensors, case.values.tolist(), case.good.tolist(), strict=True)
    bad = [(sensor.name, value) for sensor, value, good in rows if sensor.role and not good]
    if absent := [name for name, value in bad if not known(value)]:
        yield f"Sensors left out, with no good reading: {listed(absent)}."
    if impossible := [name for name, value in bad if known(value)]:
        yield f"Sensors left out, with an impossible value (check the unit): {listed(impossible)}."


def exactness_flags(case: Case) -> Iterator[str]:
    sensors = [sensor for sensor in case.layout.sensors if sensor.role and sensor.role not in _NOT_REDUCED]
    exact = [sensor.name for sensor in sensors if sensor.exact]
    if exact and len(exact) == len(sensors):
        yield "No channel states an uncertainty, so all count as exact."
    elif exact:
        yield f"Counted as exact, with no uncertainty stated: {listed(exact)}."


def vague_flags(
    keys: Sequence[str],
    names: Mapping[str, ResultInfo],
    results: Mapping[str, float | None],
    half_widths: Mapping[str, float],
    budget: Mapping[str, Mapping[str, float]],
) -> Iterator[str]:
    for key in keys:
        value = results[key]
        if value and names[key].dimension not in _NEAR_ZERO and half_widths[key] > _VAGUE * abs(value):
            share, worst = half_widths[key] / abs(value), next(iter(budget[key]))
            yield f"Large uncertainty: {key} is ±{100 * share:.0f} % at 95 %, mostly from {worst}."


def range_flags(correlations: Sequence[Correlation], state: State, h_key: str | None) -> Iterator[str]:
    """A point is flagged if it lies outside the range of its section's first correlation."""
    if not correlations or not h_key or not known(state[h_key]):
        return
    correlation = correlations[0]
    for key, (low, high) in correlation.ranges.items():
        if state[key] < low or state[key] > high:
            side, edge = ("below", low) if state[key] < low else ("above", high)
            unit = _UNITS.get(key, "")
            value = f"{state[key]:,.0f}" if state[key] > 1000 else f"{state[key]:.3g}"
            limit = f"{edge:,.0f}" if edge > 1000 else f"{edge:.3g}"
            yield f"Outside the range of {correlation.label}: {key} is {value}{unit}, {side} {limit}{unit}."


def difference_flags(case: Case, difference: float) -> Iterator[str]:
    """For the wall's excess over the air."""
    if difference <= -case.options.least_difference:
        yield f"No h: the wall is {-difference:.3g} K colder than the air."
    elif difference < case.options.least_difference:
        yield f"No h: too small a temperature difference, with the wall {difference:+.2f} K from the air."
    elif difference < case.options.small_difference:
        yield f"Small temperature difference: the wall is only {difference:.1f} K above the air."


def property_flags(temperatures: Sequence[float], pressure: float) -> Iterator[str]:
    low, high = air.TEMPERATURE_RANGE
    if outside := [T for T in temperatures if low > T or high < T]:
        yield f"Properties out of range: air is listed for {low:.0f}–{high:.0f} K, not {outside[0]:.0f} K."
    if pressure > air.MAX_PRESSURE:
        yield f"Properties out of range: air is listed up to 2 MPa, not at {pressure / 1e6:.3g} MPa."


def loss_flags(case: Case, curve: Sequence[tuple[float, float]] | None, wall: float) -> Iterator[str]:
    excess = wall - case.mean("ambient_temperature")
    if curve and excess > 1.1 * curve[-1][0]:
        yield (
            f"The heat loss is extrapolated: the wall is {excess:.0f} K above the room, "
            f"and the curve ends at {curve[-1][0]:.0f} K."
        )
