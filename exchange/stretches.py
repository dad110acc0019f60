"""The stretches of a log that become points: those that a person names, or else the steady ones."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from daq.errors import InputError
from daq.records import Floats
from exchange.plateaus import plateaus
from exchange.tables.stamps import DAY, parse_stamp
from reduction.units import UnitError, parse_quantity, split_quantity

if TYPE_CHECKING:
    from daq.rig import Rig

_TEMPERATURE_ROLES = ("wall", "corner", "fin", "guard", "steam", "inlet", "outlet")
_SHARES = {
    "mass_flow": 0.01,
    "air_speed": 0.01,
    "pitot_head": 0.02,
    "heater_power": 0.02,
    "heater_voltage": 0.01,
    "heater_current": 0.01,
    "condensate_flow": 0.02,
}
_TEMPERATURE_SHARE = 0.005
_LEAST_TEMPERATURE = 0.3


class Stretch(NamedTuple):
    """Seconds from the first row, or texts such as "10 min", "14:30:00" (by the log's clock) and "end"."""

    start: float | str
    end: float | str
    label: str = ""


def named_rows(stretch: Stretch, elapsed: Floats, clock_start: float | None) -> tuple[int, int]:
    """The first and last row of a stretch."""
    elapsed = elapsed - elapsed[0]
    start, end = (_seconds(moment, elapsed[-1], clock_start) for moment in stretch[:2])
    first, last = int(np.searchsorted(elapsed, start)), int(np.searchsorted(elapsed, end, "right")) - 1
    if first > last:
        fault = "ends before it starts" if end < start else "holds no row"
        raise InputError(
            f"the stretch from {stretch.start} to {stretch.end} {fault}; "
            f"the log runs from 0 to {elapsed[-1]:g} s"
        )
    return first, last


def _seconds(moment: float | str, duration: float, clock_start: float | None) -> float:
    if not isinstance(moment, str):
        return moment
    if moment.strip().lower() in ("start", "end"):
        return duration if moment.strip().lower() == "end" else 0.0
    if ":" in moment and (stamp := parse_stamp(moment)) and not stamp.date:
        since = stamp.seconds - (clock_start or 0.0)
        return since + DAY if since < 0 and since + DAY - duration < -since else since
    try:
        number, unit = split_quantity(moment)
        return parse_quantity(moment, "time") if unit else number
    except UnitError:
        raise InputError(
            f'{moment!r} is not a time in the log; write 600, "10 min", 14:30:00 or end'
        ) from None


class Steadiness:
    """The mean of each role that a point rests on, scaled so that its tolerance is 1 at every level."""

    def __init__(self, rig: "Rig", values: Floats, temperature_tolerance: float | None = None) -> None:
        temperatures = _role_means(rig, values, [f"{place}_temperature" for place in _TEMPERATURE_ROLES])
        signals = _temperatures_in_tolerances(temperatures, temperature_tolerance)
        # The inlet air wanders with the room, and approaches nothing.
        if "inlet_temperature" in signals:
            signals["inlet_temperature"] /= 2
        for role, mean in _role_means(rig, values, list(_SHARES)).items():
            known = mean[np.isfinite(mean)]
            noise = float(np.median(np.abs(np.diff(known)))) if len(known) > 1 else 0.0
            least = max(noise, 0.01 * _SHARES[role] * float(np.abs(known).max()), 1e-12)
            signals[role] = _in_tolerances(mean, _SHARES[role], least)
        self._roles = list(signals)
        self._signals = np.column_stack(list(signals.values())) if signals else np.empty((len(values), 0))

    def find(self, elapsed: Floats) -> list[tuple[int, int]]:
        """The first and last row of each steady stretch."""
        return plateaus(elapsed, self._signals)

    def changing(self, first: int, last: int) -> list[str]:
        """The roles that move by more than their tolerance from the first third of a stretch to the last."""
        third = (last - first + 1) // 3
        if not third:
            return []
        change = _levels(self._signals[last + 1 - third : last + 1]) - _levels(
            self._signals[first : first + third]
        )
        return [
            role.replace("_", " ")
            for role, moved in zip(self._roles, np.abs(change) > 1, strict=True)
            if moved
        ]


def _role_means(rig: "Rig", values: Floats, roles: Sequence[str]) -> dict[str, Floats]:
    """A sensor that is bad for most of the log is left out, and one that drops out is bridged."""
    means = {}
    rows = np.arange(len(values))
    for role in roles:
        members = [values[:, rig.index[name]] for name in rig.with_role(role)]
        bridged = [
            np.interp(rows, rows[good], member[good])
            for member in members
            if (good := np.isfinite(member)).mean() >= 0.5
        ]
        if bridged:
            means[role] = np.mean(bridged, axis=0)
    return means


def _temperatures_in_tolerances(means: dict[str, Floats], given: float | None) -> dict[str, Floats]:
    """Unless it is given, the tolerance of all is a share of their spread, which changes along the log."""
    if given or not means:
        return {role: mean / (given or 1.0) for role, mean in means.items()}
    tolerance = np.maximum(_TEMPERATURE_SHARE * np.ptp(list(means.values()), axis=0), _LEAST_TEMPERATURE)
    between = (tolerance[1:] + tolerance[:-1]) / 2
    return {role: np.append(0.0, np.cumsum(np.diff(mean) / between)) for role, mean in means.items()}


def _in_tolerances(values: Floats, share: float, least: float) -> Floats:
    """One unit of the result is about `share` of a large value, and `least` of a small one."""
    return np.asarray(np.arcsinh(values * share / least) / share)


def _levels(window: Floats) -> Floats:
    return np.asarray(np.median(window, axis=0))
