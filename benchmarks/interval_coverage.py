"""How often the 95 % interval of h holds the simulated rig's true h, when every error is drawn as the rig
states it.

python -m benchmarks.interval_coverage [--rigs 200] [EXAMPLE ...]

Simulated rig number n has seed n, and is settled at the n-th point of the example's plan, counting round
and round.
With --every-point, each simulated rig is settled at all of them.
"""

import argparse
from collections import defaultdict
from statistics import fmean, pstdev

from daq.rig import load_rig
from heatrig import examples
from heatrig.simulation import Simulation
from heatrig.simulation.steady import settled_point
from instruments.clock import VirtualClock
from procedures.plans.model import load_plan
from reduction.arrays import COVERAGE


def measure(name: str, rigs: int, every_point: bool) -> dict[str, list[tuple[float, float]]]:
    """By point, each simulated rig's error of h and its stated standard uncertainty, as shares of the true
    h."""
    rig, steps = load_rig(examples.rig_path(name)), load_plan(examples.plan_path(name)).steps
    found = defaultdict(list)
    for seed in range(rigs):
        simulation = Simulation(rig, VirtualClock(), seed, errors="stated")
        for step in steps if every_point else [steps[seed % len(steps)]]:
            evaluation, true_h, _ = settled_point(simulation, step.targets)
            h, uncertainty = evaluation.results["h"], evaluation.uncertainties["h"]
            if h is None or uncertainty is None:
                raise SystemExit(f"{name}, seed {seed}, {step.describe()}: {' '.join(evaluation.flags)}")
            found[step.describe()].append((h / true_h - 1, uncertainty / true_h))
    return found


def show(label: str, pairs: list[tuple[float, float]]) -> None:
    errors, stated = zip(*pairs, strict=True)
    held = fmean(abs(error) <= COVERAGE * uncertainty for error, uncertainty in pairs)
    print(f"{label:42} {held:7.1%} {fmean(errors):+8.2%} {pstdev(errors):8.2%} {fmean(stated):8.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("examples", nargs="*", default=examples.NAMES)
    parser.add_argument("--rigs", type=int, default=200)
    parser.add_argument("--every-point", action="store_true")
    args = parser.parse_args()
    print(f"{'':42} {'held':>7} {'bias':>8} {'spread':>8} {'stated':>8}")
    for name in args.examples:
        found = measure(name, args.rigs, args.every_point)
        show(name, [pair for pairs in found.values() for pair in pairs])
        for label, pairs in found.items() if args.every_point else ():
            show(f"  {label}", pairs)


if __name__ == "__main__":
    main()
