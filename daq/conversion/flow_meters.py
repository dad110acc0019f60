"""The mass flow from what a flow meter shows. All in SI, with absolute pressures."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from daq.records import Floats
from daq.rig.sensors import Orifice, Pitot, Rotameter
from reduction.arrays import NAN, Real, one_by_one, where
from reduction.properties.fluids import Fluid

_AT_REST = 0.01
"""The share of its scale below which a float shows no flow."""


def rotameter(meter: Rotameter, fluid: Fluid, indicated: Real, pressure: Real, temperature: Real) -> Real:
    """W = W_indicated sqrt(rho (rho_float - rho)/(rho_scale (rho_float - rho_scale))), in kg/s.

    The float sits where its drag, which goes as rho V², equals its weight less its buoyancy. Good from about
    10 % of the scale, and for a liquid not much more viscous than that of the scale.
    """
    density, printed = fluid.density(temperature, pressure), meter.printed_density(fluid)
    lift = (meter.float_density - density) / (meter.float_density - printed) if meter.float_density else 1.0
    return indicated * np.sqrt(density / printed * lift)


def choose_from_bank(flows: Sequence[Real], shares: Sequence[Real]) -> Real:
    """The flow of the meter that reads highest on its scale without passing its top."""
    chosen, highest, all_usable = NAN, -math.inf, np.True_
    for flow, share in zip(flows, shares, strict=True):
        usable = (abs(flow) < math.inf) & (share <= 1.0)
        higher, all_usable = usable & (share > highest), all_usable & usable
        chosen, highest = where(higher, flow, chosen), where(higher, share, highest)
    # With its meter dead, the flow may be in another branch: a reading near zero then proves nothing.
    return where(all_usable | (highest >= _AT_REST), chosen)


def head_meter(element: Orifice | Pitot, fluid: Fluid) -> Callable[[Floats, Floats, Floats], Floats]:
    """The function from (head, pressure, temperature) to mass flow."""
    if isinstance(element, Pitot):
        area = element.coefficient * math.pi / 4 * element.pipe_diameter**2
        return partial(_bernoulli if fluid.is_liquid else _pitot, area, fluid)
    if element.discharge_coefficient:
        area = element.discharge_coefficient * math.pi / 4 * element.bore**2 / math.sqrt(1 - element.beta**4)
        return partial(_bernoulli, area, fluid)
    return partial(one_by_one, partial(_orifice, element, fluid))


def _bernoulli(area: float, fluid: Fluid, head: Floats, pressure: Floats, temperature: Floats) -> Floats:
    """W = A sqrt(2 rho head) for an effective area A, with rho upstream and no expansibility factor."""
    return np.asarray(area * np.sqrt(2 * fluid.density(temperature, pressure) * np.maximum(head, 0.0)))


def _isentropic_exponent(fluid: Fluid, temperature: Real, pressure: Real) -> Real:
    return 1.4 if fluid.is_air else fluid.gamma(temperature, pressure)


def expansibility(element: Orifice, fluid: Fluid, head: float, pressure: float, temperature: float) -> float:
    """ISO 5167's, as `head_meter` uses it: 1 for a liquid, or with a stated discharge coefficient."""
    from fluids.flow_meter import nozzle_expansibility, orifice_expansibility

    if fluid.is_liquid or element.discharge_coefficient or not 0 < head < pressure:
        return 1.0
    formula = orifice_expansibility if element.type == "orifice" else nozzle_expansibility
    exponent = float(_isentropic_exponent(fluid, temperature, pressure))
    return float(formula(element.bore / element.beta, element.bore, pressure, pressure - head, exponent))


def _pitot(area: float, fluid: Fluid, head: Floats, pressure: Floats, temperature: Floats) -> Floats:
    """W = A p M sqrt(gamma/(R t)), with T/t = (1 + head/p)^(1 - 1/gamma) = 1 + (gamma - 1) M²/2. Subsonic."""
    gamma = _isentropic_exponent(fluid, temperature, pressure)
    heating = (1 + np.maximum(head, 0.0) / pressure) ** (1 - 1 / gamma)
    mach = np.sqrt(2 / (gamma - 1) * (heating - 1))
    return np.where(
        mach < 1, area * pressure * mach * np.sqrt(gamma * heating / (fluid.R * temperature)), np.nan
    )


def _orifice(element: Orifice, fluid: Fluid, head: float, pressure: float, temperature: float) -> float:
    """ISO 5167 by the `fluids` package. A gas's head must be under a quarter of the upstream pressure."""
    from fluids.flow_meter import ISO_5167_ORIFICE, LONG_RADIUS_NOZZLE, differential_pressure_meter_solver

    assert element.pipe_diameter
    liquid = fluid.is_liquid
    if not (head <= (math.inf if liquid else pressure / 4) and temperature > 0):
        return math.nan
    # Below this the discharge coefficients, fitted to turbulent flow, have no solution.
    if head < 1.0:
        return 0.0
    try:
        flow = differential_pressure_meter_solver(
            D=element.pipe_diameter,
            D2=element.bore,
            P1=float(pressure + head * liquid),
            P2=float(pressure - head * (not liquid)),
            rho=float(fluid.density(temperature, pressure)),
            mu=float(fluid.viscosity(temperature, pressure)),
            k=1.0 if liquid else float(_isentropic_exponent(fluid, temperature, pressure)),
            epsilon_specified=1.0 if liquid else None,
            meter_type=ISO_5167_ORIFICE if element.type == "orifice" else LONG_RADIUS_NOZZLE,
            taps=element.taps,
        )
    except Exception:  # the solver has several errors of its own for "no root"
        return math.nan
    return float(flow)
