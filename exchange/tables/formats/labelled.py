"""A sketch's printout, such as "T1: 21.5 C  T2: 22.0 C", as a header and rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from exchange.tables.cells import Row, kinds

_NUMBER = r"(?:[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?|nan|ovf|inf)(?![\d:])"
_UNIT = r" ?(?:[°*º]? ?[CFK]|%|[mk]?[VAW]|[hk]?Pa|m?s)(?=$|[\s,;|])(?! ?[:=])"
# One label may be followed by the same reading in a second unit.
_PAIR = re.compile(
    rf"([^\W\d][\w .()\[\]°/%-]{{0,40}}?) ?[:=]\s*({_NUMBER}(?:{_UNIT})?)(?:[ ,/]+({_NUMBER}{_UNIT}))?"
)
_SAMPLED = 400
_LONGEST_LINE = 2000


def labelled_rows(lines: Iterable[tuple[int, str]], sample: Sequence[str]) -> Iterator[Row] | None:
    """None unless most of the sample's lines are of labelled numbers."""
    found = [_pairs(line) for line in sample[:_SAMPLED]]
    counts = Counter(name for pairs in found for name in pairs)
    least = max(2, max(counts.values(), default=0) / 10)
    names = [name for name, count in counts.items() if count >= least]
    labelled = [bool(pairs.keys() & names) for pairs in found]
    # Settings above a short table are labelled too, and an ordinary table may have such remarks in it.
    if 2 * sum(labelled) <= len(found) or not any(labelled[-3:]):
        return None
    return None if len(kinds(_before(sample[labelled.index(True)]))) > 1 else _rows(lines, names)


def _pairs(line: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    if len(line) < _LONGEST_LINE and ("=" in line or ":" in line):
        for label, *readings in _PAIR.findall(line):
            for reading in filter(None, readings):
                name, count = label.strip(), 1
                while name in pairs:
                    count += 1
                    name = f"{label.strip()} #{count}"
                pairs[name] = reading
    return pairs


def _before(line: str) -> list[str]:
    """What precedes the first label, which is the time if it is anything."""
    first = _PAIR.search(line)
    return re.split("[,;\t]", line[: first.start() if first else 0].strip(" \t,;|->[]"))


def _rows(lines: Iterable[tuple[int, str]], names: list[str]) -> Iterator[Row]:
    yield Row(0, ["", *names])
    first, stamp = 0, ""
    readings: dict[str, str] = {}
    for number, line in lines:
        pairs = _pairs(line)
        known = pairs.keys() & names
        # One scan may take a line for each sensor: it ends when a label comes again.
        if known & readings.keys():
            yield Row(first, [stamp, *(readings.get(name, "") for name in names)])
            readings = {}
        if known and not readings:
            first, stamp = number, _before(line)[0]
        if known:
            readings |= pairs
        if pairs.keys() - known or (line.strip() and not known):
            yield Row(number, [line])
    if readings:
        yield Row(first, [stamp, *(readings.get(name, "") for name in names)])
