"""How promptly scans start at ten a second, with the window attached and drawing in another process."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.wide_rig import wide_job
from daq.acquisition.runtime import ThreadedRuntime
from daq.acquisition.scanner import Scanner
from procedures.engine.loop import Quit
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import Frame, Started

SCANS, INTERVAL = 900, 0.1


def main():
    starts, frames, windows, begin = [], [], [], Scanner.begin

    def timed_begin(scanner, **options):
        starts.append(time.perf_counter())
        if len(starts) == SCANS:
            session.send(Quit("enough"))
        return begin(scanner, **options)

    def hear(event):
        if isinstance(event, Started):
            windows.append(subprocess.Popen([sys.executable, "-m", "heatrig", "gui", "--db", event.database]))
        elif isinstance(event, Frame):  # made only while a client is attached
            frames.append(event.count)

    Scanner.begin = timed_begin
    if sys.platform == "linux" and "DISPLAY" not in os.environ:
        os.environ.update(QT_QPA_PLATFORM="offscreen", QT_LOGGING_RULES="default.warning=false")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HEATRIG_HOME"] = folder
        request = RunRequest("", None, str(Path(folder) / "run.db"), simulate=True)
        session = Session(wide_job(request, ThreadedRuntime()), hear)
        finished = session.run()
        windows[0].kill()
        windows[0].wait()
    assert finished.reason == "enough", finished.reason
    assert frames[0] < SCANS / 10 < SCANS - 10 < frames[-1], "the window was not attached throughout"
    # A tick that is missed altogether is not caught up: the next is counted from the late scan.
    late, tick = [], starts[1]
    for start in starts[2:]:
        tick += INTERVAL
        late.append(1000 * abs(start - tick))
        tick = start if start - tick > INTERVAL / 2 else tick
    print(
        f"{len(late)} scans of 64 channels at 10 Hz: {100 * np.mean(np.array(late) < 10):.1f} % start within "
        f"10 ms of their tick; median {np.median(late):.2f} ms, "
        f"99th percentile {np.percentile(late, 99):.1f} ms, worst {max(late):.0f} ms"
    )


if __name__ == "__main__":
    main()
