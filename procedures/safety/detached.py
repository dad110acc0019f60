"""Starting a process that neither Ctrl-C nor a closed terminal reaches."""

import os
import subprocess
import sys
from collections.abc import Callable
from typing import IO

from procedures.safety.windows import popen_apart

Stream = int | IO[bytes]


def start_detached(
    module: str,
    *arguments: str,
    stdin: Stream = subprocess.DEVNULL,
    stdout: Stream = subprocess.DEVNULL,
    stderr: Stream = subprocess.DEVNULL,
    if_bound: Callable[[], None] = lambda: None,
) -> "subprocess.Popen[bytes]":
    """Run one of heatrig's modules. The working folder stays off the import path: it may hold a `db`.

    `if_bound` is called if Windows will end the process together with whatever launched this one.
    """
    process, is_free = popen_apart(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    if not is_free:
        if_bound()
    return process
