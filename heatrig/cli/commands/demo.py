"""`heatrig demo`: run an example's plan on its simulated rig."""

import argparse
import dataclasses
import sys

from heatrig import examples
from heatrig.app.launch import DEMO_SPEED, demo_request
from heatrig.cli.run_options import add_run_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", default="tube", metavar="NAME", help=", ".join(examples.NAMES))
    parser.add_argument("--headless", action="store_true", help="in the terminal, with no window")
    add_run_options(parser, f"{DEMO_SPEED:g}")
    parser.add_argument(
        "--db", metavar="FILE", help="the database (default: demo.db in heatrig's own folder)"
    )


def run(args: argparse.Namespace) -> int:
    request = demo_request(args.name, database=args.db, speed=args.speed, seed=args.seed)
    if not args.headless:
        from heatrig.app.gui_services import show_demo, why_no_window

        if (obstacle := why_no_window()) is None:
            return show_demo(dataclasses.replace(request, attended=True))
        print(f"heatrig: {obstacle.rstrip('.')}. The demo runs in this terminal instead.", file=sys.stderr)
    # Not at the top: the window should show before the engine's libraries have loaded.
    from heatrig.cli.running import run_in_terminal

    return run_in_terminal(request, args.units)
