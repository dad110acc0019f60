"""A week's run, exported to Parquet, recomputed and written up: each command's time and greatest memory.

    python -m benchmarks.long_run [--database FILE]

It makes the database with `benchmarks.week_database`, unless it is given one, which it copies.
Memory is the command's resident size, read every 10 ms.
"""

import argparse
import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks import week_database
from db.database import Database

COMMANDS = {
    "export of scans, Parquet": "export week.db --scans --out scans.parquet",
    "record, HTML": "report week.db --out record.html",
    "record, PDF": "report week.db --out record.pdf",
    "recompute": "recompute week.db --rig corrected.toml",
}


def measure(command, folder):
    """Seconds, processor seconds and megabytes."""
    began, used, peak = time.perf_counter(), 0.0, 0
    arguments = [sys.executable, "-m", "heatrig", *command.split()]
    with psutil.Popen(arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                used, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
            time.sleep(0.01)
        if process.returncode:
            raise SystemExit(process.stderr.read().decode())
    return time.perf_counter() - began, used, peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--database", type=Path)
    given = parser.parse_args().database
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "week.db")
        shutil.copy(given, path) if given else week_database.make(path)
        with Database(path) as database:
            run = database.run()
        corrected = run.header.rig_text.replace('"0.402 in"', '"0.405 in"')
        Path(folder, "corrected.toml").write_text(corrected, encoding="utf-8")
        print(f"{run.scan_count:,} scans, {run.point_count} points, {path.stat().st_size / 1e6:.0f} MB")
        print("| task | seconds | processor seconds | MB |\n" + "|---" * 4 + "|")
        for task, command in COMMANDS.items():
            print("| {} | {:.1f} | {:.1f} | {:.0f} |".format(task, *measure(command, folder)), flush=True)


if __name__ == "__main__":
    main()
