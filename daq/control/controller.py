"""A rig's loops, by the names of their outputs, and which target is whose set-point. No I/O and no clock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from statistics import fmean

from daq.control.flow import BackPressureLoop, FlowLoop
from daq.control.heat import BathLoop, GuardLoop, HeaterLoop
from daq.control.loop import Loop, Situation
from daq.heated_part import ROOM, HeatedPart
from daq.observation import Observation
from daq.rig import Rig
from daq.steady_state import SteadyState
from daq.targets import Targets
from reduction.reducer import Reducer

_REYNOLDS_TOLERANCE = _HEAT_TOLERANCE = 0.02
_SLIGHT_FALL, _HEAVY_LAG = 0.7, 6.0
Learned = Mapping[str, Mapping[str, float]]
"""What each loop has found of the rig, by its name."""


class Controller:
    def __init__(
        self, rig: Rig, reducer: Reducer, levels: Mapping[str, float], learned: Learned | None = None
    ) -> None:
        self._rig, self._reducer, learned = rig, reducer, learned or {}
        self.air_output = output = rig.flow_output
        self.air = (
            FlowLoop(rig, output, levels.get(output.name, 0.0), learned.get(output.name)) if output else None
        )
        zones = rig.outputs_with_role("heater")
        self._zones = [
            HeaterLoop(
                rig,
                HeatedPart(rig, reducer, zone),
                "wall temperature" + f" of {zone.name}" * (len(zones) > 1),
                learned.get(zone.name),
            )
            for zone in zones
        ]
        self.heater = self._zones[0] if zones else None
        """The loop of the section's heater, or of the first of its zones."""
        self._preheaters = [
            HeaterLoop(rig, HeatedPart(rig, reducer, each), "inlet temperature", learned.get(each.name))
            for each in rig.outputs_with_role("preheater")
        ]
        self._baths = [BathLoop(rig, each) for each in rig.outputs_with_role("bath")]
        self._guards = [
            GuardLoop(HeatedPart(rig, reducer, each), self.heater)
            for each in rig.outputs_with_role("guard_heater")
        ]
        loops: list[Loop] = [
            *([self.air] if self.air else []),
            *self._preheaters,
            *self._baths,
            *self._zones,
            *self._guards,
            *(
                BackPressureLoop(each, levels.get(each.name, 0.0))
                for each in rig.outputs_with_role("back_pressure_valve")
            ),
        ]
        self.loops = {loop.output.name: loop for loop in loops if loop.output.instrument}
        """Those whose outputs an instrument drives."""
        self.targets = self.held = Targets()
        """As asked, and with the power or the wall temperature that a heat flux or a difference comes to."""
        self.air_target = 0.0
        self.heat_on = False
        self.still_air = False
        """Whether heat is going into still air, and so is held under `no_flow_power`."""
        self.flow = 0.0
        """The flow or speed that the heaters' loops reckon with."""
        self._smoothed_flow = math.nan
        self.restrained = self.folded_back = False
        """Whether the protection is giving less heat than the loops ask for, and whether none."""

    def aim(self, targets: Targets, seen: Observation, still_air: bool = False) -> None:
        """Go for new targets. The flow moves at once; the heat only while `heat_on` is set."""
        self.targets, self.still_air = targets, still_air
        self._aim_heat(self._plain(targets, seen))
        for preheater in self._preheaters:
            preheater.aim(targets.inlet_temperature, None)
        for bath in self._baths:
            bath.aim(targets.inlet_temperature)
        for guard in self._guards:
            guard.aim(targets.heats)
        self._aim_air(self.flow_for(targets, seen), seen)

    def flow_for(self, targets: Targets, seen: Observation) -> float:
        """The mass flow or the speed that these targets ask for."""
        if not targets.reynolds:
            return targets.flow or targets.speed or 0.0
        inlet, plain = targets.inlet_temperature or _inlet(seen), self._plain(targets, seen)
        return self._reducer.flow_for_reynolds(
            targets.reynolds, targets.reynolds_basis, inlet, plain.wall_temperature, plain.power
        )

    def time_to_drain(self, flow: float) -> float:
        """Seconds with the heat off, before a heavy heater gives no more than this lower flow can carry."""
        lag = max((zone.response.lags[0] for zone in self._zones if zone.response.has_answered), default=0.0)
        share = max(flow / self.air_target, 0.05) if self.air_target else 1.0
        return (
            -0.8 * lag * math.log(share)
            if self.heat_on and share < _SLIGHT_FALL and lag > _HEAVY_LAG
            else 0.0
        )

    def heat_off(self) -> None:
        self.heat_on = self.still_air = False

    def learn(self, seen: Observation) -> None:
        """The rig is steady: let hand-set outputs start from what it took."""
        if self.air and self.air.output.manual:
            self.air.learn(seen.air)
        if self.heater and self.heater.output.manual:
            self.heater.learn_by_hand(seen, self.expected_flow(seen))

    def learned(self) -> Learned:
        return {name: found for name, loop in self.loops.items() if (found := loop.status().learned)}

    def expected_flow(self, seen: Observation) -> float:
        return self.air_target if self.air else seen.air if seen.air > 0 else 0.0

    def trim_reynolds(self, seen: Observation) -> bool:
        """Move the flow if the live Reynolds number is off its target. Returns whether it moved."""
        if not (self.air and self.air.measured and self.targets.reynolds and seen.air > 0):
            return False
        # The meter's noise is in both numbers, and so not in their ratio.
        wanted = seen.air * self.targets.reynolds / seen.result(f"Re_{self.targets.reynolds_basis}")
        share = self.air_target / wanted
        if not _REYNOLDS_TOLERANCE < abs(share - 1) < 0.5 or (self.air.wide_open and share < 1):
            return False
        self._aim_air(wanted, seen)
        return True

    def trim_heat(self, recent: Sequence[Observation]) -> bool:
        """Move the heat if its flux, rise or difference is off its target. Returns whether it moved."""
        asked, held, seen = self.targets, self.held, recent[-1]
        if not (asked.is_derived and self.heater and self.heater.output.instrument) or self.shortfalls:
            return False

        def mean(key: str) -> float:
            return fmean(each.result(key) for each in recent)

        if asked.wall_to_fluid and held.wall_temperature:
            share = asked.wall_to_fluid / mean("wall_excess")
            held = replace(held, wall_temperature=seen.inlet + (held.wall_temperature - seen.inlet) * share)
        else:
            # A lagging outlet has no part in this, nor has the error of the heat balance.
            heat = self._steady.net_heat(asked, seen.inlet)
            share = heat / mean("Q_net")
            held = replace(held, power=(held.power or 0.0) + heat - mean("Q_net"))
        if not _HEAT_TOLERANCE < abs(share - 1) < 2:
            return False
        self._aim_heat(held)
        return True

    @property
    def off_target(self) -> str | None:
        """What has not yet reached its target, and can still do so."""
        waiting = (loop.quantity for loop in self.loops.values() if loop.off_target and not loop.shortfall)
        return "heat" if self.restrained or self.is_recovering else next(waiting, None)

    @property
    def is_recovering(self) -> bool:
        """Whether the section is in the dip that a brief fold-back makes."""
        return any(zone.recovery.in_dip for zone in self._zones)

    @property
    def shortfalls(self) -> list[str]:
        """Why targets are out of reach."""
        return [reason for loop in self.loops.values() if (reason := loop.shortfall)]

    def update(self, seen: Observation, seconds: float, levels: Mapping[str, float]) -> dict[str, float]:
        """The level for each output that an instrument drives. `levels` are where they have been."""
        self.flow = self._calm_flow(seen.air, seconds)
        now = Situation(seen, seconds, levels, self.flow, self.heat_on, self.still_air, self.folded_back)
        wanted = {name: loop.update(now) for name, loop in self.loops.items()}
        if steam := self._rig.output_with_role("steam_valve"):
            wanted[steam.name] = float(self.heat_on and self.targets.steam)
        return wanted

    @cached_property
    def _steady(self) -> SteadyState:
        return SteadyState(self._rig, self._reducer)

    def _plain(self, targets: Targets, seen: Observation) -> Targets:
        return self._steady.plain([targets], _inlet(seen))[0] if targets.is_derived else targets

    def _aim_heat(self, held: Targets) -> None:
        self.held, own = held, dict(held.zones)
        for zone in self._zones:
            zone.aim(own.get(zone.output.name, held.wall_temperature), (held.power or 0.0) * zone.part.share)

    def _aim_air(self, air: float, seen: Observation) -> None:
        self.air_target = air if math.isfinite(air) else 0.0
        if self.air:
            self.air.aim(self.air_target, seen.air)

    def _calm_flow(self, flow: float, seconds: float) -> float:
        """The set-point, while the reading is within its noise of that.

        A meter's noise must not move a heater.
        """
        target = self.air_target
        if self.air and not self.air.measured:
            return target
        if math.isnan(flow):
            return self.flow
        noise = self.air.noise if self.air else 0.01 * flow
        if not abs(flow - self._smoothed_flow) < 4 * noise:
            self._smoothed_flow = flow
        self._smoothed_flow += (flow - self._smoothed_flow) * seconds / (seconds + 10)
        gap = self._smoothed_flow - target
        return (
            max(target + math.copysign(max(abs(gap) - noise, 0.0), gap), 0.0) if not self.still_air else 0.0
        )


def _inlet(seen: Observation) -> float:
    return seen.inlet if math.isfinite(seen.inlet) else ROOM
