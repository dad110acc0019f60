"""The local laws of heat transfer and friction that the models obey."""

from typing import NamedTuple

import numpy as np

from reduction.properties.air import AIR
from reduction.properties.fluids import Fluid
from simulators.models.network import Array

LAMINAR_BELOW = 2300.0
TURBULENT_ABOVE = 10_000.0
GRAVITY = 9.80665
_MOST_TILT = 0.6
"""Where buoyancy carries all the heat, h on top is then a quarter of h below."""


class LocalLaws(NamedTuple):
    h: Array
    friction: Array
    """Fanning's factor on the fluid's own density, were a gas at its total temperature."""
    cp: Array
    tilt: Array | None
    """The share by which buoyancy makes h lower on top, and higher below. None where it has no part."""


def entrance_factors(edges: Array, length: float) -> Array:
    """Each cell's mean of 1 + (D/x)^(2/3)/3, for faces at `edges` diameters from the entrance.

    That is the local form of Hausen's 1 + (D/L)^(2/3). A report's mean law already holds the entrance of
    the report's own passage, `length` diameters long, so the factors are divided by their mean over it.
    """
    return np.asarray((1 + np.diff(np.cbrt(edges)) / np.diff(edges)) / (1 + length ** (-2 / 3)))


def duct_laws(
    mass_velocity: float,
    diameter: float,
    surface: Array,
    bulk: Array,
    pressure: float,
    entrance: Array,
    distance: Array,
    laminar: tuple[float, float],
    fluid: Fluid = AIR,
    level: bool = True,
) -> LocalLaws:
    """h and f of each cell, `distance` diameters from the entrance.

    Turbulent: Nu = 0.023 Re^0.8 Pr^0.4 and f/2 = 0.023 Re^-0.2, with properties and density at the surface
    temperature (Lowdermilk and Grele's equations 12 and 14), times `entrance`. Laminar: the developed
    Nusselt number and f Re given in `laminar`, the first joined by cubes to Leveque's
    1.302 (Re Pr D/x)^(1/3). The two are blended linearly in the bulk Reynolds number from 2,300 to 10,000.

    A turbulent liquid obeys Gnielinski's law with Filonenko's f, on bulk properties, times (Pr/Pr_wall)^0.11
    and (mu_wall/mu)^0.25. Its laminar h is times (mu/mu_wall)^0.14. In a `level` duct,
    buoyancy adds Ghajar and Tam's 1.24³ x 0.025 Ra^0.75 to the cube of a laminar liquid's Nu. It never boils.
    """
    cells = len(bulk)
    cp, viscosity, conductivity, prandtl = fluid.properties(
        *fluid.nearest(np.concatenate([surface, bulk]), pressure)
    )
    plain = mass_velocity * diameter / viscosity
    reynolds = plain[cells:]
    cooling = bulk / surface
    modified = plain[:cells] * cooling
    analogy = 0.023 * entrance * modified**-0.2
    h = analogy * modified * prandtl[:cells] ** 0.4 * conductivity[:cells] / diameter
    friction, thinning, tilt = 2.0 * analogy * cooling, 1.0, None
    if fluid.is_liquid:
        Re, Pr, thinning = (
            np.maximum(reynolds, LAMINAR_BELOW),
            prandtl[cells:],
            viscosity[cells:] / viscosity[:cells],
        )
        half_f = (0.79 * np.log(Re) - 1.64) ** -2 / 8
        nusselt = half_f * (Re - 1000) * Pr / (1 + 12.7 * np.sqrt(half_f) * (Pr ** (2 / 3) - 1))
        h = nusselt * (Pr / prandtl[:cells]) ** 0.11 * entrance * conductivity[cells:] / diameter
        friction = 2 * half_f * thinning**-0.25
    if reynolds.min() < TURBULENT_ABOVE:
        mixed = forced = laminar[0] ** 3 + 1.302**3 * reynolds * prandtl[cells:] / distance
        if fluid.is_liquid and level:
            state = fluid.nearest(bulk, pressure)
            lift = GRAVITY * fluid.expansion(*state) * (surface - bulk) * diameter**3
            rayleigh = np.abs(lift) * (fluid.density(*state) / viscosity[cells:]) ** 2 * prandtl[cells:]
            mixed = forced + 1.24**3 * 0.025 * rayleigh**0.75
        nusselt = np.cbrt(mixed) * thinning**0.14
        laminar_h, laminar_friction = nusselt * conductivity[cells:] / diameter, laminar[1] / reynolds
        share = ((reynolds - LAMINAR_BELOW) / (TURBULENT_ABOVE - LAMINAR_BELOW)).clip(0.0, 1.0)
        if mixed is not forced:
            tilt = _MOST_TILT * (1 - np.cbrt(forced / mixed)) * (1 - share)
        h = laminar_h + share * np.maximum(h - laminar_h, 0.0)
        friction = laminar_friction + share * (friction - laminar_friction)
    return LocalLaws(h, friction, cp[cells:], tilt)


def fin_passage_stanton(reynolds: float) -> float:
    """St between a muff's fins: Drexel and McAdams's 0.026 Re^-0.2 (6) and floor 11.2/Re (7), joined."""
    return float(((0.026 * reynolds**-0.2) ** 3 + (11.2 / reynolds) ** 3) ** (1 / 3))


def fin_passage_friction(reynolds: float) -> float:
    """Fanning's f between flat walls: 0.046 Re^-0.2 and the laminar 24/Re, joined by cubes."""
    return float(((0.046 * reynolds**-0.2) ** 3 + (24 / reynolds) ** 3) ** (1 / 3))


def cylinder_h(corrected_speed: float) -> float:
    """Mean h of an open finned cylinder, W/(m^2 K): 78.9 at 25 m/s and as V^0.85 (NACA Report 511)."""
    return float(78.9 * (corrected_speed / 25.03) ** 0.85)


def plate_h(speed: float, density: float) -> float:
    """Mean h along a 6 in plate, W/(m^2 K): 0.00577 V^0.725 Btu/(hr in^2 F), V in mph, per 1.2 kg/m^3 of air
    (NACA Technical Note 331).
    """
    return float(817.7 * 0.00577 * (speed / 0.44704) ** 0.725 * density / 1.2)
