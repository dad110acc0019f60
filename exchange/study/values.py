"""A study's numbers as plain values in SI, for JSON, for notebooks and for a rig file."""

import json
import re
from typing import Any

import tomlrt

from common.units import DIMENSIONS
from exchange.study.bundled import plain_numbers
from exchange.study.tables import statistics
from exchange.study.working import Row, Selection, Study
from reduction.arrays import Floats


def result_columns(selection: Selection) -> dict[str, Floats]:
    """Each result, and then its standard uncertainty."""
    columns = {}
    for key in selection.results():
        columns[key], columns[f"u_{key}"] = selection.points[key].value, selection.points[key].standard
    return columns


def which(row: Row) -> dict[str, Any]:
    place = {"series": row.series, "source": row.source, "run": row.batch.about.run, "point": row.entry.point}
    return place | {"excluded": row.entry.excluded}


def as_correlation(study: Study, name: str) -> str:
    """The fit as tables of a rig file."""
    fit, key = study.fits[name], re.sub(r"[^A-Za-z0-9]+", "_", f"fit_{name}")[:36]
    results, tables, of = study.fitted[name].results(), {}, fit.of
    if of not in results:
        tables["results"], of = (
            tomlrt.Table.section({f"{key}_of": tomlrt.Table.section({"formula": of})}),
            f"{key}_of",
        )
    ranges = {
        each: [
            _typed(end + side * 1e-3 * abs(end), study.about(each).dimension)
            for side, end in zip((-1, 1), ends, strict=True)
        ]
        for each, ends in fit.ranges.items()
        if each in results and ends[0] < ends[1]
    }
    correlation: dict[str, Any] = {
        "of": of,
        "formula": fit.written(8),
        "range": tomlrt.Table.inline(ranges),
        "label": name[:80],
    }
    return tomlrt.dumps(
        tables | {"correlations": tomlrt.Table.section({key: tomlrt.Table.section(correlation)})}
    )


def _typed(si: float, dimension: str) -> str | float:
    unit = DIMENSIONS[dimension].inside
    return f"{si:.5g} {unit}" if unit else f"{100 * si:.5g} %" if dimension == "ratio" else float(f"{si:.5g}")


def fit_object(study: Study, name: str) -> dict[str, Any]:
    fit, parameters = study.fits[name], {}
    for key, each in fit.parameters.items():
        parameters[key], parameters[f"u_{key}"] = float(each.value), float(each.standard)
    line = fit(fit.points)
    columns = zip(
        study.fitted[name].rows, *map(plain_numbers, (line.value, line.standard, fit.deviations)), strict=True
    )
    return {
        "of": fit.of,
        "formula": fit.formula,
        "count": fit.points.count,
        "parameters": parameters,
        "intervals": {key: list(fit.interval(key)) for key in fit.parameters},
        "random": {key: fit.random_part(key) for key in fit.parameters},
        "unsettled": list(fit.unsettled),
        "ranges": {key: list(ends) for key, ends in fit.ranges.items()},
        "scatter": fit.scatter,
        **statistics(fit),
        "correlation": as_correlation(study, name),
        "points": [which(row) | {"fit": y, "u_fit": u, "residual": off} for row, y, u, off in columns],
    }


def comparison_objects(study: Study, name: str) -> list[dict[str, Any]]:
    selection, _, ratio, extrapolated, _ = study.comparisons[name]
    columns = zip(
        selection.rows, plain_numbers(ratio.value), plain_numbers(ratio.standard), extrapolated, strict=True
    )
    return [
        which(row) | {"ratio": value, "u_ratio": u, "extrapolated": bool(beyond)}
        for row, value, u, beyond in columns
    ]


def transition_objects(study: Study) -> dict[str, Any]:
    return {name: {"start": a._asdict(), "end": b._asdict()} for name, (a, b) in study.transitions.items()}


def as_json(study: Study) -> dict[str, Any]:
    series = {}
    for name in study.file.series:
        own = study.series(name)
        columns = {key: plain_numbers(each) for key, each in result_columns(own).items()}
        series[name] = [
            which(row)
            | {"label": row.entry.label, "simulated": row.batch.about.simulated}
            | dict(zip(columns, values, strict=True))
            | {"flags": list(row.entry.flags)}
            for row, *values in zip(own.rows, *columns.values(), strict=True)
        ]
    return {
        "name": study.file.name,
        "series": series,
        "fits": {name: fit_object(study, name) for name in study.fits},
        "comparisons": {name: comparison_objects(study, name) for name in study.comparisons},
        "transitions": transition_objects(study),
        "warnings": study.warnings,
    }


def json_bytes(study: Study) -> bytes:
    return json.dumps(as_json(study), allow_nan=False).encode() + b"\n"
