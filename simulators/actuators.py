"""Heaters, valves and fans: what a level from 0 to 1 does, and how soon."""

import math
from dataclasses import dataclass, field

from simulators.flaws import Wander

VALVE_LAG = 1.0
"""Seconds, of a pneumatic valve's stem."""
CONTROLLER_LAG = 0.2
"""Of a mass-flow controller."""
PIPE_LAG = 0.5
"""Of the pipes and calming tank between the valve and the section."""
LOST_AIR_LAG = 0.15
BACK_PRESSURE_LAG = 1.5
FAN_LAG = 4.0
STEAM_LAG = 5.0
CHOKED_BELOW = 0.528
_LINEAR = 0.85
"""A real valve's trim is never quite linear: the rest of its flow goes as the square of its opening."""


@dataclass
class Lag:
    """A first-order lag, solved exactly."""

    seconds: float
    value: float = 0.0

    def follow(self, target: float, dt: float) -> float:
        """Move towards `target` for `dt` seconds, and return the mean over that time."""
        moved = (self.value - target) * math.expm1(-dt / self.seconds)
        self.value += moved
        return target - moved * self.seconds / dt


@dataclass
class Heater:
    """A resistance on a supply or controller whose level sets its voltage, its current or its power."""

    max_power: float
    max_voltage: float
    """The two together give the cold resistance."""
    sets: str = "voltage"
    level: float = 0.0
    asked: float = 0.0
    stuck: bool = False
    """A stuck heater's level can rise but not fall."""
    mains: Wander = field(default_factory=Wander)
    connected: bool = True
    """False while a contactor in series with it is open."""

    def set(self, level: float) -> None:
        self.asked = level
        self.level = max(level, self.level) if self.stuck else level

    def set_power(self, power: float, ratio: float = 1.0) -> None:
        share = power / self._full_power(ratio)
        self.set(share if self.sets == "power" else math.sqrt(share))

    def _full_power(self, ratio: float) -> float:
        if self.sets == "power":
            return self.max_power
        return self.max_power / ratio if self.sets == "voltage" else self.max_power * ratio

    def resistance(self, ratio: float = 1.0) -> float:
        """`ratio` is the resistance over the cold resistance."""
        return ratio * self.max_voltage**2 / self.max_power

    def power(self, ratio: float = 1.0) -> float:
        share = self.level if self.sets == "power" else self.level**2
        return self._full_power(ratio) * share * self.mains.value**2 * self.connected

    def voltage(self, ratio: float = 1.0) -> float:
        return math.sqrt(self.power(ratio) * self.resistance(ratio))


class AirSupply:
    """A regulated supply and its valve. The valve is choked until the back pressure nears the supply's.

    A `controlled` one is a mass-flow controller, which gives what is asked for as long as it can.
    """

    def __init__(self, max_flow: float, pressure: float, controlled: bool = False) -> None:
        self.max_flow = max_flow
        self.level = 0.0
        self.stuck = False
        self.lost = False
        self.wander = Wander()
        """Of the supply's pressure, which a choked valve's flow follows."""
        self._set_pressure = pressure
        self._controlled = controlled
        self._stem = Lag(CONTROLLER_LAG if controlled else VALVE_LAG)
        self._flow = Lag(PIPE_LAG)

    @property
    def flow(self) -> float:
        return self._flow.value

    def pressure(self, room_pressure: float) -> float:
        """At the flow meter, upstream of the valve. The regulator droops by 3 % at full flow."""
        droop = 1 - 0.03 * self._flow.value / self.max_flow
        return room_pressure if self.lost else self._set_pressure * self.wander.value * droop

    def start_at(self, flow: float, room_pressure: float, resistance: float) -> None:
        """Put a flow through at once, as on a rig whose valve was set beforehand."""
        self._flow.value = flow
        shut, wide = 0.0, 1.0
        for _ in range(30):
            middle = (shut + wide) / 2
            if self._passed(middle, room_pressure, resistance) < flow:
                shut = middle
            else:
                wide = middle
        self.level = self._stem.value = shut

    def advance(self, dt: float, room_pressure: float, resistance: float) -> float:
        """Returns the mean flow. `resistance` is the section's gauge pressure per unit of flow."""
        opening = self._stem.value if self.stuck else self._stem.follow(self.level, dt)
        self._flow.seconds = LOST_AIR_LAG if self.lost else PIPE_LAG
        return self._flow.follow(self._passed(opening, room_pressure, resistance), dt)

    def _passed(self, opening: float, room_pressure: float, resistance: float) -> float:
        if self.lost:
            return 0.0
        supply = self.pressure(room_pressure)
        rest = room_pressure / supply
        # `max_flow` is what the open valve passes with nothing behind it, however weak the supply.
        widest = self.max_flow / _unchoking(rest, 0.0)
        if self._controlled:
            return min(
                opening * self.max_flow, 2 * widest * _unchoking(rest, resistance * 2 * widest / supply)
            )
        choked = widest * self.wander.value * opening * (_LINEAR + (1 - _LINEAR) * opening)
        return choked * _unchoking(rest, resistance * choked / supply)


class Pump(AirSupply):
    """A pump or a blower whose speed sets the flow, with the lags of a valve. It stops dead when it fails."""

    def __init__(self, max_flow: float) -> None:
        super().__init__(max_flow, 0.0)
        self._resistance = 0.0

    def pressure(self, room_pressure: float) -> float:
        """At the flow meter, which lies between it and the section."""
        return room_pressure + self._resistance * self.flow

    def _passed(self, opening: float, room_pressure: float, resistance: float) -> float:
        self._resistance = resistance
        return (
            0.0
            if self.lost
            else self.max_flow * self.wander.value * opening * (_LINEAR + (1 - _LINEAR) * opening)
        )


def _unchoking(rest: float, load: float) -> float:
    """The share u of the choked flow that passes, when the pressure ratio is r = rest + load u.

    St Venant's curve is taken as the ellipse u^2 + ((r - 0.528)/0.472)^2 = 1.
    """
    if rest + load <= CHOKED_BELOW:
        return 1.0
    start, slope = (rest - CHOKED_BELOW) / (1 - CHOKED_BELOW), load / (1 - CHOKED_BELOW)
    root = math.sqrt(max(1 + slope**2 - start**2, 0.0))
    return max((root - start * slope) / (1 + slope**2), 0.0)
