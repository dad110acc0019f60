"""Whether ten times the scans take at most twelve times as long to import, export, recompute and report.

    python -m benchmarks.scaling [--scans 2000] [--repeats 3] [--only import recompute]

A 64-channel log of a heated tube holds a new level every 250 scans, so the points grow with the scans.
Each command runs in this process after a warm-up, so that imports hide nothing. Times are CPU seconds,
the least of the repeats.
"""

import argparse
import contextlib
import gc
import io
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np

from db.database import Database
from heatrig.cli import main as heatrig

SCANS_PER_LEVEL = 250
LIMIT = 12
WALLS = [f"TW{number:02}" for number in range(60)]
OTHERS = {
    "T_in": ("inlet_temperature", "K", 293.0),
    "T_out": ("outlet_temperature", "K", 343.0),
    "flow": ("mass_flow", "g/s", 100.0),
    "power": ("heater_power", "W", 5050.0),
}

COMMANDS = {
    "import": "import {log} --db {new} --rig {rig}",
    "export points": "export {db} --out {out}.csv",
    "export scans csv": "export {db} --scans --out {out}.csv",
    "export scans json": "export {db} --scans --out {out}.json",
    "export scans parquet": "export {db} --scans --out {out}.parquet",
    "export scans xlsx": "export {db} --scans --out {out}.xlsx",
    "recompute": "recompute {copy} --rig {corrected}",
    "report html": "report {db} --out {out}.html",
    "report pdf": "report {db} --out {out}.pdf",
}


def rig_text(diameter):
    section = f'kind = "duct"\nshape = "round"\ndiameter = "{diameter}"\nheated_length = "600 mm"'
    channels = [
        f'{name} = {{ role = "{role}", unit = "{unit}" }}' for name, (role, unit, _) in OTHERS.items()
    ]
    channels += [
        f'{name} = {{ role = "wall_temperature", unit = "K", uncertainty = "1 K", x = "{10 * place} mm" }}'
        for place, name in enumerate(WALLS)
    ]
    return "\n".join(['name = "Tube"', "[section]", section, "[channels]", *channels])


def prepare(folder, scans):
    """The files that the commands name."""
    folder.mkdir()
    names = {"log": "log.csv", "rig": "rig.toml", "corrected": "corrected.toml", "out": "out"}
    files = {key: folder / name for key, name in names.items()}
    files |= {key: folder / f"{key}.db" for key in ("db", "new", "copy")}
    level = np.arange(scans) // SCANS_PER_LEVEL % 4
    values = np.column_stack(
        [*(np.full(scans, value) for _, _, value in OTHERS.values()), *[400.0 + 50 * level] * len(WALLS)]
    )
    values += np.random.default_rng(1).normal(0, 0.02, values.shape)
    header = ",".join(["time (s)", *OTHERS, *WALLS])
    table = np.column_stack([2.0 * np.arange(scans), values])
    np.savetxt(files["log"], table, "%.3f", ",", header=header, comments="")
    files["rig"].write_text(rig_text("20 mm"), encoding="utf-8")
    files["corrected"].write_text(rig_text("20.2 mm"), encoding="utf-8")
    seconds(COMMANDS["import"], files)
    files["new"].rename(files["db"])
    return files


def seconds(command, files):
    files["new"].unlink(missing_ok=True)
    if "{copy}" in command:
        shutil.copy(files["db"], files["copy"])
    gc.collect()
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        start = time.process_time()
        status = heatrig([word.format(**files) for word in command.split()])
        taken = time.process_time() - start
    if status:
        raise SystemExit(said.getvalue())
    return taken


def size(files):
    with Database(files["db"]) as database:
        run = database.run()
    return f"{run.scan_count:,} scans, {run.point_count} points"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scans", type=int, default=2000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=list(COMMANDS), metavar="TASK")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        counts = {"warm": 2 * SCANS_PER_LEVEL, "small": args.scans, "large": 10 * args.scans}
        warm, small, large = (prepare(Path(folder, name), count) for name, count in counts.items())
        print(f"| task | {size(small)} | {size(large)} | ratio |\n" + "|---" * 4 + "|")
        ratios = []
        for task in args.only:
            seconds(COMMANDS[task], warm)
            pairs = [
                [seconds(COMMANDS[task], files) for files in (small, large)] for _ in range(args.repeats)
            ]
            short, long = np.min(pairs, axis=0)
            ratios.append(long / short)
            print(f"| {task} | {short:.3f} s | {long:.3f} s | {ratios[-1]:.1f} |", flush=True)
    return int(max(ratios) > LIMIT)


if __name__ == "__main__":
    raise SystemExit(main())
