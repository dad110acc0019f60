"""Compressible flow of a gas: through a duct, a back-pressure valve, and a wind tunnel's throat."""

import math
from typing import NamedTuple

import numpy as np

from reduction.properties.air import R as AIR_R
from reduction.properties.air import moist_density
from simulators.models.base import Conditions
from simulators.models.network import Array

RECOVERY_FACTOR = 0.89
VALVE_OPEN_AREA = 4.0
"""The back-pressure valve's effective area when wide open, in flow areas of the section."""
VALVE_RANGEABILITY = 20.0
"""An equal-percentage trim: fully shut, it still has a twentieth of its open area."""


def pressure_before_valve(
    flow: float,
    temperature: float,
    room_pressure: float,
    flow_area: float,
    level: float | None,
    R: float = AIR_R,
) -> float:
    """The tank pressure that drives `flow` out to the room through an isentropic throat, choked or not."""
    if level is None:
        return room_pressure
    area = VALVE_OPEN_AREA * flow_area * VALVE_RANGEABILITY**-level
    # (G/p)^2 R T/gamma = M^2 (1 + M^2/5) with gamma = 1.4, which is 1.2 at Mach 1.
    group = (flow / area / room_pressure) ** 2 * R * temperature / 1.4
    if group >= 1.2:
        return float(room_pressure * math.sqrt(group / 1.2) * 1.2**3.5)
    mach_squared = 2 * group / (1 + math.sqrt(1 + 0.8 * group))
    return float(room_pressure * (1 + 0.2 * mach_squared) ** 3.5)


def march_pressure(
    mass_velocity: float,
    tank_pressure: float,
    totals: Array,
    cp: Array,
    friction_lengths: Array,
    R: float = AIR_R,
) -> tuple[Array, float]:
    """Static pressure at each face, and the total pressure at the entrance.

    The impulse p + G V is marched upstream from the exit, which chokes if the tank's pressure is too low.
    It grows by (4 f dx/D) (t/T) G V/2 in each cell; `friction_lengths` holds 4 f dx/D, and `totals` the
    faces' total temperatures T.
    """
    G = mass_velocity
    heats, temperatures = cp.tolist(), totals.tolist()
    T, heat = temperatures[-1], heats[-1]
    sonic = math.sqrt(2 * heat * R * T / (2 * heat - R))
    ratio = tank_pressure / (G * R)
    speed = min(2 * T / (ratio + math.sqrt(ratio * ratio + 2 * T / heat)), sonic)
    impulse = R * (T - speed * speed / (2 * heat)) / speed + speed
    pressures = [G * (impulse - speed)]
    for T, heat, length in zip(
        temperatures[-2::-1], heats[::-1], friction_lengths.tolist()[::-1], strict=True
    ):
        # Python is quickest with floats on both sides, and this is the model's innermost loop.
        product, enthalpy, work = (4.0 - 2.0 * R / heat) * R * T, 2.0 * heat * T, 2.0 * R * T
        downstream = speed
        for _ in (1, 2):
            mean = (speed + downstream) * 0.5
            upstream = impulse + length * mean * 0.5 * (1.0 - mean * mean / enthalpy)
            square = upstream * upstream - product
            speed = work / (upstream if square < 0.0 else upstream + math.sqrt(square))
        impulse = upstream
        pressures.append(G * (impulse - speed))
    plenum = pressures[-1] * (1 - speed * speed / (2 * heat * T)) ** (-heat / R)
    return np.array(pressures[::-1]), plenum


class Throat(NamedTuple):
    total_pressure: float
    pressure: float
    density: float
    recovery_temperature: float
    """What an unheated surface or a thermometer in the stream comes to."""


def throat(conditions: Conditions, open_jet: bool) -> Throat:
    """A tunnel's stream: drawn from the room without loss, or blown into it as an open jet."""
    total, room = conditions.inlet_temperature, conditions.room_pressure
    static = total - conditions.speed**2 / (7 * AIR_R)
    expansion = (static / total) ** 3.5
    pressure = room if open_jet else room * expansion
    density = float(moist_density(total, room, conditions.humidity)) * pressure / room * total / static
    return Throat(pressure / expansion, pressure, density, static + RECOVERY_FACTOR * (total - static))
