"""Properties of air, in SI. Every function takes floats or arrays, and hands a NaN on.

The table holds CoolProp's dry air every 2 K at three pressures. It is read linearly in temperature and
as a parabola in pressure, which meets CoolProp within 0.002 % from 250 to 2000 K and up to 2 MPa. Beyond
`TEMPERATURE_RANGE` the end values are extended in a straight line, as far as 100 K and 3000 K.
"""

from pathlib import Path
from typing import Any

import numpy as np

from common.message import Message, Quantity
from reduction.arrays import Real
from reduction.flags import Flag
from reduction.properties.fluids import ATMOSPHERE as ATMOSPHERE
from reduction.properties.fluids import Fluid, Properties
from reduction.properties.steam import saturation_pressure

R = 287.05
"""The gas constant of dry air, J/(kg K)."""
TEMPERATURE_RANGE = (200.0, 2000.0)
MAX_PRESSURE = 2e6

_STEP = 2.0
_FIRST, _LAST = TEMPERATURE_RANGE
_PLAIN = (float, int)
_COLDEST, _HOTTEST, _DENSEST = 100.0, 3000.0, 2 * MAX_PRESSURE
_CP, _VISCOSITY, _CONDUCTIVITY, _ENTHALPY = range(4)


def _load_cells() -> Any:
    """Indexed by property, interval of temperature and coefficient: (1, p, p^2), then each times T."""
    table = np.loadtxt(Path(__file__).with_name("air_table.csv"), delimiter=",", encoding="utf-8")
    to_polynomial = np.linalg.inv(np.vander([1e5, 1e6, 2e6], increasing=True))
    nodes = (table[:, 1:].reshape(-1, 4, 3) @ to_polynomial.T).transpose(1, 0, 2)
    slopes = np.diff(nodes, axis=1) / _STEP
    return np.concatenate([nodes[:, :-1] - slopes * table[:-1, :1], slopes], axis=2)


_CELLS = _load_cells()
_CELL_LISTS = _CELLS.tolist()
_LINES = _CELLS.transpose(1, 0, 2).copy()
_COEFFICIENTS = _CELLS.transpose(0, 2, 1).copy()
_LAST_CELL = _CELLS.shape[1] - 1


def _look_up(wanted: tuple[int, ...], T: Real, p: Real) -> list[Real]:
    if isinstance(T, _PLAIN) and isinstance(p, _PLAIN):
        # Plain floats are ten times quicker than numpy for one value, and this runs on every scan.
        if T != T:
            return [np.float64("nan")] * len(wanted)
        T, p = float(T), float(p)
        if _FIRST <= T < _LAST and 0.0 <= p <= _DENSEST:
            cell = int((T - _FIRST) / _STEP)
        else:
            T, p = min(max(T, _COLDEST), _HOTTEST), min(max(p, 0.0), _DENSEST)
            cell = min(max(int((T - _FIRST) / _STEP), 0), _LAST_CELL)
        found = []
        for which in wanted:
            a, b, c, d, e, f = _CELL_LISTS[which][cell]
            found.append(a + p * (b + p * c) + T * (d + p * (e + p * f)))
        return found
    T = np.minimum(np.maximum(T, _COLDEST), _HOTTEST)
    cells = np.fmin(np.fmax((T - _FIRST) / _STEP, 0.0), float(_LAST_CELL)).astype(np.intp)
    if isinstance(p, _PLAIN) and T.ndim == 1 and len(wanted) > 1:
        # A profile at one pressure, as a model asks for at every step.
        p = min(max(p, 0.0), _DENSEST)
        lines = _LINES.take(cells, axis=0).reshape(-1, 3).dot((1.0, p, p * p)).reshape(-1, 2 * len(_CELLS))
        return [lines[:, 2 * which] + T * lines[:, 2 * which + 1] for which in wanted]
    p = np.minimum(np.maximum(p, 0.0), _DENSEST)
    return [
        a + p * (b + p * c) + T * (d + p * (e + p * f))
        for a, b, c, d, e, f in (_COEFFICIENTS[which].take(cells, axis=1) for which in wanted)
    ]


def properties(T: Real, p: Real = ATMOSPHERE) -> Properties:
    """cp, viscosity, conductivity and Prandtl number together, which is quicker than one by one."""
    heat, mu, k = _look_up((_CP, _VISCOSITY, _CONDUCTIVITY), T, p)
    return Properties(heat, mu, k, heat * mu / k)


def cp(T: Real, p: Real = ATMOSPHERE) -> Real:
    """Specific heat at constant pressure, J/(kg K)."""
    return _look_up((_CP,), T, p)[0]


def viscosity(T: Real, p: Real = ATMOSPHERE) -> Real:
    """Dynamic viscosity, Pa s."""
    return _look_up((_VISCOSITY,), T, p)[0]


def conductivity(T: Real, p: Real = ATMOSPHERE) -> Real:
    """Thermal conductivity, W/(m K)."""
    return _look_up((_CONDUCTIVITY,), T, p)[0]


def enthalpy(T: Real, p: Real = ATMOSPHERE) -> Real:
    """Specific enthalpy, J/kg, from CoolProp's arbitrary zero."""
    return _look_up((_ENTHALPY,), T, p)[0]


def density(T: Real, p: Real = ATMOSPHERE) -> Real:
    """p/(R T), kg/m^3."""
    return p / (R * T)


def moist_density(T: Real, p: Real, relative_humidity: Real) -> Real:
    """(p - 0.378 pv)/(R T), kg/m^3, with pv = humidity (0 to 1) times water's saturation pressure."""
    return (p - 0.378 * relative_humidity * saturation_pressure(T)) / (R * T)


class Air(Fluid):
    """Beyond its table it still has properties, with a caution."""

    noun, source, is_air, R = "air", "CoolProp's dry air, tabulated", True, R
    properties = staticmethod(properties)
    cp = staticmethod(cp)
    viscosity = staticmethod(viscosity)
    conductivity = staticmethod(conductivity)
    enthalpy = staticmethod(enthalpy)

    def caution(self, T: float, p: float) -> Message | None:
        if T < _FIRST or T > _LAST:
            low, high, at = (Quantity(float(each), "temperature", 3) for each in (_FIRST, _LAST, T))
            return Flag.fluid_range(low=low, high=high, at=at)
        if p > MAX_PRESSURE:
            most, at = (Quantity(float(each), "pressure", 3) for each in (MAX_PRESSURE, p))
            return Flag.fluid_pressure_range(most=most, at=at)
        return None


AIR = Air()
