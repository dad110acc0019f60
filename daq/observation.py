"""One scan, calibrated and reduced: all that interlocks, control and the sequencer know of the rig."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from daq.conversion.converter import Converter, Statuses
from daq.records import Calibration, Column, Floats, Scan, ScanBlock
from daq.rig import Rig


@dataclass(frozen=True, slots=True)
class Observation:
    """Numbers are SI, and NaN where unknown."""

    scan: Scan
    values: Floats
    statuses: Statuses
    results: dict[str, float]
    taken: Floats
    """When each channel was read, in the run's elapsed seconds."""
    air: float
    """The mass flow or, in a wind tunnel, the speed."""
    power: float
    wall: float
    hottest: float
    inlet: float

    @property
    def elapsed(self) -> float:
        return self.scan.elapsed

    def result(self, key: str) -> float:
        return self.results.get(key, math.nan)


class Observer:
    def __init__(self, rig: Rig, columns: Sequence[Column], calibrations: Iterable[Calibration] = ()) -> None:
        calibrations = tuple(calibrations)
        self.reducer = rig.reducer(calibrations)
        self._converter = Converter(rig, columns, calibrations)
        self._tunnel = rig.is_tunnel
        self._limits_deviation = any(limit.of.startswith("deviation_") for limit in rig.limits.values())
        roles = {channel.role for channel in rig.channels.values() if channel.role}
        self._places = {role: [rig.index[name] for name in rig.with_role(role)] for role in roles}

    def observe(self, scan: Scan, taken: Floats) -> Observation:
        values, statuses = self._converter.convert(scan.raw[np.newaxis], status_row(scan)[np.newaxis])
        results = self.reducer.reduce_row(values[0], deviations=self._limits_deviation)
        row = values[0].tolist()
        walls = self._good(row, "wall_temperature")
        return Observation(
            scan,
            values[0],
            statuses[0],
            results,
            taken,
            air=results.get("speed", math.nan) if self._tunnel else self._mean(row, "mass_flow"),
            power=_first_known(
                self._mean(row, "heater_power"),
                self._mean(row, "heater_voltage") * self._mean(row, "heater_current"),
            ),
            wall=_first_known(results.get("T_wall", math.nan), _mean(walls)),
            hottest=max(walls + self._good(row, "corner_temperature"), default=math.nan),
            inlet=_first_known(self._mean(row, "inlet_temperature"), self._mean(row, "ambient_temperature")),
        )

    def _good(self, row: list[float], role: str) -> list[float]:
        return [value for place in self._places.get(role, ()) if (value := row[place]) == value]

    def _mean(self, row: list[float], role: str) -> float:
        return _mean(self._good(row, role))


def as_block(window: Sequence[Observation]) -> tuple[ScanBlock, Floats]:
    """The scans, and their calibrated values."""
    scans = [seen.scan for seen in window]
    block = ScanBlock(
        np.array([scan.number for scan in scans], dtype=np.int64),
        np.array([scan.elapsed for scan in scans]),
        np.array([scan.time for scan in scans], dtype=np.float64),
        np.array([scan.raw for scan in scans]),
        np.array([status_row(scan) for scan in scans]),
    )
    return block, np.array([seen.values for seen in window])


def status_row(scan: Scan) -> Statuses:
    row = np.zeros(len(scan.raw), dtype=np.uint8)
    for place, status in scan.statuses.items():
        row[place] = status
    return row


def _mean(values: list[float]) -> float:
    return sum(values) / len(values) if values else math.nan


def _first_known(value: float, fallback: float) -> float:
    return value if math.isfinite(value) else fallback
