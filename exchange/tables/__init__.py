"""The one reader behind every command that takes a table."""

from typing import TYPE_CHECKING, Any

from exchange.tables.table import ReadOptions, Table, TableColumn, TableError

if TYPE_CHECKING:
    from exchange.tables.reader import read_table

__all__ = ["ReadOptions", "Table", "TableColumn", "TableError", "read_table"]


def __getattr__(name: str) -> Any:
    """The reader loads pyarrow, which whatever only shows a stored run is spared."""
    if name != "read_table":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from exchange.tables.reader import read_table

    return read_table
