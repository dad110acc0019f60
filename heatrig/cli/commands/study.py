"""heatrig study: fits, comparisons, figures and tables from many runs."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from daq.errors import InputError, counted
from heatrig.cli.printing import print_table, printable
from heatrig.cli.run_options import add_units_option
from heatrig.cli.table_options import print_warnings

if TYPE_CHECKING:
    from exchange.report.writing import Paper
    from exchange.study.working import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a study file, or a bundle")
    parser.add_argument(
        "--out",
        metavar="PATH",
        help="a record ending in .html or .pdf, a .json file, or a folder for figures and tables",
    )
    parser.add_argument(
        "--format", choices=("table", "json"), help="on standard output (default: table, with no --out)"
    )
    add_units_option(parser)
    parser.set_defaults(units=None)
    parser.add_argument("--paper", choices=("a4", "letter"), default="a4", help="for a PDF (default: a4)")


def run(args: argparse.Namespace) -> int:
    from exchange.study.opening import open_study
    from exchange.study.values import json_bytes

    out = None if args.out in (None, "-") else Path(args.out).expanduser()
    ending = out.suffix.lower() if out and not out.is_dir() else ""
    if ending in (".csv", ".xlsx", ".tex", ".svg", ".png", ".zip", ".toml"):
        raise InputError(
            f"{out}: --out takes .html, .pdf, .json, or a folder, which gets every figure and table"
        )
    study = open_study(args.study)
    units = args.units or study.file.units
    if out:
        _write(study, out, ending, units, args.paper)
    if args.format == "json" and ending != ".json":
        sys.stdout.buffer.write(json_bytes(study))
        sys.stdout.buffer.flush()
    elif args.format == "table" or not out:
        _show(study, units)
    print_warnings(args.study, map(printable, study.warnings))
    return 0


def _write(study: "Study", out: Path, ending: str, units: str, paper: "Paper") -> None:
    from exchange.study import writing
    from exchange.study.values import json_bytes

    if ending == ".json":
        with writing.creating(study, out) as file:
            file.write(json_bytes(study))
    elif ending in writing.RECORDS:
        writing.write_record(study, out, units, paper)
        print(f"Wrote the study's record to {out}.", file=sys.stderr)
    else:
        figures, tables = writing.write_folder(study, out, units)
        print(
            f"Wrote {counted(figures, 'figure')}, {counted(tables, 'table')} and the methods to {out}.",
            file=sys.stderr,
        )


def _show(study: "Study", units: str) -> None:
    from common.text import plain
    from exchange.study.tables import sheets

    tables = sheets(study, units)
    print(printable(study.file.name) + " (simulated)" * study.simulated)
    for name, fit in study.fits.items():
        print(printable(f"Fit {name}: {fit.of} = {fit.written(5)}"))
    for name, sheet in tables.items():
        if name in study.file.tables or not (
            name.startswith("series-") and (study.fits or study.comparisons)
        ):
            headings = [f"{printable(plain(each.heading))}\n{each.unit}".strip() for each in sheet.columns]
            numeric = [
                heading for heading, each in zip(headings, sheet.columns, strict=True) if each.intervals
            ]
            print(f"\n{printable(sheet.caption)}")
            print_table(headings, zip(*(each.shown() for each in sheet.columns), strict=True), numeric)
