"""heatrig sync: copy runs to a lab's PostgreSQL archive."""

import argparse

from heatrig.cli.printing import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("db", metavar="DB", help="the database file; it is only read")
    parser.add_argument(
        "url",
        metavar="URL",
        help="postgresql://user@host/database; the password is best kept in PGPASSWORD or a .pgpass file",
    )


def run(args: argparse.Namespace) -> int:
    from db.archive import sync
    from db.database import Database

    conflicts = 0
    with Database(args.db) as source:
        runs = source.runs()
        with progress_bar("Syncing", sum(run.scan_count for run in runs)) as progress:
            for synced in sync(source, args.url, progress):
                print(synced, flush=True)
                conflicts += synced.action == "conflict"
        if not runs:
            print(f"{source.name} holds no runs.")
    return 1 if conflicts else 0
