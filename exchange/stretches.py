"""The stretches of a log that become points: those that a person names, or else the steady ones."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from daq.equilibrium.replay import steady_stretches
from daq.errors import InputError
from daq.records import Floats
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
_LEAST_ROWS = 3
_ROWS_REPLAYED = 2000
_LONGEST_MEAN = 5.0
_LEAST_BURST, _LEAST_BURST_ROWS = 45.0, 9
_JUMP, _LEVEL = 4.0, 0.3
"""In tolerances: the step that starts a burst, and the most that a level one changes."""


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
        coolest = min((float(np.nanmedian(mean)) for mean in temperatures.values()), default=0.0)
        signals = {
            role: mean / temperature_tolerance
            if temperature_tolerance
            else _in_tolerances(mean - coolest, _TEMPERATURE_SHARE, _LEAST_TEMPERATURE)
            for role, mean in temperatures.items()
        }
        for role, mean in _role_means(rig, values, list(_SHARES)).items():
            known = mean[np.isfinite(mean)]
            noise = float(np.median(np.abs(np.diff(known)))) if len(known) > 1 else 0.0
            least = max(noise, 0.01 * _SHARES[role] * float(np.abs(known).max()), 1e-12)
            signals[role] = _in_tolerances(mean, _SHARES[role], least)
        self._roles = list(signals)
        self._signals = np.column_stack(list(signals.values())) if signals else np.empty((len(values), 0))

    def find(self, elapsed: Floats) -> list[tuple[int, int]]:
        """The first and last row of each steady stretch."""
        if not self._roles:
            return []
        joined: list[tuple[int, int]] = []
        for first, last in self._called(elapsed):
            # One level is one point, even if the verdict wavered while it was held.
            if joined and not self.changing(joined[-1][0], last) and not self._strays(joined[-1][0], last):
                first = joined.pop()[0]
            joined.append((first, last))
        trimmed = (self._before_next_step(*stretch) for stretch in joined)
        called = [(first, last) for first, last in trimmed if last - first + 1 >= _LEAST_ROWS]
        level = self._level_bursts(elapsed)
        return sorted(level + [(a, b) for a, b in called if not any(a <= d and c <= b for c, d in level)])

    def _called(self, elapsed: Floats) -> list[tuple[int, int]]:
        """The detector takes a long, fast log as means over a few seconds."""
        step = float(np.median(np.diff(elapsed))) if len(elapsed) > 1 else 0.0
        size = max(
            1, min(len(elapsed) // _ROWS_REPLAYED, int(_LONGEST_MEAN / step) if step else len(elapsed))
        )
        whole = len(elapsed) // size * size
        means = self._signals[:whole].reshape(-1, size, len(self._roles)).mean(axis=1)
        found = steady_stretches(elapsed[size - 1 : whole : size], means, 1.0)
        return [(a * size, len(elapsed) - 1 if b == len(means) - 1 else (b + 1) * size - 1) for a, b in found]

    def _level_bursts(self, elapsed: Floats) -> list[tuple[int, int]]:
        """A logger that ran only once each point had settled leaves no approach for the detector to judge."""
        steps = np.diff(elapsed)
        if not len(steps):
            return []
        # A running median of three removes spikes and leaves steps where they are.
        padded = np.pad(self._signals, ((1, 1), (0, 0)), "edge")
        smooth = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
        jumps = np.abs(np.diff(smooth, axis=0)).max(axis=1)
        breaks = (steps > 10 * np.median(steps) + 1) | (jumps > _JUMP + 10 * np.median(jumps))
        edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(elapsed)]
        return [
            (first, end - 1)
            for first, end in pairwise(edges)
            if end - first >= _LEAST_BURST_ROWS
            and elapsed[end - 1] - elapsed[first] >= _LEAST_BURST
            and not self.changing(first, end - 1, _LEVEL)
            and not self._strays(first, end - 1)
        ]

    def changing(self, first: int, last: int, share: float = 1.0) -> list[str]:
        """The roles that move by more than their tolerance from the first third of a stretch to the last."""
        third = (last - first + 1) // 3
        if not third:
            return []
        change = _levels(self._signals[last + 1 - third : last + 1]) - _levels(
            self._signals[first : first + third]
        )
        return [
            role.replace("_", " ")
            for role, moved in zip(self._roles, np.abs(change) > share, strict=True)
            if moved
        ]

    def _away(self, first: int, last: int) -> Floats:
        window = self._signals[first : last + 1]
        return np.asarray(np.nan_to_num(np.abs(window - _levels(window))).max(axis=1))

    def _strays(self, first: int, last: int) -> bool:
        return bool((self._away(first, last) > 4).mean() > 0.02)

    def _before_next_step(self, first: int, last: int) -> tuple[int, int]:
        """The detector needs a few rows to see that the next change has begun."""
        if last == len(self._signals) - 1:
            return first, last
        near = np.flatnonzero(self._away(first, last) <= 2)
        kept = int(near[-1]) + 1 if len(near) else 0
        return first, first + math.floor(0.9 * kept) - 1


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


def _in_tolerances(values: Floats, share: float, least: float) -> Floats:
    """One unit of the result is about `share` of a large value, and `least` of a small one."""
    return np.asarray(np.arcsinh(values * share / least) / share)


def _levels(window: Floats) -> Floats:
    return np.asarray(np.median(window, axis=0))
