"""One writer per run. The lock is the operating system's, so it goes when its process dies."""

from contextlib import suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from db.errors import RunInUse, StorageError

# Long enough to outwait a reader that is only looking whether the lock is held.
_WAIT_SECONDS = 0.5


class RunLock:
    def __init__(self, database: Path, uuid: str) -> None:
        self._database = database
        # The uuid comes from the file, so only its letters and digits may reach a path.
        tag = "".join(filter(str.isalnum, uuid))[:12]
        self._path = database.with_name(f"{database.name}.{tag}.lock")
        self._lock = FileLock(self._path, thread_local=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def acquire(self, run_name: str) -> Self:
        try:
            self._lock.acquire(timeout=_WAIT_SECONDS)
        except Timeout:
            raise RunInUse(
                f"{self._database}: {run_name} is being written by another heatrig. Wait for it or stop it."
            ) from None
        except OSError as error:
            raise StorageError(f"{self._path}: cannot make the run's lock file: {error.strerror}") from error
        return self

    def release(self) -> None:
        if self._lock.is_locked:
            # Removed while still held, so that it cannot be the next writer's. Windows refuses that,
            # but there filelock removes it on release.
            with suppress(OSError):
                self._path.unlink()
            self._lock.release()

    def is_held(self) -> bool:
        """Whether a writer lives. A reader who may not try the lock has to assume so."""
        if not self._path.exists():
            return False
        try:
            with self._lock.acquire(timeout=0):
                return False
        except OSError:
            return True
