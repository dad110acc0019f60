"""Which sensors are believed, scan by scan. No I/O and no clock."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import median_high

import numpy as np

from daq.records import Finding, Floats
from daq.rig import Rig
from daq.sensor_checks.history import Drifting, Freezing
from daq.sensor_checks.profile import LEAST_EXCESS, Profile

_EVERY = 0.95
"""Seconds between checks, however fast the rig is scanned."""
_SLOW_SENSOR = 25.0
_SMOOTHING = 10.0
_TO_ACCUSE, _TO_DOUBT, _TO_CLEAR = 2.0, 20.0, 30.0
"""Seconds for which a fault must show, or be gone."""


class Monitor:
    """A sensor that cannot be right is left out. The operator's word overrules the checks."""

    def __init__(self, rig: Rig) -> None:
        self._index, self._flows = rig.index, [rig.index[name] for name in rig.air_channels]
        self.profile = Profile(rig)
        self._freezing, self._drifting = Freezing(rig, self.profile), Drifting(self.profile)
        self._lagged, self._smoothed = np.full((2, len(rig.channels)), np.nan)
        self._checked_at = -math.inf
        self._standing: dict[str, Finding] = {}
        self._suspected: dict[tuple[str, bool], float] = {}
        self._last_shown: dict[str, float] = {}
        self._others: Mapping[str, Finding] = {}
        self._decided: dict[str, Finding] = {}
        self.findings: dict[str, Finding] = {}
        self.left_out: list[int] = []

    def leave_out(self, channel: str, reason: str) -> None:
        self._decided[channel] = Finding(channel, "operator", left_out=True, reason=reason)
        self._combine()

    def take_back(self, channel: str, reason: str) -> None:
        """Undo the operator's own decision or, if the checks left it out, overrule them."""
        if channel in self._decided and self._decided[channel].left_out:
            del self._decided[channel]
        else:
            self._decided[channel] = Finding(channel, "vouched", reason=reason)
        self._combine()

    def is_due(self, elapsed: float) -> bool:
        return elapsed - self._checked_at >= _EVERY

    def check(
        self,
        elapsed: float,
        values: Floats,
        signals: Floats,
        taken: Floats,
        drive: float,
        meters: Mapping[str, Finding],
    ) -> None:
        """See `Freezing.check` for `signals` and `drive`. `meters` is what the heat balance has shown."""
        seconds, self._checked_at = min(elapsed - self._checked_at, 1e6), elapsed
        for state, lag in ((self._lagged, _SLOW_SENSOR), (self._smoothed, _SMOOTHING)):
            state += (values - state) * (seconds / (seconds + lag))
            np.putmask(state, state != state, values)
        row, lagged, profile = values.tolist(), self._lagged.tolist(), self.profile
        cold = profile.coldest(row)
        level, level_before = _level(row, profile.walls) - cold, _level(lagged, profile.walls) - cold
        # A wall that is cooling does so from its upstream end, and may take any shape.
        if not (level > LEAST_EXCESS and level < 0.9 * level_before):
            self._confirm(elapsed, profile.check(row, lagged))
        smoothed = self._smoothed.tolist()
        for place in self.left_out:
            smoothed[place] = math.nan
        excesses, flow = [each - cold for each in smoothed], sum(smoothed[place] for place in self._flows)
        drifting = self._drifting.check(elapsed, excesses, _level(excesses, profile.walls), flow)
        self._others = drifting | {**meters} | self._freezing.check(values, signals, taken, drive)
        self._combine()

    def _confirm(self, elapsed: float, shown: dict[str, Finding]) -> None:
        keys = {name: (name, finding.impossible) for name, finding in shown.items()}
        self._suspected = {key: self._suspected.get(key, elapsed) for key in keys.values()}
        for name, finding in shown.items():
            if elapsed - self._suspected[keys[name]] >= (_TO_ACCUSE if finding.impossible else _TO_DOUBT):
                self._standing[name], self._last_shown[name] = finding, elapsed
        self._standing = {
            name: each
            for name, each in self._standing.items()
            if elapsed - self._last_shown[name] < _TO_CLEAR
        }

    def _combine(self) -> None:
        found = sorted([*self._standing.values(), *self._others.values()], key=lambda each: each.impossible)
        self.findings = {
            each.channel: replace(each, left_out=each.impossible) for each in found
        } | self._decided
        self.left_out = [self._index[name] for name, each in self.findings.items() if each.left_out]


def _level(values: list[float], places: list[int]) -> float:
    good = [value for place in places if (value := values[place]) == value]
    return median_high(good) if good else math.nan
