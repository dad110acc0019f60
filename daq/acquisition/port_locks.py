"""One program at a time on a rig: a lock for each port, held by the operating system."""

import hashlib
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from daq.acquisition.devices import Device
from daq.errors import HeatrigError
from instruments.links.resources import parse_resource


@contextmanager
def claim(devices: Mapping[str, Device]) -> Iterator[None]:
    """Raises HeatrigError if another heatrig, of any user of this PC, has one of these instruments."""
    folder = Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir())
    with ExitStack() as held:
        for bus, name in {device.bus: name for name, device in devices.items()}.items():
            digest = hashlib.sha256(_canonical(bus).encode()).hexdigest()[:20]
            try:
                held.enter_context(FileLock(folder / f"heatrig-{digest}.lock", timeout=0.5, mode=0o666))
            except (Timeout, PermissionError):
                raise HeatrigError(
                    f"{name} ({bus}) is in use by another heatrig; `heatrig gui` attaches to its run"
                ) from None
        yield


def _canonical(bus: str) -> str:
    """The same for every spelling of one port."""
    try:
        return repr(parse_resource(bus))
    except ValueError:
        return bus
