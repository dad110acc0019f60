"""`heatrig demo`: run an example's plan on its simulated rig."""

import argparse
import dataclasses
import sys

from daq.home import home
from heatrig import examples
from heatrig.commands._running import add_run_options, run_in_terminal
from procedures.request import RunRequest

_SPEED = 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", default="tube", metavar="NAME", help=", ".join(examples.NAMES))
    parser.add_argument("--headless", action="store_true", help="in the terminal, with no window")
    add_run_options(parser, f"{_SPEED:g}")
    parser.add_argument(
        "--db", metavar="FILE", help="the database (default: demo.db in heatrig's own folder)"
    )


def run(args: argparse.Namespace) -> int:
    request = RunRequest(
        rig=str(examples.rig_path(args.name)),
        plan=str(examples.plan_path(args.name)),
        database=args.db or str(home() / "demo.db"),
        simulate=True,
        speed=args.speed or _SPEED,
        seed=args.seed,
    )
    if not args.headless:
        from heatrig.window import show_demo, why_no_window

        if (obstacle := why_no_window()) is None:
            return show_demo(dataclasses.replace(request, attended=True))
        print(f"heatrig: {obstacle.rstrip('.')}. The demo runs in this terminal instead.", file=sys.stderr)
    return run_in_terminal(request, args.units)
