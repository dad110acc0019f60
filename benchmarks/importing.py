"""Reading a log of 20 channels with `read_table`, as a multiple of the time that pandas.read_csv takes.

    python -m benchmarks.importing [--rows 100000] [--rounds 5]

pandas is told the separator, the decimal mark, the codes for bad cells and the stamps' format, and gives
the same numbers and times. heatrig is told nothing. They take turns, in processor time, after a warm-up.
"""

import argparse
import datetime
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter

from exchange.tables import read_table

CHANNELS = 20
START = datetime.datetime(2024, 3, 14, tzinfo=datetime.UTC)


class Log(NamedTuple):
    stamps: str = ""
    """Their format. With none, the times are elapsed seconds."""
    separator: str = ","
    decimal: str = "."
    bad_cells: int = 0


LOGS = {
    "elapsed seconds": Log(),
    "ISO stamps": Log("%Y-%m-%dT%H:%M:%S.%f"),
    "local stamps": Log("%m/%d/%Y %I:%M:%S %p"),
    "elapsed seconds, semicolons and decimal commas": Log("", ";", ","),
    "local stamps, semicolons and decimal commas": Log("%d.%m.%Y %H:%M:%S", ";", ","),
    "elapsed seconds, and 200 bad cells": Log(bad_cells=200),
}


def cells(log, rows):
    random = np.random.default_rng(1)
    table = [[f"{value:.3f}" for value in row] for row in random.normal(100, 20, (rows, CHANNELS)).tolist()]
    for row, column in random.integers((rows, CHANNELS), size=(log.bad_cells, 2)):
        table[row][column] = ("OPEN", "", "NaN", "Err")[row % 4]
    yield ["Time" if log.stamps else "Time (s)", *(f"{101 + channel} (C)" for channel in range(CHANNELS))]
    for row, readings in enumerate(table):
        moment = START + datetime.timedelta(seconds=2 * row)
        when = moment.strftime(log.stamps) if log.stamps else f"{2 * row:.1f}".replace(".", log.decimal)
        yield [when, *(cell.replace(".", log.decimal) for cell in readings)]


def with_pandas(path, log):
    dates = {"parse_dates": [0], "date_format": log.stamps} if log.stamps else {}
    return pd.read_csv(path, sep=log.separator, decimal=log.decimal, na_values=["OPEN", "Err"], **dates)


def seconds(read):
    began = time.process_time()
    read()
    return time.process_time() - began


def compare(name, ours, theirs, rounds):
    table, frame = ours(), theirs()
    np.testing.assert_allclose(table.values, frame.iloc[:, 1:], rtol=1e-15)
    np.testing.assert_array_equal(table.elapsed, 2 * np.arange(len(frame)))
    own, other = np.array([[seconds(ours), seconds(theirs)] for _ in range(rounds)]).T
    print(f"| {name} | {np.median(own):.2f} | {np.median(other):.2f} | {np.median(own / other):.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    print(f"| log | heatrig, s | pandas {pd.__version__}, s | ratio |\n" + "|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, log in LOGS.items():
            lines = (log.separator.join(row) + "\r\n" for row in cells(log, args.rows))
            path.write_bytes("".join(lines).encode())
            compare(name, partial(read_table, path), partial(with_pandas, path, log), args.rounds)
        path = Path(folder, "log.xlsx")
        with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(cells(Log(), args.rows // 20)):
                sheet.write_row(number, 0, row)
        name = f"a workbook of {args.rows // 20:,} rows, against read_excel"
        compare(name, partial(read_table, path), partial(pd.read_excel, path), 1)


if __name__ == "__main__":
    main()
