import os
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from daq.acquisition.port_locks import claim
from daq.errors import HeatrigError

DEVICES = {"supply": SimpleNamespace(bus="COM9")}


@contextmanager
def another_account():
    """The superuser may write to anything, so it steps down. For anyone else the file's mode is enough."""
    is_superuser = sys.platform != "win32" and os.geteuid() == 0
    if is_superuser:
        os.seteuid(65534)
    try:
        yield
    finally:
        if is_superuser:
            os.seteuid(0)


def test_a_lock_file_that_can_only_be_read_still_locks_and_is_free_after_its_owner(monkeypatch):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        monkeypatch.setenv("PROGRAMDATA", name)
        with claim(DEVICES):
            (lock,) = folder.iterdir()
        # As a killed program leaves it for the other users of ProgramData.
        lock.touch()
        lock.chmod(0o444)
        with another_account(), claim(DEVICES), pytest.raises(HeatrigError, match="in use"), claim(DEVICES):
            pass
