"""One run's or one table's points, as a study holds them."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from daq.records import Calibration
from daq.rig import Rig
from reduction.reducer import Reducer
from reduction.results import ResultInfo
from reduction.study.points import Points, Readings, Reduction, given, pooled, stated_errors
from reduction.study.uncertain import Source, Uncertain


@dataclass(frozen=True)
class Entry:
    """What is known of a point besides its numbers."""

    point: int
    label: str = ""
    time: str | None = None
    first_scan: int | None = None
    last_scan: int | None = None
    averaged: float | None = None
    """Seconds from the first of those scans to the last."""
    steady: bool | None = None
    excluded: str | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class About:
    """Where the points came from."""

    title: str
    run: int | None = None
    uuid: str = ""
    revision: int | None = None
    simulated: bool = False
    plan_text: str = ""
    identities: dict[str, str] = field(default_factory=dict)
    calibrations: tuple[Calibration, ...] = ()
    dimensions: dict[str, str] = field(default_factory=dict)
    """Of published results, by name."""


@dataclass
class Batch:
    """With no rig, `readings` are published results, and their `doubt` is the error that they share."""

    about: About
    rig: Rig | None
    entries: list[Entry]
    readings: Readings
    shares: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def reducer(self) -> Reducer | None:
        return self.rig.reducer(self.about.calibrations) if self.rig else None

    @cached_property
    def _stated(self) -> list[Source]:
        if self.reducer:
            return stated_errors(self.reducer)
        owner = hashlib.sha256(np.nan_to_num(self.readings.means).tobytes()).hexdigest()
        return [Source(name, owner) for name in self.about.dimensions]

    def has_error(self, pattern: str) -> bool:
        return any(fnmatchcase(each.name, pattern) for each in self._stated)

    @cached_property
    def errors(self) -> list[Source]:
        def word(name: str) -> str | None:
            return next((word for pattern, word in self.shares.items() if fnmatchcase(name, pattern)), None)

        return [each._replace(owner=word(each.name) or each.owner) for each in self._stated]

    @cached_property
    def reductions(self) -> list[Reduction]:
        assert self.reducer
        return [Reduction(self.reducer, some, self.errors) for some in self.readings.parts()]

    @cached_property
    def points(self) -> Points:
        if self.reducer:
            return pooled([each.points for each in self.reductions])
        names = {name: ResultInfo(name, name, dimension) for name, dimension in self.about.dimensions.items()}
        return given(len(self.entries), names, dict(self._published()))

    def _published(self) -> Iterator[tuple[str, Uncertain]]:
        for error, value, own, shared in zip(
            self.errors, *(each.T for each in self.readings[:3]), strict=True
        ):
            yield error.name, Uncertain(value, {Source(error.name, random=True): own, error: shared})
