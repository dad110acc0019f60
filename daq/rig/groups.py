"""[[groups]]: many like channels written as one table."""

import difflib
import re
from typing import Any

from daq.errors import Problem

MOST_CHANNELS = 1000
PER_CHANNEL = ("x", "angle", "radius", "column", "register", "field", "label", "query")
"""The keys of a group that may hold a value for each of its channels."""
_PATTERN = re.compile(r"([^{}]*)\{(?::0?([1-4])d?)?\}([^{}]*)")
_SPAN = re.compile(r"\s*(\d{1,6})\s*(?:[:-]\s*(\d{1,6})\s*)?")


class _NoInputs(ValueError):
    """Nothing says how many channels a group has."""


def expand_group(group: object, index: int, problems: list[Problem]) -> dict[str, dict[str, Any]]:
    """The channel tables that a group stands for, by name."""
    try:
        if not isinstance(group, dict):
            raise ValueError("should be a table under [[groups]]")
        return _expand(dict(group))
    except _NoInputs as error:
        problems.append(Problem(("groups", index), str(error), "no_inputs"))
        return {}
    except ValueError as error:
        problems.append(Problem(("groups", index), str(error)))
        return {}


def _expand(shared: dict[str, Any]) -> dict[str, dict[str, Any]]:
    for right in ("names", "inputs"):
        for key in difflib.get_close_matches(right, shared, cutoff=0.75) if right not in shared else ():
            raise ValueError(f"unknown key {key!r}; did you mean {right!r}?")
    names = shared.pop("names", None)
    lists = {key: shared.pop(key) for key in PER_CHANNEL if isinstance(shared.get(key), list)}
    if "inputs" in shared:
        lists["input"] = _inputs(shared.pop("inputs"))
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        lists["names"] = names
    elif not (isinstance(names, str) and _PATTERN.fullmatch(names)):
        raise ValueError('give names: a list, or a pattern such as "TW{:02}" that is numbered from 1')
    counts = {key: len(values) for key, values in lists.items()}
    if len(set(counts.values())) != 1:
        found = ", ".join(f"{count} of {key}" for key, count in counts.items()) or "none"
        kind = ValueError if counts else _NoInputs
        raise kind(f"its lists (such as names, inputs and x) must be of one length; there are {found}")
    if not 0 < (count := next(iter(counts.values()))) <= MOST_CHANNELS:
        raise ValueError(f"a group has from 1 to {MOST_CHANNELS} channels")
    names = lists.pop("names", None) or [_numbered(str(names), number + 1) for number in range(count)]
    if len(set(names)) < len(names):
        raise ValueError("a name appears twice")
    return {name: shared | {key: values[i] for key, values in lists.items()} for i, name in enumerate(names)}


def _numbered(pattern: str, number: int) -> str:
    match = _PATTERN.fullmatch(pattern)
    assert match
    return f"{match[1]}{str(number).zfill(int(match[2] or 1))}{match[3]}"


def _inputs(written: object) -> list[Any]:
    if isinstance(written, list):
        return written
    inputs: list[Any] = []
    for part in str(written).split(","):
        match = _SPAN.fullmatch(part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or len(inputs) + len(span) > MOST_CHANNELS:
            raise ValueError(
                f'inputs should be a list, or a span of at most {MOST_CHANNELS} like "101:110,201"'
            )
        inputs.extend(span)
    return inputs
