"""Reading every instrument, each at its own pace, into one scan."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from daq.acquisition.devices import Device, DeviceError
from daq.acquisition.runtime import Runtime, Task, wait_for
from daq.records import Column, Floats, Scan, Status
from daq.rig import Rig
from instruments.readings import Reading

_CONNECT_SECONDS = 60.0
_LONGEST_BACK_OFF = 8.0
_STALE_AFTER_READS = 3
_MISSING = Reading.bad(Status.MISSING)
_STALE = Reading.bad(Status.STALE)


def connect_all(devices: Mapping[str, Device], runtime: Runtime) -> dict[str, str]:
    """Connect the buses side by side. Returns what is wrong with each instrument that failed."""
    tasks = {name: runtime.submit(device.bus, device.connect) for name, device in devices.items()}
    wait_for(runtime, list(tasks.values()), _CONNECT_SECONDS)
    faults = {
        name: devices[name].fault if task.done else "it does not answer" for name, task in tasks.items()
    }
    return {name: fault for name, fault in faults.items() if fault}


def disconnect_all(devices: Mapping[str, Device], runtime: Runtime) -> None:
    """Let go of the instruments, leaving their outputs as they are."""
    closing = [runtime.submit(device.bus, device.driver.close) for device in devices.values()]
    for device in devices.values():
        device.driver.interrupt()
    wait_for(runtime, closing, 2.0)


def bus_read_seconds(devices: Mapping[str, Device]) -> dict[str, float]:
    """For each instrument, about how long it takes to read everything on its bus."""
    by_bus: dict[str, float] = defaultdict(float)
    for device in devices.values():
        by_bus[device.bus] += device.driver.read_seconds()
    return {name: by_bus[device.bus] for name, device in devices.items()}


def _input(rig: Rig, channel: str) -> str:
    return str(rig.channels[channel].wiring.get("input"))


@dataclass
class _Source:
    """An instrument, or a person reading one channel, and the newest readings from it."""

    names: list[str]
    device: Device | None = None
    read_seconds: float = 0.0
    readings: Mapping[str, Reading] = field(default_factory=dict)
    began: float = math.nan
    taken: float = math.nan
    task: Task[dict[str, Reading]] | None = None
    failures: int = 0
    retry_at: float = -math.inf


class Scanner:
    """`begin` asks every free instrument for readings, and `collect` makes a scan of the newest there are."""

    def __init__(
        self, rig: Rig, devices: Mapping[str, Device], runtime: Runtime, leave_out: Iterable[str] = ()
    ) -> None:
        self._rig, self._runtime = rig, runtime
        seconds = bus_read_seconds(devices)
        self._sources: dict[str, _Source] = {}
        columns = []
        for name, channel in rig.channels.items():
            if channel.instrument:
                device, source = devices[channel.instrument], channel.instrument
                self._sources.setdefault(source, _Source([], device, seconds[source])).names.append(name)
                columns.append(Column(name, device.units.get(name) or channel.unit or "", source))
            elif channel.manual:
                self._sources[f"by hand: {name}"] = _Source([name])
                columns.append(Column(name, channel.unit or "", f"by hand: {name}"))
        for name in self._sources.keys() & set(leave_out):
            self._sources[name].retry_at = math.inf
        self.columns = tuple(columns)
        places = {column.name: place for place, column in enumerate(columns)}
        self._places = [
            (source, [(name, places[name]) for name in source.names]) for source in self._sources.values()
        ]
        self._sweeps = [
            (rig.index[name], source, turn / len(source.names))
            for source in self._sources.values()
            for turn, name in enumerate(sorted(source.names, key=lambda name: _input(rig, name)), 1)
        ]

    @property
    def slowest_read(self) -> float:
        return max((source.read_seconds for source in self._sources.values()), default=0.0)

    def begin(self, wait_for_all: bool = False) -> list[Task[Any]]:
        """Returns the reads that are worth waiting for: those of sound instruments that fit in a scan."""
        now, prompt = self._runtime.clock.now(), []
        for source in self._sources.values():
            self._harvest(source)
            if source.device and source.task is None and now >= source.retry_at:
                read = partial(source.device.use, lambda driver: driver.read())
                source.task = self._runtime.submit(source.device.bus, read)
                if wait_for_all or not (source.failures or source.read_seconds > self._rig.scan.interval):
                    prompt.append(source.task)
        return prompt

    def enter(self, channel: str, value: float) -> None:
        """A reading by eye, in the channel's own unit. It stands until the next."""
        source = self._sources[f"by hand: {channel}"]
        source.readings = {channel: Reading(value)}
        source.began = source.taken = self._runtime.clock.now()

    def collect(self, number: int, elapsed: float) -> Scan:
        now = self._runtime.clock.now()
        raw = [math.nan] * len(self.columns)
        statuses = {}
        for source, places in self._places:
            self._harvest(source)
            stale = source.device is not None and now - source.taken > self._stale_after(source)
            for name, place in places:
                value, status = _STALE if stale and source.readings else source.readings.get(name, _MISSING)
                if status or not math.isfinite(value):
                    statuses[place] = status or Status.FAULT
                else:
                    raw[place] = value
        ages = tuple(now - source.began for source in self._sources.values())
        return Scan(number, elapsed, self._runtime.clock.utc(), np.array(raw), statuses, ages)

    def reading_times(self) -> Floats:
        """For each of the rig's channels, about when on the clock it was last read.

        A scanner goes through its inputs in the order of their numbers. A computed channel is new.
        """
        times = [self._runtime.clock.now()] * len(self._rig.channels)
        for index, source, share in self._sweeps:
            times[index] = source.began + share * (source.taken - source.began)
        return np.array(times)

    def _stale_after(self, source: _Source) -> float:
        scan = self._rig.scan
        return scan.stale_after or _STALE_AFTER_READS * max(scan.interval, source.read_seconds)

    def _harvest(self, source: _Source) -> None:
        task = source.task
        if task is None or not task.done:
            return
        source.task = None
        try:
            source.readings = task.result()
        except DeviceError:
            source.readings = {}
            source.failures += 1
            # A dead instrument must not take up its bus with one timeout after another.
            source.retry_at = task.ended + min(max(source.failures - 2, 0), _LONGEST_BACK_OFF)
        else:
            source.began, source.taken, source.failures = task.started, task.ended, 0
