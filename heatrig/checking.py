"""Trying a rig's instruments without switching anything on."""

import contextlib
import math
from collections.abc import Generator
from dataclasses import dataclass

from daq.actuators import Actuators
from daq.claims import claim
from daq.conversion import Converter
from daq.devices import DeviceError, build_devices
from daq.errors import FileProblems
from daq.observation import status_row
from daq.records import Status
from daq.rig import Rig
from daq.runtime import wait_for
from daq.scanning import Scanner, connect_all, disconnect_all
from heatrig.sessions import make_runtime
from procedures.advice import advise

_LIKELY_CAUSES = {
    Status.OPEN: "a broken wire, or nothing on that input",
    Status.OVERLOAD: "an open couple, nothing on that input, or a signal beyond the range",
    Status.FAULT: "the sensor signals a fault",
    Status.OUT_OF_RANGE: "it is beyond its range or its calibration",
}


@dataclass(frozen=True)
class CheckReport:
    instruments: dict[str, str | None]
    """Each one's identity; None if it did not answer."""
    channels: dict[str, float | None]
    """Calibrated, in SI."""
    statuses: dict[str, str]
    problems: list[str]
    """What would keep a run from starting."""
    warnings: list[str]


def check_rig(rig: Rig, simulate: bool = False) -> CheckReport:
    """Identify each instrument and read each channel once."""
    with contextlib.closing(watch_rig(rig, simulate)) as reports:
        return next(reports)


def watch_rig(rig: Rig, simulate: bool = False) -> Generator[CheckReport, None, None]:
    """Connect once, and read every channel at each `next`. Close it to let go of the instruments."""
    runtime, simulated = make_runtime(rig, simulate, math.inf)
    devices = build_devices(rig, runtime.clock, simulated.drivers if simulated else None)
    with contextlib.ExitStack() as stack:
        stack.callback(runtime.close)
        if not simulate:
            stack.enter_context(claim(devices))
        stack.callback(disconnect_all, devices, runtime)
        absent = connect_all(devices, runtime)
        scanner = Scanner(rig, devices, runtime, leave_out=absent)
        problems = [f"instruments.{name}: {why}" for name, why in absent.items()]
        try:
            if not absent:
                Actuators(rig, devices, runtime).read_levels()
        except DeviceError as error:
            problems.append(f"instruments.{error}")
        converter = None
        try:
            known = [column for column in scanner.columns if column.instrument not in absent]
            converter = Converter(rig, known)
        except FileProblems as error:
            problems += map(str, error.problems)
        advice = advise(rig, devices, runtime.clock.utc())
        places = [place for place, column in enumerate(scanner.columns) if column.instrument not in absent]
        while True:
            wait_for(runtime, scanner.begin(wait_for_all=True), 2 * scanner.slowest_read + 15)
            scan = scanner.collect(1, 0.0)
            values, statuses = (
                dict.fromkeys(rig.channels, math.nan),
                dict.fromkeys(rig.channels, Status.MISSING),
            )
            if converter:
                row, codes = converter.convert(scan.raw[None, places], status_row(scan)[None, places])
                values = dict(zip(rig.channels, row[0].tolist(), strict=True))
                statuses = dict(zip(rig.channels, map(Status, codes[0]), strict=True))
            failed = [
                f"instruments.{n}: {d.fault}" for n, d in devices.items() if d.fault and n not in absent
            ]
            yield CheckReport(
                {name: None if name in absent else device.identity for name, device in devices.items()},
                {name: value if math.isfinite(value) else None for name, value in values.items()},
                {
                    name: "by hand" if rig.channels[name].manual else status.label
                    for name, status in statuses.items()
                },
                list(dict.fromkeys(problems + failed)),
                advice
                + [
                    f"{n} reads {s.label}: {_LIKELY_CAUSES[s]}"
                    for n, s in statuses.items()
                    if s in _LIKELY_CAUSES
                ],
            )
