"""Holding a flow or a speed, and keeping a duct's exit from choking."""

import math
from collections import deque
from collections.abc import Mapping
from statistics import fmean

from daq.control.loop import LoopStatus, Situation
from daq.control.offset import Noise, Offset
from daq.rig import Output, Rig

_VALVE_LAG, _FAN_LAG = 2.0, 5.0
"""Seconds that the flow is taken to need in following its output, until it has shown otherwise."""
_TOLERANCE, _AIM = 0.015, 0.002
_CLOSE_ENOUGH = 0.8 * _TOLERANCE
"""Within this a valve with play stays still, and any other, once at rest, moves only if the flow drifts."""
_LONGEST_MEAN = 40.0
_LONGEST_BLANK = 3.0
"""Seconds for which a meter that drops to under half is taken to have a bubble in it."""
_LONGEST_PROBE = 0.008
"""Of the travel: the most that is tried blindly, after moves that did nothing."""
_WIDEST_DEAD_ZONE, _SEARCH_STEP, _NEARLY_SHUT = 0.6, 0.08, 1e-4
_BACK_GAIN = 0.8
_MACH_MARGIN = 0.02
_MOST_CLOSED = 0.95


class FlowLoop:
    """Moves the valve, waits for the flow to settle, and moves it again only if the mean is clearly off.

    So it does not chase noise, and no lag can make it swing. Each move shows the valve's slope and the flow's
    lag. A move that does nothing, as in a dead zone or in backlash, is followed by a larger one.
    """

    def __init__(
        self, rig: Rig, output: Output, level: float, remembered: Mapping[str, float] | None
    ) -> None:
        self.output, self.quantity, self._dimension = output, "flow", rig.air_dimension
        self._noun = rig.fluid.noun
        self.top = rig.full_flow(output) or 1.0
        self.measured = rig.reads_by_itself(rig.air_channels)
        self.level, self.target = level, 0.0
        learned = remembered or {}
        self._lag = learned.get("lag", _FAN_LAG if output.traits.blows else _VALVE_LAG)
        self._dead_zone = learned.get("dead_zone", 0.0)
        self._slope = learned.get("slope", self.top)
        self._backlash = learned.get("backlash", 0.0)
        self._lost, self._direction, self._last_swing = math.nan, 1.0, math.inf
        """The travel since the valve last turned round, until the flow has answered it."""
        self._turn = (level, math.nan)
        """The level and the flow at which it turned round."""
        self._last_flow, self._blank = 0.0, 0.0
        self._has_learned = bool(remembered)
        self._known: list[tuple[float, float]] = []
        self._noise = Noise()
        self._offset: Offset | None = None
        self._readings: deque[tuple[float, float]] = deque()
        self._settled = False
        self._rested_at: float | None = None
        self.has_come_to_rest = True
        """At least once since the target changed."""
        self._now = self._moved_at = self._move = self._flow_before = 0.0
        self._idle, self._band, self._swings = 0.0, _AIM, 0
        self._stride, self._reach = 0.0, math.inf
        """The last move, and the longest allowed, which halves whenever one goes far past the target."""

    @property
    def wide_open(self) -> bool:
        return self.level >= 1.0

    @property
    def off_target(self) -> bool:
        return bool(self._offset and self._offset.side)

    @property
    def shortfall(self) -> str | None:
        if self._offset and self._offset.side == 1 and self.wide_open and self._settled:
            return f"the {self._noun} supply cannot reach the target"
        too_coarse = self._band > _TOLERANCE or self.level == _NEARLY_SHUT
        if self.off_target and too_coarse and self._now - self._moved_at > _LONGEST_MEAN:
            return f"{self.output.name} cannot be set finely enough for the target flow"
        return None

    @property
    def noise(self) -> float:
        return self._noise.size

    def status(self) -> LoopStatus:
        learned = {
            "slope": self._slope,
            "dead_zone": self._dead_zone,
            "backlash": self._backlash,
            "lag": self._lag,
        }
        return LoopStatus(self._dimension, self.target or None, learned if self._has_learned else {})

    def aim(self, target: float, flow: float) -> None:
        self._offset = None
        if target != self.target or target == 0:
            self.target, self._idle, self._band, self._swings = target, 0.0, _AIM, 0
            self._reach, self.has_come_to_rest = math.inf, bool(self.output.integral_time)
            self._go_to(self._level_for(target) if target > 0 else 0.0, flow if flow > 0 else 0.0)

    def learn(self, measured: float) -> None:
        """The present level gives this much."""
        if measured > 0 and self.level > 0:
            others = [pair for pair in self._known if abs(math.log(pair[0] / measured)) > 0.05]
            self._known = [*others, (measured, self.level)]

    def correct(self, measured: float) -> None:
        """One whole correction, for a valve that is set by hand."""
        self.learn(measured)
        self.level = self._level_for(self.target)

    def update(self, now: Situation) -> float:
        self._now += now.seconds
        flow = now.seen.air
        if not (self.measured and self.target and math.isfinite(flow)):
            return self.level
        if flow < self._last_flow / 2 and self._blank < _LONGEST_BLANK:
            self._blank += now.seconds
            return self.level
        self._last_flow, self._blank = flow, 0.0
        self._offset = Offset.after(self._offset, (1 - flow / self.target) / _TOLERANCE, now.seconds)
        self._noise.add(flow)
        if self.output.integral_time:
            change = (self.target - flow) / self.top * now.seconds / self.output.integral_time
            self.level, self._settled = self._allowed(self.level + change), True
            return self.level
        self._readings.append((self._now, flow))
        if not self._settled:
            self._look_for_the_end()
        if self._settled:
            self._correct_if_off()
        return self.level

    def _level_for(self, target: float) -> float:
        usual = (self._slope * (1 - self._dead_zone), 1.0)
        flow, level = min(self._known, key=lambda pair: abs(math.log(pair[0] / target)), default=usual)
        dead_zone = min(self._dead_zone, 0.9 * level)
        in_proportion = dead_zone + (level - dead_zone) * target / flow
        # On the way down, a slope steeper than that proportion is the sign of a dead zone not yet met.
        by_the_slope = level - (flow - target) / self._slope if target < flow and self._has_learned else 0.0
        return min(max(in_proportion, by_the_slope), 1.0)

    def _allowed(self, level: float) -> float:
        """With the supply lost the valve must not wind wide open, or the flow would come back as a blast."""
        dead_zone = self._dead_zone + 0.2 if self._known else _WIDEST_DEAD_ZONE
        return min(max(level, _NEARLY_SHUT), 4 * self.target / self.top + dead_zone, 1.0)

    def _go_to(self, level: float, flow: float) -> None:
        if (level - self.level) * self._direction < 0:
            self._direction, self._lost, self._idle = -self._direction, 0.0, 0.0
            self._turn = (self.level, flow)
        self._move, self.level, self._flow_before = level - self.level, level, flow
        self._lost += abs(self._move)
        self._stride = abs(self._move) or self._stride
        self._moved_at, self._settled = self._now, False
        self._rested_at = None
        self._readings.clear()

    def _look_for_the_end(self) -> None:
        ramp = self.output.ramp * abs(self._move)
        waited, third = self._now - self._moved_at, len(self._readings) // 3
        if not third or waited < 3 * self._lag + ramp:
            return
        flows = [flow for _, flow in self._readings]
        middle, last = fmean(flows[-2 * third : -third]), fmean(flows[-third:])
        change, error = last - self._flow_before, self.noise / math.sqrt(third)
        if abs(last - middle) > max(3 * error, 0.1 * abs(change), _AIM * self.target) and waited < 120:
            return
        self._settled = self.has_come_to_rest = True
        self._readings = deque(list(self._readings)[-third:])
        expected = self._move * self._slope
        if last < 0.01 * self.top and last < 0.1 * self.target:
            if not self._known:
                self._dead_zone = self.level
            return
        self.learn(last)
        if self._move and abs(change) > max(15 * error, 0.05 * self.target):
            # The area between a step's response and its end is the step times the lag.
            self._lag = max(waited * (last - fmean(flows)) / change - ramp / 2, 0.5, self._lag / 2)
            self._has_learned = True
        gap = abs(self.target - self._flow_before)
        if change * self._direction < 0.3 * min(abs(expected), gap):
            self._idle += min(abs(self._move), gap / self._slope + self._idle)
        elif self._move:
            lost, idle, self._lost, self._idle = self._lost, self._idle, math.nan, 0.0
            if lost == lost and (idle or abs(change) < (2 if self._backlash else 0.2) * self.target):
                self._backlash = max(lost - abs(change) / self._slope, 0.0)
            elif not (idle or (lost == lost and self._backlash)) and abs(change) > max(
                8 * error, 0.03 * self.target
            ):
                self._slope = min(max(change / self._move, self._slope / 2), 3 * self._slope)
        # Noise can pass for the answer to one small move, but not to all those since the turn.
        travel, shown = abs(self.level - self._turn[0]), (abs(last - self._turn[1]) + 3 * error) / self._slope
        if shown < travel / 3 and abs(last - self._turn[1]) < 2 * _TOLERANCE * self.target:
            self._backlash = max(self._backlash, travel - shown)

    def _correct_if_off(self) -> None:
        readings = self._readings
        while self._now - readings[0][0] > _LONGEST_MEAN:
            readings.popleft()
        flow, latest = fmean([flow for _, flow in readings]), readings[-1][1]
        error = self.noise / math.sqrt(len(readings))
        if abs(latest - flow) > 5 * self.noise + 0.01 * self.target:
            # Something has upset the flow. Where it goes is seen first, as after a move.
            self._go_to(self.level, latest)
            return
        gap = self.target - flow
        has_play = self._backlash > _AIM
        close = abs(gap) < _CLOSE_ENOUGH * self.target + 2 * error
        if close and self._rested_at is None and self._now - self._moved_at > _LONGEST_MEAN:
            self._rested_at = flow
        departure = min(abs(gap), abs(flow - (self._rested_at or self.target))) if close else abs(gap)
        if (close and has_play) or departure <= max((5 if close else 3) * error, self._band * self.target):
            return
        probe = min(_LONGEST_PROBE, _TOLERANCE * self.target / self._slope if has_play else math.inf)
        move = math.copysign(max((abs(gap) - error) / self._slope, min(self._idle / 2, probe)), gap)
        if flow < 0.1 * self.target:
            move = max(move, _SEARCH_STEP)
        turning = move * self._direction < 0
        if turning and self._stride and abs(gap) > 0.5 * self.target:
            self._reach = max(self._stride / 2, probe)
        else:
            self._reach *= 1.2
        move = min(max(move, -self._reach), self._reach)
        move = (
            min(max(move, -self.level / 2), self.level + 0.1)
            - self._direction * 0.9 * self._backlash * turning
        )
        level = self._allowed(self.level + move)
        if level != self.level:
            # A valve that keeps stepping over the target is too coarse for it, or its supply wanders.
            if turning:
                self._swings += abs(gap) > max(0.7 * self._last_swing, _TOLERANCE / 3 * self.target)
                self._last_swing = abs(gap)
            if self._swings > 4:
                self._swings, self._band = 0, min(max(2 * self._band, 0.005), 0.1)
            self._go_to(level, flow)


class BackPressureLoop:
    """Closes the valve only as far as keeps the exit Mach number under its limit."""

    quantity, shortfall = "back pressure", None

    def __init__(self, output: Output, level: float) -> None:
        self.output, self.level, self.off_target = output, level, False
        self._noise, self._mach = Noise(), math.nan

    def status(self) -> LoopStatus:
        return LoopStatus("number", self.output.max_mach - _MACH_MARGIN)

    def update(self, now: Situation) -> float:
        mach = now.seen.result("mach_exit") if now.flow else 0.0
        if math.isnan(mach):
            return self.level
        aim = self.output.max_mach - _MACH_MARGIN
        # A noisy flow meter makes the Mach number noisy too, and the loop is slowed to match.
        lag = _VALVE_LAG + 0.5 + 2000 * self._noise.add(mach) * (abs(mach - aim) < 4 * self._noise.size)
        self._mach = (
            mach
            if math.isnan(self._mach)
            else self._mach + (mach - self._mach) * now.seconds / (now.seconds + lag)
        )
        # The Mach number goes as the valve's opening at most, so in shares of each the gain is at most 1.
        step = _BACK_GAIN * min(mach / aim - 1, 0.5) * now.seconds / (now.seconds + lag)
        self.level = min(max(1 - (1 - self.level) * math.exp(-step), 0.0), _MOST_CLOSED)
        at_an_end = self.level < 0.01 or self.level == _MOST_CLOSED
        self.off_target = abs(self._mach - aim) >= _MACH_MARGIN and not at_an_end
        return self.level
