"""What goes wrong with a sensor and still leaves it giving well-formed numbers."""

import math
from dataclasses import dataclass

LOOSE_CONTACT = 0.15
"""The share of the wall's excess over the room that a loose thermocouple still feels."""
LOOSE_LAG = 8.0
"""Seconds, of a bare bead in the air."""


@dataclass
class Probe:
    """The path from the true value to what a sensor feels."""

    lag: float = 0.0
    contact: float = 1.0
    reversed: bool = False
    drift: float = 0.0
    """Per second, from `drifts_from`."""
    drifts_from: float = 0.0
    ratio: float = 1.0
    frozen: bool = False
    last_signal: float = math.nan
    _felt: float = math.nan
    _touched: float = math.nan
    _at: float = 0.0

    def feel(self, true: float, room: float, elapsed: float) -> float:
        """The lag is solved exactly for a true value that moves evenly from one reading to the next."""
        loose = self.contact < 1
        touched = room + self.contact * (true - room) if loose else true
        lag, dt = max(self.lag, LOOSE_LAG * loose), elapsed - self._at
        if not lag or math.isnan(self._felt):
            self._felt = touched
        elif dt > 0:
            behind = lag * (touched - self._touched) / dt
            self._felt = touched - behind + (self._felt - self._touched + behind) * math.exp(-dt / lag)
        self._touched, self._at = touched, elapsed
        # Reversed leads give the same voltage from the cold junction, which is in the room, with the other
        # sign.
        felt = max(2 * room - self._felt, 30.0) if self.reversed else self._felt
        return self.ratio * felt + self.drift * (elapsed - self.drifts_from)

    def mend(self) -> None:
        self.contact, self.reversed, self.drift, self.ratio, self.frozen = 1.0, False, 0.0, 1.0, False
