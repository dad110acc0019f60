"""One point taken from its readings to its results, so that it can be checked with a calculator."""

import math

from common.display import UNKNOWN, UnitSystem, display, format_number, format_quantity
from common.text import Text, join, notation
from common.units import DIMENSIONS, difference_of
from daq.conversion.worked import worked_channels
from daq.errors import InputError
from daq.records import Point
from exchange.export.gauges import as_shown
from exchange.report.chapters import points, results
from exchange.report.chapters.apparatus import place
from exchange.report.document import Document
from exchange.report.quantities import bare, rough, unit
from exchange.runs import StoredRun
from reduction.presentation.presenter import Presenter
from reduction.presentation.worked import six_digits


def choose_point(run: StoredRun, wanted: int | None) -> Point | None:
    """By default the middle one of those with the most results and the fewest flags."""
    if wanted is not None:
        for point in run.points:
            if point.number == wanted:
                return point
        has = f"Its last is {run.points[-1].number}." if run.points else "It has none."
        raise InputError(f"{run.database.name}: run {run.info.id} has no point {wanted}. {has}")
    if not (run.reducer and (candidates := points.included(run))):
        return None
    headline = run.reducer.headline
    faults = [(sum(p.results.get(key) is None for key in headline), len(p.flags)) for p in candidates]
    fewest = min(faults)
    best = [point for point, fault in zip(candidates, faults, strict=True) if fault == fewest]
    return best[(len(best) - 1) // 2]


def add(document: Document, run: StoredRun, point: Point, *, alone: bool = False) -> None:
    """`alone` leaves out its equilibrium and its figures."""
    assert run.rig and run.reducer
    values, units = run.values(point), document.units
    if not (steps := Presenter(run.reducer).worked(values, point.evidence.warming)):
        return
    document.chapter(f"Point {point.number} worked through")
    fluid = run.reducer.fluid
    gas = "" if fluid.is_liquid else f", and {fluid.R:.6g} J/(kg·K) is the gas constant of {fluid.noun}"
    document.say(
        "The arithmetic is in SI base units, to six digits, so that each line can be checked with a "
        f"calculator. Temperatures and pressures are absolute{gas}."
    )
    if changed := _changed(run, point):
        document.say(
            f"This version of heatrig does not reproduce the stored {', '.join(changed)}. The steps below "
            "are its own; the tables and figures are as stored. Recompute the run to bring them together.",
            style="warning",
        )
    gauges = run.gauges(point)
    steps = [*worked_channels(run.rig, gauges.indicated, values), *steps]
    read = {
        name: f"{format_number(number, 5)} {label}".rstrip()
        for name, (number, label) in as_shown(run, gauges.raw, units).items()
    }
    document.table(
        f"The mean readings of point {point.number}.",
        ("Channel", "Place", "As read", "Its value"),
        (
            (
                each.title,
                place(each, units),
                read.get(name, ""),
                _in_si(point.readings.get(name), each.dimension),
            )
            for name, each in run.rig.channels.items()
            if each.role or any(name in other.depends_on for other in run.rig.channels.values())
        ),
        (2, 3),
    )
    if not alone:
        _add_equilibrium(document, point)
        scatter = [point.scatter.get(name, 0.0) for name in run.rig.channels]
        for figure in Presenter(run.reducer).profiles(values, scatter):
            if figure.series:
                results.add_figure(document, figure, of=f" at point {point.number}")
    document.table(
        f"From the readings to the results of point {point.number}.",
        ("Quantity", "Working", "Value", "In this record's units"),
        (
            (
                _title(step.title),
                notation(step.equation + (f"\n= {step.substituted}" if step.substituted else "")),
                _in_si(step.value, step.dimension),
                _converted(step.value, step.dimension, units),
            )
            for step in steps
        ),
        (2, 3),
    )


def _title(title: str) -> Text:
    """A channel's own name, before a colon, is no formula."""
    name, colon, rest = title.rpartition(": ")
    return join(name + colon, notation(rest))


def _add_equilibrium(document: Document, point: Point) -> None:
    rows, units = [], document.units
    for each in point.evidence.conditions:
        dimension, tolerance = each.dimension, each.tolerance
        value, final, low, high = (
            bare(number, dimension, units, 3 if dimension == "ratio" else 5, zeros=True)
            for number in (each.value, each.final, each.low, each.high)
        )
        rows.append(
            (
                each.name,
                unit(dimension, units),
                value,
                final * (final != UNKNOWN),
                f"{low} to {high}" * (UNKNOWN not in (low, high)),
                rough(tolerance, difference_of(dimension), units, 2) if tolerance else "",
                "yes" if each.steady else "no",
            )
        )
    document.table(
        f"The equilibrium of point {point.number}, as it was judged then. Like sensors are simply averaged.",
        ("Watched", "Unit", "Value", "Predicted end", "Its 95 % interval", "Tolerance", "Steady"),
        rows,
        (2, 3, 4, 5),
    )


def _in_si(value: float | None, dimension: str) -> str:
    return UNKNOWN if value is None else f"{six_digits(value)} {DIMENSIONS[dimension].inside}".rstrip()


def _converted(value: float, dimension: str, units: UnitSystem) -> str:
    differs = units != "si" and display(dimension, units).label != DIMENSIONS[dimension].inside
    return format_quantity(value, dimension, units, 5) if differs and DIMENSIONS[dimension].inside else ""


def _changed(run: StoredRun, point: Point) -> list[str]:
    assert run.reducer
    now = run.reducer.evaluate(run.values(point), warming=point.evidence.warming).results
    stored = {key: value for key in run.reducer.headline if (value := point.results.get(key)) is not None}
    return [
        key for key in stored if not math.isclose(now[key] or 0.0, stored[key], rel_tol=1e-5, abs_tol=1e-9)
    ]
