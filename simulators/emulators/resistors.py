"""The resistance of platinum sensors and thermistors at a temperature."""

import math
from collections.abc import Mapping
from typing import Any

RESISTIVE = ("pt100", "pt1000", "thermistor")


def ohms(wiring: Mapping[str, Any], kelvins: float) -> float:
    """IEC 60751 for platinum; for a thermistor its beta equation, or Steinhart and Hart's solved for ln R."""
    if wiring["sensor"] != "thermistor":
        t = kelvins - 273.15
        below_zero = -4.183e-12 * (t - 100) * t**3 if t < 0 else 0.0
        return float(wiring["sensor"][2:]) * (1 + 3.9083e-3 * t - 5.775e-7 * t**2 + below_zero)
    if wiring["beta"]:
        return float(wiring["r25"] * math.exp(wiring["beta"] * (1 / kelvins - 1 / 298.15)))
    a, b, c = wiring["steinhart_hart"]
    log = (1 / kelvins - a) / b
    for _ in range(20):
        log -= (a + b * log + c * log**3 - 1 / kelvins) / (b + 3 * c * log**2)
    return math.exp(log)
