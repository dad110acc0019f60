"""Starting an engine in a process of its own, which goes on whatever becomes of its starter."""

import contextlib
import dataclasses
import json
import secrets
import subprocess
import sys
import tempfile
import threading
from typing import TYPE_CHECKING

from daq.errors import HeatrigError, InputError
from daq.paths import home
from heatrig import examples
from heatrig.app.exit_status import exit_status
from procedures.engine.request import RunRequest
from procedures.safety.detached import start_detached

if TYPE_CHECKING:
    from procedures.ipc import EngineClient
    from procedures.ipc.pages import Page

DEMO_SPEED = 60.0


def demo_request(
    name: str, *, database: str | None = None, speed: float | None = None, seed: int = 0
) -> RunRequest:
    """An example's plan on its simulated rig."""
    files = str(examples.rig_path(name)), str(examples.plan_path(name))
    return RunRequest(*files, database or str(home() / "demo.db"), True, speed or DEMO_SPEED, seed)


def launch(request: RunRequest) -> "EngineClient":
    """Waits until the run has started. If it cannot, raises the engine's own error."""
    token = secrets.token_hex(8)
    with tempfile.TemporaryFile() as errors:
        process = start_detached("heatrig.app.launch", token, stdin=subprocess.PIPE, stderr=errors)
        assert process.stdin
        with process.stdin:
            process.stdin.write(json.dumps(dataclasses.asdict(request)).encode())
        # Only now, so that the two processes load their libraries side by side.
        from procedures.ipc import EngineClient, running_engines

        while True:
            for handle in running_engines():
                if handle.token == token:
                    # Someone has to collect its exit status, or it lingers as a zombie.
                    threading.Thread(target=process.wait, daemon=True).start()
                    return EngineClient(handle)
            try:
                status = process.wait(0.05)
            except subprocess.TimeoutExpired:
                continue
            errors.seek(0)
            message = errors.read().decode(errors="replace").strip().removeprefix("heatrig: ")
            raise (InputError if status == 2 else HeatrigError)(message or "the engine ended as it started")


def launch_page(database: str, host: str, units: str) -> "Page":
    """Waits until `heatrig watch` listens."""
    from procedures.ipc.pages import find_page

    with tempfile.TemporaryFile() as errors:
        options = f"--db={database}", f"--host={host}", f"--units={units}"
        process = start_detached("heatrig", "watch", *options, stderr=errors)
        while (page := find_page(database)) is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
                errors.seek(0)
                raise HeatrigError(errors.read().decode(errors="replace").strip() or "the page did not start")
    threading.Thread(target=process.wait, daemon=True).start()
    return page


def _serve(token: str) -> int:
    from heatrig.app.jobs import make_job
    from heatrig.app.shutdown import quit_on_signals
    from procedures.engine.session import Session

    request = RunRequest(**json.loads(sys.stdin.buffer.read()))
    session = Session(make_job(request), token=token)
    with quit_on_signals(session):
        return int(session.run().outcome != "finished")


if __name__ == "__main__":
    sys.exit(exit_status(lambda: _serve(sys.argv[1])))
