"""One set of readings: each temperature against its neighbours and the stream.

Only a cold reading is ever suspected. A loose or reversed thermocouple reads low, and a hot one may be a
real hot spot. The ends of a section, where the entrance and the clamps cool the wall, are given more room.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from daq.records import Finding, Floats
from daq.rig import Channel, Rig
from reduction.inputs.roles import ROLES

CLEAR = 3.0
"""K. A smaller difference may be the error of two good thermocouples."""
LEAST_EXCESS = 8.0
"""K. A part that is less warm than this shows nothing."""
_END, _VERY_END = 0.08, 0.01
"""Shares of the heated length."""
_LOOSE, _LOOSE_AT_AN_END, _LOW, _LOW_AT_AN_END = 0.3, 0.22, 0.55, 0.35
"""A sensor's excess over that of its neighbours."""
_BUOYANT = 0.25
"""Buoyancy can leave the bottom of a tube with as little as this share of the top's excess."""
_ON_THE_WALL = [name for name, role in ROLES.items() if role.on_wall]
_HEATED = [name for name, role in ROLES.items() if role.on_section and role.heated]


class Spot(NamedTuple):
    name: str
    place: int
    neighbours: tuple[int, ...]
    """The places of up to four like sensors, nearest first."""
    from_end: float
    outermost: bool
    """Whether no like sensor lies beyond it."""
    allowance: float
    """The share of its neighbours' excess that it is held against: less if it lies below them."""


def along(rig: Rig, channel: Channel) -> float | None:
    """How far along the heated surface a sensor sits, from 0 to 1, where the rig file says."""
    span = rig.section.heated_span() if rig.section else None
    if span:
        return None if channel.x is None else (channel.x - span[0]) / (span[1] - span[0])
    return None if channel.angle is None else _half_turns(channel.angle)


def _depth(rig: Rig, name: str) -> float:
    """How far round a duct a sensor sits, from 0 on top to 1 below."""
    is_duct = rig.section and rig.section.heated_span()
    return round(_half_turns(rig.channels[name].angle or 0.0), 6) if is_duct else 0.0


def _half_turns(angle: float) -> float:
    return abs(math.remainder(angle, math.tau)) / math.pi


class Profile:
    def __init__(self, rig: Rig) -> None:
        def places(*roles: str) -> list[int]:
            return [rig.index[name] for role in roles for name in rig.with_role(role)]

        self._names = list(rig.channels)
        self._trusted = {name for name, channel in rig.channels.items() if channel.trusted}
        self._inlets, self._outlets = places("inlet_temperature"), places("outlet_temperature")
        self._rooms, self._heated, self.walls = (
            places("ambient_temperature"),
            places(*_HEATED),
            places("wall_temperature"),
        )
        zones = [each.senses for each in rig.outputs_with_role("heater") if each.senses]
        walls = [name for role in _ON_THE_WALL for name in rig.with_role(role)]
        groups = [*(zones if len(zones) > 1 else [walls]), rig.with_role("outlet_temperature")]
        shares = {place: along(rig, rig.channels[self._names[place]]) for place in self.walls}
        self._stations = {
            place: round(share, 9) for place, share in shares.items() if share is not None and 0 <= share <= 1
        }
        self._depths = {place: _depth(rig, self._names[place]) for place in self.walls}
        self.spots = [spot for group in groups for spot in _spots(rig, group)]

    def coldest(self, values: Sequence[float]) -> float:
        """What a sensor that touches nothing would read. NaN if the rig does not measure that."""
        inlet, room = _mean(values, self._inlets), _mean(values, self._rooms)
        if room == room:
            return inlet if inlet < room else room
        # Where the two are swapped, the outlet's channel has the inlet's temperature.
        return outlet if (outlet := _mean(values, self._outlets)) < inlet else inlet

    def bridged(self, values: Floats, left_out: Collection[int]) -> tuple[Floats, Floats]:
        """The values to reduce, and a standard uncertainty for each that is an estimate.

        A wall sensor that is left out is replaced by a straight line through the two nearest stations, on
        its own side of the duct if there are two.
        Without that, losing the first or the last of a few would move the mean wall by several per cent.
        """
        values, errors = values.copy(), np.zeros(len(values))
        values[list(left_out)] = np.nan
        read = [place for place in self._stations if values[place] == values[place]]
        for place in self._stations.keys() & left_out:
            here = self._stations[place]
            alike = [other for other in read if self._depths[other] == self._depths[place]]
            good = [(self._stations[other], values[other]) for other in (alike if len(alike) > 1 else read)]
            shares = sorted({share for share, _ in good}, key=lambda share: abs(share - here))
            sides = [[share for share in shares if (share < here) == before][:1] for before in (True, False)]
            if len(pair := sides[0] + sides[1] if all(sides) else shares[:2]) == 2:
                near, far = (np.mean([value for share, value in good if share == each]) for each in pair)
                change = (far - near) * max((here - pair[0]) / (pair[1] - pair[0]), -1.5)
                values[place], errors[place] = near + change, abs(change) / 2
        return values, errors

    def check(self, values: Sequence[float], lagged: Sequence[float] | None = None) -> dict[str, Finding]:
        """`lagged` are the readings as a slow sensor would give them, for a section that may be warming
        up."""
        values = list(values)
        slow = [then if then < now else now for now, then in zip(values, lagged or values, strict=True)]
        cold = self.coldest(values)
        hottest = max((each for place in self._heated if (each := values[place]) == each), default=math.nan)
        if not hottest - cold > LEAST_EXCESS:
            return {}
        found = [
            *self._against_neighbours(values, slow, cold),
            *self._against_the_stream(values, hottest, cold),
        ]
        return {each.channel: each for each in found if each.channel not in self._trusted}

    def _against_neighbours(self, values: list[float], slow: list[float], cold: float) -> Iterator[Finding]:
        most = max([each for spot in self.spots if (each := slow[spot.place] - cold) == each], default=0.0)
        for name, place, neighbours, from_end, _, allowance in self.spots:
            if not (excess := values[place] - cold) < _LOW * most:
                continue
            others = [allowance * each for other in neighbours if (each := slow[other] - cold) == each]
            # The second hottest, so that neither one hot spot nor two loose neighbours can mislead.
            usual = sorted(others)[-2] if len(others) > 1 else max(others, default=0.0)
            if not (usual > LEAST_EXCESS and excess < _LOW * usual):
                continue
            nearest, error = min(others[:2]), (usual - excess) / 2
            if from_end < _END:
                loose = from_end > _VERY_END and excess < _LOOSE_AT_AN_END * min(max(others[:2]), usual)
                low = excess < _LOW_AT_AN_END * nearest
            else:
                loose, low = excess < _LOOSE * usual, excess < _LOW * nearest
            if loose and len(others) > 1:
                yield Finding(name, "loose", impossible=True, error=error)
            elif loose or low:
                yield Finding(name, "low", error=error)

    def _against_the_stream(self, values: list[float], hottest: float, cold: float) -> Iterator[Finding]:
        # Fast air is a few kelvins colder than its total temperature, and takes the first stations with it.
        too_cold = cold - CLEAR - 0.05 * (hottest - cold)
        for place in self._heated + self._outlets:
            if values[place] < too_cold:
                yield Finding(self._names[place], "reversed", impossible=True, error=cold - values[place])
        inlet, outlet = _mean(values, self._inlets), _mean(values, self._outlets)
        wall = _mean(values, self.walls)
        if too_cold < outlet < inlet - CLEAR and hottest > inlet and wall - outlet > 1.2 * (inlet - outlet):
            for place in self._inlets + self._outlets:
                yield Finding(self._names[place], "swapped", impossible=True)


def _spots(rig: Rig, names: Sequence[str]) -> Iterator[Spot]:
    """A sensor off the heated surface is neither judged nor a witness."""
    shares = {name: along(rig, rig.channels[name]) for name in names}
    placed = {name: 0.5 if share is None else share for name, share in shares.items()}
    placed = {name: share for name, share in placed.items() if -1e-6 <= share <= 1 + 1e-6}
    depths = {name: _depth(rig, name) for name in placed}
    for name, share in placed.items():
        others = sorted(
            (other for other in placed if other != name), key=lambda other: abs(placed[other] - share)
        )
        alike = [other for other in others if depths[other] == depths[name]]
        others = (alike if len(alike) > 1 else others)[:4]
        yield Spot(
            name,
            rig.index[name],
            tuple(rig.index[other] for other in others),
            min(share, 1 - share),
            share in (min(placed.values()), max(placed.values())),
            _BUOYANT if any(depths[other] < depths[name] for other in others) else 1.0,
        )


def _mean(values: Sequence[float], places: Sequence[int]) -> float:
    good = [value for place in places if (value := values[place]) == value]
    return sum(good) / len(good) if good else math.nan
