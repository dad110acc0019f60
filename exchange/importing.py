"""Stores another logger's file as a run."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.records import Column, Floats
from exchange.tables import Table


def match_channels(table: Table, rig: Any) -> tuple[tuple[Column, ...], Floats, NDArray[np.uint8]]:
    """The table's columns that are channels of the rig, under the channels' names, for `Converter`."""
    places = {name: table.index(name) for name in rig.channels if table.matching(name)}
    columns = tuple(Column(name, table.columns[place].unit) for name, place in places.items())
    return columns, table.values[:, list(places.values())], table.statuses[:, list(places.values())]
