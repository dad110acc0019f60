"""`heatrig run`: run a plan without the window."""

import argparse

from daq.errors import InputError
from heatrig.cli.run_options import add_run_options
from heatrig.cli.running import run_in_terminal
from procedures.engine.request import RunRequest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG", help="the rig file")
    parser.add_argument("plan", metavar="PLAN", help="the plan file")
    parser.add_argument("--db", required=True, metavar="FILE", help="the database; it is made if need be")
    parser.add_argument(
        "--simulate", action="store_true", help="run on the simulated rig, not its instruments"
    )
    add_run_options(parser, "1")
    parser.add_argument("--resume", action="store_true", help="go on with this rig's newest run")
    parser.add_argument(
        "--format", choices=("text", "jsonl"), default="text", help="jsonl is a line per event"
    )
    for name in ("operator", "specimen", "notes"):
        parser.add_argument(f"--{name}", default="", metavar="TEXT", help="stored with the run")


def run(args: argparse.Namespace) -> int:
    if args.speed not in (None, 1.0) and not args.simulate:
        raise InputError("--speed needs --simulate: a real rig keeps real time")
    request = RunRequest(
        rig=args.rig,
        plan=args.plan,
        database=args.db,
        simulate=args.simulate,
        speed=args.speed or 1.0,
        seed=args.seed,
        resume=args.resume,
        operator=args.operator,
        specimen=args.specimen,
        notes=args.notes,
    )
    return run_in_terminal(request, args.units, jsonl=args.format == "jsonl")
