"""Which thermocouple a finger is warming. No I/O and no clock."""

import math
from collections.abc import Mapping
from typing import NamedTuple

_LEAST_CHANGE = 1.0
"""Kelvins. A finger gives several, and a scanner's noise a few hundredths."""
_STANDS_OUT = 2.0
"""How many times more the touched one must move than a neighbour on the same metal."""


class Touch(NamedTuple):
    channel: str
    change: float
    """In kelvins. One that is wired backwards falls."""


class FingerWatch:
    def __init__(self, at_rest: Mapping[str, float]) -> None:
        self._at_rest = dict(at_rest)
        self._last: str | None = None
        self.expect(None)

    def expect(self, channel: str | None) -> None:
        """The finger may still be on the last one, which is therefore passed over unless it is asked for."""
        self._passed_over = self._last if self._last != channel else None
        self._nearest_rest: dict[str, float] = {}

    def see(self, temperatures: Mapping[str, float]) -> Touch | None:
        """Only a move away from rest counts, as those that were touched before are on their way back."""
        touches = []
        for name, rest in self._at_rest.items():
            away = temperatures[name] - rest
            if name == self._passed_over or math.isnan(away):
                continue
            nearest = self._nearest_rest[name] = min(self._nearest_rest.get(name, math.inf), abs(away))
            touches.append(Touch(name, math.copysign(abs(away) - nearest, away)))
        first, second, *_ = *sorted(touches, key=lambda each: -abs(each.change)), *[Touch("", 0.0)] * 2
        if abs(first.change) < max(_LEAST_CHANGE, _STANDS_OUT * abs(second.change)):
            return None
        self._last = first.channel
        return first
