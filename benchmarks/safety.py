"""The fault campaign, and how soon the heater goes off in real time. It takes about 25 minutes.

python -m benchmarks.safety [--faults 500] [--kills 50] [--trials 6] [--seed 0]
"""

import argparse
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.safety_faults import RIGS, inject_faults
from benchmarks.safety_live import LiveRig, kill_and_resume, seconds_until

MANY_POINTS = """
[[steps]]
flow = ["12 g/s", "12.5 g/s", "13 g/s"]
power = "1 kW"
repeat = 100
"""
FULL_POWER = 'equilibrium = { hold = "1 hr" }\n[[steps]]\nflow = "52 g/s"\npower = "12 kW"'


def live_rig(folder, rig, seed):
    return LiveRig(Path(tempfile.mkdtemp(dir=folder)), rig.read_text(encoding="utf-8"), seed)


def freeze(folder, rig, chance):
    with live_rig(folder, rig, chance.randrange(1000)) as live:
        engine = live.start(MANY_POINTS)
        engine.watchdog()
        seconds_until(live.power)
        time.sleep(chance.uniform(0, 3))
        engine.process.suspend()
        delay = seconds_until(lambda: not live.power())
        assert live.flow() > 0.006, "the air was shut"
        return delay


def cut_the_air(folder, phase):
    """`phase` is the seconds after a scan's announcement. Returns the delay and the hottest wall."""
    with live_rig(folder, RIGS[0], 0) as live:
        engine = live.start(FULL_POWER)
        seconds_until(lambda: live.power() > 11_900, 180)
        time.sleep(15)  # for the wall to come up to its temperature
        scans = len(engine.said("scan", "count"))
        seconds_until(lambda: len(engine.said("scan", "count")) > scans)
        time.sleep(phase)
        live.simulation.inject("loss-of-air")
        return seconds_until(lambda: not live.power()), live.simulation.truth()["peak_wall"]


def spread(seconds):
    return f"median {statistics.median(seconds):.2f} s, worst {max(seconds):.2f} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in (("faults", 500), ("kills", 50), ("trials", 6), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, chance = Path(name), random.Random(args.seed)
        tally = inject_faults(folder, args.faults, args.seed)
        breaches = tally.breaches
        print(
            f"{tally.faults.total()} faults of {len(tally.faults)} kinds in {tally.runs} runs: {tally.trips} "
            f"trips, {tally.resumes} resumes, {tally.values:,} good values checked"
        )
        for rig in RIGS if args.kills else ():
            with live_rig(folder, rig, args.seed) as live:
                delays, values, found = kill_and_resume(live, MANY_POINTS, -(-args.kills // 2), 5, args.seed)
                points = live.run().point_count
            breaches += found
            print(f"{rig.name}, {len(delays)} kills: heater off after {spread(delays)}", end="; ")
            print(f"{points} points, {values:,} good values checked")
        if args.trials:
            delays = [freeze(folder, RIGS[trial % 2], chance) for trial in range(args.trials)]
            print(f"{args.trials} freezes: heater off after {spread(delays)}")
            cuts = [cut_the_air(folder, 1.5 * trial / args.trials) for trial in range(args.trials)]
            delays, walls = zip(*cuts, strict=True)
            print(
                f"{args.trials} air cuts at 12 kW: off after {spread(delays)}; peak wall {max(walls):.0f} K"
            )
    print(*breaches, f"{len(breaches)} breaches", sep="\n")
    return bool(breaches)


if __name__ == "__main__":
    sys.exit(main())
