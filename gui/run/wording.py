"""The engine writes in SI. Where the meaning of its numbers is certain, these give them in other units."""

import re
from functools import partial

from daq.records import LogEntry
from gui.run.subject import Subject
from procedures.plans.model import describe_targets
from reduction.units.parsing import UnitSystem, difference_of, display, format_quantity

_STEP = re.compile(r"Step (\d+): ")
_LIMIT = re.compile(r"(\S+) is (changing at )?\S+ \S+ (?:warning )?(?:above|below) (?:the limit of )?\S+ \S+")
_NUMBER = r"(?<= )(-?\d+\.?\d*(?:e[-+]\d+)?)"


def entry_text(entry: LogEntry, subject: Subject, units: UnitSystem) -> str:
    if entry.kind in ("trip", "warning"):
        return alarm_text(entry.text, subject, units)
    found = _STEP.match(entry.text) if entry.kind == "step" and units != "si" else None
    steps = subject.plan.steps if subject.plan else ()
    if found is None or not 0 < int(found[1]) <= len(steps):
        return entry.text
    targets = steps[int(found[1]) - 1].targets
    return entry.text.replace(describe_targets(targets), describe_targets(targets, units))


def alarm_text(text: str, subject: Subject, units: UnitSystem) -> str:
    return text if units == "si" else _LIMIT.sub(partial(_restate_limit, subject, units), text)


def _restate_limit(subject: Subject, units: UnitSystem, sentence: re.Match[str]) -> str:
    """The channel or result that it names tells whether its kelvins are a temperature or a difference."""
    dimensions = (
        {key: info.dimension for key, info in subject.reducer.results.items()} if subject.reducer else {}
    )
    dimensions |= {trace.label: trace.dimension for trace in subject.channels}
    if (dimension := dimensions.get(sentence[1])) is None:
        return sentence[0]
    dimension = difference_of(dimension) if sentence[2] else dimension
    label, scale, offset = display(dimension, "si")
    return re.sub(
        rf"{_NUMBER} {re.escape(label)}(?!\w)",
        lambda number: format_quantity(float(number[1]) * scale + offset, dimension, units),
        sentence[0],
    )
