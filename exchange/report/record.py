"""The record of one run, chapter by chapter."""

from common.display import UnitSystem
from common.text import shortened
from daq.errors import InputError
from exchange.report.chapters import (
    apparatus,
    budget,
    calibrations,
    deviations,
    events,
    files,
    history,
    points,
    qualification,
    results,
    summary,
    worked,
)
from exchange.report.document import Document
from exchange.report.quantities import date
from exchange.runs import Progress, StoredRun
from reduction.presentation.presenter import Presenter


def record(
    run: StoredRun, units: UnitSystem, point: int | None = None, progress: Progress | None = None
) -> Document:
    """A chapter with nothing to say is left out. `point` is the one to work through."""
    example, document = worked.choose_point(run, point), _blank(run, "Run record", units)
    figures = Presenter(run.reducer).figures(points.measured(run)) if run.reducer else []
    figures = [figure for figure in figures if figure.series]
    found = list(deviations.deviations(run.reducer, points.included(run))) if run.reducer else []
    summary.add(document, run, figures, found)
    apparatus.add_rig(document, run)
    apparatus.add_instruments(document, run)
    calibrations.add(document, run)
    points.add_procedure(document, run)
    results.add(document, run, figures, found)
    qualification.add(document, run)
    if example:
        budget.add(document, run, example)
        worked.add(document, run, example)
    history.add(document, run, progress)
    events.add(document, run)
    points.add_readings(document, run)
    points.add_stations(document, run)
    files.add(document, run)
    return document


def marking_sheet(run: StoredRun, units: UnitSystem, point: int | None = None) -> Document:
    """The answers and the working of one point, or of all that are results, and nothing else."""
    chosen = (
        points.included(run)
        if point is None
        else [each for each in [worked.choose_point(run, point)] if each]
    )
    if not (chosen and run.rig and run.rig.section and run.reducer):
        raise InputError(
            f"{run.database.name}: run {run.info.id} has no points with results to work through."
        )
    document = _blank(run, "Marking sheet", units)
    document.chapter("Answers")
    points.add_results(document, run, chosen, "The results", run.reducer.headline)
    points.add_flags(document, run, chosen)
    for each in chosen:
        worked.add(document, run, each, alone=True)
    return document


def _blank(run: StoredRun, kind: str, units: UnitSystem) -> Document:
    header, info = run.header, run.info
    subtitle = f"Run {info.id}", header.specimen, header.plan_name, date(header.started)
    return Document(
        name=f"run-{info.id}",
        kind=kind,
        title=shortened(summary.rig_name(run), 160),
        subtitle=" · ".join(shortened(part, 100) for part in subtitle if part),
        footer=f"Run {info.id}, revision {run.revision.number} · {info.uuid} · {summary.software()}",
        simulated=header.simulated,
        units=units,
    )
