"""A finned cylinder between guard rings, in the throat of a wind tunnel."""

import math

import numpy as np

from simulators.models import gas, laws
from simulators.models.base import STILL_AIR_FILM, Conditions, Place, coefficient
from simulators.models.finned import SECTORS, FinnedCylinder, FinnedModel

STANDARD_DENSITY = 1.177
"""kg/m^3, at 29.92 inHg and 80 F."""
BAFFLES = {"none": (1.0, 0.30), "shell": (1.23, 0.15), "integral": (1.54, 0.08)}
"""Mean h over the open cylinder's (NACA Report 511), and the share by which the front's h exceeds it."""
GUARD_HEIGHT = 0.5
"""Of each guard ring, over the test cylinder's."""


class TunnelCylinderModel(FinnedModel):
    """With no guard heaters to drive, the guards count as perfect: the cylinder loses nothing endways."""

    in_tunnel = True

    def __init__(
        self, cylinder: FinnedCylinder, conditions: Conditions, guard_heaters: int = 0, baffle: str = "none"
    ) -> None:
        height = cylinder.geometry.height
        guards = 2 if guard_heaters else 0
        super().__init__(
            cylinder, conditions, [height] + [GUARD_HEIGHT * height] * guards, [0] + [1] * guards
        )
        gain, front = BAFFLES[baffle]
        self._h_factors = gain * (1 + front * np.cos(self.angles))
        self._guard_heaters = guard_heaters
        self._stream = conditions.inlet_temperature

    def step(self, dt: float, conditions: Conditions) -> None:
        self.conditions = conditions
        throat = gas.throat(conditions, self.open_jet)
        self._stream = throat.recovery_temperature
        forced = laws.cylinder_h(conditions.speed * throat.density / STANDARD_DENSITY) * self._h_factors
        forced = forced * conditions.h_ratio
        cooling = self._areas * np.cbrt(forced**3 + STILL_AIR_FILM**3)[:, None, None]
        powers = [conditions.power]
        if self._guard_heaters == 1:
            powers += [sum(conditions.guard_powers) / 2] * 2
        elif self._guard_heaters:
            powers += [sum(conditions.guard_powers[0::2]), sum(conditions.guard_powers[1::2])]
        self._conduct(dt, powers, cooling, np.full(SECTORS, self._stream))
        excess = self.temperatures[self._metal[:, 0]] - self._stream
        self._heat_to_air = float((cooling[:, 0] * excess).sum())

    def _guard(self, index: int, angle: float | None = None) -> float:
        ring = 1 + index % 2 if self._guard_heaters else 0
        return self._at_angle(self.temperatures[self._base[:, ring]], angle)

    def read(self, role: str, place: Place) -> float | None:
        if role == "guard_temperature":
            return self._guard(place.part, place.angle)
        return super().read(role, place)

    def matched_guard_powers(self) -> tuple[float, ...]:
        now = self.conditions
        wall = self.mean_wall() - self._stream
        powers = now.guard_powers or (0.0,) * self._guard_heaters
        return tuple(
            (power or now.power / len(powers))
            * math.sqrt(min(max(wall / max(self._guard(index) - self._stream, 1e-3), 0.3), 3.0))
            for index, power in enumerate(powers)
        )

    def h(self) -> float:
        area, surface = self.cooled_surface()
        return coefficient(self._heat_to_air, area, surface - self._stream)
