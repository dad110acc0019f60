"""heatrig backup: a whole copy of a database in one file."""

import argparse

from daq.errors import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("db", metavar="DB", help="the database file; a run may be in progress in it")
    parser.add_argument("out", metavar="OUT", help="a new file, or an earlier backup to replace")


def run(args: argparse.Namespace) -> int:
    from db.backup import back_up
    from db.database import Database

    with Database(args.db) as source:
        runs = back_up(source, args.out)
    scans = sum(each.scan_count for each in runs)
    print(f"Copied {counted(len(runs), 'run')} with {counted(scans, 'scan')} to {args.out}.")
    return 0
