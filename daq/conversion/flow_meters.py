"""The mass flow of air from what a flow meter shows. All in SI, with absolute pressures."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from daq.records import Floats
from daq.rig.sensors import Orifice, Pitot, Rotameter
from reduction.properties import air

_GAMMA = 1.4
_AT_REST = 0.01
"""The share of its scale below which a float shows no flow."""


def rotameter(meter: Rotameter, indicated: Floats, pressure: Floats, temperature: Floats) -> Floats:
    """W = W_indicated sqrt((p/p_scale)(T_scale/T)), in kg/s.

    The float sits where its drag, which goes as rho V², equals its weight. Good from about 10 % of the scale.
    """
    return indicated * np.sqrt(pressure / meter.scale_pressure * meter.scale_temperature / temperature)


def choose_from_bank(flows: Floats, shares: Floats) -> Floats:
    """For each row, the flow of the meter that reads highest on its scale without passing its top."""
    usable = np.isfinite(flows) & (shares <= 1.0)
    ranks = np.where(usable, shares, -np.inf)
    rows, best = np.arange(len(flows)), ranks.argmax(axis=1)
    # With its meter dead, the air may be in another branch: a reading near zero then proves nothing.
    doubtful = (ranks[rows, best] < _AT_REST) & ~usable.all(axis=1)
    return np.where(doubtful, np.nan, flows[rows, best])


def head_meter(element: Orifice | Pitot) -> Callable[[Floats, Floats, Floats], Floats]:
    """The function from (head, pressure, temperature) to mass flow."""
    if isinstance(element, Pitot):
        return partial(_pitot, element)
    return lambda *columns: np.array([_orifice(element, *row) for row in zip(*columns, strict=True)])


def _pitot(probe: Pitot, head: Floats, pressure: Floats, temperature: Floats) -> Floats:
    """W = C A p M sqrt(gamma/(R t)), with M² = 5 ((1 + head/p)^(2/7) - 1) and t = T/(1 + M²/5). Subsonic."""
    heating = (1 + np.maximum(head, 0.0) / pressure) ** (1 - 1 / _GAMMA)
    mach = np.sqrt(2 / (_GAMMA - 1) * (heating - 1))
    area = math.pi / 4 * probe.pipe_diameter**2
    flow: Floats = probe.coefficient * area * pressure * mach
    return np.where(mach < 1, flow * np.sqrt(_GAMMA * heating / (air.R * temperature)), np.nan)


def _orifice(element: Orifice, head: float, pressure: float, temperature: float) -> float:
    """ISO 5167 by the `fluids` package, for a head under a quarter of the upstream pressure."""
    from fluids.flow_meter import ISO_5167_ORIFICE, LONG_RADIUS_NOZZLE, differential_pressure_meter_solver

    if not (head <= pressure / 4 and temperature > 0):
        return math.nan
    # Below this the discharge coefficients, fitted to turbulent flow, have no solution.
    if head < 1.0:
        return 0.0
    try:
        flow = differential_pressure_meter_solver(
            D=element.pipe_diameter,
            D2=element.bore,
            P1=float(pressure),
            P2=float(pressure - head),
            rho=float(air.density(temperature, pressure)),
            mu=float(air.viscosity(temperature, pressure)),
            k=_GAMMA,
            meter_type=ISO_5167_ORIFICE if element.type == "orifice" else LONG_RADIUS_NOZZLE,
            taps=element.taps,
        )
    except Exception:  # the solver has several errors of its own for "no root"
        return math.nan
    return float(flow)
