"""Properties of air, in SI. Every function takes floats or arrays, and hands a NaN on.

The table holds CoolProp's dry air every 2 K at three pressures. It is read linearly in temperature and
as a parabola in pressure, which meets CoolProp within 0.002 % from 250 to 2000 K and up to 2 MPa. Beyond
`TEMPERATURE_RANGE` the end values are extended in a straight line, as far as 100 K and 3000 K.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reduction.arrays import Real

R = 287.05
"""The gas constant of dry air, J/(kg K)."""
ATMOSPHERE = 101_325.0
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
    T, p = np.minimum(np.maximum(T, _COLDEST), _HOTTEST), np.minimum(np.maximum(p, 0.0), _DENSEST)
    cells = np.fmin(np.fmax((T - _FIRST) / _STEP, 0), _LAST_CELL).astype(np.intp)
    return [
        k[..., 0] + p * (k[..., 1] + p * k[..., 2]) + T * (k[..., 3] + p * (k[..., 4] + p * k[..., 5]))
        for k in (_CELLS[which].take(cells, axis=0) for which in wanted)
    ]


class Properties(NamedTuple):
    """What the dimensionless groups need, at one temperature and pressure."""

    cp: Real
    viscosity: Real
    conductivity: Real
    prandtl: Real


def properties(T: Real, p: Real = ATMOSPHERE, *, sqrt_k: bool = False) -> Properties:
    """cp, viscosity, conductivity and Prandtl number together, which is quicker than one by one.

    With `sqrt_k`, k = k(300 K, p) sqrt(T/300 K): the law of NACA RM E53J07, anchored here at 300 K.
    """
    heat, mu, k = _look_up((_CP, _VISCOSITY, _CONDUCTIVITY), T, p)
    if sqrt_k:
        k = conductivity(300.0, p) * np.sqrt(np.maximum(T, _COLDEST) / 300.0)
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


def prandtl(T: Real, p: Real = ATMOSPHERE) -> Real:
    return properties(T, p).prandtl


def gamma(T: Real, p: Real = ATMOSPHERE) -> Real:
    """The ratio of specific heats, cp/(cp - R)."""
    heat = cp(T, p)
    return heat / (heat - R)


def density(T: Real, p: Real = ATMOSPHERE) -> Real:
    """p/(R T), kg/m^3."""
    return p / (R * T)


def moist_density(T: Real, p: Real, relative_humidity: Real) -> Real:
    """(p - 0.378 pv)/(R T), kg/m^3, with pv = humidity (0 to 1) times water's saturation pressure."""
    return (p - 0.378 * relative_humidity * saturation_pressure(T)) / (R * T)


def saturation_pressure(T: Real) -> Real:
    """Of water, Pa: Wagner and Pruss's equation, from the triple point to the critical point."""
    x = np.maximum(1 - T / 647.096, 0.0)
    series = -7.85951783 * x + 1.84408259 * x**1.5 - 11.7866497 * x**3
    series = series + 22.6807411 * x**3.5 - 15.9618719 * x**4 + 1.80122502 * x**7.5
    return 22.064e6 * np.exp(series * 647.096 / T)


def latent_heat(T: Real) -> Real:
    """Of steam, J/kg: a cubic in Celsius temperature, within 0.05 % of CoolProp from 20 to 220 C."""
    celsius = T - 273.15
    return 2502983 + celsius * (-2480.74 + celsius * (2.01288 - celsius * 0.0184767))
