"""heatrig correct: put right a reading that was mistyped."""

import argparse

from heatrig import __version__
from heatrig.cli.printing import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("db", metavar="DB", help="the database file")
    parser.add_argument("point", metavar="POINT", type=int, help="the point's number")
    parser.add_argument("channel", metavar="CHANNEL", help="the gauge, by its name or its label")
    parser.add_argument("reading", metavar="READING", help="what it showed, in its own unit or with another")
    parser.add_argument("--run", dest="run_number", type=int, metavar="N", help="default: the newest")


def run(args: argparse.Namespace) -> int:
    from db.database import Database
    from exchange.recompute import correct_reading
    from exchange.runs import StoredRun

    with Database(args.db, "write") as database:
        stored = StoredRun(database, args.run_number)
        corrected = correct_reading(stored, args.point, args.channel, args.reading)
        print(printable(f"Revision {corrected.save(__version__)} of run {stored.info.id}: {corrected.note}."))
    return 0
