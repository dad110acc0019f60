"""Time the reading and storing of made-up logs at two lengths, and measure the reader's memory.

python -m benchmarks.importing [--rows N]
"""

import argparse
import datetime
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from db.database import Database
from exchange.importing.store import prepare_run, store_run
from exchange.tables import read_table

CHANNELS = 20


def cells(rows: int) -> Iterator[list[str]]:
    yield ["Scan", "Time", *(f"{101 + channel} (C)" for channel in range(CHANNELS))]
    start = datetime.datetime(2024, 3, 14, tzinfo=datetime.UTC)
    for row, readings in enumerate(np.random.default_rng(1).normal(100, 20, (rows, CHANNELS)).tolist()):
        stamp = start + datetime.timedelta(seconds=2 * row)
        yield [str(row + 1), f"{stamp:%d/%m/%Y %H:%M:%S}:125", *(f"{reading:.3f}" for reading in readings)]


def write(kind: str, rows: int, path: Path) -> None:
    if kind == "xlsx":
        import xlsxwriter

        with xlsxwriter.Workbook(path, {"constant_memory": True, "strings_to_numbers": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(cells(rows)):
                sheet.write_row(number, 0, row)
    else:
        text = "".join(";".join(row).replace(".", ",") + "\n" for row in cells(rows))
        path.write_text(text, encoding="utf-16")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000)
    shortest = parser.parse_args().rows
    print(f"{CHANNELS} channels; seconds of CPU\nkind   rows  read  store  reader's peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for kind, first in (("text", shortest), ("xlsx", shortest // 10)):
            for rows in (first, 10 * first):
                path = Path(folder, f"{rows}.{kind}")
                write(kind, rows, path)
                # This first reading also pays for the imports.
                tracemalloc.start()
                read_table(path)
                peak = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                with Database(Path(folder, "runs.db"), "create") as database:
                    began = time.process_time()
                    table = read_table(path)
                    read = time.process_time()
                    store_run(prepare_run(table, "benchmark"), database)
                    stored = time.process_time()
                print(f"{kind} {rows:6} {read - began:5.2f} {stored - read:6.2f} {peak:6.0f}", flush=True)


if __name__ == "__main__":
    main()
