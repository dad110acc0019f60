"""`heatrig gui`: open the window."""

import argparse
from pathlib import Path

from daq.errors import HeatrigError, InputError
from heatrig.app.gui_services import show_window, why_no_window


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "rig", nargs="?", metavar="RIG", help="a rig file to set up, or whose run to attach to"
    )
    parser.add_argument("--simulate", action="store_true", help="use the simulated rig, not its instruments")
    parser.add_argument("--db", metavar="FILE", help="the database to record in, or whose runs to show")


def run(args: argparse.Namespace) -> int:
    if args.rig and not Path(args.rig).is_file():
        raise InputError(
            f"{args.rig}: there is no such file; `heatrig init tube DIR` writes one to start from"
        )
    if reason := why_no_window():
        raise HeatrigError(
            f"the window cannot open: {reason}. `heatrig run` and `heatrig demo --headless` need none."
        )
    return show_window(args.rig, args.db, args.simulate)
