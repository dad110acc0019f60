"""The loops of heaters and baths."""

import math
from collections import deque
from collections.abc import Mapping

from daq.control.laws import Pid, placed_power
from daq.control.loop import LoopStatus, Situation
from daq.control.offset import Noise, Offset, Stall
from daq.control.recovery import Recovery
from daq.control.response import Response
from daq.heated_part import ROOM, HeatedPart
from daq.observation import Observation
from daq.rig import Output, Rig

_FASTEST_RISE = 25.0
_POWER_TOLERANCE = 0.01
_TOLERANCE, _LEAST_TOLERANCE = 0.005, 0.3
"""Of a temperature: a share of its excess, and kelvins."""
_LEAST_STEP = 0.5
"""Seconds. A thermal loop gains nothing from being worked out more often."""
_POWER_JITTER = 0.003
_LONGEST_METERING = 300.0
"""Seconds over which a meter is averaged at most, as behind a relay that switches the heater on and off."""
_BATH_INTEGRAL_TIME, _MOST_BATH_TRIM = 120.0, 10.0


class HeaterLoop:
    """Holds a temperature or a power. It learns from every step, whichever of the two was asked for."""

    def __init__(
        self, rig: Rig, part: HeatedPart, quantity: str, remembered: Mapping[str, float] | None
    ) -> None:
        self.output, self.part, self._held = part.output, part, quantity
        output = part.output
        self.response = Response(part.capacity, remembered)
        self._pid = (
            Pid(output.gain, output.integral_time or math.inf, output.derivative_time)
            if output.gain
            else None
        )
        self._meters = rig.meters(output) if rig.reads_by_itself(rig.meters(output)) else []
        self._fastest = min(
            [_FASTEST_RISE, *(0.4 * level for level in _trip_levels(rig, "temperature", True))]
        )
        limits = _trip_levels(rig, "power", False) if output.traits.is_main_heater else []
        self._power_limit = 0.97 * part.share * min(limits, default=math.inf)
        self.temperature: float | None = None
        self._wanted = self.power = 0.0
        """What the heater is asked for, in W."""
        self.delivered = 1.0
        """The heater's measured power over its nominal one."""
        self._delivery_known = False
        self._last_ratio, self._mean_ratio, self._meter_variance, self._metered_for = math.nan, 1.0, 0.0, 0.0
        self._by_hand = 1.0
        """On a hand-set heater, the true conductance over the expected one."""
        self._offset: Offset | None = None
        self._stall, self._noise, self.recovery = Stall(), Noise(), Recovery()
        self._at_most = False
        self._nominal: deque[float] = deque([0.0] * 3, maxlen=3)
        self._felt = self._reading = self._surroundings = math.nan
        """`_felt` is the surroundings as the part has felt them, through its own lag."""
        self._seconds = self._energy = 0.0
        self._smoothing = 10.0
        self.conductance = part.capacity / 100

    @property
    def quantity(self) -> str:
        return "power" if self.temperature is None else self._held

    @property
    def off_target(self) -> bool:
        return bool(self._offset and self._offset.side)

    @property
    def shortfall(self) -> str | None:
        side = self._offset.side if self._offset else 0
        if self.temperature is None:
            return "the heater cannot reach the target power" if self._at_most and side == 1 else None
        if not (side and self._stall.found):
            return None
        heater = "preheater" if self.output.traits.heats_inlet else "heater"
        if side == 1:
            return f"the {heater} cannot reach the target {self._held}"
        return f"the {self._held} is above its target with the {heater} off"

    def status(self) -> LoopStatus:
        learned = self.response.learned() if self.response.has_answered else {}
        if self.temperature is None:
            return LoopStatus("power", self._wanted or None, learned)
        return LoopStatus("temperature", self.temperature, learned)

    def aim(self, temperature: float | None, power: float | None) -> None:
        self.temperature, self._wanted = temperature or None, power or 0.0
        self._offset, self._stall, self.recovery = None, Stall(), Recovery()
        self.response.forget_some()

    def level(self) -> float:
        return self.output.level_for(self.power / self.delivered)

    def suggested_power(self, seen: Observation, flow: float, still_air: bool) -> float:
        """For a hand-set heater: the steady power for its set-point, by what the points so far have shown."""
        if self.temperature is None:
            return min(self._wanted, self._most(still_air))
        inlet = _inlet(seen)
        self.conductance = self.part.conductance(flow, self.temperature, inlet)
        return min(
            self._by_hand * self.conductance * max(self.temperature - inlet, 0.0), self._most(still_air)
        )

    def learn_by_hand(self, seen: Observation, flow: float) -> None:
        inlet, power = _inlet(seen), seen.power if math.isfinite(seen.power) else self.power
        if seen.wall - inlet > 1 and power > 0:
            self._by_hand = power / (seen.wall - inlet) / self.part.conductance(flow, seen.wall, inlet)
            self.delivered = power / max(self.output.power(self.level()), 1e-9)

    def update(self, now: Situation) -> float:
        nominal = self.output.power(now.levels.get(self.output.name, 0.0))
        measured = now.seen.power_of(self._meters)
        self._trim_delivery(nominal, measured, now.seconds)
        self._seconds += now.seconds
        self._energy += nominal * self.delivered * now.seconds
        if not now.heat_on:
            self.power = self.recovery.power = 0.0
        self.recovery.follow(now.folded_back, self.power, self._reading - self._surroundings, now.seconds)
        if self._seconds >= _LEAST_STEP:
            applied, seconds, self._seconds, self._energy = (
                self._energy / self._seconds,
                self._seconds,
                0.0,
                0.0,
            )
            before = self._reading
            self._follow(now, applied, seconds)
            if now.heat_on:
                most, rise = self._most(now.still_air), (self._reading - before) / seconds
                if self.recovery.in_dip:
                    wanted = self._ramped(self.recovery.power, rise, applied, seconds)
                elif self.temperature is None:
                    wanted = self._for_power(measured, most, rise, applied, seconds)
                else:
                    wanted = self._for_temperature(now, most, applied, seconds)
                self.power = min(max(wanted, 0.0), most)
        return self.level()

    def _follow(self, now: Situation, applied: float, seconds: float) -> None:
        """Keep the models in step with the rig, whether or not the heat is on."""
        self._reading = reading = self.part.temperature(now.seen)
        inlet = now.seen.inlet if self.part.on_section else self._surroundings
        if math.isfinite(inlet):
            # Smoothed, since its noise would pass straight into the power.
            known = self._surroundings if math.isfinite(self._surroundings) else inlet
            self._surroundings = known + (inlet - known) * seconds / (seconds + 5)
        if math.isnan(self._felt):
            if math.isnan(reading):
                return
            self._felt = self._surroundings = (
                self._surroundings if math.isfinite(inlet) else min(reading, ROOM + 10)
            )
            self.response.start(reading - self._felt)
        temperature = self.temperature or (reading if math.isfinite(reading) else self._felt)
        self.conductance = self.part.conductance(now.flow, temperature, self._surroundings)
        self.response.advance(applied, self.conductance, seconds)
        lag = self.response.size / self.conductance + self.response.lags[1]
        self._felt += (self._surroundings - self._felt) * seconds / (seconds + lag)
        if math.isfinite(reading) and not self.recovery.in_dip:
            self.response.observe(reading - self._felt, self._noise.add(reading), seconds, self._smoothing)

    def _for_power(self, measured: float, most: float, rise: float, applied: float, seconds: float) -> float:
        if self._wanted and self._meters:
            self._note((1 - measured / self._wanted) / _POWER_TOLERANCE, seconds)
        self._at_most = self._wanted > most and self.power >= 0.99 * most
        return self._ramped(self._wanted, rise, applied, seconds)

    def _ramped(self, wanted: float, rise: float, applied: float, seconds: float) -> float:
        """A step of 12 kW would heat a thin tube at 100 K/s, and look to the limits like a loss of flow."""
        if not self.part.senses:
            return wanted
        if math.isnan(rise):
            return min(wanted, self.power)
        return min(wanted, applied + 0.4 * self.part.capacity * (self._fastest - rise) * min(seconds, 1.0))

    def _for_temperature(self, now: Situation, most: float, applied: float, seconds: float) -> float:
        assert self.temperature
        if math.isnan(self._reading):
            return self.power
        gap, excess = self.temperature - self._reading, abs(self.temperature - self._surroundings)
        self._note(gap / max(_TOLERANCE * excess, _LEAST_TOLERANCE), seconds)
        if self._pid:
            power = self._pid.power(self.temperature, self._reading, applied, seconds)
        else:
            power = self._placed_power(self.temperature - self._surroundings, excess, seconds)
        power = max(power, self.recovery.power)
        self._stall.update(not 0 < power < 0.95 * most, gap, seconds)
        return power

    def _placed_power(self, wanted: float, excess: float, seconds: float) -> float:
        response = self.response
        fastest = self._fastest * response.trust
        power, delay, loop_gain = placed_power(response.draws(), wanted, self.conductance, fastest)
        calm = loop_gain * self._noise.size / (_POWER_JITTER * max(excess, 10.0))
        self._smoothing = max(
            0.3 * delay, 2 * (response.dead_time + seconds), min(seconds * calm**2 / 2, 60.0)
        )
        return power

    def _most(self, still_air: bool) -> float:
        most = min(self.output.power(1.0) * self.delivered, self._power_limit)
        return min(most, self.output.no_flow_cap) if still_air else most

    def _trim_delivery(self, nominal: float, measured: float, seconds: float) -> None:
        """Learn the heater's true power for its level, while that level is at rest."""
        self._nominal.append(nominal)
        # The meter's zero spoils a very low reading, but a power that was asked for must still be reached.
        least = 0.0 if self._wanted else 1e-3 * self.output.power(1.0)
        scatter = 3 * math.sqrt(self._meter_variance)
        if self.output.manual:
            return
        if math.isnan(measured):
            self.delivered += (1 - self.delivered) * seconds / (seconds + 60)
            self._mean_ratio = self.delivered
        elif nominal > least and max(self._nominal) < (1.05 + scatter) * min(self._nominal):
            ratio = measured / (nominal * self.delivered)
            self._delivery_known |= abs(ratio - 1) < 0.03
            # A meter that has begun to read low must not push the wall past its set-point.
            if self.temperature and self._delivery_known and ratio < 0.8 - scatter:
                return
            most = 0.22 * seconds / (seconds + 3)
            change = self._mean_delivery(measured / nominal, seconds) / self.delivered - 1
            self.delivered = min(max(self.delivered * (1 + min(max(change, -most), most)), 0.4), 2.5)

    def _mean_delivery(self, ratio: float, seconds: float) -> float:
        """Over so long that the meter's scatter does not pass into the power."""
        leap, self._last_ratio = ratio - self._last_ratio, ratio
        if leap == leap:
            self._meter_variance += 0.1 * (leap**2 / 2 - self._meter_variance)
        self._metered_for = min(self._metered_for + seconds, _LONGEST_METERING)
        calm = seconds * self._meter_variance / (2 * _POWER_JITTER**2)
        self._mean_ratio += (
            (ratio - self._mean_ratio) * seconds / (seconds + max(min(calm, self._metered_for), 3))
        )
        return self._mean_ratio

    def _note(self, error: float, seconds: float) -> None:
        self._offset = Offset.after(self._offset, error, seconds)


class GuardLoop:
    """Keeps a guard ring at the wall's temperature: a learned share of the main power, and a correction.

    A ring is warmed mostly by its neighbour, so it takes its gains from what the main loop has learned.
    """

    def __init__(self, part: HeatedPart, main: HeaterLoop | None) -> None:
        self.output, self._part, self._main = part.output, part, main
        self.quantity = part.output.name
        self._share = part.share
        self._offset: Offset | None = None
        self._stall = Stall()
        self._on = False

    @property
    def off_target(self) -> bool:
        return bool(self._offset and self._offset.side)

    @property
    def shortfall(self) -> str | None:
        stalled = self.off_target and self._stall.found
        return f"the guard heater {self.output.name} cannot match the wall temperature" if stalled else None

    def status(self) -> LoopStatus:
        return LoopStatus("temperature", self._main.temperature if self._main else None)

    def aim(self, on: bool) -> None:
        self._on, self._offset, self._stall = on, None, Stall()

    def update(self, now: Situation) -> float:
        if not (now.heat_on and self._on):
            return 0.0
        seen, output, size = now.seen, self.output, self._part.share
        error = seen.wall - self._part.temperature(seen)
        tolerance = max(_TOLERANCE * (seen.wall - _inlet(seen)), _LEAST_TOLERANCE)
        self._offset = Offset.after(self._offset, error / tolerance, now.seconds)
        error = error if math.isfinite(error) else 0.0
        gain, integral_time = self._gains(now)
        most = output.no_flow_cap if now.still_air else output.power(1.0)
        main_power = max(self._main.power if self._main else 0.0, 0.02 * most / size)
        wanted = self._share * main_power + gain * error
        self._stall.update(not 0 < wanted < 0.95 * most, error, now.seconds)
        if not (wanted > most and error > 0):
            self._share = min(
                max(self._share + gain * error * now.seconds / integral_time / main_power, 0.0), 10 * size
            )
        return output.level_for(min(wanted, most))

    def _gains(self, now: Situation) -> tuple[float, float]:
        """Skogestad's rule (SIMC), with the two lags and a scan counted as delay."""
        output, main, part = self.output, self._main, self._part
        if output.gain and output.integral_time:
            return output.gain, output.integral_time
        capacity, delay = part.capacity, now.seconds + 1
        conductance = part.conductance(now.flow, now.seen.wall, _inlet(now.seen))
        if main:
            response = main.response
            capacity, conductance = part.share * response.size / response.gain, conductance / response.gain
            delay += sum(response.lags) + response.dead_time
        gain = min(max(4 * conductance, capacity / 100), max(capacity / (2 * delay), conductance / 2))
        return gain, max(capacity / (conductance + gain), delay) + 2 * now.seconds


class BathLoop:
    """A bath or a chiller holds its own temperature. This trims its set-point for what the hoses lose."""

    quantity = "inlet temperature"

    def __init__(self, rig: Rig, output: Output) -> None:
        self.output = output
        self._places = [rig.index[name] for name in rig.senses(output)]
        self._temperature: float | None = None
        self._trim, self._slow = 0.0, math.nan
        self._offset: Offset | None = None
        self._stall = Stall()

    @property
    def off_target(self) -> bool:
        return bool(self._offset and self._offset.side)

    @property
    def shortfall(self) -> str | None:
        return (
            "the bath cannot reach the target inlet temperature"
            if self.off_target and self._stall.found
            else None
        )

    def status(self) -> LoopStatus:
        return LoopStatus("temperature", self._temperature)

    def aim(self, temperature: float | None) -> None:
        self._temperature, self._offset, self._stall = temperature or None, None, Stall()

    def update(self, now: Situation) -> float:
        if not (now.heat_on and self._temperature):
            return 0.0
        reading, integral_time = now.seen.mean(self._places), self.output.integral_time or _BATH_INTEGRAL_TIME
        gap, level = self._temperature - reading, self.output.level(self._temperature + self._trim)
        if math.isfinite(gap):
            self._offset = Offset.after(self._offset, gap / _LEAST_TOLERANCE, now.seconds)
            self._slow = reading if math.isnan(self._slow) else self._slow
            self._slow += (reading - self._slow) * now.seconds / (now.seconds + integral_time)
            at_an_end = abs(self._trim) >= _MOST_BATH_TRIM or not 0 < level < 1
            self._stall.update(at_an_end, gap, now.seconds)
            # Only what the bath's own approach will not close is trimmed.
            if abs(reading - self._slow) < 0.5 * abs(gap) < _MOST_BATH_TRIM / 2:
                trim = self._trim + gap * now.seconds / integral_time
                self._trim = min(max(trim, -_MOST_BATH_TRIM), _MOST_BATH_TRIM)
        return min(max(level, 0.0), 1.0)


def _inlet(seen: Observation) -> float:
    return seen.inlet if math.isfinite(seen.inlet) else ROOM


def _trip_levels(rig: Rig, dimension: str, rate: bool) -> list[float]:
    """Those that control must stay clear of."""
    others = {*rig.with_role("guard_power"), *(each.meter for each in rig.outputs.values())}
    return [
        limit.trip_above
        for limit in rig.limits.values()
        if (limit.dimension, limit.rate) == (dimension, rate)
        and limit.trip_above is not None
        and not others.intersection(limit.channels)
    ]
