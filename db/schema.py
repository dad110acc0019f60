"""The tables of the present format. A change here needs a migration, and docs/database.md renewed."""

from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Dialect,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

FORMAT_VERSION = 2


class Words(TypeDecorator[str]):
    """Text that both databases take: PostgreSQL refuses NUL, and neither takes an undecodable file name."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        if value is None:
            return None
        # In an ASCII locale, the letters of a name from the command line arrive as escaped UTF-8.
        try:
            data = value.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError:
            data = value.encode("utf-8", "replace")
        return data.decode("utf-8", "replace").replace("\0", "\ufffd")


def _required(name: str, kind: Any, doc: str) -> Column[Any]:
    return Column(name, kind, nullable=False, doc=doc)


def _key(name: str, doc: str) -> Column[int]:
    return Column(name, Integer, primary_key=True, autoincrement=False, doc=doc)


def _run_key() -> Column[int]:
    return Column("run", Integer, ForeignKey("runs.id"), primary_key=True, doc="the run's `id`")


def _point_key() -> list[Any]:
    return [
        _key("run", "the run's `id`"),
        _key("revision", "the revision's `number`"),
        _key("point", "the point's `number`"),
        _key("position", "the order within the point"),
        ForeignKeyConstraint(
            ["run", "revision", "point"], ["points.run", "points.revision", "points.number"]
        ),
    ]


metadata = MetaData()

runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True, doc="the run's number in this database"),
    Column("uuid", Words, nullable=False, unique=True, doc="the run's identity in every database"),
    _required("rig_name", Words, "the rig's name"),
    _required("plan_name", Words, "the plan's name"),
    _required("plan_text", Words, "the plan file"),
    _required("columns", JSON, "name, unit and instrument of each raw value in a scan"),
    _required("identities", JSON, "what each instrument said it was"),
    _required("simulated", Boolean, "true if the rig was simulated"),
    _required("operator", Words, "who ran it"),
    _required("specimen", Words, "what was tested"),
    _required("notes", Words, "notes given at the start"),
    _required("source", Words, "the file that an imported run came from"),
    Column("started", Double, doc="Unix seconds; null for a file with no clock time"),
    Column("ended", Double, doc="Unix seconds of the last scan, once the run has ended"),
    _required("outcome", Words, "running, finished, stopped, tripped, failed, interrupted or imported"),
    _required("reason", Words, "why it ended so"),
    _required("origin", Words, "in an archive, the computer, file and run that it came from"),
    info={"doc": "A row per run."},
)

revisions = Table(
    "revisions",
    metadata,
    _run_key(),
    _key("number", "1 as the run was taken, and one more for each `recompute`"),
    _required("rig_text", Words, "the rig file"),
    _required("calibrations", JSON, "the stored calibrations that were applied"),
    _required("software_version", Words, "the version of heatrig that computed it"),
    Column("created", Double, doc="Unix seconds"),
    _required("note", Words, "why it was made"),
    info={"doc": "A row per reduction of a run's raw readings."},
)

scans = Table(
    "scans",
    metadata,
    _run_key(),
    _key("number", "from 1"),
    _required("elapsed", Double, "rig seconds since the run began"),
    Column("time", Double, doc="Unix seconds"),
    _required("raw", LargeBinary, "a little-endian float64 per column, as read; NaN where not good"),
    Column(
        "statuses", LargeBinary, doc="a uint16 column index and a uint8 code per reading that is not good"
    ),
    Column("ages", LargeBinary, doc="a float32 per instrument: seconds since its read began"),
    info={"doc": "A row per scan. Rows are only ever added."},
)

points = Table(
    "points",
    metadata,
    _key("run", "the run's `id`"),
    _key("revision", "the revision's `number`"),
    _key("number", "from 1; the same in every revision"),
    _required("step", Integer, "its place in the plan"),
    _required("label", Words, "its name in the plan"),
    _required("first_scan", Integer, "the first scan of the average"),
    _required("last_scan", Integer, "the last scan of the average"),
    _required("elapsed", Double, "rig seconds since the run began"),
    Column("time", Double, doc="Unix seconds"),
    _required("flags", JSON, "a list of warnings about the point"),
    Column("excluded", Words, doc="the reason, if a person has left it out of fits and figures"),
    _required("targets", JSON, "what the plan asked for, in SI"),
    _required("evidence", JSON, "how it came to be recorded, and why it was found steady"),
    _required("budget", JSON, "for each result, what each input adds to its standard uncertainty"),
    ForeignKeyConstraint(["run", "revision"], ["revisions.run", "revisions.number"]),
    info={"doc": "A row per point and revision."},
)

results = Table(
    "results",
    metadata,
    *_point_key(),
    _required("name", Words, "the result's key, such as `h`"),
    Column("value", Double, doc="SI; null if it could not be computed"),
    Column("uncertainty", Double, doc="the standard uncertainty"),
    info={"doc": "A row per result of a point."},
)

readings = Table(
    "readings",
    metadata,
    *_point_key(),
    _required("channel", Words, "the channel's name"),
    Column("value", Double, doc="the calibrated mean, in SI; null if no reading was good"),
    Column("scatter", Double, doc="the standard error of the mean"),
    Column("drift", Double, doc="the standard uncertainty from change still to come"),
    info={"doc": "A row per channel of a point."},
)

log = Table(
    "log",
    metadata,
    _run_key(),
    _key("number", "from 1"),
    _required("kind", Words, "such as step, note, warning, trip or gap"),
    _required("text", Words, "what happened"),
    _required("elapsed", Double, "rig seconds since the run began"),
    Column("time", Double, doc="Unix seconds"),
    Column(
        "message",
        JSON(none_as_null=True),
        doc="its `code`, `values` in SI, and `template`",
        info={"since": 2},
    ),
    info={"doc": "A row per event or note."},
)

calibrations = Table(
    "calibrations",
    metadata,
    _run_key(),
    _key("number", "from 1"),
    _required("kind", Words, "heat_loss, margin, thermocouple_offsets, pickup, pressure_zero or control"),
    _required("rig", Words, "the name of the rig that it holds for"),
    _required("time", Double, "Unix seconds"),
    _required("data", JSON, "what was found, in SI"),
    info={"doc": "A row per calibration that a run made. It is simulated if its run was."},
)
