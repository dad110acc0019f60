"""The first page: what was run, how it ended, and what it found."""

from collections.abc import Iterator, Sequence
from importlib import metadata

from exchange.report import points, results
from exchange.report.document import Document
from exchange.report.quantities import bare, clock, date, percent, quantity, ranges
from exchange.report.text import Text, bold, counted, join, notation
from exchange.runs import StoredRun
from reduction.drawing import Figure

CONVENTIONS = (
    "Every ± and every error bar is a 95 % interval. Friction factors f are Fanning's; Darcy's is 4 f. "
    "A dash is a value that could not be computed."
)


def software() -> str:
    try:
        return f"heatrig {metadata.version('heatrig')}"
    except metadata.PackageNotFoundError:
        return "heatrig"


def rig_name(run: StoredRun) -> str:
    corrected = run.rig.name if run.rig and run.revision.number > 1 else ""
    return corrected or run.header.rig_name or run.header.source or "Unnamed rig"


def cautions(run: StoredRun) -> Iterator[str]:
    """What a reader must know before using the run's numbers."""
    info, name = run.info, f"Run {run.info.id}"
    if run.header.simulated:
        yield f"{name} is simulated: its numbers come from a model of the rig, and nothing was measured."
    if info.outcome == "running":
        yield f"{name} was still in progress when this was written, {clock(info.elapsed)} after its start."
    elif info.outcome not in ("finished", "imported"):
        ending = {"tripped": "ended in a trip", "failed": "failed"}.get(info.outcome, f"was {info.outcome}")
        yield f"{name} {ending}" + (f": {info.reason.rstrip('.')}." if info.reason else ".")
    if run.revision.number < info.revision:
        yield f"This is revision {run.revision.number} of {name.lower()}. Revision {info.revision} supersedes it."


def add(document: Document, run: StoredRun, figures: Sequence[Figure]) -> None:
    header, info, revision = run.header, run.info, run.revision
    document.chapter("Summary")
    if found := list(cautions(run)):
        document.say("\n".join(found), style="warning")
    trips = sum(entry.kind == "trip" for entry in run.log)
    outcome = "in progress" if info.outcome == "running" else info.outcome
    reduced = f"; revision {revision.number} reduced by heatrig {revision.software_version}"
    document.facts(
        [
            ("Specimen", header.specimen),
            ("Operator", header.operator),
            ("Imported from", header.source),
            ("Started", date(header.started)),
            ("Length", f"{clock(info.elapsed)} (h:min:s), {counted(info.scan_count, 'scan')}"),
            ("Outcome", outcome + (f"; {counted(trips, 'trip')} in the log" if trips else "")),
            ("Points", _count_points(run)),
            ("Software", f"heatrig {header.software_version}" + (reduced if revision.number > 1 else "")),
            ("Notes", header.notes),
        ]
    )
    if findings := list(_findings(document, run, figures)):
        document.heading("Findings")
        document.facts(findings)
    if figures:
        results.add_figure(document, figures[0], wide=True)
    if run.points:
        document.say(CONVENTIONS, style="note")


def _count_points(run: StoredRun) -> str:
    if not run.points:
        return "none" if run.rig else "none: with no rig file, the readings are not reduced"
    kinds = {
        "for calibration": [point.number for point in run.points if points.calibrates(point)],
        "flagged": [point.number for point in points.measured(run) if point.flags],
        "excluded": [point.number for point in run.points if point.excluded is not None],
    }
    parts = [f"{len(found)} {kind} (no. {ranges(found)})" for kind, found in kinds.items() if found]
    return "; ".join([f"{len(run.points)} recorded", *parts])


def _findings(document: Document, run: StoredRun, figures: Sequence[Figure]) -> Iterator[tuple[Text, Text]]:
    reducer, included = run.reducer, points.included(run)
    if not reducer:
        return
    for key in dict.fromkeys((*reducer.headline, "T_wall")):
        if key in reducer.results and (values := points.known(included, key)):
            label, _, dimension = reducer.results[key]
            low = bare(min(values), dimension, document.units, 3)
            high = quantity(max(values), dimension, document.units, 3)
            yield notation(label), high if high.split()[0] == low else f"{low} to {high}"
    if figures and (fit := figures[0].fit):
        reach = fit.exponent_interval[1] - fit.exponent
        exponent = f"{fit.exponent:.3f} ± {reach:.3f}".replace("-", "−")
        rest = f", from {fit.count} points that scatter by {100 * fit.scatter:.1f} %"
        yield "Fit in figure 1", join("exponent ", bold(exponent), rest)
    for line in reducer.lines[:1]:
        if deviations := points.known(included, line.result_key):
            mean = bold(percent(sum(deviations) / len(deviations)))
            spread = f"{percent(min(deviations))} to {percent(max(deviations))}"
            rest = f" on average ({spread}), for {counted(len(deviations), 'point')} within its range"
            yield f"Against {line.label}", join(mean, rest)
