"""A point is steady when everything that it rests on is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.equilibrium.classic import Window
from daq.equilibrium.detector import CLEAN_DOUBT, Detector, Policy
from daq.equilibrium.hypotheses import hypotheses
from daq.equilibrium.replay import known
from daq.equilibrium.settings import EquilibriumSettings
from daq.equilibrium.signals import Signals
from daq.records import Condition, Evidence, Floats

LEAST_WATCH = 60.0
"""No point is steady sooner than this many seconds after its set-points changed."""
_POLICY = Policy(quiet_time=LEAST_WATCH, horizon=900.0, approach=0.12, noisy_doubt=CLEAN_DOUBT)
"""Here the step's time is known, and a drift matters for what it does in about the time that a point takes.

Noise does not count against a call, because every signal must stay steady through the averaging as well.
"""
_SILENCE = 60.0
_SILENT_SCANS = 10
"""A signal unread for this many scans and `_SILENCE` seconds is dead, and no longer holds the point up."""
_SCANS_BETWEEN_DEMANDS = 8
_STALENESS = 0.3


@dataclass(frozen=True, slots=True)
class Settling:
    """How near a point is to steady."""

    steady: bool
    holding: str
    """The name of the condition that is expected to be met last; empty when steady."""
    eta: float | None
    conditions: tuple[Condition, ...]


class PointWatch:
    """Watches one point after another. `roles` gives every channel, in the order of a scan's values."""

    def __init__(
        self, settings: EquilibriumSettings, roles: Mapping[str, str | None], h_key: str | None
    ) -> None:
        self._settings = settings
        self._roles = dict(roles)
        self._h_key = h_key
        hypotheses()  # built now, before there is heat, and not between two scans
        self.restart(math.nan)

    def restart(self, elapsed: float) -> None:
        """The set-points have changed: forget what went before."""
        self.steady = False
        self._source = Signals(self._settings, self._roles, self._h_key)
        signals = self._source.signals
        room_drift = [self._settings.room_drift * (signal.kind == "temperature") for signal in signals]
        self._detector = Detector(np.ones(len(signals)), _POLICY, room_drift)
        self._started = self._now = elapsed
        self._steady_since: float | None = None
        self._last_to_settle = ""
        self._scans = 0
        self._values = np.full(len(signals), np.nan)
        self._tolerances = np.full(len(signals), np.nan)
        self._applies = np.zeros(len(signals), dtype=bool)
        self._read_at = np.full((2, len(signals)), -np.inf)
        temperatures = {
            name for signal in signals if signal.kind == "temperature" for name in signal.channels
        }
        self._thermocouples = np.flatnonzero([name in temperatures for name in self._roles])
        self._window = Window(self._settings.window, len(self._thermocouples))
        self._band = self._slope = math.nan

    def update(self, elapsed: float, values: Floats, results: Mapping[str, float | None]) -> None:
        """Take one scan's calibrated values (NaN where bad) and its reduced results."""
        if math.isnan(self._started):
            self._started = elapsed
        self._now = elapsed
        readings = np.asarray(values, dtype=float)
        self._values = self._source.values(readings, results)
        self._read_at[:, self._values == self._values] = [[elapsed], [self._scans]]
        classic = self._settings.band or self._settings.slope
        if classic:
            self._window.add(elapsed, readings[self._thermocouples])
        tolerances = None
        if self._scans % _SCANS_BETWEEN_DEMANDS == 0 or self._scans < _SCANS_BETWEEN_DEMANDS:
            tolerances, applies = self._source.demands()
            alive = (self._read_at > [[elapsed - _SILENCE], [self._scans - _SILENT_SCANS]]).any(axis=0)
            self._tolerances, self._applies = tolerances, alive & np.array(applies)
            self._detector.watch(self._applies & self._settings.predict)
        if classic and (self._scans % 2 == 0 or not self._window.missing):
            self._band, self._slope = self._window.band_and_slope()
        self._scans += 1
        self._detector.update(elapsed, self._values, tolerances)
        unsteady = np.flatnonzero(self._detector.watched & ~self._detector.steady)
        waiting = [self._source.signals[index].name for index in unsteady]
        waiting = waiting or [
            condition.name for condition in self._plain_conditions() if not condition.steady
        ]
        self.steady = not waiting
        if waiting:
            self._steady_since, self._last_to_settle = None, waiting[-1]
        elif self._steady_since is None:
            self._steady_since = elapsed

    def _plain_conditions(self) -> list[Condition]:
        """Those that need no prediction."""
        settings = self._settings
        waited = self._now - self._started if self._scans else 0.0
        hold = max(settings.hold, LEAST_WATCH if settings.predict else 0.0)
        conditions = []
        if settings.hold or waited < hold:
            conditions.append(
                Condition("hold", "time", waited, hold, waited >= hold, eta=max(hold - waited, 0.0))
            )
        if (
            self._scans
            and not self._applies.any()
            and any(signal.channels for signal in self._source.signals)
        ):
            conditions.append(Condition("readings", "number", 0.0, None, False))
        for name, dimension, value, limit in (
            ("temperature band", "temperature_difference", self._band, settings.band),
            ("temperature slope", "temperature_rate", self._slope, settings.slope),
        ):
            if limit is not None:
                eta = None if value > limit else self._window.missing
                conditions.append(Condition(name, dimension, known(value), limit, eta == 0, eta=eta))
        return conditions

    def report(self) -> Settling:
        """Every condition as it stands. It is cheap enough to ask after each scan."""
        return self._report(_STALENESS)

    def _report(self, staleness: float) -> Settling:
        watched = np.flatnonzero(self._detector.watched & self._applies)
        verdict = self._detector.verdict(watched, staleness)
        forecasts = (verdict.final, verdict.low, verdict.high, verdict.eta, verdict.chance)
        conditions = [
            Condition(
                self._source.signals[index].name,
                self._source.signals[index].dimension,
                known(self._values[index]),
                known(self._tolerances[index]),
                bool(verdict.steady[row]),
                *(known(column[row]) for column in forecasts),
            )
            for row, index in enumerate(watched)
        ] + self._plain_conditions()
        waiting = [condition for condition in conditions if not condition.steady]
        if not waiting:
            return Settling(self.steady, "", 0.0, tuple(conditions))
        last = max(waiting, key=lambda condition: math.inf if condition.eta is None else condition.eta)
        return Settling(False, last.name, last.eta, tuple(conditions))

    def drift(self) -> dict[str, float]:
        """By channel, the standard uncertainty from the change still to come in its role's mean."""
        watched = np.flatnonzero(self._applies)
        remaining = self._detector.verdict(watched).remaining
        return {
            channel: float(change)
            for index, change in zip(watched, remaining, strict=True)
            for channel in self._source.signals[index].channels
            if math.isfinite(change)
        }

    def evidence(self) -> Evidence:
        """Why the point was, or was not, found steady."""
        report, since = self._report(0.0), self._steady_since
        return Evidence(
            steady=report.steady,
            holding=report.holding,
            waited=known(self._now - self._started),
            steady_after=None if since is None else since - self._started,
            last_to_settle=self._last_to_settle,
            conditions=report.conditions,
            unread=tuple(
                signal.name
                for signal, applies in zip(self._source.signals, self._applies, strict=True)
                if signal.channels and not applies
            ),
        )
