"""Blocking work, kept off the thread that draws."""

import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer

from daq.errors import HeatrigError

_Result = TypeVar("_Result")
_POLL_MILLISECONDS = 15


def explain(error: Exception) -> str:
    """An error as a person should read it."""
    if isinstance(error, HeatrigError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    logging.getLogger(__name__).error("unexpected error in the window", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"


class Job(QTimer):
    """Work in hand. Its thread never touches Qt, so its owner may be deleted at any time."""

    def __init__(
        self,
        owner: QObject,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        failed: Callable[[str], object],
    ) -> None:
        super().__init__(owner)
        self._outcome: list[tuple[bool, Any]] = []
        self._done, self._failed = done, failed
        self.wanted = True
        """False once it has been answered or cancelled."""
        self.timeout.connect(self._deliver)
        self.start(_POLL_MILLISECONDS)
        threading.Thread(target=_attempt, args=(work, self._outcome), name="window work", daemon=True).start()

    def cancel(self) -> None:
        """The work goes on, but nobody is told how it ended."""
        self.wanted = False

    def _deliver(self) -> None:
        if not self._outcome:
            return
        succeeded, result = self._outcome.pop()
        self.stop()
        self.deleteLater()
        if self.wanted:
            self.wanted = False
            (self._done if succeeded else self._failed)(result)


def _attempt(work: Callable[[], Any], outcome: list[tuple[bool, Any]]) -> None:
    try:
        outcome.append((True, work()))
    except Exception as error:
        outcome.append((False, explain(error)))


def in_background(
    owner: QObject,
    work: Callable[[], _Result],
    done: Callable[[_Result], object],
    failed: Callable[[str], object],
) -> Job:
    """Run `work` on a thread. Then call `done` with its result, or `failed` with a message, on Qt's thread.

    `work` must touch no widget. Nothing is called if `owner` has been deleted by then.
    """
    return Job(owner, work, done, failed)
