"""How a client finds an engine: a small file in the user's private folder."""

import dataclasses
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from daq.paths import home


@dataclass(frozen=True)
class EngineHandle:
    token: str
    pid: int
    born: float
    """The process's creation time, as a pid is soon used again."""
    port: int
    key: str = field(repr=False)
    database: str
    run_id: int
    rig_name: str
    simulated: bool

    @property
    def path(self) -> Path:
        return home("engines") / f"{self.token}.json"

    def publish(self) -> None:
        draft = self.path.with_suffix(".new")
        with os.fdopen(
            os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w", encoding="utf-8"
        ) as file:
            json.dump(dataclasses.asdict(self), file)
        draft.replace(self.path)

    def withdraw(self) -> None:
        self.path.unlink(missing_ok=True)


def find_process(pid: int, born: float) -> psutil.Process | None:
    """The living process with this pid and creation time."""
    try:
        process = psutil.Process(pid)
        alive = process.status() != psutil.STATUS_ZOMBIE and _birth(process) == born
    except psutil.Error:
        return None
    return process if alive else None


def own_birth() -> float:
    return _birth(psutil.Process())


def _birth(process: psutil.Process) -> float:
    # On Linux the creation time follows changes of the wall clock; its distance from the boot does not.
    return round(float(process.create_time() - (psutil.boot_time() if psutil.LINUX else 0.0)), 1)


def running_engines() -> list[EngineHandle]:
    """This user's engines, the newest first."""
    handles = []
    for path in home("engines").glob("*.json"):
        try:
            handle = EngineHandle(**json.loads(path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            continue
        if find_process(handle.pid, handle.born):
            handles.append(handle)
        else:
            path.unlink(missing_ok=True)
    return sorted(handles, key=lambda handle: -handle.born)
