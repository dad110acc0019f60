"""What does not change during a run: its rig, its plan and the things that can be charted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from daq.records import Floats
from daq.rig import Rig, parse_rig
from exchange.runs import StoredRun
from procedures.events import ScanCommitted, Started
from procedures.plans.model import Plan, parse_plan
from reduction.reducer import Reducer
from reduction.units.parsing import dimension_of

_UNIT = re.compile(r"(?<=\S)\s*[(\[]([^][()]*)[)\]]$")
_CHARTED = ("T_wall", "T_wall_max", "Q_supplied")
_QUOTIENTS = ("heat_transfer_coefficient", "number", "ratio")


class Trace(NamedTuple):
    """A channel or a result, as a column of a run's trend."""

    label: str
    dimension: str
    role: str | None = None
    unit: str = ""
    """Of an imported column whose unit is not understood."""
    wild: bool = False
    """A quotient, such as h, which shoots far off while its divisor passes through zero."""
    symbol: str = ""
    """Of a result. It stands in for a label that is too long."""

    @property
    def lane(self) -> str:
        """Traces share a lane of a chart by dimension. Re and f have none, and no common scale either."""
        alone = self.symbol and self.dimension == "number"
        return self.label if alone else self.dimension.replace("_", " ").capitalize()


def _without_unit(name: str, dimension: str) -> str:
    """A column headed "inlet (degC)" is shown in the window's units. One headed "wall (top)" stays so."""
    found = _UNIT.search(name)
    if found and dimension != "number" and dimension_of(found[1]) is not None:
        return name[: found.start()]
    return name


@dataclass(frozen=True)
class Subject:
    database: str
    run_id: int
    name: str
    simulated: bool
    rig: Rig | None
    """None for a file that was imported without one."""
    reducer: Reducer | None
    plan: Plan | None
    channels: tuple[Trace, ...]

    @classmethod
    def of_engine(cls, started: Started) -> "Subject":
        rig = parse_rig(started.rig_text)
        plan = parse_plan(started.plan_text) if started.plan_text else None
        channels = tuple(Trace(name, each.dimension, each.role) for name, each in rig.channels.items())
        reducer = rig.reducer(started.calibrations)
        return cls(
            started.database, started.run_id, rig.name, started.simulated, rig, reducer, plan, channels
        )

    @classmethod
    def of_record(cls, database: str, run: StoredRun) -> "Subject":
        header = run.header
        roles = {name: each.role for name, each in run.rig.channels.items()} if run.rig else {}
        channels = tuple(
            Trace(
                each.name if each.name in roles else _without_unit(each.name, each.dimension),
                each.dimension,
                roles.get(each.name),
                each.unit if each.dimension == "number" else "",
            )
            for each in run.channels
        )
        plan = parse_plan(header.plan_text) if header.plan_text else None
        name = header.rig_name or header.source
        return cls(database, run.info.id, name, header.simulated, run.rig, run.reducer, plan, channels)

    @property
    def title(self) -> str:
        return f"{self.name}, run {self.run_id}"

    @cached_property
    def charted_results(self) -> tuple[str, ...]:
        if not self.reducer or not self.rig or not self.rig.section:
            return ()
        return tuple(dict.fromkeys((*_CHARTED, *self.reducer.headline)))

    @cached_property
    def traces(self) -> tuple[Trace, ...]:
        """The columns of the trend: the charted results, then the channels."""
        infos = [self.reducer.results[key] for key in self.charted_results] if self.reducer else []
        results = (
            Trace(info.label, info.dimension, wild=info.dimension in _QUOTIENTS, symbol=info.symbol)
            for info in infos
        )
        return (*results, *self.channels)

    def rows_of_events(self, scans: Sequence[ScanCommitted]) -> tuple[Floats, Floats, Floats]:
        """Numbers, elapsed times and values, as `Trend.extend` takes them."""
        keys = self.charted_results
        rows = np.array(
            [(s.count, s.elapsed, *map(s.results.get, keys), *s.values) for s in scans], dtype=float
        )
        return rows[:, 0], rows[:, 1], rows[:, 2:]

    def rows_of_values(self, values: Floats) -> Floats:
        """Calibrated scans, with the charted results put before them."""
        values = values[:, : len(self.channels)]
        if not (self.charted_results and self.reducer and self.rig and len(values)):
            return np.hstack([np.empty((len(values), len(self.charted_results))), values])
        reduced = self.reducer.reduce(values[:, : len(self.rig.channels)])
        return np.column_stack([*(reduced[key] for key in self.charted_results), values])
