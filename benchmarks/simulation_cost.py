"""The CPU time that each example's simulated rig and sensors take for one scan, with no drivers or emulators.

python -m benchmarks.simulation_cost
"""

import time

from daq.rig import load_rig
from heatrig import examples
from heatrig.simulation import Simulation
from instruments.clock import VirtualClock

SCANS = 500
SWEEP = 0.8
"""The share of a scan over which its channels are read."""


def main() -> None:
    for name in examples.NAMES:
        rig, clock = load_rig(examples.rig_path(name)), VirtualClock()
        simulation = Simulation(rig, clock)
        channels = list(simulation.sensors.units)
        start = time.process_time()
        for _ in range(SCANS):
            for output in rig.outputs:
                simulation.set_by_hand(output, 0.3)
            for channel in channels:
                clock.sleep(SWEEP * rig.scan.interval / len(channels))
                simulation.sense(channel)
            clock.sleep((1 - SWEEP) * rig.scan.interval)
        milliseconds = (time.process_time() - start) / SCANS * 1e3
        print(f"{name:16} {milliseconds:5.2f} ms for a scan of {rig.scan.interval:g} s")


if __name__ == "__main__":
    main()
