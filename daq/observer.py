"""Makes an observation of each scan: calibrates it, checks its sensors and reduces it."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from daq.conversion.converter import Converter
from daq.observation import Observation, mean_of, status_row
from daq.records import Calibration, Column, Floats, Scan, Status
from daq.rig import Rig
from daq.sensor_checks.meters import Meters
from daq.sensor_checks.monitor import Monitor


class Observer:
    def __init__(self, rig: Rig, columns: Sequence[Column], calibrations: Iterable[Calibration] = ()) -> None:
        calibrations = tuple(calibrations)
        self.reducer = rig.reducer(calibrations)
        self._converter = Converter(rig, columns, calibrations)
        self._rig, self._stream = rig, rig.stream.dimension
        self.sensors, self._meters = Monitor(rig), Meters(rig, self.reducer)
        sources = [channel.bank or (name,) for name, channel in rig.channels.items()]
        self._sources = np.array(
            [[column.name in each for each in sources] for column in columns], dtype=float
        )
        self._sources.shape = (len(columns), len(sources))
        self._limits_deviation = any(limit.of.startswith("deviation_") for limit in rig.limits.values())
        roles = {channel.role for channel in rig.channels.values() if channel.role}
        self._places = {role: [rig.index[name] for name in rig.with_role(role)] for role in roles}

    def observe(
        self,
        scan: Scan,
        taken: Floats,
        drive: float = 0.0,
        sift: Callable[[Floats, Floats], Floats] | None = None,
    ) -> Observation:
        """`drive` is the power that the section's heaters should give, and `sift` replaces wild readings."""
        rows = self._converter.convert(scan.raw[None], status_row(scan)[None] if scan.statuses else None)
        as_read, statuses = rows[0][0], rows[1][0]
        values = bridged = sifted = sift(as_read, taken) if sift else as_read
        wild = np.abs(sifted - as_read) > 0.0
        statuses[wild] = Status.WILD.value
        if due := self.sensors.is_due(scan.elapsed):
            signals = np.where(scan.raw == scan.raw, scan.raw, 0.0).dot(self._sources)
            signals[wild] = np.nan
            self.sensors.check(scan.elapsed, sifted, signals, taken, drive, self._meters.findings)
        if self.sensors.left_out:
            values = sifted.copy()
            values[self.sensors.left_out] = np.nan
            bridged = self.sensors.profile.bridged(sifted, self.sensors.left_out)[0]
        results = self.reducer.reduce_row(bridged, deviations=self._limits_deviation)
        row = values.tolist()
        walls = self._good(row, "wall_temperature")
        seen = Observation(
            scan,
            values,
            statuses,
            results,
            taken,
            air=results.get(self._stream, self._mean(row, self._stream)),
            power=_first_known(
                self._mean(row, "heater_power"),
                self._mean(row, "heater_voltage") * self._mean(row, "heater_current"),
            ),
            wall=_first_known(results.get("T_wall", math.nan), mean_of(walls)),
            hottest=max(walls + self._good(row, "corner_temperature"), default=math.nan),
            inlet=_first_known(self._mean(row, "inlet_temperature"), self._mean(row, "ambient_temperature")),
            room=self._mean(row, "ambient_temperature"),
            as_read=as_read,
            bridged=bridged,
            findings=self.sensors.findings,
            rig=self._rig,
        )
        if due:
            self._meters.check(seen, drive)
        return seen

    def _good(self, row: list[float], role: str) -> list[float]:
        return [value for place in self._places.get(role, ()) if (value := row[place]) == value]

    def _mean(self, row: list[float], role: str) -> float:
        return mean_of(self._good(row, role))


def _first_known(value: float, fallback: float) -> float:
    return value if math.isfinite(value) else fallback
