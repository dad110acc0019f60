"""Where an axis is labelled, and how. `gap` is the room that a label needs, as a share of the axis."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from matplotlib.ticker import MaxNLocator

_MULTIPLES = (
    (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9),
    (1, 1.5, 2, 3, 4, 5, 6, 8),
    (1, 1.5, 2, 3, 5, 7),
    (1, 2, 3, 5),
    (1, 2, 5),
    (1, 3),
    (1,),
)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def even_ticks(low: float, high: float, gap: float, *, angles: bool = False) -> list[float]:
    locator = MaxNLocator(min(int(1 / gap), 8), steps=[1, 3, 4.5, 9, 10] if angles else [1, 2, 5, 10])
    return [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]


def log_ticks(low: float, high: float, gap: float) -> list[float]:
    """Round values, however little or much of a decade the axis spans."""
    if high < 3 * low:
        return even_ticks(low, high, gap * max(1, high * math.log(high / low) / (high - low)))
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    closest = (high / low) ** gap
    for multiples in _MULTIPLES:
        ticks = [tick for power in decades for m in multiples if low <= (tick := m * 10.0**power) <= high]
        if all(above >= closest * below for below, above in pairwise(ticks)):
            return ticks
    return ticks[:: math.ceil(math.log10(closest))]


def tick_labels(ticks: Sequence[float], log: bool) -> list[str]:
    """In one style. Along a linear axis, all have the same decimals."""
    largest = max(map(abs, ticks), default=0.0)
    if log and ticks and (largest >= 1e5 or ticks[0] < 1e-4):
        return [_as_power(tick) for tick in ticks]
    exact = [Decimal(f"{0 if not log and abs(tick) < 1e-12 * largest else tick:.10g}") for tick in ticks]
    decimals = [max(-int(each.as_tuple().exponent), 0) for each in exact]
    commas = "," if largest >= 10_000 else ""
    return [
        f"{each:{commas}.{own if log else max(decimals)}f}".replace(",", "\u202f").replace("-", "−")
        for each, own in zip(exact, decimals, strict=True)
    ]


def _as_power(value: float) -> str:
    mantissa, exponent = f"{value:.4e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return power if float(mantissa) == 1 else f"{float(mantissa):g}×{power}"
