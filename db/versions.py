"""Which format a database has, and bringing it up to the present one."""

import threading
from collections.abc import Callable, Collection
from pathlib import Path

from sqlalchemy import Connection

from daq.errors import InputError
from db.schema import FORMAT_VERSION, metadata

VERSION_TABLE = "alembic_version"
OUR_TABLES = frozenset({VERSION_TABLE, *metadata.tables})

# Alembic keeps the migration in progress in module globals.
_one_migration = threading.Lock()


def format_version(name: str, tables: Collection[str], first_value: Callable[[str], object]) -> int:
    """The format of a database with these tables, 0 if it has none. Refuses a foreign or a newer one."""
    if not tables:
        return 0
    if not {VERSION_TABLE, "runs", "scans"} <= set(tables):
        raise InputError(f"{name} is another program's database, and was left untouched. Choose another.")
    stamp = first_value(f"SELECT version_num FROM {VERSION_TABLE}")
    known = {f"{version:04}": version for version in range(1, FORMAT_VERSION + 1)}
    if stamp is not None and stamp not in known:
        raise InputError(
            f"{name} was written by a newer heatrig (format {str(stamp).lstrip('0')[:40]}; this one reads "
            f"up to {FORMAT_VERSION}), and was left untouched. Upgrade heatrig to open it."
        )
    if stamp is None:
        raise damaged(name, "its format version is missing")
    version = known[str(stamp)]
    if version == FORMAT_VERSION and (missing := OUR_TABLES.difference(tables)):
        raise damaged(name, f"the table {min(missing)} is missing")
    return version


def damaged(name: str, cause: str) -> InputError:
    return InputError(f"{name} is damaged ({cause}), and was left untouched. Restore it from a copy.")


def upgrade(connection: Connection) -> None:
    """Create or migrate the tables inside the caller's transaction: whole, or not at all."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    with _one_migration:
        command.upgrade(config, "head")
