"""What goes wrong with a sensor and still leaves it giving well-formed numbers."""

import math
from dataclasses import dataclass

from simulators.flaws import Spells

LOOSE_CONTACT = 0.15
"""The share of the wall's excess over the room that a loose thermocouple still feels."""
LOOSE_LAG = 8.0
"""Seconds, of a bare bead in the air."""


@dataclass(frozen=True)
class Peeling:
    """From `start`, a thermocouple's contact falls evenly from 1 to `contact` in `over` seconds.

    With `spells` it is loose only during them, and touches fully in between.
    """

    start: float
    contact: float = LOOSE_CONTACT
    over: float = 0.0
    spells: Spells | None = None

    def contact_at(self, elapsed: float) -> float:
        since = elapsed - self.start
        if self.spells and not self.spells.is_on(since):
            return 1.0
        return self.contact + (1 - self.contact) * (max(1 - since / self.over, 0.0) if self.over else 0.0)


@dataclass
class Probe:
    """The path from the true value to what a sensor feels."""

    lag: float = 0.0
    peeling: Peeling | None = None
    reversed: bool = False
    drift: float = 0.0
    """Per second, from `drifts_from`."""
    drifts_from: float = 0.0
    ratio: float = 1.0
    frozen: bool = False
    last_signal: float = math.nan
    sweep: float = math.nan
    """Which sweep of a slow scanner gave that signal."""
    _felt: float = math.nan
    _touched: float = math.nan
    _at: float = 0.0

    def feel(self, true: float, room: float, elapsed: float) -> float:
        """The lag is solved exactly for a true value that moves evenly from one reading to the next."""
        touched, lag, dt = true, self.lag, elapsed - self._at
        if self.peeling and (contact := self.peeling.contact_at(elapsed)) < 1:
            touched = room + contact * (true - room)
            # The bead slows as it lifts.
            lag = max(lag, LOOSE_LAG * min((1 - contact) / (1 - LOOSE_CONTACT), 1.0))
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
        self.peeling, self.reversed, self.drift, self.ratio, self.frozen = None, False, 0.0, 1.0, False
