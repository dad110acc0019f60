"""Runs, their revisions and their logs, to and from rows."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection, Row, Table, bindparam, func, null, select

from daq.records import Calibration, Column, LogEntry, Message, Outcome, RunHeader
from db.packing import finite, from_json
from db.schema import log, points, revisions, runs, scans
from db.versions import VERSION_TABLE

_PLAIN_FIELDS = (
    "rig_name", "plan_name", "plan_text", "identities", "simulated", "operator", "specimen", "notes",
    "source", "started",
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class RunInfo:
    id: int
    uuid: str
    header: RunHeader
    """As the run was taken. A later revision may have another rig file and other calibrations."""
    outcome: Outcome
    reason: str
    ended: float | None
    """Unix seconds of the last scan, once the run has ended."""
    scan_count: int
    point_count: int
    revision: int
    """The newest revision's number. A run starts at 1."""
    last_scan: int = 0
    """The last scan's number."""
    elapsed: float = 0.0
    """Rig seconds at the last scan."""
    origin: str = ""
    """In an archive, where the run came from."""


@dataclass(frozen=True, slots=True)
class Revision:
    """What one reduction of a run's raw readings rests on."""

    number: int
    rig_text: str
    calibrations: tuple[Calibration, ...]
    software_version: str
    created: float | None
    note: str = ""


def _of_last_scan(column: str) -> Any:
    query = select(scans.c[column]).where(scans.c.run == runs.c.id)
    return query.order_by(scans.c.number.desc()).limit(1).scalar_subquery()


_later = revisions.alias("later")
_ALL_RUNS = (
    select(
        runs,
        revisions.c.rig_text,
        revisions.c.calibrations,
        revisions.c.software_version,
        select(func.count()).where(scans.c.run == runs.c.id).scalar_subquery().label("scan_count"),
        select(func.max(points.c.number))
        .where(points.c.run == runs.c.id)
        .scalar_subquery()
        .label("point_count"),
        select(func.max(_later.c.number))
        .where(_later.c.run == runs.c.id)
        .scalar_subquery()
        .label("revision"),
        _of_last_scan("number").label("last_scan"),
        _of_last_scan("elapsed").label("elapsed"),
    )
    .join(revisions, (revisions.c.run == runs.c.id) & (revisions.c.number == 1))
    .order_by(runs.c.id)
)
_ONE_RUN = _ALL_RUNS.where(runs.c.id == bindparam("run"))


def select_runs(connection: Connection, run: int | None = None) -> list[RunInfo]:
    rows = connection.execute(_ALL_RUNS) if run is None else connection.execute(_ONE_RUN, {"run": run})
    return [_run_info(row) for row in rows]


def _run_info(row: Row[Any]) -> RunInfo:
    header = RunHeader(
        rig_text=row.rig_text,
        columns=tuple(Column(*column) for column in row.columns),
        software_version=row.software_version,
        calibrations=_calibrations(row.calibrations),
        **{name: getattr(row, name) for name in _PLAIN_FIELDS},
    )
    return RunInfo(
        id=row.id,
        uuid=row.uuid,
        header=header,
        outcome=row.outcome,
        reason=row.reason,
        ended=row.ended,
        scan_count=row.scan_count,
        point_count=row.point_count or 0,
        revision=row.revision,
        last_scan=row.last_scan or 0,
        elapsed=row.elapsed or 0.0,
        origin=row.origin,
    )


def insert_run(connection: Connection, uuid: str, header: RunHeader) -> int:
    values = {name: getattr(header, name) for name in _PLAIN_FIELDS}
    values |= {"uuid": uuid, "columns": header.columns, "outcome": "running", "reason": "", "origin": ""}
    connection.execute(runs.insert(), values)
    run: int = connection.execute(select(runs.c.id).where(runs.c.uuid == uuid)).scalar_one()
    first = Revision(1, header.rig_text, header.calibrations, header.software_version, header.started)
    insert_revision(connection, run, first)
    return run


def set_outcome(connection: Connection, run: int, outcome: Outcome, reason: str) -> None:
    # The end is the last scan's stamp, so that it is on the run's own clock, which may be a simulation's.
    ended = None if outcome == "running" else func.coalesce(_of_last_scan("time"), runs.c.started)
    connection.execute(
        runs.update().where(runs.c.id == run).values(outcome=outcome, reason=reason, ended=ended)
    )


def insert_revision(connection: Connection, run: int, revision: Revision) -> None:
    connection.execute(revisions.insert(), {"run": run, **asdict(revision)})


def select_revisions(connection: Connection, run: int) -> list[Revision]:
    return [
        Revision(
            row.number,
            row.rig_text,
            _calibrations(row.calibrations),
            row.software_version,
            row.created,
            row.note,
        )
        for row in rows_of(connection, revisions, run)
    ]


def insert_log(connection: Connection, run: int, entry: LogEntry) -> None:
    number = last_number(connection, log, run) + 1
    connection.execute(
        log.insert(), {"run": run, "number": number, **asdict(entry), "time": finite(entry.time)}
    )


def insert_afterword(connection: Connection, run: int, kind: str, said: Message, time: float) -> None:
    """Log something that was done to a run from outside it, at the rig time that the run had reached."""
    elapsed = connection.execute(
        select(_of_last_scan("elapsed")).select_from(runs).where(runs.c.id == run)
    ).scalar()
    insert_log(connection, run, LogEntry(kind, said.text(), elapsed or 0.0, time, said))


def select_log(connection: Connection, run: int) -> list[LogEntry]:
    return [
        LogEntry(row.kind, row.text, row.elapsed, row.time, row.message and from_json(Message, row.message))
        for row in rows_of(connection, log, run)
    ]


def rows_of(connection: Connection, table: Table, run: int) -> Sequence[Row[Any]]:
    """A reader does not migrate a database, so a column of a later format than its own reads as null."""
    version = int(connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar_one())
    columns = [each if each.info.get("since", 1) <= version else null().label(each.name) for each in table.c]
    return connection.execute(select(*columns).where(table.c.run == run).order_by(*table.primary_key)).all()


def last_number(connection: Connection, table: Table, run: int) -> int:
    return connection.execute(select(func.max(table.c.number)).where(table.c.run == run)).scalar() or 0


def _calibrations(stored: Iterable[dict[str, Any]]) -> tuple[Calibration, ...]:
    return tuple(Calibration(**fields) for fields in stored)
