"""Columns whose own header does not tell them apart, named from the rows above it."""

from collections import Counter
from collections.abc import Sequence

from exchange.tables.cells import EMPTY, WORD, Row, kinds
from exchange.tables.headings import heading, is_time, looks_like_unit
from exchange.tables.table import loosely

_ROWS_SEARCHED = 12
_STATISTICS = frozenset(("min", "max", "ave", "avg"))
_LABELS = {
    **dict.fromkeys(("ch", "chno", "channel", "channelno"), "channel"),
    **dict.fromkeys(("tag", "tagname", "tagcomment", "name"), "tag"),
    **dict.fromkeys(("unit", "units"), "unit"),
}


def with_titles(
    above: Sequence[Row], header: int | None, names: list[str], units: list[str]
) -> tuple[list[str], list[str]]:
    """The columns' names and units. `above` is every row before the readings, `header` that of `names`."""
    labelled = _labelled_rows(above[-_ROWS_SEARCHED:], len(names))
    if "channel" in labelled and any(map(looks_like_unit, labelled.get("unit", ()))):
        is_labelled = header is not None and _label_place(above[header].cells) is not None
        return _by_labelled_rows(labelled, [""] * len(names) if is_labelled else names, units)
    return (_by_spanning_titles(above[header - 1].cells, names) if header else names), units


def _label_place(cells: Sequence[str]) -> int | None:
    first = next((place for place, cell in enumerate(cells) if cell.strip()), None)
    return first if first is not None and loosely(cells[first]) in _LABELS else None


def _labelled_rows(rows: Sequence[Row], width: int) -> dict[str, list[str]]:
    """A chart recorder writes a row each for Ch, Tag and Unit, with the label where the times are below."""
    found = {}
    for _, cells in rows:
        if (place := _label_place(cells)) is not None and len(kinds(cells)) <= width:
            rest = [cell.strip() for cell in cells[place + 1 : width]]
            found[_LABELS[loosely(cells[place])]] = _widened([""] * (place + 1) + rest, width)
    return found


def _by_labelled_rows(
    labelled: dict[str, list[str]], names: list[str], units: list[str]
) -> tuple[list[str], list[str]]:
    """Such as "CH001 <wall> Max". A channel's cell also heads the named columns that follow it."""
    channels, tags = labelled["channel"], labelled.get("tag", [""] * len(names))
    owners: dict[int, int] = {}
    for place, channel in enumerate(channels):
        if channel:
            owners[place] = place
        elif place - 1 in owners and names[place]:
            owners[place] = owners[place - 1]
    own = [names[place] for place in owners]
    if all(own) and len(set(own)) == len(own) and not set(map(loosely, own)) & _STATISTICS:
        return names, units
    names, units = names.copy(), units.copy()
    for place, owner in owners.items():
        tag = f"<{tags[owner]}>" if tags[owner] not in ("", channels[owner]) else ""
        names[place] = " ".join(filter(None, (channels[owner], tag, names[place])))
        units[place] = labelled["unit"][place] or labelled["unit"][owner]
    return names, units


def _by_spanning_titles(cells: Sequence[str], names: list[str]) -> list[str]:
    """Merged cells in a sheet: "Wall" above T1 and T2, and "Air" above another T1 and T2."""
    counts = Counter(names)
    repeated = [
        at for at, name in enumerate(names) if name and counts[name] > 1 and not is_time(heading(name))
    ]
    if not repeated or not set(kinds(cells)) <= {WORD, EMPTY}:
        return names
    titles = _widened([cell.strip() for cell in cells], len(names))
    for place in range(1, len(titles)):
        titles[place] = titles[place] or titles[place - 1]
    titled = names.copy()
    for place in repeated:
        titled[place] = f"{titles[place]} {names[place]}".strip()
    return titled if len({titled[place] for place in repeated}) == len(repeated) else names


def _widened(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]
