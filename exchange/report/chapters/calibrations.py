"""The calibrations that a run rests on, and those that it made."""

import datetime
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from common.display import COVERAGE, UnitSystem, format_number, format_quantity
from common.text import words
from daq.calibrations.kinds import kind_of
from daq.control.loop import describe_learned
from daq.records import Calibration
from daq.rig import Channel, Rig
from exchange.report.chapters import points
from exchange.report.document import Document
from exchange.report.figures.charts import chart
from exchange.report.quantities import date, stated
from exchange.runs import StoredRun
from reduction.presentation.drawing import Axis, Curve, Figure, Series
from reduction.presentation.plotting import Plotter


def add(document: Document, run: StoredRun) -> None:
    if not run.rig:
        return
    document.chapter("Calibrations")
    made = run.database.calibrations_made(run.info)
    _add_checklist(document, (*run.header.calibrations, *made))
    used, made = (
        tuple(each for each in some if each.kind != "commissioning")
        for some in (run.revision.calibrations, made)
    )
    certified = defaultdict(list)
    for name, channel in run.rig.channels.items():
        if channel.calibration:
            certified[_certificate(channel)].append(name)
    if not (certified or used):
        document.say("No channel has a correction in the rig file, and no earlier calibration run was used.")
    if run.header.started is not None:
        day = datetime.date(1970, 1, 1) + datetime.timedelta(seconds=run.header.started)
        for overdue in run.rig.overdue(day):
            document.say(f"At the time of the run, {overdue}.", style="warning")
    document.table(
        "Corrections in the rig file.",
        ("Channels", "Correction", "Certificate", "Date", "Due"),
        ((", ".join(names), *certificate) for certificate, names in certified.items()),
    )
    for caption, calibrations in (
        ("Earlier calibration runs that this run uses.", used),
        ("What this run found, for later runs.", made),
    ):
        rows = (
            (words(each.kind), date(each.time), _found(each, run.rig, document.units))
            for each in calibrations
        )
        document.table(caption, ("Calibration", "Made", "Found"), rows)
    if steps := [point for point in run.points if points.calibrates(point)]:
        keys = ("speed", "Q_supplied", "T_wall", "wall_above_room", "T_air")
        points.add_results(document, run, steps, "The calibration's points", keys)
        points.add_flags(document, run, steps)
    for calibration in {each.kind: each for each in made}.values():
        if figure := _figure(calibration, run):
            caption = f"{figure.title}, as this run found it."
            document.picture(figure.key, caption, partial(chart, figure, document.units, False))


def _add_checklist(document: Document, stored: tuple[Calibration, ...]) -> None:
    """The one that this run made, or else the one that stood when it began."""
    checklists = [each for each in stored if each.kind == "commissioning"]
    if not checklists:
        document.say("No commissioning checklist stood for the rig when this run began.")
        return
    data, when = checklists[-1].data, date(checklists[-1].time)
    by = f" by {data['operator']}" if data["operator"] else ""
    said = f"The rig was commissioned{by} on {when}. {data['verdict']}."
    if data["result"] == "passed":
        document.say(said)
    else:
        document.say(said, style="warning")
    rows = ((item["check"], item["result"], item["found"]) for item in data["items"])
    document.table("The commissioning checklist.", ("Check", "Result", "What was found"), rows)


def _certificate(channel: Channel) -> tuple[str, ...]:
    given = channel.calibration
    assert given
    if given.polynomial:
        correction = f"polynomial, constant first: {', '.join(format_number(c, 8) for c in given.polynomial)}"
    elif given.table:
        correction = "; ".join(
            f"{format_number(read, 8)} → {format_number(true, 8)}" for read, true in given.table
        )
    else:
        correction = f"scale {format_number(given.scale, 8)}, offset {given.offset or 0}"
    return correction, given.certificate, str(given.date or ""), str(given.due or "")


def _found(calibration: Calibration, rig: Rig, units: UnitSystem) -> str:
    data, kind = calibration.data, kind_of(calibration.kind)
    if calibration.kind == "control":
        return "; ".join(
            f"{rig.title_of(name)}: {describe_learned(found, rig.air_dimension, units)}"
            for name, found in data.items()
        )
    if data.get("incomplete"):
        return "incomplete, and not used until its second run is done"
    if "conductance" in data:
        return _conductance(data["conductance"], data["relative_uncertainty"], units)
    if kind.curve:
        (x, x_dimension), (y, y_dimension) = kind.curve
        pairs = zip(data[y], data[x], strict=True)
        curve = "; ".join(
            f"{format_quantity(b, y_dimension, units)} at {format_quantity(a, x_dimension, units)}"
            for b, a in pairs
        )
        relative = data.get("relative_uncertainty")
        curve += f" ({stated(0, relative, 'number', units)} at 95 %)" if relative and curve else ""
        if "end_conductance" not in data:
            return curve
        ends = _conductance(data["end_conductance"], data["end_uncertainty"], units)
        return "; ".join(filter(None, (curve, f"at the ends {ends}")))
    assert kind.by_channel
    errors = (
        f"{rig.title_of(name)} {kind.by_channel.told(each, units)}"
        for name, each in data[kind.by_channel.key].items()
    )
    return "; ".join(errors) or "nothing that stands out from the noise"


def _conductance(value: float, relative: float, units: UnitSystem) -> str:
    interval = stated(0, relative, "number", units)
    return f"{format_quantity(value, 'conductance', units, 3)} ({interval} at 95 %)"


def _figure(calibration: Calibration, run: StoredRun) -> Figure | None:
    if not (curve := kind_of(calibration.kind).curve) or calibration.data.get("incomplete"):
        return None
    (x, x_dimension), (y, y_dimension) = curve
    xs, ys = np.array(calibration.data[x]), np.array(calibration.data[y])
    if calibration.kind == "margin":
        error = COVERAGE * calibration.data.get("relative_uncertainty", 0.0) * ys
        axes = Axis("Stream speed", x_dimension), Axis("Margin coefficient", y_dimension)
        return Figure("margin", "The margin's coefficient", *axes, (Series("found", xs, ys, 0 * xs, error),))
    steps = [point for point in run.points if point.evidence.calibration == "heat_loss"]
    figure = Plotter(steps, {}).figure(
        "heat_loss",
        "The heat lost with no flow",
        ("wall_above_room", Axis("Mean wall less room", x_dimension)),
        ("Q_supplied", Axis("Heat lost", y_dimension)),
    )
    return replace(figure, curves=(Curve("stored curve", xs, ys),) * bool(len(xs)))
