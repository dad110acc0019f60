"""What the stream says of a duct's wall sensors, where one heater warms it."""

import math
from statistics import linear_regression

from daq.heated_part import HeatedPart
from daq.observation import Observation
from daq.rig import Rig
from daq.sensor_checks.profile import CLEAR, along

_STREAM_SHARE = 0.7
"""Of the outlet's rise so far along, which the stream has at the least where it passes the last sensor."""
_MIDDLE = (0.15, 0.9)
"""Shares of the heated length. Nearer the ends, the entry and conduction bend the wall's profile."""


class StreamCheck:
    def __init__(self, rig: Rig, part: HeatedPart) -> None:
        self._part, self._is_metered = part, bool(rig.meters(part.output))
        self._outlets = [rig.index[name] for name in rig.with_role("outlet_temperature")] * part.is_alone
        shares = {rig.index[name]: along(rig, rig.channels[name]) for name in part.senses}
        placed = {place: share for place, share in shares.items() if share is not None}
        self._reach = min(max(placed.values(), default=0.4), 1.0)
        is_duct = part.is_alone and rig.section and rig.section.heated_span() and not rig.section.air_is_speed
        self._middle = {at: x for at, x in placed.items() if is_duct and _MIDDLE[0] <= x <= _MIDDLE[1]}

    def outlet(self, seen: Observation) -> float:
        return seen.mean(self._outlets)

    def is_above(self, wall_rise: float, outlet_rise: float) -> bool:
        """No wall is colder than the stream that it warms."""
        return wall_rise + CLEAR < _STREAM_SHARE * self._reach * outlet_rise

    def slope_share(self, seen: Observation, heat: float) -> float:
        """The most that the readings climb along the duct, over the stream's climb. Unknown, it is infinite.

        An evenly heated wall climbs as its stream does, whatever its h. Loose sensors show only part of that.
        `heat` is the W that the stream should be taking up, which serves where its outlet is not measured.
        """
        good = [(x, each) for at, x in self._middle.items() if math.isfinite(each := seen.values.item(at))]
        shares, climb = [x for x, _ in good], self.outlet(seen) - seen.inlet
        if self._is_metered and not self._outlets and seen.air > 0:
            climb = heat / self._part.stream_capacity(seen.air, seen.inlet)
        if len(set(shares)) < 2 or not climb > CLEAR:
            return math.inf
        slope = linear_regression(shares, [reading for _, reading in good]).slope
        return (slope + CLEAR / 3 / (max(shares) - min(shares))) / climb
