"""The power budget of one heater: the most power that keeps a bound on its true wall under the limit.

A sensor that is loose reads low, never high. So the most that the sensors have ever risen for the power is
presumed to hold still, and a reading that falls or stands still never buys power. Two conditions hold:

    1. model <= max(span / K, margin x rise)
    2. hottest reading + K x (the model's rise that no reading confirms) + heat on its way <= limit - guard

The first guards a wall whose sensors have never answered, and the second one whose sensors have.
Sensors that were loose from the start have never shown the whole rise, so the rig file's is presumed where
nothing says that the wall is really better cooled: neither its pace, nor its climb along the duct.
"""

import math
from collections.abc import Mapping
from statistics import fmean, median_high

import numpy as np

from daq.heated_part import ROOM, HeatedPart
from daq.observation import Observation
from daq.protection.evidence import Evidence
from daq.protection.models import Models
from daq.protection.stream import StreamCheck
from daq.rig import Rig
from daq.rig.outputs import RUNAWAY_MARGIN
from daq.sensor_checks.profile import CLEAR

SAFETY_FACTOR = 4.0
"""K above: the most that a wall runs hotter than its file says, with a third of the h and a hot end."""
_LEAST_H = 3.0
"""Times the fitted gain, if that is more than K: sensors that lag may have shown only a third of the gain."""
_UNDESCRIBED_FACTOR = 10.0
"""In its place, where the file has no section to reckon with."""
_STREAM_FACTOR = 1.25
"""In its place for a preheater: a metered stream cannot be warmed by more than the power that goes in."""
_ON_ITS_WAY = 2.0
"""Times the fitted gain, and times the reading's last step: heat that the sensors have yet to show."""
_LIGHTEST, _SLOWEST_SENSOR = 1 / 3, 45.0
"""A fitted heat capacity beyond this share of the file's may be a sensor's lag, of up to these seconds."""
_WITHIN_ERROR = 2.0
"""In place of K, for a shortfall that the sensors' error could explain. It allows for a hot end."""
GUARD_BAND = 0.02
"""Of the span: the bound stays this far, and a sensor's error, under the limit, for the wall between two."""
CONFIRMED, DOUBTFUL, HOPELESS = 0.9, 0.7, 0.3
"""Shares of the presumed rise: fit to learn from, beyond a model's error, and beyond even a transition."""
_GIVE, _TURBULENT_GIVE, _TRANSITION_GIVE = 0.2, 0.1, 2.0
"""Between two flows, the file's h may be wrong by this power of their ratio."""
_TRANSITION, _TURBULENT = (2000.0, 5000.0), 10_000.0
"""Reynolds numbers. No file knows where in the first range its tube's h will treble."""
_BUOYANCY = 0.2
"""The power of the rise by which h may grow, in still air or in a liquid that is not turbulent."""
_NEW_FLOW = 0.1
"""A change in the logarithm of the flow, beyond any meter's noise."""
_MISFIT = 0.2
"""The share by which a model may be wrong while it is moving."""
_SOAK, _SOAK_TIME = 0.3, 1200.0
"""Insulation gives back heat: up to this share of a fall from the hottest rise, fading over these seconds."""
_SLOWEST_LAG = 150.0
"""Seconds, by which a wall may trail its inlet or its heater."""
_NEIGHBOURS = 2.0
"""A guard or a zone may owe this many times its share of the other heaters' power to them."""
_METER_TIME, _METER_RANGE = 30.0, (0.3, 3.0)
"""Seconds over which a meter corrects the heater's nominal power, and the most that it may."""
_PROBE_SAMPLES = 6
"""In a time constant, for a probe to be timed."""
_HORIZON = 4.0
"""Seconds, at least, for which a power must be safe: a set-point can be that late."""


class Budget:
    """`remembered` is what `shown` held at the end of an earlier run."""

    def __init__(
        self, rig: Rig, part: HeatedPart, evidence: Evidence, remembered: Mapping[str, float]
    ) -> None:
        self._rig, self._part, self._evidence = rig, part, evidence
        self._meters, self.stream = rig.meters(part.output), StreamCheck(rig, part)
        self._all_meters = {*self._meters, *rig.air_channels}
        self._dismissed: set[str] = set()
        self._by_flow: dict[float, float] = {}
        metered_stream = not part.on_section and rig.reads_by_itself(rig.air_channels)
        described = _STREAM_FACTOR if metered_stream else SAFETY_FACTOR
        self.factor = described if part.is_described else _UNDESCRIBED_FACTOR
        self._loss = part.conductance(0.0, ROOM + 100, ROOM) if part.is_described else 0.0
        self.models, self.has_begun = Models(0.0), False
        self._model_time = self._others = self._gain = self._last_step = 0.0
        self._reynolds_per_flow = 0.0
        self.rise = self.model = self.presumed = self.peak = self.span = self.power = self.flow = 0.0
        """The typical reading, the file's own model and the presumed reading, in K above the surroundings."""
        self.share, self.was_confirmed = 1.0, bool(remembered.get("shown_gain"))
        """How much of the presumed rise the sensors show, and whether they ever showed it all."""
        self._is_confirmed, self.is_flat = True, False
        """Whether they show as much as they ever did, and whether that was only ever a part."""
        self.is_suspect = self.is_cooling = False
        """They are flat or show under half of what they read. A wall that cools parts from a slow model."""
        self._starved, self._starved_for, self._earlier_conductance = 0.0, 1.0, 1e9
        self.flow_to_stay = 1.0
        """The share of the flow that a lowered set-point will leave. A thin wall feels that within a scan."""
        self.shown = {key: value for key, value in remembered.items() if key.startswith("shown_")}

    @property
    def is_answered(self) -> bool:
        if not self._part.is_described:
            return self.peak > CLEAR
        # A wall that only the first condition keeps at the margin has not answered.
        return (1 - GUARD_BAND) * self._part.output.runaway_margin * self.rise >= self.model

    @property
    def excused_share(self) -> float:
        """`share`, less what a heavy heater explains: a raised flow cools the wall before more heat comes."""
        return self.share / (1 - self._starved)

    @property
    def is_turbulent(self) -> bool:
        return self.flow * self._reynolds_per_flow >= _TURBULENT

    @property
    def can_be_probed(self) -> bool:
        """A probe times the wall, which it cannot do where the lags or the samples are slower."""
        slowest = self.models.lag + self._evidence.wait(self._part.places, _PROBE_SAMPLES)
        return self.models.size * self.time_constant > slowest and not self._part.output.manual

    def follow(self, seen: Observation, seconds: float, level: float, flow: float, others: float) -> None:
        """`level` is where the heater has been for these seconds, and `others` its neighbours' power in W."""
        part, evidence = self._part, self._evidence
        good = [each for each in seen.values[part.places].tolist() if each == each]
        reading = max(fmean(good), median_high(good)) if good else math.nan
        dismissed = self._all_meters & {name for name, each in seen.findings.items() if each.left_out}
        if good and (not self.has_begun or dismissed != self._dismissed):
            # What was learned from a wrong meter is wrong by as much.
            self.shown, self._dismissed = {} if self.has_begun else self.shown, dismissed
            self._begin(seen, reading)
        if not self.has_begun:
            return
        self._conductance = part.conductance(flow, self.base + max(self.rise, self.presumed, 10.0), self.base)
        self.time_constant = part.capacity / self._conductance
        self._follow_surroundings(seen, reading, seconds)
        self._follow_power(seen, level, seconds)
        drive = self.power / self._conductance
        self.model += (self.model - drive) * math.expm1(-seconds / self._model_time)
        self.models.advance(drive, self.time_constant, seconds)
        fading = math.exp(-seconds / (SAFETY_FACTOR * self.time_constant + _SLOWEST_LAG))
        self._leftover *= fading
        self._others = max(_NEIGHBOURS * part.share * others / self._conductance, self._others * fading)
        self.peak *= math.exp(-seconds / _SOAK_TIME)
        if part.on_section and seen.air > 0 < (reynolds := seen.result("Re_bulk")):
            self._reynolds_per_flow = reynolds / seen.air
        if not abs(flow - self.flow) <= _NEW_FLOW * self.flow:
            self._follow_raised_flow()
            self._change_flow(flow)
        self._starved *= math.exp(-seconds / self._starved_for)
        if good and evidence.fresh[part.places].any():
            error = CLEAR / 3 + 2 * float(evidence.noise[part.places].min())
            self._read(reading, drive, error)
            self._doubt_contact(seen, error)

    def ceiling(self, headroom: float, trusted: bool) -> float:
        """The highest level. `headroom` is from the hottest reading to its limit, in K."""
        models, self.span = self.models, min(max(headroom + self.rise, 0.0), 2000.0)
        answer = self._part.output.runaway_margin * self.rise if self._part.is_described else math.inf
        unseen = max(self.span / self.factor, answer if trusted and self.peak > CLEAR else 0.0)
        at_present = min(self.rise / max(self._sensed, CLEAR), 1.0)
        gain = max(self._gain, models.gain, at_present, 1 / self._part.output.runaway_margin)
        most = max(self.factor, _LEAST_H * gain * self._part.on_section)
        missing = _WITHIN_ERROR * (self._as_read * self._gain - self.rise / max(self._sensed, CLEAR / 3))
        missing = max(missing, (1 - self.share) * min(most, SAFETY_FACTOR * gain))
        coming = self.share * min(most, _ON_ITS_WAY * gain)
        room = headroom - GUARD_BAND * self.span - CLEAR / 3 - _ON_ITS_WAY * self._last_step
        bounded = (room + coming * self._sensed) / (missing + coming)
        if missing and bounded < self._sensed:
            bounded = room / missing
        horizon = max(3 * self._rig.scan.interval, _HORIZON)
        wall, size = models.wall(max(_LIGHTEST * gain, models.size - _SLOWEST_SENSOR / self.time_constant))
        drive = min(
            now + (allowed - now) / -math.expm1(-horizon / time_constant)
            for now, allowed, time_constant in (
                (self.model, unseen, self._model_time),
                (wall, bounded, size * self.time_constant),
            )
        )
        return self._part.output.level_for(drive * self._conductance * self.flow_to_stay / self._delivered)

    def give_way(self, gain: float) -> None:
        """A probe has shown that the rig has changed, so no more is presumed than the gain that it saw."""
        self._restart_fit()
        np.minimum(self._gains, gain, out=self._gains)
        self._by_flow, self.shown, self._fitted_swing = {}, {}, 0.0
        self.share, self._as_read, self._is_confirmed = 1.0, 1.0, True

    def _begin(self, seen: Observation, reading: float) -> None:
        known = self._part.on_section and math.isfinite(seen.inlet)
        self._inlet = self.base = self._warm_base = seen.inlet if known else min(reading, ROOM)
        self.coldest = min(reading, self.base)
        self.model = self._leftover = self._sensed = self.peak = max(reading - self.base, 0.0)
        self.models = models = Models(self.model)
        self._gains, self._before = np.zeros((2, *models.sensed.shape))
        self._by_flow, self._others, self._fitted_swing = {}, 0.0, 0.0
        self._as_read, self.lightest = 1.0, math.inf
        """The gain as it was read, over the gain that it proved; and the least capacity of a settled fit."""
        self._is_fitted, self.has_begun = False, True
        self._metered = self._nominal = 1e-3 * self._part.output.power(1.0)
        self._highest = self._lowest = max(self.model, CLEAR)
        if stored := self.shown:
            self._by_flow[stored["shown_flow"]] = stored["shown_gain"]
            models.capacity, models.lags = stored["shown_capacity"], int(stored["shown_lags"])
            self._fitted_swing = stored["shown_swing"]
            self._change_flow(0.0)

    def _restart_fit(self) -> None:
        if self._is_fitted:
            self.lightest = min(self.lightest, self.shown.get("shown_capacity", math.inf))
        self._lowest, self._is_fitted = max(self.rise, CLEAR), False
        self.models.restart_fit()

    def _follow_surroundings(self, seen: Observation, reading: float, seconds: float) -> None:
        """The wall trails its inlet, so two bases enclose what it has felt. A preheater's is not measured."""
        if not self._part.on_section:
            self.base = min(self.base, reading)
            self._warm_base = self.base + self._leftover
            return
        if math.isfinite(seen.inlet):
            to_room = (seen.room - seen.inlet) * min(self._loss / self._conductance, 1.0)
            self._inlet = seen.inlet + (to_room if math.isfinite(to_room) else 0.0)
        inlet, weight = self._inlet, seconds / (seconds + self.time_constant + _SLOWEST_LAG)
        self.base = min(inlet, self.base + (inlet - self.base) * weight)
        self._warm_base = max(inlet, self._warm_base + (inlet - self._warm_base) * weight)
        self.coldest = min(self.coldest, inlet, seen.room)

    def _follow_power(self, seen: Observation, level: float, seconds: float) -> None:
        output, metered = self._part.output, seen.power_of(self._meters)
        nominal, weight = output.power(level), seconds / (seconds + _METER_TIME)
        if nominal > 0 and math.isfinite(metered):
            self._metered += (metered - self._metered) * weight
            self._nominal += (nominal - self._nominal) * weight
        self._delivered = min(max(self._metered / self._nominal, _METER_RANGE[0]), _METER_RANGE[1])
        self.power = nominal * self._delivered
        self._model_time = self.time_constant * min(self.factor / SAFETY_FACTOR, 1.0)

    def _follow_raised_flow(self) -> None:
        """At one flow, a heater's lag cannot be told from the wall's own, so either may be the heater's."""
        earlier, self._earlier_conductance = self._earlier_conductance, self._conductance
        if self._starved < 1 - CONFIRMED:
            lags = self.models.size * self._part.capacity / earlier + self.models.lag
            self._starved_for = min(lags, _SLOWEST_LAG)
        self._starved = max(1 - (1 - self._starved) * earlier / self._conductance, 0.0) * (self.rise > CLEAR)

    def _change_flow(self, flow: float) -> None:
        """What was shown at other flows still holds, less what the file's law of h may be wrong by."""
        key = math.exp(_NEW_FLOW * round(math.log(self.flow) / _NEW_FLOW)) if self.flow else 0.0
        self._by_flow[key] = max(self._by_flow.get(key, 0.0), float(self._gains.min()))

        def kept(low: float, high: float) -> float:
            least, most = low * self._reynolds_per_flow, high * self._reynolds_per_flow
            give = _TURBULENT_GIVE if least > _TURBULENT else _GIVE
            if most > _TRANSITION[0] and least < _TRANSITION[1]:
                give = _TRANSITION_GIVE
            return math.pow(low / high, give if self._part.is_described else 1.0) if high else 1.0

        self._gains[:] = max(gain * kept(*sorted((other, flow))) for other, gain in self._by_flow.items())
        self.flow = flow
        self._restart_fit()

    def _read(self, reading: float, drive: float, error: float) -> None:
        """Raise each model's presumed gain to what this reading shows at the least, and hold it to that."""
        models, sensed, rise = self.models, self.models.sensed, reading - self.base
        self._last_step, self.rise, self.peak = max(rise - self.rise, 0.0), rise, max(self.peak, rise)
        if rise > self._highest:
            if not self.flow or (self._rig.fluid.is_liquid and not self.is_turbulent):
                kept = (self._highest / rise) ** _BUOYANCY
                self._gains *= kept
                self._by_flow = {flow: kept * gain for flow, gain in self._by_flow.items()}
            self._highest = rise
        own = reading - self._warm_base - self._leftover - _SOAK * (self.peak - rise) - error
        moving = _MISFIT * np.minimum(np.abs(drive - sensed), sensed)
        shown = (drive > sensed / 2) * own / (np.maximum(sensed, CLEAR) + moving + self._others)
        was = self._gains.item(models.best)
        np.maximum(self._gains, np.minimum(np.minimum(shown, self._before), self.factor), out=self._gains)
        if (raised := self._gains.item(models.best)) > was and own > 0:
            # A better proof closes the gap from both sides, so an offset at a small rise is not kept.
            as_read = (1 + error / own) * max(CLEAR / max(sensed.item(models.best), CLEAR / 3), 1.0)
            self._as_read = max(min(as_read, _LEAST_H), self._as_read * (was / raised) ** 2)
        self._before, least = shown, float(self._gains.min())
        if self._evidence.moved(self._part.places):  # frozen readings would fit a better cooled wall
            models.observe(reading - (self.base + self._warm_base) / 2)
        self._lowest = min(self._lowest, max(rise, CLEAR))
        # A fit at another flow stands until this flow has given as wide a swing to fit.
        if self._is_confirmed and rise - self._lowest > self._fitted_swing:
            self._fitted_swing, self._is_fitted = rise - self._lowest, True
        if self._is_fitted and self._is_confirmed:
            models.fit()
        if least and (not self._is_fitted or models.gain < CONFIRMED * least):
            models.choose(least)
        self._sensed, self.is_cooling = sensed.item(models.best), 2 * drive < sensed.item(models.best)
        # The fit foresees more than has been shown, which is presumed only where a probe could refute it.
        self._gain = min(self._gains.item(models.best), max(least, models.gain * self.can_be_probed))
        self.presumed = self._gain * self._sensed
        self.share = min(max((rise + error) / self.presumed, 0.0), 1.0) if self.presumed > error else 1.0
        self._is_confirmed = self.share > CONFIRMED
        if self._is_confirmed and own > 2 * CLEAR:
            self.was_confirmed |= self.is_answered
            settled = abs(drive - self._sensed) < _MISFIT * self._sensed and rise > CONFIRMED * self.peak
            # What is remembered must be able to give way.
            if self.flow and settled and self.can_be_probed:
                self.shown = {
                    "shown_gain": min(shown.item(models.best), least),
                    "shown_flow": self.flow,
                    "shown_swing": self._fitted_swing,
                    "shown_capacity": models.capacity,
                    "shown_lags": models.lags,
                }
        if self._is_confirmed and self.is_answered:
            # Sensors that answer may lower the model: a wall may cool sooner, or lose more in still air.
            self.model = min(self.model, max(2 * rise, drive if self.flow else 0.0))

    def _doubt_contact(self, seen: Observation, error: float) -> None:
        """Contact shows in three ways at once: less rise, more apparent heat capacity, and less climb."""
        # The fit may not have found the wall's pace yet, so this alone never makes a doubt hopeless.
        contact = max((self.rise + error) / max(self._sensed, error), HOPELESS)
        contact *= max(self._part.output.runaway_margin / RUNAWAY_MARGIN, 1.0)
        if contact < DOUBTFUL:
            heat = self._sensed * (self._conductance - self._loss)
            contact = self.stream.contact(seen, contact, heat, self.is_turbulent)
        # A fit says nothing of a wall that is quicker than its sensors, or of readings that have left it.
        if contact < DOUBTFUL and self.can_be_probed and self._is_confirmed:
            contact = max(contact, 1 / self.models.capacity)
        self.is_flat = contact < min(DOUBTFUL, self.share) and bool(self.flow)
        if self.is_flat:
            self.share, self.presumed = contact, (max(self.rise, 0.0) + error) / contact
            self._gain = self.presumed / self._sensed
        halved = 2 * (self.rise + error) < self._as_read * self.presumed * (1 - self._starved)
        self.is_suspect = self.is_flat or halved
