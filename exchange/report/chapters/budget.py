"""The uncertainty budget: what each input adds to one point's results, and to h at every point."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from common.display import COVERAGE, display, format_interval
from common.text import Text, bold, join, notation
from daq.records import Point
from daq.rig import Rig
from exchange.report.chapters import points
from exchange.report.document import Document
from exchange.report.figures.charts import chart
from exchange.report.quantities import unit
from exchange.runs import StoredRun
from reduction.presentation.drawing import Axis, Figure, Series
from reduction.uncertainty import DRIFT, SCATTER, kinds

_PLOTTED_INPUTS = 4
_ABSOLUTE = ("ratio", "temperature")
"""A percentage of a result of these dimensions would mean nothing."""
_MANY = 100
_SUMS = (
    "Systematic, b", "Random, s", "Degrees of freedom of s", "Drift still to come", "Combined, u",
    "Effective degrees of freedom", "95 % interval, 1.96 u",
)  # fmt: skip


def input_name(rig: Rig, name: str) -> str:
    """What the record calls an entry of a budget. The channels of one role have one name."""
    if (channel := rig.channels.get(name)) and channel.role:
        count = len(rig.with_role(channel.role))
        return f"{channel.role.replace('_', ' ')} ({channel.title if count == 1 else f'{count} channels'})"
    if not channel and name.startswith("section."):
        return name.removeprefix("section.").replace("_", " ")
    if not channel and name.startswith("fluid."):
        return f"{name.removeprefix('fluid.').replace('_', ' ')} of the {rig.fluid.noun}"
    return rig.title_of(name)


def gathered(rig: Rig, parts: dict[str, float]) -> dict[str, float]:
    """A result's budget with the channels of each role taken together, in quadrature."""
    found: dict[str, float] = defaultdict(float)
    for name, part in parts.items():
        shown = input_name(rig, name)
        found[shown] = math.hypot(found[shown], part)
    return found


def _origins(run: StoredRun, point: Point, name: str) -> Iterator[str]:
    """Where the figure for one systematic error came from."""
    assert run.rig and run.reducer
    if channel := run.rig.channels.get(name):
        sensor = run.reducer.sensors[run.rig.index[name]]
        if sensor.calibrated:
            yield "the residuals of its calibration"
        else:
            certificate = channel.calibration and channel.calibration.certificate
            yield from [f"certificate {certificate}" if certificate else "the rig file"] * any(channel.errors)
            published = "instrument" in (channel.accuracy or "")
            yield from ["the instrument's specification" if published else "the maker's limit"] * bool(
                sensor.accuracy
            )
        yield from ["the sensor checks"] * any(each.channel == name for each in point.evidence.findings)
    elif name.startswith("section."):
        key, written = name.removeprefix("section."), run.rig.section.uncertainty if run.rig.section else {}
        used = run.reducer.section.uncertainty.get(key)
        yield (
            "heatrig's default"
            if not used
            else "the rig file"
            if used == written.get(key)
            else "a calibration"
        )
    else:
        in_file = name.startswith("fluid.") or name.removesuffix(" (shared)") in run.rig.instruments
        yield "the rig file" if in_file else "the reference of a calibration"


def add(document: Document, run: StoredRun, point: Point) -> None:
    assert run.rig and run.reducer
    rig, names, units = run.rig, run.reducer.results, document.units
    keys = [key for key in run.reducer.headline if point.results.get(key) and point.budget.get(key)]
    if not keys:
        return
    document.chapter("Uncertainty")
    document.say(
        "Systematic and random uncertainties are kept apart, as ASME PTC 19.1 asks, and so is the drift "
        "that may have been still to come. Each systematic error is carried to first order through the whole "
        "reduction (JCGM 100), and one that channels share is one input. Its degrees of freedom count as "
        "large. The random part is the standard error of the result over the averaged scans, allowing for "
        "autocorrelation."
    )
    if any(point.scatter.values()) and not any(SCATTER in parts for parts in point.budget.values()):
        document.say(
            "The release that reduced this point counted scatter and drift with each channel's systematic "
            "error. A recompute sets them apart.",
            style="warning",
        )
    headings: list[Text] = []
    columns, sums, values = [], [], []
    for key in keys:
        _, symbol, dimension = names[key]
        value, standard = point.results[key] or 0.0, point.uncertainties[key] or 0.0
        absolute, label = dimension in _ABSOLUTE, unit(dimension, units)
        scale = 1 / (display(dimension, units).scale if absolute else abs(value) / 100)
        own_unit = "% points" if dimension == "ratio" else label if absolute else "%"
        headings.append(join(notation(symbol), f"\n[{own_unit}]"))
        stated = {name: part for name, part in point.budget[key].items() if name not in (SCATTER, DRIFT)}
        columns.append({name: scale * part for name, part in gathered(rig, stated).items()})
        systematic, random, drift, total = (scale * part for part in (*kinds(point.budget[key]), standard))
        freedom = point.evidence.freedom.get(key)
        effective = freedom * (total / random) ** 4 if freedom and random else math.inf
        sums.append(
            (
                *map(_part, (systematic, random)),
                f"{freedom:.0f}" if freedom else "",
                *map(_part, (drift, total)),
                f"{effective:.0f}" if effective < _MANY else f"> {_MANY}",
                bold(_part(COVERAGE * total)),
            )
        )
        values.append(f"{format_interval(value, standard, dimension, units)}\n{label}".rstrip())
    origins: dict[str, dict[str, None]] = defaultdict(dict)
    for name in dict.fromkeys(name for key in keys for name in point.budget[key]):
        origins[input_name(rig, name)] |= dict.fromkeys(_origins(run, point, name))

    def share(name: str) -> tuple[float, ...]:
        return tuple(column.get(name, 0.0) for column in columns)

    inputs = sorted(dict.fromkeys(name for column in columns for name in column), key=share, reverse=True)
    document.table(
        f"The uncertainties of point {point.number}. All but the 95 % interval are standard uncertainties.",
        ("Kind", *headings),
        [*zip(map(notation, _SUMS), *sums, strict=True), ("Result", *values)],
        range(1, len(headings) + 1),
    )
    document.table(
        f"What each input adds to the systematic standard uncertainties of point {point.number}.",
        ("Input", "Stated by", *headings),
        ((name, "; ".join(origins[name]), *map(_part, share(name))) for name in inputs),
        range(2, len(headings) + 2),
    )
    _add_figure(document, run, keys[0])


def _part(size: float) -> str:
    return "" if not size else f"{size:.2f}" if size >= 0.005 else "< 0.01"


def _add_figure(document: Document, run: StoredRun, key: str) -> None:
    assert run.rig and run.reducer
    _, symbol, dimension = run.reducer.results[key]
    shown = [point for point in points.included(run) if point.results.get(key) and point.budget.get(key)]
    if len(shown) < 2 or dimension in _ABSOLUTE:
        return
    numbers = np.array([float(point.number) for point in shown])
    scale = COVERAGE / np.abs(points.known(shown, key))
    budgets = [gathered(run.rig, point.budget[key]) for point in shown]
    names = dict.fromkeys(name for budget in budgets for name in budget)
    parts = {name: scale * np.array([budget.get(name, 0.0) for budget in budgets]) for name in names}
    largest = sorted(parts, key=lambda name: -parts[name].max())[:_PLOTTED_INPUTS]
    lines = {"all together": scale * np.array([point.uncertainties[key] for point in shown])}
    lines |= {run.title_of(name): parts[name] for name in largest}
    series = tuple(Series(name, numbers, y, 0 * y, 0 * y, joined=True) for name, y in lines.items())
    figure = Figure("budget", "", Axis("Point"), Axis(f"95 % interval of {symbol}", "ratio"), series)
    caption = notation(f"The 95 % interval of {symbol} at each point, and the inputs that add most to it.")
    draw = partial(chart, figure, document.units, True, counting=True)
    document.picture(figure.key, caption, draw, wide=True)
