"""CPU time of one reading in process, driver and emulator together. Run: python -m benchmarks.exchanges"""

import time
from typing import Any

from instruments.clock import VirtualClock
from instruments.registry import DriverSpec, build_drivers, driver_class
from simulators.emulators import InProcessLink, build_emulator

READS = 2000
TWENTY_THERMOCOUPLES = {f"T{number}": {"input": 100 + number} for number in range(1, 21)}
INPUTS: dict[str, dict[str, dict[str, Any]]] = {
    "keysight-34970a": TWENTY_THERMOCOUPLES,
    "keithley-daq6510": TWENTY_THERMOCOUPLES,
    "yokogawa-wt310": {"power": {"input": "power"}},
    "omega-px409": {"pressure": {}},
    "alicat": {"flow": {}},
    "modbus": {f"r{number}": {"register": number} for number in range(8)},
}


class SteadyTerminals:
    def sense(self, channel: str) -> float:
        return 300.0

    def load_resistance(self, output: str) -> None:
        return None

    def drive(self, output: str, value: float) -> None:
        pass


def seconds_per_read(name: str) -> float:
    clock, kind = VirtualClock(), driver_class(name)
    settings = kind.Settings.model_validate({"resource": "COM1"})
    inputs = {channel: kind.Input(**wiring).model_dump() for channel, wiring in INPUTS[name].items()}
    link = InProcessLink(
        build_emulator(name, settings.model_dump(), inputs, {}, SteadyTerminals(), clock), clock
    )
    driver = build_drivers({name: DriverSpec(name, settings, inputs, {})}, clock, lambda _: link)[name]
    driver.connect()
    driver.configure()
    start = time.process_time()
    for _ in range(READS):
        driver.read()
    return (time.process_time() - start) / READS


if __name__ == "__main__":
    for name, inputs in INPUTS.items():
        print(f"{name:18} {len(inputs):2} channels {seconds_per_read(name) * 1000:6.3f} ms")
