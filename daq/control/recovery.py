"""The way back from a brief fold-back, which would cost a quick wall a whole new approach."""

import math

_BRIEF = 5.0
"""Seconds. After a longer cut, the loop starts again from where the part is."""
_SOONEST, _LATEST = 8.0, 30.0
"""Seconds after the cut. A slow scanner shows the dip late, and a slow part hardly dips."""
_BACK, _BEYOND = 0.998, 1.01
"""Shares of the earlier rise: the dip is over, and the earlier power is no longer needed."""


class Recovery:
    """The heater goes back to its earlier power, and keeps that while the loop's models catch up."""

    def __init__(self) -> None:
        self.power, self.in_dip = 0.0, False
        """In W, or 0 with nothing to recover from; and whether the reading has yet to come back."""
        self._rise, self._cut_for, self._since = math.nan, 0.0, 0.0

    def follow(self, is_cut: bool, power: float, rise: float, seconds: float) -> None:
        if is_cut and not (self.in_dip or self._cut_for):
            self.power, self._rise, self.in_dip = power, rise, True
        self._cut_for += seconds if is_cut else -self._cut_for
        self._since = 0.0 if is_cut else self._since + seconds
        shown = rise if self._since > _SOONEST else -math.inf
        if shown > _BEYOND * self._rise or self._since > _LATEST or self._cut_for > _BRIEF:
            self.power = 0.0
        self.in_dip &= bool(self.power) and not shown >= _BACK * self._rise
