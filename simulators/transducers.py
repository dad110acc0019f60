"""What stands between a physical quantity and an instrument's terminals. All in SI unless a name says not.

These run from cause to effect, and share no code with the conversions that undo them.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from reduction.properties.air import AIR
from reduction.properties.fluids import Fluid

ICE_POINT = 273.15


def transmitter_signal(reading: float, ends: tuple[float, float], signal_ends: tuple[float, float]) -> float:
    """A straight line that saturates where NAMUR NE 43 says: at 3.8 and 20.5 mA, or like shares of a span."""
    share = (reading - ends[0]) / (ends[1] - ends[0])
    return signal_ends[0] + min(max(share, -0.012), 1.031) * (signal_ends[1] - signal_ends[0])


def float_reading(
    flow: float, density: float, scale_density: float, float_density: float = math.inf
) -> float:
    """The mass flow printed beside a rotameter's float.

    The float rises until the annulus round it makes its drag, (W/A)^2/rho, equal to its weight less
    its buoyancy. So the height shows W/sqrt(rho (1 - rho/rho_float)), and
    the scale was printed for `scale_density`.
    """
    return flow * math.sqrt(
        scale_density * (1 - scale_density / float_density) / (density * (1 - density / float_density))
    )


def orifice_head(
    flow: float,
    pressure: float,
    temperature: float,
    pipe: float,
    bore: float,
    nozzle: bool,
    taps: str,
    fluid: Fluid = AIR,
) -> float:
    """The head of an ISO 5167 orifice or long-radius nozzle, for a gas up to half the upstream pressure."""
    from fluids import flow_meter

    if flow <= 0:
        return 0.0
    density, viscosity = (
        each(*fluid.nearest(temperature, pressure)) for each in (fluid.density, fluid.viscosity)
    )
    # The coefficients' formulas run wild in laminar flow, so they are held at Re = 1,000.
    turbulent = max(flow, 1000 * math.pi * pipe * viscosity / 4)
    if nozzle:
        discharge = flow_meter.C_long_radius_nozzle(pipe, bore, density, viscosity, turbulent)
    else:
        discharge = flow_meter.C_Reader_Harris_Gallagher(pipe, bore, density, viscosity, turbulent, taps)
    expansibility = flow_meter.nozzle_expansibility if nozzle else flow_meter.orifice_expansibility
    speed = flow / (discharge * density * math.pi / 4 * bore**2)
    head = incompressible = density * speed**2 / 2 * (1 - (bore / pipe) ** 4)
    if fluid.is_liquid:
        return float(head)
    gamma = 1.4 if fluid.is_air else fluid.gamma(temperature, pressure)
    for _ in range(12 if head > 1e-6 * pressure else 0):
        downstream = pressure - min(head, pressure / 2)
        head = incompressible / expansibility(pipe, bore, pressure, downstream, gamma) ** 2
    return float(min(head, pressure / 2))


def velocity_head(flow: float, density: float, area: float) -> float:
    """rho V^2/2 of a flow through this area."""
    return density * (flow / (density * area)) ** 2 / 2


def pitot_head(
    flow: float, pressure: float, temperature: float, pipe: float, coefficient: float, fluid: Fluid = AIR
) -> float:
    """Total less static pressure at a probe where the speed is the pipe's mean over `coefficient`."""
    area = coefficient * math.pi / 4 * pipe**2
    if fluid.is_liquid:
        return velocity_head(flow, fluid.density(*fluid.nearest(temperature, pressure)), area)
    R = fluid.R
    cp, per_kelvin = (
        3.5 * R if fluid.is_air else fluid.cp(temperature, pressure),
        flow * R / (area * pressure),
    )
    # The speed is per_kelvin t, and t = T - speed^2/(2 cp).
    static = 2 * temperature / (1 + math.sqrt(1 + 2 * per_kelvin**2 * temperature / cp))
    return float(pressure * ((temperature / static) ** (cp / R) - 1))


def thermocouple_volts(letter: str, hot: float, cold: float) -> float:
    """By ITS-90. Beyond the type's range the voltage is that of the range's end."""
    import thermocouple_its90

    thermocouple = thermocouple_its90.get(letter)
    low, high = thermocouple.range
    hot_emf, cold_emf = (thermocouple.emf(min(max(each - ICE_POINT, low), high)) for each in (hot, cold))
    return float(hot_emf - cold_emf) / 1000


def before_table(true: float, table: Sequence[tuple[float, float]]) -> float:
    """The reading that a table of (reading, true value) corrects to `true`. Its ends go on straight."""

    def distance(segment: tuple[tuple[float, float], tuple[float, float]]) -> float:
        low, high = sorted((segment[0][1], segment[1][1]))
        return max(low - true, true - high, 0.0)

    (reading, value), (next_reading, next_value) = min(pairwise(table), key=distance)
    if next_value == value:
        return reading
    return reading + (true - value) * (next_reading - reading) / (next_value - value)


def before_polynomial(true: float, coefficients: Sequence[float]) -> float:
    """The reading that a polynomial, constant first, corrects to `true`: the root nearest its linear part."""
    reading = (true - coefficients[0]) / coefficients[1] if coefficients[1] else 1.0
    for _ in range(60):
        value = slope = 0.0
        for coefficient in reversed(coefficients):
            value, slope = value * reading + coefficient, slope * reading + value
        if not slope:
            break
        reading -= (change := (value - true) / slope)
        if abs(change) <= 1e-12 * (1 + abs(reading)):
            break
    return reading
