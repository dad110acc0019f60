"""The run record: one document, written as a self-contained HTML page or as a PDF."""

from exchange.report.writing import write_report

__all__ = ["write_report"]
