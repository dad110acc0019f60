"""A fluid as a value: what the reduction, the flow meters and the simulated rigs may ask of one.

Everything is SI. Temperatures and pressures are floats or arrays, and a NaN is handed on.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from common.message import Message
from reduction.arrays import NAN, Real

ATMOSPHERE = 101_325.0


class Properties(NamedTuple):
    """What the dimensionless groups need, at one temperature and pressure."""

    cp: Real
    viscosity: Real
    conductivity: Real
    prandtl: Real


class Fluid(ABC):
    """One phase of one substance. A property is NaN where the substance is not in that phase."""

    noun: str
    """What sentences call it: "the water", "loss of water"."""
    source: str
    """Where its properties come from."""
    substance = "air"
    """The same for two fluids whose properties come from one source, and so have the same errors."""
    is_liquid = False
    is_air = False
    R: Real = math.nan
    """A gas's own constant, J/(kg K)."""
    errors: Mapping[str, float] = MappingProxyType({})
    """Relative standard uncertainties of density, specific_heat, viscosity and conductivity."""

    @abstractmethod
    def properties(self, T: Real, p: Real = ATMOSPHERE) -> Properties: ...

    @abstractmethod
    def enthalpy(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        """J/kg, from an arbitrary zero."""

    def cp(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        return self.properties(T, p).cp

    def viscosity(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        return self.properties(T, p).viscosity

    def conductivity(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        return self.properties(T, p).conductivity

    def density(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        """For a gas, p/(R T)."""
        return p / (self.R * T)

    def standard_density(self, T: float, p: float) -> Real:
        """At the conditions that a standard volume is stated for, where a gas counts as ideal even if it
        would condense."""
        return self.density(T, p) if self.is_liquid else p / (self.R * T)

    def expansion(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        """The volumetric expansion coefficient, 1/K. For a gas, 1/T."""
        return 1 / T

    def gamma(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        """A gas's ratio of specific heats, cp/(cp - R)."""
        heat = self.cp(T, p)
        return heat / (heat - self.R)

    def saturation_temperature(self, p: Real) -> Real:
        """Where a liquid boils or a gas condenses. NaN if that is not known, or there is no such point."""
        return NAN

    def nearest(self, T: Real, p: Real) -> tuple[Real, Real]:
        """This state, or one nearby that has properties: for first guesses and models, never for results."""
        return T, p

    def room_density(self) -> float:
        """At 20 °C and one atmosphere, for rough sizes."""
        return float(self.density(*self.nearest(293.15, ATMOSPHERE)))

    def objection(self, T: float, p: float) -> Message | None:
        """Why there are no properties at this state, as a clause: "the water boils at 373.1 K ..."."""
        return None

    def caution(self, T: float, p: float) -> Message | None:
        """Why the properties at this state are less sure than usual, as a sentence."""
        return None

    def worded(self, text: str) -> str:
        """The text with its noun in place of {fluid} and {Fluid}."""
        return text.replace("{fluid}", self.noun).replace("{Fluid}", self.noun[:1].upper() + self.noun[1:])


class ScaledFluid(Fluid):
    """A fluid whose properties are off by these factors, by the keys of `errors`."""

    def __init__(self, fluid: Fluid, factors: Mapping[str, Real]) -> None:
        self._fluid = fluid
        self._density, self._cp, self._viscosity, self._conductivity = (
            factors.get(key, 1.0) for key in ("density", "specific_heat", "viscosity", "conductivity")
        )
        self.noun, self.source, self.R = fluid.noun, fluid.source, fluid.R / self._density
        self.is_liquid, self.is_air = fluid.is_liquid, fluid.is_air

    def properties(self, T: Real, p: Real = ATMOSPHERE) -> Properties:
        cp, mu, k, _ = self._fluid.properties(T, p)
        cp, mu, k = cp * self._cp, mu * self._viscosity, k * self._conductivity
        return Properties(cp, mu, k, cp * mu / k)

    def enthalpy(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        return self._fluid.enthalpy(T, p) * self._cp

    def density(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        return self._fluid.density(T, p) * self._density

    def expansion(self, T: Real, p: Real = ATMOSPHERE) -> Real:
        return self._fluid.expansion(T, p)

    def saturation_temperature(self, p: Real) -> Real:
        return self._fluid.saturation_temperature(p)

    def nearest(self, T: Real, p: Real) -> tuple[Real, Real]:
        return self._fluid.nearest(T, p)
