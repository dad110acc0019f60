"""The run's log and its revisions."""

from collections import Counter
from collections.abc import Sequence

from common.display import format_clock
from common.text import bold
from daq.records import LogEntry
from exchange.report.document import Document
from exchange.report.quantities import date
from exchange.runs import StoredRun

_REPEATS, _MOST_ROUTINE = 3, 500
_ALWAYS = ("note", "trip", "danger", "reset")


def worth_listing(log: Sequence[LogEntry]) -> list[tuple[LogEntry, int]]:
    """Each entry to list, with how many later repeats it stands for. Notes and alarms are all listed."""
    totals = Counter((entry.kind, entry.text) for entry in log)
    seen: Counter[tuple[str, str]] = Counter()
    listed, routine = [], 0
    for entry in log:
        key = entry.kind, entry.text
        seen[key] += 1
        if entry.kind in _ALWAYS:
            listed.append((entry, 0))
        elif entry.kind == "protection" and routine < _MOST_ROUTINE:
            # A hold whose end was left out would seem to go on.
            listed.append((entry, 0))
            routine += 1
        elif seen[key] <= _REPEATS and routine < _MOST_ROUTINE:
            listed.append((entry, totals[key] - _REPEATS if seen[key] == _REPEATS else 0))
            routine += 1
    return listed


def add(document: Document, run: StoredRun) -> None:
    document.chapter("Events, notes and revisions")
    listed = worth_listing(run.log)
    rows = [
        (
            format_clock(entry.elapsed),
            bold(entry.kind) if entry.kind in _ALWAYS else entry.kind,
            entry.told(document.units, run.title_of) + (f" (and {more:,} more like it)" if more else ""),
        )
        for entry, more in listed
    ]
    document.table("The log, in h:min:s from the start.", ("Time", "Kind", "Entry"), rows)
    if not rows:
        document.say("The log is empty.")
    if unlisted := len(run.log) - sum(1 + more for _, more in listed):
        document.say(
            f"{unlisted:,} later routine entries are left out. An xlsx export has all.", style="note"
        )
    document.table(
        "Revisions. Each reduces the same raw readings, and none is ever overwritten.",
        ("Revision", "Made", "Software", "Reason"),
        (
            (
                f"{each.number}{' (this record)' * (each.number == run.revision.number)}",
                "" if run.header.source and each.number == 1 else date(each.created),
                f"heatrig {each.software_version}",
                each.note
                or (
                    f"as {'imported' if run.header.source else 'recorded'}"
                    if each.number == 1
                    else "none given"
                ),
            )
            for each in run.database.revisions(run.info)
        ),
    )
