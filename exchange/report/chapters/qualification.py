"""Whether the rig can be believed: unheated friction against its laws, heat balances and repeats."""

import math
import statistics
from collections.abc import Iterator, Sequence

from common.display import COVERAGE, format_interval
from common.text import Text, notation
from daq.errors import counted
from daq.records import Point
from exchange.report.chapters import points
from exchange.report.chapters.deviations import mean_of
from exchange.report.document import Document
from exchange.report.quantities import percent, ranges
from exchange.runs import StoredRun
from reduction.reducer import Reducer
from reduction.study.points import as_recorded

_SAME_SETTING = 0.03
"""Points whose flows and heats agree within this share are repeats."""


def add(document: Document, run: StoredRun) -> None:
    reducer, included = run.reducer, points.included(run)
    if not reducer:
        return
    friction, repeats = list(_friction(reducer, included)), list(_repeats(reducer, included))
    balanced = [point for point in included if point.results.get("balance") is not None]
    if not (friction or repeats or balanced[1:]):
        return
    document.chapter("Qualification of the rig")
    if balanced:
        document.say(_balances(reducer, balanced))
    document.table(
        "Unheated friction against the laws of a smooth tube. It tests the meter, the gauge and the bore.",
        ("Point", "Re", "Law", "Measured over it", "Within its interval"),
        friction,
        (1, 3),
    )
    document.table(
        "Repeats: points whose flow and heat agree within 3 %. The spread is a standard deviation.",
        ("Points", "Result", "Spread", "Stated 95 % interval"),
        repeats,
        (2, 3),
    )


def _is_covered(point: Point, key: str) -> bool:
    """Whether the result's interval holds zero."""
    return abs(point.results[key] or 0.0) <= COVERAGE * (point.uncertainties.get(key) or 0.0)


def _is_heated(point: Point) -> bool:
    return point.results.get("h") is not None or abs(point.results.get("wall_excess") or 0.0) > 1.0


def _friction(reducer: Reducer, included: Sequence[Point]) -> Iterator[tuple[Text, ...]]:
    laws = [each for each in reducer.correlations if each.key in ("poiseuille", "colebrook")]
    for point in included:
        for law in () if _is_heated(point) else laws:
            if (off := point.results.get(law.result_key)) is not None:
                Re = format_interval(point.results["Re_bulk"], point.uncertainties["Re_bulk"], "number", "si")
                within = 100 * COVERAGE * (point.uncertainties[law.result_key] or 0.0)
                shown = f"{percent(off).removesuffix(' %')} ± {within:.1f} %"
                yield (
                    points.marked(point),
                    Re,
                    law.label,
                    shown,
                    "yes" if _is_covered(point, law.result_key) else "no",
                )


def _balances(reducer: Reducer, balanced: Sequence[Point]) -> str:
    balances = as_recorded(reducer, balanced)["balance"]
    outside = [point.number for point in balanced if not _is_covered(point, "balance")]
    verdict = (
        f"It does not close within its own interval at point{'s' * (len(outside) > 1)} {ranges(outside)}."
        if outside
        else "It closes within its own interval at every one."
    )
    return (
        f"The heat balance, the {reducer.fluid.noun}'s heat over the net supply, is {mean_of(balances)} "
        f"on average over {counted(len(balanced), 'point')}, and runs from "
        f"{percent(balances.value.min())} to {percent(balances.value.max())}. {verdict}"
    )


def _repeats(reducer: Reducer, included: Sequence[Point]) -> Iterator[tuple[Text, ...]]:
    def setting(point: Point) -> tuple[float, float]:
        heat = point.results.get("Q_supplied") or point.results.get("Q") or 0.0
        return point.results.get(reducer.section.baseline_axis) or math.nan, heat * _is_heated(point)

    groups: list[list[Point]] = []
    for point in included:
        for group in groups:
            pairs = zip(setting(point), setting(group[0]), strict=True)
            if all(math.isclose(*pair, rel_tol=_SAME_SETTING) for pair in pairs):
                group.append(point)
                break
        else:
            groups.append([point])
    for group in groups:
        for key in reducer.section.baseline_keys:
            if len(values := points.known(group, key)) > 1 and (mean := abs(statistics.fmean(values))):
                stated = COVERAGE * max(point.uncertainties.get(key) or 0.0 for point in group)
                yield (
                    ranges([point.number for point in group]),
                    notation(reducer.results[key].symbol),
                    f"{100 * statistics.stdev(values) / mean:.2f} %",
                    f"± {100 * stated / mean:.2f} %",
                )
