"""One writer per run. The lock is the operating system's, so it goes when its process dies."""

import os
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
            while not self._lock_the_present_file():
                self._lock.release()
        except Timeout:
            raise RunInUse(
                f"{self._database}: {run_name} is being written by another heatrig. Wait for it or stop it."
            ) from None
        except OSError as error:
            self._lock.release()
            raise StorageError(f"{self._path}: cannot make the run's lock file: {error.strerror}") from error
        return self

    def release(self) -> None:
        """Free the run and remove the file, which must by then not be the next writer's."""
        if not self._lock.is_locked:
            return
        try:
            self._path.unlink()
        except PermissionError:
            # Windows removes only a file that nobody has open, so there it is safe to try afterwards.
            self._lock.release()
            with suppress(OSError):
                self._path.unlink()
        except OSError:
            pass
        self._lock.release()

    def _lock_the_present_file(self) -> bool:
        """False if the last writer removed the file meanwhile: a lock on that one would keep nobody out."""
        with self._path.open("ab") as witness:
            self._lock.acquire(timeout=_WAIT_SECONDS)
            try:
                return os.path.samestat(os.fstat(witness.fileno()), self._path.stat())
            except FileNotFoundError:
                return False

    def is_held(self) -> bool:
        """Whether a writer lives. A reader who may not try the lock has to assume so."""
        if not self._path.exists():
            return False
        try:
            with self._lock.acquire(timeout=0):
                return False
        except OSError:
            return True
