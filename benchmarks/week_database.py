"""Makes the database of a week's run in seconds: 600,000 scans of 64 channels, and a point each hour.

    python -m benchmarks.week_database FILE [--scans N]

The engine takes a scan of the settled wide tube at each of six set-points. The run moves from one to the
next every hour, with a lag and with noise, and each hour's last two minutes are a point.
"""

import argparse
import itertools
import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.wide_rig import wide_job
from daq.acquisition.runtime import VirtualRuntime
from daq.conversion.converter import Converter
from daq.points import make_point
from daq.records import Evidence, LogEntry, ScanBlock
from daq.rig import parse_rig
from db.database import Database
from procedures.engine.loop import Quit
from procedures.engine.request import RunRequest
from procedures.engine.session import Session
from procedures.events import ScanCommitted

SCANS = 600_000
SET_POINTS = [(flow, power) for flow in (0.01, 0.015, 0.02) for power in (1000.0, 1500.0)]
HOUR, AVERAGED, LAG, NOISE = 3600, 120, 200.0, 3e-4


def settled(flow, power):
    """A run's header, and the raw values of one scan."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.db")
        request = RunRequest("", None, str(path), True, math.inf, listed=False)
        session = Session(
            wide_job(request, VirtualRuntime(), "1 s", flow, power),
            lambda event: isinstance(event, ScanCommitted) and session.send(Quit("enough")),
        )
        session.run()
        with Database(path) as database:
            return database.run().header, database.last_scan(1).raw


def make(path, scans=SCANS):
    headers, levels = zip(*itertools.starmap(settled, SET_POINTS), strict=True)
    header = replace(headers[0], plan_name="A week")
    rig, random = parse_rig(header.rig_text), np.random.default_rng(1)
    converter, reducer = Converter(rig, header.columns), rig.reducer()
    with Database(path, "create") as database, database.start_run(header) as writer:
        for hour, first in enumerate(range(0, scans, HOUR)):
            before, level = (levels[each % len(levels)] for each in (hour - 1, hour))
            seconds = np.arange(min(HOUR, scans - first), dtype=float)
            raw = level + np.outer(np.exp(-seconds / LAG), before - level)
            raw *= random.normal(1, NOISE, raw.shape)
            elapsed = first + seconds
            parts = (
                elapsed.astype(np.int64) + 1,
                elapsed,
                header.started + elapsed,
                raw,
                np.zeros(raw.shape, np.uint8),
            )
            writer.add_scans(ScanBlock(*parts))
            writer.add_log(LogEntry("step", f"Step {hour + 1} began", first, header.started + first))
            window = ScanBlock(*(part[-AVERAGED:] for part in parts))
            values, _ = converter.convert(window.raw, window.statuses)
            evidence = Evidence(steady=True, waited=len(seconds), started_scan=first + 1)
            writer.add_point(make_point(rig, reducer, window, values, hour + 1, evidence=evidence))
        writer.finish("finished")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--scans", type=int, default=SCANS)
    args = parser.parse_args()
    make(args.file, args.scans)


if __name__ == "__main__":
    main()
