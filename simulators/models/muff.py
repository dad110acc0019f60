"""A finned muff in a close jacket: the air divides at the front and warms on its way to the rear."""

import math

import numpy as np

from simulators.models import gas, laws
from simulators.models.base import (
    LEAST_FLOW,
    Conditions,
    Place,
    coefficient,
    mean_air_temperature,
    typical_viscosity,
)
from simulators.models.finned import SECTORS, FinnedCylinder, FinnedModel
from simulators.models.network import cell_edges, march_air
from simulators.models.tank import MixingTank

JACKET_LOSS = 0.8
"""Velocity heads lost in entering and leaving the fins."""


class MuffModel(FinnedModel):
    def __init__(self, cylinder: FinnedCylinder, conditions: Conditions) -> None:
        geometry = cylinder.geometry
        super().__init__(cylinder, conditions, [geometry.height], [2])
        self.typical_flow = (
            8000 * typical_viscosity(self.fluid) * geometry.flow_area / geometry.hydraulic_diameter
        )
        diameters = geometry.flow_length / geometry.hydraulic_diameter
        self._entrance = laws.entrance_factors(cell_edges(self.angles) / math.pi * diameters, diameters)
        room = conditions.room_temperature
        self._air = np.full(SECTORS + 1, room)
        self._tank = MixingTank(room, room, capacity=400.0, loss=0.1)
        self._pressures = (conditions.room_pressure, conditions.room_pressure)

    def step(self, dt: float, conditions: Conditions) -> None:
        self.conditions = conditions
        geometry, flow = self.cylinder.geometry, max(conditions.flow, LEAST_FLOW)
        bulk = float(self._air[0] + self._air[-1]) / 2
        fluid = self.fluid
        state = fluid.nearest(bulk, sum(self._pressures) / 2)
        cp, viscosity, _, prandtl = fluid.properties(*state)
        G = flow / geometry.flow_area
        reynolds = G * geometry.hydraulic_diameter / viscosity
        films = self._areas * (laws.fin_passage_stanton(reynolds) * G * cp * self._entrance)[:, None, None]
        films = films * conditions.h_ratio
        if not fluid.is_air:
            films = films * (0.7 / prandtl) ** (2 / 3)
        totals = films.sum(axis=(1, 2))
        effectiveness = -np.expm1(-totals / (flow * cp))
        weights = films / totals[:, None, None]

        def march() -> None:
            surfaces = (weights * self.temperatures[self._metal]).sum(axis=(1, 2))
            self._air = march_air(conditions.inlet_temperature, surfaces, effectiveness)

        march()
        self._conduct(
            dt, [conditions.power], weights * (effectiveness * flow * cp)[:, None, None], self._air[:-1]
        )
        march()
        self._heat_to_air = flow * cp * float(self._air[-1] - self._air[0])
        self._tank = self._tank.after(dt, flow, cp, float(self._air[-1]), conditions.room_temperature)

        friction = (
            4 * laws.fin_passage_friction(reynolds) * geometry.flow_length / geometry.hydraulic_diameter
        )
        room = conditions.room_pressure
        if fluid.is_liquid:
            self._pressures = (room + (friction + JACKET_LOSS) * G**2 / (2 * fluid.density(*state)), room)
            return
        outlet = gas.pressure_before_valve(
            flow, self._tank.air, room, geometry.flow_area, conditions.back_pressure_level, fluid.R
        )
        heads = friction + JACKET_LOSS + 2 * float(self._air[-1] - self._air[0]) / bulk
        self._pressures = (math.sqrt(outlet**2 + max(heads, 0.0) * G**2 * fluid.R * bulk), outlet)

    def read(self, role: str, place: Place) -> float | None:
        match role:
            case "outlet_temperature":
                return self._tank.air
            case "inlet_pressure" | "plenum_pressure":
                return self._pressures[0]
            case "outlet_pressure":
                return self._pressures[1]
            case "pressure_drop":
                return self._pressures[0] - self._pressures[1]
        return super().read(role, place)

    def inlet_pressure(self) -> float:
        return self._pressures[0]

    def h(self) -> float:
        area, surface = self.cooled_surface()
        steam_wall = self.mean_wall() if self.steam_heated else None
        mean_air = mean_air_temperature(float(self._air[0]), float(self._air[-1]), steam_wall)
        return coefficient(self._heat_to_air, area, surface - mean_air)
