"""Heat that heatrig cannot budget: a heater that is stuck on, and a bath, which limits its own power."""

import math

from common.message import Message, Quantity, message
from daq.observation import Observation
from daq.rig import Output, Rig
from daq.sensor_checks.profile import CLEAR

_METER_TIME, _METER_ZERO = 5.0, 0.02
"""Seconds for a meter to fall after heater-off, and the share of full power that it may still show."""
_COOLING_TIME, _COOLING_WAITS, _COOLED = 120.0, 3, 0.995
"""With no meter, a part must cool to this share in one of these waits. A heavy heater needs several."""
_BATH_TIME, _BATH_SHORT = 600.0, 12.0
"""Seconds in which a sound bath gains a kelvin, while the stream is this many kelvins short of it."""


class StuckWatch:
    """Whether one heater is still on when all are off: by its meter or, with none, by its temperature."""

    def __init__(self, rig: Rig, output: Output) -> None:
        self.output, self._patience = output, _METER_TIME + 2 * rig.scan.interval
        self._meters = rig.meters(output) if rig.reads_by_itself(rig.meters(output)) else []
        self._places = [rig.index[name] for name in rig.senses(output)]
        self._cold = output.signal(0.0) if output.traits.is_thermostat else -math.inf
        self._first = self._quiet_at = math.nan
        self._since, self._waits = (math.inf, math.nan), 0
        self.danger: Message | None = None

    def judge(self, seen: Observation, heating: bool, flow: float) -> Message | None:
        name, power = self.output.name, seen.power_of(self._meters)
        if heating or power <= _METER_ZERO * self.output.power(1.0) or math.isnan(self._quiet_at):
            self._quiet_at, self.danger = seen.elapsed, None
        if self._stays_warm(seen, not heating and flow > 0 and math.isnan(power)):
            template = "{output} SEEMS TO BE STILL ON: what it heats does not cool. Cut its power by hand."
            self.danger = message("heater_still_on", template, output=name)
        elif math.isfinite(power) and seen.elapsed - self._quiet_at > self._patience:
            template = "{output} IS STILL ON, at {power}. Cut its power by hand."
            self.danger = message("heater_still_on", template, output=name, power=Quantity(power, "power"))
        elif not self._meters:
            self.danger = None
        template = "{output} draws power although it is switched off"
        return message("heater_stuck_on", template, output=name) if self.danger else None

    def _stays_warm(self, seen: Observation, off: bool) -> bool:
        reading = seen.mean(self._places)
        self._first = reading if math.isnan(self._first) else self._first
        in_the_stream = self.output.traits.heats_inlet
        rise = reading - max(self._cold, self._first if in_the_stream else seen.inlet)
        since, before = self._since
        if not (off and rise > 3 * CLEAR):
            self._since, self._waits = (seen.elapsed, rise), 0
        elif seen.elapsed - since >= _COOLING_TIME:
            self._since, self._waits = (seen.elapsed, rise), self._waits + 1 if rise > _COOLED * before else 0
        return self._waits >= _COOLING_WAITS


class BathWatch:
    def __init__(self, rig: Rig, output: Output) -> None:
        self.output, self._places = output, [rig.index[name] for name in rig.senses(output)]
        self._since = (math.inf, math.nan)

    def judge(self, seen: Observation, level: float) -> Message | None:
        reading, (since, before) = seen.mean(self._places), self._since
        short = self.output.signal(level) - reading
        if not (level > 0 and short > _BATH_SHORT and reading < before + 1):
            self._since = (seen.elapsed, reading)
        elif seen.elapsed - since > _BATH_TIME:
            said = "runaway protection: the stream stays {short} below {output}, so its sensor may be loose"
            kelvins = Quantity(short, "temperature_difference", 3)
            return message("runaway_no_answer", said, output=self.output.name, short=kelvins)
        return None
