"""Flows in standard volumes, as thermal and laminar mass-flow meters give them."""

from instruments.errors import Refused

STANDARD_PRESSURE = 101325.0
_DENSITIES = {"air": 1.1840, "n2": 1.1452, "o2": 1.3088, "ar": 1.6339, "co2": 1.8080, "he": 0.16353}
"""kg/m^3 at 25 C and 101.325 kPa."""


def standard_density(meter: str, gas: str, kelvins: float, pascals: float) -> float:
    """In kg/m^3, scaled as an ideal gas. At 0 C that is 0.06 % low for air and 0.2 % for CO2."""
    if gas.lower() not in _DENSITIES:
        raise Refused(f"{meter} is set to the gas {gas!a}. Select air, or a true mass unit such as g/s.")
    return _DENSITIES[gas.lower()] * 298.15 / kelvins * pascals / STANDARD_PRESSURE
