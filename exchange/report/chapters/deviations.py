"""How far the points lie from each correlation. Regimes are never pooled, since each has its own laws."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from common.text import notation
from daq.records import Point
from exchange.report.document import Document
from exchange.report.quantities import percent
from reduction.flags import REMARKS
from reduction.physics.correlations import Correlation
from reduction.reducer import Reducer
from reduction.sections.passage import Passage, regime
from reduction.study.points import as_recorded
from reduction.study.uncertain import Source, Uncertain


class Deviation(NamedTuple):
    correlation: Correlation
    regime: str
    """Empty in a wind tunnel."""
    values: list[float]
    mean: str
    """With its 95 % interval."""
    flagged: int


def mean_of(values: Uncertain) -> str:
    """Of ratios. The interval holds the errors that the points share, and their scatter about the mean."""
    count = len(values.value)
    mean = values.means([range(count)])
    if count > 2:
        parts = {source: part for source, part in mean.parts.items() if not source.random}
        error = values.value.std(ddof=1, keepdims=True) / math.sqrt(count)
        mean = Uncertain(mean.value, {**parts, Source("scatter", "points", freedom=count - 1): error})
    return f"{percent(mean.value[0]).removesuffix(' %')} ± {100 * mean.half_width[0]:.1f} %"


def deviations(reducer: Reducer, included: Sequence[Point]) -> Iterator[Deviation]:
    regimes = np.array([regime(each) * isinstance(reducer.section, Passage) for each in included], dtype=str)
    flagged = np.array([bool(set(each.flag_codes) - REMARKS) for each in included])
    columns = as_recorded(reducer, included)
    for name in ("turbulent", "transition", "laminar", ""):
        for correlation in reducer.correlations:
            known = [each.results.get(correlation.result_key) is not None for each in included]
            if (chosen := (regimes == name) & np.array(known, dtype=bool)).any():
                found = columns[correlation.result_key][chosen]
                yield Deviation(
                    correlation, name, found.value.tolist(), mean_of(found), int(flagged[chosen].sum())
                )


def leading(reducer: Reducer, found: Sequence[Deviation]) -> Iterator[Deviation]:
    """For each regime, that of the last correlation that is made for it, or else of the section's first."""
    for name in dict.fromkeys(each.regime for each in found):
        own = [each for each in found if each.regime == name]
        made_for_it = [each for each in own if each.correlation.regime == name != ""]
        yield from made_for_it[-1:] or [each for each in own if each.correlation is reducer.correlations[0]]


def add(document: Document, found: Sequence[Deviation]) -> None:
    if not found:
        return
    document.heading("Against the published correlations")
    document.table(
        "How far the points within each correlation's range lie above it (+) or below it (−).",
        ("Regime", "Correlation", "Points", "Mean", "Least", "Greatest"),
        (
            (
                name,
                notation(correlation.label),
                str(len(values)),
                mean,
                percent(min(values)),
                percent(max(values)),
            )
            for correlation, name, values, mean, _ in found
        ),
        (2, 3, 4, 5),
    )
    document.say(
        "A mean's 95 % interval holds the errors that its points share and, with three or more, their "
        "scatter. It does not hold the correlation's own uncertainty.",
        style="note",
    )
    used = {each.correlation.key: each.correlation for each in found}.values()
    document.table(
        "The correlations' equations and sources.",
        ("Correlation", "Equation", "Source"),
        ((notation(each.label), notation(each.equation), each.source) for each in used),
    )
