"""Changes to a rig or plan file that touch more than one key."""

import itertools
import re
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any

from daq.errors import InputError
from daq.rig.toml import Key
from gui.setup.model.document import Document
from gui.setup.model.keys import KeyInfo
from gui.setup.model.tables import NAMING_CHANNELS, channel_tables, driver_of

Describe = Callable[[Document, Key], Sequence[KeyInfo]]
"""Gives the keys of the table at a path."""

BLANK_RIG = 'name = "New rig"\n\n[scan]\ninterval = "2 s"\n'
BLANK_PLAN = 'name = "New plan"\n'
_CHOOSES_A_MODEL = ("kind", "driver", "instrument")


def set_value(document: Document, describe: Describe, table: Key, key: Key, value: object) -> None:
    """Set `key` within `table`. Keys that only the former kind, driver or instrument took go with it."""
    before = {each.name for each in describe(document, table)}
    with document.together():
        document.set((*table, *key), value)
        if len(key) == 1 and key[0] in _CHOOSES_A_MODEL:
            for name in before - {each.name for each in describe(document, table)}:
                document.remove((*table, name))
        if table == ("section",) and not document.table(table):
            document.remove(table)


def add(document: Document, name: str, like: Key | None = None) -> Key:
    """A new entry under `name`, or a copy of `like` on the next free input. Returns its path."""
    table = dict(document.table(like)) if like else _first_keys(document, name)
    if name in ("groups", "steps"):
        key: Key = (name, len(document.entries(name)))
    else:
        taken = channel_tables(document) if name == "channels" else document.table((name,))
        key = (name, free_name(str(like[1]) if like else f"{name[:-1]}1", taken))
    if name == "channels" and type(table.get("input")) is int:
        used = [
            each.get("input")
            for _, each in channel_tables(document).values()
            if each.get("instrument") == table.get("instrument")
        ]
        table["input"] = next(number for number in itertools.count(table["input"]) if number not in used)
    if name == "channels":
        document.set(key, table)
    else:
        document.add_table(key, table)
    return key


def rename(document: Document, key: Key, name: str) -> Key:
    """Rename an entry, and follow with whatever names it. Raises InputError."""
    old, name = str(key[1]), name.strip()
    if not name:
        raise InputError("it needs a name")
    if name != old and key[0] == "channels" and name in channel_tables(document):
        raise InputError(f"there is already a channel {name}")
    naming = {"instruments": ("instrument",), "channels": NAMING_CHANNELS}.get(str(key[0]), ())
    with document.together():
        document.rename(key, name)
        for place, value in list(_leaves(document.data, ())):
            last = next(part for part in reversed(place) if isinstance(part, str))
            if last in naming and value == old and place[0] != "simulation":
                document.set(place, name)
            elif last == "formula" and key[0] == "channels" and isinstance(value, str):
                document.set(place, re.sub(rf"(?<![\w.]){re.escape(old)}(?![\w(])", lambda _: name, value))
        if key[0] == "channels" and old in document.table(("simulation", "channels")):
            document.rename(("simulation", "channels", old), name)
    return (key[0], name)


def _first_keys(document: Document, name: str) -> dict[str, Any]:
    able = "has_outputs" if name == "outputs" else "has_inputs"
    instruments = [
        key[1]
        for key in document.entries("instruments")
        if getattr(driver_of(document, document.table(key)), able, False)
    ]
    # A supply is likelier to drive an output than a scanner that could.
    instruments.sort(
        key=lambda each: name == "outputs" and driver_of(document, {"instrument": each}).has_inputs
    )
    wired = {"instrument": instruments[0]} if instruments else {}
    starts: dict[str, dict[str, Any]] = {
        "channels": wired,
        "outputs": wired,
        "groups": {"names": "TW{:02}", "role": "wall_temperature", **wired},
    }
    roles = [table.get("role") for _, table in channel_tables(document).values()]
    if not document.entries("limits") and "wall_temperature" in roles:
        starts["limits"] = {"of": "wall_temperature"}
    return starts.get(name, {})


def free_name(wanted: str, taken: Container[str]) -> str:
    """After TW01 comes TW02, and after "flow" comes "flow2"."""
    stem = wanted.rstrip("0123456789")
    digits = wanted[len(stem) :]
    names = (f"{stem}{number:0{len(digits)}}" for number in itertools.count(int(digits or 2)))
    return next(name for name in names if name not in taken)


def _leaves(value: object, key: Key) -> Iterator[tuple[Key, object]]:
    if isinstance(value, dict | list):
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(inner, (*key, part))
    else:
        yield key, value
