"""The outlet mixing tank, whose metal takes heat from the air before the outlet thermocouples see it."""

import math
from typing import NamedTuple


class MixingTank(NamedTuple):
    metal: float
    """K."""
    air: float
    """K, as the thermocouples read it."""
    capacity: float = 100.0
    """J/K."""
    exchange: float = 1.0
    """W/K between metal and air at 10 g/s. It goes as flow^0.8."""
    loss: float = 0.02
    """W/K to the room, through its lagging."""

    def after(self, dt: float, flow: float, cp: float, arriving: float, room: float) -> "MixingTank":
        """The tank `dt` seconds on, by the exact solution for steady inputs."""
        stream = flow * cp
        share = -math.expm1(-self.exchange * (flow / 0.01) ** 0.8 / stream) if stream > 0 else 1.0
        total = share * stream + self.loss
        final = (share * stream * arriving + self.loss * room) / total
        metal = final + (self.metal - final) * math.exp(-dt * total / self.capacity)
        return MixingTank(metal, arriving + share * (metal - arriving), *self[2:])
