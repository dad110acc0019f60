"""One program at a time on a rig: a lock for each port, held by the operating system."""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from daq.acquisition.devices import Device
from daq.errors import HeatrigError
from instruments.links.resources import parse_resource

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_PATIENCE = 0.5


@contextmanager
def claim(devices: Mapping[str, Device]) -> Iterator[None]:
    """Raises HeatrigError if another heatrig, of any user of this PC, has one of these instruments."""
    with ExitStack() as held:
        for bus, name in {device.bus: name for name, device in devices.items()}.items():
            held.enter_context(claim_port(bus, f"{name} ({bus})"))
        yield


@contextmanager
def claim_port(bus: str, label: str) -> Iterator[None]:
    digest = hashlib.sha256(_canonical(bus).encode()).hexdigest()[:20]
    path = Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir()) / f"heatrig-{digest}.lock"
    try:
        descriptor = _open(path)
    except OSError as error:
        raise HeatrigError(f"{label} cannot be locked: {path}: {error.strerror}") from None
    try:
        if not _lock(descriptor):
            raise HeatrigError(f"{label} is in use by another heatrig; `heatrig gui` attaches to its run")
        yield
    finally:
        os.close(descriptor)


def _open(path: Path) -> int:
    """Only for reading, which is all that a lock needs and all that another account may be allowed."""
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
        path.chmod(0o666)
    return os.open(path, os.O_RDONLY)


def _lock(descriptor: int) -> bool:
    """It is released when the file is closed, or its process dies."""
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with suppress(OSError):
            if sys.platform == "win32":
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(0.05)
    return False


def _canonical(bus: str) -> str:
    """The same for every spelling of one port."""
    try:
        return repr(parse_resource(bus))
    except ValueError:
        return bus
