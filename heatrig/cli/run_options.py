"""The options that `run` and `demo` share."""

import argparse
import math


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
