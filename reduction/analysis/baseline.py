"""The change of a result against a baseline run: a baffle against none, or a fin pitch against another."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reduction.results import Reduced, ResultInfo, is_excluded

_SAME = 0.05
"""Speeds or Reynolds numbers within this fraction of each other count as one setting."""


class Change(NamedTuple):
    """A result over the baseline's at the same setting, less 1, with its standard uncertainty.

    The two runs' errors are taken as independent, which overstates it where they share sensors.
    """

    change: float
    uncertainty: float
    baseline: float

    @property
    def ratio(self) -> float:
        """For a plate's `a_total`, this is the fin effectiveness of NACA TN 331."""
        return 1 + self.change


def group_settings(values: Sequence[float]) -> list[list[int]]:
    """Indices of positive values, gathered into settings in rising order."""
    groups: list[list[int]] = []
    for index in sorted(range(len(values)), key=values.__getitem__):
        if groups and values[index] <= values[groups[-1][0]] * (1 + _SAME):
            groups[-1].append(index)
        else:
            groups.append([index])
    return groups


def _logarithms(point: Reduced, axis: str, key: str) -> tuple[float, float, float] | None:
    """ln x, ln y and the relative uncertainty of y."""
    x, y = point.results.get(axis), point.results.get(key)
    if x is None or y is None or x <= 0 or y <= 0:
        return None
    return math.log(x), math.log(y), (point.uncertainties.get(key) or 0.0) / y


def compare(
    points: Sequence[Reduced], baseline: Sequence[Reduced], axis: str, keys: Sequence[str]
) -> list[dict[str, Change]]:
    """The baseline is read as a power law between its settings, with repeats averaged.

    A point more than 5 % beyond the baseline's range of `axis` gets no entry.
    """
    changes: list[dict[str, Change]] = [{} for _ in points]
    for key in keys:
        rows = [row for p in baseline if not is_excluded(p) and (row := _logarithms(p, axis, key))]
        if not rows:
            continue
        groups = group_settings([math.exp(row[0]) for row in rows])
        x, y, u = np.array([np.array(rows)[group].mean(axis=0) for group in groups]).T
        slopes = np.diff(y) / np.diff(x) if len(x) > 1 else np.zeros(1)
        for point, found in zip(points, changes, strict=True):
            row = _logarithms(point, axis, key)
            if row is None or abs(beyond := row[0] - min(max(row[0], x[0]), x[-1])) > math.log1p(_SAME):
                continue
            expected = float(np.interp(row[0], x, y) + beyond * slopes[0 if beyond < 0 else -1])
            # One setting gives no slope, so the mismatch in the setting is itself an uncertainty.
            unmatched = beyond if len(x) == 1 else 0.0
            ratio = math.exp(row[1] - expected)
            uncertainty = ratio * math.hypot(row[2], float(np.interp(row[0], x, u)), unmatched)
            found[key] = Change(ratio - 1, uncertainty, math.exp(expected))
    return changes


INSERT_RATIOS = {
    "Nu_ratio": ResultInfo("Nusselt number over the baseline's", "Nu/Nu₀", "number"),
    "f_ratio": ResultInfo("Friction factor over the baseline's", "f/f₀", "number"),
    "performance": ResultInfo("Performance at equal pumping power", "(Nu/Nu₀)/(f/f₀)^(1/3)", "number"),
}


def insert_ratios(changes: Mapping[str, Change]) -> dict[str, tuple[float, float]]:
    """What a test of an insert reports, from one point's changes: each with its standard uncertainty.

    The performance at equal pumping power is Webb and Eckert's (Nu/Nu0)/(f/f0)^(1/3), at equal Re.
    """
    keys = {"Nu_ratio": "Nu_bulk", "f_ratio": "f_bulk"}
    found = {
        name: (changes[key].ratio, changes[key].uncertainty) for name, key in keys.items() if key in changes
    }
    if len(found) == len(keys):
        (Nu, u_Nu), (f, u_f) = found.values()
        performance = Nu / f ** (1 / 3)
        found["performance"] = performance, performance * math.hypot(u_Nu / Nu, u_f / f / 3)
    return found
