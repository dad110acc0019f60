"""How promptly scans start at ten a second, with the window attached and drawing in another process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.wide_rig import wide_job
from daq.acquisition.runtime import ThreadedRuntime
from daq.acquisition.scanner import Scanner
from procedures.engine.loop import Engine, Quit
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import Frame, Started

SCANS, INTERVAL = 900, 0.1


def open_window(database):
    return [subprocess.Popen([sys.executable, "-m", "heatrig", "gui", "--db", database])]


def main(attach=open_window):
    """`attach` starts the processes that look at the run."""
    starts, frames, windows, begin = [], [], [], Scanner.begin

    ticks, awaited, attend = [], [], Engine._attend_until

    def timed_begin(scanner, **options):
        starts.append(session.job.runtime.clock.now())
        ticks.append(awaited[-1] if awaited else starts[-1])
        if len(starts) == SCANS:
            session.send(Quit("enough"))
        return begin(scanner, **options)

    def noted_wait(engine, until, tasks=None):
        awaited[:] = [until]
        return attend(engine, until, tasks)

    def hear(event):
        if isinstance(event, Started):
            windows.extend(attach(event.database))
        elif isinstance(event, Frame):  # made only while a client is attached
            frames.append(event.count)

    Scanner.begin, Engine._attend_until = timed_begin, noted_wait
    if sys.platform == "linux" and "DISPLAY" not in os.environ:
        os.environ.update(QT_QPA_PLATFORM="offscreen", QT_LOGGING_RULES="default.warning=false")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HEATRIG_HOME"] = folder
        request = RunRequest("", None, str(Path(folder) / "run.db"), simulate=True)
        session = Session(wide_job(request, ThreadedRuntime()), hear)
        finished = session.run()
        for process in windows:
            process.kill()
            process.wait()
    assert finished.reason == "enough", finished.reason
    assert frames[0] < SCANS / 10 < SCANS - 10 < frames[-1], "nothing was attached throughout"
    # A scan is due an interval after the tick before it. An overrun counts as late, and moves the ticks.
    late = [1000 * (start - tick - INTERVAL) for tick, start in zip(ticks[1:], starts[2:], strict=False)]
    print(
        f"{len(late)} scans of 64 channels at 10 Hz: {100 * np.mean(np.array(late) < 10):.1f} % start within "
        f"10 ms of their tick; median {np.median(late):.2f} ms, "
        f"99th percentile {np.percentile(late, 99):.1f} ms, worst {max(late):.0f} ms"
    )


if __name__ == "__main__":
    main()
