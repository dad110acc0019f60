"""Figures of the results and correlations that the rig file defines."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reduction.presentation.drawing import Axis, Curve, Figure
from reduction.presentation.plotting import Plotter
from reduction.reducer import Reducer
from reduction.results import Reduced


def user_figures(reducer: Reducer, points: Sequence[Reduced]) -> Iterator[Figure]:
    plotter, formulas = Plotter(points, {}), reducer.formulas

    def axis(key: str) -> tuple[str, Axis]:
        label, _, dimension = reducer.results[key]
        values = plotter.column(key)
        positive = values[values > 0]
        wide = len(positive) > 0 and not (values <= 0).any() and positive.max() > 4 * positive.min()
        return key, Axis(label, dimension, log=bool(wide and dimension == "number"))

    x = reducer.section.baseline_axis or "T_wall"
    for name, info in formulas.results.items():
        caption = f"{name} = {formulas.texts[name]}, from the rig file."
        yield plotter.figure(f"result_{name}", info.label, axis(x), axis(name), caption=caption)
    for each in formulas.correlations:
        caption = (
            f"{each.equation}, from the rig file. The curve joins its values at the points in its range."
        )
        title = f"Against {each.label}"
        figure = plotter.figure(f"correlation_{each.key}", title, axis(each.x), axis(each.y), caption=caption)
        xs, ys = plotter.column(each.x), plotter.column(each.y) / (1 + plotter.column(each.result_key))
        order = [i for i in np.argsort(xs) if np.isfinite(xs[i] + ys[i]) and (ys[i] > 0 or not figure.y.log)]
        yield replace(figure, curves=(Curve(each.label, xs[order], ys[order]),) if order else ())
