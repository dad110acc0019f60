"""A whole copy of a database in one file, which may be taken during a run or after a crash."""

import os
import secrets
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from daq.errors import HeatrigError, InputError
from db.database import Database, RunInfo
from db.sqlite_file import SqliteFile


def back_up(source: Database, path: str | os.PathLike[str]) -> list[RunInfo]:
    """Returns the runs of the copy. The only file that it replaces is an earlier backup of this database."""
    if not isinstance(source.backend, SqliteFile):
        raise InputError(f"{source.name} is a PostgreSQL archive. Back it up on its server, with pg_dump.")
    target = Path(os.path.realpath(Path(path).expanduser()))
    _check_target(source, target)
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        with closing(source.backend.connect()) as original, closing(sqlite3.connect(draft)) as copy:
            # In one step it is of one moment, and a reader of a write-ahead log holds up no writer.
            original.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise InputError(f"{source.name} is damaged ({verdict}), so no backup was made.")
        draft.replace(target)
    except (OSError, sqlite3.Error) as error:
        raise HeatrigError(f"{path} was not written: {error}. {source.name} is unchanged.") from None
    finally:
        for ending in ("", "-journal", "-wal", "-shm"):
            with suppress(OSError):
                Path(f"{draft}{ending}").unlink()
    with Database(target) as written:
        return written.runs()


def _check_target(source: Database, target: Path) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder. Name a file in it.")
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise InputError(f"{target} cannot be written: its folder is missing or read-only.")
    if str(target) in (f"{source.path}{ending}" for ending in ("", "-wal", "-shm", "-journal")):
        raise InputError(f"{target} is the database itself. Choose another name.")
    if target.exists() and target.stat().st_size and not _is_earlier_backup(target, source):
        raise InputError(f"{target} holds something that {source.name} does not. Choose another name.")
    if Path(f"{target}-wal").exists():
        raise InputError(f"{target} is in use, or has left a -wal file behind. Choose another name.")


def _is_earlier_backup(path: Path, source: Database) -> bool:
    def contents(database: Database) -> dict[str, tuple[int, ...]]:
        return {
            run.uuid: (run.scan_count, run.point_count, run.revision, len(database.log(run)))
            for run in database.runs()
        }

    try:
        with Database(path) as earlier:
            held = contents(earlier)
    except InputError:
        return False
    now = contents(source)
    return all(uuid in now and all(map(int.__le__, counts, now[uuid])) for uuid, counts in held.items())
