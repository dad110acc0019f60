"""Which of a workbook's sheets, or of a TDMS file's groups, is read."""

from collections.abc import Mapping

from exchange.tables.notes import Notes
from exchange.tables.table import TableError, listed


def named_part(names: list[str], wanted: str, what: str) -> str:
    for name in sorted(names, key=lambda name: name != wanted):
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise TableError(f"it has no {what} {wanted!r}; give --sheet one of {listed(names, 12)}")


def choose_part(sizes: Mapping[str, float], wanted: str | None, what: str, notes: Notes) -> str:
    """The one that is asked for, or else the one with the most readings."""
    if wanted:
        return named_part(list(sizes), wanted, what)
    if not any(sizes.values()):
        raise TableError(f"it has no {what} with rows of numbers")
    best = max(sizes, key=sizes.__getitem__)
    if others := [name for name, size in sizes.items() if size and name != best]:
        notes.add(f"only the {what} {best!r} was read, not {listed(others)}; --sheet chooses another")
    return best
