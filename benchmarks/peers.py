"""Our store beside bare sqlite3, PyMeasure, QCoDeS and Bluesky, on the same scans in the same run.

A peer that is not installed is left out. The stores take turns within each round, so a busy disk or
processor slows them alike, and the ratios are medians over the rounds.
"""

import argparse
import contextlib
import gc
import importlib.metadata
import io
import json
import os
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.records import Column, RunHeader, Scan
from db.database import Database

os.environ.update(OPHYD_CONTROL_LAYER="dummy", OTEL_SDK_DISABLED="true", MPLBACKEND="agg")
NAMES = [f"T{number:02}" for number in range(64)]
INSTRUMENTS = 4


def write_heatrig(folder, rows):
    columns = tuple(Column(name, "K", f"scanner{place % INSTRUMENTS}") for place, name in enumerate(NAMES))
    ages = (0.1,) * INSTRUMENTS
    with Database(folder / "run.db", "create") as database:
        writer = database.start_run(RunHeader("bench", "", columns, time.time(), "bench"))
        for number, row in enumerate(rows, 1):
            writer.add_scan(Scan(number, number * 0.1, time.time(), row, {}, ages))
        writer.finish("finished")


def read_heatrig(folder):
    with Database(folder / "run.db") as database:
        return database.scans(1).raw


def write_sqlite(folder, rows):
    with contextlib.closing(sqlite3.connect(folder / "run.db", isolation_level=None)) as connection:
        for setting in ("journal_mode = WAL", "synchronous = FULL", "fullfsync = ON"):
            connection.execute(f"PRAGMA {setting}")
        connection.execute("CREATE TABLE scans (time REAL, raw BLOB)")
        for row in rows:
            connection.execute("INSERT INTO scans VALUES (?, ?)", (time.time(), row.tobytes()))


def read_sqlite(folder):
    with contextlib.closing(sqlite3.connect(folder / "run.db")) as connection:
        blobs = [raw for (raw,) in connection.execute("SELECT raw FROM scans")]
    return np.frombuffer(b"".join(blobs)).reshape(len(blobs), -1)


def write_pymeasure(folder, rows):
    from pymeasure import experiment

    class Logging(experiment.Procedure):
        DATA_COLUMNS = ["time", *NAMES]  # noqa: RUF012

        def execute(self):
            for row in rows:
                self.emit("results", dict(zip(self.DATA_COLUMNS, [time.time(), *row.tolist()], strict=True)))

    worker = experiment.Worker(experiment.Results(Logging(), str(folder / "run.csv")))
    worker.start()
    worker.join(timeout=3600)


def read_pymeasure(folder):
    from pymeasure import experiment

    return experiment.Results.load(str(folder / "run.csv"), experiment.Procedure).data[NAMES].to_numpy()


def write_qcodes(folder, rows):
    """One array parameter is its fastest form. Unflushed, it would hold five seconds of scans in memory."""
    from qcodes import dataset

    with contextlib.closing(dataset.connect(folder / "run.db")) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        measurement = dataset.Measurement(dataset.new_experiment("bench", "bench", conn=connection))
        measurement.register_custom_parameter("time")
        measurement.register_custom_parameter("raw", paramtype="array", setpoints=["time"])
        with measurement.run() as saver:
            for row in rows:
                saver.add_result(("time", time.time()), ("raw", row))
                saver.flush_data_to_database()


def read_qcodes(folder):
    from qcodes import dataset

    with contextlib.closing(dataset.connect(folder / "run.db")) as connection:
        return dataset.load_by_id(1, connection).get_parameter_data("raw")["raw"]["raw"]


def write_bluesky(folder, rows):
    """One array signal is its fastest form."""
    import bluesky
    import ophyd
    from bluesky import plan_stubs
    from bluesky.callbacks.json_writer import JSONLinesWriter

    signal = ophyd.Signal(name="raw", value=[0.0] * len(NAMES))

    def plan():
        yield from plan_stubs.open_run()
        for row in rows:
            signal.put(row.tolist())
            yield from plan_stubs.trigger_and_read([signal])
        yield from plan_stubs.close_run()

    bluesky.RunEngine()(plan(), JSONLinesWriter(str(folder), "run.jsonl"))


def read_bluesky(folder):
    documents = map(json.loads, (folder / "run.jsonl").read_text(encoding="utf-8").splitlines())
    return np.array([each["doc"]["data"]["raw"] for each in documents if each["name"] == "event"])


class Store(NamedTuple):
    package: str | None
    per_scan: str
    write: Callable[[Path, Iterator[np.ndarray]], None]
    read: Callable[[Path], np.ndarray]


STORES = {
    "heatrig": Store(None, "synced commit", write_heatrig, read_heatrig),
    "sqlite3": Store(None, "synced commit", write_sqlite, read_sqlite),
    "PyMeasure": Store("pymeasure", "not synced", write_pymeasure, read_pymeasure),
    "QCoDeS": Store("qcodes", "commit", write_qcodes, read_qcodes),
    "Bluesky": Store("bluesky", "not synced", write_bluesky, read_bluesky),
}


class Figures(NamedTuple):
    scans_per_second: float
    bytes_per_scan: float
    read_ms: float
    read_cpu_ms: float


def measure(store, data):
    """Writing is timed from the first scan to the closed file, and reading from the closed file."""
    started = []

    def rows():
        started.append(time.perf_counter())
        yield from data

    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(io.StringIO()):
        folder = Path(name)
        store.write(folder, rows())
        rate = len(data) / (time.perf_counter() - started[0])
        size = sum(file.stat().st_size for file in folder.iterdir())
        gc.collect()
        wall, cpu = time.perf_counter(), time.process_time()
        back = store.read(folder)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    np.testing.assert_allclose(back, data, rtol=1e-12)
    return Figures(rate, size / len(data), 1000 * wall, 1000 * cpu)


def installed(store):
    try:
        return importlib.metadata.version(store.package) if store.package else ""
    except importlib.metadata.PackageNotFoundError:
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scans", type=int, default=2000)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--only", nargs="+", choices=STORES, default=list(STORES))
    args = parser.parse_args()
    data = np.random.default_rng(1).normal(500, 100, (args.scans, len(NAMES)))
    stores = {name: STORES[name] for name in args.only if installed(STORES[name]) is not None}
    for store in stores.values():
        measure(store, data[:20])  # imports and first calls are not what is compared
    rounds = [{name: measure(store, data) for name, store in stores.items()} for _ in range(args.rounds)]

    print(f"{args.scans} scans of {len(NAMES)} channels, median of {args.rounds} rounds\n")
    print(
        "| store | each scan | scans/s | bytes a scan | read back, ms | of which CPU |\n" + "|---" * 6 + "|"
    )
    for name, store in stores.items():
        medians = map(statistics.median, zip(*(each[name] for each in rounds), strict=True))
        row = "| {} | {} | {:,.0f} | {:,.0f} | {:.1f} | {:.1f} |"
        print(row.format(f"{name} {installed(store)}".strip(), store.per_scan, *medians))
    print()
    for label, figure, above, below in (
        ("writing, heatrig over sqlite3 (target 0.7)", "scans_per_second", "heatrig", "sqlite3"),
        ("reading time, PyMeasure over heatrig (target 4)", "read_ms", "PyMeasure", "heatrig"),
        ("the same in CPU time", "read_cpu_ms", "PyMeasure", "heatrig"),
    ):
        if above in stores and below in stores:
            ratios = [getattr(each[above], figure) / getattr(each[below], figure) for each in rounds]
            print(f"{label}: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
    for name in set(args.only) - set(stores):
        print(f"{name} is not installed")


if __name__ == "__main__":
    main()
