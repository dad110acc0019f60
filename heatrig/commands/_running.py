"""What the commands that run a plan have in common."""

import argparse
import math

from daq.errors import HeatrigError
from heatrig.sessions import make_job
from heatrig.signals import quit_on_signals
from heatrig.terminal import Asker, JsonLines, Narrator, Printer
from procedures.request import RunRequest
from procedures.session import Session
from reduction.units import UnitSystem


def _speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text.replace(",", "."))
    except ValueError:
        speed = math.nan
    if not speed >= 0.01:
        raise argparse.ArgumentTypeError(f"{text!r} is not a speed: give a number from 0.01 up, or max")
    return speed


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a seed: give a whole number from 0 up")
    return int(text)


def add_run_options(parser: argparse.ArgumentParser, default_speed: str) -> None:
    parser.add_argument(
        "--speed",
        type=_speed,
        metavar="X|max",
        help=f"simulated seconds per real second (default {default_speed})",
    )
    parser.add_argument(
        "--seed", type=_seed, default=0, metavar="N", help="of the simulated noise (default 0)"
    )
    parser.add_argument("--units", choices=("si", "us"), default="si", help="of what is shown (default si)")


def run_in_terminal(request: RunRequest, units: UnitSystem, jsonl: bool = False) -> int:
    """The engine runs in this process. Only a run that ends well gives status 0."""
    job = make_job(request)
    rig, plan = job.rig, job.plan
    by_hand = any(c.manual for c in rig.channels.values()) or any(o.manual for o in rig.outputs.values())
    asker = Asker()
    printer = Printer(JsonLines() if jsonl else Narrator(rig, plan, units), asker)
    try:
        session = Session(job, printer.hear, wants_frames=by_hand or not jsonl)
        asker.send = session.send
        with quit_on_signals(session):
            finished = session.run()
    finally:
        printer.close()
    if finished.outcome == "finished":
        return 0
    hint = (
        " Add --resume to go on with it." if finished.outcome in ("tripped", "stopped") and plan.steps else ""
    )
    raise HeatrigError(f"run {finished.outcome}: {finished.reason.rstrip('.')}.{hint}")
