"""Each sensor against its own past: readings that freeze, and readings that drift."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from daq.records import Finding, Floats
from daq.rig import Rig
from daq.sensor_checks.profile import CLEAR, LEAST_EXCESS, Profile

_REPEATS, _REPEAT_TIME, _QUIET_REPEAT_TIME = 8, 8.0, 30.0
_SWEEPS = 5
"""A slow scanner gives each sweep several times, so a reading must also outlast so many of its last."""
_DOUBTFUL_DRIFT, _DRIFT_AT_AN_END, _IMPOSSIBLE_DRIFT = 0.03, 0.12, 0.15
"""Shares of the sensor's excess."""
_CALM_BEFORE = 45.0


class Freezing:
    """A reading that had been changing by several of its own steps cannot begin to repeat exactly.

    A coarse or quiet one can, and is frozen only if its neighbours move on without it.
    """

    def __init__(self, rig: Rig, profile: Profile) -> None:
        channels, count = list(rig.channels.values()), len(rig.channels)
        self._names, self._spots = list(rig.channels), {spot.place: spot for spot in profile.spots}
        self._is_meter = np.array([each.traits.is_meter for each in channels])
        self._is_power = np.array([each.traits.meters_power for each in channels])
        watched = [
            bool(each.role) and (each.dimension == "temperature" or each.traits.is_meter) for each in channels
        ]
        self._watched = np.array(watched) & np.array([not (each.trusted or each.manual) for each in channels])
        self._signal, self._taken, self._changed_at = np.full((3, count), np.nan)
        self._jump, self._noisy, self._racing, self._repeats, self._drive_then, self._peak = np.zeros(
            (6, count)
        )
        self._step, self._lasted = np.full(count, np.inf), np.zeros(count)
        self._then: dict[int, list[float]] = {}

    def check(self, values: Floats, signals: Floats, taken: Floats, drive: float) -> dict[str, Finding]:
        """`signals` are the readings before any correction. `drive` is the heater's nominal power."""
        fresh = self._watched & np.isfinite(values + signals) & (taken != self._taken)
        jump = np.where(fresh, signals - self._signal, np.nan)
        size = np.abs(jump)
        changed, repeated = size > 0.0, size == 0.0
        np.putmask(self._signal, fresh, signals)
        np.putmask(self._taken, fresh, taken)
        np.putmask(self._changed_at, changed | (self._changed_at != self._changed_at), taken)
        np.putmask(self._step, changed & (size < self._step), size)
        large = size > 2.5 * self._step
        # The repeats that a change has ended were healthy ones, and count against its noise.
        noisy = 0.9 ** (self._repeats + 1.0) * self._noisy
        noisy[large & (jump * self._jump < 0.0)] += 0.1
        np.putmask(self._noisy, changed, noisy)
        np.putmask(self._racing, changed, (self._racing + 1.0) * (large & (self._repeats == 0.0)))
        np.putmask(self._lasted, changed, self._repeats + 1.0)
        self._repeats[changed] = 0.0
        np.putmask(self._jump, changed, jump)
        self._drive_then[changed] = drive
        self._peak = np.fmax(self._peak, np.abs(values))
        for place in repeated.nonzero()[0].tolist():
            self._repeats[place] += 1
            if self._repeats[place] == 1 and place in self._spots:
                self._then[place] = values[list(self._spots[place].neighbours)].tolist()
        suspects = (self._repeats >= _REPEATS).nonzero()[0].tolist()
        frozen = [self._names[place] for place in suspects if self._is_frozen(place, values, drive)]
        return {name: Finding(name, "frozen", impossible=True) for name in frozen}

    def _is_frozen(self, place: int, values: Floats, drive: float) -> bool:
        still_for = self._taken[place] - self._changed_at[place]
        if self._is_meter[place]:
            idle = not abs(values[place]) > 0.02 * self._peak[place]
            steady_supply = self._is_power[place] and not abs(drive - self._drive_then[place]) > 0.03 * drive
            return not (idle or steady_supply) and self._noisy[place] > 0.25 and still_for >= _REPEAT_TIME
        # A controlled meter may step cleanly from one value to the next, but a temperature cannot stop dead.
        if self._noisy[place] > 0.25 or self._racing[place] >= 5:
            return bool(still_for >= _REPEAT_TIME and self._repeats[place] >= _SWEEPS * self._lasted[place])
        if place not in self._then or still_for < _QUIET_REPEAT_TIME:
            return False
        moves = np.abs(values[list(self._spots[place].neighbours)] - self._then[place])
        return bool(len(moves) and (moves > 2 * CLEAR).all())


class Drifting:
    """While the flow and the heat hold, the wall keeps its shape.

    A sensor that leaves it alone is drifting.
    """

    def __init__(self, profile: Profile) -> None:
        self._spots = [spot for spot in profile.spots if len(spot.neighbours) > 1]
        self._conditions = (math.nan, math.nan)
        self._calm_since = math.inf
        self._shape: list[float] = []
        self._before: dict[str, float] = {}
        """What each suspect had drifted under earlier conditions, in K."""
        self._drifts: dict[str, float] = {}

    def check(
        self, elapsed: float, excesses: Sequence[float], level: float, flow: float
    ) -> dict[str, Finding]:
        """`excesses` are smoothed, and `level` is that of the wall as a whole."""
        held, held_flow = self._conditions
        if not (
            abs(level - held) < 0.04 * level
            and not abs(flow - held_flow) > 0.04 * flow
            and level > LEAST_EXCESS
        ):
            self._conditions, self._calm_since, self._shape = (level, flow), elapsed, []
            self._before = dict(self._drifts)
        elif not self._shape:
            if elapsed - self._calm_since > _CALM_BEFORE:
                self._shape = list(excesses)
        else:
            self._drifts = self._before | dict(self._departures(excesses))
        found = {}
        for spot in self._spots:
            if drift := self._drifts.get(spot.name):
                impossible = -drift > max(_IMPOSSIBLE_DRIFT * (1 + spot.outermost) * level, 3 * CLEAR)
                found[spot.name] = Finding(spot.name, "drifting", impossible=impossible, error=abs(drift))
        return found

    def _departures(self, excesses: Sequence[float]) -> Iterator[tuple[str, float]]:
        shape = self._shape
        grown = [
            now / then if then > LEAST_EXCESS else math.nan for now, then in zip(excesses, shape, strict=True)
        ]
        for name, place, neighbours, from_end, outermost, _ in self._spots:
            ratios = [ratio for other in neighbours if (ratio := grown[other]) == ratio]
            if len(ratios) < 2 or not shape[place] > LEAST_EXCESS:
                continue
            usual = median(ratios)
            drift = excesses[place] - usual * shape[place] + self._before.get(name, 0.0)
            if not abs(drift) > _IMPOSSIBLE_DRIFT * LEAST_EXCESS:  # below half of every threshold
                continue
            # The clamps at the ends go on warming or cooling for a long time, and that is no fault.
            least = max(
                CLEAR, (_DRIFT_AT_AN_END if outermost or from_end < 0.1 else _DOUBTFUL_DRIFT) * shape[place]
            )
            if from_end < 0.05:
                least = 2 * _IMPOSSIBLE_DRIFT * shape[place] if drift < 0 else math.inf
            unrest = max(abs(ratio - usual) for ratio in ratios) * shape[place]
            if abs(drift) > max(least, 4 * unrest) or (name in self._drifts and abs(drift) > least / 2):
                yield name, drift
