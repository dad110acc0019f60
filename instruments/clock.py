"""The one source of time: monotonic for intervals, UTC for stamps, virtual for fast simulation."""

import math
import time
from collections.abc import Callable
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary origin. A change of the wall clock does not move it."""

    def utc(self) -> float:
        """Unix seconds, for stamps only."""

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    def now(self) -> float:
        # time.monotonic ticks only every 16 ms on Windows before Python 3.13.
        return time.perf_counter()

    def utc(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)


class VirtualClock:
    """Time that passes only when something sleeps, at no more than `speed` times real time.

    It belongs to one thread. Work that would overlap on a real rig runs inside `aside`.
    """

    def __init__(self, speed: float = math.inf, start_utc: float | None = None) -> None:
        self.speed = speed
        self._now = 0.0
        self.start_utc = time.time() if start_utc is None else start_utc
        self._asides = 0
        self._real_due = time.perf_counter()

    def now(self) -> float:
        return self._now

    def utc(self) -> float:
        return self.start_utc + self._now

    def sleep(self, seconds: float) -> None:
        if seconds <= 0:
            return
        self._now += seconds
        if self._asides == 0 and math.isfinite(self.speed):
            real_now = time.perf_counter()
            # Time lost to a stall is not made up in a rush.
            self._real_due = max(self._real_due + seconds / self.speed, real_now - 0.1)
            time.sleep(max(0.0, self._real_due - real_now))

    def aside(self, job: Callable[[], object], not_before: float = 0.0) -> None:
        """Run a job in parallel with the caller: the time that it sleeps is given back."""
        start = self._now
        self._asides += 1
        try:
            self.sleep(not_before - start)
            job()
        finally:
            self._asides -= 1
            self._now = start
