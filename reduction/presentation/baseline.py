"""Figures of the change against a baseline run."""

from collections.abc import Mapping, Sequence

import numpy as np

from reduction.analysis.baseline import Change
from reduction.arrays import COVERAGE
from reduction.presentation.drawing import Axis, Curve, Figure, Series
from reduction.results import Reduced, ResultInfo, is_excluded


def change_figures(
    points: Sequence[Reduced],
    changes: Sequence[Mapping[str, Change]],
    axis: str,
    names: Mapping[str, ResultInfo],
) -> list[Figure]:
    found = []
    for key in dict.fromkeys(key for change in changes for key in change):
        indices = tuple(i for i, change in enumerate(changes) if key in change and not is_excluded(points[i]))
        if not indices:
            continue
        x = np.array([points[i].results[axis] for i in indices], dtype=float)
        x_error = COVERAGE * np.array([points[i].uncertainties.get(axis) or 0.0 for i in indices])
        y, y_error, _ = np.array([changes[i][key] for i in indices]).T
        symbol = names[key].symbol
        found.append(
            Figure(
                f"change_{key}",
                f"Change in {symbol} against the baseline",
                Axis(names[axis].label, names[axis].dimension),
                Axis(f"Change in {symbol}", "ratio"),
                (Series("measured", x, y, x_error, COVERAGE * y_error, indices),),
                (Curve("baseline", np.array([0.9 * x.min(), 1.1 * x.max()]), np.zeros(2)),),
                f"{names[key].label}, against the baseline run read at the same {names[axis].symbol}.",
                group="Change against the baseline",
                variant=symbol,
            )
        )
    return found
