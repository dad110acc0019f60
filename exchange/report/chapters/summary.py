"""The first page: what was run, how it ended, and what it found."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from common.display import UnitSystem, format_clock, format_interval
from common.text import Text, bold, join, notation
from common.version import __version__
from daq.errors import InputError, counted
from daq.rig import Rig
from exchange.report.chapters import deviations, points, results
from exchange.report.document import Document
from exchange.report.quantities import date, percent, ranges, rough, unit
from exchange.runs import StoredRun
from exchange.traces import ending_reason
from reduction.presentation.drawing import Figure
from reduction.presentation.fits import fit_in

_RESTRAINTS = {"heat_folded_back": "fold-back", "heat_held": "hold", "heat_probed": "probe"}


def add_conventions(document: Document, runs: Sequence[StoredRun]) -> None:
    labels = (info.label for run in runs if run.reducer for info in run.reducer.results.values())
    document.say(
        "Every ± and every error bar is a 95 % interval; a short bar is hidden by its marker. ",
        notation("Friction factors f are Fanning's; Darcy's, f_D, is 4 f. ")
        if any("Fanning" in label for label in labels)
        else "",
        "A dash is a value that could not be computed.",
        style="note",
    )


def software() -> str:
    return f"heatrig {__version__}"


def rig_name(run: StoredRun) -> str:
    corrected = run.rig.name if run.rig and run.revision.number > 1 else ""
    return corrected or run.header.rig_name or run.header.source or "Unnamed rig"


def add_cautions(document: Document, runs: Sequence[StoredRun]) -> None:
    """What a reader must know before using the runs' numbers."""
    found = [caution for run in runs for caution in _cautions(run, document.units)]
    if simulated := [run.info.id for run in runs if run.header.simulated]:
        which = f"Runs {ranges(simulated)} are" if simulated[1:] else f"Run {simulated[0]} is"
        found.insert(
            0, f"{which} simulated: the numbers come from a model of the rig, and nothing was measured."
        )
    if found:
        document.say("\n".join(found), style="warning")


def _cautions(run: StoredRun, units: UnitSystem) -> Iterator[str]:
    info, name = run.info, f"Run {run.info.id}"
    if info.outcome == "running":
        when = format_clock(info.elapsed)
        yield f"{name} was still in progress when this was written, {when} after its start."
    elif info.outcome not in ("finished", "imported"):
        ending = {"tripped": "ended in a trip", "failed": "failed"}.get(info.outcome, f"was {info.outcome}")
        reason = ending_reason(info.reason, run.log, units, run.title_of).rstrip(".")
        yield f"{name} {ending}" + (f": {reason}." if reason else ".")
    # What the run was protected by is in the file as it was run, which a revision may have changed.
    as_run = run.rig if run.revision.number == 1 else _rig_as_run(run)
    for relaxation in as_run.relaxations() if as_run else ():
        yield f"{name}: {relaxation}."
    if run.revision.number < info.revision:
        yield f"This is revision {run.revision.number}. Revision {info.revision} supersedes it."


def _rig_as_run(run: StoredRun) -> Rig | None:
    with suppress(InputError):
        return StoredRun(run.database, run.info.id, 1).rig
    return None


def add(
    document: Document, run: StoredRun, figures: Sequence[Figure], found: Sequence[deviations.Deviation]
) -> None:
    header, info, revision = run.header, run.info, run.revision
    document.chapter("Summary")
    add_cautions(document, [run])
    kinds = Counter(_RESTRAINTS.get(entry.code or "", entry.kind) for entry in run.log)
    told = ("trip", *_RESTRAINTS.values(), "warning", "gap")
    troubles = ", ".join(counted(kinds[kind], kind) for kind in told if kinds[kind])
    outcome = "in progress" if info.outcome == "running" else info.outcome
    reduced = f"; revision {revision.number} reduced by heatrig {revision.software_version}"
    document.facts(
        [
            ("Specimen", header.specimen),
            ("Operator", header.operator),
            ("Imported from", header.source),
            ("Started", date(header.started)),
            ("Length", f"{format_clock(info.elapsed)} (h:min:s), {counted(info.scan_count, 'scan')}"),
            ("Outcome", outcome + (f"; in the log, {troubles}" if troubles else "")),
            ("Points", _count_points(run)),
            ("Software", f"heatrig {header.software_version}" + (reduced if revision.number > 1 else "")),
            ("Notes", header.notes),
        ]
    )
    if findings := list(_findings(document, run, figures, found)):
        document.heading("Findings")
        document.facts(findings)
    if run.points:
        add_conventions(document, [run])
    if figures:
        results.add_figure(document, figures[0], wide=True)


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


def _findings(
    document: Document, run: StoredRun, figures: Sequence[Figure], found: Sequence[deviations.Deviation]
) -> Iterator[tuple[Text, Text]]:
    reducer, included = run.reducer, points.included(run)
    if not reducer:
        return
    for key in dict.fromkeys((*reducer.headline, "T_wall")):
        if key in reducer.results and (values := points.known(included, key)):
            label, _, dimension = reducer.results[key]
            if len(included) == 1:
                shown = format_interval(
                    values[0], included[0].uncertainties.get(key), dimension, document.units
                )
            else:
                digits = 2 if dimension == "ratio" else 3
                ends = (rough(end(values), dimension, document.units, digits) for end in (min, max))
                shown = " to ".join(dict.fromkeys(ends))
            yield notation(label), f"{shown} {unit(dimension, document.units)}".rstrip()
    if figures and figures[0].fit:
        fit = fit_in(figures[0], document.units)
        law = notation(f"y = {results.coefficient(figures[0], document.units)} x^(n), with n = ")
        rest = f"; {fit.count} points scatter by {100 * fit.scatter:.1f} %"
        yield "Fit in figure 1", join(law, bold(results.exponent(fit)), rest)
    for correlation, regime, values, mean, flagged in deviations.leading(reducer, found):
        spread = f" on average ({percent(min(values))} to {percent(max(values))})" * (len(values) > 1)
        which = counted(len(values), f"{regime} point".lstrip())
        rest = f"{spread}, for {which} within its range" + f", {flagged} flagged" * bool(flagged)
        yield notation(f"Against {correlation.label}"), join(bold(mean), rest)
