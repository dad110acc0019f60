"""A point is steady when everything that it rests on is."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from common.message import Message, Quantity, message
from common.units import difference_of
from daq.equilibrium.classic import Window
from daq.equilibrium.detector import CLEAN_RISK, Detector, Policy
from daq.equilibrium.fluctuation import LONGEST, Fluctuation, Stretch
from daq.equilibrium.hypotheses import hypotheses
from daq.equilibrium.replay import known
from daq.equilibrium.settings import EquilibriumSettings
from daq.equilibrium.signals import Signals
from daq.records import Condition, Evidence, Floats
from reduction.flags import Flag

LEAST_WATCH = 60.0
"""No point is steady sooner than this many seconds after its set-points changed."""
_POLICY = Policy(quiet_time=LEAST_WATCH, horizon=900.0, approach=0.12, noisy_risk=CLEAN_RISK)
"""Here the step's time is known, and a drift matters for what it does in about the time that a point takes.

Noise does not count against a detection, because every signal must stay steady through the averaging as well.
"""
_SILENCE = 60.0
_SILENT_SCANS = 10
"""A signal unread for this many scans and `_SILENCE` seconds is dead, and no longer holds the point up."""
_SCANS_BETWEEN_DEMANDS = 8
_STALENESS = 0.3
_JUDGE_EVERY = 10.0
_FIRST_RISE = 40.0
"""Seconds that no long average includes. Scatter can hide the heat that a wall stores in them."""
_ADVISE_AFTER, _ADVISE_ON_A_TREND_AFTER = 240.0, 900.0
_BRIEF_AVERAGE = 600.0
_LONG_ENOUGH = 500.0
"""Seconds of averaging that will do for whatever wanders, unless the plan itself states its tolerance."""
_H = -1
"""The last signal."""


@dataclass(frozen=True, slots=True)
class Settling:
    """How near a point is to steady."""

    steady: bool
    holding: str
    """The name of the condition that is expected to be met last; empty when steady."""
    eta: float | None
    conditions: tuple[Condition, ...]


class PointWatch:
    """Watches one point after another. `roles` gives every channel, in the order of a scan's values.

    `viscosity_slope` is the share by which the fluid's viscosity changes for each kelvin.
    """

    def __init__(
        self,
        settings: EquilibriumSettings,
        roles: Mapping[str, str | None],
        h_key: str | None,
        average: float = 0.0,
        viscosity_slope: float = 0.0,
    ) -> None:
        self._average, self._viscosity_slope = average, viscosity_slope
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
        self._insisted = np.array([signal.key in self._settings.model_fields_set for signal in signals])
        # A relay makes the power leap, and h with it. A temperature or a flow that leaps has been misread.
        self._smooth = [at for at, signal in enumerate(signals) if signal.key in ("temperature", "flow")]
        self._started = self._now = elapsed
        self._steady_since: float | None = None
        self._last_to_settle = ""
        self._scans = 0
        self._values = np.full(len(signals), np.nan)
        self._tolerances = np.full(len(signals), np.nan)
        self._applies = np.zeros(len(signals), dtype=bool)
        self._read_at, self._read_in = np.full((2, len(signals)), -np.inf)
        temperatures = {
            name for signal in signals if signal.kind == "temperature" for name in signal.channels
        }
        self._thermocouples = np.flatnonzero([name in temperatures for name in self._roles])
        self._window = Window(self._settings.window, len(self._thermocouples))
        self._band = self._slope = math.nan
        self._fluctuation, self._judge_at = Fluctuation(), -math.inf
        self.stretch: Stretch | None = None
        """The steadiest of those that end now, when the ordinary test is not met."""
        self.misfit = math.inf
        """Its worst signal's error, in tolerances."""
        self.steady_on_average = False
        """Whether that stretch will do: what wanders has been averaged for long enough, and the rest is
        steady."""

    def update(self, elapsed: float, values: Floats, results: Mapping[str, float | None]) -> None:
        """Take one scan's calibrated values (NaN where bad) and its reduced results."""
        if math.isnan(self._started):
            self._started = elapsed
        self._now = elapsed
        readings = np.asarray(values, dtype=float)
        self._values = self._source.values(readings, results)
        read = self._values == self._values
        self._read_at[read], self._read_in[read] = elapsed, self._scans
        classic = self._settings.band or self._settings.slope
        if classic:
            self._window.add(elapsed, readings[self._thermocouples])
        tolerances = None
        if self._scans % _SCANS_BETWEEN_DEMANDS == 0 or self._scans < _SCANS_BETWEEN_DEMANDS:
            tolerances, applies = self._source.demands()
            alive = (self._read_at > elapsed - _SILENCE) | (self._read_in > self._scans - _SILENT_SCANS)
            self._tolerances, self._applies = tolerances, alive & np.array(applies)
            self._detector.watch(self._applies & self._settings.predict)
        if classic and (self._scans % 2 == 0 or not self._window.missing):
            self._band, self._slope = self._window.band_and_slope()
        self._scans += 1
        self._detector.update(elapsed, self._values, tolerances)
        unsteady = (self._detector.watched & ~self._detector.steady).nonzero()[0].tolist()
        waiting = [self._source.signals[index].name for index in unsteady]
        waiting = waiting or [
            condition.name for condition in self._plain_conditions() if not condition.steady
        ]
        self.steady = not waiting
        if waiting:
            self._steady_since, self._last_to_settle = None, waiting[-1]
        elif self._steady_since is None:
            self._steady_since = elapsed
        if elapsed - self._started >= _FIRST_RISE:
            self._fluctuation.add(elapsed, self._values)
        self.steady_on_average = False
        if self.steady:
            self.stretch, self.misfit = None, math.inf
        elif elapsed >= self._judge_at:
            self._judge_at = elapsed + max(_JUDGE_EVERY, (elapsed - self._started) / 40)
            self._judge_stretches()

    def _judge_stretches(self) -> None:
        self.stretch, self.misfit = None, math.inf
        restless, inlet = False, self._source.inlet(self._viscosity_slope)
        for stretch in self._fluctuation.stretches(self._tolerances, self._average, inlet, self._smooth):
            excused = stretch.wanders & ~self._insisted & (stretch.seconds >= _LONG_ENOUGH)
            misfit = float(np.where(excused, 0.0, self._misfits(stretch)).max())
            judged = stretch.wanders | self._detector.steady
            # What wanders stirs the other signals too, and then a trend that is slow enough must do for them.
            restless |= bool((stretch.wanders & self._applies).any())
            judged |= (restless or stretch.follows_inlet) & (_to_come(stretch) < self._tolerances)
            will_do = (
                misfit <= 1 and judged[self._applies].all() and self._settings.predict and self._applies.any()
            )
            if will_do or misfit < self.misfit:
                self.stretch, self.misfit = stretch, misfit
            if will_do:
                self.steady_on_average = all(condition.steady for condition in self._plain_conditions())
                return

    def _misfits(self, stretch: Stretch) -> Floats:
        """A signal that has settled only needs the stretch to leave its approach out."""
        errors = np.where(self._detector.steady, np.minimum(stretch.errors, 2 * stretch.lags), stretch.errors)
        return np.where(self._applies, errors / self._tolerances, 0.0)

    def unsteadiness(self) -> Message | None:
        """The flag of a point whose long average has not brought all that wanders within its tolerance."""
        if (
            not (self.stretch and self.steady_on_average)
            or (misfits := self._misfits(self.stretch)).max() <= 1
        ):
            return None
        index = _H if misfits[_H] > 1 else int(misfits.argmax())
        signal = self._source.signals[index]
        size = Quantity(float(self.stretch.swings[index]), difference_of(signal.dimension), 2)
        return Flag.unsteady(signal=signal.name, size=size, minutes=round(self.stretch.seconds / 60))

    def confirm(self) -> bool:
        """Whether a fresh forecast still leaves h at most its tolerance to come. If not, the wait goes on.

        A detection goes by the chance of being within tolerance, and may be old, so it does not show this.
        """
        if self._settings.predict and not self.steady_on_average and self.drift_of_h() > self._tolerances[_H]:
            self._detector.reconsider(_H)
            self.steady = False
        return self.steady or self.steady_on_average

    def obstacle(self, time_left: float) -> Message | None:
        """Why a tolerance is not likely to be met in time, and a setting that would do."""
        stretch, waited = self.stretch, self._now - self._started
        if stretch is None or waited < _ADVISE_AFTER or not self._settings.predict:
            return None
        misfits = self._misfits(stretch)
        index = int(misfits.argmax())
        signal, tolerance = self._source.signals[index], float(self._tolerances[index])
        dimension, needed = difference_of(signal.dimension), stretch.seconds * float(misfits[index]) ** 2
        needed = needed if self._insisted[index] else min(needed, _LONG_ENOUGH)
        if stretch.wanders[index] and needed > min(time_left + stretch.seconds, LONGEST / 2):
            why, size = (
                "wanders by {size}, and averaging that to {tolerance} would take about {minutes} min",
                stretch.swings[index],
            )
            enough = (
                1.2 * float(stretch.errors[index]) * math.sqrt(min(stretch.seconds / _BRIEF_AVERAGE, 1.0))
            )
        elif (
            waited > max(_ADVISE_ON_A_TREND_AFTER, 3 * time_left)
            and misfits[index] > 1
            and self._has_no_end(index)
        ):
            why, size = (
                "changes by {size} in {span} min, and no end can be seen within its tolerance of {tolerance}",
                stretch.errors[index] * 2,
            )
            enough = float(size) * max(_POLICY.horizon / stretch.seconds, 1.0) ** 0.5
        else:
            return None
        key, value = self._source.setting_for(index, enough / tolerance)
        return message(
            "tolerance_out_of_reach",
            (
                f'The {{signal}} {why}. In [equilibrium], {{key}} = "{{value}}" '
                f'would do; or set on_timeout = "record".'
            ),
            signal=signal.name,
            size=Quantity(float(size), dimension, 2),
            tolerance=Quantity(tolerance, dimension, 2),
            minutes=round(needed / 60),
            span=round(stretch.seconds / 60),
            key=key,
            value=value,
        )

    def _has_no_end(self, index: int) -> bool:
        return math.isnan(self._detector.verdict([index], _STALENESS).final[0])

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
        if self.steady_on_average:
            conditions = [each if each.steady else replace(each, steady=True, eta=0.0) for each in conditions]
        waiting = [condition for condition in conditions if not condition.steady]
        if not waiting:
            return Settling(self.steady or self.steady_on_average, "", 0.0, tuple(conditions))
        last = max(waiting, key=lambda condition: math.inf if condition.eta is None else condition.eta)
        return Settling(False, last.name, last.eta, tuple(conditions))

    def _remaining(self, places: list[int]) -> Floats:
        """The standard uncertainty from the change still to come, by the test that each signal passed."""
        remaining = self._detector.verdict(places).remaining
        if stretch := self.stretch:
            # What wanders has no end to come to. Its scatter counts by itself, and a trend counts here.
            trends = np.where(stretch.wanders, stretch.trends, _to_come(stretch))[places] / 2
            by_trend = stretch.wanders[places] | self.steady_on_average | (remaining != remaining)
            settled = (self._detector.steady & ~stretch.wanders)[places]
            remaining = np.where(by_trend, np.fmin(trends, np.where(settled, remaining, np.nan)), remaining)
        return remaining

    def drift(self) -> dict[str, float]:
        """By channel, the standard uncertainty from the change still to come in its role's mean."""
        watched = np.flatnonzero(self._applies).tolist()
        return {
            channel: float(change)
            for index, change in zip(watched, self._remaining(watched), strict=True)
            for channel in self._source.signals[index].channels
            if math.isfinite(change)
        }

    def drift_of_h(self) -> float:
        """The same for h, or NaN."""
        return float(self._remaining([_H])[0]) if self._applies[_H] else math.nan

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


def _to_come(stretch: Stretch) -> Floats:
    """What each trend would do in the time that a point takes."""
    return stretch.trends * max(_POLICY.horizon / stretch.seconds, 1.0)
