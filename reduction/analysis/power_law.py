"""A power law through chosen points, with intervals for its constants."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from reduction.arrays import Real

_NARROWEST = 1.2
"""The least ratio of largest to smallest x from which an exponent is worth stating."""


@dataclass(frozen=True)
class PowerLaw:
    """y = coefficient x^exponent. The 95 % intervals come from the scatter about the line alone:
    an error that all points share, such as a wrong diameter, moves the line and does not show in them."""

    coefficient: float
    exponent: float
    coefficient_interval: tuple[float, float]
    exponent_interval: tuple[float, float]
    scatter: float
    """The standard deviation of ln y about the line: about a fraction of y."""
    count: int
    x_range: tuple[float, float]

    def __call__(self, x: Real) -> Real:
        return self.coefficient * x**self.exponent


def fit_power_law(x: ArrayLike, y: ArrayLike, exponent: float | None = None) -> PowerLaw:
    """Least squares of ln y on ln x, with Student's t intervals. Give `exponent` to hold it fixed.

    Pairs that are empty or not positive are left out. Raises ValueError if too few remain.
    """
    from scipy.special import stdtrit

    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    usable = np.isfinite(xs) & np.isfinite(ys) & (xs > 0) & (ys > 0)
    xs = xs[usable]
    ln_x, ln_y, count = np.log(xs), np.log(ys[usable]), len(xs)
    constants = 2 if exponent is None else 1
    if count <= constants:
        raise ValueError(f"a fit with intervals needs {constants + 1} points, and there are {count}")
    spread = math.inf
    if exponent is None:
        if xs.max() < _NARROWEST * xs.min():
            raise ValueError("the points are too close together to give an exponent")
        spread = float(((ln_x - ln_x.mean()) ** 2).sum())
        exponent = float((ln_x - ln_x.mean()) @ ln_y / spread)
    offsets = ln_y - exponent * ln_x
    scatter = float(offsets.std(ddof=constants))
    reach = float(stdtrit(count - constants, 0.975)) * scatter
    exponent_reach = reach / math.sqrt(spread)
    offset_reach = reach * math.sqrt(1 / count + ln_x.mean() ** 2 / spread)
    low, middle, high = np.exp(
        (offsets.mean() + np.array([-1, 0, 1]) * offset_reach).clip(-700, 700)
    ).tolist()
    return PowerLaw(
        middle,
        exponent,
        (low, high),
        (exponent - exponent_reach, exponent + exponent_reach),
        scatter,
        count,
        (float(xs.min()), float(xs.max())),
    )
