"""The rig as its file describes it: the section, the instruments, the channels, and the files themselves."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from pydantic import BaseModel

from common.display import UnitSystem, format_number, format_quantity
from common.text import words
from common.units import difference_of
from daq.rig import Channel, Rig
from exchange.report.document import Document
from exchange.report.figures.sketch import draw_sketch
from exchange.report.quantities import stated
from exchange.runs import StoredRun
from reduction.presentation.presenter import Presenter
from reduction.properties.fluids import Fluid
from reduction.sections import Section


def settings(table: BaseModel, units: UnitSystem) -> dict[str, str]:
    """Each key of a rig file's table that has a value, in words and in these units."""
    schema = type(table).model_json_schema()["properties"]
    found = {}
    for key, value in table:
        dimensions = re.findall(r'"dimension": "(\w+)"', json.dumps(schema[key])) or ["number"]
        if isinstance(value, BaseModel):
            found[key] = "; ".join(f"{words(k).lower()} {text}" for k, text in settings(value, units).items())
        elif value is not None and not isinstance(value, dict):
            found[key] = _setting(value, dimensions, units)
    return found


def _setting(value: Any, dimensions: list[str], units: UnitSystem) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format_quantity(value, dimensions[0], units, 5)
    if isinstance(value, tuple):
        rows = (
            f"{format_quantity(y, dimensions[-1], units)} at {format_quantity(x, dimensions[0], units)}"
            for x, y in value
        )
        return "; ".join(rows)
    return str(value)


def _section_rows(section: Section, units: UnitSystem) -> Iterator[tuple[str, str, str]]:
    values, errors, fields = settings(section, units), section.errors(), type(section).model_fields
    # What every section has, such as its heat loss, reads best after its own dimensions.
    for key in sorted(fields, key=lambda key: key != "kind" and key in Section.model_fields):
        given = key in section.model_fields_set and getattr(section, key) != 0
        if key in errors or (key in values and (given or isinstance(getattr(section, key), str))):
            error = stated(*errors[key], section.uncertain[key] or "number", units) if key in errors else ""
            yield words(key), values.get(key, "by default, or from the material"), error


def add_rig(document: Document, run: StoredRun) -> None:
    if not (run.rig and run.rig.section and run.reducer):
        return
    section = run.reducer.section
    document.chapter("Rig")
    sketch = Presenter(run.reducer).sketch()
    if sketch.outlines:
        caption = "The test section and its temperature sensors. Not to scale."
        document.picture("rig", caption, partial(draw_sketch, sketch, run.title_of), wide=True)
    document.table(
        "The test section, as it is reduced.",
        ("Quantity", "Value", "95 % interval"),
        _section_rows(section, document.units),
    )
    options, fluid = settings(run.rig.options, document.units), run.reducer.fluid
    if not fluid.is_air:
        del options["air"]
    _add_fluid(document, fluid)
    fields = type(run.rig.options).model_fields
    document.table(
        "Choices in the reduction.",
        ("Choice", "Value", "Meaning"),
        (
            (words(key), value, " ".join((fields[key].description or "").split()))
            for key, value in options.items()
        ),
    )


def _add_fluid(document: Document, fluid: Fluid) -> None:
    errors = [
        f"{words(key).lower()} {stated(0, share, 'number', document.units)}"
        for key, share in fluid.errors.items()
    ]
    known = f"Their 95 % intervals are: {', '.join(errors)}." if errors else "They count as exact."
    document.say(f"The fluid is {fluid.noun}, and its properties come from {fluid.source}. {known}")


def add_instruments(document: Document, run: StoredRun) -> None:
    rig, units = run.rig, document.units
    if not rig:
        return
    document.chapter("Instruments and channels")
    how = "the rig file gives them" if run.header.source else "each named itself at the start"
    document.table(
        f"The instruments, as {how}{' (all emulated)' * run.header.simulated}.",
        ("Instrument", "Driver", "Identity", "Shared error (95\u00a0%)"),
        (
            (
                name,
                instrument.driver,
                run.header.identities.get(name, "" if run.header.source else "not recorded"),
                stated(instrument.shared_uncertainty, 0, "temperature", units)
                * bool(instrument.shared_uncertainty),
            )
            for name, instrument in rig.instruments.items()
        ),
    )
    document.table(
        "The channels.",
        ("Channel", "Role", "Place", "Source", "95 % interval"),
        (
            (
                f"{channel.label} ({name})" if channel.label else name,
                (channel.role or "").replace("_", " "),
                place(channel, units),
                _source(channel),
                stated_errors(channel, units),
            )
            for name, channel in rig.channels.items()
        ),
    )
    document.say(
        "The intervals are 1.96 times the rig file's standard uncertainties. A percentage is of the reading, "
        "and two parts add in quadrature. A maker's limit is given as it was stated, and counts as "
        "rectangular. A channel with none stated counts as exact.",
        style="note",
    )
    if not run.header.source:
        _add_limits(document, rig)


def stated_errors(channel: Channel, units: UnitSystem) -> str:
    parts = [stated(*channel.errors, channel.dimension, units)] * any(channel.errors)
    if channel.accuracy:
        limit = channel.accuracy.replace("instrument", f"the instrument's {channel.instrument_accuracy}")
        parts.append(f"limit {limit}" + f", of {channel.full_scale}" * bool(channel.full_scale))
    if channel.formula:
        parts.append("that of its inputs")
    return "; ".join(parts) or "none stated" * bool(channel.role)


def place(channel: Channel, units: UnitSystem) -> str:
    parts = (("x ", channel.x, "length"), ("", channel.angle, "angle"), ("r ", channel.radius, "length"))
    return ", ".join(
        name + format_quantity(at, dimension, units) for name, at, dimension in parts if at is not None
    )


def _source(channel: Channel) -> str:
    wiring = (
        f"{key} {value}" for key, value in sorted(channel.wiring.items()) if isinstance(value, str | int)
    )
    transmitter, calibration = channel.transmitter, channel.calibration
    parts = (
        channel.instrument,
        *wiring,
        channel.manual and "read by eye",
        channel.column and f"column {channel.column}",
        channel.value is not None and "a constant",
        channel.formula and f"= {channel.formula}",
        channel.bank and f"the highest on its scale of {', '.join(channel.bank)}",
        transmitter and f"{transmitter.signal} for {' to '.join(transmitter.range)}",
        channel.thermocouple and f"type {channel.thermocouple.type} thermocouple",
        channel.shunt and f"across {format_number(channel.shunt)} ohm",
        channel.meter and type(channel.meter).__name__.lower(),
        channel.pulse_meter and "pulse meter",
        channel.relative_to and f"added to {channel.relative_to}",
        channel.reference == "gauge" and "gauge",
        calibration and "calibrated",
    )
    return ", ".join(str(part) for part in parts if part)


def _add_limits(document: Document, rig: Rig) -> None:
    rows = []
    for name, limit in rig.limits.items():
        dimension = difference_of(limit.dimension) if limit.rate else limit.dimension
        levels = (
            ", ".join(
                f"{side} {format_quantity(level, dimension, document.units, 5)}{'/s' * limit.rate}"
                for side in ("below", "above")
                if (level := getattr(limit, f"{action}_{side}")) is not None
            )
            for action in ("warn", "trip")
        )
        watched = limit.of if limit.of in rig.channels else limit.of.replace("_", " ")
        rows.append((name, watched + ", while heating" * limit.while_heating, *levels))
    document.table("The interlocks.", ("Limit", "Watches", "Warns", "Trips"), rows)
