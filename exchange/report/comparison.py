"""Several runs side by side, each held against the first: one baffle or fin pitch against another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from common.display import UnitSystem, format_interval
from common.text import Text, join, notation, shortened, words
from exchange.report.chapters import points, results, summary
from exchange.report.chapters.apparatus import settings
from exchange.report.document import Document
from exchange.report.figures.charts import Layer
from exchange.report.quantities import aligned, date, rough
from exchange.runs import StoredRun
from reduction.presentation.baseline import change_figures, changes_from
from reduction.presentation.drawing import Curve, Figure
from reduction.presentation.plotting import Recorded
from reduction.presentation.presenter import Presenter
from reduction.study.comparing import INSERT_RATIOS

_Drawn = list[tuple[StoredRun, Figure]]
_MOST_IN_NARROW = 4


def compare(runs: Sequence[StoredRun], units: UnitSystem) -> Document:
    numbers = [str(run.info.id) for run in runs]
    document = Document(
        name=f"runs-{'-'.join(numbers)}",
        kind="Comparison of runs",
        title=shortened(" · ".join(dict.fromkeys(map(summary.rig_name, runs))), 160),
        subtitle=f"Run{'s' * (len(runs) > 2)} {', '.join(numbers[1:])} against run {numbers[0]}",
        footer=f"Runs {', '.join(numbers)} · {summary.software()}",
        simulated=any(run.header.simulated for run in runs),
        units=units,
    )
    _add_runs(document, runs)
    _add_changes(document, runs)
    _add_overlays(document, runs)
    document.chapter("Points")
    for run in runs:
        document.heading(label(run))
        if run.reducer and (measured := points.measured(run)):
            points.add_results(document, run, measured, f"Results of run {run.info.id}", run.reducer.headline)
            points.add_flags(document, run, measured)
        else:
            document.say("It has no points to compare.")
        notes = [run.header.notes, *(entry.text for entry in run.log if entry.kind == "note")]
        document.facts(("Note", note) for note in notes)
    return document


def label(run: StoredRun) -> str:
    name = shortened(run.header.specimen or summary.rig_name(run), 32)
    return f"Run {run.info.id}: {name}{' (simulated)' * run.header.simulated}"


def _add_runs(document: Document, runs: Sequence[StoredRun]) -> None:
    document.chapter("The runs")
    summary.add_cautions(document, runs)
    document.table(
        "The runs. Each one's own record gives its rig, instruments, budget and log.",
        ("Run", "Rig", "Specimen", "Plan", "Started", "Points used", "Revision", "Software"),
        (
            (
                f"{run.info.id}{' (baseline)' * (run is runs[0])}",
                summary.rig_name(run),
                run.header.specimen,
                run.header.plan_name,
                date(run.header.started),
                str(len(points.included(run))),
                str(run.revision.number),
                run.revision.software_version,
            )
            for run in runs
        ),
        (5, 6),
    )
    described = [
        settings(run.reducer.section, document.units) | settings(run.reducer.options, document.units)
        if run.reducer
        else {}
        for run in runs
    ]
    keys = dict.fromkeys(key for each in described for key in each)
    rows = [(words(key), *(each.get(key, "none") for each in described)) for key in keys]
    document.table(
        "Where their sections and reductions differ.",
        ("Quantity", *(f"Run {run.info.id}" for run in runs)),
        (row for row in rows if len(set(row[1:])) > 1),
    )
    summary.add_conventions(document, runs)


def _kind(run: StoredRun) -> str:
    return run.reducer.section.kind if run.reducer else ""


def _add_changes(document: Document, runs: Sequence[StoredRun]) -> None:
    first, baseline = runs[0], points.included(runs[0])
    document.chapter(f"Change against run {first.info.id}")
    if not (first.reducer and _kind(first) and baseline):
        document.say(f"Run {first.info.id} has no results that could serve as a baseline.")
        return
    section, names, units = first.reducer.section, first.reducer.results, document.units
    axis = names[section.baseline_axis]
    document.say(
        notation(f"Each point is held against the baseline at the same {axis.symbol}. "),
        "Between its own points the baseline is read as a power law, and a point beyond its range has no "
        "entry. Errors that the runs share cancel, as those of one rig's sensors do. "
        + "Nu is compared at the point's own Prandtl number."
        * section.takes_inserts,
    )
    figures: dict[str, _Drawn] = {}
    found, recorded = [], Recorded(first.reducer, baseline)
    for run in runs[1:]:
        included = points.included(run) if _kind(run) == _kind(first) else []
        changes = changes_from(recorded, Recorded(run.reducer or first.reducer, included), first.reducer)
        found += [(run, point, change) for point, change in zip(included, changes, strict=True) if change]
        for figure in change_figures(included, changes, section.baseline_axis, names):
            figures.setdefault(figure.key, []).append((run, figure))
        if not any(changes):
            why = "has no point within its range" if _kind(run) == _kind(first) else "is of another kind"
            document.say(f"Run {run.info.id} cannot be held against the baseline: it {why}.", style="warning")
    for drawn in figures.values():
        ends = np.concatenate([curve.x for _, figure in drawn for curve in figure.curves])
        zero = Curve(f"Run {first.info.id}", np.array([ends.min(), ends.max()]), drawn[0][1].curves[0].y)
        series = {id(run): figure.series for run, figure in drawn}
        layers = [Layer(label(run), series.get(id(run), ())) for run in runs]
        results.add_figure(
            document, replace(drawn[0][1], curves=(zero,)), wide=len(runs) > _MOST_IN_NARROW, layers=layers
        )
    keys = [key for key in section.baseline_keys if any(key in change for _, _, change in found)]
    headings: list[Text] = ["Run", "Point", points.heading(notation(axis.symbol), axis.dimension, units)]
    headings += [join(notation(names[key].symbol), "\n[% change]") for key in keys]
    columns = [
        [str(run.info.id) for run, _, _ in found],
        [points.marked(point) for _, point, _ in found],
        [
            rough(point.results[section.baseline_axis] or 0.0, axis.dimension, units, 4)
            for _, point, _ in found
        ],
    ]
    for key in keys:
        pairs = (change.get(key) or (None, None) for _, _, change in found)
        columns.append(aligned([format_interval(size, error, "ratio", units) for size, error in pairs]))
    ratios = [change for _, _, change in found]
    for key, about in INSERT_RATIOS.items():
        if any(key in each for each in ratios):
            headings.append(notation(about.symbol))
            pairs = (each.get(key) or (None, None) for each in ratios)
            columns.append(aligned([format_interval(size, error, "number", units) for size, error in pairs]))
    caption = f"Change against run {first.info.id}, ± 95 % intervals."
    document.table(caption, headings, zip(*columns, strict=True), range(2, len(columns)))


def _add_overlays(document: Document, runs: Sequence[StoredRun]) -> None:
    """Figures with the same axes go together. Of a group, only the first basis is shown."""
    overlays: dict[str, _Drawn] = {}
    preferred: dict[tuple[str, str], str] = {}
    spanning: dict[tuple[int, str], list[Curve]] = {}
    for run in runs:
        if not run.reducer:
            continue
        pooled = [point for each in runs if _kind(each) == _kind(run) for point in points.measured(each)]
        for own, whole in zip(
            *map(Presenter(run.reducer).figures, (points.measured(run), pooled)), strict=True
        ):
            if own.series and preferred.setdefault((_kind(run), own.group or own.key), own.key) == own.key:
                key = f"{_kind(run)}_{own.key}" if _kind(run) != _kind(runs[0]) else own.key
                if key not in overlays or (own.x, own.y) == (overlays[key][0][1].x, overlays[key][0][1].y):
                    overlays.setdefault(key, []).append((run, replace(own, key=key)))
                    spanning[id(run), key] = [curve for curve in whole.curves if curve.kind != "fit"]
    if overlays:
        document.chapter("Figures")
    for place, (key, drawn) in enumerate(overlays.items()):
        # A correlation that depends on the section, as on its fin pitch, is drawn in the colour of each run.
        lines = [spanning[id(run), key] for run, _ in drawn]
        common = [line for line in lines[0] if all(_among(line, others) for others in lines)]
        layers = {
            id(run): Layer(
                label(run),
                figure.series,
                [line for line in own if not _among(line, common)]
                + [replace(curve, label="fit") for curve in figure.curves if curve.kind == "fit"],
            )
            for (run, figure), own in zip(drawn, lines, strict=True)
        }
        results.add_figure(
            document,
            replace(drawn[0][1], curves=tuple(common)),
            wide=place == 0 or len(runs) > _MOST_IN_NARROW,
            layers=[layers.get(id(run), Layer("", ())) for run in runs],
        )
    results.add_fits(
        document, [(str(run.info.id), figure) for drawn in overlays.values() for run, figure in drawn]
    )


def _among(line: Curve, others: Sequence[Curve]) -> bool:
    return any(
        line.label == other.label and line.y.shape == other.y.shape and np.allclose(line.y, other.y, 1e-4, 0)
        for other in others
    )
