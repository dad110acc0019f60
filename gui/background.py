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


class Progress:
    """How far some work has come. The work calls it, and the call ends the work once that is cancelled."""

    def __init__(self, total: int = 0) -> None:
        self.done, self.total = 0, total
        self._cancelled = False

    def __call__(self, done: int, total: int | None = None) -> None:
        self.done, self.total = done, self.total if total is None else total
        if self._cancelled:
            raise HeatrigError("It was cancelled, and nothing was written.")

    def cancel(self) -> None:
        self._cancelled = True


class Job(QTimer):
    """Work in hand. Its thread never touches Qt, so its owner may be deleted at any time.

    Its `timeout` ticks until the work ends, which is when to show its `progress`.
    """

    def __init__(
        self,
        owner: QObject,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        failed: Callable[[str], object],
        progress: Progress,
    ) -> None:
        super().__init__(owner)
        self.progress = progress
        self.destroyed.connect(lambda: progress.cancel())
        self._outcome: list[tuple[bool, Any]] = []
        self._done, self._failed = done, failed
        self.wanted = True
        """False once it has been answered or cancelled."""
        self.timeout.connect(self._deliver)
        self.start(_POLL_MILLISECONDS)
        threading.Thread(target=_attempt, args=(work, self._outcome), name="window work", daemon=True).start()

    def cancel(self) -> None:
        """Nobody is told how the work ended. It goes on, unless it reports its progress."""
        self.wanted = False
        self.progress.cancel()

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
    progress: Progress | None = None,
) -> Job:
    """Run `work` on a thread. Then call `done` with its result, or `failed` with a message, on Qt's thread.

    `work` must touch no widget. Nothing is called if `owner` has been deleted by then.
    `progress` is the one that `work` reports to, if any.
    """
    return Job(owner, work, done, failed, progress or Progress())
