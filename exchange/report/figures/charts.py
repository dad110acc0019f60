"""Draws the reduction's figures: markers with error bars, and the lines to compare them with."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import cycle, pairwise
from typing import NamedTuple

import matplotlib.axis
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from common.display import Display, UnitSystem, display
from common.text import Text, notation
from exchange.report.figures import images
from reduction.presentation.drawing import Axis, Curve, Figure, Series

_MARKERS = "o^sDv<>PXh*p"
_DASHES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (9, 2, 1, 1.5, 1, 2)))
_LABEL_ROOM = 0.42, 0.17
"""Inches from one tick's label to the next, along x and along y."""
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


class Layer(NamedTuple):
    """Markers and lines in one colour, under a label that is shown as it stands."""

    label: str
    series: Sequence[Series]
    curves: Sequence[Curve] = ()


def chart(
    figure: Figure,
    units: UnitSystem,
    wide: bool,
    layers: Sequence[Layer] = (),
    *,
    counting: bool = False,
    size: tuple[float, float] | None = None,
) -> Canvas:
    """`layers` take the place of the figure's own series. With `counting`, x takes whole numbers only.

    `size` is the whole width and the frame's height, in inches.
    """
    layers = layers or _layers(figure, units)
    named = [curve.label for curve in (*figure.curves, *(c for each in layers for c in each.curves))]
    labels = [layer.label for layer in layers if layer.series] + [*filter(None, dict.fromkeys(named))]
    width, height = size or (images.WIDE if wide else images.NARROW, 2.8 if wide and not counting else 1.72)
    canvas, (axes,) = images.frame(width, [height], labels)
    shown = display(figure.x.dimension, units), display(figure.y.dimension, units)
    axes.set(xscale="log" if figure.x.log else "linear", yscale="log" if figure.y.log else "linear")
    entries: list[tuple[Artist, Text]] = []
    for layer, colour, marker in zip(layers, cycle(images.COLOURS), cycle(_MARKERS)):
        ordered = sorted(layer.series, key=lambda series: (series.excluded, series.flagged))
        handles = [_markers(axes, series, shown, colour, marker, wide) for series in ordered]
        entries += [(handle, layer.label) for handle in handles[:1]]
    dashes = dict(zip(dict.fromkeys(named), cycle(_DASHES)))
    lines: dict[str, Artist] = {}
    coloured = [(c, colour) for each, colour in zip(layers, cycle(images.COLOURS)) for c in each.curves]
    for curve, ink in [*((curve, "#222222") for curve in figure.curves), *coloured]:
        look = {
            "reference": {"color": ink, "linestyle": dashes[curve.label], "linewidth": 0.7},
            "fit": {"color": ink if ink != "#222222" else "#888888", "linewidth": 2.2, "alpha": 0.4},
            "guide": {"color": "#999999", "linestyle": (0, (2, 2)), "linewidth": 0.6},
        }[curve.kind]
        (line,) = axes.plot(shown[0].to_user(curve.x), shown[1].to_user(curve.y))
        line.set(**look)
        lines.setdefault(curve.label, line)
        if curve.band:
            low, high = (shown[1].to_user(end) for end in curve.band)
            axes.fill_between(shown[0].to_user(curve.x), low, high, color=ink, alpha=0.14, linewidth=0)
    for name, axis, unit in zip(("xlim", "ylim"), (figure.x, figure.y), shown, strict=True):
        if axis.limits:
            axes.set(**{name: tuple(map(unit.to_user, axis.limits))})
    entries += [(line, notation(label)) for label, line in lines.items() if label]
    images.add_legend(canvas, entries)
    if not size and any(
        each.x_error.any() or each.y_error.any() for layer in layers for each in layer.series
    ):
        images.add_remark(canvas, "Bars: 95 % intervals")
    if counting:
        axes.set_ylim(bottom=0)
    x_gap, y_gap = np.divide(_LABEL_ROOM, axes.get_position().size * canvas.get_size_inches())
    if not figure.x.log and axes.get_xlim()[1] >= 1e5:
        x_gap *= 1.4  # such labels are written in full
    _dress(axes.xaxis, figure.x, shown[0], axes.get_xlim(), x_gap)
    _dress(axes.yaxis, figure.y, shown[1], axes.get_ylim(), y_gap)
    if counting:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(14, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter("{x:.0f}")
    images.keep_inside(canvas, axes)
    return canvas


def _layers(figure: Figure, units: UnitSystem) -> list[Layer]:
    """One for each series, but flagged points keep the colour of their wall temperature."""
    layers: dict[object, Layer] = {}
    for place, series in enumerate(figure.series):
        key = series.wall_temperature or f"series {place}"
        label, others, _ = layers.get(key, Layer(series.label_in(units), []))
        layers[key] = Layer(label, [*others, series])
    return list(layers.values())


def _markers(
    axes: Axes, series: Series, shown: tuple[Display, Display], colour: str, marker: str, wide: bool
) -> Artist:
    x, y = shown[0].to_user(series.x), shown[1].to_user(series.y)
    colour = "#888888" if series.excluded else colour
    errors = series.x_error / shown[0].scale, series.y_error / shown[1].scale
    x_error, y_error = (np.abs(error) if error.any() else None for error in errors)
    axes.errorbar(x, y, y_error, x_error, "none", ecolor=colour, elinewidth=0.7)
    (line,) = axes.plot(
        x,
        y,
        marker=marker,
        markersize=(3.8 if wide else 3) * (1.2 if marker in "^v<>*" else 1),
        markerfacecolor="white" if series.excluded or series.flagged else colour,
        markeredgewidth=0.6,
        color=colour,
        linestyle="-" if series.joined else "none",
        linewidth=0.7,
        zorder=3,
    )
    return line


def _dress(
    drawn: matplotlib.axis.Axis, axis: Axis, shown: Display, limits: tuple[float, float], gap: float
) -> None:
    label = f"{axis.label} [{shown.label}]" if shown.label else axis.label
    drawn.set_label_text(label).set(**images.typeset(notation(label)))
    if axis.log:
        ticks = log_ticks(*limits, gap)
    else:
        ticks = even_ticks(*limits, gap, angles=axis.dimension == "angle")
    drawn.set_major_locator(ticker.FixedLocator(ticks))
    drawn.set_major_formatter(ticker.FixedFormatter(tick_labels(ticks, axis.log)))
    drawn.set_minor_formatter(ticker.NullFormatter())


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
