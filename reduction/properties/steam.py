"""Water vapour: in humid air, and as the steam that heats a section. SI."""

import numpy as np

from reduction.arrays import Real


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
