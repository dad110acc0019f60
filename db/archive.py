"""Copying runs to a lab's PostgreSQL archive.

A run is known by its uuid and travels in one transaction, so it is never there twice or in part.
Rows are only added: a copy of the database that is older, or has gone another way, overwrites nothing.
"""

import platform
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import Connection, Table, select

from daq.errors import InputError
from db import schema
from db.database import Database, RunInfo
from db.postgres import is_address, take_turn
from db.runs import last_number, rows_of

Action = Literal["copied", "updated", "unchanged", "running", "conflict"]
Progress = Callable[[int], object]
_Row = dict[str, Any]
_Rows = dict[tuple[int, ...], _Row]

# Parents before children.
_SMALL_TABLES = (
    schema.revisions,
    schema.points,
    schema.results,
    schema.readings,
    schema.log,
    schema.calibrations,
)
_VALUES_PER_BLOCK = 200_000


@dataclass(frozen=True, slots=True)
class Synced:
    """What was done about one run."""

    run: RunInfo
    action: Action
    archive_run: int | None = None
    """Its number in the archive."""

    def __str__(self) -> str:
        there = f"run {self.archive_run} of the archive"
        done = {
            "copied": f"copied as {there}",
            "updated": f"its additions were copied to {there}",
            "unchanged": f"already there, as {there}",
            "running": "still running, so left for a later sync",
            "conflict": f"not copied: {there} came from another copy of this file, and both have changed",
        }
        return f"Run {self.run.id}: {done[self.action]}."


def sync(source: Database, address: str, progress: Progress | None = None) -> Iterator[Synced]:
    """Bring the archive up to date, yielding each run once it is dealt with. The source is only read.

    `progress` hears how many of the source's scans have been dealt with, and may raise to cancel.
    """
    if not is_address(address):
        raise InputError(
            "The archive comes last, and must be an address such as postgresql://user@host/database."
        )
    with Database(address, "create") as archive:
        done = 0

        def report(scans: int) -> None:
            if progress:
                progress(done + scans)

        for run in source.runs():
            yield (
                Synced(run, "running")
                if run.outcome == "running"
                else _sync_run(source, archive, run, report)
            )
            done += run.scan_count
            report(0)


def _sync_run(source: Database, archive: Database, run: RunInfo, progress: Progress) -> Synced:
    with source.backend.transaction() as local:
        head = local.execute(select(schema.runs).where(schema.runs.c.id == run.id)).one()._asdict()
        ours = {table: _keyed_rows(local, table, run.id) for table in _SMALL_TABLES}
        our_last = last_number(local, schema.scans, run.id)
    ending = {"outcome": run.outcome, "reason": run.reason, "ended": run.ended}

    with archive.backend.transaction(write=True) as remote:
        take_turn(remote, run.uuid)
        known = remote.execute(select(schema.runs).where(schema.runs.c.uuid == run.uuid)).first()
        if known:
            target: int = known.id
        else:
            del head["id"]
            origin = run.origin or f"{platform.node()}: {Path(source.name).name}, run {run.id}"
            insert = schema.runs.insert().returning(schema.runs.c.id)
            target = remote.execute(insert, head | ending | {"origin": origin}).scalar_one()
        theirs = {table: _keyed_rows(remote, table, target) for table in _SMALL_TABLES}
        their_last = last_number(remote, schema.scans, target)

        we_lead = our_last > their_last or any(ours[each].keys() - theirs[each].keys() for each in ours)
        they_lead = their_last > our_last or any(theirs[each].keys() - ours[each].keys() for each in ours)
        shared_scan = min(our_last, their_last)
        with source.backend.transaction() as local:
            same_scans = _scan(local, run.id, shared_scan) == _scan(remote, target, shared_scan)
        if (
            (we_lead and they_lead)
            or not same_scans
            or not all(_agree(ours[each], theirs[each]) for each in ours)
        ):
            return Synced(run, "conflict", target)
        if (
            known
            and not we_lead
            and (they_lead or known.outcome != "interrupted" or run.outcome == "interrupted")
        ):
            return Synced(run, "unchanged", target)

        for table, rows in ours.items():
            if new := [row | {"run": target} for key, row in rows.items() if key not in theirs[table]]:
                remote.execute(table.insert(), new)
        _copy_exclusions(remote, target, ours[schema.points], theirs[schema.points])
        _copy_scans(source, run, remote, target, range(their_last + 1, our_last + 1), progress)
        remote.execute(schema.runs.update().where(schema.runs.c.id == target).values(ending))
    return Synced(run, "updated" if known else "copied", target)


def _keyed_rows(connection: Connection, table: Table, run: int) -> _Rows:
    """The run's rows by their key within the run, since the run's own number differs between databases."""
    key = [column.name for column in table.primary_key if column.name != "run"]
    rows = (row._asdict() for row in rows_of(connection, table, run))
    return {tuple(row[name] for name in key): row | {"run": None} for row in rows}


def _agree(ours: _Rows, theirs: _Rows) -> bool:
    # An exclusion is the one thing that changes in place. Each change adds to the log, which orders them.
    unchanging = {"excluded": None}
    return all(ours[key] | unchanging == theirs[key] | unchanging for key in ours.keys() & theirs.keys())


def _scan(connection: Connection, run: int, number: int) -> object:
    column = schema.scans.c
    query = select(column.elapsed, column.time, column.raw).where(column.run == run, column.number == number)
    return tuple(connection.execute(query).first() or ())


def _copy_exclusions(remote: Connection, target: int, ours: _Rows, theirs: _Rows) -> None:
    column = schema.points.c
    for (revision, number), row in theirs.items():
        if (excluded := ours[revision, number]["excluded"]) != row["excluded"]:
            point = (column.run == target) & (column.revision == revision) & (column.number == number)
            remote.execute(schema.points.update().where(point).values(excluded=excluded))


def _copy_scans(
    source: Database, run: RunInfo, remote: Connection, target: int, numbers: range, progress: Progress
) -> None:
    column = schema.scans.c
    size = max(1, _VALUES_PER_BLOCK // max(len(run.header.columns), 16))
    cursor: Any = remote.connection.cursor()
    for first in numbers[::size]:
        last = min(first + size - 1, numbers[-1])
        with source.backend.transaction() as local:
            query = select(schema.scans).where(column.run == run.id, column.number.between(first, last))
            rows = local.execute(query.order_by(column.number)).all()
        with cursor.copy(f"COPY scans ({', '.join(column.keys())}) FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(["int4", "int4", "float8", "float8", "bytea", "bytea", "bytea"])
            for row in rows:
                copy.write_row((target, *row[1:]))
        progress(last)
