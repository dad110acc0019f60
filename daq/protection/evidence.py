"""What counts as evidence: fresh samples, each channel's own period and noise, and no lone wild reading."""

import math
from typing import NamedTuple

import numpy as np

from common.message import Message
from daq.records import Floats
from daq.rig import Rig
from daq.sensor_checks.profile import CLEAR

CONFIRMING_SAMPLES = 3
"""Two spikes in a row do happen in a night of scans, and three do not."""
_WILD = 8.0
"""Times a channel's noise. No Gaussian noise goes so far."""
_WILD_FLOW = 0.5
"""Of the flow. A bubble blanks a meter outright, and a valve seldom shuts so far in one sample."""
_ALONE = 3.0
"""Times the third largest jump of any temperature. Three that jump together are an event, not a spike."""
_LONGEST_SWEEP = 8.0
"""Seconds for which a scanner may repeat its last sweep, and a wild reading with it."""
_LEARNING = 0.1
"""The weight of a new sample in a channel's noise and period."""


class Concern(NamedTuple):
    """A limit seems to be passed, or the flow to be gone."""

    why: Message
    confirmed: bool
    unseen_for: float | None = None
    """If no good sample says so yet, the seconds from the last good one to the next."""


class Evidence:
    def __init__(self, rig: Rig) -> None:
        channels, count = list(rig.channels.values()), len(rig.channels)
        automatic = np.array([rig.reads_by_itself([each.name]) for each in channels], dtype=bool)
        self._temperatures = automatic & [each.dimension == "temperature" for each in channels]
        self._flows = automatic & [each.name in rig.air_channels for each in channels]
        self._sources = np.array([rig.index[_source(rig, each.name)] for each in channels], dtype=int)
        self.period = automatic * rig.scan.interval
        """Seconds between samples. It is 0 for what a person types, which needs no second sample."""
        self.noise, self._step, self._jump = np.zeros((3, count))
        self.sifted: Floats = np.full(count, np.nan)
        self._taken, self._spike, self._spiked_at = np.full((3, count), np.nan)
        self.fresh, self.wild, self.echoes = np.zeros((3, count), dtype=bool)

    def sift(self, values: Floats, taken: Floats) -> Floats:
        """The values, with the last good one in place of a wild one. A second like it is believed,
        unless it is the very same."""
        taken, good = taken[self._sources], values == values
        gap, self._taken = taken - self._taken, taken
        self.fresh = fresh = good & (gap != 0)
        self.echoes = (values == self._spike) & (taken - self._spiked_at < _LONGEST_SWEEP)
        fresh &= ~self.echoes
        jump = values - self.sifted
        jump[jump != jump] = 0.0
        surprise = fresh * np.minimum(np.abs(jump), np.abs(jump - self._step))
        far = _WILD * self.noise + np.where(self._flows, _WILD_FLOW * np.abs(self.sifted), CLEAR)
        wild = (surprise > far) & (self._temperatures | self._flows & (jump < 0))
        if wild.any():
            third = np.sort(np.append(surprise[self._temperatures], (0.0, 0.0, 0.0)))[-3]
            wild &= self._flows | (surprise > _ALONE * third)
            spiked = wild & self._temperatures & (values != self._spike)
            self._spike[spiked], self._spiked_at[spiked] = values[spiked], taken[spiked]
            wild &= ~(self.wild & (jump * self._jump > 0))
        self.wild = np.where(fresh, wild, self.wild & good)
        np.copyto(self._jump, jump, where=fresh)
        believed = fresh & ~wild
        np.copyto(self._step, jump, where=believed)
        self.noise += believed * _LEARNING * (np.fmin(surprise, far) - self.noise)
        self.period += np.where(fresh & (gap > 0) & (self.period > 0), _LEARNING * (gap - self.period), 0.0)
        self.sifted = np.where(self.wild, self.sifted, values)
        return self.sifted

    def moved(self, places: list[int]) -> bool:
        """Whether the last sample of any of these channels differed from the one before."""
        return bool(self._jump[places].any())

    def wait(self, places: list[int], samples: float) -> float:
        """The seconds in which the slowest of these channels gives so many more samples."""
        return samples * max((self.period.item(place) for place in places), default=0.0)


class Spell:
    """How long some channels have given the same concern, in seconds and in samples."""

    def __init__(self, evidence: Evidence, places: list[int]) -> None:
        self._evidence, self._places, self.since, self._samples = evidence, places, math.inf, 0

    def confirms(self, now: float, holds: bool) -> bool:
        evidence, places = self._evidence, self._places
        if not holds:
            self.since, self._samples = math.inf, 0
            return False
        self.since = min(self.since, now)
        self._samples += bool(evidence.fresh[places].any() and not evidence.echoes[places].any())
        # The fresh sample may be that of a quicker instrument, so the slowest must have had its time too.
        wait = evidence.wait(places, CONFIRMING_SAMPLES - 1.5)
        return not wait or (self._samples >= CONFIRMING_SAMPLES and now - self.since >= wait)


def _source(rig: Rig, name: str) -> str:
    """The channel whose samples renew this one. A meter's pressure and temperature only correct it."""
    channel = rig.channels[name]
    if not channel.is_computed:
        return name
    inputs = [each for each in channel.depends_on if rig.reads_by_itself([each])]
    main = [each for each in inputs if rig.channels[each].dimension not in ("temperature", "pressure")]
    return _source(rig, (main or inputs)[0]) if inputs else name
