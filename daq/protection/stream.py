"""What the stream says of a duct's wall sensors, where one heater warms it."""

import math
from statistics import linear_regression

from daq.heated_part import HeatedPart
from daq.observation import Observation
from daq.rig import Rig
from daq.sensor_checks.profile import CLEAR, along
from reduction.properties.fluids import ATMOSPHERE

_STREAM_SHARE = 0.7
"""Of the outlet's rise so far along, which the stream has at the least where it passes the last sensor."""
_MIDDLE = (0.15, 0.9)
"""Shares of the heated length. Nearer the ends, the entry and conduction bend the wall's profile."""
_UNEVEN_H, _THINNING = 0.1, 0.8
"""Along a sound duct, h may grow by this share, and by this power of a liquid's fall in viscosity."""


class StreamCheck:
    def __init__(self, rig: Rig, part: HeatedPart) -> None:
        self._fluid, self._is_metered = part.fluid, bool(rig.meters(part.output))
        self.outlets = [rig.index[name] for name in rig.with_role("outlet_temperature")] * part.is_alone
        shares = {rig.index[name]: along(rig, rig.channels[name]) for name in part.senses}
        placed = {place: share for place, share in shares.items() if share is not None}
        self._reach = min(max(placed.values(), default=0.4), 1.0)
        is_duct = part.is_alone and rig.section and rig.section.heated_span() and not rig.section.air_is_speed
        self._middle = {at: x for at, x in placed.items() if is_duct and _MIDDLE[0] <= x <= _MIDDLE[1]}

    def is_above(self, wall_rise: float, outlet_rise: float) -> bool:
        """No wall is colder than the stream that it warms."""
        return wall_rise + CLEAR < _STREAM_SHARE * self._reach * outlet_rise

    def contact(self, seen: Observation, share: float, heat: float, is_turbulent: bool) -> float:
        """The most contact that the sensors can have, or infinity where the stream cannot tell.

        They show this `share` of the rise at which the file's wall would give `heat`, in W, to the stream.
        Heat that is lost on the way excuses them. So does a higher h, but then they climb along the duct
        as the stream does. Only a turbulent stream is presumed to take the heat without being measured.
        """
        good = [(x, each) for at, x in self._middle.items() if math.isfinite(each := seen.values.item(at))]
        shares, readings = [x for x, _ in good], [reading for _, reading in good]
        if len(set(shares)) < 2 or not (seen.air > 0 < seen.inlet):
            return math.inf
        expected = heat / (seen.air * float(self._fluid.cp(seen.inlet)))
        presumed = not self.outlets and self._is_metered and is_turbulent
        climb = expected if presumed else seen.mean(self.outlets) - seen.inlet
        if not climb > CLEAR:
            return math.inf
        slope, start = linear_regression(shares, readings)
        before, after = (
            float(self._fluid.viscosity(*self._fluid.nearest(seen.inlet + rise, ATMOSPHERE)))
            for rise in (0.0, climb)
        )
        film = max(start + (slope - climb) / 2 - seen.inlet, 0.0)
        slope += film * (_UNEVEN_H + _THINNING * max(math.log(before / after), 0.0))
        slope += CLEAR / 3 / (max(shares) - min(shares))
        return max(slope / climb, share * expected / climb, share)
