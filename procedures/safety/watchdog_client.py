"""The engine's side of the watchdog process: start it, send it heartbeats, and replace it if it dies."""

import contextlib
import dataclasses
import json
import os
import subprocess
import threading
import time
from collections.abc import Callable

from daq.errors import HeatrigError
from procedures.ipc.handles import own_birth
from procedures.safety.detached import start_detached
from procedures.safety.watchdog import BEAT, DONE, READY, TAKE_OVER, Orders

_BEAT_SPACING = 0.2
_START_PATIENCE = 60.0
_BOUND = (
    "The program that started heatrig can end the watchdog process too, which would leave the heater on. "
    "Start heatrig from a plain console and not from an editor"
)


class WatchdogClient:
    """Construction waits until the watchdog is ready, and raises HeatrigError if it is not."""

    def __init__(self, rig_text: str, database: str, run_id: int, warn: Callable[[str], None]) -> None:
        self._orders = Orders(rig_text, os.getpid(), own_birth(), database, run_id)
        self._warn = warn
        self._alive = threading.Event()
        self._last_word: bytes | None = None
        self._process = self._start()
        # A thread of its own, so that a watchdog which has stopped reading cannot stop the engine.
        self._thread = threading.Thread(target=self._relay, name="watchdog link", daemon=True)
        self._thread.start()

    def beat(self) -> None:
        self._alive.set()

    def release(self, heat_is_off: bool) -> None:
        """Send the watchdog home or, if the heat is not confirmed off, leave it to go on trying."""
        self._last_word = DONE if heat_is_off else TAKE_OVER
        self._alive.set()
        self._thread.join(5)
        if heat_is_off:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(2)

    def _start(self) -> "subprocess.Popen[bytes]":
        process = start_detached(
            "procedures.safety.watchdog",
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            if_bound=lambda: self._warn(_BOUND),
        )
        assert process.stdin and process.stdout
        watchdog = threading.Timer(_START_PATIENCE, process.kill)
        watchdog.start()
        with contextlib.suppress(OSError):
            process.stdin.write(json.dumps(dataclasses.asdict(self._orders)).encode() + b"\n")
            process.stdin.flush()
        with process.stdout:
            ready = process.stdout.readline().strip() == READY.strip()
        watchdog.cancel()
        if not ready:
            raise HeatrigError("the watchdog process did not start, so the heater will not be switched on")
        return process

    def _relay(self) -> None:
        while True:
            self._alive.wait()
            self._alive.clear()
            word = self._last_word
            assert self._process.stdin
            try:
                os.write(self._process.stdin.fileno(), word or BEAT)
            except OSError:
                if word != DONE:
                    self._replace()
                    continue
            if word:
                self._process.stdin.close()
                return
            time.sleep(_BEAT_SPACING)

    def _replace(self) -> None:
        self._process.poll()
        try:
            self._process = self._start()
            self._warn("The watchdog process had gone, and another has been started")
        except (HeatrigError, OSError):
            self._warn("The watchdog process has gone, and another could not be started")
            time.sleep(10)
        self._alive.set()
