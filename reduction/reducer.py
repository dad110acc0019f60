"""From calibrated readings to results: for every scan, and with uncertainties and flags for a point."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reduction import flags
from reduction.analysis import baseline as baselines
from reduction.arrays import COVERAGE, Floats, State
from reduction.case import Case, Layout
from reduction.options import Options
from reduction.properties import air
from reduction.results import Evaluation as Evaluation
from reduction.results import Reduced
from reduction.results import ResultInfo as ResultInfo
from reduction.roles import Sensor
from reduction.sections.base import Section
from reduction.uncertainty import Batch, Sources

_BLOCK = 8192
"""Rows reduced at once: few enough for the intermediate arrays to stay in the processor's cache."""


class Reducer:
    """The reduction of one rig. Values are SI, a column for each sensor, with NaN for a bad reading.

    `stored` holds the data of calibrations by kind, which override the section's own.
    Raises `SensorError` if a sensor's place does not fit the section.
    """

    def __init__(
        self,
        section: Section | None,
        options: Options | None,
        sensors: Sequence[Sensor],
        stored: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        self.section = (section or Section()).calibrated(stored or {})
        self.options = options or Options()
        self.sensors = tuple(sensors)
        self.section.check(self.sensors)
        self.correlations = self.section.correlations()
        self._own_keys = tuple(self.section.describe())
        self.results = self.section.describe() | {
            correlation.result_key: ResultInfo(
                f"Deviation from {correlation.label}", f"Δ {correlation.label}", "ratio"
            )
            for correlation in self.correlations
        }
        self.headline = self.section.headline
        self.h_key = self.section.h_key
        self._layout = Layout(self.sensors)
        self._sources = Sources(self._layout, self.section.errors())

    def reduce(self, values: ArrayLike, errors: Mapping[str, ArrayLike] | None = None) -> dict[str, Floats]:
        """Every result for each row of (n, sensors), without uncertainties. NaN is empty.

        `errors` serves a Monte Carlo check: by key of [section.uncertainty], each row's error in standard
        uncertainties.
        """
        rows = np.atleast_2d(np.asarray(values, dtype=float))
        self._check_width(rows, 2)
        table = np.empty((len(self.results), len(rows)))
        if len(rows) == 1 and not errors:
            table[:, 0] = list(self.reduce_row(rows[0]).values())
        else:
            with np.errstate(all="ignore"):
                for start in range(0, len(rows), _BLOCK):
                    block = slice(start, start + _BLOCK)
                    case = Case(self._layout, self.options, rows[block], self._scaled(errors or {}, block))
                    self._fill(table[:, block], self.compute(case))
            table[np.isinf(table)] = np.nan
        return dict(zip(self.results, table, strict=True))

    def reduce_row(self, values: Floats, *, deviations: bool = True) -> dict[str, float]:
        """One scan's results as plain floats. It is quicker without the `deviations` from correlations."""
        self._check_width(values, 1)
        with np.errstate(all="ignore"):
            case = Case(self._layout, self.options, values)
            state = self.compute(case) if deviations else self.section.compute(case)
        keys = self.results if deviations else self._own_keys
        return {key: math.nan if math.isinf(value := float(state[key])) else value for key in keys}

    def evaluate(
        self, values: ArrayLike, scatter: ArrayLike | None = None, drift: ArrayLike | None = None
    ) -> Evaluation:
        """One point. `scatter` and `drift` are further standard uncertainties, one for each sensor."""
        with np.errstate(all="ignore"):
            batch = self.batch(values, scatter, drift)
            state = self.compute(batch.case)
            table = np.empty((len(self.results), batch.rows))
            self._fill(table, state)
            table[np.isinf(table)] = np.nan
            parts = batch.contributions(table.T).T
            totals = np.linalg.norm(parts, axis=1).tolist()
            order = np.argsort(-parts, axis=1, kind="stable")
            ranked, counts = np.take_along_axis(parts, order, 1).tolist(), (parts > 0).sum(axis=1).tolist()
            names = np.array(self._sources.names, dtype=object)[order].tolist()
            results: dict[str, float | None] = dict.fromkeys(self.results)
            uncertainties = results.copy()
            budget = {}
            for row, (key, value) in enumerate(zip(self.results, table[:, 0].tolist(), strict=True)):
                if math.isfinite(value):
                    results[key], uncertainties[key] = value, totals[row]
                    budget[key] = dict(zip(names[row][: counts[row]], ranked[row], strict=False))
            case = self.case(values)
            first = {
                key: value[0] if isinstance(value, np.ndarray) else value for key, value in state.items()
            }
            half_widths = {key: COVERAGE * (uncertainties[key] or 0.0) for key in self.headline}
            found = (
                *flags.reading_flags(case, self.section.needs(case)),
                *self.section.flags(case, first),
                *flags.range_flags(self.correlations, first, self.h_key),
                *flags.vague_flags(self.headline, self.results, results, half_widths, budget),
                *flags.exactness_flags(case),
            )
        messages = tuple(flag for flag in found if not isinstance(flag, str))
        return Evaluation(results, uncertainties, budget, tuple(map(str, found)), flag_messages=messages)

    def profiles(self, values: ArrayLike, scatter: ArrayLike | None = None) -> list[Any]:
        from reduction.presentation.presenter import Presenter

        return Presenter(self).profiles(values, scatter)

    def worked(self, values: ArrayLike) -> list[Any]:
        from reduction.presentation.presenter import Presenter

        return Presenter(self).worked(values)

    def changes(
        self, points: Sequence[Reduced], baseline: Sequence[Reduced]
    ) -> list[dict[str, baselines.Change]]:
        """For each point, by result, its change from a baseline run at the same speed or Reynolds number."""
        return baselines.compare(points, baseline, self.section.baseline_axis, self.section.baseline_keys)

    def flow_for_reynolds(
        self,
        Re: float,
        basis: str = "bulk",
        T_inlet: float = 295.0,
        wall_temperature: float | None = None,
        power: float | None = None,
        pressure: float | None = None,
    ) -> float:
        """An estimate of the kg/s that gives this Re_bulk, Re_film or Re_surface. ValueError for a tunnel."""
        return self.section.flow_for_reynolds(
            Re, basis, T_inlet, wall_temperature, power, pressure or air.ATMOSPHERE
        )

    def expected_conductance(self, flow: float, wall_temperature: float, T_inlet: float) -> float:
        """A first guess of heater power over (wall - inlet), W/K, at a mass flow or a tunnel's speed."""
        return self.section.expected_conductance(max(flow, 0.0), wall_temperature, T_inlet)

    def case(self, values: ArrayLike) -> Case:
        """One point by itself. Use it with numpy's warnings switched off."""
        row = np.asarray(values, dtype=float)
        self._check_width(row, 1)
        return Case(self._layout, self.options, row)

    def compute(self, case: Case) -> State:
        """Every result, and the values on the way to them."""
        state = self.section.compute(case)
        other_air = self.section.other_air(state)
        for correlation in self.correlations:
            same = correlation.air in (None, self.options.air)
            state[correlation.result_key] = correlation.deviation(state, None if same else other_air)
        return state

    def _fill(self, table: Floats, state: State) -> None:
        for row, key in enumerate(self.results):
            table[row] = state[key]

    def _scaled(self, errors: Mapping[str, ArrayLike], block: slice) -> dict[str, tuple[Floats, Floats]]:
        sizes = self._sources.dimensions
        drawn = {name: np.asarray(error, dtype=float)[block] for name, error in errors.items()}
        return {name: (sizes[name][0] * error, sizes[name][1] * error) for name, error in drawn.items()}

    def batch(
        self, values: ArrayLike, scatter: ArrayLike | None = None, drift: ArrayLike | None = None
    ) -> Batch:
        """One point, with the small steps that give its uncertainties."""
        row = np.asarray(values, dtype=float)
        self._check_width(row, 1)
        extra = np.zeros(len(row))
        for part in (scatter, drift):
            if part is not None:
                sizes = np.asarray(part, dtype=float)
                extra = np.hypot(extra, np.where(np.isfinite(sizes), sizes, 0.0))
        return Batch(self._sources, self.options, row, extra)

    def _check_width(self, values: Floats, axes: int) -> None:
        if values.ndim != axes or values.shape[-1] != len(self.sensors):
            raise ValueError(
                f"expected a value for each of {len(self.sensors)} sensors, not shape {values.shape}"
            )
