"""Format 1: runs, revisions, scans, points, the log and calibrations."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# The results that the current_points view gives a column each, with their u_ columns.
_HEADLINE = (
    "h", "U", "T_wall", "T_bulk", "T_surface", "Q_air", "Q_net", "balance", "Re_bulk", "Re_film",
    "Re_surface", "Nu_bulk", "Nu_film", "Nu_surface", "Pr_bulk", "St_bulk", "f_bulk", "f_film",
    "f_surface",
)  # fmt: skip


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _create_run_part(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        *_required(sa.Integer, "run", "number"),
        *columns,
        sa.PrimaryKeyConstraint("run", "number"),
        sa.ForeignKeyConstraint(["run"], ["runs.id"]),
    )


def _create_point_part(name: str, *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        *_required(sa.Integer, "run", "revision", "point", "position"),
        *columns,
        sa.PrimaryKeyConstraint("run", "revision", "point", "position"),
        sa.ForeignKeyConstraint(
            ["run", "revision", "point"], ["points.run", "points.revision", "points.number"]
        ),
        sqlite_with_rowid=False,
    )


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("uuid", sa.Text, nullable=False, unique=True),
        *_required(sa.Text, "rig_name", "plan_name", "plan_text"),
        *_required(sa.JSON, "columns", "identities"),
        *_required(sa.Boolean, "simulated"),
        *_required(sa.Text, "operator", "specimen", "notes", "source"),
        *_optional(sa.Double, "started", "ended"),
        *_required(sa.Text, "outcome", "reason", "origin"),
    )
    _create_run_part(
        "revisions",
        *_required(sa.Text, "rig_text"),
        *_required(sa.JSON, "calibrations"),
        *_required(sa.Text, "software_version"),
        *_optional(sa.Double, "created"),
        *_required(sa.Text, "note"),
    )
    _create_run_part(
        "scans",
        *_required(sa.Double, "elapsed"),
        *_optional(sa.Double, "time"),
        *_required(sa.LargeBinary, "raw"),
        *_optional(sa.LargeBinary, "statuses", "ages"),
    )
    _create_run_part(
        "log",
        *_required(sa.Text, "kind", "text"),
        *_required(sa.Double, "elapsed"),
        *_optional(sa.Double, "time"),
    )
    _create_run_part(
        "calibrations",
        *_required(sa.Text, "kind", "rig"),
        *_required(sa.Double, "time"),
        *_required(sa.JSON, "data"),
    )
    op.create_table(
        "points",
        *_required(sa.Integer, "run", "revision", "number", "step"),
        *_required(sa.Text, "label"),
        *_required(sa.Integer, "first_scan", "last_scan"),
        *_required(sa.Double, "elapsed"),
        *_optional(sa.Double, "time"),
        *_required(sa.JSON, "flags"),
        *_optional(sa.Text, "excluded"),
        *_required(sa.JSON, "targets", "evidence", "budget"),
        sa.PrimaryKeyConstraint("run", "revision", "number"),
        sa.ForeignKeyConstraint(["run", "revision"], ["revisions.run", "revisions.number"]),
    )
    _create_point_part("results", *_required(sa.Text, "name"), *_optional(sa.Double, "value", "uncertainty"))
    _create_point_part(
        "readings", *_required(sa.Text, "channel"), *_optional(sa.Double, "value", "scatter", "drift")
    )
    headline = ",\n".join(
        f"""max(CASE r.name WHEN '{name}' THEN r.{column} END) AS "{prefix}{name}" """
        for name in _HEADLINE
        for column, prefix in (("value", ""), ("uncertainty", "u_"))
    )
    op.execute(
        f"""CREATE VIEW current_points AS
        SELECT p.run, p.revision, p.number AS point, runs.rig_name, runs.simulated, p.step, p.label,
            p.elapsed, p.time, p.flags, p.excluded, {headline}
        FROM points p JOIN runs ON runs.id = p.run
        LEFT JOIN results r ON r.run = p.run AND r.revision = p.revision AND r.point = p.number
        WHERE p.revision = (SELECT max(number) FROM revisions WHERE revisions.run = p.run)
        GROUP BY p.run, p.revision, p.number, runs.id"""
    )
