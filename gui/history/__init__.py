"""The history page: a database's runs, and what can be done with them."""

from gui.history.page import HistoryPage

__all__ = ["HistoryPage"]
