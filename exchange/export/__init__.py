"""A run's points or scans as CSV, JSON, a workbook or Parquet."""

from exchange.export.formats import FORMATS, Format, export, format_of, write_export

__all__ = ["FORMATS", "Format", "export", "format_of", "write_export"]
