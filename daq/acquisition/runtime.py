"""Work that goes on beside the scan loop: a thread for each bus, or the same thing in virtual time."""

import contextlib
import itertools
import math
import queue
import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar

from instruments.clock import Clock as Clock
from instruments.clock import RealClock, VirtualClock

_Result = TypeVar("_Result")
_LONGEST_WAIT = 0.1
"""Real seconds. The loop is never away from its commands and its watchdog for longer."""


class Task(Generic[_Result]):
    """A job that has been handed to a worker."""

    def __init__(self, job: Callable[[], _Result], clock: Clock) -> None:
        self._job, self._clock = job, clock
        self._error: Exception | None = None
        self.submitted = self.started = clock.now()
        self.ended = math.inf

    def run(self) -> None:
        self.started = self._clock.now()
        try:
            self._result = self._job()
        except Exception as error:
            self._error = error
        self.ended = self._clock.now()

    @property
    def done(self) -> bool:
        return self.ended <= self._clock.now() + 1e-9

    def result(self) -> _Result:
        """What the job returned, or its exception raised here."""
        if self._error:
            raise self._error
        return self._result


class Runtime(Protocol):
    @property
    def clock(self) -> Clock: ...

    def submit(self, worker: str, job: Callable[[], _Result], urgent: bool = False) -> Task[_Result]:
        """Each named worker does its jobs one at a time and in order, the urgent ones first."""

    def wait(self, until: float, tasks: Sequence[Task[Any]] = ()) -> None:
        """Let some time pass: at most until then, or until the tasks are done. It may return early."""

    def nudge(self) -> None:
        """End a wait. Safe from any thread and from a signal handler."""

    def continue_after(self, utc: float) -> None:
        """A resumed run's stamps should follow its earlier ones, which a virtual clock may have run ahead."""

    def close(self) -> None: ...


def wait_for(runtime: Runtime, tasks: Sequence[Task[Any]], seconds: float) -> bool:
    """Whether all the tasks were done in time."""
    until = runtime.clock.now() + seconds
    while not all(task.done for task in tasks):
        if runtime.clock.now() >= until:
            return False
        runtime.wait(until, tasks)
    return True


class ThreadedRuntime:
    def __init__(self) -> None:
        self.clock = RealClock()
        self._queues: dict[str, queue.PriorityQueue[tuple[int, int, Task[Any] | None]]] = {}
        self._order = itertools.count()
        self._nudges: queue.SimpleQueue[None] = queue.SimpleQueue()

    def submit(self, worker: str, job: Callable[[], _Result], urgent: bool = False) -> Task[_Result]:
        if worker not in self._queues:
            self._queues[worker] = queue.PriorityQueue()
            threading.Thread(
                target=self._work, args=(self._queues[worker],), name=worker, daemon=True
            ).start()
        task = Task(job, self.clock)
        self._queues[worker].put((0 if urgent else 1, next(self._order), task))
        return task

    def wait(self, until: float, tasks: Sequence[Task[Any]] = ()) -> None:
        remaining = until - self.clock.now()
        # A queue's timeout is as coarse as the system's tick, 16 ms on Windows; a sleep is not.
        if remaining < 0.02 and not tasks:
            self.clock.sleep(remaining)
            return
        with contextlib.suppress(queue.Empty):
            self._nudges.get(timeout=min(max(remaining - (0 if tasks else 0.018), 0.0), _LONGEST_WAIT))

    def nudge(self) -> None:
        self._nudges.put(None)

    def continue_after(self, utc: float) -> None:
        """Real time is what it is."""

    def close(self) -> None:
        for jobs in self._queues.values():
            jobs.put((2, next(self._order), None))

    def _work(self, jobs: "queue.PriorityQueue[tuple[int, int, Task[Any] | None]]") -> None:
        while task := jobs.get()[2]:
            task.run()
            self.nudge()


class VirtualRuntime:
    """Runs each job at once, and lets it count as done only when the clock has caught up with it."""

    def __init__(self, speed: float = math.inf, start_utc: float | None = None) -> None:
        self.clock = VirtualClock(speed, start_utc)
        self._busy_until: dict[str, float] = {}

    def submit(self, worker: str, job: Callable[[], _Result], urgent: bool = False) -> Task[_Result]:
        task = Task(job, self.clock)
        self.clock.aside(task.run, self._busy_until.get(worker, 0.0))
        self._busy_until[worker] = task.ended
        return task

    def wait(self, until: float, tasks: Sequence[Task[Any]] = ()) -> None:
        until = min(until, max((task.ended for task in tasks), default=until))
        # The least step keeps a sum that rounds just short of `until` from standing still.
        self.clock.sleep(max(min(until - self.clock.now(), _LONGEST_WAIT * self.clock.speed), 1e-9))

    def nudge(self) -> None:
        """Waits are short, and nothing is blocked in them."""

    def continue_after(self, utc: float) -> None:
        self.clock.start_utc += max(utc - self.clock.utc(), 0.0)

    def close(self) -> None:
        """There are no threads to end."""
