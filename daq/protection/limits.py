"""The rig file's limits: warnings with hysteresis, levels that are passed, and the room left under them."""

import math
from typing import NamedTuple

import numpy as np

from common.message import Message, Quantity, message
from common.units import difference_of
from daq.heated_part import HeatedPart
from daq.observation import Observation
from daq.protection.evidence import Concern, Evidence, Spell
from daq.records import Floats
from daq.rig import Limit, Rig
from daq.rig.checks import protects_the_wall

_DEFAULT_HYSTERESIS = 0.02
"""Of the warning level, so that noise does not make a warning flicker."""


class Verdict(NamedTuple):
    """Each is by the limit's name."""

    concerns: dict[str, Concern]
    warnings: dict[str, Message]
    unknown: dict[str, Message]
    """Limits that can trip and cannot now be judged. While there is one, no trip may be reset."""


class Limits:
    def __init__(self, rig: Rig, evidence: Evidence) -> None:
        self._watches = [_Watch(rig, limit, evidence) for limit in rig.limits.values()]

    def judge(
        self, seen: Observation, heating: bool, no_flow_allowed: bool = False, proving: str | None = None
    ) -> Verdict:
        """The limit named by `proving` has its trip levels moved to just inside the present reading."""
        verdict = Verdict({}, {}, {})
        for watch in self._watches:
            applies = (heating or not watch.limit.while_heating) and not (no_flow_allowed and watch.on_air)
            watch.is_being_proved = watch.limit.name == proving
            watch.judge(seen, applies, heating, verdict)
        return verdict


def _sides(
    upper: Floats, above: float | None, lower: Floats, below: float | None
) -> list[tuple[Floats, int, str, float]]:
    sides = ((upper, 1, "above", above), (lower, -1, "below", below))
    return [(values, sign, side, level) for values, sign, side, level in sides if level is not None]


class _Watch:
    def __init__(self, rig: Rig, limit: Limit, evidence: Evidence) -> None:
        self.limit, self._evidence = limit, evidence
        heads = any(rig.channels[name].role in ("pitot_head", "pressure_drop") for name in limit.channels)
        is_flow = heads or limit.dimension in ("mass_flow", "volume_flow", "speed")
        needs_flow = not limit.of.startswith(("T_", "boiling_"))
        self.on_air = (is_flow and limit.trip_above is None) if limit.channels else needs_flow
        """Whether the limit demands that air flows, or can be judged only while it does."""
        self._names = limit.channels or (limit.of,)
        self._places = [rig.index[name] for name in limit.channels or rig.channels]
        # A result may not exist on a cold rig, and a manual channel has to be asked for first.
        self._may_start_empty = all(not rig.channels[name].instrument for name in limit.channels)
        self._blind_since, self._passed_for = math.inf, Spell(evidence, self._places)
        self._warning = self.is_being_proved = False
        self._before = tuple(np.full(len(self._names), start) for start in (np.nan, -np.inf, np.nan))

    def judge(self, seen: Observation, applies: bool, heating: bool, verdict: Verdict) -> None:
        limit = self.limit
        readings = seen.values[self._places] if limit.channels else np.array([seen.result(limit.of)])
        values = self._rates(readings, seen) if limit.rate else readings
        if not applies:
            self._blind_since, self._warning = math.inf, False
            self._passed_for.confirms(seen.elapsed, holds=False)
            return
        readable = int(np.count_nonzero(readings == readings))
        if readable >= limit.least_sensors or (self._may_start_empty and not heating):
            self._blind_since = math.inf
        elif limit.can_trip:
            self._judge_blindness(seen.elapsed, readable, verdict)
        # A sensor that is left out still counts if it reads too high.
        plain = bool(limit.channels) and not limit.rate
        upper = self._evidence.sifted[self._places] if plain else values
        if not math.isnan(np.fmax.reduce(upper)):
            self._warn(upper, values, verdict)
            raw = seen.as_read[self._places] if plain else values
            passed = self._passed(raw, np.where(values == values, raw, values))
            self._confirm(seen.elapsed, passed and self._passed(upper, values), passed, verdict)
        elif self._warning:
            template = "{of} has no good reading, and was beyond its warning level"
            verdict.warnings[limit.name] = message("limit_unread", template, of=limit.of)

    def _judge_blindness(self, now: float, readable: int, verdict: Verdict) -> None:
        limit = self.limit
        self._blind_since = min(self._blind_since, now)
        template = (
            "only {good} of the {count} {of} channels read well" if readable else "{of} has no good reading"
        )
        why = message("limit_unread", template, of=limit.of, good=readable, count=len(self._names))
        verdict.unknown[limit.name] = why
        if now - self._blind_since >= limit.grace:
            template = "{why}, for longer than the grace of {grace} s"
            blind = message("limit_blind", template, why=why, grace=limit.grace)
            verdict.concerns[limit.name] = Concern(blind, confirmed=True)

    def _warn(self, upper: Floats, lower: Floats, verdict: Verdict) -> None:
        limit, was_warning, self._warning = self.limit, self._warning, False
        for values, sign, side, level in _sides(upper, limit.warn_above, lower, limit.warn_below):
            hysteresis = _DEFAULT_HYSTERESIS * abs(level) if limit.hysteresis is None else limit.hysteresis
            if sign * ((value := sign * np.fmax.reduce(sign * values)) - level) > -hysteresis * was_warning:
                self._warning = True
                # Back inside its level, "is 73; warning above 75" would read as a mistake.
                relation, shown = (
                    (f"; warning {side}", level)
                    if sign * (value - level) > 0
                    else ("; the warning ends at", level - sign * hysteresis)
                )
                verdict.warnings[limit.name] = self._say("limit_warning", relation, values, value, shown)

    def _passed(self, upper: Floats, lower: Floats) -> Message | None:
        for values, sign, side, level in _sides(upper, self.limit.trip_above, lower, self.limit.trip_below):
            value = sign * np.fmax.reduce(sign * values)
            if self.is_being_proved and sign * (value - level) <= 0:
                level = value - sign * max(0.01 * abs(value), 1e-9)
            if sign * (value - level) > 0:
                return self._say("limit_trip", f", {side} the limit of", values, value, level)
        return None

    def _confirm(self, now: float, believed: Message | None, raw: Message | None, verdict: Verdict) -> None:
        confirmed = self._passed_for.confirms(now, bool(raw)) and bool(believed)
        if raw:
            unseen_for = None if believed else self._evidence.wait(self._places, 1.5)
            verdict.concerns.setdefault(self.limit.name, Concern(believed or raw, confirmed, unseen_for))

    def _rates(self, readings: Floats, seen: Observation) -> Floats:
        """Between each channel's last two good readings, however far apart a slow instrument took them."""
        taken = seen.taken[self._places] if self.limit.channels else np.array([seen.elapsed])
        values, times, rates = self._before
        good = np.isfinite(readings)
        wild = self._evidence.wild[self._places] if self.limit.channels else np.False_
        fresh = good & (taken > times) & ~wild
        np.divide(readings - values, taken - times, out=rates, where=fresh)
        np.copyto(values, readings, where=fresh)
        np.copyto(times, taken, where=fresh)
        return np.where(good, rates, math.nan)

    def _say(self, code: str, relation: str, values: Floats, value: float, level: float) -> Message:
        limit = self.limit
        dimension = difference_of(limit.dimension) if limit.rate else limit.dimension
        changing, per = ("changing at ", "/s") if limit.rate else ("", "")
        return message(
            code,
            f"{{name}} is {changing}{{value}}{per}{relation} {{level}}{per}",
            limit=limit.name,
            name=self._names[values.tolist().index(value)],
            value=Quantity(float(value), dimension),
            level=Quantity(level, dimension),
        )


class Headroom:
    """How far one heated part is under the nearest of its limits, by the last good readings."""

    def __init__(self, rig: Rig, part: HeatedPart, evidence: Evidence) -> None:
        self._evidence, self._names = evidence, list(rig.channels)
        walls = set(part.senses).intersection(rig.with_role("wall_temperature"))
        corners = rig.with_role("corner_temperature") if walls and not part.output.senses else ()
        heated = {*part.senses, *corners}
        self._levels = [
            (limit, [rig.index[name] for name in names])
            for limit in rig.limits.values()
            if (limit.dimension, limit.rate) == ("temperature", False) and limit.trip_above is not None
            if (
                names := heated.intersection(limit.channels)
                or (walls if protects_the_wall(rig, limit) and not limit.channels else ())
            )
        ] + [
            (limit, [])
            for limit in rig.limits.values()
            if walls and limit.of == "boiling_margin" and limit.trip_below is not None
        ]
        self.kelvins = math.inf
        self._nearest = ("", "", math.nan)

    def follow(self, seen: Observation) -> None:
        found = []
        for limit, places in self._levels:
            if limit.trip_above is None or not places:
                margin = seen.result(limit.of)
                found.append((margin - (limit.trip_below or 0.0), limit.name, limit.of, margin))
                continue
            readings = self._evidence.sifted[places]
            place = int(np.where(readings == readings, readings, -np.inf).argmax())
            value = readings.item(place) if limit.channels else seen.result(limit.of)
            of = self._names[places[place]] if limit.channels else limit.of
            found.append((limit.trip_above - value, limit.name, of, value))
        if known := [each for each in found if each[0] == each[0]]:
            nearest = min(known)
            self.kelvins, self._nearest = nearest[0], nearest[1:]

    def trip(self) -> Message:
        """For a wall that only its budget keeps under the limit."""
        name, of, value = self._nearest
        limit = next(limit for limit, _ in self._levels if limit.name == name)
        side, level = ("below", limit.trip_below) if limit.trip_above is None else ("above", limit.trip_above)
        template = "{name} is {value}, and the heat asked for would take it " + side + " the limit of {level}"
        shown = {"value": Quantity(float(value), limit.dimension), "level": Quantity(level, limit.dimension)}
        return message("limit_trip", template, limit=name, name=of, **shown)
