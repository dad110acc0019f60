"""What every model is given, and what it answers."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from reduction.properties import air
from reduction.properties.air import AIR
from reduction.properties.fluids import Fluid
from simulators.models.network import Array

ROOM_TEMPERATURE = 295.0
STEAM_TEMPERATURE = 378.0
LEAST_FLOW = 1e-9
STEFAN_BOLTZMANN = 5.670374e-8
CONDENSING_FILM = 10_000.0
"""W/(m^2 K), steam condensing on a vertical metal wall."""
STILL_AIR_FILM = 10.0
"""W/(m^2 K), natural convection and radiation from a warm surface to the room."""


@dataclass(frozen=True)
class Conditions:
    """All that acts on a test section from outside, in SI."""

    power: float = 0.0
    guard_powers: tuple[float, ...] = ()
    steam: float = 0.0
    """The share of the heated surface that steam reaches."""
    flow: float = 0.0
    speed: float = 0.0
    back_pressure_level: float | None = None
    """0 is wide open, and None is no valve."""
    inlet_temperature: float = ROOM_TEMPERATURE
    room_temperature: float = ROOM_TEMPERATURE
    room_pressure: float = air.ATMOSPHERE
    humidity: float = 0.4
    zones: tuple[tuple[float, float], ...] = ()
    """Where each of several heaters ends, in metres along a duct, and its share of the power."""
    h_ratio: float = 1.0
    """The surface's film coefficient over that of the reports' correlation."""


class Place(NamedTuple):
    """Where a sensor sits. `part` tells like parts apart, such as the two guard rings."""

    x: float | None = None
    angle: float | None = None
    radius: float | None = None
    part: int = 0


class ThermalModel(ABC):
    """A test section. Its arrays are replaced and never changed in place, so a shallow copy is its own."""

    resolution = 2.0
    """Seconds. The longest step that still follows the fastest part of the section."""
    in_tunnel = False
    open_jet = False
    """The tunnel blows into the room and its thermometer is in the stream. Else it draws from the room."""
    steam_heated = False
    fluid: Fluid = AIR
    typical_flow = 0.01
    """kg/s, for a rig that does not say what passes."""

    def __init__(self, size: int, conditions: Conditions) -> None:
        self.conditions = conditions
        self.temperatures: Array = np.full(size, conditions.room_temperature)

    @abstractmethod
    def step(self, dt: float, conditions: Conditions) -> None:
        """Advance by `dt` seconds. An infinite `dt` is one iteration towards the steady state."""

    @abstractmethod
    def read(self, role: str, place: Place) -> float | None:
        """What a perfect sensor of that role would show, or None if the section has no part in it."""

    @abstractmethod
    def mean_wall(self) -> float:
        """The true mean of the surface that carries the wall thermocouples."""

    @abstractmethod
    def hottest_wall(self) -> float: ...

    @abstractmethod
    def h(self) -> float:
        """The reports' coefficient of the present state, from true heats and true mean temperatures."""

    def cold_resistance(self) -> float | None:
        """Ohms, of a section that is its own heater."""
        return None

    def resistance_ratio(self) -> float:
        """The heater's resistance over its cold resistance."""
        return 1.0

    def inlet_pressure(self) -> float:
        """The pressure that the air valve has to feed."""
        return self.conditions.room_pressure

    def resistance_to_air(self) -> float:
        """That pressure above the room's, per unit of flow."""
        now = self.conditions
        return (self.inlet_pressure() - now.room_pressure) / now.flow if now.flow > 1e-6 else 0.0

    def matched_guard_powers(self) -> tuple[float, ...]:
        """Guard powers that bring the guards nearer to the wall's temperature."""
        return self.conditions.guard_powers

    def settled(self, conditions: Conditions, wall_temperature: float | None = None) -> Self:
        """A copy in its steady state. With `wall_temperature`, the power is whatever holds that mean."""
        model = copy.copy(self)
        cold = conditions.inlet_temperature
        if wall_temperature is not None:
            conditions = replace(conditions, power=conditions.power or 1.0)
        for _ in range(2000):
            before = model.temperatures
            model.step(math.inf, conditions)
            if np.abs(model.temperatures - before).max() < 1e-5 and (
                wall_temperature is None or abs(model.mean_wall() - wall_temperature) < 1e-4
            ):
                return model
            conditions = replace(conditions, guard_powers=model.matched_guard_powers())
            # Properties lag by one iteration, and taking the whole change can make a hot wall swing.
            after = before + 0.8 * (model.temperatures - before)
            if wall_temperature is not None:
                scale = (wall_temperature - cold) / max(model.mean_wall() - cold, 1e-3)
                scale = min(max(scale, 0.3), 3.0) ** 0.5
                guards = tuple(power * scale for power in conditions.guard_powers)
                conditions = replace(conditions, power=conditions.power * scale, guard_powers=guards)
            model.temperatures = after
        raise ArithmeticError("the model does not settle under these conditions")


def typical_viscosity(fluid: Fluid) -> float:
    return (
        1.9e-5 if fluid.is_air else float(fluid.viscosity(*fluid.nearest(ROOM_TEMPERATURE, air.ATMOSPHERE)))
    )


def radiant_film(emissivity: float, surface: Array, room: float) -> Array:
    """W/(m^2 K), such that this times (surface - room) is what a grey surface radiates."""
    return emissivity * STEFAN_BOLTZMANN * (surface**2 + room**2) * (surface + room)


def mean_air_temperature(inlet: float, outlet: float, steam_wall: float | None) -> float:
    """What the reports measure a wall against: halfway, or for steam the logarithmic mean difference."""
    if steam_wall is None or not inlet < outlet < steam_wall:
        return (inlet + outlet) / 2
    return steam_wall - (outlet - inlet) / math.log((steam_wall - inlet) / (steam_wall - outlet))


def coefficient(heat: float, area: float, difference: float) -> float:
    """Q/(A dT), or NaN where the wall is no warmer than the air."""
    return heat / (area * difference) if difference > 1e-6 and heat > 0 else math.nan
