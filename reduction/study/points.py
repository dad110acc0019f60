"""A set of points whose every result is `Uncertain`, and how a rig's readings become one."""

import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from reduction.arrays import Floats, Real, State
from reduction.formulas.arithmetic import Formula
from reduction.inputs.case import Case
from reduction.inputs.roles import ROLES
from reduction.physics.correlations import Values
from reduction.reducer import Reducer
from reduction.results import Reduced, ResultInfo
from reduction.study.uncertain import Source, Uncertain, apply, joined
from reduction.uncertainty import DRIFT, SCATTER

_STEP = 1e-3
"""In standard uncertainties: small enough to stay linear, large enough to stand above rounding."""
_AT_ONCE = 24
"""Points that are reduced together. Each then takes 2 MB, on a duct with 58 stations."""


class Points:
    """Columns by name, each worked out when it is first asked for. One that it lacks is empty.

    `names` are those that a user's formula may hold. A correlation may ask for others too.
    """

    def __init__(
        self, count: int, names: Mapping[str, ResultInfo], column: Callable[[str], Uncertain]
    ) -> None:
        self.count, self.names, self._column = count, names, cache(column)

    def __getitem__(self, name: str) -> Uncertain:
        return self._column(name)

    def take(self, chosen: Real) -> "Points":
        places = np.arange(self.count)[chosen]
        return Points(len(places), self.names, lambda name: self[name][places])

    def with_columns(self, columns: Mapping[str, Uncertain]) -> "Points":
        return Points(self.count, self.names, lambda name: columns[name] if name in columns else self[name])

    def apply(self, function: Callable[[Values], Real]) -> Uncertain:
        """A function of whichever columns it looks up."""
        names = self.used_by(function)
        return apply(
            lambda *values: function(dict(zip(names, values, strict=True))) + np.zeros(self.count),
            *(self[name] for name in names),
        )

    def used_by(self, function: Callable[[Values], Real]) -> list[str]:
        with np.errstate(all="ignore"):
            function(asked := Nominal(self))
        return list(asked)

    def formula(self, text: str) -> Uncertain:
        return self[text] if text in self.names else self.apply(Formula(text, may_be_constant=True))


class Nominal(dict[str, Floats]):
    """The values of the columns that have been asked for."""

    def __init__(self, points: Points) -> None:
        self._points = points

    def __missing__(self, name: str) -> Floats:
        return self.setdefault(name, self._points[name].value)


def pooled(sets: Sequence[Points]) -> Points:
    if len(sets) == 1:
        return sets[0]
    names = {name: info for each in reversed(sets) for name, info in each.names.items()}
    ordered = {name: names[name] for each in sets for name in each.names}
    return Points(
        sum(each.count for each in sets), ordered, lambda name: joined([each[name] for each in sets])
    )


def given(count: int, names: Mapping[str, ResultInfo], columns: Mapping[str, Uncertain]) -> Points:
    return Points(count, names, lambda name: columns.get(name) or Uncertain(np.full(count, np.nan)))


class Readings(NamedTuple):
    """Each is (points, sensors), in SI."""

    means: Floats
    random: Floats
    """Standard uncertainties from scatter and from drift."""
    doubt: Floats
    """Standard uncertainties of a sensor that is doubted, or replaced by an estimate."""
    warming: Sequence[Mapping[str, float]] = ()
    """For each point, as its evidence has it."""
    recorded: Sequence[Mapping[str, float]] = ()
    """For each point, by result, what scatter and drift gave when it was recorded. That allowed for sensors
    which moved together, as their separate `random` cannot."""

    def parts(self) -> Iterator["Readings"]:
        for at in range(0, len(self.means), _AT_ONCE):
            yield Readings(*(each[at : at + _AT_ONCE] for each in self))  # type: ignore[arg-type]


def recorded_random(point: Reduced) -> dict[str, float]:
    budgets = getattr(point, "budget", {}).items()
    sizes = {key: math.hypot(parts.get(SCATTER, 0.0), parts.get(DRIFT, 0.0)) for key, parts in budgets}
    return {key: size for key, size in sizes.items() if size}


def stated_errors(reducer: Reducer) -> list[Source]:
    """A channel's error is shared by rigs of one name in which the channel is the same, a dimension's if its
    value is the same too, and a property's by all rigs with that fluid."""
    section = reducer.section
    same = {sensor.name: repr(replace(sensor, label="", zero=0.0)) for sensor in reducer.sensors}
    materials = [value for key, value in section if "material" in key or key.endswith("_table")]

    def owner(name: str) -> str:
        table, _, key = name.partition(".")
        if name not in same and table == "fluid":
            return reducer.fluid.substance
        value = getattr(section, key, None) or materials if table == "section" else None
        return f"{reducer.rig_name}\n{same.get(name, value)}"

    return [Source(name, owner(name)) for name in reducer.sources.names]


class Reduction:
    """The reduction of many points at once, each with a small step of every reading and dimension in turn."""

    def __init__(self, reducer: Reducer, readings: Readings, errors: Sequence[Source] | None = None) -> None:
        """`errors` take the place of `stated_errors`, where a study says who shares them."""
        self._reducer, self._means, self._count = reducer, readings.means, len(readings.means)
        self._recorded = readings.recorded
        errors, sources = errors or stated_errors(reducer), reducer.sources
        width, dimensions = len(reducer.sensors), sources.dimensions
        of_readings = len(errors) - len(dimensions)
        moves = np.zeros((self._count, of_readings + 2 * width, width))
        for move, means, random, doubt in zip(moves, *readings[:3], strict=True):
            move[:-width], move[-width:] = sources.directions(means, random), np.diag(doubt)
        names = [
            *errors[:of_readings],
            *(Source(each.name, random=True) for each in errors[:width]),
            *(each._replace(name=f"{each.name} (doubted)") for each in errors[:width]),
        ]
        lengths = np.linalg.norm(moves, axis=1)
        moving = np.flatnonzero(lengths.any(axis=0))
        # Each error moves few sensors, so only those pairs are kept, as shares of the sensor's step.
        source, self._sensor = np.nonzero(moves[:, :, moving].any(axis=0))
        shares = (
            moves[:, source, moving[self._sensor]]
            / np.where(lengths > 0, lengths, 1.0)[:, moving[self._sensor]]
        )
        present, self._firsts = np.unique(source, return_index=True)
        self._shares, self._moving = shares.T, len(moving)
        self._sources = [*(names[place] for place in present), *errors[of_readings:]]
        self._random = np.array([each.random for each in self._sources], dtype=bool)
        self._rows = rows = 1 + len(moving) + len(dimensions)
        values = np.repeat(readings.means[:, None], rows, axis=1)
        values[:, 1 + np.arange(len(moving)), moving] += _STEP * lengths[:, moving]
        steps = np.tile(_STEP * np.eye(rows)[1 + len(moving) :], self._count)
        sizes = {
            name: (a * step, r * step) for (name, (a, r)), step in zip(dimensions.items(), steps, strict=True)
        }
        warming = {
            part: np.repeat([each.get(part, 0.0) for each in readings.warming], rows)
            for part in set().union(*readings.warming)
        }
        with np.errstate(all="ignore"):
            self._case = Case(
                sources.layout, reducer.options, values.reshape(-1, width), sizes, group=rows, warming=warming
            )
            state = reducer.compute(self._case)
        # Copies, as many of these are views that would keep far larger arrays alive.
        self._state = {key: np.array(each) for key, each in state.items() if np.ndim(each) < 2}
        self._own = {key: each[::rows].copy() if np.ndim(each) else each for key, each in state.items()}
        self._sizes = {key: value for key, value in reducer.section if isinstance(value, float)}
        self._channels = {sensor.name: place for place, sensor in enumerate(reducer.sensors)}

    @property
    def points(self) -> Points:
        """A name is a result if there is one, or else a channel, or else a key of the section."""
        reducer, names = self._reducer, dict(self._reducer.results)
        for each in reducer.sensors:
            dimension = ROLES[each.role].dimension if each.role in ROLES else "number"
            names.setdefault(each.name, ResultInfo(each.label or each.name, each.name, dimension))
        for key in self._sizes:
            words = key.replace("_", " ").capitalize()
            names.setdefault(
                key, ResultInfo(words, words.lower(), reducer.section.uncertain.get(key) or "number")
            )
        return Points(self._count, names, self._column)

    def states(self) -> Iterator[tuple[Floats, State]]:
        """Each point's readings and its own state, as `Reducer.flags` takes them."""
        for place, means in enumerate(self._means):
            yield (
                means,
                {
                    key: each[place] if isinstance(each, np.ndarray) and each.ndim else each
                    for key, each in self._own.items()
                },
            )

    def _column(self, name: str) -> Uncertain:
        if name in self._reducer.results:
            recorded = np.array([each.get(name, np.nan) for each in self._recorded])
            return self._differenced(self._state[self._reducer.state_key(name)], recorded)
        if name in self._channels:
            return self._differenced(self._case.channel(self._channels[name]))
        if name in self._sizes:
            return self._differenced(self._case.vary(name, self._sizes[name]))
        return self._differenced(self._state.get(name, np.nan))

    def _differenced(self, rows: Real, recorded: Floats | None = None) -> Uncertain:
        """The random parts are scaled to give what was `recorded`, where that is known."""
        table = np.broadcast_to(rows, self._count * self._rows).reshape(-1, self._rows).T.astype(float)
        table[np.isinf(table)] = np.nan
        changes = (table[1:] - table[0]) / _STEP
        changes = np.where(np.abs(changes) > 1e-10 * np.abs(table[0]), changes, 0.0)
        if self._moving:
            of_sensors = np.add.reduceat(changes[self._sensor] * self._shares, self._firsts)
            changes = np.vstack([of_sensors, changes[self._moving :]])
        if recorded is not None and recorded.size:
            own = np.linalg.norm(changes[self._random], axis=0)
            changes[self._random] *= np.divide(recorded, own, out=np.ones_like(own), where=own * recorded > 0)
        moved = np.flatnonzero(changes.any(axis=1)).tolist()
        return Uncertain(table[0], {self._sources[place]: changes[place] for place in moved})


def as_recorded(reducer: Reducer | None, points: Sequence[Reduced]) -> Points:
    """Points with the values that they hold. Their readings are reduced again to tell their errors apart.

    Any more uncertainty that they state, as from a doubted sensor, is one further error which they share.
    """
    owner = uuid.uuid4().hex

    def table(attribute: str, missing: float) -> Floats:
        assert reducer
        rows = (getattr(point, attribute, {}) for point in points)
        return np.array(
            [[row.get(each.name, missing) for each in reducer.sensors] for row in rows], dtype=float
        )

    @cache
    def again() -> Points:
        if not (reducer and any(getattr(point, "readings", None) for point in points)):
            return given(len(points), {}, {})
        random = np.hypot(table("scatter", 0.0), table("drift", 0.0))
        warming = [getattr(getattr(point, "evidence", None), "warming", {}) for point in points]
        means, recorded = table("readings", math.nan), list(map(recorded_random, points))
        readings = Readings(means, random, 0 * random, warming, recorded)
        return pooled([Reduction(reducer, some).points for some in readings.parts()])

    def column(name: str) -> Uncertain:
        found = again()[name]
        if not any(name in point.results for point in points):
            return found
        value = np.array([point.results.get(name) for point in points], dtype=float)
        stated = np.array([point.uncertainties.get(name) or 0.0 for point in points])
        rest = np.sqrt(np.fmax(stated**2 - np.nan_to_num(found.standard) ** 2, 0.0))
        further = {Source(name, owner): rest} if (rest > 0.1 * stated).any() else {}
        return Uncertain(value, {**found.parts, **further})

    return Points(len(points), reducer.results if reducer else {}, column)
