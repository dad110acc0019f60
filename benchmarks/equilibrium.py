"""Score the equilibrium detector on seeded banks of curves, and time a replay.

python -m benchmarks.equilibrium [--bank formulas|networks|loggers] [--seed N] [--curves N]
"""

import argparse
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks import equilibrium_banks, equilibrium_logs
from benchmarks.equilibrium_banks import TOLERANCE, Curve
from daq.equilibrium import Detection, first_detections

PREDICTION_AT = 1200.0
BANKS = {name: partial(equilibrium_banks.logs, name) for name in equilibrium_banks.NAMES}
BANKS["loggers"] = partial(equilibrium_logs.logs)


class Outcome(NamedTuple):
    curve: Curve
    called_at: float | None
    early: Detection
    """As `heatrig settle --until 1200` gives it."""

    @property
    def wrong(self) -> bool:
        return self.called_at is not None and self.called_at < self.curve.earliest


class Score(NamedTuple):
    """`wrong` is a share of all curves, `covered` of the predictions, and the others of those that settle."""

    curves: int
    wrong: float
    never: float
    delay: float
    """The median of detection time over the earliest right one."""
    predicted: float
    width: float
    """The median width of the interval, in tolerances."""
    covered: float


def outcomes(bank: str, seed: int, count: int) -> list[Outcome]:
    found = []
    for times, values, curves in BANKS[bank](seed, count):
        early = times <= PREDICTION_AT
        predictions = first_detections(times[early], values[early], TOLERANCE)
        detections = first_detections(times, values, TOLERANCE)
        for curve, detection, prediction in zip(curves, detections, predictions, strict=True):
            in_time = detection.settled_at is not None and detection.settled_at <= curve.length
            found.append(Outcome(curve, detection.settled_at if in_time else None, prediction))
    return found


def score(found: list[Outcome]) -> Score:
    def mean(values, average=np.mean):
        return float(average(values)) if values else np.nan

    settling = [one for one in found if one.curve.earliest < np.inf]
    predicted = [one for one in settling if one.early.final is not None]
    return Score(
        curves=len(found),
        wrong=mean([one.wrong for one in found]),
        never=mean([one.called_at is None for one in settling]),
        delay=mean([(one.called_at or np.inf) / one.curve.earliest for one in settling], np.median),
        predicted=mean([one.early.final is not None for one in settling]),
        width=mean(
            [(one.early.final_high - one.early.final_low) / TOLERANCE for one in predicted], np.median
        ),
        covered=mean([one.early.final_low <= one.curve.final <= one.early.final_high for one in predicted]),
    )


def print_scores(found: list[Outcome]) -> None:
    print(f"{'kind':16}curves   wrong   never  delay predicted  width covered")
    for kind in [*sorted({one.curve.kind for one in found}), "all"]:
        s = score([one for one in found if kind in (one.curve.kind, "all")])
        line = f"{kind:16}{s.curves:6}{s.wrong:8.1%}{s.never:8.1%}{s.delay:7.2f}"
        print(
            f"{line}{s.predicted:10.0%}{s.width:7.1f}{s.covered:8.0%}".replace("nan%", "   -").replace(
                "nan", "  -"
            )
        )


def replay_seconds(channels: int = 200, scans: int = 4000) -> float:
    """CPU seconds for warm-ups at one scan a second. Half drift on, just too fast, which is the most work."""
    rng = np.random.default_rng(0)
    times = np.arange(float(scans))
    values = 50 * (1 - np.exp(-times[:, None] / np.geomspace(40, 1000, channels)))
    values += np.outer(times, np.arange(channels) % 2) * 3 * TOLERANCE / 3600 + rng.normal(
        0, 0.1, values.shape
    )
    started = time.process_time()
    first_detections(times, values, TOLERANCE)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bank", choices=BANKS, action="append")
    parser.add_argument("--seed", type=int, default=303)
    parser.add_argument("--curves", type=int, default=500)
    args = parser.parse_args()
    print(f"Replay of 200 channels of 4,000 scans: {replay_seconds():.1f} CPU seconds")
    for bank in args.bank or BANKS:
        print(f"\nBank {bank}, seed {args.seed}")
        print_scores(outcomes(bank, args.seed, args.curves))


if __name__ == "__main__":
    main()
