"""The one reader behind every command that takes a table."""

from exchange.tables.reader import read_table
from exchange.tables.table import ReadOptions, Table, TableColumn, TableError

__all__ = ["ReadOptions", "Table", "TableColumn", "TableError", "read_table"]
