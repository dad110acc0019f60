"""The results: tables of points, the reports' figures, the fits, and the correlations."""

from collections.abc import Iterable, Sequence
from functools import partial

from common.display import UnitSystem, format_fixed, format_number
from common.text import Text, join, notation
from exchange.report.chapters import deviations, points
from exchange.report.document import Document
from exchange.report.figures.charts import Layer, chart
from exchange.report.quantities import rough, unit
from exchange.runs import StoredRun
from reduction.presentation.drawing import Figure
from reduction.presentation.fits import PowerLaw, fit_in


def add(
    document: Document, run: StoredRun, figures: Sequence[Figure], found: Sequence[deviations.Deviation]
) -> None:
    """The first of `figures` is in the summary already."""
    measured, reducer = points.measured(run), run.reducer
    if not (measured and reducer):
        return
    document.chapter("Results")
    if run.rig and run.rig.section is None:
        document.say("The rig file has no [section], so there are temperatures and power but no h or f.")
    conditions = [key for key in ("Q_supplied", "Q", "T_wall", "T_wall_max") if key not in reducer.headline]
    roles = {
        "mass_flow": "Flow",
        "volume_flow": "Flow",
        "inlet_temperature": "Inlet",
        "outlet_temperature": "Outlet",
    }
    points.add_results(document, run, measured, "Conditions", conditions, roles)
    points.add_results(document, run, measured, "Results", reducer.headline)
    if any(point.stations for point in measured):
        developed = ("h_developed", "Nu_developed", "Re_developed", "Pr_developed", "Ra", "top_to_bottom")
        points.add_results(document, run, measured, "Developed flow and buoyancy", developed)
    stored = ["Q_stored"] * any(points.known(measured, "Q_stored"))
    if (losses := reducer.section.losses()) or stored:
        terms = ("Q_supplied", *losses, *stored, "Q_air" if "Q_air" in reducer.results else "Q_net")
        points.add_results(document, run, measured, "Where the heat goes", terms)
    own = [each for each in reducer.correlations if each.source == reducer.correlations[0].source]
    plotted = [key for correlation in own for key in (correlation.x, correlation.y)]
    plotted += [reducer.section.baseline_axis, *reducer.section.baseline_keys]
    further = [key for key in dict.fromkeys(plotted) if key not in reducer.headline]
    points.add_results(document, run, measured, "Further results, on the correlations' bases", further[:5])
    points.add_flags(document, run, measured)
    if figures[1:]:
        document.heading("Figures")
    for figure in figures[1:]:
        add_figure(document, figure)
    add_fits(document, [("", figure) for figure in figures])
    deviations.add(document, found)


def add_figure(
    document: Document, figure: Figure, *, wide: bool = False, layers: Sequence[Layer] = (), of: str = ""
) -> None:
    caption = notation(f"{figure.title}{of}. {figure.caption}".rstrip())
    draw, narrow = (partial(chart, figure, document.units, each, layers) for each in (wide, False))
    document.picture(figure.key, caption, draw, wide=wide, narrow=narrow if wide else None)


def add_fits(document: Document, figures: Iterable[tuple[str, Figure]]) -> None:
    """Each figure's power law, in the units of its axes, beside the name of its run."""
    numbers = {picture.name: place for place, picture in enumerate(document.pictures, 1)}
    rows, units = [], document.units
    for name, figure in figures:
        if figure.fit:
            fit = fit_in(figure, units)
            low, high = (rough(end, figure.x.dimension, units) for end in fit.x_range)
            rows.append(
                (
                    str(numbers[figure.key]),
                    _axis(figure.y.label, figure.y.dimension, document),
                    join(_axis(figure.x.label, figure.x.dimension, document), f"\n{low} to {high}"),
                    name,
                    f"{coefficient(figure, units)}\n{_coefficient_interval(figure, units)}",
                    exponent(fit),
                    f"{100 * fit.scatter:.1f} %",
                    str(fit.count),
                )
            )
    if not rows:
        return
    document.heading("Fits")
    document.table(
        notation("Power laws y = C x^(n), by least squares on the logarithms, with 95 % intervals."),
        ("Fig.", "y", "x", "Run", "C", "n", "Scatter", "Points"),
        rows,
        (4, 5, 6, 7),
    )
    document.say(
        "The intervals hold the scatter about the line and every stated error, each moved once for all the "
        "points: a thermocouple's offset tilts the line as well as moving it. C and n are strongly "
        "correlated: within the range of x, the line is far surer than C by itself.",
        style="note",
    )


def _axis(label: str, dimension: str, document: Document) -> Text:
    shown = unit(dimension, document.units)
    return notation(f"{label} [{shown}]" if shown else label)


def exponent(fit: PowerLaw) -> str:
    """To four decimals whatever its interval: at Re 100,000, the third is worth 1 % of y."""
    return f"{format_fixed(fit.exponent, 4)} ± {format_fixed(fit.exponent_interval[1] - fit.exponent, 4)}"


def coefficient(figure: Figure, units: UnitSystem) -> str:
    return format_number(fit_in(figure, units).coefficient, zeros=True)


def _coefficient_interval(figure: Figure, units: UnitSystem) -> str:
    return " to ".join(
        format_number(end, 3, zeros=True) for end in fit_in(figure, units).coefficient_interval
    )
