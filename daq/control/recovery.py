"""The way back from a brief fold-back, which would cost a quick wall a whole new approach."""

import math

_BRIEF = 5.0
"""Seconds. After a longer cut, the loop starts again from where the part is."""
_SOONEST, _LATEST = 8.0, 30.0
"""Seconds after the cut. A slow scanner shows the dip late, and a slow part hardly dips."""
_BACK = 0.002
"""Of the part's rise: what may be left of the dip."""


class Recovery:
    """The heater goes back to its earlier power until the reading is back at its earlier value."""

    def __init__(self) -> None:
        self.power = 0.0
        """In W, or 0 when there is nothing to recover from."""
        self._rise, self._cut_for, self._since = math.nan, 0.0, 0.0

    def follow(self, is_cut: bool, power: float, rise: float, seconds: float) -> None:
        if is_cut and not (self.power or self._cut_for):
            self.power, self._rise = power, rise
        self._cut_for, self._since = (
            (self._cut_for + seconds, 0.0) if is_cut else (0.0, self._since + seconds)
        )
        is_back = self._since > _SOONEST and rise >= (1 - _BACK) * self._rise
        if is_back or self._since > _LATEST or self._cut_for > _BRIEF:
            self.power = 0.0
